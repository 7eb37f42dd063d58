"""How narrow, and how often right, are the 90% intervals of the analyses?

An interval's score is its width, plus 20 times the distance by which it misses (Gneiting and
Raftery, 2007). The true values come from the functions themselves, by code that shares nothing
with the library. The cases of HELD_OUT and LEVELLING were chosen before any tuning.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import solvers
from decision_study import NOISE, ROUGH, SMOOTH
from draws import over_draws
from emulation_study import TUNING as TUNING_FUNCTIONS
from scipy import stats
from scipy.special import expit
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, PolynomialFeatures

import lsir_nb as ls

QUANTILES, TAILS = np.array([0.05, 0.5, 0.95]), np.array([0.03, 0.1])
RUNS_PER_INPUT, DESIGNS = (5, 16), 2


class Problem(NamedTuple):
    inputs: ls.Inputs
    f: object
    solver: object = None  # if f is only a close fit to it


def on_cube(m, f):
    return partial(Problem, ls.Inputs([(0, 1)] * m), f)


def from_solver(inputs, solver, name):
    """A solver, whose statistics we take from a polynomial of degree 7 through 4,096 runs."""
    solvers.KEPT.mkdir(exist_ok=True)
    runs = inputs.sobol(4096, rng=99).evaluate(solver, store=solvers.KEPT / f"{name}.runs")
    steps = MinMaxScaler((-1, 1)), PolynomialFeatures(7), LinearRegression()
    polynomial = make_pipeline(*steps).fit(runs.X, runs.y)

    def f(X):
        blocks = np.array_split(X, len(X) // 4096 + 1)
        return np.concatenate([polynomial.predict(block) for block in blocks])

    return Problem(inputs, f, solver)


def methane_flame(X):
    return solvers.flame_temperature(np.c_[np.zeros((len(X), 2)), X])


FLAME = ls.Inputs({"ratio": (0.6, 1.2), "dilution": (3, 5), "T": (300, 700), "p": (1, 20)})
HELD_OUT = {
    "smooth": SMOOTH,
    "noisy": dict(list(SMOOTH.items())[:4]),
    "rough": ROUGH
    | {"step": on_cube(4, lambda X: (X[:, 0] + X[:, 1] > 1.2) + X[:, 2] * X[:, 0] + X[:, 3] / 3)},
    "solver": {
        "rectifier": partial(
            from_solver, solvers.RECTIFIER, partial(solvers.rectifier, steps=200), "rectifier"
        ),
        "flame": partial(from_solver, FLAME, methane_flame, "flame"),
    },
}
TUNING = {
    "smooth": TUNING_FUNCTIONS,
    "noisy": dict(list(TUNING_FUNCTIONS.items())[::2]),
    "rough": {
        "kinks": on_cube(5, lambda X: np.abs(X[:, 0] - X[:, 1]) + np.max(X[:, 2:] * [1, 2, 1], 1)),
        "cliff": on_cube(3, lambda X: np.where(X[:, 0] > 0.4, 2 * X[:, 1], 0) + X[:, 2] ** 2),
        "ripple": on_cube(6, lambda X: X @ 0.6 ** np.arange(6) + 0.2 * np.sin(25 * X[:, 1])),
        "tents": on_cube(4, lambda X: np.prod(np.abs(3 * X - 1) + [0.2, 1, 3, 9], axis=1)),
    },
}
SETS = {"held out": HELD_OUT, "tuning": TUNING}


def anova(problem, size=2**15):
    """The share of the variance that is due to each set of inputs, beyond its subsets' shares."""
    marginals = problem.inputs._marginals
    m, U = len(marginals), stats.qmc.Sobol(2 * len(marginals), rng=3).random(size)
    A, B = np.hsplit(np.array([each.quantile(u) for each, u in zip(marginals * 2, U.T)]).T, 2)
    sets, y = (np.arange(2**m)[:, None] >> np.arange(m)) % 2 == 1, problem.f(A)
    left = np.array([np.mean((problem.f(np.where(kept, A, B)) - y) ** 2) for kept in sets])
    shares = (1 - left / left[0]).reshape([2] * m)
    for axis in range(m):  # Moebius inversion
        shares = np.diff(shares, axis=axis, prepend=0)
    return sets, shares.ravel()


class Truth(NamedTuple):
    problem: Problem
    indices: np.ndarray  # the first-order ones, and then the total ones
    shapley: np.ndarray
    effects: np.ndarray  # every input's main effect, one after another
    outputs: np.ndarray  # at many points


@cache
def truth_of(make):
    problem = make()
    sets, shares = anova(problem)
    sizes = sets.sum(axis=1)
    indices = np.r_[(shares * (sizes == 1)) @ sets, shares @ sets].clip(0)
    X = problem.inputs.sobol(2**18, rng=7).nodes
    places = ls.main_effects(lambda X: X[:, 0], problem.inputs)
    effects = [
        problem.f(np.where(np.arange(X.shape[1]) == j, point, X[: 2**13])).mean()
        for j, name in enumerate(places.names)
        for point in places[name].points
    ]
    shapley = (shares / sizes.clip(1) @ sets).clip(0)
    return Truth(problem, indices, shapley, np.array(effects), problem.f(X))


def textbook_intervals(y, limits):
    """Student's for the mean, order statistics for quantiles, and Wilson's for probabilities."""
    ranks = np.transpose(stats.binom.interval(0.9, len(y), QUANTILES)) - [1, 0]
    counts = [stats.binomtest(int(np.sum(y > limit)), len(y)) for limit in limits]
    return {
        "mean": np.array([stats.t.interval(0.9, len(y) - 1, y.mean(), stats.sem(y))]),
        "quantiles": np.sort(y)[ranks.astype(int).clip(0, len(y) - 1)],
        "probabilities": np.array([each.proportion_ci(0.9, "wilson") for each in counts]),
    }


