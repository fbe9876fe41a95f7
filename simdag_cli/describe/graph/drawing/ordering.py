"""The order within each column that gives few crossings."""

import random
from bisect import bisect_right, insort
from dataclasses import dataclass, field
from itertools import combinations

# Slots times attempts: small graphs get many fresh starts, and the largest get one.
_EFFORT = 4000
_MOST_ATTEMPTS = 24
_SWEEPS = 6


@dataclass(eq=False)
class ColumnSlot:
    """A place in a column: a node, or a lane in which a long edge passes. It needs room `above` and `below` its y."""

    above: float
    below: float
    is_lane: bool = False
    left: list["ColumnSlot"] = field(default_factory=list, repr=False)
    right: list["ColumnSlot"] = field(default_factory=list, repr=False)
    beside: list["ColumnSlot"] = field(default_factory=list, repr=False)
    position: int = 0
    y: float = 0.0


def untangle(columns: list[list[ColumnSlot]]) -> list[list[ColumnSlot]]:
    """The columns reordered for few crossings. Where it makes no difference, nodes keep the order given."""
    given = {slot: index for column in columns for index, slot in enumerate(column)}
    best = _search(columns)
    nodes = [[given[slot] for slot in column if not slot.is_lane] for column in best]
    if sum(1 if upper > lower else -1 for column in nodes for upper, lower in combinations(column, 2)) > 0:
        best = [column[::-1] for column in best]
    for column in best:
        _number(column)
    for column in best:
        for index in [index for end in range(len(column) - 1, 0, -1) for index in range(end)]:
            upper, lower = column[index], column[index + 1]
            if not upper.is_lane and given[upper] > given[lower] and _gain_of_swap(upper, lower) >= 0:
                _swap(column, index)
    return best


def _search(columns: list[list[ColumnSlot]]) -> list[list[ColumnSlot]]:
    """The best order found by sweeps of barycentres and swaps, from several starts."""
    columns = [list(column) for column in columns]
    for column in columns:
        _number(column)
    best, fewest = [list(column) for column in columns], _tangle(columns)
    chance = random.Random(0)
    for _ in range(max(1, min(_MOST_ATTEMPTS, _EFFORT // sum(map(len, columns))))):
        for sweep in range(_SWEEPS):
            if not fewest:
                return best
            rightwards = sweep % 2 == 0
            for column in columns if rightwards else reversed(columns):
                _sort_by_barycentre(column, rightwards)
            for column in columns:
                _swap_neighbours(column)
            if (tangle := _tangle(columns)) < fewest:
                best, fewest = [list(column) for column in columns], tangle
        for column in columns:
            column.sort(key=lambda _: chance.random())
            _number(column)
    return best


def _number(column: list[ColumnSlot]) -> None:
    for position, slot in enumerate(column):
        slot.position = position


def _sort_by_barycentre(column: list[ColumnSlot], rightwards: bool) -> None:
    """Sort by the mean position of neighbours in the column before; a slot without any keeps its place."""
    centres = {
        slot: sum(other.position for other in others) / len(others)
        for slot in column
        if (others := slot.left if rightwards else slot.right)
    }
    moving = iter(sorted(centres, key=centres.__getitem__))
    column[:] = [next(moving) if slot in centres else slot for slot in column]
    _number(column)


def _swap_neighbours(column: list[ColumnSlot]) -> None:
    for _ in range(4):
        swapped = False
        for index in range(len(column) - 1):
            if _gain_of_swap(column[index], column[index + 1]) > 0:
                _swap(column, index)
                swapped = True
        if not swapped:
            return


def _swap(column: list[ColumnSlot], index: int) -> None:
    column[index], column[index + 1] = column[index + 1], column[index]
    column[index].position, column[index + 1].position = index, index + 1


def _gain_of_swap(upper: ColumnSlot, lower: ColumnSlot) -> int:
    gain = 0
    for ours, theirs in ((upper.left, lower.left), (upper.right, lower.right)):
        for one in ours:
            for other in theirs:
                gain += (one.position > other.position) - (one.position < other.position)
    for slot, heading in ((upper, 1), (lower, -1)):
        for other in slot.beside:
            if other is not upper and other is not lower:
                gain += heading if other.position > slot.position else -heading
    return gain


def _tangle(columns: list[list[ColumnSlot]]) -> int:
    """Crossings between columns, plus the slots that edges within a column have to pass."""
    count = 0
    for column in columns:
        ends: list[int] = []
        for slot in column:
            for end in sorted(other.position for other in slot.right):
                count += len(ends) - bisect_right(ends, end)
                insort(ends, end)
            count += sum(max(other.position - slot.position - 1, 0) for other in slot.beside)
    return count
