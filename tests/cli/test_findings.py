"""The report's findings, against functions whose truth is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from report_study import KINDS, trial

import lsir_nb as ls
from lsir_nb.analysis.directions import explained_by, held_out_coordinates
from lsir_nb.cli import analyze

X = np.random.default_rng(0).random((100, 40))


def write(X, **outputs):
    names = [f"x{j}" for j in range(X.shape[1])]
    pd.DataFrame(X, columns=names).assign(**outputs).to_csv("runs.csv", index=False)


def page():
    return BeautifulSoup(Path("r.html").read_text("utf-8"), "html.parser")


@pytest.mark.slow
def test_no_finding_is_false_in_sixty_studies():
    table = pd.DataFrame([trial(seed) for seed in range(6 * len(KINDS))])
    assert not table["false"].any(), table[table["false"] != ""]
    assert (table.account[table.error < 0.3] == "unknown").mean() <= 0.1


@pytest.mark.parametrize(
    ("active", "words"),
    [(15, "About 15 of the 40 inputs matter, and none leads"), (40, "All 40 inputs matter")],
)
def test_many_inputs_give_way_to_a_direction(shell, monkeypatch, active, words):
    monkeypatch.setattr(analyze, "by_eigenvalues", None)  # the evidence waits to be asked for
    write(X, y=X[:, :active].sum(axis=1))
    _, direction, inputs, *_ = shell("analyze runs.csv --output y")[0].splitlines()
    assert direction.startswith("One direction explains over 99%") and inputs.startswith(words)


@pytest.mark.slow
def test_the_page_and_the_json_tell_the_same(shell):
    write(X[:30], y=X[:30, 0] - 2 * X[:30, 1])
    lines = shell("analyze runs.csv --output y")[0].split("\n\n")[0].splitlines()
    found = shell.json("runs.csv --output y --report r.html")["findings"]["y"]
    assert found["account"] == "few" and found["leading_inputs"] == ["x1", "x0"]
    assert [each.text for each in page().select(".answer")][: len(lines)] == lines
    assert "2 * x1" in page().pre.text.replace("·", "*").replace("2 x1", "2 * x1")
    assert "it is no check" in page().text and "checks them" not in page().text


@pytest.mark.slow
def test_each_input_is_shown_where_it_moves_the_curve(shell):
    times = np.linspace(0, 1, 20)
    curve = np.exp(-3 * times) * X[:40, :1] - times * X[:40, 1:2]
    write(X[:40, :3], **{f"T[{j}]": column for j, column in enumerate(curve.T)})
    out = shell("analyze runs.csv --output T --report r.html")[0]
    assert "rises with x0 at T[0]" in out and "falls with x1 at T[19]" in out
    assert "The mean of T[19] given x1" in page().text


@pytest.mark.slow
def test_every_output_is_shown_or_named(shell):
    write(X[:16, :2], **{f"y_{k}x": X[:16, 0] + k * X[:16, 1] for k in range(26)}, still=1.0)
    outputs = " ".join(f"--output y_{k}x" for k in range(26))
    out = shell(f"analyze runs.csv {outputs} --output still")[0]
    assert "The same in every run: still." in out and "length: y_24x, y_25x" in out


@pytest.mark.slow
def test_unlike_quantities_in_one_array_are_no_curve(shell):
    Y = X[:30, :4] @ np.random.default_rng(1).standard_normal((4, 14))
    write(X[:30, :4], **{f"y[{j}]": column for j, column in enumerate(Y.T)})
    out = shell("analyze runs.csv --output y")[0]
    assert out.count("can be predicted") == 14 and "curve" not in out


def test_failed_runs_have_one_statement_of_scope(shell):
    write(X[:50, :3], y=np.where(X[:50, 2] > 0.85, np.nan, X[:50, 0]))
    out, warnings = shell("analyze runs.csv --output y --drop-failed")
    assert "nine runs of ten that succeed" in out and "are for the rest" in out
    assert "describes only" not in warnings and "correlated" not in out


@pytest.mark.slow
def test_a_category_has_no_weight_of_zero(shell):
    write(X[:60, :2], mesh=["fine", "coarse"] * 30, y=X[:60, 0] + np.arange(60) % 2 * 0.6)
    out = shell("analyze runs.csv --output y --categories mesh --evidence")[0]
    assert "Directions are within the levels of mesh" in out
    assert not any(line.startswith("mesh") and "0.000" in line for line in out.splitlines())


def test_a_steep_corner_does_not_turn_the_held_out_direction():
    points = X[:, :3] + 1e-3
    points[::25, 1] = 1e-7
    model = ls.fit_surrogate(ls.Runs(points, points[:, 0] + 0.005 * np.log(points[:, 1])))
    assert explained_by(model, held_out_coordinates(model)[0]) > 0.95
