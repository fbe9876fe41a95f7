"""Boxes, arrows and text on a matplotlib figure, in points from the top left."""

import io
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from simdag_cli.describe.graph.drawing.geometry import Box, Points, distances_along, turns
from simdag_cli.describe.graph.drawing.lettering import LINE_SPACING, Lettering
from simdag_cli.describe.graph.drawing.styles import INK, Dashes, LineStyle

_POINTS_PER_INCH = 72
_HEAD_LENGTH = 6.5
_HEAD_HALF_WIDTH = 2.3
_OUTLINE_WIDTH = 0.9


class DagFigure(Figure):
    """A figure that shows in a notebook. IPython itself shows one only if it has axes and pyplot is in use."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        file = io.BytesIO()
        with matplotlib.style.context("default"):
            self.savefig(file, format="svg")
        return {"image/svg+xml": file.getvalue().decode()}


class Canvas:
    """A page from the top left to the bottom right of `corners`. What is drawn later lies on top."""

    def __init__(self, corners: Points, lettering: Lettering) -> None:
        width, height = corners[1] - corners[0]
        self.figure = DagFigure(figsize=(width / _POINTS_PER_INCH, height / _POINTS_PER_INCH), facecolor="white")
        self._lettering = lettering
        unit_square = Affine2D().translate(-corners[0, 0], -corners[1, 1]).scale(1 / width, -1 / height)
        self._transform = unit_square + self.figure.transFigure

    def _add(self, artist: PathPatch | Polygon | Text) -> None:
        artist.set(transform=self._transform, zorder=1, snap=False)
        self.figure.add_artist(artist)

    def box(self, box: Box, fill: str, outline: str = INK, dashes: Dashes = ()) -> None:
        patch = PathPatch(_outline(box))
        patch.set(facecolor=fill, edgecolor=outline, linewidth=_OUTLINE_WIDTH, linestyle=_line_style(dashes))
        self._add(patch)

    def text(self, lines: list[str], x: float, y: float, size: float, colour: str = INK) -> None:
        """Lines centred on (x, y). They are placed by their baselines, so that labels in a row line up."""
        font = self._lettering.font(size)
        for index, line in enumerate(lines):
            baseline = y + size * (0.36 + LINE_SPACING * (index - (len(lines) - 1) / 2))
            self._add(Text(x, baseline, line, color=colour, fontproperties=font, ha="center", parse_math=False))

    def arrow(self, curve: Points, style: LineStyle) -> None:
        shaft = self._head(curve, style)
        if style.two_heads:
            shaft = self._head(shaft[::-1], style)
        patch = PathPatch(Path(_thinned(shaft)), fill=False)
        patch.set(edgecolor=style.colour, linewidth=style.width, linestyle=_line_style(style.dashes), joinstyle="round")
        self._add(patch)

    def _head(self, curve: Points, style: LineStyle) -> Points:
        """Draw a head at the end of the curve, and return what is left for the shaft."""
        scale = 1.25 if style.hollow_head else 1.0
        along = distances_along(curve)
        neck = along[-1] - _HEAD_LENGTH * scale
        base = np.array([np.interp(neck, along, curve[:, axis]) for axis in (0, 1)])
        dx, dy = (curve[-1] - base) * (_HEAD_HALF_WIDTH * scale / _HEAD_LENGTH)
        across = np.array([dy, -dx])
        head = Polygon(np.array([curve[-1], base + across, base - across]))
        fill = "white" if style.hollow_head else style.colour
        head.set(facecolor=fill, edgecolor=style.colour, linewidth=0.8 if style.hollow_head else 0.4, joinstyle="round")
        self._add(head)
        return np.vstack([curve[along < neck], base])


def _outline(box: Box) -> Path:
    """matplotlib's own round box has parabolic corners, which would not make a circle."""
    corners = []
    for quarter, signs in enumerate([(1, 1), (-1, 1), (-1, -1), (1, -1)]):
        centre = np.array([box.width / 2 - box.radius, box.height / 2 - box.radius]) * signs + [box.x, box.y]
        corners.append(np.asarray(Path.arc(90 * quarter, 90 * quarter + 90, n=1).vertices) * box.radius + centre)
    codes = [Path.LINETO, Path.CURVE4, Path.CURVE4, Path.CURVE4] * 4
    return Path(np.vstack([*corners, corners[0][0]]), [Path.MOVETO, *codes[1:], Path.CLOSEPOLY])


def _line_style(dashes: Dashes) -> str | tuple[float, Dashes]:
    return (0, dashes) if dashes else "solid"


def _thinned(curve: Points) -> Points:
    """The curve with a point for each two degrees that it turns, which keeps vector files small."""
    turned = np.floor(turns(curve).cumsum() / np.radians(2))
    keep = np.diff(turned, prepend=0) > 0
    # A gentle bend before a long straight stretch must not be cut across.
    keep[::12] |= turned[-1:].any()
    return np.vstack([curve[0], curve[1:-1][keep], curve[-1]])
