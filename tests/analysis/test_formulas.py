"""Formulas against the laws that made their runs, and as models for everything else."""

import json
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lsir_nb as ls

BEAM = ls.Inputs({"load": (1e3, 5e3), "span": (2, 6), "E": (1e11, 2e11), "paint": (0, 1)})


def sag(X):
    return X[:, 0] * X[:, 1] ** 3 / X[:, 2] / 48


def smooth(X):
    return np.exp(X[:, 0] + 0.5 * X[:, 1]) + np.sin(3 * X[:, 2])


CUBE = ls.Inputs({"a": (0, 1), "b": (0, 1), "c": (0, 1), "idle": (0, 1)})


def equations(f):
    return " ".join(line.strip() for line in repr(f).splitlines() if line.startswith("  "))


def true_error(f, function, inputs):
    X = inputs.monte_carlo(2000, 5).nodes
    return np.sqrt(np.mean((f.predict(X) - function(X)) ** 2)) / function(X).std()


@pytest.fixture(scope="module")
def model():
    return ls.fit_surrogate(CUBE.sobol(48).evaluate(smooth))


@pytest.fixture(scope="module")
def formula(model):
    return ls.fit_formula(model, 8)


@pytest.mark.parametrize("is_table", [False, True])
def test_a_product_of_powers_is_exact(is_table):
    runs = BEAM.monte_carlo(32).evaluate(sag, outputs=["sag"])
    f = ls.fit_formula(ls.Runs(runs.X, {"sag": runs.y}, names=runs.names) if is_table else runs)
    assert equations(f) == "sag = 1/48 * load * span^3 / E"
    assert f.coefficients == 4 and "It leaves out paint" in repr(f)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_random_power_laws_are_exact(seed):
    rng = np.random.default_rng(seed)
    m = rng.integers(2, 7)
    lows, exponents = 10 ** rng.uniform(-6, 6, m + 1), rng.choice([-2, -0.5, 0.25, 0.8, 1, 3], m)
    inputs = ls.Inputs([(low, low * rng.choice([1.2, 2, 10])) for low in lows])
    constant = rng.choice([-1, 1]) * float(f"{10 ** rng.uniform(-3, 3):.3g}")

    def law(X):
        return constant * np.prod(X[:, :m] ** exponents, axis=1)

    f = ls.fit_formula(inputs.latin_hypercube(32, seed).evaluate(law))
    assert equations(f).startswith(f"y = {constant:g} ") and f.coefficients <= m + 1
    assert true_error(f, law, inputs) < 1e-12


def test_a_line_is_written_plainly():
    inputs = ls.Inputs({"T": (290, 310), "p": (1, 2), "idle": (0, 1)})
    f = ls.fit_formula(inputs.sobol(16).evaluate(lambda X: 7 + 0.25 * X[:, 0] - 3 * X[:, 1]))
    assert equations(f) == "y = 7 + 0.25 * T - 3 * p"


def test_it_predicts_with_the_numbers_that_it_prints(formula):
    X = CUBE.monte_carlo(50).nodes
    scope = dict(zip(CUBE.names, X.T), exp=np.exp, log=np.log)
    for statement in re.split(r" (?=t\d = )", equations(formula))[::-1]:
        exec(statement.replace("^", "**"), scope)
    assert_allclose(scope["y"], formula.predict(X), rtol=1e-12)
    assert not re.search(r"\d{7}", equations(formula))


def test_its_error_and_intervals_are_honest(formula):
    assert formula.coefficients <= 8 and "idle" not in equations(formula)
    assert 0.5 < true_error(formula, smooth, CUBE) / formula.error < 2
    assert 0.75 < ls.validate(formula, CUBE.monte_carlo(1000).evaluate(smooth)).coverage < 0.995


def test_categories_and_a_floor():
    inputs = ls.Inputs({"a": (0, 1), "b": (0, 1), "grade": ls.Categorical(["p", "q", "r"])})

    def excess(X):
        return np.maximum(2 * X[:, 0] + X[:, 1] + 0.5 * (X[:, 2] == 1) - 1.2, 0)

    f = ls.fit_formula(inputs.sobol(64).evaluate(excess))
    assert equations(f) == "y = max(0, -1.2 + 2 * a + b + 0.5 * [grade = q])"
    assert f.predict({"a": 1, "b": 0, "grade": "q"}) == pytest.approx(1.3)


