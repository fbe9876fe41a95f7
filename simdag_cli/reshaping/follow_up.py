"""Tables that give each person's status and end of follow-up on all of their rows."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import Diagnostic, fault
from simdag_cli.reshaping.options import ReshapeOptions
from simdag_cli.reshaping.panel import Flags, Panel

_NAME_OF_A_TIME = re.compile("(?i)time|end|stop|day|follow|^fu|surv")


class ExtendedPanel(NamedTuple):
    """A panel that reaches each person's last step. `is_added` marks the rows that were added for it.

    `status` is the target's value in each row: the person's status at their last step, and otherwise 0.
    """

    panel: Panel
    time: NDArray[Any]
    is_added: Flags
    status: NDArray[Any]


def check_target_varies(
    panel: Panel, target: str, time: NDArray[Any], options: ReshapeOptions, warnings: list[Diagnostic]
) -> None:
    """Point out a target that never changes within a person, and refuse it if some column may say when it happened."""
    state = panel.values(target)
    is_repeated = ~panel.is_first & (state > 0)
    if target in options.varying or not is_repeated.any() or panel.changes(target).any():
        return
    ends = [name for name in panel.constant if _could_end(panel, name, time)]
    ends.sort(key=lambda name: not _NAME_OF_A_TIME.search(name))
    hint = f"if it is the status at the end of follow-up, add {options.written('end', ends[0] if ends else 'COLUMN')}"
    hint += f" to say when that is; if it is on from the first row, add {options.written('varying', target)}"
    message = f"`{target}` is the same in all rows of each person, so every event falls on the first"
    where = panel.locate(int(is_repeated.argmax()), target)
    if ends:
        raise fault(message, where, hint)
    warnings.append(Diagnostic(message, where, hint, "warning"))


def _could_end(panel: Panel, name: str, time: NDArray[Any]) -> bool:
    return panel.table.columns[name].kind in ("integer", "number") and bool((panel.values(name) >= time).all())


def follow_up(
    panel: Panel,
    time: NDArray[Any],
    end: NDArray[Any],
    state: NDArray[Any],
    options: ReshapeOptions,
    warnings: list[Diagnostic],
) -> ExtendedPanel:
    """Carry each person's last row forward, so that their last `stop` is `end`, and put their status there."""
    name, is_last = str(options.end), np.roll(panel.is_first, -1)
    if (late := time > end).any():
        hint = f"remove the row, or check {options.named('end')}"
        raise fault(f"this row is later than its `{name}`", panel.locate(int(late.argmax()), panel.time), hint)
    person = np.cumsum(panel.is_first) - 1
    status, at_first = state[is_last].take(person), state[panel.is_first].take(person)
    # The status stands in all of a person's rows, or in the last alone.
    if (unfit := ~is_last & (state != np.where(at_first == status, status, 0))).any():
        target = str(options.target_event)
        message = f"with {options.named('end')}, `{target}` is a person's final status, but this row does not agree"
        raise fault(message, panel.locate(int(unfit.argmax()), target), f"leave out {options.named('end')}")

    # In (start, stop] rows that keep their start, the step that begins at time t stops at t + 1.
    last_step = end - 1 if options.overlap and options.origin == 1 else end
    is_followed = time <= last_step
    if (unfollowed := panel.is_first & ~is_followed).any():
        where = panel.locate(int(unfollowed.argmax()), name)
        hint = f"remove the person, or count a first row as one step with {options.written('origin', 0)}"
        raise fault("this person's follow-up ends at the moment when it begins", where, hint)
    if count := int((~is_followed).sum()):
        message = f"this row{f' and {count - 1:,} more' * (count > 1)} would start at `{name}`, and cover no time"
        where = panel.locate(int(is_followed.argmin()), panel.time)
        warnings.append(Diagnostic(message, where, "the values are left out; the status is kept", "warning"))

    kept = np.flatnonzero(is_followed)
    falls_short = np.roll(panel.is_first[kept], -1) & (time[kept] < last_step[kept])
    rows = np.repeat(kept, 1 + falls_short)
    is_added = np.diff(rows, prepend=-1) == 0
    extended = replace(panel, order=panel.order[rows], is_first=panel.is_first[rows] & ~is_added)
    steps = np.where(is_added, last_step[rows], time[rows])
    return ExtendedPanel(extended, steps, is_added, np.where(steps == last_step[rows], status[rows], 0))
