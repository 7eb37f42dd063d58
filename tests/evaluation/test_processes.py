"""Models that crash and hang, in our own processes and in the user's pool."""

import atexit
import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import get_context

import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal

import lsir_nb as ls

inputs = ls.Inputs({"a": (0, 1), "b": (0, 1)})
SLEEPER = [sys.executable, "-c", "import time; time.sleep(600)"]


@pytest.fixture
def survivors(monkeypatch, tmp_path):
    """A function that lists the living processes that this test has started, however indirectly."""
    monkeypatch.setenv("STARTED_BY", str(tmp_path))

    def living():
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                is_ours = process.environ().get("STARTED_BY") == str(tmp_path)
                if is_ours and "resource_tracker" not in "".join(process.cmdline()):
                    yield process

    def survivors():
        return psutil.wait_procs(list(living()), timeout=3)[1] and list(living())

    return survivors


@pytest.mark.slow
def test_exactly_the_runs_that_crash_or_hang_fail(tmp_path, survivors):
    rule, sleeper = inputs.sobol(256), SLEEPER
    row_of = {x: row for row, x in enumerate(rule.nodes[:, 0])}
    segfaults, exits, hangs = [0, 77, 78], {5: 0, 100: 1, 255: 7}, [30, 31, 200]

    def solver(x):
        row = row_of[x[0]]
        if row in segfaults:
            subprocess.Popen(sleeper)
            ctypes.string_at(0)
        if row in exits:
            os._exit(exits[row])
        if row in hangs:
            subprocess.run(sleeper, start_new_session=row == 200)
        return x.sum()

    with pytest.raises(ls.EvaluationError) as caught:
        rule.evaluate(solver, False, store=tmp_path / "runs", workers=3, timeout=3)
    assert caught.value.reasons == (
        dict.fromkeys(
            segfaults, f"crashed: the process was ended by SIGSEGV ({signal.strsignal(11)})"
        )
        | {row: f"crashed: the process exited with code {code}" for row, code in exits.items()}
        | dict.fromkeys(hangs, "timed out after 3 s")
    )
    with pytest.warns(ls.LSIRWarning, match="9 of the 256 runs are missing"):
        stored = ls.load(tmp_path / "runs")
    assert_array_equal(stored.y, np.delete(rule.nodes.sum(axis=1), caught.value.failed))
    assert not survivors()


@pytest.mark.slow
def test_a_worker_that_is_still_starting_at_the_end_prints_nothing(tmp_path, capfd):
    """The last run crashes, so its worker's replacement starts while the other one tidies up."""
    rule, finished = inputs.sobol(2), tmp_path / "finished"
    first, started = rule.nodes[0, 0], tmp_path / "started"

    def solver(x):
        if x[0] == first:
            while not started.exists():
                time.sleep(0.01)
            atexit.register(time.sleep, 3)
            finished.touch()
            return 0.0
        started.touch()
        while not finished.exists():
            time.sleep(0.01)
        time.sleep(0.3)
        os._exit(1)

    with pytest.raises(ls.EvaluationError, match="1 of 2 runs failed"):
        rule.evaluate(solver, False, workers=2)
    assert capfd.readouterr().err == ""


@pytest.mark.slow
def test_a_vectorised_batch_is_halved_until_the_crash_stands_alone():
    rule = inputs.sobol(256)
    fatal, wrong = rule.nodes[[9, 130], 0]

    def model(X):
        if fatal in X[:, 0]:
            os.abort()
        assert wrong not in X[:, 0]
        return X[:, 1]

    with pytest.raises(ls.EvaluationError, match="SIGABRT") as caught:
        rule.evaluate(model, timeout=60)
    assert caught.value.failed.tolist() == [9, 130]
    assert_array_equal(caught.value.retry(lambda X: X[:, 1]).y, rule.nodes[:, 1])


SCRIPT = f"""
import multiprocessing, subprocess, sys, lsir_nb as ls
multiprocessing.set_start_method("spawn")
rule = ls.Inputs([(0, 1)]).sobol(8)
def model(x):
    if x[0] == rule.nodes[5, 0]:
        child = subprocess.Popen({SLEEPER})
        print("hanging", flush=True)
        child.wait()
    return x[0]
try:
    rule.evaluate(lambda x: model(x), False, store=sys.argv[1], workers=1)
except KeyboardInterrupt as stop:
    print(stop.partial.failed)
"""


@pytest.mark.slow
@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_a_script_with_no_guard_can_be_stopped_and_leaves_nothing(tmp_path, survivors, blow):
    (script := tmp_path / "study.py").write_text(SCRIPT)
    command = [sys.executable, script, tmp_path / "runs"]
    listening = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, preexec_fn=listening
    ) as study:
        assert study.stdout.readline() == "hanging\n"
        time.sleep(1)
        study.send_signal(blow)
        assert study.communicate(timeout=60)[0] == ("[5 6 7]\n" if blow == signal.SIGINT else "")
    assert not survivors()
    with pytest.warns(ls.LSIRWarning, match="3 of the 8"):
        assert ls.load(tmp_path / "runs").size == 5


@pytest.mark.parametrize(
    ("options", "fault", "words"),
    [
        ({"workers": 2, "executor": ThreadPoolExecutor()}, ValueError, "Leave out executor"),
        ({"timeout": 5, "executor": ThreadPoolExecutor()}, ValueError, "Leave out executor"),
        ({"workers": 0}, ValueError, "at least 1"),
        ({"timeout": -1}, ValueError, "positive"),
        ({"version": 2}, TypeError, "text"),
        ({"workers": 1}, TypeError, "cannot be sent"),
    ],
)
def test_bad_options(options, fault, words):
    lock = threading.Lock()
    with pytest.raises(fault, match=words):
        inputs.sobol(4).evaluate(lambda X: lock and X[:, 0], **options)


RULE = inputs.sobol(256)
OFFSET = []


def prepare(offset):
    OFFSET.append(offset)


def kills_its_worker(x):
    if x[0] == RULE.nodes[16, 0]:
        os._exit(1)
    return x[0] + OFFSET[0]


def fresh_pool():
    return ProcessPoolExecutor(2, get_context("spawn"), prepare, (10,))


@pytest.mark.slow
@pytest.mark.parametrize("new_pools", [False, True])
def test_a_broken_pool_is_reported_as_that_and_a_retry_finishes_the_rest(new_pools):
    with fresh_pool() as pool, pytest.raises(ls.EvaluationError, match="pool broke") as caught:
        RULE.evaluate(kills_its_worker, False, pool)
    reasons = caught.value.reasons
    assert sum(not reason.startswith("not run") for reason in reasons.values()) <= 4
    for _ in range(2 if new_pools else 1):
        with fresh_pool() as pool, pytest.raises(ls.EvaluationError) as again:
            caught.value.retry(**{"executor": pool} if new_pools else {})
    assert again.value.failed.tolist() == [16] and again.value.reasons[16].startswith("crashed")
    assert_array_equal(again.value.drop().y, np.delete(RULE.nodes[:, 0], 16) + 10)
