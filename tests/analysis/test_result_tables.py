"""Each result's table holds the numbers of its attributes, under the right labels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lsir_nb as ls

INPUTS = ls.Inputs({"a": (0, 1), "eigenvalue": (0, 1), "k": ls.Categorical(["p", "q"])})


def two(X):
    return np.column_stack([X[:, 0] + 2 * X[:, 2], 10 + 3 * X[:, 1]])


def frame(result, *index):
    return pd.DataFrame(result.table()).set_index(list(index)).sort_index()


def test_analyses_of_two_outputs():
    row = frame(ls.sobol_indices(two, INPUTS), "output", "input").loc["y1", "k"]
    assert_allclose(row, 12 / 13, atol=0.02)
    assert row["total_order_lower"] <= row["total_order"] <= row["total_order_upper"]
    effects = frame(ls.shapley_effects(two, INPUTS), "output", "input")
    assert_allclose(effects.loc["y2", "eigenvalue"], 1, atol=0.02)
    statistics = frame(ls.propagate(two, INPUTS), "output", "statistic")
    assert_allclose(statistics.loc["y2", "95%"], 12.85, atol=0.01)
    assert_allclose(statistics.loc["y1", "mean"], 1.5, atol=0.01)
    means = frame(ls.main_effects(two, INPUTS), "input", "output")
    assert means.loc["k", "y1"]["value"].tolist() == ["p", "q"]
    assert_allclose(means.loc["k", "y1"]["mean"], [0.5, 2.5], atol=0.01)
    chance = frame(ls.probability(two, lambda y: y["y2"] > 12.25, INPUTS), "statistic")
    assert_allclose(chance, 0.25, atol=0.01)


def test_directions_and_fits():
    X = np.random.default_rng(0).random((60, 2))
    runs = ls.Runs(X, np.exp(X @ [0.6, 0.8]), names=["a", "eigenvalue"])
    r = ls.lsir(runs)
    table = frame(r, "direction")
    assert_allclose(table[["a", "eigenvalue"]], r.directions.T)
    assert_allclose(table["eigenvalue_"], r.eigenvalues)
    assert_allclose(frame(ls.fit_ridge(runs), "direction")[["a", "eigenvalue"]], [[0.6, 0.8]], 1e-3)
    b = ls.bootstrap(runs, resamples=50)
    row = frame(b, "direction", "input").loc[1, "eigenvalue"]
    assert row.tolist() == [x[1, 0] for x in (b.reduction.directions, *b.directions)]
    assert frame(ls.select_dimension(runs, ls.sir), "direction")["counts"][1]
    model = ls.fit_surrogate(runs)
    assert frame(model, "output")["rmse"]["y"] == pytest.approx(model.error * runs.y.std())
