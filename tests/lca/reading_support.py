"""Read a pedigree while noting the warnings, and compare it with the truth."""

import io

import numpy as np
import pandas as pd

from corrbin import lca
from corrbin._checks import collected_warnings
from tests.support import FIXTURES

CASES = FIXTURES / "pedigrees"
STUDIES = CASES / "studies"
COLUMNS = ["fam", "id", "dad", "mom", "sex", "status"]


def read(source, **options):
    """The pedigree in a path, a frame or a file's text; and all the warnings as one text."""
    for key in ("phenotypes", "dat"):
        if isinstance(options.get(key), str):
            options[key] = io.StringIO(options[key])
    messages = []
    with collected_warnings(messages):
        ped = lca.read_pedigree(
            io.StringIO(source) if isinstance(source, str) else source, **options
        )
    return ped, "\n".join(messages)


def plainly(name):
    """A case file whose columns are in R's order, as pandas alone reads it."""
    frame = pd.read_csv(CASES / name, sep=" ")
    return frame.rename(columns=dict(zip(frame.columns, COLUMNS, strict=False)))


def text(frame, header=False, sep=" ", missing="NA"):
    return frame.to_csv(sep=sep, header=header, index=False, na_rep=missing)


def assert_same(found, expected):
    """The same numbers in the same columns, whether ids are text or not."""
    assert list(found.columns) == list(expected.columns)
    np.testing.assert_array_equal(found.to_numpy(float), expected.to_numpy(float))


def genotypes(ped, markers, rng, alleles=4):
    """Two columns of numbered alleles for each marker, passed on by Mendel's law."""
    held = {}
    for fam, person, dad, mom in ped.iloc[:, :4].itertuples(index=False):
        if dad == 0:
            held[fam, person] = rng.integers(1, alleles + 1, (markers, 2))
        else:
            gametes = [
                held[fam, p][range(markers), rng.integers(2, size=markers)] for p in (dad, mom)
            ]
            held[fam, person] = np.sort(np.column_stack(gametes))
    return pd.DataFrame([pairs.ravel() for pairs in held.values()], ped.index)
