"""Groups, pairs, Shapley effects, main effects and the output's distribution, by closed forms."""

import pickle
from itertools import combinations
from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lsir_nb as ls

CUBE = ls.Inputs([(-np.pi, np.pi)] * 3)


def ishigami(X):
    return np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2


def g_function(a):
    """Sobol's g, its inputs, and each input's variance: a set's is the product of its members'."""
    a = np.array(a, dtype=float)
    inputs = ls.Inputs([(0, 1)] * len(a))
    return lambda X: np.prod((abs(4 * X - 2) + a) / (1 + a), axis=1), inputs, 1 / 3 / (1 + a) ** 2


def sets_of(m):
    return (np.arange(2**m)[:, None] >> np.arange(m)) % 2 == 1


def test_ishigami():
    alone = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
    pair = 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    alone, pair = alone / (alone.sum() + pair), pair / (alone.sum() + pair)
    s = ls.sobol_indices(ishigami, CUBE, second_order=True)
    assert_allclose(s.second_order, [[0, 0, pair], [0, 0, 0], [pair, 0, 0]], atol=0.005)
    s = ls.sobol_indices(ishigami, CUBE, groups={"first two": ["x1", "x2"]})
    assert_allclose([s.first_order, s.total_order], [[1 - pair, 0], [1, pair]], atol=0.005)
    effects = ls.shapley_effects(ishigami, CUBE).effects
    assert_allclose(effects, alone + [pair / 2, 0, pair / 2], atol=0.005)
    points, mean, *_ = ls.main_effects(ishigami, CUBE)["x2"]
    assert_allclose(mean, 7 * np.sin(points) ** 2, atol=0.02)


@pytest.mark.parametrize("a", [[0, 1, 4.5, 9], [0, 0.5, 3, 9, 99, 99, 1, 2]])
def test_sobols_g(a):
    (f, inputs, V), sets = g_function(a), sets_of(len(a))[1:]
    shares = np.where(sets, V, 1).prod(axis=1) / (variance := np.prod(1 + V) - 1)
    pairs = np.outer(V, V) * (1 - np.eye(len(a))) / variance
    assert_allclose(ls.sobol_indices(f, inputs, second_order=True).second_order, pairs, atol=0.005)
    s = ls.sobol_indices(f, inputs, groups={"odd": ["x1", "x3"]})
    assert_allclose(s.total_order[0], shares @ (sets[:, 0] | sets[:, 2]), atol=0.005)
    assert_allclose(s.first_order[0], ((1 + V[0]) * (1 + V[2]) - 1) / variance, atol=0.005)
    effects = ls.shapley_effects(f, inputs).effects
    assert_allclose(effects, shares / sets.sum(axis=1) @ sets, atol=0.005)


def correlated_normals(C):
    ranks = 6 / np.pi * np.arcsin(C / 2)
    np.fill_diagonal(ranks, 1)
    return ls.Inputs([stats.norm()] * len(C), correlation=ranks)


@pytest.mark.parametrize("m", [3, 8])
def test_a_linear_function_of_correlated_normal_inputs(m):
    C, b = (-0.7) ** abs(np.subtract.outer(range(m), range(m))), np.linspace(2, 0, m)

    def explained(S):
        return (C[S] @ b) @ np.linalg.solve(C[np.ix_(S, S)], C[S] @ b) / (b @ C @ b)

    exact = [
        sum(
            (explained(S | (np.arange(m) == j)) - explained(S)) / comb(m - 1, S.sum()) / m
            for S in sets_of(m)
            if not S[j]
        )
        for j in range(m)
    ]
    inputs = correlated_normals(C)
    assert_allclose(ls.shapley_effects(lambda X: X @ b, inputs).effects, exact, atol=0.005)
    points, mean, *_ = ls.main_effects(lambda X: X @ b, inputs)["x2"]
    assert_allclose(mean, (C @ b)[1] * points, atol=0.01)
    d, normal = ls.propagate(lambda X: X @ b, inputs), stats.norm(0, np.sqrt(b @ C @ b))
    assert_allclose(d.quantile([0.05, 0.5, 0.95]), normal.ppf([0.05, 0.5, 0.95]), atol=0.02)


