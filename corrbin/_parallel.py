"""Run tasks through joblib, in order, with a progress bar and word of a long wait."""

import math
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import islice
from typing import Any, Literal, TypeVar

from corrbin._checks import check_flag, check_integer
from corrbin.exceptions import ArgumentError

T = TypeVar("T")
BAR_DELAY_SECONDS = 1.0
LONG_WAIT_SECONDS = 30.0
_TASKS_PER_ROUND = 4  # per worker, on a backend that cannot hand results back as they come


def run_tasks(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    sizes: Sequence[int],
    *,
    n_jobs: int | None,
    progress: bool | None,
    unit: str,
    shorten: str | None = None,
    prefer: Literal["threads", "processes"] = "threads",
) -> list[T]:
    """Return `function(*task)` for each task, in order.

    `tasks` is consumed lazily, a few ahead of the workers, and `sizes` says how many `unit`s
    each one holds. `n_jobs=None` takes the active `joblib.parallel_config`, or else every core.
    A task may run twice or in another process, so it must not change its arguments, and it
    reports trouble through its result: a warning given inside it may be lost.

    With `shorten`, the remedy for a long wait, the run's length is announced as soon as the
    first tasks show that it will be long.
    """
    check_n_jobs(n_jobs)
    progress = None if progress is None else check_flag("progress", progress)
    workers = 1 if len(sizes) <= 1 else worker_count(n_jobs, prefer)
    if n_jobs == 1 or len(sizes) <= 1:
        outcomes = (function(*task) for task in tasks)
    else:
        outcomes = _through_joblib(function, iter(tasks), n_jobs, prefer)
    results, total, done, start = [], sum(sizes), 0, time.monotonic()
    with closing(outcomes), _progress_bar(progress, total, unit) as advance:
        for outcome, size in zip(outcomes, sizes, strict=True):
            results.append(outcome)
            advance(size)
            done += size
            if shorten and (taken := time.monotonic() - start) > BAR_DELAY_SECONDS:
                # When the first result comes, every worker has finished about one task.
                left = taken * (total / max(done, sum(sizes[:workers]), 1) - 1)
                if announce_wait(left, f"{total:,} {unit}", shorten, progress):
                    shorten = None
    return results


def check_n_jobs(n_jobs: object) -> None:
    """Refuse an `n_jobs` that joblib would not take."""
    if n_jobs is not None and check_integer("n_jobs", n_jobs, -(10**6), 10**6) == 0:
        raise ArgumentError("n_jobs must be a positive number, or -1 for every core, not 0")


def worker_count(n_jobs: int | None, prefer: str = "threads") -> int:
    """How many workers `run_tasks` uses for this `n_jobs`."""
    if n_jobs == 1:
        return 1
    import joblib

    backend = joblib.parallel.get_active_backend(prefer=prefer)[0]
    return max(1, int(backend.effective_n_jobs(_asked(n_jobs))))


def announce_wait(seconds: float, work: str, shorten: str, progress: bool | None) -> bool:
    """Say on stderr that `work` will be long, if it will. Returns whether it was said."""
    if seconds < LONG_WAIT_SECONDS or progress is False or sys.stderr is None:
        return False
    with suppress(OSError, ValueError):  # a closed stderr must not stop the work
        print(
            f"corrbin: {work} will take about {rough_duration(seconds)}. To shorten the wait, use "
            f"{shorten}.",
            file=sys.stderr,
            flush=True,
        )
    return True


def rough_duration(seconds: float) -> str:
    """A time in a fitting unit, to the precision that an estimate deserves."""
    units = (("days", 86_400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
    name, length = next((unit for unit in units if seconds >= 2 * unit[1]), units[-1])
    return f"{float(f'{math.ceil(seconds / length):.2g}'):,.0f} {name}"


def _asked(n_jobs: int | None) -> int:
    import joblib

    return int(n_jobs or joblib.parallel.get_active_backend()[1] or -1)


def _through_joblib(
    function: Callable[..., T], tasks: Iterator[tuple[Any, ...]], n_jobs: int | None, prefer: str
) -> Generator[T, None, None]:
    import joblib

    calls = (joblib.delayed(function)(*task) for task in tasks)
    # Without max_nbytes=None, other processes would get large arrays as read-only maps.
    options = {"n_jobs": _asked(n_jobs), "prefer": prefer, "batch_size": 1, "max_nbytes": None}
    if joblib.parallel.get_active_backend(prefer=prefer)[0].supports_return_generator:
        yield from joblib.Parallel(**options, return_as="generator")(calls)
        return
    most = _TASKS_PER_ROUND * worker_count(n_jobs, prefer)
    with joblib.Parallel(**options) as pool:
        while round_of_calls := list(islice(calls, most)):
            yield from pool(round_of_calls)


def split(total: int, most: int) -> list[int]:
    """Cut `total` into batches of `most`, the last one holding what is left."""
    return [min(most, total - start) for start in range(0, total, most)]


@contextmanager
def _progress_bar(progress: bool | None, total: int, unit: str) -> Iterator[Callable[[int], Any]]:
    """A bar: always if `progress` is true; if None, on long runs in a terminal or notebook."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if progress is None else progress):
        yield lambda size: None
        return
    from tqdm import tqdm

    delay = 0 if progress else BAR_DELAY_SECONDS
    with tqdm(total=total, unit=f" {unit}", delay=delay, leave=False) as bar:
        yield bar.update
