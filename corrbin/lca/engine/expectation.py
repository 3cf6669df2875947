"""The E-step: exact on the junction tree, and approximate for the relatives who are not on it."""

from typing import NamedTuple

import numpy as np

from corrbin._typing import Floats, Ints
from corrbin.exceptions import FitError
from corrbin.lca.engine import _peeling, _propagation
from corrbin.lca.engine.junction_tree import JunctionTree
from corrbin.lca.engine.probs import Probs, child_terms, founder_terms
from corrbin.lca.pedigree import SYMPTOMATIC, UNKNOWN, Pedigree

# The beliefs' error enters the log-likelihood squared, so this is far below EM's tolerance.
BELIEF_TOLERANCE = 1e-5
_MOST_SWEEPS = 300  # beliefs that have not settled by then oscillate


class Posterior(NamedTuple):
    """The log-likelihood, each person's posterior, and the counts of founders and of children."""

    ll: float
    weight: Floats
    founders: Floats
    children: Floats


class Expectation:
    """The E-step for one problem and one number of classes. It is not shared between threads.

    `settled` says whether the last call's approximation, if any, met its `tolerance`.
    """

    def __init__(
        self, plan: JunctionTree, K: int, corrected: bool, tolerance: float = BELIEF_TOLERANCE
    ) -> None:
        self.plan, self.corrected, self.settled, pedigree = plan, corrected, True, plan.pedigree
        self.engine = _peeling.Engine(
            plan.trees,
            plan.input_bounds,
            plan.source,
            plan.person,
            plan.trio,
            *plan.layout(K + 1),
            pedigree.status,
            pedigree.founders,
            K + 1,
        )
        self.loops = _Loops(plan, K, tolerance) if plan.approximate else None

    def __call__(
        self, probs: Probs, log_density: Floats, triplets: Floats | None = None
    ) -> Posterior:
        """Fills `triplets`, if given, with the posterior of each child and its parents."""
        found, impossible = self._run(probs, log_density, triplets, None)
        if impossible >= 0:
            pedigree = self.plan.pedigree
            raise FitError(
                "a family has a likelihood of 0: these parameters rule out the statuses or "
                f"measurements around {pedigree.name(_around(pedigree, impossible))}"
            )
        return found

    def by_family(self, probs: Probs, log_density: Floats) -> tuple[Posterior, Floats]:
        """With each family's log-likelihood. Where that is -inf, the posteriors mean nothing."""
        by_person = np.zeros(len(self.plan.pedigree))
        found = self._run(probs, log_density, None, by_person)[0]
        return found, np.bincount(self.plan.pedigree.family, by_person).astype(float)

    def _run(
        self, probs: Probs, log_density: Floats, triplets: Floats | None, by_person: Floats | None
    ) -> tuple[Posterior, int]:
        """Also gives a person at whom a likelihood of 0 shows, or -1."""
        plan, terms = self.plan, (founder_terms(probs), child_terms(probs, self.corrected))
        by_tree = None if by_person is None else np.empty(len(plan.trees) - 1)
        ll, weight, founders, children, impossible = self.engine.run(
            *terms, log_density, triplets, by_tree
        )
        if by_person is not None:
            by_person[plan.person[plan.trees[:-1]]] = by_tree
        if self.loops is not None:
            people = self.loops.people
            parts, weight[people], counts, self.settled = self.loops.run(
                *terms, log_density, triplets
            )
            ll, children = ll + float(parts.sum()), children + counts
            founders += weight[people[self.loops.pedigree.founders]].sum(axis=0)
            if by_person is not None:
                by_person[people] = parts
            if np.isinf(parts).any():
                impossible = int(people[parts.argmin()])
        return Posterior(ll, weight, founders, children), impossible


class _Loops:
    """The people whose likelihood is approximated, and the messages between them."""

    def __init__(self, plan: JunctionTree, K: int, tolerance: float) -> None:
        self.people, self.tolerance = np.flatnonzero(plan.looped), tolerance
        self.pedigree = plan.pedigree.select(plan.looped)
        self.rows = plan.looped[plan.pedigree.status == SYMPTOMATIC]
        self.kernel = _propagation.Propagation(
            *_matings(self.pedigree), self.pedigree.status, K + 1
        )

    def run(
        self, founder: Floats, child: Floats, log_density: Floats, triplets: Floats | None
    ) -> tuple[Floats, Floats, Floats, bool]:
        """Each person's part of the log-likelihood and posterior, and the children's counts."""
        status, founders = self.pedigree.status, self.pedigree.founders
        measured = status == SYMPTOMATIC
        prior, prior_share = _by_status(founder)
        factor, share = _by_status(child)
        density, top = _peeling.relative_densities(log_density[self.rows])
        own = np.where(founders[:, None], prior[status], 1.0)
        own[measured] *= np.column_stack([density, np.zeros(len(density))])
        listed = None if triplets is None else triplets[self.people]
        parts, belief, symptoms, counts, settled = self.kernel.run(
            own, factor, share, self.tolerance, _MOST_SWEEPS, listed
        )
        if triplets is not None:
            triplets[self.people] = listed
        parts[measured] += top
        parts[~np.isfinite(parts)] = -np.inf
        symptoms[founders] = belief[founders] * prior_share
        symptoms = np.where((status == UNKNOWN)[:, None], symptoms, belief * measured[:, None])
        symptoms = np.minimum(symptoms, belief)
        children = np.array([counts[2] + counts[0] * share, counts[1] + counts[0] * (1 - share)])
        weight = np.stack([symptoms, belief - symptoms], axis=1)
        return parts, weight, children.reshape(child.shape), settled


def _by_status(terms: Floats) -> tuple[Floats, Floats]:
    """The terms [status, cell], and the symptomatic share of those for unknown status."""
    symptoms, none = terms.reshape(2, -1)
    either = symptoms + none
    return np.array([either, none, symptoms]), symptoms / np.where(either > 0, either, 1)


def _matings(pedigree: Pedigree) -> tuple[Ints, Ints]:
    """Where each mating's members start, and those members. The oldest matings come first."""
    matings: dict[tuple[int, ...], list[int]] = {}
    parents = pedigree.parents.tolist()
    for child in np.argsort(pedigree.generations(), kind="stable").tolist():
        if parents[child][0] >= 0:
            matings.setdefault(tuple(parents[child]), list(parents[child])).append(child)
    bounds = np.cumsum([0, *map(len, matings.values())], dtype=np.int64)
    return bounds, np.array([i for members in matings.values() for i in members], np.int64)


def _around(pedigree: Pedigree, person: int) -> list[int]:
    """A person, their parents, their spouses and their children."""
    children = np.flatnonzero((pedigree.parents == person).any(axis=1))
    near = [person, *pedigree.parents[[person, *children]].ravel().tolist(), *children.tolist()]
    return [other for other in dict.fromkeys(near) if other >= 0]
