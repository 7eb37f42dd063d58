"""Stores that describe themselves, outputs that fail one by one, and dump and load."""

import hashlib
import json
import pickle
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import kill_study
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lsir_nb as ls
from lsir_nb.cli import main

quiet = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
inputs = ls.Inputs({"a": (0, 1), "b": stats.beta(2, b=3, scale=2), "c": stats.loguniform(1, 3)})
nameless = ls.Inputs([stats.Normal(), stats.rv_histogram(([1, 3], [0, 1, 2]))(), (0, 1)])


def lift(X):
    return np.exp(X[:, 0] + X[:, 1] / 3) + X[:, 2] / 9


def never(X):
    pytest.fail("a stored run was repeated")


@pytest.fixture
def store(tmp_path):
    return tmp_path / "wing.runs"


def test_a_run_with_no_drag_keeps_its_lift(store, capsys):
    rule = inputs.sobol(128)
    X, asked = rule.nodes, []
    no_drag, nothing = X[:, 0] > 0.9, X[:, 0] < 0.02

    def both(P):
        asked.extend(P[:, 0])
        y = {"lift": lift(P), "drag": np.where(P[:, 0] > 0.9, np.nan, P[:, 1])}
        return {name: np.where(P[:, 0] < 0.02, np.nan, values) for name, values in y.items()}

    for _ in range(2):
        with pytest.raises(ls.EvaluationError) as caught:
            rule.evaluate(both, store=store)
    error = caught.value
    assert len(asked) == 128 + (no_drag | nothing).sum()
    assert_array_equal(error.failed, np.flatnonzero(no_drag | nothing))
    assert np.isnan(error.y[error.failed]).all()
    assert error.reasons[np.flatnonzero(no_drag)[0]].endswith(": drag")
    assert_array_equal(error.drop(output="lift").y, lift(X[~nothing]))
    with pytest.warns(ls.LSIRWarning):
        assert error.drop().size == ls.load(store).size == 128 - len(error.failed)
        assert_array_equal(ls.read_runs(store, output="lift").y, lift(X[~nothing]))
    assert main(["analyze", str(store), "--output", "drag", "--skip-fit"]) == 0
    assert f"{len(error.failed)} of the 128 runs are missing" in capsys.readouterr().err
    mended = error.retry(lambda P: {"drag": P[:, 1], "lift": lift(P)})
    assert_array_equal(ls.load(store).y, mended.y)


def test_an_output_that_never_failed_keeps_its_grid():
    with pytest.raises(ls.EvaluationError) as caught:
        inputs.gauss(4).evaluate(lambda X: np.c_[lift(X), np.where(X[:, 0] > 0.5, np.nan, 1)])
    assert "Gauss" in repr(caught.value.drop(output=0))


def test_reuse_is_said_and_a_version_is_held(store, capsys):
    inputs.sobol(16).evaluate(lift, store=store)
    assert capsys.readouterr().err == ""
    inputs.sobol(32).evaluate(lift, store=store, version="mesh 1")
    assert capsys.readouterr().err == "Reused 16 of 32 runs from wing.runs.\n"
    before = store.read_bytes()
    with pytest.raises(ValueError, match="'mesh 1', not 'mesh 2'"):
        inputs.sobol(32).evaluate(lift, store=store, version="mesh 2")
    assert store.read_bytes() == before
    inputs.sobol(8).evaluate(never, store=store)
    assert "'mesh 1'" in capsys.readouterr().err and ls.load(store).size == 32


@pytest.mark.parametrize("size", [64, 4000])
def test_one_different_point_is_enough_to_refuse(store, size):
    def rule(p, size):
        return ls.Inputs([(0, 1), stats.bernoulli(p)]).sobol(size)

    rule(0.001, 4000).evaluate(lambda X: X[:, 0], store=store)
    with pytest.raises(ValueError, match="different rule: its run .* has x2 = 0, not 1"):
        rule(0.002, size).evaluate(never, store=store)


@pytest.mark.parametrize(
    "change", ["start = 9", "count = 2", "x = y", "y = 'text'", "start = NULL"]
)
def test_damage_anywhere_in_a_record_is_noticed_once(store, change):
    rule = inputs.sobol(16)
    rule.evaluate(lift, store=store)
    with closing(sqlite3.connect(store)) as db, db:
        db.execute(f"UPDATE results SET {change} WHERE start = 3")
    with pytest.warns(ls.LSIRWarning, match="damaged"):
        assert_allclose(rule.evaluate(lift, store=store).y, lift(rule.nodes), rtol=1e-15)
    rule.evaluate(never, store=store)


