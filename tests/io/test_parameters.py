"""Parameter files in each form, and SALib's meaning for each distribution."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from openpyxl import Workbook
from scipy import stats
from scipy.special import ndtr, ndtri

import lsir_nb as ls
from lsir_nb.cli import main
from lsir_nb.io.parameter_files import read_parameters
from lsir_nb.utils.messages import LSIRWarning

CLEAN = [("wing é", (0.5, 1500.0)), ("b", (-2.0, 0.25))]
PLAIN = "wing é,0.5,1500\nb,-2,0.25\n"
FORMS = {code: PLAIN.encode(code) for code in ["utf-8", "utf-8-sig", "utf-16"]} | {
    "header": "name,lower,upper\n" + PLAIN,
    "commented header": "# name,max,min\nwing é,1500,0.5\nb,0.25,-2\n",
    "title": "Study 3\n\nName,Lower bound,Upper bound\n" + PLAIN,
    "units": "name,lower,upper\n,-,-\n" + PLAIN,
    "title alone": "Ranges\n" + PLAIN,
    "comments and crlf": "# ranges\r\n" + PLAIN.replace("\n", " # checked\r\n\r\n"),
    "comma and space": PLAIN.replace(",", ", "),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "decimal comma": PLAIN.replace(",", ";").replace(".", ","),
    "fortran": PLAIN.replace("1500", "1.5D+03"),
    "other columns": "MAX,nominal,Parameter,min,unit\n1500,7,wing é,0.5,m\n0.25,0,b,-2,\n",
    "index": ",name,lower,upper\n0,wing é,0.5,1500\n1,b,-2,0.25\n",
    "groups": "wing é,0.5,1500,shape\nb,-2,0.25,NA,unif\n",
}


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "parameters.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_parameters(path)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    assert list(read(FORMS[form]).items()) == CLEAN


def test_workbook(tmp_path):
    book = Workbook()
    for row in [["name", "lower", "upper"], *([name, *bounds] for name, bounds in CLEAN)]:
        book.active.append(row)
    book.save(tmp_path / "parameters.xlsx")
    assert list(read_parameters(tmp_path / "parameters.xlsx").items()) == CLEAN


U = np.array([0.05, 0.1, 0.2])  # all below the triangles' peaks


@pytest.mark.parametrize(
    ("row", "quantiles"),
    [
        ("3 2 g norm", 3 + 2 * ndtri(U)),
        ("3 2 1 lognorm", np.exp(3 + 2 * ndtri(U))),
        ("1 100 NA logunif", 100**U),
        ("4 0.25 g triang", 4 * np.sqrt(U / 4)),
        ("1 5 0.25 g triang", 1 + 4 * np.sqrt(U / 4)),
        ("1 7 3 2 g truncnorm", 3 + 2 * ndtri(ndtr(-1) + U * (ndtr(2) - ndtr(-1)))),
        ("2 3 g weibull", 3 * np.sqrt(-np.log1p(-U))),
        ("2 3 10 g weibull", 10 + 3 * np.sqrt(-np.log1p(-U))),
    ],
)
@pytest.mark.parametrize("top", ["", "name lower upper group dist\n"])
def test_distributions(read, top, row, quantiles):
    assert_allclose(read(f"{top}a 0 1\nx {row}\n")["x"].ppf(U), quantiles, rtol=1e-12)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,0,1\na,0,2\n", "line 2: 'a' is named twice"),
        ("a,0,1\nb,3,2\n", "line 2: unif needs lower <= upper"),
        ("a,0,one\nb,0,1\n", "line 1: .*'one'"),
        ("a,0,inf\n", "finite"),
        ("a,0,1\nb,0\n", "line 2"),
        ("a,0,1,norm\n", "where the group belongs"),
        ("a,0,0.5,0.9\n", "where the group belongs"),
        ("a,0,1,g,gamma\n", "'gamma' is not one of"),
        ("a,0,1,g,truncnorm\n", "truncnorm needs"),
        ("a,0,-1,g,norm\n", "positive standard deviation"),
        ("name,mean,sd\na,1,2\n", "not bounds"),
        ("name,lower,upper,type\na,1,2,normal\n", "'dist'"),
        ("name,lower,upper,peak,dist\na,0.5,0.9,0.7,triang\n", "unclear"),
        ("name,lower,upper\n", "no parameters"),
    ],
)
def test_faults(read, content, message):
    with pytest.raises(ValueError, match=f"^parameters.txt: .*{message}"):
        read(content)


@pytest.mark.parametrize("content", ["Größe,von,bis\na,1,5\n", "a,1,5,10\n"])
def test_doubtful_columns_warn(read, content):
    with pytest.warns(LSIRWarning):
        assert read(content) == {"a": (1, 5)}


def test_a_guessed_code_page_warns(read):
    with pytest.warns(LSIRWarning, match="cp1252"):
        assert list(read(PLAIN.encode("cp1252")).items()) == CLEAN


def test_a_row_of_totals_warns(read):
    with pytest.warns(LSIRWarning, match="totals"):
        read(PLAIN + "Total,-1.5,1500.25\n")


def designed(tmp_path, capsys, content, rule="sobol", size=256):
    """The design that the command writes for a parameter file, and what it prints."""
    (source := tmp_path / "parameters.csv").write_text(content)
    out = tmp_path / "design.csv"
    assert main(["design", str(source), "--rule", rule, "--size", str(size), "-o", str(out)]) == 0
    return pd.read_csv(out), capsys.readouterr().out


@pytest.mark.parametrize(
    "content",
    [
        "name,lower,upper,scale\nrate,1e-6,1,log\nb,0,1,linear\n",
        "name,min,max,log\nrate,1e-6,1,True\nb,0,1,False\n",
        "name,min,max,Spacing\nrate,1e-6,1,Log10\nb,0,1,\n",
        "rate,1e-6,1,NA,log-uniform\nb,0,1\n",
    ],
)
def test_a_log_scale(read, content):
    found = read(content)
    assert_allclose(found["rate"].ppf([0.5]), 1e-3)
    assert found["b"] == (0, 1)


@pytest.mark.parametrize("rule", ["sobol", "latin-hypercube", "monte-carlo", "gauss"])
@pytest.mark.parametrize(
    "content",
    [
        "name,lower,upper,type\nblades,2,6,integer\nb,0,1,float\n",
        "name,lower,upper,integer\nblades,2,6,yes\nb,0,1,no\n",
        "blades,2,6,NA,int\nb,0,1\n",
    ],
)
def test_integers(tmp_path, capsys, content, rule):
    design, _ = designed(tmp_path, capsys, content, rule, 3 if rule == "gauss" else 256)
    assert set(design.blades) == {2, 3, 4, 5, 6} and design.blades.dtype == int
    assert (design.b % 1).all()


def test_a_grid_with_an_integer_reads_back_as_the_library_made_it(tmp_path, capsys):
    content = "name,lower,upper,type\nblades,2,6,integer\nb,0,1,float\ng,9.81,9.81,\n"
    design, _ = designed(tmp_path, capsys, content, "gauss", 9)
    design.assign(y=design.blades + 9 * design.b).to_csv(tmp_path / "runs.csv", index=False)
    rule = ls.Inputs([stats.randint(2, 7), (0, 1)]).gauss(9)
    expected = ls.lsir(rule.evaluate(lambda X: X[:, 0] + 9 * X[:, 1]), k=4).matrix
    found = ls.lsir(ls.read_runs(tmp_path / "runs.csv", output="y"), k=4).matrix
    assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("rule", "size"), [("sobol", 64), ("gauss", 4), ("clenshaw-curtis", 2), ("latin-hypercube", 9)]
)
def test_a_fixed_value_is_a_constant_column(tmp_path, capsys, rule, size):
    design, _ = designed(tmp_path, capsys, "a,0,1\ng,9.81,9.81\nb,0,1\n", rule, size)
    assert list(design)[:3] == ["a", "g", "b"] and set(design.g) == {9.81}


@pytest.mark.parametrize("top", ["name,lower,upper\n", "", "% soil model\n"])
def test_a_percent_sign_may_begin_a_name(read, top):
    assert read(top + "%clay,5,40\ndepth,1,2\n") == {"%clay": (5, 40), "depth": (1, 2)}


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ("name,lower,upper,unit,nominal\na,0,1,m,0.5\n", "the column 'unit', the column 'nominal'"),
        ("name,lower,upper,type\na,0,1,geometry\n", "the column 'type'"),
        ("a,0,1,wing\n", "the groups"),
        ("a,0,1\n# b,0,2\n", "the comment '# b,0,2'"),
        ("Wing study\nname,lower,upper\na,0,1\n", "line 1"),
    ],
)
def test_what_is_not_used_is_named(tmp_path, capsys, content, named):
    assert f"Not used in parameters.csv: {named}." in designed(tmp_path, capsys, content)[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,lower,upper,scale\na,1,2,sqrt\n", "'sqrt' under 'scale'"),
        ("name,lower,upper,step\na,1,2,0.25\n", "'0.25' under 'step'"),
        ("name,lower,upper,type\na,1,2,categorical\n", "'categorical' under 'type'"),
        ("name,lower,upper,remark\na,1,2,log\n", "'log' under 'remark'"),
        ("name,lower,upper,scale\na,0,2,log\n", "0 < lower"),
        ("name,lower,upper,type\na,0.5,2,int\n", "whole bounds"),
        ("a,1,2,log\n", "where the group belongs"),
    ],
)
def test_what_could_change_the_law_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_bounds_that_are_taken_as_a_mean_and_a_deviation_get_a_warning(tmp_path):
    (path := tmp_path / "p.csv").write_text("name,min,max,distribution\nload,900,1100,normal\n")
    with pytest.warns(LSIRWarning, match="'load' is normal, so .* not taken as bounds"):
        read_parameters(path)
