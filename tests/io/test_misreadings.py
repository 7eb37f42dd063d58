"""Files and objects that could pass for something else, each written by its real library."""

import io
import json
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import lsir_nb as ls
from lsir_nb.evaluation import relay
from lsir_nb.io.parameter_files import read_parameters

rng = np.random.default_rng(0)
X = rng.random((60, 2))
Y = np.column_stack([X @ [1, 2], np.exp(X[:, 0] - X[:, 1])])
TABLE = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": Y[:, 0]})
SQUARE = ls.Inputs({"a": (0, 1), "b": (0, 1)})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "responses, output",
    [
        ([f"response_fn_{k}" for k in range(1, 16)], "response_fn_12"),
        (["obj_fn", "nln_ineq_con_1", "nln_ineq_con_2"], "nln_ineq_con_1"),
        (["mass", "stress", "sag"], "mass"),
    ],
)
def test_dakotas_responses_are_outputs(responses, output):
    table = pd.DataFrame(
        {"%eval_id": range(1, 61), "interface": "NO_ID", "x1": X[:, 0], "x2": X[:, 1]}
    )
    table[responses] = Y @ rng.random((2, len(responses)))
    Path("dakota.dat").write_text(table.to_string(index=False))
    assert ls.read_runs("dakota.dat", output=output).names == ("x1", "x2")


@pytest.mark.parametrize(
    "others, output, inputs",
    [
        (["Y_1", "Y_3"], "Y_2", ()),
        (["response 2"], "response 1", ()),
        (["T_in"], "T_out", ("T_in",)),
        (["y1"], "yield", ("y1",)),
    ],
)
def test_siblings_of_the_output(others, output, inputs):
    table = TABLE.drop(columns="y").assign(**{name: rng.random(60) for name in others})
    table.assign(**{output: Y[:, 0]}).to_csv("runs.csv", index=False)
    assert ls.read_runs("runs.csv", output=output).names == ("a", "b", *inputs)


@pytest.mark.parametrize("name", ["run", "case", "id", None])
def test_a_counter_with_gaps(name):
    counter = np.delete(np.arange(1, 63), [7, 30])
    TABLE.set_axis(pd.Index(counter, name=name)).to_csv("runs.csv")
    assert_array_equal(ls.read_runs("runs.csv", output=4).X, X)


def test_a_column_that_follows_from_the_inputs_is_named_first(shell):
    table = pd.DataFrame(rng.random((80, 3)), columns=list("abc"))
    table.insert(1, "m", table.eval("a * b + c**2"))
    table.assign(y=np.exp(table.m)).to_csv("runs.csv", index=False)
    assert shell("analyze runs.csv --output y")[0].startswith("m looks like an output")


@pytest.mark.parametrize("name", ["output_names", "Y_names", "responses"])
def test_names_go_to_their_own_matrix(name):
    np.savez("runs.npz", X=X, Y=Y, **{name: ["lift", "drag"]})
    runs = ls.read_runs("runs.npz", output="drag")
    assert_array_equal(np.c_[runs.X, runs.y], np.c_[X, Y[:, 1]])


def test_names_on_a_netcdf_dimension():
    arrays = {"X": (("run", "i"), X), "Y": (("run", "name"), Y), "name": ["lift", "drag"]}
    xr.Dataset(arrays).to_netcdf("runs.nc")
    runs = ls.read_runs("runs.nc", output="drag")
    assert_array_equal(np.c_[runs.X, runs.y], np.c_[X, Y[:, 1]])


def test_names_that_fit_either_matrix():
    np.savez("runs.npz", X=X, Y=Y, names=["lift", "drag"])
    with pytest.raises(ValueError, match="names could name the columns of X or of Y.*output='Y1'"):
        ls.read_runs("runs.npz", output="drag")
    assert_array_equal(ls.read_runs("runs.npz", output="Y2").X, X)


def test_nulls_in_an_arrow_dictionary():
    labels = ["p", "q", "r"] * 20
    whole, holed = (pa.array(x).dictionary_encode() for x in (labels, [None, *labels[1:]]))
    with pytest.raises(ValueError, match="k has no level in rows 0"):
        ls.Runs(pa.table({"a": X[:, 0], "k": holed}), Y[:, 0])
    model = ls.fit_surrogate(ls.Runs(pa.table({"a": X[:, 0], "k": whole}), X[:, 0] ** 2))
    with pytest.raises(ValueError, match="k has no level in rows 0"):
        model.predict(pa.table({"a": X[:, 0], "k": holed}))


