"""A latent-class fit's probabilities and assumptions, in words."""

from itertools import combinations_with_replacement

import pandas as pd

from corrbin._display import Block
from corrbin.lca import LCAFit

_MEANINGS = {
    "p": "{founder} who has a class has class {k}",
    "p_aff": "a person is symptomatic",
    "p_found": "a founder, whose parents are not in the study, is symptomatic",
    "p_child": "a child is symptomatic, unless both parents are in class 0",
    "p0": "a founder without symptoms is in class 0",
    "p0connect": "a child without symptoms is in class 0, if its parents are in {k} and 0",
}


def probability_table(fit: LCAFit) -> pd.DataFrame:
    """Each estimated probability with its meaning. Unrelated people say nothing about p0."""
    founder, rows = "a founder" if fit.famdep else "a person", {}
    for name, meaning in _MEANINGS.items():
        if name not in fit.probs or (name == "p0" and not fit.famdep):
            continue
        by_class = "{k}" in meaning
        for k, value in enumerate(fit.probs[name] if by_class else [fit.probs[name]], 1):
            event = meaning.format(founder=founder, k=k)
            rows[event] = f"{name}[{k}]" if by_class else name, f"{value:.3f}"
    index = pd.Index(list(rows), name="The probability that")
    return pd.DataFrame(rows.values(), index, ["Name", "Estimate"])


def transition_blocks(fit: LCAFit) -> list[Block]:
    """p_trans for each pair of parents, with its meaning."""
    K, rows = fit.K, {}
    for a, b in list(combinations_with_replacement(range(K + 1), 2))[:-1]:
        shares = fit.probs["p_trans"][:, a, b]
        rows[f"{a + 1} and {(b + 1) % (K + 1)}"] = [
            f"{p:.3f}" if shares.any() else "" for p in shares
        ]
    index = pd.Index(list(rows), name="Parents' classes")
    return [
        pd.DataFrame(rows.values(), index, [f"Child in class {k + 1}" for k in range(K)]),
        "p_trans[c, a, b] is the probability that a child who has a class has class c, if its "
        "parents are in the classes a and b.",
    ]


def parameter_key(fit: LCAFit) -> str:
    """What the names in a table of standard errors, or in a saved fit, stand for."""
    sentences = ["In a parameter's name, the first index is the class."]
    if "mu" in fit.param:
        at = " where all covariates are 0, mean is that averaged over the people" * (
            "beta" in fit.param
        )
        sentences.append(
            f"mu is a mean{at}, and sigma is a variance or a covariance, not a standard deviation."
        )
    if "alpha" in fit.param:
        sentences.append("For an ordinal measurement, prob is the probability of one level.")
    return " ".join(sentences)


def assumptions(fit: LCAFit) -> str:
    """What must hold for the fit to mean what it says."""
    form = str(fit._settings.step).split("+")
    sentences = [
        "The fit is not corrected for how people were recruited. If families were chosen for "
        "their affected members, the probabilities of symptoms and the class sizes describe this "
        "sample and not the population."
    ]
    if fit.famdep:
        sentences += [
            "A child takes the class of one of its parents." * fit._settings.trans_const,
            "Relatives' measurements are alike only through their classes, so a shared "
            "environment or many small genetic effects can look like inherited classes.",
        ]
    sentences.append("The chance of symptoms is the same in every class but 0, at every age.")
    if "mu" in fit.param:
        independent = " and independent of each other" * ("indep" in form)
        sentences.append(
            f"Within a class the continuous measurements are normally distributed{independent}; "
            "if they are not, extra classes can appear."
        )
    if "alpha" in fit.param:
        sentences.append("Within a class each ordinal measurement is independent of all others.")
    sentences.append("Whether a value is missing does not depend on that value.")
    return " ".join(filter(None, sentences))
