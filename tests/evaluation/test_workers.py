"""A parallel evaluation gives the serial result, ends cleanly, and can be watched."""

import json
import logging
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
import time
import warnings
import zlib
from contextlib import closing
from pathlib import Path
from textwrap import dedent, indent

import nbformat
import numpy as np
import psutil
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import lsir_nb as ls
from lsir_nb.evaluation import backends
from lsir_nb.evaluation.processes import cause_of_death
from lsir_nb.io.tables.writer import write_table
from lsir_nb.utils.parallel import one_blas_thread

rule = ls.Inputs([(0, 1)] * 2).sobol(8)
SOLVER = """
import functools, os, tempfile, threading
import numpy as np
import helper
SCALE, OPTIONS, TABLE, _hidden = 1, {"gain": 1}, np.ones(3), 1
WORK = tempfile.TemporaryDirectory()
SCRATCH = WORK.name
rng, legacy = np.random.default_rng(0), np.random.RandomState(0)
class Engine:
    shift = 0
    def __init__(self): self.lock, self.power = threading.Lock(), 1
    def run(self, x): return x[0] ** self.power + self.shift
ENGINE = Engine()
class Callable:
    def __init__(self, k): self.k = k
    def __call__(self, x): return self.k * SCALE * x[0]
def law(t): return t
def configure(value):
    global _hidden
    _hidden = value
def scaled(x, k=1): return k * SCALE * x[0]
def by_default(x, options=OPTIONS): return options["gain"] * x[0]
def tabled(x): return TABLE[1] * _hidden * x[0]
def engine(x): return ENGINE.run(x)
def patched(x): return law(x[0])
def helped(x): return helper.FACTOR * x[0]
def late(x):
    import later
    return later.FACTOR * x[0]
def from_file(x): return float(open("factor.txt").read()) * x[0]
def from_environment(x): return float(os.environ["LSIR_FACTOR"]) * x[0]
def scratch(x):
    np.save(f"{SCRATCH}/x.npy", x)
    return np.load(f"{SCRATCH}/x.npy")[0]
def scratch_inode(x): return os.stat(SCRATCH).st_ino
def seeded(x): return np.random.default_rng(int(1e9 * x[0])).normal()
def noisy(x): return rng.normal()
def noisy_legacy(x): return legacy.normal()
"""
STUDY = """
import functools, json, multiprocessing, os, subprocess, sys, warnings
import joblib, numpy as np, lsir_nb as ls
K, noise = 1, np.random.default_rng(1)
def double(t): return K * 2 * t
@functools.lru_cache
def fibonacci(n): return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)
class Beam:
    def __init__(self, k): self.k = k
    def sag(self, x): return double(self.k * x[0])
def pooled(x):
    with multiprocessing.Pool(1) as pool:
        return sum(pool.map(double, x))
def closure(k): return lambda x: k * x[0]
def program(x): return float(subprocess.check_output(["echo", str(x[0])]))
def main():
    global K
    from distributed import Client
    client = Client(n_workers=2, threads_per_worker=1, dashboard_address=None)
    os.chdir("v2")
    sys.path[0] = ""
    import solver, helper, later
    K = solver.SCALE = solver.OPTIONS["gain"] = solver.TABLE[1] = helper.FACTOR = later.FACTOR = 7
    solver.configure(3)
    solver.ENGINE.power, solver.Engine.shift, solver.law = 2, 5, lambda t: -t
    os.environ["LSIR_FACTOR"] = "9"
    names = "scaled by_default tabled engine patched helped late from_file from_environment"
    models = {n: getattr(solver, n) for n in f"{names} scratch seeded noisy noisy_legacy".split()}
    models |= {
        "instance": solver.Callable(2),
        "partial": functools.partial(solver.scaled, k=3),
        "method": Beam(2).sag,
        "closure": closure(4),
        "cached": lambda x: fibonacci(20) * x[0],
        "pool": pooled,
        "program": program,
        "joblib": lambda x: sum(joblib.Parallel(2, "threading")(map(joblib.delayed(double), x))),
        "noisy here": lambda x: noise.normal(),
    }
    rule, found = ls.Inputs([(0, 1)] * 2).sobol(8), {}
    for name in [name for name in models if name in WANTED or not WANTED]:
        for place, options in enumerate([{}, {"workers": 2}, {"executor": client}]):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ls.LSIRWarning)
                try:
                    y = rule.evaluate(models[name], False, **options).y.tolist()
                except ls.EvaluationError as error:
                    y = str(error)
            said = [str(each.message) for each in caught if each.category is ls.LSIRWarning]
            found.setdefault(name, []).append([y, said])
    client.close()
    json.dump(found, open("../found.json", "w"))
"""


