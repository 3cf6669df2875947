"""Link functions: R's by name, or any of statsmodels'."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from corrbin._checks import match_arg
from corrbin._typing import Floats
from corrbin.exceptions import ArgumentError
from corrbin.regression import _thinning

NAMES = ("logit", "probit", "cloglog", "cauchit", "log", "identity", "sqrt")
_CLASSES = ("Logit", "Probit", "CLogLog", "Cauchy", "Log", "Identity", "Sqrt")
# R has these too. They are rare, so they are left to statsmodels, and must be written in full.
_RARE = {"inverse": "InversePower", "1/mu^2": "InverseSquared"}


@dataclass(frozen=True, eq=False)
class Link:
    """A statsmodels link. `code` is its place in `NAMES`, which the kernels know, or else -1."""

    name: str
    code: int
    statsmodels: Any

    @classmethod
    def of(cls, link: object) -> "Link":
        """From a `link` argument."""
        from statsmodels.genmod.families import links

        if isinstance(link, links.Link) and type(link) is not links.Link:
            kind = type(link).__name__
            code = (
                _CLASSES.index(kind) if type(link) in [getattr(links, c) for c in _CLASSES] else -1
            )
            return cls(name=NAMES[code] if code >= 0 else kind, code=code, statsmodels=link)
        if not isinstance(link, str):
            raise ArgumentError(f"link must be a name or a statsmodels link instance, not {link!r}")
        if link in _RARE:
            return cls(name=link, code=-1, statsmodels=getattr(links, _RARE[link])())
        code = NAMES.index(match_arg("link", link, NAMES))
        return cls(name=NAMES[code], code=code, statsmodels=getattr(links, _CLASSES[code])())

    def inverse(self, eta: Floats) -> Floats:
        """Three rows: the mean, and its first and second derivatives in `eta`."""
        if self.code >= 0:
            return _thinning.inverse_link(self.code, eta)
        link = self.statsmodels
        with np.errstate(all="ignore"):
            return np.array([link.inverse(eta), link.inverse_deriv(eta), link.inverse_deriv2(eta)])


def inside(mean: Floats) -> bool:
    """Whether every value of an inverse link is strictly between 0 and 1."""
    return bool(mean.min() > 0 and mean.max() < 1)
