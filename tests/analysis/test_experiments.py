"""Calibration from several experiments, where runs fail, and under a table's own rules."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lsir_nb as ls

LINE = ls.Inputs({"t": (0, 2), "a": stats.norm(), "b": stats.norm(1, 2)})
T = np.linspace(0.1, 1.9, 8)


def line(X):
    return X[:, 1] + X[:, 2] * X[:, 0]


@pytest.fixture(scope="module")
def model():
    return ls.fit_surrogate(LINE.sobol(32).evaluate(line))


def measured(noise=0.1, t=T):
    return 0.5 + 2 * t + noise * np.random.default_rng(0).standard_normal(len(t))


def assert_is_the_closed_form(p, t, y, noise):
    A = np.column_stack([t**0, t]) / np.reshape(noise, (-1, 1))
    S = np.linalg.inv(np.diag([1, 1 / 4]) + A.T @ A)
    deviations = np.sqrt(S.diagonal())
    assert np.abs((p.mean[1:] - S @ (A.T @ (y / noise) + [0, 1 / 4])) / deviations).max() < 0.1
    assert_allclose(p.samples[:, 1:].std(axis=0), deviations, rtol=0.1)


def test_a_linear_model_matches_the_closed_form(model):
    noise = np.linspace(0.05, 0.3, 8)
    p = ls.calibrate(model, y := measured(noise), noise, conditions=pd.DataFrame({"t": T}))
    assert_is_the_closed_form(p, T, y, noise)
    assert_allclose(np.unique(p.samples[:, 0]), T)
    assert "from 8 experiments" in str(p) and "\nt " not in str(p)
    assert_allclose(pickle.loads(pickle.dumps(p)).noise, noise)
    assert np.isin(ls.suggest_runs(model, 3, p).nodes[:, 0], T).all()


def test_repeats_are_used(model):
    t = np.ones(5)
    p = ls.calibrate(model, y := measured(0.3, t), 0.3, LINE.replace({"t": (1, 1)}))
    assert_is_the_closed_form(p, t, y, 0.3)
    assert "from 5 repeats" in str(p)


def test_the_prior_need_not_name_the_conditions(model):
    prior = ls.Inputs({"b": stats.norm(1, 2), "a": stats.norm()})
    p = ls.calibrate(model, y := measured(), 0.1, prior, conditions={"t": T})
    assert_is_the_closed_form(p, T, y, 0.1)


@pytest.mark.slow
def test_the_noise_of_each_output_is_estimated():
    def f(X):
        return {"level": line(X), "trace": np.outer(X[:, 2] - X[:, 0], np.linspace(1, 2, 6))}

    t, rng = np.linspace(0, 2, 30), np.random.default_rng(0)
    exact = f(np.column_stack([t, 0.5 + 0 * t, 2 + 0 * t]))
    errors = {"level": rng.normal(0, 0.2, 30), "trace": rng.normal(0, 0.003, (30, 6))}
    observed = {name: exact[name] + errors[name] for name in exact}
    p = ls.calibrate(LINE.sobol(32).evaluate(f), observed, None, conditions={"t": t})
    assert_allclose(p.noise, [errors["level"].std(), *[errors["trace"].std()] * 6], rtol=0.08)
    assert_allclose(p.samples[:, 1].std(), p.noise[0] / np.sqrt(30), rtol=0.12)
    assert "Estimated noise" in str(p)
    p.plot()


@pytest.mark.parametrize("noise", [0.1, pytest.param(None, marks=pytest.mark.slow)])
def test_a_contradicted_experiment_is_named(model, noise):
    y = measured() + 3 * (np.arange(8) == 6)
    with pytest.warns(ls.LSIRWarning, match="contradict"):
        p = ls.calibrate(model, y, noise, conditions={"t": T})
    assert "The others contradict experiment 7 (t = 1.643), counting from 1." in str(p)
    marked = p.plot().axes[-1].lines[-1]
    assert marked.get_xydata().tolist() == [[7, y[6]]]


@pytest.mark.parametrize(
    "conditions, message",
    [
        ({"T": T}, "conditions has 'T', but the inputs are t, a, b"),
        ({"t": T[:5]}, "conditions has 5 rows, but 8 experiments"),
        ({"t": T * np.nan}, "conditions of t"),
        ({"t": T, "a": T, "b": 1}, "nothing to calibrate"),
        (T, "must be a table or a dict"),
    ],
)
def test_bad_conditions_are_refused(model, conditions, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ls.calibrate(model, measured(), 0.1, conditions=conditions)


@pytest.mark.slow
def test_conditions_beyond_the_runs_get_a_warning(model):
    t = np.append(T, 6)
    with pytest.warns(ls.LSIRWarning, match="extrapolate.* in t"):
        p = ls.calibrate(model, measured(t=t), 0.1, conditions={"t": t})
    assert_allclose(p.mean[1:], [0.5, 2], atol=0.15)


@pytest.mark.slow
def test_the_surrogates_errors_do_not_average_out(monkeypatch):
    import experiment_study as study

    monkeypatch.setattr(study, "SETTINGS", [(0.1, True)])
    rows = [study._one(("growth",), False, seed)["rows"][0] for seed in range(0, 20, 2)]
    assert np.mean([row["covered"] for row in rows]) >= 0.75


@pytest.mark.slow
def test_the_surrogates_errors_do_not_settle_what_the_solver_leaves_open():
    def f(X):  # only the sum of a and b matters
        return np.sin(3 * X[:, 0] + 2 * (X[:, 2] + X[:, 3])) * (1 + X[:, 1] ** 2)

    inputs = ls.Inputs(dict.fromkeys(["s", "t", "a", "b"], (0, 1)))
    X = np.column_stack([np.random.default_rng(0).random((30, 2)), np.full((30, 2), [0.9, 0.1])])
    model = ls.fit_surrogate(inputs.sobol(48).evaluate(f))
    p = ls.calibrate(model, f(X), 1e-4, conditions={"s": X[:, 0], "t": X[:, 1]})
    assert np.ptp(p.interval()[2]) > 0.6 and np.std(p.samples[:, 2:].sum(axis=1)) < 0.05


def test_the_command(shell):
    inputs = ls.Inputs({"t": (0, 2), "a": (-1, 1), "rig": ls.Categorical(["old", "new"])})
    runs = inputs.sobol(24).evaluate(lambda X: np.outer(X[:, 0] + X[:, 2], [1, 2]) + X[:, [1]])
    ls.dump(
        ls.fit_surrogate(ls.Runs(pd.DataFrame(runs.table()).iloc[:, :3], {"T": runs.y})), "m.lsir"
    )
    y = (
        np.outer(T + np.arange(8) % 2, [1, 2])
        + 0.3
        + np.random.default_rng(0).normal(0, 0.05, (8, 2))
    )
    table = {"T[1]": y[:, 1], "rig": ["old", "new"] * 4, "t": T, "T[0]": y[:, 0]}
    pd.DataFrame(table).to_csv("experiments.csv", index=False)
    assert "Estimated noise: 0.0" in shell("calibrate m.lsir experiments.csv -o samples.csv")[0]
    samples = pd.read_csv(Path("samples.csv"))
    assert samples.a.mean() == pytest.approx(0.3, abs=0.03) and set(samples.rig) == {"old", "new"}


def quietly(call, *arguments):
    with warnings.catch_warnings(action="ignore", category=ls.LSIRWarning):
        return call(*arguments)


@pytest.mark.parametrize("where", ["region", pytest.param("level", marks=pytest.mark.slow)])
def test_a_posterior_is_given_that_the_run_succeeds(where):
    inputs = ls.Inputs({"a": (0, 1), "b": (0, 1), "c": (0, 1), "k": ls.Categorical(list("pqr"))})

    def f(X):
        fails = X[:, 0] > 0.75 if where == "region" else X[:, 3] == 2
        return np.where(fails, np.nan, X[:, 0] + 2 * X[:, 1] ** 2 + 0.3 * X[:, 2])

    with pytest.raises(ls.EvaluationError) as error:
        inputs.sobol(64).evaluate(f)
    model = quietly(ls.fit_surrogate, quietly(error.value.drop))
    y = f(ls.calibrate(model, 1.2, 0.01).samples)
    assert np.isnan(y).mean() < 0.04
    assert np.sqrt(np.nanmean((y - 1.2) ** 2)) == pytest.approx(0.01, rel=0.2)


@pytest.mark.slow
def test_extrapolation_does_not_blur_the_rest_of_the_posterior():
    square = ls.Inputs({"a": (0, 1), "b": (0, 1)})
    model = ls.fit_surrogate(square.sobol(32).evaluate(lambda X: X[:, 0] + X[:, 1] ** 2))
    with pytest.warns(ls.LSIRWarning, match="extrapolate"):
        X = ls.calibrate(model, 1.2, 0.01, square.replace({"a": (0, 2)})).samples
    assert np.std(X[X[:, 0] < 1] ** [1, 2] @ [1, 1]) == pytest.approx(0.01, rel=0.2)


def ruled_table(size=60):
    rng = np.random.default_rng(0)
    inner, outer = np.sort(rng.uniform(1, 5, (size, 2)), axis=1).T
    fractions = dict(zip("pqr", rng.dirichlet([2, 2, 2], size).T))
    counts = {"turns": rng.integers(10, 201, size)}
    return pd.DataFrame({"inner": inner, "outer": outer} | fractions | counts)


def assert_obeys(points):
    table = pd.DataFrame(points)
    assert (table.inner < table.outer).all() and (table.turns % 1 == 0).all()
    assert_allclose(table.p + table.q + table.r, 1, rtol=1e-9)
    assert (table[["p", "q", "r"]] > 0).all(axis=None)


@pytest.fixture(scope="module")
def ruled():
    table = ruled_table()
    return quietly(ls.fit_surrogate, ls.Runs(table, table.eval("outer - inner + p + turns / 100")))


def test_suggested_runs_and_posteriors_obey_the_table(ruled):
    assert_obeys(ls.suggest_runs(ruled, 30).table())
    assert_obeys(ls.calibrate(ruled, 1.5, 0.3).table())


@pytest.mark.slow
def test_a_table_is_a_prior(ruled):
    few_turns = ruled_table(300).query("turns < 100")
    p = ls.calibrate(ruled, 2, 1.0, few_turns)
    assert_obeys(p.table())
    assert p.table()["turns"].max() < 100 and len(np.unique(p.samples[:, 0])) > 500


def test_the_rules_are_saved_with_the_inputs(ruled, tmp_path):
    inputs = ls.Inputs.from_data(ruled_table())
    assert_obeys(inputs.sobol(256).table())
    ls.dump(quietly(ls.fit_surrogate, ruled.runs, inputs), tmp_path / "m.lsir")
    assert_obeys(ls.load(tmp_path / "m.lsir").inputs.latin_hypercube(256).table())


def test_whole_numbers_with_a_sum_and_an_order():
    counts = np.sort(np.random.default_rng(0).multinomial(300, [0.3, 0.33, 0.37], 50), axis=1)
    X = ls.Inputs.from_data(counts).sobol(512).nodes
    assert (X % 1 == 0).all() and (X.sum(axis=1) == 300).all() and (np.diff(X) >= 0).all()
    assert len(np.unique(X, axis=0)) > 100


@pytest.mark.parametrize("shape", ["ring", "product"])
def test_a_rule_that_cannot_be_kept_is_named(shape):
    u, v, c = np.random.default_rng(0).uniform(0.1, 1, (3, 100))
    a, b = (np.cos(7 * u), np.sin(7 * u)) if shape == "ring" else (u, c**2 / u)
    model = quietly(ls.fit_surrogate, ls.Runs({"idle": v, "a": a, "b": b, "c": c}, a + v))
    with pytest.warns(ls.LSIRWarning, match="[ab] and [bc] are dependent in a way"):
        ls.suggest_runs(model, 5)