def write_project(folder):
    (folder / "v2").mkdir()
    (folder / "solver.py").write_text("raise SystemExit('the wrong file')")
    (folder / "v2/solver.py").write_text(SOLVER)
    (folder / "v2/factor.txt").write_text("4")
    for name in ("helper", "later"):
        (folder / f"v2/{name}.py").write_text("FACTOR = 1")


def assert_like_serial(folder):
    found = json.loads((folder / "found.json").read_text())
    for name, ((serial, _), *others) in found.items():
        for place, (y, said) in zip(("workers", "Dask"), others):
            if name.startswith("noisy"):
                generator = {"noisy": "solver.rng", "noisy here": "noise"}.get(name, "legacy")
                assert len(set(y)) == 8 and len(said) == 1 and generator in said[0], (name, place)
            elif (name, place) == ("pool", "Dask"):
                assert "daemonic processes" in y
            else:
                assert (y, said) == (serial, []), (name, place)
    return len(found)


@pytest.mark.slow
def test_models_of_every_style_in_a_script(tmp_path):
    write_project(tmp_path)
    script = f"{STUDY}\nWANTED = []\nif __name__ == '__main__':\n    main()"
    (tmp_path / "study.py").write_text(script)
    subprocess.run([sys.executable, "study.py"], cwd=tmp_path, check=True, timeout=600)
    assert assert_like_serial(tmp_path) >= 20


@pytest.mark.slow
def test_models_in_a_notebook(tmp_path):
    from nbclient import NotebookClient

    write_project(tmp_path)
    talk = "ls.Inputs([(0, 1)]).sobol(2).evaluate(lambda X: print('step') or X, workers=1);"
    cells = [STUDY, "WANTED = ['scaled', 'cached', 'pool', 'noisy here']; main()", talk]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert assert_like_serial(tmp_path) == 4
    assert "".join(each.text for each in notebook.cells[2].outputs) == "step\n" * 2


@pytest.fixture
def solver(tmp_path, monkeypatch):
    write_project(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "v2")
    yield __import__("solver")
    del sys.modules["solver"], sys.modules["helper"]


def test_one_worker_has_the_settings_and_the_serial_noise(solver):
    solver.SCALE = 1000
    runs = rule.evaluate(lambda x: [solver.scaled(x), solver.noisy(x)], False, timeout=60)
    assert_array_equal(runs.y.T, [1000 * rule.nodes[:, 0], solver.rng.normal(size=8)])


def test_a_worker_keeps_its_own_scratch_folder(solver):
    assert solver.scratch_inode(0) not in rule.evaluate(solver.scratch_inode, False, workers=1).y


def test_a_file_that_was_edited_since_its_import(solver):
    Path(solver.__file__).write_text(SOLVER.replace("k * SCALE * x[0]", "k * SCALE * x[1] + 0"))
    with pytest.warns(ls.LSIRWarning, match=r"solver\.(scaled|Callable).* reload"):
        rule.evaluate(solver.scaled, False, workers=1)


def in_script(folder, module, body, **options):
    (folder / "model.py").write_text(dedent(module))
    start = "import logging, lsir_nb as ls, model\nrule = ls.Inputs([(0, 1)]).sobol(4)\n"
    (folder / "study.py").write_text(f"{start}if __name__ == '__main__':\n{indent(body, '    ')}")
    return subprocess.Popen([sys.executable, "study.py"], cwd=folder, text=True, **options)


