"""A two-worker Dask cluster on loopback gives the local results."""

import os
import signal
import time
from threading import Timer

import kill_study
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import lsir_nb as ls
from lsir_nb.data.runs import dataset_of

pytestmark = pytest.mark.slow
circuit = ls.problems.otl_circuit


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=2, **kill_study.LOOPBACK) as cluster, Client(cluster) as connected:
        yield connected


def assert_same_results(remote, local, methods=(ls.lsir, ls.lsave, ls.sir, ls.save)):
    assert dataset_of(remote).client is not None
    for method in methods:
        there, here = method(remote), method(local)
        assert_allclose(there.matrix, here.matrix, atol=1e-10, rtol=0)
        assert_allclose(there.error, here.error, rtol=1e-4)


@pytest.mark.parametrize("rule", [circuit.inputs.gauss(11), circuit.inputs.sobol(1_100_000)])
def test_passes_run_on_the_workers(client, rule):
    assert_same_results(rule.evaluate(circuit.f, executor=client), rule.evaluate(circuit.f))


@pytest.mark.filterwarnings("ignore:k = 4 is beyond")
def test_the_stable_route_and_transforms_run_there_too(client):
    def both(X):
        return {"mild": X[:, 0], "wild": np.exp(3 * ls.problems.otl_circuit.f(X))}

    def heavier(runs):
        return ls.lsave(runs, 4, lambda y: y**2)

    rule = circuit.inputs.gauss(11)
    remote, local = rule.evaluate(both, executor=client)["wild"], rule.evaluate(both)["wild"]
    assert_same_results(remote, local, [ls.lsir, heavier])


def test_failures_and_stores_with_a_client(client, tmp_path):
    rule = circuit.inputs.monte_carlo(2**20 + 5)
    with pytest.raises(ls.EvaluationError) as caught:
        rule.evaluate(lambda X: np.where(X[:, 0] > 149.99, np.nan, X[:, 1]), executor=client)
    assert_array_equal(caught.value.failed, np.flatnonzero(rule.nodes[:, 0] > 149.99))
    assert_array_equal(caught.value.retry(lambda X: X[:, 1]).y, rule.nodes[:, 1])
    few = circuit.inputs.sobol(32)
    runs = few.evaluate(circuit.f, vectorized=False, executor=client, store=tmp_path / "runs")
    assert_allclose(runs.y, circuit.f(few.nodes), rtol=1e-15)


def test_workers_may_die_during_evaluation_and_before_analysis(client, tmp_path):
    flag, rule = tmp_path / "died", circuit.inputs.gauss(11)

    def fatal_once(X):
        if X[0, 0] > 100 and not flag.exists():
            flag.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return ls.problems.otl_circuit.f(X)

    remote = rule.evaluate(fatal_once, executor=client)
    assert flag.exists()
    client.wait_for_workers(2)
    holder = max(client.has_what().items(), key=lambda item: len(item[1]))[0]
    os.kill(client.run(os.getpid)[holder], signal.SIGKILL)
    assert_same_results(remote, rule.evaluate(circuit.f), [ls.lsave])


def test_a_lost_worker_never_mixes_two_sets_of_a_noisy_models_outputs():
    for seed in range(2):
        assert kill_study.killed_worker(seed) in ("consistent", "refused")


def test_a_cluster_that_grows_keeps_every_worker_busy():
    def slow(x):
        time.sleep(0.2)
        return os.getpid()

    with LocalCluster(n_workers=0, **kill_study.LOOPBACK) as cluster, Client(cluster) as growing:
        cluster.adapt(minimum=0, maximum=4, interval="100ms")
        pids = circuit.inputs.sobol(256).evaluate(slow, False, growing).y
    counts = np.unique(pids, return_counts=True)[1]
    assert len(counts) == 4 and counts.min() >= 256 / 4 / 3


def test_a_closed_client_is_a_clear_error_that_keeps_what_was_finished(client):
    rule, other = circuit.inputs.sobol(64), Client(client.scheduler.address, set_as_default=False)
    remote = circuit.inputs.gauss(11).evaluate(circuit.f, executor=other)
    Timer(1.5, other.close).start()
    with pytest.raises(ls.EvaluationError, match="client was closed") as caught:
        rule.evaluate(lambda x: time.sleep(0.2) or x[0], False, other)
    work = caught.value.partial
    assert 0 < len(work.failed) < 64
    assert all(reason.startswith("not run") for reason in work.reasons.values())
    assert_array_equal(work.retry(lambda x: x[0], executor=None).y, rule.nodes[:, 0])
    for use in (ls.lsir, lambda runs: runs.y):
        with pytest.raises(ValueError, match="client is closed"):
            use(remote)
