"""Random pedigrees and parameters, and the model's definition taken literally."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import multivariate_normal

from corrbin import lca

PROBS = {
    "p": [0.6, 0.4],
    "p0": 0.2,
    "p0connect": [0.3, 0.1],
    "p_trans": lca.init_p_trans(2),
    "p_found": 0.5,
    "p_child": 0.8,
}
NORMAL = {"mu": [[0, 0], [3, 2]], "sigma": [[[1, 0.5], [0.5, 1]], [[1, -0.3], [-0.3, 2]]]}
ORDINAL = {
    "alpha": [
        np.array([[1.0, 1], [-2, 1]]),
        np.array([[-1.5, 0.5, 1], [0.5, 0.5, 1]]),
        np.array([[1.5], [-1.5]]),
    ]
}
MIXED = {**NORMAL, "alpha": ORDINAL["alpha"][:1]}


def result(run, *words):
    """The command's JSON, which must be strict."""
    status, out, err = run(*words, "--json")
    assert status == 0, err
    return json.loads(out, parse_constant=pytest.fail)


def simulate(param, families=30, seed=0, gaps=0.0, probs=PROBS):
    ped, _ = lca.ran_pedigree(families, probs, param, unknown=0.15, rng=seed)
    y = ped.iloc[:, 6:]
    return ped.assign(**y.mask(np.random.default_rng(seed).random(y.shape) < gaps))


def pedigree(rows):
    """From (id, dad, mom, status, measurements...) in one family."""
    frame = pd.DataFrame([(1, *row[:3], 1, *row[3:]) for row in rows])
    return frame.set_axis(
        [
            "fam",
            "id",
            "dad",
            "mom",
            "sex",
            "status",
            *(f"y{j}" for j in range(1, frame.shape[1] - 5)),
        ],
        axis=1,
    )


def tangled(rng, people):
    """Anyone may have a child with anyone: loops, several spouses, loners and any status."""
    rows = []
    for i in range(1, people + 1):
        parents = (
            rng.choice(i - 1, 2, replace=False) + 1 if i > 2 and rng.random() < 0.65 else (0, 0)
        )
        y = np.where(rng.random(2) < 0.25, np.nan, rng.normal(1, 2, 2))
        rows.append((i, *parents, rng.integers(3), *y))
    return pedigree(rows).sample(frac=1, random_state=0).reset_index(drop=True)


def random_probs(rng, K):
    scalars = dict(zip(("p0", "p_found", "p_child"), rng.uniform(0.1, 0.9, 3), strict=True))
    trans = rng.dirichlet(np.ones(K), (K + 1, K + 1)).transpose(2, 0, 1)
    return {"p": rng.dirichlet(np.ones(K)), "p0connect": rng.random(K), "p_trans": trans, **scalars}


def density(y, param, k):
    """Two normal measurements, and then any ordinal ones."""
    seen = ~np.isnan(y[:2])
    mu, sigma = np.array(param["mu"][k])[seen], np.array(param["sigma"][k])[seen][:, seen]
    value = multivariate_normal(mu, sigma).pdf(y[:2][seen]) if seen.any() else 1
    for level, alpha in zip(y[2:], param.get("alpha", ()), strict=True):
        if not np.isnan(level):
            value *= np.diff([0, *expit(alpha[k].cumsum()), 1])[int(level) - 1]
    return value


def factor(probs, c, parents, corrected=False):
    """P(symptoms, class) and P(no symptoms, class); the last class is class 0."""
    zero = len(probs["p"])
    if parents is None:
        found, p0 = probs["p_found"], probs["p0"]
        return (
            (0, (1 - found) * p0)
            if c == zero
            else (found * probs["p"][c], (1 - found) * (1 - p0) * probs["p"][c])
        )
    child = probs["p_child"]
    if parents == (zero, zero):
        return 0, (1 if corrected else 1 - child) * (c == zero)
    lost = probs["p0connect"][min(parents)] if zero in parents else 0
    if c == zero:
        return 0, (1 - child) * lost
    return child * probs["p_trans"][(c, *parents)], (1 - child) * (1 - lost) * probs["p_trans"][
        (c, *parents)
    ]


def enumerate_classes(ped, probs, param, corrected=False):
    """The likelihood and the posteriors, by summing over everyone's class."""
    K, place = len(probs["p"]), {name: i for i, name in enumerate(ped.id)}
    parents = [(place[d], place[m]) if d else None for d, m in zip(ped.dad, ped.mom, strict=True)]
    evidence = np.array([[status != 1, status != 2] for status in ped.status], float)[
        :, :, None
    ].repeat(K + 1, 2)
    for i in np.flatnonzero(ped.status == 2):
        y = ped.iloc[i, 6:].to_numpy(float)
        evidence[i, 0, :K] = [density(y, param, k) for k in range(K)]
    w, ww, total = np.zeros(evidence.shape), np.zeros((*evidence.shape, K + 1, K + 1)), 0
    for classes in product(range(K + 1), repeat=len(ped)):
        given = [pair and (classes[pair[0]], classes[pair[1]]) for pair in parents]
        terms = np.array(
            [factor(probs, c, pair, corrected) for c, pair in zip(classes, given, strict=True)]
        )
        terms = terms * evidence[range(len(ped)), :, classes]
        if joint := terms.sum(axis=1).prod():
            total += joint
            for i, c in enumerate(classes):
                w[i, :, c] += joint * terms[i] / terms[i].sum()
                if given[i]:
                    ww[(i, slice(None), c, *given[i])] += joint * terms[i] / terms[i].sum()
    return np.log(total), w / total, ww / total
