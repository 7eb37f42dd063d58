"""The lsir command, from parameter file to report."""

import base64
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import lsir_nb as ls
from lsir_nb.io.design_detection import detect_design
from lsir_nb.io.tables.writer import write_table

ROOT = Path(__file__).resolve().parents[2]
AIRFOIL = ROOT.parent / "shared/data/naca0012.txt"
BOUNDED = ls.Inputs({"a": (0, 1), "weight": (10, 30), "c": stats.loguniform(1, 3)})
NAMES = list(BOUNDED.names)


def smooth(X):
    return np.exp(X[:, 0] + X[:, 2] / 4) + X[:, 1] / 20


def heavy(X):
    return np.exp(9 * X[:, 0] + X[:, 1] / 2 + 2 * X[:, 2])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.txt").write_text("a 0 1 NA unif\nweight 10 30 NA unif\nc 1 3 NA logunif\n")


def in_subprocess(command, before="pass", stdout=subprocess.PIPE, **environment):
    script = f"import sys; {before}; from lsir_nb.cli import main; sys.exit(main())"
    return subprocess.run(
        [sys.executable, "-c", script, *command.split()],
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
    )


def table_of(rule):
    frame = pd.DataFrame(rule.nodes, columns=NAMES)
    if hasattr(rule, "axes"):
        frame["quadrature_weight"] = rule.weights
    return frame.assign(y=smooth(rule.nodes))


def saved(frame, name="runs.csv", **options):
    frame.to_csv(name, index=False, **options)
    return name


def assert_same(record, r, atol=1e-10):
    assert (record["names"], record["k"], record["slices"]) == (list(r.names), r.k, r.slices)
    assert record["transform"] == (r.transform and str(r.transform))
    assert_allclose(record["matrix"], r.matrix, rtol=0, atol=atol)
    assert_allclose(record["eigenvalues"], r.eigenvalues, rtol=0, atol=atol)
    assert_allclose(record["directions"][0], r.directions[:, 0], rtol=0, atol=100 * atol)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lsir_nb.LSIRWarning")
@pytest.mark.parametrize("model", [smooth, heavy])
@pytest.mark.parametrize(
    ("options", "rule", "design"),
    [
        ("sobol --size 256", BOUNDED.sobol(256), "Sobol"),
        ("sobol --size 300 --seed 4", BOUNDED.sobol(300, 4), "Sobol"),
        ("sobol --size 20", BOUNDED.sobol(20), "Sobol"),
        ("gauss --size 3", BOUNDED.gauss(3), "a Gauss"),
        ("gauss --size 9", BOUNDED.gauss(9), "a Gauss"),
        ("clenshaw-curtis --size 3", BOUNDED.clenshaw_curtis(3), "a Clenshaw"),
        ("monte-carlo --size 256", BOUNDED.monte_carlo(256), "plain"),
    ],
)
def test_design_then_analyze_equals_the_library(shell, options, rule, design, model):
    shell(f"design p.txt --rule {options} -o d.csv")
    X = np.loadtxt("d.csv", delimiter=",", skiprows=1)[:, :3]
    assert_array_equal(X, rule.nodes)
    np.savetxt("y.txt", model(X))
    record, runs = shell.json("d.csv y.txt"), rule.evaluate(model)
    assert design in record["design"]
    if design == "plain":  # random points cannot be told from data
        runs = ls.Runs(X, runs.y, names=NAMES)
    evidence = ls.select_dimension(runs)
    assert_same(record, evidence.reduction)
    assert record["dimension"] == evidence.dimension
    assert record["error"] == pytest.approx(evidence.reduction.error, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "method", "settings"),
    [
        ("--method LSAVE --k 4", ls.lsave, {"k": 4}),
        ("--method ldr --k 4", ls.ldr, {"k": 4}),
        ("--method dr --slices 4", ls.dr, {"slices": 4}),
        ("--transform rank --k auto", ls.lsir, {"transform": "rank"}),
        ("--transform none", ls.lsir, {"transform": None}),
        ("--method sir --slices 5", ls.sir, {"slices": 5}),
        ("--method save", ls.save, {}),
    ],
)
def test_method_options(shell, options, method, settings):
    rule = BOUNDED.sobol(256)
    record = shell.json(f"{saved(table_of(rule))} --output Y {options}")
    assert_same(record, method(rule.evaluate(smooth), **settings))