def test_inputs_in_one_group_may_be_correlated():
    inputs = correlated_normals(np.array([[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]))
    total, groups = (lambda X: X.sum(axis=1)), {"twins": ["x1", "x2"]}
    s = ls.sobol_indices(total, inputs, groups=groups, second_order=True)
    shapley = ls.shapley_effects(total, inputs, groups=groups).effects
    assert_allclose([s.first_order, s.total_order, shapley], [[3.2 / 4.2, 1 / 4.2]] * 3, atol=0.005)
    assert s.names == ("twins", "x3") and s.second_order.max() < 0.005
    with pytest.raises(ValueError, match="x1 and x2 are correlated.*shapley_effects"):
        ls.sobol_indices(total, inputs, groups={"wrong": ["x1", "x3"]})


@pytest.mark.parametrize(
    "groups, message",
    [
        ({"a": ["x1", "x9"]}, "'x9'"),
        ({"a": ["x1"], "b": ["x1", "x2"]}, "one group only"),
        ({"a": []}, "empty"),
        ({"x3": ["x1"]}, "name of an input"),
        ([["x1", "x2"]], "must be a dict"),
    ],
)
def test_bad_groups(groups, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ls.sobol_indices(ishigami, CUBE, groups=groups)


MIXED = ls.Inputs({"a": (0, 1), "b": (0, 1), "kind": ls.Categorical(["low", "$high"])})
TIMES = np.linspace(0, 1, 5)


def several(X):
    a, b, high = X.T
    return {"sum": a + high / 2, "curve": np.outer(a, 1 - TIMES) + np.outer(b, TIMES)}


@pytest.fixture(scope="module", params=["rule", "table"])
def model(request):
    runs = MIXED.sobol(256).evaluate(several)
    if request.param == "table":
        table = {key: np.array(column) for key, column in MIXED.sobol(256).table().items()}
        runs = ls.Runs(table, several(runs.X))
    return ls.fit_surrogate(runs)


@pytest.mark.slow
def test_shares_of_several_outputs_with_a_category(model):
    along = (1 - TIMES) ** 2 / (TIMES**2 + (1 - TIMES) ** 2)
    exact = np.r_[[[4 / 7, 0, 3 / 7]], np.c_[along, 1 - along, 0 * along]]
    s = ls.shapley_effects(model)
    assert_allclose(s.effects, exact, atol=0.02)
    assert (s.interval[..., 0] <= s.effects).all() and (s.effects <= s.interval[..., 1]).all()
    s = ls.sobol_indices(model, second_order=True)
    assert s.second_order.shape == (6, 3, 3) and s.second_order.max() < 0.01
    assert all(f"{a} & {b}" in repr(s) for a, b in combinations(s.names, 2))


@pytest.mark.slow
def test_effects_and_quantiles_of_several_outputs_with_a_category(model):
    points, mean, lower, upper = ls.main_effects(model)["kind"]
    assert_allclose(mean[0, [list(points).index(k) for k in ("low", "$high")]], [0.5, 1], atol=0.02)
    assert (lower <= mean).all() and (mean <= upper).all()
    d = ls.propagate(model)
    assert_allclose(d.mean, [0.75, *[0.5] * 5], atol=0.01)
    assert_allclose(d.quantile([0.1, 0.9])[:2], [[0.2, 1.3], [0.1, 0.9]], atol=0.03)
    assert d.quantile_interval([0.1, 0.5, 0.9]).shape == (6, 3, 2)


@pytest.mark.slow
@pytest.mark.parametrize("analysis", [ls.shapley_effects, ls.main_effects, ls.propagate])
def test_a_result_prints_plots_and_pickles(model, analysis):
    again = pickle.loads(pickle.dumps(result := analysis(model)))
    assert repr(again) == repr(result) and "<table" in result._repr_html_()
    (figure := again.plot()).canvas.draw()
    assert len(figure.axes) >= 2


def test_the_distribution_includes_the_noise():
    rule = ls.Inputs([stats.norm()] * 2).sobol(300)
    y = rule.nodes[:, 0] + np.random.default_rng(0).standard_normal(300)
    assert_allclose(ls.propagate(rule.attach(y)).std, np.sqrt(2), rtol=0.07)


def test_a_constant_output_has_no_shares_and_no_spread():
    def constant(X):
        return np.full(len(X), 3.0)

    assert not ls.shapley_effects(constant, CUBE).effects.any()
    d = ls.propagate(constant, CUBE)
    assert (d.mean, d.std, d.quantile(0.99)) == (3, 0, 3)
    assert_allclose(ls.main_effects(constant, CUBE)["x1"].mean, 3)


def test_a_quantile_must_be_a_fraction():
    with pytest.raises(ValueError, match="from 0.001 to 0.999"):
        ls.propagate(ishigami, CUBE).quantile(95)


def test_long_names_stay_distinct_in_a_plot():
    inputs = ls.Inputs({f"Negative electrode volume fraction {j} [m2]": (0, 1) for j in range(12)})
    bars, pairs, _ = (
        ls.sobol_indices(lambda X: X.sum(axis=1) ** 2, inputs, second_order=True).plot().axes
    )
    for ax, count in [(bars, 12), (pairs, 11)]:
        labels = {label.get_text() for label in ax.get_yticklabels()}
        assert len(labels) == count and max(map(len, labels)) <= 28
