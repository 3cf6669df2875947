import json
import lzma
from functools import cache
from pathlib import Path

import pandas as pd

from corrbin._checks import collected_warnings
from corrbin.regression.design import build_design

FOLDER = Path(__file__).parents[1] / "fixtures" / "expressions"
FRAME = pd.read_csv(FOLDER / "frame.csv", dtype={"txt": str})
LITTERS = pd.read_csv(FOLDER / "litters.csv", parse_dates=["Date", "Stamp"])
LITTERS = LITTERS.assign(Day=LITTERS.Date - LITTERS.Date.min(), Text=LITTERS.Date.astype(str))
CASES = json.loads((FOLDER / "frame.json").read_bytes())


@cache
def recorded():
    """What record.R drew, with R's answers."""
    return json.loads(lzma.decompress((FOLDER / "random.json.xz").read_bytes()))


def design(right, frame=FRAME, subset=None):
    return build_design("cbind(r, n - r) ~ " + right, frame, subset, None, None)


def quietly(function, *arguments):
    """Call without corrbin's own warnings. Any other warning still fails the test."""
    with collected_warnings([]):
        return function(*arguments)
