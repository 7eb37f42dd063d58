"""Do the intervals from `calibrate` hold the true inputs, and does refining narrow them?

The cases named HELD_OUT were chosen before any tuning.
"""

import subprocess
import warnings
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import solvers
from draws import over_draws
from messy_study import smooth_function
from scipy import stats

import lsir_nb as ls


def rectifier(X):
    """The output voltage at 30 times, from ngspice."""
    found = []
    with TemporaryDirectory() as folder:
        for x in X.tolist():
            netlist = solvers.TRANSIENT.format(**dict(zip(solvers.RECTIFIER.names, x)), step=2e-6)
            Path(folder, "r.cir").write_text(netlist)
            subprocess.run(["ngspice", "-b", "r.cir"], cwd=folder, capture_output=True, check=True)
            curve = np.loadtxt(Path(folder, "out.txt")).T
            found.append(np.interp(np.linspace(1e-4, 3e-3, 30), *curve))
    return np.array(found)


def oscillator(X):
    a, b, c, d, e, g = X.T[:, :, None]
    t = np.linspace(0, 3, 40)
    return a * np.exp(-b * t / 4) * np.cos(c * t + d / 3) + e * np.sin(t / g) / 3


def spill(X):
    """Bliznyuk and others' (2008) two spills in a channel, seen at two places and 12 times."""
    mass, diffusion, place, delay = X.T[:, :, None]
    s, t = np.repeat([0.5, 2.5], 12), np.tile(np.linspace(5, 60, 12), 2)

    def plume(s, t):
        return mass / np.sqrt(diffusion * t) * np.exp(-(s**2) / (4 * diffusion * t))

    return plume(s, t) + (t > delay) * plume(s - place, (t - delay).clip(1e-9))


def cantilever(X):
    length, width, depth, load, metal = X.T
    modulus, density = np.array([[200e9, 7850], [110e9, 8500], [70e9, 2700]])[metal.astype(int)].T
    stiffness, line_mass = modulus * width * depth**3 / 12, density * width * depth
    return {
        "sag": load * length**3 / (3 * stiffness) + 9.81 * line_mass * length**4 / (8 * stiffness),
        "stress": 6 * (load * length + 4.905 * line_mass * length**2) / (width * depth**2),
        "frequency": 0.5596 * np.sqrt(stiffness / line_mass) / length**2,
    }


BEAM = {"length": (1, 2), "width": stats.norm(0.05, 0.004), "depth": stats.norm(0.1, 0.01)}
BEAM |= {"load": stats.lognorm(0.3, 0, 1000), "metal": ls.Categorical(["steel", "brass", "alloy"])}
# The inputs, the model, and the number of runs.
HELD_OUT = {
    "rectifier": (solvers.RECTIFIER, rectifier, 48),
    "oscillator": (ls.Inputs([(1, 2)] * 6), oscillator, 60),
    "spill": (ls.Inputs([(7, 13), (0.02, 0.12), (0.01, 3), (30.01, 30.295)]), spill, 42),
    "cantilever": (ls.Inputs(BEAM, {("width", "depth"): 0.6}), cantilever, 48),
}


def dose(X):
    absorption, clearance, volume, lag = X.T[:, :, None]
    t = (np.geomspace(0.5, 24, 25) - lag).clip(0)
    rate = clearance / volume
    return absorption / volume / (absorption - rate) * (np.exp(-rate * t) - np.exp(-absorption * t))


def growth(X, count=30):
    start, rate, capacity, shape, decay, *more = X.T[:, :, None]
    t = np.linspace(0, 1, count)
    rise = (1 + (3 + 20 * start) * np.exp(-(6 + 8 * rate) * t)) ** -(0.6 + shape)
    ripples = sum(0.1 * x * np.sin((3 + 2 * k + x) * t) for k, x in enumerate(more))
    return (1 + capacity) * rise * np.exp(-decay * t) + ripples


def random_outputs(X, count):
    fs = [smooth_function(np.random.default_rng([count, k]), X.shape[1]) for k in range(count + 1)]
    return {f"y{k}": f(X) + np.sin(2 * fs[-1](X) + k) / 2 for k, f in enumerate(fs[:-1])}


DOSE = [stats.loguniform(0.8, 3), stats.loguniform(1, 5), stats.loguniform(10, 30), (0, 0.4)]
TUNING = {
    "dose": (ls.Inputs(DOSE), dose, 36),
    "growth": (ls.Inputs([(0, 1)] * 5), growth, 45),
    "five outputs": (ls.Inputs([(0, 1)] * 4), partial(random_outputs, count=5), 42),
    "one output": (ls.Inputs([stats.norm(0.5, 0.2)] * 3), partial(random_outputs, count=1), 30),
}
MEASUREMENTS, DESIGNS = 20, 4  # each design serves a quarter of the measurements
STAND_IN_RUNS = 600


