"""The tables that other programs write, and what damage does to them."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import re
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from openpyxl import Workbook
from scipy.io import savemat

import lsir_nb as ls
from lsir_nb.cli import main
from lsir_nb.io.tables import binary_arrays, decompression

NAMES = ["a", "b", "c"]


def random_table(seed, rows=40):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((rows, 4)) * 10.0 ** rng.integers(-6, 7, 4)
    return pd.DataFrame(values, columns=[*NAMES, "y"])


TABLE = random_table(0)


def written(save):
    save(file := io.BytesIO())
    return file.getvalue()


def csv(table, **options):
    return table.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def body(table, sep=" "):
    return csv(table, header=False, sep=sep)


def with_columns(table, **columns):
    return pd.concat([pd.DataFrame(columns, index=table.index), table], axis=1)


def with_levels(table, *levels, names=None):
    columns = pd.MultiIndex.from_arrays([table.columns, *levels], names=names)
    return table.set_axis(columns, axis=1)


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("runs.csv", content)
    return file.getvalue()


def workbook(rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return written(book.save)


def r_table(table, labels):
    rows = (f'"{label}" {row}\n' for label, row in zip(labels, body(table).splitlines()))
    return '"a" "b" "c" "y"\n' + "".join(rows)


def vectors(table):
    return {name: table[name].to_numpy() for name in table}


def count(table):
    return np.arange(len(table))


TEXT = {
    "csv": csv,
    "semicolons": lambda t: csv(t, sep=";", decimal=","),
    "two levels": lambda t: with_levels(t, [0] * 4).to_csv(),
    "three levels": lambda t: with_levels(t, [1, 1, 2, 2], [0.5] * 4).to_csv(),
    "named levels": lambda t: with_levels(t, [0] * 4, names=["what", "rep"]).to_csv(),
    "levels and a named index": lambda t: with_levels(t, [0] * 4).rename_axis("k").to_csv(),
    "Dakota": lambda t: csv(
        with_columns(t, **{"%eval_id": count(t) + 1, "interface": "NO_ID"}), sep=" "
    ),
    "scenario and policy": lambda t: csv(with_columns(t, scenario=count(t), policy="None")),
    "scenarios that restart": lambda t: csv(with_columns(t, scenario=count(t) % 15)),
    "Design Id": lambda t: csv(with_columns(t, **{"Design Id": count(t) + 101})),
    "iterations with gaps": lambda t: csv(with_columns(t, Iter=count(t) + count(t) // 9)),
    "shuffled ids": lambda t: csv(with_columns(t, foil_id=count(t)[::-1])),
    "Tecplot": lambda t: 'TITLE = "study"\nVARIABLES = "a","b","c","y"\nZONE T="all"\n' + body(t),
    "Tecplot zones": lambda t: (
        'VARIABLES = "a"\n"b"\n"c"\n"y"\nZONE T="1"\n I=9, J=1\n DT=(DOUBLE)\n'
        + f'{body(t[:9])}ZONE T="2", F=POINT\n{body(t[9:])}'
    ),
    "Tecplot unquoted": lambda t: "variables=a, b, c, y\n" + body(t, ","),
    "R": lambda t: r_table(t, 1 + 3 * count(t)),
    "R, shuffled": lambda t: r_table(t, count(t)[::-1]),
    "R, named": lambda t: r_table(t, [f"run {i}" for i in count(t)]),
    "header again": lambda t: csv(t[:15]) + csv(t[15:]),
    "header and index again": lambda t: t[:15].to_csv() + t[15:].reset_index(drop=True).to_csv(),
    "header and units again": lambda t: "".join(
        "\ufeffa,b,c,y\n[m],[s],[K],[N]\n" + body(part, ",") for part in (t[:15], t[15:])
    ),
    "a constant": lambda t: csv(with_columns(t, g=9.81)),
    "constant switches": lambda t: csv(t.assign(converged=True, version=3)),
}
CHECKED = {
    "gzip": lambda t: gzip.compress(csv(t).encode()),
    "bzip2": lambda t: bz2.compress(csv(t).encode()),
    "xz": lambda t: lzma.compress(csv(t).encode()),
    "zip": lambda t: zipped(csv(t)),
    "npz": lambda t: written(lambda f: np.savez(f, **vectors(t), seed=7)),
    "npz with names": lambda t: written(
        lambda f: np.savez_compressed(f, X=t[NAMES].to_numpy().T, y=t.y, names=NAMES)
    ),
    "xlsx": lambda t: workbook([list(t), *t.map(repr).to_numpy().tolist()]),
}
UNCHECKED = {
    "npy": lambda t: written(lambda f: np.save(f, t.to_records(index=False))),
    "mat": lambda t: written(lambda f: savemat(f, vectors(t))),
    "mat struct": lambda t: written(lambda f: savemat(f, {"s": vectors(t)}, do_compression=True)),
    "mat with names": lambda t: written(
        lambda f: savemat(f, {"X": t[NAMES].to_numpy(), "y": t.y, "n": np.array(NAMES, object)})
    ),
    "parquet": lambda t: written(t.to_parquet),
    "parquet with an index": lambda t: written(t.set_axis(list(count(t)[::-1])).to_parquet),
}
FORMS = TEXT | CHECKED | UNCHECKED


@pytest.fixture
def file(tmp_path):
    def file(content, name="runs"):
        (path := tmp_path / name).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return path

    return file


def assert_holds(runs, table):
    assert list(runs.names) == list(table.columns.drop("y"))
    assert_array_equal(runs.X, table.drop(columns="y"))
    assert_array_equal(runs.y, table.y)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_random_tables_are_read_back_exactly(form, file):
    for seed in range(8):
        table = random_table(seed, rows=20 + 50 * seed)
        assert_holds(ls.read_runs(file(FORMS[form](table)), output="y"), table)


@pytest.mark.parametrize("form", FORMS)
def test_the_command_reads_them_too(form, file, capsys):
    table = TABLE.assign(y=TABLE.a / TABLE.a.std() + TABLE.b / TABLE.b.std())
    path = str(file(FORMS[form](table)))
    assert main(["analyze", path, "--output", "y", "--skip-fit", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["names"], found["runs"], found["warnings"]) == (NAMES, 40, [])


def damaged(data, rng):
    at, kind = rng.integers(len(data)), rng.integers(4)
    if kind == 0:
        return data[:at]
    return data[:at] + rng.bytes(int(kind > 1)) + data[at + (kind < 3) :]


def numbers_in(text):
    """Every float that some stretch of the text spells, with either decimal mark."""
    cells = text.replace(";", " ").replace('"', " ").split()
    found = set()
    for cell in [*cells, *" ".join(cells).split(","), *" ".join(cells).replace(",", " ").split()]:
        try:
            fortran = re.sub(r"(?<=\d)(?=[-+]\d{3}$)|[dD]", "e", cell)
            found.add(float(fortran.replace(",", ".")))
        except ValueError:
            continue
    return found


def differs_only_in_digits(data, whole):
    """Whether the damage lies within the long fractions of numbers, where no reader can see it."""
    one, other = (re.sub(rb"\d{8,}", b"0", each) for each in (data, whole))
    return one == other


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
@pytest.mark.parametrize("form", FORMS)
def test_damage_gives_one_line_or_the_numbers_that_are_there(form, file):
    rng, whole = np.random.default_rng(1), FORMS[form](TABLE)
    whole, read = whole.encode() if form in TEXT else whole, 0
    assert_holds(ls.read_runs(file(whole), output="y"), TABLE)
    for _ in range(40):
        data = damaged(whole, rng)
        try:
            runs = ls.read_runs(file(data), output="y")
        except ValueError as error:
            assert type(error) is ValueError and "\n" not in str(error)
            assert not (form in TEXT and differs_only_in_digits(data, whole))
            continue
        found, read = np.c_[runs.X, runs.y], read + 1
        if form in TEXT:
            assert set(found.ravel()) <= numbers_in(data.decode("latin-1"))
            assert runs.size >= len(TABLE) - 1 or whole.startswith(data)
        elif form in CHECKED:
            assert np.isin(found, TABLE).all()
        else:  # nothing guards the numbers, so a byte can change one or shift the rest
            assert runs.size <= len(TABLE)
    # Only a checksum can notice every change. A compressed .mat file has zlib's.
    assert read > 0 or form in CHECKED or form == "mat struct"


@pytest.mark.parametrize("words", [("False", "True"), ("no", "Yes"), ("OFF", "ON"), ("F", "T")])
def test_a_switch_is_an_input(words, file):
    heated = (TABLE.a > TABLE.a.median()).to_numpy() * 1
    text = csv(with_columns(TABLE, heated=np.array(words)[heated]))
    assert_holds(ls.read_runs(file(text), output="y"), with_columns(TABLE, heated=heated))


@pytest.mark.parametrize("name", ["plies", "Reynolds number", "n"])
def test_a_sweep_stays_an_input(name, file):
    table = with_columns(TABLE, **{name: count(TABLE) + 1})
    assert_holds(ls.read_runs(file(csv(table)), output="y"), table)


def test_inputs_named_outright_always_win(file):
    path = file(csv(with_columns(TABLE, scenario=count(TABLE), g=9.81)))
    assert ls.read_runs(path, output="y", inputs="scenario,a").names == ("scenario", "a")
    assert "Left out 'g': it is always 9.81." in ls.read_runs(path, output="y").notes
    assert ls.read_runs(path, output="y", inputs="g,a").names == ("g", "a")


@pytest.mark.parametrize("kinds", [["coarse", "medium", "fine"], ["k-eps", "SST"], list("ABCDE")])
def test_a_column_of_kinds_is_a_warning(kinds, file):
    path = file(csv(with_columns(TABLE, mesh=np.resize(kinds, 40))))
    with pytest.warns(ls.LSIRWarning, match="'mesh' .* may drive"):
        assert_holds(ls.read_runs(path, output="y"), TABLE)
    assert_holds(ls.read_runs(path, output="y", inputs=NAMES), TABLE)


@pytest.mark.parametrize(("columns", "output"), [(1, None), (1, "0"), (2, "1")])
def test_two_files_with_pandas_default_names(columns, output, file):
    X, Y = TABLE[NAMES].to_numpy(), TABLE[["b", "y"][-columns:]].to_numpy()
    paths = file(pd.DataFrame(X).to_csv(), "X.csv"), file(pd.DataFrame(Y).to_csv(), "Y.csv")
    runs = ls.read_runs(*paths, output=output)
    assert_array_equal(np.c_[runs.X, runs.y], TABLE)


def test_two_plain_arrays(file):
    X, y = (written(lambda f, v=v: np.save(f, v)) for v in (TABLE[NAMES], TABLE.y))
    runs = ls.read_runs(file(X, "X.npy"), file(y, "y.npy"))
    assert_array_equal(np.c_[runs.X, runs.y], TABLE)


@pytest.mark.parametrize("formulas", [[3], [0, 3], [0, 1, 2, 3]])
def test_formulas_with_no_saved_values_are_named(formulas, file):
    rows = [["=1+1" if j in formulas else x for j, x in enumerate(row)] for row in TABLE.to_numpy()]
    with pytest.raises(ValueError, match="formulas with no saved values"):
        ls.read_runs(file(workbook([list(TABLE), *rows])), output="y")


@pytest.mark.parametrize("code", [-9999, -1e30, 0, "no convergence"])
def test_a_code_is_a_failed_run(code, file, capsys):
    table = TABLE.assign(c=count(TABLE) % 2, y=TABLE.a / TABLE.a.std())
    path = file(csv(table.assign(y=table.y.astype(object).mask(count(table) < 3, code))))
    with pytest.warns(ls.LSIRWarning, match="Dropped 3"):
        assert_holds(ls.read_runs(path, output="y", missing=code, drop_failed=True), table[3:])
    command = ["analyze", str(path), "--output", "y", "--skip-fit", "--missing", str(code)]
    assert main(command) == 1 and "lines 2, 3, 4" in capsys.readouterr().err
    assert main([*command, "--drop-failed"]) == 0 and "37 from" in capsys.readouterr().out


def test_the_command_and_the_report_list_the_doubts(file, tmp_path, capsys):
    table = TABLE.assign(y=(TABLE.a / TABLE.a.std()).mask(count(TABLE) < 3, -9999))
    page = tmp_path / "report.html"
    assert main(["analyze", str(file(csv(table))), "--output", "y", "--report", str(page)]) == 0
    for text in (capsys.readouterr().err, page.read_text()):
        assert text.count("--missing -9999 and --drop-failed") == 1


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was run",)


@pytest.mark.parametrize(
    "save",
    [
        lambda f: np.save(f, np.array([Trap()])),
        lambda f: np.savez(f, X=np.array([Trap()])),
        lambda f: pickle.dump(Trap(), f),
    ],
)
def test_nothing_is_unpickled(save, file):
    with pytest.raises(ValueError, match="(?i)pickle"):
        ls.read_runs(file(written(save)), output="y")


@pytest.mark.parametrize(
    "form", ["gzip", "bzip2", "xz", "zip", "npz with names", "mat struct", "parquet"]
)
def test_the_limit_holds_after_unpacking(form, file, monkeypatch):
    data = FORMS[form](pd.DataFrame(np.ones((20_000, 4)), columns=TABLE.columns))
    for module in (decompression, binary_arrays):
        monkeypatch.setattr(module, "MAX_BYTES", 100_000)
    assert len(data) < 100_000
    with pytest.raises(ValueError, match="limit of 100,000 bytes"):
        ls.read_runs(file(data), output="y")


def test_parquet_names_its_extra(file, monkeypatch):
    path = file(FORMS["parquet"](TABLE))
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r"lsir-nb\[parquet\]"):
        ls.read_runs(path, output="y")
