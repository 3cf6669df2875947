"""Random pedigrees in random dress are read as they are, or refused."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import corrbin as cb
from corrbin import lca
from tests.lca.reading_support import COLUMNS, genotypes, read, text
from tests.lca.support import NORMAL, ORDINAL, PROBS

ROUNDS = 25
HEADERS = [
    "fam id dad mom sex status",
    "FID IID PAT MAT SEX PHENO",
    "FID IID PID MID SEX PHENOTYPE",
    "FAMID ID FA MO SEX AFFECT",
    "pid id fid mid sex aff",
    "family person father mother gender affected",
]
STATUSES = [(0, 1, 2), (-9, 1, 2), ("NA", 0, 1), ("x", "U", "A"), ("unknown", "no", "yes")]
SEXES = [(1, 2), ("M", "F"), ("male", "female")]
IDS = ["{}", "{:04}", "p{}", "{}.0"]


def pick(rng, options):
    return options[rng.integers(len(options))]


def dressed(truth, rng):
    """What to give `read`, and the ids as they are to come back."""
    table, options = truth.astype(object), {}
    form, nobody = pick(rng, IDS), pick(rng, ["0", "000", "NA", ".", "-9"])
    ids = truth.id.map(form.removesuffix(".0").format)
    nobody = "0.0" if form.endswith(".0") else nobody
    for column in COLUMNS[1:4]:
        table[column] = truth[column].map(form.format).where(truth[column] > 0, nobody)
    table["sex"] = truth.sex.map(dict(enumerate(pick(rng, SEXES), 1)))
    layout = pick(rng, ["named", "frame", "plain", "plink", "merlin"])
    statuses = pick(rng, STATUSES[::3] if layout == "merlin" else STATUSES)
    table["status"] = truth.status.map(dict(enumerate(statuses)))
    traits, missing = list(truth)[6:], pick(rng, ["NA", "-9", "x", "-99.999", "."])
    table[traits] = table[traits].where(truth[traits].notna(), missing)
    markers = genotypes(truth, rng.integers(4), rng, alleles=pick(rng, [2, 6]))
    if layout in ("named", "frame"):
        table = table.set_axis([*pick(rng, HEADERS).split(), *traits], axis=1).assign(twin=0)
        table = table.iloc[:, rng.permutation(table.shape[1])]
        source = table if layout == "frame" else text(table, True, pick(rng, " \t,;"))
        return source, options, ids
    if layout == "plink":
        own = table[["fam", "id", *traits]].sample(frac=1, random_state=rng)
        options["phenotypes"] = text(own, pick(rng, [False, ["FID", "IID", *traits]]))
        table = table[COLUMNS]
    if layout == "merlin":
        lines = ["A ill", *(f"T {name}" for name in traits), *["M m"] * (markers.shape[1] // 2)]
        options["dat"] = "\n".join(lines)
    return text(pd.concat([table, markers], axis=1), sep=pick(rng, " \t")), options, ids


@pytest.mark.slow
def test_the_true_pedigree_or_a_refusal():
    outcomes = Counter()
    for seed in range(ROUNDS):
        rng = np.random.default_rng(seed)
        param = pick(rng, [NORMAL, ORDINAL])
        truth, _ = lca.ran_pedigree(int(rng.integers(3, 9)), PROBS, param, unknown=0.2, rng=rng)
        truth = truth.round(2)
        source, options, ids = dressed(truth, rng)
        try:
            ped, _ = read(source, **options)
        except cb.DataError as error:
            assert "--measurements" in str(error), seed
            outcomes["refused"] += 1
            continue
        names = dict(zip(truth.id, ids, strict=True))
        expected = truth.assign(**{c: truth[c].map(names).fillna("0") for c in COLUMNS[1:4]})
        assert sorted(ped) == sorted(truth), seed
        for column in COLUMNS[:4]:
            found = ped[column].astype(str).str.removesuffix(".0")
            assert found.tolist() == expected[column].astype(str).tolist(), seed
        rest = list(truth)[4:]
        np.testing.assert_array_equal(ped[rest].to_numpy(float), truth[rest], err_msg=str(seed))
        outcomes["read"] += 1
    assert outcomes["read"] > 0.9 * ROUNDS
