"""How well the latent classes' default starts and the approximate likelihood do, by simulation.

Run as python benchmarks/lca_defaults.py PART, where PART is starts, approximation or looped. The
last needs the public pedigrees, in the folder that CORRBIN_SHARED names.
"""

import argparse
import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import duration, print_header, print_row

from corrbin import CorrbinWarning, lca, limits

TWO = {"mu": [[0.0, 0.0], [2.0, 1.5]], "sigma": [np.eye(2)] * 2}


def probs(K: int) -> dict[str, Any]:
    """Classes of equal size. A child takes the class of either parent."""
    return {
        "p": np.full(K, 1 / K),
        "p0": 0.2,
        "p0connect": [0.3] * K,
        "p_trans": lca.init_p_trans(K),
        "p_found": 0.5,
        "p_child": 0.7,
    }


def starts(studies: int) -> None:
    """How often BIC finds three classes beside a measurement that is only noise."""
    print_header("SD of the noise", "Studies", "R's start alone", "The default starts")
    for spread in (1, 15, 1000):
        param = {
            "mu": [[0, 100, 3], [3, 100, 9], [6, 100, 6]],
            "sigma": [np.diag([1.0, spread**2, 2.25])] * 3,
        }
        found = []
        for study in range(studies):
            ped, _ = lca.ran_pedigree(30, probs(3), param, unknown=0.1, rng=[5, study])
            options = {"K_vec": range(1, 6), "corrected": True, "n_jobs": 1}
            fits = [lca.model_select(ped, "normal", n_starts=n, **options) for n in (1, None)]
            found.append([fit.K == 3 for fit in fits])
        print_row(spread, studies, *np.sum(found, axis=0))


def closed_herd(founders: int, generations: int, rng: np.random.Generator) -> pd.DataFrame:
    """A population of constant size, whose every member's parents are drawn from the last one."""
    rows = [(i + 1, 0, 0, 1 + i % 2) for i in range(founders)]
    for _ in range(generations - 1):
        last = np.array(rows[-founders:])[:, 0]
        for i in range(founders):
            rows.append((len(rows) + 1, rng.choice(last[::2]), rng.choice(last[1::2]), 1 + i % 2))
    return pd.DataFrame(rows, columns=["id", "dad", "mom", "sex"])


@contextmanager
def approximating_everyone() -> Iterator[None]:
    """Allow so few cells that no family has an exact likelihood."""
    usual = limits.PEDIGREE_CELLS
    limits.PEDIGREE_CELLS = replace(usual, most=1)
    try:
        yield
    finally:
        limits.PEDIGREE_CELLS = usual


def approximation(studies: int) -> None:
    """Approximate fits against exact ones, in inbred herds that are small enough for both."""
    print_header("Herds", "Studies", "Same K", "Mean error", "Worst study", "Worst person")
    for herds, founders, generations in ((4, 4, 10), (4, 6, 6), (4, 8, 4)):
        same, errors = 0, []
        for study in range(studies):
            rng = np.random.default_rng([6, founders, study])
            table = pd.concat(
                [closed_herd(founders, generations, rng).assign(fam=f) for f in range(herds)],
                ignore_index=True,
            )
            ped, _ = lca.ran_pedigree(table, probs(2), TWO, unknown=0.1, rng=rng)
            options = {"corrected": True, "n_starts": 2, "tol": 0.01, "n_jobs": 1}
            exact = lca.model_select(ped, "normal", K_vec=[1, 2, 3], **options)
            with approximating_everyone():
                near = lca.model_select(ped, "normal", K_vec=[1, 2, 3], approximate=True, **options)
                same += near.K == exact.K
                if near.K != exact.K:
                    near = lca.model_select(
                        ped, "normal", K_vec=[exact.K], approximate=True, **options
                    )
            assert near.n_approximated == herds and not exact.n_approximated
            errors.append(np.abs(near.weight.sum(axis=1) - exact.weight.sum(axis=1)).max(axis=1))
        figures = np.mean(errors), np.mean(errors, axis=1).max(), np.max(errors)
        name = f"{herds} of {founders} animals in each of {generations} generations"
        print_row(name, studies, same, *(f"{figure:.3f}" for figure in figures))


def looped(studies: int) -> None:
    """One simulated study of two classes on each of the public pedigrees with many loops."""
    print_header("Pedigree", "People", "Approximated", "Chosen K", "Classed rightly", "CPU time")
    for name in ("Ped_griffin.txt", "arrui.rda", "royal92.rda", "pedCows.rda"):
        table = lca.read_pedigree(Path(os.environ["CORRBIN_SHARED"], "data/wild", name))
        for seed in count():  # a herd with few founders may lose one class altogether
            ped, truth = lca.ran_pedigree(table.iloc[:, :6], probs(2), TWO, unknown=0.1, rng=seed)
            if 0.2 < (truth[ped.status == 2] == 1).mean() < 0.8:
                break
        start = time.process_time()
        fit = lca.model_select(
            ped, "normal", K_vec=[1, 2, 3], corrected=True, approximate=True, n_jobs=1
        )
        taken = duration(time.process_time() - start)
        right = (fit.classes["Class"] == truth)[ped.status == 2].mean()
        marked = fit.classes["Approximate"].sum()
        print_row(name, f"{len(ped):,}", f"{marked:,}", fit.K, f"{right:.0%}", taken)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (starts, approximation, looped)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=list(parts))
    parser.add_argument("--studies", type=int, default=30, help="in each row")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", CorrbinWarning)
    parts[arguments.part](arguments.studies)
