"""Workers, joblib's backends, word of long waits, and warnings in threads."""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from types import SimpleNamespace

import joblib
import pytest

import corrbin as cb
from corrbin import _parallel
from corrbin._checks import collected_warnings, warn


def null_distribution(**options):
    return cb.so_trend_test(cb.load_example(), 600, rng=1, **options).null_distribution.tolist()


def squares(count, **options):
    options = {"n_jobs": None, "progress": None, **options}
    tasks = ((i, 2) for i in range(count))
    return _parallel.run_tasks(pow, tasks, [10] * count, unit="squares", **options)


@pytest.mark.parametrize("n_jobs", [-1, -2, -500, 3])
def test_any_number_of_workers_gives_the_serial_result(n_jobs):
    assert null_distribution(n_jobs=n_jobs) == null_distribution(n_jobs=1)


@pytest.mark.parametrize("n_jobs", [0, 1.5, "2", True])
def test_an_impossible_number_of_workers_is_refused(n_jobs):
    with pytest.raises(cb.ArgumentError, match="n_jobs"):
        squares(2, n_jobs=n_jobs)


# Python 3.12 warns of any fork beside threads, which is how this backend starts its workers.
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["sequential", "threading", "multiprocessing", "loky"])
def test_every_backend_gives_the_serial_result(backend):
    with joblib.parallel_config(backend, n_jobs=2):
        assert squares(30) == [i * i for i in range(30)]
        found = null_distribution()
    assert found == null_distribution(n_jobs=1)


@pytest.mark.parametrize(
    ("task_seconds", "progress", "said"),
    [(10, None, "17 minutes"), (10, False, None), (0.2, None, None)],
)
def test_a_long_run_is_announced_once(task_seconds, progress, said, monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=count(0, task_seconds).__next__)
    monkeypatch.setattr(_parallel, "time", clock)
    squares(100, n_jobs=1, progress=progress, shorten="fewer")
    line = f"corrbin: 1,000 squares will take about {said}. To shorten the wait, use fewer.\n"
    assert capsys.readouterr().err == (line if said else "")


def test_each_thread_collects_its_own_warnings():
    together = threading.Barrier(4, timeout=60)

    def collect(name):
        with collected_warnings(messages := []):
            together.wait()
            warn(name, cb.DataWarning)
            together.wait()
        return messages

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(collect, "abcd")) == [["a"], ["b"], ["c"], ["d"]]
    with pytest.warns(cb.DataWarning, match="afterwards"):
        warn("afterwards", cb.DataWarning)
