"""Messages and printed results say what they mean, in the terms of the interface in use."""

import io
import re
import sys
import time

import numpy as np
import pytest

import lsir_nb as ls
from lsir_nb.cli import main
from lsir_nb.utils.parallel import progress

rng = np.random.default_rng(0)
X = rng.uniform(-1, 1, (400, 4))
RIDGE = np.exp(X @ [1, 1, 0.5, 0])


def write_table(path, names, columns):
    np.savetxt(path, np.column_stack(columns), "%.4f", ",", header=names, comments="")
    return path


def test_a_fit_prints_its_rmse_in_both_forms():
    y = 1000 * X[:, 0] + 100 * rng.standard_normal(400)
    found = re.search(
        r"RMSE (\S+) \((\d+)% of the output's standard", repr(ls.fit_ridge(ls.Runs(X, y)))
    )
    assert float(found[1]) == pytest.approx(100, rel=0.15)
    assert float(found[2]) == pytest.approx(100 * 100 / y.std(), rel=0.15)


def test_an_exact_fit_does_not_print_a_made_up_error():
    assert "RMSE under 0.01%" in repr(ls.fit_ridge(ls.Runs(X, X @ [1, 2, 3, 4])))


def test_a_reduction_says_what_its_error_is_of():
    result = ls.lsir(ls.Runs(X, RIDGE))
    heading, error = (line.split() for line in repr(result).splitlines()[1:3])
    assert heading == ["direction", "1"] and error == [
        "error",
        f"{result.direction_errors[0]:.0f}°",
    ]


def test_an_overruled_test_of_dimension_says_what_it_found():
    runs = ls.Inputs([(-1, 1)] * 4).monte_carlo(5000).evaluate(lambda X: X @ [3, 1, 0.5, 0])
    alone = ls.select_dimension(runs, test="permutation").dimension
    printed = repr(ls.select_dimension(runs))
    assert alone > 1 and "Dimension 1, by a ridge fit" in printed
    assert f"The test alone counts {alone}. The others lie outside" in printed


def test_read_runs_names_keywords_and_the_command_names_flags(tmp_path, capsys):
    columns = [np.arange(400), X[:, 0], RIDGE, X[:, 1]]
    path = write_table(tmp_path / "t.csv", "run,a,y,b", columns)
    with pytest.warns(ls.LSIRWarning) as caught:
        runs = ls.read_runs(path, output="y")
    for text in (str(caught[0].message), " ".join(runs.notes)):
        assert "inputs=" in text and "--" not in text
    assert main(["analyze", str(path), "--output", "y", "--skip-fit"]) == 0
    for text in capsys.readouterr():
        assert "--inputs" in text and "inputs=" not in text


def test_a_column_named_like_an_option_is_quoted_as_it_is(tmp_path, capsys):
    path = write_table(tmp_path / "t.csv", "--inputs,missing=,y", [X[:, :2], RIDGE])
    with pytest.raises(ValueError, match="'--inputs', 'missing='"):
        ls.read_runs(path, output="z")
    assert main(["analyze", str(path), "--output", "z"]) == 1
    assert "'--inputs', 'missing='" in capsys.readouterr().err


def test_the_command_advises_a_flag_once(tmp_path, capsys):
    mixtures = rng.dirichlet(np.ones(3), 200)
    path = write_table(tmp_path / "t.csv", "a,b,c,y", [mixtures, mixtures[:, 0] ** 2])
    assert main(["analyze", str(path), "--output", "y", "--skip-fit"]) == 0
    assert capsys.readouterr().err.count("with --inputs") == 1


def test_the_bootstrap_names_an_attribute_that_its_result_has():
    runs = ls.Inputs([(0, 1)] * 2).sobol(128).evaluate(lambda X: X[:, 0])
    with pytest.warns(ls.LSIRWarning, match=r"result's \.reduction\.error"):
        assert ls.bootstrap(runs, resamples=10).reduction.error > 0


def test_save_with_a_path_points_to_dump(tmp_path):
    for path in ("runs.lsir", tmp_path / "runs.lsir"):
        with pytest.raises(TypeError, match=r"method SAVE.*ls\.dump"):
            ls.save(ls.Runs(X, RIDGE), path)


@pytest.mark.slow
@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_bars_stay_out_of_log_files(is_terminal, monkeypatch):
    from tqdm import std

    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    monkeypatch.setattr(stream, "isatty", lambda: is_terminal, raising=False)
    monkeypatch.setattr("tqdm.tqdm", lambda **options: std.tqdm(**{"disable": False} | options))
    with progress(2, "Waiting") as bar:
        time.sleep(2.2)
        bar.update()
    assert ("Waiting" in stream.getvalue()) == is_terminal
