"""A curve for each edge: the plainest that stays clear of every node and keeps away from the other curves."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from simdag_cli.describe.graph.drawing.geometry import (
    LOOP_ROOM,
    Box,
    Guide,
    PlacedPart,
    Points,
    between,
    bezier,
    resampled,
    rounded,
    smoothed,
    turns,
)
from simdag_cli.describe.graph.drawing.slices import CAPTION_HEIGHT
from simdag_cli.describe.graph.model import Edge

_CELL = 2.0
_CLEARANCE = 7.0
_END_GAP = 1.2
_BORDER = 120.0
_BENDS = (7.0, 13.0, 20.0, 28.0, 38.0, 50.0, 66.0, 86.0, 115.0, 150.0)
_STIFFNESSES = (2e6, 4e5, 1e5, 2e4, 3e3, 3e2)
_HEAD_ROOM = 5.0
_LOOP_INK = 3
# Costs, as the length in points that a curve would rather add.
_COST_OF_INK = 3.0
_COST_OF_CROSSING = 22.0
_COST_OF_CURVING = 20.0
_COST_OF_A_RADIAN = 22.0
_COST_OF_CORNERS = 130.0
_COST_OF_GOING_BACK = 8.0
_COST_OF_OTHER_SIDE = 110.0
_COST_OF_COVERING_A_HEAD = 160.0
_MOST_EDGES_TO_REVISE = 250


class _Sheet:
    """A raster of the page: which node covers each cell, and how many curves pass close to it."""

    def __init__(self, block: PlacedPart) -> None:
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

    def crowding(self, curve: Points) -> float:
        """The cost of running along other curves and of crossing them."""
        ink = self._ink[self._cells(curve)]
        crossings = np.maximum(ink[1:] - ink[:-1], 0).sum()
        return float(_COST_OF_INK * np.minimum(ink, 2).sum() + _COST_OF_CROSSING * crossings)

    def mark(self, curve: Points, amount: int) -> None:
        self._ink[self._cells(curve)[:, None] + self._around] += amount
        # Crossing an arrowhead hides it, so that counts double.
        self._ink[self._cells(curve[-3:-1])[:, None] + self._around] += amount


def route(block: PlacedPart, edges: Sequence[Edge]) -> dict[Edge, Points]:
    """Closely spaced points for each edge, from the outline of its source to that of its target."""
    sheet = _Sheet(block)
    curves = {}
    loops: Counter[str] = Counter()
    for edge in edges:
        if edge.source == edge.target:
            curves[edge] = _loop(block.boxes[edge.source], loops[edge.source])
            loops[edge.source] += 1
            sheet.mark(curves[edge], _LOOP_INK)
    abreast = Counter(frozenset((edge.source, edge.target)) for edge in block.guides)
    shortest_first = sorted(block.guides, key=lambda edge: float(np.hypot(*np.ptp(block.guides[edge].safe, axis=0))))
    # Starting from the guides keeps the few crossings that the order of the columns was chosen for.
    for edge in shortest_first:
        curves[edge] = _first_draft(edge, block)
        sheet.mark(curves[edge], 1)
    for edge in shortest_first * (2 if len(edges) <= _MOST_EDGES_TO_REVISE else 1):
        sheet.mark(curves.pop(edge), -1)
        paired = abreast[frozenset((edge.source, edge.target))] == 2
        curves[edge] = _best_curve(edge, block, sheet, paired, _ends_near(edge, curves))
        sheet.mark(curves[edge], 1)
    return {edge: curves[edge] for edge in edges}


def _first_draft(edge: Edge, block: PlacedPart) -> Points:
    source, target, lanes = block.boxes[edge.source], block.boxes[edge.target], block.guides[edge].lanes
    start, end = source.anchor(target.x), target.anchor(source.x)
    if source.x == target.x:
        middle = (start + end) / 2 + [0 if edge.directed else -abs(end[1] - start[1]) * 0.55, 0]
        line = rounded(np.array([start, middle, end]), np.inf)
    else:
        line = smoothed(start, lanes, end, _STIFFNESSES[-2]) if len(lanes) else np.array([start, end])
    return between(resampled(line, _CELL), source, target, _END_GAP)


def _ends_near(edge: Edge, curves: dict[Edge, Points]) -> Points:
    """Where other curves meet the nodes at which this edge has an arrowhead, and where their heads meet its source."""
    headed = {edge.target} if edge.directed else {edge.source, edge.target}
    ends = [curve[-1] for other, curve in curves.items() if other.target in (edge.source, edge.target)]
    ends += [
        curve[0]
        for other, curve in curves.items()
        if other.source in headed or (other.source == edge.source and not other.directed)
    ]
    return np.array(ends).reshape(-1, 2)


def _best_curve(edge: Edge, block: PlacedPart, sheet: _Sheet, paired: bool, ends: Points) -> Points:
    source, target, guide = block.boxes[edge.source], block.boxes[edge.target], block.guides[edge]
    direct = float(np.hypot(*(target.anchor(source.x) - source.anchor(target.x))))
    # Two edges between the same nodes bow apart, and a correlation is an arc by convention.
    least_bend = 0.0 if edge.directed and not paired else _BENDS[0 if edge.directed else 2]
    shapes = _shapes(source, target, guide, least_bend)
    best, lowest = None, np.inf
    for penalty, line in sorted(shapes, key=lambda shape: shape[0]):
        if penalty >= lowest:
            break
        line = resampled(line, _CELL)
        if sheet.blocks(line, edge):
            continue
        curve = between(line, source, target, _END_GAP)
        if not penalty and not len(guide.lanes):
            # Between neighbouring columns, a fan of straight lines reads better than one that dodges.
            return curve
        cost = penalty + max((len(line) - 2) * _CELL - direct, 0) + sheet.crowding(curve)
        cost += _COST_OF_A_RADIAN * turns(curve).sum()
        apart = np.linalg.norm(ends[:, None] - curve[[0, -1]], axis=-1)
        cost += _COST_OF_COVERING_A_HEAD * np.maximum(1 - apart / _HEAD_ROOM, 0).sum()
        if source.x != target.x:
            cost += _COST_OF_GOING_BACK * (np.abs(np.diff(curve[:, 0])).sum() - abs(curve[-1, 0] - curve[0, 0]))
        elif (lean := curve[len(curve) // 2, 0] - source.x) * (1 if edge.directed else -1) < -1:
            # Within a column, arrows bow to the right and correlations to the left, the same in every time slice.
            cost += _COST_OF_OTHER_SIDE + abs(lean)
        if cost < lowest:
            best, lowest = curve, cost
    return between(resampled(guide.safe, _CELL), source, target, _END_GAP) if best is None else best


def _shapes(source: Box, target: Box, guide: Guide, least_bend: float) -> Iterator[tuple[float, Points]]:
    """Lines from inside the source to inside the target, each with a penalty for how far from plain it is."""
    start, end = source.anchor(target.x), target.anchor(source.x)
    chord = end - start
    length = float(np.hypot(*chord))
    normal = np.array([chord[1], -chord[0]]) / length
    if not least_bend:
        yield 0.0, np.array([start, end])
    for bend in _BENDS:
        if max(length / 30, least_bend) <= bend <= max(length * 0.45, least_bend):
            for lift in (normal * bend * 4 / 3, normal * bend * -4 / 3):
                penalty = _COST_OF_CURVING + bend / 4
                yield penalty, bezier([start, start + chord / 4 + lift, end - chord / 4 + lift, end])
                if source.x != target.x:
                    early, late = chord / 8 + lift * 1.3, chord / 2 + lift / 2
                    yield penalty + 12, bezier([start, start + early, start + late, end])
                    yield penalty + 12, bezier([start, start + late, start + early + chord * 3 / 4, end])
    if source.x != target.x:
        for suppleness, stiffness in enumerate(_STIFFNESSES if len(guide.lanes) else ()):
            yield _COST_OF_CURVING + 20 + 2 * suppleness**2, smoothed(start, guide.lanes, end, stiffness)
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
    base, top, spread = box.y + side * (box.height / 2 - 7), side * (rise + 7) * 4 / 3, 31 + 12 * size
    foot = 1 + 3 * size
    line = bezier(
        [(box.x - foot, base), (box.x - spread, base + top), (box.x + spread, base + top), (box.x + foot, base)]
    )
    return between(resampled(line, _CELL / 2), box, box, _END_GAP)
