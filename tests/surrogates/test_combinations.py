"""Every pair of the surrogate's features, against the function's own truth."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lsir_nb as ls

pytestmark = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
OF_BOTH = "categories", "constants", "weights", "logarithms", "floors", "failures", "aimed"
OF_SURROGATE = "gradients", "cheap", "curves"
QUICK = [("ridge", "categories", "aimed"), ("surrogate", "logarithms", "cheap")]
SAMPLED, AIMED, FLOOR, TIMES = 64, 16, 2.6, np.linspace(1, 2, 6)


class Study:
    """A function with some features, and a table of its runs."""

    def __init__(self, features):
        self.features = features
        self.names = ["a", "b", "c"] + self.when("categories", ["metal"], [])
        self.names += self.when("constants", ["g"], [])
        self.outputs = self.when("curves", [f"y[{i}]" for i in range(len(TIMES))], ["y"])

    def when(self, feature, value, otherwise):
        return value if feature in self.features else otherwise

    def points(self, size, seed):
        rule = ls.Inputs({"a": (0, 1), "b": (0, 1), "c": (1, 3)}).sobol(size, rng=seed)
        metals = np.random.default_rng(seed).permutation(np.resize(["tin", "zinc"], size))
        return pd.DataFrame(rule.table()).assign(metal=metals, g=9.81)[self.names]

    def f(self, x):
        y = np.exp(x.a + x.b / 2 + np.log(x.c) / 2).to_numpy()[:, None]
        if "categories" in self.features:
            y = y * np.where(x.metal == "tin", 1, 1.2)[:, None]
        y = y.clip(self.when("floors", FLOOR, 0))
        return y * self.when("curves", TIMES, 1)

    def fails(self, x):
        return self.when("failures", x.b > 0.8, np.zeros(len(x), bool))

    def gradients(self, x):
        G = np.zeros((len(x), len(self.outputs), len(self.names)))
        for name in "abc":
            above, below = (self.f(x.assign(**{name: x[name] + h})) for h in (1e-6, -1e-6))
            G[:, :, self.names.index(name)] = (above - below) / 2e-6
        G[:, :, 2] *= self.when("logarithms", x.c.to_numpy()[:, None], 1)
        return G

    def as_fitted(self, x):
        """Points, in the columns that the model takes."""
        if "logarithms" not in self.features:
            return x
        return x.assign(c=np.log(x.c)).rename(columns={"c": "log(c)"})

    def table(self):
        table = self.points(SAMPLED, 0).assign(aimed_run=0)
        if "aimed" in self.features:
            corner = self.points(AIMED, 1)
            table = pd.concat([table, corner.assign(a=0.9 + corner.a / 10, aimed_run=1)])
        table = table.reset_index(drop=True).assign(w=lambda x: self.when("weights", 0.2 + x.a, 1))
        table[self.outputs] = np.where(np.c_[self.fails(table)], np.nan, self.f(table))
        return table

    def read(self, table, path):
        table.to_csv(path, index=False)
        weights = "w" if "weights" in self.features and "w" in table else None
        runs = ls.read_runs(
            path, output=self.outputs, inputs=self.names, weights=weights, drop_failed=True
        )
        return self.when("logarithms", runs.log("c"), runs)

    def fit(self, kind, folder):
        table = self.table()
        runs, options = self.read(table, folder / "runs.csv"), {}
        if "gradients" in self.features:
            options["gradients"] = self.gradients(table.dropna())
        if "cheap" in self.features:
            cheap = self.points(128, 2)
            cheap[self.outputs] = 0.8 * self.f(cheap) + cheap[["b"]].to_numpy()
            options["low_fidelity"] = self.read(cheap, folder / "cheap.csv")
        return runs, ls.fit_ridge(runs) if kind == "ridge" else ls.fit_surrogate(runs, **options)


def cases():
    for kind, features in [("surrogate", OF_BOTH + OF_SURROGATE), ("ridge", OF_BOTH)]:
        for pair in combinations(features, 2):
            marks = [] if (kind, *pair) in QUICK else [pytest.mark.slow]
            yield pytest.param(kind, pair, marks=marks, id="-".join([kind, *pair]))


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "pair"), list(cases()))
def test_two_features_work_together(kind, pair, tmp_path):
    study = Study(pair)
    runs, model = study.fit(kind, tmp_path)

    fresh = study.points(256, 3)
    fresh = fresh[~study.fails(fresh)]
    points, truth = study.as_fitted(fresh), study.f(fresh)
    predicted = model.predict(points).reshape(truth.shape)
    assert np.sqrt(np.mean((predicted - truth) ** 2)) < 0.05 * truth.std(axis=0).mean()

    # Aimed runs and failed ones are no part of the distribution, and weights are.
    good = study.table().dropna()
    sample = good[good.aimed_run == 0]
    mean = np.average(study.f(sample), axis=0, weights=sample.w)
    assert_allclose(ls.propagate(model).mean, mean.squeeze(), rtol=0.02)

    table = pd.DataFrame(runs.table())
    assert_allclose(table[study.outputs], study.f(good))
    assert_array_equal(table.get("aimed_run", 0), good.aimed_run)

    ls.dump(model, tmp_path / "model")
    for again in (ls.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert_allclose(again.interval(points), model.interval(points), rtol=1e-9)
        assert_allclose(ls.propagate(again).mean, ls.propagate(model).mean, rtol=1e-9)
