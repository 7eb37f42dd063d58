"""A grid's matrix is checked between its nodes, and heavy tails are noticed."""

import emulation_study as study
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from standard_functions import true_matrices

import lsir_nb as ls

cube = ls.Inputs([(-1, 1)] * 3)


def clustered(X):
    return 0.03 * X[:, 0] + 3 * X[:, 1] ** 2


@pytest.mark.parametrize(
    "rule", [cube.gauss(11), cube.gauss(6), cube.clenshaw_curtis(3), cube.gauss([11, 11, 200])]
)
def test_clusters_invent_no_direction(rule):
    assert abs(ls.lsir(rule.evaluate(clustered)).eigenvalues[0] - 0.053) < 0.01


def test_a_large_grid_is_checked_too():
    result = ls.lsir(ls.Inputs([(-1, 1)] * 6).gauss(11).evaluate(clustered))
    assert abs(result.eigenvalues[0] - 0.053) < 0.01 and "interpolated" in repr(result)


@pytest.mark.parametrize("nodes", [5, 7, 9])
def test_weak_inputs_stay_weak(nodes):
    result = ls.lsir(cube.gauss(nodes).evaluate(lambda X: X @ [1, 0.01, 0.01]))
    assert_allclose(result.eigenvalues, [1, 0.007, 0], atol=0.01)


@pytest.mark.parametrize(
    "marginals", [[stats.norm()] * 3, [stats.gamma(5), stats.randint(0, 4), stats.triang(0.3)]]
)
def test_other_laws_are_sampled_between_their_nodes(marginals):
    def f(X):
        return X[:, 0] + 0.01 * X[:, 1] + 0.02 * X[:, 2]

    inputs = ls.Inputs(marginals)
    truths = true_matrices(inputs.sobol(2**19).nodes, f)
    for method, truth in zip((ls.lsir, ls.lsave), truths):
        assert study.relative(method(inputs.gauss(6).evaluate(f)).matrix, truth) < 0.02


def test_a_given_k_keeps_the_papers_matrix_and_warns():
    runs = cube.gauss(11).evaluate(clustered)
    with pytest.warns(ls.LSIRWarning, match="far from the true one"):
        result = ls.lsir(runs, k=30, transform=None)
    Z = ls.paper.standardize(runs.X, runs.weights)
    assert_allclose(result.matrix, ls.paper.lsir(Z, runs.y, 30, runs.weights), atol=1e-9)
    assert result.error > 0.5


@pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
def test_an_unresolved_model_has_a_large_error():
    assert ls.lsir(cube.gauss(5).evaluate(lambda X: np.sin(9 * X[:, 0]) + X[:, 1] / 3)).error > 0.1


@pytest.mark.parametrize(("f", "limit"), [(np.exp, 0.727), (np.sinh, 0.859)])
def test_a_heavy_tail_without_a_transform_is_a_warning(f, limit):
    runs = ls.Inputs([stats.norm()] * 2).gauss([60, 3]).evaluate(lambda X: f(X[:, 0]))
    for k in ("auto", 8):
        with pytest.warns(ls.LSIRWarning) as caught:
            result = ls.lsir(runs, k, transform=None)
        assert any("transform='auto'" in str(each.message) for each in caught)
    assert abs(result.eigenvalues[0] - limit) < 0.003
    assert ls.lsir(runs).eigenvalues[0] > 0.999


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(8), 189])  # the last is flat where most outputs lie
def test_random_functions_are_never_silently_wrong(seed):
    automatic, given = study.grid_draw(0, seed), study.grid_draw(0, seed, k=30, transform=None)
    for found in automatic.values():  # each grid resolves its function, so nothing is amiss
        assert found["warnings"] == []
        assert found["error"] <= max(0.05, 10 * found["estimate"])
    for method, found in given.items():  # but several of them cannot resolve 30 polynomials
        assert found["warnings"] or found["error"] <= 0.05
        for warning in found["warnings"]:
            if "With k = 30 the grid's own matrix is far from the true one" in warning:
                assert found["error"] > 0.05
            else:
                assert warning.startswith("k = 30 is beyond what these runs resolve")
            assert found["error"] > automatic[method]["error"]
