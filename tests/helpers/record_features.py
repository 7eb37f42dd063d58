"""Fits and results with categories, bounds, failures, gradients, cheap models and aimed runs.

record_release.py keeps a pickle of each, a dump where it can, and what a user saw of it.
"""

import pickle

import numpy as np
from scipy import stats

import lsir_nb as ls
from lsir_nb.surrogates.ridge.result import kept_runs

ranges = {"a": (0, 1), "b": (0, 1), "c": (1, 3)}
plain = ls.Inputs(ranges)
mixed = ls.Inputs(ranges | {"alloy": ls.Categorical(["tin", "lead", "zinc"], [0.5, 0.3, 0.2])})
correlated = ls.Inputs(ranges | {"c": stats.lognorm(0.3)}, correlation={("a", "b"): 0.6})


def smooth(X):
    return np.exp(X[:, 0] + X[:, 1] / 2) + np.sin(X[:, 2]) / 3


def smooth_gradient(X):
    rise = np.exp(X[:, 0] + X[:, 1] / 2)
    return np.column_stack([rise, rise / 2, np.cos(X[:, 2]) / 3])


def by_alloy(X):
    return smooth(X) * (1 + X[:, 3] / 4)


def curve(X):
    return {"T": np.tanh(np.outer(X[:, 0] + X[:, 1] * X[:, 2], np.linspace(0.1, 1, 8)))}


def failing_runs():
    try:
        plain.sobol(48).evaluate(lambda X: np.where(X[:, 0] > 0.75, np.nan, smooth(X)))
    except ls.EvaluationError as error:
        return error.drop()


def all_runs():
    first = plain.sobol(24).evaluate(smooth)
    aimed = ls.suggest_runs(first, 8, event=lambda y: y > 3.5).evaluate(smooth)
    return {
        "categories": mixed.sobol(48).evaluate(by_alloy),
        "correlated": correlated.sobol(32).evaluate(smooth),
        "failed": failing_runs(),
        "aimed": ls.concatenate([first, aimed]),
        "constant input": ls.Inputs(ranges | {"c": (2, 2)}).sobol(24).evaluate(smooth),
        "logged": plain.sobol(24).evaluate(smooth).log(["c", "y"]),
    }


def all_models(runs):
    rng, few = np.random.default_rng(0), plain.sobol(8).evaluate(smooth)
    X = plain.monte_carlo(120).nodes
    wild = smooth(X[:40]) + 0.01 * rng.standard_normal(40) + 9 * (np.arange(40) == 7)
    cheap = plain.sobol(32, rng=1).evaluate(lambda X: 0.8 * smooth(X) + X[:, 1] / 10)
    levels = np.stack(np.meshgrid([0, 0.5, 1], [0, 0.5, 1], [1, 2, 3]), -1).reshape(-1, 3)
    surrogates = {name: ls.fit_surrogate(each) for name, each in runs.items()} | {
        "floor": ls.fit_surrogate(plain.sobol(40).evaluate(lambda X: (smooth(X) - 2).clip(0))),
        "bounds": ls.fit_surrogate(few, bounds=(1, None)),
        "gradients": ls.fit_surrogate(few, gradients=smooth_gradient(few.X)),
        "cheap runs": ls.fit_surrogate(few, low_fidelity=cheap),
        "uneven noise": ls.fit_surrogate(ls.Runs(X, X[:, 1] + X[:, 0] * rng.normal(0, 0.3, 120))),
        "outlier": ls.fit_surrogate(ls.Runs(X[:40], wild)),
        "few levels": ls.fit_surrogate(ls.Runs(levels, smooth(levels))),
        "curve with categories": ls.fit_surrogate(mixed.sobol(24).evaluate(curve)),
        "estimated inputs": ls.fit_surrogate(
            runs["correlated"], ls.Inputs.from_data(dict(zip("abc", correlated.sobol(64).nodes.T)))
        ),
    }
    fits = {name: ls.fit_ridge(each) for name, each in runs.items()}
    return {f"surrogate {name}": model for name, model in surrogates.items()} | {
        f"ridge fit {name}": fit for name, fit in fits.items()
    }


