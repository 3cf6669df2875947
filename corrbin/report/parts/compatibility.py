"""The test of marginal compatibility."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from corrbin._display import Block, p_equals
from corrbin.data.cbdata import CBData
from corrbin.estimation.compatibility import MCTest, mc_test_chisq
from corrbin.report.parts.base import Job, Part
from corrbin.report.plain import records


@dataclass(frozen=True, eq=False, kw_only=True)
class CompatibilityPart(Part):
    """Whether the response rate depends on the size of the litter."""

    key: ClassVar[str] = "mc_test"
    title: ClassVar[str] = "Marginal compatibility"
    blank_columns: ClassVar[dict[str, object]] = {"MC p": np.nan}
    decides: ClassVar[bool] = False
    test: MCTest

    @classmethod
    def compute(cls, job: Job[Any]) -> Self | None:
        request = job.request
        if not request.other_tests or request.assume_deff:
            return None
        job.check_clustered()
        test = mc_test_chisq(job.data)
        if test.overall_p < request.sig_level:
            assumers, matters = _assumers(job)
            (job.warnings if matters else job.notes).append(
                f"the response rate varies with {job.nouns.cluster} size, but {assumers} that it "
                "does not"
            )
        return cls(test=test)

    def screen(self) -> list[Block]:
        return [f"{self.title}: {self._verdict}."]

    def tables(self) -> list[Block]:
        return [f"Trend of the response rate in {self.nouns.cluster} size: {self._verdict}."]

    @property
    def _verdict(self) -> str:
        test = self.test
        return f"chi-square {test.overall_chi:.4f} on {test.df} df, {p_equals(test.overall_p)}"

    def methods(self) -> dict[str, str]:
        return {
            self.title: "The probability of a response does not depend on the size of the "
            f"{self.nouns.cluster}. This is tested as a trend in that size (Pang and Kuk 2007, "
            "Biometrics 63:218; for several categories George, Cheon, Yuan and Szabo 2016, "
            "Biometrika 103:397). Distributions are estimated under it (Stefanescu and Turnbull "
            "2003, Biometrics 59:18)."
        }

    def columns(self) -> dict[str, object]:
        return {"MC p": self.test.overall_p}

    def to_dict(self) -> dict[str, Any]:
        return {self.key: {**vars(self.test), "individual": records(self.test.individual)}}


def _assumers(job: Job[Any]) -> tuple[str, bool]:
    """The results that assume marginal compatibility, and whether one of them decides."""
    if not isinstance(job.data, CBData):
        return "the probabilities and correlations assume", True
    if job.request.bmd_method == "bootstrap":
        return "the stochastic-order test and the benchmark dose assume", True
    return "the stochastic-order test assumes", job.request.nostasot_test == "SO"
