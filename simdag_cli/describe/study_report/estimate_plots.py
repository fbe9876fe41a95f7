"""Plots of the single estimates of one scenario: their distributions, and their intervals as zip plots."""

from collections.abc import Mapping

import numpy as np

from simdag_cli.analysis.performance.results import MethodResults
from simdag_cli.describe.report.charts import COLOURS, GUIDE, Axes, box, dot, text, visible_range, widened
from simdag_cli.describe.report.markup import note, panel
from simdag_cli.errors import shortened
from simdag_cli.expr.values import Floats

_METHOD_HEIGHT = 58
_BARS_HEIGHT = 34
_AXIS_HEIGHT = 40
_MOST_BINS = 40
_MOST_INTERVALS = 100
_LETTERS_IN_A_NAME = 40
_COVERS, _MISSES = "#9aa5b1", COLOURS[1]


def _truth(results: MethodResults) -> list[float]:
    return [] if results.truth is None else [float(results.truth.mean())]


def distributions(methods: Mapping[str, MethodResults], colours: Mapping[str, str]) -> str:
    """A histogram for each method on one axis, with its mean as a dot and the truth as a line."""
    methods = {name: results for name, results in methods.items() if len(results.estimate)}
    if not methods:
        return note("No method succeeded in any replicate.")
    ends = [end for results in methods.values() for end in (*visible_range(results.estimate), *_truth(results))]
    low, high = widened(min(ends), max(ends))
    height = _METHOD_HEIGHT * len(methods) + _AXIS_HEIGHT
    axes = Axes((low - (high - low) / 50, high + (high - low) / 50), None, "Estimate", height=height)
    most = max(len(results.estimate) for results in methods.values())
    edges = np.linspace(low, high, int(np.clip(2 * np.sqrt(most), 5, _MOST_BINS)) + 1)
    for index, (name, results) in enumerate(methods.items()):
        floor, counts = _METHOD_HEIGHT * (index + 1) - 4, np.histogram(results.estimate, edges)[0]
        outside = len(results.estimate) - counts.sum()
        label = shortened(name, _LETTERS_IN_A_NAME) + (f" ({outside:,} far out, not shown)" if outside else "")
        axes.marks.append(text(label, axes.left, floor - _BARS_HEIGHT - 6, "start"))
        for left, right, count in zip(axes.x(edges[:-1]), axes.x(edges[1:]), counts, strict=True):
            bar = _BARS_HEIGHT * count / counts.max()
            axes.marks += [box(left + 0.3, floor - bar, right - left - 0.6, bar, colours[name], 0.6)] if count else []
        for truth in _truth(results):
            axes.marks.append(box(axes.x(truth) - 0.6, floor - _BARS_HEIGHT - 2, 1.2, _BARS_HEIGHT + 6, GUIDE))
        if low <= results.estimate.mean() <= high:
            axes.marks.append(dot(axes.x(results.estimate.mean()), floor, colours[name]))
    return panel("Estimates", axes.render("The distribution of each method's estimates"))


def zip_plots(methods: Mapping[str, MethodResults], level: float) -> list[str]:
    """For each method with intervals and a truth, its intervals about the truth, with those that miss at the top."""
    centred = {
        name: (results.estimate - results.truth, *(end - results.truth for end in results.interval))
        for name, results in methods.items()
        if results.interval is not None and results.truth is not None
    }
    ends = [visible_range(np.concatenate([[0.0], *columns])) for columns in centred.values()]
    x_range = (min(np.ravel(ends), default=0), max(np.ravel(ends), default=0))
    return [_zip_plot(name, errors, lower, upper, x_range, level) for name, (errors, lower, upper) in centred.items()]


def _zip_plot(
    method: str, errors: Floats, lower: Floats, upper: Floats, x_range: tuple[float, float], level: float
) -> str:
    covers = (lower <= 0) & (upper >= 0)
    with np.errstate(all="ignore"):
        # For an interval of estimate ± c·se, this ranks as |z| does.
        strain = np.nan_to_num(np.abs(errors / np.where(errors > 0, errors - lower, upper - errors)))
    order = np.lexsort([strain, ~covers])
    count = min(len(order), _MOST_INTERVALS)
    centiles = (np.arange(count) + 0.5) / count
    shown = order[(centiles * len(order)).astype(int)]
    axes = Axes(x_range, (0, 1), "Interval, less the truth", shares=True)
    thickness = min((axes.y(0) - axes.y(1)) / count, 2)
    left, right = (axes.x(np.clip(end[shown], *axes.x_range)) for end in (lower, upper))
    for ink, chosen in ((_COVERS, covers[shown]), (_MISSES, ~covers[shown])):
        strokes = zip(left[chosen], axes.y(centiles[chosen]), right[chosen], strict=True)
        path = "".join(f"M{start:.0f} {y:.1f}H{stop:.0f}" for start, y, stop in strokes)
        axes.marks.append(f'<path class="bars" stroke="{ink}" style="stroke-width:{thickness:.2f}" d="{path}"/>')
    axes.line(np.zeros(2), np.array([0.0, 1.0]), GUIDE, "thin")
    axes.line(np.array(axes.x_range), np.full(2, level), GUIDE, "dashed")
    return panel(f"{method}: {covers.mean():.1%} cover", axes.render(f"Zip plot of {method}"))
