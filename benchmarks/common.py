"""What the benchmark scripts share."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

import corrbin as cb


def seconds(function: Callable[[], object]) -> float:
    """The time of one call."""
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def in_turn(*timers: Callable[[], float], rounds: int = 11) -> list[float]:
    """Each timer's median. They take turns, so that a change in the machine's load hits all."""
    times = [[timer() for timer in timers] for _ in range(rounds)]
    return list(map(statistics.median, zip(*times, strict=True)))


def duration(taken: float) -> str:
    """A time to three digits, in a fitting unit."""
    taken = float(f"{taken:.3g}")
    unit, scale = ("s", 1) if taken >= 1 else ("ms", 1e3) if taken >= 1e-3 else ("µs", 1e6)
    return f"{taken * scale:g} {unit}"


def print_row(*cells: object) -> None:
    """A row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    """The top of a Markdown table."""
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def machine() -> str:
    """The processor and the main versions."""
    info = Path("/proc/cpuinfo")
    lines: Iterable[str] = info.read_text("utf-8").splitlines() if info.exists() else ()
    name = next(
        (line.partition(": ")[2] for line in lines if "model name" in line), platform.machine()
    )
    versions = (
        f"Python {platform.python_version()}, numpy {np.__version__}, pandas {pd.__version__}"
    )
    return f"{name}, {os.cpu_count()} cores; {versions}"


def litter_plan(
    levels: Iterable[float], litters: int, sizes: Iterable[int] = range(8, 15)
) -> pd.DataFrame:
    """Each group's litters, spread evenly over the sizes."""
    sizes = list(sizes)
    spread = [sizes[int((i + 0.5) * len(sizes) / litters)] for i in range(litters)]
    return pd.DataFrame(
        [(level, n) for level in levels for n in spread], columns=["Trt", "ClusterSize"]
    )


def study(groups: int = 4, litters: int = 25, largest: int = 14, smallest: int = 0) -> cb.CBData:
    """A simulated study with a mild trend. By default its sizes start at 4/7 of the largest."""
    plan = litter_plan(range(groups), litters, range(smallest or largest * 4 // 7, largest + 1))
    return cb.ran_cbdata(plan, np.linspace(0.1, 0.2, groups), 0.15, cb.betabin_pdf, rng=0)
