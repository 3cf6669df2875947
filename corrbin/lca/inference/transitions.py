"""Check the rule that a child takes the class of one of its parents."""

from dataclasses import dataclass, replace

import numpy as np

from corrbin._checks import warn
from corrbin.exceptions import InferenceWarning
from corrbin.lca.engine.probs import init_p_trans
from corrbin.lca.fitting.criteria import STRONG_EVIDENCE, information_criteria
from corrbin.lca.fitting.em import Run
from corrbin.lca.fitting.parameter_count import required_count
from corrbin.lca.fitting.starts import one_by_one, starting_points
from corrbin.lca.selection import LCASelection

_STARTS = 2  # besides the fit itself


@dataclass(frozen=True)
class TransitionCheck:
    """The BIC of the chosen fit, and that of `K` classes with free transitions."""

    K: int
    bic: float
    bic_free: float

    @property
    def free_is_better(self) -> bool:
        """Whether the evidence against the rule is strong."""
        return self.bic - self.bic_free > STRONG_EVIDENCE


def check_transitions(fit: LCASelection) -> TransitionCheck | None:
    """Fit again without the rule, and warn if that is clearly better. None if it does not apply.

    One class may have been chosen only because the rule spoils two, so two are fitted then.
    """
    K, (sample, settings) = max(fit.K, 2), fit._refittable("the check of the transitions")
    applies = settings.famdep and settings.trans_const and not sample.pedigree.founders.all()
    if not applies or K not in fit.table.index:
        return None
    settings = replace(settings, trans_const=False, posteriors=False, jumps=True)
    problem = sample.problem(settings, K)
    starts = starting_points(problem.data, K, _STARTS, settings, np.random.default_rng(0))
    if K == fit.K:
        starts.append(({**fit.probs, "p_trans": init_p_trans(K, False)}, dict(fit.param)))
    runs = one_by_one([(problem, *start, settings) for start in starts])
    if not (sound := [run.ll for run in runs if isinstance(run, Run) and not run.flaws]):
        return None
    free = information_criteria(max(sound), required_count(settings, problem.data, K), fit.n_people)
    check = TransitionCheck(K, fit.criteria["bic"], free["bic"])
    if check.free_is_better:
        warn(
            "the data contradict the rule that a child takes a parent's class: without it, "
            f"K = {K} has a BIC of {check.bic_free:.1f}, against this fit's {check.bic:.1f}. The "
            "rule distorts the classes, so fit again with --free-transitions",
            InferenceWarning,
        )
    return check
