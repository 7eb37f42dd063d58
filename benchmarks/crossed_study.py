"""Tables that cross a few configurations with sweeps: both errors, and the shares of variance.

The thirty tables showed one fault in the polynomial chaos, so they are not strictly held out.
"""

from itertools import product

import numpy as np
import pandas as pd
from draws import over_draws
from messy_study import smooth_function
from surrogate_study import judge

import lsir_nb as ls

TABLES, TESTED = 30, 500


def crossed_table(seed):
    """The configurations, each sweep's levels, the function, and the noise's deviation."""
    rng = np.random.default_rng([47, seed])
    configurations = rng.random((rng.integers(6, 21), rng.integers(2, 6)))
    levels = [np.linspace(0, 1, n) for n in rng.integers(3, 7, rng.integers(2, 4))]
    f = smooth_function(rng, configurations.shape[1] + len(levels))
    spread = f(rng.random((1000, configurations.shape[1] + len(levels)))).std()
    return configurations, levels, f, spread * (0.03 if seed % 5 == 0 else 0)


def exact_shares(Y):
    """The first-order and total shares (2, axes) of a full table with an axis for each factor."""
    others = (tuple(k for k in range(Y.ndim) if k != j) for j in range(Y.ndim))
    first = [Y.mean(axis=axes).var() for axes in others]
    return np.array([first, [Y.var(axis=j).mean() for j in range(Y.ndim)]]) / Y.var()


def _one_table(seed):
    (configurations, levels, f, noise), rng = crossed_table(seed), np.random.default_rng(seed)
    c, is_full = configurations.shape[1], seed % 2 == 0
    X = np.array([[*x, *sweep] for x, *sweep in product(configurations, *levels)])

    def run(X):
        return f(X) + noise * rng.standard_normal(len(X))

    y, is_kept = run(X), is_full | (rng.random(len(X)) < 0.8)
    model = ls.fit_surrogate(runs := ls.Runs(X[is_kept], y[is_kept]))
    new = np.column_stack([rng.random((TESTED, c)), X[rng.integers(len(X), size=TESTED), c:]])
    # A full table has no row left to hold out, so it is tested between its levels.
    known = X[~is_kept]
    if is_full:
        known = np.c_[rng.choice(configurations, TESTED), rng.random((TESTED, len(levels)))]
    found = {"rows": runs.size, "crossed in full": is_full}
    for kind, points in ("known", known), ("new", new):
        truth = run(points)
        found |= {f"{key} at {kind}": x for key, x in judge(model, points, truth).items()}
        found[f"half-width at {kind}"] = (
            np.ptp(model.interval(points), axis=0).mean() / 2 / truth.std()
        )
    if is_full:
        s = ls.sobol_indices(model, groups={"configuration": runs.names[:c]})
        exact = exact_shares(y.reshape(len(configurations), *map(len, levels)))
        found["share error"] = np.abs([s.first_order, s.total_order] - exact).max()
    return found


def crossed_tables():
    """A row for each table. A width is over that which the errors need."""
    return pd.DataFrame(over_draws(_one_table, TABLES)).drop(columns="estimate at known")


STUDIES = [crossed_tables]
