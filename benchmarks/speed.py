"""Time every analysis on one thread, beside the R package where that is installed.

Run as python benchmarks/speed.py [--no-r] [WORD ...]; words pick the rows that contain them.
The status is 1 if an answer differs from R's, or a ratio is below its least value.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from operator import attrgetter as pick
from pathlib import Path
from typing import Any

import numpy as np
from common import duration, machine, print_header, print_row, seconds

import corrbin as cb
from corrbin import lca

FORMULA = "cbind(NResp, ClusterSize - NResp) ~ Trt"
R_TIMEOUT_SECONDS = 1800


@dataclass(frozen=True)
class Case:
    """An analysis, here and in R. `answer` turns our result into the numbers that R returns."""

    package: str
    dataset: str
    name: str
    r_code: str
    run: Callable[[Any], Any]
    answer: Callable[[Any], Any]
    tolerance: float
    least: int
    units: tuple[int, int] = (1, 1)  # the statistics that a call computes, here and in R
    at_least: bool = False  # our answer may be any amount higher


def permutation_cases(dataset: str) -> Iterator[Case]:
    """Timed with corrbin's own permutations, and compared with R on R's."""
    for name, test, ours, theirs, tolerance, least in (
        ("SO permutation", "SO", 10_000, 9, 0.02, 5000),
        ("Rao-Scott permutation", "RS", 500_000, 999, 1e-9, 1000),
        ("GEE permutation", "GEE", 100_000, 99, 1e-3, 500),
    ):

        def answer(_: Any, test: str = test, count: int = theirs) -> Any:
            return cb.trend_test(
                cb.load_dataset(dataset), test, True, count, rng=cb.RSeed(1)
            ).null_distribution

        run = partial(cb.trend_test, test=test, exact=True, R=ours, rng=1, n_jobs=1, progress=False)
        code = f'attr(trend.test(d, "{test}", TRUE, R = {theirs}), "boot")$t'
        yield Case(
            "CorrBin", dataset, name, code, run, answer, tolerance, least, (ours + 1, theirs + 1)
        )


def estimation_cases(dataset: str) -> Iterator[Case]:
    fit = 'SO.mc.est(d, control = soControl("{}"))'.format
    isdm, em = (partial(cb.so_mc_est, control=cb.so_control(m)) for m in ("ISDM", "EM"))
    case = partial(Case, "CorrBin", dataset)
    yield case("ISDM", f'attr({fit("ISDM")}, "loglik")', isdm, pick("loglik"), 0.005, 4)
    yield case("Order-restricted EM", fit("EM") + "$Prob", em, pick("estimates.Prob"), 1e-8, 200)
    yield case("mc_est", "mc.est(d)$Prob", cb.mc_est, pick("Prob"), 1e-5, 50)


def multinomial_cases() -> Iterator[Case]:
    case, test = partial(Case, "CorrBin", "dehp"), "mc.test.chisq(d)$overall.chi"
    yield case("Multinomial mc_est", "mc.est(d)$Prob", cb.mc_est, pick("Prob"), 1e-8, 100)
    yield case("Multinomial mc_test_chisq", test, cb.mc_test_chisq, pick("overall_chi"), 1e-8, 100)


def regression_cases(dataset: str) -> Iterator[Case]:
    case = partial(Case, "exchreg", dataset)
    code = f"coef(spglm({FORMULA}, data = d, weights = Freq))"
    yield case("spglm", code, partial(cb.spglm, FORMULA), pick("coefficients"), 1e-4, 100)
    code = f"sprr({FORMULA}, data = listed)$loglik"  # R's weights are misaligned
    em, ml = (partial(cb.sprr, FORMULA, method=method) for method in ("em", "ml"))
    yield case("sprr by EM", code, em, pick("loglik"), 1e-4, 10)
    yield case('sprr by "ml"', code, ml, pick("loglik"), 1e-4, 100, at_least=True)


def pedigree_cases() -> Iterator[Case]:
    for kind, optim in (("cont", lca.optim_indep_norm), ("ordi", lca.optim_noconst_ordi)):
        code = f"lca.model(d, probs, param.{kind}, {optim.__name__.replace('_', '.')})$ll"
        start = {"probs": cb.load_dataset("probs"), "param": cb.load_dataset(f"param.{kind}")}
        run = partial(lca.lca_model, **start, optim_param=optim)
        yield Case("LCAextend", f"ped.{kind}", "Pedigree fit", code, run, pick("ll"), 2e-3, 3000)


def cases() -> Iterator[Case]:
    for dataset in ("shelltox", "egde"):
        yield from permutation_cases(dataset)
    for dataset in ("shelltox", "egde"):
        yield from estimation_cases(dataset)
    yield from multinomial_cases()
    for dataset in ("shelltox", "egde", "boric_acid"):
        yield from regression_cases(dataset)
    yield from pedigree_cases()


def repeated(function: Callable[[], object]) -> list[float]:
    """The times of calls repeated for two seconds."""
    times: list[float] = []
    while sum(times) < 2:
        times.append(seconds(function))
    return times


def run_r(case: Case) -> tuple[float, Any] | str:
    """R's time and numbers, or why there are none."""
    command = [
        "Rscript",
        str(Path(__file__).with_name("speed.R")),
        case.package,
        case.dataset,
        case.r_code,
    ]
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, env=one_thread, timeout=R_TIMEOUT_SECONDS
        )
    except subprocess.TimeoutExpired:
        return "timed out"
    if done.returncode:
        return " ".join(done.stderr.split())[:80]
    taken, *values = map(float, done.stdout.split())
    return taken, np.array(values)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--no-r", action="store_true")
    arguments = parser.parse_args()
    with_r = not arguments.no_r and shutil.which("Rscript")
    warnings.simplefilter("ignore", cb.CorrbinWarning)
    print(machine())
    print_header("Analysis", "Data", "corrbin", "R", "Ratio", "Least", "Answers")
    failed = False
    for case in cases():
        if not all(word in f"{case.name} {case.dataset}" for word in arguments.words):
            continue
        run = partial(case.run, cb.load_dataset(case.dataset))
        result, times = run(), repeated(run)
        found = run_r(case) if with_r else "not run"
        ours = statistics.median(times + repeated(run)) / case.units[0]
        if isinstance(found, str):
            print_row(case.name, case.dataset, duration(ours), found, "", "", "")
            continue
        theirs, excess = found[0] / case.units[1], np.asarray(case.answer(result)) - found[1]
        agree = (excess > -case.tolerance).all() and (
            case.at_least or (excess < case.tolerance).all()
        )
        verdict = (
            f"{excess.max():.2g} higher" if case.at_least else f"within {np.abs(excess).max():.0e}"
        )
        failed |= not agree or theirs / ours < case.least
        ratio = float(f"{theirs / ours:.2g}")
        print_row(
            case.name,
            case.dataset,
            duration(ours),
            duration(theirs),
            f"{ratio:,g}×",
            f"{case.least:,}×",
            verdict if agree else f"DIFFER, {verdict}",
        )
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
