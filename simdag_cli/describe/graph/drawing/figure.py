"""The whole figure: title, graph and legend, saved the same way whatever matplotlib's settings are."""

import io
import math
import warnings
from collections import Counter
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from simdag_cli.describe.graph.drawing import styles
from simdag_cli.describe.graph.drawing.canvas import Canvas
from simdag_cli.describe.graph.drawing.geometry import Box
from simdag_cli.describe.graph.drawing.layout import box_around, lay_out
from simdag_cli.describe.graph.drawing.lettering import Lettering, wrapped
from simdag_cli.describe.graph.drawing.slices import CAPTION_HEIGHT
from simdag_cli.describe.graph.model import Graph, Vertex
from simdag_cli.errors import SimdagWarning, listing

_LABEL_SIZE = 10.0
_TITLE_SIZE = 11.5
_SMALL_SIZE = 8.0
_LABEL_COLUMNS = 18
_MARGIN = 8.0
_LEAST_TEXT_WIDTH = 250.0
_LEGEND_ROW = 16.0
_LEGEND_GAP = 14.0
_SAMPLE_GAP = 5.0
_DOTS_PER_INCH = 300
_MOST_PIXELS = 25_000_000
_MOST_PIXELS_A_SIDE = 30_000

# Text stays text in SVG, and is TrueType in PDF because journals refuse Type 3 fonts.
_SETTINGS: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "simdag", "pdf.fonttype": 42}
_NO_METADATA: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "png": dict.fromkeys(["Software"]),
    "pdf": dict.fromkeys(["CreationDate", "Creator", "Producer"]),
}

Sample = Vertex | styles.LineStyle


def picture_bytes(graph: Graph, format: str, title: str) -> bytes:
    file = io.BytesIO()
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"(?s)Glyph \d+ .* missing from|Matplotlib currently does not support")
        lettering = Lettering([title, *(vertex.text for vertex in graph.vertices)])
        figure = _drawn(graph, title, lettering).figure
        width, height = figure.get_size_inches()
        dpi = min(_DOTS_PER_INCH, math.sqrt(_MOST_PIXELS / (width * height)), _MOST_PIXELS_A_SIDE / max(width, height))
        figure.savefig(file, format=format, dpi=dpi, metadata=_NO_METADATA[format])
    data = file.getvalue()
    if format == "svg":
        # Without the XML prologue, the same bytes serve as a file and inside an HTML page.
        return data[data.index(b"<svg") :]
    if lettering.missing:
        message = f"no installed font has {listing(sorted(lettering.missing))}; install one that does, or draw an SVG"
        warnings.warn(message, SimdagWarning, stacklevel=3)
    return data


def picture_figure(graph: Graph, title: str) -> Figure:
    with matplotlib.style.context(["default", _SETTINGS]):
        return _drawn(graph, title, Lettering([title, *(vertex.text for vertex in graph.vertices)])).figure


def _drawn(graph: Graph, title: str, lettering: Lettering) -> Canvas:
    labels = {vertex.name: wrapped(vertex.text, _LABEL_COLUMNS) for vertex in graph.vertices}
    lines, line_legend = styles.lines(graph)
    heads = Counter(edge.target for edge in lines) + Counter(edge.source for edge in lines if not edge.directed)
    sizes = {
        vertex.name: box_around(vertex, *lettering.size(labels[vertex.name], _LABEL_SIZE), heads[vertex.name])
        for vertex in graph.vertices
    }
    layout = lay_out(Graph(graph.vertices, tuple(lines)), sizes)
    (left, top), (right, bottom) = layout.corners()
    middle, room = (left + right) / 2, max(right - left, _LEAST_TEXT_WIDTH)

    heading = wrapped(title.strip(), int(room / (_TITLE_SIZE * 0.55))) if title.strip() else []
    heading_width, heading_height = lettering.size(heading, _TITLE_SIZE)
    legend = _Legend([{**styles.node_legend(graph)}, {**line_legend}], room, lettering)
    half = max(right - left, heading_width, legend.width) / 2 + _MARGIN
    page_top = top - _MARGIN - (heading_height + 10 if heading else 0)
    page_bottom = bottom + _MARGIN + (legend.height + 10 if legend.height else 0)

    canvas = Canvas(np.array([(middle - half, page_top), (middle + half, page_bottom)]), lettering)
    canvas.text(heading, middle, page_top + _MARGIN + heading_height / 2, _TITLE_SIZE)
    for caption, band in layout.bands.items():
        canvas.box(band, styles.BAND_FILL, outline="none")
        canvas.text([caption], band.x, band.corners()[0, 1] + CAPTION_HEIGHT / 2, _SMALL_SIZE, styles.CAPTION_INK)
    for edge, curve in layout.curves.items():
        canvas.arrow(curve, lines[edge])
    for vertex in graph.vertices:
        box = layout.boxes[vertex.name]
        _draw_node(canvas, vertex, box)
        canvas.text(labels[vertex.name], box.x, box.y, _LABEL_SIZE)
    legend.draw(canvas, middle, bottom + 13)
    return canvas


def _draw_node(canvas: Canvas, vertex: Vertex, box: Box) -> None:
    style = styles.node_style(vertex)
    canvas.box(box, style.fill, dashes=style.dashes)


class _Legend:
    """Samples with their captions in centred rows. A group that does not fit beside the last starts a new row."""

    def __init__(self, groups: list[dict[str, Sample]], room: float, lettering: Lettering) -> None:
        self._samples = {caption: sample for group in groups for caption, sample in group.items()}
        self._text_widths = {caption: lettering.size([caption], _SMALL_SIZE)[0] for caption in self._samples}
        self._rows: list[list[str]] = []
        for group in groups:
            for index, caption in enumerate(group):
                if not self._rows or self._row_width([*self._rows[-1], *([caption] if index else group)]) > room:
                    self._rows.append([])
                self._rows[-1].append(caption)
        self.width = max(map(self._row_width, self._rows), default=0.0)
        self.height = _LEGEND_ROW * len(self._rows)

    def _sample_width(self, caption: str) -> float:
        return 11.0 if isinstance(self._samples[caption], Vertex) else 28.0

    def _row_width(self, captions: list[str]) -> float:
        widths = [self._sample_width(caption) + _SAMPLE_GAP + self._text_widths[caption] for caption in captions]
        return sum(widths) + _LEGEND_GAP * (len(captions) - 1)

    def draw(self, canvas: Canvas, middle: float, top: float) -> None:
        for index, row in enumerate(self._rows):
            x, y = middle - self._row_width(row) / 2, top + _LEGEND_ROW * (index + 0.5)
            for caption in row:
                sample, width = self._samples[caption], self._sample_width(caption)
                if isinstance(sample, Vertex):
                    _draw_node(canvas, sample, Box(width, width, 1 if sample.event else width / 2, x + width / 2, y))
                else:
                    canvas.arrow(np.array([(x, y), (x + width, y)]), sample)
                x += width + _SAMPLE_GAP
                canvas.text([caption], x + self._text_widths[caption] / 2, y, _SMALL_SIZE, styles.CAPTION_INK)
                x += self._text_widths[caption] + _LEGEND_GAP
