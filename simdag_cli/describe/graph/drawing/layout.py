"""Where everything goes: each connected part laid out alone, the parts packed together, and the edges routed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from simdag_cli.describe.graph.drawing.geometry import Box, PlacedPart, Points
from simdag_cli.describe.graph.drawing.layered import layered
from simdag_cli.describe.graph.drawing.routing import route
from simdag_cli.describe.graph.drawing.slices import sliced
from simdag_cli.describe.graph.model import Edge, Graph, Vertex, components

_LEAST_SIDE = 26.0
_SIDE_PER_ARROWHEAD = 2.2
_MOST_SIDE = 80.0
_PART_GAP = 22.0
_WIDTH_PER_HEIGHT = 1.4


@dataclass(frozen=True)
class GraphLayout:
    """The box of each node, the curve of each edge, and the band of each time slice by its caption."""

    boxes: dict[str, Box]
    curves: dict[Edge, Points]
    bands: dict[str, Box]

    def corners(self) -> Points:
        """The top left and the bottom right of all that is drawn."""
        boxes = [*self.boxes.values(), *self.bands.values()]
        points = np.vstack([*(box.corners() for box in boxes), *self.curves.values()])
        return np.array([points.min(axis=0), points.max(axis=0)])


def box_around(vertex: Vertex, width: float, height: float, arrowheads: int) -> Box:
    """The outline for a label of this size: square for an event, otherwise round, and larger if many arrows meet it."""
    side = min(_LEAST_SIDE + _SIDE_PER_ARROWHEAD * max(arrowheads - 6, 0), _MOST_SIDE)
    height = max(height + 12, side)
    if vertex.event:
        return Box(max(width + 13, side), height, radius=1.5)
    fits_a_circle = width <= 17 and height == side
    return Box(side if fits_a_circle else max(width + 17, side), height, radius=side / 2)


def lay_out(graph: Graph, sizes: Mapping[str, Box]) -> GraphLayout:
    """Lay out a graph whose edges are distinct, given each node's box centred on the origin."""
    part_of = components([vertex.name for vertex in graph.vertices], graph.edges, "weak")
    timed = {part_of[vertex.name] for vertex in graph.vertices if vertex.copy_of is not None}
    parts: dict[int, list[Vertex]] = {}
    for vertex in graph.vertices:
        parts.setdefault(-1 if part_of[vertex.name] in timed else part_of[vertex.name], []).append(vertex)
    blocks = []
    for number, vertices in sorted(parts.items(), key=lambda part: (part[0] >= 0, -len(part[1]))):
        own = {vertex.name: sizes[vertex.name] for vertex in vertices}
        edges = [edge for edge in graph.edges if edge.source in own]
        blocks.append(sliced(vertices, own, edges) if number < 0 else layered(own, edges))
    page = _packed(blocks)
    return GraphLayout(page.boxes, route(page, graph.edges), page.bands)


def _packed(blocks: Sequence[PlacedPart]) -> PlacedPart:
    """The blocks in centred rows. Lone nodes start a new row, so that they do not look like part of a graph."""
    area = sum((block.width + _PART_GAP) * block.height for block in blocks)
    room = max(math.sqrt(area * _WIDTH_PER_HEIGHT), 200.0, *(block.width for block in blocks))
    rows: list[list[PlacedPart]] = [[blocks[0]]]
    for block in blocks[1:]:
        fits = sum(other.width + _PART_GAP for other in rows[-1]) + block.width <= room
        if fits and not rows[-1][-1].bands and bool(block.guides) == bool(rows[-1][-1].guides):
            rows[-1].append(block)
        else:
            rows.append([block])
    page = PlacedPart()
    for row in rows:
        x = (room - sum(block.width for block in row) - _PART_GAP * (len(row) - 1)) / 2
        top, height = page.height, max(block.height for block in row)
        for block in row:
            page.include(block, x, top + (height - block.height) / 2)
            x += block.width + _PART_GAP
    return page
