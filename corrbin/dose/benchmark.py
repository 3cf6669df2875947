"""The benchmark dose of any fit: by its profile likelihood, or by a bootstrap."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

from corrbin._checks import check_flag, check_integer, check_probability, match_arg
from corrbin._help import shared_help
from corrbin._parallel import check_n_jobs
from corrbin._random import as_generator
from corrbin._typing import Seed
from corrbin.dose.fit import DoseResponseFit
from corrbin.dose.profile import profile_dose
from corrbin.dose.result import BenchmarkDose
from corrbin.exceptions import ArgumentError

if TYPE_CHECKING:
    from corrbin.regression.fit import RegressionFit


@shared_help()
def benchmark_dose(
    fit: "DoseResponseFit | RegressionFit",
    dose: Hashable | None = None,
    bmr: float = 0.05,
    *,
    risk: str = "extra",
    level: str = "fetus",
    n: int | None = None,
    confidence: float = 0.95,
    R: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BenchmarkDose:
    """Find the dose that raises the risk by `bmr`, and its confidence limits.

    A fit from `fit_dose_response` gives the BMDL and BMDU from the profile likelihood over all its
    curves, with no random numbers; `R`, `rng`, `n_jobs` and `progress` then play no part.

    A fit from `spglm` or `sprr` gives a BMDL from refits to clusters resampled within their dose
    groups. That limit trusts the one curve, and is too high too often when the curve is wrong,
    responses are rare or clusters are few.

    Parameters
    ----------
    fit : DoseResponseFit, SpglmFit or SprrFit
        The fitted curves. A regression's terms must use the column `dose` alone.
    dose : str, optional
        The column that holds the dose, for a regression only.
    bmr : float, optional
        The benchmark response. For a `DoseResponseFit`, give it by name.
    risk : {"extra", "added"}, optional
        Added risk is P(d) - P(0), and extra risk divides that by 1 - P(0).
    level : {"fetus", "litter"}, optional
        P is the probability that one member responds or, for a regression only, that at least one
        does in a litter of `n`.
    n : int, optional
        The size of that litter. By default the mean in the data, rounded.
    confidence : float, optional
        The one-sided confidence level of each limit.
    R : int, optional
        The number of resamples.
    {rng}
    {n_jobs}
    {progress}

    Returns
    -------
    BenchmarkDose
        The dose `bmd`, its limits `bmdl` and `bmdu`, and a `note` of any reason for caution.

    Warns
    -----
    InferenceWarning
        If the risk does not rise, a limit is 0 or infinite, or the dose is an extrapolation.

    References
    ----------
    Crump KS (1984). A new method for determining allowable daily intakes. Fundamental and Applied
    Toxicology 4:854-871.

    Examples
    --------
    >>> import corrbin as cb
    >>> fit = cb.fit_dose_response(cb.load_example())
    >>> found = cb.benchmark_dose(fit, bmr=0.1)
    >>> round(found.bmdl), round(found.bmd), round(found.bmdu)
    (42, 117, 179)
    """
    bmr, confidence = check_probability("bmr", bmr), check_probability("confidence", confidence)
    risk = match_arg("risk", risk, ("extra", "added"))
    level = match_arg("level", level, ("fetus", "litter"))
    if n is not None and level != "litter":
        raise ArgumentError('n is the size of a litter, and goes with level="litter"')
    if isinstance(fit, DoseResponseFit):
        if dose is not None:
            raise ArgumentError(
                f"the second argument names a regression's dose column, so {dose!r} does not "
                "apply to a fit from fit_dose_response: give the benchmark response by name, as "
                "in benchmark_dose(fit, bmr=0.1)"
            )
        if level == "litter":
            raise ArgumentError(
                'level="litter" needs the distribution within litters: use a fit from spglm or sprr'
            )
        # The profile draws no resamples, but a mistake in their settings is still a mistake.
        check_integer("R", R)
        as_generator(rng)
        check_n_jobs(n_jobs)
        check_flag("progress", progress)
        return profile_dose(fit, bmr=bmr, risk=risk, confidence=confidence)

    from corrbin.dose.bootstrap import bootstrap_dose  # the regressions are slow to import

    return bootstrap_dose(
        fit,
        dose,
        bmr=bmr,
        risk=risk,
        level=level,
        n=n,
        confidence=confidence,
        R=R,
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
    )
