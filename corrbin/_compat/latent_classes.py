"""Open the latent-class fits that earlier releases pickled or saved."""

from typing import Any

import numpy as np
import pandas as pd

from corrbin.lca.engine.probs import follows_parents
from corrbin.lca.fitting.criteria import information_criteria, relative_entropy, smallest_share
from corrbin.lca.fitting.em import EMSettings
from corrbin.lca.measurement.coding import Measure
from corrbin.lca.pedigree import SYMPTOMATIC

_SAME_MAXIMUM = 0.05


def fit_state(state: dict[str, Any]) -> dict[str, Any]:
    """The fields of an `LCAFit` or an `LCASelection`."""
    if "_settings" not in state:
        state = _from_first_release(state)
    if "symptomatic" in state:
        return state
    weight = state["weight"]  # a loaded fit's has no rows
    known = weight[~weight[:, 1].any(axis=1), 0, :-1].sum(axis=0) if len(weight) else None
    if state["_sample"] is not None:
        known = weight[state["_sample"].pedigree.status == SYMPTOMATIC, 0, :-1].sum(axis=0)
    return {**state, "symptomatic": known, "n_approximated": 0}


def saved_content(content: dict[str, Any]) -> dict[str, Any]:
    """A saved fit in today's format. Version 1 had no text covariates and no approximation."""
    if content["version"] > 1:
        return content
    return {
        **content,
        "model": {**content["model"], "approximate": False, "largest_K": 0},
        "measurements": [{**measure, "factors": []} for measure in content["measurements"]],
        "symptomatic": None,
        "n_approximated": 0,
    }


def _from_first_release(old: dict[str, Any]) -> dict[str, Any]:
    """Release 9bbbda6 kept only the fields from `probs` to `flaws`, and a shorter table."""
    probs, weight, ordinal = old["probs"], old["weight"], "alpha" in old["param"]
    certain = ~weight[:, 1].any(axis=1)
    state = {
        **old,
        "entropy": relative_entropy(weight[certain, 0, :-1]),
        "sizes": weight[:, 0, :-1].sum(axis=0),
        "n_people": len(old["classes"]),
        "n_families": old["classes"]["fam"].nunique(),
        "_n_param": None,
        "_measures": tuple(Measure(name=name, ordinal=ordinal) for name in old["means"].columns),
        "_sex_covariates": (),
        "_settings": EMSettings(
            step=None, famdep="p_aff" not in probs, trans_const=follows_parents(probs)
        ),
        "_sample": None,
    }
    if "table" not in old:
        return state
    K, short = len(probs["p"]), old["table"]
    rows = [
        information_criteria(ll, count, state["n_people"])
        for ll, count in zip(short["ll"], short["n_param"], strict=True)
    ]
    table = pd.DataFrame(rows, short.index).assign(
        entropy=pd.Series({K: state["entropy"]}),
        smallest=pd.Series({K: smallest_share(state["sizes"])}),
        starts=np.nan,
        reached=np.nan,
    )
    sound = short["ll"].where(short["flaws"] == "", -np.inf)
    table = table.assign(**short, below=short["ll"] < sound.cummax() - _SAME_MAXIMUM)
    return {**state, "_n_param": int(short["n_param"][K]), "table": table}
