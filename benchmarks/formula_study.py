"""How accurate is a short formula, beside a stepwise quadratic, and how honest is its error?

The ten models of HELD_OUT were chosen before the search was tuned. Each gets one more input, which
is idle.
"""

from functools import partial
from itertools import combinations_with_replacement

import numpy as np
import solvers
import uqtestfuns
from draws import over_draws
from scipy import stats
from surrogate_study import judge, relative_rmse

import lsir_nb as ls

DRAWS, TESTED, COEFFICIENTS, RUNS_PER_INPUT = 5, 2000, 20, 10


def published(name, **options):
    """A function from UQTestFuns, of uniform inputs that span 99.8% of each of its own."""
    function = getattr(uqtestfuns, name)(**options)
    ranges = {
        each.name: (each.lower, each.upper)
        if each.distribution == "uniform"
        else tuple(each.icdf(np.array([0.001, 0.999])))
        for each in function.prob_input.marginals
    }
    return ranges, function


def friction(X):
    """The pressure drop in a rough pipe, by Colebrook's equation."""
    density, speed, diameter, viscosity, roughness, length = X.T
    reynolds, root = density * speed * diameter / viscosity, 7.0
    for _ in range(30):
        root = -2 * np.log10(roughness / diameter / 3.7 + 2.51 * root / reynolds)
    return length / diameter * density * speed**2 / 2 / root**2


def exchanger(X):
    """The outlet temperature of a counterflow heat exchanger."""
    hot, cold, conductance, hot_inlet, cold_inlet = X.T
    decay = np.exp(-conductance * (1 / hot - 1 / cold))
    return hot_inlet - (1 - decay) / (1 - hot / cold * decay) * (hot_inlet - cold_inlet)


def fin(X):
    """The heat that leaves a pin fin."""
    h, k, diameter, length, excess = X.T
    m = np.sqrt(4 * h / k / diameter)
    return np.pi / 4 * diameter**2 * k * m * excess * np.tanh(m * length)


def reactor(X):
    """The conversion in two stirred tanks in series."""
    rate, energy, temperature, volume, flow = X.T
    damkohler = rate * np.exp(-energy * (1 / temperature - 1 / 350)) * volume / flow
    return 1 - 1 / (1 + damkohler) ** 2


def column(X):
    """The greatest stress in an eccentrically loaded column, by the secant formula."""
    load, offset, length, modulus, radius = X.T
    area = np.pi * radius**2
    angle = length / radius * np.sqrt(load / area / modulus)
    return load / area * (1 + 4 * offset / radius / np.cos(angle))


def glide(X):
    """The range of an aircraft, by Breguet's equation with a parabolic drag polar."""
    speed, consumption, lift, drag, aspect, fuel = X.T
    return speed / consumption * lift / (drag + lift**2 / 2.5 / aspect) * -np.log(1 - fuel)


def ranged(f, **ranges):
    return lambda: (ranges, f)


def rectifier():
    ranges = dict(zip(solvers.RECTIFIER.names, [(2, 6), (1, 20), (5e-4, 8e-3), (2e-6, 2e-5)]))
    return ranges | {"load": (50, 500)}, partial(solvers.rectifier, steps=100)