@pytest.mark.slow
@pytest.mark.parametrize(("digits", "atol"), [("%.17g", 1e-10), ("%.6g", 1e-4), ("%.6f", 1e-3)])
@pytest.mark.parametrize("rule", [BOUNDED.gauss(6), BOUNDED.clenshaw_curtis(3)])
def test_a_grid_survives_shuffling_and_rounding(shell, rule, digits, atol):
    name = saved(table_of(rule).sample(frac=1, random_state=0), float_format=digits)
    record = shell.json(f"{name} --output y --k 5")
    assert f"a {rule.kind} grid" in record["design"]
    assert_same(record, ls.lsir(rule.evaluate(smooth), k=5), atol)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t: t.drop(7), "each combination once"),
        (lambda t: t[:100], "weights sum to"),
        (lambda t: pd.concat([t, t]), "weights sum to 2"),
        (lambda t: t.assign(y=t.y.mask(t.index == 3)), "line 5). A grid needs every node"),
        (lambda t: t.assign(a=t.a.mask(t.index == 3)), "A grid needs every node"),
        (lambda t: t.assign(drag=t.y**2), "without drag"),
        (lambda t: t.assign(quadrature_weight=np.sort(t.quadrature_weight)), "not those of"),
        (lambda t: t.assign(quadrature_weight=-t.quadrature_weight), "negative"),
    ],
)
def test_a_broken_grid_is_refused(shell, spoil, words):
    name = saved(spoil(table_of(BOUNDED.gauss(5))))
    shell.refuses(f"analyze {name} --output y --drop-failed", words)


def test_lost_and_renamed_weights(shell):
    table = table_of(rule := BOUNDED.gauss(5))
    out, err = shell(f"analyze {saved(table.drop(columns='quadrature_weight'))} --output y")
    assert (out + err).count("unequally spaced") == 1
    table = table.rename(columns={"quadrature_weight": "w"}).eval("w = 8 * w")
    record = shell.json(f"{saved(table)} --output y --weights w")
    assert_same(record, ls.lsir(rule.evaluate(smooth)))
    record = shell.json(f"{saved(table.drop(7))} --output y --weights w")
    assert "124 of the 125" in record["warnings"][0]


def test_only_sobol_points_pass_for_them():
    sweep = np.r_[np.arange(32.0), np.arange(32.0) + 0.5]
    others = [BOUNDED.monte_carlo(n, seed).nodes for n in (16, 64) for seed in range(100)]
    others += [np.c_[sweep, sweep**2, sweep**3], np.delete(BOUNDED.sobol(256).nodes, 100, axis=0)]
    assert all(detect_design(X, NAMES).rule is None for X in others)
    for seed in range(20):
        assert (
            detect_design(BOUNDED.sobol(50 + seed, seed).nodes.round(3), NAMES).rule.kind == "Sobol"
        )


def test_failed_runs_are_dropped_only_on_request(shell):
    table = table_of(BOUNDED.sobol(128))
    name = saved(table.assign(y=table.y.mask(table.index == 9, "failed")))
    shell.refuses(f"analyze {name} --output y", "('y' in runs.csv, line 11). Repeat them")
    record, kept = shell.json(f"{name} --output y --drop-failed"), table.drop(9)
    assert_same(record, ls.lsir(ls.Runs(kept[NAMES], kept.y)))
    assert record["runs"] == 127 and "Dropped 1 of 128" in record["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ours", "theirs", "warned"),
    [
        (np.arange(64) + 1, np.arange(64) + 1, False),
        (np.arange(64), np.arange(64) + 1, False),
        ([f"job-{i}" for i in range(64)], [f"job-{i}" for i in range(64)], False),
        (None, np.arange(64), True),
    ],
)
def test_two_files_are_paired_by_run_number(shell, ours, theirs, warned):
    table = table_of(rule := BOUNDED.sobol(64))
    saved(table[NAMES] if ours is None else table[NAMES].assign(run=ours), "x.csv")
    saved(table[["y"]].assign(Run=theirs).sample(frac=1, random_state=0), "y.csv")
    record = shell.json("x.csv y.csv --output y")
    assert_same(record, ls.lsir(rule.evaluate(smooth)))
    assert bool(record["warnings"]) == warned


def test_pairing_by_an_unnamed_index_is_a_doubt(shell):
    table = table_of(BOUNDED.monte_carlo(64)).assign(run=np.arange(64)[::-1])
    table[["y"]].to_csv("y.csv")
    record = shell.json(f"{saved(table.drop(columns='y'))} y.csv --output y")
    assert "Reordered the outputs" in record["warnings"][0]


