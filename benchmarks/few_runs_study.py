"""What do gradients, a cheaper solver and aimed runs gain over plain runs?

The cases named HELD_OUT were chosen before any tuning. The peers come from smt, which is not among
our requirements; without it their columns are empty.
"""

import warnings
from contextlib import redirect_stdout
from functools import cache, partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
import solvers
from draws import over_draws
from messy_study import smooth_function
from scipy import stats
from standard_functions import published
from surrogate_study import DATA, SPLITS, judge, relative_rmse

import lsir_nb as ls
from lsir_nb.problems import Problem


def cube(m):
    return ls.Inputs([(0, 1)] * m)


def _table(one, cases, draws=SPLITS):
    """A row for each case and seed."""
    return over_draws(partial(_row, one, cases, draws), draws * len(cases)).set_index("case")


def _row(one, cases, draws, index):
    return {"case": cases[index // draws][0]} | one(*cases[index // draws], index % draws)


def _with_and_without(runs, new, truth, **extra):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ls.LSIRWarning)
        model = ls.fit_surrogate(runs, **extra)
    alone = relative_rmse(ls.fit_surrogate(runs).predict(new), truth)
    is_doubted = any("gradients disagree" in str(each.message) for each in caught)
    return {"runs": runs.size, "alone": alone, "doubted": is_doubted} | judge(model, new, truth)


def _peer_error(train, X, new, truth):
    """That of the model from smt which `train` makes, in inputs that are scaled by it."""
    if not find_spec("smt"):
        return np.nan
    with warnings.catch_warnings(action="ignore"), redirect_stdout(None):
        model = train(scale := lambda P: (P - X.mean(axis=0)) / X.std(axis=0))
        return relative_rmse(model.predict_values(scale(new)).ravel(), truth)


def differences(f, X):
    steps = np.diag(1e-6 * X.std(axis=0))
    return np.column_stack([(f(X + h) - f(X - h)) / (2 * h.sum()) for h in steps])


def _gekpls(X, y, G, scale):
    from smt.surrogate_models import GEKPLS

    Z = scale(X)
    limits = np.c_[Z.min(axis=0), Z.max(axis=0)]
    model = GEKPLS(n_comp=2, theta0=[1e-2] * 2, xlimits=limits, extra_points=2, print_global=False)
    model.set_training_values(Z, y)
    for j, slopes in enumerate((G * X.std(axis=0)).T):
        model.set_training_derivatives(Z, slopes[:, None], j)
    model.train()
    return model


BOREHOLE = partial(published, "Borehole", input_id="Morris1993")
GRADIENTS_HELD_OUT = {"borehole": BOREHOLE, "wing weight": partial(published, "WingWeight")}


def _gradient_fit(name, size, seed):
    if name in GRADIENTS_HELD_OUT:
        inputs, f = (problem := GRADIENTS_HELD_OUT[name]()).inputs, problem.f
        runs, new = inputs.sobol(size, seed).evaluate(f), inputs.monte_carlo(1000).nodes
        G, truth = differences(f, runs.X), f(new)
    else:
        frame, output = pd.read_csv(DATA / "naca0012.txt"), name.split()[-1]
        rows = np.random.default_rng([seed, size]).permutation(len(frame))
        seen, rest = frame.iloc[rows[:size]], frame.iloc[rows[size:]]
        runs = ls.Runs(seen.iloc[:, 1:19], seen[output.title()])
        G, truth = seen.filter(like=f"d{output}").to_numpy(), rest[output.title()].to_numpy()
        new = rest.iloc[:, 1:19].to_numpy()
    peer = _peer_error(partial(_gekpls, runs.X, runs.y, G), runs.X, new, truth)
    return _with_and_without(runs, new, truth, gradients=G) | {"peer": peer}


def gradients():
    """The airfoil was used in tuning."""
    cases = [(name, size) for name in GRADIENTS_HELD_OUT for size in (10, 20, 40)]
    airfoil = [(f"airfoil {y}", size) for y in ("lift", "drag") for size in (6, 12, 36)]
    return _table(_gradient_fit, cases + airfoil) if DATA.is_dir() else None


# Pairs of models from Xiong, Qian and Wu (2013), and Hartmann's function with other weights.
def borehole(X, top=2 * np.pi, offset=1.0):
    radius, reach, upper, high, lower, low, length, conductivity = X.T
    log = np.log(reach / radius)
    resistance = offset + 2 * length * upper / (log * radius**2 * conductivity) + upper / lower
    return top * upper * (high - low) / (log * resistance)


def currin(X):
    a, b = X.T
    rational = np.polyval([2300, 1900, 2092, 60], a) / np.polyval([100, 500, 4, 20], a)
    return (1 - np.exp(-0.5 / b.clip(1e-9))) * rational


def cheap_currin(X):
    return np.mean([currin(X + [i, j]) for i in (-0.05, 0.05) for j in (-0.05, 0.05)], axis=0)


def park(X):
    a, b, c, d = X.T
    return (np.sqrt(a**2 + (b + c**2) * d) - a) / 2 + (a + 3 * d) * np.exp(1 + np.sin(c))


def cheap_park(X):
    a, b, c, _ = X.T
    return (1 + np.sin(a) / 10) * park(X) - 2 * a + b**2 + c**2 + 0.5


def hartmann(X, weights=(1, 1.2, 3, 3.2)):
    A = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
    P = np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]])
    return -np.exp(-(A * (X[:, None] - P / 1e4) ** 2).sum(axis=2)) @ weights


