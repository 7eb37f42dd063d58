"""Directions from many inputs: how near the truth are they, and do they say so rightly?"""

import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from directional_study import HELD_OUT as TEN_FUNCTIONS
from draws import over_draws
from field_models import HELD_OUT, INDEPENDENT_HELD_OUT, INDEPENDENT_TUNING, TUNING
from ridge_study import degrees
from sklearn.linear_model import RidgeCV

import lsir_nb as ls

MODELS = HELD_OUT | TUNING | INDEPENDENT_HELD_OUT | INDEPENDENT_TUNING


def regularised_sir(X, y, penalty):
    """The direction of statsmodels' SIR, with this penalty on second differences."""
    from statsmodels.regression.dimred import SIR

    differences = penalty * np.diff(np.eye(X.shape[1]), 2, axis=0)
    start = X.T @ (np.log(y) - np.log(y).mean())  # from its own start, it hardly moves
    with warnings.catch_warnings(action="ignore"):
        fit = SIR(y, X).fit_regularized(
            1, differences, len(y) // 6, start_params=start[:, None] / np.linalg.norm(start)
        )
    return fit.params[:, 0]


def _direction_draw(name, size, seed):
    X, y = MODELS[name].draw(size, seed)
    deviations, result = X.std(axis=0), ls.lsir(ls.Runs(X, y))

    def error(direction):
        truth = MODELS[name].mean_gradient
        return np.nan if direction is None else degrees(direction * deviations, truth * deviations)

    ridges = (RidgeCV(np.logspace(-3, 4, 29)).fit(X, each) for each in (y, np.log(y)))
    whitened = ls.lsir(ls.Runs(X, y), steps="all") if size > X.shape[1] else None
    return {
        "steps": result.steps or np.nan,
        "LSIR": error(result.directions[:, 0]),
        "stated": result.direction_errors[0],
        "the paper's": error(whitened and whitened.directions[:, 0]),
        "RidgeCV": min(error(fit.coef_) for fit in ridges),
        "regularised SIR": min(error(regularised_sir(X, y, each)) for each in (0.1, 1, 10)),
    }


def _directions(models, draws=12):
    rows = {}
    for name, size in product(models, (60, 150)):
        inputs = len(MODELS[name].mean_gradient)  # found here, once for all the workers
        found = over_draws(partial(_direction_draw, name, size), draws).median()
        rows[name, size] = {"inputs": inputs, **found}
    return pd.DataFrame(rows).T.rename_axis(["model", "runs"])


def field_directions():
    """The median angle from the mean gradient, in degrees."""
    return _directions(HELD_OUT)


def tuning_field_directions():
    return _directions(TUNING)


def fit_draw(name, dimension, seed):
    (X, y), (new, truth) = MODELS[name].draw(150, seed), MODELS[name].draw(1000, seed)
    fit, plane = ls.fit_ridge(ls.Runs(X, y), dimension), np.linalg.lstsq(np.c_[X, y**0], y)[0]
    error, linear = (
        np.sqrt(np.mean((guess - truth) ** 2)) / truth.std()
        for guess in (fit.predict(new), new @ plane[:-1] + plane[-1])
    )
    angle = degrees(fit.directions, MODELS[name].mean_gradient) if dimension == 1 else np.nan
    return {
        "angle": angle,
        "error": error,
        "over linear": error / linear,
        "over stated": error / fit.error,
    }


def _fits(fields, independent, draws=8):
    rows = {}
    for name, dimension in [*product(fields, [1]), *product(independent, [2, 3])]:
        inputs = len(MODELS[name].mean_gradient)
        found = over_draws(partial(fit_draw, name, dimension), draws).median()
        rows[name, dimension] = {"inputs": inputs, **found}
    return pd.DataFrame(rows).T.rename_axis(["model", "dimension"])


def wide_ridges():
    """Medians for fit_ridge on 150 runs."""
    return _fits(HELD_OUT, INDEPENDENT_HELD_OUT)


def tuning_wide_ridges():
    return _fits(TUNING, INDEPENDENT_TUNING)


def _angle_draws(index):
    """True and stated angles for one function, wherever endless runs have a first direction."""
    rng, (_, f) = np.random.default_rng(index), list(TEN_FUNCTIONS.values())[index]
    U = np.linalg.qr(rng.standard_normal((8, 2)))[0]

    def sample(size):
        X = rng.standard_normal((size, 8))
        return ls.Runs(X, f(*(X @ U).T, rng.standard_normal(size)))

    endless, rows = sample(200_000), []
    for method in (ls.lsir, ls.lsave, ls.ldr, ls.sir, ls.phd):
        limit = method(endless)
        for size in [100, 400, 1600] * 6 if limit.direction_errors[0] < 3 else []:
            result = method(sample(size))
            true = degrees(result.scaled_directions[:, 0], limit.scaled_directions[:, 0])
            rows.append({"method": result.method, "ratio": true / result.direction_errors[0]})
    return {"rows": rows}


def stated_angles():
    """The first direction's true error over its stated one, on ten functions of eight inputs."""
    table = pd.DataFrame(over_draws(_angle_draws, len(TEN_FUNCTIONS))["rows"].sum())
    ratios = pd.concat([table, table.assign(method="all")]).groupby("method", sort=False)["ratio"]
    return ratios.agg(samples="size", median="median", **{"under 2": lambda r: np.mean(r < 2)})


STUDIES = [
    field_directions,
    tuning_field_directions,
    wide_ridges,
    tuning_wide_ridges,
    stated_angles,
]