def test_an_old_store_is_migrated_whole_even_by_a_shorter_rule(store):
    rule = inputs.sobol(200)
    kill_study.write_format_1(store, rule, lift(rule.nodes))
    before = store.read_bytes()
    with pytest.raises(ValueError, match="format 1.* evaluate"):
        ls.load(store)
    with pytest.raises(ValueError, match="different rule"):
        inputs.sobol(200, rng=1).evaluate(lift, store=store)
    assert store.read_bytes() == before
    inputs.sobol(50).evaluate(never, store=store)
    assert_array_equal(ls.load(store).X, rule.nodes)
    assert_array_equal(ls.load(store).y, lift(rule.nodes))


def test_an_old_store_of_unnamed_outputs_takes_a_model_that_names_them(store):
    kill_study.write_format_1(store, inputs.sobol(8), np.arange(4.0))
    runs = inputs.sobol(8).evaluate(lambda x: pd.Series({"lift": 9.0}), False, store=store)
    assert runs.y.tolist() == [0, 1, 2, 3, 9, 9, 9, 9]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_kill_harms_nothing(seed):
    found = kill_study.killed_once(seed)
    assert not found["damaged stores"] and not found["committed runs repeated"]


class Weighted(ls.Rule):
    names, size = ("a", "b", "c"), 150

    def points(self, start, stop):
        return inputs.monte_carlo(150).nodes[start:stop]

    def masses(self, start, stop):
        return np.linspace(1, 2, 150)[start:stop] / 225


RULES = {
    "gauss": inputs.gauss(5),
    "clenshaw-curtis": ls.Inputs([(0, 1)] * 3).clenshaw_curtis(2),
    "discrete": ls.Inputs([(0, 1), stats.randint(0, 3), stats.norm()]).gauss(6),
    "sobol": inputs.sobol(128, rng=np.random.default_rng(1)),
    "random": inputs.monte_carlo(150),
    "latin": inputs.latin_hypercube(150),
    "nameless gauss": nameless.gauss(5),
    "nameless sobol": nameless.sobol(128),
    "nameless latin": nameless.latin_hypercube(150),
    "own": Weighted(),
}


def all_runs():
    X = RULES["random"].nodes
    return {name: rule.evaluate(lift) for name, rule in RULES.items()} | {
        "table": ls.Runs(X, lift(X), names=["é", "b b", "c"]),
        "counts": ls.Runs(X, lift(X), np.arange(150) % 4),
        "weights": ls.Runs(X, lift(X), X[:, 0]),
        "large": ls.Inputs([(0, 1)] * 40).sobol(2**17).evaluate(lift),
    }


def findings(runs):
    """What a user could ask of the runs."""
    results = [ls.lsir(runs), ls.sir(runs)]
    if runs.size < 1000:
        results += [ls.lsave(runs), ls.phd(runs)]
    numbers = [[*r.matrix.ravel(), r.error, r.k or 0] for r in results]
    return repr(runs), np.concatenate([*numbers, runs.X[-1], runs.weights[:9]])


READER = """
import pickle, sys, warnings, lsir_nb as ls
from test_saving import Path, findings
warnings.simplefilter("ignore")
found = {}
for path in Path(sys.argv[1]).iterdir():
    thing = ls.load(path)
    found[path.name] = findings(thing) if isinstance(thing, ls.Runs) else thing
sys.stdout.buffer.write(pickle.dumps(found))
"""


@pytest.mark.slow
@quiet
def test_another_process_finds_what_was_saved(tmp_path):
    runs = all_runs()
    fits = {name: ls.fit_ridge(runs[name]) for name in ("gauss", "table")}
    fits["none"] = ls.fit_ridge(runs["table"], dimension=0)
    both = RULES["sobol"].evaluate(lambda X: {"lift": lift(X), "drag": X[:, 1]})
    results = {
        "arcsinh": ls.lsir(RULES["gauss"].evaluate(lambda X: np.exp(2 * lift(X)))),
        "emulated": ls.lsir(ls.emulate(runs["sobol"])),
        "labels": ls.lsave(ls.Runs(both.X, np.where(both.X[:, 0] > 0.5, "up", "down"))),
        "save": ls.save(runs["counts"], ddof=1),
        "phd": ls.phd(runs["own"]),
        "joint": ls.joint(both),
        "log": ls.lsir(runs["random"], transform=np.log),
    }
    for prefix, things in {"runs": runs, "fit": fits, "result": results}.items():
        for name, thing in things.items():
            ls.dump(thing, tmp_path / f"{prefix} {name}")
    for name, rule in RULES.items():
        rule.evaluate(lift, store=tmp_path / f"store {name}")
    paths = [str(Path(__file__).parents[2] / folder) for folder in ("tests/io", "benchmarks")]
    command = [sys.executable, "-c", f"import sys; sys.path += {paths}\n{READER}", tmp_path]
    found = pickle.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)

    for name, each in runs.items():
        words, numbers = findings(each)
        for prefix in ["runs", "store"] if name in RULES else ["runs"]:
            assert found[f"{prefix} {name}"][0] == words
            assert_allclose(found[f"{prefix} {name}"][1], numbers, atol=1e-10, err_msg=name)
    X = 3 * inputs.sobol(64).nodes
    for name, fit in fits.items():
        assert repr(found[f"fit {name}"]) == repr(fit)
        assert_array_equal(found[f"fit {name}"].predict(X), fit.predict(X))
    for name, result in results.items():
        assert repr(found[f"result {name}"]) == repr(result)
        assert_array_equal(found[f"result {name}"].project(X, 2), result.project(X, 2))
    assert found["result log"].transform == "log"
    assert list(found["result joint"].parts) == ["lift", "drag"]
    assert found["fit table"].plot().axes and found["result save"].plot(runs=runs["counts"]).axes