def test_lines_arrive_and_temporary_folders_go(tmp_path):
    module = """
    import logging, tempfile
    kept = []
    def f(X):
        if not kept:
            kept.extend([tempfile.TemporaryDirectory(dir="."), open("own.log", "a")])
        print("printed")
        kept[1].write("written\\n")
        logging.getLogger("solver").info("logged")
        return X
    """
    body = (
        "logging.basicConfig(filename='run.log', level='INFO')\nrule.evaluate(model.f, workers=1)"
    )
    study = in_script(tmp_path, module, body, stdout=subprocess.PIPE)
    assert study.communicate()[0] == "printed\n" * 4
    assert (tmp_path / "run.log").read_text() == "INFO:solver:logged\n" * 4
    assert (tmp_path / "own.log").read_text() == "written\n" * 4 and not [*tmp_path.glob("tmp*")]


def test_a_line_before_a_crash_arrives(capsys, caplog):
    def f(X):
        print("about to fail")
        logging.getLogger("solver").error("diverged")
        os.abort()

    with pytest.raises(ls.EvaluationError):
        ls.Inputs([(0, 1)]).sobol(1).evaluate(f, workers=1)
    assert capsys.readouterr().out == "about to fail\n" and caplog.messages == ["diverged"]


@pytest.mark.slow
def test_no_worker_outlives_its_parent_inside_compiled_code(tmp_path):
    module = """
    import ctypes, os, subprocess
    def f(X):
        print(os.getpid(), subprocess.Popen(["sleep", "600"], env={}).pid, flush=True)
        ctypes.PyDLL(None).sleep(600)  # which keeps the interpreter's lock
    """
    with in_script(
        tmp_path, module, "rule.evaluate(model.f, workers=1)", stdout=subprocess.PIPE
    ) as study:
        started = [psutil.Process(int(pid)) for pid in study.stdout.readline().split()]
        study.send_signal(signal.SIGKILL)
    alive = psutil.wait_procs(started, timeout=15, callback=None)[1]
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []


@pytest.mark.slow
def test_a_slow_first_call_is_explained():
    with pytest.raises(ls.EvaluationError, match="paid again by each new worker"):
        ls.Inputs([(0, 1)]).sobol(2).evaluate(lambda X: time.sleep(2) or X, timeout=0.3)


def test_a_death_while_loading_is_explained():
    class Fatal:
        def __call__(self, X):
            return X

        def __reduce__(self):
            return os._exit, (3,)

    with pytest.raises(ls.EvaluationError, match="died while it was loading") as caught:
        rule.evaluate(Fatal(), workers=1)
    assert "workers=n" not in str(caught.value)


@pytest.mark.slow
def test_a_time_out_during_sleep_is_tried_again(tmp_path, monkeypatch):
    mark = tmp_path / "slept"
    monkeypatch.setattr(backends, "_time_asleep", lambda: 3600.0 * mark.exists())
    runs = (
        ls.Inputs([(0, 1)])
        .sobol(1)
        .evaluate(lambda X: X if mark.exists() else (mark.touch(), time.sleep(60)), timeout=1)
    )
    assert runs.size == 1


def test_what_windows_needs(tmp_path):
    from pebble import ProcessExpired

    assert cause_of_death(ProcessExpired("", 0xC0000005), None).endswith("0xC0000005")
    assert cause_of_death(ProcessExpired("", 256), None).endswith("code 256")
    write_table(path := tmp_path / "d.csv", ["σ", "y"], rule.nodes.T)
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    assert ls.read_runs(path, output="y").names == ("σ",)


@pytest.mark.parametrize(
    ("f", "vectorized"),
    [
        (lambda X: {"y": np.ma.masked_where(X[:, 0] > 0.5, X[:, 1])}, True),
        (lambda X: {"a": X[:, 0], "v": np.ma.masked_where(X[:, :1] + 0 * X > 0.5, X)}, True),
        (lambda x: {"y": np.ma.masked if x[0] > 0.5 else x[1]}, False),
        (lambda x: [x[0], np.ma.masked if x[0] > 0.5 else x[1]], False),
    ],
)
def test_a_mask_is_a_failure(f, vectorized):
    with pytest.raises(ls.EvaluationError) as caught:
        rule.evaluate(f, vectorized)
    assert_array_equal(caught.value.failed, np.flatnonzero(rule.nodes[:, 0] > 0.5))