WELL = [(0.05, 0.15), (100, 5e4), (63070, 115600), (990, 1110), (63.1, 116), (700, 820)]
WELL += [(1120, 1680), (9855, 12045)]
PAIRS_HELD_OUT = {
    "borehole": (ls.Inputs(WELL), borehole, partial(borehole, top=5, offset=1.5)),
    "Currin": (cube(2), currin, cheap_currin),
    "Park": (cube(4), park, cheap_park),
    "Hartmann": (cube(3), hartmann, partial(hartmann, weights=(0.5, 0.5, 2, 4))),
    "rectifier": (solvers.RECTIFIER, solvers.rectifier, partial(solvers.rectifier, steps=12)),
}


def tuning_pair(name):
    """A random function, and a cheap one that is wrong by a sum, a factor, a shift or a corner."""
    rng, m = np.random.default_rng(list(name.encode())), 3 + len(name) % 4
    f, other, third = (smooth_function(rng, m) for _ in range(3))
    rough = lambda X: f(X) + np.sin(2 * third(X))  # noqa: E731
    return cube(m), *{
        "sum": (rough, lambda X: 0.7 * rough(X) + 0.2 * other(X)),
        "factor": (lambda X: np.exp(rough(X) / 2), lambda X: np.exp(rough(X) / 2 + other(X) / 6)),
        "shift": (rough, lambda X: rough(0.9 * X + 0.02)),
        "corner": (lambda X: rough(X) + (other(X) - 1).clip(0) * 2, rough),
        "nonlinear": (lambda X: np.tanh(f(X)) + 0.1 * other(X), f),
    }[name]


def _multi_fidelity_kriging(runs, cheap, scale):
    from smt.applications import MFK

    model = MFK(theta0=[0.1] * len(runs.names), print_global=False)
    model.set_training_values(scale(cheap.X), cheap.y, name=0)
    model.set_training_values(scale(runs.X), runs.y)
    model.train()
    return model


CHEAP_RUNS_PER_INPUT = 25


@cache
def _test_runs(name):
    inputs, dear, _ = PAIRS_HELD_OUT.get(name) or tuning_pair(name)
    return inputs.monte_carlo(500, 99).evaluate(dear)


