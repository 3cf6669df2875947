"""Plan the elimination of a pedigree's people, once for each data set."""

import heapq
from dataclasses import dataclass, field

import numpy as np

from corrbin import limits
from corrbin._display import label
from corrbin._typing import Codes, Ints
from corrbin.lca.pedigree import Pedigree

_WIDEST_CLIQUE = 26  # two states each would already pass the limit on cells
_KEPT_CELLS = 100_000  # larger index maps are made again, so that they do not fill the memory
Pattern = tuple[int, tuple[int, ...]]
Layout = tuple[Ints, Ints, Ints, Codes]


@dataclass(frozen=True, eq=False)
class JunctionTree:
    """A junction tree with one clique for each person, in the order of elimination.

    A clique's table has an axis for its person, then one for each neighbour left at that time.
    Its inputs are the messages of earlier cliques and the factors of children (child, father,
    mother); a pattern says which of the table's axes an input's axes are.

    Attributes
    ----------
    pedigree : Pedigree
    cliques : list of list of int
        The people in each.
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
    cliques: list[list[int]]
    trees: Ints
    input_bounds: Ints
    source: Ints
    pattern: Ints
    patterns: list[Pattern]
    trio: Ints
    _layouts: dict[int, Layout] = field(default_factory=dict)

    @classmethod
    def of(cls, pedigree: Pedigree) -> "JunctionTree":
        """Eliminate whoever has the fewest neighbours, again and again."""
        cliques = _eliminate(pedigree)
        place = [0] * len(cliques)
        for i, clique in enumerate(cliques):
            place[clique[0]] = i
        inputs: list[list[tuple[int, list[int]]]] = [[] for _ in cliques]
        for i, clique in enumerate(cliques):
            if len(clique) > 2:
                clique[1:] = sorted(clique[1:], key=place.__getitem__)
            if len(clique) > 1:
                inputs[place[clique[1]]].append((i, clique[1:]))
        for child, (dad, mom) in enumerate(pedigree.parents.tolist()):
            if dad >= 0:
                inputs[min(place[child], place[dad], place[mom])].append(
                    (-1 - child, [child, dad, mom])
                )
        known: dict[Pattern, int] = {}
        pattern = np.array(
            [
                known.setdefault((len(clique), tuple(map(clique.index, people))), len(known))
                for clique, given in zip(cliques, inputs, strict=True)
                for _, people in given
            ],
            np.int64,
        )
        bounds = np.cumsum([0, *map(len, inputs)], dtype=np.int64)
        source = np.array([source for given in inputs for source, _ in given], np.int64)
        ends = [i + 1 for i, clique in enumerate(cliques) if len(clique) == 1]
        return cls(
            pedigree=pedigree,
            cliques=cliques,
            trees=np.array([0, *ends], np.int64),
            input_bounds=bounds,
            source=source,
            pattern=pattern,
            patterns=list(known),
            trio=_find_trios(bounds, source, pattern, known),
        )

    def around(self, clique: int) -> list[int]:
        """The people of a clique, and then their children."""
        people = self.cliques[clique]
        children = np.flatnonzero(np.isin(self.pedigree.parents, people).any(axis=1))
        return list(dict.fromkeys([*people, *children.tolist()]))

    def layout(self, states: int) -> Layout:
        """For this many states: the cliques' people and sizes, and each input's index map.

        A map gives, for each cell of the clique's table, the cell of the input.
        """
        if states in self._layouts:
            return self._layouts[states]
        widths = np.array(list(map(len, self.cliques)))
        sizes, lengths = float(states) ** widths, [states**width for width, _ in self.patterns]
        cells, person = self._cells(widths, states)
        if cells > limits.PEDIGREE_CELLS.most:
            fitting = (
                K
                for K in range(states - 2, 1, -1)
                if self._cells(widths, K + 1)[0] <= limits.PEDIGREE_CELLS.most
            )
            _refuse(self.pedigree, person, cells, states - 1, next(fitting, None))
        maps = [np.empty(0, np.int32)]
        for width, axes in self.patterns:
            index = np.zeros((states,) * width, np.int32)
            for power, axis in enumerate(reversed(axes)):
                along = np.arange(states, dtype=np.int32).reshape(-1, *[1] * (width - 1 - axis))
                index += along * np.int32(states**power)
            maps.append(index.ravel())
        people = np.array([clique[0] for clique in self.cliques], np.int64)
        starts = np.cumsum([0, *lengths], dtype=np.int64)[self.pattern]
        layout = people, sizes.astype(np.int64), starts, np.concatenate(maps)
        if sum(lengths) <= _KEPT_CELLS:
            self._layouts[states] = layout
        return layout

    def _cells(self, widths: Ints, states: int) -> tuple[float, int]:
        """The most cells held at once, and a person in the tree that has most."""
        by_tree = np.add.reduceat(float(states) ** widths, self.trees[:-1])
        in_maps = sum(float(states) ** width for width, _ in self.patterns)
        return max(by_tree.max(), in_maps), self.cliques[self.trees[by_tree.argmax()]][0]


def _find_trios(bounds: Ints, source: Ints, pattern: Ints, known: dict[Pattern, int]) -> Ints:
    """The field `trio`. A trio's last input is the child's factor, and any others have one axis."""
    others = np.append(0, np.cumsum(pattern != known.get((3, (0,)), -1)))
    single = others[bounds[1:]] - others[bounds[:-1]] == 1
    last = np.append(np.where(source < 0, pattern, -1), -1)[bounds[1:] - 1]
    orders = [single & (last == known.get((3, axes), -2)) for axes in ((0, 1, 2), (0, 2, 1))]
    return np.select(orders, [0, 1], -1).astype(np.int64)


def _refuse(pedigree: Pedigree, person: int, cells: float, K: int, fitting: int | None) -> None:
    """Say whether loops or size make the tables too large. `fitting` classes would fit."""
    people = (pedigree.family == pedigree.family[person]).sum()
    family = label(pedigree.people["fam"].iloc[person])
    cause = (
        f"people for {K} classes"
        if people * (K + 1) ** 3 > limits.PEDIGREE_CELLS.most
        else "loops (matings within or between the same lines) for an exact likelihood"
    )
    fewer = f"keep to K = {fitting} or less, " if fitting else ""
    limits.PEDIGREE_CELLS.check(
        cells,
        f"family {family!r} has too many {cause}: {fewer}split the family, or treat people as "
        "unrelated with famdep=False (--no-famdep)",
    )


def _eliminate(pedigree: Pedigree) -> list[list[int]]:
    """The cliques, with each connected set of people together and its root last."""
    count = len(pedigree)
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for child, (dad, mom) in enumerate(pedigree.parents.tolist()):
        if dad >= 0:
            neighbours[child].update((dad, mom))
            neighbours[dad].update((child, mom))
            neighbours[mom].update((child, dad))
    # Among equals a child goes before a founder, which makes most cliques trios. One integer
    # holds a person's number of neighbours, that rank and their position.
    rank = (np.arange(count) + count * pedigree.founders).tolist()
    queue = [2 * count * len(near) + own for near, own in zip(neighbours, rank, strict=True)]
    heapq.heapify(queue)
    cliques: list[list[int]] = []
    gone = [False] * count
    while len(cliques) < count:
        key = heapq.heappop(queue)
        degree, person = key // (2 * count), key % count
        near = neighbours[person]
        if gone[person] or degree != len(near):
            continue
        if degree >= _WIDEST_CLIQUE:
            _refuse(pedigree, person, 2.0 ** (degree + 1), 1, None)
        gone[person] = True
        cliques.append([person, *near])
        for other in near:
            theirs = neighbours[other]
            theirs |= near
            theirs.remove(other)
            theirs.remove(person)
            heapq.heappush(queue, 2 * count * len(theirs) + rank[other])
    root: dict[int, int] = {}
    for clique in reversed(cliques):
        root[clique[0]] = root[clique[1]] if len(clique) > 1 else clique[0]
    return sorted(cliques, key=lambda clique: root[clique[0]])
