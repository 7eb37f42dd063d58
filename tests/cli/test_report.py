"""What the printout and the page tell a colleague; and messages that must name every fault."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import lsir_nb as ls
from lsir_nb.cli import analyze
from lsir_nb.cli.report import Directions
from lsir_nb.plots.surrogates import held_out_projections
from lsir_nb.surrogates.errors.regression import fitted_of
from lsir_nb.surrogates.ridge import fit as ridge


def write(formula, size=60, names="abcd", noise=0.0):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((size, len(names))), columns=list(names))
    table["y"] = table.eval(formula) + noise * rng.standard_normal(size)
    table.to_csv("runs.csv", index=False)
    return table


def test_the_printout_is_short_and_in_order_and_fits_no_ridge(shell, monkeypatch):
    monkeypatch.setattr(analyze, "fit_ridge", None)
    write("4 * (a - 0.3) * (b - 0.3) - 3 * (c - 0.5) ** 2", 80, "abcdefgh")
    Path("p.txt").write_text("".join(f"{name} 0 1\n" for name in "abcdefgh"))
    out = shell("analyze runs.csv --output y --params p.txt")[0]
    # The variances are 4/75 for each of a and b, 1/9 for the pair, and 1/20 for c.
    expected = ["y can be predicted almost exactly", "they explain 20%, 20% and 19%"]
    expected += ["with b (41%)|with a (41%)", "peaks near c = 0.5", "In nine cases of ten"]
    expected += ["fastest along", "uniform over its range"]
    places = [max(map(out.find, each.split("|"))) for each in expected]
    assert places == sorted(places) and places[0] == 0, out
    assert len(out.splitlines()) <= 30 and "Leading direction" not in out


@pytest.mark.slow
def test_a_large_error_is_explained(shell):
    write("a + b / 2", noise=0.1)
    assert "only roughly" in (out := shell("analyze runs.csv --output y")[0]) and "noise" in out


def test_noise_names_no_input_as_important(shell):
    write("0 * a", noise=1)
    out = shell("analyze runs.csv --output y")[0]
    assert "cannot tell which inputs matter" in out and "More runs would help" in out
    assert "depends mostly" not in out and "fastest" not in out


@pytest.mark.slow
def test_a_methods_warnings_go_with_the_evidence(shell):
    Path("p.txt").write_text("a -1 1\nb -1 1\nc -1 1\n")
    shell("design p.txt --rule sobol --size 128 -o d.csv")
    pd.read_csv("d.csv").eval("y = (a + b) ** 2").to_csv("runs.csv", index=False)
    assert not shell("analyze runs.csv --output y --report r.html")[1]
    page = BeautifulSoup(Path("r.html").read_text(), "html.parser")
    assert not page.select(".warnings") and "LSIR" in page.select_one("details .cautions").text
    assert "LSIR" in shell("analyze runs.csv --output y --evidence")[1]


def test_a_text_column_is_not_dropped_in_silence(shell):
    write("a + b").assign(mesh=["fine", "coarse"] * 30).to_csv("runs.csv", index=False)
    Path("p.txt").write_text("a 0 1\nb 0 1\n")
    assert "'mesh'" in shell("analyze runs.csv --output y --params p.txt --skip-fit")[1]


@pytest.mark.parametrize("option", ["", "--params p.txt --log y"])
def test_predict_warns_of_a_changed_constant(shell, option):
    table = write("a + b", 20, "ab").assign(g=9.81)
    table[["a", "b", "g", "y"]].to_csv("runs.csv", index=False)
    Path("p.txt").write_text("a 0 1\nb 0 1\ng 9.81 9.81\n")
    shell(f"analyze runs.csv --output y --save m.lsir {option}")
    assert not shell("predict m.lsir runs.csv -o same.csv")[1]
    table.assign(g=1.62).to_csv("moon.csv", index=False)
    assert "change g" in shell("predict m.lsir moon.csv -o out.csv")[1]


def test_messages_name_every_fault():
    X = np.random.default_rng(0).random((30, 3))
    Y = np.outer(X.sum(axis=1), np.arange(1.0, 13))
    Y[[3, 7, 9, 20], [2, 5, 1, 11]] = np.nan
    with pytest.raises(ValueError, match="rows 3, 7, 9, 20"):
        ls.Runs(X, Y)
    model = ls.fit_surrogate(ls.Runs(np.c_[X, np.full(30, 2)], X.sum(axis=1)))
    with pytest.warns(ls.LSIRWarning, match="training data, in x1, x2\\."):
        model.predict([[500, 20, 0.5, 2]] * 5)
    with pytest.warns(ls.LSIRWarning, match="in x4"):
        model.predict([0.5, 0.5, 0.5, 2.01])


def test_an_idle_input_in_small_units_does_not_lead():
    rng = np.random.default_rng(0)
    X = rng.random((100, 3)) * [1, 1, 1e-9]
    r = ls.lsir(ls.Runs(X, X[:, 0] + X[:, 1] + rng.normal(0, 0.1, 100)))
    physical = [float(row[2]) for row in Directions(r, 1)._table()[1][1:]]
    assert abs(r.directions[2, 0]) > 0.99 and physical[2] == 0 and min(physical[:2]) > 0.6


@pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
def test_the_plot_of_a_direction_is_as_rough_as_the_direction():
    rng = np.random.default_rng(0)
    X, slopes = rng.random((50, 60)), rng.standard_normal(60)
    model = ls.fit_surrogate(ls.Runs(X, X @ slopes))
    shown = np.corrcoef(held_out_projections(model), fitted_of(model).held_out.truth[:, 0])[0, 1]
    new = rng.random((2000, 60))
    true = np.corrcoef(model.predict(new), new @ slopes)[0, 1]
    assert abs(abs(shown) - true) < 0.2 and np.corrcoef(model.predict(X), X @ slopes)[0, 1] > 0.97


def test_a_curves_plots_use_the_numbers_in_its_names(shell):
    table = write("a", 16, "ab").drop(columns="y")
    curve = {f"v_{t}.0s": table.a * t + table.b for t in [0, 1, 2, 5, 10, 20, 30, 40, 50]}
    table.assign(**curve).to_csv("runs.csv", index=False)
    out = shell("analyze runs.csv --output v_*")[0]
    assert "leading input is b from v_0.0s and a from v_" in out and "most at v_50.0s" in out
    left, right = ls.fit_surrogate(ls.read_runs("runs.csv", output="v_*")).plot().axes
    assert left.lines[0].get_xdata()[-3:].tolist() == [30, 40, 50]
    assert right.get_ylabel() == "v_50.0s" and "varies most" in right.get_title()
    plt.close("all")


def test_a_ridge_fit_that_is_wild_between_its_runs_gives_way(monkeypatch):
    def wild_in_two(residuals, link, *others):
        return 15.0 if link.structure.dimension > 1 else estimate_error(residuals, link, *others)

    estimate_error, X = ridge.estimate_error, np.random.default_rng(0).random((80, 3))
    runs = ls.Runs(X, 2 * X[:, 0] + np.sin(3 * X[:, 1]))
    assert ls.fit_ridge(runs).dimension == 2
    monkeypatch.setattr(ridge, "estimate_error", wild_in_two)
    fit = ls.fit_ridge(runs)
    assert fit.dimension == 1 and fit.error == fit.errors[1] < 1 < fit.errors[2]
