"""Gradients, a cheaper model, and runs that are aimed at a question."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist, pdist

import lsir_nb as ls
from lsir_nb.data.runs import without_aimed

# ruff: noqa: F811

BOX = ls.Inputs({"a": (0, 1), "b": (10, 30), "c": (1, 2), "d": (0, 1)})
NEW = BOX.monte_carlo(500, 1).nodes


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def wavy(X):
    a, b, c, d = X.T
    return np.sin(4 * a + b / 10) * c + np.cos(3 * c * d)


def slopes(f, X):
    """Exact, by a complex step."""
    return np.stack([f(X + 1e-30j * e).imag / 1e-30 for e in np.eye(X.shape[1])], axis=-1)


def error(model, f, X=NEW):
    return np.sqrt(np.mean((model.predict(X) - f(X)) ** 2) / f(X).var(axis=0).mean())


def saved(thing):
    ls.dump(thing, "saved")
    return ls.load("saved")


def assert_gradient_is_that_of_predict(model, X):
    steps = np.diag(1e-5 * X.std(axis=0))
    numeric = [j for j, name in enumerate(model.names) if name not in model.levels]
    for j, h in zip(numeric, steps[numeric]):
        expected = (model.predict(X + h) - model.predict(X - h)) / (2 * h[j])
        assert_allclose(model.gradient(X)[..., j], expected, atol=1e-3 * np.abs(expected).max())


RUNS = BOX.sobol(20).evaluate(wavy)


@pytest.fixture(scope="module")
def alone():
    return error(ls.fit_surrogate(RUNS), wavy)


@pytest.mark.parametrize(("noise", "missing", "gain"), [(0, 0, 3), (0.1, 0, 2), (0, 8, 1.5)])
def test_gradients_help_even_if_inexact_or_missing(alone, noise, missing, gain):
    G = slopes(wavy, RUNS.X) * np.random.default_rng(0).normal(1, noise, (20, 4))
    G[:missing] = np.nan
    model = saved(ls.fit_surrogate(RUNS, gradients=G))
    assert error(model, wavy) < alone / gain
    assert_gradient_is_that_of_predict(model, NEW[:20])


@pytest.mark.parametrize("spoil", [np.negative, np.fliplr, lambda G: 20 * G])
def test_wrong_gradients_get_a_warning_and_spoil_nothing(alone, spoil):
    with pytest.warns(ls.LSIRWarning, match="gradients disagree with y"):
        model = ls.fit_surrogate(RUNS, gradients=spoil(slopes(wavy, RUNS.X)))
    assert error(model, wavy) < 1.15 * alone


def test_gradients_follow_the_log_scales():
    inputs = ls.Inputs([stats.loguniform(0.1, 10)] * 3)

    def f(X):
        return X[:, 0] ** 2 / X[:, 1] * np.exp(np.sin(np.log(X[:, 2] * X[:, 0])))

    runs, X = inputs.sobol(16).evaluate(f), inputs.monte_carlo(300).nodes
    model = ls.fit_surrogate(runs, gradients=slopes(f, runs.X))
    assert model.log_output and np.median(np.abs(model.predict(X) / f(X) - 1)) < 0.03


def curve(X):
    return np.exp(np.sin(wavy(X)[:, None] / 3 + np.linspace(0, 2, 12)) + X[:, :1])


@pytest.mark.slow
def test_gradients_of_a_curve():
    runs = BOX.sobol(24).evaluate(curve)
    model = ls.fit_surrogate(runs, gradients=slopes(curve, runs.X))
    assert error(model, curve) < error(ls.fit_surrogate(runs), curve) / 2


MIXED = ls.Inputs({"a": (0, 1), "metal": ls.Categorical(["tin", "lead", "zinc"]), "b": (0, 1)})


def alloy(X):
    return np.sin(7 * X[:, 0] + 2 * X[:, 2]) + np.array([0, 2, 0.7])[X[:, 1].real.astype(int)]


def test_gradients_beside_a_category():
    runs, X = MIXED.sobol(15).evaluate(alloy), MIXED.monte_carlo(300).nodes
    G = slopes(alloy, runs.X)
    G[3] = np.nan
    model = ls.fit_surrogate(runs, gradients=pd.DataFrame({"b": G[:, 2], "a": G[:, 0]}))
    assert error(model, alloy, X) < 0.1


@pytest.mark.parametrize(
    ("G", "message"),
    [
        (np.ones((20, 3)), "needs"),
        (np.full((20, 4), np.nan), "NaN"),
        (np.full((20, 4), np.inf), "inf"),
    ],
)
def test_bad_gradients_are_refused(G, message):
    with pytest.raises(ValueError, match=message):
        ls.fit_surrogate(RUNS, gradients=G)


def coarse(X):
    return 0.8 * wavy(X) + 0.3 * X[:, 0] - 0.2 * X[:, 3] ** 2


@pytest.fixture(scope="module")
def cheap():
    table = BOX.sobol(128, 5).evaluate(coarse).table()
    return ls.Runs({name: table[name] for name in "dbca"}, {"cost": table["a"], "y": table["y"]})


@pytest.mark.slow
@pytest.mark.parametrize("form", ["runs", "surrogate", "function"])
def test_a_cheap_model_helps_in_any_form(cheap, alone, form):
    given = ls.fit_surrogate(cheap) if form == "surrogate" else cheap if form == "runs" else coarse
    model = ls.fit_surrogate(RUNS, low_fidelity=given)
    assert error(model, wavy) < min(alone / 5, 2 * model.error + 1e-6)
    assert "With the cheap model, the error is" in repr(model)
    assert_gradient_is_that_of_predict(model, NEW[:20])
    assert_array_equal(pickle.loads(pickle.dumps(model)).interval(NEW), model.interval(NEW))
    if form == "function":
        with pytest.raises(ValueError, match="a dump holds no code. Give low_fidelity as runs"):
            saved(model)
    else:
        assert_array_equal(saved(model).interval(NEW), model.interval(NEW))
    truth = ls.sobol_indices(wavy, BOX).total_order
    low, high = ls.sobol_indices(model).total_order_interval.T
    assert ((low <= truth) & (truth <= high)).all()


def test_a_useless_cheap_model_is_left_out(alone):
    model = ls.fit_surrogate(RUNS, low_fidelity=lambda X: np.sin(X[:, 1] * X[:, 3]))
    assert error(model, wavy) < 1.15 * alone and "did not help" in repr(model)


def test_the_error_includes_the_cheap_surrogates_in_a_nested_design():
    model = ls.fit_surrogate(RUNS, low_fidelity=BOX.sobol(48).evaluate(coarse))
    assert 0.01 < error(model, wavy) < 2 * model.error


def test_a_cheap_curve_and_a_choice_of_its_columns():
    runs = BOX.sobol(16).evaluate(curve)
    model = ls.fit_surrogate(runs, low_fidelity=lambda X: curve(X) * (1 + X[:, 3:] / 5))
    assert error(model, curve) < error(ls.fit_surrogate(runs), curve) / 3
    assert_allclose(model[5].predict(NEW), model.predict(NEW)[:, 5])
    assert_gradient_is_that_of_predict(model, NEW[:20])


def test_a_cheap_models_levels_are_matched_by_label():
    table = MIXED.sobol(90, 3).evaluate(alloy).table()
    rough = ls.Runs(
        {name: table[name] for name in ("metal", "b", "a")}, {"y": table["y"] + table["b"]}
    )
    assert rough.levels != MIXED.levels
    model = ls.fit_surrogate(MIXED.sobol(12).evaluate(alloy), low_fidelity=rough)
    assert error(model, alloy, MIXED.monte_carlo(300).nodes) < 0.05


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (ls.Runs(NEW, coarse(NEW), names=list("abce")), "differ in e"),
        (
            ls.Runs(NEW, {"lift": coarse(NEW)}, names=list("abcd")),
            "lacks the output y; it has lift",
        ),
        (lambda X: X[:, :2], "returns 2 columns"),
        (lambda X: {"lift": X[:, 0]}, "lacks the output y"),
        (NEW, "must be Runs, a Surrogate or a function"),
    ],
)
def test_a_cheap_model_that_does_not_match_is_refused(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ls.fit_surrogate(RUNS, low_fidelity=given)


NORMAL = ls.Inputs({"a": stats.norm(), "b": stats.norm()})
LIMIT = 2.9677  # |a| exceeds it with probability 0.003


def two_sided(X):
    return np.abs(X[:, 0])


@pytest.fixture(scope="module")
def aimed():
    runs = NORMAL.sobol(24).evaluate(two_sided)
    for _ in range(3):
        more = ls.suggest_runs(runs, 8, event=lambda y: y > LIMIT)
        runs = ls.concatenate([runs, more.evaluate(two_sided)])
    return runs


@pytest.mark.slow
def test_aimed_runs_find_both_regions_of_a_tail(aimed):
    near = aimed.X[np.abs(aimed.y - LIMIT) < 0.3, 0]
    assert min(np.sum(near > 0), np.sum(near < 0)) >= 4
    p = ls.probability(aimed, lambda y: y > LIMIT)
    assert p.interval[0] < 0.003 < p.interval[1] < 0.006 and "suggest_runs" not in repr(p)
    first = ls.probability(NORMAL.sobol(24).evaluate(two_sided), lambda y: y > LIMIT)
    assert "ls.suggest_runs(model, 10, event=event)" in repr(first)


def test_no_result_takes_aimed_runs_for_a_sample(aimed):
    sample = ls.Runs(aimed.X[:24], aimed.y[:24])
    for runs in (aimed, saved(aimed), pickle.loads(pickle.dumps(aimed)), aimed.drop([30])):
        assert_allclose(ls.lsave(runs, 3).matrix, ls.lsave(sample, 3).matrix)
    assert ls.lsave(aimed.log(["y"]), 3).size == ls.fit_ridge(aimed).size == 24
    assert abs(ls.propagate(aimed).mean - np.sqrt(2 / np.pi)) < 0.03
    assert abs(ls.probability(aimed, lambda y: y > 1).estimate - 0.317) < 0.03


def test_a_suggested_rule_works_with_a_store_and_with_failures():
    rule = ls.suggest_runs(RUNS, 6)
    with pytest.raises(ls.EvaluationError) as caught:
        rule.evaluate(
            lambda X: np.where(X[:, 0] == rule.nodes[2, 0], np.nan, 1), store="s", batch_size=1
        )
    with pytest.warns(ls.LSIRWarning, match="were dropped"):
        dropped = ls.concatenate([RUNS, caught.value.drop()])
    rule.evaluate(wavy, store="s")
    for runs in dropped, ls.concatenate([RUNS, ls.load("s")]):
        assert runs.size > 20 and without_aimed(runs).size == 20
    with pytest.raises(ValueError, match="no sample of the inputs"):
        ls.lsir(ls.load("s"))


def test_a_batch_fills_the_gaps():
    runs = ls.Inputs([(0, 1)] * 2).monte_carlo(12).evaluate(lambda X: np.sin(3 * X.sum(axis=1)))
    X = ls.suggest_runs(runs, 12).nodes
    batches = [X, *np.random.default_rng(0).random((200, 12, 2))]
    ours, *random = (min(pdist(P).min(), cdist(P, runs.X).min()) for P in batches)
    assert ours > np.quantile(random, 0.95)


def test_a_batch_within_tolerances_mends_the_surrogate_there():
    made = ls.Inputs({"a": (0.8, 0.85), "b": (12, 13), "c": (1.8, 1.9), "d": (0.5, 0.55)})
    more = ls.suggest_runs(RUNS, 12, made)
    assert (np.ptp(more.nodes, axis=0) <= [0.05, 1, 0.1, 0.05]).all()
    model = ls.fit_surrogate(ls.concatenate([RUNS, more.evaluate(wavy)]))
    assert error(model, wavy, made.sobol(256).nodes) < 0.1
    assert error(model, wavy) < 2 * model.error


def test_a_batch_respects_categories_and_dependence():
    inputs = ls.Inputs(
        {"a": (0, 1), "metal": ls.Categorical(["tin", "lead", "zinc"]), "b": (0, 1)},
        {("a", "b"): 0.95},
    )
    runs = inputs.sobol(40).evaluate(alloy)
    table = runs.table()
    for given in runs, ls.Runs({name: table[name] for name in runs.names}, runs.y):
        new = ls.suggest_runs(given, 18).table()
        assert set(new["metal"]) == {"tin", "lead", "zinc"}
        assert np.corrcoef(new["a"], new["b"])[0, 1] > 0.7


def test_a_batch_avoids_where_runs_fail():
    with pytest.raises(ls.EvaluationError) as caught:
        BOX.sobol(64).evaluate(lambda X: np.where(X[:, 0] > 0.75, np.nan, wavy(X)))
    with pytest.warns(ls.LSIRWarning):
        runs = caught.value.drop()
    assert ls.suggest_runs(runs, 16).nodes[:, 0].max() < 0.77


def test_a_batch_repeats_no_run():
    inputs = ls.Inputs([stats.randint(0, 4)] * 2)
    runs = inputs.sobol(8).evaluate(lambda X: X[:, 0] + 2 * X[:, 1])
    left = 16 - len(np.unique(runs.X, axis=0))
    assert len(np.unique(np.vstack([runs.X, ls.suggest_runs(runs, left).nodes]), axis=0)) == 16
    with pytest.raises(ValueError, match=f"only {left} points"):
        ls.suggest_runs(runs, left + 1)


@pytest.mark.slow
def test_the_loop_runs_from_the_command_alone(shell):
    def solve(name):
        table = pd.read_csv(name)
        table.assign(y=table.eval("a * b + sin(3 * a)")).to_csv(name, index=False)

    Path("p.csv").write_text("name,lower,upper\na,0,1\nb,1,3\ng,9.8,9.8\n")
    shell("design p.csv --rule sobol --size 16 -o runs.csv")
    solve("runs.csv")
    analyze = "analyze runs.csv --output y --params p.csv --save m.lsir --lo b"
    shell(analyze)
    assert "lsir suggest MODEL" in shell("propagate m.lsir --event y>3.1")[0]
    shell("suggest m.lsir --size 6 --event y>3.1 -o next.csv")
    shell.refuses("suggest m.lsir --size 6 -o next.csv", "may hold results")
    shell.refuses(f"{analyze} --append next.csv", "next.csv lacks 'y'")
    solve("next.csv")
    record = json.loads(shell(f"{analyze} --append next.csv --json")[0])
    assert record["runs"] == 22 and record["surrogate"]["aimed_runs"] == 6
    a, b = ls.Inputs([(0, 1), (1, 3)]).sobol(2**18).nodes.T
    p = json.loads(shell("propagate m.lsir --event y>3.1 --json")[0])["probability"]
    assert p["interval"][0] < np.mean(a * b + np.sin(3 * a) > 3.1) < p["interval"][1] < 0.02
    pd.concat(map(pd.read_csv, ["runs.csv", "next.csv"])).to_csv("all.csv", index=False)
    runs = ls.read_runs("all.csv", output="y")
    assert runs.names == ("a", "b") and ls.sir(runs, 3).size == 16


@pytest.mark.slow
def test_the_command_takes_gradients_and_cheap_runs(shell, cheap, alone):
    G = slopes(wavy, RUNS.X)
    G[4] = np.nan
    table = pd.DataFrame(RUNS.table())
    table.to_csv("runs.csv", index=False)
    table.assign(**{f"dy{j}": g for j, g in enumerate(G.T)}).to_csv("adjoint.csv", index=False)
    pd.DataFrame(cheap["y"].table()).to_csv("coarse.csv", index=False)
    for flags in "adjoint.csv --gradients dy*", "runs.csv --low-fidelity coarse.csv":
        out, _ = shell(f"analyze {flags} --output y --save m.lsir")
        assert error(ls.load("m.lsir"), wavy) < alone / 2
    assert "With the cheap model" in out
    table.assign(e=G[0, 0] * table.a**2).to_csv("wider.csv", index=False)
    shell.refuses("analyze runs.csv --output y --low-fidelity wider.csv", "differ in e")


def test_a_rare_event_is_counted_as_well_as_the_surrogate_allows():
    inputs, w = ls.Inputs([stats.norm()] * 6), np.ones(6) / 6**0.5
    runs, event = inputs.sobol(24).evaluate(lambda X: X @ w), lambda y: y > stats.norm.isf(0.003)
    more = ls.suggest_runs(runs, 8, event=event).evaluate(lambda X: X @ w)
    low, high = ls.probability(ls.concatenate([runs, more]), event).interval
    assert 0.0026 < low < 0.003 < high < 0.0034
