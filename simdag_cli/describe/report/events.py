"""A card for each event node and each survival node: cumulative incidence and counts."""

import numpy as np

from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.compiler.program import Program
from simdag_cli.describe.checks.incidence import implied_incidence, percent
from simdag_cli.describe.report import charts
from simdag_cli.describe.report.charts import Axes, figure
from simdag_cli.describe.report.markup import note, panel, table
from simdag_cli.describe.report.observations import Observations, cumulative_incidence
from simdag_cli.describe.report.variables import card, distribution, shares_over_time
from simdag_cli.expr.types import INTEGER, ValueType
from simdag_cli.expr.values import Floats

_CURVE_POINTS = 201
_MOST_COUNTS = 9


def is_survival(node: PlannedNode) -> bool:
    """Whether a node is one time to an event for each person. One that is drawn at every step is not."""
    names = [variable.name for variable in node.variables]
    has_columns = names == [f"{node.name}_time", f"{node.name}_status"]
    return has_columns and node.variables[1].type.is_whole and not node.time_dependent


def event_card(node: PlannedNode, program: Program, seen: Observations) -> str:
    plan, (first, kind, total), state = program.plan, seen.onsets[node.name], node.variables[0]
    kinds, time = state.type.values[1:] or (1,), np.minimum(first, seen.end)
    # Those who leave without an onset either never have one, or are censored. Both readings are drawn.
    left_early = int(((kind == 0) & (seen.end < seen.horizon)).sum())
    curves = {"line": (first, kind), **({"dashed": (time, kind)} if left_early else {})}
    incidence = _incidence(curves, kinds, seen.horizon, "kind", whole=not plan.continuous)
    if left_early:
        incidence += note(
            f"{left_early:,} people left follow-up early without an onset. The observed share is of all "
            f"{seen.n:,} people, so leaving competes with the event; {_estimator(kinds)} takes leaving for "
            "independent censoring."
        )
    implied = implied_incidence(node, plan, program.max_t)
    incidence += note(implied and f"In theory, {implied}.")

    followed, having = seen.end.sum(), int((total > 0).sum())
    head, row = (
        ["onsets", "people with any", "per person"],
        [f"{int(total.sum()):,}", f"{having:,}", figure(total.mean())],
    )
    if 0 < followed < np.inf:
        head.append(f"per {'unit of time' if plan.continuous else 'step'} followed")
        row.append(figure(total.sum() / followed))
    count_type = (
        ValueType("integer", values=tuple(range(int(total.max()) + 1))) if total.max() <= _MOST_COUNTS else INTEGER
    )
    panels = [
        panel("Cumulative incidence of the first onset", incidence),
        panel("Onsets per person", distribution(total, "onsets", count_type), table(head, row)),
    ]
    if _is_a_state(node, program):
        shares = shares_over_time(state, seen, continuous=plan.continuous)
        panels.append(panel("Under way, among those still followed", shares))
    return card(node.name, node, panels, "wide")


def _is_a_state(node: PlannedNode, program: Program) -> bool:
    """Whether its prevalence says anything that its incidence does not."""
    timing, removal = getattr(node.process, "timing", None), program.plan.remove_if
    durations = {duration.term.constant for duration in timing.durations} if timing else {None}
    if durations == {np.inf}:
        return removal is not None and all(read.node != node.name for read in removal.reads)
    return program.plan.continuous or durations != {1}


def survival_card(node: PlannedNode, seen: Observations) -> str:
    time, status = (seen.values[variable.name] for variable in node.variables)
    known = ~np.isnan(time + status)
    time, status = time[known], status[known]
    if not np.isfinite(time).any():
        return card(node.name, node, [note("Nobody has a finite time.")], "wide")
    kinds = tuple(filter(None, node.variables[1].type.values)) or (1,)
    curve = _incidence({"line": (time, status)}, kinds, shown_horizon(time), "cause", whole=False)
    labels = ["censored", *(f"cause {one}" if len(kinds) > 1 else "event" for one in kinds)]
    counts = charts.bars(labels, [int((status == one).sum()) for one in (0, *kinds)], "Events")
    panels = [panel("Cumulative incidence", curve, note(f"Estimated by {_estimator(kinds)}.")), panel("Events", counts)]
    return card(node.name, node, panels, "wide")


def shown_horizon(times: Floats) -> float:
    """Where a curve ends. A long tail is cut, since it would squeeze the part that most people are in."""
    most, last = np.quantile(times[np.isfinite(times)], [0.99, 1])
    return float(most if last > 2 * most > 0 else last)


def _estimator(kinds: tuple[int, ...]) -> str:
    return "Aalen–Johansen" if len(kinds) > 1 else "Kaplan–Meier"


def _incidence(
    curves: dict[str, tuple[Floats, Floats]], kinds: tuple[int, ...], horizon: float, noun: str, *, whole: bool
) -> str:
    """A chart and a table of cumulative incidence.

    `curves` has the times and kinds for each style of line. The last has the times at which people
    leave.
    """
    grid = np.linspace(0, horizon, _CURVE_POINTS)
    grid = np.unique(grid.round()) if whole else grid
    moments = np.array(
        [*(tick for tick in charts.ticks(0, horizon, whole=whole) if 0 < tick < 0.95 * horizon), horizon]
    )
    lines, rows = [], []
    for index, wanted in enumerate(kinds[: len(charts.COLOURS)]):
        for style, (time, kind) in curves.items():
            reading = {"line": "observed", "dashed": _estimator(kinds)}[style] if len(curves) > 1 else ""
            name = ", ".join(filter(None, [f"{noun} {wanted}" * (len(kinds) > 1), reading]))
            lines.append((name, charts.colour(index), style, cumulative_incidence(time, kind, wanted, grid)))
            rows.append([name or "incidence", *map(percent, cumulative_incidence(time, kind, wanted, moments))])
    axes = Axes((0, horizon), (0, min(1.08 * max(line[3][-1] for line in lines), 1) or 1), "t", whole, True)
    for _, ink, style, heights in lines:
        axes.line(np.repeat(grid, 2)[1:], np.repeat(heights, 2)[:-1], ink, style)
    leaving = [*curves.values()][-1][0]
    rows.append(["at risk", *(f"{int((leaving >= moment).sum()):,}" for moment in moments)])
    keys = charts.legend(line[:3] for line in lines) if len(lines) > 1 else ""
    return axes.render("Cumulative incidence") + keys + table(["t", *map(figure, moments)], *rows)