def test_class_labels_and_a_constant_column(shell):
    table = table_of(rule := BOUNDED.sobol(128))
    labels = np.where(table.y > table.y.median(), "stalled", "flying")
    name = saved(table.assign(mach=0.8)[[*NAMES, "mach"]].assign(y=labels))
    everything = f"analyze {name} --output y --inputs a,weight,c,mach"
    assert shell.json(everything.removeprefix("analyze "))["directions"][0][3] == 0
    record = shell.json(f"{name} --output y --report r.html")
    assert "Left out 'mach': it is always 0.8." in record["notes"]
    assert_same(record, ls.lsir(rule.attach(labels)))


def test_two_files_that_disagree_are_refused(shell):
    table = table_of(BOUNDED.sobol(64)).assign(run=np.arange(64))
    saved(table.drop(columns="y"), "x.csv")
    for outputs, words in [
        (table[["y"]][1:], "64 rows of inputs but 63"),
        (table[["run", "y"]].replace({"run": {5: 99}}), "only one has 5, 99"),
        (table[["a", "y"]][::-1], "same order"),
    ]:
        shell.refuses(f"analyze x.csv {saved(outputs, 'y.csv')} --output y", words)


@pytest.mark.parametrize("form", ["({})", "~{}", "¥ {}", "<{}", "{} mm"])
def test_a_column_of_decorated_numbers_is_not_quietly_left_out(shell, form):
    table = table_of(BOUNDED.sobol(64))
    name = saved(table.assign(c=table.c.map(form.format)))
    shell.refuses(f"analyze {name} --output y", "line 2, column 'c'")


def test_reading_options_reach_the_readers(shell):
    table = table_of(rule := BOUNDED.sobol(64))
    expected = ls.lsir(rule.evaluate(smooth))
    saved(table.rename(columns={"y": "сила"}), sep=";", decimal=",", encoding="cp1251")
    options = "--delimiter ; --decimal , --encoding cp1251 --header"
    assert_same(shell.json(f"runs.csv --output сила {options}"), expected)
    with pd.ExcelWriter("book.xlsx") as book:
        table[NAMES].to_excel(book, sheet_name="in", index=False)
        table[["y"]].to_excel(book, sheet_name="out", index=False)
    assert_same(shell.json("book.xlsx book.xlsx --sheet in --sheet out"), expected)
    assert_same(shell.json(f"{saved(table[NAMES])} book.xlsx --sheet out"), expected)


@pytest.mark.parametrize(
    ("command", "words", "code"),
    [
        ("", "required", 2),
        ("analyze runs.csv --output y --k 0", "whole number", 2),
        ("analyze runs.csv", "--output: 'a'", 1),
        ("analyze absent.csv --output y", "cannot be read", 1),
        ("analyze runs.csv --output z", "no column 'z'", 1),
        ("analyze runs.csv --output y --slices 4", "does not apply", 1),
        ("analyze runs.csv --output y --weights y", "cannot be the output", 1),
        ("analyze runs.csv --output y --report no/r.html", "no folder", 1),
        ("analyze runs.csv --output y --report .", "is a folder", 1),
        ("analyze runs.csv --output y --report link.html", "would be overwritten", 1),
        ("design p.txt --rule sobol --size 8 -o runs.csv", "--force", 1),
        ("design p.txt --rule sobol --size 8 -o p.txt --force", "would be overwritten", 1),
        ("design p.txt --rule gauss --size 1 -o d.csv", "at least 2", 1),
        ("design p.txt --rule gauss --size 3 --seed 1 -o d.csv", "not random", 1),
        ("design p.txt --rule gauss --size 256 -o d.csv", "10,000,000 lines", 1),
        ("design p.txt --rule gauss --size 2000 -o d.csv", "--rule sobol", 1),
        ("demo --figure demo.docx", ".png", 1),
    ],
)
def test_a_mistake_costs_one_line_and_no_file(shell, command, words, code):
    os.link(saved(table_of(BOUNDED.sobol(64))), "link.html")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    shell.refuses(command, words, code)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_force_overwrites_and_a_wide_design_is_refused(shell):
    Path("d.csv").write_text("old")
    shell("design p.txt --rule sobol --size 8 -o d.csv --force")
    assert Path("d.csv").read_text().startswith("a,weight,c\n")
    Path("wide.txt").write_text("".join(f"x{i} 0 1\n" for i in range(100)))
    shell.refuses("design wide.txt --rule sobol --size 1000000 -o w.csv", "bytes")