def test_labels_and_notes_are_kept(tmp_path):
    X = inputs.monte_carlo(60).nodes
    pd.DataFrame(X, columns=list("abc")).assign(y=np.resize(list("pqr"), 60)).to_csv(tmp_path / "t")
    ls.dump(runs := ls.read_runs(tmp_path / "t", output="y"), tmp_path / "d")
    loaded = ls.read_runs(tmp_path / "d")
    assert loaded.notes == runs.notes and ls.save(loaded, 2).slices == 3


def test_what_cannot_be_dumped(tmp_path, store):
    runs = inputs.sobol(64).evaluate(lift, store=store)
    with pytest.raises(ValueError, match="emulator.runs"):
        ls.dump(ls.emulate(runs), tmp_path / "d")
    with pytest.raises(TypeError, match="not Inputs"):
        ls.dump(inputs, tmp_path / "d")
    with pytest.raises(ValueError, match="is a store"):
        ls.dump(runs, store)
    assert list(tmp_path.iterdir()) == [store]


def test_a_truncated_or_altered_dump_is_refused(tmp_path):
    ls.dump(inputs.sobol(16).evaluate(lift), path := tmp_path / "d")
    whole = path.read_bytes()
    for at in range(0, len(whole), 7):
        for data in (whole[:at], whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]):
            path.write_bytes(data)
            with pytest.raises(ValueError, match="altered"):
                ls.load(path)


@pytest.mark.parametrize(
    ("version", "content", "words"),
    [(5, None, "newer format version 5"), (1, {"type": "Popen", "args": "ls"}, "not those of")],
)
def test_a_newer_or_a_forged_dump_is_refused(tmp_path, version, content, words):
    with zipfile.ZipFile(path := tmp_path / "d", "w") as archive:
        archive.writestr("lsir.json", json.dumps({"version": version, "content": content}))
        archive.comment = bytes(64)
    body = path.read_bytes()[:-64]
    path.write_bytes(body + hashlib.sha256(body).hexdigest().encode())
    with pytest.raises(ValueError, match=words):
        ls.load(path)


@pytest.mark.parametrize("what", ["design", "report", "figure", "dump"])
def test_a_full_disk_leaves_the_old_file(tmp_path, what, monkeypatch, capsys):
    resource = pytest.importorskip("resource")
    monkeypatch.chdir(tmp_path)
    runs = inputs.sobol(512).evaluate(lift)
    ls.dump(runs, "runs")
    Path("p.txt").write_text("a 0 1\nb 0 1\n")
    Path("old.png").write_text("the old file")
    commands = {
        "design": "design p.txt --rule sobol --size 512 -o old.png --force",
        "report": "analyze runs --skip-fit --report old.png",
        "figure": "demo --nodes 3 --figure old.png",
    }
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        if what == "dump":
            pytest.raises(OSError, ls.dump, runs, "old.png")
        else:
            assert main(commands[what].split()) == 1
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert what == "dump" or "cannot be written" in capsys.readouterr().err
    assert Path("old.png").read_text() == "the old file" and len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize("name", ["runs.lsir", "reduction.lsir", "fit.lsir", "second.store"])
def test_files_of_these_formats_open_in_every_later_release(name, tmp_path):
    """They hold 64 Sobol runs of `lift`, and must never be written again."""
    thing = ls.load(
        shutil.copy(Path(__file__).parents[1] / "released" / "formats" / name, tmp_path)
    )
    X = inputs.sobol(64).nodes
    if isinstance(thing, ls.Runs):
        assert_allclose(np.c_[thing.X, thing.y], np.c_[X, lift(X)], rtol=1e-12)
    elif isinstance(thing, ls.RidgeFit):
        assert_allclose(thing.predict(X), lift(X), rtol=1e-4)
    else:
        assert_allclose(
            thing.matrix, ls.paper.lsir(ls.paper.standardize(X), lift(X), 4), atol=1e-12
        )
