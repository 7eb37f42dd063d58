"""Bookkeeping columns, archives, further layouts, constant inputs, and files built to be slow."""

import io
import json
import subprocess
import sys
import warnings
import zipfile

import fuzz_study
import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import lsir_nb as ls

rng = np.random.default_rng(0)
X = rng.random((100, 3))
y = X @ [1, 0.5, 0.2]
TABLE = pd.DataFrame(X, columns=list("abc")).assign(y=y)
rows = np.arange(100)


@pytest.fixture
def read(tmp_path):
    def read(write, output="y", **options):
        with open(path := tmp_path / "runs", "w+b") as file:
            file.write(write.encode()) if isinstance(write, str) else write(file)
        return ls.read_runs(path, output=output, **options)

    return read


def beside(**columns):
    return pd.concat([pd.DataFrame(columns), TABLE], axis=1)


def assert_is_the_table(runs, names=("a", "b", "c")):
    assert runs.names == names
    assert_allclose(np.c_[runs.X, runs.y], np.c_[X, y], atol=1e-9)


BOOKKEEPING = {
    "an optimiser": beside(
        Design=[f"0.{i + 1}" for i in rows], Feasible=y < 0.75, Status=1, Pareto=1 * (y < 0.3)
    ),
    "generations": beside(Member=[f"{i // 20}.{i % 20 + 1}" for i in rows]),
    "a design tool": beside(
        StdOrder=rng.permutation(rows) + 1,
        RunOrder=rows + 1,
        CenterPt=1 * (rows % 9 > 0),
        Blocks=rows % 2,
    ),
    "another": beside(Std=rng.permutation(rows), Run=rows, PtType=rows % 3 - 1),
    "each row twice": beside(**{"#": rows // 2}),
    "a shuffled index": beside(__index_level_0__=rng.permutation(1000)[:100]),
    "a flag with any name": beside(light=np.where(y < 0.75, "yes", "no")),
    "a band": beside(inside=1 * (abs(y - 0.6) < 0.3)),
    "words for a status": beside(Status=np.where(rows % 7, "Succeeded", "Restarted")),
    "patterns": beside(Pattern=rng.choice(["--+", "000", "+-+", "-+-"], 100)),
    "axial patterns": beside(code=rng.choice(["a00", "0A0", "++-"], 100)),
    "a sibling": beside(y2=-2 * y),
}


@pytest.mark.parametrize("name", BOOKKEEPING)
def test_bookkeeping_is_left_out_with_a_note(read, name):
    table = BOOKKEEPING[name]
    assert_is_the_table(runs := read(table.to_csv(index=False)))
    assert all(repr(column) in " ".join(runs.notes) for column in table.columns[:-4])


def test_a_column_that_is_named_is_an_input(read):
    text = beside(Status=1 * (y < 0.75)).to_csv(index=False)
    assert read(text, inputs="Status,a").names == ("Status", "a")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (
            TABLE.assign(drag=y + (X[:, 0] - 0.5) ** 2 / 4)[[*"abc", "drag", "y"]],
            "'drag'.*determine it",
        ),
        (beside(blades=rows + 1).assign(y=y + rows), "'blades'.*counts upwards"),
        (beside(Block=rows % 2).assign(y=y + rows % 2), "'Block'.*left out"),
    ],
)
def test_a_doubtful_column_that_leads_gets_a_warning(read, table, words):
    with pytest.warns(ls.LSIRWarning, match=words):
        read(table.to_csv(index=False))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
def test_no_input_of_200_clean_tables_is_dropped(read):
    names = "span step count mach flap order n blades gap seed_mass index mode".split()
    for seed in range(200):
        rng = np.random.default_rng(seed)
        size, m = rng.integers(20, 200), rng.integers(2, 7)
        kinds = [
            rng.random(size),
            rng.integers(2, size=size),
            rng.integers(3, 9, size),
            np.sort(rng.random(size)),
        ]
        columns = [
            rng.permutation(size) + 1
            if seed % 5 == 0
            else rng.permutation(kinds[0])
            if j == 0
            else kinds[(seed + j) % 4]
            if j < 5
            else rng.normal(size=size)
            for j in range(m)
        ]
        table = pd.DataFrame(dict(zip(rng.permutation(names[: 10 + 2 * (seed % 5 > 0)]), columns)))
        output = (table / table.std()) @ (rng.normal(size=m) * 10 ** rng.uniform(-1, 1, m))
        assert read(table.assign(y=output).to_csv(index=False)).names == tuple(table), seed


