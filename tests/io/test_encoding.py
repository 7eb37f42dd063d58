"""Dumps and pickles hold fields by name, so that the classes behind them may change."""

import copy
import pickle
import pickletools
from dataclasses import field, fields, make_dataclass, replace

import cloudpickle
import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import lsir_nb as ls
from lsir_nb.surrogates.models import SAVED_CLASSES
from lsir_nb.surrogates.wrappers.components import Components

pytestmark = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
inputs = ls.Inputs({"a": (0, 1), "b": stats.loguniform(1, 9)})
X = inputs.monte_carlo(8).nodes


def lift(X):
    return np.exp(X[:, 0]) * np.sin(X[:, 1] / 3)


@pytest.fixture(scope="module")
def model():
    return ls.fit_surrogate(inputs.sobol(16).evaluate(lift))


def components_with(new_fields):
    """The class as a later release might have it."""
    methods = {k: v for k, v in vars(Components).items() if k == "__call__" or k[:2] != "__"}
    return make_dataclass("Components", new_fields, namespace=methods, frozen=True)


def test_an_older_file_loads_after_fields_are_reordered_and_added(model, tmp_path, monkeypatch):
    ls.dump(model, tmp_path / "old")
    pickled = pickle.dumps(model)
    backwards = [(each.name, each.type) for each in fields(Components)][::-1]
    later = components_with([*backwards, ("gain", float, field(default=2.0))])
    monkeypatch.setitem(SAVED_CLASSES, "Components", later)
    # The classes that hold one still declare the old class.
    monkeypatch.setattr("lsir_nb.io.encoding._has_type", lambda value, declared: True)
    for loaded in (ls.load(tmp_path / "old"), pickle.loads(pickled)):
        assert type(loaded._fitted.model) is later and loaded._fitted.model.gain == 2
        assert_array_equal(loaded.interval(X), model.interval(X))

    ls.dump(loaded, tmp_path / "new")
    monkeypatch.undo()
    with pytest.raises(ValueError, match="later release gave its Components the field 'gain'"):
        ls.load(tmp_path / "new")


def test_dump_refuses_what_load_could_not_read(model, tmp_path):
    class Constant:
        def __call__(self, Z):
            return np.zeros(len(Z))

    (path := tmp_path / "model").write_text("the old file")
    components = replace(model._fitted.model, model=Constant())
    foreign = replace(model, _fitted=replace(model._fitted, model=components))
    with pytest.raises(ValueError, match="was not written: The model of a Components"):
        ls.dump(foreign, path)
    assert path.read_text() == "the old file" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("fit", [ls.fit_surrogate, ls.fit_ridge])
def test_a_pickled_model_names_one_function_of_ours(fit):
    saved = pickle.dumps(fit(inputs.sobol(16).evaluate(lift)), protocol=2)
    named = {name for code, name, _ in pickletools.genops(saved) if code.name == "GLOBAL"}
    assert {name for name in named if "lsir_nb" in name} == {"lsir_nb.io.encoding unpickle"}


class Triangle(stats.rv_continuous):
    def _cdf(self, x):
        return x**2

    def _ppf(self, u):
        return np.sqrt(u)


class Diagonal(ls.Rule):
    names, size = ("a", "b"), 12

    def points(self, start, stop):
        return inputs.monte_carlo(12).nodes[start:stop]


nameless = ls.Inputs({"a": Triangle(a=0, b=1)(), "b": stats.Uniform(a=1, b=9)})
RULES = {
    "named": inputs.sobol(12),
    "nameless": nameless.sobol(12),
    "nameless grid": nameless.gauss(4),
    "own rule": Diagonal(),
}


@pytest.mark.parametrize("name", RULES)
def test_a_pickle_loses_nothing(name, tmp_path):
    model = ls.fit_surrogate(RULES[name].evaluate(lift))
    joblib.dump(model, tmp_path / "model")
    copies = [pickle.loads(module.dumps(model)) for module in (pickle, cloudpickle)]
    for again in (*copies, copy.deepcopy(model), joblib.load(tmp_path / "model")):
        assert type(again.runs._design) is type(RULES[name]) and repr(again) == repr(model)
        assert_array_equal(again.interval(X), model.interval(X))
        if model.inputs:
            assert_array_equal(again.inputs.gauss(3).nodes, model.inputs.gauss(3).nodes)


def test_a_ridge_fit_pickles_though_its_distribution_would_not():
    class Local(Triangle):
        pass

    fit = ls.fit_ridge(ls.Inputs([Local(a=0, b=1)(), (1, 9)]).sobol(16).evaluate(lift))
    assert_array_equal(pickle.loads(pickle.dumps(fit)).predict(X), fit.predict(X))
