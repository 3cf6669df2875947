"""The waits that users meet outside ordinary permutations, each as a ratio within one run.

Run as python benchmarks/waits.py [--released FOLDER] [WORD ...]; words pick the rows that contain
them. FOLDER holds a built checkout of an earlier release, and adds the rows that compare with it.
CORRBIN_SHARED names the folder of public data. The status is 1 if a ratio misses its bound.
"""

import argparse
import os
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd
from common import duration, in_turn, machine, print_header, print_row, seconds, study

import corrbin as cb

Timer = Callable[[], float]


@dataclass(frozen=True)
class Row:
    """A job that may take `most` times its yardstick, or must be `least` times faster."""

    name: str
    timer: Timer
    yardstick: str
    yardstick_timer: Timer
    most: float | None = None
    least: float | None = None


def process(*arguments: str) -> float:
    """The time of a Python process, from start to finish."""
    command = [sys.executable, *arguments]
    return seconds(partial(subprocess.run, command, capture_output=True, check=True))


def permutation(data: cb.CBData, count: int) -> float:
    """The time of one stochastic-order permutation, on one thread."""
    test = partial(cb.so_trend_test, data, count, rng=0, n_jobs=1, progress=False)
    return seconds(test) / (count + 1)


def nostasot(groups: int) -> float:
    """The time to step down through every group. The control differs, so no step stops it."""
    rows = [
        (g, 10, r + 5 * (g > 0), 500 if g == 0 else 1) for g in range(groups) for r in (0, 2, 4)
    ]
    data = cb.CBData(pd.DataFrame(rows, columns=["g", "n", "r", "f"]), "g", "n", "r", "f")
    return seconds(partial(cb.nostasot, data))


# Each is timed in a fresh process, so that either build can run it and nothing is cached.
JOBS: dict[str, Timer] = {
    "One SO permutation, 100 clusters of up to 140": lambda: permutation(study(largest=140), 199),
    "`qpower_pdf`, n = 1,000": lambda: seconds(partial(cb.qpower_pdf, 0.3, 0.2, 1000)),
    "`nostasot`, 2,000 groups": partial(nostasot, 2000),
}


def in_build(folder: Path, job: str) -> float:
    """The time of one of `JOBS` with the corrbin in this folder."""
    command = [sys.executable, __file__, "--job", job, "--released", str(folder)]
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    return float(
        subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
    )


def rows(released: Path | None) -> Iterator[Row]:
    if "CORRBIN_SHARED" in os.environ:
        litters = Path(os.environ["CORRBIN_SHARED"], "data", "litters")
        pandas = partial(process, "-c", "import pandas")
        for name, most in (("eg_malformed", 3), ("dehp", 6), ("orob1", 10)):
            analyze = partial(process, "-m", "corrbin", "analyze", str(litters / f"{name}.csv"))
            yield Row(f"`corrbin analyze`, {name}", analyze, "`import pandas`", pandas, most=most)
    yield Row(
        "One SO permutation, 20 clusters of 250 to 500",
        partial(permutation, study(litters=5, largest=500, smallest=250), 999),
        "one on shelltox",
        lambda: permutation(cb.load_dataset("shelltox"), 9999),
        most=700,
    )
    larger, smaller = partial(nostasot, 8000), partial(nostasot, 2000)
    yield Row("`nostasot`, 8,000 groups", larger, "2,000 groups", smaller, most=8)
    if released:
        for job, least in zip(JOBS, (4, 30, 10), strict=True):
            ours, theirs = (partial(in_build, path, job) for path in (installed(), released))
            yield Row(job, ours, "the release", theirs, least=least)


def installed() -> Path:
    """The folder from which corrbin was imported."""
    return Path(cb.__file__).resolve().parents[1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--released", type=lambda text: Path(text).resolve(), metavar="FOLDER")
    parser.add_argument("--rounds", type=int, default=5, help="times are medians of this many")
    parser.add_argument("--job", choices=JOBS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", cb.CorrbinWarning)
    if arguments.job:
        if installed() != arguments.released:
            parser.error(f"{arguments.released} holds no corrbin")
        print(JOBS[arguments.job]())
        return 0
    print(machine())
    print_header("Job", "Time", "Beside", "Its time", "Ratio", "Bound")
    failed = False
    for row in rows(arguments.released):
        if not all(word in row.name for word in arguments.words):
            continue
        ours, theirs = in_turn(row.timer, row.yardstick_timer, rounds=arguments.rounds)
        if row.least:
            ratio, bound = f"{theirs / ours:,.0f} times faster", f"at least {row.least}"
            failed |= theirs / ours < row.least
        elif row.most:
            ratio, bound = f"{ours / theirs:,.1f}×", f"at most {row.most}×"
            failed |= ours / theirs > row.most
        print_row(row.name, duration(ours), row.yardstick, duration(theirs), ratio, bound)
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
