"""How good are fit_ridge's directions, dimension, predictions and error estimate?"""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from draws import over_draws
from ridge_functions import COMPARED, HELD_OUT, TUNING
from sklearn.datasets import load_diabetes
from standard_functions import published

import lsir_nb as ls

RIDGES = COMPARED | HELD_OUT | TUNING
AIRFOIL = Path(__file__).resolve().parents[2] / "shared" / "data" / "naca0012.txt"


def degrees(found, truth):
    return np.degrees(np.arcsin(ls.subspace_distance(found, truth)))


def errors_of(runs, X, y):
    """The fit, its error at other runs beside its own estimate, and the error of a plane."""
    fit = ls.fit_ridge(runs)
    linear = np.linalg.lstsq(np.c_[np.ones(runs.size), runs.X], runs.y)[0]
    ours, linear = (
        np.sqrt(np.mean((guess - y) ** 2)) / y.std()
        for guess in (fit.predict(X), linear[0] + X @ linear[1:])
    )
    return fit, {
        "error": ours,
        "estimate": fit.error,
        "linear": linear,
        "not too hopeful": ours <= 3 * fit.error + 1e-5,
        "not too gloomy": fit.error <= 10 * ours + 1e-3,
    }


def ridge_draw(name, seed):
    ridge = RIDGES[name]
    runs, truth, others = ridge.draw(seed)
    fit, errors = errors_of(runs, *others)
    is_right = fit.dimension == ridge.dimension
    moments = (method(runs).directions[:, : ridge.dimension] for method in (ls.lsir, ls.lsave))
    return errors | {
        "moment angle": min(degrees(directions, truth) for directions in moments),
        "fit angle": degrees(fit.directions, truth) if is_right else 90,
        "dimension right": is_right,
    }


def summarised(table):
    """The fraction of True for each verdict, and the median of each number."""
    return {
        name: column.mean() if column.dtype == bool else column.median()
        for name, column in table.items()
    }


def _ridges(functions, draws):
    rows = {
        name: {"inputs": ridge.m, "runs": ridge.runs, "distribution": ridge.marginal}
        | summarised(over_draws(partial(ridge_draw, name), draws))
        for name, ridge in functions.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def ridges(draws=20):
    """The twenty ridges that took no part in the tuning."""
    return _ridges(COMPARED | HELD_OUT, draws)


def tuning_ridges(draws=6):
    return _ridges(TUNING, draws)


def noise_draw(seed):
    rng = np.random.default_rng([1, seed])
    size, m = [(60, 6), (120, 12), (300, 20), (500, 5)][seed % 4]
    noise = [rng.standard_normal, partial(rng.standard_t, 4), rng.exponential][seed % 3](size=size)
    return {"dimension 0": ls.fit_ridge(ls.Runs(rng.random((size, m)), noise)).dimension == 0}


def pure_noise(draws=120):
    return over_draws(noise_draw, draws).mean().to_frame("share").assign(draws=draws)


def table_draw(X, y, size, seed):
    seen, others = np.split(np.random.default_rng([2, seed]).permutation(len(y)), [size])
    fit, errors = errors_of(ls.Runs(X[seen], y[seen]), X[others], y[others])
    return errors | {"dimension": fit.dimension}


def _tables(tables, draws):
    rows = {}
    for name, (X, y, size) in tables.items():
        found = over_draws(partial(table_draw, X, y, size), draws)
        worst = (found["error"] / found["linear"]).max()
        rows[name] = {"inputs": X.shape[1], "runs": size, **summarised(found), "worst ratio": worst}
    return pd.DataFrame.from_dict(rows, orient="index")


def not_ridges(draws=10):
    """Standard functions that are not ridges, and one table of measurements."""
    functions = {
        "Borehole": published("Borehole", input_id="Morris1993"),
        "SobolG": published("SobolG", input_dimension=8),
        **{name: published(name) for name in ("WingWeight", "RobotArm")},
    }
    tables = {"diabetes": (*load_diabetes(return_X_y=True), 150)}
    for name, problem in functions.items():
        runs = problem.inputs.monte_carlo(2000).evaluate(problem.f)
        tables[name] = runs.X, runs.y, 100
    return _tables(tables, draws)


def airfoil(draws=10):
    if not AIRFOIL.exists():
        return None
    table = pd.read_csv(AIRFOIL)
    X = table.filter(regex="^x").to_numpy()
    return _tables({name: (X, table[name].to_numpy(), 150) for name in ("Lift", "Drag")}, draws)


LINKS = [
    np.exp,
    lambda t: np.sin(1.5 * t + 0.3),
    lambda t: t * t + 0.3 * t,
    lambda t: np.tanh(1.5 * t),
    lambda t: 1 / (3 + t),
]


def coarse_problem(seed):
    """The inputs, the levels of each, and a function of one of five kinds."""
    rng = np.random.default_rng(seed)
    m, levels = int(rng.integers(2, 6)), int(rng.integers(2, 8))
    while levels**m > 700:
        levels -= 1
    if levels**m < 3 * m + 4:
        levels += 2
    a, b, c = rng.normal(size=m), rng.normal(size=m), 10 ** rng.uniform(-1.3, 0.3, m)
    g, h = LINKS[rng.integers(5)], LINKS[rng.integers(5)]
    a, b, uneven = (v / np.linalg.norm(v) for v in (a, b, a * c))
    powers = rng.choice([-3, -1, 1, 2, 3], m)
    kinds = [
        lambda X: g(X @ a),
        lambda X: g(X @ uneven),
        lambda X: g(1.8 * X[:, 0]) + c[1] * X[:, 1],
        lambda X: np.prod((1 + 0.15 * c * X) ** powers, axis=1),
        lambda X: g(X @ a) + c[0] * h(X @ b),
    ]
    return m, levels, kinds[seed % 5]


def coarse_draw(seed):
    m, levels, f = coarse_problem(seed)
    inputs, is_table = ls.Inputs([(-1, 1)] * m), seed % 10 >= 5
    runs = inputs.gauss(levels).evaluate(f)
    if is_table:
        X = np.stack(np.meshgrid(*[np.linspace(-1, 1, levels)] * m), -1).reshape(-1, m)
        runs = ls.Runs(X, f(X))
    others = inputs.sobol(2048).nodes
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ls.LSIRWarning)
        fit, errors = errors_of(runs, others, y := f(others))
        lower, upper = fit.interval(others)
    return {
        "coverage": np.mean((lower <= y) & (y <= upper)),
        "design": "factorial table" if is_table else "Gauss grid",
        "error": errors["error"],
        "warned": bool(caught),
        "silently hopeful": not (caught or errors["not too hopeful"]),
        "wild": errors["error"] > 1,
    }


def _held_out_coarse_draw(seed):
    return coarse_draw(2000 + seed)  # lower seeds were used in tuning


def coarse_grids(draws=150):
    """Whether a fit to a few levels of each input is sound between them, or says that it is not."""
    groups = over_draws(_held_out_coarse_draw, draws).groupby("design")
    fractions = groups[["warned", "silently hopeful", "wild", "coverage"]].mean()
    return fractions.assign(draws=groups.size(), **{"median error": groups.error.median()})


STUDIES = [ridges, tuning_ridges, pure_noise, not_ridges, airfoil, coarse_grids]
