"""Standard errors of a latent-class fit, with families as the independent units.

With s[f] the gradient of family f's log-likelihood, G families, and H the observed information,

    V = inverse(H) (G / (G - 1) sum s[f] s[f]') inverse(H).

Both s and H are central differences along the directions of `coordinates.py`: s of the families'
log-likelihoods, and H of the exact gradient. The delta method carries V to what is reported.
"""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from corrbin._blas import single_threaded
from corrbin._checks import listing, warn
from corrbin._parallel import announce_wait
from corrbin._typing import Floats, Ints
from corrbin.exceptions import FitError, InferenceWarning
from corrbin.lca.engine.expectation import Expectation
from corrbin.lca.engine.probs import Probs
from corrbin.lca.fitting.em import EMSettings, Problem, run_em
from corrbin.lca.fitting.sample import Sample
from corrbin.lca.inference.coordinates import BOUNDARY, Evaluation, ParameterBlock, ProbsBlock
from corrbin.lca.inference.measurement_coordinates import NormalBlock, OrdinalBlock
from corrbin.lca.measurement.base import Param
from corrbin.lca.measurement.normal import NormalMeasurements
from corrbin.lca.measurement.ordinal import OrdinalMeasurements

FEW_FAMILIES = 20  # with fewer, the intervals cover too seldom; see benchmarks/lca_inference.py
_STEP = 1e-4  # of a central difference, in lengths of its direction
_BELIEF_TOLERANCE = 1e-10  # an approximation's error must be small beside the effect of a step
_FLAT = 1e-3  # with less information, a standard error is over 30 lengths of its direction
_FURTHER_TOL, _FURTHER_STEPS = 1e-6, 500
_UNIDENTIFIED, _BIASED = "not identified", "biased in the published model"


class _Surface:
    """The log-likelihood of each family, near a maximum."""

    def __init__(self, problem: Problem, settings: EMSettings, K: int) -> None:
        self.data = problem.data
        self.expect = Expectation(problem.plan, K, settings.corrected, _BELIEF_TOLERANCE)
        self.families = int(problem.plan.pedigree.family.max()) + 1

    def at(self, probs: Probs, param: Param) -> tuple[Evaluation, Floats]:
        found, by_family = self.expect.by_family(probs, self.data.log_density(param))
        _, weight, founders, children = found
        point = Evaluation(
            probs=probs, param=param, weight=weight, founders=founders, children=children
        )
        return point, by_family


