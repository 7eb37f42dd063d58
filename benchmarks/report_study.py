"""Whether a report's findings are true, in studies whose truth is known.

Each function is a sum of independent terms, perhaps inside a link or along a curve. The truth
comes from Monte Carlo on the function itself, with none of the library's estimators.
"""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import lsir_nb as ls
from lsir_nb.analysis.findings import findings_of

KINDS = "one few thirty all decaying field interacting curve noisy failing".split()
TIMES = np.linspace(0, 3, 30)


def problem(kind, rng):
    """A function of points in [-1, 1], its inputs' names, and the number of runs."""
    m, size = rng.integers(6, 13), rng.integers(50, 120)
    if kind in ("thirty", "all", "decaying", "field"):
        m = {"thirty": 80, "all": rng.integers(20, 50), "decaying": 40, "field": 37}[kind]
        size = int(m * rng.uniform(1.5, 3))
    active = {"one": 1, "thirty": 30, "all": m, "decaying": m, "field": m}.get(kind, 3)
    slopes = rng.choice([-1, 1], m) * rng.uniform(0.9, 1.1, m) * (np.arange(m) < active)
    slopes *= rng.uniform(0.6, 0.95) ** np.arange(m) if kind in ("decaying", "few") else 1
    slopes /= np.linalg.norm(slopes)
    bend, names = rng.uniform(0, 1), [f"x{j}" for j in range(m)]
    if kind == "field":
        names = ["load", *(f"k[{i},{j}]" for i in range(6) for j in range(6))]
        slopes[0] = rng.uniform(0.2, 1)

    def f(X):
        along = X @ slopes
        if kind == "curve":
            return (2 + X[:, :1]) * np.exp(-(1.5 + X[:, 1:2]) * TIMES) + X[:, 2:3] * TIMES / 6
        if kind == "interacting":
            return along + (1 + 3 * bend) * X[:, 0] * X[:, 1]
        if kind in ("few", "noisy"):
            return along - bend * np.cos(2.5 * X[:, 2])
        return np.exp(bend * along) / bend if bend > 0.5 else np.tanh(along + bend)

    return f, names, size


def true_shares(f, masks, rng, size=20_000):
    """The total and first-order indices of each group, pooled over any columns (Jansen, 1999)."""
    A, B = rng.uniform(-1, 1, (2, size, masks.shape[1]))
    at_A, at_B = f(A), f(B)
    mixed = [f(np.where(mask, B, A)) for mask in masks]
    twice = np.mean((at_A - at_B) ** 2)
    totals = np.array([np.mean((y - at_A) ** 2) for y in mixed]) / twice
    return totals, 1 - np.array([np.mean((y - at_B) ** 2) for y in mixed]) / twice


def true_fraction(Y, along):
    """The fraction of the variance that the means in a hundred slices along a direction explain."""
    slices = Y[np.argsort(along)].reshape(100, len(Y) // 100, -1)
    return slices.mean(axis=1).var(axis=0).sum() / Y.var(axis=0).sum()


def false_claims(found, names, f, noise, works, rng):
    """The names of the findings that the function contradicts."""
    inputs = found.model.names
    masks = np.array([[each.split("[")[0] == name for each in inputs] for name in names])
    totals, alone = true_shares(f, masks, rng)
    shares, (kind, leaders, active) = totals / totals.sum(), found.account
    X = rng.uniform(-1, 1, (20_000, len(inputs)))
    X = X[works(X)][:10_000]
    Y = f(X).reshape(len(X), -1)
    Y = Y + noise * rng.standard_normal(Y.shape)
    claims = {"leaders": all(shares[j] > 0.01 for j in leaders)}
    if kind == "few":
        claims["mostly"] = shares[leaders].sum() > 0.6
        stated, low, high = found.shares[1][:, leaders]
        claims["shares"] = (np.abs(stated - alone[leaders]) < np.maximum(0.1, high - low)).all()
    if kind == "alike":
        claims["alike"] = 3 * shares.min() > shares.max()
    if kind == "many":
        claims["many"] = np.sum(shares > 0.005) > 5 and (bool(leaders) or shares.max() < 0.25)
    if kind == "many" and active:
        cumulative = np.sort(shares)[::-1].cumsum()
        claims["count"] = (
            np.sum(cumulative < 0.75) <= active <= 1.25 * np.sum(cumulative < 0.999) + 1
        )
    for pair in found.pairs:
        claims[f"pair {pair}"] = all((totals - alone)[names.index(name)] > 0.01 for name in pair)
    if kind == "few" and found.interacting < 0.05 and not found.pairs:
        claims["additive"] = (totals - alone).max() < 0.12
    for name, shape in found.shapes.items():
        at = (np.where(np.equal(inputs, name), x, X[:2000]) for x in np.linspace(-1, 1, 9))
        means = np.array([f(each).reshape(2000, -1)[:, shape.column].mean() for each in at])
        if shape.kind in ("rises", "falls"):
            y = means if shape.kind == "rises" else -means
            claims[f"shape {name}"] = (np.maximum.accumulate(y) - y).max() < np.ptp(y) / 3
        elif shape.kind != "unclear":
            turn = {"peaks": means.argmax(), "dips": means.argmin()}.get(shape.kind, 0)
            claims[f"shape {name}"] = 0 < turn < 8
    column = Y.std(axis=0).argmax()
    low, high = found.distribution.quantile([0.05, 0.95]).reshape(-1, 2)[column]
    within = np.mean((low <= Y[:, column]) & (Y[:, column] <= high))
    claims["range"] = abs(within - 0.9) < 3 * np.sqrt(0.09 / found.model.size)  # rows are a sample
    if found.direction:
        along = found.direction.subspace.project(X, 1)[:, 0]
        stated = found.direction.explained[0]
        claims["direction"] = abs(stated - true_fraction(Y, along)) < 0.05 + 0.4 * (1 - stated)
    return [name for name, is_true in claims.items() if not is_true]


def as_read(X, y, names):
    """The runs as they would come from a file, which says nothing of their distribution."""
    outputs = [f"y[{j}]" for j in range(y.shape[1])] if y.ndim > 1 else ["y"]
    with TemporaryDirectory() as folder:
        path = Path(folder, "runs.csv")
        pd.DataFrame(np.c_[X, y], columns=[*names, *outputs]).to_csv(path, index=False)
        return ls.read_runs(path, output="y", drop_failed=True)


def trial(seed):
    """One study: its kind, its error, the account given, and any false findings."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    f, names, size = problem(kind, rng)
    X = rng.uniform(-1, 1, (size, len(names)))
    noise = f(X).std(axis=0).mean() * (rng.uniform(0.2, 0.7) if kind == "noisy" else 0.02)

    def works(X):
        return X[:, 0] + X[:, 3] < (1 if kind == "failing" else 2)

    y = f(X) + noise * rng.standard_normal(f(X).shape)
    y[~works(X)] = np.nan
    with warnings.catch_warnings(action="ignore", category=ls.LSIRWarning):
        runs = as_read(X, y, names)
        findings = findings_of(ls.fit_surrogate(runs))
    [found] = findings.outputs.values()
    wrong = false_claims(found, findings.indices.names, f, noise, works, rng)
    return {
        "kind": kind,
        "error": found.error,
        "account": found.account.kind,
        "direction first": found.is_direction_first,
        "false": ", ".join(wrong),
    }


def sweep(first, count):
    return pd.DataFrame([trial(seed) for seed in range(first, first + count)])


def reports():
    """Sixty studies that had no part in the findings' rules, as the tests' sixty had."""
    return sweep(2000, 60).set_index("kind")


STUDIES = [reports]