GRADES = ["304", "316", "410"] * 20


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"a": X[:, 0], "k": pd.Categorical(GRADES)}),
        pl.DataFrame({"a": X[:, 0], "k": pl.Series(GRADES, dtype=pl.Enum(GRADES[:3]))}),
    ],
)
def test_declared_labels_that_look_like_numbers(table):
    with pytest.warns(ls.LSIRWarning, match="categories='k'"):
        assert ls.Runs(table, Y[:, 0]).X[1, 1] == 316
    assert len(ls.Runs(table, Y[:, 0], categories="k").levels["k"]) == 3


@pytest.mark.parametrize("name", ["runs.h5", "runs.parquet"])
def test_such_labels_in_a_file(name):
    TABLE.assign(k=pd.Categorical(GRADES)).to_parquet("runs.parquet")
    with h5py.File("runs.h5", "w") as file:
        file.update(TABLE.to_dict("list"))
        kind = h5py.enum_dtype({"steel": 0, "brass": 1, "tin": 2}, basetype="i1")
        file.create_dataset("k", data=np.arange(60) % 3, dtype=kind)
    with pytest.warns(ls.LSIRWarning, match="categories='k'"):
        ls.read_runs(name, output="y", inputs="a,b,k*")
    assert "k" in ls.read_runs(name, output="y", inputs="a,b", categories="k").levels


def test_labels_with_underscores():
    table = TABLE.assign(k=["1_1", "1_2", "2_1"] * 20)
    table.to_json("runs.json", orient="records")
    table.to_csv("runs.csv", index=False)
    found = [ls.read_runs(name, output="y", inputs="a,b,k") for name in ("runs.json", "runs.csv")]
    for runs in *found, ls.Runs(table.drop(columns="y"), table.y):
        assert runs.levels == {"k": ("1_1", "1_2", "2_1")}


def partly_written(**options):
    with h5py.File("runs.h5", "w") as file:
        file["X"] = X
        file.create_dataset("y", (60,), float, **options)[:45] = Y[:45, 0]


@pytest.mark.parametrize("options", [{"chunks": (15,)}, {"fillvalue": -1e9}])
def test_unwritten_rows_are_missing(options):
    partly_written(**options)
    with pytest.raises(ValueError, match="missing in 15 of 60"):
        ls.read_runs("runs.h5", output="y")


def test_a_tail_of_the_default_fill():
    partly_written()
    with pytest.warns(ls.LSIRWarning) as caught:
        ls.read_runs("runs.h5", output="y")
    assert "The last 15 values of 'y' are 0" in str(caught[0].message)
    with pytest.warns(ls.LSIRWarning, match="Dropped 15"):
        assert ls.read_runs("runs.h5", output="y", missing=0, drop_failed=True).size == 45


@pytest.mark.parametrize("rare, common", [("tin", "steel"), (0, 1)])
def test_probabilities_are_matched_by_label(rare, common):
    k = pd.Series([rare] + [common] * 9)
    assert ls.Categorical(k.unique(), k.value_counts(normalize=True)).probabilities == (0.1, 0.9)
    with pytest.raises(ValueError, match="probabilities are for"):
        ls.Categorical(["p", "q"], k.value_counts(normalize=True))


@pytest.mark.parametrize(
    "names", [["failure", "error", "Na"], ["K", "k", "K"], ["alpha", "beta", "beta"]]
)
def test_salibs_groups(names):
    Path("p.txt").write_text("".join(f"x{j} 0 1 {name}\n" for j, name in enumerate(names)))
    read_parameters("p.txt", groups=(groups := {}))
    assert groups == {name: [f"x{j}" for j in range(3) if names[j] == name] for name in names}


@pytest.mark.parametrize("row", ["Total,1,6", "total,1,6", "Grand Total,1,6"])
def test_a_row_of_totals(row):
    Path("p.csv").write_text(f"name,lower,upper\na,0,1\nb,1,5\n{row}\n")
    with pytest.warns(ls.LSIRWarning, match="Left out .* on line 4, which is a row of totals"):
        assert list(read_parameters("p.csv")) == ["a", "b"]


