"""The two promises: released programs keep working, and what their users stored still opens.

tests/helpers/record_release.py made the files under tests/released, with the code of each release.
"""

import json
import pickle
import re
import shutil
from functools import cache
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import record_features as features
import record_release as release
import scipy
from numpy.lib import NumpyVersion
from numpy.testing import assert_allclose, assert_array_equal

import lsir_nb as ls
from lsir_nb.cli import main
from lsir_nb.cli.arguments import _parser

pytestmark = pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")  # the designs are tiny
COMMITS = "b7fdd5c", "7027255", "67b1678", "53663ac"
RELEASES = [Path(__file__).parent / "released" / commit for commit in COMMITS]
each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
DECIMAL = re.compile(r"\d+\.\d+")


@cache
def recorded(folder, name="numbers"):
    return json.loads((folder / f"{name}.json").read_text())


def each_recorded(part, file="numbers", releases=RELEASES):
    """Run a test on every entry of one part of each release's record."""
    cases = [(folder, name) for folder in releases for name in recorded(folder, file)[part]]
    return pytest.mark.parametrize(("folder", "name"), cases, ids=lambda x: getattr(x, "name", x))


def opened(folder, name):
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


def assert_same(now, then, rtol=1e-9, atol=1e-10):
    """Nested values are equal, and floats nearly so."""
    if isinstance(then, dict):
        for key in then:
            assert_same(now[key], then[key], rtol, atol)
    elif np.asarray(then).dtype.kind == "f":
        assert_allclose(now, then, rtol=rtol, atol=atol)
    else:
        assert now == then


def breaks(old, new):
    """The ways in which a call that suited the old parameters could go wrong with the new."""
    positional = [p for p in old if p[1].startswith("POSITIONAL")]
    faults = [f"{p[0]} has changed or gone" for p in old if p not in new]
    if new[: len(positional)] != positional:
        faults.append("the order has changed")
    required = [p for p in new if p not in old and p[2] == "_empty" and "VAR" not in p[1]]
    return faults + [f"{p[0]} is new and has no default" for p in required]


@each_release
def test_every_released_name_takes_its_released_arguments(folder):
    now, then = release.signatures(), recorded(folder, "interface")["signatures"]
    assert [name for name in then if name not in now] == []
    faults = {name: breaks(old, now[name]) for name, old in then.items() if old}
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.mark.parametrize(
    "changed", [lambda b=1, a=0: 0, lambda a, b=2: 0, lambda a: 0, lambda a, b=1, *, c: 0]
)
def test_a_changed_signature_would_be_noticed(changed):
    old = release.parameters(lambda a, b=1: 0)
    assert not breaks(old, release.parameters(lambda a, b=1, *, c=2: 0))
    assert breaks(old, release.parameters(changed))


@each_recorded("flags", "interface")
def test_every_released_flag_and_abbreviation_keeps_its_meaning(folder, name):
    old, now = recorded(folder, "interface")["flags"][name], release.flags()[name]
    for flag, then in old.items():
        assert (now[flag]["dest"], now[flag]["default"]) == (then["dest"], then["default"])
        assert set(then["choices"] or ()) <= set(now[flag]["choices"] or ())
        for short in (flag[:length] for length in range(3, len(flag))):
            if [other for other in old if other.startswith(short)] == [flag]:
                meant = [short] if short in now else [f for f in now if f.startswith(short)]
                assert [now[each]["dest"] for each in meant] == [then["dest"]], short


def test_exit_codes(tmp_path):
    assert _parser().prog == "lsir" and main(["--help"]) == 0
    assert main(["analyze", str(tmp_path / "absent.csv"), "--output", "y"]) == 1
    assert main(["analyze"]) == 2


