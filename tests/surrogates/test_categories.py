"""Categories, from the design to the answer."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import lsir_nb as ls

quiet = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
METALS = ["steel", "brass", "tin"]
inputs = ls.Inputs({"a": (-1, 1), "metal": ls.Categorical(METALS), "b": (-1, 1), "c": (-1, 1)})
DIRECTION = [2, 0, 1, 0]


def reversing(x):
    """The three levels' effects along one direction sum to zero."""
    metal, t = np.asarray(x["metal"]), x["a"] + x["b"] / 2
    return np.select([metal == "steel", metal == "brass"], [t, -1.5 * t], t / 2 + 1)


@pytest.fixture(scope="module")
def runs():
    return inputs.monte_carlo(150).evaluate(reversing, named=True)


@pytest.fixture(scope="module")
def model():
    return ls.fit_surrogate(inputs.sobol(32).evaluate(reversing, named=True))


@pytest.mark.parametrize("rule", ["sobol", "monte_carlo", "latin_hypercube"])
@pytest.mark.parametrize("p", [None, [0.5, 0.3, 0.2]])
def test_every_sampling_rule_balances_the_levels(rule, p):
    mixed = ls.Inputs([(0, 1), ls.Categorical(METALS, p), ls.Categorical(METALS)])
    X = getattr(mixed, rule)(120).nodes
    expected = 120 * np.array(p or [1 / 3] * 3)
    assert_allclose(np.bincount(X[:, 1].astype(int)), expected, atol=2 * (rule == "sobol"))
    assert abs(np.corrcoef(X.T)[1, 2]) < 0.25


def test_balanced_random_points_are_the_same_however_they_are_reached():
    whole = inputs.monte_carlo(100).nodes
    assert_array_equal(inputs.monte_carlo(41).nodes, whole[:41])
    assert_array_equal(inputs.monte_carlo(100).computed_points(17, 59), whole[17:59])


@pytest.mark.parametrize(("rule", "size"), [("gauss", 2), ("clenshaw_curtis", 1)])
def test_a_grid_has_every_level(rule, size):
    grid = getattr(inputs, rule)(size)
    assert_allclose(np.bincount(grid.nodes[:, 1].astype(int), grid.weights), 1 / 3)


@pytest.mark.parametrize("place", [{}, {"vectorized": False}, {"batch_size": 3}])
def test_a_model_gets_its_inputs_by_name(place, tmp_path):
    rule = inputs.sobol(12)
    with ThreadPoolExecutor(2) as pool:
        found = rule.evaluate(reversing, named=True, executor=pool, store=tmp_path / "s", **place)
    assert_allclose(found.y, reversing(rule.table()))
    assert ls.load(tmp_path / "s").levels == rule.levels == {"metal": tuple(METALS)}
    assert list(found.table()) == ["a", "metal", "b", "c", "y"]


@pytest.mark.slow
def test_workers_get_labels():
    found = inputs.sobol(6).evaluate(lambda x: len(x["metal"]), False, named=True, workers=2)
    assert found.y.tolist() == [len(metal) for metal in found.table()["metal"]]


def test_a_store_refuses_other_labels(tmp_path):
    def rule(labels):
        return ls.Inputs([(0, 1), ls.Categorical(labels)]).sobol(8)

    rule(METALS).evaluate(lambda X: X[:, 0], store=tmp_path / "s")
    with pytest.raises(ValueError, match="different rule: it has levels"):
        rule(METALS[::-1]).evaluate(lambda X: X[:, 0], store=tmp_path / "s")


@quiet
def test_failed_runs_keep_their_labels(tmp_path):
    def fragile(x):
        return np.where((x["metal"] == "tin") & (x["a"] > 0), np.nan, reversing(x))

    with pytest.raises(ls.EvaluationError, match="metal=tin") as caught:
        inputs.sobol(32).evaluate(fragile, named=True, store=tmp_path / "s")
    assert caught.value.drop().levels == ls.load(tmp_path / "s").levels == inputs.levels
    assert caught.value.retry(reversing).size == 32


