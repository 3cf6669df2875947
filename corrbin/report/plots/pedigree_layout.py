"""Where each member of a family is drawn.

Every mating is a pair of neighbours in one row, with its children in the next. Someone who cannot
stand beside a partner, having two others or belonging to another generation, gets a second symbol.
The rows are ordered so that few lines cross, and then spaced so that parents stand over children.
People without relatives come last.
"""

from bisect import bisect, insort
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from corrbin._typing import Floats, Ints

_SEARCH = 200_000  # orders tried, times symbols: about a second
_PATIENCE = 150  # orders without a gain, before the search starts afresh
# Beside a weight of 1 for centring parents over their children:
_COUPLE_WEIGHT, _SIBLING_WEIGHT, _NEIGHBOUR_WEIGHT = 1.0, 0.1, 0.01
_LEAST_ACROSS = 10  # of the people without relatives, in one row
_COUSIN_GAP = 1.4  # partners and siblings are at least 1 apart


@dataclass(frozen=True)
class Mating:
    """The symbols of two partners and of their children."""

    partners: tuple[int, int]
    children: list[int]


@dataclass(frozen=True, eq=False)
class FamilyLayout:
    """Each symbol's person and place. Everyone's own symbol comes first, then the second ones."""

    person: Ints
    row: Ints
    x: Floats
    matings: list[Mating]
    crossings: int


def lay_out(parents: Ints, generations: Ints) -> FamilyLayout:
    """The layout of people with these parents (by position, or -1) and lengths of ancestry."""
    sibships: dict[tuple[int, int], list[int]] = {}
    for child in np.argsort(generations, kind="stable").tolist():
        if parents[child, 0] >= 0:
            sibships.setdefault(tuple(parents[child].tolist()), []).append(child)
    row, part = _rows(sibships, generations)
    person, matings = list(range(len(parents))), []
    chain = [[i] for i in person]  # for each symbol, the partners who stand in a line with it

    def second_symbol(of: int, child: int) -> int:
        person.append(person[of])
        row.append(row[child] - 1)
        part.append(part[child])
        chain.append([len(chain)])
        return len(chain) - 1

    for couple, children in sibships.items():
        dad, mom = (
            i
            if row[i] == row[children[0]] - 1 and i in (chain[i][0], chain[i][-1])
            else second_symbol(i, children[0])
            for i in couple
        )
        if chain[dad] is chain[mom]:
            mom = second_symbol(mom, children[0])
        left = chain[dad] if chain[dad][-1] == dad else chain[dad][::-1]
        joined = left + (chain[mom] if chain[mom][0] == mom else chain[mom][::-1])
        for i in joined:
            chain[i] = joined
        matings.append(Mating((dad, mom), children))
    alone = [i for i, count in enumerate(np.bincount(part)[part]) if count == 1]
    chains = [line for i, line in enumerate(chain) if line[0] == i and i not in alone]
    rows, crossings = _Orders(chains, row, part, matings).best() if chains else ([], 0)
    x, placed = _space(rows, matings, len(person)), np.array(row)
    across = max([_LEAST_ACROSS, *(int(x[line[-1]]) + 1 for line in rows)])
    placed[alone], x[alone] = np.divmod(np.arange(len(alone)) + across * len(rows), across)
    return FamilyLayout(np.array(person), placed, x, matings, crossings)


def _rows(
    sibships: dict[tuple[int, int], list[int]], generations: Ints
) -> tuple[list[int], list[int]]:
    """Each person's row, and their connected part. The oldest sibships come first."""
    row, part = np.zeros(len(generations), np.int64), np.arange(len(generations))
    for couple, children in sibships.items():
        earlier, later = sorted(couple, key=generations.__getitem__)
        if part[earlier] != part[later]:
            moved = part == part[earlier]
            row[moved] += row[later] - row[earlier]
            part[moved] = part[later]
        row[children], part[children] = max(row[earlier], row[later]) + 1, part[later]
    for number in np.unique(part):
        row[part == number] -= row[part == number].min()
    return row.tolist(), part.tolist()