@pytest.mark.slow
def test_names_stay_text_and_the_page_stands_alone(shell):
    names, X = ["<script>x</script>", "$\\bad{$ \x1b", "揚力", "<b>&y"], BOUNDED.sobol(64).nodes
    write_table("runs.csv", names, [*X.T, smooth(X)])
    out, err = shell("analyze runs.csv --output 4 --report r.html")
    assert not err and "\x1b" not in out
    page = BeautifulSoup(Path("r.html").read_text("utf-8"), "html.parser")
    assert not page.select("script, b") and names[0] in page.table.text and names[3] in page.h1.text
    addresses = [tag.get("src") or tag["href"] for tag in page.select("[src], [href]")]
    assert all(address.startswith("data:") for address in addresses)
    drawing = ElementTree.fromstring(base64.b64decode(page("img")[1]["src"].split(",")[1]))
    assert {names[0], names[2], f"Sobol indices of {names[3]}"} <= set(drawing.itertext())


@pytest.mark.slow
def test_an_ascii_terminal_and_a_closed_pipe():
    saved(table_of(BOUNDED.gauss(4)).rename(columns={"a": "µ"}))
    done = in_subprocess("analyze runs.csv --output y", PYTHONIOENCODING="ascii")
    assert done.returncode == 0 and r"\xb5" in done.stdout
    reader, writer = os.pipe()
    os.close(reader)
    done = in_subprocess("analyze runs.csv --output y", stdout=writer)
    os.close(writer)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "output" in done.stderr


@pytest.mark.slow
def test_without_pandas():
    absent = "sys.modules['pandas'] = None"
    assert "analyze" in in_subprocess("--help", absent).stdout
    done = in_subprocess("demo --nodes 5", absent)
    assert done.returncode == 0 and "LSAVE with k = 35" in done.stdout and "Rb1" in done.stdout
    assert Path("demo.png").read_bytes().startswith(b"\x89PNG")
    for command in ("analyze p.txt --output y", "design p.txt --rule sobol --size 8 -o d.csv"):
        done = in_subprocess(command, absent)
        assert done.returncode == 1 and done.stderr.count("\n") == 1 and "[cli]" in done.stderr


@pytest.mark.skipif(not AIRFOIL.exists(), reason="the airfoil runs are not beside this checkout")
@pytest.mark.slow
def test_the_airfoil_lift_direction_agrees_with_its_gradients(shell):
    record = shell.json("--output Lift --inputs x* --skip-fit", AIRFOIL)
    gradients = pd.read_csv(AIRFOIL).filter(like="dlift").to_numpy()
    active = np.linalg.svd(gradients, full_matrices=False)[2][0]
    assert ls.subspace_distance(record["directions"][0], active) < np.sin(np.radians(6))
    [warning, *_] = shell.json("--output Lift --method sir --skip-fit", AIRFOIL)["warnings"]
    assert "Drag" in warning and "--inputs" in warning


def test_read_runs_gives_what_the_command_analyses(shell):
    frame = table_of(BOUNDED.gauss(4)).assign(run=np.arange(64))
    record, runs = shell.json(f"{saved(frame)} --output y"), ls.read_runs("runs.csv", output="y")
    assert_same(record, ls.lsir(runs))
    as_flags = [note.replace("inputs=", "--inputs") for note in runs.notes]
    assert runs.notes == runs["y"].notes and as_flags == record["notes"][: len(runs.notes)] != []
    assert ls.Runs(runs.X, runs.y).notes == []


def test_read_runs_takes_the_options_as_keywords():
    frame = table_of(BOUNDED.sobol(64))
    frame.loc[3, "y"] = np.nan
    files = saved(frame[NAMES], "x.csv", sep=";"), saved(frame[["y"]], "y.csv", na_rep="NaN")
    with pytest.raises(ValueError, match="pass drop_failed=True"):
        ls.read_runs(*files)
    with pytest.warns(ls.LSIRWarning, match="Dropped 1 of 64"):
        runs = ls.read_runs(*map(Path, files), inputs=["c", 1], drop_failed=True)
    assert_array_equal(runs.X, frame.dropna()[["c", "a"]])
    with pytest.raises(ValueError, match="Name the output with output=:"):
        ls.read_runs("x.csv")