@pytest.mark.parametrize("form", [dict, pd.DataFrame, pl.DataFrame, "category", "array"])
def test_a_column_of_text_is_a_category(form):
    table = {"t": [1.0, 2, 3, 4, 5, 6], "metal": ["tin", "Steel", "steel ", "tin", "Steel", "tin"]}
    if form == "category":
        X = pd.DataFrame(table).astype({"metal": "category"})
    else:
        X = list(zip(*table.values())) if form == "array" else form(table)
    found = ls.Runs(X, np.arange(6) ** 2, names=["t", "metal"])
    assert found.levels == {"metal": ("Steel", "tin")}
    assert_array_equal(found.X.T, [table["t"], [1, 0, 0, 1, 0, 1]])


def test_numbers_are_a_category_only_if_they_are_named():
    table = pd.DataFrame({"t": np.arange(8.0), "mesh": [40, 10] * 4}).astype({"mesh": "category"})
    with pytest.warns(ls.LSIRWarning, match="pass categories='mesh'"):
        assert ls.Runs(table, table.t**2).levels == {}
    assert ls.Runs(table.astype(str), table.t**2).levels == {}
    assert ls.Runs(table, table.t**2, categories="mesh").levels == {"mesh": (10, 40)}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ls.Categorical("steel"), "must be a list"),
        (lambda: ls.Categorical(["a", "a"]), "more than once"),
        (lambda: ls.Categorical(["a", None]), "text or numbers"),
        (lambda: ls.Categorical(["a", "b"], [1, 0]), "2 positive numbers"),
        (lambda: ls.Inputs({"metal": METALS}), r"ls.Categorical\(\['steel'"),
        (lambda: ls.Runs({"id": list("abcdefgh")}, range(8)), "identifier"),
        (lambda: ls.Runs({"m": ["a", None, "b", "a"]}, range(4)), "no level in rows 1"),
        (lambda: ls.Runs({"t": [*map(str, range(30)), "oops"]}, range(31)), "such as 'oops'"),
        (lambda: ls.Runs({"t": range(4)}, range(4), categories=["u"]), "names 'u'"),
        (lambda: ls.lsir(ls.Runs({"m": list("abab")}, range(4))), "no direction to find"),
    ],
)
def test_the_error_names_the_cause(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()


def test_a_surrogate_takes_labels_or_positions(model):
    table = inputs.monte_carlo(50, rng=1).table()
    assert_allclose(model.predict(table), reversing(table), atol=1e-6)
    assert_array_equal(model.predict(inputs.monte_carlo(50, rng=1).nodes), model.predict(table))
    assert_allclose(model.predict([0.5, " BRASS", 0, 0]), -0.75, atol=1e-6)
    assert_allclose(model.gradient([0.5, 1, 0, 0]), [-1.5, 0, -0.75, 0], atol=1e-6)
    with pytest.raises(ValueError, match="no level 'bronze'"):
        model.predict({"a": 0, "b": 0, "c": 0, "metal": "bronze"})
    with pytest.raises(ValueError, match="position of its level, from 0 to 2, and not 0.5"):
        model.predict([0, 0.5, 0, 0])


def test_the_fit_depends_on_neither_the_order_nor_the_names_of_the_levels():
    table, new = (pd.DataFrame(inputs.monte_carlo(n, rng=n).table()) for n in (30, 9))
    y, others = (
        np.exp(reversing(table)) + np.sin(5 * table.c) / 3,
        dict(zip(METALS, ["a", "c", "b"])),
    )
    one = ls.fit_surrogate(ls.Runs(table, y))
    other = ls.fit_surrogate(ls.Runs(table.assign(metal=table.metal.map(others)), y))
    renamed = new.assign(metal=new.metal.map(others))
    assert one.error > 0.01
    assert_array_equal(one.interval(new), other.interval(renamed))


def test_a_level_that_no_run_had_gets_a_warning_and_a_wide_interval():
    with pytest.raises(ls.EvaluationError) as caught:
        inputs.sobol(40).evaluate(lambda X: np.where(X[:, 1] == 1, np.nan, X[:, 0] + X[:, 1]))
    with pytest.warns(ls.LSIRWarning):
        model = ls.fit_surrogate(caught.value.drop())
    with (
        pytest.warns(ls.LSIRWarning, match="level of metal that no run had"),
        pytest.warns(ls.LSIRWarning, match="failed mostly with metal = brass"),
    ):
        low, high = model.interval([0, "brass", 0, 0])
    assert high - low > 2 * model.runs.y.std()


def test_a_category_is_one_input_in_the_indices(model):
    slopes = (1 + 1.5**2 + 0.5**2) / 3
    parts = np.array([slopes / 3, slopes / 12, 2 / 9])  # a and b with the metal, and the metal
    total = np.array([parts[0], parts.sum(), parts[1], 0]) / parts.sum()
    assert_allclose(ls.sobol_indices(model).total_order, total, atol=0.005)


def test_other_inputs_may_list_the_levels_in_another_order(model):
    box = dict.fromkeys("abc", (-1, 1))
    mostly_tin = ls.Inputs(box | {"metal": ls.Categorical(["Tin", "steel"], [0.9, 0.1])})
    p = ls.probability(model, lambda y: y > 1, mostly_tin)
    assert_allclose(p.estimate, 0.9 / 2 + 0.1 / 16, atol=0.002)
    with pytest.raises(ValueError, match="no level 'gold'"):
        ls.sobol_indices(model, ls.Inputs(box | {"metal": ls.Categorical(["gold", "tin"])}))
    with pytest.raises(ValueError, match="metal is a category in the runs and a number in"):
        ls.sobol_indices(model, ls.Inputs(box | {"metal": (0, 2)}))


@pytest.mark.parametrize(
    "method", [ls.lsir, ls.sir, ls.lsave, ls.save, ls.ldr, ls.dr, ls.active_subspace]
)
@quiet
def test_a_level_that_reverses_an_effect_does_not_cancel_it(runs, method):
    r = method(runs)
    assert r.directions[1, 0] == 0 and r.names == inputs.names
    assert ls.subspace_distance(r.directions[:, 0], DIRECTION) < 0.1
    assert_allclose(r.project(runs.table()), r.project(runs.X))


def test_the_matrix_is_the_mean_of_the_levels_own():
    grid = inputs.gauss(7).evaluate(lambda X: np.exp(X[:, 0] + (X[:, 1] - 1) * X[:, 2]))
    box = ls.Inputs([(-1, 1)] * 3).gauss(7)
    each = [box.evaluate(lambda X, s=s: np.exp(X[:, 0] + s * X[:, 1])) for s in (-1, 0, 1)]
    expected = np.mean([ls.sir(part, 6).matrix for part in each], axis=0)
    assert_allclose(ls.sir(grid, 6).matrix[np.ix_([0, 2, 3], [0, 2, 3])], expected, atol=1e-12)


def test_levels_with_ranges_of_their_own():
    rng = np.random.default_rng(0)
    X, is_wide = rng.standard_normal((400, 3)), np.arange(400) % 2 == 0
    X[is_wide] = X[is_wide] @ [[3, 1, 0], [0, 1, 0], [0, 1, 0.5]] + 5
    table = {"kind": np.where(is_wide, "wide", "narrow"), **dict(zip("abc", X.T))}
    r = ls.lsir(ls.Runs(table, np.where(is_wide, 1, -1) * (X @ [1, 2, 0])))
    assert ls.subspace_distance(r.directions[:, 0], [0, 1, 2, 0]) < 0.03


def test_the_dimension_and_the_bootstrap_are_within_the_levels(runs):
    table, noises = (
        {n: runs.table()[n] for n in runs.names},
        np.random.default_rng(0).normal(size=(5, 150)),
    )
    *others, noisy = (ls.Runs(table, runs.y + noise / 5) for noise in noises)
    counts = [ls.select_dimension(each, permutations=39).dimension for each in (*others, noisy)]
    assert np.median(counts) == min(counts) == 1
    low, high = ls.bootstrap(noisy, resamples=40).directions
    truth = DIRECTION / np.linalg.norm(DIRECTION)
    assert (low[:, 0] <= truth).all() and (truth <= high[:, 0]).all()
    assert (high - low)[:, 0].max() < 0.3
    with pytest.raises(ValueError, match="cannot be resampled"):
        ls.bootstrap(noisy, ls.fit_ridge)


@quiet
def test_several_outputs_emulation_and_gradients(runs):
    both = inputs.monte_carlo(150).attach({"up": runs.y, "down": -(runs.y**3)})
    G = np.outer(np.take([1, -1.5, 0.5], runs.X[:, 1].astype(int)), [1, 0.5, 0])
    for r in (
        ls.bootstrap(both, ls.joint, resamples=10).reduction,
        ls.lsir(ls.emulate(inputs.sobol(32).evaluate(reversing, named=True))),
        ls.active_subspace(runs, gradients=G),
    ):
        assert ls.subspace_distance(r.directions[:, 0], DIRECTION) < 0.05


def test_a_ridge_fit_predicts_with_the_level():
    fit = ls.fit_ridge(inputs.sobol(48).evaluate(reversing, named=True))
    table = inputs.monte_carlo(20).table()
    assert fit.dimension == 1 and ls.subspace_distance(fit.directions, DIRECTION) < 1e-4
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(table), reversing(table), atol=1e-4)
    assert ls.sobol_indices(fit).total_order[1] > 0.99
    assert [text.get_text() for text in fit.plot().axes[2].get_legend().get_texts()] == METALS
    plt.close("all")


