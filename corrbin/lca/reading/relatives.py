"""Link each person to their parents, and add the parents that a table leaves out."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from corrbin._checks import warn
from corrbin._columns import LARGEST_EXACT, first_true, refuse_missing, row_name
from corrbin._display import label
from corrbin._typing import Bools, Ints
from corrbin.exceptions import DataError, DataWarning
from corrbin.lca.reading.codes import FEMALE, MALE

_NOBODY = re.compile(r"0*(?:[.,]0*)?|-[19]?|[x?*]|n/?a|nan|none|null|unk|unknown", re.I)
_PARENTS = ("father", "mother")


@dataclass(frozen=True, eq=False)
class Relatives:
    """The table's people and then the added founders, whose sexes are `added_sex`.

    `people` holds the family and the id, and `family` numbers the families from 0. `parents` holds
    the father and the mother by position, or -1 twice for a founder.
    """

    people: pd.DataFrame
    family: Ints
    parents: Ints
    added_sex: Ints


def names_nobody(column: pd.Series) -> Bools:
    """Which cells hold a code for no parent."""
    codes, found = pd.factorize(column.to_numpy(object))
    return np.array([*(bool(_NOBODY.fullmatch(id_)) for id_ in _texts(found)), True])[codes]


def loosely(id_: str) -> str:
    """An id without what a spreadsheet may change: leading zeros, a final .0 and the case."""
    return re.sub(r"^0+(?=\d)|(?<=\d)[.,]0$", "", id_.lower())


def link(fam: pd.Series | None, person: pd.Series, dad: pd.Series, mom: pd.Series) -> Relatives:
    """Match ids as text, within their family. Without `fam`, families are the connected parts."""
    if fam is not None:
        refuse_missing(fam)
    refuse_missing(person)
    family = np.zeros(len(person), np.int64) if fam is None else pd.factorize(fam.to_numpy())[0]
    found, numbers = _number_ids(person, dad, mom)
    keys = np.where(numbers < 0, -1, family[:, None].astype(np.int64) * len(found) + numbers)
    lookup = pd.Index(keys[:, 0])

    def refuse(faulty: Bools, problem: str) -> None:
        if (at := first_true(faulty)) is not None:
            raise DataError(f"{row_name(person.index, at)}: {_name(fam, person, at)} {problem}")

    refuse(
        keys[:, 0] < 0,
        "has an id that stands for no parent; if that column is not the person, give id= (--id)",
    )
    refuse(
        lookup.duplicated(),
        "is listed twice" + "; if ids repeat between families, give fam= (--fam)" * (fam is None),
    )
    refuse((keys[:, 1] >= 0) & (keys[:, 1] == keys[:, 2]), "has one person as both parents")
    parents = lookup.get_indexer(keys[:, 1:].ravel()).reshape(-1, 2).astype(np.int64)
    lacking = (parents < 0) & (keys[:, 1:] >= 0).any(axis=1, keepdims=True)
    everyone, added_sex = person, np.empty(0, np.int64)
    if lacking.any():
        ids = _texts(found)
        _refuse_misspelt(fam, person, family, ids, numbers, lacking)
        new, children, added_sex = _add_founders(family, ids, numbers, parents, lacking)
        parents = np.vstack([parents, np.full((len(new), 2), -1)])
        rows = np.append(np.arange(len(person)), children)
        index = _longer_index(person.index, len(new))
        everyone = pd.Series([*(ids[n] for n in numbers[:, 0]), *new], index, object)
        family, fam = family[rows], None if fam is None else fam.iloc[rows]
        shown = [_name(fam, everyone, at) for at in range(len(person), len(everyone))[:3]]
        warn(
            f"{len(new):,} parent(s) without a row are added as founders of unknown status: "
            f"{', '.join(shown)}{', ...' * (len(new) > 3)}",
            DataWarning,
        )
    if fam is None:
        family = connected_parts(parents)
    columns = {"fam": family + 1 if fam is None else fam.array, "id": everyone.array}
    people = pd.DataFrame(columns, everyone.index)
    return Relatives(
        people=people, family=family.astype(np.int64), parents=parents, added_sex=added_sex
    )


def unrelated(fam: pd.Series | None, person: pd.Series) -> Relatives:
    """People without parents. Without `fam`, each is a family."""
    if fam is None:
        fam = pd.Series(np.arange(1, len(person) + 1), person.index)
    refuse_missing(fam)
    return Relatives(
        people=pd.DataFrame({"fam": fam.array, "id": person.array}, person.index),
        family=pd.factorize(fam.to_numpy())[0].astype(np.int64),
        parents=np.full((len(person), 2), -1, np.int64),
        added_sex=np.empty(0, np.int64),
    )


def check_sexes(relatives: Relatives, sex: Ints) -> None:
    """Warn of a female father or a male mother. A column with one code is a placeholder."""
    listed = sex[: len(sex) - len(relatives.added_sex)]
    if (listed == listed[0]).all():
        return
    parents = relatives.parents[relatives.parents[:, 0] >= 0]
    for j, (wrong, word) in enumerate([(FEMALE, "female"), (MALE, "male")]):
        if len(rows := np.unique(parents[sex[parents[:, j]] == wrong, j])):
            first = _name(relatives.people["fam"], relatives.people["id"], rows[0])
            warn(
                f"{len(rows):,} {_PARENTS[j]}(s) are recorded as {word}, such as {first}: check "
                "the ids and the order of the columns",
                DataWarning,
            )


def _texts(found: Any) -> list[str]:
    return [label(value).strip() for value in found.tolist()]


def _name(fam: pd.Series | None, person: pd.Series, at: int) -> str:
    family = "" if fam is None else f" in family {label(fam.iloc[at])!r}"
    return f"{label(person.iloc[at])!r}{family}"


def _number_ids(*columns: pd.Series) -> tuple[Any, Ints]:
    """The distinct ids, and the place among them of each person, father and mother, or -1.

    A code for no parent, such as "x", is an id if somebody has it; but 0 never is.
    """
    if all(isinstance(c.dtype, np.dtype) and c.dtype.kind in "if" for c in columns):
        values = np.column_stack([column.to_numpy() for column in columns])
        if values.min() >= 0 and values.max() < LARGEST_EXACT:  # which NaN is not
            codes, found = pd.factorize(np.append(0, values))
            return found[1:], codes[1:].reshape(values.shape).astype(np.int64) - 1
    known: dict[str, int] = {"0": -1, "": -1}
    numbers = np.empty((len(columns[0]), len(columns)), np.int64)
    for j, column in enumerate(columns):
        codes, found = pd.factorize(column.to_numpy(object))
        places = [
            -1
            if j and id_ not in known and _NOBODY.fullmatch(id_)
            else known.setdefault(id_, len(known) - 2)
            for id_ in _texts(found)
        ]
        numbers[:, j] = np.array([*places, -1])[codes]
    return np.array(list(known)[2:], object), numbers


def _refuse_misspelt(
    fam: pd.Series | None,
    person: pd.Series,
    family: Ints,
    ids: list[str],
    numbers: Ints,
    lacking: Bools,
) -> None:
    """A parent who seems to have a row, spelt otherwise or in another family, is not added."""
    loose = [loosely(id_) for id_ in ids]
    own = numbers[:, 0].tolist()
    alike = {(f, loose[n]): at for at, (f, n) in enumerate(zip(family.tolist(), own, strict=True))}
    anywhere = {n: at for at, n in enumerate(own)}
    for at, j in np.argwhere(lacking & (numbers[:, 1:] >= 0)).tolist():
        number = numbers[at, j + 1]
        other = alike.get((family[at], loose[number]))
        if other is None and len(anywhere) == len(own):  # no id repeats between families
            other = anywhere.get(number)
        if other is not None:
            raise DataError(
                f"{row_name(person.index, at)}: {_name(fam, person, at)} has the {_PARENTS[j]} "
                f"{ids[number]!r}, who is not in that family, though there is a "
                f"{_name(fam, person, other)}: make the two agree"
            )


def _add_founders(
    family: Ints, ids: list[str], numbers: Ints, parents: Ints, lacking: Bools
) -> tuple[list[str], Ints, Ints]:
    """Fill `parents`, and give each new founder's id, first child and sex.

    A parent with an id is shared by their children. One without is each child's own.
    """
    taken, places = set(ids), dict[tuple[int, str], int]()
    children, sexes = list[int](), list[int]()
    for at, j in np.argwhere(lacking).tolist():
        if (number := numbers[at, j + 1]) >= 0:
            id_ = ids[number]
        else:
            id_ = _unused(f"{ids[numbers[at, 0]]}_{_PARENTS[j]}", taken)
        if (family[at], id_) not in places:
            places[family[at], id_] = len(family) + len(children)
            children.append(at)
            sexes.append((MALE, FEMALE)[j])
        parents[at, j] = places[family[at], id_]
    return [id_ for _, id_ in places], np.array(children), np.array(sexes, np.int64)


def _unused(id_: str, taken: set[str]) -> str:
    while id_ in taken:
        id_ += "_"
    return id_


def _longer_index(index: pd.Index, more: int) -> pd.Index:
    """Row numbers go on from the largest; any other labels are followed by words."""
    if index.dtype.kind in "iu":
        return index.append(pd.Index(int(index.max()) + 1 + np.arange(more), name=index.name))
    return pd.Index([*index, *(f"added {i + 1}" for i in range(more))], tupleize_cols=False)


def connected_parts(parents: Ints) -> Ints:
    """Numbers from 0, in order of first appearance, for the sets of people linked by descent."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    child, j = np.nonzero(parents >= 0)
    ends = np.array([child, parents[child, j]], np.int32)  # scipy 1.11 misreads wider ones
    graph = coo_array((np.ones(len(child)), tuple(ends)), shape=(len(parents),) * 2)
    parts: Ints = pd.factorize(connected_components(graph, directed=False)[1])[0]
    return parts
