"""Speed and memory, each beside its baseline in one run. Use a machine that is otherwise idle.

`make bench` runs every case; give the names of cases to run only those. Each case has a process
of its own, so that its peak memory is its own. Times are the least of a few repeats.
"""

import json
import os
import resource
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np
from ridge_functions import COMPARED

import lsir_nb as ls
from lsir_nb.data.runs import dataset_of
from lsir_nb.engine.panels import panel_sums
from lsir_nb.inverse.recipes import companions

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


def report(case, ours, baseline, verdict):
    print(f"{case:52}{ours:>12}{baseline:>12}   {verdict}", flush=True)


def report_times(case, ours, baseline, target):
    shown = (f"{t:.2f} s" if t >= 0.1 else f"{1e3 * t:.2f} ms" for t in (ours, baseline))
    aim = f" (target {target}x)" if target else ""
    report(case, *shown, f"{baseline / ours:.2f}x as fast{aim}")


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
    report_times("circuit, 17^6 nodes, against the printed algorithms", ours, printed, 20)
    difference = np.abs(np.subtract(matrices, expected)).max()
    note = f"target 500 MB; the matrices differ by {difference:.0e}"
    report("  peak memory", f"{memory:.0f} MB", f"{printed_memory:.0f} MB", note)
    note = f"{ours / model:.2f}x the time (target at most 4x)"
    report("  against f alone, in blocks on one thread", f"{ours:.2f} s", f"{model:.2f} s", note)


def stages():
    """Where the time of the paper's largest example goes."""
    times = []
    for _ in range(5):
        marks = [time.perf_counter()]
        data = dataset_of(runs := circuit.inputs.gauss(17).evaluate(circuit.f))
        marks.append(time.perf_counter())
        panel_sums(data, 512, True)
        marks.append(time.perf_counter())
        panel_sums(companions(data)[0][0], 512, True)
        marks.append(time.perf_counter())
        ls.lsir(runs, K), ls.lsave(runs, K)
        times.append(np.diff([*marks, time.perf_counter()]))
    names = "evaluate and check y", "the pass over the runs", "the companion grid", "both fits"
    for name, least in zip(names, np.min(times, axis=0)):
        report(f"  stage: {name}", f"{least:.2f} s", "", "")


def table(rows, inputs):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, inputs))
    return X, X[:, 0] + X[:, 1] ** 2 / 2 + 0.3 * rng.standard_normal(rows)


def against_statsmodels(rows, inputs, targets, repeats):
    from statsmodels.regression.dimred import SAVE, SIR

    X, y = table(rows, inputs)
    methods = ls.sir, ls.save, ls.lsir, ls.lsave
    *ours, their_sir, their_save = seconds(
        *(lambda method=method: method(ls.Runs(X, y)) for method in methods),
        lambda: SIR(y, X).fit(slice_n=rows // 10),
        lambda: SAVE(y, X, slice_n=rows // 10).fit(),
        repeats=repeats,
    )
    for method, own, theirs, target in zip(methods, ours, [their_sir, their_save] * 2, targets):
        report_times(
            f"{rows:,} x {inputs}, {method.__name__}, against statsmodels", own, theirs, target
        )


def small_table():
    against_statsmodels(500, 10, [1] * 4, repeats=500)
    report("  numba was loaded", str("numba" in sys.modules), "", "")


def large_table():
    against_statsmodels(10**6, 20, [6, 6, 6, 4], repeats=4)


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
    report_times("fit_ridge, median of ten, against a Gaussian process", *median, 1)
    report_times("  its worst of the ten", *min(times, key=lambda pair: pair[1] / pair[0]), 0)

    y = circuit.inputs.gauss(17).evaluate(circuit.f).y
    methods = ls.fit_ridge, ls.lsir
    fit, reduce = seconds(
        *(lambda m=m: m(circuit.inputs.gauss(17).attach(y)) for m in methods), repeats=2
    )
    note = f"{fit / reduce:.1f}x the time (target at most 10x)"
    report("fit_ridge on 17^6 nodes, against lsir", f"{fit:.2f} s", f"{reduce:.2f} s", note)


def emulating():
    from standard_functions import published

    wing = published("WingWeight")
    runs = wing.inputs.sobol(512).evaluate(wing.f)
    ours, theirs = seconds(
        lambda: ls.emulate(wing.inputs.sobol(512).attach(runs.y)),
        partial(gaussian_process, runs.X, runs.y),
        repeats=2,
    )
    report_times("emulate, 512 x 10, against a Gaussian process", ours, theirs, 0.5)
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
        note = f"{slow / quick:.1f}x the time for {growth:.1f}x the runs (target 12x for 10x)"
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
    note = f"whole process: {memory / size:.2f}x X (target at most 3x), in {elapsed:.1f} s"
    report(
        "100,000 x 200, lsave: peak memory, against X", f"{memory:.0f} MB", f"{size:.0f} MB", note
    )


def importing():
    commands = ([sys.executable, "-c", f"import {name}"] for name in ("lsir_nb", "scipy.stats"))
    ours, theirs = seconds(*(lambda c=c: subprocess.run(c, check=True) for c in commands))
    report_times("import lsir_nb, against import scipy.stats", ours, theirs, 1)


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
    note = f"target 500 MB; all four methods in {elapsed:.0f} s"
    report("10^8 nodes on two Dask workers: the client's memory", f"{memory:.0f} MB", "", note)


# The cases that start processes go first: a child's peak memory starts from its parent's.
CASES = [small_table, importing, compiling, wide_table, cluster, paper_size]
CASES += [stages, ridge_fit, emulating, large_table, scaling]

if __name__ == "__main__":
    if sys.argv[1:2] == ["--call"]:
        print(json.dumps(globals()[sys.argv[2]]()))
    else:
        report("", "lsir_nb", "baseline", "")
        for case in CASES:
            if case.__name__ in sys.argv or len(sys.argv) == 1:
                case()
