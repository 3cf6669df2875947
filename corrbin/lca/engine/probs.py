"""The probabilities of class and status: their checks, terms and M-step.

Arrays hold the classes 1 to K first and class 0 last, and symptoms before none.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from corrbin import limits
from corrbin._checks import as_array, check_flag, check_integer, check_keys, check_probability
from corrbin._help import shared_help
from corrbin._typing import Floats, Ints
from corrbin.exceptions import ArgumentError
from corrbin.lca._help import HELP
from corrbin.lca.engine import _terms
from corrbin.lca.pedigree import NO_SYMPTOMS, SYMPTOMATIC, Pedigree

Probs: TypeAlias = dict[str, Any]
_KEYS = ("p", "p0", "p0connect", "p_trans", "p_found", "p_child", "p_aff")


def check_classes(K: object) -> int:
    """A number of classes."""
    count = check_integer("K", K, 1)
    limits.CLASSES.check(count)
    return count


def check_indicators(indic: Sequence[bool], famdep: bool) -> tuple[bool, ...]:
    """Which of p0, p0connect, p_found and p_child (or p0 and p_aff) to estimate."""
    shape = np.array(indic, object).shape
    if shape != (4,) and (famdep or shape != (2,)):
        raise ArgumentError("optim_probs_indic must be four booleans, or two without famdep")
    return tuple(check_flag("each of optim_probs_indic", value) for value in indic)


@shared_help(HELP)
def init_p_trans(K: int, trans_const: bool = True) -> Floats:
    """Starting probabilities of a child's class, given its parents' classes.

    With `trans_const` a child takes the class of either parent with equal probability, and EM
    keeps the other classes at 0. Otherwise all classes are equally likely.

    Parameters
    ----------
    {K}
    {trans_const}

    Returns
    -------
    numpy.ndarray
        The probabilities [child's class, father's, mother's]. The parents' class 0 comes last.

    Examples
    --------
    >>> from corrbin import lca
    >>> lca.init_p_trans(2)[:, 0, 1]
    array([0.5, 0.5])
    """
    K, trans_const = check_classes(K), check_flag("trans_const", trans_const)
    own = np.eye(K, K + 1)
    weight = own[:, :, None] + own[:, None, :] if trans_const else np.ones((K, K + 1, K + 1))
    weight[:, K, K] = 0
    return _ratio(weight, weight.sum(axis=0))


def start_probs(K: int, trans_const: bool, famdep: bool, held: Mapping[str, float]) -> Probs:
    """Equal classes, and 0.5 for everything else that is not `held` at another value."""
    probs: Probs = {"p": np.full(K, 1 / K), "p0": held.get("p0", 0.5)}
    if not famdep:
        return {**probs, "p_aff": held.get("p_aff", 0.5)}
    return {
        **probs,
        "p0connect": np.full(K, held.get("p0connect", 0.5)),
        "p_trans": init_p_trans(K, trans_const),
        "p_found": held.get("p_found", 0.5),
        "p_child": held.get("p_child", 0.5),
    }


def held_probs(probs: Probs, indic: Sequence[bool]) -> dict[str, float]:
    """The probabilities that are not estimated; for p0connect, its mean over the classes."""
    names = ("p0", "p_aff") if "p_aff" in probs else ("p0", "p0connect", "p_found", "p_child")
    return {name: float(np.mean(probs[name])) for i, name in enumerate(names) if not indic[i]}


def follows_parents(probs: Probs) -> bool:
    """Whether a child can only take the class of one of its parents."""
    return "p_aff" in probs or not probs["p_trans"][init_p_trans(len(probs["p"])) == 0].any()


def check_probs(probs: Mapping[str, Any], famdep: bool, pedigree: Pedigree | None = None) -> Probs:
    """A checked copy. As in R, a probability that the statuses settle may be left out."""
    if isinstance(probs, Mapping):
        probs = {
            str(key).replace(".", "_"): value for key, value in probs.items() if value is not None
        }
    given = dict(check_keys("probs", probs, ("p",), _KEYS))
    p = as_array("p", given["p"], 1)
    K = check_classes(len(p))
    if p.min() < 0 or abs(p.sum() - 1) > 1e-8:
        raise ArgumentError("p must be probabilities that sum to 1")
    if famdep and pedigree is not None:
        for name, rows in (("p_found", pedigree.founders), ("p_child", ~pedigree.founders)):
            for status in (SYMPTOMATIC, NO_SYMPTOMS):
                if (pedigree.status[rows] == status).all():
                    given.setdefault(name, float(status == SYMPTOMATIC))
        if (pedigree.status[~pedigree.founders] == SYMPTOMATIC).all():
            given.setdefault("p0connect", np.zeros(K))
    scalars = ("p0", "p_found", "p_child") if famdep else ("p0", "p_aff")
    check_keys("probs", given, (*scalars, "p0connect", "p_trans") if famdep else scalars, _KEYS)
    checked: Probs = {"p": p}
    for name in scalars:
        value = as_array(name, given[name], 1)
        checked[name] = check_probability(name, value[0] if len(value) == 1 else value, closed=True)
    if famdep:
        connect, trans = (
            as_array("p0connect", given["p0connect"], 1),
            as_array("p_trans", given["p_trans"], 3),
        )
        if len(connect) != K or connect.min() < 0 or connect.max() > 1:
            raise ArgumentError(f"p0connect must be {K} probabilities, one for each class")
        if trans.shape != (K, K + 1, K + 1):
            raise ArgumentError(
                f"p_trans must have the shape {(K, K + 1, K + 1)}, not {trans.shape}"
            )
        trans[:, K, K] = 0
        sums = trans.sum(axis=0)
        if trans.min() < 0 or ((sums != 0) & (np.abs(sums - 1) > 1e-8)).any():
            raise ArgumentError("p_trans[:, a, b] must be probabilities that sum to 1")
        checked.update(p0connect=connect, p_trans=trans)
    return {key: checked[key] for key in _KEYS if key in checked}


def founder_terms(probs: Probs) -> Floats:
    """A founder's P(symptoms or none, class)."""
    affected = probs["p_aff"] if "p_aff" in probs else probs["p_found"]
    return _terms.founder_terms(probs["p"], probs["p0"], affected)


def child_terms(probs: Probs, corrected: bool) -> Floats:
    """A child's P(symptoms or none, class | the father's class, the mother's)."""
    if "p_aff" in probs:
        return np.zeros((2, *[len(probs["p"]) + 1] * 3))
    return _terms.child_terms(probs["p_trans"], probs["p0connect"], probs["p_child"], corrected)


def maximise_probs(
    probs: Probs, indic: Sequence[bool], founders: Floats, children: Floats, corrected: bool
) -> Probs:
    """The M-step, from expected counts shaped as the terms."""
    K, new = len(probs["p"]), dict(probs)
    shares = _terms.tally(founders, children, corrected)[1]
    p0, p_found, p_child, not_p0, _, not_p_child = shares[:6].tolist()
    if p_found or not_p0:  # some founder is outside class 0
        new["p"] = shares[6 : 6 + K]
    if indic[0]:
        new["p0"] = p0
    if "p_aff" in probs:
        return {**new, "p_aff": p_found} if indic[1] else new
    if indic[2]:
        new["p_found"] = p_found
    if p_child or not_p_child:  # there are children
        new["p_trans"] = shares[6 + 3 * K :].reshape(K, K + 1, K + 1)
        if indic[1]:
            new["p0connect"] = shares[6 + K : 6 + 2 * K]
        if indic[3]:
            new["p_child"] = p_child
    return new


def take_probs(probs: Probs, order: Ints) -> Probs:
    """The probabilities of these classes, in this order."""
    new = {**probs, "p": probs["p"][order]}
    if "p_trans" in probs:
        states = np.append(order, len(probs["p"]))
        new["p0connect"] = probs["p0connect"][order]
        new["p_trans"] = np.ascontiguousarray(probs["p_trans"][np.ix_(order, states, states)])
    return new


def count_probs(K: int, trans_const: bool, indic: Sequence[bool], famdep: bool) -> int:
    """The free probabilities. Without familial dependence the data say nothing about p0."""
    if not famdep:
        return K - 1 + indic[1]
    transitions = K * (K - 1) // 2 if trans_const else (K - 1) * K * (K + 3) // 2
    return K - 1 + transitions + indic[0] + K * indic[1] + indic[2] + indic[3]


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, 1)
