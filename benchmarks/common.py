"""What the benchmark scripts share."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

T = TypeVar("T")


def timed(function: Callable[[], T], seconds: float = 1.5) -> tuple[float, T]:
    """The median time of calls repeated for a while after a first one, and the result."""
    result, times = function(), []
    while len(times) < 3 or sum(times) < seconds:
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def duration(seconds: float) -> str:
    """A time to three digits, in a fitting unit."""
    unit, scale = next(
        u for u in (("s", 1), ("ms", 1e3), ("µs", 1e6)) if seconds * u[1] >= 1 or u[1] == 1e6
    )
    return f"{seconds * scale:.3g} {unit}"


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
    lines: Iterable[str] = info.read_text().splitlines() if info.exists() else ()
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