@pytest.mark.slow
@each_recorded("analyses")
def test_a_design_file_is_written_and_analysed_as_it_was(folder, name, tmp_path):
    old, new = folder / f"{name}.csv", tmp_path / "design.csv"
    size = release.DESIGNS[name]
    release.command("design", folder / "parameters.txt", "--rule", name, "--size", size, "-o", new)
    assert new.read_text().split()[0] == old.read_text().split()[0]
    assert_allclose(*(np.loadtxt(f, delimiter=",", skiprows=1) for f in (new, old)), rtol=1e-12)

    now, then = (
        release.analysed_design(old, tmp_path / "lift.csv"),
        recorded(folder)["analyses"][name],
    )
    assert set(then) <= set(now) and set(then.get("ridge", ())) <= set(now["ridge"])
    # The rest are judgements, which a later release may improve.
    fixed = "names output runs design method k slices transform matrix eigenvalues".split()
    assert_same(now, {key: then[key] for key in fixed})
    for key in ("directions", "scaled_directions"):
        assert_same(now[key][0], then[key][0])


@each_recorded("points")
def test_a_seed_gives_the_released_points(folder, name):
    inputs, rules = opened(folder, "rules")
    for rule in (release.RULES[name](), rules[name]):
        assert_allclose(rule.nodes, recorded(folder)["points"][name], rtol=1e-13)
        assert_allclose(rule.weights, recorded(folder)["weights"][name], rtol=1e-11)
    assert_array_equal(inputs.sobol(8).nodes, release.inputs.sobol(8).nodes)
    assert_allclose(inputs.gauss(3).nodes, release.inputs.gauss(3).nodes, rtol=1e-12)


def through_joblib(runs, path):
    joblib.dump(runs, path)
    return joblib.load(path)


@pytest.mark.slow
@each_recorded("matrices")
def test_runs_give_the_released_matrices_however_they_were_kept(folder, name, tmp_path):
    kept = [fresh := release.all_runs()[name]]
    # These pickles hold a distribution of SciPy 1.17, which SciPy before 1.16 cannot unpickle.
    if folder == RELEASES[0] or NumpyVersion(scipy.__version__) >= "1.16.0":
        kept.append(opened(folder, "runs")[name])
    again = [pickle.loads(pickle.dumps(runs, p)) for runs in kept for p in (4, 5)]
    for runs in (*kept, *again, through_joblib(fresh, tmp_path / "runs")):
        assert type(runs) is ls.Runs and repr(runs) == repr(fresh)
        for part in ("X", "y", "weights"):
            assert_allclose(getattr(runs, part), getattr(fresh, part), rtol=1e-11)
        assert_same(release.matrices(runs), recorded(folder)["matrices"][name])
        assert_allclose(ls.lsir(runs[0]).matrix, ls.lsir(fresh[0]).matrix, atol=1e-9)


def assert_is_usable(thing):
    """An old fit can be drawn, and old emulated runs can be resampled."""
    if isinstance(thing, ls.RidgeFit):
        assert_allclose(thing.plot().axes[0].lines[0].get_ydata(), thing.errors.clip(1e-8))
        plt.close("all")
    elif isinstance(thing, ls.Runs):
        low, high = ls.bootstrap(thing, resamples=10, k=4).eigenvalues
        assert 0 < high[0] - low[0] < 0.5
    else:
        assert np.std(thing.predict(thing.runs.X) - thing.runs.y) < 1e-3 * thing.runs.y.std()


@each_recorded("results")
def test_a_pickled_result_opens_whole(folder, name):
    old = opened(folder, "results")[name]
    for result in (old, pickle.loads(pickle.dumps(old))):
        assert_same(release.contents(result), recorded(folder)["results"][name])
        assert repr(result)
    reduction = getattr(old, "reduction", getattr(old, "reduction_", getattr(old, "ridge_", old)))
    if not isinstance(reduction, ls.Reduction):
        assert_is_usable(reduction)
        return
    X = release.inputs.sobol(32).nodes
    figure = reduction.plot(runs=ls.Runs(X, X[:, 0], names=reduction.names))
    assert_allclose(figure.axes[0].lines[0].get_ydata()[0], reduction.eigenvalues[0])
    plt.close("all")


