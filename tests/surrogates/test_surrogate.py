"""fit_surrogate on every kind of runs: its predictions, errors, intervals and warnings."""

import pickle
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import surrogate_study as study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import approx_fprime
from sklearn.utils.estimator_checks import check_estimator

import lsir_nb as ls

quiet = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
box = ls.Inputs({"a": (-1, 1), "b": (-1, 1), "c": (-1, 1)})
fresh = box.monte_carlo(1000, rng=9).nodes
times = np.linspace(0, 2, 30)


def f(X):
    return np.exp(X[:, 0] / 2) * np.cos(X[:, 1]) + np.abs(X[:, 2] + X[:, 0] / 2) / 4


def several(X):
    trace = (2 + X[:, :1]) * np.sin(times * (1.5 + X[:, 1:2] / 2))
    return {"peak": f(X), "trace": trace, "fixed": np.full(len(X), 7.0)}


@pytest.fixture(scope="module")
def model():
    return ls.fit_surrogate(box.sobol(48).evaluate(several))


def noisy(X, sigma=0.1, seed=0):
    return f(X) + sigma * np.random.default_rng(seed).standard_normal(len(X))


X = box.monte_carlo(80).nodes
sweeps = np.where(np.arange(3) == 0, box.monte_carlo(150, 1).nodes, X[:30].repeat(5, axis=0))
RUNS = {
    "plain": lambda: ls.Runs(X, f(X)),
    "weighted": lambda: ls.Runs(X, f(X), 1.5 + X[:, 0]),
    "spoiled but weightless": lambda: ls.Runs(
        np.r_[X, -X[:9]], np.r_[f(X), np.zeros(9)], np.r_[np.ones(80) / 2, np.full(9, 1e-13)]
    ),
    "sweeps": lambda: ls.Runs(sweeps, f(sweeps)),
    "huge units": lambda: ls.Runs(X, 1e200 * f(X)),
    "large": pytest.param(lambda: box.monte_carlo(50_000).evaluate(f), marks=pytest.mark.slow),
}


@pytest.mark.slow
@pytest.mark.parametrize("make", RUNS.values(), ids=RUNS)
def test_any_runs_give_a_good_model_that_knows_its_error(make):
    model = ls.fit_surrogate(runs := make())
    unit = 1e200 if runs.y.max() > 1e9 else 1
    actual = study.relative_rmse(model.predict(fresh) / unit, f(fresh))
    assert actual < 0.15 and model.error / 10 < actual < 2 * model.error
    assert sum(model.members.values()) == pytest.approx(1)


@pytest.mark.parametrize("nodes", [3, 5])
def test_a_grids_error_counts_what_lies_between_its_nodes(nodes):
    model = ls.fit_surrogate(box.gauss(nodes).evaluate(lambda X: np.exp(2 * X[:, 0]) + X[:, 1]))
    assert (
        study.relative_rmse(model.predict(fresh), np.exp(2 * fresh[:, 0]) + fresh[:, 1])
        < 2 * model.error
    )


