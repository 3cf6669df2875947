"""A benchmark dose with its limits, from a profile likelihood or from a bootstrap."""

import math
from dataclasses import dataclass, fields

from corrbin._display import Printable, Summary
from corrbin._typing import Floats


@dataclass(frozen=True, repr=False, eq=False)
class BenchmarkDose(Printable):
    """A benchmark dose and its confidence limits.

    Attributes
    ----------
    bmd : float
        The lowest dose at which the fitted risk reaches `bmr`. It is infinite if the risk never
        does or, for the bootstrap, does not by ten times the highest dose.
    bmdl : float
        The one-sided lower limit. It is 0 if the data set no lower limit.
    bmdu : float or None
        The one-sided upper limit. It is infinite if the data set no upper limit, and None for the
        bootstrap.
    bmr : float
        The benchmark response.
    risk : {"extra", "added"}
        How the risk over the background is measured.
    level : {"fetus", "litter"}
        Whether the risk is that of one member, or of at least one in a litter.
    n : int or None
        The size of that litter.
    confidence : float
        The confidence level of each limit.
    method : {"profile", "bootstrap"}
        Where the limits come from.
    curve_bmds : dict or None
        Each curve's own BMD, by its name. It is None for the bootstrap.
    cutoffs : tuple of float, or None
        How far the profile log-likelihood is below its maximum at the BMDL and at the BMDU.
    replicates : numpy.ndarray
        Each resample's dose, or NaN where the model has no estimate. A profile has none.
    n_failed : int
        The number of resamples with no estimate.
    converged : bool
        Whether the fit converged, and so did the profile or 95% of the resamples' fits.
    note : str
        Every reason for caution in plain words, joined by semicolons. It is empty if there is none.
    """

    bmd: float
    bmdl: float
    bmr: float
    risk: str
    level: str
    n: int | None
    confidence: float
    replicates: Floats
    n_failed: int
    converged: bool
    note: str
    # A pickle that lacks these fields finds the defaults on the class.
    bmdu: float | None = None
    method: str = "bootstrap"
    curve_bmds: dict[str, float] | None = None
    cutoffs: tuple[float, float] | None = None

    @property
    def definition(self) -> str:
        """The benchmark response in words."""
        unit = "per fetus" if self.level == "fetus" else f"of an affected litter of {self.n}"
        return f"{100 * self.bmr:g}% {self.risk} risk {unit}"

    @property
    def notes(self) -> tuple[str, ...]:
        """The reasons for caution, one by one."""
        return tuple(self.note.split("; ")) if self.note else ()

    def facts(self) -> dict[str, object]:
        """Give the doses as text.

        Returns
        -------
        dict
            The BMD and its limits, by name, with words for 0 and for infinity.
        """
        level = f"({100 * self.confidence:g}%)"
        shown: dict[str, object] = {
            "BMD": _text(self.bmd, "not reached"),
            f"BMDL {level}": _text(self.bmdl, "not reached") if self.bmdl else "0 (no lower limit)",
        }
        if self.bmdu is None:
            return {**shown, "Resamples": f"{len(self.replicates) - self.n_failed:,}"}
        return {**shown, f"BMDU {level}": _text(self.bmdu, "no upper limit")}

    def to_dict(self) -> dict[str, object]:
        """Give the result as plain values.

        Returns
        -------
        dict
            Every attribute but `replicates`, by name.
        """
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "replicates"}

    def summary(self) -> Summary:
        """Lay the result out for reading.

        Returns
        -------
        Summary
            The doses and the notes.
        """
        notes = (f"Note: {note}." for note in self.notes)
        return Summary(f"Benchmark dose for {self.definition}", (self.facts(), *notes))


def _text(dose: float, infinite: str) -> str:
    return f"{dose:.4g}" if dose < math.inf else infinite
