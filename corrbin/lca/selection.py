"""Choose the number of classes, by BIC or by cross-validation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin._blas import single_threaded
from corrbin._checks import check_integer, match_arg, warn
from corrbin._display import Block
from corrbin._parallel import run_tasks
from corrbin._random import as_generator
from corrbin._typing import Ints, Seed
from corrbin.exceptions import ArgumentError, ConvergenceWarning, FitError, InferenceWarning
from corrbin.lca.em import Expectation, Problem, Run, Settings, run_em
from corrbin.lca.fit import MAX_ITER, check_settings, prepare
from corrbin.lca.measurement import FLOOR, Param, VarList
from corrbin.lca.probs import Probs, check_classes, start_probs
from corrbin.lca.results import LCAFit, describe
from corrbin.lca.steps import FORMS, OptimParam, n_param, optim_indep_norm, optim_noconst_ordi

_DEFAULTS: dict[str, OptimParam] = {"normal": optim_indep_norm, "multinomial": optim_noconst_ordi}
_WORK_WORTH_PROCESSES = 50_000


@dataclass(frozen=True, repr=False, eq=False)
class LCASelection(LCAFit):
    """The chosen `LCAFit`, and how the others compare.

    `table` has a row for each K: ll, n_param, bic, ll_valid (with cross-validation), converged
    and flaws. `bic` and `ll_valid` are its columns.
    """

    table: pd.DataFrame

    @property
    def bic(self) -> pd.Series:
        return self.table["bic"]

    @property
    def ll_valid(self) -> pd.Series | None:
        return self.table.get("ll_valid")

    def _preface(self) -> tuple[Block, ...]:
        notes = pd.Series("", self.table.index).mask(~self.table["converged"], "not converged")
        notes = notes.mask(self.table["flaws"] != "", "flawed").mask(
            notes.index == self.K, "chosen"
        )
        return (self.table.drop(columns=["converged", "flaws"]).assign(note=notes),)


@dataclass(frozen=True, eq=False)
class _Outcome:
    """One start's run, or why it failed; and its log-likelihood on held-out families."""

    run: Run | None
    error: str = ""
    held_out: float = np.nan

    @property
    def rank(self) -> tuple[bool, float]:
        return (False, -np.inf) if self.run is None else (not self.run.flaws, self.run.history[-1])


