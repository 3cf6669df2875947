"""Run tasks through joblib, in order, with a progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, Literal, TypeVar

from corrbin._checks import check_integer
from corrbin.exceptions import ArgumentError

T = TypeVar("T")
BAR_DELAY_SECONDS = 1.0


def run_tasks(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    sizes: Sequence[int],
    *,
    n_jobs: int | None,
    progress: bool | None,
    unit: str,
    prefer: Literal["threads", "processes"] = "threads",
) -> list[T]:
    """Return `function(*task)` for each task, in order.

    `tasks` is consumed lazily, a few ahead of the workers, and `sizes` says how many `unit`s
    each one holds. `n_jobs=None` takes the active `joblib.parallel_config`, or else every core.
    A task may run twice or in another process, so it must not change its arguments, and it
    reports trouble through its result: a warning given inside it may be lost.
    """
    if n_jobs is not None and check_integer("n_jobs", n_jobs, -1) == 0:
        raise ArgumentError("n_jobs must be a positive number, or -1 for every core, not 0")
    if n_jobs == 1 or len(sizes) <= 1:
        outcomes = (function(*task) for task in tasks)
    else:
        import joblib

        workers = int(n_jobs or joblib.parallel.get_active_backend()[1] or -1)
        pool = joblib.Parallel(workers, prefer=prefer, return_as="generator", batch_size=1)
        outcomes = pool(joblib.delayed(function)(*task) for task in tasks)
    results = []
    with closing(outcomes), _progress_bar(progress, sum(sizes), unit) as advance:
        for outcome, size in zip(outcomes, sizes, strict=True):
            results.append(outcome)
            advance(size)
    return results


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
