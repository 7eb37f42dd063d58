"""Reference values and the printed algorithms' failures, on every route of the engine."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lsir_nb as ls
from lsir_nb import paper
from lsir_nb.data.runs import dataset_of
from lsir_nb.engine.sweeps import sweep
from lsir_nb.inverse.moments import COVARIANCE, MEAN

# These tests ask for large k on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
circuit = ls.problems.otl_circuit
u = np.sqrt([0.2, 0.3, 0.5])


def relative(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


@pytest.mark.slow
@pytest.mark.parametrize(("k", "maximum"), [(10, 5e-4), (35, 1e-3)])
def test_lsave_stays_bounded_on_the_folded_ridge(route, k, maximum):
    ridge = ls.problems.folded_ridge
    result = ls.lsave(ridge.inputs.gauss(13).evaluate(ridge.f), k, None)
    assert relative(result.matrix, ridge.exact().ave) < maximum


def test_a_heavy_tail_cannot_push_an_eigenvalue_above_one(route):
    X = np.random.default_rng(0).standard_normal((500, 3))
    result = ls.lsir(ls.Runs(X, np.exp(2 * X @ u)), 35, None)
    assert 0.9 < np.linalg.eigvalsh(result.matrix)[-1] <= 1 + 1e-12


@pytest.mark.parametrize("values", [[0, 1], [1, 2, 4, 8, 9], 10.0 ** np.arange(12), np.arange(30)])
def test_few_outputs_end_the_recurrence_with_the_sliced_answer(route, values):
    X = np.random.default_rng(1).standard_normal((60_000, 3))
    y = np.take(values, (stats.norm.cdf(X @ u) * len(values)).astype(int))
    runs = ls.Runs(X, y)
    for moment, smooth, sliced in [(MEAN, ls.lsir, ls.sir), (COVARIANCE, ls.lsave, ls.save)]:
        expected = sliced(runs, len(values)).matrix
        assert smooth(runs, 35, None).k == len(values)
        assert_allclose(smooth(runs, 35, None).matrix, expected, atol=1e-10)
        assert_allclose(sweep(dataset_of(runs), [35], moment).matrices[0], expected, atol=1e-10)


@pytest.mark.parametrize(
    ("length", "factors", "digits"),
    [(1, [0.99999999, 0.99999997], 1e-8), (2.2, [0.9887, 0.9778], 1e-4)],
)
def test_exact_ridge_factors(length, factors, digits):
    assert_allclose([np.trace(C) for C in ls.problems.Ridge(length).exact()], factors, atol=digits)


def test_ridge_converges_to_its_exact_answer(route):
    ridge = ls.problems.ridge
    runs = ridge.inputs.gauss(11).evaluate(ridge.f)
    assert relative(ls.lsir(runs, 10, None).matrix, ridge.exact().ir) < 1e-6
    assert relative(ls.lsave(runs, 10, None).matrix, ridge.exact().ave) < 1e-6


@pytest.mark.parametrize("name", ["plain", "blocked"])
@pytest.mark.slow
def test_circuit_eigenvalues(use_route, name):
    use_route(name)
    runs = circuit.inputs.gauss(13).evaluate(circuit.f)
    ir, ave = (sweep(dataset_of(runs), [35], moment) for moment in (MEAN, COVARIANCE))
    assert ir.route == ave.route == {"blocked": "panels"}.get(name, name)
    found = np.linalg.eigvalsh([ir.matrices[0], ave.matrices[0]])[:, :-5:-1]
    assert_allclose(found[0], [0.979323, 0.028700, 0.009516, 0.000960], atol=1e-6)
    assert_allclose(found[1], [0.968512, 0.221507, 0.034872, 0.004963], atol=1e-6)


def correlated(outputs):
    rng = np.random.default_rng(2)
    X = rng.standard_normal((90_000, 3))
    return ls.Runs(X @ rng.random((3, 3)) * [1e-4, 1, 1e5] + 7, outputs(X), rng.random(len(X)))


normals = ls.Inputs([stats.norm()] * 4)
CASES = {
    "circuit": lambda: circuit.inputs.gauss(7).evaluate(circuit.f),
    "sobol": lambda: circuit.inputs.sobol(100_003).evaluate(circuit.f),
    "folded": lambda: ls.problems.ridge.inputs.gauss(10).evaluate(ls.problems.folded_ridge.f),
    "nested": lambda: ls.problems.quadratic.inputs.clenshaw_curtis(5).evaluate(
        ls.problems.quadratic.f
    ),
    "idle input": lambda: normals.gauss(17).evaluate(lambda X: np.exp(X[:, 1:] @ u)),
    "symmetric": lambda: normals.gauss(16).evaluate(lambda X: np.sinh(X.sum(axis=1) / 3)),
    "weighted": lambda: correlated(lambda X: X[:, 0] + X[:, 1] ** 2),
    "heavy": lambda: correlated(lambda X: np.exp(2 * X @ u)),
    "reciprocal": lambda: correlated(lambda X: 1 / (X @ u)),
    "offset": lambda: correlated(lambda X: 1e4 + np.tanh(X @ u)),
    "rounded": lambda: correlated(lambda X: (X @ u).round(1)),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_routes_agree_with_the_papers_functions(use_route, case):
    runs = CASES[case]()
    Z = paper.standardize(runs.X, runs.weights)
    for moment, plain in [(MEAN, paper.lsir), (COVARIANCE, paper.lsave)]:
        expected = [plain(Z, runs.y, k, runs.weights) for k in (4, 15, 35)]
        for name in ("blocked", "merging"):
            use_route(name)
            for ks in ([4], [4, 15], [4, 15, 35])[2 * (name == "merging") :]:
                found = sweep(dataset_of(runs), ks, moment).matrices
                assert max(map(relative, found, expected)) < 1e-9, (name, moment, ks)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["circuit", "sobol", "symmetric", "idle input"])
@pytest.mark.parametrize("method", [ls.sir, ls.save, ls.lsir, ls.lsave])
def test_defaults_do_not_depend_on_the_route(use_route, case, method):
    use_route("plain")
    plain = method(CASES[case]())
    use_route("blocked")
    blocked = method(CASES[case]())
    assert (blocked.k, blocked.slices) == (plain.k, plain.slices)
    assert relative(blocked.matrix, plain.matrix) < 1e-9


@pytest.mark.parametrize("method", [ls.lsave, ls.save])
def test_a_lazy_rule_is_never_built_whole(monkeypatch, method):
    monkeypatch.setattr("lsir_nb.utils.parallel.worker_count", lambda executor=None: 2)
    runs = circuit.inputs.gauss(14).evaluate(circuit.f)
    ls.lsir(CASES["sobol"]())  # so that the count leaves out the imports
    tracemalloc.start()
    method(runs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < runs.size * 8 * 2  # the nodes alone would take three times this


@pytest.mark.parametrize("moment", [MEAN, COVARIANCE])
def test_a_samples_thin_tails_stay_on_the_fast_route(use_route, moment):
    rule = circuit.inputs.sobol(2**18)
    fast = sweep(dataset_of(rule.evaluate(circuit.f)), [34], moment)
    use_route("plain")
    plain = sweep(dataset_of(rule.evaluate(circuit.f)), [34], moment)
    assert fast.route == "panels" and relative(fast.matrices[0], plain.matrices[0]) < 1e-9


@pytest.mark.parametrize("slices", [2, 10, 25])
@pytest.mark.parametrize("case", ["circuit", "sobol", "idle input", "folded"])
def test_slices_from_panels_are_the_papers(use_route, monkeypatch, case, slices):
    use_route("blocked")
    monkeypatch.setattr("lsir_nb.engine.slices.MAX_FETCHED_FRACTION", 1)
    runs = CASES[case]()
    weights = None if case == "sobol" else runs.weights
    expected = paper.save(paper.standardize(runs.X, weights), runs.y, slices, weights)
    assert relative(ls.save(runs, slices).matrix, expected) < 1e-9


def test_costly_quantiles_are_computed_once():
    class Counted(type(stats.norm)):
        count = 0

        def _ppf(self, u):
            Counted.count += np.size(u)
            return stats.norm.ppf(u)

    rule = ls.Inputs([Counted(name="counted")()] * 5).sobol(2**19)
    runs = rule.evaluate(lambda X: X[:, 0] + np.sin(X[:, 1]))
    ls.lsir(runs), ls.save(runs)
    assert 1 <= Counted.count / (5 * 2**19) < 1.01
    assert_allclose(rule.points(8000, 20_000), rule.computed_points(8000, 20_000), rtol=0)


@pytest.mark.parametrize("method", [ls.lsir, ls.lsave, ls.sir, ls.save])
def test_intervals_from_bins_are_those_from_rows(monkeypatch, method):
    rng = np.random.default_rng(3)
    X = rng.standard_normal((5000, 3))
    runs = ls.Runs(X, np.exp(X @ u) + rng.standard_normal(5000))
    widths = []
    for minimum in (4000, 10**9):
        monkeypatch.setattr("lsir_nb.inference.resampling.MIN_ROWS_BINNED", minimum)
        found = ls.bootstrap(runs, method, resamples=300)
        widths.append([np.subtract(*found.directions)[:, 0], np.subtract(*found.eigenvalues)[:1]])
    assert_allclose(*map(np.concatenate, widths), rtol=0.25)  # two sets of resamples differ so much
