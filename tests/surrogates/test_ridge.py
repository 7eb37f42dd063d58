"""fit_ridge on every kind of runs, and small seeded versions of its studies."""

import pickle
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import ridge_study as study
from numpy.testing import assert_allclose, assert_array_equal
from ridge_functions import TUNING
from scipy import stats
from sklearn.utils.estimator_checks import check_estimator
from statsmodels.regression.dimred import PHD

import lsir_nb as ls

quiet = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
rng = np.random.default_rng(0)
X = rng.uniform(-1, 1, (300, 5))
A = np.array([[2, 1, 0, -1, 0], [0, 1, 2, 1, 0]]).T / 2
noise = rng.standard_normal(300)


def curve(X):
    return np.tanh(X @ A[:, 0])


def surface(X):
    return np.sin(X @ A[:, 0]) + (X @ A[:, 1]) ** 2 / 4


@cache
def draws_of(name):
    return pd.DataFrame(study.ridge_draw(name, seed) for seed in range(3))


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("name", TUNING)  # a gate on the others would make them tuning cases too
def test_the_direction_and_the_dimension(name):
    ridge, draws = TUNING[name], draws_of(name)
    angle = draws["fit angle"].median()
    assert angle <= draws["moment angle"].median()
    if not ridge.noise:
        assert angle <= 0.01
    elif ridge.runs >= 10 * ridge.m:  # with fewer, the noise alone can cost more than this
        assert angle <= 9


@pytest.mark.slow
@quiet
def test_the_estimated_error_is_not_too_hopeful_in_nine_draws_of_ten():
    assert pd.concat(map(draws_of, TUNING))["not too hopeful"].mean() >= 0.9


OVERSTATED = pytest.mark.xfail(
    reason="the estimate is often over ten times the error for cosh(0.8 t), cos(2 t) and clip(t)",
    raises=AssertionError,
    strict=True,
)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("is_noisy", [True, pytest.param(False, marks=OVERSTATED)])
def test_the_estimated_error_is_not_too_gloomy_in_nine_draws_of_ten(is_noisy):
    names = [name for name, ridge in TUNING.items() if bool(ridge.noise) == is_noisy]
    assert pd.concat(map(draws_of, names))["not too gloomy"].mean() >= 0.9


@quiet
@pytest.mark.slow
def test_pure_noise_has_no_dimension():
    assert sum(study.noise_draw(seed)["dimension 0"] for seed in range(12)) >= 11


@pytest.mark.parametrize(("output", "maximum"), [("Lift", 0.24), ("Drag", 0.34)])
@pytest.mark.slow
def test_the_airfoil_is_predicted_from_150_runs(public_data, output, maximum):
    table = pd.read_csv(public_data / "naca0012.txt")
    inputs, y = table.filter(regex="^x").to_numpy(), table[output].to_numpy()
    assert (
        np.median([study.table_draw(inputs, y, 150, seed)["error"] for seed in range(20)])
        <= maximum
    )


