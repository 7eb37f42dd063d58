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
    expected = json.loads((public_data / "dr_reference.json").read_text())[key]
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
