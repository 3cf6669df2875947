"""Choose the number of classes, by BIC or by cross-validation."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin._blas import single_threaded
from corrbin._checks import check_flag, check_integer, check_positive, listing, match_arg, warn
from corrbin._display import Block
from corrbin._help import shared_help
from corrbin._parallel import run_tasks
from corrbin._random import as_generator
from corrbin._typing import Bools, Seed
from corrbin.exceptions import ArgumentError, ConvergenceWarning, DataWarning, InferenceWarning
from corrbin.lca._help import HELP
from corrbin.lca.engine.probs import check_classes, check_indicators
from corrbin.lca.fit import MAX_ITER
from corrbin.lca.fitting.criteria import information_criteria, relative_entropy, smallest_share
from corrbin.lca.fitting.em import EMSettings, Run
from corrbin.lca.fitting.fit_fields import describe
from corrbin.lca.fitting.folds import assign_folds, cross_validate
from corrbin.lca.fitting.parameter_count import required_count
from corrbin.lca.fitting.sample import Sample, named_mask, own_covariates
from corrbin.lca.fitting.starts import (
    FIXED_STARTS,
    Best,
    Task,
    search,
    starting_points,
    try_start,
    worth_processes,
)
from corrbin.lca.measurement.base import Measurements, OptimParam, VarList
from corrbin.lca.measurement.coding import looks_ordinal
from corrbin.lca.measurement.m_steps import step_of
from corrbin.lca.pedigree import Pedigree
from corrbin.lca.results import LCAFit
from corrbin.lca.saved_format import plain

_DISTRIBUTIONS = ("normal", "multinomial", "ordinal", "mixed")
RULES = ("bic", "known", "cross")
_SHOWN = {
    "ll": 2,
    "bic_known": 1,
    "aic": 1,
    "bic": 1,
    "abic": 1,
    "entropy": 3,
    "smallest": 3,
    "ll_valid": 2,
}


@dataclass(frozen=True, repr=False, eq=False)
class LCASelection(LCAFit):
    """The chosen `LCAFit`, with all its attributes, and how the other numbers of classes compare.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each K, with ll, n_param, aic, bic, abic (the adjusted BIC), entropy, smallest
        (that class's share of the symptomatic people), starts, reached (how many of them reached
        the best likelihood), bic_known (BIC with only the people of known status counted), ll_valid
        (with cross-validation), converged, flaws, and below (whether a smaller K has a higher
        likelihood).
    aic, bic, abic : pandas.Series
        Those columns.
    ll_valid : pandas.Series or None
        The log-likelihood of held-out families, with cross-validation.
    """

    table: pd.DataFrame

    @property
    def aic(self) -> pd.Series:
        """AIC for each K."""
        return self.table["aic"]

    @property
    def bic(self) -> pd.Series:
        """BIC for each K."""
        return self.table["bic"]

    @property
    def abic(self) -> pd.Series:
        """The adjusted BIC for each K."""
        return self.table["abic"]

    @property
    def ll_valid(self) -> pd.Series | None:
        """The log-likelihood of held-out families for each K, with cross-validation."""
        return self.table.get("ll_valid")

    def to_dict(self) -> dict[str, Any]:
        """What `save` writes, as plain lists, numbers and text."""
        return {**super().to_dict(), "table": plain(self.table.reset_index().to_dict("records"))}

    def _preface(self) -> tuple[Block, ...]:
        table = self.table
        notes = pd.Series("", table.index).mask(table["below"], "below a smaller K")
        notes = notes.mask(~table["converged"], "not converged")
        notes = notes.mask(table["flaws"] != "", "flawed").mask(notes.index == self.K, "chosen")
        shown = table.drop(columns=["starts", "converged", "flaws", "below"]).assign(note=notes)
        if "bic_known" in table and table["bic_known"].idxmin() == table["bic"].idxmin():
            del shown["bic_known"]
        for name in shown.columns.intersection(list(_SHOWN)):
            shown[name] = table[name].map(f"{{:.{_SHOWN[name]}f}}".format, na_action="ignore")
        if table["starts"].notna().all():
            shown["reached"] = table["reached"].astype(str) + "/" + table["starts"].astype(str)
        return (shown,)


@shared_help(HELP)
@single_threaded()
def model_select(
    ped: Any,
    distribution: str,
    trans_const: bool = True,
    optim_param: OptimParam | Sequence[OptimParam] | None = None,
    optim_probs_indic: Sequence[bool] = (True,) * 4,
    famdep: bool = True,
    selec: str = "bic",
    H: int = 5,
    K_vec: Iterable[int] = range(1, 8),
    tol: float = 0.001,
    x: Any = None,
    var_list: VarList = None,
    *,
    n_starts: int | None = None,
    max_iter: int = MAX_ITER,
    corrected: bool = False,
    ordinal: Sequence[Hashable] | None = None,
    covariates: Sequence[Hashable] | None = None,
    drop_incomplete: bool = False,
    approximate: bool = False,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LCASelection:
    """Fit each number of classes, and keep the best.

    A K whose likelihood ends below a smaller K's is restarted from that fit. A fit with a collapsed
    variance or an empty class is passed over, with a warning, unless every fit has one.

    Parameters
    ----------
    {ped}
    distribution : {"normal", "multinomial", "mixed"}
        The kind of measurements. "ordinal" is the same as "multinomial", and "mixed" has both.
    {trans_const}
    optim_param : callable or pair of callables, optional
        The measurements' model: by default `optim_indep_norm` for normal ones and
        `optim_noconst_ordi` for ordinal ones. A mixed model takes one for either kind, or a pair.
    {optim_probs_indic}
    {famdep}
    selec : {"bic", "known", "cross"}
        Keep the lowest BIC; the lowest BIC that counts only the people of known status; or the
        highest likelihood of held-out families.
    H : int, default 5
        The number of folds for "cross".
    K_vec : sequence of int, default 1 to 7
        The numbers of classes to try.
    {tol}
    {x}
    {var_list}
    n_starts : int, optional
        The starts for each K; by default 5. The first is R's, the next four depend on neither the
        units nor `rng`, and any others are random. By default R's fit and its order of the classes
        are kept if it reaches the maximum. Otherwise, with several starts, the classes are numbered
        by rising mean of the normal measurements, or without any by falling mean level.
    {max_iter}
    {corrected}
    ordinal : sequence, optional
        For "mixed", the ordinal measurements, by name or by number from 1 among the measurements.
        By default, with a warning, the categoricals and those with up to 7 small whole values.
    covariates : sequence, optional
        Columns of `ped`, such as "sex", to use in place of `x`. Without `var_list` they adjust
        every measurement. By default those that `read_pedigree` was given.
    {drop_incomplete}
    {approximate}
    {rng}
    {n_jobs}
    {progress}

    Returns
    -------
    LCASelection
        The chosen fit, and a table that compares the numbers of classes.

    References
    ----------
    {tayeb}

    Sclove SL (1987). Application of model-selection criteria to some problems in multivariate
    analysis. Psychometrika 52:333-343.

    Examples
    --------
    >>> from corrbin import lca
    >>> lca.model_select(lca.load_example(), "normal", K_vec=[1, 2], corrected=True).K
    2
    """
    if isinstance(distribution, str) and distribution == "m":  # as in R, which has no "mixed"
        distribution = "multinomial"
    distribution = match_arg("distribution", distribution, _DISTRIBUTIONS)
    famdep = check_flag("famdep", famdep)
    selec = match_arg("selec", selec, RULES)
    cross, as_r = selec == "cross", n_starts is None
    H = check_integer("H", H, 2 if cross else 0)
    sizes = sorted(set(map(check_classes, K_vec if isinstance(K_vec, Iterable) else [K_vec])))
    if not sizes:
        raise ArgumentError("K_vec must hold at least one number of classes")
    n_starts = FIXED_STARTS if n_starts is None else check_integer("n_starts", n_starts, 1, 10_000)
    if covariates is not None and x is not None:
        raise ArgumentError("give the covariates either as covariates= or as x=, not as both")
    pedigree = Pedigree.of(ped, famdep=famdep, ordinal=ordinal, covariates=covariates)
    x, var_list = own_covariates(pedigree, x, var_list)
    if famdep and pedigree.founders.all():
        warn(
            "nobody has parents in the pedigree, so the criteria count parameters that apply to "
            "nobody: use famdep=False (--no-famdep)",
            DataWarning,
        )
    mask = _kinds(pedigree.measurements(), distribution, ordinal)
    settings = EMSettings(
        step=step_of(optim_param, mask, mixed=distribution == "mixed"),
        indic=check_indicators(optim_probs_indic, famdep),
        famdep=famdep,
        trans_const=check_flag("trans_const", trans_const),
        corrected=check_flag("corrected", corrected),
        approximate=check_flag("approximate", approximate),
        largest_K=sizes[-1],
        tol=check_positive("tol", tol),
        max_iter=check_integer("max_iter", max_iter, 1),
    )
    sample = Sample.learn(
        pedigree, mask, x, var_list, check_flag("drop_incomplete", drop_incomplete)
    )
    problem = sample.problem(settings, sizes[-1])
    data = problem.data
    data.check_informative(sizes[-1])
    counts = {K: required_count(settings, data, K) for K in sizes}
    fold = assign_folds(pedigree.family, H) if cross else None

    def runner(tasks: list[Task]) -> list[Run | str]:
        return run_tasks(
            try_start,
            tasks,
            [1] * len(tasks),
            n_jobs=n_jobs,
            progress=progress,
            unit="fits",
            shorten="fewer classes (K_vec=, --classes) or fewer starts (n_starts=, --starts)",
            prefer="processes" if worth_processes(len(tasks), problem) else "threads",
        )

    generator = as_generator(rng)
    starts = {K: starting_points(data, K, n_starts, settings, generator) for K in sizes}
    found = search(problem, starts, settings, runner, as_r=as_r)
    table = pd.DataFrame(
        [_row(found[K], counts[K], data) for K in sizes], pd.Index(sizes, name="K")
    )
    if fold is not None:
        held_out = cross_validate(problem, fold, starts, settings, runner)
        table.insert(list(table.columns).index("converged"), "ll_valid", held_out)
    chosen = _choose(table, loss(table, selec))
    if selec == "bic" and (other := _least(table, loss(table, "known"))) != chosen:
        warn(
            f"BIC chooses K = {chosen} only because it counts {len(data.unknown):,} people of "
            f"unknown status, who add no data; without them it chooses K = {other}. To count only "
            'the people of known status, use selec="known" (--selec known)',
            InferenceWarning,
        )
    return LCASelection(**describe(sample, problem, settings, found[chosen].run), table=table)


def _kinds(y: pd.DataFrame, distribution: str, ordinal: Sequence[Hashable] | None) -> Bools:
    """Which measurements are ordinal."""
    if ordinal is not None:
        if distribution != "mixed":
            raise ArgumentError('ordinal= goes with distribution="mixed" (--model mixed)')
        return named_mask(y, ordinal)
    if distribution in ("multinomial", "ordinal"):
        return np.ones(y.shape[1], bool)
    few = looks_ordinal(y)
    names = listing(list(y.columns[few]))
    if distribution == "mixed":
        warn(
            f"the measurements taken as ordinal are {names or 'none'}; to choose them, use "
            "ordinal= (--ordinal)",
            DataWarning,
        )
        return few
    if few.any():
        advice = '"ordinal" (--model noconst)' if few.all() else '"mixed" (--model mixed)'
        warn(
            f"there are only a few distinct values of {names}, so a normal model can choose the "
            f"wrong number of classes: fit them as ordinal, with distribution={advice}",
            DataWarning,
        )
    return np.zeros(y.shape[1], bool)


def _row(best: Best, count: int, data: Measurements) -> dict[str, Any]:
    symptomatic, known = best.run.weight[:, 0, :-1], len(data.status) - len(data.unknown)
    return {
        **information_criteria(best.run.ll, count, len(symptomatic)),
        "entropy": relative_entropy(symptomatic[data.measured]),
        "smallest": smallest_share(symptomatic.sum(axis=0)),
        "starts": best.starts,
        "reached": best.reached,
        "bic_known": information_criteria(best.run.ll, count, known)["bic"],
        "converged": best.run.converged,
        "flaws": "; ".join(best.run.flaws),
        "below": best.below,
    }


def loss(table: pd.DataFrame, selec: str) -> pd.Series:
    """What a rule of selection minimises."""
    return (
        -table["ll_valid"] if selec == "cross" else table["bic" if selec == "bic" else "bic_known"]
    )


def _least(table: pd.DataFrame, losses: pd.Series) -> int:
    sound = table["flaws"] == ""
    return int(losses[sound].idxmin() if sound.any() else losses.idxmin())


def _choose(table: pd.DataFrame, losses: pd.Series) -> int:
    chosen = _least(table, losses)
    for K in table.index[losses < losses[chosen]]:
        warn(
            f"K = {K} scores better than K = {chosen}, but is passed over: {table['flaws'][K]}",
            InferenceWarning,
        )
    if short := table.index[~table["converged"]].difference([chosen]).tolist():
        warn(f"EM did not converge for K in {short}: raise max_iter or tol", ConvergenceWarning)
    if below := table.index[table["below"]].tolist():
        warn(
            f"for K in {below} the likelihood is below a smaller K's even after restarts, so it is "
            "not the maximum: raise n_starts (--starts)",
            ConvergenceWarning,
        )
    return chosen
