"""Long jobs on a real Dask cluster: two worker processes on loopback."""

import os
import signal
import threading
import time

import joblib
import pytest

import corrbin as cb
from corrbin import lca

distributed = pytest.importorskip("distributed")

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)  # on Windows, SIGTERM cannot be caught either
DATA = cb.load_example()
FIT = cb.spglm(
    "cbind(NResp, ClusterSize - NResp) ~ Trt",
    DATA.to_frame().astype({"Trt": float}),
    weights="Freq",
)
JOBS = {
    "permutations": lambda **k: cb.so_trend_test(
        DATA, 20_000, rng=1, **k
    ).null_distribution.tolist(),
    "R's permutations": lambda **k: cb.so_trend_test(
        DATA, 3000, rng=cb.RSeed(1), **k
    ).null_distribution.tolist(),
    "resampling": lambda **k: cb.benchmark_dose(FIT, "Trt", R=199, rng=1, **k).replicates.tolist(),
    "power": lambda **k: (
        cb.trend_power(DATA, [0.1, 0.1, 0.15, 0.2], 0.1, n_sim=200, rng=1, **k).power
    ),
    "starts": lambda **k: lca.model_select(
        lca.load_example(), "normal", K_vec=[1, 2], n_starts=4, rng=1, **k
    ).table.to_dict(),
}
# Dask's own, about its sockets and its pickling.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.fixture(scope="module")
def client():
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.slow
@pytest.mark.parametrize("name", JOBS)
def test_a_cluster_gives_the_serial_result(client, name):
    before = sum(tasks_run(client).values())
    with joblib.parallel_config("dask"):
        found = JOBS[name]()
    assert sum(tasks_run(client).values()) > before + 1
    assert found == JOBS[name](n_jobs=1)


@pytest.mark.slow
def test_killing_a_worker_changes_nothing(client):
    (victim, pid), _ = client.run(os.getpid).items()
    before, killed = tasks_run(client)[victim], threading.Event()

    def kill_once_busy():
        for _ in range(3000):
            if tasks_run(client)[victim] > before + 1:
                os.kill(pid, KILL)
                return killed.set()
            time.sleep(0.01)
        return None

    (killer := threading.Thread(target=kill_once_busy)).start()
    with joblib.parallel_config("dask"):
        found = cb.so_trend_test(DATA, 60_000, rng=1).null_distribution
    assert killed.is_set()
    killer.join()
    assert (
        found.tolist() == cb.so_trend_test(DATA, 60_000, rng=1, n_jobs=1).null_distribution.tolist()
    )
