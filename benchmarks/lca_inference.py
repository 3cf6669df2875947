"""The latent classes' intervals, tests and bias, by seeded simulations.

Run as python benchmarks/lca_inference.py PART, where PART is coverage, classes, dependence or bias.
Families have three generations and about 8 people, and a tenth of the statuses are unknown.
"""

import argparse
import warnings
from typing import Any

import numpy as np
from common import print_header, print_row

from corrbin import CorrbinWarning, lca

RESAMPLES = 19  # the fewest with which a test can reject at exactly 5%
MU = np.array([[0.0, 0.0], [2.0, 1.5]])
NORMAL = {"mu": MU, "sigma": [np.eye(2), np.diag([1.0, 1.5])]}
LEVELS = np.array([[0.6, 0.3, 0.1], [0.15, 0.3, 0.55]])
ITEM = np.array([lca.alpha_compute(p) for p in LEVELS])
ITEM_MEANS = LEVELS @ [1, 2, 3]


def probs(K: int, p0: float = 0.2) -> dict[str, Any]:
    """A child takes the class of either parent."""
    return {
        "p": [0.6, 0.4] if K == 2 else [1.0],
        "p0": p0,
        "p0connect": [0.3] * K,
        "p_trans": lca.init_p_trans(K),
        "p_found": 0.5,
        "p_child": 0.7,
    }


def share(hits: Any) -> str:
    """A percentage, with its simulation error."""
    rate = np.mean(hits)
    return f"{100 * rate:.1f}% ± {100 * np.sqrt(rate * (1 - rate) / len(hits)):.1f}"


def coverage(studies: int) -> None:
    """How often the 95% intervals hold each of the class means."""
    print_header("Measurements", "Families", "Studies", "Coverage", "Least", "Most", "No interval")
    designs = {
        "2 normal": (NORMAL, MU, {"distribution": "normal"}),
        "4 ordinal": (
            {"alpha": [ITEM] * 4},
            np.tile(ITEM_MEANS[:, None], 4),
            {"distribution": "ordinal"},
        ),
        "2 normal, 1 ordinal": (
            {**NORMAL, "alpha": [ITEM]},
            np.column_stack([MU, ITEM_MEANS]),
            {"distribution": "mixed", "ordinal": [3]},
        ),
    }
    cells = [*((name, 60) for name in designs), ("2 normal", 15)]
    for cell, (name, families) in enumerate(cells):
        param, truth, options = designs[name]
        covered, lacking = [], 0
        for study in range(studies):
            rng = np.random.default_rng([1, cell, study])
            ped, _ = lca.ran_pedigree(families, probs(2), param, unknown=0.1, rng=rng)
            fit = lca.model_select(ped, K_vec=[2], n_starts=1, corrected=True, **options)
            table = fit.standard_errors().rename(index=lambda row: row.replace("mean[", "mu["))
            rising = fit.means.mean(axis=1).sort_values().index
            rows = table.loc[[f"mu[{k}, {y}]" for k in rising for y in fit.measurements]]
            covered.append((rows.lower <= truth.ravel()) & (truth.ravel() <= rows.upper))
            lacking += rows.se.isna().sum()  # these count as misses
        each = np.mean(covered, axis=0)
        rates = (f"{100 * rate:.1f}%" for rate in (each.mean(), each.min(), each.max()))
        print_row(name, families, studies, *rates, lacking)


def classes(studies: int) -> None:
    """How often the test of K against K - 1 rejects at 5%."""
    print_header("Measurements", "True K", "Tested K", "Families", "Studies", "Rejected")
    cells = [
        ("normal", {"mu": MU[:1], "sigma": [np.eye(2)]}, 1, 2, studies),
        ("ordinal", {"alpha": [ITEM[:1]] * 4}, 1, 2, studies // 2),
        ("normal", NORMAL, 2, 3, studies // 2),
        ("normal", NORMAL, 2, 2, studies // 10),
    ]
    for cell, (kind, param, true, tested, count) in enumerate(cells):
        rejected = []
        for study in range(count):
            rng = np.random.default_rng([2, cell, study])
            ped, _ = lca.ran_pedigree(20, probs(true), param, unknown=0.1, rng=rng)
            fit = lca.model_select(ped, kind, K_vec=[1], tol=0.01)
            test = lca.classes_test(fit, tested, RESAMPLES, n_starts=1, rng=rng, n_jobs=1)
            rejected.append(test.p_val <= 0.05)
        print_row(kind, true, tested, 20, count, share(rejected))


def dependence(studies: int) -> None:
    """How often the test of familial dependence rejects at 5%. The statuses run in families."""
    print_header("Classes", "Families", "Studies", "Rejected", "Lower BIC with dependence")
    for cell, (inherited, count) in enumerate([(False, studies // 2), (True, studies // 10)]):
        rejected, preferred = [], []
        for study in range(count):
            rng = np.random.default_rng([3, cell, study])
            ped, _ = lca.ran_pedigree(20, probs(2), NORMAL, unknown=0.1, rng=rng)
            if not inherited:
                apart = {"p": [0.6, 0.4], "p0": 0, "p_aff": 1}
                drawn, _ = lca.ran_pedigree(ped, apart, NORMAL, famdep=False, rng=rng)
                ped = drawn.assign(status=ped.status)
            fit = lca.model_select(ped, "normal", K_vec=[2], n_starts=1, tol=0.01)
            test = lca.famdep_test(fit, R=RESAMPLES, n_starts=1, rng=rng, n_jobs=1)
            rejected.append(test.p_val <= 0.05)
            preferred.append(test.table.bic.idxmin() == "familial")
        name = "inherited" if inherited else "independent"
        print_row(name, 20, count, share(rejected), share(preferred))


def bias(studies: int) -> None:
    """The mean estimates of both models, over studies of 1,000 families."""
    truth, found = probs(2, p0=0.4), {"published": [], "corrected": []}
    for study in range(studies // 80):
        ped, _ = lca.ran_pedigree(1000, truth, NORMAL, unknown=0.1, rng=[4, study])
        for model, estimates in found.items():
            fit = lca.model_select(
                ped, "normal", K_vec=[2], n_starts=1, corrected=model == "corrected"
            )
            estimates.append(_headline(fit.probs, fit.param["mu"]))
    print_header("Model", "p0", "mean p0connect", "p_found", "p_child", "p[1]", "mu[2, y1]")
    print_row("true", *(f"{value:.3f}" for value in _headline(truth, MU)))
    for model, estimates in found.items():
        print_row(model, *(f"{value:.3f}" for value in np.mean(estimates, axis=0)))


def _headline(given: dict[str, Any], mu: Any) -> list[float]:
    means = [np.mean(given[name]) for name in ("p0", "p0connect", "p_found", "p_child")]
    return [*means, given["p"][0], mu[1, 0]]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (coverage, classes, dependence, bias)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=list(parts))
    parser.add_argument("--studies", type=int, default=400, help="in the largest cell")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", CorrbinWarning)
    parts[arguments.part](arguments.studies)
