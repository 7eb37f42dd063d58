"""How good are the automatic k, the error estimate, the dimension and the intervals?

`make study` runs all of it; give the names of studies to run only those. Each table is saved
in nbs/results, from where the accuracy guide reads it.
"""

import sys
import warnings
from functools import partial
from pathlib import Path

import calibration_study
import crossed_study
import decision_study
import directional_study
import emulation_study
import experiment_study
import few_runs_study
import field_study
import formula_study
import fuzz_study
import input_study
import interval_study
import kill_study
import many_inputs_study
import messy_study
import numpy as np
import pandas as pd
import report_study
import ridge_study
import surrogate_study
import table_study
from draws import over_draws
from standard_functions import HELD_OUT, MOMENTS, TUNING, reference, rules

import lsir_nb as ls
from lsir_nb.data.runs import dataset_of
from lsir_nb.engine.sweeps import sweep
from lsir_nb.inverse.reduction import estimate_of
from lsir_nb.inverse.transforms import apply_transform
from lsir_nb.utils.linalg import frobenius


def judge(runs, method, truth, advice=1e-12):
    """The automatic k's error beside the best k's, and beside its own estimate.

    No error counts as smaller than `advice`, the uncertainty of the truth itself, and that much of
    it is not held against the estimate.
    """
    result = method(runs)
    shaped = apply_transform(dataset_of(runs), result.transform)[0]
    every_k = sweep(shaped, range(2, 49), MOMENTS[method], approximate=True).matrices
    error, best = (max(frobenius(C - truth).min(), advice) for C in (result.matrix, every_k))
    estimate = estimate_of(result).error  # r.error, before it is divided by the size of the matrix
    return {
        "within 10x of best k": error <= 10 * best,
        "error <= 10 r.error": error <= 10 * estimate + advice,
        "r.error <= 100 error": estimate <= 100 * error,
        "at the floor": error == advice,
    }


def _judged(index):
    name, make = [*(TUNING | HELD_OUT).items()][index]
    problem, truths, cases = make(), reference(name), []
    for rule in rules(problem.inputs):
        runs, group = rule.evaluate(problem.f), "tuning" if name in TUNING else "held out"
        for method in MOMENTS:
            cases.append(
                {"functions": group, "rule": rule.kind, **judge(runs, method, *truths[method])}
            )
    return {"cases": cases}


def automatic_k():
    table = pd.DataFrame(over_draws(_judged, len(TUNING | HELD_OUT))["cases"].sum())
    both = pd.concat([table, table.assign(rule="all")]).groupby(["functions", "rule"], sort=False)
    return both.mean().round(3).assign(cases=both.size())


def normal(rng, x):
    return rng.standard_normal(len(x[0]))


BY_MEAN, BY_COVARIANCE = (ls.lsir, ls.sir), (ls.lsave, ls.save)
# The methods that suit each model, its dimension, and the model of the columns x.
NOISY_MODELS = {
    "x1(x1 + x2 + 1) + 0.5e": (
        BY_MEAN,
        2,
        lambda x, r: x[0] * (x[0] + x[1] + 1) + 0.5 * normal(r, x),
    ),
    "x1/(0.5 + (x2 + 1.5)^2) + 0.5e": (
        BY_MEAN,
        2,
        lambda x, r: x[0] / (0.5 + (x[1] + 1.5) ** 2) + 0.5 * normal(r, x),
    ),
    "exp(2 x1) + 0.1e": (BY_MEAN, 1, lambda x, r: np.exp(2 * x[0]) + 0.1 * normal(r, x)),
    "x1 + 0.3 Cauchy": (BY_MEAN, 1, lambda x, r: x[0] + 0.3 * r.standard_cauchy(len(x[0]))),
    "x1^2 + 0.3e": (BY_COVARIANCE, 1, lambda x, r: x[0] ** 2 + 0.3 * normal(r, x)),
    "2 x1 + x2^2 + 0.3e": (
        BY_COVARIANCE,
        2,
        lambda x, r: 2 * x[0] + x[1] ** 2 + 0.3 * normal(r, x),
    ),
}


