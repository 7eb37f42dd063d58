"""The analyses' intervals: right, narrow, and overruled by the runs where those disagree."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lsir_nb as ls

cube = ls.Inputs([(0, 1)] * 3)


def holds(interval, value):
    return interval[0] <= value <= interval[1]


@pytest.mark.slow
def test_the_mean_of_noisy_runs_has_about_the_textbook_width():
    rule, widths, covered = cube.sobol(64), [], []
    for noise in 0.5 * np.random.default_rng(0).standard_normal((6, 64)):
        interval = ls.propagate(rule.attach(rule.nodes @ [3, 2, 1] + noise)).mean_interval
        widths.append(np.ptp(interval))
        covered.append(holds(interval, 3))
    assert 0.9 < np.mean(widths) / (2 * 1.645 * 0.5 / 8) < 1.4 and sum(covered) >= 4


@pytest.mark.slow
@pytest.mark.parametrize("is_table", [True, False])
def test_the_top_of_the_pumps_energy(public_data, is_table):
    data = np.load(public_data / "pump_energy.npz")
    model = ls.fit_surrogate(ls.Runs(data["X"], data["energy"]))
    inputs, truth = None if is_table else data["X_test"], np.quantile(data["energy_test"], 0.99)
    d = ls.propagate(model, inputs)
    assert holds(d.quantile_interval(0.99), truth) and np.ptp(d.quantile_interval(0.99)) < 150
    assert ls.probability(model, lambda y: y > 8400, inputs).interval[1] < 0.02


@pytest.mark.slow
def test_the_top_of_an_output_that_levels_off():
    def limited(X):
        demand = X @ np.linspace(1, 0, 15) + np.sin(6 * X[:, 14]) * X[:, 13]
        return np.minimum(demand, 4 + 0.03 * X[:, 0])

    inputs = ls.Inputs([(0, 1)] * 15)
    model, many = (
        ls.fit_surrogate(inputs.sobol(100).evaluate(limited)),
        inputs.sobol(2**15, 1).nodes,
    )
    d, truth = ls.propagate(model), np.quantile(limited(many), 0.95)
    assert holds(d.quantile_interval(0.95), truth)
    assert abs(d.quantile(0.95) - truth) < (np.quantile(model.predict(many), 0.95) - truth) / 3
    assert ls.probability(model, lambda y: y > 4.06).estimate < 0.005


def test_a_plain_tables_outputs_are_its_own():
    X = cube.monte_carlo(50).nodes
    y = np.sin(9 * X[:, 0]) + X[:, 1]
    d = ls.propagate(model := ls.fit_surrogate(ls.Runs(X, y)))
    assert_allclose([d.mean, d.std], [y.mean(), y.std()], atol=1e-3)
    assert_allclose(ls.probability(model, lambda y: y > 1).estimate, np.mean(y > 1), atol=1e-3)


def test_fixing_two_of_twelve_inputs_needs_no_warning():
    def f(X):
        return X @ (1 / np.arange(1, 13)) + X[:, 0] * X[:, 1] + 0.3 * np.sin(5 * X[:, 2] * X[:, 3])

    model = ls.fit_surrogate(ls.Inputs([(0, 1)] * 12).sobol(80).evaluate(f))
    fixed = ls.Inputs([(0.5, 0.5)] * 2 + [(0, 1)] * 10)
    limit = np.quantile(f(fixed.sobol(2**16).nodes), 0.95)
    interval = ls.probability(model, lambda y: y > limit, fixed).interval
    assert holds(interval, 0.05) and np.ptp(interval) < 0.04


@pytest.mark.slow
def test_idle_inputs_among_fifty_can_be_screened_out():
    def f(X):
        return X[:, :10] @ 0.8 ** np.arange(10) + np.sin(6 * X[:, 0] * X[:, 1]) * X[:, 2]

    rule = ls.Inputs([(0, 1)] * 50).monte_carlo(150)
    noise = 0.1 * np.random.default_rng(0).standard_normal(150)
    s = ls.sobol_indices(rule.attach(f(rule.nodes) + noise))
    assert np.median(s.total_order_interval[10:, 1]) < 0.02 < s.total_order_interval[:4, 0].min()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:In the runs")
def test_the_pumps_weak_inputs_can_be_screened_out(public_data):
    data = np.load(public_data / "pump_energy.npz")
    s = ls.sobol_indices(ls.Runs(data["X"], data["energy"]))
    is_weak = s.total_order < 0.003
    assert is_weak.sum() > 30 and s.total_order_interval[is_weak, 1].max() < 0.015


@pytest.mark.slow
def test_a_curve_that_rests_on_zero_has_a_floor():
    def pulse(X):
        return (np.sin(3 * np.linspace(0, 1, 12) * (1 + X[:, :1])) + X[:, 1:2] - 0.5).clip(0)

    model = ls.fit_surrogate(cube.sobol(48).evaluate(lambda X: {"pulse": pulse(X)}))
    X = cube.sobol(4096, 1).nodes
    assert model.predict(X).min() == 0
    assert ls.probability(model, lambda y: (y < 0).any(axis=1)).estimate == 0
    at_rest = ls.probability(model, lambda y: y[:, 8] == 0)
    assert abs(at_rest.estimate - np.mean(pulse(X)[:, 8] == 0)) < 0.05


def test_an_output_that_is_true_or_false_takes_two_values():
    model = ls.fit_surrogate(cube.sobol(48).evaluate(lambda X: X[:, 0] + X[:, 1] > 0.9))
    d, share = ls.propagate(model), 1 - 0.9**2 / 2
    assert d.quantile([0.05, 0.5, 0.95]).tolist() == [0, 1, 1] and holds(d.mean_interval, share)
    assert_allclose(d.std, np.sqrt(d.mean * (1 - d.mean)), atol=1e-3)
    assert_allclose(ls.probability(model, lambda y: y == 1).estimate, d.mean, atol=0.01)


def test_a_printout_has_the_digits_that_differ():
    def pressure(X):
        return 101_325 + 10 * X[:, 0]

    assert "101325.5" in repr(d := ls.propagate(pressure, cube)) and "101334.5" in repr(d)
    assert "101325.05" in repr(ls.main_effects(pressure, cube))


def test_a_ridge_fit_knows_what_its_direction_leaves_out():
    def f(X):
        return 3 * X[:, 0] + X[:, 1] + 4 * (X[:, 2] - 0.5) ** 2

    s = ls.sobol_indices(ls.fit_ridge(cube.sobol(64).evaluate(f), dimension=1))
    share = (4 / 45) / (10 / 12 + 4 / 45)
    assert s.first_order[2] < 0.01 and share < s.first_order_interval[2, 1] < 2.5 * share


def test_replicates_show_that_an_error_is_noise():
    X = np.repeat(cube.sobol(32).nodes, 8, axis=0)
    y = 3 * X[:, 0] + X[:, 1] + np.random.default_rng(0).standard_normal(len(X))
    model = ls.fit_surrogate(ls.Runs(X, y), cube)
    assert ls.sobol_indices(model).total_order_interval[2, 1] < 0.08
    assert holds(ls.propagate(model).std_interval, np.sqrt(10 / 12 + 1))


def test_a_higher_level_gives_a_wider_interval():
    rule = ls.Inputs([stats.norm()] * 3).sobol(32)
    model = ls.fit_surrogate(rule.attach(rule.nodes[:, 0] + np.sin(40 * rule.nodes[:, 1]) / 3))
    widths = [np.ptp(ls.propagate(model, level=p).mean_interval) for p in (0.5, 0.9, 0.99)]
    assert widths[0] < 0.6 * widths[1] and widths[2] > 2.576 / 1.645 * widths[1]


@pytest.mark.slow
@pytest.mark.parametrize("floor", [-np.inf, 0])
def test_memory_is_bounded_for_a_curve_of_a_thousand_columns(floor):
    t = np.linspace(0, 3, 1000)
    runs = cube.sobol(32).evaluate(
        lambda X: {"c": (np.sin(t + X[:, :1]) + X[:, 1:2] - 1).clip(floor)}
    )
    model = ls.fit_surrogate(runs)
    for analysis in ls.propagate, ls.sobol_indices, ls.main_effects:
        tracemalloc.start()
        analysis(model)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 600e6  # every function at every point would be 17,000 MB
