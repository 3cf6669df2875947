"""Where the tests find their data and R's recorded answers."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

from corrbin import CBData, CMData

FIXTURES = Path(__file__).parent / "fixtures"
# Resolved now, because some tests change the working folder, and on Windows the drive with it.
SHARED = Path(root).resolve() if (root := os.environ.get("CORRBIN_SHARED")) else None
SIMULATED_BINARY = ["cb_trend", "cb_null", "cb_umbrella", "cb_clean_control"]
PUBLIC_BINARY = ["shelltox", "egde", "boric_acid", "weil_rats", "fish_kidney", "orob1"]
BINARY = SIMULATED_BINARY + PUBLIC_BINARY
reads_pickles = pytest.mark.skipif(
    int(pd.__version__.partition(".")[0]) < 3, reason="pickled with pandas 3 and numpy 2"
)


def shared(relative):
    """A path in the folder of public data. Skips the test where there is no such folder."""
    if SHARED is None:
        pytest.skip("needs public data that corrbin does not bundle: set CORRBIN_SHARED")
    return SHARED / relative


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


def multinomial(name):
    """A simulated or public multinomial data set."""
    frame = pd.read_csv(data_path(name))
    counts = list(frame.filter(like="NResp"))
    return CMData(frame, "Trt", counts, freq="Freq" if "Freq" in frame else None)


def random_study(groups, largest, clusters, seed=0, p=0.25):
    """Overdispersed clusters with no trend. Each group has one of the largest size."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, largest + 1, (groups, clusters))
    size[:, 0] = largest
    resp = rng.binomial(size, rng.beta(4 * p, 4 * (1 - p), size.shape))
    return litters(*[zip(n, r, strict=True) for n, r in zip(size, resp, strict=True)])


@st.composite
def studies(draw, groups=(2, 4), largest=6, clusters=(1, 6)):
    """Small binary studies, degenerate ones included."""
    cluster = st.integers(1, largest).flatmap(lambda n: st.tuples(st.just(n), st.integers(0, n)))
    group = st.lists(cluster, min_size=clusters[0], max_size=clusters[1])
    return litters(*draw(st.lists(group, min_size=groups[0], max_size=groups[1])))


def numbers(values):
    """R's recorded values as an array, with NaN for null."""
    return np.array(values, dtype=float)


def assert_closed_form(actual, expected):
    """Agreement to 1e-9, relative. The absolute part only admits rounding around 0."""
    np.testing.assert_allclose(actual, numbers(expected), rtol=1e-9, atol=1e-13)


# For tests whose data are degenerate on purpose. The warnings have tests of their own.
quiet = pytest.mark.filterwarnings("ignore::corrbin.InferenceWarning")
