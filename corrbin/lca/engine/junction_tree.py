"""Plan the elimination of a pedigree's people, once for each data set."""

import heapq
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from corrbin import limits
from corrbin._display import label
from corrbin._typing import Bools, Codes, Floats, Ints
from corrbin.lca.pedigree import Pedigree
from corrbin.lca.reading.relatives import connected_parts

_WIDEST_CLIQUE = 26  # two states each would already pass the limit on cells
_BLOCK_AXES = 3  # a trio's table is one block
Pattern = tuple[int, tuple[int, ...]]
Layout = tuple[Ints, Ints, Ints, Codes]


@dataclass(frozen=True, eq=False)
class JunctionTree:
    """One clique for each person, in the order of elimination.

    A clique's table has an axis for its person, then one for each neighbour left at that time.
    Its inputs are the messages of earlier cliques and the factors of children (child, father,
    mother); a pattern says which of the table's axes an input's axes are.

    Attributes
    ----------
    pedigree : Pedigree
    K : int
        The most classes for which the tables fit.
    looped : numpy.ndarray
        Whether each person is among relatives whose tables would not fit. They have no cliques,
        and their likelihood is approximated.
    person, width : numpy.ndarray
        Each clique's own person, and its number of people.
    trees : numpy.ndarray
        Where each connected set of cliques starts.
    input_bounds : numpy.ndarray
        Where each clique's inputs start. Its messages come before its factors.
    source : numpy.ndarray
        For each input, the clique that sends it, or -1 - the child whose factor it is.
    pattern : numpy.ndarray
        For each input, its place in `patterns`.
    patterns : list of tuple
        The number of a table's axes, and those of an input.
    trio : numpy.ndarray
        For a clique of a child and its parents whose messages are about the child alone, 0 if
        the father comes first and 1 if the mother does. For any other clique, -1.
    """

    pedigree: Pedigree
    K: int
    looped: Bools
    person: Ints
    width: Ints
    trees: Ints
    input_bounds: Ints
    source: Ints
    pattern: Ints
    patterns: list[Pattern]
    trio: Ints
    _layouts: dict[int, Layout] = field(default_factory=dict)

    @classmethod
    def of(cls, pedigree: Pedigree, K: int, approximate: bool = False) -> "JunctionTree":
        """Eliminate whoever has the fewest neighbours, again and again.

        Relatives whose tables would not fit with K classes are refused, unless `approximate`.
        """
        children = np.flatnonzero(~pedigree.founders)
        trios = list(zip(children.tolist(), *pedigree.parents[children].T.tolist(), strict=True))
        related = np.zeros(len(pedigree), bool)
        related[pedigree.parents[~pedigree.founders]] = related[~pedigree.founders] = True
        cliques = _eliminate(pedigree, trios, np.flatnonzero(related).tolist())
        looped = _too_large(pedigree, related, cliques, K, approximate)
        if looped.any():
            cliques = [clique for clique in cliques if not looped[clique[0]]]
            trios = [trio for trio in trios if not looped[trio[0]]]
        cliques = _by_tree(cliques)
        inputs = _inputs(cliques, trios, len(pedigree))
        known: dict[Pattern, int] = {}
        patterns = [
            known.setdefault((len(clique), tuple(map(clique.index, people))), len(known))
            for clique, given in zip(cliques, inputs, strict=True)
            for _, people in given
        ]
        alone = np.flatnonzero(~related)

        def column(values: list[int], of_the_alone: Ints | int) -> Ints:
            rest = np.broadcast_to(of_the_alone, len(alone))
            return np.concatenate([np.array(values, np.int64), rest], dtype=np.int64)

        width = column(list(map(len, cliques)), 1)
        bounds = np.cumsum(column([0, *map(len, inputs)], 0), dtype=np.int64)
        source = np.array([source for given in inputs for source, _ in given], np.int64)
        pattern = np.array(patterns, np.int64)
        return cls(
            pedigree=pedigree,
            K=K,
            looped=looped,
            person=column([clique[0] for clique in cliques], alone),
            width=width,
            trees=np.append(0, np.flatnonzero(width == 1) + 1).astype(np.int64),
            input_bounds=bounds,
            source=source,
            pattern=pattern,
            patterns=list(known),
            trio=_find_trios(bounds, source, pattern, known),
        )

    @property
    def approximate(self) -> bool:
        """Whether anyone's likelihood is approximated."""
        return bool(self.looped.any())

    def layout(self, states: int) -> Layout:
        """For this many states: each table's size and block length, and each input's index map."""
        if states not in self._layouts:
            maps = [_index_map(width, axes, states) for width, axes in self.patterns]
            self._layouts[states] = (
                states**self.width,
                states ** _inner_axes(self.width),
                np.cumsum([0, *map(len, maps)], dtype=np.int64)[self.pattern],
                np.concatenate([np.empty(0, np.int32), *maps]),
            )
        return self._layouts[states]


