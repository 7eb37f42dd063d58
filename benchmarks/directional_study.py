"""Is directional regression near the better of LSIR and LSAVE, and do polynomials help it?"""

from functools import partial
from itertools import product

import numpy as np
from draws import over_draws

import lsir_nb as ls

# Each model's dimension, and its output from two orthonormal projections and a normal error.
TUNING = {
    "a + 0.3e": (1, lambda a, b, e: a + 0.3 * e),
    "a + e": (1, lambda a, b, e: a + e),
    "a² + 0.3e": (1, lambda a, b, e: a**2 + 0.3 * e),
    "exp(2a) + 0.1e": (1, lambda a, b, e: np.exp(2 * a) + 0.1 * e),
    "sin(1.5a + 0.5) + 0.3e": (1, lambda a, b, e: np.sin(1.5 * a + 0.5) + 0.3 * e),
    "a² + 3 sin(0.8b) + 0.2e": (2, lambda a, b, e: a**2 + 3 * np.sin(0.8 * b) + 0.2 * e),
    "a² + √abs(3b) + 0.2e": (2, lambda a, b, e: a**2 + abs(3 * b) ** 0.5 + 0.2 * e),
    "3 sin(0.8a) + (0.2 + 0.6b²)e": (
        2,
        lambda a, b, e: 3 * np.sin(0.8 * a) + (0.2 + 0.6 * b**2) * e,
    ),
    "a/(0.5 + (b + 1.5)²) + 0.3e": (2, lambda a, b, e: a / (0.5 + (b + 1.5) ** 2) + 0.3 * e),
    "a(a + b + 1) + 0.5e": (2, lambda a, b, e: a * (a + b + 1) + 0.5 * e),
    "2a + b² + 0.3e": (2, lambda a, b, e: 2 * a + b**2 + 0.3 * e),
}
# Chosen before any tuning.
HELD_OUT = {
    "exp(a/2) + 0.3e": (1, lambda a, b, e: np.exp(a / 2) + 0.3 * e),
    "cos(1.5a) + 0.2e": (1, lambda a, b, e: np.cos(1.5 * a) + 0.2 * e),
    "(a + 1)² + 0.5e": (1, lambda a, b, e: (a + 1) ** 2 + 0.5 * e),
    "a³/3 + 0.5e": (1, lambda a, b, e: a**3 / 3 + 0.5 * e),
    "abs(a) + b/2 + 0.2e": (2, lambda a, b, e: abs(a) + b / 2 + 0.2 * e),
    "ab + 0.3e": (2, lambda a, b, e: a * b + 0.3 * e),
    "tanh(2a) + b²/2 + 0.2e": (2, lambda a, b, e: np.tanh(2 * a) + b**2 / 2 + 0.2 * e),
    "a + 0.5 exp(b) e": (2, lambda a, b, e: a + 0.5 * np.exp(b) * e),
    "log(1 + a² + b²) + 0.15e": (2, lambda a, b, e: np.log(1 + a**2 + b**2) + 0.15 * e),
    "a exp(b/2) + 0.2e": (2, lambda a, b, e: a * np.exp(b / 2) + 0.2 * e),
}
MODELS, INPUTS, DRAWS = TUNING | HELD_OUT, 8, 30
FITTED_DRAWS = 6  # of them, for the methods that fit a model, which are slower


def sample(name, size, seed):
    """The runs, and the true directions."""
    (d, f), rng = MODELS[name], np.random.default_rng([size, seed])
    X, U = rng.standard_normal((size, INPUTS)), np.linalg.qr(rng.standard_normal((INPUTS, 2)))[0]
    return ls.Runs(X, f(*(X @ U).T, rng.standard_normal(size))), U[:, :d]


def _one_draw(cases, index):
    name, size, seed = cases[index]
    (runs, U), found = sample(name, size, seed), {"model": name, "runs": size}
    is_fitted = seed < FITTED_DRAWS
    for method in (ls.lsir, ls.lsave, ls.dr, ls.ldr, *[ls.active_subspace] * is_fitted):
        found[method.__name__] = ls.subspace_distance(method(runs).directions[:, : U.shape[1]], U)
    for method in (ls.lsir, ls.lsave, ls.ldr) * (is_fitted and size == 400):
        right = ls.select_dimension(runs, method).dimension == U.shape[1]
        found[f"{method.__name__} dimension"] = float(right)
    return found


def _means(models):
    cases = list(product(models, (100, 400), range(DRAWS)))
    table = over_draws(partial(_one_draw, cases), len(cases))
    return table.groupby(["model", "runs"], sort=False).mean()


def directional():
    return _means(HELD_OUT)


def tuning_directional():
    return _means(TUNING)


STUDIES = [directional, tuning_directional]