@pytest.mark.slow
def test_the_answer_comes_first_and_is_the_librarys_fit(shell):
    X = BOUNDED.monte_carlo(80).nodes
    y = np.tanh(X[:, 0] - X[:, 1] / 20) + 0.05 * np.random.default_rng(0).standard_normal(80)
    fit = ls.fit_ridge(ls.Runs(X, y))
    saved(pd.DataFrame(X, columns=NAMES).assign(lift=y))
    rmse = f"{fit.error * y.std():.2g} ({fit.error:.0%} of the output's standard deviation)"
    sentence = f"One direction predicts lift with RMSE {rmse}."
    lines = shell("analyze runs.csv --output lift --report r.html --evidence")[0].splitlines()
    answers = lines[: lines.index("")]
    assert answers[0].startswith("lift can be predicted well") and sentence in lines
    assert answers[1].startswith("It depends mostly on")
    assert answers[-1].startswith("It rises fastest along")
    page = BeautifulSoup(Path("r.html").read_text(), "html.parser")
    opening = page.select("p, img, table, dl")
    assert [each.text for each in opening[: len(answers)]] == answers
    assert sentence in page.details.text and not page.details.has_attr("open")
    ridge = shell.json("runs.csv --output lift")["ridge"]
    assert ridge["dimension"] == 1
    for key in ("error", "errors", "directions", "scaled_directions"):
        assert_allclose(ridge[key], np.transpose(getattr(fit, key)), atol=1e-8)


@pytest.mark.parametrize(
    ("rows", "output", "option", "reason"),
    [(64, "y", "--skip-fit", "--skip-fit"), (64, "label", "", "labels"), (5, "y", "", "too few")],
)
def test_without_a_fit_the_reduction_is_reported_with_a_note(shell, rows, output, option, reason):
    frame = table_of(BOUNDED.monte_carlo(rows))
    saved(frame.assign(label=np.where(frame.a > 0.5, "up", "down")))
    command = f"runs.csv --output {output} --inputs a,weight,c {option}"
    record = shell.json(command)
    assert record["ridge"] is None and any(reason in note for note in record["notes"])
    assert record["dimension_test"] == "permutation"
    text = shell(f"analyze {command} --report r.html")[0]
    assert text.startswith("Runs:") == (record["surrogate"] is None) == (rows == 64)


def test_the_report_says_when_the_fit_and_the_reduction_disagree(shell):
    s, a, b = np.random.default_rng(0).random((3, 300))
    saved(pd.DataFrame({"s": s.round(), "a": a, "b": b, "y": 100 * s.round() + a + 0.5 * b}))
    record = shell.json("runs.csv --output y")
    assert_allclose(record["ridge"]["scaled_directions"], [[1, 0.006, 0.003]], atol=5e-4)
    assert any("disagree" in note for note in record["notes"])


def test_phd_is_a_method_with_no_options(shell):
    frame = table_of(BOUNDED.sobol(128))
    record = shell.json(f"{saved(frame)} --output y --method phd")
    assert_same(record, ls.phd(BOUNDED.sobol(128).evaluate(smooth)))
    shell.refuses("analyze runs.csv --output y --method phd --k 3", "takes no options")


def test_emulate_takes_its_distributions_from_a_parameter_file(shell):
    saved(table_of(BOUNDED.sobol(64)))
    record = shell.json("runs.csv --output y --emulate p.txt --e utf-8")
    assert_same(record, ls.lsir(ls.emulate(BOUNDED.sobol(64).evaluate(smooth))), atol=1e-6)
    assert (record["runs"], record["origin"]) == (64, "emulated from 64 runs")
    Path("q.txt").write_text("a 0 1\nweight 10 30\n")
    shell.refuses("analyze runs.csv --output y --emulate q.txt", "No distribution was given for c")


