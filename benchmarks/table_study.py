"""Tables made for another purpose: the counting of groups, and the rate of false warnings."""

from functools import partial

import numpy as np
import pandas as pd
from draws import over_draws
from scipy import optimize, stats
from scipy.stats import qmc

import lsir_nb as ls
from lsir_nb.data.diagnostics import diagnose_data
from lsir_nb.data.runs import dataset_of


def saltelli(rng, rows, m, second_order=False):
    """For each pair of normal rows A and B: A, A with each input from B in turn, and B."""
    A, B = rng.standard_normal((2, rows, 1, m))
    mixed = [np.where(np.eye(m), B, A), *([np.where(np.eye(m), A, B)] if second_order else [])]
    return np.hstack([A, *mixed, B]).reshape(-1, m)


def morris(rng, paths, m):
    """Paths from random points, along which one input moves at each step."""
    start, end = rng.standard_normal((2, paths, 1, m))
    moved = np.array([np.tri(m + 1, m, -1)[:, rng.permutation(m)] for _ in range(paths)])
    return np.where(moved, end, start).reshape(-1, m)


def replicates(rng, points, times, m=5):
    return rng.uniform(-1, 1, (points, m)).repeat(times, axis=0)


def noise(rng, X):
    return rng.standard_normal(len(X))


# The table, the true direction, and the output given its projection t. No direction means d = 0.
GROUPED = {
    "40 points, 10 times each": (
        lambda r: replicates(r, 40, 10),
        [1, 1, 0, 0, 0],
        lambda t, r: t + 0.05 * noise(r, t),
    ),
    "12 points with random levels, 20 times each": (
        lambda r: replicates(r, 12, 20),
        None,
        lambda t, r: r.standard_normal(12).repeat(20) + 0.05 * noise(r, t),
    ),
    "60 normal points, 1 to 9 times each": (
        lambda r: r.standard_normal((60, 4)).repeat(r.integers(1, 10, 60), axis=0),
        [2, -1, 1, 0],
        lambda t, r: np.tanh(t / 3) + 0.2 * noise(r, t),
    ),
    "Saltelli, 64 base rows": (
        lambda r: saltelli(r, 64, 6),
        [1, 0, 0, 0, 0, 0],
        lambda t, r: np.exp(t / 2),
    ),
    "Saltelli, second order, shuffled": (
        lambda r: r.permutation(saltelli(r, 48, 4, second_order=True)),
        [1, -1, 1, 0],
        lambda t, r: t + np.sin(t) / 2 + 0.3 * noise(r, t),
    ),
    "Morris, 50 paths": (
        lambda r: morris(r, 50, 5),
        [3, 2, 0, 0, 1],
        lambda t, r: np.arctan(t / 4) + 0.1 * noise(r, t),
    ),
}


def grouped_runs(name, seed):
    table, direction, output = GROUPED[name]
    X = table(rng := np.random.default_rng(seed))
    return ls.Runs(X, output(X @ (direction or np.ones(X.shape[1])), rng))


def grouped_draw(name, seed):
    runs, direction = grouped_runs(name, seed), GROUPED[name][1]
    dimension = int(direction is not None)
    row = {
        "dimension right": ls.select_dimension(runs, rng=seed).dimension == dimension,
        "fit's dimension right": ls.fit_ridge(runs, rng=seed).dimension == dimension,
    }
    if direction:
        low, high = (end[:, 0] for end in ls.bootstrap(runs, rng=seed).directions)
        truth = np.sign((low + high) @ direction) * np.array(direction) / np.linalg.norm(direction)
        row["coverage"] = np.mean((low <= truth) & (truth <= high))
    return row


def grouped(draws=100):
    means = {name: over_draws(partial(grouped_draw, name), draws).mean() for name in GROUPED}
    return pd.DataFrame(means).T


MARGINALS = [
    stats.uniform(-1, 2),
    stats.norm(),
    stats.gamma(2),
    stats.lognorm(0.6),
    stats.beta(2, 5),
]
OUTPUTS = [
    lambda t: t,
    np.square,
    lambda t: np.exp(2 * t),
    lambda t: t.clip(-0.5, 1),
    lambda t: np.maximum(t, 0) ** 2,
    lambda t: np.tanh(5 * t),
    lambda t: 1 / t,
    lambda t: (3 * t).round(),
]


def clean_table(seed):
    """A sample that deserves no warning, perhaps correlated, rounded, sorted or in batches."""
    rng = np.random.default_rng(seed)
    size, m = rng.choice([32, 64, 128, 512, 2048]), rng.integers(2, 11)
    unit = [
        lambda: rng.random((size, m)),
        lambda: qmc.Sobol(m, rng=rng).random(size),
        lambda: qmc.LatinHypercube(m, rng=rng).random(size),
    ][seed % 3]()
    X = np.column_stack([MARGINALS[rng.integers(len(MARGINALS))].ppf(u) for u in unit.T])
    if rng.random() < 0.35:
        X += rng.uniform(0.5, 3) * X[:, :1]
    if in_batches := rng.random() < 0.15:
        X += rng.uniform(0.5, 5) * rng.standard_normal((4, m)).repeat(size // 4, axis=0)
    t = stats.zscore(X @ rng.standard_normal(m)) + rng.choice([0, 0.2]) * noise(rng, X)
    y = OUTPUTS[rng.integers(len(OUTPUTS))](t)
    if rng.random() < 0.35:
        X, y = X.round(rng.integers(1, 5)), y.round(rng.integers(1, 5))
    keys = [np.arange(size)] if in_batches else [np.arange(size), np.arange(size), y, X[:, 0]]
    order = np.argsort(keys[rng.integers(len(keys))], kind="stable")
    return X[order], y[order]


def doubts_of(X, y):
    found = " ".join(diagnose_data(dataset_of(ls.Runs(X, y))))
    return {word: word in found for word in ("collinear", "code", "drift")}


def _clean_draw(first, seed):
    return doubts_of(*clean_table(first + seed))


def false_alarms(draws=200, first=0):
    """Tables 1000 and up were used in tuning."""
    found = over_draws(partial(_clean_draw, first), draws)
    return found.assign(any=found.any(axis=1)).sum().to_frame("alarms").assign(tables=draws)


def history(method, seed, m=5):
    """Every point at which one of SciPy's optimisers tried Rosenbrock's function."""
    points, start = [], np.random.default_rng(seed).uniform(-2, 2, m)

    def f(x):
        points.append(x.copy())
        return optimize.rosen(x)

    if method == "evolution":
        optimize.differential_evolution(f, [(-2, 2)] * m, popsize=4, maxiter=60, rng=seed)
    else:
        gradient = optimize.rosen_der if method in ("BFGS", "CG") else None
        optimize.minimize(f, start, method=method, jac=gradient, options={"maxiter": 300})
    return np.array(points), optimize.rosen(np.transpose(points))


STUDIES = [grouped, false_alarms]
