"""How well do we serve categories, and plain tables whose distribution must be estimated?

No model here took part in any tuning.
"""

from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd
import solvers
from decision_study import saltelli
from draws import over_draws
from scipy import stats
from surrogate_study import peer_process, relative_rmse

import lsir_nb as ls
from lsir_nb.problems import Problem


def with_levels(name, levels):
    """A test problem in which some inputs take a few values, under labels in no useful order."""
    problem = getattr(ls.problems, name)
    marginals, values = dict(zip(problem.inputs.names, problem.inputs._marginals)), {}
    described = {key: each.support for key, each in marginals.items()}
    for j, count in levels.items():
        key = problem.inputs.names[j]
        values[j] = np.random.default_rng(j).permutation(np.linspace(*described[key], count))
        described[key] = ls.Categorical(list("ABCDEF"[:count]))

    def f(X):
        columns = [values[j][x.astype(int)] if j in values else x for j, x in enumerate(X.T)]
        return problem.f(np.transpose(columns))

    return Problem(ls.Inputs(described), f)


def beam():
    """A cantilever with one of six cross-sections (Zhang, Tao, Chen and Apley, 2020)."""
    inertia = np.array([0.0491, 0.0833, 0.0449, 0.0633, 0.0373, 0.0167])
    section = ls.Categorical(["circle", "square", "I", "box", "tube", "H"])
    return Problem(
        ls.Inputs({"length": (10, 20), "height": (1, 2), "section": section}),
        lambda X: X[:, 0] ** 3 / (3e9 * X[:, 1] ** 4 * inertia[X[:, 2].astype(int)]),
    )


def phases():
    """A wave whose phase depends on the level, so that some levels oppose others."""
    shifts = np.array([0, 2.9, 0.3, 3.3, 1.5])
    inputs = {"a": (0, 1), "b": (0, 1), "idle": (0, 1), "kind": ls.Categorical(list("ABCDE"))}
    return Problem(
        ls.Inputs(inputs), lambda X: np.cos(4 * X[:, 0] + shifts[X[:, 3].astype(int)]) + X[:, 1]
    )


MIXED = {
    "beam": beam,
    "circuit": partial(with_levels, "otl_circuit", {2: 4, 5: 6}),
    "phases": phases,
    "flame": partial(Problem, solvers.BURNER, solvers.flame_temperature),
}


def one_hot(X, inputs):
    columns = [
        np.eye(len(inputs.levels[name]))[x.astype(int)]
        if name in inputs.levels
        else stats.zscore(x)
        for name, x in zip(inputs.names, X.T)
    ]
    return np.column_stack(columns)


def _one_mixed(index):
    problem = MIXED[name := list(MIXED)[index]]()
    new, cases = problem.inputs.monte_carlo(1000, rng=99).nodes, []
    truth, totals = problem.f(new), saltelli(problem, 2**13)[1]
    for per_input, seed in product((10, 20), range(3)):
        runs = problem.inputs.sobol(per_input * new.shape[1], seed).evaluate(problem.f)
        model, n = ls.fit_surrogate(runs), len(runs.y)
        Z = one_hot(np.vstack([runs.X, new]), problem.inputs)
        lower, upper = model.interval(new)
        cases.append(
            {
                "model": name,
                "runs per input": per_input,
                "error": relative_rmse(model.predict(new), truth),
                "one-hot process": relative_rmse(peer_process(Z[:n], runs.y).predict(Z[n:]), truth),
                "coverage": np.mean((lower <= truth) & (truth <= upper)),
                "total index error": abs(ls.sobol_indices(model).total_order - totals).max(),
            }
        )
    return {"cases": cases}


def categories():
    """The median of three designs."""
    table = pd.DataFrame(over_draws(_one_mixed, len(MIXED))["cases"].sum())
    return table.groupby(["model", "runs per input"], sort=False).median()


def rows(kind, count, rng):
    if kind == "sum to one":
        return rng.dirichlet([2, 3, 2, 4], count)
    normal = rng.standard_normal((count, 4))
    if kind == "correlated":
        normal = normal @ np.linalg.cholesky(0.7 * np.ones((4, 4)) + 0.3 * np.eye(4)).T
    return stats.norm.cdf(normal)


RESPONSES = [
    lambda X: np.exp(X[:, 0] - X[:, 1]) + X[:, 2] * X[:, 3],
    lambda X: np.sin(3 * X[:, 0]) + 2 * X[:, 1] ** 2 + X[:, 2] / 2,
]
TABLES = list(product(["independent", "correlated", "sum to one"], (40, 200), range(24)))
TAILS = np.array([0.05, 0.2, 0.5])


@cache
def _true_indices(f):
    return saltelli(Problem(ls.Inputs([(0, 1)] * 4), f), 2**15)


def _one_table(index):
    (kind, size, seed), rng = TABLES[index], np.random.default_rng(index)
    f, X = RESPONSES[seed % 2], rows(kind, size, rng)
    model, many = ls.fit_surrogate(ls.Runs(X, f(X))), f(rows(kind, 200_000, rng))
    limits = np.quantile(many, 1 - TAILS)
    ends = np.array([ls.probability(model, partial(np.less, limit)).interval for limit in limits])
    low, high = ls.propagate(model).quantile_interval(1 - TAILS).T
    found = {
        "inputs": kind,
        "rows": size,
        "probabilities covered": np.mean((ends[:, 0] <= TAILS) & (ends[:, 1] >= TAILS)),
        "probability width": np.mean(np.diff(ends)),
        "quantiles covered": np.mean((low <= limits) & (limits <= high)),
        "quantile width": np.mean(high - low) / many.std(),
    }
    if kind == "independent":
        s, truth = ls.sobol_indices(model), _true_indices(f)
        low, high = np.moveaxis([s.first_order_interval, s.total_order_interval], -1, 0)
        found["indices covered"] = ((low <= truth) & (truth <= high))[truth > 0.02].mean()
        found["index width"] = (high - low)[truth > 0.02].mean()
    return found


def plain_tables():
    """Means over 24 tables each. A quantile's width is in the output's standard deviations."""
    return over_draws(_one_table, len(TABLES)).groupby(["inputs", "rows"], sort=False).mean()


STUDIES = [categories, plain_tables]
