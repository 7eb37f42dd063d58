"""Other libraries' tables, unusual distributions, and a machine that is not as it should be."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lsir_nb as ls

X = np.random.default_rng(0).standard_normal((200, 3))
COLUMNS = dict(zip("abc", X.T))
y = np.exp(X @ [1, 0.5, 0])
libraries = pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])


@libraries
def test_columns_are_matched_by_name(table):
    runs = ls.Runs(table(COLUMNS), table({"lift": y}))
    assert (runs.names, runs.outputs) == (("a", "b", "c"), ("lift",))
    other = table({"extra": y, **dict(reversed(COLUMNS.items()))})
    result, fit = ls.lsir(runs), ls.fit_ridge(runs, 1)
    assert_allclose(result.project(other), result.project(X), atol=1e-14)
    assert_allclose(fit.predict(other), fit.predict(X), rtol=1e-12)
    with pytest.raises(ValueError, match="no columns named c"):
        result.project(table({"a": y, "b": y, "d": y}))


@libraries
def test_gaps_and_words_are_refused_alike(table):
    with pytest.raises(ValueError, match="rows 1 "):
        ls.Runs(table(COLUMNS | {"n": [1, None, *range(198)]}), y)
    with pytest.raises(TypeError, match="'depth' holds numbers among text"):
        ls.Runs(table(COLUMNS | {"depth": [f"{i} mm" for i in range(200)]}), y)


@pytest.mark.parametrize(
    "labels",
    [
        lambda v: pd.Series(v, dtype="category"),
        lambda v: pl.Series(v, dtype=pl.Categorical),
        lambda v: pa.chunked_array([pa.array(v).dictionary_encode()]),
    ],
)
def test_categories_are_classes(labels):
    assert ls.lsir(ls.Runs(X, labels(np.where(y > 1, "up", "down").tolist()))).k == 2


@libraries
def test_a_model_may_return_a_table(table):
    runs = ls.Inputs([(0, 1)] * 2).sobol(16).evaluate(lambda P: table({"u": P[:, 0], "v": P[:, 1]}))
    assert_array_equal(runs["v"].y, runs.X[:, 1])


def test_a_series_from_the_model_is_read_by_name():
    def model(x):
        return pd.Series({"lift": x[0], "drag": x[1]}).sort_values()

    runs = ls.Inputs([(0, 1)] * 2).sobol(32).evaluate(model, vectorized=False)
    assert_array_equal(np.c_[runs["lift"].y, runs["drag"].y], runs.X)


@pytest.mark.parametrize(
    "marginal",
    [
        stats.vonmises(2),
        stats.vonmises(0.3, loc=10, scale=2),
        stats.poisson_binom([0.2, 0.5, 0.7]),
        stats.poisson_binom([0.1, 0.9], loc=3),
        stats.wrapcauchy(0.4),
    ],
)
def test_unusual_distributions(marginal):
    inputs, sample = ls.Inputs([marginal, (0, 1)]), marginal.ppf((np.arange(400) + 0.5) / 400)
    for rule in (inputs.gauss(6), inputs.sobol(256)):
        x = rule.nodes[:, 0]
        mean = rule.weights @ x
        assert_allclose(
            [mean, rule.weights @ (x - mean) ** 2], [sample.mean(), sample.var()], atol=0.06
        )
        assert ls.lsir(rule.attach(x + 9 * rule.nodes[:, 1])).eigenvalues[0] > 0.9


def test_a_latin_hypercube(tmp_path):
    inputs = ls.Inputs([(0, 2), stats.norm(), stats.gamma(2)])
    rule = inputs.latin_hypercube(50, rng=3)
    fractions = np.c_[rule.nodes[:, 0] / 2, stats.norm.cdf(rule.nodes[:, 1])]
    assert_allclose(fractions, stats.qmc.LatinHypercube(3, rng=3).random(50)[:, :2])
    runs = rule.evaluate(lambda P: P[:, 1], store=tmp_path / "runs")
    assert ls.select_dimension(runs).dimension == 1
    with pytest.raises(ValueError, match="different rule"):
        inputs.latin_hypercube(60, rng=3).evaluate(lambda P: P[:, 1], store=tmp_path / "runs")


def python(script, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again(tmp_path):
    script = "import lsir_nb.engine.kernels"
    assert python(script, NUMBA_CACHE_DIR=str(tmp_path)).returncode == 0
    files = [*tmp_path.rglob("*.nbi")]
    for path, content in zip(files, [b"", b"not an index"]):
        path.write_bytes(content)
    assert python(script, NUMBA_CACHE_DIR=str(tmp_path)).stderr == ""
    assert len(files) >= 2 and all(path.stat().st_size > 100 for path in files)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
@pytest.mark.parametrize("rule", ["sobol(10**9)", "gauss(1000)", "latin_hypercube(10**8)"])
def test_too_little_memory_is_said_before_any_run(rule):
    script = f"""
import resource, lsir_nb
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
lsir_nb.Inputs([(0, 1)] * 3).{rule}.evaluate(exit)
"""
    assert " GB of memory" in python(script).stderr
