"""A new design and a new method, each added from outside with no module edited."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lsir_nb as ls
from lsir_nb.inverse.estimation import Method
from lsir_nb.inverse.reduction import reduce_by


@dataclass(frozen=True)
class Own(ls.Rule):
    X: np.ndarray
    w: np.ndarray
    names = ["a", "b", "c"]

    @property
    def size(self):
        return len(self.X)

    def points(self, start, stop):
        return self.X[start:stop]

    def masses(self, start, stop):
        return self.w[start:stop]


def custom_rule(weights, size=700):
    rng = np.random.default_rng(0)
    X, w = rng.standard_normal((size, 3)) * [1, 5, 0.1] + 2, rng.exponential(size=size)
    if weights == "equal":
        w = np.ones(size)
    if weights == "some zero":
        w[np.abs(X[:, 0] - 2) > 1.5] = 0
    if weights == "whole points":
        X = (10 * X).astype(int)
    return Own(X, w / w.sum())


def model(X):
    return np.sinh((X[:, 0] + X[:, 1] / 5) / 30)


@pytest.mark.parametrize("weights", ["unequal", "equal", "some zero", "whole points"])
def test_a_rule_of_ones_own_is_analysed_as_a_table_would_be(route, weights):
    rule = custom_rule(weights)
    runs, table = rule.evaluate(model), ls.Runs(rule.X, model(rule.X), rule.w)
    for method in (ls.lsir, ls.lsave):
        for transform in ("auto", None):
            ours, theirs = (method(each, 4, transform) for each in (runs, table))
            assert_allclose(ours.matrix, theirs.matrix, rtol=0, atol=1e-10)
            assert_allclose(ours.error, theirs.error, rtol=1e-6)
    for method in (ls.sir, ls.save):
        assert_allclose(method(runs).matrix, method(table).matrix, rtol=0, atol=1e-10)


@pytest.mark.parametrize("weights", ["unequal", "equal"])
def test_it_is_resampled_tested_pickled_and_plotted(weights):
    rule = custom_rule(weights)
    runs, table = rule.evaluate(model), ls.Runs(rule.X, model(rule.X), rule.w)
    ours, theirs = (ls.bootstrap(each, resamples=20) for each in (runs, table))
    assert_allclose(ours.directions, theirs.directions, atol=1e-9)
    assert ls.select_dimension(pickle.loads(pickle.dumps(runs))).dimension == 1
    drawn = ours.reduction.plot().axes[2].collections[0].get_offsets()[:, 1]
    assert_allclose(drawn.mean(), rule.w @ runs.y, rtol=0.03)
    plt.close("all")


def test_its_store_is_resumed_and_refuses_other_points(tmp_path):
    rule, store = custom_rule("unequal"), tmp_path / "runs"
    with ThreadPoolExecutor(2) as pool:
        first = rule.evaluate(model, executor=pool, store=store)
    assert_array_equal(rule.evaluate(lambda X: 1 / 0, store=store).y, first.y)
    moved = rule.X.copy()
    moved[-1, 0] += 1e-3
    with pytest.raises(ValueError, match="different rule"):
        Own(moved, rule.w).evaluate(model, store=store)


def test_a_model_cannot_overwrite_its_points():
    rule = custom_rule("equal")
    rule.evaluate(lambda X: np.square(X, out=X)[:, 0])
    assert_array_equal(rule.X, custom_rule("equal").X)


def test_its_failed_runs_are_dropped_only_if_the_weights_are_equal():
    def failure(weights):
        with pytest.raises(ls.EvaluationError) as caught:
            custom_rule(weights).evaluate(lambda X: np.where(X[:, 0] > 4, np.nan, X[:, 1]))
        return caught.value

    assert failure("equal").drop().size == np.sum(custom_rule("equal").X[:, 0] <= 4)
    with pytest.raises(ValueError, match="weights work only as a set"):
        failure("unequal").drop()


@pytest.mark.parametrize(
    ("X", "w", "message"),
    [
        (np.eye(4, 3), np.ones(4), "sum to 4, not 1"),
        (np.eye(4, 3), np.array([1, 1, -1.5, 0.5]), "negative in rows 2"),
        (np.eye(4, 3), np.ones(2) / 2, r"masses\(0, 4\) returned shape \(2,\)"),
        (np.eye(4, 2), np.ones(4) / 4, r"should return \(4, 3\)"),
        (np.eye(4, 3) * np.nan, np.ones(4) / 4, "NaN"),
        (np.eye(4, 3), [0.25] * 4, "NumPy array"),
    ],
)
def test_an_unsound_rule_is_refused_before_the_model_runs(X, w, message):
    for use in (lambda rule: rule.evaluate(pytest.fail), lambda rule: rule.attach(np.arange(4))):
        with pytest.raises((ValueError, TypeError), match=message):
            use(Own(X, w))


class Slope(Method):
    """The least-squares plane. Its name ends as SIR's does, but its eigenvalue can pass one."""

    name = "NOT SIR"

    def matrix(self, Z, y, w):
        gradient = (w * y) @ Z
        return np.outer(gradient, gradient)

    def max_directions(self, estimate):
        return 1


def slope(runs):
    return reduce_by(Slope(), runs)


def test_a_new_method_gets_the_intervals_of_least_squares():
    rng = np.random.default_rng(1)
    X = rng.standard_normal((1000, 3))
    found = ls.bootstrap(ls.Runs(X, 3 * X[:, 0] + rng.standard_normal(1000)), slope)
    assert found.eigenvalues.low[0] < 9 < found.eigenvalues.high[0]
    # A coefficient has standard error 1/√N, and the direction is the coefficients over 3.
    half_widths = (found.directions.high - found.directions.low)[1:, 0] / 2
    assert_allclose(half_widths, 1.96 / np.sqrt(1000) / 3, rtol=0.2)
    assert "NOT SIR" in repr(found) and "None" not in repr(found.reduction)


def test_a_new_method_is_tested_and_drawn_as_itself():
    X = np.random.default_rng(2).standard_normal((500, 3))
    X = np.vstack([X, -X])  # so that the plane of a bowl is exactly flat, though LSAVE would see it
    with pytest.warns(ls.LSIRWarning, match="NOT SIR shows 0 directions"):
        assert ls.select_dimension(ls.Runs(X, X[:, 0] ** 2), slope).dimension == 0
    evidence = ls.select_dimension(ls.Runs(X, X[:, 0] + X[:, 1] ** 2), slope, test="permutation")
    assert (evidence.dimension, len(evidence.p_values)) == (1, 1)
    with pytest.raises(ValueError, match="does not apply to NOT SIR"):
        ls.select_dimension(ls.Runs(X, X[:, 0]), slope, test="chi2")

    figure = evidence.reduction.plot()
    assert figure.get_suptitle() == "NOT SIR on 1,000 runs"
    assert figure.axes[3].texts[0].get_text() == "no second direction is determined"
    with pytest.raises(ValueError, match="no coefficients"):
        ls.plots.coefficients(evidence.reduction)
    plt.close("all")


def test_a_new_method_works_on_a_grid():
    runs = ls.Inputs([(-1, 1)] * 3).gauss(5).evaluate(lambda X: np.exp(X[:, 0]))
    result = slope(runs)
    assert_allclose(result.eigenvalues[0], 3 / np.e**2, rtol=1e-6)  # E[x exp(x)] is 1/e
    assert result.error < 1e-5
