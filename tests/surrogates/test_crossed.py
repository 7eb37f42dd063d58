"""A table that crosses a few configurations with sweeps, against its own exact analysis."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from crossed_study import exact_shares
from numpy.testing import assert_allclose, assert_array_equal
from table_study import morris, replicates, saltelli

import lsir_nb as ls

TRIPLES = np.random.default_rng(0).random((10, 3))
X = np.array([[*x, d, e] for x, d, e in product(TRIPLES, range(4), np.linspace(0, 1, 5))])


def f(X):
    a, b, c, d, e = X.T
    return np.sin(4 * a) + b * c + 0.02 * d + 0.5 * e


@pytest.fixture(scope="module")
def model():
    return ls.fit_surrogate(ls.Runs(X, f(X), names=list("abcde")))


def test_each_kind_of_point_has_its_own_interval(model):
    rng = np.random.default_rng(1)
    own = np.c_[TRIPLES.round(5), rng.uniform(0, 3, 10), rng.random(10)]
    new = np.c_[rng.uniform(0.1, 0.85, (10, 3)), own[:, 3:]]
    points = np.stack([own, new], axis=1).reshape(20, 5)
    lower, upper = model.interval(points)
    assert_allclose(model.predict(points)[::2], f(own), atol=1e-3)
    assert_allclose(model.gradient(points)[::2, 3:], [[0.02, 0.5]] * 10, atol=1e-3)
    assert (upper - lower)[::2].max() < 0.01 < 0.2 < (upper - lower)[1::2].min()
    assert model.error > 0.1 and "10 configurations of a, b, c" in str(model)


def test_the_shares_of_its_rows_are_known(model):
    exact, s = exact_shares(f(X).reshape(10, 4, 5)), ls.sobol_indices(model)
    assert s.names == tuple("abcde") and "table's own rows" in str(s)
    assert_allclose([s.first_order[3:], s.total_order[3:]], exact[:, 1:], atol=0.005)
    assert np.ptp(s.total_order_interval[4]) < 0.02 and "configuration (a, b, c)" in str(s)


@pytest.mark.slow
def test_shapley_effects_too(model):
    effects = ls.shapley_effects(model).effects
    assert_allclose(effects[3:], exact_shares(f(X).reshape(10, 4, 5))[0, 1:], atol=0.005)
    assert effects.sum() == pytest.approx(1)


def test_both_fits_are_saved(model, tmp_path):
    ls.dump(model, tmp_path / "m.lsir")
    for copy in ls.load(tmp_path / "m.lsir"), pickle.loads(pickle.dumps(model)):
        assert_array_equal(copy["y"].interval(X[::7]), model.interval(X[::7]))


def test_the_command_calls_nothing_noise(shell):
    pd.DataFrame(X, columns=list("abcde")).assign(y=f(X)).to_csv("runs.csv", index=False)
    out, _ = shell("analyze runs.csv --output y")
    assert "noise" not in out and "from 10 rows" not in out
    assert "at its own 10 configurations" in out and "At a new configuration" in out


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [lambda r: saltelli(r, 16, 4), lambda r: morris(r, 20, 4), lambda r: replicates(r, 20, 5)],
)
def test_other_groups_keep_their_protection(design):
    X = design(np.random.default_rng(0))
    assert "configurations" not in str(ls.fit_surrogate(ls.Runs(X, X[:, 0] + np.sin(X[:, 1]))))
