"""Plan the elimination of a pedigree's people, once for each data set."""

import heapq
from dataclasses import dataclass

import numpy as np

from corrbin import limits
from corrbin._display import label
from corrbin._typing import Codes, Ints
from corrbin.lca.pedigree import Pedigree

_WIDEST_CLIQUE = 26  # two states each would already pass the limit on cells
Pattern = tuple[int, tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class Plan:
    """A junction tree with one clique for each person, in the order of elimination.

    A clique's table has an axis for its person, then one for each neighbour left at that time.
    Its inputs are the messages of earlier cliques and the factors of children (child, father,
    mother); a pattern says which of the table's axes an input's axes are.

    Attributes
    ----------
    cliques : the people in each
    trees : where each connected set of cliques starts
    input_bounds : where each clique's inputs start
    source : for each input, the clique that sends it, or -1 - the child whose factor it is
    pattern : for each input, its place in `patterns`
    """

    pedigree: Pedigree
    cliques: list[list[int]]
    trees: Ints
    input_bounds: Ints
    source: Ints
    pattern: Ints
    patterns: list[Pattern]

    @classmethod
    def of(cls, pedigree: Pedigree) -> "Plan":
        """Eliminate whoever has the fewest neighbours, again and again."""
        cliques = _eliminate(pedigree)
        place = {clique[0]: i for i, clique in enumerate(cliques)}
        inputs: list[list[tuple[int, list[int]]]] = [[] for _ in cliques]
        for i, clique in enumerate(cliques):
            clique[1:] = sorted(clique[1:], key=place.__getitem__)
            if len(clique) > 1:
                inputs[place[clique[1]]].append((i, clique[1:]))
        for child, (dad, mom) in enumerate(pedigree.parents.tolist()):
            if dad >= 0:
                inputs[min(place[child], place[dad], place[mom])].append(
                    (-1 - child, [child, dad, mom])
                )
        known: dict[Pattern, int] = {}
        pattern = [
            known.setdefault((len(clique), tuple(map(clique.index, people))), len(known))
            for clique, given in zip(cliques, inputs, strict=True)
            for _, people in given
        ]
        return cls(
            pedigree,
            cliques,
            np.array([0] + [i + 1 for i, clique in enumerate(cliques) if len(clique) == 1]),
            np.cumsum([0, *map(len, inputs)]),
            np.array([source for given in inputs for source, _ in given], np.int64),
            np.array(pattern, np.int64),
            list(known),
        )

    def layout(self, states: int) -> tuple[Ints, Ints, Ints, Codes]:
        """For this many states: the cliques' people and sizes, and each input's index map.

        A map gives, for each cell of the clique's table, the cell of the input.
        """
        sizes = float(states) ** np.array(list(map(len, self.cliques)))
        by_tree = np.add.reduceat(sizes, self.trees[:-1])
        lengths = [states**width for width, _ in self.patterns]
        worst = self.cliques[self.trees[by_tree.argmax()]][0]
        _check_cells(self.pedigree, worst, max(by_tree.max(), sum(lengths)))
        maps = [np.empty(0, np.int32)]
        for width, axes in self.patterns:
            index = np.zeros((states,) * width, np.int32)
            for power, axis in enumerate(reversed(axes)):
                along = np.arange(states, dtype=np.int32).reshape(-1, *[1] * (width - 1 - axis))
                index += along * np.int32(states**power)
            maps.append(index.ravel())
        person = np.array([clique[0] for clique in self.cliques])
        starts = np.cumsum([0, *lengths])[self.pattern]
        return person, sizes.astype(np.int64), starts, np.concatenate(maps)


def _check_cells(pedigree: Pedigree, person: int, cells: float) -> None:
    family = label(pedigree.people["fam"].iloc[person])
    limits.PEDIGREE_CELLS.check(
        cells, f"family {family!r} has too many loops or people for this many classes"
    )


def _eliminate(pedigree: Pedigree) -> list[list[int]]:
    """The cliques, with each connected set of people together and its root last."""
    neighbours: list[set[int]] = [set() for _ in range(len(pedigree))]
    for child, (dad, mom) in enumerate(pedigree.parents.tolist()):
        if dad >= 0:
            neighbours[child].update((dad, mom))
            neighbours[dad].update((child, mom))
            neighbours[mom].update((child, dad))
    queue = [(len(near), person) for person, near in enumerate(neighbours)]
    heapq.heapify(queue)
    cliques, gone = [], set()
    while queue:
        degree, person = heapq.heappop(queue)
        near = neighbours[person]
        if person in gone or degree != len(near):
            continue
        if degree >= _WIDEST_CLIQUE:
            _check_cells(pedigree, person, 2.0 ** (degree + 1))
        gone.add(person)
        cliques.append([person, *near])
        for other in near:
            neighbours[other] |= near
            neighbours[other] -= {other, person}
            heapq.heappush(queue, (len(neighbours[other]), other))
    root: dict[int, int] = {}
    for clique in reversed(cliques):
        root[clique[0]] = root[clique[1]] if len(clique) > 1 else clique[0]
    return sorted(cliques, key=lambda clique: root[clique[0]])