def test_declared_bounds_are_kept():
    runs = CUBE.sobol(32).evaluate(lambda X: np.tanh(6 * X[:, 0] - 3))
    f = ls.fit_formula(ls.fit_surrogate(runs, bounds=(-1, 1)), 3)
    assert equations(f).startswith("y = min(1, max(-1, ")
    assert np.abs(f.interval(CUBE.monte_carlo(200).nodes)).max() <= 1


@pytest.mark.slow
def test_many_inputs_are_told_how_many_coefficients_they_need():
    inputs, weights = ls.Inputs([(-1, 1)] * 50), np.linspace(1, 2, 50) * (np.arange(50) < 40)

    def bent(X):
        return X @ weights + 0.03 * (X @ weights) ** 2

    model = ls.fit_surrogate(inputs.latin_hypercube(200).evaluate(bent))
    with pytest.warns(ls.LSIRWarning, match="20 coefficients are too few") as caught:
        short = ls.fit_formula(model)
    needed = int(re.search(r"coefficients=(\d+)", str(caught[0].message))[1])
    assert f"coefficients={needed}" in repr(short) and 42 <= needed <= 46
    long = ls.fit_formula(model, needed)
    assert true_error(long, bent, inputs) < 0.02 and not long.table()["used"][40:].any()


def test_a_narrower_range_gets_its_own_formula_and_error(model):
    narrow = CUBE.replace({"a": (0.4, 0.6), "c": (0.1, 0.2)})
    f = ls.fit_formula(model, 4, narrow)
    assert "a (0.4 to 0.6)" in repr(f)
    assert true_error(f, smooth, narrow) < 2 * f.error < 0.15
    with pytest.warns(ls.LSIRWarning, match="extrapolate"):
        f.predict([0.95, 0.5, 0.9, 0.5])


def test_runs_that_failed_are_left_out():
    def solver(X):
        return np.where(X[:, 0] > 0.75, np.nan, 1 + 2 * X[:, 0] + X[:, 1] ** 2)

    with pytest.raises(ls.EvaluationError) as failure:
        CUBE.sobol(64).evaluate(solver)
    with warnings.catch_warnings(action="ignore", category=ls.LSIRWarning):
        model = ls.fit_surrogate(failure.value.drop())
    f = ls.fit_formula(model)
    assert equations(f) == "y = 1 + 2 * a + b^2" and "where runs failed" in repr(f)


def test_errors_of_a_formula_in_logarithms_follow_the_output():
    inputs = ls.Inputs([stats.loguniform(1, 10)] * 2)
    rule, noise = inputs.sobol(64), np.random.default_rng(0).normal(0, 0.05, 64)
    f = ls.fit_formula(rule.attach(rule.nodes[:, 0] * np.sqrt(rule.nodes[:, 1]) * np.exp(noise)))
    lower, upper = f.interval([[2, 2], [9, 9]])
    assert_allclose(np.log(upper / lower), 2 * 1.645 * 0.05, rtol=0.35)
    mean = 9 / np.log(10) * 2 * (np.sqrt(10) - 1) / np.log(10)
    low, high = ls.propagate(f).mean_interval
    assert low < mean < high < 1.1 * low
    with pytest.warns(ls.LSIRWarning), pytest.raises(ValueError, match="x1, which must be posi"):
        f.predict([-1, 2])


def test_it_is_saved_whole(formula, tmp_path):
    ls.dump(formula, tmp_path / "f.lsir")
    X = CUBE.monte_carlo(20).nodes
    for copy in ls.load(tmp_path / "f.lsir"), pickle.loads(pickle.dumps(formula)):
        assert repr(copy) == repr(formula) and copy.code("c") == formula.code("c")
        assert_array_equal(copy.interval(X), formula.interval(X))


def test_it_is_a_model_for_the_analyses(formula):
    exact, found = ls.sobol_indices(smooth, CUBE), ls.sobol_indices(formula)
    assert_allclose(found.total_order, exact.total_order, atol=0.02)
    low, high = ls.propagate(formula).mean_interval
    assert low < (np.e - 1) * 2 * (np.exp(0.5) - 1) + (1 - np.cos(3)) / 3 < high


