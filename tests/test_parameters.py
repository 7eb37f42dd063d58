"""Parameter files in each form, and SALib's meaning for each distribution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from openpyxl import Workbook
from scipy.special import ndtr, ndtri

from lsir_nb.checks import LSIRWarning
from lsir_nb.files.parameters import read_parameters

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
        ("a,0,1\nb,2,2\n", "line 2: unif needs lower < upper"),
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