def test_the_summary_plot_has_a_colour_for_each_level(runs):
    ax = ls.plots.summary(ls.lsir(runs))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == METALS
    assert [len(dots.get_offsets()) for dots in ax.collections] == [50] * 3
    plt.close("all")


def test_everything_with_levels_is_saved_whole(runs, model, tmp_path):
    table = ls.Runs({n: runs.table()[n] for n in runs.names}, runs.y)
    for thing in (runs, table, inputs.gauss(2).evaluate(reversing, named=True)):
        ls.dump(thing, tmp_path / "d")
        assert_array_equal(ls.load(tmp_path / "d").table()["metal"], thing.table()["metal"])
    ls.dump(model, tmp_path / "d")
    assert_array_equal(ls.load(tmp_path / "d").interval(runs.table()), model.interval(runs.X))
    ls.dump(r := ls.lsir(runs), tmp_path / "d")
    assert_array_equal(ls.load(tmp_path / "d").project(runs.table()), r.project(runs.X))


def test_concatenate_matches_levels_by_label(runs):
    table = {"metal": ["Tin", "gold"] * 3} | {name: np.arange(6.0) ** 2 / 30 for name in "abc"}
    both = ls.concatenate([runs, ls.Runs(table, np.arange(6))])
    assert both.levels == {"metal": (*METALS, "gold")}
    assert both.table()["metal"][-2:].tolist() == ["tin", "gold"]


