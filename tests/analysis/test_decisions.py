"""Sobol indices, probabilities, active subspaces and level sets, against closed forms."""

import threading

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lsir_nb as ls

normal = ls.Inputs({"a": stats.norm(0, 1), "b": stats.norm(0, 2), "c": stats.norm(0, 1)})
times = np.linspace(0, 1, 11)


def several(X):
    a, b, _ = X.T
    return {"sum": a + b, "product": a * b + a, "mix": np.outer(a, times) + np.outer(b, 1 - times)}


@pytest.fixture(scope="module")
def model():
    return ls.fit_surrogate(normal.sobol(48).evaluate(several))


def test_indices_of_numbers_and_of_a_curve(model):
    s = ls.sobol_indices(model)
    share = times**2 / (times**2 + 4 * (1 - times) ** 2)
    total = np.r_[[[0.2, 0.8, 0], [1, 0.8, 0]], np.c_[share, 1 - share, 0 * share]]
    assert_allclose(s.total_order, total, atol=0.01)
    assert_allclose(s.first_order[1], [0.2, 0, 0], atol=0.01)
    assert s.total_order_interval.shape == (13, 3, 2) and s.outputs == model.outputs
    assert [
        row.split()[0] for row in repr(ls.sobol_indices(model["sum"])).split("\n")[2:5]
    ] == list("bac")
    assert_allclose(s.plot().axes[2].lines[0].get_ydata(), 1 - share, atol=0.01)
    plt.close("all")


def test_other_distributions_and_plain_data(model):
    narrow = ls.Inputs({"c": (0, 1), "b": stats.norm(0, 0.5), "a": stats.norm(0, 1)})
    assert_allclose(ls.sobol_indices(model["sum"], narrow).total_order, [0.8, 0.2, 0], atol=0.01)
    X = normal.monte_carlo(100).nodes
    s = ls.sobol_indices(ls.Runs(X, X[:, 0] + X[:, 1]))
    assert_allclose(s.total_order[:2], X[:, :2].var(axis=0) / X[:, :2].var(axis=0).sum(), atol=0.02)


def test_dependent_inputs_get_a_warning():
    X = normal.monte_carlo(60).nodes @ [[1, 2, 0], [0, 1, 0], [0, 0, 1]]
    with pytest.warns(ls.LSIRWarning, match="x1 and x2 are dependent"):
        ls.sobol_indices(ls.Runs(X, X[:, 0]))


def test_the_probability_of_a_joint_event(model):
    p = ls.probability(model, lambda y: (y["sum"] > 0) & (y["mix"][:, -1] > 0))
    truth = 1 / 4 + np.arcsin(1 / np.sqrt(5)) / (2 * np.pi)  # Sheppard's formula
    assert p.interval[0] < truth < p.interval[1] < p.interval[0] + 0.02


@pytest.mark.parametrize("sign", [1, -1])
def test_an_event_beyond_the_runs_is_not_called_impossible(model, sign):
    p = ls.probability(model["sum"], lambda y: sign * y > sign * 50)
    assert p.estimate == (sign < 0) and 0.03 < p.interval[1] - p.interval[0] < 0.1
    assert "too rare" in repr(p)


@pytest.mark.filterwarnings("ignore:Eigenvalues")
def test_an_active_subspace_by_both_routes(model, tmp_path):
    runs = model.runs["product"]
    a, b, _ = runs.X.T
    given = ls.active_subspace(runs, gradients=pd.DataFrame({"c": 0 * a, "b": a, "a": b + 1}))
    with pytest.warns(ls.LSIRWarning, match="too close"):
        ls.active_subspace(ls.fit_surrogate(normal.sobol(32).evaluate(lambda X: X[:, 0] * X[:, 2])))
    fitted = ls.active_subspace(model["product"])
    assert_allclose(fitted.matrix, np.diag([5, 4, 0]) / 5, atol=0.1)
    assert np.linalg.norm(given.matrix - np.diag([1, 0.8, 0])) < 3 * given.error
    ls.dump(fitted, tmp_path / "r")
    assert repr(ls.load(tmp_path / "r")) == repr(fitted) and len(fitted.plot().axes) >= 4
    plt.close("all")


@pytest.mark.parametrize(
    "spoil", [np.negative, lambda G: 10 * G, lambda G: G / 3, np.fliplr, np.flipud, np.zeros_like]
)
def test_wrong_gradients_get_a_warning(spoil):
    runs = normal.sobol(64).evaluate(lambda X: X[:, 0] + X[:, 1] * X[:, 2] / 4)
    G = np.c_[np.ones(64), runs.X[:, 2] / 4, runs.X[:, 1] / 4]
    assert (
        ls.subspace_distance(ls.active_subspace(runs, gradients=G).directions[:, 0], [1, 0, 0])
        < 0.1
    )
    with pytest.warns(ls.LSIRWarning) as caught:
        ls.active_subspace(runs, gradients=spoil(G))
    assert "gradients disagree" in str(caught[0].message)


@pytest.mark.parametrize("output", ["Lift", "Drag"])
def test_the_airfoils_gradients(public_data, output):
    table = pd.read_csv(public_data / "naca0012.txt")
    X, y = table.filter(regex="^x").to_numpy(), table[output].to_numpy()
    G = table.filter(like=f"d{output.lower()}").to_numpy()
    r = ls.active_subspace(ls.Runs(X, y), gradients=G)
    values, vectors = np.linalg.eig(G.T @ G @ np.cov(X.T, bias=True) / len(y) / y.var())
    assert_allclose(r.eigenvalues, np.sort(values.real)[::-1], rtol=0, atol=1e-10)
    assert ls.subspace_distance(r.directions[:, 0], vectors[:, values.argmax()].real) < 1e-10


