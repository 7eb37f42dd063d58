"""Every form of a table gives the clean values, or one line that says what to do."""

import csv
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from openpyxl import Workbook

import lsir_nb as ls
from lsir_nb.io.column_roles import pick_inputs
from lsir_nb.io.tables import decompression
from lsir_nb.io.tables.column_choice import find_column, read_numbers, read_output
from lsir_nb.io.tables.reader import read_table
from lsir_nb.io.tables.writer import write_table
from lsir_nb.utils.messages import command_line_wording

NAN = np.nan
NAMES = ["a", "b", "Té"]
VALUES = np.random.default_rng(0).normal(size=(30, 3)) * [1, 1e4, 1e-7]


def text(delimiter=",", spell=repr, names=NAMES):
    rows = [names] * bool(names) + [map(spell, row) for row in VALUES.tolist()]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def comma(value):
    return repr(value).replace(".", ",")


@pytest.fixture(autouse=True)
def as_the_command():
    with command_line_wording():
        yield


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.csv"


@pytest.fixture
def read(path):
    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)[0]

    return read


ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
FORMS = {encoding: text().encode(encoding) for encoding in ENCODINGS} | {
    "comma": text(),
    "comma and space": text(", "),
    "comma and tab": text(",\t"),
    "semicolon": text(";"),
    "semicolon and decimal comma": text(";", comma),
    "tab": text("\t"),
    "tab and decimal comma": text("\t", comma),
    "spaces": text(" ", lambda value: f"{value!r:>26}"),
    "spaces and decimal comma": text("  ", comma),
    "quoted decimal comma": text(",", lambda value: f'"{comma(value)}"'),
    "crlf": text().replace("\n", "\r\n"),
    "cr": text().replace("\n", "\r"),
    "comments": '# a 5" pipe\n' + text().replace("\n", "\n# 1,2,3\n", 3),
    "remarks": text().rstrip() + " # last, at last\n",
    "blank rows": "\n" + text().replace("\n", "\n \n,,\n", 3),
    "title": "Tunnel B, March 2024\n\n" + text(),
    "padded title": "Tunnel B,,\nSeed,42,\n" + text(),
    "title of three words": "Wind tunnel runs\n" + text(" "),
    "units": text().replace("\n", "\n[m],[s],[K]\n", 1),
    "no units": text().replace("\n", "\n-,-,-\n", 1),
    "groups": "in,in,out\n" + text(),
    "declared delimiter": "sep=;\n" + text(";"),
    "trailing delimiter": text().replace("\n", ",\n"),
    "trailing delimiter below the header": "a,b,Té\n" + text(names=[]).replace("\n", ",\n"),
    "quoted header": text(names=[f'"{name}"' for name in NAMES]),
    "fortran": text("  ", lambda value: f"{value:.16E}".replace("E", "D")),
    "savetxt": "# " + text(" ", "{:.18e}".format),
    "savetxt with commas": "# a b Té\n" + text(names=[]),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_table(read, form):
    frame = read(FORMS[form])
    assert list(frame.columns) == NAMES
    assert_array_equal(read_numbers(frame, NAMES), VALUES)


@pytest.mark.parametrize("top", ["", "30,2\n", "Results\n", "# made today\n"])
def test_no_header(read, top):
    frame = read(top + text(names=[]))
    assert list(frame.columns) == ["column 1", "column 2", "column 3"]
    assert_array_equal(frame, VALUES)


@pytest.mark.parametrize(
    ("delimiter", "top", "names"),
    [
        (",", '"1","2","3"', ["1", "2", "3"]),
        (",", "1,2,y", ["1", "2", "y"]),
        (",", 'wing area,{b},"c, d"', ["wing area", "{b}", "c, d"]),
        (",", '"two\nlines",b,c', ["two\nlines", "b", "c"]),
        (",", "#,b,error", ["#", "b", "error"]),
        (" ", "wing area   b   c", ["wing area", "b", "c"]),
        (" ", "a (m) b c [N]", ["a (m)", "b", "c [N]"]),
        (" ", '"wing area" b c', ["wing area", "b", "c"]),
    ],
)
def test_names(read, delimiter, top, names):
    frame = read(top + "\n" + text(delimiter, names=[]))
    assert list(frame.columns) == names
    assert_array_equal(frame, VALUES)


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("Lift force\n1.5\n#N/A\n2.5\n", [[1.5], [NAN], [2.5]]),
        ("1.5\n2.5\n", [[1.5], [2.5]]),
        ("y\nfailed\n2.5\n", [[NAN], [2.5]]),
        ("a,b\n1,\n2,FAILED\n3,inf\n4,0.1-100\n", [[1, NAN], [2, NAN], [3, NAN], [4, 0.1e-100]]),
        ("a\tb\tc\n\t2\t3\n4\t\t6\n7\t8\t\n", [[NAN, 2, 3], [4, NAN, 6], [7, 8, NAN]]),
        ("a;b\n1.234,5;2\n1.000;0,5\n", [[1234.5, 2], [1000, 0.5]]),
        ("a;b\n" + "1;2\n" * 400 + "1,5;2\n", [[1, 2]] * 400 + [[1.5, 2]]),
        ("0,0\n0.5,1.5\n", [[0, 0], [0.5, 1.5]]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_small_tables(read, content, values):
    frame = read(content)
    assert_array_equal(read_numbers(frame, list(frame)), values)


@pytest.mark.parametrize(
    ("content", "flag", "option", "values"),
    [
        ("1,5\n2,25\n", "--decimal", {"decimal": ","}, [[1.5], [2.25]]),
        ("1,5\n2,25\n", "--delimiter", {"delimiter": ","}, [[1, 5], [2, 25]]),
        ("a\tb\n1,234\t5\n", "--decimal", {"decimal": "."}, [[1234, 5]]),
        ("a;b\n1.234;5\n", "--decimal", {"decimal": ","}, [[1234, 5]]),
        ("0,1\n0.5,1.5\n", "--header", {"header": True}, [[0.5, 1.5]]),
        ("0,1\n0.5,1.5\n", "--no-header", {"header": False}, [[0, 1], [0.5, 1.5]]),
        ("1,1\n0.5,1.5\n", "--header", {"header": True}, [[0.5, 1.5]]),
        ("a,a\n0.5,1.5\n", "--no-header", {"header": False}, [[0.5, 1.5]]),
        ("a b c\n0.5 1.5\n", "--no-header", {"header": False}, [[0.5, 1.5]]),
        ("сила\n0.5\n".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, [[0.5]]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, content, flag, option, values):
    with pytest.raises(ValueError, match=flag):
        read(content)
    assert_array_equal(read(content, **option), values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (text() + "Total,1.5,2.5\n", "line 32 .* not a run"),
        (text().encode() + b"# caf\xe9\n", "--encoding"),
        ("a,b\n", "no rows"),
        ("a,b\n1.5,2\n3.5,\0\0\0\n", "binary"),
        (text() + "1.5,2", "line 32 has 2 cells"),
        (text() + "1,2,3,4\n", "line 32 has 4 cells"),
        ("a,b,c\n1.5,2\n" + text(names=[]), "line 2 has 2 cells"),
        ("1.5,2\n" + text(names=[]), "line 1 has 2 cells"),
        ("1.5,oops,2\n" + text(names=[]), "--no-header"),
        (text(names=["a", "b"]), "line 1 has 2 cells"),
        (text(",", comma), "line 1 has 3 cells"),
        ("40,2\n" + text(names=[]), "announces 40 rows"),
        (text() + '1,2,"3\n', "line 32 opens a quotation"),
        ("a;b\n1.5;2,5\n", "--decimal"),
        (b"PK\x03\x04 cut short", "workbook"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_damage_is_refused_in_one_line(read, content, message):
    with pytest.raises(ValueError, match=f"^runs.csv: .*{message}") as refusal:
        read(content)
    assert "\n" not in str(refusal.value)


def test_a_bad_cell_is_located(read):
    frame = read("# note\na,y\n\n1,about 3\n2,4.5\n3,5.5\n")
    with pytest.raises(ValueError, match="line 4, column 'y': 'about 3'"):
        read_output(frame, "y")


def test_rows_keep_their_place_across_blocks(read):
    frame = read("a,y,label\n" + "0.1,1,01\n" * 60_000 + "0.2,failed,dud\n")
    assert_array_equal(read_output(frame, "y"), [1] * 60_000 + [NAN])
    assert frame["label"][[2, 60_002]].tolist() == ["01", "dud"]


def test_labels(read):
    frame = read("a,y\n1,passed\n2,failed\n3,\n4,True\n")
    assert read_output(frame, "Y").tolist() == ["passed", "failed", None, "True"]


def test_workbook(tmp_path):
    book, path = Workbook(), tmp_path / "runs.xlsx"
    for row in [["Tunnel B"], [], [None, *NAMES[:2], 2024], [None, 0.1, 1.234, 3.5]]:
        book.active.append(row)
    book.active.append([None, 0.2, "#N/A", 4.5])
    spare = book.create_sheet("Spare")
    spare.append(["Read me"])
    book.save(path)
    frame, _ = read_table(path)
    assert (list(frame.columns), list(frame.index)) == (["a", "b", "2024"], [4, 5])
    assert_array_equal(frame, [[0.1, 1.234, 3.5], [0.2, NAN, 4.5]])
    spare.append([7.5, 8.5])
    book.save(path)
    with pytest.raises(ValueError, match="--sheet"):
        read_table(path)
    for sheet in ["spare", 2]:
        assert_array_equal(read_table(path, sheet=sheet)[0], [[7.5, 8.5]])


def test_size_limits(path, read):
    with path.open("wb") as file:
        file.truncate(decompression.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 1,000,000,000 bytes"):
        read_table(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(decompression.MAX_WORKBOOK_BYTES + 1))
    with pytest.raises(ValueError, match="unpacked workbook"):
        read_table(path)
    book = Workbook()
    book.active["XFD100000"] = 1
    book.save(path)
    with pytest.raises(ValueError, match="cells in a workbook"):
        read_table(path)
    with pytest.raises(ValueError, match="10,000 columns"):
        read("1.5," * 10_001)
    with pytest.raises(ValueError, match="10,000,000 lines"):
        read("\n" * (decompression.MAX_LINES + 1))


def test_find_column(read):
    frame = read('"t","T","1","Lift"\n0.5,0.6,0.7,0.8\n')
    assert [find_column(frame, key) for key in ["T", "LIFT", "1", 2]] == ["T", "Lift", "1", "T"]
    with pytest.raises(ValueError, match="no column"):
        find_column(frame, 0)
    with pytest.raises(ValueError, match="letter case"):
        find_column(read("ab,AB\n0.5,0.6\n"), "Ab")


@pytest.mark.parametrize(
    ("wanted", "inputs"),
    [
        ("X*", ["x1", "x[1]", "x{a,b}"]),
        ("x[1]", ["x[1]"]),
        ("x[*]", ["x[1]"]),
        ("x{a,b}, wing area,2", ["x{a,b}", "wing area", "x1"]),
        ("w*", ["w*"]),
        ("run,x1", ["Run", "x1"]),
        (None, ["x1", "x[1]", "x{a,b}", "wing area", "w*"]),
    ],
)
def test_requests(read, wanted, inputs):
    frame = read('Run,x1,x[1],"x{a,b}",wing area,w*,xout\n1,2,3,4,5,6,7\n')
    assert pick_inputs(frame, wanted, ["xout"])[0] == inputs


@pytest.mark.parametrize(
    ("top", "values", "kept"),
    [
        ("Run,", ["1.0e+00", "2.0e+00", "4.0e+00"], False),
        ("case_id,", [7, 3, 9], False),
        (",", [0, 1, 2], False),
        ("Unnamed: 0,", [0, 1, 2], False),
        ("", [1, 2, 3], False),
        ("blades,", [1, 2, 3], True),
    ],
)
def test_counting_columns_are_always_reported(read, top, values, kept):
    frame = read(top + "x,y\n" + "".join(f"{value},0.5,1.5\n" for value in values))
    inputs, notes = pick_inputs(frame, outputs=["y"])
    assert inputs == [frame.columns[0]] * kept + ["x"]
    assert len(notes) == 1 and frame.columns[0] in notes[0]


def test_inputs_that_only_resemble_clutter_stay(read):
    frame = read("index,mass,y\n1.33,5 kg,2\n1.5,6 kg,3\n")
    assert pick_inputs(frame, outputs=["y"]) == (["index", "mass"], [])


def test_default_pandas_output(path):
    pd.DataFrame(VALUES).to_csv(path)
    frame, _ = read_table(path)
    assert_array_equal(read_numbers(frame, pick_inputs(frame)[0]), VALUES)


@pytest.mark.parametrize(
    "names",
    [
        ["=1+1", "'=1+1", "@x"],
        ["1", "2.5", "-3"],
        ["# a", 'b"c', "d,\ne"],
        ["nan", "failed", "é"],
        ["error", "none", "NA"],
        ["a;b", "c\td", "+"],
    ],
)
@pytest.mark.parametrize("width", [1, 3])
def test_writing_round_trips(path, names, width):
    write_table(path, names[:width], VALUES.T[:width])
    frame, _ = read_table(path)
    assert list(frame.columns) == names[:width]
    assert_array_equal(frame, VALUES[:, :width])
    with path.open(encoding="utf-8") as file:
        assert not any(cell[0] in "=+-@" for cell in next(csv.reader(file)))


@pytest.mark.parametrize(("names", "columns"), [("aa", [[1], [2]]), ("ab", [[1], [2, 3]])])
def test_writing_refuses_what_would_not_read_back(path, names, columns):
    with pytest.raises(ValueError, match="names"):
        write_table(path, list(names), columns)


@pytest.mark.parametrize("name", ["naca0012.txt", "athletes.csv", "banknote.csv"])
def test_published_data(name):
    path = Path(__file__).parents[3] / "shared" / "data" / name
    if not path.exists():
        pytest.skip("the published data sets are not beside this checkout")
    frame, _ = read_table(path)
    assert_array_equal(frame, np.loadtxt(path, delimiter=",", skiprows=1))
    assert pick_inputs(frame)[0] == [column for column in frame if column != "Run"]


RUNS = pd.DataFrame(np.random.default_rng(1).uniform(1, 2, (30, 3)), columns=["a", "b", "y"])


def test_joined_files_whose_commented_headers_disagree_are_refused(tmp_path):
    first, second = ("# " + part.to_csv(sep=" ", index=False) for part in (RUNS[:20], RUNS[20:]))
    (path := tmp_path / "runs.txt").write_text(first + second)
    assert_array_equal(ls.read_runs(path, output="y").y, RUNS.y)
    path.write_text(first + "# " + RUNS[20:][["b", "a", "y"]].to_csv(sep=" ", index=False))
    with pytest.raises(ValueError, match="line 22 names the columns in another order"):
        ls.read_runs(path, output="y")


@pytest.mark.parametrize(("ours", "theirs", "label"), [("DP", "DP", "{}"), ("case", "dir", "c_{}")])
def test_two_files_are_paired_by_any_labels_that_they_share(tmp_path, ours, theirs, label):
    labelled = RUNS.rename(index=label.format)
    labelled[["a", "b"]].rename_axis(ours).to_csv(tmp_path / "x.csv")
    labelled[["y"]].sort_index().rename_axis(theirs).to_csv(tmp_path / "y.csv")
    assert_array_equal(ls.read_runs(tmp_path / "x.csv", tmp_path / "y.csv", "y").y, RUNS.y)


def test_a_failure_code_may_be_given_as_the_file_writes_it(tmp_path):
    table = RUNS.assign(y=RUNS.y.mask(RUNS.index == 3, 0.5))
    table.to_csv(path := tmp_path / "runs.csv", sep=";", decimal=",", index=False)
    with pytest.warns(ls.LSIRWarning, match="Dropped 1 of 30"):
        ls.read_runs(path, output="y", missing="0,5", drop_failed=True)
    assert "No value of 'y' is 7." in ls.read_runs(path, output="y", missing=7).notes


@pytest.mark.parametrize("column", ["a", "y"])
@pytest.mark.parametrize("form", ["np.float64({})", "a={}", "tensor([{}])", "({}+1j)"])
def test_wrapped_numbers_are_neither_labels_nor_left_out(tmp_path, column, form):
    table = RUNS.assign(**{column: RUNS[column].map(form.format)})
    table.to_csv(path := tmp_path / "runs.csv", index=False)
    with pytest.raises(ValueError, match=f"column '{column}'.* is (not a number|complex)"):
        ls.read_runs(path, output="y")


def test_a_complex_array_with_no_imaginary_part_holds_numbers(tmp_path):
    np.savez(path := tmp_path / "runs.npz", X=RUNS[["a", "b"]], y=RUNS.y + 0j)
    assert_array_equal(ls.read_runs(path, output="y").y, RUNS.y)
