"""Where the tests find their data and R's recorded answers."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

from corrbin import CBData

FIXTURES = Path(__file__).parent / "fixtures"
SIMULATED_BINARY = ["cb_trend", "cb_null", "cb_umbrella", "cb_clean_control"]
PUBLIC_BINARY = ["shelltox", "egde", "boric_acid", "weil_rats", "fish_kidney", "orob1"]
BINARY = SIMULATED_BINARY + PUBLIC_BINARY


def shared(relative):
    """A path in the folder of public data. Skips the test where there is no such folder."""
    root = os.environ.get("CORRBIN_SHARED")
    if not root:
        pytest.skip("needs public data that corrbin does not bundle: set CORRBIN_SHARED")
    return Path(root) / relative


def _locate(filename, folder):
    local = FIXTURES / filename
    return local if local.exists() else shared(f"{folder}/{filename}")


def data_path(name):
    return _locate(f"{name}.csv", "data/litters")


def reference(name):
    """R's recorded answers on a simulated or public data set."""
    return json.loads(_locate(f"{name}.json", "reference/real").read_text())


def binary(name):
    """A simulated or public binary data set."""
    frame = pd.read_csv(data_path(name))
    return CBData(frame, "Trt", "ClusterSize", "NResp", "Freq" if "Freq" in frame else None)


def litters(*groups):
    """A CBData from one list of (size, responses) for each group."""
    rows = [(g, n, r) for g, clusters in enumerate(groups) for n, r in clusters]
    return CBData(pd.DataFrame(rows, columns=["g", "n", "r"]), "g", "n", "r")
