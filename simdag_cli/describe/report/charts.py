"""Small charts as inline SVG, so that a report needs no plotting library and no script."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from simdag_cli.describe.checks.incidence import percent
from simdag_cli.describe.equations.notation import Html
from simdag_cli.errors import shortened
from simdag_cli.expr.values import Floats, Value

escape = Html().words

# Okabe and Ito's colours, which people with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
GUIDE = "#57606a"
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 400, 52, 16, 8, 36
_MOST_BARS = 15


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def figure(value: float) -> str:
    """A number to about three digits."""
    if 1000 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value + 0:.3g}".replace("inf", "Inf").replace("nan", "NA").replace("1e+03", "1,000")


def ticks(low: float, high: float, *, whole: bool = False) -> list[float]:
    """About five round values in a range."""
    rough = max(high / 5 - low / 5, 1.0 if whole else 1e-300)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(unit * multiple for multiple in (1, 2, 5, 10) if unit * multiple >= rough * 0.999)
    return [index * step for index in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def widened(low: float, high: float) -> tuple[float, float]:
    """A range that is wide enough to draw."""
    if high - low > 1e-9 * max(abs(low), abs(high), 1e-280):
        return low, high
    margin = abs(low) / 10 or 0.5
    return low - margin, high + margin


def svg(parts: Iterable[str], width: float, height: float, title: str) -> str:
    return f'<svg viewBox="0 0 {width} {height}" role="img"><title>{escape(title)}</title>{"".join(parts)}</svg>'


def text(words: str, x: float, y: float, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'


def box(x: float, y: float, width: float, height: float, fill: str, opacity: float = 1) -> str:
    size = f'width="{width:.1f}" height="{height:.1f}"'
    return f'<rect x="{x:.1f}" y="{y:.1f}" {size} fill="{fill}" fill-opacity="{opacity}"/>'


def dot(x: float, y: float, fill: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3.2" fill="{fill}"/>'


def polyline(x: Floats, y: Floats, stroke: str, style: str = "line") -> str:
    """An SVG line through some points, with a gap wherever y is not finite."""
    is_drawn = np.isfinite(y)
    moves = np.where(np.append(False, is_drawn[:-1]), "L", "M")
    path = "".join(
        f"{move}{a:.1f} {b:.1f}h0" for move, a, b in zip(moves[is_drawn], x[is_drawn], y[is_drawn], strict=True)
    )
    return f'<path class="{style}" stroke="{stroke}" d="{path}"/>'


def legend(items: Iterable[tuple[str, str, str]]) -> str:
    """From (words, colour, style)."""
    keys = (f'<span><i class="{style}" style="color:{ink}"></i>{escape(words)}</span>' for words, ink, style in items)
    return f'<p class="legend">{" ".join(keys)}</p>'


@dataclass
class Axes:
    """A chart's frame and scales. Without a `y_range` it has no y axis, and without an `x_label` no x axis.

    `whole` keeps the ticks of x at whole numbers. `shares` writes those of y as percentages, and `x_shares` those of x.
    """

    x_range: tuple[float, float]
    y_range: tuple[float, float] | None
    x_label: str | None
    whole: bool = False
    shares: bool = False
    height: int = 190
    marks: list[str] = field(default_factory=list)
    x_shares: bool = False

    def __post_init__(self) -> None:
        self.x_range, self.y_range = widened(*self.x_range), self.y_range and widened(*self.y_range)
        self.left = _LEFT if self.y_range else _RIGHT
        self.floor = self.height - (_TOP if self.x_label is None else _BOTTOM)

    def x(self, value: Value) -> Value:
        low, high = self.x_range
        return self.left + (value / 2 - low / 2) / (high / 2 - low / 2) * (_WIDTH - self.left - _RIGHT)

    def y(self, value: Value) -> Value:
        low, high = self.y_range or (0, 1)
        return self.floor - (value / 2 - low / 2) / (high / 2 - low / 2) * (self.floor - _TOP)

    def line(self, x: Floats, y: Floats, stroke: str, style: str = "line") -> None:
        self.marks.append(polyline(self.x(x), self.y(y), stroke, style))

    def band(self, x: Floats, low: Floats, high: Floats, opacity: float) -> None:
        known = np.isfinite(low) & np.isfinite(high)
        xs, ys = np.append(x[known], x[known][::-1]), np.append(low[known], high[known][::-1])
        points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(self.x(xs), self.y(ys), strict=True))
        self.marks.append(f'<polygon points="{points}" fill="{COLOURS[0]}" fill-opacity="{opacity}"/>')

    def render(self, title: str, room_below: float = 0) -> str:
        parts, floor, width = [], self.floor, _WIDTH - self.left - _RIGHT
        for tick in ticks(*self.y_range) if self.y_range else ():
            parts += [box(self.left, self.y(tick), width, 0.7, "#dde1e6")]
            parts += [text(_tick_text(tick, self.shares), self.left - 6, self.y(tick) + 4, "end")]
        if self.x_label is not None:
            for tick in ticks(*self.x_range, whole=self.whole):
                words = _tick_text(tick, self.x_shares)
                parts += [box(self.x(tick), floor, 0.7, 4, "#667"), text(words, self.x(tick), floor + 16)]
                parts += [] if self.y_range else [box(self.x(tick), _TOP, 0.7, floor - _TOP, "#eceff2")]
            parts += [box(self.left, floor, width, 0.7, "#667")]
            parts += [text(self.x_label, self.left + width / 2, self.height - 4)]
        return svg([*parts, *self.marks], _WIDTH, self.height + room_below, title)


def _tick_text(value: float, is_share: bool) -> str:
    if is_share:
        return f"{100 * value:.4g}%"
    return f"{value:,.10g}" if 1e-4 <= abs(value) < 1e6 else f"{value + 0:.6g}"


def visible_range(values: Floats) -> tuple[float, float]:
    """The range of the finite values, without far outliers, which would squeeze the rest into a line."""
    low, first, last, high = np.quantile(values[np.isfinite(values)], [0, 0.05, 0.95, 1], method="nearest")
    if first < last:
        low, high = max(low, first - 2 * (last - first)), min(high, last + 2 * (last - first))
    return low, high


def histogram(values: Floats, name: str, *, whole: bool) -> str:
    """A histogram of finite values. Far outliers are left out, and counted."""
    low, high = visible_range(values)
    if whole and high < 1e15 and low > -1e15:
        width = math.ceil((high - low + 1) / 40)
        edges = np.arange(low - 0.5, high + width, width)
    else:
        edges = np.linspace(*widened(low, high), int(np.clip(np.sqrt(len(values)), 5, 36)) + 1)
    counts = np.histogram(values, edges)[0]
    outside = len(values) - counts.sum()
    label = shortened(name, 30) + (f" ({outside:,} far out, not shown)" if outside else "")
    axes = Axes((edges[0], edges[-1]), (0, 1.05 * counts.max() / len(values)), label, whole, True, 160)
    for left, right, top in zip(axes.x(edges[:-1]), axes.x(edges[1:]), axes.y(counts / len(values)), strict=True):
        axes.marks.append(box(left + 0.4, top, right - left - 0.8, axes.y(0) - top, COLOURS[0], 0.8))
    return axes.render(f"Histogram of {name}")


def bars(labels: Sequence[str], counts: Sequence[int], title: str) -> str:
    """Of many levels, the commonest."""
    rows = list(zip(labels, counts, strict=True))
    if len(rows) > _MOST_BARS:
        rows.sort(key=lambda row: -row[1])
        rest = rows[_MOST_BARS - 1 :]
        rows[_MOST_BARS - 1 :] = [(f"{len(rest):,} others", sum(count for _, count in rest))]
    left = 14 + 6.6 * min(max(len(label) for label, _ in rows), 18)
    parts, total, most = [], max(sum(counts), 1), max(max(count for _, count in rows), 1)
    for index, (label, count) in enumerate(rows):
        y, width = 4 + 21 * index, (_WIDTH - left - 110) * count / most
        parts += [text(shortened(label, 18), left - 6, y + 12, "end"), box(left, y, width, 16, COLOURS[0], 0.8)]
        parts += [text(f"{percent(count / total)} ({count:,})", left + width + 6, y + 12, "start")]
    return svg(parts, _WIDTH, 6 + 21 * len(rows), title)