def samples(model, draws, rows, inputs, seed):
    rng = np.random.default_rng(seed)
    for _ in range(draws):
        X = rng.standard_normal((rows, inputs))
        yield ls.Runs(X, model(X.T, rng))


def noisy_models(draws=400, seed=0):
    """Mean subspace distance with defaults, and with the best of 5, 10 and 20 slices."""
    table = {}
    for name, ((smooth, sliced), d, model) in NOISY_MODELS.items():
        distances = [
            [
                ls.subspace_distance(result.directions[:, :d], np.eye(10, d))
                for result in (smooth(runs), *(sliced(runs, count) for count in (5, 10, 20)))
            ]
            for runs in samples(model, draws, 400, 10, seed)
        ]
        ours, *theirs = np.mean(distances, axis=0)
        table[name] = {"defaults": ours, "best slicing": min(theirs), "ratio": ours / min(theirs)}
    return pd.DataFrame(table).T.round(3)


# For the first-order methods and for the second-order ones: models of dimension 0, 1 and 2.
CLEAR_MODELS = {
    (ls.sir, ls.lsir): [
        lambda x, r: normal(r, x),
        lambda x, r: x[0] + x[1] + 0.5 * normal(r, x),
        NOISY_MODELS["x1/(0.5 + (x2 + 1.5)^2) + 0.5e"][2],
    ],
    (ls.save, ls.lsave): [
        lambda x, r: normal(r, x),
        NOISY_MODELS["x1^2 + 0.3e"][2],
        NOISY_MODELS["2 x1 + x2^2 + 0.3e"][2],
    ],
}


def _sample(model, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((800, 6))
    return ls.Runs(X, model(X.T, rng))


def _dimensions_right(seed):
    return {
        (method.__name__, f"d = {d}"): ls.select_dimension(runs, method, rng=seed).dimension == d
        for methods, models in CLEAR_MODELS.items()
        for d, runs in enumerate(_sample(model, seed) for model in models)
        for method in methods
    }


def dimension(draws=100):
    """How often the dimension is right, with 800 rows of 6 inputs."""
    return pd.Series(over_draws(_dimensions_right, draws).mean().to_dict()).unstack()


def _covered(method, seed):
    truth = np.array([3, -2, 1, 1, 1, 0]) / 4
    runs = _sample(lambda x, r: np.sinh(truth @ x) + 0.5 * normal(r, x), seed)
    low, high = ls.bootstrap(runs, method, rng=seed).directions
    return dict(zip(runs.names, (low[:, 0] <= truth) & (truth <= high[:, 0])))


def coverage(draws=100, methods=(ls.lsir, ls.lsave, ls.sir, ls.save)):
    """How often 95% intervals hold each entry of the leading direction, with 800 rows."""
    fractions = {m.__name__: over_draws(partial(_covered, m), draws).mean() for m in methods}
    table = pd.DataFrame(fractions).T
    return table.assign(all=table.mean(axis=1)).round(3)


STUDIES = [automatic_k, noisy_models, dimension, coverage, *ridge_study.STUDIES]
STUDIES += surrogate_study.STUDIES + decision_study.STUDIES + messy_study.STUDIES
STUDIES += [*crossed_study.STUDIES, *report_study.STUDIES]
STUDIES += many_inputs_study.STUDIES + formula_study.STUDIES
STUDIES += few_runs_study.STUDIES + calibration_study.STUDIES + experiment_study.STUDIES
STUDIES += field_study.STUDIES
STUDIES += input_study.STUDIES + interval_study.STUDIES + directional_study.STUDIES
STUDIES += emulation_study.STUDIES + table_study.STUDIES + kill_study.STUDIES + fuzz_study.STUDIES
RESULTS = Path(__file__).resolve().parents[1] / "nbs" / "results"

if __name__ == "__main__":
    warnings.simplefilter("ignore", ls.LSIRWarning)
    for study in STUDIES:
        if study.__name__ in sys.argv or len(sys.argv) == 1:
            if (table := study()) is None:
                print(f"\n{study.__name__} was skipped: its data are not beside this checkout.")
                continue
            print(f"\n{study.__name__}\n{table.to_string()}", flush=True)
            table.to_csv(RESULTS / f"{study.__name__}.csv", float_format="%.4g")