def test_a_level_set_has_the_conditional_distribution(model):
    X = ls.sample_level_set(model["sum"], 2.5, 2000)
    assert X.shape == (2000, 3) and np.median(np.abs(X[:, 0] + X[:, 1] - 2.5)) < 0.03
    assert_allclose(X.mean(axis=0), [0.5, 2, 0], atol=0.06)
    assert_allclose(X.var(axis=0), [0.8, 0.8, 1], atol=0.1)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda m: ls.sample_level_set(m, 1), "Choose one"),
        (lambda m: ls.sample_level_set(m["sum"], 99), r"from about -\d.* to \d"),
        (lambda m: ls.sample_level_set(m["sum"], np.nan), "finite number"),
        (lambda m: ls.probability(m, lambda y: y["sum"]), "one boolean"),
        (lambda m: ls.probability(m, lambda y: y["lift"] > 0), "keys sum, product, mix"),
        (lambda m: ls.probability(m, 3), "must be a function"),
        (lambda m: ls.sobol_indices(m, level=90), "such as 0.9"),
        (lambda m: ls.sobol_indices(normal), "Surrogate or Runs"),
        (lambda m: ls.active_subspace(m.runs[0], gradients=np.ones((3, 48))), r"needs \(48, 3\)"),
        (lambda m: ls.bootstrap(m.runs[0], ls.active_subspace), "cannot be resampled"),
    ],
)
@pytest.mark.filterwarnings("ignore:The bootstrap treats")
def test_the_error_names_the_cause(model, mistake, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mistake(model)


@pytest.mark.parametrize(
    ("event", "truth"), [(lambda y: y <= 0, 0.5), (lambda y: y == 0, 0.5), (lambda y: y < 0, 0)]
)
def test_an_event_whose_edge_many_runs_share(event, truth):
    runs = ls.Inputs([(-1, 1)] * 2).sobol(64).evaluate(lambda X: X.sum(axis=1).clip(0))
    p = ls.probability(runs, event)
    assert p.interval[0] <= truth <= p.interval[1] and abs(p.estimate - truth) < 0.01


def test_thresholds_just_above_a_clipped_outputs_floor():
    def clipped(X):
        return (10 * X[:, :3].prod(axis=1) + X[:, 3:].sum(axis=1) - 5.5).clip(0)

    inputs = ls.Inputs([(0, 1)] * 10)
    model, many = ls.fit_surrogate(inputs.sobol(128).evaluate(clipped)), inputs.sobol(2**16)
    for threshold in (0.01, 0.1, 0.3, 1):
        p = ls.probability(model, lambda y, threshold=threshold: y > threshold)
        truth = np.mean(clipped(many.nodes) > threshold)
        assert p.interval[0] < truth < p.interval[1] and abs(p.estimate - truth) < 0.07


def ishigami(X):
    return np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2


@pytest.mark.parametrize("seed", range(3))
def test_the_indices_of_a_function_itself(seed):
    s = ls.sobol_indices(ishigami, ls.Inputs([(-np.pi, np.pi)] * 3), rng=seed)
    alone, other, both = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * np.pi**8 / 22500
    exact = np.array([[alone, other, 0], [alone + both, other, both]]) / (alone + other + both)
    assert_allclose([s.first_order, s.total_order], exact, atol=0.005)
    assert np.ptp(s.total_order_interval, axis=1).max() < 0.02


def steps(X):
    return np.tanh((X[:, 0] + X[:, 1]) / 4)


@pytest.mark.parametrize("form", ["function", "ridge fit", "saved ridge fit"])
def test_every_analysis_takes_every_model(form, tmp_path):
    model, inputs = steps, normal
    if form != "function":
        model, inputs = ls.fit_ridge(normal.sobol(64).evaluate(steps)), None
    if form == "saved ridge fit":
        ls.dump(model, tmp_path / "fit")
        model = ls.load(tmp_path / "fit")
    assert_allclose(ls.sobol_indices(model, inputs).first_order, [0.18, 0.78, 0], atol=0.03)
    p = ls.probability(model, lambda y: y > np.tanh(0.5), inputs)
    assert p.interval[0] < stats.norm(0, np.sqrt(5)).sf(2) < p.interval[1] < p.interval[0] + 0.02
    direction = ls.active_subspace(model, inputs).directions[:, 0]
    assert ls.subspace_distance(direction, [1, 1, 0]) < 1e-3
    assert_allclose(steps(ls.sample_level_set(model, 0.3, 20, inputs)), 0.3, atol=0.005)


def test_a_function_is_called_on_this_thread_and_may_spoil_its_argument():
    def careless(X):
        assert threading.current_thread() is threading.main_thread()
        outputs = several(X.copy())
        X[:] = 0
        return outputs

    s = ls.sobol_indices(careless, normal)
    assert s.outputs[:3] == ("sum", "product", "mix[0]")
    assert_allclose(s.total_order[:2], [[0.2, 0.8, 0], [1, 0.8, 0]], atol=0.01)
