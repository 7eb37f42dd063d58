"""Directional regression against its definitions, and through everything that takes a method."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import lsir_nb as ls

rng = np.random.default_rng(35)
X = rng.standard_normal((300, 4)) @ rng.standard_normal((4, 4))
Y, W = np.tanh(X[:, 0]) + np.cos(X[:, 1]), rng.uniform(0.5, 2, 300)
PLANE = np.eye(5, 2)


def whitened(X, w):
    centred = X - w @ X
    return centred @ linalg.inv(linalg.cholesky((centred.T * w) @ centred))


def spectrum(matrix):
    """Which does not depend on how the inputs were whitened."""
    return np.linalg.eigvalsh(matrix)[::-1]


def by_pairs(labels, w):
    Z, total = whitened(X, w), 0
    for one in (labels == label for label in np.unique(labels)):
        for other in (labels == label for label in np.unique(labels)):
            D, mass = (
                (Z[one][:, None] - Z[other]).reshape(-1, 4),
                np.outer(w[one], w[other]).ravel(),
            )
            gap = 2 * np.eye(4) - (D.T * mass) @ D / mass.sum()
            total = total + mass.sum() * gap @ gap
    return spectrum(total)


def test_dr_is_the_mean_over_pairs_of_slices(route):
    exact = by_pairs(Y.argsort().argsort() // 50, np.full(300, 1 / 300))
    assert_allclose(ls.dr(ls.Runs(X, Y), 6).eigenvalues, exact, rtol=0, atol=1e-10)


@pytest.mark.parametrize("method", [ls.dr, ls.ldr])
def test_class_labels_and_weights(method):
    labels = np.array(list("abc"))[np.digitize(Y, [-0.5, 0.7])]
    found = method(ls.Runs(X, labels, weights=W))
    assert_allclose(found.eigenvalues, by_pairs(labels, W / W.sum()), rtol=0, atol=1e-10)


@pytest.mark.parametrize("k", [2, 3, 6])
def test_ldr_is_the_formula(route, k):
    Z, root = whitened(X, w := W / W.sum()), np.sqrt(W / W.sum())[:, None]
    weighted = np.linalg.qr(root * np.vander(Y, k, increasing=True))[0] * root
    mu, M = (
        weighted.T @ Z,
        np.einsum("ni,njk->ijk", weighted, Z[:, :, None] * Z[:, None] - np.eye(4)),
    )
    C = mu.T @ mu
    exact = spectrum(2 * (M @ M).sum(axis=0) + 2 * C @ C + 2 * C.trace() * C)
    assert_allclose(
        ls.ldr(ls.Runs(X, Y, weights=w), k, None).eigenvalues, exact, rtol=0, atol=1e-10
    )


def test_both_converge_to_the_closed_form():
    u, inputs = np.array([0.6, 0.8, 0]), ls.Inputs([stats.norm()] * 3)
    exact, runs = 8 * np.outer(u, u), inputs.sobol(2**18).evaluate(lambda X: np.arctan(X @ u))
    errors = [np.linalg.norm(ls.dr(runs, count).matrix - exact) for count in (10, 40, 160)]
    assert errors[0] > 3 * errors[1] > 9 * errors[2]  # with many more, their sampling error rules
    for each in (runs, inputs.gauss(24).evaluate(lambda X: np.sinh(X @ u / 3))):
        r = ls.ldr(each)
        assert np.linalg.norm(r.matrix - exact) / 8 < min(0.003, 10 * r.error + 1e-12)


@pytest.fixture(scope="module")
def runs():
    X = np.random.default_rng(1).standard_normal((600, 5))
    return ls.Runs(X, np.tanh(2 * X[:, 0]) + 2 * X[:, 1] ** 2)


@pytest.mark.filterwarnings("ignore:Eigenvalues .* too close")
@pytest.mark.parametrize("method", [ls.dr, ls.ldr])
def test_what_takes_a_method(method, runs, tmp_path):
    r = method(runs)
    assert r.method == method.__name__.upper()
    assert ls.subspace_distance(r.directions[:, :2], PLANE) < 0.25
    evidence = ls.select_dimension(runs, method)
    assert (evidence.dimension, evidence.test) == (2, "permutation")
    with pytest.raises(ValueError, match="chi2.* does not apply"):
        ls.select_dimension(runs, method, test="chi2")
    low, high = ls.bootstrap(runs, method).directions
    assert (low[2:, 0] < 0.05).all() and (high[2:, 0] > -0.05).all() and low[1, 0] > 0.8
    both = ls.Runs(runs.X, np.c_[runs.X[:, 0], runs.X[:, 1] ** 2], outputs=["trend", "bowl"])
    assert ls.subspace_distance(ls.joint(both, method).directions[:, :2], PLANE) < 0.15
    ls.dump(r, tmp_path / "r.lsir")
    for again in (ls.load(tmp_path / "r.lsir"), pickle.loads(pickle.dumps(r))):
        assert repr(again) == repr(r) and (again.matrix == r.matrix).all()


def test_emulated_runs():
    few = ls.Inputs([(-1, 1)] * 5).sobol(40).evaluate(lambda X: X[:, 0] + X[:, 1] ** 2)
    assert ls.subspace_distance(ls.ldr(ls.emulate(few)).directions[:, :2], PLANE) < 0.01