def test_levels_that_begin_with_a_sign(shell):
    Path("p.csv").write_text(
        "name,lower,upper,levels\na,0,1,\nT,,,-10C|20C\ns,,,-|+\nf,,,=A1|-B2\n"
    )
    out, _ = shell("design p.csv --rule sobol --size 16 -o d.csv")
    design = pd.read_csv("d.csv")
    assert (set(design["T"]), set(design.s)) == ({"-10C", "20C"}, {"-", "+"})
    assert set(design.f) == {"'=A1", "'-B2"} and "'=A1', '-B2' with an apostrophe" in out
    design.assign(y=design.a + (design.s == "+")).to_csv("runs.csv", index=False)
    assert sorted(shell.json("runs.csv --output y --params p.csv")["levels"]["s"]) == ["+", "-"]


def chatty(x):
    print("σ" * 20_000)
    return x[0]


@pytest.mark.slow
def test_a_worker_prints_what_the_log_cannot_hold(monkeypatch):
    monkeypatch.setattr(sys, "stdout", log := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    runs = SQUARE.sobol(8).evaluate(chatty, vectorized=False, workers=2, timeout=20)
    assert runs.size == 8 and log.buffer.getvalue().count(b"\\u03c3") == 160_000


def test_a_relayed_message_is_written_at_once(monkeypatch):
    monkeypatch.setattr(relay, "ATOMIC_BYTES", 512)
    ours, theirs = relay.Pipe(duplex=False)
    relay._send(theirs, "a.logger.with.a.long.name", 30, "𝜎" * 1000)
    sizes = []
    while ours.poll():
        sizes.append(4 + len(ours.recv_bytes()))
    assert sum(sizes) > 4000 and max(sizes) <= 512


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-8-sig"])
def test_json_in_other_encodings(encoding):
    Path("runs.json").write_text(json.dumps(TABLE.to_dict("records")), encoding)
    assert_array_equal(ls.read_runs("runs.json", output="y").X, X)


@pytest.mark.parametrize(
    "convert", [pa.table, pl.from_pandas, lambda t: pa.table(t.to_dict("list"))]
)
def test_correlations_in_other_tables(convert):
    table = pd.DataFrame([[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]], list("cba"), list("cba"))
    laws = dict.fromkeys("abc", (0, 1))
    expected = ls.Inputs(laws, {("a", "c"): 0.6}).sobol(8).nodes
    assert_allclose(ls.Inputs(laws, convert(table)).sobol(8).nodes, expected)


def test_pairs_print_on_any_console():
    assert str(ls.sobol_indices(lambda X: X.prod(axis=1), SQUARE, second_order=True)).isascii()


def test_mistaken_arguments_are_named():
    runs = SQUARE.sobol(8).evaluate(lambda X: X @ [1, 2])
    model = ls.fit_surrogate(runs)
    with pytest.raises(TypeError, match="as event="):
        ls.suggest_runs(model, 3, lambda y: y > 1)
    with pytest.raises(TypeError, match="In groups, 'g' needs a list"):
        ls.sobol_indices(model, groups={"g": 3})
    with pytest.raises(ValueError, match="low_fidelity=: 3 different points"):
        ls.fit_surrogate(runs, low_fidelity=ls.Runs(X[:3], Y[:3, 0], names=["a", "b"]))
    with pytest.raises(ValueError, match="gradients has 'z', but"):
        ls.fit_surrogate(runs, gradients={"z": np.ones((8, 2))})


def test_gradients_by_output_and_with_none_for_a_fixed_input():
    runs = (
        ls.Inputs({"a": (0, 1), "g": (9.8, 9.8)}).sobol(6).evaluate(lambda X: np.sin(9 * X[:, 0]))
    )
    G = np.column_stack([9 * np.cos(9 * runs.X[:, 0]), np.full(6, np.nan)])
    with warnings.catch_warnings(action="ignore", category=ls.LSIRWarning):
        given, plain = (ls.fit_surrogate(runs, gradients=g) for g in ({"y": G}, np.nan_to_num(G)))
    assert_array_equal(given.predict(runs.X + [0.01, 0]), plain.predict(runs.X + [0.01, 0]))