def hdf5(arrays, userblock=b"", **attributes):
    def write(file):
        with h5py.File(file, "w", userblock_size=512 * bool(userblock)) as archive:
            for name, array in arrays.items():
                archive.create_dataset(name, data=array).attrs.update(attributes.get(name, {}))
        file.seek(0)
        file.write(userblock)

    return write


NUMBERED, other = ("X1", "X2", "X3"), rng.random((100, 3))
ARCHIVES = {
    "vectors beside a matrix": (lambda f: np.savez(f, y1=y, X=X, y2=-2 * y), "y1", NUMBERED),
    "any names": (lambda f: np.savez(f, drag=y**2, X=X, lift=y), "lift", NUMBERED),
    "a matrix of outputs": (lambda f: np.savez(f, X=X, Y=np.c_[y**2, y]), "Y2", NUMBERED),
    "two lengths": (
        lambda f: np.savez(f, X_a=np.r_[other, other], y_a=np.r_[y, y], X_b=X, y_b=y),
        "y_b",
        ("X_b1", "X_b2", "X_b3"),
    ),
    "two sets": (
        lambda f: savemat(f, {"train": {"X": other, "y": -y}, "test": {"X": X, "y": y}}),
        "test.y",
        ("test.X1", "test.X2", "test.X3"),
    ),
    "two structs": (
        lambda f: savemat(
            f, {"inlet": {"T": X[:, 0], "p": X[:, 1]}, "wall": {"T": X[:, 2]}, "y": y}
        ),
        "y",
        ("inlet.T", "inlet.p", "wall.T"),
    ),
    "a Greek field": (
        lambda f: np.save(f, TABLE.rename(columns={"a": "σ"}).to_records(index=False)),
        "y",
        ("σ", "b", "c"),
    ),
    "HDF5": (hdf5({"study/X": X, "study/y": y, "seed": 3}), "y", NUMBERED),
    "MATLAB 7.3": (hdf5({"X": X.T, "y": y[None]}, b"MATLAB 7.3 MAT-file"), "y", NUMBERED),
    "packed as in NetCDF": (
        hdf5({"X": X, "y": (y - 1) / 4}, y={"scale_factor": [4.0], "add_offset": [1.0]}),
        "y",
        NUMBERED,
    ),
}


@pytest.mark.filterwarnings("ignore:Stored array in format 3")
@pytest.mark.parametrize(("write", "output", "names"), ARCHIVES.values(), ids=ARCHIVES)
def test_an_archive_keeps_its_structure(read, write, output, names):
    assert_is_the_table(read(write, output), names)


def test_hdf5_follows_nothing_to_another_file(read, tmp_path):
    np.save(tmp_path / "raw.npy", y)
    with h5py.File(elsewhere := tmp_path / "other.h5", "w") as file:
        file["y"] = y

    def write(file):
        with h5py.File(file, "w") as archive:
            archive["X"], archive["y"], archive["linked"] = X, y, h5py.ExternalLink(elsewhere, "y")
            archive.create_dataset(
                "stored", (100,), "f8", external=[(tmp_path / "raw.npy", 128, 800)]
            )
            layout = h5py.VirtualLayout((100,), "f8")
            layout[:] = h5py.VirtualSource(elsewhere, "y", (100,))
            archive.create_virtual_dataset("virtual", layout)

    for name in ("linked", "stored", "virtual"):
        with pytest.raises(ValueError, match="has no column"):
            read(write, name)