def test_numbers_beside_vectors(tmp_path):
    rule.evaluate(lambda x: {"peak": x.max(), "trace": [0, *x]}, False, store=tmp_path / "s")
    runs = ls.load(tmp_path / "s")
    assert runs.outputs == ("peak", "trace[0]", "trace[1]", "trace[2]")
    assert_array_equal(runs["trace"].y, np.c_[np.zeros(8), rule.nodes])
    assert ls.read_runs(tmp_path / "s", output="trace").outputs == runs.outputs[1:]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* runs are missing")
@pytest.mark.parametrize("look", [ls.load, ls.read_runs, Path.read_bytes])
def test_a_look_from_the_writing_process_keeps_the_lock(tmp_path, look):
    store, refusals = tmp_path / "runs", []
    second = "import lsir_nb as ls; rule = ls.Inputs([(0, 1)] * 2).sobol(8); "
    second += f"rule.evaluate(sum, False, store={str(store)!r})"

    def f(x):
        if x[0] == rule.nodes[6, 0]:
            look(store)
            refusals.append(subprocess.run([sys.executable, "-c", second], capture_output=True))
        return x[0]

    rule.evaluate(f, False, store=store)
    assert b"Another evaluation is writing" in refusals[0].stderr
    assert_array_equal(ls.load(store).y, rule.nodes[:, 0])
    assert [path.name for path in tmp_path.iterdir()] == ["runs"]


@pytest.mark.slow
def test_a_live_store_is_read_whole_200_times(tmp_path):
    module = """
    import os, time
    def f(x):
        time.sleep(0 if os.path.exists("enough") else 0.01)
        return [x[0], 2 * x[0]]
    """
    body = "ls.Inputs([(0, 1)]).sobol(2048).evaluate(model.f, False, store='runs')"
    counts = []
    with in_script(tmp_path, module, body) as writer, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* runs are missing")
        while len(counts) < 200:
            try:
                runs = ls.load(tmp_path / "runs")
            except (ValueError, FileNotFoundError):
                assert not counts and writer.poll() is None  # it has not begun
                continue
            assert_array_equal(runs.y, runs.X * [1, 2])
            counts.append(runs.size)
        (tmp_path / "enough").touch()
    assert counts == sorted(counts) and counts[0] < counts[-1]
    assert writer.returncode == 0 and ls.load(tmp_path / "runs").size == 2048


def test_read_only_files(tmp_path):
    runs = rule.evaluate(np.copy, store=(store := tmp_path / "runs"))
    ls.dump(runs, dump := tmp_path / "dump")
    before = [path.chmod(0o444) or path.read_bytes() for path in (store, dump)]
    assert_array_equal(rule.evaluate(pytest.fail, store=store, version="new").y, runs.y)
    with pytest.raises(ValueError, match="read-only, and 8 runs are missing"):
        rule.with_size(16).evaluate(pytest.fail, store=store)
    with pytest.raises(PermissionError, match="read-only"):
        ls.dump(runs[0], dump)
    assert before == [store.read_bytes(), dump.read_bytes()]


@pytest.mark.parametrize("key", ["design", "outputs", "rule"])
@pytest.mark.parametrize("value", ["null", "3", '{"size": "many"}'])
def test_a_store_with_a_field_of_the_wrong_type(tmp_path, key, value):
    rule.evaluate(np.copy, store=(store := tmp_path / "runs"))
    with closing(sqlite3.connect(store)) as db, db:
        crc = zlib.crc32(f"{key}{value}".encode())
        db.execute("UPDATE about SET value = ?, crc = ? WHERE key = ?", [value, crc, key])
    with pytest.raises(ValueError, match="store"):
        rule.evaluate(
            np.copy, store=shutil.copy(store, tmp_path / "copy")
        ) if key == "rule" else ls.load(store)


def test_two_threads_restore_the_blas_threads():
    with threadpool_limits(2):
        before, (entered, left) = threadpool_info(), (threading.Event(), threading.Event())

        def second():
            with one_blas_thread():
                entered.set()
                left.wait()

        with one_blas_thread():
            (thread := threading.Thread(target=second)).start()
            entered.wait()
        left.set()
        thread.join()
        assert threadpool_info() == before
