"""Record what a release promises: its interface, its numbers, and the files that its users keep.

Run this once, with the released code on the path, and commit the folder that it fills:

    PYTHONPATH=<its checkout> python tests/helpers/record_release.py tests/released/<commit>

tests/test_released.py then holds every later version to that record. Never record a release again.
"""

import argparse
import inspect
import io
import json
import pickle
import sys
import warnings
from contextlib import redirect_stdout, suppress
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path

import numpy as np
from record_features import record_features
from scipy import stats

import lsir_nb as ls
from lsir_nb.cli import main
from lsir_nb.cli.arguments import _parser

MODULES = ["lsir_nb", "lsir_nb.plots", "lsir_nb.estimators", "lsir_nb.problems"]
MODULES += ["lsir_nb.studies", "lsir_nb.paper"]
# A Rule has other members, for the library's own use, which the API reference leaves out.
RULE_MEMBERS = {"nodes", "weights", "points", "masses", "evaluate", "attach"}
PARAMETERS = "span 8 12 NA unif\nchord 1 2 NA unif\nspeed 30 90 NA logunif\n"
DESIGNS = {"sobol": 32, "monte-carlo": 32, "gauss": 4, "clenshaw-curtis": 2, "latin-hypercube": 32}
inputs = ls.Inputs({"span": (8, 12), "chord": (1, 2), "speed": stats.loguniform(30, 90)})
RULES = {
    "sobol": lambda: inputs.sobol(128, rng=5),
    "monte-carlo": lambda: inputs.monte_carlo(128, rng=5),
    "gauss": lambda: inputs.gauss(5),
    "clenshaw-curtis": lambda: inputs.clenshaw_curtis(2),
    "latin-hypercube": lambda: inputs.latin_hypercube(64, rng=5),
}
FIXED_SETTINGS = {
    "lsir": {"k": 4},
    "lsave": {"k": 3, "transform": None},
    "sir": {"slices": 5},
    "save": {"slices": 4},
}


def lift(X):
    return np.sqrt(X[:, 0] * X[:, 1] * X[:, 2])


def stalling(X):
    return np.abs(X[:, 0] / 4 + X[:, 1] - 4.1)


def rippled(X):
    return np.cos(np.hypot(X[:, 0] - 8, 3 * X[:, 1] - 3) * np.log(X[:, 2]) / 2.4)


def half_finished(X):
    return np.where(X[:, 0] < 10, lift(X), np.nan)


def parameters(function):
    """Each parameter's name, kind and default; a default that is a function goes by its name."""
    return [
        [p.name, p.kind.name, getattr(p.default, "__name__", repr(p.default))]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_") and p.name != "self"
    ]


def members(cls):
    """The methods and properties that a class has from this package."""
    bases = [base for base in cls.__mro__ if base.__module__.startswith("lsir_nb")]
    for name in {name for base in bases for name in vars(base)}:
        member = inspect.getattr_static(cls, name)
        if name.startswith("_") or (cls is ls.Rule and name not in RULE_MEMBERS):
            continue
        if isinstance(member, property | cached_property):
            yield name, None
        elif inspect.isroutine(getattr(cls, name)):
            yield name, parameters(getattr(cls, name))


def signatures():
    """Every public name, with its parameters if it can be called."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = None
            with suppress(TypeError, ValueError):  # a module, an instance, or a built-in's child
                found[path] = parameters(value)
            if inspect.isclass(value):
                found |= {f"{path}.{member}": taken for member, taken in members(value)}
    return dict(sorted(found.items()))


def flags():
    """For each command, its options, with their choices and defaults."""
    [commands] = [a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)]
    return {
        command: {
            flag: {"dest": action.dest, "choices": action.choices, "default": str(action.default)}
            for action in parser._actions
            for flag in action.option_strings
        }
        for command, parser in commands.choices.items()
    }


def command(*words):
    with redirect_stdout(io.StringIO()) as printed:
        assert main([str(word) for word in words]) == 0
    return printed.getvalue()


def analysed_design(design, scratch):
    """The JSON of `lsir analyze` for a design file, with the model's outputs beside it."""
    X = np.loadtxt(design, delimiter=",", skiprows=1)[:, :3]
    np.savetxt(scratch, lift(X), header="lift", comments="")
    return json.loads(command("analyze", design, scratch, "--k", 3, "--json"))


