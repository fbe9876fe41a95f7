"""The first few people over time, with a lane for each td variable."""

from collections.abc import Iterator

import numpy as np

from simdag_cli.compiler.plan import Plan, Variable
from simdag_cli.describe.report import charts
from simdag_cli.describe.report.charts import box, text
from simdag_cli.describe.report.markup import note
from simdag_cli.describe.report.observations import Observations, Timeline
from simdag_cli.errors import shortened
from simdag_cli.expr.values import Floats, Value

_WIDTH, _LEFT, _RIGHT = 1000, 190, 30
_MOST_LANES = 8
_MOST_MARKS = 800


def timelines(plan: Plan, seen: Observations) -> str:
    variables = [variable for variable in plan.td_variables.values() if variable.name in seen.curves]
    lanes, parts, y = variables[:_MOST_LANES], list[str](), 4.0

    def x(time: Value) -> Value:
        return _LEFT + np.minimum(time / (seen.horizon or 1), 1) * (_WIDTH - _LEFT - _RIGHT)

    for person in seen.timelines:
        parts.append(text(f"person {person.id}", 0, y + 11, "start"))
        shift = 0 if plan.continuous else 1
        edges, top = x(np.append(person.start - shift, person.end)), y
        for index, variable in enumerate(lanes):
            height = 14 if variable.role == "state" or variable.type.kind == "boolean" else 26
            parts.append(
                text(
                    shortened(variable.node if variable.role == "state" else variable.name, 18),
                    _LEFT - 8,
                    y + height / 2 + 4,
                    "end",
                )
            )
            parts.append(box(_LEFT, y, edges[-1] - _LEFT, height - 2, "#eef1f4"))
            parts += _lane(variable, person, seen, edges, y, height - 2, charts.colour(index))
            onsets = np.unique(x(person.onsets.get(variable.node, np.empty(0)) - shift).round())
            parts += [box(onset, y - 1, 2, height, charts.colour(index)) for onset in onsets]
            y += height
        if person.end < seen.horizon:
            parts.append(text("×", edges[-1] + 8, (top + y) / 2 + 3))
        y += 10
    for tick in charts.ticks(0, seen.horizon, whole=not plan.continuous):
        parts += [box(x(tick), y - 6, 0.7, 5, "#667"), text(charts.figure(tick), x(tick), y + 12)]
    meanings = {
        "A tick is an onset, and a bar lasts as long as the event.": any(one.role == "state" for one in lanes),
        "A line shows a value, on one scale for all these people.": any(_is_line(one) for one in lanes),
        "Step s is drawn from s − 1 to s.": not plan.continuous,
        "The grey lane is the time followed, and × marks an early end.": True,
        f"The first {len(lanes)} of {len(variables)} variables are shown.": len(lanes) < len(variables),
    }
    key = note(" ".join(words for words, applies in meanings.items() if applies))
    return key + charts.svg(parts, _WIDTH, y + 18, "Timelines")


def _is_line(variable: Variable) -> bool:
    return variable.role == "value" and variable.type.kind != "boolean"


def _lane(
    variable: Variable, person: Timeline, seen: Observations, edges: Floats, y: float, height: float, ink: str
) -> Iterator[str]:
    values = person.values[variable.name]
    if _is_line(variable):
        everyone = np.concatenate([one.values[variable.name] for one in seen.timelines])
        finite = everyone[np.isfinite(everyone)]
        low, high = charts.widened(finite.min(), finite.max()) if finite.size else (0, 1)
        kept = np.arange(0, len(values), -(-len(values) // _MOST_MARKS))
        levels = y + height - 1 - (values[kept] - low) / (high - low) * (height - 2)
        yield charts.polyline(np.repeat(np.append(edges[kept], edges[-1]), 2)[1:-1], np.repeat(levels, 2), ink, "thin")
        return
    values = np.nan_to_num(values)
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    lefts, rights = edges[starts], edges[np.append(starts[1:], -1)]
    # Runs that begin within one unit of the picture are drawn once.
    runs = {
        round(left): (left, right, value)
        for left, right, value in zip(lefts, rights, values[starts], strict=True)
        if value
    }
    for left, right, value in runs.values():
        yield box(left, y, max(right - left, 1), height, ink, 0.4)
        if variable.type.values and right - left > 12:
            yield text(str(int(value)), (left + right) / 2 + 1, y + height - 2)
