"""Speed and memory, each beside its baseline in one run. Use a machine that is otherwise idle.

`make bench` runs every case; give the names of cases to run only those. Each case has a process
of its own, so that its peak memory is its own. Times are the least of a few repeats. The
results are saved in nbs/results, from where the performance guide reads them.
"""

import json
import os
import resource
import subprocess
import sys
import time
import tracemalloc
import warnings
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from ridge_functions import COMPARED

import lsir_nb as ls
from lsir_nb.data.diagnostics import diagnose_data
from lsir_nb.data.runs import dataset_of
from lsir_nb.engine.panels import panel_sums
from lsir_nb.inverse.estimation import usable_references

circuit = ls.problems.otl_circuit
K = 35


def seconds(*functions, repeats=5):
    """The best time of each function. They take turns, so that all meet the same conditions."""
    times = np.zeros((repeats, len(functions)))
    for row in times:
        for i, function in enumerate(functions):
            start = time.perf_counter()
            function()
            row[i] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def peak_megabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def alone(function, **environment):
    """The result of a function of this file, called in a fresh process."""
    command = [sys.executable, __file__, "--call", function.__name__]
    environment = os.environ | {"TQDM_DISABLE": "1"} | environment
    return json.loads(
        subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout
    )


LINES = []  # of this run, for the performance guide


def report(case, ours, baseline, verdict):
    LINES.append([case, ours, baseline, verdict])
    print(f"{case:62}{ours:>12}{baseline:>12}   {verdict}", flush=True)


def report_times(case, ours, baseline):
    shown = (f"{t:.2f} s" if t >= 0.1 else f"{1e3 * t:.2f} ms" for t in (ours, baseline))
    report(case, *shown, f"{baseline / ours:.1f}x as fast")


def both_methods(nodes=17):
    runs = circuit.inputs.gauss(nodes).evaluate(circuit.f)
    return ls.lsir(runs, K).matrix, ls.lsave(runs, K).matrix


def as_printed():
    """Algorithms 4 to 7 on whole arrays: V stored, no reorthogonalisation, BLAS on all cores."""
    rule = circuit.inputs.gauss(17)
    X, roots = rule.points(0, rule.size), np.sqrt(rule.weights)
    y, Z = circuit.f(X), X.T
    mean, deviations = rule.moments()
    Z -= mean[:, None]
    Z /= deviations[:, None]
    V, scratch, beta = np.empty((K, len(y))), np.empty(len(y)), 0.0
    V[0] = roots
    for i in range(K - 1):
        v = np.multiply(y, V[i], out=V[i + 1])
        v -= np.multiply(V[i], v @ V[i], out=scratch)
        if i:
            v -= np.multiply(V[i - 1], beta, out=scratch)
        v /= (beta := np.linalg.norm(v))
    Z *= roots
    means = V @ Z.T
    Z -= means.T @ V  # the residuals, times the roots of the weights
    covariances = np.empty((K, 6, 6))
    for i in range(6):
        products = Z[i:] * np.divide(Z[i], roots, out=scratch)
        covariances[:, i, i:] = covariances[:, i:, i] = V @ products.T
    return means.T @ means, np.eye(6) - 2 * covariances[0] + (covariances @ covariances).sum(axis=0)


def printed_case():
    start = time.perf_counter()
    matrices = np.array(as_printed())
    return time.perf_counter() - start, peak_megabytes(), matrices.tolist()


def model_alone():
    rule = circuit.inputs.gauss(17)
    for block in rule.blocks(0, rule.size):
        circuit.f(rule.points(*block))


def engine_case():
    matrices = np.array(both_methods())
    return *seconds(both_methods, model_alone), peak_megabytes(), matrices.tolist()


def paper_size():
    both_methods(10)  # compile now, if need be
    ours, model, memory, matrices = alone(engine_case)
    printed, printed_memory, expected = min(alone(printed_case) for _ in range(2))
    report_times("circuit, 17^6 nodes, against the printed algorithms", ours, printed)
    difference = np.abs(np.subtract(matrices, expected)).max()
    note = f"the matrices differ by {difference:.0e}"
    report("  peak memory", f"{memory:.0f} MB", f"{printed_memory:.0f} MB", note)
    note = f"{ours / model:.2f}x the time"
    report("  against f alone, in blocks on one thread", f"{ours:.2f} s", f"{model:.2f} s", note)