def all_runs():
    """Runs of each rule, and tables that are plain, weighted, labelled or of two outputs."""
    runs = {name: make().evaluate(lift) for name, make in RULES.items()}
    X = runs["monte-carlo"].X
    runs["table"] = ls.Runs(X, lift(X))
    runs["counted"] = ls.Runs(X, lift(X), 1 + np.arange(len(X)) % 3)
    runs["weighted"] = ls.Runs(X, lift(X), X[:, 1])
    runs["labelled"] = ls.Runs(X, np.where(lift(X) > 28, "flies", "falls"))
    runs["two outputs"] = ls.Runs(X, {"lift": lift(X), "area": X[:, 0] * X[:, 1]})
    # A distribution that has no name, so that a file must hold the points themselves.
    runs["unnamed"] = ls.Inputs([stats.Uniform(a=1, b=2)] * 3).monte_carlo(64).evaluate(lift)
    return runs


def matrices(runs):
    return {
        name: getattr(ls, name)(runs[0], **settings).matrix.tolist()
        for name, settings in FIXED_SETTINGS.items()
    }


def results(runs):
    """One of each kind of result, by each way in which it can have been made."""
    table, X = runs["table"], runs["table"].X
    steep = inputs.gauss(5).evaluate(lambda X: np.exp(lift(X) / 2))
    return {
        "lsir": ls.lsir(table),
        "lsave on a grid": ls.lsave(runs["gauss"], k=4),
        "smooth map": ls.lsir(steep, k=4),
        "own transform": ls.lsir(table, 4, np.log),
        "sir": ls.sir(table),
        "save": ls.save(table, 4, ddof=1),
        "classes": ls.lsir(runs["labelled"]),
        "permutation": ls.select_dimension(table, test="permutation"),
        "chi2": ls.select_dimension(table, ls.sir, test="chi2"),
        "bootstrap": ls.bootstrap(table, resamples=20),
        **{
            name: getattr(ls.estimators, name)(2).fit(X, table.y)
            for name in ("LSIR", "LSAVE", "SIR", "SAVE")
        },
        "on Sobol points": ls.lsave(runs["sobol"]),
        "between nodes": ls.lsir(inputs.gauss(7).evaluate(lambda X: X[:, 0] + 99 * X[:, 1] ** 2)),
        "phd": ls.phd(table),
        "joint": ls.joint(runs["two outputs"]),
    }


def fits(runs):
    """Results that come from a search, and emulated runs with each kind of emulator."""
    table, X = runs["table"], runs["table"].X
    noise = np.random.default_rng(0).standard_normal(len(X))
    return {
        "fit": ls.fit_ridge(table),
        "fit with a kink": ls.fit_ridge(ls.Runs(X, stalling(X))),
        "fit to noise": ls.fit_ridge(ls.Runs(X, noise)),
        "fit on a grid": ls.fit_ridge(runs["gauss"], 1),
        "bootstrap of a fit": ls.bootstrap(table, ls.fit_ridge, resamples=20, dimension=1),
        "regressor": ls.estimators.RidgeFunctionRegressor().fit(X, table.y + noise),
        "emulated": ls.emulate(inputs.sobol(64).evaluate(rippled)),
        "emulator in logs": ls.emulate(runs["sobol"]).emulator,
        "emulator of a ridge": ls.emulate(inputs.sobol(64).evaluate(stalling)).emulator,
    }


def squared_sine(X):
    return np.sin(X[:, 0] / 2) * (X[:, 1] - 1.5) ** 2 + X[:, 2] / 500


def polar(X):
    """A number, a constant and a curve."""
    curve = np.tanh(np.outer(X[:, 0] / 8 - X[:, 1], np.linspace(0, 2, 12))) + X[:, 2:] / 90
    return {"lift": lift(X), "gravity": np.full(len(X), 9.81), "polar": curve}