def test_from_design_to_prediction(shell):
    shell("design p.txt --rule sobol --size 32 -o d.csv")
    table = pd.read_csv("d.csv")
    saved(table.assign(y=smooth(table.to_numpy()), cost=table.a * table.weight))
    record = shell.json("runs.csv --output y --output cost --params p.txt --save m.lsir")
    runs = ls.read_runs("runs.csv", output=["y", "cost"])
    s = ls.sobol_indices(model := ls.fit_surrogate(runs, BOUNDED))
    assert record["output"] == ["y", "cost"] and record["surrogate"]["error"] == model.error
    assert_allclose(record["sobol_indices"]["total_order_interval"], s.total_order_interval)

    new = table_of(BOUNDED.monte_carlo(200))
    new.loc[4, "a"] = np.nan
    saved(new.iloc[:, ::-1].assign(label="=1+1"), "new.csv")
    out, err = shell("predict m.lsir new.csv -o out.csv --level 0.8")
    written, good = pd.read_csv("out.csv").drop(4), new.drop(4)
    assert "line 6" in err and "'y_predicted'" in out and not written.label[0].startswith("=")
    assert_allclose(written[["y_predicted", "cost"]], model.predict(good))
    assert_allclose(written[["y_lower", "cost_lower"]], model.interval(good, 0.8)[0])
    assert_allclose(written.y, good.y)

    shell("predict m.lsir d.csv -o out.csv")  # its own earlier file may be replaced
    shell.refuses("predict m.lsir d.csv -o runs.csv", "--force")
    shell.refuses(f"predict m.lsir {saved(new[['a']], 'a.csv')} -o o.csv", "lacks the inputs")
    shell.refuses("predict m.lsir d.csv -o o.csv --level 90", "probability", 2)


def test_a_pattern_is_a_curve_and_keeps_its_names(shell):
    table, times = table_of(BOUNDED.sobol(24))[NAMES], np.linspace(0, 1, 12)
    curve = {f"=t{i}<b>": np.exp(-table.a * t) + table.c * t for i, t in enumerate(times)}
    saved(table.assign(**curve))
    out, _ = shell("analyze runs.csv --output =t* --save m.lsir --report r.html")
    assert out.count("depends mostly on") == 1 and ls.load("m.lsir").outputs == tuple(curve)
    assert not BeautifulSoup(Path("r.html").read_text("utf-8"), "html.parser").select("b")
    shell(f"predict m.lsir {saved(table, 'x.csv')} -o out.csv")
    assert not any(name.startswith("=") for name in pd.read_csv("out.csv"))


def test_gradients_follow_their_rows_and_their_logarithms(shell):
    table = table_of(BOUNDED.gauss(4)).eval("y = a + weight * c ** 2")
    table = table.assign(da=1.0, dweight=table.c**2, dc=2 * table.weight * table.c)
    saved(table.sample(frac=1, random_state=0))
    command = "runs.csv --output y --method active-subspace --gradients d* --skip-fit"
    runs = BOUNDED.gauss(4).attach(table.y)
    G = table[["da", "dweight", "dc"]].to_numpy()
    assert_same(shell.json(command), ls.active_subspace(runs, gradients=G))
    G = G * np.c_[np.ones((64, 2)), table.c] / runs.y[:, None]
    logged = ls.active_subspace(runs.log(["c", "y"]), gradients=G)
    assert_same(shell.json(f"{command} --log c,y"), logged)
    shell.refuses("analyze runs.csv --output y --gradients d* --skip-fit", "only to --method")
    shell.refuses(f"analyze {command.replace('d*', 'da,dc')} --params p.txt", "selects 2 columns")


def test_fewer_runs_than_inputs(shell):
    X = np.random.default_rng(0).random((30, 40))
    saved(pd.DataFrame(X).add_prefix("x").assign(y=X[:, 7] + X[:, 20] / 2))
    assert "It depends mostly on x7 and x20." in shell("analyze runs.csv --output y")[0]
    shell.refuses("analyze runs.csv --output y --method sir", "--method active-subspace")


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "--method active-subspace", "--output z"])
def test_a_constant_that_is_named_as_an_input_gets_no_weight(shell, options):
    table = table_of(BOUNDED.sobol(32)).assign(mach=0.8, z=lambda t: t.y**2)
    command = f"{saved(table)} --output y --inputs a,mach,weight,c --report r.html {options}"
    record = shell.json(command)
    assert record["directions"][0][1] == 0 and record["names"][1] == "mach"
    assert not np.array(record["sobol_indices"]["total_order"])[..., 1].any()


def test_the_headline_direction_points_uphill_and_two_outputs_have_a_dimension(shell):
    table = table_of(BOUNDED.sobol(40)).assign(y=lambda t: -t.a, z=lambda t: t.a**3)
    command = f"analyze {saved(table)} --inputs a,weight,c --output y --output z"
    text = shell(command)[0]
    assert text.index("rises fastest along - 1.00 a") < text.index("rises fastest along 1.00 a")
    assert shell.json(command.removeprefix("analyze "))["dimension"] >= 1
