"""LSIR with Lanczos steps, the errors of directions, and ridge fits with many inputs."""

import json
import pickle

import field_study
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from field_models import HELD_OUT, Model, autoregression, line
from numpy.testing import assert_allclose, assert_array_equal
from ridge_study import degrees
from scipy import stats
from sklearn.cross_decomposition import PLSRegression

import lsir_nb as ls
from lsir_nb.cli import main

quietly = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
BUMPS = np.exp(-(((line(60) - [0.25, 0.75]) / 0.15) ** 2)) / 12
u = BUMPS[:, 0]
series = Model(autoregression(60, 0.93), lambda X: np.exp(X @ u))
X, y = series.draw(150, 0)
wide, tall = ls.Runs(X[:40], y[:40]), ls.Runs(X, y)


def off(result, truth=u):
    return degrees(result.directions[:, : truth.size // len(truth)], truth)


@quietly
@pytest.mark.parametrize("options", [{}, {"k": 4, "transform": None}])
@pytest.mark.parametrize("kind", ["table", "weighted", "labels", "Sobol", "grid"])
def test_a_step_for_every_input_is_the_papers_method(kind, options):
    inputs, units = ls.Inputs([(0, 1)] * 4), 10.0 ** np.arange(-30, 30)
    runs = {
        "table": ls.Runs(X * units, y),
        "weighted": ls.Runs(X, y, np.linspace(0.5, 2, 150)),
        "labels": ls.Runs(X, np.array(["a", "b", "c"])[np.digitize(y, [0.8, 1.2])]),
        "Sobol": inputs.sobol(256).evaluate(lambda X: X[:, 0] * X[:, 1] + X[:, 2]),
        "grid": inputs.gauss(5).evaluate(lambda X: X[:, 0] * X[:, 1] + X[:, 2]),
    }[kind]
    ours, papers = (ls.lsir(runs, **options, steps=s) for s in (len(runs.names), "all"))
    assert (ours.steps, papers.steps, ours.k) == (len(runs.names), None, papers.k)
    assert_allclose(ours.matrix, papers.matrix, atol=1e-8)
    assert_allclose(ours.scaled_directions[:, :2], papers.scaled_directions[:, :2], atol=1e-8)


@quietly
def test_collinear_inputs_with_all_their_steps_give_the_papers_variables():
    redundant = np.column_stack([X[:, :8], X[:, :8] @ BUMPS[:8], np.ones(150)])
    ours, papers = ls.lsir(ls.Runs(redundant, y), steps=99), ls.lsir(ls.Runs(X[:, :8], y), 5)
    assert ours.steps == 8 and ours.directions[-1, 0] == 0
    assert_allclose(ours.eigenvalues[:8], papers.eigenvalues, atol=1e-8)
    assert ls.subspace_distance(ours.project(redundant), papers.project(X[:, :8])) < 1e-8


@quietly
@pytest.mark.parametrize("size", [40, 150])
@pytest.mark.parametrize("steps", [1, 2, 5, 12])
def test_two_polynomials_give_partial_least_squares(size, steps):
    table = X[:size] * np.linspace(1, 50, 60)
    result = ls.lsir(ls.Runs(table, y[:size]), 2, None, steps=steps)
    theirs = PLSRegression(n_components=steps).fit(table, y[:size]).coef_[0]
    assert result.steps == steps and ls.subspace_distance(result.directions[:, 0], theirs) < 1e-8


@pytest.mark.parametrize("runs", [wide, tall], ids=["wide", "tall"])
def test_the_default_takes_steps_and_says_so(runs):
    r = ls.lsir(runs)
    assert off(r) < 20 and 0.4 < off(r) / r.direction_errors[0] < 2
    assert r.matrix.shape == r.directions.shape == (60, 60) and not r.eigenvalues[r.steps :].any()
    assert_allclose(r.matrix @ r.eigenvectors, r.eigenvectors * r.eigenvalues, atol=1e-12)
    assert_allclose(r.scaled_directions[:, 0] / r.directions[:, 0], runs.X.std(axis=0), rtol=0.2)
    assert f"{r.steps} Lanczos step" in repr(r) and "Lanczos steps were taken, since" in repr(r)


@quietly
def test_the_default_leaves_the_papers_method_where_it_serves():
    independent = np.random.default_rng(0).standard_normal((200, 20))
    grid = ls.Inputs([(0, 1)] * 3).gauss(4).evaluate(lambda X: X.sum(axis=1))
    mild = independent + 0.3 * independent[:, :1]
    for r in (ls.lsir(grid), ls.lsir(tall, 5), ls.lsir(ls.Runs(mild, mild.sum(axis=1) + y.mean()))):
        assert r.steps is None


def test_whole_number_weights_are_repeated_rows():
    counts = 1 + np.arange(40) % 3
    weighted = ls.lsir(ls.Runs(X[:40], y[:40], counts))
    repeated = ls.lsir(ls.Runs(X[:40].repeat(counts, axis=0), y[:40].repeat(counts)))
    assert_allclose(weighted.directions[:, 0], repeated.directions[:, 0], atol=1e-9)
    assert_allclose(weighted.direction_errors, repeated.direction_errors, atol=1e-6)


def test_class_labels():
    assert off(ls.lsir(ls.Runs(X, np.where(y > 1, "high", "low")))) < 30


@quietly
def test_several_directions_and_several_outputs():
    a, b = (X @ BUMPS).T
    for method, outputs in [(ls.lsir, a * np.exp(b)), (ls.joint, {"a": np.exp(a), "b": b**3})]:
        evidence = ls.select_dimension(ls.Runs(X, outputs), method)
        assert evidence.dimension == 2 and off(evidence.reduction, BUMPS) < 30
    assert evidence.reduction.method == "joint LSIR" and off(evidence.reduction.parts["a"]) < 15
    assert ls.joint(ls.Runs(X, outputs), steps=6).steps == 6


@quietly
@pytest.mark.parametrize("test", ["auto", "error"])
def test_the_dimension_of_a_trend_and_of_noise(test):
    assert ls.select_dimension(wide, test=test).dimension == 1
    noises = np.random.default_rng(0).standard_normal((20, 40))
    found = [ls.select_dimension(ls.Runs(X[:40], e), test=test, steps=4).dimension for e in noises]
    assert sum(found) <= 3  # which a test at 5% passes 98 times in 100


@quietly
def test_the_bootstrap_allows_for_the_bias():
    """A sharp direction is far from any that three steps can give, in every resample alike."""
    sharp = np.eye(60)[20] + np.eye(60)[40]
    found = ls.bootstrap(ls.Runs(X, X @ sharp), resamples=40, steps=3)
    distance = ls.subspace_distance(found.reduction.directions[:, 0], sharp)
    assert 0.7 < distance < found.subspace_distance.high[0] * 1.05
    assert (found.directions.low[:, 5] == -1).all() and len(repr(found).splitlines()) < 30
    assert ls.bootstrap(wide, resamples=40).subspace_distance.high[0] < 0.6


@quietly
@pytest.mark.parametrize("method", [ls.lsir, ls.lsave, ls.joint, ls.active_subspace])
def test_a_saved_result_keeps_its_steps_and_its_errors(method, tmp_path):
    runs = wide if method in (ls.lsir, ls.joint) else ls.Runs(X[:60, :3], X[:60, 0] ** 3)
    ls.dump(method(runs), tmp_path / "r")
    fresh = method(runs)
    for kept in (ls.load(tmp_path / "r"), pickle.loads(pickle.dumps(method(runs)))):
        assert kept.steps == fresh.steps and repr(kept) == repr(fresh)
        assert_array_equal(kept.direction_errors, fresh.direction_errors)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: ls.lsave(tall), "ls.lsir.*ls.fit_ridge"),
        (lambda: ls.sir(tall), "ls.lsir.*ls.fit_ridge"),
        (lambda: ls.lsir(tall, 5), "Use steps='auto'"),
        (lambda: ls.lsir(ls.Runs(np.c_[X, X[:, 0] > 0], y, categories="x61")), "one level"),
    ],
)
def test_a_blurred_direction_gets_a_warning(call, advice):
    with pytest.warns(ls.LSIRWarning) as caught:
        call()
    blurs = [each for each in caught if "correlated, which blurs" in str(each.message)]
    assert len(blurs) == 1 and pd.Series([str(blurs[0].message)]).str.contains(advice).all()


