"""Do damaged and hostile files get a clear error, in time that is linear in their size?"""

import hashlib
import io
import json
import time
import warnings
import zipfile
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from draws import over_draws

import lsir_nb as ls

PIECES = [
    *"0159.,;:e-+ \t\n\"#[](){}=|%!'aZσ",
    '""',
    " # ",
    "1.5",
    "nan",
    "\r\n",
    "variables=",
    '{"a":',
]
VALUES = [
    None,
    0,
    -1,
    10**12,
    1.5,
    "",
    "x",
    [],
    [[]],
    {},
    {"type": "array", "member": "0.npy"},
    True,
]
RUNS = ls.Inputs({"a": (0, 1), "b": (1, 2)}).sobol(16).evaluate(lambda X: X[:, 0] * X[:, 1] ** 2)
TABLE = pd.DataFrame(RUNS.X, columns=RUNS.names).assign(y=RUNS.y).round(4)
TEXTS = [TABLE.to_csv(sep=mark) for mark in ", \t"] + [TABLE.to_json(orient="records")]


def attempt(read, data):
    """The processor time that reading takes. Any error but a brief ValueError escapes."""
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (path := Path(folder, "file")).write_bytes(data)
        start = time.process_time()
        try:
            read(path)
        except ValueError as error:
            assert len(str(error)) < 3000, str(error)[:200]
        return time.process_time() - start


def text_case(seed, lengths=(2_000, 32_000)):
    """A table with a repeated pattern put into it: the time with a short one, and a long one."""
    rng = np.random.default_rng(seed)
    text = TEXTS[seed % len(TEXTS)]
    start, pattern, end = ("".join(rng.choice(PIECES, rng.integers(n, 4))) for n in (0, 1, 0))
    at = rng.integers(len(text) if seed % 3 else 12)
    files = (
        text[:at] + start + pattern * (n // len(pattern)) + end + text[at:] for n in (1, *lengths)
    )
    _, short, long = (attempt(lambda p: ls.read_runs(p, output="y"), f.encode()) for f in files)
    return {"short": short, "long": long}


def forged(members):
    """A dump with these members, and a valid checksum."""
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_STORED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
        archive.comment = bytes(64)
    return (body := file.getvalue()[:-64]) + hashlib.sha256(body).hexdigest().encode()


@cache
def dump_members(kind):
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        ls.dump(
            [lambda runs: runs, ls.lsir, ls.fit_ridge, ls.fit_surrogate][kind](RUNS), f"{folder}/d"
        )
        with zipfile.ZipFile(f"{folder}/d") as archive:
            return {name: archive.read(name) for name in archive.namelist()}


def dump_case(seed):
    """A dump with one entry of its index replaced."""
    rng, members = np.random.default_rng(seed), dump_members(seed % 4)
    parent = index = json.loads(members["lsir.json"])
    key = "content"
    while isinstance(child := parent[key], dict | list) and child and rng.random() < 0.9:
        parent, key = (
            child,
            [*child][rng.integers(len(child))]
            if isinstance(child, dict)
            else rng.integers(len(child)),
        )
    parent[key] = VALUES[rng.integers(len(VALUES))]
    return {
        "short": 0.0,
        "long": attempt(ls.load, forged(members | {"lsir.json": json.dumps(index)})),
    }


def fuzz(draws=1500):
    """A case is slow if sixteen times the length takes over half a second and 48 times as long."""
    rows = {}
    for name, case in {"text": text_case, "dump": dump_case}.items():
        t = over_draws(case, draws)
        slow = (t.long > 0.5) & (t.long > 48 * t.short)
        rows[name] = {"files": draws, "slower than linear": slow.sum(), "longest": t.long.max()}
    return pd.DataFrame(rows).T


STUDIES = [fuzz]