@cache
def _fitted(name, design, more=0):
    inputs, f, size = (HELD_OUT | TUNING)[name]
    return ls.fit_surrogate(inputs.sobol(size + more, design).evaluate(f))


@cache
def _rmse(name, design):
    """The surrogate's true RMSE: pooled along a curve, and otherwise for each output."""
    inputs, f, _ = (HELD_OUT | TUNING)[name]
    new = inputs.monte_carlo(200, 99).evaluate(f)
    squares = np.mean((_fitted(name, design).predict(new.X) - new.y).reshape(200, -1) ** 2, axis=0)
    return np.sqrt(squares if len(squares) < 9 else np.full(len(squares), squares.mean()))


def _true_model(name):
    """ngspice is too slow to sample, so a surrogate of many more runs stands in for it."""
    f, size = (HELD_OUT | TUNING)[name][1:]
    return _fitted(name, 99, STAND_IN_RUNS - size).predict if f is rectifier else f


def _measure(name, fraction, seed):
    inputs, f, _ = (HELD_OUT | TUNING)[name]
    x = inputs.monte_carlo(MEASUREMENTS, 1000).nodes[seed]
    y = f(x[None])
    y = np.ravel(list(y.values()) if isinstance(y, dict) else y)
    noise = fraction * _rmse(name, seed % DESIGNS)
    return x, y + noise * np.random.default_rng(seed).standard_normal(len(y)), noise


def _judge(name, model, x, observed, noise):
    """The posterior; and for the numeric inputs, its coverage and its width over the prior's."""
    inputs = (HELD_OUT | TUNING)[name][0]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ls.LSIRWarning)
        p = ls.calibrate(model, observed, noise, inputs)
    (low, high), is_numeric = p.interval().T, ~np.isin(inputs.names, list(inputs.levels))
    prior = np.ptp(np.quantile(inputs.sobol(1024).nodes, [0.05, 0.95], axis=0), axis=0)
    return p, {
        "covered": np.mean(((low <= x) & (x <= high))[is_numeric]),
        "width": np.exp(np.log(((high - low) / prior)[is_numeric]).mean()),
        "warned": bool(caught),
    }


def _one(names, index):
    name, seed = names[index // MEASUREMENTS], index % MEASUREMENTS
    rows = []
    for fraction in (1, 0.1):
        measured = _measure(name, fraction, seed)
        found = _judge(name, _fitted(name, seed % DESIGNS), *measured)[1]
        exact = _judge(name, _true_model(name), *measured)[1]
        rows.append({"case": name, "noise": fraction, **found, "true width": exact["width"]})
    return {"rows": rows}


def _summary(table, keys):
    """Means, which for widths are geometric."""
    widths = table.filter(like="width").columns
    table[widths] = np.log(table[widths])
    means = table.groupby(keys, sort=False).mean()
    return means.assign(**{name: np.exp(means[name]) for name in widths})


def calibration(names=tuple(HELD_OUT)):
    """`noise` is in units of the surrogate's RMSE, and widths in those of the prior's interval."""
    if "rectifier" in names and not solvers.has_ngspice():
        return None
    rows = over_draws(partial(_one, names), MEASUREMENTS * len(names))["rows"].sum()
    return _summary(pd.DataFrame(rows), ["case", "noise"])


REFINED = 8  # of the measurements, since each takes a fit of its own


def _refined(names, index):
    name, seed = names[index // REFINED], index % REFINED
    _, f, size = (HELD_OUT | TUNING)[name]
    model, measured = _fitted(name, seed % DESIGNS), _measure(name, 0.1, seed)
    p, first = _judge(name, model, *measured)
    more = ls.suggest_runs(model, size // 3, p.samples).evaluate(f)
    aimed = _judge(name, ls.fit_surrogate(ls.concatenate([model.runs, more])), *measured)[1]
    spread = _judge(name, _fitted(name, seed % DESIGNS, size // 3), *measured)[1]
    widths = {"first": first, "Sobol": spread, "suggested": aimed}
    return {"case": name, "covered": aimed["covered"]} | {
        f"{label} width": each["width"] for label, each in widths.items()
    }


def refined_calibration(names=tuple(HELD_OUT)):
    """A third more runs, with noise a tenth of the RMSE. `covered` is after the suggested ones."""
    if "rectifier" in names and not solvers.has_ngspice():
        return None
    return _summary(over_draws(partial(_refined, names), REFINED * len(names)), "case")


STUDIES = [calibration, refined_calibration]
