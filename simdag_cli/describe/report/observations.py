"""Simulates one replicate and keeps what the report shows. The spec's output options play no part."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simdag_cli.compiler.plan import Plan, PlannedNode, Variable
from simdag_cli.compiler.program import Program
from simdag_cli.engine.blocks import Block
from simdag_cli.engine.history import History, Request, current, onset_of
from simdag_cli.engine.levels import people_per_unit
from simdag_cli.engine.simulate import histories
from simdag_cli.errors import Diagnostic, fault
from simdag_cli.expr.values import Floats, Value, as_number, spread
from simdag_cli.study.job import RunStats

_GRID_POINTS = 61
_MOST_IN_CURVES = 20_000
_TIMELINES = 8


class FirstOnsets(NamedTuple):
    """For each person: the time and the kind of the first onset (Inf and 0 if there is none), and their number."""

    first: Floats
    kind: Floats
    total: Floats


class Timeline(NamedTuple):
    """One person's spells. `values` has the td variables by name, and `onsets` the times by event node."""

    id: int
    start: Floats
    end: float
    values: dict[str, Floats]
    onsets: dict[str, Floats]


@dataclass
class Observations:
    """What a report keeps of one simulation.

    `values` has the baseline variables and their masks, and `last` the td variables at each
    person's last moment.

    `curves` has td variables at the times of `grid`, a row for each time, for those people whose
    follow-up ends at `curve_end`: everyone, or a random sample of a large replicate. `horizon` is
    the last time worth showing.
    """

    n: int
    grid: Floats
    horizon: float
    end: Floats
    values: dict[str, Floats]
    last: dict[str, Floats]
    curves: dict[str, Floats]
    curve_end: Floats
    onsets: dict[str, FirstOnsets]
    timelines: list[Timeline]
    warnings: list[Diagnostic]


def observe(
    program: Program, seed: int, baseline: list[PlannedNode], td: list[PlannedNode], salt: str = ""
) -> Observations:
    """Of the nodes, only these are kept; the columns of the data always are."""
    plan, n, people = program.plan, program.n, 0
    one_in = math.ceil(n * people_per_unit(plan, n) / _MOST_IN_CURVES)
    varying = [one for node in td for one in node.variables if one.role in ("value", "state")]
    fixed = [one.name for one in (*plan.data_variables, *(one for node in baseline for one in node.variables))]
    fixed += [node.missing.key for node in baseline if node.missing]
    events = [node for node in td if node.spec.is_event]
    reads = [current(one) for node in td for one in node.variables if one.role != "time"]
    request = Request(program.max_t, tuple(dict.fromkeys(reads)))

    parts: dict[tuple[str, str], list[Value]] = defaultdict(list)
    grid, horizon, timelines = np.empty(0), 0.0, list[Timeline]()
    tally = RunStats()
    for history in histories(plan, request, Block(seed, n, range(1, 2), range(1, n + 1), salt)):
        people += history.size
        tally.watch.see(plan, history)
        tally.note(history.population.warnings.values())
        for name in fixed:
            parts["values", name].append(as_number(spread(history.baseline[name], history.size)))
        if not plan.td_nodes:
            continue
        horizon = max(horizon, history.start.max(), history.end.max(initial=0, where=history.end < np.inf))
        if not timelines:
            is_all = (history.size == n and not plan.levels) or program.max_t == np.inf
            grid = _grid(plan, horizon if is_all else program.max_t)
            timelines = [_timeline(history, index, varying, events) for index in range(min(_TIMELINES, history.size))]
        sampled = np.flatnonzero(history.population.keys % np.uint64(one_in) == 0)
        spells = np.array([history.spells_at(time)[sampled] for time in grid])
        parts["end", ""].append(history.end)
        parts["curve_end", ""].append(history.end[sampled])
        for variable in varying:
            parts["curves", variable.name].append(as_number(history.value(variable, spells, None)))
            parts["last", variable.name].append(as_number(history.value(variable, history.offsets[1:] - 1, None)))
        for node in events:
            parts["onsets", node.name].append(_onsets(history, node))

    if not people:
        raise fault("there is nobody to report on, since all units are empty", hint="raise n, or the sizes")

    def joined(group: str) -> dict[str, Floats]:
        return {name: np.concatenate(arrays, axis=-1) for (kind, name), arrays in parts.items() if kind == group}

    end, curve_end = (joined(group).get("", np.empty(0)) for group in ("end", "curve_end"))
    onsets = {name: FirstOnsets(*rows) for name, rows in joined("onsets").items()}
    values, found = joined("values"), tally.warnings(plan)
    return Observations(
        people, grid, horizon, end, values, joined("last"), joined("curves"), curve_end, onsets, timelines, found
    )


def _grid(plan: Plan, horizon: float) -> Floats:
    if plan.continuous:
        return np.linspace(0, horizon, _GRID_POINTS)
    return np.unique(np.linspace(1, horizon, _GRID_POINTS).round())


def _onsets(history: History, node: PlannedNode) -> Floats:
    by_role = {variable.role: variable for variable in node.variables}
    onset, last = history.values[onset_of(node.name)], history.offsets[1:] - 1
    count = history.value(by_role["count"], last, None)
    before = np.add.reduceat(np.isnan(onset), history.offsets[:-1], dtype=np.intp)
    spell = np.minimum(history.offsets[:-1] + before, last)
    kind = np.where(count > 0, history.value(by_role["state"], spell, None), 0)
    return np.array([np.where(count > 0, onset[spell], np.inf), kind, count], np.float64)


def _timeline(history: History, index: int, varying: list[Variable], events: list[PlannedNode]) -> Timeline:
    spells = np.arange(history.offsets[index], history.offsets[index + 1])
    values = {variable.name: as_number(history.value(variable, spells, None)) for variable in varying}
    times = {node.name: history.values[onset_of(node.name)][spells] for node in events}
    onsets = {name: np.unique(onset[~np.isnan(onset)]) for name, onset in times.items()}
    return Timeline(int(history.population.ids[index]), history.start[spells], history.end[index], values, onsets)


def cumulative_incidence(time: Floats, kind: Floats, wanted: int, at: Floats) -> Floats:
    """The Aalen–Johansen estimate at some times; kind 0 is censoring. With one kind it is 1 − Kaplan–Meier."""
    moments, index, leaving = np.unique(time, return_inverse=True, return_counts=True)
    at_risk = len(time) - np.cumsum(leaving) + leaving
    survival = np.cumprod(1 - np.bincount(index, kind > 0) / at_risk)
    steps = np.append(1, survival[:-1]) * np.bincount(index, kind == wanted) / at_risk
    return np.append(0, np.cumsum(steps))[np.searchsorted(moments, at, side="right")]
