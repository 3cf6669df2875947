"""What the latent-class fits return."""

import os
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import check_flag
from corrbin._compat.latent_classes import fit_state
from corrbin._display import Block, Printable, Summary
from corrbin._help import shared_help
from corrbin._output import write_file
from corrbin._typing import Floats
from corrbin._version import __version__
from corrbin.exceptions import ArgumentError, FitError
from corrbin.lca._help import HELP
from corrbin.lca.engine.probs import Probs
from corrbin.lca.fitting.criteria import information_criteria, smallest_share
from corrbin.lca.fitting.em import EMSettings
from corrbin.lca.fitting.sample import Sample
from corrbin.lca.inference.standard_errors import standard_errors
from corrbin.lca.measurement.base import Param
from corrbin.lca.measurement.coding import Measure
from corrbin.lca.measurement.slope_table import slope_blocks
from corrbin.lca.pedigree import Pedigree
from corrbin.lca.saved_format import FORMAT, VERSION, as_path, plain, saved_text
from corrbin.lca.scoring import read_families, score

_PUBLISHED = (
    "This is the published model, which underestimates p0. For the corrected one, use "
    "corrected=True (--corrected)."
)


@dataclass(frozen=True, repr=False, eq=False)
class LCAFit(Printable):
    """A latent-class fit.

    Attributes
    ----------
    probs, param : dict
        The estimates. As in R, they are one M-step on from `ll` and `weight`.
    weight : numpy.ndarray
        The posteriors [person, symptomatic or not, classes 1 to K and then 0].
    classes : pandas.DataFrame
        Each person's fam and id, probability of each class, and likeliest Class; and, if any
        family's likelihood is approximate, a column Approximate that marks its people.
    means, spreads : pandas.DataFrame
        Each class's mean and standard deviation of each measurement. Ordinal levels count from 1,
        and the means are averaged over any covariates.
    history : numpy.ndarray
        The log-likelihood at each iteration; `ll` is the last, and `n_iter` their number.
    converged : bool
        Whether EM met its tolerance.
    flaws : tuple of str
        Any collapsed variance or empty class.
    entropy : float
        How well the symptomatic people are classified, from 0 (not at all) to 1 (with certainty).
    sizes : numpy.ndarray
        The expected number of people with symptoms in each class, those of unknown status included.
    symptomatic : numpy.ndarray or None
        The same for the people who are known to be symptomatic; None if a stored fit lacks it.
    n_people, n_families : int
        The size of the study.
    n_approximated : int
        The number of families whose likelihood is approximate.
    criteria : dict
        The figures that papers report: ll, n_param, aic, bic, abic, entropy and smallest.
    measurements, covariates : tuple of str
        The names by which `predict` finds its columns.
    corrected, famdep : bool
        Whether the model is the corrected one, and whether it has familial dependence.
    """

    probs: Probs
    param: Param
    weight: Floats
    classes: pd.DataFrame
    means: pd.DataFrame
    spreads: pd.DataFrame
    history: Floats
    converged: bool
    flaws: tuple[str, ...]
    entropy: float = field(kw_only=True)
    sizes: Floats = field(kw_only=True)
    symptomatic: Floats | None = field(kw_only=True)
    n_approximated: int = field(kw_only=True)
    n_people: int = field(kw_only=True)
    n_families: int = field(kw_only=True)
    _n_param: int | None = field(kw_only=True)
    _measures: tuple[Measure, ...] = field(kw_only=True)
    _sex_covariates: tuple[str, ...] = field(kw_only=True)  # those that were the pedigree's sex
    _settings: EMSettings = field(kw_only=True)
    _sample: Sample | None = field(kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(fit_state(state))

    @property
    def K(self) -> int:
        """The number of classes, not counting class 0."""
        return len(self.probs["p"])

    @property
    def ll(self) -> float:
        """The log-likelihood."""
        return float(self.history[-1])

    @property
    def n_iter(self) -> int:
        """The number of iterations."""
        return len(self.history)

    @property
    def corrected(self) -> bool:
        """Whether this is the corrected model, and not the published one."""
        return self._settings.corrected

    @property
    def famdep(self) -> bool:
        """Whether a child's class depends on its parents' classes."""
        return self._settings.famdep

    @property
    def measurements(self) -> tuple[str, ...]:
        """The measurements' names."""
        return tuple(measure.name for measure in self._measures)

    @property
    def covariates(self) -> tuple[str, ...]:
        """The covariates' names."""
        return tuple(dict.fromkeys(name for m in self._measures for name in m.covariates))

    @property
    def criteria(self) -> dict[str, float]:
        """The figures that papers report; without AIC and BIC if n_param is not known."""
        figures = {"ll": self.ll}
        if self._n_param is not None:
            figures = information_criteria(self.ll, self._n_param, self.n_people)
        return {**figures, "entropy": self.entropy, "smallest": smallest_share(self.sizes)}

    @shared_help(HELP)
    def predict(
        self,
        ped: Any,
        x: Any = None,
        *,
        approximate: bool | None = None,
        drop_incomplete: bool = False,
    ) -> pd.DataFrame:
        """Each person's class probabilities in other families, at this fit's estimates.

        Parameters
        ----------
        ped : pandas.DataFrame or array
            The family, id, father, mother, sex and status, and the fit's measurements under their
            names. They are coded as they were for the fit, so a level it has not seen is an error.
        x : pandas.DataFrame or array, optional
            The fit's covariates, with a row for each person. By default they are columns of `ped`.
        approximate : bool, optional
            Whether to approximate a family that has too many loops. By default as in the fit.
        {drop_incomplete}

        Returns
        -------
        pandas.DataFrame
            Each person's fam and id, probability of each class, and likeliest Class. A family that
            is impossible under the fit has missing values, and a warning gives the cause.

        Examples
        --------
        >>> from corrbin import lca
        >>> ped = lca.load_example()
        >>> fit = lca.model_select(ped, "normal", K_vec=[2])
        >>> fit.predict(ped[ped.fam == ped.fam.iloc[0]]).Class.head(3).tolist()
        [2, 2, 2]
        """
        settings, drop = self._settings, check_flag("drop_incomplete", drop_incomplete)
        if approximate is not None:
            settings = replace(settings, approximate=check_flag("approximate", approximate))
        sample = read_families(ped, x, self._measures, self._sex_covariates, self.famdep, drop)
        return score(sample, self.probs, self.param, settings)

    def standard_errors(self, *, robust: bool = True) -> pd.DataFrame:
        """The estimates with their standard errors and 95% intervals.

        Parameters
        ----------
        robust : bool, default True
            Whether to use the sandwich estimate, with families as the independent units. If False,
            the observed information is used, which trusts the model but needs only one family.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, such as "p0" or "mu[1, y1]" (class 1's mean of y1), with
            estimate, se, lower, upper, boundary and note. A parameter on the boundary of its range
            has no standard error, and the others' take it as known. The note explains each NaN.

        References
        ----------
        White H (1982). Maximum likelihood estimation of misspecified models. Econometrica 50:1-25.

        Examples
        --------
        >>> from corrbin import lca
        >>> fit = lca.model_select(lca.load_example(), "normal", K_vec=[2], corrected=True)
        >>> bool(fit.standard_errors().loc["mu[1, y1]", "se"] < 0.2)
        True
        """
        sample, settings = self._refittable("standard errors")
        sample = replace(sample, measures=self._measures)
        return standard_errors(
            sample, settings, self.probs, self.param, self.ll, check_flag("robust", robust)
        )

    def save(self, path: "str | os.PathLike[str]") -> None:
        """Write the fit as versioned JSON, which `load_fit` reads. Nobody's data are in it.

        Parameters
        ----------
        path : str or path
            The file to write. One that exists is replaced.
        """
        write_file(as_path(path), saved_text(self.to_dict()))

    def to_dict(self) -> dict[str, Any]:
        """What `save` writes, as plain lists, numbers and text."""
        settings = self._settings
        content = {
            "format": FORMAT,
            "version": VERSION,
            "corrbin": __version__,
            "model": {
                "form": settings.step,
                "famdep": settings.famdep,
                "trans_const": settings.trans_const,
                "corrected": settings.corrected,
                "optim_probs_indic": settings.indic,
                "approximate": settings.approximate,
                "largest_K": settings.largest_K,
            },
            "measurements": [asdict(measure) for measure in self._measures],
            "sex_covariates": self._sex_covariates,
            "probs": self.probs,
            "param": self.param,
            "means": self.means.to_numpy(),
            "spreads": self.spreads.to_numpy(),
            "sizes": self.sizes,
            "symptomatic": self.symptomatic,
            "n_approximated": self.n_approximated,
            "n_people": self.n_people,
            "n_families": self.n_families,
            "criteria": self.criteria,
            "history": self.history,
            "converged": self.converged,
            "flaws": self.flaws,
            "table": None,
        }
        return {key: plain(value) for key, value in content.items()}

    def summary(self) -> Summary:
        """The fit, and each class's size and mean measurements."""
        facts = {
            "People": f"{self.n_people:,} in {self.n_families:,} families",
            "Log-likelihood": f"{self.ll:.4f}{' (approximate)' * bool(self.n_approximated)}",
            "Iterations": f"{self.n_iter}, {'converged' if self.converged else 'not converged'}",
            "Entropy": f"{self.entropy:.3f}",
            **({"Model": "corrected" if self.corrected else "published"} if self.famdep else {}),
            **{name: value for name, value in self.probs.items() if np.ndim(value) == 0},
        }
        sizes = {"p": self.probs["p"], "Expected with symptoms": self.sizes.round(1)}
        if self.symptomatic is not None:
            sizes = {"p": self.probs["p"], "Symptomatic": self.symptomatic.round(1)}
        table = pd.concat(
            [pd.DataFrame(sizes, self.means.index), self.means.add_prefix("Mean ")], axis=1
        )
        notes: list[Block] = [*slope_blocks(self._measures, self.param, self._sex_covariates)]
        notes += [_PUBLISHED] if self.famdep and not self.corrected else []
        if self.n_approximated:
            notes.append(
                f"The likelihood and the class probabilities of {self.n_approximated:,} family(s) "
                "with too many loops are approximated by belief propagation."
            )
        notes += [f"Warning: {flaw}." for flaw in self.flaws]
        return Summary(
            f"Latent-class model with K = {self.K}", (*self._preface(), facts, table, *notes)
        )

    def _preface(self) -> tuple[Block, ...]:
        return ()

    def _classed_people(self, ped: Any, x: Any) -> tuple[Pedigree, pd.DataFrame]:
        """The study's people and their class table, or those of other families."""
        if ped is not None:
            sample = read_families(ped, x, self._measures, self._sex_covariates, self.famdep, False)
            return sample.pedigree, score(sample, self.probs, self.param, self._settings)
        if x is not None:
            raise ArgumentError("x holds the covariates of ped, so it needs ped")
        if self._sample is None:
            raise FitError("this stored fit holds no families: give them as ped=")
        return self._sample.pedigree, self.classes

    def _refittable(self, purpose: str) -> tuple[Sample, EMSettings]:
        """The data and the settings, for work that fits the model again."""
        if self._sample is None:
            raise FitError(
                f"{purpose} cannot be computed without the study's data, which this stored fit "
                "does not hold. Fit it again from its "
                "estimates: lca_model(ped, fit.probs, fit.param, optim_param)"
            )
        if not isinstance(self._settings.step, str):
            raise FitError(
                f"{purpose} cannot be computed for an optim_param of your own, since its "
                "constraints are not known"
            )
        return self._sample, self._settings


@dataclass(frozen=True, repr=False, eq=False)
class EStep(Printable):
    """The log-likelihood and the posterior probabilities at given parameters.

    Attributes
    ----------
    ll : float
        The log-likelihood.
    w : numpy.ndarray
        The posteriors [person, symptomatic or not, classes 1 to K and then 0].
    ww : numpy.ndarray or None
        The same with two more axes, for the father's class and the mother's. It is 0 for founders,
        and None without familial dependence.
    """

    ll: float
    w: Floats
    ww: Floats | None

    def summary(self) -> Summary:
        """The log-likelihood."""
        return Summary("E-step", ({"People": len(self.w), "Log-likelihood": f"{self.ll:.4f}"},))