def test_the_methods_give_the_released_results():
    for name, result in release.results(release.all_runs()).items():
        seen, then = release.contents(result), recorded(RELEASES[-1])["results"][name]
        seen, then = (each.get("reduction", each) for each in (seen, then))
        assert_same(seen, {key: then[key] for key in ("matrix", "error")})
        # A fitted transform prints its parameters to the last digit, which rounding can change.
        settings = seen["settings"], then["settings"]
        assert_same(*map(DECIMAL.split, settings))
        assert_same(*(np.array(DECIMAL.findall(text), float) for text in settings))


@pytest.mark.parametrize(
    "path",
    [path for folder in RELEASES for path in sorted(folder.glob("dumps/r*"))],
    ids=lambda path: f"{path.parents[1].name}-{path.stem}",
)
def test_a_dump_opens_whole_and_can_be_dumped_again(path, tmp_path):
    kind, name = path.stem.replace("_", " ").split(" ", 1)
    ls.dump(ls.load(path), tmp_path / "again")
    for thing in (ls.load(path), ls.load(tmp_path / "again")):
        if kind == "runs":
            assert repr(thing) == repr(release.all_runs()[name])
            assert_same(release.matrices(thing), recorded(path.parents[1])["matrices"][name])
        else:
            then = dict(recorded(path.parents[1])["results"][name])
            if name == "own transform":  # which is saved by name
                then["settings"] = then["settings"].replace("<ufunc 'log'>", "'log'")
            assert_same(release.contents(thing), then)


def assert_says_the_same(model, then):
    now = release.forecast(model)
    assert now.pop("text") == then["text"]
    # A Gaussian process's variance is a small difference, whose last digits depend on the BLAS.
    for key, values in now.items():
        assert_allclose(values, then[key], rtol=1e-6, atol=1e-9, err_msg=key)


def kept_again(thing, path):
    """The thing itself, and after each way of keeping it today."""
    ls.dump(thing, path)
    return thing, ls.load(path), pickle.loads(pickle.dumps(thing))


# The pickles of surrogates hold a distribution of SciPy 1.17.
FORMS = ["dump", *["pickle"] * (NumpyVersion(scipy.__version__) >= "1.16.0")]


@pytest.mark.parametrize("form", FORMS)
@each_recorded("surrogates", releases=RELEASES[2:])
def test_a_saved_surrogate_predicts_as_it_did(folder, name, form, tmp_path):
    path = folder / "dumps" / f"surrogate {name}.lsir".replace(" ", "_")
    old = ls.load(path) if form == "dump" else opened(folder, "surrogates")[name]
    for model in kept_again(old, tmp_path / "again"):
        assert_says_the_same(model, recorded(folder)["surrogates"][name])
    assert ls.sample_level_set(old[0], float(np.median(old[0].runs.y)), 3).shape[0] == 3


def test_the_saved_surrogates_have_every_kind_of_member():
    models = [ls.load(path) for path in RELEASES[2].glob("dumps/surrogate*")]
    words = {word for model in models for name in model.members for word in name.split(", ")}
    processes = {f"Gaussian process ({kind})" for kind in ("all inputs", "few inputs", "smooth")}
    assert words == {*processes, "lasso", "polynomial chaos", "ridge function", "log x", "log y"}


@each_recorded("ridge fits", releases=RELEASES[2:])
def test_a_saved_ridge_fit_gives_the_intervals_that_it_gave(folder, name, tmp_path):
    dumped = ls.load(folder / "dumps" / f"result {name}.lsir".replace(" ", "_"))
    for fit in (dumped, *kept_again(opened(folder, "results")[name], tmp_path / "again")):
        assert_says_the_same(fit, recorded(folder)["ridge fits"][name])


def assert_nearly_same(now, then):
    """As `assert_same`, with the looser digits of a Gaussian process's variance."""
    assert_same(now, then, rtol=1e-6, atol=1e-9)


