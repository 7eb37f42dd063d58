"""Dependent inputs, and distributions that are estimated from a table."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lsir_nb as ls

LAWS = {"h": (10, 60), "t": stats.lognorm(0.3), "g": (9.81, 9.81), "v": stats.norm()}
PAIRS = {("h", "t"): 0.7, ("v", "t"): -0.4}
RANKS = [[1, 0.7, 0], [0.7, 1, -0.4], [0, -0.4, 1]]
correlated = ls.Inputs(LAWS, correlation=PAIRS)


def box(m):
    return ls.Inputs(dict.fromkeys("abcd"[:m], (0, 1)))


@pytest.mark.parametrize(
    ("rule", "error"), [("sobol", 0.005), ("monte_carlo", 0.04), ("latin_hypercube", 0.04)]
)
def test_the_sampling_rules_honour_the_correlations(rule, error):
    X = getattr(correlated, rule)(4096).nodes
    assert_allclose(stats.spearmanr(X[:, [0, 1, 3]]).statistic, RANKS, atol=error)
    assert stats.kstest(X[:, 1], LAWS["t"].cdf).statistic < (0.03 if "carlo" in rule else 0.006)
    if rule == "latin_hypercube":
        assert len(np.unique(np.floor(4096 * LAWS["t"].cdf(X[:, 1])))) == 4096


def test_a_matrix_or_a_table_is_the_same_as_pairs():
    laws = {name: LAWS[name] for name in "htv"}
    table = pd.DataFrame(RANKS, list("htv"), list("htv")).iloc[::-1, ::-1]
    for given in (RANKS, table):
        assert_array_equal(*(ls.Inputs(laws, c).sobol(8).nodes for c in (given, PAIRS)))


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ({("a", "z"): 0.5}, "for 'z', but the inputs are a, b, c"),
        ({("a", "b"): 1.5}, "between -1 and 1"),
        ({("a", "b"): np.nan}, "not a number"),
        ({("a", "b"): -1}, "one determines the other"),
        ({("a", "b"): 0.5, ("b", "a"): 0.4}, "two correlations"),
        ({"ab": 0.5}, "is given as"),
        ({("a", "b"): 0.9, ("a", "c"): 0.9}, "among a, b, c contradict"),
        (np.eye(2), "has shape"),
        (2 * np.eye(3), "covariance"),
        (np.triu(np.full((3, 3), 0.5)) + np.eye(3) / 2, "not symmetric"),
    ],
)
def test_what_is_no_correlation_matrix_is_refused(correlation, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ls.Inputs(dict.fromkeys("abc", (0, 1)), correlation)


def test_what_correlated_inputs_cannot_do():
    with pytest.raises(ValueError, match="category or a constant"):
        ls.Inputs({"a": (0, 1), "m": ls.Categorical(["p", "q"])}, {("a", "m"): 0.5})
    for grid in (correlated.gauss, correlated.clenshaw_curtis):
        with pytest.raises(ValueError, match="correlated. Use a Sobol rule"):
            grid(2)
    with pytest.raises(ValueError, match="h and t are correlated.*shapley_effects"):
        ls.sobol_indices(lambda X: X[:, 0], correlated)
    with pytest.raises(ValueError, match="Inputs.from_data"):
        ls.sobol_indices(lambda X: X[:, 0], correlated.sobol(32).nodes)


def test_a_tail_under_correlated_inputs():
    r = 2 * np.sin(np.pi * 0.7 / 6)
    inputs = ls.Inputs([stats.norm()] * 3, [[1, 0.7, 0], [0.7, 1, 0], [0, 0, 1]])
    model = ls.fit_surrogate(inputs.sobol(64).evaluate(lambda X: np.tanh(X.sum(axis=1) / 4)))
    limit = np.tanh(stats.norm(0, np.sqrt(3 + 2 * r)).isf(0.05) / 4)
    p = ls.probability(model, lambda y: y > limit)
    assert abs(p.estimate - 0.05) < 0.005 and "correlated, as in the rule" in repr(p)


def test_correlations_are_saved(tmp_path):
    runs = correlated.sobol(16).evaluate(lambda X: X[:, 0] * X[:, 1], store=tmp_path / "s")
    ls.dump(model := ls.fit_surrogate(runs), tmp_path / "d")
    others = ls.load(tmp_path / "d"), pickle.loads(pickle.dumps(model))
    for again in (*others, ls.fit_surrogate(ls.load(tmp_path / "s"))):
        assert_array_equal(again.inputs.sobol(9).nodes, correlated.sobol(9).nodes)
    with pytest.raises(ValueError, match="different rule"):
        ls.Inputs(LAWS).sobol(16).evaluate(lambda X: X[:, 0], store=tmp_path / "s")


def test_inputs_from_data(tmp_path):
    table = correlated.monte_carlo(500).table() | {"metal": np.resize(["p", "q", "q", "q"], 500)}
    found = ls.Inputs.from_data(table)
    X = found.sobol(4096).nodes
    expected = stats.spearmanr(np.transpose([table[name] for name in "htv"])).statistic
    assert_allclose(stats.spearmanr(X[:, [0, 1, 3]]).statistic, expected, atol=0.005)
    assert_allclose(X.mean(axis=0), [*(table[name].mean() for name in "htgv"), 0.75], atol=0.01)
    assert found.levels == {"metal": ("p", "q")}
    ls.dump(found.sobol(32).evaluate(lambda X: X[:, 0]), tmp_path / "d")
    p = ls.probability(ls.load(tmp_path / "d"), lambda y: y > 35)
    assert "estimated from 500 rows" in repr(p) and 0.03 < np.ptp(p.interval) < 0.2
    fractions = np.random.default_rng(0).dirichlet([2, 2, 2], 100)
    assert_allclose(ls.Inputs.from_data(fractions).sobol(64).nodes.sum(axis=1), 1)
    with pytest.warns(ls.LSIRWarning, match="copula cannot keep"):
        ls.Inputs.from_data(np.c_[fractions[:, 0], (fractions[:, 0] - 0.3) ** 2])


def test_points_are_used_as_they_are():
    model = ls.fit_surrogate(box(2).sobol(16).evaluate(lambda X: X.sum(axis=1)))
    points = pd.DataFrame({"b": [0.1, 0.9, 0.8, 0.2, 0.4], "a": [0.1, 0.8, 0.7, 0.3, 0.5]})
    p = ls.probability(model, lambda y: y > 1, points)
    assert abs(p.estimate - 0.4) < 1e-3 and "by the 5 rows" in repr(p)
    assert p.interval[0] < 0.2 and p.interval[1] > 0.65  # as for two successes in five
    with pytest.warns(ls.LSIRWarning, match="So few"):
        found = ls.sample_level_set(model, 1.6, 2, points)
    assert sorted(found.tolist()) == [[0.7, 0.8], [0.8, 0.9]]


@pytest.mark.slow
def test_a_plain_tables_intervals_include_the_error_of_its_distribution():
    covered = []
    for seed in range(10):
        X = np.random.default_rng(seed).random((40, 3))
        model = ls.fit_surrogate(ls.Runs(X, X.sum(axis=1)))
        s, p = ls.sobol_indices(model), ls.probability(model, lambda y: y > 2)
        ends = np.vstack([s.total_order_interval, p.interval]).T
        covered.append((ends[0] < [1 / 3] * 3 + [1 / 6]) & (ends[1] > [1 / 3] * 3 + [1 / 6]))
    assert np.mean(covered, axis=0).min() >= 0.7 and np.mean(covered) >= 0.8
    assert "estimated from 40 rows" in repr(s) and "estimated by the 40 rows" in repr(p)


@pytest.mark.parametrize("columns", [2, 3])
def test_a_mixture_keeps_its_constraint(columns):
    X = np.random.default_rng(0).dirichlet([2, 2, 2], 40)[:, :columns]
    model = ls.fit_surrogate(ls.Runs(X, X[:, 0] + X[:, 1]))
    p = ls.probability(model, lambda y: y > 1)
    assert p.estimate == 0 and 0.02 < p.interval[1] < 0.1
    assert ls.sample_level_set(model, 0.85, 200).sum(axis=1).max() < 1 + 1e-12
    if columns == 3:  # the slope across the constraint is unknown, so it is left out
        r = ls.active_subspace(model)
        along = r.scaled_directions[:, 0] @ X.std(axis=0)
        assert (
            abs(along) < 0.01
            and ls.subspace_distance(*np.c_[r.project(X), model.runs.y - model.runs.y.mean()].T)
            < 0.01
        )
        with pytest.raises(ValueError, match="collinear"):
            ls.lsir(model.runs, steps="all")


def test_inputs_beyond_the_declared_range_get_a_warning():
    runs = box(2).sobol(64).evaluate(lambda X: X[:, 0] + X[:, 1] + 9 * (X[:, 0] - 1).clip(0))
    with pytest.warns(ls.LSIRWarning, match="9% of these inputs lie outside .* in a"):
        ls.probability(runs, lambda y: y > 1.8, ls.Inputs({"a": (0, 1.1), "b": (0, 1)}))


def test_a_heavy_tailed_output_gets_a_warning():
    inputs = ls.Inputs([stats.lognorm(s) for s in (1.5, 1, 0.5)])
    runs = inputs.sobol(64).evaluate(lambda X: X.prod(axis=1))
    with pytest.warns(ls.LSIRWarning, match="heavy tail"):
        ls.sobol_indices(runs)
    shares = np.array([1.5, 1, 0.5]) ** 2 / 3.5
    assert_allclose(ls.sobol_indices(runs.log("y")).total_order, shares, atol=0.01)


def test_an_active_subspace_standardises_by_the_distributions_own_deviation():
    inputs = ls.Inputs([wide := stats.lognorm(2), stats.norm(), stats.norm()])
    r = ls.active_subspace(inputs.sobol(64).evaluate(lambda X: X @ [1 / wide.std(), 1, 0.5]))
    assert_allclose(r.scaled_directions[:, 0], [2 / 3, 2 / 3, 1 / 3], atol=1e-6)
    assert r.error > 0.01  # the output's variance is uncertain


def test_a_direction_that_should_be_in_logarithms_gets_a_warning():
    inputs = ls.Inputs({"D": stats.loguniform(1, 100), "L": (0, 1)})
    runs = inputs.sobol(32).evaluate(lambda X: np.log10(X[:, 0]) / 2 + 2 * X[:, 1])
    with pytest.warns(ls.LSIRWarning, match=r"runs.log\(\['D'\]\)"):
        ls.active_subspace(runs)
    r = ls.active_subspace(runs.log("D"))
    assert_allclose(r.scaled_directions[:, 0], np.array([1, 2]) / np.sqrt(5), atol=1e-3)


def test_concatenating_a_table_keeps_the_distribution_or_says_so():
    def f(X):
        return X[:, 0] * X[:, 1]

    runs, X = box(2).sobol(32).evaluate(f), box(2).monte_carlo(60).nodes
    for points, is_kept in [(X, True), (X / 4, False)]:
        both = ls.concatenate([runs, ls.Runs(points, f(points), names=["a", "b"])])
        assert (ls.fit_surrogate(both).inputs is not None) == is_kept == (not both.notes)


def test_logged_runs_with_a_constant_can_be_emulated():
    inputs = ls.Inputs({"a": (1, 2), "b": (2, 2), "c": (1, 3)})
    runs = inputs.sobol(32).evaluate(lambda X: X.prod(axis=1) + 1).log()
    assert ls.subspace_distance(ls.lsir(ls.emulate(runs)).directions[:, 0], [1, 0, 1]) < 1e-3


@pytest.mark.parametrize(
    ("law", "values"),
    [
        (stats.randint(3, 4), {3}),
        (stats.rv_discrete(name="norm", values=([1, 5], [0.5, 0.5])), {1, 5}),
        ((False, True), {0, 1}),
    ],
)
def test_an_input_takes_only_its_own_values(law, values):
    inputs = ls.Inputs([law, (0, 1)])
    assert set(inputs.sobol(64).nodes[:, 0]) == set(inputs.gauss(2).nodes[:, 0]) == values


def test_a_multivariate_distribution_gets_advice():
    with pytest.raises(TypeError, match="correlation="):
        ls.Inputs({"x": stats.multivariate_t([0, 0])})
