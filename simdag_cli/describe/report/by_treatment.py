"""Outcomes side by side: in the arms of a trial, and under each of the spec's interventions."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simdag_cli.compiler.plan import Plan, PlannedNode, Variable
from simdag_cli.compiler.program import Overrides, Program, compile_program
from simdag_cli.describe.checks.incidence import percent
from simdag_cli.describe.report import charts
from simdag_cli.describe.report.charts import Axes, escape, figure
from simdag_cli.describe.report.events import is_survival, shown_horizon
from simdag_cli.describe.report.markup import cards, note, panel
from simdag_cli.describe.report.observations import Observations, cumulative_incidence, observe
from simdag_cli.describe.report.variables import levels_of
from simdag_cli.describe.text_tables import TextTable, for_html
from simdag_cli.errors import SpecError
from simdag_cli.expr.values import Floats, Rows
from simdag_cli.nodes.fields import Expression

_MOST_OUTCOMES = 12
_MOST_ARMS = len(charts.COLOURS)
_CURVE_POINTS = 101


class _Arm(NamedTuple):
    """Some of the people of one simulation."""

    seen: Observations
    rows: Rows


def outcomes_by_treatment(program: Program, seen: Observations, seed: int, salt: str) -> str:
    """A table, and curves of incidence, for each `assign` node and for the interventions. Empty if there is neither."""
    plan, parts = program.plan, []
    for node in (node for node in plan.nodes if node.spec.type == "assign" and node.name in seen.values):
        levels = levels_of(node.variables[0].type)
        arms = {text: _Arm(seen, np.flatnonzero(seen.values[node.name] == code)) for code, text in levels.items()}
        parts.append(_comparison(f"By {node.name}", "", arms, _outcomes(plan, {node.name}, seen)))
    interventions = plan.source.spec.interventions
    if interventions and not plan.changes.intervention:
        outcomes = _outcomes(plan, {name for settings in interventions.values() for name in settings}, seen)
        arms, refusals = {"no intervention": _Arm(seen, np.arange(seen.n))}, []
        for name in list(interventions)[: _MOST_ARMS - 1] if outcomes else ():
            try:
                arms[name] = _under(name, program, outcomes, seed, salt)
            except SpecError as error:
                refusals.append(f" `{name}` cannot run: {error.diagnostics[0].message}.")
        remark = (
            "Each column is a simulation with the same random numbers. The effect command gives the true contrasts."
        )
        left_out = len(interventions) - (_MOST_ARMS - 1)
        remark += f" {left_out:,} more interventions are not shown." if left_out > 0 else ""
        parts.append(_comparison("Under each intervention", remark + "".join(refusals), arms, outcomes))
    return "".join(parts)


def _outcomes(plan: Plan, treatments: Collection[str], seen: Observations) -> list[PlannedNode]:
    """The observed nodes that descend from a treatment. Of too many, the last, which tend to matter most."""
    reached, nodes = set[str](), (*plan.nodes, *plan.td_nodes)
    causes = [(node.name, {read.node for read in node.reads} - {node.name}) for node in nodes]
    newest = set(treatments)
    while newest := {name for name, parents in causes if parents & newest} - reached:
        reached |= newest
    observed = [
        node
        for node in nodes
        if node.variables[0].name in (seen.last if node.time_dependent else seen.values.keys() - plan.start_sources)
    ]
    return [node for node in observed if node.name in reached][-_MOST_OUTCOMES:]


def _under(intervention: str, program: Program, outcomes: Sequence[PlannedNode], seed: int, salt: str) -> _Arm:
    plan, names = program.plan, {node.name for node in outcomes}
    changes = replace(plan.changes, intervention=Expression(intervention))
    sizes = Overrides(Expression(program.n), Expression(float(program.max_t)) if plan.td_nodes else None)
    changed = compile_program(plan.source, changes, sizes)
    baseline, td = (
        [node for node in nodes if node.name in names] for nodes in (changed.plan.nodes, changed.plan.td_nodes)
    )
    seen = observe(changed, seed, baseline, td, salt)
    return _Arm(seen, np.arange(seen.n))


def _comparison(title: str, remark: str, arms: Mapping[str, _Arm], outcomes: Sequence[PlannedNode]) -> str:
    arms = {name: arm for name, arm in arms.items() if arm.rows.size}
    if not outcomes or not arms:
        return ""
    rows = [["people", *(f"{arm.rows.size:,}" for arm in arms.values())]]
    for node in outcomes:
        columns = [dict(_summaries(node, arm)) for arm in arms.values()]
        rows += [[label, *(column[label] for column in columns)] for label in columns[0]]
    curves = (_incidence_curves(node, arms) for node in outcomes if node.spec.is_event or is_survival(node))
    return f"<h3>{escape(title)}</h3>{note(remark)}{for_html(TextTable(['', *arms], rows))}{cards(curves)}"


def _summaries(node: PlannedNode, arm: _Arm) -> Iterator[tuple[str, str]]:
    """The rows of one outcome: what is shown, and the figure in this arm."""
    if node.spec.is_event or is_survival(node):
        _, kind = _first_events(node, arm)
        for wanted, name in _kinds(node).items():
            yield f"{name}, seen during follow-up", percent((kind == wanted).mean()) if kind.size else "NA"
        return
    for variable in node.variables:
        values = (arm.seen.last if node.time_dependent else arm.seen.values)[variable.name][arm.rows]
        yield from _summaries_of(variable, values[~np.isnan(values)], " at the last step" * node.time_dependent)


def _summaries_of(variable: Variable, known: Floats, when: str) -> Iterator[tuple[str, str]]:
    levels = levels_of(variable.type)
    if not levels:
        spread = figure(known.std(ddof=1)) if known.size > 1 else "NA"
        yield f"{variable.name}{when}, mean (sd)", f"{figure(known.mean())} ({spread})" if known.size else "NA"
    for code, text in list(levels.items())[variable.type.kind == "boolean" :][:_MOST_OUTCOMES]:
        yield f"{variable.name} = {text}{when}", percent((known == code).mean()) if known.size else "NA"


def _kinds(node: PlannedNode) -> dict[int, str]:
    """The kinds of an event node, or the causes of a survival node, with a name for each."""
    kinds = list(filter(None, node.variables[0 if node.spec.is_event else 1].type.values)) or [1]
    return {kind: f"{node.name} of kind {kind}" if len(kinds) > 1 else node.name for kind in kinds}


def _first_events(node: PlannedNode, arm: _Arm) -> tuple[Floats, Floats]:
    """When each person has their first event or is censored, and its kind, which is 0 for censoring."""
    if node.spec.is_event:
        first, kind, _ = arm.seen.onsets[node.name]
        return np.minimum(first, arm.seen.end)[arm.rows], kind[arm.rows]
    time, status = (arm.seen.values[variable.name][arm.rows] for variable in node.variables)
    known = ~np.isnan(time + status)
    return time[known], status[known]


def _incidence_curves(node: PlannedNode, arms: Mapping[str, _Arm]) -> str:
    events = {name: _first_events(node, arm) for name, arm in list(arms.items())[:_MOST_ARMS]}
    times = np.concatenate([time for time, _ in events.values()])
    if not np.isfinite(times).any():
        return ""
    grid, panels = np.linspace(0, shown_horizon(times), _CURVE_POINTS), []
    for wanted, name in _kinds(node).items():
        curves = [cumulative_incidence(time, kind, wanted, grid) for time, kind in events.values()]
        axes = Axes((0, grid[-1]), (0, min(1.08 * max(curve[-1] for curve in curves), 1) or 1), "t", shares=True)
        for index, curve in enumerate(curves):
            axes.line(np.repeat(grid, 2)[1:], np.repeat(curve, 2)[:-1], charts.colour(index))
        keys = charts.legend((arm, charts.colour(index), "line") for index, arm in enumerate(events))
        remark = note("Those who leave follow-up count as censored.")
        panels.append(panel(f"Cumulative incidence of {name}", axes.render(f"Incidence of {name}"), keys, remark))
    return "".join(panels)