def surrogates():
    """Between them they have every kind of member, of scale, of output and of distribution."""
    rng, rule = np.random.default_rng(0), inputs.sobol(32)
    X, wide = inputs.monte_carlo(40).nodes, rng.uniform(-1, 1, (24, 64))
    unnamed = [stats.rv_histogram(([1, 3], [8, 10, 12]))(), (1, 2), (60, 60)]
    tables = {
        "in logs": rule.evaluate(lift),
        "smooth": rule.evaluate(squared_sine),
        "rough": rule.evaluate(rippled),
        "ridge": ls.Runs(X, stalling(X)),
        "noisy": ls.Runs(X, X[:, 0] + rng.standard_normal(40), 1 + np.arange(40) % 2),
        "screened": ls.Runs(wide, np.sin(3 * wide[:, 0]) + wide[:, 1]),
        "sparse": ls.Runs(wide[:12], wide[:12, :3] @ [5, 4, 3] + rng.standard_normal(12)),
        "curve": inputs.sobol(16).evaluate(polar),
        "grid": inputs.gauss(3).evaluate(squared_sine),
        "logged runs": inputs.sobol(16).evaluate(rippled).log(["speed"]),
        "unnamed and fixed": ls.Inputs(unnamed).sobol(16).evaluate(squared_sine),
    }
    found = {name: ls.fit_surrogate(runs) for name, runs in tables.items()}
    found["given inputs"] = ls.fit_surrogate(ls.Runs(X[:16], rippled(X[:16])), inputs)
    return found


def forecast(model):
    """What a surrogate or a ridge fit says at some points, of which the last is far outside."""
    X = model.runs.X if isinstance(model, ls.Surrogate) else inputs.sobol(5).nodes
    points = np.vstack([(X[:4] + X[1:5]) / 2, 1.5 * X.max(axis=0)])
    seen = {"predicted": model.predict(points), "error": model.error}
    seen |= {f"interval {level}": model.interval(points, level) for level in (0.9, 0.99)}
    if isinstance(model, ls.Surrogate):
        seen["gradient"] = model.gradient(points)
    return {name: np.asarray(value).tolist() for name, value in seen.items()} | {
        "text": repr(model)
    }


def record_surrogates(folder, fitted):
    """Surrogates and what is made from them, in pickles and in dumps; and what they say."""
    models = surrogates()
    smooth, runs = models["smooth"], models["smooth"].runs
    made = {
        "indices": ls.sobol_indices(models["curve"]),
        "probability": ls.probability(smooth, lambda y: y > 0.1),
        "active subspace": ls.active_subspace(smooth),
        "regressor": ls.estimators.SurrogateRegressor().fit(runs.X, runs.y),
        "functions": [getattr(ls, name) for name in ls.__all__ if callable(getattr(ls, name))],
    }
    for name, model in models.items():
        ls.dump(model, folder / "dumps" / f"surrogate {name}.lsir".replace(" ", "_"))
    ls.dump(made["active subspace"], folder / "active_subspace.lsir")
    (folder / "surrogates.pickle").write_bytes(pickle.dumps(models))
    (folder / "analyses.pickle").write_bytes(pickle.dumps(made))
    ridges = {name: fit for name, fit in fitted.items() if isinstance(fit, ls.RidgeFit)}
    return {
        "surrogates": {name: forecast(model) for name, model in models.items()},
        "ridge fits": {name: forecast(fit) for name, fit in ridges.items()},
        "printed": {name: repr(made[name]) for name in list(made)[:3]},
        "regressor": np.asarray(made["regressor"].predict(runs.X[:4] * 1.01, True)).tolist(),
    }


