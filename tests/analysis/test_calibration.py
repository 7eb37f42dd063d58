"""`calibrate` against closed forms and emcee; its refusals and warnings; and `lsir calibrate`."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lsir_nb as ls
from lsir_nb.analysis import smc

SQUARE = ls.Inputs({"a": (0, 1), "b": (0, 1)})


def two_outputs(X):
    a, b = X.T
    return {"sum": a + b, "trace": np.outer(a, [1, 2, 3]) + 1}


@pytest.fixture(scope="module")
def model():
    return ls.fit_surrogate(SQUARE.sobol(16).evaluate(two_outputs))


@pytest.mark.parametrize("m", [4, 12])
def test_a_linear_model_with_correlated_normal_inputs(m):
    rng, units = np.random.default_rng(m), 10.0 ** np.linspace(-2, 2, m)
    A, noise = rng.standard_normal((m, 3)) * [4, 1, 0.3] / units[:, None], np.array([0.1, 0.3, 1])
    inputs = ls.Inputs([stats.norm(0, unit) for unit in units], {("x1", "x2"): 0.6})
    C = np.diag(units**2)
    C[0, 1] = C[1, 0] = 2 * np.sin(np.pi * 0.6 / 6) * units[0] * units[1]
    y = (units * rng.standard_normal(m)) @ A
    S = np.linalg.inv(np.linalg.inv(C) + (A / noise**2) @ A.T)

    p = ls.calibrate(inputs.sobol(64).evaluate(lambda X: X @ A), y, noise)
    deviations = np.sqrt(S.diagonal())
    assert np.abs((p.mean - S @ A @ (y / noise**2)) / deviations).max() < 0.1
    assert_allclose(p.samples.std(axis=0), deviations, rtol=0.1)
    ratios, vectors = np.linalg.eig(np.linalg.solve(C, S))
    best, ours = vectors[:, ratios.argmin()].real * units, p.directions[:, 0] * units
    assert abs(best @ ours) > np.cos(np.radians(2)) * np.linalg.norm(best) * np.linalg.norm(ours)
    assert_allclose(p.variance_ratios[:2], np.sort(ratios.real)[:2], rtol=0.15)


@pytest.mark.parametrize("noise", [0.05, 1e-4])
@pytest.mark.parametrize("centre", [0, 0.5])
def test_both_modes_of_a_square_get_their_share(centre, noise):
    inputs = ls.Inputs({"a": stats.norm(centre), "idle": (0, 1)})
    p = ls.calibrate(inputs.sobol(32).evaluate(lambda X: X[:, 0] ** 2), 1.0, noise)
    assert abs(np.mean(p.samples[:, 0] > 0) - 1 / (1 + np.exp(-2 * centre))) < 0.05
    assert "Separate values fit, with a gap between them, for a." in str(p)
    assert "Undetermined, each taken alone: idle." in str(p)


@pytest.mark.parametrize("noise", [1e-3, 0])
def test_a_curved_surface_with_no_thickness(noise):
    p = ls.calibrate(lambda X: (X**2).sum(axis=1), 1.0, noise, ls.Inputs([stats.norm()] * 3))
    # On a sphere in three dimensions, each coordinate is uniform.
    assert_allclose(p.interval(), [[-0.9, 0.9]] * 3, atol=0.05)
    assert "noise had to be raised" in str(p)


@pytest.mark.slow
def test_a_nonlinear_model_agrees_with_emcee():
    import emcee
    from calibration_study import dose

    def f(U):
        return 20 * dose(U * [2, 4, 20, 0.4] + [0.8, 1, 10, 0])

    y = f(np.full((1, 4), 0.4))[0] + np.random.default_rng(0).normal(0, 0.05, 25)

    def log_density(U):
        misfits = np.sum((f(U.clip(0, 1)) - y) ** 2, axis=1) / 0.05**2
        return np.where(((U > 0) & (U < 1)).all(axis=1), -misfits / 2, -np.inf)

    chain = emcee.EnsembleSampler(100, 4, log_density, vectorize=True)
    start = np.random.default_rng(1).normal(0.4, 0.01, (100, 4))
    chain.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), 8000)
    chain.get_autocorr_time()  # which raises if the run is too short to be a reference
    theirs = chain.get_chain(discard=1000, flat=True)
    p = ls.calibrate(f, y, 0.05, ls.Inputs([(0, 1)] * 4), size=8000)
    ends = np.quantile(theirs, [0.05, 0.95], axis=0)
    assert np.abs((p.interval().T - ends) / theirs.std(axis=0)).max() < 0.15
    assert_allclose(np.corrcoef(p.samples.T), np.corrcoef(theirs.T), atol=0.05)


def test_a_category_and_a_known_input():
    metal = ls.Categorical(["steel", "brass", "tin"], [0.6, 0.2, 0.2])
    runs = ls.Inputs({"a": (0, 1), "b": (0, 1), "metal": metal}).sobol(48)
    runs = runs.evaluate(lambda X: X[:, 0] * np.array([1, 2, 0.1])[X[:, 2].astype(int)] + X[:, 1])
    p = ls.calibrate(runs, 0.8, 0.02, ls.Inputs({"a": (0, 1), "b": (0.3, 0.3), "metal": metal}))
    # Steel has 0.6 of the prior and a slope of one; brass has 0.2, and a slope of two.
    assert abs(np.mean(p.table()["metal"] == "steel") - 0.6 / 0.7) < 0.04
    assert "tin" not in p.table()["metal"] and (p.samples[:, 1] == 0.3).all()
    p.plot()


def test_the_forms_of_a_measurement_agree(model):
    forms = [
        ({"trace": [np.nan, 1.6, 1.9]}, 0.05),
        ({"trace[2]": 1.9, "trace[1]": 1.6}, {"trace": 0.05}),
        ([np.nan, np.nan, 1.6, 1.9], [np.nan, 7, 0.05, 0.05]),
        (pd.Series({"trace[1]": 1.6, "trace[2]": 1.9}), 0.05),
        (pd.DataFrame({"trace[1]": [1.6], "trace[2]": [1.9]}), 0.05),
    ]
    first, *others = (ls.calibrate(model, *form, size=500).samples for form in forms)
    assert_allclose(first[:, 0].std(), 0.05 / np.sqrt(13), rtol=0.15)
    for samples in others:
        assert_array_equal(samples, first)


@pytest.mark.parametrize(
    "observed, noise, message",
    [
        ([1, 2], 0.1, "needs 4 values"),
        (1.0, 0.1, "needs 4 values"),
        (np.ones((2, 2)), 0.1, r"shape \(2, 2\)"),
        ({"Sum": 1}, 0.1, "'Sum', but the outputs are sum, trace"),
        ({"sum": 1, "a": 0.3}, 0.1, "as a fixed one"),
        ({"sum": 1}, -0.1, "negative"),
        ({"sum": 1}, {"trace": 0.1}, "no finite value for sum"),
        ({"sum": np.nan}, 0.1, "Nothing was measured"),
        ({"sum": np.inf}, 0.1, "infinite"),
        ({"sum": 1e300}, 0.1, "measurement of sum is vastly larger"),
        ({"sum": [1, 1.1], "trace[0]": 1.5}, 0.1, "2 experiments, but only 1 for trace"),
        ({"sum": [1, 1.1]}, {"sum": [0.1] * 3}, "noise has 3 rows"),
        ({"sum": [1, 1.1]}, None, "cannot be estimated from 2 measured values and 2 unknown"),
    ],
)
def test_a_bad_measurement_is_refused(model, observed, noise, message):
    with pytest.raises(ValueError, match=message):
        ls.calibrate(model, observed, noise)


def test_a_misfit_names_its_column(model):
    with pytest.warns(ls.LSIRWarning, match=r"best fit in trace\[0\] \(by \+0\.\d+\)"):
        ls.calibrate(model, {"sum": 1, "trace": [1.7, 2, 2.5]}, 0.02)


def test_a_sampler_that_cannot_move_says_so(model, monkeypatch):
    monkeypatch.setattr(smc.Population, "sweep", lambda *arguments: None)
    with pytest.warns(ls.LSIRWarning, match="has not converged"):
        ls.calibrate(model, {"sum": 1, "trace[0]": 1.5}, 0.01)


def test_a_posterior_serves_as_inputs(model):
    p = pickle.loads(pickle.dumps(ls.calibrate(model, {"trace[0]": 1.3}, 0.05)))
    assert "The noise limits" in str(p)
    for inputs in (p, p.samples, p.table()):
        assert_allclose(ls.propagate(model["sum"], inputs).mean, 0.8, atol=0.03)
    chance = ls.probability(model["trace[0]"], lambda y: y > 1.35, p)
    assert_allclose(chance.estimate, stats.norm.sf(1), atol=0.03)
    assert np.abs(ls.suggest_runs(model, 4, p).nodes[:, 0] - 0.3).max() < 0.2


@pytest.mark.slow
def test_the_surrogate_error_is_in_the_likelihood():
    import calibration_study as study

    found = [
        study._judge("growth", study._fitted("growth", 0), *study._measure("growth", 0.1, seed))[1]
        for seed in range(0, 20, 2)
    ]
    assert np.mean([each["covered"] for each in found]) >= 0.8


@pytest.fixture
def shell(shell, model):
    ls.dump(model, "m.lsir")
    Path("noise.csv").write_text("sum,trace\n0.1,0.02\n")
    return shell


@pytest.mark.parametrize(
    "measured, noise",
    [
        ("sum,trace[0],trace[1],trace[2]\n0.8,,1.6,1.9\n", "0.02 --noise sum=0.1"),
        ("trace,SUM\nnan,0.8\n1.6,\n1.9,\n", "sum=0.1 --noise 0.02"),
        ("trace[2];trace[1];sum\n1,9;1,6;0,8\n", "noise.csv"),
    ],
)
def test_the_command(shell, model, measured, noise):
    Path("y.csv").write_text(measured)
    shell(f"calibrate m.lsir y.csv --noise {noise} -o s.csv")
    p = ls.calibrate(model, [0.8, np.nan, 1.6, 1.9], [0.1, 0.02, 0.02, 0.02])
    assert_allclose(pd.read_csv("s.csv")[["a", "b"]], p.samples)


def test_the_samples_go_on_to_other_commands(shell):
    Path("y.csv").write_text("trace[0]\n1.3\n")
    shell("calibrate m.lsir y.csv --noise 0.02 -o s.csv")
    record = json.loads(shell("propagate m.lsir --samples s.csv --json")[0])
    assert_allclose(record["outputs"]["sum"]["mean"], 0.8, atol=0.03)
    shell("suggest m.lsir --samples s.csv --size 3 -o next.csv")
    assert (pd.read_csv("next.csv").a - 0.3).abs().max() < 0.1


@pytest.mark.parametrize(
    "measured, noise, message",
    [
        ("trace\n0.8\n0.9\n", "0.1", "give each a row"),
        ("trace,sum\n1.3,1\n1.6,2\n1.9,\n", "0.1", "sum can have only one value"),
        ("sum,a\n0.8,0.1\n0.9,\n", "0.1", "lacks a valid a in line 3"),
        ("sum,trace[0]\n0.8,#DIV/0!\n", "0.1", "line 2, column 'trace[0]' holds #DIV/0!"),
        ("sum,trace[0]\n0.8,1.2\n-inf,1.3\n", "0.1", "line 3, column 'sum' holds -inf"),
        ("total\n0.8\n", "0.1", "'total'"),
        ("sum,trace[0]\n0.8 V,1.2\n", "0.1", "not a number"),
        ("sum\n0.8\n", "-1e-3", "negative"),
        ("sum\n0.8\n", "5%", "--noise takes"),
    ],
)
def test_the_command_refuses(shell, measured, noise, message):
    Path("y.csv").write_text(measured)
    shell.refuses(f"calibrate m.lsir y.csv --noise {noise} -o s.csv", message)
    assert not Path("s.csv").exists()
