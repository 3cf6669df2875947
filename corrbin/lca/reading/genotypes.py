"""Tell genotypes, twin codes and other records about a person from measurements."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from corrbin._typing import Floats, Ints
from corrbin.files.cell_text import plain_name

_RECORD = re.compile(
    r"(?:mz|dz)?twins?(?:id|status|code|pair)?|mz|zyg(?:osity)?|hhid|household(?:id)?|sid|proband|"
    r"prbnd|avail(?:able)?|liab(?:ility)?(?:class)?|pedno|gen|generation|yob|dob|birthyear|"
    r"(?:sample|lab|dna|study|patient)id"
)
_IDENTIFIER = re.compile(r".+[_. ]id", re.I)
_MARKER = re.compile(r"rs\d+(?:[_.].*)?|.*allele.*|.+:\d+.*|d\d+s\d+(?:[_.].*)?", re.I)
_ALLELE = re.compile(r"(.+)[_.]a([12])", re.I)
_GENOTYPE = re.compile(r"[ACGTID]{1,2}|[ACGTID0] [ACGTID0]|[\w.]{1,3}[/|][\w.]{1,3}")
_UNTYPED = {"0", "00", "N", "-", ".", "x", "X", "-9"}
_FEW_MISSING = 0.1  # measurements are mostly taken of the symptomatic only, so more are missing
MANY_ALLELES = 40  # columns; no questionnaire has so many items in matching pairs
_CHILDREN_PER_ERROR = 20  # genotyping and paternity errors affect fewer than one child in so many
_ERRORS_BY_CHANCE = 5  # times as many among shuffled children show that the alleles are inherited
_UNTYPED_PAIRS = 3  # so many pairs 0 0, and never a lone 0, are no accident
_SHARED_ALLELES = 0.5  # the share of each column's values that the other one of a pair has too


@dataclass(frozen=True)
class Alleles:
    """Columns of numbers that are `certain` to be alleles, and those that `may` be.

    The latter are `likely` if they differ from the other columns: in being whole numbers, or in
    obeying Mendel's law and being known for everyone.
    """

    certain: list[Hashable]
    may: list[Hashable]
    likely: bool


def is_record(name: Hashable) -> bool:
    """Whether a header names a twin code, a proband, a liability class, another id or the like."""
    return bool(_RECORD.fullmatch(plain_name(name)) or _IDENTIFIER.fullmatch(str(name)))


def named_markers(names: list[Hashable]) -> list[Hashable]:
    """The headers that name a marker, as rs123_A does, or its two alleles, as m.a1 and m.a2 do."""
    everything = {str(name).lower() for name in names}
    return [
        name
        for name in names
        if _MARKER.fullmatch(str(name))
        or (
            (parts := _ALLELE.fullmatch(text := str(name).lower()))
            and f"{text[:-1]}{3 - int(parts[2])}" in everything
            and f"{text[:-1]}3" not in everything
        )
    ]


def written_as_genotypes(column: pd.Series) -> bool:
    """Whether the cells are bases, or pairs such as 1/2."""
    if getattr(column.dtype, "ordered", False):
        return False
    cells = set(map(str, column.dropna().tolist())) - _UNTYPED
    return bool(cells) and all(map(_GENOTYPE.fullmatch, cells))


def find_alleles(columns: Mapping[Hashable, Floats], parents: Ints) -> Alleles:
    """Look for pairs of numbered alleles, from the last column back.

    Pairs of ordinal items look alike. But a child has one allele from each parent, an untyped
    person has 0 for both, and nobody has 40 items in matching pairs without a header.
    """
    names, children = list(columns), np.flatnonzero(parents[:, 0] >= 0)
    certain: list[Hashable] = []
    consistent: list[Hashable] = []
    gapped: list[Hashable] = []
    may: list[Hashable] = []
    errors = errors_by_chance = untyped = 0
    j = len(names) - 1
    while j > 0:
        both = names[j - 1 : j + 1]
        pair = np.column_stack([columns[name] for name in both])
        if not _may_be_alleles(pair):
            j -= 1
            continue
        j -= 2
        padded = np.vstack([np.nan_to_num(pair), np.zeros((len(parents) - len(pair), 2))])
        trios = padded[np.column_stack([children, parents[children]])]
        trios = trios[(trios > 0).all(axis=(1, 2))]
        wrong = _mendel_errors(trios[:, 0], trios)
        shuffled = _mendel_errors(np.roll(trios[:, 0], len(trios) // 2, 0), trios)
        missing = np.isnan(pair).mean()
        if wrong > len(trios) // _CHILDREN_PER_ERROR:
            may += both * bool(missing < _FEW_MISSING)
        elif not missing:  # these are judged together, as one marker may tell little
            consistent += both
            errors, errors_by_chance = errors + wrong, errors_by_chance + shuffled
            untyped += int((pair[:, 0] == 0).sum())
        elif _inherited(wrong, shuffled):
            certain += both
        else:
            (may if missing < _FEW_MISSING else gapped).extend(both)
    proven = (
        _inherited(errors, errors_by_chance)
        or untyped >= _UNTYPED_PAIRS
        or len(consistent) >= MANY_ALLELES
    )
    (certain if proven else may).extend(consistent)
    may += gapped * bool(certain)
    amounts = any((values % 1 > 0).any() for values in columns.values())
    gaps = any(np.isnan(values).mean() >= _FEW_MISSING for values in columns.values())
    return Alleles(
        certain=sorted(certain, key=names.index),
        may=sorted(may, key=names.index),
        likely=bool(may) and (amounts or (gaps and bool(consistent) and not proven)),
    )


def _inherited(errors: int, by_chance: int) -> bool:
    """Whether children fit their own parents far better than other children's."""
    return by_chance >= _ERRORS_BY_CHANCE * (errors + 1)


def _may_be_alleles(pair: Floats) -> bool:
    """Whole numbers that are missing together, and whose two columns take the same values."""
    typed = pair > 0
    if (pair < 0).any() or (typed[:, 0] != typed[:, 1]).any() or not typed.any():
        return False
    first, second = alleles = pair[typed[:, 0]].T
    shared = (np.isin(first, second).mean() + np.isin(second, first).mean()) / 2
    return bool((alleles == np.rint(alleles)).all() and shared >= _SHARED_ALLELES)


def _mendel_errors(child: Floats, trios: Floats) -> int:
    """How many children cannot have had one allele from the father and one from the mother."""
    dad, mom = ((child[:, :, None] == trios[:, j, None, :]).any(axis=2) for j in (1, 2))
    return int((~(dad & mom[:, ::-1]).any(axis=1)).sum())