def directional():
    y = circuit.inputs.gauss(17).evaluate(circuit.f).y
    X = np.random.default_rng(0).standard_normal((10**6, 10))
    noisy = X[:, 0] + X[:, 1] ** 2 + np.random.default_rng(1).standard_normal(len(X)) / 2
    cases = {
        "17^6 nodes": lambda: circuit.inputs.gauss(17).attach(y),
        "1,000,000 x 10": lambda: ls.Runs(X, noisy),
    }
    for name, runs in cases.items():
        calls = (lambda method=method, runs=runs: method(runs()) for method in (ls.ldr, ls.lsave))
        report_ratio(f"ldr on {name}, against lsave", *seconds(*calls, repeats=3))


def stages():
    """Where the time of the paper's largest example goes."""
    times = []
    for _ in range(5):
        marks = [time.perf_counter()]
        data = dataset_of(runs := circuit.inputs.gauss(17).evaluate(circuit.f))
        marks.append(time.perf_counter())
        panel_sums(data, 512, True)
        marks.append(time.perf_counter())
        panel_sums(usable_references(data)[0][0], 512, True)
        marks.append(time.perf_counter())
        ls.lsir(runs, K), ls.lsave(runs, K)
        times.append(np.diff([*marks, time.perf_counter()]))
    names = "evaluate and check y", "the pass over the runs", "the reference grid", "both fits"
    for name, minimum in zip(names, np.min(times, axis=0)):
        report(f"  stage: {name}", f"{minimum:.2f} s", "", "")


def table(rows, inputs):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, inputs))
    return X, X[:, 0] + X[:, 1] ** 2 / 2 + 0.3 * rng.standard_normal(rows)


