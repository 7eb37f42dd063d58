"""select_dimension is right, or it warns, where the eigenvalues alone would mislead."""

import numpy as np
import pytest
from scipy import stats

import lsir_nb as ls


def cube(m):
    return ls.Inputs([(-1, 1)] * m)


def slanted(X):
    return X @ [4, 3, 2, 1]


@pytest.mark.parametrize(
    ("rule", "f"),
    [
        (cube(3).gauss(3), lambda X: np.exp(X[:, 0])),
        (cube(3).gauss(2), lambda X: X[:, 0]),
        (cube(4).gauss(7), slanted),
        (cube(4).clenshaw_curtis(3), lambda X: np.tanh(slanted(X) / 5)),
        (cube(4).sobol(4096), lambda X: np.exp(slanted(X) / 5)),
        (cube(4).monte_carlo(5000), slanted),
    ],
)
def test_an_exact_ridge_has_one_direction(rule, f):
    assert ls.select_dimension(rule.evaluate(f)).dimension == 1


def test_the_fit_is_named_when_it_decides_and_left_out_when_a_test_is_named():
    runs = cube(4).monte_carlo(5000).evaluate(slanted)
    assert ls.select_dimension(runs).test == "fit"
    assert ls.select_dimension(runs, test="permutation").dimension > 1


@pytest.mark.filterwarnings("ignore:LSIR found no direction")
@pytest.mark.parametrize("seed", range(10))
def test_a_plane_is_found_from_few_runs(seed):
    X = stats.qmc.LatinHypercube(20, rng=seed).random(50)
    y = X @ np.random.default_rng(seed).standard_normal(20)
    assert ls.select_dimension(ls.Runs(X, y)).dimension == 1


def test_a_direction_that_drives_only_the_variance_is_counted():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((1000, 5))
    runs = ls.Runs(X, X[:, 0] + np.exp(X[:, 1]) * rng.standard_normal(1000))
    assert ls.fit_ridge(runs).dimension == 1
    assert ls.select_dimension(runs).dimension == 2


def test_a_direction_that_the_method_cannot_see_is_a_warning_and_no_column():
    X = np.random.default_rng(1).standard_normal((300, 10))
    with pytest.warns(ls.LSIRWarning, match="fit_ridge finds more: 2"):
        assert ls.select_dimension(ls.Runs(X, X[:, 0] + X[:, 1] ** 2)).dimension == 1


def test_a_false_first_direction_is_not_counted():
    rule = ls.Inputs([stats.expon()] * 4).sobol(4096)
    with pytest.warns(ls.LSIRWarning, match="LSAVE shows 0 directions that can be trusted"):
        ls.select_dimension(rule.evaluate(lambda X: X @ [0.8, 0.5, 0.3, 0.1]), ls.lsave)


def test_false_directions_of_a_noisy_ridge_are_a_warning():
    rng = np.random.default_rng(2)
    X = rng.uniform(-1, 1, (10_000, 4))
    with pytest.warns(ls.LSIRWarning, match="add false directions"):
        ls.select_dimension(ls.Runs(X, slanted(X) + 0.3 * rng.standard_normal(10_000)), ls.sir)