def _pair_fit(name, per_input, seed):
    """Even seeds nest the expensive runs among the cheap ones, and odd seeds do not."""
    inputs, dear, coarse = PAIRS_HELD_OUT.get(name) or tuning_pair(name)
    runs, new = inputs.sobol(per_input * len(inputs), seed).evaluate(dear), _test_runs(name)
    rule = inputs.sobol(CHEAP_RUNS_PER_INPUT * len(inputs), seed + 100 * (seed % 2))
    cheap, other = rule.evaluate(coarse), smooth_function(np.random.default_rng(seed), len(inputs))
    useless = rule.attach(other(stats.rankdata(rule.nodes, axis=0) / rule.size))
    misled = ls.fit_surrogate(runs, low_fidelity=useless).predict(new.X)
    return _with_and_without(runs, new.X, new.y, low_fidelity=cheap) | {
        "useless": relative_rmse(misled, new.y),
        "peer": _peer_error(partial(_multi_fidelity_kriging, runs, cheap), cheap.X, new.X, new.y),
    }


def cheap_models(names=PAIRS_HELD_OUT):
    cases = [(name, per_input) for name in names for per_input in (2, 4)]
    return _table(_pair_fit, cases, 4) if solvers.has_ngspice() else None


def four_branches(X):
    """Schueremans and Van Gemert's series system, with its sign changed so that failure is high."""
    along, across = (X[:, 0] + X[:, 1]) / np.sqrt(2), X[:, 0] - X[:, 1]
    return -np.minimum(3 + 0.1 * across**2 - np.abs(along), 7 / np.sqrt(2) - np.abs(across))


def _normal(m, f):
    return lambda: Problem(ls.Inputs([stats.norm()] * m), f)


TAILS_HELD_OUT = GRADIENTS_HELD_OUT | {
    "piston": partial(published, "Piston"),
    "oscillator": partial(published, "UndampedOscillator"),
    "circuit": lambda: ls.problems.otl_circuit,
    "four branches": _normal(2, four_branches),
}
TAILS_TUNING = {
    "random, 4": lambda: Problem(cube(4), smooth_function(np.random.default_rng(1), 4)),
    "random, 7": lambda: Problem(cube(7), smooth_function(np.random.default_rng(2), 7)),
    "Friedman": partial(published, "Friedman6D"),
    "curved": _normal(
        5, lambda X: np.exp(X[:, 0] / 3) + X[:, 1] * np.tanh(X[:, 2]) / 4 + X[:, 3] / 3
    ),
    "two regions": _normal(3, lambda X: np.abs(X[:, 0] + 0.3 * np.sin(X[:, 1])) + 0.2 * X[:, 2]),
    "three regions": _normal(2, lambda X: np.max(X @ [[1, -0.5, -0.5], [0, 0.9, -0.8]], axis=1)),
}
TAIL = 0.003


def _tail_trial(name, seed):
    problem = (TAILS_HELD_OUT | TAILS_TUNING)[name]()
    y = problem.f(X := problem.inputs.sobol(2**18, 99).nodes)
    event = partial(np.less, np.quantile(y, 1 - TAIL))
    runs = problem.inputs.sobol(24, seed).evaluate(problem.f)
    first = ls.probability(model := ls.fit_surrogate(runs), event)
    for _ in range(3):
        more = ls.suggest_runs(model, 8, event=event).evaluate(problem.f)
        model = ls.fit_surrogate(runs := ls.concatenate([runs, more]))
    plain = ls.fit_surrogate(problem.inputs.sobol(48, seed).evaluate(problem.f))
    wrong = [np.mean(event(each.predict(X)) != event(y)) / TAIL for each in (plain, model)]
    p = ls.probability(model, event)
    return {
        "Sobol": wrong[0],
        "aimed": wrong[1],
        "estimate": p.estimate / TAIL,
        "covered": p.interval[0] <= TAIL <= p.interval[1],
        "first width": np.ptp(first.interval) / TAIL,
        "width": np.ptp(p.interval) / TAIL,
    }


def tails(names=TAILS_HELD_OUT, draws=5):
    """Masses are over that of the tail."""
    return _table(_tail_trial, [(name,) for name in names], draws)


STUDIES = [gradients, cheap_models, tails]