BODY = TABLE.to_csv(index=False, header=False)
LAYOUTS = {
    "three header rows": f"Factor 1,Factor 2,Factor 3,Response 1\na,b,c,y\ndegC,min,rpm,mV\n{BODY}",
    "with few units": f"Input,Input,Input,Output\na,b,c,y\n,min,,\n{BODY}",
    "with other kinds": f"Geometry,Geometry,Geometry,Loads\na,b,c,y\nft,in,ft,lbf\n{BODY}",
    "brackets": TABLE.map("[{}]".format).to_csv(index=False),
    "some brackets": TABLE.assign(y=TABLE.y.map("[{}]".format)).to_csv(),
    "brackets below units": "a b c y\n[m] [m] [-] [N]\n"
    + TABLE.map("[{}]".format).to_csv(index=False, header=False, sep=" "),
    "JSON Lines": TABLE.to_json(orient="records", lines=True),
    **{f"JSON {form}": TABLE.to_json(orient=form) for form in ("records", "columns", "split")},
    "JSON with a title": json.dumps({"title": "wing", "runs": TABLE.to_dict("records")}, indent=1),
    "JSON lists": json.dumps(TABLE.to_dict("list")),
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_further_layouts(read, text):
    assert_is_the_table(read(text))


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda f: np.savez(f, X=X, y=y[:30]), r"y has 30 values.* X \(100, 3\)"),
        (
            "Circuit: amp\n" + ".step r=470 c=1e-9\n" * 44 + "Measurement: gain\nstep\tv\n1\t2\n",
            "no table",
        ),
        ("".join(f"iteration {i}: residual = 0.{i}\n" for i in range(9)), "no table"),
        (TABLE.assign(b=np.nan).to_csv(index=False).replace(",,", ",nan,"), "'b' has no value"),
        ('[{"a": 1, "y": 2},\n {"a": }]', "line 2 is not sound JSON"),
    ],
)
def test_the_error_names_the_cause(read, write, words):
    with pytest.raises(ValueError, match=words):
        read(write)


def test_home_and_missing_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    TABLE.to_csv(tmp_path / "t.csv")
    assert_is_the_table(runs := ls.read_runs("~/t.csv", output="y"))
    with pytest.raises(FileNotFoundError, match=r"no such folder.*absent'$"):
        ls.dump(runs, "~/absent/runs.lsir")


def f(X):
    return np.exp(X[:, -2] + X[:, -1] / 2)


FIXED, FREE = (ls.Inputs(fixed | {"a": (0, 1), "b": (0, 1)}) for fixed in ({"g": (9.81, 9.81)}, {}))
WITH_CONSTANTS = {
    "table": lambda inputs: ls.Runs(P := inputs.monte_carlo(64).nodes, f(P), names=inputs.names),
    "Sobol": lambda inputs: inputs.sobol(64).evaluate(f),
    "grid": lambda inputs: inputs.gauss(6).evaluate(f),
}


@pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
@pytest.mark.parametrize("make", WITH_CONSTANTS.values(), ids=WITH_CONSTANTS)
def test_a_constant_input_has_weight_zero_and_changes_nothing_else(make, tmp_path):
    runs, free = make(FIXED), make(FREE)
    ls.dump(runs, tmp_path / "runs")
    for method in (ls.lsir, ls.save, ls.phd, ls.joint, ls.fit_ridge):
        ours, theirs = method(ls.load(tmp_path / "runs")), method(free)
        assert ours.names == ("g", "a", "b") and ours.error == pytest.approx(theirs.error)
        assert_allclose(ours.directions[:, 0], np.r_[0, theirs.directions[:, 0]], atol=1e-9)
        assert_allclose(ours.project(runs.X), theirs.project(free.X), atol=1e-9)
    assert_allclose(ours.interval(runs.X), theirs.interval(free.X), atol=1e-9)
    assert ls.select_dimension(runs).dimension == ls.select_dimension(free).dimension
    model = ls.fit_surrogate(runs)
    assert ls.sobol_indices(model).total_order[0] == ls.active_subspace(model).directions[0, 0] == 0
    assert (ls.sample_level_set(model, 2, 5)[:, 0] == 9.81).all()
    with warnings.catch_warnings(action="error"), pytest.raises(ls.LSIRWarning, match="in g"):
        model.predict([1.62, 0.5, 0.5])


