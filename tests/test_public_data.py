"""Agreement with R's dr 3.0.11, and with gradients on an airfoil."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lsir_nb as ls


@pytest.mark.parametrize(
    ("key", "file", "method"),
    [
        ("ais_sir_8", "athletes.csv", ls.sir),
        ("ais_save_8", "athletes.csv", ls.save),
        ("banknote_save", "banknote.csv", ls.save),
    ],
)
def test_sliced_methods_match_dr(public_data, key, file, method):
    if not (reference := public_data / "dr_reference.json").exists():
        pytest.skip("there is no output from R to compare with")
    expected = json.loads(reference.read_text())[key]
    table = np.loadtxt(public_data / file, delimiter=",", skiprows=1)
    evidence = ls.select_dimension(ls.Runs(table[:, :-1], table[:, -1]), method, slices=8)
    result, directions = evidence.reduction, np.transpose(expected["directions"])
    assert result.slices == len(expected["slice_sizes"])
    assert_allclose(result.eigenvalues, expected["eigenvalues"], atol=1e-9, rtol=0)
    signs = np.sign((result.directions * directions).sum(axis=0))
    assert_allclose(result.directions * signs, directions, atol=1e-9, rtol=0)
    assert_allclose(evidence.statistics[:4], expected["stat"], rtol=1e-9)
    assert_allclose(evidence.p_values[:4], expected["p"], atol=1e-9)
    assert evidence.df[:4].tolist() == expected["df"]


@pytest.mark.parametrize("output", ["Lift", "Drag"])
@pytest.mark.parametrize("options", [{}, {"k": 5, "transform": None}])
def test_airfoil_direction_agrees_with_gradients(public_data, output, options):
    table = pd.read_csv(public_data / "naca0012.txt")
    gradients = table.filter(like=f"d{output.lower()}").to_numpy()
    result = ls.lsir(ls.Runs(table.filter(regex="^x"), table[output]), **options)
    sine = ls.subspace_distance(result.directions[:, 0], np.linalg.svd(gradients)[2][0])
    assert np.degrees(np.arcsin(sine)) < 5


# From R's dr 3.0.11, on the table that the test makes: eigenvalues, first direction, statistics.
DR = {
    ls.sir: (
        [0.4863906445335, 0.0518390106806, 0.0298120648776, 0.0132178798997, 0.0062104979020],
        [0.4220131289088, 0.9063755843387, -0.0126512534144, 0.0068884835686, -0.0134429804902],
        [140.9928234944, 24.2590688064, 11.8177062430, 4.6628106724],
    ),
    ls.save: (
        [1.0305797952438, 0.3998681046119, 0.2572852070354, 0.1543006078416, 0.0953836838116],
        [0.0394042242241, -0.0070071919740, 0.6948021045793, -0.7134690794595, -0.0813026106680],
        [232.4900878253, 100.9428195225, 51.1866043380, 15.6715877624],
    ),
}


@pytest.mark.parametrize("method", DR)
def test_sliced_methods_match_dr_with_no_data_file(method):
    X = np.outer(np.arange(1, 241), np.sqrt([2, 3, 5, 7, 11])) % 1
    y = (X[:, 0] + 2 * X[:, 1] + 4 * (X[:, 2] - X[:, 3]) ** 2).round(1)
    evidence = ls.select_dimension(ls.Runs(X, y), method, test="chi2", slices=8)
    (eigenvalues, direction, statistics), first = DR[method], evidence.reduction.directions[:, 0]
    assert_allclose(evidence.reduction.eigenvalues, eigenvalues, rtol=0, atol=1e-9)
    assert_allclose(first * np.sign(first @ direction), direction, rtol=0, atol=1e-9)
    assert_allclose(evidence.statistics[:4], statistics, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
def test_a_column_with_huge_values_does_not_end_the_fit(public_data):
    runs = ls.read_runs(public_data / "resonators.csv", output="Quality factor")
    assert ls.fit_surrogate(runs).error < 0.5
