"""Files that other libraries and programs write, each with the table that it holds."""

import csv
import io
import shutil
import subprocess
import sys

import h5py
import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import lsir_nb as ls

rng = np.random.default_rng(0)
X = rng.random((40, 3))
y, NAMES = X @ [1, 2, 3] + rng.normal(0, 0.01, 40), ["a", "b", "c"]
TABLE = pd.DataFrame(X, columns=NAMES).assign(y=y)
VECTORS = {name: TABLE[name].to_numpy() for name in TABLE}


def curves(count):
    return np.sin(np.outer(y, np.linspace(0.1, 1, count)))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs"


def assert_holds(runs, outputs=y, names=NAMES, rows=slice(None), atol=1e-9):
    assert list(runs.names) == list(names)
    assert_allclose(runs.X, X[rows], atol=1e-9)
    assert_allclose(runs.y, outputs[rows], atol=atol)


def netcdf(path, form, kind, stored, **attributes):
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.createDimension("run", 40)
        for name in NAMES:
            file.createVariable(name, "f8", "run")[:] = VECTORS[name]
        (output := file.createVariable("y", kind, "run")).setncatts(attributes)
        output.set_auto_maskandscale(False)
        output[: len(stored)] = stored


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    "kind, stored, attributes",
    [
        ("f4", y[:37], {}),
        ("i2", (1000 * y[:37]).round(), {"scale_factor": 0.001}),
        ("f8", np.r_[y[:37], -1, 99, 99], {"valid_range": [0.0, 10.0]}),
    ],
)
def test_netcdf_values_that_are_missing(path, form, kind, stored, attributes):
    netcdf(path, form, kind, stored, **attributes)
    with pytest.raises(ValueError, match="missing in 3 of 40"):
        ls.read_runs(path, output="y")
    with pytest.warns(ls.LSIRWarning, match="Dropped 3"):
        assert_holds(ls.read_runs(path, output="y", drop_failed=True), rows=slice(37), atol=1e-3)


def test_netcdf_unsigned(path):
    stored = (10_000 * y).round().astype("u2").view("i2")
    netcdf(path, "NETCDF4", "i2", stored, scale_factor=1e-4, _Unsigned="true")
    assert stored.min() < 0
    assert_holds(ls.read_runs(path, output="y"), atol=1e-4)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT"])
@pytest.mark.parametrize("as_matrix", [False, True])
def test_a_named_dimension_decides(path, as_matrix, form):
    inputs = {name: ("run", VECTORS[name]) for name in NAMES}
    inputs = {"X": (("run", "name"), X), "name": NAMES} if as_matrix else inputs
    data = xr.Dataset(inputs | {"y": (("time", "run"), curves(40).T)}, {"time": np.arange(40) / 9})
    data.to_netcdf(path, format=form)
    assert_holds(ls.read_runs(path, output="y"), curves(40))


def savez(path, **arrays):
    with open(path, "wb") as file:
        np.savez(file, **arrays)


@pytest.mark.parametrize("output", ["y", "y*"])
@pytest.mark.parametrize("count", [20, 40, 100])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_curve_beside_its_times(path, turn, count, output):
    savez(path, design=turn(X), y=turn(curves(count)), t=np.linspace(0, 1, count))
    runs = ls.read_runs(path, output=output)
    assert_holds(runs, curves(count), ["design1", "design2", "design3"])


def test_shapes_that_fit_two_readings(path):
    savez(path, a=X[:, 0], b=X[:, 1], c=X[:, 2], y=curves(100), measured=rng.random(100))
    with pytest.raises(ValueError, match=r"either axis .* y \(40, 100\), measured \(100,\)"):
        ls.read_runs(path, output="y")
    assert_holds(ls.read_runs(path, output="y", inputs=NAMES), curves(100))


def test_structured_arrays_with_the_same_fields(path):
    savez(path, train=TABLE.to_records(index=False), test=(TABLE + 1).to_records(index=False))
    runs = ls.read_runs(path, output="train.y", inputs="train.*")
    assert_holds(runs, names=[f"train.{name}" for name in NAMES])


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table, pd.DataFrame])
def test_a_column_of_lists(path, make):
    table = make({name: VECTORS[name] for name in NAMES} | {"y": curves(12).tolist()})
    for outputs in (table["y"], table.select(["y"]) if make is not pd.DataFrame else table[["y"]]):
        assert_holds(ls.Runs(X, outputs, names=NAMES), curves(12))
    pl.DataFrame(table).write_parquet(path)
    assert_holds(ls.read_runs(path, output="y"), curves(12))


def test_matlab_structs(path):
    savemat(path, {"res": TABLE.to_records(index=False).astype([(n, object) for n in TABLE])})
    assert_holds(ls.read_runs(path, output="y"))
    savemat(path, {"s": VECTORS | {"impedance": y + 1j * X[:, 0]}})
    assert_holds(runs := ls.read_runs(path, output="y"))
    assert any("'impedance'" in note and "complex" in note for note in runs.notes)
    with pytest.raises(ValueError, match="is complex"):
        ls.read_runs(path, output="impedance")


def _names_in_an_attribute(file):
    file["X"], file["y"] = X, y
    file["X"].attrs["columns"] = NAMES


