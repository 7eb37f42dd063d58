"""Failing models, executors, and a store that is killed, filled and misused."""

import os
import pickle
import sqlite3
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from multiprocessing import get_context

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import lsir_nb as ls

inputs = ls.Inputs({"a": (0, 1), "b": (0, 1)})


def model(x):
    return x[..., 0] + 2 * x[..., 1]


class Counted:
    def __init__(self, f=model):
        self.f, self.points, self.threads = f, 0, set()

    def __call__(self, x):
        self.points += len(np.atleast_2d(x))
        self.threads.add(threading.get_ident())
        return self.f(x)


def fragile(x):
    if np.any(x[..., 0] > 0.98):
        raise ArithmeticError("diverged")
    return np.where(x[..., 1] > 0.98, np.nan, model(x))


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("threads", [0, 3])
def test_failures_are_named_and_can_be_retried_or_dropped(vectorized, threads):
    rule = inputs.sobol(256)
    bad = (rule.nodes > 0.98).any(axis=1)
    with ThreadPoolExecutor(3) as pool, pytest.raises(ls.EvaluationError) as caught:
        rule.evaluate(fragile, vectorized, pool if threads else None)
    error = pickle.loads(pickle.dumps(caught.value))
    assert_array_equal(error.failed, np.flatnonzero(bad))
    assert_array_equal(error.points, rule.nodes[bad])
    assert_array_equal(error.y, np.where(bad, np.nan, model(rule.nodes)))
    assert set(error.reasons.values()) == {
        "ArithmeticError: diverged",
        "the output is NaN or infinite",
    }
    assert_array_equal(error.drop().X, rule.nodes[~bad])
    mended = Counted()
    assert_array_equal(error.retry(mended).y, model(rule.nodes))
    assert mended.points == bad.sum()


def test_a_grid_cannot_drop_runs():
    with pytest.raises(ls.EvaluationError, match="would break a Gauss rule") as caught:
        inputs.gauss(12).evaluate(fragile)
    with pytest.raises(ValueError, match="breaks a Gauss rule"):
        caught.value.drop()


def test_without_an_executor_the_model_stays_on_the_calling_thread():
    f = Counted()
    inputs.gauss(800).evaluate(f)
    assert f.threads == {threading.get_ident()}


def test_tasks_in_flight_are_bounded():
    class Watched(ThreadPoolExecutor):
        futures, maximum = [], 0

        def submit(self, *task):
            self.futures.append(super().submit(*task))
            self.maximum = max(self.maximum, sum(not future.done() for future in self.futures))
            return self.futures[-1]

    with Watched(2) as pool:
        inputs.sobol(64).evaluate(lambda x: time.sleep(0.002) or model(x), False, pool)
    assert pool.maximum <= 4


def test_a_process_that_dies_loses_no_finished_run():
    rule = inputs.sobol(32)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert_array_equal(rule.evaluate(np.sum, False, pool).y, rule.nodes.sum(axis=1))
        pool.submit(os._exit, 1).exception()
        with pytest.raises(ls.EvaluationError, match="BrokenProcessPool") as caught:
            rule.evaluate(np.sum, False, pool)
    assert caught.value.retry(executor=None).size == 32


def test_an_interrupt_carries_the_finished_runs():
    def impatient(x):
        if f.points == 11:
            raise KeyboardInterrupt
        return model(x)

    f = Counted(impatient)
    with pytest.raises(KeyboardInterrupt) as caught:
        inputs.sobol(32).evaluate(f, vectorized=False)
    assert_array_equal(caught.value.partial.retry().y, model(inputs.sobol(32).nodes))
    assert f.points == 33


