"""Small seeded versions of the accuracy studies, and the automatic transform and warnings."""

import accuracy_study as study
import numpy as np
import pytest
from scipy import stats
from standard_functions import published, true_matrices

import lsir_nb as ls

quiet = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
a = np.array([1, -2, 2, 4]) / 5
normals = ls.Inputs([stats.norm()] * 4)


@quiet
@pytest.mark.slow
def test_automatic_k_and_its_error_estimate():
    verdicts = []
    for problem, sizes in [
        (ls.problems.otl_circuit, (4, 5, 6)),
        (ls.problems.quadratic, (9, 17, 25)),
        (published("Ishigami"), (9, 17, 33)),
    ]:
        truths = true_matrices(problem.inputs.sobol(2**22, rng=99).nodes, problem.f, 1024)
        rules = [*map(problem.inputs.gauss, sizes), problem.inputs.clenshaw_curtis(2)]
        rules += [problem.inputs.sobol(4096), problem.inputs.monte_carlo(4096)]
        for method, truth in zip((ls.lsir, ls.lsave), truths):
            verdicts += [
                study.judge(rule.evaluate(problem.f), method, truth, 1e-4) for rule in rules
            ]
    for name in ("within 10x of best k", "error <= 10 r.error", "r.error <= 100 error"):
        assert np.mean([verdict[name] for verdict in verdicts]) >= 0.9, name


@quiet
def test_defaults_match_the_best_slicing_on_noisy_data():
    # The study's seed is 0, and its draws must take no part in tuning.
    ratios = study.noisy_models(draws=60, seed=1)["ratio"]
    assert ratios.mean() <= 1 and ratios.max() < 1.1


@quiet
@pytest.mark.slow
def test_the_dimension_is_usually_right():
    assert (study.dimension(draws=20).mean(axis=1) >= 0.85).all()


@pytest.mark.slow
def test_intervals_cover():
    assert 0.9 <= study.coverage(draws=40, methods=[ls.lsir]).at["lsir", "all"] <= 0.98


@pytest.mark.parametrize("rule", [normals.gauss(5), normals.gauss(14), normals.sobol(1024)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_heavy_tail_is_transformed(rule, sign):
    result = ls.lsir(runs := rule.evaluate(lambda X: sign * np.exp(2 * X @ a)))
    assert result.transform is not None and result.eigenvalues[0] > 0.95
    assert np.allclose(ls.lsir(runs, result.k, result.transform).matrix, result.matrix)


def test_the_transform_suits_the_design():
    runs = normals.gauss(6).evaluate(lambda X: np.tanh(X @ a))
    assert ls.lsir(runs).transform is None
    sample = normals.monte_carlo(500).nodes
    assert ls.lsir(ls.Runs(sample, sample @ a)).transform == "rank"


@pytest.mark.parametrize("design", ["data", "sobol", "gauss"])
@pytest.mark.parametrize("wild", [1e3, -1e9, 1e200])
def test_one_wild_output_does_not_move_the_direction(design, wild):
    rule = normals.gauss(8) if design == "gauss" else normals.sobol(4096)
    y = np.tanh(rule.nodes @ a / 2)
    y[np.abs(rule.weights - 1 / 4096).argmin()] = wild  # a run of average weight
    runs = ls.Runs(rule.nodes, y) if design == "data" else rule.attach(y)
    assert ls.subspace_distance(ls.lsir(runs).directions[:, 0], a) < 0.01


@pytest.mark.parametrize("rule", [normals.gauss(9), normals.sobol(2048), normals.monte_carlo(2048)])
def test_a_symmetric_response_points_to_lsave(rule):
    runs = rule.evaluate(lambda X: (X @ a) ** 2)
    with pytest.warns(ls.LSIRWarning, match="LSAVE") as caught:
        assert ls.select_dimension(runs).dimension == 0
    assert caught[0].filename == __file__
    evidence = ls.select_dimension(runs, ls.lsave)
    assert evidence.dimension == 1
    assert ls.subspace_distance(evidence.reduction.directions[:, 0], a) < 0.05


@pytest.mark.parametrize("method", [ls.lsave, ls.save])
def test_too_few_runs_warn(method):
    X = np.random.default_rng(0).standard_normal((60, 12))
    with pytest.warns(ls.LSIRWarning, match="too few"):
        method(ls.Runs(X, X[:, 0] ** 2))


def test_a_grid_that_merely_interpolates_does_not_claim_accuracy():
    rule = ls.Inputs([(-1, 1)] * 3).gauss(7)
    result = ls.lsir(rule.evaluate(lambda X: X[:, 0] ** 2 + 0.6 * X[:, 0]))
    # Two values of x1 share each output until one leaves the range, which gives this truth.
    x = np.linspace(-1, 1, 100_001)
    truth = 3 * np.mean(np.where(x < 0.4, -0.3, x) ** 2)
    assert abs(result.eigenvalues[0] - truth) < 10 * result.error * result.eigenvalues[0]
