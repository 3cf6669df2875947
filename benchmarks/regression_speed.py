"""The time and memory of large regressions, beside statsmodels' binomial GLM on the same data.

Run as python benchmarks/regression_speed.py. Each row runs in a process of its own, on one thread,
and the times are processor times. Memory is that process's peak, with Python and the libraries.
The status is 1 if a ratio is above its bound.
"""

import multiprocessing
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from common import duration, in_turn, machine, print_header, print_row
from threadpoolctl import threadpool_limits

import corrbin as cb

BOUNDS = {"em": 80, "ml": 30}
ROUNDS = {20_000: 5, 200_000: 1}


def clusters(count: int) -> pd.DataFrame:
    """Clusters of 5 to 20, with a normal covariate."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=count)
    mean, baseline = 1 / (1 + np.exp(1.5 - 0.5 * x)), cb.betabin_pdf(0.2, 0.2, 20)
    return cb.ran_spglm(rng.integers(5, 21, count), mean, baseline, rng=rng).assign(x=x)


def glm(frame: pd.DataFrame) -> object:
    """From arrays, which is the quickest way, with its standard errors."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    counts = np.column_stack([frame["NResp"], frame["ClusterSize"] - frame["NResp"]])
    return GLM(counts, np.vander(frame["x"], 2, True), Binomial()).fit().bse


def processor_seconds(function: Callable[[], object]) -> float:
    start = time.process_time()
    function()
    return time.process_time() - start


def peak_memory() -> str:
    if sys.platform == "win32":
        return ""
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6:.0f} MB"


def measure(model: str, method: str, count: int) -> tuple[float, float, str]:
    """The times of the fit and of the GLM, and the memory."""
    warnings.simplefilter("ignore", cb.CorrbinWarning)
    frame = clusters(count)
    fit = partial(getattr(cb, model), "cbind(NResp, ClusterSize - NResp) ~ x", method=method)
    for job in (fit, glm):
        job(frame[:100])  # this loads the libraries
    with threadpool_limits(1):
        timers = (partial(processor_seconds, partial(job, frame)) for job in (fit, glm))
        ours, theirs = in_turn(*timers, rounds=ROUNDS[count])
    return ours, theirs, peak_memory()


def main() -> bool:
    """Print the table, and say whether a ratio is above its bound."""
    print(machine())
    print_header("Model", "Method", "Clusters", "Time", "GLM", "Ratio", "Bound", "Memory")
    slow = False
    for model, method, count in product(("spglm", "sprr"), BOUNDS, ROUNDS):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            ours, theirs, memory = pool.submit(measure, model, method, count).result()
        times = duration(ours), duration(theirs), f"{ours / theirs:.0f}×", f"{BOUNDS[method]}×"
        print_row(f"`{model}`", method, f"{count:,}", *times, memory)
        slow |= ours > BOUNDS[method] * theirs
    return slow


if __name__ == "__main__":
    sys.exit(main())