@single_threaded()
def standard_errors(
    sample: Sample, settings: EMSettings, probs: Probs, param: Param, ll: float, robust: bool
) -> pd.DataFrame:
    """The table of `LCAFit.standard_errors`."""
    from scipy.special import stdtrit

    K = len(probs["p"])
    problem = sample.problem(settings, K)
    problem.data.check_informative(K)
    families = _count_families(sample.pedigree.family, problem) if robust else np.inf
    surface = _Surface(problem, settings, K)
    began = time.thread_time()  # not the clock, which one pause of the process would mislead
    surface.at(probs, param)
    seconds = (time.thread_time() - began) * (
        _FURTHER_STEPS + 2 * (settings.count(problem.data, K) or 0)
    )
    announce_wait(seconds, "the standard errors", "fewer classes or measurements", None)

    # EM creeps towards a boundary, so only further steps show which parameters belong there.
    further = replace(settings, tol=_FURTHER_TOL, max_iter=_FURTHER_STEPS)
    run = run_em(problem, probs, param, further)
    if run.ll - ll > 0.5:
        warn(
            f"the fit is {run.ll - ll:.3g} below its maximum log-likelihood, so its estimates "
            "are off the centre of these standard errors: fit it with a smaller tol",
            InferenceWarning,
        )
    point = surface.at(run.probs, run.param)[0]
    blocks: list[ParameterBlock] = [ProbsBlock(point, settings)]
    for part, form in problem.data.parts(str(settings.step)):
        if isinstance(part, NormalMeasurements):
            blocks.append(NormalBlock(point, part, form))
        elif isinstance(part, OrdinalMeasurements):
            blocks.append(
                OrdinalBlock(point, part, form, [m for m in sample.measures if m.ordinal])
            )
    information, scores, jacobian = _derivatives(surface, point, blocks)

    values, vectors = np.linalg.eigh(information)
    curved = values > _FLAT
    root = jacobian @ vectors[:, curved] / np.sqrt(values[curved])
    if robust:
        whitened = (scores - scores.mean(axis=0)) @ vectors[:, curved] / np.sqrt(values[curved])
        root = root @ whitened.T * np.sqrt(families / (families - 1))
    flat = ((jacobian @ vectors[:, ~curved]) ** 2).sum(axis=1) > 1e-3 * (jacobian**2).sum(axis=1)

    rows = [row for block in blocks for row in block.rows]
    index = pd.Index([row.name for row in rows], name="parameter")
    note = pd.Series([row.note for row in rows], index)
    note = note.mask((note == "") & flat, _UNIDENTIFIED)
    if lost := note.index[note == _UNIDENTIFIED].tolist():
        warn(
            f"the data do not identify {listing(lost)}, so these have no standard error",
            InferenceWarning,
        )
    estimate = np.concatenate([b.report(b.flatten(probs, param)) for b in blocks])
    se = np.where(note == "", np.linalg.norm(root, axis=1), np.nan)
    margin = stdtrit(min(families - 1, 1e12), 0.975) * se
    boundary = note.str.startswith(BOUNDARY)
    if settings.famdep and not settings.corrected:
        affected = index.str.match("p0|p_child")
        note = note.mask((note == "") & affected, _BIASED)
    if problem.plan.approximate:
        note = note.mask(note == "", "approximate likelihood")
    return pd.DataFrame(
        {
            "estimate": estimate,
            "se": se,
            "lower": np.maximum(estimate - margin, [row.least for row in rows]),
            "upper": np.minimum(estimate + margin, [row.most for row in rows]),
            "boundary": boundary,
            "note": note,
        },
        index,
    )


def _count_families(family: Ints, problem: Problem) -> int:
    """The families with measurements. A few large ones among small ones count as few."""
    data = problem.data
    sizes = np.bincount(family[data.measured[~np.isnan(data.y).all(axis=1)]])
    count, effective = int((sizes > 0).sum()), sizes.sum() ** 2 / (sizes**2).sum()
    remedy = "robust=False (--no-robust) gives standard errors that trust the model instead"
    if round(effective) < 2:
        raise FitError(
            f"one family holds {'nearly ' * (count > 1)}all the measurements, so families cannot "
            f"be the independent units; {remedy}"
        )
    if effective < FEW_FAMILIES:
        worth = f", worth {effective:.0f} of equal size," if effective < count - 0.5 else ""
        warn(
            f"{count} families with measurements{worth} are too few for reliable standard errors, "
            f"which may be too small with fewer than {FEW_FAMILIES}; {remedy}",
            InferenceWarning,
        )
    return count


def _derivatives(
    surface: _Surface, point: Evaluation, blocks: list[ParameterBlock]
) -> tuple[Floats, Floats, Floats]:
    """The information, the scores [family, direction] and the Jacobian [row, direction]."""
    starts = np.cumsum([0, *(len(block.rows) for block in blocks)])
    values = [block.flatten(point.probs, point.param) for block in blocks]
    bases = [np.reshape(b.directions, (-1, len(v))) for b, v in zip(blocks, values, strict=True)]
    count = sum(map(len, bases))
    hessian, jacobian = np.zeros((count, count)), np.zeros((starts[-1], count))
    scores = np.zeros((surface.families, count))
    moves = [(b, direction) for b, block in enumerate(blocks) for direction in block.directions]
    for i, (b, direction) in enumerate(moves):
        for step in (_STEP, -_STEP):
            moved = values[b] + step * direction
            near, by_family = surface.at(*blocks[b].put(moved, point.probs, point.param))
            slopes = [basis @ c.gradient(near) for basis, c in zip(bases, blocks, strict=True)]
            hessian[i] += np.concatenate(slopes) / (2 * step)
            scores[:, i] += by_family / (2 * step)
            jacobian[starts[b] : starts[b + 1], i] += blocks[b].report(moved) / (2 * step)
    return -(hessian + hessian.T) / 2, scores, jacobian