def test_constant_inputs_can_be_resampled():
    runs = FIXED.monte_carlo(64).evaluate(f)
    for each in (runs, ls.emulate(runs)):
        low, high = ls.bootstrap(each, resamples=10).directions
        assert low[0, 0] == high[0, 0] == 0 < high[1, 0] - low[1, 0] < 0.3


def styled_workbook():
    TABLE.to_excel(plain := io.BytesIO(), index=False)
    empty = "".join(f'<row r="{i}"><c r="XFD{i}" s="0"/></row>' for i in range(102, 100_000))
    with (
        zipfile.ZipFile(plain) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b"</sheetData>", f"{empty}</sheetData>".encode())
            )
    return file.getvalue()


def repeated_string():
    import pyarrow as pa
    import pyarrow.parquet as pq

    column = pa.DictionaryArray.from_arrays(np.zeros(30_000, "i4"), ["x" * 100_000])
    pq.write_table(
        pa.table({"note": column, "y": np.zeros(30_000)}), file := io.BytesIO(), store_schema=False
    )
    return file.getvalue()


def huge_index():
    with (
        zipfile.ZipFile(
            file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("lsir.json", "w", force_zip64=True) as index,
    ):
        for _ in range(200):
            index.write(b" " * 10**7)
    return file.getvalue()


def huge_shape():
    np.lib.format.write_array_header_1_0(
        header := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": (10**11, 3)}
    )
    return fuzz_study.forged(fuzz_study.dump_members(0) | {"0.npy": header.getvalue()})


def huge_dataset():
    with h5py.File(file := io.BytesIO(), "w") as archive:
        archive.create_dataset("y", (10**10,), "f8", chunks=(1000,))
    return file.getvalue()


HOSTILE = {
    "digits": (lambda: f"a,y\n1,2\n{'1' * 100_000}x,3\n".encode(), "not a number"),
    "remark": (lambda: f'a y\n1 2\n{"1 " * 100_000} # "\n'.encode(), "ValueError"),
    "blanks": (lambda: ("a,y\n1,2\n2,3\n" + '""\t\t' * 50_000 + "x\n").encode(), "ValueError"),
    "workbook": (styled_workbook, "100 rows"),
    "Parquet": (repeated_string, "past the limit"),
    "index": (huge_index, "more than its own size"),
    "shape": (huge_shape, "not those of a dump"),
    "HDF5": (huge_dataset, "past the limit"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("make", "words"), HOSTILE.values(), ids=HOSTILE)
def test_a_hostile_file_is_answered_within_limits_on_time_and_memory(tmp_path, make, words):
    (path := tmp_path / "file").write_bytes(make())
    script = "import resource as r, sys, lsir_nb as ls, pandas; "
    script += "r.setrlimit(r.RLIMIT_DATA, [2 * 10**9] * 2); r.setrlimit(r.RLIMIT_CPU, [20] * 2); "
    script += "print(ls.read_runs(sys.argv[1], output='y'))"
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    last = (done.stdout or done.stderr).splitlines()[-1]
    assert words in last and len(last) < 500


@pytest.mark.parametrize("case", [fuzz_study.text_case, fuzz_study.dump_case])
def test_a_damaged_file_gets_a_brief_error_and_no_traceback(case):
    assert len([case(seed) for seed in range(60)]) == 60  # `attempt` lets anything else escape


@pytest.mark.parametrize("word", ["failed", "ERROR", "not converged"])
def test_a_run_that_its_status_calls_failed_is_not_used_in_silence(tmp_path, word):
    X = np.random.default_rng(0).random((30, 2))
    table = pd.DataFrame(X, columns=["a", "b"]).assign(y=X @ [1, 2], status="ok")
    table.loc[4, ["y", "status"]] = 0, word
    table.to_csv(path := tmp_path / "runs.csv", index=False)
    with pytest.warns(ls.LSIRWarning, match="some runs failed .runs.csv, line 6"):
        assert ls.read_runs(path, output="y", inputs="a,b").size == 30
    with pytest.warns(ls.LSIRWarning, match="Dropped 1 of 30"):
        assert ls.read_runs(path, output="y", drop_failed=True).y.min() > 0
