"""Floors, bounds, failed runs, outliers, uneven noise, and distributions other than the runs'."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lsir_nb as ls
from lsir_nb.surrogates.members.catalogue import MEMBERS

# ruff: noqa: F811


def box(m, **ranges):
    return ls.Inputs(dict.fromkeys("abcd"[:m], (0, 1)) | ranges)


def runs_of(f, m, size):
    return box(m).sobol(size).evaluate(lambda X: f(*X.T))


def warns(text):
    return pytest.warns(ls.LSIRWarning, match=text)


def holds(p, truth):
    return p.interval[0] <= truth <= p.interval[1]


NEW = box(3).monte_carlo(2000, 1).nodes


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_a_floor_or_a_ceiling_is_a_point_mass(sign):
    runs = runs_of(lambda a, b, c: 7 + sign * (a * b + 0.2 * c - 0.6).clip(0), 3, 200)
    model = ls.fit_surrogate(runs)
    assert (sign * (np.array([model.predict(NEW), *model.interval(NEW)]) - 7)).min() == 0
    for event, truth in [(lambda y: y != 7, 0.157), (lambda y: y == 7, 0.843)]:
        p = ls.probability(model, event)
        assert holds(p, truth) and np.ptp(p.interval) < 0.02
    assert ls.propagate(model).quantile(0.5) == 7


def test_the_chance_of_the_floor_is_each_boxs_own():
    def f(a, b, c):
        return (a + b + 0.5 * c - 1.8).clip(0)

    model = ls.fit_surrogate(runs_of(f, 3, 128))
    for inputs in box(3, a=(0, 0.3)), box(3, a=(0.5, 1)), box(3, a=(0.7, 1), b=(0.7, 1)):
        p = ls.probability(model, lambda y: y == 0, inputs)
        truth = np.mean(f(*inputs.sobol(2**15).nodes.T) == 0)
        assert holds(p, truth) and abs(p.estimate - truth) < 0.01


def efficiency(a, b, c):
    return 100 / (1 + np.exp(-14 * (a + 0.6 * b**2 - 0.2 * a * c - 0.65)))


def test_declared_bounds_hold_for_predictions_and_intervals(tmp_path):
    runs = runs_of(efficiency, 3, 32)
    assert np.max(ls.fit_surrogate(runs).interval(NEW)) > 100
    ls.dump(ls.fit_surrogate(runs, bounds=(0, 100)), tmp_path / "model")
    model = ls.load(tmp_path / "model")
    values = np.array([model.predict(NEW), *model.interval(NEW)])
    assert values.min() == 0 and values.max() == 100


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ((None, 50), r"y breaks its bounds in rows \d+, .* is above 50"),
        ((100, 0), "must be below the upper"),
        (3, r"takes \(lower, upper\)"),
        ((0, np.nan), r"takes \(lower, upper\)"),
        ({"z": (0, 1)}, "'z'"),
    ],
)
def test_bad_bounds_are_refused(bounds, message):
    with pytest.raises((ValueError, KeyError), match=message):
        ls.fit_surrogate(runs_of(efficiency, 3, 32), bounds=bounds)


def test_a_level_set_at_the_floor_is_the_whole_plateau():
    X = ls.sample_level_set(runs_of(lambda a, b: (a + b - 1.5).clip(0), 2, 64), 0, 2000)
    assert X.sum(axis=1).max() < 1.51 and abs(np.mean(X.sum(axis=1) < 1) - 0.5 / 0.875) < 0.04


@pytest.fixture(scope="module")
def step():
    return ls.fit_surrogate(runs_of(lambda a, b, c, d: c + 3 * (a + 0.5 * b > 0.9), 4, 100))


def test_a_level_inside_a_jump_gets_a_warning(step):
    with warns("No run has an output between"):
        ls.sample_level_set(step, 2.0, 20)


def test_a_region_with_few_runs_gets_a_warning_and_a_wide_interval(step):
    with warns("Few runs lie among these inputs"):
        p = ls.probability(step, lambda y: y > 3, box(4, a=(0.6, 0.7), b=(0.4, 0.6)), level=0.95)
    assert holds(p, 0.5)


def test_residuals_count_only_where_the_distribution_lies():
    runs, narrow = runs_of(lambda a, b: (a > 0.7) + 0.1 * b, 2, 64), box(2, a=(0, 0.3))
    for model, inputs in (runs, narrow), (ls.fit_surrogate(runs, narrow), None):
        assert ls.probability(model, lambda y: y > 1, inputs).interval[1] < 0.01


def test_intervals_follow_the_noise_of_replicates():
    rng = np.random.default_rng(0)

    def f(a, b):
        return np.sin(3 * a) + b + (0.01 + 0.5 * a**2) * rng.standard_normal(len(a))

    X = np.repeat(box(2).sobol(16).nodes, 6, axis=0)
    low, high = ls.fit_surrogate(ls.Runs(X, f(*X.T))).interval(NEW[:, :2])
    y, (noisy, quiet) = f(*NEW.T[:2]), (NEW[:, 0] > 0.75, NEW[:, 0] < 0.25)
    assert np.mean(((low < y) & (y < high))[noisy]) > 0.8
    assert np.mean((high - low)[quiet]) < np.mean((high - low)[noisy]) / 2


def fragile(a, b, c):
    return np.where(a + b > 1.4, np.nan, a + b + 0.3 * c)


@pytest.fixture(scope="module")
def survivors():
    with pytest.raises(ls.EvaluationError) as caught:
        runs_of(fragile, 3, 128)
    with warns("were dropped"):
        return caught.value.drop()


def failed_nodes():
    return (X := box(3).sobol(128).nodes)[np.isnan(fragile(*X.T))]


def test_failed_points_are_remembered(survivors, tmp_path):
    ls.dump(survivors, tmp_path / "runs")
    more = box(3, a=(0, 0.4)).sobol(8).evaluate(lambda X: fragile(*X.T))
    for runs in (
        survivors,
        ls.load(tmp_path / "runs"),
        pickle.loads(pickle.dumps(survivors)),
        ls.concatenate([survivors, more]),
        survivors.drop([0, 3]),
        survivors["y"],
    ):
        assert_array_equal(runs.failed_points, failed_nodes())
    assert_allclose(survivors.log(["a"]).failed_points[:, 0], np.log(failed_nodes()[:, 0]))
    assert more.failed_points.shape == (0, 3)


def test_the_gaps_in_a_store_are_failed_points(tmp_path):
    with pytest.raises(ls.EvaluationError):
        box(3).sobol(128).evaluate(lambda X: fragile(*X.T), store=tmp_path / "store")
    with warns("runs are missing"):
        found = ls.load(tmp_path / "store").failed_points
    assert len(found) >= len(failed_nodes()) - 1
    assert_array_equal(found, failed_nodes()[: len(found)])


@pytest.mark.parametrize("fit", [ls.fit_surrogate, ls.fit_ridge])
def test_a_prediction_where_runs_failed_is_doubted(survivors, fit, tmp_path):
    ls.dump(fit(survivors), tmp_path / "model")
    model = ls.load(tmp_path / "model")
    assert np.mean((model.failure_probability(NEW) > 0.5) == np.isnan(fragile(*NEW.T))) > 0.97
    with warns("Runs failed mostly with high . and high ."):
        assert np.ptp(model.interval([0.9, 0.9, 0.5])) > 2 * survivors.y.std()
    assert np.ptp(model.interval([0.3, 0.3, 0.5])) < 1e-4


def test_a_probability_is_given_success_and_indices_are_not(survivors):
    model = ls.fit_surrogate(survivors)
    p = ls.probability(model, lambda y: y > 1.4)
    assert abs(p.estimate - 0.128) < 0.01 and holds(p, 0.128)
    assert "given that the run succeeds; the chance that it fails is 18%" in repr(p)
    with warns("Runs failed"):
        widths = np.ptp(ls.sobol_indices(model).total_order_interval, axis=1)
    assert widths[:2].min() > 0.1  # the two inputs that decide whether a run fails


def test_failures_at_random_make_no_region():
    rule, rng = box(3).sobol(100), np.random.default_rng(0)
    with pytest.raises(ls.EvaluationError) as caught:
        rule.evaluate(lambda X: np.where(rng.random(len(X)) < 0.1, np.nan, X[:, 0]))
    with warns("were dropped"):
        model = ls.fit_surrogate(caught.value.drop())
    assert_allclose(model.failure_probability(NEW), 1 - model.size / 100)
    assert np.ptp(model.interval(NEW), axis=0).max() < 1e-4 and "in no pattern" in repr(model)


def wavy(a, b, c, d):
    return np.sin(3 * a) + b * c


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "added"), [([5, 20, 41], [3, -2.5, 4]), ([9], [1000])])
def test_outliers_are_named_and_can_be_dropped(rows, added):
    y = wavy(*(rule := box(4).sobol(64)).nodes.T)
    y[rows] += added
    with warns(f"outliers.* in rows? {', '.join(map(str, rows))}, counting from 0"):
        model = ls.fit_surrogate(rule.attach(y))
    assert model.outliers.tolist() == rows and model.size == 64
    mended = ls.fit_surrogate(model.runs.drop(model.outliers))
    assert mended.error < 0.02 and not len(mended.outliers)
    assert "as in the rule" in repr(ls.sobol_indices(mended))


def test_an_outlier_in_a_curve_is_named():
    X, times = box(3).sobol(48).nodes, np.linspace(0, 1, 20)
    Y = np.sin(3 * X[:, :1] * times) + X[:, 1:2] * times
    Y[11, 10:] += 5
    with warns("outliers"):
        assert ls.fit_surrogate(ls.Runs(X, {"curve": Y})).outliers.tolist() == [11]


def test_a_steep_corner_is_no_outlier():
    runs = runs_of(lambda a, b, c, d: np.exp(9 * a * b * c) + d, 4, 64)
    assert runs.y.max() > 20 * np.median(runs.y) and not len(ls.fit_surrogate(runs).outliers)


def test_a_positive_curve_is_tried_in_logarithms():
    def concentration(X):
        return {"c": (1 + 9 * X[:, :1]) * np.exp(-(1 + 5 * X[:, 1:2] + X[:, 2:]) * np.r_[0:2:30j])}

    model = ls.fit_surrogate(box(3).sobol(32).evaluate(concentration))
    assert model.log_output and np.min(model.interval(NEW)) >= 0
    assert_allclose(model.predict(NEW), concentration(NEW)["c"], rtol=0.05)


def test_a_member_that_fails_is_left_out(monkeypatch):
    def broken(train):
        raise np.linalg.LinAlgError("not positive definite")

    members = [replace(m, fit=broken) if m.name == "lasso" else m for m in MEMBERS]
    monkeypatch.setattr("lsir_nb.surrogates.candidates.MEMBERS", members)
    model = ls.fit_surrogate(runs_of(wavy, 4, 64))
    assert model.error < 0.02 and "lasso could not be fitted (not positive" in repr(model)


def write_runs(f, m, size):
    table = pd.DataFrame(box(m).sobol(size).table())
    table.assign(y=f(*table.to_numpy().T)).to_csv("runs.csv", index=False)


def test_the_command_remembers_failed_runs(shell):
    write_runs(fragile, 3, 128)
    out, _ = shell("analyze runs.csv --output y --drop-failed --save m.lsir")
    assert "Another 24 runs failed, mostly with high" in out
    Path("new.csv").write_text("a,b,c\n0.9,0.9,0.5\n")
    assert "Runs failed mostly" in shell("predict m.lsir new.csv -o out.csv")[1]
    assert pd.read_csv("out.csv").eval("y_upper - y_lower")[0] > 0.5
    record = json.loads(shell("propagate m.lsir --json --event y>1.4")[0])
    assert record["probability"]["interval"][0] < 0.128 < record["probability"]["interval"][1]
    assert "given that the run succeeds" in record["distribution"]


@pytest.mark.slow
def test_the_command_names_outliers_by_line(shell):
    write_runs(lambda *x: wavy(*x) + 4 * (np.arange(64) == 20), 4, 64)
    record = json.loads(shell("analyze runs.csv --output y --json")[0])
    assert record["surrogate"]["outliers"] == [20]
    assert any("outliers" in each and "line 22" in each for each in record["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["--bounds 0,100", "--bounds -5,100", "--bounds y=,100 --log y"])
def test_the_command_takes_bounds(shell, flags):
    write_runs(efficiency, 3, 32)
    shell(f"analyze runs.csv --output y --save m.lsir {flags}")
    top = np.max(ls.load("m.lsir").interval(NEW))
    assert_allclose(top, np.log(100) if "--log" in flags else 100)


def test_the_command_refuses_runs_that_break_a_bound(shell):
    write_runs(efficiency, 3, 32)
    shell.refuses("analyze runs.csv --output y --bounds ,50", "breaks its bounds in lines")
    shell.refuses("analyze runs.csv --output y --bounds 50", "needs two ends", code=2)


@pytest.mark.parametrize("fit", [ls.fit_surrogate, ls.fit_ridge])
def test_a_printout_says_that_the_error_of_a_table_is_at_its_levels(fit):
    X = np.stack(np.meshgrid(*[np.linspace(-1, 1, 3)] * 3), -1).reshape(-1, 3)
    y = np.sin(3 * X[:, 0]) + 0.05 * X[:, 1]  # which looks linear at three levels
    assert "Between those of x1" in repr(fit(ls.Runs(X, y)))
    X = np.random.default_rng(0).uniform(-1, 1, (27, 3))
    assert "Between" not in repr(fit(ls.Runs(X, X[:, 0] + 0.05 * X[:, 1])))
