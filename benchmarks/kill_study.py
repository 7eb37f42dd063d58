"""Does a store survive a kill at any moment, and an analysis the loss of a Dask worker?"""

import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
import zlib
from collections import Counter
from contextlib import closing, redirect_stderr
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Timer

import numpy as np
import pandas as pd
from draws import over_draws

import lsir_nb as ls

SIZE, OLD_RUNS = 4000, 3900
RULE = ls.Inputs({"a": (0, 1), "b": (0, 1)}).monte_carlo(SIZE)
WRITER = f"""
import os, sys, lsir_nb as ls
log = os.open(sys.argv[2], os.O_WRONLY | os.O_APPEND | os.O_CREAT)
def f(x):
    os.write(log, f"{{x[0]}}\\n".encode())
    return x[0] + 2 * x[1]
rule = ls.Inputs({{"a": (0, 1), "b": (0, 1)}}).monte_carlo({SIZE})
print(flush=True)
rule.evaluate(f, vectorized=False, store=sys.argv[1])
"""


def write_format_1(path, rule, y):
    """A store of the first runs of a sample, one record each, from the documented old format."""
    probe = [values.tolist() for values in rule.probe()]
    about = {"rule": {"kind": rule.kind, "names": rule.names, "probe": probe}, "outputs": ["y"]}
    with closing(sqlite3.connect(path)) as db, db:
        db.executescript("""
            PRAGMA application_id = 1280526674; PRAGMA user_version = 1;
            CREATE TABLE about (key TEXT PRIMARY KEY, value TEXT);
            CREATE TABLE results (start INTEGER PRIMARY KEY, count INT, y BLOB, crc INT);
        """)
        db.executemany(
            "INSERT INTO about VALUES (?, ?)", zip(about, map(json.dumps, about.values()))
        )
        rows = [(i, 1, value.tobytes(), zlib.crc32(value.tobytes())) for i, value in enumerate(y)]
        db.executemany("INSERT INTO results VALUES (?, ?, ?, ?)", rows)


def killed_once(seed):
    """Kill an evaluation that began with an old store, then finish it, and count the harm."""
    truth, delay = RULE.nodes @ [1, 2], np.random.default_rng(seed).uniform(0, 0.3)
    with TemporaryDirectory() as folder:
        store, log = Path(folder) / "runs", Path(folder) / "log"
        write_format_1(store, RULE, truth[:OLD_RUNS])
        command = [sys.executable, "-c", WRITER, store, log]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as writer:
            writer.stdout.readline()
            time.sleep(delay)
            was_running = writer.poll() is None
            writer.kill()
        begun, again = [float(x) for x in log.read_text().split()], []
        with closing(sqlite3.connect(store)) as db:
            is_sound = db.execute("PRAGMA integrity_check").fetchone() == ("ok",)
            is_old = db.execute("PRAGMA user_version").fetchone() == (1,)
        with redirect_stderr(StringIO()):
            runs = RULE.evaluate(lambda X: again.extend(X[:, 0]) or X @ [1, 2], store=store)
    calls = Counter([*RULE.nodes[:OLD_RUNS, 0], *begun[:-1], *again])  # the last was in flight
    return {
        "kills": was_running,
        "during the migration": is_old,
        "damaged stores": not (is_sound and np.array_equal(runs.y, truth)),
        "committed runs repeated": sum(count - 1 for count in calls.values()),
    }


def kills(draws=200):
    return over_draws(killed_once, draws).sum().to_frame("count")


LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}


def _analysed_with_a_kill(client, rng):
    def noisy(X):  # a recomputed block can land outside the old outputs' range
        return X[:, 0] + np.random.default_rng().normal(0, 0.2)

    rule = ls.Inputs([(0, 1)] * 3).sobol(2**21)
    ls.lsir(rule.evaluate(noisy, executor=client), 4, None)  # so that no kill falls on an import
    start = time.perf_counter()
    ls.sir(rule.evaluate(noisy, executor=client))
    moment = rng.uniform(0, time.perf_counter() - start)
    victim = rng.choice(list(client.run(os.getpid).values()))
    (killer := Timer(moment, os.kill, [victim, signal.SIGKILL])).start()
    try:
        runs = rule.evaluate(noisy, executor=client)
        matrices = [ls.lsir(runs, 4, None).matrix, ls.sir(runs).matrix]
        killer.join()
        here = rule.attach(runs.y)
        again = [ls.lsir(here, 4, None).matrix, ls.sir(here).matrix]
        return "consistent" if np.allclose(matrices, again, rtol=0, atol=1e-9) else "mixed"
    except ValueError as error:
        return "refused" if "Dask worker was lost" in str(error) else repr(error)
    finally:
        killer.join()


def killed_worker(seed):
    """Kill a worker while a noisy model is evaluated or analysed, and say what came of it."""
    from distributed import Client

    # A new cluster each time, since Dask does not always replace a worker that was killed.
    with Client(n_workers=2, silence_logs=50, **LOOPBACK) as client:
        return _analysed_with_a_kill(client, np.random.default_rng(seed))


def lost_workers(draws=20):
    found = Counter(map(killed_worker, range(draws)))
    return pd.DataFrame({"count": {"consistent": 0, "refused": 0, "mixed": 0} | found})


STUDIES = [kills, lost_workers]