def against_statsmodels(rows, inputs, repeats):
    from statsmodels.regression.dimred import SAVE, SIR

    X, y = table(rows, inputs)
    methods = ls.sir, ls.save, ls.lsir, ls.lsave
    *ours, their_sir, their_save = seconds(
        *(lambda method=method: method(ls.Runs(X, y)) for method in methods),
        lambda: SIR(y, X).fit(slice_n=rows // 10),
        lambda: SAVE(y, X, slice_n=rows // 10).fit(),
        repeats=repeats,
    )
    for method, own, theirs in zip(methods, ours, [their_sir, their_save] * 2):
        report_times(f"{rows:,} x {inputs}, {method.__name__}, against statsmodels", own, theirs)


def small_table():
    against_statsmodels(500, 10, repeats=500)


def large_table():
    against_statsmodels(10**6, 20, repeats=4)


def gaussian_process(X, y):
    """scikit-learn's, with a length scale for each input."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

    kernel = ConstantKernel() * RBF(np.ones(X.shape[1])) + WhiteKernel(1e-2)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        GaussianProcessRegressor(kernel, normalize_y=True).fit((X - X.mean(0)) / X.std(0), y)


def ridge_fit():
    times = []
    for ridge in COMPARED.values():
        runs = ridge.draw(0)[0]
        fits = (
            lambda r=runs: ls.fit_ridge(ls.Runs(r.X, r.y)),
            partial(gaussian_process, runs.X, runs.y),
        )
        times.append(seconds(*fits, repeats=2))
    median = sorted(times, key=lambda pair: pair[1] / pair[0])[(len(times) - 1) // 2]
    report_times("fit_ridge, median of ten, against a Gaussian process", *median)
    report_times("  its worst of the ten", *min(times, key=lambda pair: pair[1] / pair[0]))

    y = circuit.inputs.gauss(17).evaluate(circuit.f).y
    methods = ls.fit_ridge, ls.lsir
    fit, reduce = seconds(
        *(lambda m=m: m(circuit.inputs.gauss(17).attach(y)) for m in methods), repeats=2
    )
    note = f"{fit / reduce:.1f}x the time"
    report("fit_ridge on 17^6 nodes, against lsir", f"{fit:.2f} s", f"{reduce:.2f} s", note)


def surrogate():
    import surrogate_study as study

    if not study.DATA.is_dir():
        return
    times = []
    for case, sizes in study.BEST_PEER.items():
        X, y, new, *_ = study.split(*case, max(sizes), 0)
        Z = study.peer_inputs(X, new, None)[0]
        ours = partial(ls.fit_surrogate, ls.Runs(X, y))
        times.append(seconds(ours, partial(study.peer_process, Z, y, is_stock=True), repeats=1))
    times.sort(key=lambda pair: pair[0] / pair[1])
    report_ratio("fit_surrogate, median of seven, against a Gaussian process", *times[3])
    report_ratio("  its worst of the seven", *times[-1])

    X, y, *_ = study.split("fan_blade.csv", "efficiency", 125, 0)
    model = ls.fit_surrogate(runs := ls.Runs(X, y))
    pair = seconds(partial(ls.sobol_indices, model), partial(ls.fit_surrogate, runs), repeats=1)
    report_ratio("sobol_indices of 25 inputs, against the fit", *pair)
    many = np.random.default_rng(0).uniform(-1, 1, (10**6, 25))
    memory = traced(lambda: model.predict(many))
    report("predict at 1,000,000 x 25: memory, against X", f"{memory:.0f} MB", "200 MB", "")


def _wide_runs(m, size):
    w = 1 / np.arange(1, m + 1)
    rule = ls.Inputs([(-1, 1)] * m).sobol(size)
    return rule.evaluate(lambda X: np.exp(X @ w / 2) + np.sin(2 * X[:, 1]) * X[:, 2] + X**2 @ w)


ANALYSES = {
    "shapley_effects": ls.shapley_effects,
    "sobol_indices with pairs": partial(ls.sobol_indices, second_order=True),
    "sobol_indices with groups": partial(ls.sobol_indices, groups={"g": ["x1", "x2", "x3"]}),
    "main_effects": ls.main_effects,
    "propagate": ls.propagate,
}


def wide_analyses():
    model = ls.fit_surrogate(_wide_runs(200, 400))
    times = seconds(*(partial(analysis, model) for analysis in ANALYSES.values()), repeats=1)
    return dict(zip(ANALYSES, times)), peak_megabytes()


def analyses():
    times, memory = alone(wide_analyses)
    slowest = max(times, key=times.get)
    note = f"{memory:.0f} MB at the peak"
    report(f"slowest analysis of 200 inputs: {slowest}", f"{times[slowest]:.2f} s", "", note)
    model = ls.fit_surrogate(runs := _wide_runs(20, 200))
    calls = (partial(analysis, model) for analysis in ANALYSES.values())
    fit, *times = seconds(partial(ls.fit_surrogate, runs), *calls, repeats=2)
    for name, time_taken in zip(ANALYSES, times):
        report_ratio(f"{name}, 20 inputs, against the fit", time_taken, fit)


def damped(X, times):
    """A driven oscillator of six inputs."""
    a, b, c, d, e, g = X.T[:, :, None]
    return a * np.exp(-b * times / 4) * np.cos(c * times + d / 3) + e * np.sin(times / g) / 3


def surrogate_scaling():
    inputs = ls.Inputs([(1, 2)] * 6)
    rule, times = inputs.sobol(150), np.linspace(0, 3, 200)
    curves = rule.evaluate(partial(damped, times=times))
    fits = (partial(ls.fit_surrogate, runs) for runs in (curves, curves[100]))
    report_ratio("fit_surrogate, a curve of 200 values, against one", *seconds(*fits, repeats=1))
    more, fewer = (
        partial(ls.fit_surrogate, inputs.monte_carlo(n).evaluate(partial(damped, times=times[100])))
        for n in (20_000, 2000)
    )
    report_ratio("fit_surrogate, 20,000 and 2,000 runs", *seconds(more, fewer, repeats=1))
    report("  memory allocated", f"{traced(more):.0f} MB", "", "")


def fields():
    """Darcy flow from 144 cells, if its runs are at hand; and the memory for a long curve."""
    import surrogate_study

    if (path := surrogate_study.DATA / "darcy_cells.npz").exists():
        pressure, flux = (
            partial(ls.fit_surrogate, ls.read_runs(path, output=name, inputs="X"))
            for name in ("pressure", "flux")
        )
        command = partial(_command, "analyze", path, "--output", "flux")
        of_field, of_one, analysing = seconds(pressure, flux, command, repeats=1)
        report_ratio("fit_surrogate, 144 inputs: a field, against one output", of_field, of_one)
        report_ratio("lsir analyze on 144 inputs, against the fit", analysing, of_one)
    rule = ls.Inputs([(1, 2)] * 6).sobol(64)
    long, short = (
        traced(
            partial(ls.fit_surrogate, rule.evaluate(partial(damped, times=np.linspace(0, 3, q))))
        )
        for q in (20_000, 2000)
    )
    report(
        "fit_surrogate, 20,000 and 2,000 columns",
        f"{long:.0f} MB",
        f"{short:.0f} MB",
        f"{long / short:.1f}x the memory",
    )


def gradient_fit():
    runs = _wide_runs(50, 100)
    w, X = 1 / np.arange(1, 51), runs.X
    G = np.outer(np.exp(X @ w / 2), w / 2) + 2 * X * w
    G[:, 1] += 2 * np.cos(2 * X[:, 1]) * X[:, 2]
    G[:, 2] += np.sin(2 * X[:, 1])
    fits = [partial(ls.fit_surrogate, runs, gradients=each) for each in (G, None)]
    report_ratio("fit_surrogate, 100 x 50, with gradients and without", *seconds(*fits, repeats=2))
    report("  memory allocated", f"{traced(fits[0]):.0f} MB", "", "")


def calibration():
    from calibration_study import growth

    inputs, f = ls.Inputs([(0, 1)] * 8), partial(growth, count=50)
    model = ls.fit_surrogate(runs := inputs.sobol(80).evaluate(f))
    measured = f(inputs.monte_carlo(2).nodes)[0] + np.random.default_rng(0).normal(0, 0.001, 50)
    calls = partial(ls.calibrate, model, measured, 0.001), partial(ls.fit_surrogate, runs)
    report_ratio("calibrate, 8 inputs and 50 columns, against the fit", *seconds(*calls, repeats=2))


def experiments():
    from calibration_study import growth

    inputs, rng = ls.Inputs([(0, 1)] * 8), np.random.default_rng(0)
    X = np.column_stack([rng.random((20, 3)), np.tile(rng.random(5), (20, 1))])
    conditions = dict(zip(inputs.names, X.T[:3]))
    for label, f in (
        ("a number", lambda X: growth(X)[:, 15]),
        ("a curve", partial(growth, count=50)),
    ):
        model = ls.fit_surrogate(runs := inputs.sobol(80).evaluate(f))
        measured = f(X) + rng.normal(0, 0.01, f(X).shape)
        ours = partial(ls.calibrate, model, measured, 0.01, conditions=conditions)
        times = seconds(ours, partial(ls.fit_surrogate, runs), repeats=2)
        report_ratio(f"calibrate, 20 experiments of {label}, against the fit", *times)


def formula():
    from field_models import INDEPENDENT_TUNING
    from formula_study import published

    ranges, borehole = published("Borehole", input_id="Morris1993")
    wide = next(iter(INDEPENDENT_TUNING.values()))
    for runs in ls.Inputs(ranges).sobol(80).evaluate(borehole), ls.Runs(*wide.draw(150, 0)):
        calls = partial(ls.fit_formula, ls.fit_surrogate(runs)), partial(ls.fit_surrogate, runs)
        case = f"fit_formula, {len(runs.names)} inputs and {runs.size} runs, against the fit"
        report_ratio(case, *seconds(*calls, repeats=3))


def _noisy_rows(size):
    rng = np.random.default_rng(0)
    X = rng.random((size, 8))
    y = np.sin(3 * X[:, 0] + X[:, 1]) + X[:, 2] * X[:, 3] + X[:, 4] / 2
    return X, y + 0.1 * rng.standard_normal(size)


def _airfoil():
    import surrogate_study as study

    path = study.DATA / "naca0012.txt"
    return path.exists() and ls.read_runs(path, output="Lift", inputs=list(range(2, 20)))


def _command(*words):
    from lsir_nb.cli import main

    with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
        assert not main(list(map(str, words)))


def _save_table(path, X, y=None):
    names = [f"x{j + 1}" for j in range(X.shape[1])] + ["y"] * (y is not None)
    columns = X if y is None else np.c_[X, y]
    np.savetxt(path, columns, "%.9g", ",", header=",".join(names), comments="")


def analyze_command():
    tables = {f"{size:,} noisy rows": _noisy_rows(size) for size in (300, 3000)}
    if airfoil := _airfoil():
        tables["the airfoil"] = airfoil.X, airfoil.y
    with TemporaryDirectory() as folder:
        for name, (X, y) in tables.items():
            _save_table(path := Path(folder, "runs.csv"), X, y)
            times = seconds(
                partial(_command, "analyze", path, "--output", "y"),
                lambda X=X, y=y: ls.fit_surrogate(ls.Runs(X, y)),
                repeats=2,
            )
            report_ratio(f"lsir analyze on {name}, against the fit", *times)


def intervals():
    X = np.random.default_rng(1).random((100_000, 8))
    for size in (300, 3000):
        model = ls.fit_surrogate(ls.Runs(*_noisy_rows(size)))
        times = seconds(partial(model.interval, X), partial(model.predict, X), repeats=2)
        report_ratio(f"interval at 100,000 points from {size:,} runs, against predict", *times)


def predict_command():
    """In a process of its own, whose peak memory is the command's."""
    inputs = ls.Inputs([(1, 2)] * 6)
    curves = inputs.sobol(100).evaluate(partial(damped, times=np.linspace(0, 3, 1000)))
    cases = {
        "10,000 curves of 1,000 columns": (curves, inputs.monte_carlo(10_000).nodes),
        "a million rows": (ls.Runs(*_noisy_rows(300)), _noisy_rows(10**6)[0]),
    }
    script = (
        "import sys, psutil, threading, time; from lsir_nb.cli import main\n"
        "thread, peak = threading.Thread(target=main), 0; thread.start()\n"
        "while thread.is_alive(): peak = max(peak, psutil.Process().memory_info().rss); "
        "time.sleep(0.02)\nprint(peak / 1e6)"
    )
    with TemporaryDirectory() as folder:
        model, points, out = (Path(folder, name) for name in ("m.lsir", "x.csv", "y.csv"))
        for name, (runs, X) in cases.items():
            ls.dump(ls.fit_surrogate(runs), model)
            _save_table(points, X)
            command = [sys.executable, "-c", script, "predict", model, points, "-o", out]
            start = time.perf_counter()
            memory = float(subprocess.run(command, capture_output=True).stdout.split()[-1])
            elapsed = time.perf_counter() - start
            assert out.stat().st_size > 50 * len(X)
            out.unlink()
            report(f"lsir predict, {name}", f"{elapsed:.1f} s", "", f"{memory:.0f} MB at the peak")


def airfoil_ridge():
    if airfoil := _airfoil():
        methods = ls.fit_ridge, ls.fit_surrogate
        fits = (lambda fit=fit: fit(ls.Runs(airfoil.X, airfoil.y)) for fit in methods)
        report_ratio("fit_ridge on the airfoil, against fit_surrogate", *seconds(*fits, repeats=2))


def small_noise():
    def draws(function):
        for seed in range(10):
            rng = np.random.default_rng(seed)
            function(ls.Runs(rng.random((800, 6)), rng.standard_normal(800)))

    test_alone = partial(ls.select_dimension, test="permutation")
    times = seconds(*(partial(draws, f) for f in (ls.select_dimension, test_alone)), repeats=2)
    report_ratio("800 x 6 noise, ten draws: select_dimension, against its test", *times)


def emulating():
    from standard_functions import published

    wing = published("WingWeight")
    runs = wing.inputs.sobol(512).evaluate(wing.f)
    ours, theirs = seconds(
        lambda: ls.emulate(wing.inputs.sobol(512).attach(runs.y)),
        partial(gaussian_process, runs.X, runs.y),
        repeats=2,
    )
    report_times("emulate, 512 x 10, against a Gaussian process", ours, theirs)
    X = wing.inputs.monte_carlo(10**5).nodes
    many = ls.Runs(X, wing.f(X))
    start = time.perf_counter()
    memory = traced(lambda: ls.emulate(many, wing.inputs))
    note = f"allocating at most {memory:.0f} MB"
    report("  100,000 x 10", f"{time.perf_counter() - start:.1f} s", "", note)


def traced(function):
    """The most memory, in megabytes, that a call allocates at once."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def scaling():
    small, large = table(400_000, 20), table(4_000_000, 20)
    pairs = {
        "circuit, 14^6 and 21^6 nodes": (
            lambda: both_methods(21),
            lambda: both_methods(14),
            1.5**6,
        ),
        "lsave, 400,000 and 4,000,000 rows": (
            lambda: ls.lsave(ls.Runs(*large)),
            lambda: ls.lsave(ls.Runs(*small)),
            10,
        ),
    }
    for (case, (big, little, growth)), runs in zip(pairs.items(), [21**6 - 14**6, 3_600_000]):
        slow, quick = seconds(big, little, repeats=3)
        note = f"{slow / quick:.1f}x the time for {growth:.1f}x the runs"
        report(case, f"{slow:.2f} s", f"{quick:.2f} s", note)
        more, less = traced(big), traced(little)
        note = f"{(more - less) * 1e6 / runs:.0f} bytes for each extra run"
        report("  memory allocated", f"{more:.0f} MB", f"{less:.0f} MB", note)


def wide_case():
    X, y = table(10**5, 200)
    [elapsed] = seconds(lambda: ls.lsave(ls.Runs(X, y)), repeats=1)
    return elapsed, peak_megabytes(), X.nbytes / 1e6


def wide_table():
    elapsed, memory, size = alone(wide_case)
    note = f"whole process: {memory / size:.2f}x X, in {elapsed:.1f} s"
    report(
        "100,000 x 200, lsave: peak memory, against X", f"{memory:.0f} MB", f"{size:.0f} MB", note
    )


def _series():
    """200 runs of a series of 2,000 correlated inputs."""
    X = np.random.default_rng(0).standard_normal((200, 2000)).cumsum(axis=1)
    return ls.Runs(X, np.exp(X.mean(axis=1) / 30))


def series_case():
    return *seconds(lambda: repr(ls.lsir(_series())), repeats=2), peak_megabytes()


def series_fit():
    return seconds(lambda: ls.fit_surrogate(_series()), repeats=1)[0]


def many_inputs():
    (ours, memory), fit = alone(series_case), alone(series_fit)
    note = f"{ours / fit:.2f}x the time, in {memory:.0f} MB at the peak"
    report("lsir on 200 x 2,000, against fit_surrogate", f"{ours:.2f} s", f"{fit:.2f} s", note)


def importing():
    commands = ([sys.executable, "-c", f"import {name}"] for name in ("lsir_nb", "scipy.stats"))
    ours, theirs = seconds(*(lambda c=c: subprocess.run(c, check=True) for c in commands))
    report_times("import lsir_nb, against import scipy.stats", ours, theirs)


def first_call():
    return seconds(lambda: both_methods(10), repeats=1)[0]


def compiling():
    with TemporaryDirectory() as cache:
        first, second = (alone(first_call, NUMBA_CACHE_DIR=cache) for _ in range(2))
    note = f"compiling takes {first - second:.1f} s, once"
    report(
        "first large call: second process, against first", f"{second:.2f} s", f"{first:.2f} s", note
    )


def cluster_case():
    from distributed import Client

    def analyse():
        runs = circuit.inputs.gauss([25, 25, 20, 20, 20, 20]).evaluate(circuit.f, executor=client)
        return [method(runs) for method in (ls.lsir, ls.lsave, ls.sir, ls.save)]

    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        return seconds(analyse, repeats=1)[0], peak_megabytes()


def cluster():
    elapsed, memory = alone(cluster_case)
    note = f"all four methods in {elapsed:.0f} s"
    report("10^8 nodes on two Dask workers: the client's memory", f"{memory:.0f} MB", "", note)


def fresh(rule, f):
    """A function that gives the same runs each time, with nothing yet computed from them."""
    return partial(rule.attach, rule.evaluate(f).y)


def report_ratio(case, ours, baseline):
    report(case, f"{ours:.2f} s", f"{baseline:.2f} s", f"{ours / baseline:.1f}x the time")


def both_defaults(runs):
    return ls.lsir(runs), ls.lsave(runs)


def sobol_points():
    runs = fresh(rule := circuit.inputs.sobol(2**21), circuit.f)
    times = seconds(lambda: both_defaults(runs()), lambda: rule.evaluate(circuit.f))
    report_ratio("circuit, 2^21 Sobol points: lsir and lsave, against evaluate", *times)


def costly_distributions():
    import speed_table  # here, so that its imports do not count in other cases' memory

    def runs_for(marginal):
        def f(X):
            return np.arctan((X - marginal.mean()) / marginal.std() @ speed_table.DIRECTIONS[:, 0])

        return fresh(ls.Inputs([marginal] * 6).sobol(2**20), f)

    marginals = [speed_table.MARGINALS[name] for name in ("beta", "gamma")]
    each = [runs_for(marginal) for marginal in (speed_table.MARGINALS["uniform"], *marginals)]
    uniform, *others = seconds(*(lambda runs=runs: both_defaults(runs()) for runs in each))
    for marginal, own in zip(marginals, others):
        report_ratio(
            f"2^20 Sobol points, {marginal.dist.name} inputs, against uniform", own, uniform
        )


def slices_on_a_grid():
    runs = fresh(circuit.inputs.gauss(17), circuit.f)
    smooth, *sliced = seconds(*(lambda m=m: m(runs()) for m in (ls.lsir, ls.sir, ls.save)))
    for name, own in zip(("sir", "save"), sliced):
        report_ratio(f"circuit, 17^6 nodes: {name}, against lsir", own, smooth)


def inference():
    X, y = table(20_000, 20)
    calls = ls.lsir, ls.select_dimension, ls.bootstrap
    once, *others = seconds(*(lambda f=f: f(ls.Runs(X, y)) for f in calls), repeats=3)
    for function, own in zip(calls[1:], others):
        report_ratio(f"20,000 x 20: {function.__name__}, against lsir", own, once)


def checks():
    X, y = table(10**6, 20)

    def checked():
        data = dataset_of(ls.Runs(X, y))
        start = time.perf_counter()
        diagnose_data(data), data.design.groups()
        return time.perf_counter() - start

    ours, [whole] = min(checked() for _ in range(5)), seconds(lambda: ls.lsir(ls.Runs(X, y)))
    note = f"{ours / whole:.0%} of the time"
    report(
        "1,000,000 x 20: diagnostics and groups, against lsir",
        f"{1e3 * ours:.0f} ms",
        f"{whole:.2f} s",
        note,
    )


def reading():
    with TemporaryDirectory() as folder:
        paths = [f"{folder}/{rows}.csv.gz" for rows in (300_000, 30_000)]
        for path, rows in zip(paths, (300_000, 30_000)):
            np.savetxt(path, np.column_stack(table(rows, 6)), "%.9g", ",", header="a,b,c,d,e,f,y")
        calls = [lambda path=path: ls.lsir(ls.read_runs(path, output="y")) for path in paths]
        report_ratio("read_runs and lsir, 300,000 and 30,000 rows", *seconds(*calls, repeats=3))
        more, less = map(traced, calls)
    report("  memory allocated", f"{more:.0f} MB", f"{less:.0f} MB", f"{more / less:.1f}x")


def defaults():
    import speed_table

    both_methods(10)  # compile now, if need be
    costs = speed_table.costs()
    print(f"\nNanoseconds a run\n{costs.round().astype(int).to_string()}\n")
    costs.to_csv(RESULTS / "speed_table.csv", float_format="%.0f")
    for cell, multiple in speed_table.flagged(costs).items():
        report(f"flagged: {', '.join(cell)}", "", "", f"{multiple:.1f}x the method's median")
    report(
        "cells flagged", str(len(speed_table.flagged(costs))), str(costs.size), "of all the cells"
    )


def save(case):
    """Put the lines of this case in place of its old ones."""
    path = RESULTS / "benchmark.json"
    saved = json.loads(path.read_text()) if path.exists() else {}
    path.write_text(json.dumps(saved | {case: LINES}, indent=1) + "\n")


RESULTS = Path(__file__).resolve().parents[1] / "nbs" / "results"
# The cases that start processes go first: a child's peak memory starts from its parent's.
CASES = [small_table, importing, compiling, many_inputs, wide_table, cluster, analyses, paper_size]
CASES += [
    stages,
    directional,
    sobol_points,
    costly_distributions,
    slices_on_a_grid,
    inference,
    checks,
    ridge_fit,
]
CASES += [
    small_noise,
    surrogate,
    surrogate_scaling,
    fields,
    gradient_fit,
    calibration,
    experiments,
    formula,
    analyze_command,
    intervals,
    predict_command,
    airfoil_ridge,
    emulating,
    large_table,
    reading,
    scaling,
    defaults,
]

if __name__ == "__main__":
    warnings.simplefilter("ignore", ls.LSIRWarning)
    if sys.argv[1:2] == ["--call"]:
        print(json.dumps(globals()[sys.argv[2]]()))
    else:
        report("", "lsir_nb", "baseline", "")
        for case in CASES:
            if case.__name__ in sys.argv or len(sys.argv) == 1:
                LINES.clear()
                case()
                save(case.__name__)
