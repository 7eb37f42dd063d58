"""The functions, rules and reference matrices on which the automatic k is judged."""

from functools import cache, partial

import numpy as np
import uqtestfuns
from scipy import stats

import lsir_nb as ls
from lsir_nb.data.runs import dataset_of
from lsir_nb.engine.sweeps import norms, sweep
from lsir_nb.inverse.moments import COVARIANCE, MEAN
from lsir_nb.inverse.transforms import transformed

MOMENTS = {ls.lsir: MEAN, ls.lsave: COVARIANCE}


def published(name, **options):
    """A function from UQTestFuns, with its own input distributions."""
    function = getattr(uqtestfuns, name)(**options)
    laws = [
        tuple(each.parameters) if each.distribution == "uniform" else stats.norm(*each.parameters)
        for each in function.prob_input.marginals
    ]
    return ls.problems.Problem(ls.Inputs(laws), function)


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

# By number of inputs: the Gauss rules under test, and the nodes an input of the reference.
GAUSS_NODES = {
    2: ((12, 30, 80), 1500),
    3: ((9, 17, 33), 200),
    4: ((6, 10, 16), 54),
    5: ((5, 7, 10), 24),
    6: ((4, 5, 7), 15),
    7: ((3, 4, 5), 11),
    8: ((3, 4, 5), 8),
}
NESTED_LEVELS = {2: (3, 4, 6), 3: (3, 4, 5), 4: (2, 3, 4), 5: (1, 2, 3)}


def rules(inputs):
    """The designs under test: three sizes of each kind, where the kind is possible."""
    yield from (inputs.gauss(n) for n in GAUSS_NODES[len(inputs)][0])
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

    It comes from two rules of several million real runs, at the k where they agree best and
    the series has settled. The ridges have exact answers.
    """
    problem = (TUNING | HELD_OUT)[name]()
    if hasattr(problem, "exact"):
        return {method: (matrix, 1e-9) for method, matrix in zip(MOMENTS, problem.exact())}
    nodes, ks = GAUSS_NODES[len(problem.inputs)][1], [6, 8, 11, 15, 20, 27, 36, 48, 64, 80]
    large, smaller = (
        transformed(dataset_of(problem.inputs.gauss(n).evaluate(problem.f)), "auto")[0]
        for n in (nodes, min(nodes - 1, round(0.9 * nodes)))
    )
    found = {}
    for method, moment in MOMENTS.items():
        one, other = (
            sweep(data, ks, moment, approximate=True).matrices for data in (large, smaller)
        )
        doubt = norms(one - other)[1:] + norms(np.diff(one, axis=0))
        found[method] = one[1 + doubt.argmin()], max(doubt.min(), 1e-12)
    return found
