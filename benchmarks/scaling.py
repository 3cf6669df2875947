"""Time and memory on large inputs, the gain from a second thread, and the time to import.

Run as python benchmarks/scaling.py. Each row runs in a process of its own; memory is that
process's peak, with Python and the libraries, and is left out on Windows. CORRBIN_SHARED adds
the Minnesota families.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from common import duration, in_turn, machine, print_header, print_row, seconds, study

import corrbin as cb

Job = Callable[[], Any]


def permutations(test: str, count: int, **shape: int) -> Job:
    data = study(**shape)
    cb.trend_test(study(), test, True, 8)
    return partial(cb.trend_test, data, test, True, count, rng=0, n_jobs=1)


def ordered_fit(**shape: int) -> Job:
    return partial(cb.so_mc_est, study(**shape))


def five_categories() -> Job:
    source = {"multinom_gen": cb.mg_dirmult, "param": {"shape": [1, 1, 1, 1, 6]}}
    frames = [
        cb.ran_cmdata(25, 5, range(12, 21), source, rng=g).to_frame().assign(Trt=g)
        for g in range(4)
    ]
    data = cb.CMData(pd.concat(frames), "Trt", range(3, 8), freq="Freq")
    return lambda: (cb.mc_est(data), cb.mc_test_chisq(data))


def individuals(rows: int) -> Job:
    folder = tempfile.TemporaryDirectory()
    path = Path(folder.name, "fetuses.csv")
    with path.open("w", encoding="utf-8") as stream:
        stream.write("dose,litter,fetus,affected\n")
        stream.writelines(
            f"{i // 12 % 4 * 10},L{i // 48},{i % 12},{'no' if i % 7 else 'yes'}\n"
            for i in range(rows)
        )
    return lambda: (cb.read_cbdata(path), folder.cleanup())


def minnesota() -> Job:
    path = Path(os.environ["CORRBIN_SHARED"], "data/pedigrees/minnbreast_ped.csv")
    read = partial(cb.lca.read_pedigree, path, status="cancer", measurements=["endage"])
    return lambda: cb.lca.model_select(read(), "normal", K_vec=[3])


def other_jobs() -> Iterator[tuple[str, Callable[[], Job]]]:
    yield (
        "`so_mc_est`, 30 groups with clusters of 500",
        partial(ordered_fit, groups=30, largest=500),
    )
    yield "`mc_est` and `mc_test_chisq`, 4 groups, 5 categories, clusters of 20", five_categories
    for rows in (250_000, 1_000_000, 4_000_000):
        yield f"`read_cbdata`, {rows:,} rows of fetuses", partial(individuals, rows)
    if "CORRBIN_SHARED" in os.environ:
        yield "`model_select`, K = 3, the 28,081 people of minnbreast", minnesota


def _measure(prepare: Callable[[], Job]) -> str:
    warnings.simplefilter("ignore", cb.CorrbinWarning)
    taken = seconds(prepare())
    if sys.platform == "win32":
        return duration(taken)
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    return f"{duration(taken)}, {peak / 1e6:.0f} MB"


def measure(prepare: Callable[[], Job]) -> str:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, prepare).result()


def import_seconds(module: str) -> float:
    code = f"from time import perf_counter as now; t = now(); import {module}; print(now() - t)"
    return float(
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    )


def main() -> None:
    tests = {"SO": "SO", "RS": "Rao-Scott", "GEE": "GEE"}
    print(machine())
    print_header("Study", *tests.values())
    for name, count, shape in (
        ("4 groups of 25 litters of up to 14; 9,999 permutations", 9999, {}),
        ("10 × the litters", 9999, {"litters": 250}),
        ("10 × the groups", 9999, {"groups": 40}),
        ("10 × the litter size", 9999, {"largest": 140}),
        (
            "4 groups of 5 clusters of 250 to 500",
            9999,
            {"litters": 5, "largest": 500, "smallest": 250},
        ),
        ("10 × the permutations", 99_999, {}),
        ("1,000,000 permutations", 1_000_000, {}),
    ):
        print_row(name, *(measure(partial(permutations, test, count, **shape)) for test in tests))

    print_header("Job", "Time and memory")
    for name, prepare in other_jobs():
        print_row(name, measure(prepare))

    print_header("Test", "Permutations", "One thread", "Two threads", "Gain")
    for test, count in (("SO", 30_000), ("RS", 3_000_000), ("GEE", 600_000)):
        run = partial(cb.trend_test, study(), test, True, count, rng=0)
        one, two = in_turn(*(partial(seconds, partial(run, n_jobs=jobs)) for jobs in (1, 2)))
        print_row(tests[test], f"{count:,}", duration(one), duration(two), f"{one / two:.2f}×")

    theirs, ours = in_turn(partial(import_seconds, "pandas"), partial(import_seconds, "corrbin"))
    print(f"\n`import corrbin` takes {duration(ours)}, {ours / theirs:.2f} times `import pandas`.")


if __name__ == "__main__":
    main()
