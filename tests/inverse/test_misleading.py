"""Rows that are not independent, and tables that deserve a warning or do not."""

import numpy as np
import pandas as pd
import pytest
import table_study as study
from numpy.testing import assert_allclose
from scipy import stats

import lsir_nb as ls
from lsir_nb.data.runs import dataset_of

quiet = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def advice(method, X, y, **names):
    with pytest.warns(ls.LSIRWarning) as caught:
        method(ls.Runs(X, y, **names))
    return " ".join(str(each.message) for each in caught)


@pytest.mark.slow
@quiet
@pytest.mark.parametrize("name", study.GROUPED)
def test_groups_are_not_taken_for_directions(name):
    right = int(study.GROUPED[name][1] is not None)
    found = [ls.select_dimension(study.grouped_runs(name, s), rng=s).dimension for s in range(5)]
    assert found.count(right) >= 4


@quiet
@pytest.mark.parametrize("method", [ls.lsir, ls.lsave, ls.sir, ls.phd, ls.fit_ridge])
def test_copies_of_every_row_add_no_confidence(method, rng):
    X = rng.standard_normal((80, 3))
    y = X[:, 0] + X[:, 0] ** 2 + 0.5 * rng.standard_normal(80)
    copies = [ls.Runs(X.repeat(10, axis=0), y.repeat(10)), ls.Runs(X, y, np.full(80, 10))]

    def sizes(runs):
        low, high = ls.bootstrap(runs, method, resamples=60).directions
        return method(runs).error, (high - low)[1:, 0].mean()

    for runs in copies:
        assert_allclose(sizes(runs), sizes(ls.Runs(X, y)), rtol=0.1)


@quiet
def test_a_fit_is_not_tested_on_near_copies_of_its_runs(rng):
    """Each wing has its own random level, which the others cannot predict."""
    wings, angles = rng.random((14, 4)).repeat(12, axis=0), np.tile(np.linspace(0, 1, 12), 14)
    y = angles + rng.standard_normal(14).repeat(12)
    assert ls.fit_ridge(ls.Runs(np.c_[wings, angles], y)).error > 0.8


def test_independent_draws_of_switches_are_worth_their_number(rng):
    X = rng.integers(0, 2, (600, 3))
    runs = ls.Runs(X, X[:, 0] + rng.standard_normal(600))
    assert dataset_of(runs).design.effective_size() == 600


def test_groups_are_found_in_a_large_table(rng):
    X = study.saltelli(rng, 5000, 4).round(6)
    design = dataset_of(ls.Runs(np.delete(X, slice(2, None, 60), axis=0), np.arange(29_500))).design
    assert design.groups().max() + 1 == 5000


def significant(X, digits):
    return np.vectorize(lambda x: float(f"{x:.{digits}g}"))(X)


@pytest.mark.parametrize("method", [ls.lsir, ls.save, ls.fit_ridge])
@pytest.mark.parametrize(
    ("written", "relation"),
    [
        (lambda X: X.round(4), "a + b + c + d = 1"),
        (lambda X: (100 * X).round(), "a + b + c + d = 100"),
        (lambda X: significant(X, 3), "a + b + c + d = 1"),
        (lambda X: np.c_[X[:, :3], 1000 * X[:, 1] + 273].round(3), "b - 0.001 d = -0.273"),
    ],
)
def test_a_relation_hidden_by_rounding_is_named(method, written, relation, rng):
    X = rng.dirichlet(np.ones(4), 300)
    y = 2 * X[:, 0] - X[:, 1] + 0.05 * rng.standard_normal(300)
    assert relation in advice(method, written(X), y, names=list("abcd"))


@pytest.mark.parametrize(
    ("code", "offset", "scale", "share"),
    [(-9999, 0, 1, 0.1), (1e30, 0, 1, 0.004), (0, 300, 20, 0.2), (-1, 0, 10, 0.05)],
)
@pytest.mark.parametrize("size", [400, 50_000])
def test_a_failure_code_is_named_with_its_rows(code, offset, scale, share, size, rng):
    X = rng.random((size, 4))
    failed = X[:, 3] >= np.quantile(X[:, 3], 1 - share)
    y = np.where(failed, code, offset + scale * (X[:, 0] + 0.3 * X[:, 1]))
    first, second = np.flatnonzero(failed)[:2]
    assert f"is {code:g} in rows {first}, {second}" in advice(ls.lsir, X, y)


def test_codes_are_seen_on_a_rule_and_among_the_inputs(rng):
    rule = ls.Inputs([(0, 1)] * 3).sobol(2**15)
    y = rule.nodes[:, 0].copy()
    y[777] = -999
    with pytest.warns(ls.LSIRWarning, match="-999 in row 777 "):
        ls.lsir(rule.attach(y))
    X = rng.random((200, 3))
    X[[5, 9], 1] = -9999
    assert "x2 is -9999 in rows 5, 9" in advice(ls.lsir, X, X[:, 0])


@pytest.mark.parametrize("optimiser", ["Nelder-Mead", "CG", "L-BFGS-B", "Powell", "COBYLA"])
def test_an_optimisers_history_is_no_sample(optimiser):
    assert "not a sample of the inputs" in advice(ls.lsir, *study.history(optimiser, seed=10))


def test_clean_tables_raise_no_doubt():
    assert not any(
        any(study.doubts_of(*study.clean_table(seed)).values()) for seed in range(1000, 1050)
    )  # the tuning seeds


@pytest.mark.parametrize("nodes", [(6, 6, 6), (30, 30), (3,) * 6, (25, 25, 25)])
def test_grid_order_is_not_drift(nodes):
    rule = ls.Inputs([stats.norm()] * len(nodes)).gauss(nodes)
    X = rule.nodes
    for y in (np.exp(2 * X[:, 0]), X.sum(axis=1)):
        assert not any(study.doubts_of(X, y).values())


def test_the_public_data_raise_no_doubt(public_data):
    airfoil = pd.read_csv(public_data / "naca0012.txt")
    tables = [(airfoil.filter(regex="^x"), airfoil[name]) for name in ("Lift", "Drag")]
    for name in ("athletes", "banknote"):
        table = np.loadtxt(public_data / f"{name}.csv", delimiter=",", skiprows=1)
        tables.append((table[:, :-1], table[:, -1]))
    assert not any(any(study.doubts_of(*table).values()) for table in tables)


@pytest.mark.parametrize(
    ("method", "f", "words"),
    [
        (ls.lsave, lambda x: x[0] ** 2 + x[1] ** 2, "1 and 2 .* only the plane"),
        (ls.phd, lambda x: x[0] * x[1], "1 and 2 .* only the plane"),
        (ls.lsave, lambda x: (x[:3] ** 2).sum(axis=0), "1 to 3 .* only the subspace"),
    ],
)
def test_equal_eigenvalues_determine_only_their_subspace(method, f, words):
    inputs = ls.Inputs([stats.norm()] * 4)
    for rule in (inputs.monte_carlo(2000), inputs.sobol(4096)):
        with pytest.warns(ls.LSIRWarning, match=words):
            method(rule.evaluate(lambda X: f(X.T)))
    assert ls.lsave(rule.evaluate(lambda X: X[:, 0] ** 2 + X[:, 1] ** 2 / 4)).eigenvalues[1] > 0.01
