"""The four nested logistic fits beside pybmds's: their likelihoods, their doses and their time.

Run as python benchmarks/nested.py --pybmds PYTHON [FILE ...], where PYTHON is an interpreter that
has pybmds. The studies are the bundled example and any CSV files named, with the columns Trt,
ClusterSize, NResp (or NResp.1, NResp.2, ..., of which all but the last are added) and perhaps Freq.
Groups without a dose count as 0, 1, 2, ... Both programs take the litter size as the covariate, and
simulate 3,000 studies for each test of fit. Times are those of the processor, without start-up.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import duration, machine, print_header, print_row

import corrbin as cb

TIMEOUT = 300
SAME_MAXIMUM = 1e-3  # log-likelihoods that are closer count as equal
LABELS = {"Control": 0, "CTRL": 0, "Low": 1, "TREAT": 1, "Medium": 2, "High": 3}
# The simplest model comes first, and each is printed at once, because pybmds can crash.
PEER = """
import json, statistics, sys, time
import pybmds
from pybmds.models.nested_dichotomous import NestedLogistic

doses, sizes, responses, repeats = json.load(sys.stdin)
data = pybmds.NestedDichotomousDataset(
    doses=doses, litter_ns=sizes, incidences=responses, litter_covariates=sizes
)
for covariate, correlation in (0, 0), (0, 1), (1, 0), (1, 1):
    settings = {"litter_specific_covariate": covariate, "intralitter_correlation": correlation}
    times = []
    for _ in range(repeats):
        start = time.process_time()
        fit = NestedLogistic(data, {"bmr": 0.05, "bootstrap_seed": 1, **settings}).execute()
        times.append(time.process_time() - start)
    print("\\nfit", json.dumps([fit.ll, fit.bmd, fit.bmdl, statistics.median(times)]), flush=True)
"""


def litters(frame: pd.DataFrame) -> pd.DataFrame:
    """One row for each litter."""
    if "NResp" not in frame:
        frame = frame.assign(NResp=frame.filter(like="NResp").iloc[:, :-1].sum(axis=1))
    frame = frame.assign(Trt=[float(LABELS.get(group, group)) for group in frame.Trt])
    frame = frame.loc[frame.index.repeat(frame.get("Freq", 1)), ["Trt", "ClusterSize", "NResp"]]
    return frame.sort_values(["Trt", "ClusterSize"], ignore_index=True)


def peer(python: str, study: pd.DataFrame, repeats: int) -> pd.DataFrame:
    """The fits that pybmds finished, from the simplest."""
    given = json.dumps([*(study[name].tolist() for name in study), repeats])
    run = subprocess.run(
        [python, "-I", "-c", PEER], input=given, capture_output=True, text=True, timeout=TIMEOUT
    )
    rows = [json.loads(line[4:]) for line in run.stdout.splitlines() if line.startswith("fit ")]
    if len(rows) < 4:
        print(f"pybmds stopped: {run.stderr.strip().splitlines()[-1:]}", file=sys.stderr)
    return pd.DataFrame(rows, columns=["loglik", "bmd", "bmdl", "seconds"], dtype=float)


def ours(study: pd.DataFrame, repeats: int) -> tuple[pd.DataFrame, float]:
    """The table, from the simplest model, and the median time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        table = cb.fit_nested(study, rng=1).table
        times.append(time.process_time() - start)
    return table[::-1].reset_index(drop=True), statistics.median(times)


def compare(name: str, study: pd.DataFrame, options: argparse.Namespace) -> None:
    """Print a study's row."""
    theirs = peer(options.pybmds, study, options.repeats)
    if len(theirs) < 4 and study.Trt.nunique() > 2:  # some of its crashes do not recur
        theirs = peer(options.pybmds, study, options.repeats)
    table, taken = ours(study, 3 * options.repeats)
    if theirs.empty:
        print_row(name, "0", "", "", "", "", duration(taken), "")
        return
    table = table[: len(theirs)]
    gain = table.loglik - theirs.loglik
    same = (gain.abs() < SAME_MAXIMUM) & (table.bmd < math.inf)
    gaps = [
        f"{np.abs(table[dose] / theirs[dose] - 1)[same].max():.2%}" if same.any() else ""
        for dose in ("bmd", "bmdl")
    ]
    ratio = f"{theirs.seconds.sum() / taken:.1f}" if len(theirs) == 4 else ""
    span = f"{gain.min():z.4f} to {gain.max():z.4f}"
    print_row(name, len(theirs), span, same.sum(), *gaps, duration(taken), ratio)


def main(options: argparse.Namespace) -> None:
    warnings.simplefilter("ignore", cb.InferenceWarning)
    print(machine())
    print_header(
        *("Study", "Fits by pybmds", "Gain in log-likelihood", "Fits at one maximum"),
        *("Their largest gap in BMD", "In BMDL", "Time", "Times faster"),
    )
    compare("example", litters(cb.load_example().to_frame()), options)
    for path in options.files:
        compare(path.stem, litters(pd.read_csv(path)), options)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--pybmds", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--repeats", type=int, default=1)
    main(parser.parse_args())