def test_several_outputs_by_name_or_position(tmp_path):
    def both(x):
        return {"lift": x[0], "drag": x[1]} if x[0] < 0.5 else {"drag": x[1], "lift": x[0]}

    rule, f = inputs.sobol(64), Counted(both)
    for _ in range(2):
        runs = rule.evaluate(f, vectorized=False, store=tmp_path / "runs")
        assert_array_equal(runs["lift"].y, rule.nodes[:, 0])
        assert_array_equal(runs["drag"].y, rule.nodes[:, 1])
    assert f.points == 64
    assert rule.evaluate(lambda X: X, outputs=["p", "q"])[-1].outputs == ("q",)


@pytest.mark.parametrize("make", [inputs.sobol, inputs.monte_carlo])
def test_a_sample_can_grow_and_shrink_in_one_store(tmp_path, make):
    f = Counted()
    for size in (100, 1000, 50, 1000):
        assert_array_equal(
            make(size).evaluate(f, store=tmp_path / "runs").y, model(make(size).nodes)
        )
    assert f.points == 1000


@pytest.mark.parametrize(
    "other",
    [
        inputs.sobol(16, rng=1),
        inputs.monte_carlo(16),
        inputs.gauss(4),
        ls.Inputs({"a": (0, 1), "b": (0, 1.001)}).sobol(16),
        ls.Inputs({"b": (0, 1), "a": (0, 1)}).sobol(16),
    ],
)
def test_a_store_refuses_another_rule_and_is_left_as_it_was(tmp_path, other):
    inputs.sobol(16).evaluate(model, store=(path := tmp_path / "runs"))
    before = path.read_bytes()
    with pytest.raises(ValueError, match="different rule"):
        other.evaluate(model, store=path)
    assert path.read_bytes() == before


def test_other_files_and_later_formats_are_refused(tmp_path):
    (notes := tmp_path / "notes.csv").write_text("a,b\n1,2\n")
    with pytest.raises(ValueError, match="not a store"):
        inputs.sobol(4).evaluate(model, store=notes)
    assert notes.read_text() == "a,b\n1,2\n"
    inputs.sobol(4).evaluate(model, store=(path := tmp_path / "runs"))
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 3")
    with pytest.raises(ValueError, match="format version 3"):
        inputs.sobol(4).evaluate(model, store=path)


def test_format_version_1_opens(tmp_path):
    """The file is written from the documented format, and must open in every later release."""
    rule = '{"kind": "Clenshaw-Curtis", "names": ["a"], "probe": [[0.0, 0.5, 1.0]]}'
    with closing(sqlite3.connect(path := tmp_path / "runs")) as db:
        db.executescript(f"""
            PRAGMA application_id = 1280526674; PRAGMA user_version = 1;
            CREATE TABLE about (key TEXT PRIMARY KEY, value TEXT);
            CREATE TABLE results (start INTEGER PRIMARY KEY, count INT, y BLOB, crc INT);
            INSERT INTO about VALUES ('rule', '{rule}'), ('outputs', '["lift"]');
            INSERT INTO results VALUES (0, 1, x'000000000000f03f', 3354924009);
            INSERT INTO results VALUES (1, 1, x'0000000000000040', 0);
        """)
    with pytest.warns(ls.LSIRWarning, match="run 1 .* is damaged"):
        runs = ls.Inputs({"a": (0, 1)}).clenshaw_curtis(1).evaluate(lambda X: 9 * X, store=path)
    assert runs["lift"].y.tolist() == [1, 4.5, 9]


WRITER = """
import os, sys, time
import lsir_nb as ls
log = os.open(sys.argv[2], os.O_WRONLY | os.O_APPEND | os.O_CREAT)
def f(x):
    os.write(log, f"{x[0]!r}\\n".encode())
    print(flush=True)
    time.sleep(0.001)
    return x[0] + 2 * x[1]
rule = ls.Inputs({"a": (0, 1), "b": (0, 1)}).monte_carlo(2000)
rule.evaluate(f, vectorized=False, store=sys.argv[1])
"""


