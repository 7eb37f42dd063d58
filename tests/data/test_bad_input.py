"""Each mistake gets an error that names its cause, and the caller's arrays are left alone."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lsir_nb as ls

X = np.random.default_rng(0).standard_normal((300, 3))
y = X @ [1, 2, 3]
frame = pd.DataFrame(X, columns=["a", "b", "c"])
square = ls.Inputs({"a": (0, 1), "b": (0, 1)})


def spoiled(array, row, value):
    copy = array.copy()
    copy[row] = value
    return copy


MISTAKES = [
    (lambda: ls.Runs(spoiled(X, 17, np.nan), y), "X has NaN.*rows 17 "),
    (lambda: ls.Runs(spoiled(X, 0, np.inf), y), "X has NaN.*rows 0 "),
    (lambda: ls.Runs(X, spoiled(y, [4, 9], np.inf)), "rows 4, 9 "),
    (lambda: ls.Runs(X, ["a", None, "b"] * 100), "rows 1, 4"),
    (lambda: ls.Runs(X, pd.Series([1, None, 2] * 100, dtype="Int64")), "rows 1, 4"),
    (lambda: ls.Runs(X, (0.1 + X[:, 0]) - X[:, 0]), "constant"),
    (lambda: ls.Runs(X, y[1:]), r"\(299,\).*300 rows"),
    (lambda: ls.Runs(X, y, np.ones(5)), r"weights has shape \(5,\)"),
    (lambda: ls.Runs(X, y, spoiled(np.ones(300), 2, -1)), "negative in rows 2.*sparse grids"),
    (lambda: ls.Runs(X, y, np.zeros(300)), "all zero"),
    (lambda: ls.Runs(frame * 0 + 0.3, y), "inputs are constant"),
    (lambda: ls.lsir(ls.Runs(frame.assign(d=frame.a - 1e6 * frame.c), y), 4), "collinear: .*c, d"),
    (lambda: ls.lsir(ls.Runs(X[:3], y[:3]), steps="all"), "3 runs for 3 inputs.*steps='auto'"),
    (lambda: ls.Runs(X, y, names=["a", "a", "b"]), "more than once: a"),
    (lambda: ls.Runs(X, y, names=["a"]), "1 names for 3"),
    (lambda: ls.Runs(X * 1j, y), "real numbers"),
    (lambda: ls.Runs(X, [f"{value:.1f} mm" for value in y]), "numbers as text"),
    (lambda: ls.Runs(X, [1, 2, "failed"] * 100), "numbers as text.*failed"),
    (lambda: ls.Runs(X, {}), "no columns"),
    (lambda: ls.Runs(X, {"u": y, "v": -y}, outputs=pd.Index(["v", "u"])), "wrong column"),
    (lambda: ls.Runs(frame, y, names=["b", "a", "c"]), "b, a would label"),
    (lambda: square.sobol(8, rng=1.5), "rng must be a whole number"),
    (lambda: ls.lsir(square.sobol(8)), "rule.evaluate"),
    (lambda: ls.select_dimension(ls.Runs(X, y), "sir"), "method must be"),
    (lambda: ls.select_dimension(ls.Runs(X, y), level=0.95), "such as 0.05"),
    (lambda: ls.bootstrap(ls.Runs(X, y), level=0.05), "the confidence"),
    (lambda: ls.Inputs({"gap": (2, 1)}), "gap.*reversed"),
    (lambda: ls.Inputs({"gap": (0, np.inf)}), "gap needs a finite range"),
    (lambda: ls.Inputs({"gap": 3.0}), "gap needs a finite range"),
    (lambda: ls.Inputs({"gap": stats.norm(0, -1)}), "gap needs valid"),
    (lambda: ls.Inputs({"gap": stats.gamma}), "gap needs its parameters"),
    (lambda: ls.Inputs([(0, 1)] * 40).gauss(5), f"{5**40:,} nodes.*Sobol"),
    (lambda: ls.Inputs([(0, 1)] * 40).clenshaw_curtis(2), "nodes.*Sobol"),
    (lambda: ls.Inputs([stats.norm()]).clenshaw_curtis(2), "finite ranges"),
    (lambda: square.gauss([3, 4, 5]), "3 entries for 2 inputs"),
    (lambda: square.gauss(2.5), "whole number"),
    (lambda: square.sobol(0), "at least 1"),
    (lambda: square.gauss(3).evaluate(lambda X: X[0]), r"shape \(2,\).*vectorized=False"),
    (lambda: square.gauss(3).evaluate(lambda X: 1.0), r"shape \(\).*\(9,\)"),
    (lambda: square.gauss(3).evaluate(lambda X: X.T), r"shape \(2, 9\)"),
    (lambda: square.gauss(3).attach(np.arange(8)), r"\(8,\).*9 rows"),
    (lambda: ls.lsir(square.gauss(3).evaluate(lambda X: 0 * X[:, 0])), "constant"),
    (lambda: ls.lsir(square.gauss([5, 1]).evaluate(lambda X: X[:, 0])), "constant: b"),
    (lambda: ls.lsir(X), r"Runs\(X, y\)"),
    (lambda: ls.lsir(ls.Runs(X, X)), "Choose one of the outputs y1, y2, y3"),
    (lambda: ls.Runs(X, X)["lift"], "no output 'lift'"),
    (lambda: ls.lsir(ls.Runs(X, y), k=0), "k must be at least 1"),
    (lambda: ls.lsir(ls.Runs(X, y), k="best"), "'auto' or a whole number"),
    (lambda: ls.lsir(ls.Runs(X, y), transform="log"), "transform must be"),
    (lambda: ls.lsir(ls.Runs(X, y), transform=lambda v: v[1:]), "transform returned shape"),
    (lambda: ls.sir(ls.Runs(X, y), slices=1), "slices must be at least 2"),
    (lambda: ls.save(square.gauss(9).evaluate(lambda X: X[:, 0]), ddof=1), "not counts"),
    (lambda: ls.lsir(ls.Runs(frame, y)).project(frame[["a", "b"]]), "no columns named c"),
    (lambda: ls.lsir(ls.Runs(X, y)).project(X, 4), "only 3 directions"),
    (lambda: ls.subspace_distance([0, 0], [1, 0]), "zero or dependent"),
]


@pytest.mark.parametrize(("mistake", "message"), MISTAKES, ids=[text for _, text in MISTAKES])
def test_the_error_names_the_cause(mistake, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mistake()


@pytest.mark.parametrize("method", [ls.lsir, ls.lsave, ls.sir, ls.save])
def test_the_callers_arrays_are_neither_changed_nor_relied_on(route, method):
    mine = X.copy(), y.copy(), np.arange(300.0) % 3
    runs = ls.Runs(*mine)
    before = method(runs).matrix
    ls.lsir(runs, transform=lambda v: np.negative(v, out=v))
    for array, original in zip(mine, (X, y, np.arange(300.0) % 3)):
        assert_array_equal(array, original)
        array[:] = 0
    assert_array_equal(method(runs).matrix, before)


def test_a_large_table_that_has_changed_is_refused():
    large = np.random.default_rng(1).random((2**21 + 1, 2))
    runs = ls.Runs(large, large[:, 0])
    large *= 2
    with pytest.raises(ValueError, match="changed"):
        ls.sir(runs)


def test_a_model_may_overwrite_its_argument():
    rule = square.sobol(64)
    nodes = rule.nodes
    rule.evaluate(lambda X: np.square(X, out=X)[:, 0])
    assert_array_equal(rule.nodes, nodes)


def test_dataframes_are_matched_by_name_and_checked_for_alignment():
    result = ls.lsir(ls.Runs(frame, y))
    assert_allclose(result.project(frame[["c", "a", "b"]].assign(extra=1)), result.project(X))
    assert_allclose(result.project(frame.iloc[5], 2), result.project(X, 2)[5])
    backwards = pd.Series(y**2)[::-1]
    for arguments in ([backwards], [{"u": backwards}], [y, backwards]):
        with pytest.warns(ls.LSIRWarning, match="different indexes"):
            ls.Runs(frame, *arguments)
    with pytest.warns(ls.LSIRWarning, match="out of order"):
        square.sobol(300).attach(backwards)


def test_names_stay_text_in_jupyter_and_in_plots():
    result = ls.lsir(ls.Runs(X, {r"$\oops{$": y}, names=["<b>", r"$\frac$", "c"]))
    assert "<b>" not in result._repr_html_() and "<b>" in repr(result)
    result.plot().canvas.draw()
