"""The waits that users meet outside ordinary permutations, each as a ratio within one run.

Run as python benchmarks/waits.py [WORD ...]; words pick the rows that contain them.
CORRBIN_SHARED names the folder of public data. The status is 1 if a ratio misses its bound.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import duration, in_turn, litter_plan, machine, print_header, print_row, seconds, study

import corrbin as cb
from corrbin.files.source import example_path

Timer = Callable[[], float]


@dataclass(frozen=True)
class Row:
    """A job that may take `most` times its yardstick."""

    name: str
    timer: Timer
    yardstick: str
    yardstick_timer: Timer
    most: float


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


def kernel(test: str) -> float:
    """The time of one permutation of a usual study, on one thread."""
    count, data = 300_000, study()
    how = {"rng": 0, "n_jobs": 1, "progress": False}
    return seconds(partial(cb.trend_test, data, test, True, count, **how)) / count


def write_plan(folder: Path, endpoints: int) -> str:
    """A plan in which a fifth of the endpoints are measurements, and the others findings."""
    rng, litters = np.random.default_rng(0), litter_plan([0, 10, 30, 100], 25)
    size, measured = litters["ClusterSize"].to_numpy(), endpoints // 5
    columns = {f"M{i}": rng.normal(300, 20, len(size)).round(1) for i in range(measured)}
    columns |= {
        f"F{i}": rng.binomial(size, rng.uniform(0, 0.1)) for i in range(endpoints - measured)
    }
    litters.join(pd.DataFrame(columns)).to_csv(folder / f"{endpoints}.csv", index=False)
    roles = (f"{'measure' if name[0] == 'M' else 'affected'} = '{name}'" for name in columns)
    lines = [f"file = '{endpoints}.csv'", "seed = 1", "[[section]]"]
    lines += [f"[[section.endpoint]]\n{role}" for role in roles]
    (plan := folder / f"{endpoints}.toml").write_text("\n".join(lines), "utf-8")
    return str(plan)


def rows(folder: Path) -> Iterator[Row]:
    pandas, command = partial(process, "-c", "import pandas"), partial(process, "-m", "corrbin")
    if "CORRBIN_SHARED" in os.environ:
        litters = Path(os.environ["CORRBIN_SHARED"], "data", "litters")
        for name, most in (("eg_malformed", 3), ("dehp", 6), ("orob1", 10)):
            analyze = partial(command, "analyze", str(litters / f"{name}.csv"))
            yield Row(f"`corrbin analyze`, {name}", analyze, "`import pandas`", pandas, most=most)
    example = partial(
        command, "study", str(example_path("litters").with_name("example_study.toml"))
    )
    yield Row("`corrbin study`, the example", example, "`import pandas`", pandas, most=6)
    many, few = (partial(command, "study", write_plan(folder, count)) for count in (300, 30))
    yield Row("`corrbin study`, 300 endpoints", many, "30 endpoints", few, most=12)
    quasi, rao_scott = partial(kernel, "QS"), partial(kernel, "RS")
    yield Row("One quasi-score permutation", quasi, "one of Rao-Scott", rao_scott, most=1)
    yield Row(
        "One SO permutation, 20 clusters of 250 to 500",
        partial(permutation, study(litters=5, largest=500, smallest=250), 999),
        "one on shelltox",
        lambda: permutation(cb.load_dataset("shelltox"), 9999),
        most=700,
    )
    larger, smaller = partial(nostasot, 8000), partial(nostasot, 2000)
    yield Row("`nostasot`, 8,000 groups", larger, "2,000 groups", smaller, most=8)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--rounds", type=int, default=5, help="times are medians of this many")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", cb.CorrbinWarning)
    print(machine())
    print_header("Job", "Time", "Beside", "Its time", "Ratio", "Bound")
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        for row in rows(Path(folder)):
            if all(word in row.name for word in arguments.words):
                ours, theirs = in_turn(row.timer, row.yardstick_timer, rounds=arguments.rounds)
                ratio, bound = f"{ours / theirs:,.1f}×", f"at most {row.most}×"
                print_row(row.name, duration(ours), row.yardstick, duration(theirs), ratio, bound)
                failed |= ours / theirs > row.most
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
