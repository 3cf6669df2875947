"""The best fit for each number of classes, from several starts. Nothing here gives a warning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeAlias

import numpy as np

from corrbin._blas import single_threaded
from corrbin.exceptions import FitError
from corrbin.lca.engine.probs import Probs, start_probs, take_probs
from corrbin.lca.fitting.em import EMSettings, Problem, Run, find_flaws, maximise_param, run_em
from corrbin.lca.fitting.partitions import main_axis, partitions, slices
from corrbin.lca.measurement.base import Measurements, Param, take_param

Start: TypeAlias = tuple[Probs, Param]
Task: TypeAlias = tuple[Problem, Probs, Param, EMSettings]
Runner: TypeAlias = Callable[[list[Task]], list[Run | str]]
FIXED_STARTS = 5  # with R's; benchmarks/lca_defaults.py measures how often they are enough
_OVERLAP = 0.05  # of each person is spread over all groups, so that no class rules a value out
_DIVIDED_PER_CLASS = 250  # a larger study's starts come from a sample, which is the same every time
_SAME_MAXIMUM = 0.05  # EM stops short of a maximum by many times its last gain
_WORK_WORTH_PROCESSES = 200_000  # fits times people: about the seconds that processes take to start


@dataclass(frozen=True, eq=False, kw_only=True)
class Best:
    """The best run for one K; how many starts were made, and how many reached its likelihood.

    `below` says that a smaller K has a higher likelihood, even after restarts.
    """

    run: Run
    starts: int
    reached: int
    below: bool = False


def starting_points(
    data: Measurements,
    K: int,
    n_starts: int,
    settings: EMSettings,
    generator: "np.random.Generator",
) -> list[Start]:
    """R's start, then fixed ones, then random ones. One class has only one maximum."""
    params = [data.start(K)]
    if K > 1:
        params += _fixed_starts(data, K, min(n_starts, FIXED_STARTS) - 1, settings)
        params += [data.random_start(K, generator) for _ in range(n_starts - FIXED_STARTS)]
    probs = start_probs(K, settings.trans_const, settings.famdep, settings.held)
    return [(probs, param) for param in params]


def _fixed_starts(data: Measurements, K: int, count: int, settings: EMSettings) -> list[Param]:
    """One M-step from each of the first divisions of the measured people."""
    if not count:
        return []
    rows = np.flatnonzero(~np.isnan(data.y).all(axis=1))
    if len(rows) > (enough := _DIVIDED_PER_CLASS * K):
        rows = np.random.default_rng(0).choice(rows, enough, replace=False)
    alike, params = take_param(data.start(1), np.zeros(K, np.int64)), []
    for group in islice(partitions(data.standardised()[rows], K), count):
        weight = np.zeros((len(data.status), K))
        weight[data.measured[rows]] = (1 - _OVERLAP) * np.eye(K)[group] + _OVERLAP / K
        params.append(maximise_param(settings.step, data, weight, alike))
    return params


def tasks_for(problem: Problem, starts: Sequence[Start], settings: EMSettings) -> list[Task]:
    """A task for each start. The first takes R's steps, and the others may jump ahead."""
    return [(problem, *start, replace(settings, jumps=i > 0)) for i, start in enumerate(starts)]


@single_threaded()
def try_start(problem: Problem, probs: Probs, param: Param, settings: EMSettings) -> Run | str:
    """One start's run, or why it failed."""
    try:
        return run_em(problem, probs, param, settings)
    except FitError as error:
        return str(error)


def one_by_one(tasks: list[Task]) -> list[Run | str]:
    """The `Runner` of work that is itself one of many tasks."""
    return [try_start(*task) for task in tasks]


def worth_processes(fits: int, problem: Problem) -> bool:
    """Whether this many fits repay starting other processes."""
    return fits * len(problem.data.status) > _WORK_WORTH_PROCESSES