@pytest.mark.parametrize("name", ["LSIR", "SIR", "RidgeFunctionRegressor", "SurrogateRegressor"])
@pytest.mark.parametrize("coded", [False, True])
@quiet
def test_the_estimators_take_categories(name, coded):
    table = pd.DataFrame(inputs.monte_carlo(60).table())
    y, estimator = reversing(table), getattr(ls.estimators, name)()
    if coded:
        table = table.assign(metal=table.metal.map(dict(zip(METALS, [30, 10, 20])))).to_numpy(float)
        estimator.set_params(categories=["x2"])
    fitted = pickle.loads(pickle.dumps(clone(estimator).fit(table, y)))
    if hasattr(fitted, "predict"):
        assert fitted.score(table[:9], y[:9]) > 0.999
    else:
        assert ls.subspace_distance(fitted.components_[0], DIRECTION) < 0.15
        assert fitted.transform(table[:1]).shape == (1, fitted.n_components_)


def test_labels_that_differ_by_a_stray_mark_get_a_warning():
    table = {"x": np.arange(8.0), "metal": ["steel", "steel.", "A+", "A-"] * 2}
    with pytest.warns(ls.LSIRWarning, match="'steel.' and 'steel'") as caught:
        assert len(ls.Runs(table, np.arange(8.0)).levels["metal"]) == 4
    assert len(caught) == 1
