"""What the latent-class fits return."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import warn
from corrbin._display import Block, Printable, Summary
from corrbin._typing import Floats
from corrbin.exceptions import ConvergenceWarning, InferenceWarning
from corrbin.lca.em import Problem, Run
from corrbin.lca.measurement import Param
from corrbin.lca.probs import Probs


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
        Each person's fam and id, chance of each class, and likeliest Class.
    means, spreads : pandas.DataFrame
        Each class's mean and standard deviation of each measurement.
    history : numpy.ndarray
        The log-likelihood at each iteration; `ll` is the last, and `n_iter` their number.
    converged : bool
    flaws : tuple of str
        Any collapsed variance or empty class.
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

    @property
    def K(self) -> int:
        return len(self.probs["p"])

    @property
    def ll(self) -> float:
        return float(self.history[-1])

    @property
    def n_iter(self) -> int:
        return len(self.history)

    def _preface(self) -> tuple[Block, ...]:
        return ()

    def summary(self) -> Summary:
        """The fit, and each class's size and mean measurements."""
        facts = {
            "People": f"{len(self.classes):,} in {self.classes['fam'].nunique():,} families",
            "Log-likelihood": f"{self.ll:.4f}",
            "Iterations": f"{self.n_iter}, {'converged' if self.converged else 'not converged'}",
            **{name: value for name, value in self.probs.items() if np.ndim(value) == 0},
        }
        sizes = {"p": self.probs["p"], "Symptomatic": self.weight[:, 0, :-1].sum(axis=0).round(1)}
        table = pd.concat(
            [pd.DataFrame(sizes, self.means.index), self.means.add_prefix("Mean ")], axis=1
        )
        notes = [f"Warning: {flaw}." for flaw in self.flaws]
        return Summary(
            f"Latent-class model with K = {self.K}", (*self._preface(), facts, table, *notes)
        )


@dataclass(frozen=True, repr=False, eq=False)
class EStep(Printable):
    """The log-likelihood `ll`, and posteriors.

    `w` is [person, symptomatic or not, class]. `ww` adds the father's class and the mother's,
    is 0 for founders, and is None without familial dependence.
    """

    ll: float
    w: Floats
    ww: Floats | None

    def summary(self) -> Summary:
        """The log-likelihood."""
        return Summary("E-step", ({"People": len(self.w), "Log-likelihood": f"{self.ll:.4f}"},))


def describe(problem: Problem, run: Run) -> tuple[Any, ...]:
    """The fields of an `LCAFit`. Warns of what is wrong with the run."""
    if not run.converged:
        warn(
            f"EM did not converge in {len(run.history)} iterations: raise max_iter or tol",
            ConvergenceWarning,
        )
    for flaw in run.flaws:
        warn(
            f"{flaw}, so this fit cannot be compared with others: try fewer classes, "
            "other starts or another measurement model",
            InferenceWarning,
        )
    K = len(run.probs["p"])
    numbers, chance = np.array([*range(1, K + 1), 0]), run.weight.sum(axis=1)
    columns = {f"P.{k}": values for k, values in zip(numbers, chance.T, strict=True)}
    classes = problem.plan.pedigree.people.assign(**columns, Class=numbers[chance.argmax(axis=1)])
    index = pd.Index(numbers[:-1], name="Class")
    means, spreads = (
        pd.DataFrame(v, index, problem.data.names, copy=True)
        for v in problem.data.profiles(run.param)
    )
    return (
        run.probs,
        run.param,
        run.weight,
        classes,
        means,
        spreads,
        run.history,
        run.converged,
        run.flaws,
    )
