"""The options that both regressions take."""

from collections.abc import Mapping
from dataclasses import dataclass

from corrbin._checks import check_integer, check_keys, check_positive, match_arg
from corrbin.regression.links import Link


@dataclass(frozen=True)
class Settings:
    """How a model is fitted."""

    link: Link
    method: str
    eps: float
    maxit: int

    @classmethod
    def of(cls, link: object, method: str, control: Mapping[str, float] | None) -> "Settings":
        """From the arguments."""
        control = check_keys("control", {} if control is None else control, (), ("eps", "maxit"))
        return cls(
            link=Link.of(link),
            method=match_arg("method", method, ("em", "ml")),
            eps=check_positive("eps", control.get("eps", 0.001), or_zero=True),
            maxit=check_integer("maxit", control.get("maxit", 100), 1, 2**31 - 1),
        )
