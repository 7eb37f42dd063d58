"""Do the intervals from several experiments hold the true inputs, with the noise given or not?

The first three cases of HELD_OUT were chosen before any tuning. Other trials of the heat exchanger
then showed a fault, so the pipe was added after that was mended.
"""

import warnings
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import solvers
from calibration_study import growth, random_outputs
from draws import over_draws
from formula_study import HELD_OUT as FORMULAS
from formula_study import exchanger, fin, friction

import lsir_nb as ls


class Case(NamedTuple):
    inputs: ls.Inputs
    f: object
    known: tuple  # the names of the conditions
    runs: int
    experiments: int


def heat_exchanger(X):
    """Both outlets, where the conductance follows a correlation with two unknown numbers."""
    hot, cold, inlet, factor, exponent, fouling = X.T
    conductance = 1 / (1 / (factor * (hot / 1000) ** exponent) + fouling)
    outlet = exchanger(np.column_stack([hot, cold, conductance, inlet, 290 + 0 * hot]))
    return {"hot": outlet, "cold": 290 + hot / cold * (inlet - outlet)}


def batch_reactor(X):
    """The intermediate of two first-order steps, at 15 times."""
    temperature, first, second, energy, ratio = X.T[:, :, None]
    cold, t = 1 / temperature - 1 / 330, np.linspace(0.2, 3, 15)
    a, b = first * np.exp(-energy * cold), second * np.exp(-ratio * energy * cold)
    return a / (a - b) * (np.exp(-b * t) - np.exp(-a * t))


EXCHANGER = {"hot flow": (500, 1500), "cold flow": (1600, 4000), "inlet": (350, 420)}
EXCHANGER |= {"factor": (800, 2500), "exponent": (0.4, 0.9), "fouling": (0, 3e-4)}
REACTOR = {"temperature": (310, 350), "first": (1.5, 3), "second": (0.2, 0.7)}
REACTOR |= {"energy": (3000, 6000), "ratio": (0.7, 1.3)}
FIN = {"h": (10, 100), "k": (20, 400), "diameter": (2e-3, 1e-2), "length": (0.02, 0.1)}
PIPE = ls.Inputs(FORMULAS["pipe"]()[0])
HELD_OUT = {
    "rectifier": Case(
        solvers.RECTIFIER, partial(solvers.rectifier, steps=100), ("amplitude", "load"), 60, 12
    ),
    "heat exchanger": Case(ls.Inputs(EXCHANGER), heat_exchanger, tuple(EXCHANGER)[:3], 60, 20),
    "batch reactor": Case(ls.Inputs(REACTOR), batch_reactor, ("temperature",), 50, 8),
    "pipe": Case(PIPE, friction, ("density", "speed", "diameter"), 80, 15),
}
TUNING = {
    "fin": Case(
        ls.Inputs(FIN | {"excess": (20, 80)}), fin, ("diameter", "length", "excess"), 50, 10
    ),
    "growth": Case(ls.Inputs([(0, 1)] * 5), partial(growth, count=12), ("x1", "x2"), 45, 8),
    "three outputs": Case(
        ls.Inputs([(0, 1)] * 4), partial(random_outputs, count=3), ("x1",), 42, 16
    ),
    "one output": Case(
        ls.Inputs([(0, 1)] * 4), partial(random_outputs, count=1), ("x3", "x4"), 40, 20
    ),
}
CASES = HELD_OUT | TUNING
TRIALS, DESIGNS, STAND_IN_RUNS = 20, 4, 600
# The noise over the surrogate's RMSE, and whether it is given.
SETTINGS = (1, True), (0.1, True), (1, False), (3, False)


def _outputs(name, X):
    y = CASES[name].f(X)
    return np.column_stack(list(y.values())) if isinstance(y, dict) else y.reshape(len(X), -1)


@cache
def _fitted(name, design, size=None):
    case = CASES[name]
    return ls.fit_surrogate(case.inputs.sobol(size or case.runs, design).evaluate(case.f))


@cache
def _rmse(name, design):
    """The surrogate's true RMSE: pooled along a curve, and otherwise for each output."""
    X = CASES[name].inputs.monte_carlo(200, 99).nodes
    missed = _fitted(name, design).predict(X).reshape(200, -1) - _outputs(name, X)
    squares = np.mean(missed**2, axis=0)
    return np.sqrt(squares if len(squares) < 9 else np.full(len(squares), squares.mean()))


def _true_model(name):
    """ngspice is too slow to sample, so a surrogate of many more runs stands in for it."""
    return _fitted(name, 99, STAND_IN_RUNS).predict if name == "rectifier" else CASES[name].f


def _judge(case, model, X, observed, noise):
    is_known = np.isin(case.inputs.names, case.known)
    conditions = dict(zip(np.array(case.inputs.names)[is_known], X.T[is_known]))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ls.LSIRWarning)
        p = ls.calibrate(model, observed, noise, case.inputs, conditions=conditions)
    (low, high), x = p.interval()[~is_known].T, X[0, ~is_known]
    prior = np.ptp(np.quantile(case.inputs.sobol(1024).nodes, [0.05, 0.95], axis=0), axis=0)
    return p, {
        "covered": np.mean((low <= x) & (x <= high)),
        "width": np.exp(np.log((high - low) / prior[~is_known]).mean()),
        "warned": bool(caught),
        "contradicted": any("contradict" in str(each.message) for each in caught),
    }


def _one(names, with_truth, index):
    name, seed = names[index // TRIALS], index % TRIALS
    case, rows = CASES[name], []
    X = case.inputs.latin_hypercube(case.experiments, 700 + seed).nodes.copy()
    is_unknown = ~np.isin(case.inputs.names, case.known)
    X[:, is_unknown] = case.inputs.monte_carlo(TRIALS, 2000).nodes[seed, is_unknown]
    y, rng = _outputs(name, X), np.random.default_rng(seed)
    for fraction, is_given in SETTINGS:
        noise = fraction * _rmse(name, seed % DESIGNS)
        measured = y + noise * rng.standard_normal(y.shape), noise if is_given else None
        p, found = _judge(case, _fitted(name, seed % DESIGNS), X, *measured)
        found["estimate"] = np.exp(np.log(p.noise / noise).mean())
        if with_truth:
            found["true width"] = _judge(case, _true_model(name), X, *measured)[1]["width"]
        rows.append({"case": name, "noise": fraction, "given": is_given, **found})
    return {"rows": rows}


def experiments(names=tuple(HELD_OUT), with_truth=True):
    """Widths are geometric means over the prior's; `estimate` is a median, over the true noise."""
    if "rectifier" in names and not solvers.has_ngspice():
        return None
    rows = over_draws(partial(_one, names, with_truth), TRIALS * len(names))["rows"].sum()
    table = pd.DataFrame(rows)
    widths = table.filter(like="width").columns
    table[widths] = np.log(table[widths])
    groups = table.groupby(["case", "noise", "given"], sort=False)
    means = groups.mean().assign(estimate=groups["estimate"].median())
    return means.assign(**{name: np.exp(means[name]) for name in widths})


STUDIES = [experiments]