@pytest.mark.parametrize(
    ("steps", "message"), [(0, "at least 1"), (2.5, "whole number"), ("few", "'auto', 'all'")]
)
def test_bad_steps_are_refused(steps, message):
    with pytest.raises((ValueError, TypeError), match=f"steps must be.*{message}"):
        ls.lsir(tall, steps=steps)


def test_steps_are_refused_with_a_category():
    with pytest.raises(ValueError, match="levels of a category"):
        ls.lsir(ls.Runs(np.c_[X, X[:, 0] > 0], y, categories="x61"), steps=3)


def test_the_printout_and_the_plot_show_what_is_determined():
    independent = np.random.default_rng(0).standard_normal((200, 64))
    r = ls.lsir(ls.Runs(independent, independent[:, [50, 7, 30]] @ [3, -2, 1]))
    assert r.direction_errors[0] < 15 and (r.direction_errors[1:] == 90).all()
    rows = [row.split() for row in repr(r).splitlines()[1:-1]]
    assert [row[0] for row in rows[:6]] == ["direction", "error", "eigenvalue", "x51", "x8", "x31"]
    assert {len(row) for row in rows} == {2}
    ax = ls.plots.weights(r)
    assert [label.get_text() for label in ax.get_yticklabels()[:3]] == ["x51", "x8", "x31"]
    assert f"{r.direction_errors[0]:.0f}°" in ax.get_xlabel()
    plt.close("all")


