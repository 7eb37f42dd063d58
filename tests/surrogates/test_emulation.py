"""Emulated runs: their accuracy against plain NumPy, and their honesty."""

import pickle

import emulation_study as study
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from standard_functions import true_matrices

import lsir_nb as ls

circuit = ls.problems.otl_circuit
box = ls.Inputs({"a": (0, 1), "b": (0, 1), "c": (0, 1)})


def model(X):
    return np.exp(X[:, 0] + X[:, 1] / 2) + X[:, 1] * X[:, 2]


@pytest.fixture(scope="module")
def dense():
    return ls.emulate(circuit.inputs.sobol(64).evaluate(circuit.f))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "maximum"), [("OTLCircuit", 1e-3), ("WingWeight", 5e-3), ("Ishigami", 1e-2)]
)
def test_the_matrix_from_128_runs(name, maximum):
    case = study.emulated_case(name, 128)
    assert case["emulated"] <= maximum and not case["warned"]
    assert case["estimate"] / 100 <= case["emulated"] <= 10 * case["estimate"]


def test_the_result_says_where_it_came_from(dense):
    result = ls.sir(dense)
    assert result.size == dense.size > 8000 and dense.emulator.runs.size == 64
    assert f"{dense.size:,} runs (emulated from 64 runs)" in repr(result)
    assert dense.emulator.runs.emulator is None
    assert "emulated from 64" in result.plot().get_suptitle()
    plt.close("all")


def test_the_emulator_predicts_by_name_and_survives_a_pickle(dense):
    X, again = circuit.inputs.monte_carlo(2000).nodes, pickle.loads(pickle.dumps(dense))
    frame = pd.DataFrame(X, columns=dense.names).iloc[:, ::-1]
    actual = np.std(again.emulator.predict(frame) - circuit.f(X)) / circuit.f(X).std()
    assert 1 / 5 < dense.emulator.error / actual < 5
    assert_allclose(ls.phd(again).error, ls.phd(dense).error)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Eigenvalues .* too close")
@pytest.mark.parametrize("method", [ls.lsir, ls.lsave, ls.sir, ls.save, ls.phd])
def test_every_methods_error_includes_the_emulators(method):
    def rough(X):
        return np.exp(X[:, 0]) + np.abs(X[:, 1] - 0.4) + np.sin(5 * X[:, 2] * X[:, 0]) / 3

    dense = ls.emulate(box.sobol(48).evaluate(rough))
    ours, real = method(dense), method(box.sobol(dense.size).evaluate(rough))
    as_if_real = method(box.sobol(dense.size).attach(dense.y))
    assert ours.error > as_if_real.error
    assert study.relative(ours.matrix, real.matrix) < 10 * ours.error


def test_emulated_points_are_no_evidence(dense):
    evidence = ls.select_dimension(dense)
    assert evidence.test == "error" and evidence.p_values is None
    with pytest.raises(ValueError, match="does not apply to emulated"):
        ls.select_dimension(dense, ls.sir, test="chi2")
    low, high = ls.bootstrap(dense, resamples=20).eigenvalues
    assert low[0] < 0.979323 < high[0] < low[0] + 0.02
    fit = ls.fit_ridge(dense, 1)
    assert "emulated from 64" in repr(fit) and fit.error > dense.emulator.error
    with pytest.raises(ValueError, match="emulated already"):
        ls.emulate(dense)


def test_plain_data_need_their_law_and_take_it_by_name():
    X = box.monte_carlo(80).nodes
    runs = ls.Runs(X[:, ::-1], model(X), names=["c", "b", "a"])
    with pytest.raises(ValueError, match="Give that as inputs"):
        ls.emulate(runs)
    with pytest.raises(ValueError, match="No distribution was given for c"):
        ls.emulate(runs, ls.Inputs({"a": (0, 1), "b": (0, 1), "d": (0, 1)}))
    truth = true_matrices(box.sobol(2**19).nodes, model)[0]
    assert study.relative(ls.lsir(ls.emulate(runs, box)).matrix[::-1, ::-1], truth) < 2e-3


def test_what_if_the_inputs_were_different():
    runs = box.sobol(64).evaluate(model)
    narrow = ls.Inputs({"a": (0.4, 0.5), "b": stats.beta(2, 5), "c": (0, 1)})
    truth = true_matrices(narrow.sobol(2**19).nodes, model)[0]
    assert study.relative(ls.lsir(ls.emulate(runs, narrow)).matrix, truth) < 5e-3
    with pytest.warns(ls.LSIRWarning, match="must extrapolate: 5.% .* in b"):
        ls.emulate(runs, ls.Inputs({"a": (0, 1), "b": (0, 2.1), "c": (0, 1)}))


def test_correlated_runs_do_not_cover_independent_inputs():
    X = box.monte_carlo(200).nodes
    X[:, 1] = np.abs(X[:, 0] - 0.05 * X[:, 1])
    with pytest.warns(ls.LSIRWarning, match="must extrapolate"):
        ls.emulate(ls.Runs(X, model(X)), box)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "f", "reason"),
    [
        (
            box.sobol(128),
            lambda X: model(X) + 0.1 * np.random.default_rng(0).normal(size=128),
            "noisy",
        ),
        (box.sobol(64), lambda X: np.sin(40 * X.prod(axis=1) + 30 * X[:, 0]), "noisy|still errs"),
        (box.gauss(12), model, "already give"),
    ],
)
def test_an_emulator_that_cannot_help_is_not_used(rule, f, reason):
    runs = rule.evaluate(f)
    with pytest.warns(ls.LSIRWarning, match=reason):
        assert ls.emulate(runs) is runs


@pytest.mark.slow
def test_several_outputs_other_distributions_and_many_rows():
    inputs = ls.Inputs([stats.norm(0, 0.3), stats.randint(0, 3), stats.gamma(4, scale=0.1)])
    dense = ls.emulate(inputs.sobol(96).evaluate(lambda X: {"u": model(X), "v": X.sum(axis=1)}))
    assert np.std(dense["u"].y - model(dense.X)) < 1e-3 and dense["v"].emulator.error < 1e-8
    assert "emulated from 96" in repr(ls.joint(dense, ls.sir))
    X = box.monte_carlo(100_000).nodes
    assert ls.emulate(ls.Runs(X, model(X)), box).emulator.error < 1e-4


def test_a_law_between_the_levels_of_a_table_gets_a_warning():
    X = box.sobol(64).nodes.copy()
    X[:, 1] = X[:, 1].round()
    with pytest.warns(ls.LSIRWarning, match="only a few values of b"):
        ls.emulate(ls.Runs(X, model(X), names=box.names), box)
    switched = ls.Inputs({"a": (0, 1), "b": stats.randint(0, 2), "c": (0, 1)})
    assert ls.emulate(ls.Runs(X, model(X), names=box.names), switched).emulator
