"""Inputs and outputs with axes of their own, from their declaration to files and plots."""

import json
import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lsir_nb as ls

CELLS = np.argwhere(np.ones((3, 4)))
COVARIANCE = np.exp(-np.sum((CELLS[:, None] - CELLS) ** 2, axis=2) / 8)
WEIGHTS, PATTERN = np.linspace(0.2, 0.05, 12).reshape(3, 4), np.linspace(0, 2, 6).reshape(2, 3)
INPUTS = ls.Inputs({"logk": stats.multivariate_normal(np.zeros(12), COVARIANCE), "load": (0, 3)})
OF_FIELD = WEIGHTS.ravel() @ COVARIANCE @ WEIGHTS.ravel()  # the variance that is due to it


def solve(logk, load):
    """A map that is linear in the field and in the load."""
    total = np.sum(logk.reshape(-1, 3, 4) * WEIGHTS, axis=(1, 2))
    return total[:, None, None] + np.multiply.outer(np.atleast_1d(load), PATTERN)


X = INPUTS.monte_carlo(48).nodes
FIELDS, LOADS = X[:, :12].reshape(-1, 3, 4), X[:, 12]
MAPS = solve(FIELDS, LOADS)


@pytest.fixture(scope="module")
def model():
    return ls.fit_surrogate(ls.Runs({"logk": FIELDS, "load": LOADS}, {"T": MAPS}), INPUTS)


@pytest.fixture(scope="module")
def corner(model):
    return model["T[1,0]"]


def test_a_fields_columns_are_named_in_c_order(model):
    runs = model.runs
    assert runs.names[:2] == ("logk[0,0]", "logk[0,1]") and runs.outputs[3] == "T[1,0]"
    assert_array_equal(runs.X, X)
    assert repr(runs) == "Runs(48 rows of data; inputs logk (3 by 4), load; output T (2 by 3))"
    assert ls.Runs(FIELDS, MAPS).outputs[-1] == "y[1,2]" and runs["T"].outputs == runs.outputs


@pytest.mark.parametrize("shape", [(3, 4), (12,)])
def test_predictions_take_a_field_in_either_shape_and_give_the_outputs(model, shape):
    many = {"load": LOADS[:5], "logk": FIELDS[:5].reshape(5, *shape)}
    assert_allclose(model.predict(many), MAPS[:5], atol=1e-3)
    assert model.interval(many)[0].shape == (5, 2, 3) and model.gradient(many).shape == (
        5,
        2,
        3,
        13,
    )
    one = {"logk": FIELDS[0].reshape(shape), "load": LOADS[0]}
    assert_allclose(model.predict(one), MAPS[0], atol=1e-3)
    assert_allclose(model.predict(INPUTS.monte_carlo(48).table()), MAPS, atol=1e-3)


def test_a_field_in_the_wrong_shape_is_refused(model):
    with pytest.raises(ValueError, match=r"logk has shape \(48, 4, 3\), but needs \(3, 4\)"):
        model.predict({"logk": FIELDS.swapaxes(1, 2), "load": LOADS})


def test_an_output_that_came_as_columns_is_predicted_as_columns(model):
    table = pd.DataFrame(model.runs.table())
    runs = ls.Runs(table.iloc[:16, [0, 12]], table.iloc[:16, [13, 14, 16, 17]])
    assert ls.fit_surrogate(runs).predict(runs.X).shape == (16, 4)


@pytest.mark.parametrize("how", ["dump", "pickle"])
def test_a_saved_model_keeps_its_shapes(model, how, tmp_path):
    ls.dump(model, tmp_path / "model")
    again = ls.load(tmp_path / "model") if how == "dump" else pickle.loads(pickle.dumps(model))
    assert_array_equal(again.predict(X), model.predict(X))
    assert_allclose(again.inputs.sobol(8).nodes, INPUTS.sobol(8).nodes)


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_solver_takes_and_returns_fields(vectorized, tmp_path):
    def f(x):
        return solve(x["logk"], x["load"]) if vectorized else solve(x["logk"], x["load"])[0]

    runs = INPUTS.monte_carlo(48).evaluate(f, vectorized, store=tmp_path / "store", named=True)
    for each in runs, ls.load(tmp_path / "store"):
        assert each.outputs[1] == "y[0,1]"
        assert_allclose(each.y, MAPS.reshape(48, 6))
    if vectorized:
        assert ls.fit_surrogate(ls.load(tmp_path / "store").drop([0])).predict(X[0]).shape == (2, 3)


def test_a_singular_field_keeps_its_covariance(tmp_path):
    factor = np.array([[1, 0], [1, 0], [1, 1], [0, 2], [0, 0]])
    inputs = ls.Inputs({"f": stats.multivariate_normal(np.ones(5), factor @ factor.T, True)})
    ls.dump(inputs.sobol(16).evaluate(lambda X: X[:, 0]), tmp_path / "runs")
    assert ls.load(tmp_path / "runs").names == inputs.names
    assert_allclose(np.cov(inputs.sobol(2**13).nodes.T), factor @ factor.T, atol=0.01)


