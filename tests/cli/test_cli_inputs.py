"""The lsir command on categories, groups and dependent inputs; and lsir propagate."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from numpy.testing import assert_allclose
from scipy import stats

import lsir_nb as ls
from lsir_nb.cli import main

OFFSETS = {"=steel": 0.0, "<b>brass": 1.0, "007": 2.0}  # a formula, markup and a number
PARAMS = (
    f"name,lower,upper,levels,group\na,0,1,,shape\nb,0,1,,shape\nmetal,,,{'|'.join(OFFSETS)},\n"
)


@pytest.fixture
def shell(shell, capsys, study, monkeypatch):
    monkeypatch.chdir(study)
    capsys.readouterr()
    return shell


def solve(design, to):
    table = pd.read_csv(design, dtype={"metal": str})
    table["y"] = 2 * table.a + table.b + table.metal.str.lstrip("'").map(OFFSETS)
    table.to_csv(to, index=False)
    return table


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A folder with a parameter file, its runs and their surrogate."""
    folder = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        Path("p.csv").write_text(PARAMS)
        Path("r.csv").write_text("a,b,0.8\n")
        assert not main("design p.csv --rule sobol --size 64 -o design.csv".split())
        solve("design.csv", "runs.csv")
        assert not main("analyze runs.csv --output y --params p.csv --save m.lsir".split())
    return folder


def test_a_mixed_study(shell):
    found = shell.json("runs.csv --output y --params p.csv --report page.html")
    assert found["levels"] == {"metal": list(OFFSETS)} and not found["warnings"]
    assert_allclose(found["sobol_indices"]["total_order"], np.array([4, 1, 8]) / 13, atol=0.005)
    assert found["group_indices"]["names"] == ["shape", "metal"]
    assert_allclose(found["group_indices"]["total_order"], [5 / 13, 8 / 13], atol=0.005)
    assert found["directions"][0][2] == 0 and found["shapley_effects"] is None
    page = BeautifulSoup(Path("page.html").read_text(), "html.parser")
    assert "of y by group" in page.text and not any("brass" in b.text for b in page("b"))
    assert ",=steel" not in Path("design.csv").read_text()


def test_predict_takes_labels(shell):
    Path("new.csv").write_text("metal,b,a\n007,0.5,0.5\n <B>Brass ,0.5,0.25\n")
    shell("predict m.lsir new.csv -o out.csv")
    out = pd.read_csv("out.csv", dtype={"metal": str})
    assert_allclose(out.y, [3.5, 2], atol=0.01)
    assert out.metal[0] == "007"
    Path("new.csv").write_text("metal,b,a\ntin,0.5,0.5\n")
    shell.refuses("predict m.lsir new.csv -o out.csv", "'tin'")


def test_a_text_column_is_left_out_until_it_is_named(shell):
    table = pd.read_csv("runs.csv")
    table.assign(metal=table.metal.str.strip("'=<>").replace("007", "tin")).to_csv(
        "t.csv", index=False
    )
    found = shell.json("t.csv --output y --skip-fit")
    assert found["names"] == ["a", "b"] and any("--categories" in w for w in found["warnings"])
    assert shell.json("t.csv --output y --categories metal")["surrogate"]["error"] < 0.01
    with pytest.warns(ls.LSIRWarning, match="categories"):
        assert ls.read_runs("t.csv", output="y").names == ("a", "b")


def test_correlated_inputs_get_shapley_effects(shell):
    shell("design p.csv --correlation r.csv --rule sobol --size 128 -o together.csv")
    table = solve("together.csv", "together_runs.csv")
    assert_allclose(stats.spearmanr(table.a, table.b)[0], 0.8, atol=0.03)
    found = shell.json("together_runs.csv --output y --params p.csv --correlation r.csv")
    assert found["sobol_indices"] is None and not found["warnings"]
    share = 8 / (8 + 5 + 4 * 0.8)  # of metal, in twelfths
    assert_allclose(found["shapley_effects"]["effects"][2], share, atol=0.01)
    assert_allclose(found["group_indices"]["total_order"][1], share, atol=0.01)
    assert "Shapley effect" in shell("analyze together_runs.csv --output y --categories metal")[0]
    shell.refuses("analyze runs.csv --output y --correlation r.csv", "--params")
    shell.refuses("design p.csv --correlation r.csv --rule gauss --size 3 -o g.csv", "sobol")


def test_salibs_groups(shell):
    Path("salib.txt").write_text("a 0 1 both\nb 0 1 both\nc 0 1 alone\n")
    X = np.random.default_rng(0).random((40, 3))
    pd.DataFrame(np.c_[X, X.sum(axis=1)], columns=list("abcy")).to_csv("s.csv", index=False)
    groups = shell.json("s.csv --output y --params salib.txt")["group_indices"]
    assert groups["names"] == ["both", "alone"]
    assert_allclose(groups["total_order"], [2 / 3, 1 / 3], atol=0.005)


def test_categories_alone(shell):
    table = pd.DataFrame([(a, b) for a in "pqr" for b in "wxyz"] * 2, columns=["mesh", "scheme"])
    table["y"] = table.mesh.map(ord) + table.scheme.map(ord) / 10
    table.to_csv("c.csv", index=False)
    out, _ = shell("analyze c.csv --output y --categories mesh,scheme")
    assert "depends mostly on mesh" in out and "No numeric input" in out


def test_propagate(shell):
    Path("narrow.csv").write_text("name,lower,upper,levels\nb,0.5,0.5,\nmetal,,,=steel\n")
    events = "--event", "y > 1", "--event", "y<=2"
    out, err = shell("propagate m.lsir --params narrow.csv --json", *events)
    found = json.loads(out)  # y is uniform from 0.5 to 2.5
    y = found["outputs"]["y"]
    assert_allclose([y["mean"], y["std"], y["quantiles"]["0.95"]], [1.5, 3**-0.5, 2.4], atol=0.01)
    assert_allclose(found["probability"]["estimate"], 0.5, atol=0.01)
    assert not err and not found["warnings"] and "Kept the fitted distribution of a" in out
    out, _ = shell("propagate m.lsir --correlation r.csv --json")
    assert_allclose(json.loads(out)["outputs"]["y"]["std"], (16.2 / 12) ** 0.5, rtol=0.01)
    assert "Event: y > 1" in shell("propagate m.lsir", *events[:2])[0]


@pytest.mark.parametrize(
    "options, words",
    [
        ("--event y", "is not a name"),
        ("--event y>high", "is not a name"),
        ("--event 1<y<2", "is not a name"),
        ("--event y>nan", "is not a name"),
        ("--event z>1", "names no output; there are y"),
        ("--params other.csv", "no input 'c'"),
        ("--correlation p.csv", "p.csv"),
    ],
)
def test_propagate_names_the_fault(shell, options, words):
    Path("other.csv").write_text("c,0,1\n")
    shell.refuses(f"propagate m.lsir {options}", words)