def search(
    problem: Problem,
    starts: dict[int, list[Start]],
    settings: EMSettings,
    runner: Runner,
    *,
    as_r: bool = False,
) -> dict[int, Best]:
    """Fit every start. A K that ends below a smaller one restarts from that one's classes.

    The classes of the best of several runs are put in a fixed order; but with `as_r`, a first run
    that is the best keeps its own.
    """
    tasks = [task for K in sorted(starts) for task in tasks_for(problem, starts[K], settings)]
    outcomes = iter(runner(tasks))
    found: dict[int, Best] = {}
    highest: Run | None = None  # of the sound fits so far
    for K in sorted(starts):
        tried = [next(outcomes) for _ in starts[K]]
        best = best_of(tried, K, settings)
        if highest is not None and best.run.ll < highest.ll:
            again = _split_starts(problem.data, highest, K, settings)
            tried += runner([(problem, *start, replace(settings, jumps=True)) for start in again])
            best = best_of(tried, K, settings)
            best = replace(best, below=best.run.ll < highest.ll - _margin(settings))
        if not best.run.flaws and (highest is None or best.run.ll > highest.ll):
            highest = best.run
        if best.starts > 1 and not (as_r and best.run is tried[0]):
            best = replace(best, run=_in_fixed_order(problem.data, best.run))
        found[K] = best
    return found


def best_of(outcomes: Sequence[Run | str], K: int, settings: EMSettings) -> Best:
    """The likeliest run, without flaws if possible. The first is kept if it is as good."""
    runs = [outcome for outcome in outcomes if isinstance(outcome, Run)]
    if not runs:
        raise FitError(f"no start can be fitted with K = {K}: {outcomes[0]}")
    run = max(runs, key=lambda run: (not run.flaws, run.ll))
    reached = sum(abs(other.ll - run.ll) <= _margin(settings) for other in runs)
    first = runs[0]
    if run.ll - first.ll <= _SAME_MAXIMUM and bool(first.flaws) == bool(run.flaws):
        run = first
    return Best(run=run, starts=len(outcomes), reached=reached)


def _margin(settings: EMSettings) -> float:
    """Log-likelihoods closer than this belong to the same maximum."""
    return max(_SAME_MAXIMUM, 10 * settings.tol)


def _in_fixed_order(data: Measurements, run: Run) -> Run:
    """Number the classes by rising normal means, as `init_norm` does, or else by falling levels.

    Falling levels are rising cumulative logits, so either way the parameters rise.
    """
    means = data.profiles(run.param)[0]
    place = -means if data.ordinal.all() else means[:, ~data.ordinal]
    order = np.argsort(place.mean(axis=1), kind="stable")
    weight = run.weight[:, :, [*order, len(order)]]
    param = take_param(run.param, order)
    return replace(
        run,
        probs=take_probs(run.probs, order),
        param=param,
        weight=weight,
        flaws=find_flaws(data, weight, param),
    )


def _split_starts(data: Measurements, smaller: Run, K: int, settings: EMSettings) -> list[Start]:
    """For each class of a smaller fit, a start that divides it into enough parts to make K.

    The parts are slices along the direction in which the class's members differ most. They
    overlap, so the start is nearly the smaller fit itself.
    """
    known = len(smaller.probs["p"])
    parts = K - known + 1
    z = data.standardised()
    fresh = start_probs(K, settings.trans_const, settings.famdep, settings.held)
    starts = []
    for k in range(known):
        source = np.append(np.arange(known), [k] * (parts - 1))
        own = smaller.weight[data.measured, 0, k]
        part = slices(z @ main_axis(z, own), own, parts)
        share = np.where(source == k, 1 / parts, 1.0)
        weight = smaller.weight[:, 0, source] * share
        divided = np.ix_(data.measured, np.flatnonzero(source == k))
        weight[divided] *= 0.5 + 0.5 * parts * np.eye(parts)[part]
        probs = take_probs(smaller.probs, source)
        probs["p"] = probs["p"] * share
        if settings.famdep:  # a little of the usual start lets EM leave a probability of 0
            trans = (probs["p_trans"] + 1e-3) * fresh["p_trans"]
            trans *= 1 if settings.trans_const else share[:, None, None]
            probs["p_trans"] = trans / trans.sum(axis=0).clip(1e-300)
        param = maximise_param(settings.step, data, weight, take_param(smaller.param, source))
        starts.append((probs, param))
    return starts
