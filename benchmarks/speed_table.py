"""The cost of a run, for every kind of design, distribution, output and method."""

import time
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

import lsir_nb as ls

INPUTS, SIZE, NODES = 6, 2**19, 9  # the grid has 531,441 nodes, and the samples 524,288
FLAGGED = 5  # times the median for the method
MARGINALS = {
    "uniform": stats.uniform(),
    "normal": stats.norm(),
    "beta": stats.beta(2, 5),
    "gamma": stats.gamma(4),
    "discrete": stats.randint(0, NODES),
}
OUTPUTS = {
    "smooth": np.arctan,
    "heavy-tailed": lambda t: np.exp(2 * t),
    "tied": lambda t: (4 * t).round(),
}
METHODS = ls.lsir, ls.lsave, ls.sir, ls.save, ls.phd
DIRECTIONS = np.array([[0.6, -0.5, 0.4, 0.3, 0.25, -0.2], [0.1, 0.5, 0.7, -0.3, 0.2, 0.35]]).T


def designs(inputs):
    """For each design: its points, and a function that pairs them with outputs, afresh."""
    for name, rule in {
        "grid": inputs.gauss(NODES),
        "Sobol": inputs.sobol(SIZE),
        "Latin hypercube": inputs.latin_hypercube(SIZE),
        "random": inputs.monte_carlo(SIZE),
    }.items():
        yield name, (X := rule.nodes), rule.attach
    yield "plain data", X, lambda y: ls.Runs(X, y)
    yield "weighted data", X, lambda y: ls.Runs(X, y, 1 + np.arange(len(X)) / len(X))


def costs():
    """Nanoseconds a run: a row for each case, and a column for each method."""
    rows = {}
    for marginal_name, marginal in MARGINALS.items():
        for design, X, runs_with in designs(ls.Inputs([marginal] * INPUTS)):
            t, s = ((X - marginal.mean()) / marginal.std() @ DIRECTIONS).T
            for (output, shape), method in product(OUTPUTS.items(), METHODS):
                y, start = shape(t + np.sin(s) / 2), time.perf_counter()
                with warnings.catch_warnings(action="ignore", category=ls.LSIRWarning):
                    method(runs_with(y))
                cost = 1e9 * (time.perf_counter() - start) / len(y)
                rows.setdefault((design, marginal_name, output), {})[method.__name__] = cost
    return pd.DataFrame(rows).T.rename_axis(["design", "distribution", "output"])


def flagged(table):
    """The cells that cost too much, each as a multiple of its method's median."""
    multiples = (table / table.median()).stack()
    return multiples[multiples > FLAGGED]