@single_threaded()
def model_select(
    ped: Any,
    distribution: str,
    trans_const: bool = True,
    optim_param: OptimParam | None = None,
    optim_probs_indic: Sequence[bool] = (True,) * 4,
    famdep: bool = True,
    selec: str = "bic",
    H: int = 5,
    K_vec: Iterable[int] = range(1, 8),
    tol: float = 0.001,
    x: Any = None,
    var_list: VarList = None,
    *,
    n_starts: int = 1,
    max_iter: int = MAX_ITER,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LCASelection:
    """Fit each number of classes, and keep the best.

    A fit with a collapsed variance or an empty class is passed over, with a warning, unless
    every fit has one.

    Parameters
    ----------
    ped, optim_probs_indic, famdep, tol, x, var_list, max_iter
        As for `lca_model`.
    distribution : {"normal", "multinomial"}
        The kind of measurements; "ordinal" is the same as "multinomial".
    trans_const : bool
        Whether a child must take the class of one of its parents.
    optim_param : callable, optional
        By default `optim_indep_norm` or `optim_noconst_ordi`.
    selec : {"bic", "cross"}
        The lowest BIC, or the highest likelihood of held-out families.
    H : int
        The number of folds for "cross".
    K_vec : sequence of int
        The numbers of classes to try.
    n_starts : int
        The first start is R's, and the others are random.
    rng, n_jobs, progress
        As for `corrbin.trend_test`.
    """
    distribution = match_arg("distribution", distribution, (*_DEFAULTS, "ordinal"))
    default = _DEFAULTS.get(distribution, optim_noconst_ordi)
    optim_param, kind = optim_param or default, FORMS[default][0]
    settings = check_settings(optim_param, kind, optim_probs_indic, famdep, tol, max_iter)
    cross = match_arg("selec", selec, ("bic", "cross")) == "cross"
    sizes = sorted(set(map(check_classes, K_vec if isinstance(K_vec, Iterable) else [K_vec])))
    if not sizes:
        raise ArgumentError("K_vec must hold at least one number of classes")
    n_starts = check_integer("n_starts", n_starts, 1, 10_000)
    problem = prepare(ped, kind, x, var_list, famdep)
    data, pedigree = problem.data, problem.plan.pedigree
    data.check_informative(sizes[-1])
    problem.plan.layout(sizes[-1] + 1)  # refuses tables that are too large, before any fit
    counts = [
        n_param(data.y, K, trans_const, optim_param, settings.indic, famdep, var_list=var_list)
        for K in sizes
    ]

    splits: list[tuple[Problem, Problem | None]] = [(problem, None)]
    if cross:
        fold = assign_folds(pedigree.family, check_integer("H", H, 2))
        splits += [(problem.select(fold != h), problem.select(fold == h)) for h in range(H)]
    generator = as_generator(rng)
    starts = {
        K: [
            data.start(K),
            *(data.random_start(K, generator) for _ in range(n_starts - 1 if K > 1 else 0)),
        ]
        for K in sizes
    }
    keys = [(K, i, param) for K in sizes for i in range(len(splits)) for param in starts[K]]
    tasks = (
        (*splits[i], start_probs(K, trans_const, famdep), param, settings) for K, i, param in keys
    )
    heavy = len(keys) * len(pedigree) > _WORK_WORTH_PROCESSES
    outcomes = run_tasks(
        _try_start, tasks, [1] * len(keys), n_jobs=n_jobs, progress=progress, unit="fits",
        prefer="processes" if heavy else "threads",
    )  # fmt: skip
    best: dict[tuple[int, int], _Outcome] = {}
    for (K, i, _), outcome in zip(keys, outcomes, strict=True):
        if (K, i) not in best or outcome.rank > best[K, i].rank:
            best[K, i] = outcome

    runs = {}
    for (K, i), outcome in best.items():
        if outcome.run is None:
            raise FitError(f"no start can be fitted with K = {K}: {outcome.error}")
        if i == 0:
            runs[K] = outcome.run
    table = pd.DataFrame(
        {"ll": [runs[K].history[-1] for K in sizes], "n_param": counts}, pd.Index(sizes, name="K")
    )
    table["bic"] = table["n_param"] * np.log(len(pedigree)) - 2 * table["ll"]
    if cross:
        table["ll_valid"] = [sum(best[K, i].held_out for i in range(1, len(splits))) for K in sizes]
    table["converged"] = [runs[K].converged for K in sizes]
    table["flaws"] = ["; ".join(runs[K].flaws) for K in sizes]
    chosen = _choose(table, -table["ll_valid"] if cross else table["bic"])
    return LCASelection(*describe(problem, runs[chosen]), table=table)  # type: ignore[misc]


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


@single_threaded()
def _try_start(
    train: Problem, test: Problem | None, probs: Probs, param: Param, settings: Settings
) -> _Outcome:
    try:
        run = run_em(train, probs, param, settings)
    except FitError as error:
        return _Outcome(None, str(error))
    if test is None:
        return _Outcome(run)
    # What the other families never showed is taken as rare in these, not impossible.
    softened = {
        k: v if k in ("p", "p_trans") else np.clip(v, FLOOR, 1 - FLOOR)
        for k, v in run.probs.items()
    }
    if "p_trans" in probs:
        softened["p_trans"] = (1 - FLOOR) * run.probs["p_trans"] + FLOOR * probs["p_trans"]
    log_density = test.data.log_density(run.param)
    log_density[np.isinf(log_density)] = np.log(FLOOR) * len(test.data.names)
    held_out = Expectation(test.plan, len(probs["p"]))(softened, log_density)[0]
    return _Outcome(replace(run, weight=np.empty(0)), held_out=held_out)


def _choose(table: pd.DataFrame, loss: pd.Series) -> int:
    sound = table["flaws"] == ""
    chosen = int(loss[sound].idxmin() if sound.any() else loss.idxmin())
    for K in table.index[loss < loss[chosen]]:
        warn(
            f"K = {K} scores better than K = {chosen}, but is passed over: {table['flaws'][K]}",
            InferenceWarning,
        )
    if short := table.index[~table["converged"]].difference([chosen]).tolist():
        warn(f"EM did not converge for K in {short}: raise max_iter or tol", ConvergenceWarning)
    return chosen
