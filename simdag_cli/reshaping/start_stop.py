"""One row per longest run of steps in which nothing changes."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.inputs.arrays import from_numpy
from simdag_cli.inputs.tables.columns import CellFault, Table
from simdag_cli.inputs.tables.conversion import as_declared
from simdag_cli.inputs.tables.dates import days_of
from simdag_cli.inputs.tables.request import ColumnRequest
from simdag_cli.output.arrow import to_arrow
from simdag_cli.output.intervals import Spells, intervals
from simdag_cli.reshaping.follow_up import check_target_varies, follow_up
from simdag_cli.reshaping.options import ReshapeOptions
from simdag_cli.reshaping.panel import Flags, Named, Panel, type_of

_GLANCE = 10  # labels, to tell dates from other text


def with_times_as_steps(table: Table, options: ReshapeOptions) -> Table:
    """Read times that are labels as numbers: dates as days from 1970-01-01, and `01` as 1."""
    columns = dict(table.columns)
    for name in (options.time, options.end):
        if name is not None and name in columns and columns[name].levels:
            is_date = any(
                days_of(level, day_first) is not None
                for level in columns[name].levels[:_GLANCE]
                for day_first in (True, False)
            )
            try:
                wanted = ColumnRequest(0, name, name, "date" if is_date else "integer", table.options)
                columns[name] = as_declared(columns[name], wanted)
            except CellFault as found:
                message = f"`{name}` must be a whole number of steps, or a date: {found.message}"
                hint = found.hint if is_date else f"number the visits, or use {options.written('shape', 'wide')}"
                raise fault(message, table.locate(found.row, name), hint) from None
    return replace(table, columns=columns)


def start_stop_columns(panel: Panel, options: ReshapeOptions, warnings: list[Diagnostic]) -> Named:
    """The columns of the start-stop shape."""
    target, onset = options.target_event, None
    time = _steps(panel, panel.time)
    state = np.zeros(len(time)) if target is None else _event_states(panel, target)
    is_added = np.zeros(len(time), np.bool_)
    if options.end is not None:
        panel, time, is_added, state = follow_up(panel, time, _steps(panel, options.end), state, options, warnings)
    elif target is not None:
        check_target_varies(panel, target, time, options, warnings)
    if target is not None:
        onset = _onsets(panel, state, time, options, warnings)
        if not options.overlap:
            message = "Cox fitters drop rows in which start equals stop, and the events in them"
            where = Location(options.named("target_event").strip("`"))
            warnings.append(Diagnostic(message, where, f"add {options.written('overlap')}", "warning"))
        if options.keep_only_first:
            earlier: NDArray[Any] = np.cumsum(onset) - onset
            kept: Flags = earlier == np.maximum.accumulate(np.where(panel.is_first, earlier, 0))
            panel = replace(panel, order=panel.order[kept], is_first=panel.is_first[kept])
            time, onset, state, is_added = time[kept], onset[kept], state[kept], is_added[kept]
    if options.origin == 0 and time.min() < 1:
        where = panel.locate(int(time.argmin()), panel.time)
        message = f"{options.written('origin', 0)} subtracts 1, so this time becomes negative"
        warnings.append(Diagnostic(message, where, "", "warning"))

    begins = panel.is_first
    if not options.fill_gaps:
        begins = begins | _follows_gap(panel, time, is_added, options, warnings)
    offsets = np.append(np.flatnonzero(begins), len(time))
    compared = [panel.values(name) for name in panel.varying if name != target]
    free = None
    if onset is not None and options.remove_not_at_risk and options.event_duration:
        latest = np.maximum.accumulate(np.where(onset | panel.is_first, np.arange(len(time)), 0))
        free = np.where(onset.take(latest), time.take(latest) + options.event_duration, -np.inf)
    rows = intervals(Spells(offsets, time, time[offsets[1:] - 1] + 1, compared, onset, free), continuous=False)
    start = rows.start.astype(np.int64) - (1 - options.origin)
    stop = rows.beyond.astype(np.int64) - (1 - options.origin if options.overlap else 1)
    varying = dict(panel.columns(panel.varying, rows.spell))
    if target is not None and rows.outcome is not None:
        outcome = np.where(rows.outcome, state.take(rows.last_spell), 0)
        outcome = outcome.astype(panel.table.columns[target].values.dtype)
        varying[target] = to_arrow(outcome, type_of(panel.table, target))
    return [
        *panel.columns(panel.ids, rows.spell),
        ("start", from_numpy(start)),
        ("stop", from_numpy(stop)),
        *varying.items(),
        *panel.columns(panel.constant, rows.spell),
    ]


def _steps(panel: Panel, name: str) -> NDArray[Any]:
    return _whole_numbers(panel, name, "a whole number of steps", "count days, or number the visits")


def _event_states(panel: Panel, target: str) -> NDArray[Any]:
    hint = "write 0 or FALSE where there is no event; a missing value is not taken for none"
    if panel.table.columns[target].levels:
        hint = f"for yes and no, {panel.table.options.offer('types', {target: 'boolean'})}; for codes, use `integer`"
    return _whole_numbers(panel, target, "true or false, or 0 and the kinds of event 1, 2, …", hint, lowest=0)


def _whole_numbers(panel: Panel, name: str, expected: str, hint: str, *, lowest: int = -(2**52)) -> NDArray[Any]:
    values = panel.values(name).astype(np.float64)
    is_fit = (values == np.floor(values)) & (values >= lowest) & (values < 2**52)
    if panel.table.columns[name].kind == "label" or not is_fit.all():
        raise fault(f"`{name}` must be {expected}", panel.locate(int(is_fit.argmin()), name), hint)
    return values


def _onsets(
    panel: Panel, state: NDArray[Any], time: NDArray[Any], options: ReshapeOptions, warnings: list[Diagnostic]
) -> Flags:
    """The rows at which the event begins. It is on at that step and in the rest of its duration."""
    target = str(options.target_event)
    continues = ~panel.is_first & (state == np.roll(state, 1))
    if options.event_duration is None and not options.keep_only_first and (again := continues & (state > 0)).any():
        message = f"`{target}` is on in consecutive rows, and each of them counts as an event"
        hint = f"pass {options.written('event_duration', 1)} if that is meant, or else the steps it lasts, or Inf"
        warnings.append(Diagnostic(message, panel.locate(int(again.argmax()), target), hint, "warning"))
    run_start = time.take(np.maximum.accumulate(np.where(continues, 0, np.arange(len(time)))))
    episode = (time - run_start) // (options.event_duration or 1)
    onset: Flags = (state > 0) & ~(continues & (episode == np.roll(episode, 1)))
    return onset


def _follows_gap(
    panel: Panel, time: NDArray[Any], is_added: Flags, options: ReshapeOptions, warnings: list[Diagnostic]
) -> Flags:
    follows_gap: Flags = ~panel.is_first & ~is_added & (time - np.roll(time, 1) > 1)
    if count := int(follows_gap.sum()):
        message = f"steps are absent before this row{f' and {count - 1:,} more' * (count > 1)}, and no row covers them"
        hint = f"{options.written('fill_gaps')} carries each row's values forward to the next"
        warnings.append(Diagnostic(message, panel.locate(int(follows_gap.argmax()), panel.time), hint, "warning"))
    return follows_gap
