"""What is known about the runs survives every route that they take."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lsir_nb as ls

pytestmark = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
square = ls.Inputs({"a": (0, 1), "b": (0, 1)})


def rise(X):
    return np.exp(X[:, 0] + X[:, 1])


def write(name, size=24, seed=0, **columns):
    table = pd.DataFrame(square.sobol(size, rng=seed).table()).assign(**columns)
    table.assign(y=rise(table.to_numpy())).to_csv(name, index=False)


def test_the_mark_of_aimed_runs_survives_a_table(tmp_path):
    first = ls.Runs(X := square.sobol(32).nodes, rise(X), names=square.names)
    both = ls.concatenate(
        [first, ls.suggest_runs(first, 24, event=lambda y: y > 5.5).evaluate(rise)]
    )
    table = pd.DataFrame(both.table())
    table.to_csv(tmp_path / "both.csv", index=False)
    assert both.y.mean() > 1.2 * first.y.mean()
    for again in (
        ls.read_runs(tmp_path / "both.csv", output="y"),
        ls.Runs(table.drop(columns="y"), table.y),
    ):
        assert again.names == ("a", "b")
        assert_allclose(ls.propagate(again).mean, first.y.mean(), rtol=0.01)


def test_a_constant_that_differs_between_files_becomes_an_input(shell, tmp_path):
    write("low.csv", p=5.0)
    write("high.csv", seed=1, p=50.0)
    low, high = ls.read_runs("low.csv", output="y"), ls.read_runs("high.csv", output="y")
    ls.dump(low, "low.lsir")
    for kept in (low, ls.load("low.lsir"), pickle.loads(pickle.dumps(low))):
        assert kept.names == ("a", "b")
        assert list(ls.concatenate([kept, high]).table()["p"]) == [5] * 24 + [50] * 24


def test_a_name_that_looks_like_a_logarithm_is_only_a_name(shell):
    write("runs.csv")
    table = pd.read_csv("runs.csv").rename(columns={"a": "log(Re)", "y": "log(Nu)"})
    table.to_csv("runs.csv", index=False)
    shell("analyze runs.csv --output log(Nu) --save m.lsir")
    shell("suggest m.lsir --size 4 -o next.csv")
    assert pd.read_csv("next.csv")["log(Re)"].between(0, 1).all()
    Path("seen.csv").write_text("log(Nu)\n3.0\n")
    shell("calibrate m.lsir seen.csv --noise 0.05 -o samples.csv")
    assert_allclose(rise(pd.read_csv("samples.csv")[["log(Re)", "b"]].to_numpy()).mean(), 3, 0.02)


def test_one_parameter_file_with_a_constant_serves_every_command(shell):
    Path("p.csv").write_text("a,0,1\nb,0,1\ng,9.81,9.81\n")
    shell("design p.csv --rule sobol --size 32 -o runs.csv")
    table = pd.read_csv("runs.csv")
    table.assign(y=rise(table.to_numpy())).to_csv("runs.csv", index=False)
    shell("analyze runs.csv --output y --params p.csv --save m.lsir")
    assert f"{(np.e - 1) ** 2:.2f}" in shell("propagate m.lsir --params p.csv")[0]
    shell("suggest m.lsir --params p.csv --size 3 -o next.csv")
    assert list(pd.read_csv("next.csv").g) == [9.81] * 3
    Path("seen.csv").write_text("y\n3.0\n")
    shell("calibrate m.lsir seen.csv --noise 0.05 --params p.csv -o samples.csv")
    Path("moon.csv").write_text("a,0,1\nb,0,1\ng,1.62,1.62\n")
    shell.refuses("propagate m.lsir --params moon.csv", "was 9.81 in all the runs")


def test_a_numeric_level_can_be_fixed():
    inputs = ls.Inputs({"a": (0, 1), "mesh": ls.Categorical([1, 2, 4])})
    runs = inputs.sobol(32).evaluate(lambda x: x["a"] + x["mesh"].astype(float), named=True)
    for level in (ls.Categorical([2]), (2, 2)):
        fixed = ls.Inputs({"a": (0, 1), "mesh": level})
        assert_allclose(ls.propagate(runs, fixed).mean, 2.5, atol=0.01)


def test_a_ridge_fit_counts_weighted_runs_once_each():
    X = square.sobol(40).nodes
    fit = ls.fit_ridge(ls.Runs(X, rise(X), weights=0.5 + X[:, 0]))
    assert "too rare for 40 runs" in " ".join(repr(ls.probability(fit, lambda y: y > 7.2)).split())


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="this SciPy has no stats.Normal")
def test_a_store_keeps_a_distribution_that_has_no_name(tmp_path):
    counts = stats.rv_discrete(values=([0, 1, 9], [0.5, 0.49, 0.01]))
    inputs = ls.Inputs({"z": stats.Normal(), "n": counts})
    inputs.sobol(32).evaluate(lambda X: X[:, 0], store=tmp_path / "store")
    found = ls.propagate(ls.load(tmp_path / "store"))
    assert_allclose(found.quantile(0.999), stats.norm.ppf(0.999), atol=0.03)


def test_a_cheap_model_may_lack_an_input():
    line, fresh = ls.Inputs({"b": (0, 1)}), square.sobol(64, rng=1).nodes

    def dear(X):
        return np.sin(20 * X[:, 1]) + X[:, 0]

    cheap = line.sobol(64).evaluate(lambda X: np.sin(20 * X[:, 0]) / 2)
    model = ls.fit_surrogate(square.sobol(12).evaluate(dear), low_fidelity=cheap)
    assert_allclose(model.predict(fresh), dear(fresh), atol=0.05)
    slopes = np.column_stack([np.ones(64), 20 * np.cos(20 * fresh[:, 1])])
    assert_allclose(model.gradient(fresh), slopes, atol=1)