def _inner_axes(width: Ints) -> Ints:
    """How many of a table's last axes make one block."""
    return np.maximum(np.minimum(width, _BLOCK_AXES), (width + 1) // 2)


@lru_cache(maxsize=256)
def _index_map(width: int, axes: tuple[int, ...], states: int) -> Codes:
    """The input's cell at the start of each of a table's blocks, then each offset within one.

    The two parts add, so together they take about the square root of the table's memory.
    """
    strides = np.zeros(width, np.int32)
    strides[list(axes)] = states ** np.arange(len(axes))[::-1]
    parts = []
    for some in np.split(strides, [width - int(_inner_axes(np.array(width)))]):
        index = np.zeros(1, np.int32)
        for stride in some:
            index = (index[:, None] + stride * np.arange(states, dtype=np.int32)).ravel()
        parts.append(index)
    return np.concatenate(parts)


def _find_trios(bounds: Ints, source: Ints, pattern: Ints, known: dict[Pattern, int]) -> Ints:
    """The field `trio`. A trio's last input is the child's factor, and any others have one axis."""
    others = np.append(0, np.cumsum(pattern != known.get((3, (0,)), -1)))
    single = others[bounds[1:]] - others[bounds[:-1]] == 1
    last = np.append(np.where(source < 0, pattern, -1), -1)[bounds[1:] - 1]
    orders = [single & (last == known.get((3, axes), -2)) for axes in ((0, 1, 2), (0, 2, 1))]
    return np.select(orders, [0, 1], -1).astype(np.int64)


def _too_large(
    pedigree: Pedigree, related: Bools, cliques: list[list[int]], K: int, approximate: bool
) -> Bools:
    """Who belongs to a connected set of relatives with too many cells. That may be an error."""
    width = np.where(related, _WIDEST_CLIQUE + 1, 0)  # at least, for those never eliminated
    width[[clique[0] for clique in cliques]] = list(map(len, cliques))
    most = limits.PEDIGREE_CELLS.most
    if ((K + 1.0) ** width).sum() <= most:
        return np.zeros(len(pedigree), bool)
    part = connected_parts(pedigree.parents)

    def cells(classes: int) -> Floats:
        return np.bincount(part, (classes + 1.0) ** width * related).astype(float)

    if cells(K).max() > most and not approximate:
        person = int(np.argmax(part == cells(K).argmax()))
        cause = "loops (matings within or between the same lines) for an exact likelihood"
        if (part == part[person]).sum() * (K + 1) ** 3 > most:
            cause = f"people for {K} classes"
        fitting = next((k for k in range(K - 1, 1, -1) if cells(k).max() <= most), None)
        limits.PEDIGREE_CELLS.check(
            cells(K).max(),
            f"family {label(pedigree.people['fam'].iloc[person])!r} has too many {cause}: "
            f"{f'keep to K = {fitting} or less, ' if fitting else ''}approximate its likelihood "
            "with approximate=True (--approximate), or treat people as unrelated with "
            "famdep=False (--no-famdep)",
        )
    return (cells(K) > most)[part]


def _eliminate(
    pedigree: Pedigree, trios: list[tuple[int, int, int]], people: list[int]
) -> list[list[int]]:
    """The cliques of these people, until only cliques that are too wide would be left."""
    count = len(pedigree)
    neighbours: dict[int, set[int]] = {person: set() for person in people}
    for child, dad, mom in trios:
        neighbours[child].update((dad, mom))
        neighbours[dad].update((child, mom))
        neighbours[mom].update((child, dad))
    # Among equals a child goes before a founder, which makes most cliques trios. One integer
    # holds a person's number of neighbours, that rank and their position.
    rank, step = (np.arange(count) + count * pedigree.founders).tolist(), 2 * count
    queue = [step * len(near) + rank[person] for person, near in neighbours.items()]
    heapq.heapify(queue)
    cliques: list[list[int]] = []
    while neighbours:
        key = heapq.heappop(queue)
        degree, person = key // step, key % count
        near = neighbours.get(person)
        if near is None or degree != len(near):
            continue
        if degree >= _WIDEST_CLIQUE:
            break
        del neighbours[person]
        cliques.append([person, *near])
        for other in near:
            theirs = neighbours[other]
            theirs |= near
            theirs.remove(other)
            theirs.remove(person)
            heapq.heappush(queue, step * len(theirs) + rank[other])
    return cliques


def _by_tree(cliques: list[list[int]]) -> list[list[int]]:
    """Each connected set of cliques together, with its root last."""
    root: dict[int, int] = {}
    for clique in reversed(cliques):
        root[clique[0]] = root[clique[1]] if len(clique) > 1 else clique[0]
    return sorted(cliques, key=lambda clique: root[clique[0]])


def _inputs(
    cliques: list[list[int]], trios: list[tuple[int, int, int]], count: int
) -> list[list[tuple[int, list[int]]]]:
    """Each clique's inputs, as their source and their people. Sorts each clique's neighbours."""
    place = [0] * count
    for i, clique in enumerate(cliques):
        place[clique[0]] = i
    inputs: list[list[tuple[int, list[int]]]] = [[] for _ in cliques]
    for i, clique in enumerate(cliques):
        if len(clique) > 2:
            clique[1:] = sorted(clique[1:], key=place.__getitem__)
        if len(clique) > 1:
            inputs[place[clique[1]]].append((i, clique[1:]))
    for child, dad, mom in trios:
        inputs[min(place[child], place[dad], place[mom])].append((-1 - child, [child, dad, mom]))
    return inputs