def all_reductions(runs):
    table, by_level = ls.Runs(runs["correlated"].X, runs["correlated"].y), runs["categories"]
    two = mixed.sobol(96).evaluate(lambda X: {"u": by_alloy(X), "v": X[:, 2]})
    return {
        "ldr": ls.ldr(table),
        "dr": ls.dr(table, 3),
        "lsir with categories": ls.lsir(by_level),
        "lsir with a constant": ls.lsir(runs["constant input"]),
        "joint with categories": ls.joint(two),
        "active subspace with categories": ls.active_subspace(by_level),
    }


def all_analyses(runs, models):
    """What can only be pickled."""
    model, dependent = models["surrogate categories"], models["surrogate correlated"]
    X, y = runs["correlated"].X, runs["correlated"].y
    frame = {name: column for name, column in runs["categories"].table().items() if name != "y"}
    labelled = np.array(list(frame.values()), dtype=object).T
    return {
        "categorical inputs": mixed,
        "correlated inputs": correlated,
        "inputs from data": ls.Inputs.from_data(frame),
        "suggested runs": ls.suggest_runs(model, 4),
        "pairs": ls.sobol_indices(model, second_order=True),
        "groups": ls.sobol_indices(model, groups={"shape": ["a", "b"]}),
        "shapley effects": ls.shapley_effects(dependent),
        "main effects": ls.main_effects(model),
        "distribution": ls.propagate(model),
        "probability": ls.probability(models["surrogate failed"], lambda y: y > 2),
        "posterior": ls.calibrate(model, 2.5, 0.1, size=100),
        "LDR": ls.estimators.LDR(1).fit(X, y),
        "DR": ls.estimators.DR(1, slices=3).fit(X, y),
        "LSIR": ls.estimators.LSIR(1, categories="x4").fit(labelled, runs["categories"].y),
        "cheap function": ls.fit_surrogate(plain.sobol(8).evaluate(smooth), low_fidelity=smooth),
    }


ATTRIBUTES = """names outputs levels size error errors dimension matrix eigenvalues directions
scaled_directions X y weights failed_points notes members outliers nodes first_order total_order
second_order total_order_interval effects mean_interval std std_interval estimate samples
variance_ratios components_ eigenvalues_""".split()


def runs_of(model):
    return model.runs if isinstance(model, ls.Surrogate) else kept_runs(model)


def between_runs(model):
    """Points between the first runs, at the levels that those have, and one far outside."""
    X = runs_of(model).X[:5]
    is_category = np.isin(model.names, list(model.levels))
    points = np.vstack([(X[:4] + X[1:]) / 2, 1.5 * X.max(axis=0)])
    return np.where(is_category, X, points)


def as_plain(value):
    """A value as JSON would give it back."""
    if isinstance(value, dict):
        return {key: as_plain(each) for key, each in value.items()}
    return np.asarray(value).tolist()


def contents(thing, points=None):
    """What a user can see of a thing. A model predicts at `points`, which are kept with it."""
    seen = {name: getattr(thing, name) for name in ATTRIBUTES if hasattr(thing, name)}
    if isinstance(thing, ls.Surrogate | ls.RidgeFit):
        points = between_runs(thing) if points is None else np.array(points)
        seen |= {"points": points, "predicted": thing.predict(points)}
        seen |= {f"interval {level}": thing.interval(points, level) for level in (0.9, 0.99)}
        seen["failure"] = thing.failure_probability(points)
    if isinstance(thing, ls.Surrogate):
        seen["gradient"] = thing.gradient(points)
    if isinstance(thing, ls.Inputs):
        seen["nodes"] = thing.sobol(8).nodes
    if isinstance(thing, ls.MainEffects):
        seen["of each input"] = {name: thing[name][1:] for name in thing.names}
    if isinstance(thing, ls.OutputDistribution):
        seen["quantile"] = [thing.quantile(0.9), *thing.quantile_interval(0.9)]
    return as_plain(seen)


def record_features(folder):
    """Fill the folder, and return what was seen of each thing in it."""
    runs = all_runs()
    models = all_models(runs)
    dumped = {f"runs {name}": each for name, each in runs.items()} | models | all_reductions(runs)
    things = dumped | all_analyses(runs, models)
    folder.mkdir()
    for name, thing in things.items():
        path = folder / name.replace(" ", "_")
        path.with_suffix(".pickle").write_bytes(pickle.dumps(thing))
        if name in dumped:
            ls.dump(thing, path.with_suffix(".lsir"))
    return {name: contents(thing) for name, thing in things.items()}