def test_replace_changes_only_what_it_names():
    pair = ls.Inputs({"a": (0, 1), "b": (0, 1), "c": (0, 1)}, {("a", "b"): 0.6, ("b", "c"): 0.3})
    P = pair.replace({"a": stats.norm(5, 2), "c": (2, 2)}).sobol(4096).nodes
    assert_allclose([P.mean(axis=0), P.std(axis=0)], [[5, 0.5, 2], [2, 12**-0.5, 0]], atol=0.01)
    assert_allclose(stats.spearmanr(P[:, 0], P[:, 1]).statistic, 0.6, atol=0.01)
    assert pair.sobol(4).nodes.max() < 1
    other = INPUTS.replace({"logk": stats.multivariate_normal(np.ones(12))}).sobol(4096).nodes
    assert_allclose(np.cov(other[:, :12].T), np.eye(12), atol=0.02)


@pytest.mark.parametrize(
    ("laws", "message"),
    [({"lod": (1, 1)}, "no input 'lod'"), ({"logk": (0, 1)}, "a field of 12 values")],
)
def test_replace_names_a_mistake(laws, message):
    with pytest.raises(ValueError, match=message):
        INPUTS.replace(laws)


@pytest.mark.slow
def test_a_correlated_field_has_one_index(corner):
    share = OF_FIELD / (OF_FIELD + 1.2**2 * 0.75)
    for s in ls.sobol_indices(corner), ls.sobol_indices(corner, groups={"ground": "logk"}):
        assert s.names[1] == "load"
        assert_allclose(s.total_order, [share, 1 - share], atol=0.01)
    effects = ls.shapley_effects(corner)
    assert effects.effects.shape == (13,)
    lines = repr(effects).splitlines()
    assert abs(float(lines[2].split()[1]) - share) < 0.01 and len(lines) == 10


def test_independent_cells_keep_their_indices_and_print_as_one():
    inputs = ls.Inputs({"z": stats.multivariate_normal(np.zeros(40)), "load": stats.norm()})
    s = ls.sobol_indices(lambda X: X[:, 3] * X[:, 7] + X[:, 40] / 2, inputs)
    assert_allclose(s.first_order[[3, 7, 40]], [0, 0, 0.2], atol=0.03)
    name, total, *_, first = repr(s).splitlines()[2].split()[:6]
    assert name == "z" and abs(float(total) - 0.8) < 0.02 and abs(float(first) - 0.8) < 0.02
    assert "Of the 41 inputs, 38 can be fixed" in repr(s)


def test_small_shares_that_add_up_cannot_all_be_fixed():
    s = ls.sobol_indices(lambda X: X.sum(axis=1), ls.Inputs([(0, 1)] * 45))
    assert "Of the 45 inputs, 2 can be fixed" in repr(s) and "at most 4% of" in repr(s)


def images_in(figure):
    return [image.get_array() for ax in figure.axes for image in ax.images]


def test_plots_draw_maps(model, corner):
    r = ls.active_subspace(corner)
    assert_allclose(images_in(r.plot())[0].ravel(), r.scaled_directions[:12, 0])
    assert "logk (3 by 4)" in repr(r) and repr(r).count("logk[") == 5
    mean, deviation = images_in(ls.propagate(model).plot())
    assert_allclose(mean, 1.5 * PATTERN, atol=0.01)
    assert_allclose(deviation, np.sqrt(OF_FIELD + 0.75 * PATTERN**2), atol=0.01)
    of_field, _ = images_in(ls.sobol_indices(model).plot())
    assert_allclose(of_field, OF_FIELD / deviation**2, atol=0.02)
    assert [each.shape for each in images_in(model.plot())] == [(2, 3)] * 2
    plt.close("all")


def test_a_series_is_drawn_as_a_line():
    r = ls.lsir(ls.Runs({"logk": X[:, :12]}, MAPS[:, 0, 0]))
    assert_allclose(ls.plots.weights(r).lines[-1].get_ydata(), r.scaled_directions[:, 0])
    plt.close("all")


def test_a_measured_map_is_taken_in_its_shape():
    prior = INPUTS.replace({f"logk[{j}]": (0, 0) for j in range(12)})
    posterior = ls.calibrate(lambda X: solve(X[:, :12], X[:, 12]), 2 * PATTERN, 0.01, prior)
    assert_allclose(posterior.mean[-1], 2, atol=0.01)


