"""An unrolled graph as a grid: a column for each time slice and a row for each variable."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby

from simdag_cli.describe.graph.drawing.geometry import Box, PlacedPart, guide_through
from simdag_cli.describe.graph.drawing.ranking import rank
from simdag_cli.describe.graph.model import Edge, Vertex

CAPTION_HEIGHT = 20.0
_ROW_GAP = 30.0
_BAND_PADDING = 19.0
_LEAST_GUTTER = 54.0
_MOST_GUTTER = 150.0
_GUTTER_PER_EDGE = 9.0


def sliced(vertices: Sequence[Vertex], sizes: Mapping[str, Box], edges: Sequence[Edge]) -> PlacedPart:
    """Place boxes that are centred on the origin. The slice at t = 0 takes as many columns as its own arrows need."""
    initial = {vertex.name: vertex for vertex in vertices if vertex.step == 0}
    among_initial = [edge for edge in edges if edge.source in initial and edge.target in initial]
    depth = rank(list(initial), among_initial) if initial else {}
    # A starting value that nothing else at t = 0 reads stands next to the first slice.
    read = {edge.source for edge in among_initial if edge.directed}
    depth |= {name: max(depth.values()) for name in initial.keys() - read if initial[name].copy_of is not None}
    keys = sorted({(vertex.step, depth.get(vertex.name, 0)) for vertex in vertices})
    column = {vertex.name: keys.index((vertex.step, depth.get(vertex.name, 0))) for vertex in vertices}
    row = _rows(vertices, edges, depth)
    pitch = max(size.height for size in sizes.values()) + _ROW_GAP
    height = CAPTION_HEIGHT + pitch * (max(row.values()) + 1) - _ROW_GAP / 4

    def level(position: float) -> float:
        return CAPTION_HEIGHT + pitch * (position + 0.5) - _ROW_GAP / 4

    busiest = max(Counter(column[edge.target] for edge in edges).values(), default=0)
    gutter = min(max(_LEAST_GUTTER, _GUTTER_PER_EDGE * busiest), _MOST_GUTTER)
    strips, x = [], _BAND_PADDING
    for index in range(len(keys)):
        width = max(size.width for name, size in sizes.items() if column[name] == index)
        strips.append(Box(width, 0, x=x + width / 2))
        x += width + gutter
    block = PlacedPart(x - gutter + _BAND_PADDING, height)
    block.boxes = {name: size.moved(strips[column[name]].x, level(row[name])) for name, size in sizes.items()}
    for step, group in groupby(zip(keys, strips, strict=True), key=lambda pair: pair[0][0]):
        inside = [strip for _, strip in group]
        left, right = inside[0].corners()[0, 0] - _BAND_PADDING, inside[-1].corners()[1, 0] + _BAND_PADDING
        block.bands[f"t = {step}"] = Box(right - left, height, 5, (left + right) / 2, height / 2)

    occupied = {(column[name], row[name]) for name in sizes}
    for edge in edges:
        if edge.source != edge.target:
            start, end, lane = column[edge.source], column[edge.target], row[edge.source]
            passed = range(start + 1, end) if start < end else range(start - 1, end, -1)
            aside = 0.5 if row[edge.target] >= lane else -0.5
            y = level(lane + aside * any((index, lane) in occupied for index in passed))
            stops = [(strips[start], level(lane)), *((strips[index], y) for index in passed)]
            block.guides[edge] = guide_through([*stops, (strips[end], level(row[edge.target]))])
    return block


def _rows(vertices: Sequence[Vertex], edges: Sequence[Edge], depth: Mapping[str, int]) -> dict[str, int]:
    """Time-dependent variables in the order written, with each baseline one above or below: nearer to its children."""
    last = max(vertex.step for vertex in vertices)
    varying = [vertex.copy_of for vertex in vertices if vertex.step == last]
    place = {vertex.name: float(varying.index(vertex.copy_of)) for vertex in vertices if vertex.copy_of is not None}
    middle = (len(varying) - 1) / 2
    pull = dict(place)
    fixed = [vertex.name for vertex in vertices if vertex.copy_of is None]
    for name in sorted(fixed, key=lambda name: -depth[name]):
        children = [pull[edge.target] for edge in edges if edge.source == name and edge.target in pull]
        pull[name] = sum(children) / len(children) if children else 0.0
    for edge in edges:
        if not edge.directed and edge.source in fixed and edge.target in fixed:
            pull[edge.target] = pull[edge.source]
    fixed.sort(key=lambda name: (pull[name], depth[name] if pull[name] <= middle else -depth[name]))
    above = sum(pull[name] <= middle for name in fixed)
    rows = {name: index + (len(varying) if index >= above else 0) for index, name in enumerate(fixed)}
    return rows | {name: above + int(position) for name, position in place.items()}