@quietly
def test_a_direction_that_is_noise_is_not_printed():
    r = ls.lsir(ls.Runs(X[:80], y[:80]), steps="all")
    assert off(r) > 60 and r.eigenvalues[0] > 0.99 and r.direction_errors[0] == 90
    assert "No single direction" in repr(ls.lsave(tall)) and "x1" not in repr(ls.lsave(tall))


def test_the_errors_of_a_large_sample_follow_the_true_ones():
    inputs, ratios = ls.Inputs([stats.norm()] * 12), []
    for seed in range(6):
        r = ls.lsir(
            inputs.monte_carlo(20_000, seed).evaluate(lambda X: X[:, 0] + np.sin(99 * X[:, 1]))
        )
        ratios.append(degrees(r.scaled_directions[:, 0], np.eye(12)[0]) / r.direction_errors[0])
    assert 0.6 < np.median(ratios) < 1.4


def test_the_estimator():
    assert ls.estimators.LSIR(1, steps=3).fit(X, y).reduction_.steps == 3
    assert degrees(ls.estimators.LSIR().fit(X[:40], y[:40]).components_.T, u) < 20
    assert ls.estimators.LSIR(4).fit(X[:40], y[:40]).eigenvalues_[3] > 0
    assert "steps" not in ls.estimators.LSAVE().get_params()


@pytest.mark.slow
def test_the_command(tmp_path, capsys):
    def analysed(table, *flags):
        frame = pd.DataFrame(table).add_prefix("x").assign(y=np.exp(table @ u))
        frame.to_csv(tmp_path / "runs.csv", index=False)
        assert main(["analyze", str(tmp_path / "runs.csv"), "--output", "y", "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    found = analysed(X[:40], "--skip-fit")
    assert found["method"] == "lsir" and found["steps"] == ls.lsir(wide).steps
    assert_allclose(found["direction_errors"], ls.lsir(wide).direction_errors)
    independent = np.random.default_rng(0).standard_normal((20, 60))
    assert analysed(independent, "--skip-fit")["method"] == "active-subspace"
    assert analysed(independent, "--skip-fit", "--steps", "2")["steps"] == 2


def test_a_ridge_fit_with_fewer_runs_than_inputs(tmp_path):
    fit = ls.fit_ridge(wide, 1)
    lower, upper = fit.interval(X[40:])
    assert off(fit) < 20 and np.mean((lower < y[40:]) & (y[40:] < upper)) > 0.8
    assert np.corrcoef(fit.predict(X[40:]), y[40:])[0, 1] > 0.9
    ls.dump(fit, tmp_path / "fit")
    assert_array_equal(ls.load(tmp_path / "fit").predict(X[40:50]), fit.predict(X[40:50]))
    found = ls.bootstrap(wide, ls.fit_ridge, resamples=20, dimension=1)
    assert np.sin(np.radians(off(fit))) < found.subspace_distance.high[0] < 0.8


def test_darcy_flow(public_data):
    data = np.load(public_data / "darcy_cells.npz")
    runs, truth = ls.Runs(data["X"].reshape(200, -1), data["flux"]), data["mean_gradient"].ravel()
    assert off(ls.lsir(runs), truth) < 22


@quietly
@pytest.mark.slow
@pytest.mark.parametrize("name", HELD_OUT)
def test_fields_and_series_that_were_held_out(name):
    model = HELD_OUT[name]
    for size in (60, 150):
        results = (ls.lsir(ls.Runs(*model.draw(size, seed))) for seed in range(12))
        assert np.median([off(r, model.mean_gradient) for r in results]) < 25
    fits = pd.DataFrame(field_study.fit_draw(name, 1, seed) for seed in range(3)).median()
    assert fits["angle"] < 30 and 1 / 1.6 < fits["over stated"] < 1.6


@quietly
@pytest.mark.slow
@pytest.mark.parametrize("name", ["truss", "resonance"])
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_ridge_fit_with_three_runs_an_input(name, dimension):
    fits = pd.DataFrame(field_study.fit_draw(name, dimension, seed) for seed in range(5)).median()
    assert fits["over linear"] < 0.75 and 1 / 1.6 < fits["over stated"] < 1.6


@pytest.mark.slow
def test_stated_angles_on_ten_functions():
    found = field_study.stated_angles()
    assert found["median"].between(0.5, 1.5).all() and (found["under 2"] > 0.85).all()