def write(path, arrays):
    if path.suffix == ".npz":
        np.savez(path, **arrays)
    elif path.suffix == ".mat":  # with the runs last, as is usual there
        from scipy.io import savemat

        savemat(path, {name: np.moveaxis(array, 0, -1) for name, array in arrays.items()})
    else:
        with pytest.importorskip("h5py").File(path, "w") as file:
            file.update({f"study/{name}": array for name, array in arrays.items()})
    return path


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5"])
def test_a_files_fields_are_read_when_named_or_needed(suffix, tmp_path):
    path = write(tmp_path / f"a{suffix}", {"logk": FIELDS, "load": LOADS, "T": MAPS, "y": X[:, 0]})
    assert ls.read_runs(path, output="y").names == ("load",)
    runs = ls.read_runs(path, output="T", inputs=["logk", "load"])
    assert_array_equal(np.c_[runs.X, runs.y], np.c_[X, MAPS.reshape(48, 6)])
    with pytest.raises(ValueError, match="logk may or may not be among the inputs"):
        ls.read_runs(path, output="T")
    alone = write(tmp_path / f"b{suffix}", {"X": FIELDS, "T": MAPS, "y": X[:, 0]})
    assert_array_equal(ls.read_runs(alone, output="y").X, X[:, :12])


def test_fewer_runs_than_cells_along_a_side(tmp_path):
    fields = np.random.default_rng(0).random((2, 6, 9, 9))
    path = write(tmp_path / "a.npz", {"k": fields[0], "T": fields[1], "x": np.arange(9.0)})
    assert_array_equal(ls.read_runs(path, output="T").X, fields[0].reshape(6, 81))


def test_a_tables_columns_are_a_field(model, tmp_path):
    pd.DataFrame(model.runs.table()).to_csv(tmp_path / "runs.csv", index=False)
    runs = ls.read_runs(tmp_path / "runs.csv", output="T", inputs="logk,load")
    assert (runs.names, runs.outputs) == (model.names, model.outputs)


def test_the_command_takes_a_field_as_one_group(shell, tmp_path):
    write(tmp_path / "a.npz", {"logk": FIELDS, "load": LOADS, "y": MAPS[:, 1, 0]})
    line = f"analyze {tmp_path / 'a.npz'} --output y --inputs logk,load"
    text, warnings = shell(f"{line} --save {tmp_path / 'm.lsir'}")
    assert re.search("depends mostly on (logk and load|load and logk)", text)
    assert text.count("logk[") < 6 and not warnings
    shell(f"predict {tmp_path / 'm.lsir'} {tmp_path / 'a.npz'} -o {tmp_path / 'p.csv'}")
    assert_allclose(pd.read_csv(tmp_path / "p.csv")["y"], MAPS[:, 1, 0], atol=1e-3)


@pytest.mark.slow
def test_the_json_and_the_report_of_a_field(shell, tmp_path):
    write(tmp_path / "a.npz", {"logk": FIELDS, "load": LOADS, "T": MAPS})
    line = f"analyze {tmp_path / 'a.npz'} --output T --inputs logk,load"
    found = json.loads(shell(f"{line} --json --report {tmp_path / 'r.html'}")[0])
    assert found["group_indices"]["names"] == ["logk", "load"]
    assert len(found["shapley_effects"]["names"]) == 13
    assert "logk (3 by 4)" in (tmp_path / "r.html").read_text("utf-8")


def test_lsir_finds_the_direction_in_a_nearly_singular_field():
    places = np.linspace(0, 1, 40)
    field = stats.multivariate_normal(None, np.exp(-((4 * (places[:, None] - places)) ** 2)), True)
    weights = np.r_[np.exp(-4 * places) / 8, 1]
    runs = (
        ls.Inputs({"h": field, "k": (0, 1)}).monte_carlo(80).evaluate(lambda X: np.exp(X @ weights))
    )
    assert ls.subspace_distance(ls.lsir(runs).directions[:, 0], weights) < 0.3


def test_flat_and_shaped_runs_concatenate(model):
    more = INPUTS.sobol(4).evaluate(lambda X: {"T": solve(X[:, :12], X[:, 12]).reshape(-1, 6)})
    both = ls.concatenate([model.runs, more])
    assert both.names == model.names and both.outputs == model.outputs
    assert_array_equal(np.c_[both.X, both.y][48:], np.c_[more.X, more.y])


def test_gradients_may_have_the_fields_shape(corner):
    gradients = {"load": np.full(48, 1.2), "logk": np.tile(WEIGHTS, (48, 1, 1))}
    direction = ls.active_subspace(corner.runs, gradients=gradients).directions[:, 0]
    assert ls.subspace_distance(direction, np.r_[WEIGHTS.ravel(), 1.2]) < 1e-6


def test_samples_of_a_field_give_its_distribution():
    inputs = ls.Inputs.from_data({"logk": FIELDS, "load": LOADS})
    assert_allclose(np.corrcoef(inputs.sobol(2048).nodes.T), np.corrcoef(X.T), atol=0.15)


def test_fields_of_unequal_lengths_are_named():
    with pytest.raises(ValueError, match=r"logk\[2,3\] has 40, load has 48"):
        ls.Runs({"logk": FIELDS[:40], "load": LOADS}, LOADS)


def test_a_map_in_a_file_keeps_its_fixed_edge(tmp_path):
    path = write(tmp_path / "a.npz", {"k": np.pad(FIELDS, [(0, 0), (1, 0), (0, 0)]), "y": LOADS})
    assert "k (4 by 4)" in repr(ls.read_runs(path, output="y"))
