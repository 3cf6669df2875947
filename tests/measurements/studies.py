"""The studies that the tests of measurements share."""

import json

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from corrbin import read_table
from corrbin.measurements.data import MeasuredData
from tests.support import FIXTURES, shared

SIMULATED = ["weights", "gains", "resorptions"]
SIDES = ["two.sided", "greater", "less"]
PUBLIC = {"dexameth": ("Dose", "FetalWeight", "Dam"), "eg": ("dose", "y1", "litter")}


def table(name):
    return pd.read_csv(FIXTURES / "measurements" / f"{name}.csv")


def study(name, covariate=None):
    if name in PUBLIC:
        return MeasuredData(read_table(shared(f"data/wild/{name}.rda")), *PUBLIC[name])
    return MeasuredData(table(name), "Dose", "Value", "Litter", covariate)


def recorded(name):
    return json.loads((FIXTURES / "measurements" / f"{name}.json").read_text())


def dams(*groups):
    """One value a cluster, from a list for each group."""
    group = np.repeat(np.arange(len(groups)), [len(values) for values in groups])
    return MeasuredData({"g": group, "y": np.concatenate(groups)}, "g", "y")


def fetuses(*groups):
    """Several values a cluster, from a list of lists for each group."""
    rows = [(g, c, y) for g, group in enumerate(groups) for c, ys in enumerate(group) for y in ys]
    return MeasuredData(pd.DataFrame(rows, columns=["g", "c", "y"]), "g", "y", "c")


_cluster = st.lists(st.integers(0, 4), min_size=1, max_size=3)
tiny_studies = st.lists(st.lists(_cluster, min_size=1, max_size=3), min_size=2, max_size=3)