class _Orders:
    """The orders of the rows. One follows from a number and a direction for each chain.

    Chains stand in the order of their parents, and siblings in the order of their numbers. A chain
    without parents enters its row at the fraction that its number gives.
    """

    def __init__(
        self, chains: list[list[int]], row: list[int], part: list[int], matings: list[Mating]
    ) -> None:
        self.chains, self.part = chains, [part[line[0]] for line in chains]
        self.parents = {child: m.partners for m in matings for child in m.children}
        self.above = [[self.parents[i] for i in line if i in self.parents] for line in chains]
        self.rows = [
            [c for c, line in enumerate(chains) if row[line[0]] == r] for r in range(max(row) + 1)
        ]
        self.size = len(row)

    def best(self) -> tuple[list[list[int]], int]:
        """The symbols of each row, in the order with the fewest crossings found, and that count."""
        eldest = [min([i for i in line if i in self.parents] or line) for line in self.chains]
        first = [(i / self.size, False) for i in eldest]
        best = current = self._arrange(first)
        keys, movable, generator, waited = first, self._movable(), np.random.default_rng(0), 0
        for _ in range(_SEARCH // self.size):
            if not best[1] or not movable:
                break
            afresh = waited > _PATIENCE + 10 * len(movable)
            trial = list(keys)
            picks = generator.integers(len(movable), size=generator.integers(1, 3))
            for c in movable if afresh else [movable[i] for i in picks]:
                trial[c] = generator.random(), generator.random() < 0.5
            found = self._arrange(trial)
            waited = 0 if afresh or found[1] < current[1] else waited + 1
            if afresh or found[1] <= current[1]:
                keys, current = trial, found
            best = min(best, current, key=lambda order: order[1])
        return best

    def _movable(self) -> list[int]:
        """The chains that join two lines of descent, and their ancestors'."""
        home = {i: c for c, line in enumerate(self.chains) for i in line}
        chosen = {c for c, couples in enumerate(self.above) if len(couples) > 1}
        for row in reversed(self.rows):
            chosen |= {home[dad] for c in row if c in chosen for dad, _ in self.above[c]}
        return sorted(chosen)

    def _arrange(self, keys: list[tuple[float, bool]]) -> tuple[list[list[int]], int]:
        place, rows, crossings = [0] * self.size, list[list[int]](), 0
        for row in self.rows:
            sources = {c: [place[a] + place[b] for a, b in self.above[c]] for c in row}
            order = sorted(
                (c for c in row if sources[c]),
                key=lambda c: (sum(sources[c]) / len(sources[c]), keys[c]),
            )
            for c in sorted((c for c in row if not sources[c]), key=keys.__getitem__):
                order.insert(int(keys[c][0] * (len(order) + 1)) if rows else len(order), c)
            symbols: list[int] = []
            seen: list[int] = []
            for c in sorted(order, key=self.part.__getitem__):
                ends = sources[c][:1] + sources[c][-1:]
                turned = ends[0] > ends[1] if len(set(ends)) > 1 else keys[c][1]
                symbols += self.chains[c][:: -1 if turned else 1]
                for source in sources[c][:: -1 if turned else 1]:
                    crossings += len(seen) - bisect(seen, source)
                    insort(seen, source)
            for i, symbol in enumerate(symbols):
                place[symbol] = i
            rows.append(symbols)
        return rows, crossings


def _space(rows: list[list[int]], matings: list[Mating], size: int) -> Floats:
    """Each symbol's x, by least squares in the gaps that are added to the least ones."""
    from scipy.optimize import nnls

    couples = {frozenset(m.partners) for m in matings}
    sibship = {child: g for g, m in enumerate(matings) for child in m.children}
    for g, mating in enumerate(matings):  # someone who marries in counts with the partner's sibship
        for one, other in (mating.partners, mating.partners[::-1]):
            sibship.setdefault(one, sibship.get(other, -1 - g))
    least, added = np.zeros(size), np.zeros((size, size))  # x = least + added @ gaps
    weights = np.full(size, _NEIGHBOUR_WEIGHT / 10)
    for row in rows:
        added[np.ix_(row, row)] = np.tri(len(row))
        for left, right in pairwise(row):
            coupled = frozenset((left, right)) in couples
            near = coupled or sibship.get(left) == sibship.get(right)
            least[right] = least[left] + (1 if near else _COUSIN_GAP)
            weights[right] = (
                _COUPLE_WEIGHT if coupled else _SIBLING_WEIGHT if near else _NEIGHBOUR_WEIGHT
            )
    centring = np.zeros((len(matings), size))
    for g, mating in enumerate(matings):
        line = [i for row in rows for i in row if i in mating.children]
        np.add.at(centring[g], [*mating.partners, line[0], line[-1]], [0.5, 0.5, -0.5, -0.5])
    design = np.vstack([centring @ added, np.diag(weights)])
    gaps = nnls(design, np.append(-centring @ least, np.zeros(size)), maxiter=100 * size)[0]
    x: Floats = least + added @ gaps
    return x - min((x[row[0]] for row in rows), default=0)
