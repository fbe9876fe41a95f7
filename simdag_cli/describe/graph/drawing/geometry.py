"""Boxes and curves. Lengths are in points, and y grows downwards."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simdag_cli.describe.graph.model import Edge

Points = NDArray[np.float64]

# The room that a self-loop takes above or below its node.
LOOP_ROOM = 20.0


@dataclass(frozen=True)
class Box:
    """A rectangle with round corners, centred on (x, y)."""

    width: float
    height: float
    radius: float = 0.0
    x: float = 0.0
    y: float = 0.0

    def moved(self, dx: float, dy: float) -> "Box":
        return replace(self, x=self.x + dx, y=self.y + dy)

    def corners(self) -> Points:
        """The top left and the bottom right."""
        return np.array([(self.x + side * self.width, self.y + side * self.height) for side in (-0.5, 0.5)])

    def distance(self, points: Points) -> Points:
        """How far each point lies outside the outline; negative inside."""
        dx = np.abs(points[..., 0] - self.x) - (self.width / 2 - self.radius)
        dy = np.abs(points[..., 1] - self.y) - (self.height / 2 - self.radius)
        outside: Points = np.hypot(np.maximum(dx, 0), np.maximum(dy, 0))
        return outside + np.minimum(np.maximum(dx, dy), 0) - self.radius

    def anchor(self, towards_x: float) -> Points:
        """The point at which lines aim: the centre, or in a wide box the centre of the nearer end."""
        reach = max(self.width - self.height, 0) / 2
        return np.array([min(max(towards_x, self.x - reach), self.x + reach), self.y])


@dataclass(frozen=True)
class Guide:
    """A way through the columns that is known to be free of nodes.

    `safe` holds the corners of a line from centre to centre. `lanes` holds just the points at which it passes
    between the nodes of other columns, for a more direct curve that may or may not be free.
    """

    safe: Points
    lanes: Points


@dataclass
class PlacedPart:
    """Placed nodes, a guide for each edge but the self-loops, and captioned bands behind them; (0, 0) is top left."""

    width: float = 0.0
    height: float = 0.0
    boxes: dict[str, Box] = field(default_factory=dict)
    guides: dict[Edge, Guide] = field(default_factory=dict)
    bands: dict[str, Box] = field(default_factory=dict)

    def include(self, other: "PlacedPart", x: float, y: float) -> None:
        self.width, self.height = max(self.width, x + other.width), max(self.height, y + other.height)
        self.boxes |= {name: box.moved(x, y) for name, box in other.boxes.items()}
        self.bands |= {caption: box.moved(x, y) for caption, box in other.bands.items()}
        shift = np.array([x, y])
        self.guides |= {edge: Guide(way.safe + shift, way.lanes + shift) for edge, way in other.guides.items()}


def guide_through(stops: list[tuple[Box, float]]) -> Guide:
    """The guide that crosses each column at the height given with it, and rises or falls only between columns."""
    (first, start), (last, end) = stops[0], stops[-1]
    if first.x == last.x:
        beside = first.x + first.width / 2 + 14
        safe = np.array([(first.x, start), (beside, start), (beside, end), (last.x, end)])
        return Guide(safe, safe[1:-1])
    heading = 1 if last.x > first.x else -1
    sides = [(column.x + side * heading * (column.width / 2 + 10), y) for column, y in stops for side in (-1, 1)]
    safe = np.array([(first.x, start), *sides[1:-1], (last.x, end)])
    return Guide(safe, (safe[2:-2:2] + safe[3:-2:2]) / 2)


def distances_along(line: Points) -> Points:
    steps = line[1:] - line[:-1]
    return np.concatenate([[0.0], np.hypot(steps[:, 0], steps[:, 1]).cumsum()])


def resampled(line: Points, spacing: float) -> Points:
    """Evenly spaced points along a line, no further apart than `spacing`."""
    along = distances_along(line)
    wanted = np.linspace(0, along[-1], int(along[-1] / spacing) + 2)
    return np.column_stack([np.interp(wanted, along, line[:, 0]), np.interp(wanted, along, line[:, 1])])


_T = np.linspace(0, 1, 49)[:, None]
_BERNSTEIN = np.hstack([(1 - _T) ** 3, 3 * _T * (1 - _T) ** 2, 3 * _T**2 * (1 - _T), _T**3])


def bezier(controls: ArrayLike) -> Points:
    """Points along the cubic curve with four control points."""
    curve: Points = _BERNSTEIN @ np.asarray(controls, dtype=np.float64)
    return curve


def rounded(line: Points, reach: float) -> Points:
    """The line with each corner replaced by a curve that begins at most `reach` before it."""
    pieces = [line[:1]]
    for index in range(1, len(line) - 1):
        corner, ends = line[index], []
        for neighbour in (index - 1, index + 1):
            leg = line[neighbour] - corner
            share = 0.85 if neighbour in (0, len(line) - 1) else 0.5
            ends.append(corner + leg * min(share, reach / max(float(np.hypot(*leg)), 1e-9)))
        pieces.append(bezier([ends[0], (ends[0] + 2 * corner) / 3, (ends[1] + 2 * corner) / 3, ends[1]])[::3])
    return np.concatenate([*pieces, line[-1:]])


def smoothed(start: Points, stops: Points, end: Points, stiffness: float) -> Points:
    """A smoothing spline y(x) from `start` to `end` that passes near `stops`; a stiffer one bends less to meet them."""
    count = 60
    x = np.linspace(start[0], end[0], count)
    position = (stops[:, 0] - start[0]) / (x[1] - x[0])
    at_stops = np.maximum(1 - np.abs(position[:, None] - np.arange(count)), 0)
    bending = np.diff(np.eye(count), 2, axis=0)
    system = at_stops.T @ at_stops + bending.T @ bending * stiffness / abs(x[1] - x[0]) ** 3
    wanted = at_stops.T @ stops[:, 1] - system[:, 0] * start[1] - system[:, -1] * end[1]
    return np.column_stack([x, [start[1], *np.linalg.solve(system[1:-1, 1:-1], wanted[1:-1]), end[1]]])


def turns(line: Points) -> Points:
    """The angle in radians, without its sign, by which a line turns at each inner point."""
    steps = line[1:] - line[:-1]
    headings = steps[:, 0] + 1j * steps[:, 1]
    angles: Points = np.abs(np.angle(headings[1:] * headings[:-1].conj()))
    return angles


def between(line: Points, source: Box, target: Box, gap: float) -> Points:
    """The part of a line, which starts in `source` and ends in `target`, that lies at least `gap` outside both."""
    from_source, from_target = source.distance(line) - gap, target.distance(line) - gap
    inside_source = np.flatnonzero(from_source <= 0)
    # A self-loop comes back to its source, so there it is the first stretch inside that counts.
    first = int(np.argmax(from_source > 0)) if source is target else int(inside_source[-1]) + 1
    last = first + int(np.argmax(from_target[first:] <= 0))

    def crossing(index: int, distance: Points) -> Points:
        share = distance[index - 1] / (distance[index - 1] - distance[index])
        point: Points = line[index - 1] + share * (line[index] - line[index - 1])
        return point

    return np.vstack([crossing(first, from_source), line[first:last], crossing(last, from_target)])
