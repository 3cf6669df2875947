"""The time of a dose-response fit with both limits, beside pybmds's nested logistic model.

Run as python benchmarks/dose_speed.py --pybmds PYTHON, where PYTHON is an interpreter that has
pybmds. It runs in a process of its own, because it can crash. The studies are the bundled example
and any CSV files named, with the columns Trt, ClusterSize, NResp and perhaps Freq.
"""

import argparse
import json
import statistics
import subprocess
import sys
from pathlib import Path

import pandas as pd
from common import duration, machine, print_header, print_row, seconds

import corrbin as cb

TIMEOUT = 300
MODELS = {
    "empirical, three curves": {},
    "beta-binomial, log-logistic": {"likelihood": "betabinomial", "curves": "loglogistic"},
}
# pybmds keeps its defaults, which include a bootstrap for its test of fit.
RIVAL = """
import json, statistics, sys, time
import pybmds
from pybmds.models.nested_dichotomous import NestedLogistic

doses, sizes, responses, repeats = json.load(sys.stdin)
data = pybmds.NestedDichotomousDataset(
    doses=doses, litter_ns=sizes, incidences=responses, litter_covariates=sizes
)
settings = {"bmr": 0.05, "litter_specific_covariate": 0, "bootstrap_seed": 1}
times = []
for _ in range(repeats):
    start = time.perf_counter()
    result = NestedLogistic(data, settings).execute()
    times.append(time.perf_counter() - start)
print("\\n" + json.dumps([statistics.median(times), result.bmdl]))
"""


def rival(python: str, study: cb.CBData, repeats: int) -> list[float] | str:
    """pybmds's median time and its BMDL, or else why there are none."""
    frame = study.to_frame().astype({"Trt": float}).sort_values(["Trt", "ClusterSize"])
    litters = frame.loc[frame.index.repeat(frame.Freq)]
    columns = [litters[name].tolist() for name in ("Trt", "ClusterSize", "NResp")]
    try:
        run = subprocess.run(
            [python, "-I", "-c", RIVAL],
            input=json.dumps([*columns, repeats]),
            capture_output=True,
            text=True,
            timeout=TIMEOUT,
        )
    except subprocess.TimeoutExpired:
        return f"no answer in {TIMEOUT} s"
    if run.returncode:
        return f"exit status {run.returncode}: {run.stderr.strip().splitlines()[-1:]}"
    return json.loads(run.stdout.splitlines()[-1])


def ours(study: cb.CBData, options: dict[str, str], repeats: int) -> tuple[float, float]:
    """The median time of a fit with both limits, and the BMDL."""

    def work() -> float:
        return cb.benchmark_dose(cb.fit_dose_response(study, **options)).bmdl

    bmdl = work()
    return statistics.median(seconds(work) for _ in range(repeats)), bmdl


def main(options: argparse.Namespace) -> None:
    studies = {"example": cb.load_example()}
    for path in options.files:
        frame = pd.read_csv(path)
        freq = "Freq" if "Freq" in frame else None
        studies[path.stem] = cb.CBData(frame, "Trt", "ClusterSize", "NResp", freq)
    print(machine())
    print_header("Study", "Fit", "BMDL", "Time", "Times faster than pybmds")
    for name, study in studies.items():
        theirs = rival(options.pybmds, study, options.repeats)
        if isinstance(theirs, str):
            print_row(name, "pybmds", "", theirs, "")
        else:
            print_row(name, "pybmds", f"{theirs[1]:.4g}", duration(theirs[0]), "")
        for model, arguments in MODELS.items():
            taken, bmdl = ours(study, arguments, 10 * options.repeats)
            ratio = "" if isinstance(theirs, str) else f"{theirs[0] / taken:.0f}"
            print_row(name, model, f"{bmdl:.4g}", duration(taken), ratio)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--pybmds", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--repeats", type=int, default=5)
    main(parser.parse_args())
