"""Damaged files must give a result or one of corrbin's own errors."""

import gzip
import io
import os
import random
import re

import pytest
import rdata

import corrbin as cb
from corrbin import lca
from tests.files.support import Page, Percent, ods, unzipped, xlsx, zipped
from tests.files.test_reading import FORMS, FRAME
from tests.support import FIXTURES

ROUNDS = int(os.environ.get("CORRBIN_FUZZ_ROUNDS", "1500"))
PIECES = [
    *(text.encode() for text in ",;\t \"'\n\r#.-0123456789eé\u2212\ufeff\0"),
    *(
        b"NA",
        b"1e999",
        b"99999999999999999999",
        b"dose",
        b"n",
        b"litter",
        b"affected",
        b"Total",
        b"\xff",
        b"yes",
    ),
]


def damaged(content, rng):
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 1, 1, 3, 10, len(content)])
        content = (
            content[:start] + rng.choice([b"", *PIECES, content[start - 9 : start]]) + content[end:]
        )
    return content


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::corrbin.DataWarning")
def test_only_corrbins_errors_come_out(tmp_path):
    rdata.write_rda(tmp_path / "a.rda", {"a": FRAME})
    seeds = [
        (cb.read_cbdata, form if isinstance(form, bytes) else form.encode())
        for form in FORMS.values()
    ]
    seeds += [(cb.read_cbdata, gzip.decompress((tmp_path / "a.rda").read_bytes()))] * 3
    seeds += [(cb.read_cbdata, b"dose,litter,affected\n0,a,yes\n0,a,no\n5,a,yes\n5,b,no\n")] * 5
    seeds += [
        (cb.read_cmdata, (FIXTURES / "cm_three.csv").read_bytes()[:120].rpartition(b"\n")[0])
    ] * 10
    seeds += [
        (
            lca.read_pedigree,
            b"fam,id,dad,mom,sex,status,y\n1,1,0,0,1,0,NA\n1,2,0,0,2,2,3.5\n1,3,1,2,2,2,1\n",
        )
    ] * 10
    rng, outcomes = random.Random(0), set()
    for _ in range(ROUNDS):
        reader, content = rng.choice(seeds)
        reader = (
            reader
            if rng.random() < 0.8
            else rng.choice([cb.read_table, cb.read_cmdata, lca.read_pedigree])
        )
        content = damaged(content, rng)
        try:
            outcomes.add(type(reader(io.BytesIO(content))).__name__)
        except cb.CorrbinError:
            outcomes.add("error")
        except Exception as error:
            pytest.fail(f"{reader.__name__} raised {error!r} on {content[:400]!r}")
    assert outcomes == {"CBData", "CMData", "DataFrame", "error"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::corrbin.DataWarning")
@pytest.mark.parametrize(
    ("write", "part"), [(xlsx, "xl/worksheets/sheet1.xml"), (ods, "content.xml")]
)
def test_only_corrbins_errors_come_out_of_a_workbook(write, part):
    rows = [["dose", "n", "r"], *([Percent(i // 3), 10, i] for i in range(6))]
    parts = unzipped(write([Page("a", rows, hidden_rows=[3], merged=[(2, 4, 0)])]))
    values = list(re.finditer(rb'(?<==")[^":]+|(?<=>)[^<]+', parts[part]))
    rng, outcomes = random.Random(0), set()
    for _ in range(ROUNDS // 40):
        start, end = rng.choice(values).span()
        other = rng.choice([b"", b"-1", b"x", b"1e999", b"nan", b"ZZZ9999999", b"9" * 400])
        content = zipped({**parts, part: parts[part][:start] + other + parts[part][end:]})
        try:
            outcomes.add(type(cb.read_table(io.BytesIO(content))).__name__)
        except cb.CorrbinError:
            outcomes.add("error")
    assert outcomes == {"DataFrame", "error"}