TUNING = {
    **{name: partial(published, name) for name in ("Piston", "OTLCircuit", "Friedman6D")},
    **{name: partial(published, name) for name in ("DetteCurved", "RSSpeedReducerShaft", "Sulfur")},
    "fin": ranged(
        fin, h=(10, 100), k=(20, 400), diameter=(2e-3, 1e-2), length=(0.02, 0.1), excess=(20, 80)
    ),
    "aircraft": ranged(
        glide,
        speed=(200, 260),
        consumption=(1.4e-4, 2e-4),
        lift=(0.3, 0.9),
        drag=(0.015, 0.03),
        aspect=(6, 12),
        fuel=(0.15, 0.45),
    ),
}
HELD_OUT = {
    "borehole": partial(published, "Borehole", input_id="Morris1993"),
    "wing weight": partial(published, "WingWeight"),
    "flood": partial(published, "Flood"),
    "oscillator": partial(published, "UndampedOscillator"),
    "robot arm": partial(published, "RobotArm"),
    "pipe": ranged(
        friction,
        density=(700, 1100),
        speed=(0.5, 4),
        diameter=(0.03, 0.15),
        viscosity=(3e-4, 2e-3),
        roughness=(1e-5, 5e-4),
        length=(20, 60),
    ),
    "heat exchanger": ranged(
        exchanger,
        hot=(500, 1500),
        cold=(1600, 4000),
        conductance=(300, 3000),
        hot_inlet=(350, 420),
        cold_inlet=(280, 300),
    ),
    "reactor": ranged(
        reactor,
        rate=(0.2, 1),
        energy=(4000, 8000),
        temperature=(320, 380),
        volume=(1, 3),
        flow=(0.5, 2),
    ),
    "column": ranged(
        column,
        load=(2e4, 6e4),
        offset=(1e-3, 1e-2),
        length=(0.6, 1.2),
        modulus=(1.8e11, 2.2e11),
        radius=(0.018, 0.028),
    ),
    "rectifier (ngspice)": rectifier,
}


def stepwise_quadratic(X, y, count):
    """Forward selection of `count` terms of a quadratic in the centred inputs."""
    mean, deviation = X.mean(axis=0), X.std(axis=0)

    def terms(X):
        Z = np.column_stack([np.ones(len(X)), (X - mean) / deviation])
        return np.column_stack([a * b for a, b in combinations_with_replacement(Z.T, 2)])

    def left(columns):
        return np.linalg.norm(y - A[:, columns] @ np.linalg.lstsq(A[:, columns], y)[0])

    A, chosen = terms(X), [0]
    while len(chosen) < min(count, A.shape[1]):
        others = (j for j in range(A.shape[1]) if j not in chosen)
        chosen.append(min(others, key=lambda j: left([*chosen, j])))
    coefficients = np.linalg.lstsq(A[:, chosen], y)[0]
    return lambda X: terms(X)[:, chosen] @ coefficients


def draw(make, seed, noise=0.0):
    """Runs of a model with an idle input, and new ones."""
    ranges, f = make()
    inputs = ls.Inputs(ranges | {"idle": (1, 2)})
    rule = inputs.latin_hypercube(RUNS_PER_INPUT * len(ranges), seed)
    new = inputs.monte_carlo(TESTED, 99).nodes
    y, truth = f(rule.nodes[:, :-1]), f(new[:, :-1])
    errors = stats.norm(0, noise * truth.std() + 1e-300).rvs(len(y) + TESTED, random_state=seed)
    return rule.attach(y + errors[: len(y)]), new, truth + errors[len(y) :]


def score(model, new, truth):
    formula, runs = ls.fit_formula(model, COEFFICIENTS), model.runs
    quadratic = stepwise_quadratic(runs.X, runs.y, COEFFICIENTS)
    moved = np.column_stack([new[:, :-1], new[::-1, -1]])
    return judge(formula, new, truth) | {
        "coefficients": formula.coefficients,
        "idle input": not np.array_equal(formula.predict(moved), formula.predict(new)),
        "surrogate": relative_rmse(model.predict(new), truth),
        "quadratic": relative_rmse(quadratic(new), truth),
    }


def _one_fit(cases, index):
    name = list(cases)[index // DRAWS]
    runs, new, truth = draw(cases[name], DRAWS + index % DRAWS)  # earlier draws were seen in tuning
    return {"model": name, "runs": runs.size} | score(ls.fit_surrogate(runs), new, truth)


def _held_out_fit(index):
    return _one_fit(HELD_OUT, index)


def _tuning_fit(index):
    return _one_fit(TUNING, index)


def formulas():
    """A row for each fit."""
    if not solvers.has_ngspice():
        return None
    return over_draws(_held_out_fit, DRAWS * len(HELD_OUT)).set_index("model")


def tuning_formulas():
    return over_draws(_tuning_fit, DRAWS * len(TUNING)).set_index("model")


STUDIES = [formulas, tuning_formulas]