@pytest.mark.slow
@pytest.mark.parametrize("source", ["surrogate", "function"])
def test_every_other_analysis_takes_it(formula, source, tmp_path):
    if source == "function":
        ls.dump(ls.fit_formula(smooth, 8, CUBE), tmp_path / "f.lsir")
        formula = ls.load(tmp_path / "f.lsir")
    chance = np.mean(smooth(CUBE.sobol(2**14).nodes) > 3)
    assert ls.probability(formula, lambda y: y > 3).estimate == pytest.approx(chance, abs=0.02)
    assert ls.shapley_effects(formula).effects.argmax() == 0
    assert ls.main_effects(formula)["c"].mean.argmax() in (8, 9)
    assert abs(ls.active_subspace(formula).directions[3, 0]) < 1e-9
    assert_allclose(smooth(ls.sample_level_set(formula, 3, 10)), 3, atol=0.15)
    assert np.median(smooth(ls.calibrate(formula, 3, 0.05).samples)) == pytest.approx(3, abs=0.03)
    assert ls.suggest_runs(formula, 3).size == 3


def test_what_cannot_have_a_formula(model, formula):
    both = CUBE.sobol(16).evaluate(lambda X: X[:, :2], outputs=["lift", "drag"])
    with pytest.raises(ValueError, match=r"for one number.*model\['lift'\]"):
        ls.fit_formula(both)
    with pytest.raises(ValueError, match="coefficients must be at least 1"):
        ls.fit_formula(model, 0)
    with pytest.raises(ValueError, match="how its inputs are distributed"):
        ls.fit_formula(smooth)
    with pytest.raises(ValueError, match="language must be one of"):
        formula.code("julia")


def test_validation_matches_names_and_logarithms():
    def both(X):
        return np.column_stack([sag(X), X[:, 1] + np.sin(5 * X[:, 3])])

    runs, fresh = (BEAM.monte_carlo(40, s).evaluate(both, outputs=["sag", "z"]) for s in (0, 1))
    model = ls.fit_surrogate(runs.log(["load", "z"]))
    table = pd.DataFrame(fresh.table())
    v = ls.validate(model, ls.Runs(table[["paint", "E", "span", "load"]], table[["z"]]), 0.8)
    X, z = fresh.log(["load"]).X, np.log(table["z"])
    lower, upper = model["log(z)"].interval(X, 0.8)
    errors = model["log(z)"].predict(X) - z
    assert v.error == pytest.approx(np.sqrt(np.mean(errors**2)) / z.std(ddof=0))
    assert v.coverage == pytest.approx(np.mean((lower <= z) & (z <= upper)))
    with pytest.raises(ValueError, match="predicts sag, log.z., but the runs have mass"):
        ls.validate(model, ls.Runs(table[list(BEAM.names)], {"mass": z}))


def test_validation_takes_any_model_with_intervals():
    class Biased:
        def predict(self, X):
            return X[:, 0] + 0.1

        def interval(self, X, level):
            return X[:, 0] - (X[:, 1] < 0.25), X[:, 0] - 0.1 + (X[:, 1] < 0.25)

    v = ls.validate(Biased(), CUBE.sobol(64).evaluate(lambda X: X[:, 0]))
    assert v.error == pytest.approx(0.1 * np.sqrt(12), rel=0.01) and v.coverage == 0.25
    assert "miss too often" in repr(v)


def test_the_commands(shell):
    for name, rule in ("runs", CUBE.sobol(48)), ("fresh", CUBE.monte_carlo(30)):
        table = pd.DataFrame(rule.evaluate(smooth).table())
        table.assign(mass=table["b"] + 1).to_csv(f"{name}.csv", index=False)
    model = ls.fit_surrogate(ls.read_runs("runs.csv", output=["y", "mass"]))
    ls.dump(model, "model.lsir")
    shell.refuses("formula model.lsir", "Choose one, with --output")
    shell.refuses("formula model.lsir --output y -o y.rs", "must end in one of .py")
    printed, _ = shell("formula model.lsir --output y --coefficients 8 -o y.lsir")
    f = ls.load("y.lsir")
    assert equations(f) in " ".join(printed.split()) and f.coefficients <= 8
    shell("formula y.lsir -o y.py")
    assert Path("y.py").read_text() == f.code("python") + "\n"
    shell.refuses("formula y.lsir -o y.py", "--force")

    out, err = shell("validate y.lsir fresh.csv --json --figure errors.png")
    expected = ls.validate(f, CUBE.monte_carlo(30).evaluate(smooth))
    assert json.loads(out)["error"] == pytest.approx(expected.error)
    assert not err and Path("errors.png").read_bytes().startswith(b"\x89PNG")
    assert "fitted to 48 of these 48" in shell("validate model.lsir runs.csv")[1]
