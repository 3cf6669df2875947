"""Read the .dat file that describes a pedigree file's columns, in Merlin's form or LINKAGE's."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from corrbin import limits
from corrbin.exceptions import DataError

Kind = Literal["status", "trait", "covariate", "unused"]
_MERLIN: dict[str, Kind] = {"A": "status", "T": "trait", "C": "covariate"}
_QUANTITATIVE, _AFFECTION, _BINARY_FACTORS, _NUMBERED_ALLELES, _COVARIATE = range(5)


@dataclass(frozen=True)
class Field:
    """One thing in each line of the pedigree file, which takes `width` columns."""

    kind: Kind
    name: str = ""
    width: int = 1


@dataclass(frozen=True)
class Description:
    """The fields after the sex. In LINKAGE's own files, a quantity of 0 is missing."""

    fields: list[Field]
    linkage: bool


def describe(text: str) -> Description:
    """A .dat file's description. LINKAGE's starts with a number, and Merlin's with a letter."""
    limits.ROWS.check(text.count("\n"))
    lines = [(i, line.strip()) for i, line in enumerate(text.splitlines(), 1) if line.strip()]
    if not lines:
        raise DataError("the .dat file is empty")
    if not lines[0][1][0].isdigit():
        return Description(fields=list(_merlin_fields(lines)), linkage=False)
    try:
        return Description(fields=_linkage_fields(iter(lines)), linkage=True)
    except (StopIteration, IndexError, ValueError) as error:
        if isinstance(error, DataError):
            raise
        raise DataError("the .dat file does not describe its loci as LINKAGE's does") from error


def _merlin_fields(lines: list[tuple[int, str]]) -> Iterator[Field]:
    for number, line in lines:
        code, name = (*line.split(), "")[:2]
        letter = code[0].upper()
        if letter == "E":
            return
        if letter in _MERLIN and name:
            yield Field(_MERLIN[letter], name)
        elif skipped := re.fullmatch(r"S(\d{0,9})", code, re.I):
            yield Field("unused", width=int(skipped[1] or 1))
        elif letter in "MZ$":
            yield Field("unused", width=2 if letter == "M" else 1)
        else:
            raise DataError(
                f"line {number} of the .dat file is {line[:40]!r}, but must be a type (A, T, C, M, "
                "Z, S or E) and a name"
            )


def _linkage_fields(lines: Iterator[tuple[int, str]]) -> list[Field]:
    """Three lines about the analysis come first, and then each locus with its parameters."""

    def take(count: int = 1) -> list[str]:
        """Pass over some lines, and give the words of the last."""
        line = ""
        for _ in range(count):
            line = next(lines)[1]
        return re.sub("#", " # ", line.partition("<<")[0]).split()

    first = take()
    loci, sex_linked = int(first[0]), int(first[2]) == 1
    frequencies = 1 - int(take()[3])  # haplotype frequencies stand in for each locus's own
    take()
    fields = []
    for locus in range(1, loci + 1):
        words = take()
        kind, alleles = int(words[0]), int(words[1])
        name = words[3] if words[2:3] == ["#"] and words[3:] else f"locus{locus}"
        if kind == _COVARIATE or (kind, alleles) == (_QUANTITATIVE, 0):  # Merlin's short forms
            fields.append(Field("covariate" if kind == _COVARIATE else "trait", name))
            continue
        take(frequencies)
        if kind == _NUMBERED_ALLELES:
            fields.append(Field("unused", width=2))
            continue
        count = int(take()[0])
        if kind == _AFFECTION:
            take(count * (1 + sex_linked))
            fields += [Field("status", name), Field("unused", width=int(count > 1))]
        elif kind == _BINARY_FACTORS:
            take(alleles)
            fields.append(Field("unused", width=count))
        elif kind == _QUANTITATIVE and not sex_linked:
            take(count + 2)  # each trait's means, the covariances and the heterozygotes' factor
            names = [name] if count == 1 else [f"{name}.{i + 1}" for i in range(count)]
            fields += [Field("trait", trait) for trait in names]
        else:
            raise DataError(
                f"locus {locus} of the .dat file is of a type that is not read: leave the file "
                "out, and name the measurements with measurements= (--measurements)"
            )
    return fields
