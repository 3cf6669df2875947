"""The figures by which fits are compared.

With the log-likelihood ll, m free parameters and n people,

    AIC = 2 m - 2 ll,    BIC = m log n - 2 ll,    adjusted BIC = m log((n + 2) / 24) - 2 ll.

With w[i, k] the class probabilities of the s symptomatic people,

    entropy = 1 + sum w log w / (s log K).
"""

import math

import numpy as np

from corrbin._typing import Floats

STRONG_EVIDENCE = 6  # Kass and Raftery (1995) call a larger difference in BIC strong evidence


def information_criteria(ll: float, n_param: float, people: int) -> dict[str, float]:
    """The log-likelihood and number of parameters, with AIC, BIC and adjusted BIC."""
    penalties = {"aic": 2, "bic": math.log(people), "abic": math.log((people + 2) / 24)}
    values = {name: n_param * penalty - 2 * ll for name, penalty in penalties.items()}
    return {"ll": ll, "n_param": n_param, **values}


def relative_entropy(w: Floats) -> float:
    """1 if everyone's class is certain, as with one class, and 0 if all are equally likely."""
    if w.shape[1] == 1 or not len(w):
        return 1.0
    return float(1 + np.vdot(w, np.log(w.clip(1e-300, 1))) / (len(w) * math.log(w.shape[1])))


def smallest_share(sizes: Floats) -> float:
    """The smallest class's share of the symptomatic people."""
    return float(sizes.min() / max(sizes.sum(), 1e-300))
