"""A curve for each edge: the plainest that stays clear of every node and keeps away from the other curves."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from simdag_cli.describe.drawing.geometry import (
    LOOP_ROOM,
    Block,
    Box,
    Guide,
    Points,
    between,
    bezier,
    resampled,
    rounded,
)
from simdag_cli.describe.drawing.slices import CAPTION_HEIGHT
from simdag_cli.describe.graph import Edge

_CELL = 2.0
_CLEARANCE = 5.5
_END_GAP = 1.2
_BORDER = 120.0
_BENDS = (7.0, 13.0, 20.0, 28.0, 38.0, 50.0, 66.0, 86.0)
_HEAD_SAMPLES = 5
# Costs, as the length in points that a curve would rather add.
_COST_OF_INK = 5.0
_COST_OF_CURVING = 14.0
_COST_OF_CORNERS = 70.0
_HEAD_WEIGHT = 3
_LOOP_WEIGHT = 6
_MOST_EDGES_TO_REVISE = 250


class _Sheet:
    """A raster of the page: which node covers each cell, and how many curves pass close to it."""

    def __init__(self, block: Block) -> None:
        self._shape = (int((block.width + 2 * _BORDER) / _CELL), int((block.height + 2 * _BORDER) / _CELL))
        self._owner = np.zeros(self._shape[0] * self._shape[1], dtype=np.int16)
        self._ink = np.zeros(self._owner.shape, dtype=np.int16)
        self._around = np.array([dx * self._shape[1] + dy for dx in (-1, 0, 1) for dy in (-1, 0, 1)])
        self._numbers = {name: number for number, name in enumerate(block.boxes, 1)}
        for name, box in block.boxes.items():
            self._cover(box, self._numbers[name])
        for band in block.bands.values():
            self._cover(Box(34, 8, x=band.x, y=band.corners()[0, 1] + CAPTION_HEIGHT / 2), -1)

    def _cover(self, box: Box, number: int) -> None:
        low, high = box.corners()
        axes = [np.arange(low[axis] - _CLEARANCE, high[axis] + _CLEARANCE, _CELL / 2) for axis in (0, 1)]
        points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        self._owner[self._cells(points[box.distance(points) < _CLEARANCE])] = number

    def _cells(self, points: Points) -> NDArray[np.intp]:
        x, y = ((points + _BORDER) / _CELL).astype(np.intp).T
        cells: NDArray[np.intp] = np.ravel_multi_index((x, y), self._shape, mode="clip")
        return np.clip(cells, self._shape[1] + 1, len(self._owner) - self._shape[1] - 2)

    def blocks(self, curve: Points, edge: Edge) -> bool:
        owners = self._owner[self._cells(curve)]
        return bool(
            ((owners != 0) & (owners != self._numbers[edge.source]) & (owners != self._numbers[edge.target])).any()
        )

    def ink_under(self, curve: Points) -> int:
        ink = self._ink[self._cells(curve)]
        return int(ink.sum() + _HEAD_WEIGHT * ink[-_HEAD_SAMPLES:].sum())

    def mark(self, curve: Points, amount: int) -> None:
        near = self._cells(curve)[:, None] + self._around
        self._ink[near] += amount
        self._ink[near[-_HEAD_SAMPLES:, :, None] + self._around] += amount


def route(block: Block, edges: Sequence[Edge]) -> dict[Edge, Points]:
    """Closely spaced points for each edge, from the outline of its source to that of its target."""
    sheet = _Sheet(block)
    curves = {}
    loops: Counter[str] = Counter()
    for edge in edges:
        if edge.source == edge.target:
            curves[edge] = _loop(block.boxes[edge.source], loops[edge.source])
            loops[edge.source] += 1
            sheet.mark(curves[edge], _LOOP_WEIGHT)
    abreast = Counter(frozenset((edge.source, edge.target)) for edge in block.guides)
    shortest_first = sorted(block.guides, key=lambda edge: float(np.hypot(*np.ptp(block.guides[edge].safe, axis=0))))
    # The second round lets the early curves give way to the later ones.
    for edge in shortest_first * (2 if len(edges) <= _MOST_EDGES_TO_REVISE else 1):
        if edge in curves:
            sheet.mark(curves[edge], -1)
        curves[edge] = _best_curve(edge, block, sheet, paired=abreast[frozenset((edge.source, edge.target))] == 2)
        sheet.mark(curves[edge], 1)
    return {edge: curves[edge] for edge in edges}


def _best_curve(edge: Edge, block: Block, sheet: _Sheet, paired: bool) -> Points:
    source, target, guide = block.boxes[edge.source], block.boxes[edge.target], block.guides[edge]
    direct = float(np.hypot(*(target.anchor(source.x) - source.anchor(target.x))))
    # Two edges between the same nodes bow apart, and a correlation is an arc by convention.
    shapes = _shapes(source, target, guide, may_be_straight=edge.directed and not paired)
    best, lowest = None, np.inf
    for penalty, line in sorted(shapes, key=lambda shape: shape[0]):
        if penalty >= lowest:
            break
        line = resampled(line, _CELL)
        if sheet.blocks(line, edge):
            continue
        curve = between(line, source, target, _END_GAP)
        cost = penalty + max((len(line) - 2) * _CELL - direct, 0) + _COST_OF_INK * sheet.ink_under(curve)
        if cost < lowest:
            best, lowest = curve, cost
    return between(resampled(guide.safe, _CELL), source, target, _END_GAP) if best is None else best


def _shapes(source: Box, target: Box, guide: Guide, may_be_straight: bool) -> Iterator[tuple[float, Points]]:
    """Lines from inside the source to inside the target, each with a penalty for how far from plain it is."""
    start, end = source.anchor(target.x), target.anchor(source.x)
    chord = end - start
    length = float(np.hypot(*chord))
    normal = np.array([chord[1], -chord[0]]) / length
    if may_be_straight:
        yield 0.0, np.array([start, end])
    for bend in _BENDS:
        if length / 30 < bend < length * 0.45:
            for lift in (normal * bend * 4 / 3, normal * bend * -4 / 3):
                penalty = _COST_OF_CURVING + bend / 2
                yield penalty, bezier([start, start + chord / 4 + lift, end - chord / 4 + lift, end])
                yield penalty + 12, bezier([start, start + chord / 8 + lift * 1.3, end - chord / 2 + lift / 2, end])
                yield penalty + 12, bezier([start, start + chord / 2 + lift / 2, end - chord / 8 + lift * 1.3, end])
    if len(guide.lanes):
        middles = (guide.lanes[::2] + guide.lanes[1::2]) / 2
        for penalty, corners, reach in ((6, middles, 200), (16, guide.lanes, 200), (30, guide.lanes, 16)):
            yield _COST_OF_CURVING + penalty, rounded(np.vstack([start, corners, end]), reach)
    if abs(chord[0]) > 1:
        # Leaving or arriving level gets past a wider node in the same column.
        for leave, arrive in ((0.6, 0.0), (0.0, 0.6), (0.5, 0.5)):
            handles = [start + np.array([chord[0] * leave, 0]), end - np.array([chord[0] * arrive, 0])]
            yield _COST_OF_CURVING + 25, bezier([start, *handles, end])
    yield _COST_OF_CORNERS, rounded(guide.safe, 60)
    cornered = rounded(guide.safe, 10)
    for shift in (0.0, -5.0, 5.0):
        yield _COST_OF_CORNERS + 10 + abs(shift), cornered + shift


def _loop(box: Box, number: int) -> Points:
    """The first loop sits on top of its node and the second below; further ones go around those."""
    side, size = (-1 if number % 2 == 0 else 1), number // 2
    rise = LOOP_ROOM + 12 * size
    # The middle of a cubic lies three quarters of the way to its handles.
    base, top, spread = box.y + side * (box.height / 2 - 7), side * (rise + 7) * 4 / 3, 26 + 12 * size
    foot = 1 + 3 * size
    line = bezier(
        [(box.x - foot, base), (box.x - spread, base + top), (box.x + spread, base + top), (box.x + foot, base)]
    )
    return between(resampled(line, _CELL / 2), box, box, _END_GAP)
