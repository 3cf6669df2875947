"""Parametric bootstrap tests: of the number of classes, and of familial dependence.

The statistic is T = 2 (ll of the larger model - ll of the null model). R studies are simulated
from the null fit on the study's own families, and each is fitted as the data were. Then

    p = (1 + the number of simulated T >= the observed T) / (R + 1).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin import limits
from corrbin._blas import single_threaded
from corrbin._checks import check_integer, warn
from corrbin._display import Printable, Summary, format_p
from corrbin._help import shared_help
from corrbin._parallel import check_n_jobs, run_tasks
from corrbin._random import spawn_seeds
from corrbin._typing import Floats, Seed
from corrbin.exceptions import ArgumentError, ConvergenceWarning, FitError, InferenceWarning
from corrbin.lca._help import HELP
from corrbin.lca.engine.probs import check_classes
from corrbin.lca.fit import MAX_ITER
from corrbin.lca.fitting.criteria import information_criteria
from corrbin.lca.fitting.em import EMSettings
from corrbin.lca.fitting.parameter_count import required_count
from corrbin.lca.fitting.sample import Sample
from corrbin.lca.fitting.starts import worth_processes
from corrbin.lca.inference.model_pair import ModelPair, TestedModel, replicate
from corrbin.lca.results import LCAFit
from corrbin.lca.saved_format import plain


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LCATest(Printable):
    """A parametric bootstrap test between two latent-class models.

    Attributes
    ----------
    method : str
        What was tested.
    statistic : float
        Twice the gain in log-likelihood over the null model.
    p_val, pvalue : float
        The p-value, under R's name and under scipy's.
    null_distribution : numpy.ndarray
        The statistic in each simulated study. One that could not be fitted has infinity.
    table : pandas.DataFrame
        The null model's and then the other's ll, n_param, aic, bic and abic.
    note : str
        What was simulated, and so what the p-value means.
    """

    method: str
    statistic: float
    p_val: float
    null_distribution: Floats
    table: pd.DataFrame
    note: str

    @property
    def pvalue(self) -> float:
        """The p-value."""
        return self.p_val

    def summary(self) -> Summary:
        """The two models, and the test."""
        facts = {
            "Statistic": f"{self.statistic:.4f}",
            "Simulated studies": len(self.null_distribution),
            "p-value": format_p(self.p_val),
        }
        return Summary(self.method, (self.table, facts, self.note))

    def to_dict(self) -> dict[str, Any]:
        """The test as plain lists, numbers and text."""
        content = {**vars(self), "table": self.table.reset_index().to_dict("records")}
        return {key: plain(value) for key, value in content.items()}


@shared_help(HELP)
def classes_test(
    fit: LCAFit,
    K: int | None = None,
    R: int = 99,
    *,
    n_starts: int = 3,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LCATest:
    """Test K classes against K - 1, by a parametric bootstrap on the study's own families.

    Statuses and measurements are simulated from the fit with K - 1 classes. People of unknown
    status stay unknown, and values are missing as in the study. Only the corrected model can be
    simulated, so it is the one fitted here, whichever `fit` has.

    Parameters
    ----------
    fit : LCAFit
        A result of `model_select` or `lca_model`, which gives the data and the kind of model.
    K : int, optional
        The larger number of classes, at least 2. By default the fit's.
    {resampling}
    {rng}
    {n_jobs}
    {progress}

    Returns
    -------
    LCATest
        The statistic and its p-value. A small one is evidence against K - 1 classes.

    References
    ----------
    {mclachlan}

    Examples
    --------
    >>> from corrbin import lca
    >>> fit = lca.model_select(lca.load_example(), "normal", K_vec=[2], tol=0.1)
    >>> lca.classes_test(fit, R=4, n_starts=1, rng=1).pvalue  # report R=99 or more
    0.2
    """
    K, sample, settings = _check(fit, K, "the test of the number of classes")
    problem = sample.problem(settings, K)
    null, other = (
        TestedModel(name=f"K = {k}", problem=problem, settings=settings, K=k) for k in (K - 1, K)
    )
    return _test(
        ModelPair(null=null, other=other, n_starts=check_integer("n_starts", n_starts, 1, 10_000)),
        f"Bootstrap test of K = {K} against K = {K - 1} latent classes",
        f"Studies were simulated from the {'corrected ' * settings.famdep}model with K = {K - 1}. "
        "A small p-value says that it fits worse than one more class does, which skewed or "
        "correlated measurements can also cause.",
        R,
        rng,
        n_jobs,
        progress,
    )


@shared_help(HELP)
def famdep_test(
    fit: LCAFit,
    K: int | None = None,
    R: int = 99,
    *,
    n_starts: int = 3,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LCATest:
    """Test whether the classes run in families, by a parametric bootstrap.

    The corrected model with dependence is compared with the model without it. It also describes
    the statuses better, whether or not the classes are inherited. So the simulated studies keep
    everyone's status, and draw only the classes, independently, and the measurements.

    Parameters
    ----------
    fit : LCAFit
        A result of `model_select` or `lca_model`, which gives the data and the kind of model.
    K : int, optional
        The number of classes, at least 2. By default the fit's.
    {resampling}
    {rng}
    {n_jobs}
    {progress}

    Returns
    -------
    LCATest
        Both models' criteria, and a p-value. A small one is evidence that relatives' classes are
        dependent.

    References
    ----------
    {labbe}

    Examples
    --------
    >>> from corrbin import lca
    >>> fit = lca.model_select(lca.load_example(), "normal", K_vec=[2], tol=0.1)
    >>> lca.famdep_test(fit, R=4, n_starts=1, rng=1).pvalue  # report R=99 or more
    0.2
    """
    K, sample, settings = _check(fit, K, "the test of familial dependence")
    if sample.pedigree.founders.all():
        raise FitError(
            "nobody has parents in the pedigree, so familial dependence cannot be tested"
        )
    opposite = replace(settings, famdep=not settings.famdep, indic=(True,) * 4, held={})
    null, other = (
        TestedModel(name=name, problem=sample.problem(own, K), settings=own, K=K)
        for name, own in zip(
            ("independent", "familial"),
            sorted((settings, opposite), key=lambda own: own.famdep),
            strict=True,
        )
    )
    return _test(
        ModelPair(null=null, other=other, n_starts=check_integer("n_starts", n_starts, 1, 10_000)),
        f"Bootstrap test of familial dependence, with K = {K} latent classes",
        "The simulated studies keep the statuses and have independent classes, so the p-value is "
        "about the classes alone. The statistic and the criteria also reward a better description "
        "of the statuses.",
        R,
        rng,
        n_jobs,
        progress,
    )


def _check(fit: LCAFit, K: int | None, purpose: str) -> tuple[int, Sample, EMSettings]:
    """The number of classes, the data and the settings of the refits."""
    if not isinstance(fit, LCAFit):
        raise ArgumentError("fit must come from lca_model or model_select")
    sample, settings = fit._refittable(purpose)
    K = check_classes(fit.K if K is None else K)
    if K < 2:
        raise ArgumentError(f"{purpose} needs at least 2 classes: give K=2")
    return K, sample, replace(settings, corrected=True, max_iter=settings.max_iter or MAX_ITER)


@single_threaded()
def _test(
    pair: ModelPair,
    method: str,
    note: str,
    R: int,
    rng: Seed,
    n_jobs: int | None,
    progress: bool | None,
) -> LCATest:
    limits.REPLICATES.check(R := check_integer("R", R, 1))
    check_n_jobs(n_jobs)
    models, problem = (pair.null, pair.other), pair.other.problem
    problem.data.check_informative(pair.other.K)
    root = spawn_seeds(rng, 1)[0]
    runs = pair.fit(problem.data, np.random.default_rng(root))
    for model, run in zip(models, runs, strict=True):
        for flaw in run.flaws:
            warn(
                f"in the model {model.name!r}, {flaw}, so the test is unreliable", InferenceWarning
            )
        if not run.converged:
            warn(
                f"EM did not converge for {model.name!r}: raise the fit's max_iter or tol",
                ConvergenceWarning,
            )
    null_fit = replace(runs[0], weight=np.empty(0))
    outcomes = run_tasks(
        replicate,
        ((pair, null_fit, root.spawn(1)[0]) for _ in range(R)),
        [1] * R,
        n_jobs=n_jobs,
        progress=progress,
        unit="simulated studies",
        shorten="fewer studies (R=, --resamples) or fewer starts (n_starts=, --starts)",
        prefer="processes" if worth_processes(2 * R * pair.n_starts, problem) else "threads",
    )
    simulated, statistic = np.array(outcomes), pair.statistic(runs)
    if failed := int(np.isinf(simulated).sum()):
        warn(
            f"{failed} of the {R} simulated studies could not be fitted; they count as at least as "
            "extreme as the data, so the p-value is too large",
            InferenceWarning,
        )
    people = len(problem.data.status)
    rows = [
        information_criteria(run.ll, required_count(m.settings, problem.data, m.K), people)
        for m, run in zip(models, runs, strict=True)
    ]
    return LCATest(
        method=method,
        statistic=statistic,
        p_val=(1 + int((simulated >= statistic - 1e-9 * abs(statistic)).sum())) / (R + 1),
        null_distribution=simulated,
        table=pd.DataFrame(rows, pd.Index([model.name for model in models], name="model")),
        note=note + " The likelihoods are approximate." * problem.plan.approximate,
    )
