"""Cross-validation over whole families."""

from dataclasses import replace

import numpy as np

from corrbin._typing import Ints
from corrbin.exceptions import ArgumentError
from corrbin.lca.engine.expectation import Expectation
from corrbin.lca.engine.probs import init_p_trans
from corrbin.lca.fitting.em import EMSettings, Problem, Run
from corrbin.lca.fitting.starts import Runner, Start, best_of, tasks_for
from corrbin.lca.measurement.base import FLOOR


def assign_folds(family: Ints, folds: int) -> Ints:
    """Each person's fold: the largest family left goes to the smallest fold so far."""
    sizes = np.bincount(family)
    if len(sizes) < folds:
        raise ArgumentError(f"H = {folds} folds need as many families, but there are {len(sizes)}")
    fold, totals = np.empty(len(sizes), np.int64), np.zeros(folds)
    for f in np.argsort(-sizes, kind="stable"):
        fold[f] = totals.argmin()
        totals[fold[f]] += sizes[f]
    return fold[family]


def cross_validate(
    problem: Problem,
    fold: Ints,
    starts: dict[int, list[Start]],
    settings: EMSettings,
    runner: Runner,
) -> list[float]:
    """For each K, the sum of each fold's log-likelihood at the best fit to the other folds."""
    settings = replace(settings, posteriors=False)
    splits = [(problem.select(fold != h), problem.select(fold == h)) for h in np.unique(fold)]
    tasks = [
        task
        for train, _ in splits
        for K in starts
        for task in tasks_for(train, starts[K], settings)
    ]
    outcomes = iter(runner(tasks))
    totals = dict.fromkeys(starts, 0.0)
    for _, test in splits:
        for K in starts:
            best = best_of([next(outcomes) for _ in starts[K]], K, settings)
            totals[K] += _held_out(test, best.run, settings)
    return list(totals.values())


def _held_out(test: Problem, run: Run, settings: EMSettings) -> float:
    """What the other families never showed is taken as rare in these, not impossible."""
    K = len(run.probs["p"])
    softened = {
        name: value if name in ("p", "p_trans") else np.clip(value, FLOOR, 1 - FLOOR)
        for name, value in run.probs.items()
    }
    if settings.famdep:
        usual = init_p_trans(K, settings.trans_const)
        softened["p_trans"] = (1 - FLOOR) * run.probs["p_trans"] + FLOOR * usual
    log_density = test.data.log_density(run.param)
    log_density[np.isinf(log_density)] = np.log(FLOOR) * len(test.data.names)
    return Expectation(test.plan, K, settings.corrected)(softened, log_density)[0]
