"""Plots that compare the methods across scenarios: lollipops, power curves and nested loops."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from simdag_cli.describe.performance_tables import group_title, value_text
from simdag_cli.describe.report.charts import GUIDE, Axes, box, dot, polyline, text
from simdag_cli.describe.report.markup import panel
from simdag_cli.describe.study_report.comparison import MethodComparison
from simdag_cli.errors import shortened

_LINE_HEIGHT = 15
_METHOD_HEIGHT = 11
_LETTERS_IN_A_LINE = 56
_AXIS_HEIGHT = 50
_LOOP_HEIGHT = 200
_KEY_HEIGHT = 38
_KEY_STEPS_HEIGHT = 14


def lollipop_plot(comparison: MethodComparison) -> str:
    """For each scenario and method, a stem from the target to the value, and a bar for its Monte Carlo interval."""
    low, high = comparison.bars()
    heading_height = _LINE_HEIGHT + 4 if any(comparison.scenarios) else 6
    scenario_height = heading_height + _METHOD_HEIGHT * len(comparison.colours)
    height = scenario_height * len(comparison.scenarios) + _AXIS_HEIGHT
    axes = Axes(comparison.axis_range(low, high), None, comparison.title, height=height, x_shares=comparison.is_share)
    target = axes.x(comparison.target)
    for row, scenario in enumerate(comparison.scenarios):
        top = row * scenario_height + heading_height + 4
        axes.marks.append(text(shortened(scenario, _LETTERS_IN_A_LINE), axes.left, top - 4, "start"))
        axes.marks.append(box(target - 0.5, top, 1, _METHOD_HEIGHT * len(comparison.colours), GUIDE))
        for column, ink in enumerate(comparison.colours.values()):
            if np.isnan(comparison.values[row, column]):
                continue
            y = top + _METHOD_HEIGHT * (column + 0.5)
            left, x, right = (axes.x(one[row, column]) for one in (low, comparison.values, high))
            axes.marks.append(box(min(x, target), y - 0.5, abs(x - target), 1, ink))
            axes.marks += [box(left, y - 3, right - left, 6, ink, 0.3), dot(x, y, ink)]
    return panel(comparison.title, comparison.legend(), axes.render(f"Lollipop plot of {comparison.title}"))


def power_curves(comparison: MethodComparison) -> list[str]:
    """The rejection rate against the numeric key with the most values, in a panel for each value of the others."""
    numeric = [name for name, values in comparison.keys.items() if all(map(_is_finite_number, values))]
    if not numeric:
        return []
    along = max(numeric, key=lambda name: (len(set(comparison.keys[name])), name == "n"))
    panels = defaultdict(list)
    for row in np.argsort(comparison.keys[along], kind="stable"):
        others = {name: value_text(values[row]) for name, values in comparison.keys.items() if name != along}
        panels[group_title(others)].append(row)
    in_order = sorted(panels.items(), key=lambda item: min(item[1]))
    return [_power_panel(comparison, along, title, rows) for title, rows in in_order if len(rows) > 1]


def _is_finite_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and bool(np.isfinite(value))


def _power_panel(comparison: MethodComparison, along: str, others: str, rows: Sequence[int]) -> str:
    x = np.array(comparison.keys[along], float)[rows]
    margin = np.ptp(x) / 25
    axes = Axes((x[0] - margin, x[-1] + margin), (0, 1), along, shares=True)
    low, high = (axes.y(one[rows]) for one in comparison.bars())
    axes.line(np.array(axes.x_range), np.full(2, comparison.target), GUIDE, "dashed")
    for column, ink in enumerate(comparison.colours.values()):
        values = comparison.values[rows, column]
        axes.line(x, values, ink)
        for index in np.flatnonzero(~np.isnan(values)):
            bottom, top, middle = low[index, column], high[index, column], axes.x(x[index])
            axes.marks += [box(middle - 3, top, 6, bottom - top, ink, 0.3), dot(middle, axes.y(values[index]), ink)]
    title = ", ".join(filter(None, [comparison.title, others]))
    return panel(title, comparison.legend(), axes.render(f"{title}, by {along}"))


def nested_loop_plot(comparison: MethodComparison) -> str:
    """All scenarios of a grid in one row of steps, above a staircase for each key. It needs two keys that vary."""
    if len(comparison.keys) < 2:
        return ""
    levels = {name: _levels(values) for name, values in comparison.keys.items()}
    codes = {
        name: np.array([levels[name].index(value_text(value)) for value in values])
        for name, values in comparison.keys.items()
    }
    order = np.lexsort(list(codes.values())[::-1])
    x = np.repeat(np.arange(len(order) + 1), 2)[1:-1].astype(float)
    y_range = comparison.axis_range(comparison.values)
    axes = Axes((0, len(order)), y_range, None, shares=comparison.is_share, height=_LOOP_HEIGHT)
    axes.line(np.array(axes.x_range), np.full(2, comparison.target), GUIDE, "dashed")
    for column, ink in enumerate(comparison.colours.values()):
        axes.line(x, np.repeat(comparison.values[order, column], 2), ink, "thin")
    for index, name in enumerate(levels):
        top = _LOOP_HEIGHT + _KEY_HEIGHT * index
        words = shortened(f"{name}: {', '.join(levels[name])}", _LETTERS_IN_A_LINE - 6)
        rise = np.repeat(codes[name][order], 2) / max(len(levels[name]) - 1, 1)
        steps = polyline(axes.x(x), top + _LINE_HEIGHT + _KEY_STEPS_HEIGHT * (1 - rise), GUIDE, "thin")
        axes.marks += [text(words, axes.left, top + 9, "start"), steps]
    picture = axes.render(f"Nested-loop plot of {comparison.title}", room_below=_KEY_HEIGHT * len(levels))
    return panel(comparison.title, comparison.legend(), picture)


def _levels(values: Sequence[Any]) -> list[str]:
    """Numbers from the least up, and other values in the order in which they come."""
    return list(dict.fromkeys(map(value_text, sorted(values) if all(map(_is_finite_number, values)) else values)))