DESIGNS = {
    "Gauss": ls.Inputs([(-1, 1)] * 5).gauss(4),
    "normal Gauss": ls.Inputs([stats.norm()] * 5).gauss(9),
    "Clenshaw-Curtis": ls.Inputs([(-1, 1)] * 5).clenshaw_curtis(2),
    "Sobol": ls.Inputs([stats.beta(2, 5)] * 5).sobol(128),
    "many": ls.Inputs([(-1, 1)] * 5).monte_carlo(200_000),
    "discrete": ls.Inputs([stats.randint(-1, 2)] * 2 + [(-1, 1)] * 3).sobol(256),
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(("f", "d"), [(curve, 1), (surface, 2)])
def test_every_design_gives_the_subspace(design, f, d):
    fit = ls.fit_ridge(DESIGNS[design].evaluate(f))
    assert (fit.dimension, fit.size) == (d, DESIGNS[design].size)
    assert study.degrees(fit.directions, A[:, :d]) < 0.01


def test_many_noisy_runs_beat_a_thousand():
    rng = np.random.default_rng(1)
    X = rng.uniform(-1, 1, (40_000, 5))
    y = surface(X) + 0.5 * rng.standard_normal(len(X))
    fit = ls.fit_ridge(ls.Runs(X, y))
    assert fit.dimension == 2 and study.degrees(fit.directions, A) < 2
    assert_allclose(fit.error, 0.5 / y.std(), rtol=0.03)


def test_units_and_the_order_of_rows_change_nothing():
    y, units = curve(X) + 0.1 * noise, np.array([1e-100, 1e-6, 1, 1e8, 1e100])
    one, other = (
        ls.fit_ridge(ls.Runs(X, y)),
        ls.fit_ridge(ls.Runs((X[::-1] + 3) * units, 1e200 * y[::-1])),
    )
    assert_allclose(one.scaled_directions, other.scaled_directions, atol=1e-6)
    assert_allclose(1e200 * one.predict(X), other.predict((X + 3) * units), rtol=0, atol=1e194)
    assert_allclose(one.errors[:2], other.errors[:2], rtol=1e-4)


def test_counts_are_repeated_rows_and_other_weights_are_obeyed():
    y, counts = curve(X) + 0.1 * noise, np.arange(300) % 3
    counted = ls.fit_ridge(ls.Runs(X, y, counts))
    repeated = ls.fit_ridge(ls.Runs(X.repeat(counts, axis=0), y.repeat(counts)))
    assert_allclose(counted.predict(X), repeated.predict(X), atol=1e-8)
    spoiled = np.where(counts == 0, X[:, 4], curve(X))
    weighted = ls.fit_ridge(ls.Runs(X, spoiled, np.where(counts == 0, 1e-14, 0.5)), 1)
    assert study.degrees(weighted.directions, A[:, 0]) < 0.01


def test_the_directions_are_ordered_by_the_slope_in_standardised_coordinates():
    mixing = np.eye(5) + np.triu(np.ones((5, 5))) * [1, 10, 0.1, 1, 3] / 2
    fit, t = ls.fit_ridge(ls.Runs(X @ mixing, surface(X))), X @ A
    gradients = np.c_[np.cos(t[:, 0]), t[:, 1] / 2] @ A.T @ np.linalg.inv(mixing).T
    # In physical units, the eigenvectors are those of the mean of ∇f∇fᵀ times the covariance.
    values, vectors = np.linalg.eig(gradients.T @ gradients @ np.cov((X @ mixing).T))
    for ours, theirs in zip(fit.directions.T, vectors.real.T[np.argsort(-values.real)]):
        assert ls.subspace_distance(ours, theirs) < 1e-4
    assert_allclose(np.linalg.norm([fit.directions, fit.scaled_directions], axis=1), 1)


@pytest.mark.filterwarnings("ignore:The fit must extrapolate")
@pytest.mark.parametrize("sigma", [0, 0.1])
@pytest.mark.parametrize("f", [curve, surface])
def test_far_predictions_are_continuous_and_grow_no_faster_than_a_line(f, sigma):
    fit, ray = ls.fit_ridge(ls.Runs(X, f(X) + sigma * noise)), np.array([1, 1, 0.5, -1, 0])
    near, far, further = fit.predict(np.outer([1e2, 1e4, 1e6], ray))
    assert abs(near) < 300 and abs(further) <= 101 * abs(far) + 10
    assert np.abs(np.diff(fit.predict(np.outer(np.linspace(-4, 4, 8001), ray)))).max() < 0.02
    if f is curve:
        assert np.abs(fit.predict(1.5 * X) - curve(1.5 * X)).max() < 0.02 + 4 * sigma


def test_a_grid_does_not_prove_a_profile_that_it_cannot_see():
    inputs = ls.Inputs([(-1, 1)] * 4)
    with pytest.warns(ls.LSIRWarning, match="too few nodes"):
        fit = ls.fit_ridge(inputs.gauss(3).evaluate(lambda X: np.cos(3 * X[:, 0])))
    assert fit.error > 0.1
    two = inputs.gauss(5).evaluate(lambda X: np.exp(X[:, 0]) + np.cos(2 * X[:, 1]))
    assert ls.fit_ridge(two).dimension == 2


def test_frames_single_points_and_pickles():
    frame = pd.DataFrame(X, columns=list("abcde"))
    fit = pickle.loads(pickle.dumps(ls.fit_ridge(ls.Runs(frame, surface(X)))))
    assert_allclose(fit.predict(frame[list("edcba")]), surface(X), atol=1e-5)
    assert_allclose(fit.project(frame), (X - X.mean(axis=0)) @ fit.directions, atol=1e-12)
    assert fit.predict(X[0]).shape == () and fit.project(X[0]).shape == (2,)
    assert fit.error == fit.errors[2] < 1e-3 < fit.errors[1] < fit.errors[0]
    assert_array_equal(fit.plot().axes[0].lines[0].get_ydata()[:2], fit.errors[:2])
    plt.close("all")


def test_dimension_zero_predicts_the_mean():
    with pytest.warns(ls.LSIRWarning, match="Nothing was found"):
        fit = ls.fit_ridge(runs := ls.Runs(X, noise))
    assert fit.directions.shape == fit.scaled_directions.shape == (5, 0)
    assert fit.project(X).shape == (300, 0) and "dimension 0" in repr(fit)
    assert_allclose(fit.predict(X), noise.mean())
    fit.plot().canvas.draw()
    plt.close("all")
    with pytest.raises(ValueError, match="dimension 0"):
        ls.bootstrap(runs, ls.fit_ridge, dimension=0)


def test_a_given_dimension_is_kept():
    runs = ls.Runs(X, surface(X))
    assert ls.fit_ridge(runs, 1).directions.shape == (5, 1)
    with pytest.warns(ls.LSIRWarning, match="Dimension 2 predicts as well"):
        fit = ls.fit_ridge(runs, 3)
    assert fit.dimension == 3 and study.degrees(fit.directions[:, :2], A) < 0.01


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ls.fit_ridge(ls.Runs(X, np.where(noise > 0, "a", "b"))), "class labels"),
        (lambda: ls.fit_ridge(ls.Runs(X[:7], noise[:7])), "7 different points.*at least 8"),
        (lambda: ls.fit_ridge(ls.Runs(X[:6].repeat(50, 0), noise)), "6 different points"),
        (lambda: ls.fit_ridge(ls.Runs(X[:15], noise[:15]), 3), "too few to fit 3 directions"),
        (lambda: ls.fit_ridge(ls.Runs(X, noise), 6), "only 5 inputs"),
        (lambda: ls.fit_ridge(ls.Runs(X, noise), "best"), "'auto' or a whole number"),
        (lambda: ls.fit_ridge(ls.Runs(X, X)), "Choose one of the outputs"),
        (lambda: ls.select_dimension(ls.Runs(X, X[:, 0]), ls.fit_ridge), "dimension of its own"),
        (lambda: ls.phd(ls.Runs(X, np.where(noise > 0, "a", "b"))), "class labels"),
    ],
)
def test_the_error_names_the_cause(mistake, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mistake()


@pytest.mark.slow
def test_intervals_cover_the_direction():
    truth, held = A[:, 0] / np.linalg.norm(A[:, 0]), []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        X = rng.uniform(-1, 1, (150, 5))
        runs = ls.Runs(X, curve(X) + 0.15 * rng.standard_normal(150))
        found = ls.bootstrap(runs, ls.fit_ridge, resamples=100, dimension=1)
        held.append((found.directions.low[:, 0] <= truth) & (truth <= found.directions.high[:, 0]))
    assert 0.88 <= np.mean(held) <= 0.99 and found.eigenvalues is None
    assert len(ls.plots.overview(found).axes[1].collections) == 1
    plt.close("all")


@quiet  # the checks use tiny random tables
@pytest.mark.parametrize("n_components", [1, "auto"])
@pytest.mark.slow
def test_the_regressor_passes_every_scikit_learn_check(n_components):
    results = check_estimator(ls.estimators.RidgeFunctionRegressor(n_components), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 50


def test_phd_is_that_of_statsmodels_in_any_number_of_blocks():
    for size in (300, 300_000):
        Z = np.random.default_rng(2).gamma(3, size=(size, 5)) @ (np.eye(5) + 0.3)
        y = surface(Z / 3)
        ours, theirs = ls.phd(ls.Runs(Z, y)), PHD(y, Z).fit(resid=True)
        assert max(map(ls.subspace_distance, ours.directions.T, theirs.params.T)) < 1e-9
        expected = (theirs.eigs * size / (size - 1)) ** 2 / y.var()
        assert_allclose(ours.eigenvalues, expected, rtol=1e-7)
        assert ours.k is ours.slices is None


def test_phd_is_tested_resampled_and_knows_its_blind_spot():
    Z = np.random.default_rng(3).standard_normal((600, 4))
    runs = ls.Runs(Z[:, :3], Z[:, 0] ** 2 + Z[:, 3])
    evidence = ls.select_dimension(runs, ls.phd)
    assert (evidence.dimension, evidence.test) == (1, "permutation")
    low, high = ls.bootstrap(runs, ls.phd).eigenvalues
    assert low[0] < 4 / 3 < high[0]  # the Hessian is 2, and the variance 3
    with pytest.warns(ls.LSIRWarning, match="pHd found no direction"):
        ls.phd(ls.Runs(Z, Z[:, 0]))


@pytest.mark.parametrize("method", [ls.lsir, ls.sir, ls.lsave])
def test_joint_finds_the_plane_in_any_units(method):
    Z = np.random.default_rng(4).standard_normal((1500, 5))
    outputs = np.c_[np.tanh(Z @ A[:, 0]), np.exp(Z @ A[:, 1])]
    runs = ls.Runs(Z, outputs * [1e9, 1e-9], outputs=["lift", "drag"])
    result = ls.joint(runs, method)
    assert study.degrees(result.directions[:, :2], A) < 3 and result.k is result.slices is None
    assert_allclose(result.matrix, ls.joint(ls.Runs(Z, outputs), method).matrix, atol=1e-10)
    assert_allclose(result.matrix, (method(runs[0]).matrix + method(runs[1]).matrix) / 2)
    assert_array_equal(result.parts["drag"].matrix, method(runs["drag"]).matrix)
    assert ls.select_dimension(runs, ls.joint, level=0.01, permutations=99).dimension == 2
    assert ls.bootstrap(runs, ls.joint, resamples=20).subspace_distance.high[1] < 0.1
    assert result.plot().axes[2].get_ylabel() == "lift"
    plt.close("all")


def test_joint_says_which_output_it_doubts():
    with pytest.warns(ls.LSIRWarning, match="For drag: LSIR found no direction"):
        ls.joint(ls.Runs(X, {"lift": X[:, 0], "drag": X[:, 1] ** 2}))


@quiet
@pytest.mark.parametrize(
    ("m", "nodes", "f"),
    [
        (3, 4, lambda X: (10 + X[:, 2]) * ((10 + X[:, 0]) / (5 + X[:, 1])) ** 3),
        (4, 4, lambda X: np.exp(2 * X[:, 0]) + X[:, 1]),
        (4, 5, lambda X: np.exp(2 * X[:, 0]) + X[:, 1]),
        (4, 3, lambda X: np.exp(2 * X[:, 0]) + X[:, 1]),
    ],
)
def test_a_fit_to_a_coarse_grid_is_tame_and_honest_between_the_nodes(m, nodes, f):
    inputs = ls.Inputs([(-1, 1)] * m)
    others = inputs.sobol(1024).nodes
    _, errors = study.errors_of(inputs.gauss(nodes).evaluate(f), others, f(others))
    assert errors["error"] < 0.2 and errors["not too hopeful"]


def test_few_levels_are_a_doubt_in_a_table_and_two_nodes_on_a_grid():
    table = np.stack(np.meshgrid(*[[-1.0, 0, 1]] * 4), -1).reshape(-1, 4)
    with pytest.warns(ls.LSIRWarning, match="too few values of x1 "):
        fit = ls.fit_ridge(ls.Runs(table, np.exp(table[:, 0]) + table[:, 1] / 5))
    low, high = fit.interval([0.5, 0.5, 0, 0])
    assert low < np.exp(0.5) + 0.1 < high
    with pytest.warns(ls.LSIRWarning, match="Two nodes"):
        ls.fit_ridge(ls.Inputs([(-1, 1)] * 4).gauss(2).evaluate(lambda X: X[:, 0] + X[:, 1] ** 2))


def test_a_discrete_input_has_nothing_between_its_values():
    rule = ls.Inputs([stats.randint(0, 3), (0, 1), (0, 1)]).sobol(128)
    assert ls.fit_ridge(rule.evaluate(lambda X: X[:, 0] ** 2)).error < 1e-5


@quiet
@pytest.mark.parametrize("seed", range(4))
def test_a_jump_is_not_placed_exactly(seed):
    points = np.random.default_rng(seed).uniform(-1, 1, (4080, 4))
    y = 1.0 * (points[:, 0] > 0.2)
    _, errors = study.errors_of(ls.Runs(points[:80], y[:80]), points[80:], y[80:])
    assert errors["not too hopeful"] and errors["not too gloomy"]


@pytest.mark.parametrize("copy", [X[:40].round(6), X[:40].astype(np.float32)])
def test_rounded_copies_of_the_runs_add_nothing(copy):
    y = X[:40] @ A[:, 0] + 0.3 * noise[:40]
    once, twice = ls.Runs(X[:40], y), ls.Runs(np.r_[X[:40], copy], np.r_[y, y])
    assert ls.fit_ridge(twice).error == pytest.approx(ls.fit_ridge(once).error, rel=0.01)


@quiet
@pytest.mark.parametrize("nodes", [4, 5, 7])
def test_a_direction_along_a_grids_diagonal_is_one_direction(nodes):
    rule = ls.Inputs([(-1, 1)] * 3).gauss(nodes)
    assert ls.fit_ridge(rule.evaluate(lambda X: np.sin(X[:, 0] - X[:, 1]))).dimension == 1
    assert ls.fit_ridge(rule.evaluate(lambda X: np.exp(X[:, :2]).sum(axis=1))).dimension == 2
