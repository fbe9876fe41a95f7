"""A connected graph in columns from left to right, with a lane for each long edge in the columns that it passes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

from simdag_cli.describe.graph.drawing.geometry import LOOP_ROOM, Box, PlacedPart, guide_through
from simdag_cli.describe.graph.drawing.ordering import ColumnSlot, untangle
from simdag_cli.describe.graph.drawing.ranking import rank
from simdag_cli.describe.graph.model import Edge

_NODE_PADDING = 9.0
_LANE_PADDING = 6.0
_LEAST_GUTTER = 44.0
_MOST_GUTTER = 380.0
# Gutters widen with the steepest edge in them, so that it clears the nodes above and below its ends.
_GUTTER_PER_RISE = 0.6
# How hard a piece of an edge pulls its ends level, by how many of them are lanes: long edges should run straight.
_PULL = (1.0, 3.0, 8.0)
_RELAXATIONS = 30


def layered(sizes: Mapping[str, Box], edges: Sequence[Edge]) -> PlacedPart:
    """Place boxes that are centred on the origin."""
    loops = Counter(edge.source for edge in edges if edge.source == edge.target)
    ranks = rank(list(sizes), edges)
    slots = {
        name: ColumnSlot(
            above=size.height / 2 + _NODE_PADDING + LOOP_ROOM * ((loops[name] + 1) // 2),
            below=size.height / 2 + _NODE_PADDING + LOOP_ROOM * (loops[name] // 2),
        )
        for name, size in sizes.items()
    }
    columns: list[list[ColumnSlot]] = [[] for _ in range(max(ranks.values()) + 1)]
    for name, slot in slots.items():
        columns[ranks[name]].append(slot)
    chains = {edge: _chain(edge, slots, ranks, columns) for edge in edges if edge.source != edge.target}
    columns = untangle(columns)
    height = _settle(columns)
    widths = [max(size.width for name, size in sizes.items() if ranks[name] == index) for index in range(len(columns))]
    strips = _strips(columns, widths)
    return PlacedPart(
        width=strips[-1].x + strips[-1].width / 2,
        height=height,
        boxes={name: size.moved(strips[ranks[name]].x, slots[name].y) for name, size in sizes.items()},
        guides={
            edge: guide_through([(strips[index], slot.y) for index, slot in chain]) for edge, chain in chains.items()
        },
    )


def _chain(
    edge: Edge, slots: dict[str, ColumnSlot], ranks: dict[str, int], columns: list[list[ColumnSlot]]
) -> list[tuple[int, ColumnSlot]]:
    """Join the ends of an edge through new lanes, and list its (column, slot) from source to target."""
    start, end = ranks[edge.source], ranks[edge.target]
    chain = [(start, slots[edge.source])]
    for index in range(start + 1, end) if start < end else range(start - 1, end, -1):
        columns[index].append(ColumnSlot(_LANE_PADDING, _LANE_PADDING, is_lane=True))
        chain.append((index, columns[index][-1]))
    chain.append((end, slots[edge.target]))
    for (_, one), (_, other) in pairwise(chain if start <= end else chain[::-1]):
        (one.beside if start == end else one.right).append(other)
        (other.beside if start == end else other.left).append(one)
    return chain


def _settle(columns: list[list[ColumnSlot]]) -> float:
    """Give each slot a y near those of its neighbours, from 0 down, and return the height of the whole."""
    offsets = [list(accumulate((_spacing(*pair) for pair in pairwise(column)), initial=0.0)) for column in columns]
    for column, packed in zip(columns, offsets, strict=True):
        for slot, offset in zip(column, packed, strict=True):
            slot.y = offset - packed[-1] / 2
    there = list(zip(columns, offsets, strict=True))
    for _ in range(_RELAXATIONS):
        for column, packed in there + there[::-1]:
            _relax(column, packed)
    top = min(column[0].y - column[0].above for column in columns)
    for column in columns:
        for slot in column:
            slot.y -= top
    return max(column[-1].y + column[-1].below for column in columns)


def _spacing(upper: ColumnSlot, lower: ColumnSlot) -> float:
    """Neighbours stand further apart if an edge joins them, and a lane keeps its distance from a node."""
    extra = 10 if lower in upper.beside else 4 if upper.is_lane != lower.is_lane else 0
    return upper.below + lower.above + extra


def _relax(column: list[ColumnSlot], offsets: list[float]) -> None:
    """The least-squares heights that keep the column's order and spacing, by pooling adjacent violators."""
    pools: list[tuple[float, float, int]] = []
    for slot, offset in zip(column, offsets, strict=True):
        # A faint pull towards the middle holds a slot that has no neighbours to either side.
        weight, total, count = 1e-6, -1e-6 * offset, 1
        for other in slot.left + slot.right:
            pull = _PULL[slot.is_lane + other.is_lane]
            weight += pull
            total += pull * (other.y - offset)
        for other in slot.beside:
            weight += 0.1
            total += 0.1 * (other.y - offset)
        while pools and pools[-1][0] / pools[-1][1] > total / weight:
            pool = pools.pop()
            total, weight, count = total + pool[0], weight + pool[1], count + pool[2]
        pools.append((total, weight, count))
    levels = (total / weight for total, weight, count in pools for _ in range(count))
    for slot, offset, level in zip(column, offsets, levels, strict=True):
        slot.y = level + offset


def _strips(columns: list[list[ColumnSlot]], widths: list[float]) -> list[Box]:
    """The horizontal extent of each column."""
    strips, x = [], 0.0
    for column, width in zip(columns, widths, strict=True):
        strips.append(Box(width, 0, x=x + width / 2))
        rise = max((abs(other.y - slot.y) for slot in column for other in slot.right), default=0)
        x += width + min(max(_LEAST_GUTTER, rise * _GUTTER_PER_RISE), _MOST_GUTTER)
    return strips
