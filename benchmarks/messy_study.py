"""Do the intervals hold on runs with floors, jumps, failures, outliers and uneven noise?

Each study is drawn from its seed alone. The seeds from TUNING_SEED on were used in tuning, and
those from zero were not.
"""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from draws import over_draws
from scipy.special import ndtr
from scipy.stats import qmc

import lsir_nb as ls

OUTPUTS = "floor", "jump", "failed region", "outliers", "uneven noise", "heavy tail"
SETTINGS = "plain table", "narrowed", "widened"
KINDS = "clean", *OUTPUTS, *SETTINGS, "mixed"
PER_KIND, TUNING_SEED = 30, 1100 * len(KINDS)
TAILS, MATTERS = (0.2, 0.04), 0.02


def unit_points(m, power, seed=0):
    return qmc.Sobol(m, rng=seed).random_base2(power)


def random_ridge(rng, m):
    """A standardised combination of one to three of the inputs."""
    weights = rng.normal(size=m) * (rng.permutation(m) < rng.integers(1, 4))
    return lambda X: (X - 0.5) @ weights * np.sqrt(12) / np.linalg.norm(weights)


def smooth_function(rng, m):
    """A trend, a wave, a product and an exponential; with mean 0 and deviation 1 on the cube."""
    slopes, sizes = rng.normal(size=m) * 0.6 ** rng.permutation(m), rng.uniform(0, 0.6, 3)
    (s, t, u, v), phase = (random_ridge(rng, m) for _ in range(4)), rng.uniform(0, 2 * np.pi)

    def raw(X):
        parts = np.sin(1.2 * s(X) + phase), 0.6 * t(X) * u(X), np.exp(0.6 * v(X))
        return 3 * X @ slopes + sizes @ np.array(parts)

    values = raw(unit_points(m, 12))
    mean, deviation = values.mean(), values.std()
    return lambda X: (raw(X) - mean) / deviation


class Study(NamedTuple):
    """Runs of `mean` plus `noise`, which fail where `fails`, and the box that is asked about."""

    features: set[str]
    m: int
    size: int
    mean: Callable
    noise: Callable
    fails: Callable
    box: np.ndarray


def draw_study(seed):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    features = {rng.choice(OUTPUTS), rng.choice(SETTINGS)} if kind == "mixed" else {kind}
    m = int(rng.integers(3, 7))
    size, f, ridge = m * int(rng.integers(10, 31)), smooth_function(rng, m), random_ridge(rng, m)
    floor = np.quantile(f(unit_points(m, 12)), rng.uniform(0.2, 0.85))
    edge, height, power = rng.uniform(-0.8, 0.8), rng.uniform(1, 3), rng.uniform(0.8, 1.3)
    cliff, loudest = rng.uniform(0.6, 1.3), rng.uniform(0.2, 0.8)
    means = {
        "floor": lambda X: np.maximum(f(X) - floor, 0),
        "jump": lambda X: f(X) + height * (ridge(X) > edge),
        "heavy tail": lambda X: np.exp(power * f(X)) + 0.5 * ridge(X),
    }
    box, changed = np.tile([0.0, 1.0], (m, 1)), rng.permutation(m)[: rng.integers(1, m + 1)]
    if "narrowed" in features:
        widths = rng.uniform(0.1, 0.6, len(changed))
        lows = rng.uniform(0, 1 - widths)
        box[changed] = np.c_[lows, lows + widths]
    if "widened" in features:
        box[changed] += rng.uniform(0, 0.25, (len(changed), 2)) * [-1, 1]
    return Study(
        features,
        m,
        size,
        next((means[each] for each in features if each in means), f),
        lambda X: ("uneven noise" in features) * loudest * 20 ** (ndtr(ridge(X)) - 1),
        lambda X: ("failed region" in features) & (ridge(X) > cliff),
        box,
    )


