"""A formula's code, run by the real compilers and programs, against `predict`."""

import csv
import os
import shutil
import subprocess

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lsir_nb as ls
from lsir_nb.io.workbook import write_workbook

pytestmark = pytest.mark.slow

NAMES = ["lambda", "flow (kg/s)", "=1+1", "a */ b", "Lambda", 'σ\n"\\', "coding: ??/"]
GRADES = ["=A1", 'say "no"', "Steel", "steel"]


def hostile(X):
    group = np.log(X[:, 0] * X[:, 1] ** 2 / X[:, 2])
    return np.maximum(-(group**2) + 3 * X[:, 3] * X[:, 4] + X[:, 5] * X[:, 6] + (X[:, 7] == 3), 0.5)


def make(f, inputs, output, size):
    runs = inputs.sobol(128).evaluate(f, outputs=[output])
    return ls.fit_formula(runs, size), inputs.monte_carlo(6, 3)


CASES = {
    "names": lambda: make(
        hostile,
        ls.Inputs(dict.fromkeys(NAMES, (0.8, 2)) | {"end": ls.Categorical(GRADES)}),
        "y1",
        20,
    ),
    "logarithms": lambda: make(
        lambda X: -1e-9 * X[:, 0] ** (1 / 3) / X[:, 1] * np.tanh(X[:, 2] / X[:, 0]) * (2 + X[:, 3]),
        ls.Inputs([*[stats.loguniform(1e3, 1e4)] * 3, ls.Categorical([304, 316])]),
        "2 * end",
        15,
    ),
    "a leading minus": lambda: make(lambda X: -(X[:, 1] ** 2), ls.Inputs([(-1, 1)] * 2), "exp", 5),
    "long": lambda: make(
        lambda X: np.prod(X ** np.linspace(-1, 1, 40), axis=1), ls.Inputs([(1, 1.1)] * 40), "x", 45
    ),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    f, rule = CASES[request.param]()
    return f, rule, f.predict(rule.nodes)


def run(folder, program, *arguments):
    if not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def function_name(code, before):
    return code.split(before)[1].split("(")[0]


def agree(values, expected):
    assert_allclose(np.array(values, dtype=float), expected, rtol=1e-10)


def test_python(case):
    f, rule, expected = case
    exec(code := f.code("python").encode(), scope := {})
    agree([scope[function_name(code.decode(), "def ")](x) for x in rule.nodes.tolist()], expected)


def test_c(case, tmp_path):
    f, rule, expected = case
    code = f.code("c")
    name = function_name(code, "\ndouble ")
    points = (", ".join(map(repr, x)) for x in rule.nodes.tolist())
    calls = "".join(f'printf("%.17g ", {name}((double[]){{{x}}}));\n' for x in points)
    (tmp_path / "f.c").write_text(f"{code}\n#include <stdio.h>\nint main(void) {{\n{calls}}}\n")
    run(tmp_path, "gcc", "-Wall", "-Werror", "f.c", "-lm", "-o", "f")
    agree(run(tmp_path, str(tmp_path / "f")).split(), expected)


def test_fortran(case, tmp_path):
    f, rule, expected = case
    code = f.code("fortran")
    name = function_name(code, "\nfunction ")
    np.savetxt(tmp_path / "points", rule.nodes)
    main = f"""program check
        double precision, external :: {name}
        double precision :: point({len(f.names)})
        open(10, file="points")
        do i = 1, {rule.size}
            read(10, *) point
            print *, {name}(point)
        end do
    end program"""
    (tmp_path / "f.f90").write_text(f"{code}\n{main}\n")
    run(tmp_path, "gfortran", "-std=f2008", "-Werror", "f.f90", "-o", "f")
    agree(run(tmp_path, str(tmp_path / "f")).split(), expected)


def test_matlab(case, tmp_path):
    f, rule, expected = case
    name = function_name(f.code("matlab"), "function value = ")
    (tmp_path / f"{name}.m").write_text(f.code("matlab"))
    np.savetxt(tmp_path / "points", rule.nodes)
    script = f"for x = load('points')'; printf('%.17g ', {name}(x)); end"
    agree(
        run(tmp_path, "octave", "--no-gui", "--quiet", "--norc", "--eval", script).split(), expected
    )


def put(cell, value):
    cell.value = value
    if isinstance(value, str):
        cell.data_type = "s"


def recalculated(folder, *names):
    """The rows of each workbook, as LibreOffice works them out."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    unformatted = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,false"
    run(folder, "soffice", profile, "--headless", "--convert-to", unformatted, *names)
    for name in names:
        with (folder / name).with_suffix(".csv").open(encoding="utf-8", newline="") as file:
            yield list(csv.reader(file))


def test_a_cell_and_a_workbook(case, tmp_path):
    f, rule, expected = case
    point = [column.tolist()[0] for column in rule.table().values()]
    book = openpyxl.Workbook()
    for j, value in enumerate(point, 1):
        put(book.active.cell(2, j), value)
    book.active["A1"] = f.code("excel")
    book.save(tmp_path / "cell.xlsx")

    write_workbook(f, tmp_path / "calculator.xlsx")
    book, used = openpyxl.load_workbook(tmp_path / "calculator.xlsx"), f.table()["used"]
    cells = [book.active[next(name.destinations)[1]] for name in book.defined_names.values()]
    for cell, j in zip(cells, np.flatnonzero(used)):
        put(cell, point[j])
    book.save(tmp_path / "inside.xlsx")
    cells[0].value = 1e5
    book.save(tmp_path / "outside.xlsx")

    cell, inside, outside = recalculated(tmp_path, "cell.xlsx", "inside.xlsx", "outside.xlsx")
    agree([cell[0][0], inside[1][1]], expected[[0, 0]])
    assert not inside[1][2] and outside[1][2] == "an input is outside its range"
    labels = [name.replace("\n", "\\n") for name in np.array(f.names)[used]]
    assert [row[0] for row in inside[4 : 4 + used.sum()]] == labels