def our_intervals(model, limits):
    d, s, e = ls.propagate(model), ls.sobol_indices(model), ls.main_effects(model)
    events = [partial(np.less, limit) for limit in limits]
    return {
        "mean": d.mean_interval[None],
        "deviation": d.std_interval[None],
        "quantiles": d.quantile_interval(QUANTILES),
        "probabilities": np.array([ls.probability(model, event).interval for event in events]),
        "indices": np.vstack([s.first_order_interval, s.total_order_interval]),
        "Shapley effects": ls.shapley_effects(model).interval,
        "main effects": np.vstack([np.c_[e[name].lower, e[name].upper] for name in e.names]),
    }


def draw_case(group, kind, name, per_input, seed):
    """The runs, the thresholds of the events, and the true value of each statistic."""
    truth, rng = truth_of(SETS[group][kind][name]), np.random.default_rng(seed)
    problem = truth.problem
    rule = problem.inputs.sobol(per_input * len(problem.inputs), seed)
    sigma = NOISE * truth.outputs.std() if kind == "noisy" else 0
    solver = getattr(problem, "solver", None) or problem.f
    y = solver(rule.nodes) + sigma * rng.standard_normal(rule.size)
    many = truth.outputs + sigma * rng.standard_normal(len(truth.outputs))
    values = {
        "mean": np.array([many.mean()]),
        "deviation": np.array([many.std()]),
        "quantiles": np.quantile(many, QUANTILES),
        "probabilities": TAILS,
        "indices": truth.indices,
        "Shapley effects": truth.shapley,
        "main effects": truth.effects,
    }
    return rule.attach(y), np.quantile(many, 1 - TAILS), values


def judge(ends, true):
    """The mean score and width of some intervals, and the fraction that hold their true values."""
    low, high = ends.T
    miss = np.maximum(low - true, true - high).clip(0)
    return {
        "score": np.mean(high - low + 20 * miss),
        "width": np.mean(high - low),
        "coverage": np.mean(miss <= 1e-9 * np.abs(true).max()),
    }


FRACTIONS = "probabilities", "indices", "Shapley effects"  # the rest are in the output's deviations


def _one_function(group, functions, index):
    (kind, name), rows = functions[index], []
    for per_input in RUNS_PER_INPUT:
        for seed in range(DESIGNS):
            runs, limits, values = draw_case(group, kind, name, per_input, seed)
            textbook = textbook_intervals(runs.y, limits)
            case = {"kind": kind, "function": name, "runs per input": per_input, "design": seed}
            for statistic, ends in our_intervals(ls.fit_surrogate(runs), limits).items():
                unit = 1 if statistic in FRACTIONS else values["deviation"]
                true = values[statistic] / unit
                row = case | {"statistic": statistic} | judge(ends / unit, true)
                if statistic in textbook:
                    row["textbook score"] = judge(textbook[statistic] / unit, true)["score"]
                rows.append(row)
    return {"rows": rows}


def _table(group):
    """A row for each function, number of runs, design and kind of statistic."""
    functions = [(kind, name) for kind, each in SETS[group].items() for name in each][::-1]
    found = over_draws(partial(_one_function, group, functions), len(functions))
    return pd.DataFrame(found["rows"][::-1].sum()).set_index("kind")


def intervals():
    return _table("held out") if solvers.has_ngspice() else None


def tuning_intervals():
    return _table("tuning")


def _trend(X):
    """A standardised sum of the inputs, with falling weights."""
    weights = 1 / np.arange(1, X.shape[1] + 1) ** 0.7
    return (X - 0.5) @ weights * np.sqrt(12) / np.linalg.norm(weights)


LEVELLING = {
    "saturation": on_cube(8, lambda X: np.tanh(_trend(X) + 0.5) + 0.02 * X[:, -1]),
    "capacity": on_cube(12, lambda X: -np.logaddexp(-4 * _trend(X), -2 - 0.4 * X[:, 3]) / 4),
    "peak": on_cube(6, lambda X: 1 / (1 + (_trend(X) - 0.7) ** 2 + 0.1 * X[:, 2] * X[:, 5])),
    "conversion": on_cube(25, lambda X: 1 - np.exp(-1.5 * np.exp(0.7 * _trend(X)))),
}
TUNING_LEVELLING = {
    "logistic": on_cube(30, lambda X: expit(2 * _trend(X) + 1) + 0.03 * X[:, 4] * X[:, 0]),
    "limiter": on_cube(7, lambda X: np.minimum(_trend(X), 0.6 + 0.1 * X[:, 1])),
}


def _one_design(is_tuning, designs, index):
    functions = TUNING_LEVELLING if is_tuning else LEVELLING
    name, seed = list(functions)[index // designs], index % designs
    problem, levels = functions[name](), [0.95, 0.99]
    true = np.quantile(many := problem.f(problem.inputs.sobol(2**17, rng=7).nodes), levels)
    d = ls.propagate(problem.inputs.sobol((60, 120)[seed % 2], seed).evaluate(problem.f))
    row = {"output": name}
    for level, value, (low, high) in zip(levels, true, d.quantile_interval(levels)):
        row[f"{level:.0%} covered"] = low <= value <= high
        row[f"{level:.0%} width"] = (high - low) / many.std()
    return row


def levelling_off(is_tuning=False, designs=10):
    """The upper quantiles of outputs that level off; means over designs of 60 and 120 runs."""
    count = designs * len(TUNING_LEVELLING if is_tuning else LEVELLING)
    found = over_draws(partial(_one_design, is_tuning, designs), count)
    return found.groupby("output", sort=False).mean()


STUDIES = [intervals, tuning_intervals, levelling_off]
