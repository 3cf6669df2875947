"""The rates to expect in a control group, from the control groups of earlier studies."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import check_integer, check_probability, match_arg, warn
from corrbin._display import Printable, Summary
from corrbin._random import as_generator
from corrbin._typing import Seed
from corrbin.data.cbdata import CBData
from corrbin.exceptions import ArgumentError, FitError, InferenceWarning
from corrbin.limits import PREDICTED_SIZE
from corrbin.measurements.earlier_studies import read_controls
from corrbin.measurements.prediction import (
    LARGEST_MULTIPLE,
    MODELS,
    TIE,
    Prediction,
    limit_without_events,
)

# With fewer studies than this, the limits are too often too narrow.
_FEWEST_STUDIES = 5


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class HistoricalRange(Printable):
    """The range of the earlier control groups' rates, and prediction limits for a new group's.

    Attributes
    ----------
    least, greatest, rate : float
        The lowest and the highest of the studies' rates, and their pooled rate, as proportions.
    lower, upper : float
        The prediction limits for the rate in a new group, as proportions.
    size : int
        The number examined in that group.
    confidence : float
        The share of new control groups that the limits are meant to hold.
    model : str
        "quasibinomial" or "betabinomial".
    studies : pandas.DataFrame
        Each earlier study's numbers `Examined` and `Affected`, and its `Rate`.
    """

    least: float
    greatest: float
    rate: float
    lower: float = 0.0
    upper: float = 1.0
    size: int = 0
    confidence: float
    model: str
    studies: pd.DataFrame
    _prediction: Prediction | None = None

    @property
    def counts(self) -> tuple[float, float]:
        """The limits as numbers affected out of `size`."""
        return self.lower * self.size, self.upper * self.size

    def for_size(self, size: int) -> "HistoricalRange":
        """Give the limits for a group of another size, without drawing the studies again.

        Parameters
        ----------
        size : int
            The number examined in the new group.

        Returns
        -------
        HistoricalRange
            What `historical_range` gives for that size.
        """
        size, tail = check_integer("size", size, 1), (1 - self.confidence) / 2
        PREDICTED_SIZE.check(size)
        if self._prediction is None:
            most = limit_without_events(int(self.studies["Examined"].sum()), size, tail)
            lower, upper = (0, most) if self.rate == 0 else (size - most, size)
        else:
            multiples = self._prediction.multiples(size, tail)
            lower, upper = self._prediction.limits(size, multiples).tolist()
            if (np.array([lower > 0, upper < size]) & (multiples == LARGEST_MULTIPLE)).any():
                warn(
                    "the earlier studies are too few, or their affected members too rare and too "
                    "unevenly spread, to calibrate the prediction limits, which may be too narrow",
                    InferenceWarning,
                )
        return replace(self, size=size, lower=lower / size, upper=upper / size)

    def side(self, affected: int) -> str:
        """Say where a new group stands.

        Parameters
        ----------
        affected : int
            The number affected out of `size`.

        Returns
        -------
        str
            "below", "within" or "above" the limits. A count on a limit is within them.
        """
        affected, (lower, upper) = check_integer("affected", affected, 0, self.size), self.counts
        return (
            "below" if affected < lower - TIE else "above" if affected > upper + TIE else "within"
        )

    def summary(self) -> Summary:
        """Lay out the result for reading.

        Returns
        -------
        Summary
            The rates and the limits, as percentages.
        """
        examined, affected = self.studies[["Examined", "Affected"]].sum()
        lower, upper = self.counts
        facts = {
            "Pooled rate": f"{_percent(self.rate)} ({affected:,} of {examined:,})",
            "Range of the studies": f"{_percent(self.least)} to {_percent(self.greatest)}",
            f"{100 * self.confidence:g}% prediction limits": (
                f"{_percent(self.lower)} to {_percent(self.upper)} "
                f"({lower:,.1f} to {upper:,.1f} of {self.size:,})"
            ),
        }
        how = self.model.replace("binomial", "-binomial")
        notes: tuple[str, ...] = ()
        if self._prediction is None:
            how = "binomial"
            notes = (
                "The studies show nothing of how rates vary, so the limits take the members to be "
                "independent. They are too narrow if littermates tend to be affected together.",
            )
        return Summary(
            f"Historical controls: {len(self.studies):,} studies ({how})", (facts, *notes)
        )


def historical_range(
    controls: object,
    size: int | None = None,
    *,
    study: str | int | None = None,
    model: str = "quasibinomial",
    confidence: float = 0.95,
    rng: Seed = 0,
    **options: Any,
) -> HistoricalRange:
    """Find the range of earlier control groups' rates, and prediction limits for a new group.

    The limits allow for the variation between the studies, whether it comes from the litters or
    from the studies themselves, and for the error in estimating it.

    Parameters
    ----------
    controls : path, table or CBData
        The earlier control groups: a file or table with a row for each study, or with a row for
        each litter or member and a column of studies; or a CBData whose groups are the studies.
    size : int, optional
        The number examined in the new group. By default it is the median of the earlier ones.
    study : str or int, optional
        The column of studies. By default it is found under its usual names. If there is none, each
        row is a study.
    model : {"quasibinomial", "betabinomial"}, default "quasibinomial"
        The first takes every variance to be the same multiple of the binomial one, as it is if only
        the litters differ. The second gives each study a rate of its own: choose it if the new
        group is much larger than the earlier ones.
    confidence : float, default 0.95
        The share of new control groups that the limits are to hold. Each limit leaves out half of
        the rest.
    rng : int, numpy.random.Generator or None, default 0
        The source of the bootstrap. The default gives the same result every time.
    **options
        How to read a file or table: `nresp` and `clustersize` name the columns of the numbers
        affected and examined, `where` keeps some of the rows, and `sheet` chooses a sheet.

    Returns
    -------
    HistoricalRange
        The `least` and the `greatest` rate, and the `lower` and `upper` limits, as proportions.

    References
    ----------
    Menssen M, Schaarschmidt F (2019). Prediction intervals for overdispersed binomial data with
    application to historical controls. Statistics in Medicine 38:2652-2663.

    Examples
    --------
    >>> import corrbin as cb
    >>> earlier = {"Examined": [262, 281, 240, 275, 254, 290], "Affected": [9, 14, 4, 21, 11, 7]}
    >>> usual = cb.historical_range(earlier, size=250)
    >>> usual
    Historical controls: 6 studies (quasi-binomial)
    <BLANKLINE>
    Pooled rate            4.12% (66 of 1,602)
    Range of the studies   1.67% to 7.64%
    95% prediction limits  0% to 12% (0.0 to 30.1 of 250)
    >>> usual.side(45)
    'above'
    """
    model = match_arg("model", model, tuple(MODELS))
    confidence, generator = check_probability("confidence", confidence), as_generator(rng)
    data = read_controls(controls, study, **options)
    if not isinstance(data, CBData):
        raise ArgumentError("give one finding at a time: one column for nresp, and where= for by=")
    groups = data.group_table()
    sizes, counts = (groups[column].to_numpy(np.int64) for column in ("Members", "NResp"))
    if len(sizes) < 2:
        raise FitError("one earlier study shows nothing of how studies vary: give two or more")
    if sizes.max() == 1:
        raise FitError("every study has one member: name the column of studies with study=")
    if len(sizes) < _FEWEST_STUDIES:
        warn(
            f"{len(sizes)} earlier studies show little of how studies vary, so the prediction "
            "limits may be too narrow",
            InferenceWarning,
        )
    rates, varied = counts / sizes, 0 < counts.sum() < sizes.sum()
    columns = {"Examined": sizes, "Affected": counts, "Rate": rates}
    return HistoricalRange(
        least=float(rates.min()),
        greatest=float(rates.max()),
        rate=float(counts.sum() / sizes.sum()),
        confidence=confidence,
        model=model,
        studies=pd.DataFrame(columns, groups.index.rename("Study")),
        _prediction=Prediction(model, counts, sizes, generator) if varied else None,
    ).for_size(round(np.median(sizes)) if size is None else size)


def _percent(rate: float) -> str:
    return f"{100 * rate:.3g}%"
