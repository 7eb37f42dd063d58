"""Surrogates and analyses with many inputs, or many columns of outputs."""

import signal
import threading
import time
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import lsir_nb as ls
from lsir_nb.utils.parallel import run_in_order


def error_of(predicted, y):
    return np.sqrt(np.sum((predicted - y) ** 2) / np.sum((y - y.mean(axis=0)) ** 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "output", "limit"),
    [("modes", "flux", 0.16), ("cells", "flux", 0.15), ("modes", "pressure", 0.25)],
)
@pytest.mark.filterwarnings("ignore:In the runs")  # two of the 64 Sobol columns are correlated
def test_darcy_flow(public_data, source, output, limit):
    data = np.load(public_data / f"darcy_{source}.npz")
    model = ls.fit_surrogate(ls.Runs({"logk": data["X"]}, {output: data[output]}))
    predicted = model.predict({"logk": data["X_test"]})
    assert error_of(predicted, data[f"{output}_test"]) < limit
    if output == "pressure":
        assert not model.log_output and predicted.max() < 1.15
    elif source == "modes":
        # With the test runs too, these lead, and the last three have 0.020 to 0.024 each.
        assert set(np.argsort(-ls.sobol_indices(model).total_order)[:4]) == {0, 1, 2, 4}


def test_a_process_with_gradients_may_go_far_beyond_its_runs():
    def valley(X):
        return 40 * (X[:, 1] - 0.8 * X[:, 0] ** 2) ** 2 + (X[:, 0] - 0.5) ** 2

    inputs = ls.Inputs([(-2, 2)] * 2)
    runs, new = inputs.sobol(10).evaluate(valley), inputs.sobol(1024, 9).nodes
    a, across = runs.X[:, 0], 80 * (runs.X[:, 1] - 0.8 * runs.X[:, 0] ** 2)
    model = ls.fit_surrogate(runs, gradients=np.c_[2 * a - 1 - 1.6 * a * across, across])
    assert valley(new).max() > 4 * runs.y.max() and error_of(model.predict(new), valley(new)) < 0.06


@pytest.mark.slow
def test_a_sobol_design_of_fifty_inputs_is_not_called_dependent(shell):
    rule = ls.Inputs([(0, 1)] * 50).sobol(128)
    assert np.abs(np.corrcoef(rule.nodes.T) - np.eye(50)).max() > 0.7
    pd.DataFrame(rule.table() | {"y": rule.nodes[:, :5].sum(axis=1)}).to_csv("r.csv", index=False)
    pd.DataFrame({"name": rule.names, "lower": 0, "upper": 1}).to_csv("p.csv", index=False)
    out, err = shell("analyze r.csv --output y --params p.csv")
    assert not err and "45 can be fixed" in out


@pytest.mark.slow
def test_a_long_curve_takes_memory_in_proportion():
    t = np.linspace(0, 3, 6000)
    runs = ls.Inputs([(0, 1)] * 2).sobol(16).evaluate(lambda X: X[:, :1] * t - X[:, 1:] * t**2)
    tracemalloc.start()
    ls.fit_surrogate(runs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6  # a square matrix of the columns would take 288 MB


@pytest.mark.parametrize(
    ("m", "size", "message"), [(500, 2000, "500 unknown inputs"), (2, 10**8, "limit is 1,000,000")]
)
def test_a_calibration_that_is_too_large_is_refused(m, size, message):
    with pytest.raises(ValueError, match=message):
        ls.calibrate(lambda X: X[:, 0], 0.5, 0.1, ls.Inputs([(0, 1)] * m), size)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="It needs POSIX signals.")
def test_ctrl_c_ends_the_predictions_on_other_threads():
    model = ls.fit_surrogate(ls.Inputs([(0, 1)] * 2).sobol(8).evaluate(lambda X: X[:, 0]))
    finished = []

    def task(is_first):
        for step in range(500):
            if is_first and step == 5:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            model.predict([0.5, 0.5])
            time.sleep(0.01)
        finished.append(is_first)

    with pytest.raises(KeyboardInterrupt):
        list(run_in_order([lambda: task(True), lambda: task(False)], [1, 1], ""))
    assert not finished