@pytest.mark.slow
def test_kills_repeat_only_the_runs_in_flight(tmp_path):
    store, log, rng = tmp_path / "runs", tmp_path / "log", np.random.default_rng(0)
    rule, in_flight = inputs.monte_carlo(2000), Counter()
    command = [sys.executable, "-c", WRITER, store, log]
    for _ in range(5):
        with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
            writer.stdout.readline()
            with pytest.raises(ValueError, match="Another evaluation is writing"):
                rule.evaluate(model, store=store)
            time.sleep(rng.uniform(0, 0.05))
            writer.kill()
        in_flight[log.read_text().split()[-1]] += 1
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    calls = Counter(log.read_text().split())
    assert len(calls) == 2000
    assert all(count - 1 <= in_flight[point] for point, count in calls.items())
    f = Counted()
    assert_array_equal(rule.evaluate(f, store=store).y, model(rule.nodes))
    assert f.points == 0


def test_a_full_disk_loses_nothing(tmp_path):
    resource = pytest.importorskip("resource")
    rule, f, path = inputs.monte_carlo(64_000), Counted(), tmp_path / "runs"
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, limits[1]))
    try:
        with pytest.raises(OSError, match="Cannot write to the store") as caught:
            rule.evaluate(f, store=path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert 0 < f.points < rule.size
    caught.value.partial.retry()
    assert_array_equal(rule.evaluate(f, store=path).y, model(rule.nodes))
    assert f.points == rule.size


def forgetful(row):
    point = inputs.sobol(32).nodes[row]
    return lambda x: {"u": x[0]} if (x == point).all() else {"u": x[0], "v": x[1]}


@pytest.mark.parametrize(("row", "outputs"), [(5, None), (0, ["u", "v"])])
def test_an_output_that_is_left_out_fails_alone(row, outputs):
    rule = inputs.sobol(32)
    with pytest.raises(ls.EvaluationError) as caught:
        rule.evaluate(forgetful(row), vectorized=False, outputs=outputs)
    assert caught.value.failed.tolist() == [row]
    assert_array_equal(caught.value.drop("u").y, rule.nodes[:, 0])


def test_an_odd_first_result_does_not_waste_all_the_others():
    f = Counted(forgetful(0))
    with pytest.raises(ls.EvaluationError, match="other outputs than the first"):
        inputs.sobol(32).evaluate(f, vectorized=False, batch_size=1)
    assert f.points < 10


def test_a_retry_does_not_relabel_the_runs_of_another_model(tmp_path):
    with pytest.raises(ls.EvaluationError) as caught:
        inputs.sobol(8).evaluate(lambda X: np.where(X[:, 0] > 0.5, np.nan, 1), version="1")
    with pytest.raises(ValueError, match="of the model '1'"):
        caught.value.retry(model, version="2", store=tmp_path / "new.runs")


def test_a_retry_finds_its_store_from_another_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ls.EvaluationError) as caught:
        inputs.sobol(8).evaluate(lambda X: np.where(X[:, 0] > 0.5, np.nan, X[:, 1]), store="s.runs")
    (tmp_path / "case").mkdir()
    monkeypatch.chdir(tmp_path / "case")
    caught.value.retry(model)
    assert ls.load(tmp_path / "s.runs").size == 8


def test_a_model_that_sorts_its_table_gets_a_warning():
    pandas = pytest.importorskip("pandas")
    with pytest.warns(ls.LSIRWarning, match="out of order"):
        inputs.sobol(8).evaluate(lambda X: pandas.DataFrame({"u": X[:, 0]}).sort_values("u"))


def test_a_rare_kind_of_failure_is_shown_beside_a_common_one():
    rule = inputs.sobol(32)

    def f(x):
        if (x == rule.nodes[-1]).all():
            raise MemoryError("the mesh")
        return np.nan if x[0] > 0.5 else x[0]

    with pytest.raises(ls.EvaluationError, match="row 31 .*the mesh"):
        rule.evaluate(f, vectorized=False)