def runs_of(study, rng):
    inputs, seed = ls.Inputs([(0, 1)] * study.m), int(rng.integers(2**31))
    is_table = "plain table" in study.features
    rule = (inputs.monte_carlo if is_table else inputs.sobol)(study.size, seed)
    X = rule.nodes
    y = study.mean(X) + study.noise(X) * rng.standard_normal(len(X))
    if "outliers" in study.features:
        rows = rng.permutation(len(y))[: rng.integers(1, 4)]
        y[rows] += 6 * y.std() * rng.choice([-1, 1], len(rows))
    if not study.fails(X).any():
        return ls.Runs(X, y) if is_table else rule.attach(y)
    try:
        return rule.evaluate(lambda _: np.where(study.fails(X), np.nan, y))
    except ls.EvaluationError as error:
        return error.drop()


def true_indices(study):
    """First-order and total indices over the whole box, by Jansen's formulas."""
    low, width = study.box[:, 0], np.diff(study.box)[:, 0]
    A, B = (low + width * U for U in np.hsplit(unit_points(2 * study.m, 16), 2))
    at_A, at_B = study.mean(A), study.mean(B)
    mixed = np.array([study.mean(np.where(mask, B, A)) for mask in np.eye(study.m, dtype=bool)])
    if not (variance := np.var([at_A, at_B])):
        return np.zeros((2, study.m))
    first, total = (np.mean((mixed - y) ** 2, axis=1) / 2 / variance for y in (at_B, at_A))
    return np.array([1 - first, total])


def true_events(study, rng):
    """Thresholds, and the chance that a successful run exceeds each."""
    X = study.box[:, 0] + np.diff(study.box)[:, 0] * unit_points(study.m, 18)
    y = (study.mean(X) + study.noise(X) * rng.standard_normal(len(X)))[~study.fails(X)]
    if not len(y):
        return []
    limits = np.quantile(y, 1 - np.array(TAILS))
    if "floor" in study.features:
        limits[0] = 0
    return [(limit, np.mean(y > limit)) for limit in limits]


def warned(call, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ls.LSIRWarning)
        return call(*arguments), any(each.category is not RuntimeWarning for each in caught)


def one_study(seed):
    """A row for each interval."""
    study, rng = draw_study(seed), np.random.default_rng([seed, 1])
    model, is_doubted = warned(ls.fit_surrogate, runs_of(study, rng))
    is_other = study.features & {"narrowed", "widened"}
    asked = ls.Inputs(list(map(tuple, study.box))) if is_other else None
    (s, is_warned), truth = warned(ls.sobol_indices, model, asked), true_indices(study)
    ends = np.array([s.first_order_interval, s.total_order_interval])[truth > MATTERS]
    rows = [("index", x, *pair, is_warned) for x, pair in zip(truth[truth > MATTERS], ends)]
    for limit, chance in true_events(study, rng):
        p, is_warned = warned(ls.probability, model, partial(np.less, limit), asked)
        rows.append(("probability", chance, *p.interval, is_warned))
    table = pd.DataFrame(rows, columns=["answer", "truth", "low", "high", "warned"])
    return table.assign(seed=seed, kind=KINDS[seed % len(KINDS)], warned=table.warned | is_doubted)


def _one(first, index):
    return {"table": one_study(first + index)}


def sweep(first, per_kind):
    return pd.concat(over_draws(partial(_one, first), per_kind * len(KINDS))["table"].tolist())


def summarize(table):
    miss, width = (
        np.maximum(table.low - table.truth, table.truth - table.high),
        table.high - table.low,
    )
    table = table.assign(missed=miss > 0, far=miss > width, width=width)

    def summary(part):
        quiet = part[~part.warned]
        return {
            "studies": part.seed.nunique(),
            "intervals": len(part),
            "missed": part.missed.mean(),
            "warned": part.groupby("seed").warned.any().mean(),
            "missed unwarned": quiet.missed.mean(),
            "far unwarned": quiet.far.mean(),
            "index width": part.width[part.answer == "index"].median(),
            "probability width": part.width[part.answer == "probability"].median(),
        }

    parts = {kind: table[table.kind == kind] for kind in KINDS} | {"all": table}
    return pd.DataFrame({kind: summary(part) for kind, part in parts.items()}).T.rename_axis("kind")


