"""How good are emulated matrices, and does a grid still invent directions?

Every true matrix here comes from `true_matrices`, which shares no code with the library.
"""

import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
from draws import over_draws
from scipy.stats import qmc
from standard_functions import published, true_matrices

import lsir_nb as ls

# Only these may be consulted in setting the constants of lsir_nb.emulation.
TUNING = {
    **{name: partial(published, name) for name in ("OTLCircuit", "WingWeight", "Ishigami")},
    **{name: partial(published, name) for name in ("Piston", "Friedman6D", "RobotArm", "Franke1")},
    "GenzOscillatory": partial(published, "GenzOscillatory", input_dimension=4),
}
# Chosen before any tuning.
HELD_OUT = {
    "Borehole": partial(published, "Borehole", input_id="Morris1993"),
    **{name: partial(published, name) for name in ("DetteExp", "DetteCurved", "Dette8D")},
    **{name: partial(published, name) for name in ("UndampedOscillator", "Cheng2D", "Franke3")},
    "LimNonPoly": partial(published, "LimNonPoly"),
    "SobolLevitan": partial(published, "SobolLevitan", input_dimension=5),
    "Rosenbrock": partial(published, "Rosenbrock", input_dimension=3),
    "BratleyD": partial(published, "BratleyD", input_dimension=4),
    "GenzCornerPeak": partial(published, "GenzCornerPeak", input_dimension=4),
}
SIZES = 64, 128, 512


@cache
def lsir_truth(name):
    problem = (TUNING | HELD_OUT)[name]()
    return true_matrices(problem.inputs.sobol(2**21, rng=99).nodes, problem.f)[0]


def relative(matrix, truth):
    return np.linalg.norm(matrix - truth) / np.linalg.norm(truth)


def with_warnings(function, *arguments, **options):
    """The result, and the text of each warning that came with it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ls.LSIRWarning)
        return function(*arguments, **options), [str(each.message) for each in caught]


def emulated_case(name, size, seed=0):
    problem, truth = (TUNING | HELD_OUT)[name](), lsir_truth(name)
    runs = problem.inputs.sobol(size, rng=seed).evaluate(problem.f)
    dense, messages = with_warnings(ls.emulate, runs)
    result = ls.lsir(dense)
    direct, error = relative(ls.lsir(runs).matrix, truth), relative(result.matrix, truth)
    return {"direct": direct, "emulated": error, "estimate": result.error, "warned": bool(messages)}


def _function(names, index):
    return {size: emulated_case(names[index], size) for size in SIZES}


def _emulation(functions):
    found = over_draws(partial(_function, list(functions)), len(functions))
    rows = [
        {"function": name, "runs": size, **by_size[size]}
        for name, (_, by_size) in zip(functions, found.iterrows())
        for size in SIZES
    ]
    return pd.DataFrame(rows).set_index("function")


def emulation():
    return _emulation(HELD_OUT)


def tuning_emulation():
    return _emulation(TUNING)


SHAPES = [lambda x: x, np.square, lambda x: x**3, np.exp, lambda x: np.sin(2 * x), np.cosh]


def random_function(seed):
    """A smooth function of 2 to 5 inputs whose coefficients span three decades, and a grid."""
    rng = np.random.default_rng(seed)
    m = rng.integers(2, 6)
    sizes = rng.choice([-1, 1], m + 1) * 10 ** rng.uniform(-3, 0, m + 1)
    shapes, (i, j) = rng.choice(len(SHAPES), m), rng.choice(m, 2, replace=False)

    def f(X):
        effects = (size * SHAPES[shape](x) for size, shape, x in zip(sizes, shapes, X.T))
        return sum(effects) + sizes[-1] * X[:, i] * X[:, j]

    inputs = ls.Inputs([(-1, 1)] * m)
    is_nested = rng.random() < 0.2
    return f, inputs.clenshaw_curtis(rng.integers(2, 4)) if is_nested else inputs.gauss(
        rng.integers(5, 16)
    )


def grid_draw(first, seed, **options):
    f, rule = random_function(first + seed)
    X = 2 * qmc.Sobol(len(rule.names), rng=seed).random_base2(20) - 1
    runs, row = rule.evaluate(f), {}
    for method, truth in zip((ls.lsir, ls.lsave), true_matrices(X, f)):
        result, messages = with_warnings(method, runs, **options)
        # Against the larger of the matrix and 0.05, since some true matrices are all but zero.
        error = np.linalg.norm(result.matrix - truth) / max(np.linalg.norm(truth), 0.05)
        row[result.method] = {"error": error, "estimate": result.error, "warnings": messages}
    return row


def grids(draws=200, first=2000):
    """Functions below 2000 were used in tuning."""
    rows = {}
    for method, found in over_draws(partial(grid_draw, first), draws).items():
        t = pd.DataFrame(each | {"warned": bool(each["warnings"])} for each in found)
        close = t[t.error <= 0.01]
        rows[method] = {
            "functions": draws,
            "median error": t.error.median(),
            "worst error": t.error.max(),
            "silently wrong": ((t.error > 0.05) & (t.error > 10 * t.estimate) & ~t.warned).sum(),
            "close": len(close),
            "close but flagged": (close.warned | (close.estimate > 0.1)).mean(),
        }
    return pd.DataFrame(rows).T


STUDIES = [emulation, tuning_emulation, grids]
