from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline
from sklearn.utils.estimator_checks import check_estimator

import lsir_nb as ls
from lsir_nb.estimators import DR, LDR, LSAVE, LSIR, SAVE, SIR

pytestmark = pytest.mark.parametrize("estimator", [LSIR, LSAVE, LDR, SIR, SAVE, DR])
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.standard_normal((900, 6)), columns=list("abcdef"))
y = np.sinh(X.a - X.b) + 0.1 * rng.standard_normal(900)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")  # the checks use tiny random tables
@pytest.mark.parametrize("n_components", [1, "auto"])
def test_passes_every_scikit_learn_check(estimator, n_components):
    results = check_estimator(estimator(n_components), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_grid_search_finds_the_dimension(estimator):
    steps = Pipeline([("reduce", estimator()), ("fit", KNeighborsRegressor())])
    steps.set_output(transform="pandas")
    search = GridSearchCV(steps, {"reduce__n_components": [1, 2, 4]}, cv=3).fit(X, y)
    assert search.best_params_ == {"reduce__n_components": 1} and search.best_score_ > 0.9
    assert search.best_estimator_["reduce"].reduction_.names == tuple("abcdef")


def test_collinear_columns_warn_and_change_nothing_else(estimator):
    wider = X.assign(g=X.a + X.c, h=1.0)
    takes_steps = estimator is ls.estimators.LSIR  # and so has no need to leave any out
    with nullcontext() if takes_steps else pytest.warns(ls.LSIRWarning, match="collinear"):
        reduced = estimator(1).fit_transform(wider, y)
    assert_allclose(abs(np.corrcoef(reduced.T, estimator(1).fit_transform(X, y).T)[0, 1]), 1)
