"""How good are a surrogate's groups, pairs, Shapley effects, main effects and quantiles?

The true values come from the functions themselves, by code that shares nothing with the library.
"""

from functools import cache, partial
from itertools import combinations

import numpy as np
import pandas as pd
from decision_study import DRAWS, FUNCTIONS, KINDS, NOISE
from draws import over_draws
from emulation_study import TUNING
from scipy.stats import qmc

import lsir_nb as ls

QUANTILES, VISIBLE = [0.05, 0.5, 0.95], 0.01  # a smaller share is covered by any interval


def anova(problem, size=2**15):
    """The share of the variance that is due to each set of inputs, beyond its subsets' shares."""
    marginals = problem.inputs._marginals
    m, U = len(marginals), qmc.Sobol(2 * len(marginals), rng=3).random(size)
    A, B = np.hsplit(np.array([each.quantile(u) for each, u in zip(marginals * 2, U.T)]).T, 2)
    sets, y = (np.arange(2**m)[:, None] >> np.arange(m)) % 2 == 1, problem.f(A)
    left = np.array([np.mean((problem.f(np.where(kept, A, B)) - y) ** 2) for kept in sets])
    shares = (1 - left / left[0]).reshape([2] * m)
    for axis in range(m):  # Moebius inversion
        shares = np.diff(shares, axis=axis, prepend=0)
    return sets, shares.ravel()


@cache
def truth(name):
    """The problem; its shares by kind, with the first two inputs as a group; and many runs."""
    sets, shares = anova(problem := FUNCTIONS[name]())
    grouped = np.c_[sets[:, :2].any(axis=1), sets[:, 2:]]
    found = {
        "groups": shares @ grouped,
        "pairs": np.array([shares[2**i + 2**j] for i, j in combinations(range(sets.shape[1]), 2)]),
        "Shapley": shares / sets.sum(axis=1).clip(1) @ sets,
    }
    X = problem.inputs.sobol(2**18, rng=7).nodes
    return problem, found, X, problem.f(X)


def _effects(problem, model, X):
    e, rows = ls.main_effects(model), []
    for j, name in enumerate(e.names):
        for point, *found in zip(*e[name]):
            rows.append([problem.f(np.where(np.arange(X.shape[1]) == j, point, X)).mean(), *found])
    return np.array(rows)


def one_case(cases, index):
    kind, name, per_input, seed = cases[index]
    (problem, shares, X, many), rng = truth(name), np.random.default_rng(seed)
    rule, scale = problem.inputs.sobol(per_input * X.shape[1], seed), many.std()
    sigma = scale * NOISE * (kind == "noisy")
    y, many = (v + sigma * rng.standard_normal(len(v)) for v in (problem.f(rule.nodes), many))
    model, above = ls.fit_surrogate(rule.attach(y)), np.triu_indices(X.shape[1], 1)
    g = ls.sobol_indices(model, groups={"first two": model.names[:2]})
    p, s = ls.sobol_indices(model, second_order=True), ls.shapley_effects(model)
    d = ls.propagate(model)
    tables = {  # in each row: the truth, the estimate and the ends of its interval
        "groups": np.c_[shares["groups"], g.total_order, g.total_order_interval],
        "pairs": np.c_[shares["pairs"], p.second_order[above], p.second_order_interval[above]],
        "Shapley": np.c_[shares["Shapley"], s.effects, s.interval],
        "main effects": _effects(problem, model, X[: 2**12]),
        "quantiles": np.c_[
            np.quantile(many, QUANTILES), d.quantile(QUANTILES), d.quantile_interval(QUANTILES)
        ],
        "mean": np.r_[many.mean(), d.mean, d.mean_interval][None],
        "std": np.r_[many.std(), d.std, d.std_interval][None],
    }
    rows = []
    for quantity, table in tables.items():
        true, found, low, high = table.T / (1 if quantity in shares else scale)
        counted = true > VISIBLE if quantity in shares else np.isfinite(true)
        rows.append(
            {
                "functions": kind,
                "runs per input": per_input,
                "quantity": quantity,
                "error": abs(found - true).max(),
                "intervals": counted.sum(),
                "covered": ((low <= true) & (true <= high))[counted].sum(),
                "width": np.median((high - low)[counted]) if counted.any() else np.nan,
            }
        )
    return {"rows": rows}


def _summary(kinds):
    """The median over functions of the largest error and of the width, and the coverage."""
    cases = [
        (kind, name, per_input, seed)
        for kind, functions in kinds.items()
        for name in functions
        for per_input in (5, 16)
        for seed in range(DRAWS)
    ]
    table = pd.DataFrame(over_draws(partial(one_case, cases), len(cases))["rows"].sum())
    grouped = table.groupby(["functions", "runs per input", "quantity"], sort=False)
    intervals = grouped["intervals"].sum()
    coverage = grouped["covered"].sum() / intervals
    return grouped[["error", "width"]].median().assign(coverage=coverage, intervals=intervals)


def explanations():
    return _summary(KINDS)


def tuning_explanations():
    return _summary({"tuning": TUNING, "noisy": TUNING})


STUDIES = [explanations, tuning_explanations]
