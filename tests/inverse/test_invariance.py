"""Properties that hold for any runs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lsir_nb as ls

pytestmark = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
seeded = settings(derandomize=True, deadline=None, max_examples=100, database=None)

SHAPES = [np.tanh, np.square, np.round, np.sign, lambda t: np.exp(2 * t), lambda t: 1 / t]
methods = st.sampled_from([ls.lsir, ls.lsave, ls.ldr])
analyses = st.one_of(
    st.tuples(methods, st.just({})),
    st.tuples(
        methods,
        st.fixed_dictionaries(
            {"k": st.integers(2, 12), "transform": st.sampled_from([None, "rank"])}
        ),
    ),
    st.tuples(
        st.sampled_from([ls.sir, ls.save, ls.dr]),
        st.fixed_dictionaries({"slices": st.integers(2, 12)}),
    ),
)


@st.composite
def tables(draw):
    """Correlated inputs, an output, and a generator for the test's own use."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    m = draw(st.integers(1, 6))
    Z = rng.standard_normal((draw(st.integers(40, 400)), m))
    y = draw(st.sampled_from(SHAPES))(Z[:, 0] + 0.2 * rng.standard_normal(len(Z)))
    return Z @ (np.eye(m) + rng.random((m, m)) / m), y, rng


def assert_same(analysis, one, other):
    method, options = analysis
    first, second = method(one, **options), method(other, **options)
    assert (first.k, first.slices) == (second.k, second.slices)
    assert_allclose(first.matrix, second.matrix, atol=1e-8)


@seeded
@given(tables(), st.integers(1, 40), st.sampled_from([None, "rank"]))
def test_eigenvalues_of_the_mean_matrix_lie_between_zero_and_one(table, k, transform):
    X, y, rng = table
    runs = ls.Runs(X, y, rng.exponential(size=len(y)) ** 3)
    for result in (ls.lsir(runs, k, transform), ls.sir(runs, k + 1)):
        values = np.linalg.eigvalsh(result.matrix)
        assert values[0] > -1e-12 and values[-1] < 1 + 1e-10


@seeded
@given(tables(), analyses)
def test_row_order_changes_nothing(table, analysis):
    X, y, rng = table
    order = rng.permutation(len(y))
    assert_same(analysis, ls.Runs(X, y), ls.Runs(X[order], y[order]))


@seeded
@given(tables(), analyses)
def test_input_units_change_nothing(table, analysis):
    X, y, rng = table
    scale = 10 ** rng.uniform(-12, 12, X.shape[1])
    assert_same(analysis, ls.Runs(X, y), ls.Runs((X + rng.uniform(-1e3, 1e3)) * scale, y))


@seeded
@given(tables(), analyses, st.floats(-10, 10), st.integers(-100, 100))
def test_shifting_and_scaling_the_output_change_nothing(table, analysis, shift, power):
    X, y, _ = table
    assert_same(analysis, ls.Runs(X, y), ls.Runs(X, (y + shift) * 10.0**power))


@seeded
@given(tables(), analyses)
def test_whole_weights_equal_repeated_rows(table, analysis):
    X, y, rng = table
    counts = rng.integers(0, 4, len(y))
    repeated = ls.Runs(X.repeat(counts, axis=0), y.repeat(counts))
    assert_same(analysis, ls.Runs(X, y, counts), repeated)
