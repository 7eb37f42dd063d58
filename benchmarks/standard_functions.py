"""The functions, rules and reference matrices on which the automatic k is judged."""

from functools import cache, partial

import numpy as np
import uqtestfuns
from scipy import stats

import lsir_nb as ls
from lsir_nb.inverse.moments import COVARIANCE, MEAN

MOMENTS = {ls.lsir: MEAN, ls.lsave: COVARIANCE}


def published(name, **options):
    """A function from UQTestFuns, with its own input distributions."""
    function = getattr(uqtestfuns, name)(**options)
    marginals = [
        tuple(each.parameters) if each.distribution == "uniform" else stats.norm(*each.parameters)
        for each in function.prob_input.marginals
    ]
    return ls.problems.Problem(ls.Inputs(marginals), function)


def true_matrices(X, f, slices=256):
    """C_IR and C_AVE from a very large equally weighted sample, by thin slices in plain NumPy.

    The slices are thinner towards the ends, where the conditional moments change fastest. The
    two halves of the sample give separate estimates, whose product has no bias from noise.
    """
    Z, m = (X - X.mean(axis=0)) / X.std(axis=0), X.shape[1]
    order = np.argsort(f(X), kind="stable")
    cuts = np.round(len(X) * np.sin(np.linspace(0, np.pi / 2, slices + 1)[1:-1]) ** 2).astype(int)
    ir, ave = np.zeros((2, m, m))
    for rows in np.split(order, cuts):
        first = rows < len(X) // 2
        if min(first.sum(), (~first).sum()) > 1:
            one, other, mass = Z[rows[first]], Z[rows[~first]], len(rows) / len(X)
            ir += mass * np.outer(one.mean(axis=0), other.mean(axis=0))
            ave += mass * (np.eye(m) - np.cov(one.T)) @ (np.eye(m) - np.cov(other.T))
    return (ir + ir.T) / 2, (ave + ave.T) / 2


# Only these functions may be consulted in setting the constants of lsir_nb.inverse.accuracy.
TUNING = {
    "OTL circuit": lambda: ls.problems.otl_circuit,
    "ridge": lambda: ls.problems.ridge,
    "folded ridge": lambda: ls.problems.folded_ridge,
    **{name: partial(published, name) for name in ("Ishigami", "Piston", "Friedman6D", "Franke1")},
    **{name: partial(published, name) for name in ("DetteCurved", "LimNonPoly", "McLainS1")},
    "GenzOscillatory": partial(published, "GenzOscillatory", input_dimension=4),
    "GenzCornerPeak": partial(published, "GenzCornerPeak", input_dimension=4),
}
HELD_OUT = {
    "Borehole": partial(published, "Borehole", input_id="Morris1993"),
    **{name: partial(published, name) for name in ("DetteExp", "Cheng2D", "UndampedOscillator")},
    "SobolLevitan": partial(published, "SobolLevitan", input_dimension=5),
    "Rosenbrock": partial(published, "Rosenbrock", input_dimension=3),
    "Franke3": partial(published, "Franke3"),
    "BratleyD": partial(published, "BratleyD", input_dimension=4),
    "Dette8D": partial(published, "Dette8D"),
}

# By number of inputs: the nodes an input of the Gauss rules under test.
GAUSS_NODES = {
    2: (12, 30, 80),
    3: (9, 17, 33),
    4: (6, 10, 16),
    5: (5, 7, 10),
    6: (4, 5, 7),
    7: (3, 4, 5),
    8: (3, 4, 5),
}
NESTED_LEVELS = {2: (3, 4, 6), 3: (3, 4, 5), 4: (2, 3, 4), 5: (1, 2, 3)}


def rules(inputs):
    """The designs under test: three sizes of each kind, where the kind is possible."""
    yield from (inputs.gauss(n) for n in GAUSS_NODES[len(inputs)])
    for level in NESTED_LEVELS.get(len(inputs), (1, 2)):
        try:
            yield inputs.clenshaw_curtis(level)
        except ValueError:  # an input is unbounded
            break
    for power in (9, 12, 15):
        yield inputs.sobol(2**power, rng=power)
        yield inputs.monte_carlo(2**power, rng=power)


@cache
def reference(name):
    """For ls.lsir and ls.lsave: the true matrix, and a bound on that matrix's own error.

    It is the mean over two samples of four million runs, and the bound is their difference. The
    ridges have exact answers.
    """
    problem = (TUNING | HELD_OUT)[name]()
    if hasattr(problem, "exact"):
        return {method: (matrix, 1e-9) for method, matrix in zip(MOMENTS, problem.exact())}
    pair = (
        true_matrices(problem.inputs.sobol(2**22, rng=seed).nodes, problem.f, slices)
        for seed, slices in [(98, 1024), (99, 512)]
    )
    return {
        method: ((one + other) / 2, np.linalg.norm(one - other))
        for method, one, other in zip(MOMENTS, *pair)
    }
