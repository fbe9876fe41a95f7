"""One row per longest run of steps in which nothing changes."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.inputs.arrays import from_numpy
from simdag_cli.output.arrow import to_arrow
from simdag_cli.output.intervals import Spells, intervals
from simdag_cli.reshape.options import Options
from simdag_cli.reshape.panel import Flags, Named, Panel, type_of


def start_stop_columns(panel: Panel, options: Options, warnings: list[Diagnostic]) -> Named:
    target, onset = options.target_event, None
    time = _whole_numbers(panel, panel.time, "a whole number of steps", "count days, or number the visits")
    if target is not None:
        onset = _onsets(panel, target, time, options, warnings)
        if not options.overlap:
            message = "Cox fitters drop rows in which start equals stop, and the events in them"
            warnings.append(Diagnostic(message, Location("--target-event"), "add --overlap", "warning"))
        if options.keep_only_first:
            earlier: NDArray[Any] = np.cumsum(onset) - onset
            kept: Flags = earlier == np.maximum.accumulate(np.where(panel.is_first, earlier, 0))
            panel = replace(panel, order=panel.order[kept], is_first=panel.is_first[kept])
            time, onset = time[kept], onset[kept]
    if options.origin == 0 and time.min() < 1:
        where = panel.locate(int(time.argmin()), panel.time)
        warnings.append(Diagnostic("--origin 0 subtracts 1, so this time becomes negative", where, "", "warning"))

    begins = panel.is_first if options.fill_gaps else panel.is_first | _follows_gap(panel, time, warnings)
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
    if target is not None:
        outcome = rows.outcome * panel.values(target).take(rows.last_spell)
        varying[target] = to_arrow(outcome, type_of(panel.table, target))
    return [
        *panel.columns(panel.ids, rows.spell),
        ("start", from_numpy(start)),
        ("stop", from_numpy(stop)),
        *varying.items(),
        *panel.columns(panel.constant, rows.spell),
    ]


def _whole_numbers(panel: Panel, name: str, expected: str, hint: str, *, lowest: int = -(2**52)) -> NDArray[Any]:
    values = panel.values(name).astype(np.float64)
    is_fit = (values == np.floor(values)) & (values >= lowest) & (values < 2**52)
    if panel.table.columns[name].kind == "label" or not is_fit.all():
        raise fault(f"`{name}` must be {expected}", panel.locate(int(is_fit.argmin()), name), hint)
    return values


def _onsets(panel: Panel, target: str, time: NDArray[Any], options: Options, warnings: list[Diagnostic]) -> Flags:
    """The event is on at the step of an onset and in the rest of its duration."""
    hint = "write 0 or FALSE where there is no event; a missing value is not taken for none"
    state = _whole_numbers(panel, target, "true or false, or 0 and the kinds of event 1, 2, …", hint, lowest=0)
    continues = ~panel.is_first & (state == np.roll(state, 1))
    if options.event_duration is None and not options.keep_only_first and (again := continues & (state > 0)).any():
        message = f"`{target}` is on in consecutive rows, and each of them counts as an event"
        hint = "pass --event-duration 1 if that is meant, or else the steps that an event lasts, or Inf"
        warnings.append(Diagnostic(message, panel.locate(int(again.argmax()), target), hint, "warning"))
    run_start = time.take(np.maximum.accumulate(np.where(continues, 0, np.arange(len(time)))))
    episode = (time - run_start) // (options.event_duration or 1)
    onset: Flags = (state > 0) & ~(continues & (episode == np.roll(episode, 1)))
    return onset


def _follows_gap(panel: Panel, time: NDArray[Any], warnings: list[Diagnostic]) -> Flags:
    follows_gap: Flags = ~panel.is_first & (time - np.roll(time, 1) > 1)
    if count := int(follows_gap.sum()):
        message = f"steps are absent before this row{f' and {count - 1:,} more' * (count > 1)}, and no row covers them"
        hint = "--fill-gaps carries each row's values forward to the next"
        warnings.append(Diagnostic(message, panel.locate(int(follows_gap.argmax()), panel.time), hint, "warning"))
    return follows_gap