@each_recorded("features", releases=RELEASES[3:])
def test_a_fit_or_result_with_each_feature_opens_whole(folder, name, tmp_path):
    path, then = folder / "features" / name.replace(" ", "_"), recorded(folder)["features"][name]
    kept = []
    if "pickle" in FORMS:
        kept.append(pickle.loads(path.with_suffix(".pickle").read_bytes()))
    if path.with_suffix(".lsir").exists():
        kept += kept_again(ls.load(path.with_suffix(".lsir")), tmp_path / "again")
    if not kept:
        pytest.skip("this SciPy cannot open the release's pickles")
    for thing in kept:
        assert_nearly_same(features.contents(thing, then.get("points")), then)
        assert repr(thing)


@pytest.mark.parametrize("folder", RELEASES[2:], ids=COMMITS[2:])
def test_what_was_made_from_a_surrogate_opens(folder):
    made, then = opened(folder, "analyses"), recorded(folder)
    assert repr(made["probability"]) == then["printed"]["probability"]
    # The indices of several outputs have since gained their intervals.
    bare = re.sub(r" \+/- [\d.]+| After \+/- .*", "", repr(made["indices"]))
    assert bare.split() == then["printed"]["indices"].split()
    # The table has since gained a row of errors, and may order its rows otherwise.
    for result in (made["active subspace"], ls.load(folder / "active_subspace.lsir")):
        rows = {line.split()[0]: line.split()[1] for line in repr(result).splitlines()}
        for line in then["printed"]["active subspace"].splitlines():
            assert rows[line.split()[0]] == line.split()[1]
    points = release.inputs.sobol(32).nodes[:4] * 1.01
    assert_allclose(made["regressor"].predict(points, True), then["regressor"], rtol=1e-6)
    assert all(function is getattr(ls, function.__name__) for function in made["functions"])
    assert made["indices"].plot().axes
    plt.close("all")


@pytest.mark.parametrize(("module", "names"), [row[:2] for row in ls.legacy.OLD_ADDRESSES])
def test_every_old_address_leads_somewhere(module, names):
    for name in names.split():
        assert callable(pickle.loads(f"clsir_nb.{module}\n{name.split('=')[0]}\n.".encode()))


@each_release
def test_a_pickled_error_can_be_retried(folder):
    error = opened(folder, "error")
    nodes = release.RULES["sobol"]().nodes
    assert_array_equal(error.failed, np.flatnonzero(nodes[:, 2] > 80))
    assert_allclose(error.drop().y, nodes[nodes[:, 2] <= 80])
    assert_allclose(error.retry(np.copy).y, nodes)


@each_release
@pytest.mark.parametrize(("file", "name"), [("finished.store", "gauss"), ("half.store", "sobol")])
def test_a_store_gives_back_every_run_that_it_held(folder, file, name, tmp_path):
    rule, asked = release.RULES[name](), [np.empty((0, 3))]
    store = shutil.copy(folder / file, tmp_path)
    runs = rule.evaluate(lambda X: asked.append(X.copy()) or release.lift(X), store=store)
    assert_allclose(runs["lift"].y, release.lift(rule.nodes), rtol=1e-12)
    missing = rule.nodes[:, 0] >= 10 if name == "sobol" else []
    assert_array_equal(np.concatenate(asked), rule.nodes[missing])


@pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
def test_an_old_model_of_logarithms_still_takes_the_original_columns(shell):
    path = RELEASES[3] / "features" / "surrogate_logged.lsir"
    Path("points.csv").write_text("a,b,c\n0.5,0.5,2\n")
    shell("predict", path, "points.csv", "-o", "out.csv")
    predicted = np.loadtxt("out.csv", delimiter=",", skiprows=1)[3]
    assert predicted == pytest.approx(np.log(features.smooth(np.array([[0.5, 0.5, 2]]))[0]), 0.02)