def messy_runs():
    return summarize(sweep(0, PER_KIND))


def _uneven(first, index):
    """Coverage and width in the quarters of the box where the noise is greatest and least."""
    study = draw_study(seed := first + index * len(KINDS) + KINDS.index("uneven noise"))
    rng, X = np.random.default_rng([seed, 2]), unit_points(study.m, 12, seed)
    model, _ = warned(ls.fit_surrogate, runs_of(study._replace(size=200), rng))
    (low, high), _ = warned(model.interval, X)
    y = study.mean(X) + study.noise(X) * rng.standard_normal(len(X))
    quiet, *_, noisy = np.split(study.noise(X).argsort(), 4)
    is_inside = (low <= y) & (y <= high)
    return {
        "coverage": is_inside.mean(),
        "coverage, noisiest quarter": is_inside[noisy].mean(),
        "coverage, quietest quarter": is_inside[quiet].mean(),
        "width, quietest ÷ noisiest": (high - low)[quiet].mean() / (high - low)[noisy].mean(),
    }


def uneven_noise(first=0):
    found = over_draws(partial(_uneven, first), PER_KIND)
    return found.agg(["mean", "min", "max"]).T.rename_axis("200 runs, noise varying twentyfold")


def _factorial(first, index):
    """A full factorial table with two to five levels, and predictions between them."""
    rng, count = np.random.default_rng([first + index, 4]), 2 + index % 4
    m = 5 if count == 2 else 3
    X, f = np.array(list(product(np.linspace(0, 1, count), repeat=m))), smooth_function(rng, m)
    model, _ = warned(ls.fit_surrogate, ls.Runs(X, f(X)))
    (low, high), is_warned = warned(model.interval, new := unit_points(m, 10))
    error = np.sqrt(np.mean(((low + high) / 2 - f(new)) ** 2))
    return {
        "levels": count,
        "error": error,
        "coverage": np.mean((low <= f(new)) & (f(new) <= high)),
        "warned": is_warned,
        "warned, error under 0.1": is_warned and error < 0.1,
        "not warned, error over 0.25": not is_warned and error > 0.25,
    }


def factorial_tables(first=0):
    return over_draws(partial(_factorial, first), 80).groupby("levels").mean()


def steep_function(rng, m, kind):
    """A smooth function with a few outputs far above the rest."""
    ridge, f, size = random_ridge(rng, m), smooth_function(rng, m), rng.uniform(1, 2)
    centre, weights = rng.random(m), rng.dirichlet(np.ones(m)) * m
    return [
        lambda X: np.exp(size * ridge(X)) + f(X),
        lambda X: (1 + size * X @ weights / m) ** -(m + 1.0),  # Genz's corner peak
        lambda X: 1 / (0.02 * size + (X - centre) ** 2 @ weights / m),
        lambda X: X.prod(axis=1) ** size,
        lambda X: 3 - np.exp(size * f(X)),
    ][kind % 5]


def _named(first, index):
    rng = np.random.default_rng([first + index, 3])
    m = int(rng.integers(3, 7))
    rule = ls.Inputs([(0, 1)] * m).sobol(m * int(rng.integers(10, 31)), first + index)
    y = smooth_function(rng, m)(rule.nodes) + rng.choice([0, 0.1]) * rng.normal(size=rule.size)
    rows = rng.permutation(len(y))[: rng.integers(1, 4)]
    y[rows] += 6 * y.std() * rng.choice([-1, 1], len(rows))
    wild, steep = (
        set(warned(ls.fit_surrogate, rule.attach(each))[0].outliers)
        for each in (y, steep_function(rng, m, index)(rule.nodes))
    )
    return {
        "smooth, with outliers: all are named": wild >= set(rows),
        "smooth, with outliers: another is named": bool(wild - set(rows)),
        "steep, with none: one is named": bool(steep),
    }


def outliers(first=0, count=100):
    found = over_draws(partial(_named, first), count)
    return found.mean().rename_axis("studies").to_frame("fraction")


STUDIES = [messy_runs, uneven_noise, factorial_tables, outliers]
