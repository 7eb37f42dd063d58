"""How good are the indices, active subspaces and level sets of a surrogate?"""

from functools import cache, partial

import numpy as np
import pandas as pd
import surrogate_study
from draws import over_draws
from scipy import stats
from standard_functions import published

import lsir_nb as ls

# Chosen before any tuning. Sobol and Levitan's, Bratley's and Saltelli's have closed forms.
SMOOTH = {
    "Borehole": partial(published, "Borehole", input_id="Morris1993"),
    **{name: partial(published, name) for name in ("DetteExp", "DetteCurved", "Dette8D")},
    **{name: partial(published, name) for name in ("UndampedOscillator", "LimNonPoly")},
    "SobolLevitan": partial(published, "SobolLevitan", input_dimension=5),
    "Rosenbrock": partial(published, "Rosenbrock", input_dimension=3),
    "BratleyD": partial(published, "BratleyD", input_dimension=4),
    "SaltelliLinear": partial(published, "SaltelliLinear", input_dimension=6),
}
ROUGH = {
    "SobolG": partial(published, "SobolG", input_dimension=6),
    "BratleyA": partial(published, "BratleyA", input_dimension=3),
    "GenzContinuous": partial(published, "GenzContinuous", input_dimension=4),
}
FUNCTIONS = SMOOTH | ROUGH
NOISE, DRAWS = 0.2, 2  # the noise is in standard deviations
KINDS = {"smooth": SMOOTH, "rough": ROUGH, "noisy": dict(list(SMOOTH.items())[:4])}


def saltelli(problem, size, seed=0):
    """SciPy's first-order and total indices, from size (m + 2) runs of the function itself."""
    marginals = problem.inputs._marginals
    found = stats.sobol_indices(
        func=lambda U: problem.f(np.array([m.quantile(u) for m, u in zip(marginals, U)]).T),
        n=size,
        dists=[stats.uniform()] * len(marginals),
        rng=seed,
    )
    return np.array([found.first_order, found.total_order])


@cache
def truth(name):
    problem = FUNCTIONS[name]()
    return problem, saltelli(problem, 2**16), problem.f(problem.inputs.sobol(2**18, rng=7).nodes)


def runs_needed(name, error):
    """The fewest runs from which Saltelli's design does as well, in the median of five draws."""
    problem, indices, _ = truth(name)
    for size in 2 ** np.arange(3, 14):
        misses = [abs(saltelli(problem, size, seed) - indices)[1].max() for seed in range(1, 6)]
        if np.median(misses) <= error:
            break
    return size * (len(problem.inputs) + 2)


def one_case(cases, index):
    kind, name, per_input, seed = cases[index]
    (problem, indices, many), rng = truth(name), np.random.default_rng(seed)
    rule, sigma = (
        problem.inputs.sobol(per_input * indices.shape[1], seed),
        many.std() * NOISE * (kind == "noisy"),
    )
    y = problem.f(rule.nodes) + sigma * rng.standard_normal(rule.size)
    error = abs(ls.sobol_indices(rule.attach(y)).total_order - indices[1]).max()
    is_compared = (kind, per_input, seed) == ("smooth", 16, 0)
    return {
        "kind": kind,
        "function": name,
        "runs per input": per_input,
        "runs": rule.size,
        "total index error": error,
        "Saltelli runs": runs_needed(name, error) if is_compared else np.nan,
    }


def decisions():
    cases = [
        (kind, name, per_input, seed)
        for kind, functions in KINDS.items()
        for name in functions
        for per_input in (5, 16)
        for seed in range(DRAWS)
    ]
    return over_draws(partial(one_case, cases), len(cases)).set_index("kind")


def _one_level_set(index):
    name = list(SMOOTH)[index]
    problem, _, many = truth(name)
    X, value = problem.inputs.sobol(2**18, rng=7).nodes, np.quantile(many, 0.7)
    runs = problem.inputs.sobol(16 * X.shape[1]).evaluate(problem.f)
    ours, theirs = ls.sample_level_set(runs, value, 1000), X[np.argsort(abs(many - value))[:4000]]
    return {
        "function": name,
        "miss": np.median(abs(problem.f(ours) - value)) / many.std(),
        "mean error": np.max(abs(ours.mean(axis=0) - theirs.mean(axis=0)) / X.std(axis=0)),
    }


def level_sets():
    return over_draws(_one_level_set, len(SMOOTH)).set_index("function")


def _one_airfoil(index):
    output, seed = ("Lift", "Drag")[index % 2], index // 2
    X, y, *_ = surrogate_study.split("naca0012.txt", output, 200, seed)
    G = pd.read_csv(surrogate_study.DATA / "naca0012.txt").filter(like=f"d{output.lower()}")
    exact, runs = np.linalg.svd(G, full_matrices=False)[2][0], ls.Runs(X, y)
    found = (method(runs).directions[:, 0] for method in (ls.active_subspace, ls.lsir))
    angles = np.degrees(np.arcsin([ls.subspace_distance(each, exact) for each in found]))
    return {"output": output, "active subspace": angles[0], "LSIR": angles[1]}


def airfoil_directions():
    """Degrees from the direction of the solver's own gradients; the median of three splits."""
    if surrogate_study.DATA.is_dir():
        return over_draws(_one_airfoil, 6).groupby("output").median()
    return None


STUDIES = [decisions, level_sets, airfoil_directions]