LABELLED = np.array([(f"run {i}", *row) for i, row in enumerate(TABLE.to_numpy())], dtype=object)
FIELDS = [("label", h5py.string_dtype()), *((name, float) for name in TABLE)]
HDF5 = {
    "a list of names": lambda f: f.update(X=X, y=y, names=np.array(NAMES, "S")),
    "names of any length": lambda f: f.update(X=X, y=y, names=NAMES),
    "names in an attribute": _names_in_an_attribute,
    "a text field": lambda f: f.update(table=np.array(list(map(tuple, LABELLED)), FIELDS)),
    "empty datasets": lambda f: f.update(VECTORS, none=h5py.Empty("f"), few=np.empty((0, 3))),
    "spare axes": lambda f: f.update(VECTORS | {"y": y[:, None, None]}),
}


@pytest.mark.parametrize("block", [0, 1024])
@pytest.mark.parametrize("case", HDF5)
def test_hdf5(path, case, block):
    with h5py.File(path, "w", userblock_size=block) as file:
        HDF5[case](file)
    assert_holds(ls.read_runs(path, output="y"))


def test_numbered_columns_may_still_be_asked_for(path):
    with h5py.File(path, "w") as file:
        _names_in_an_attribute(file)
    assert_holds(ls.read_runs(path, output="y", inputs="X*"), names=["X1", "X2", "X3"])


@pytest.mark.parametrize("orient", ["columns", "index"])
@pytest.mark.parametrize("is_numbered", [False, True])
@pytest.mark.parametrize("index", [range(40), [f"run {i}" for i in range(40)]])
def test_pandas_json(path, orient, is_numbered, index):
    table = TABLE.set_axis(index).set_axis(range(4) if is_numbered else TABLE.columns, axis=1)
    table.to_json(path, orient=orient, double_precision=15)
    *names, output = map(str, table)
    assert_holds(ls.read_runs(path, output=output), names=names)


def test_json_rows_with_no_names(path):
    TABLE.to_json(path, orient="values", double_precision=15)
    assert_holds(ls.read_runs(path, output=4), names=["column 1", "column 2", "column 3"])


@pytest.mark.parametrize("is_padded", [False, True])
def test_netlogo(path, is_padded):
    lists = {"sizes": np.resize(["[65]", "[3 4]", "[]"], 40), "links": "[[0 4] [1 2]]"}
    table = TABLE.assign(**{"[step]": rng.integers(50, 500, 40)}, **lists)
    table.insert(0, "[run number]", rng.permutation(40) + 1)
    rows = [["BehaviorSpace results (NetLogo 6.4.0)"], ["Fire.nlogo"], ["sweep"]]
    rows += [
        ["01/02/2024 10:00:00:000 +0100"],
        ["min-pxcor", "max-pxcor", "min-pycor", "max-pycor"],
    ]
    rows += [[-16, 16, -16, 16], list(table), *table.to_numpy().tolist()]
    with open(path, "w", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_MINIMAL if is_padded else csv.QUOTE_ALL)
        writer.writerows(row + [""] * (8 - len(row)) * is_padded for row in rows)
    assert_holds(ls.read_runs(path, output="y"))


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL])
@pytest.mark.parametrize("delimiter", ",;")
def test_whole_lines_in_quotes(path, quoting, delimiter):
    lines = TABLE.to_csv(index=False, quoting=quoting).splitlines()
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows([line] for line in lines)
    path.write_text(text.getvalue(), newline="")
    assert_holds(ls.read_runs(path, output="y"))


@pytest.mark.parametrize("output", ["y", "out:y"])
def test_prefixes_decide(path, output):
    table = TABLE.add_prefix("in:").rename(columns={"in:y": "out:y"})
    table.insert(3, "out:cost", rng.random(40))
    table.assign(**{"out:z": y**2, "img": "a.png"}).to_csv(path, index=False)
    assert_holds(ls.read_runs(path, output=output), names=["in:a", "in:b", "in:c"])


def test_indicator_columns_for_every_level():
    metal = pd.get_dummies(pd.Series(np.resize(["tin", "lead", "zinc"], 40)))
    table = pd.concat([TABLE[NAMES], metal], axis=1)
    model = ls.fit_surrogate(ls.Runs(table, y + 5 * metal.tin))
    assert_allclose(model.predict(table), y + 5 * metal.tin, atol=0.05)


def test_complex_numbers_and_large_integers(path):
    TABLE.assign(z=[f"{x}+2i" for x in y]).to_csv(path, index=False)
    assert "complex numbers" in " ".join(ls.read_runs(path, output="y").notes)
    large = 2**60 + 2**20 * rng.permutation(40) + 1
    assert_array_equal(ls.Runs(pa.table({"n": large, "a": X[:, 0]}), y).X[:, 0], large * 1.0)


@pytest.mark.slow
def test_the_lock_survives_a_model_that_copies_its_folder(tmp_path):
    (folder := tmp_path / "study").mkdir()
    second = "import lsir_nb as ls; ls.Inputs([(0, 1)]).sobol(4).evaluate(sum, store='s.runs')"

    def model(X):
        shutil.copytree(folder, tmp_path / "copy", dirs_exist_ok=True)
        tried.append(
            subprocess.run([sys.executable, "-c", second], cwd=folder, capture_output=True)
        )
        return X[:, 0]

    tried = []
    ls.Inputs([(0, 1)]).sobol(4).evaluate(model, store=folder / "s.runs")
    assert tried and all(b"Another evaluation is writing" in each.stderr for each in tried)