def contents(thing):
    """What a user can see of a result, as plain lists and text."""
    points = 1.1 * inputs.sobol(4).nodes
    if isinstance(thing, ls.Runs):
        seen = {"X": thing.X[:8].tolist(), "y": thing.y[:8].tolist(), "size": thing.size}
        result = ls.lsir(thing, 4, None)
        seen |= {"matrix": result.matrix.tolist(), "error": result.error}
        return seen | {"emulator": contents(thing.emulator)}
    if hasattr(thing, "predict"):
        names = "error errors dimension directions scaled_directions components_ size".split()
        seen = {n: np.asarray(getattr(thing, n)).tolist() for n in names if hasattr(thing, n)}
        return seen | {"predicted": thing.predict(points).tolist()}
    if hasattr(thing, "components_"):
        projected = thing.transform(inputs.sobol(4).nodes).tolist()
        return {"projected": projected, "reduction": contents(thing.reduction_)}
    if isinstance(thing, ls.Reduction):
        names = "matrix eigenvalues eigenvectors directions scaled_directions error".split()
        seen = {name: np.asarray(getattr(thing, name)).tolist() for name in names}
        seen["projected"] = thing.project(inputs.sobol(4).nodes, 2).tolist()
        settings = thing.method, thing.names, thing.size, thing.k, thing.slices, thing.transform
        seen["parts"] = {name: contents(part) for name, part in (thing.parts or {}).items()}
        return seen | {"settings": repr(settings)}
    names = "dimension test statistics p_values df threshold".split()
    if isinstance(thing, ls.Bootstrap):
        names = "eigenvalues directions scaled_directions subspace_distance level".split()
    seen = {name: np.asarray(getattr(thing, name)).tolist() for name in names}
    return seen | {"reduction": contents(thing.reduction)}


def record(folder):
    (folder / "parameters.txt").write_text(PARAMETERS)
    analyses, scratch = {}, folder / "lift.csv"
    for rule, size in DESIGNS.items():
        design = folder / f"{rule}.csv"
        command("design", folder / "parameters.txt", "--rule", rule, "--size", size, "-o", design)
        analyses[rule] = analysed_design(design, scratch)
    scratch.unlink()

    RULES["gauss"]().evaluate(lift, store=folder / "finished.store", outputs=["lift"])
    with suppress(ls.EvaluationError):
        RULES["sobol"]().evaluate(half_finished, store=folder / "half.store", outputs=["lift"])
    try:
        # A model that pickle can name. It returns its inputs, and fails at speeds above 80.
        RULES["sobol"]().evaluate(partial(np.interp, xp=[0, 80], fp=[0, 80], right=np.nan))
    except ls.EvaluationError as error:
        (folder / "error.pickle").write_bytes(pickle.dumps(error))

    runs = all_runs()
    found = results(runs) | fits(runs)
    (folder / "dumps").mkdir()
    for name, thing in (runs | found).items():
        if isinstance(thing, ls.Reduction | ls.RidgeFit) or name in runs:
            kind = "runs" if name in runs and thing is runs[name] else "result"
            ls.dump(thing, folder / "dumps" / f"{kind} {name}.lsir".replace(" ", "_"))
    numbers = {
        "points": {name: make().nodes.tolist() for name, make in RULES.items()},
        "weights": {name: make().weights.tolist() for name, make in RULES.items()},
        "matrices": {name: matrices(each) for name, each in runs.items()},
        "results": {name: contents(each) for name, each in found.items()},
        "analyses": analyses,
        "features": record_features(folder / "features"),
    } | record_surrogates(folder, found)
    (folder / "runs.pickle").write_bytes(pickle.dumps(runs))  # now that they hold cached results
    (folder / "results.pickle").write_bytes(pickle.dumps(found))
    (folder / "rules.pickle").write_bytes(
        pickle.dumps([inputs, {n: r() for n, r in RULES.items()}])
    )
    (folder / "numbers.json").write_text(json.dumps(numbers) + "\n")
    interface = {"signatures": signatures(), "flags": flags()}
    lines = [
        f'"{part}": {{\n'
        + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in entries.items())
        + "\n}"
        for part, entries in interface.items()
    ]
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ls.LSIRWarning)
    record(Path(sys.argv[1]))