@pytest.mark.parametrize("repeats", [1, 4])
def test_intervals_cover_new_noisy_runs(repeats):
    points = box.monte_carlo(160 // repeats).nodes.repeat(repeats, axis=0)
    model, y = ls.fit_surrogate(ls.Runs(points, noisy(points))), noisy(fresh, seed=1)
    assert_allclose(model.error, study.relative_rmse(model.predict(fresh), y), rtol=0.25)
    for level in (0.5, 0.9):
        lower, upper = model.interval(fresh, level)
        assert_allclose(np.mean((lower < y) & (y < upper)), level, atol=0.1)


def test_fewer_runs_than_inputs():
    rng = np.random.default_rng(1)
    wide, new = rng.random((50, 120)), rng.random((500, 120))
    runs = ls.Runs(wide, np.exp(wide[:, 3]) - wide[:, 90])
    predicted = ls.fit_surrogate(runs).predict(new)
    assert study.relative_rmse(predicted, np.exp(new[:, 3]) - new[:, 90]) < 0.05
    for method in (ls.lsave, ls.save):
        with pytest.raises(ValueError, match="50 runs for 120 inputs.*fit_surrogate"):
            method(runs)
    with pytest.warns(ls.LSIRWarning, match="only a few of the inputs matter, ls.active_subspace"):
        ls.lsir(runs)


def test_a_steep_output():
    def steep(X):
        return np.exp(3 * X[:, 0] + 2 * X[:, 1] + X[:, 2] + X[:, 3] ** 2 / 2)

    runs = ls.Inputs([(-1, 1)] * 4).monte_carlo(128).evaluate(steep)
    fit, new = ls.fit_ridge(runs), ls.Inputs([(-1, 1)] * 4).sobol(4096).nodes
    assert study.relative_rmse(fit.predict(new), steep(new)) < 3 * fit.error
    assert ls.fit_ridge(runs.log()).error < 1e-6 and ls.fit_surrogate(runs).log_output


@pytest.mark.parametrize("is_declared", [True, False])
def test_log_scales_of_inputs(is_declared):
    inputs = ls.Inputs(
        {"k": stats.loguniform(1e-6, 1), "c": stats.loguniform(1e-3, 100), "idle": (0, 1)}
    )
    runs, new = (
        rule.evaluate(lambda X: np.log10(X[:, :2]) @ [1, 0.5])
        for rule in (inputs.sobol(64), inputs.monte_carlo(1000))
    )
    runs = runs if is_declared else ls.Runs(runs.X, runs.y, names=runs.names)
    model = ls.fit_surrogate(runs)
    assert model.log_inputs == ("k", "c") and (model.inputs is None) != is_declared
    assert_allclose(model.predict(new.X), new.y, atol=1e-6)
    assert_allclose(model.gradient(new.X)[:, 0], 1 / new.X[:, 0] / np.log(10), rtol=1e-5)
    fit = ls.fit_ridge(runs)  # and no false warning of a jump
    assert study.relative_rmse(fit.predict(new.X), new.y) < min(0.2, fit.error) and fit.error < 0.5


@pytest.mark.parametrize("fit", [ls.fit_surrogate, ls.fit_ridge])
def test_far_from_the_runs(fit):
    model = fit(box.sobol(64).evaluate(lambda X: np.tanh(X[:, 0] + X[:, 1] / 2)))
    with pytest.warns(ls.LSIRWarning, match="must extrapolate.* in [ab]"):
        y, (lower, upper) = model.predict([2, 2, 0]), model.interval([2, 2, 0])
    assert abs(y) < 3 and lower < np.tanh(3) < upper and upper - lower > 0.5
    assert np.median(np.diff(model.interval(fresh), axis=0)) < 1e-3


@pytest.mark.parametrize("marginal", [(0, 1), stats.norm(), stats.lognorm(1), stats.poisson(3)])
def test_a_fresh_sample_gets_no_warning(marginal):
    inputs = ls.Inputs([marginal] * 12)
    points = inputs.monte_carlo(40).nodes
    model = ls.fit_surrogate(ls.Runs(points, points[:, 0] - points[:, 1]))
    assert np.isfinite(model.predict(inputs.monte_carlo(20_000, rng=1).nodes)).all()


def test_several_outputs_and_a_curve(model):
    truth = several(fresh)
    assert model.outputs[:3] == ("peak", "trace[0]", "trace[1]") and model.size == 48
    Y, (lower, upper) = model.predict(fresh), model.interval(fresh)
    assert Y.shape == lower.shape == (1000, 32) and model.gradient(fresh).shape == (1000, 32, 3)
    assert_array_equal(Y[:, [1, -1]], [[0, 7]] * 1000)
    assert_allclose(model["trace"].predict(fresh), Y[:, 1:-1], atol=1e-9)
    assert study.relative_rmse(Y[:, 1:-1], truth["trace"]) < 2 * model["trace"].error < 0.02
    assert np.mean((lower[:, 1:-1] <= truth["trace"]) & (truth["trace"] <= upper[:, 1:-1])) > 0.8
    assert model.error == pytest.approx(np.hypot(model[0].error, model["trace"].error) / 2**0.5)
    assert "constant" in repr(model) and "RMSE" in repr(model["peak"])
    assert len(model.plot().axes) == 4
    plt.close("all")


def test_the_gradient_is_that_of_the_prediction(model):
    for x in fresh[:5]:
        assert_allclose(model.gradient(x), approx_fprime(x, model.predict, 1e-5), atol=2e-3)


def test_a_table_is_matched_by_name(model):
    frame = pd.DataFrame(fresh, columns=model.names).assign(other="text").iloc[:, ::-1]
    assert_allclose(model.predict(frame), model.predict(fresh), atol=1e-12)
    assert model["peak"].predict(fresh[0]).shape == () and model.predict(fresh[0]).shape == (32,)


def test_a_rough_output_spoils_no_other():
    runs = box.sobol(32).evaluate(lambda X: {"rough": noisy(X, 5), "first": 0 * X[:, 0], "y": f(X)})
    with pytest.warns(ls.LSIRWarning, match="rough was not emulated"):
        dense = ls.emulate(runs)
    assert dense.outputs == dense.emulator.outputs == ("first", "y")
    assert_allclose(dense["y"].y, ls.fit_surrogate(runs["y"]).predict(dense.X))
    assert "Skipped as constant: first" in repr(ls.joint(dense))


def test_emulated_outputs_can_be_resampled_together():
    dense = ls.emulate(box.sobol(32).evaluate(lambda X: {"u": f(X), "v": X[:, 0] + X[:, 2] ** 3}))
    found = ls.bootstrap(dense, ls.joint, resamples=10)
    assert 0 < found.eigenvalues.high[0] - found.eigenvalues.low[0] < 0.2
    assert len(found.plot().axes[1].collections) == 1
    plt.close("all")


@quiet
def test_the_error_of_a_joint_matrix_is_that_of_the_mean():
    def draw(seed):
        rng = np.random.default_rng(seed)
        Z = rng.standard_normal((150, 12))
        return ls.joint(ls.Runs(Z, Z[:, :1] + rng.standard_normal((150, 49))), k=3)

    one, other = draw(0), draw(1)
    actual = np.linalg.norm(one.matrix - other.matrix) / np.linalg.norm(one.matrix) / 2**0.5
    assert 1 / 3 < one.error / actual < 3 and one.error < 0.6 * one.parts["y1"].error


def test_a_saved_surrogate_is_the_same_in_another_process(model, tmp_path):
    ls.dump(model, path := tmp_path / "model.lsir")
    np.save(tmp_path / "X.npy", fresh)
    script = "m = ls.load('model.lsir'); X = np.load('X.npy'); "
    script += "np.save('Y.npy', [m.predict(X), *m.interval(X)])"
    command = [sys.executable, "-c", f"import numpy as np, lsir_nb as ls; {script}"]
    subprocess.run(command, cwd=tmp_path, check=True)
    expected = [model.predict(fresh), *model.interval(fresh)]
    assert_allclose(np.load(tmp_path / "Y.npy"), expected, rtol=0, atol=1e-8)
    for again in (ls.load(path), pickle.loads(pickle.dumps(model))):
        assert repr(again) == repr(model) and again["trace"].error == model["trace"].error
        assert_array_equal(again.inputs.sobol(8).nodes, box.sobol(8).nodes)


def test_logs_and_concatenation_keep_the_distributions(tmp_path):
    inputs = ls.Inputs({"a": stats.loguniform(1, 100), "b": (-1, 1)})
    parts = [inputs.sobol(16, rng=seed).evaluate(lambda X: X[:, 0] ** 2) for seed in (0, 1)]
    ls.dump(ls.concatenate(parts).log(), tmp_path / "runs")
    runs = ls.load(tmp_path / "runs")
    assert (runs.size, runs.names, runs.outputs) == (32, ("log(a)", "b"), ("log(y)",))
    u = ls.Inputs([(0, 1)] * 2).sobol(64).nodes
    expected = u * [np.log(100), 2] - [0, 1]
    assert_allclose(ls.fit_surrogate(runs).inputs.sobol(64).nodes, expected, atol=1e-4)
    other = ls.Inputs({"b": (-1, 1), "a": (1, 100)}).sobol(8).evaluate(lambda X: X[:, 1] ** 2)
    assert ls.fit_surrogate(ls.concatenate([*parts, other])).inputs is None
    with pytest.warns(ls.LSIRWarning, match="same points"):
        ls.concatenate([parts[0], inputs.sobol(32).evaluate(lambda X: X[:, 0] ** 2)])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ls.fit_surrogate(ls.Runs(X, np.where(X[:, 0] > 0, "a", "b"))), "class labels"),
        (lambda: ls.fit_surrogate(ls.Runs(X[:3], X[:3, 0])), "3 different points"),
        (lambda: ls.fit_surrogate(box.sobol(9).attach(np.ones(9))), "constant"),
        (lambda: ls.fit_surrogate(box.sobol(9).evaluate(f)).interval(X, 90), "such as 0.9"),
        (lambda: ls.fit_surrogate(box.sobol(9)), "evaluate"),
        (lambda: ls.Runs(X, f(X)).log("x1"), "x1 must be positive"),
        (lambda: ls.Runs(X, f(X)).log("z"), "no numerical column z"),
        (lambda: ls.concatenate([ls.Runs(X, f(X)), ls.Runs(X[:, :2], f(X))]), "some .* have x3"),
    ],
)
def test_the_error_names_the_cause(mistake, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mistake()


def test_noise_is_said_to_be_unpredictable_and_a_line_to_be_a_line():
    with pytest.warns(ls.LSIRWarning, match="Nothing was found that predicts y"):
        ls.fit_surrogate(ls.Runs(X, np.random.default_rng(0).standard_normal(80)))
    assert "linear fit" in repr(ls.fit_ridge(ls.Runs(X, X[:, 0] + noisy(X) - f(X))))


@quiet
@pytest.mark.slow
def test_a_wide_ridge_fit_of_a_given_dimension():
    wide = np.random.default_rng(0).uniform(-1, 1, (1501, 410))
    fit = ls.fit_ridge(ls.Runs(wide, wide[:, 0] + wide[:, 1] ** 2 / 2), dimension=2)
    assert fit.directions.shape == (410, 2)


@quiet
@pytest.mark.slow
def test_the_public_data(public_data):
    fits = pd.DataFrame(study.one_fit(study.PUBLIC, i) for i in range(3 * len(study.PUBLIC)))
    medians = fits.groupby(["data", "output", "runs"]).median()
    ratios = medians.error / medians["best peer"]
    assert stats.gmean(ratios) <= 0.92 and ratios.max() <= 1.25
    assert 0.87 <= fits.coverage.mean() <= 0.95


@quiet
@pytest.mark.slow
def test_the_regressor_passes_every_scikit_learn_check():
    results = check_estimator(ls.estimators.SurrogateRegressor(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 50


@pytest.mark.parametrize("fit", [ls.fit_ridge, ls.fit_surrogate])
def test_intervals_from_replicates_follow_the_level(fit):
    rng = np.random.default_rng(0)
    X, new = rng.random((60, 3)).repeat(10, axis=0), rng.random((20_000, 3))
    y, truth = (x @ [1, 2, 3] + 0.3 * rng.standard_normal(len(x)) for x in (X, new))
    model = fit(ls.Runs(X, y))
    for level in (0.5, 0.9, 0.99):
        lower, upper = model.interval(new, level)
        assert abs(np.mean((lower < truth) & (truth < upper)) - level) < (1 - level) / 4 + 0.005


def test_small_values_of_inputs_that_span_decades_are_not_taken_for_copies():
    X = 10 ** np.random.default_rng(0).uniform(-12, 0, (80, 2))
    assert ls.fit_surrogate(ls.Runs(X, np.log10(X).sum(axis=1))).error < 1e-6


@pytest.mark.parametrize("rule", ["gauss", "clenshaw_curtis"])
def test_a_grid_in_logarithms_is_still_a_grid(rule, tmp_path):
    inputs = ls.Inputs([(1, 3)] * 3)
    grid, many = getattr(inputs, rule)(9 if rule == "gauss" else 3), inputs.sobol(2**16)
    runs, reference = (own.evaluate(lambda X: X[:, 0] ** 2 / X[:, 1]).log() for own in (grid, many))
    ls.dump(runs, tmp_path / "logged")
    for own in (runs, ls.load(tmp_path / "logged")):
        assert_allclose(ls.lsir(own).matrix, ls.lsir(reference).matrix, atol=0.01)
        with pytest.raises(ValueError, match="not a random sample"):
            ls.bootstrap(own)


def test_a_handful_of_runs_of_many_inputs_gets_a_warning():
    with pytest.warns(ls.LSIRWarning, match="can fit by chance"):
        ls.fit_surrogate(ls.Inputs([(1, 2)] * 10).sobol(8).evaluate(lambda X: X[:, 0]))


@pytest.mark.parametrize("fit", [ls.fit_surrogate, ls.fit_ridge])
def test_an_interval_widens_between_the_levels_of_a_table(fit, tmp_path):
    # At three levels x³ equals x, so no analysis of the table can tell them apart.
    X = np.stack(np.meshgrid([-1.0, 0, 1], *[np.linspace(-1, 1, 7)] * 2), -1).reshape(-1, 3)
    ls.dump(fit(ls.Runs(X, X[:, 0] ** 3 + X[:, 1] + X[:, 2])), tmp_path / "model")
    model = ls.load(tmp_path / "model")
    assert_allclose(model.predict([[0.999, 0.2, 0.1], [0, 0.5, 0]]), [1.3, 0.5], atol=0.01)
    low, high = model.interval([[0.5, 0.2, 0.1], [1, 0, 0]])
    assert low[0] < 0.5**3 + 0.3 < high[0] and high[1] - low[1] < 1e-3
