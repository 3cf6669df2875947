"""Undo what LINKAGE's makeped does to a pedigree file.

It puts three pointers (the first child, and the next child of each parent) before the sex and a
proband code after it, numbers families and people anew with the old ids at the end of the line,
and breaks each loop by doubling a person.
"""

from dataclasses import replace

import pandas as pd

from corrbin._checks import warn
from corrbin.exceptions import DataError, DataWarning
from corrbin.files.table import Table

FAM, ID, DAD, MOM, FIRST_CHILD, _, _, SEX, PROBAND = range(1, 10)
ADDED_COLUMNS = (5, 6, 7, PROBAND)


def is_post_makeped(table: Table) -> bool:
    """Whether the fifth column names a child of everyone who has one, and of nobody else."""
    if table.has_header or table.frame.shape[1] < PROBAND:
        return False
    fam, person, dad, mom, first = (table.text(j).astype(str) for j in range(FAM, FIRST_CHILD + 1))
    links = {*zip(fam, dad, person, strict=True), *zip(fam, mom, person, strict=True)}
    parents = {link[:2] for link in links if link[1] != "0"}
    pointers = {link for link in zip(fam, person, first, strict=True) if link[2] != "0"}
    sexes = table.text(SEX).astype(str).isin(["0", "1", "2"]).all()
    return bool(sexes and parents) and pointers <= links and {p[:2] for p in pointers} == parents


def undo_makeped(table: Table) -> Table:
    """The table with its loops closed, its old ids, and none of makeped's own columns.

    The other columns keep their numbers.
    """
    frame = table.frame.copy()
    for j in (FAM, ID, DAD, MOM, PROBAND):
        frame[j] = table.text(j).astype(str)
    frame = _close_loops(frame)
    tail = list(frame.columns[-4:])
    if frame[tail[0]].eq("Ped:").all() and frame[tail[2]].eq("Per:").all():
        old = dict(zip(zip(frame[FAM], frame[ID], strict=True), frame[tail[3]], strict=True))
        for j in (ID, DAD, MOM):
            frame[j] = [old.get(key, key[1]) for key in zip(frame[FAM], frame[j], strict=True)]
        frame[FAM] = frame[tail[1]]
        frame = frame.drop(columns=tail)
    frame = frame.drop(columns=list(ADDED_COLUMNS))
    return replace(table, frame=frame).noting("the file is LINKAGE's, after makeped")


def _close_loops(frame: pd.DataFrame) -> pd.DataFrame:
    """Both copies of a person have one code of 2 or more, but a proband keeps the code 1."""
    copies = []
    doubled = frame[~frame[PROBAND].isin(["0", "1"])]
    for (fam, code), pair in doubled.groupby([FAM, PROBAND], sort=False):
        family = frame[FAM] == fam
        if len(pair) == 1:
            pair = frame[family & frame[PROBAND].isin(["1", code])]
        pair = pair.sort_values(DAD, key=lambda dad: dad == "0", kind="stable")
        if len(pair) != 2 or pair[DAD].iloc[1] != "0" or pair[SEX].nunique() > 1:
            raise DataError(
                f"in family {fam!r}, the loop code {code} in column 9 does not mark one person "
                "and their copy: give the file as it was before makeped"
            )
        person, copy = pair[ID]
        for j in (DAD, MOM):
            frame.loc[family & (frame[j] == copy), j] = person
        copies.append(pair.index[1])
    if copies:
        warn(
            f"{len(copies):,} person(s) whom makeped doubled to break a loop are joined again",
            DataWarning,
        )
    return frame.drop(index=copies)
