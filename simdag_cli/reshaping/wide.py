"""One row per person, with a column for each variable and time."""

import numpy as np

from simdag_cli import limits
from simdag_cli.errors import Location, fault
from simdag_cli.reshaping.panel import Named, Panel, cell_text

_MOST_CELLS = 10**9


def wide_columns(panel: Panel) -> Named:
    """The columns of the wide shape."""
    firsts = np.flatnonzero(panel.is_first)
    columns = panel.columns([*panel.ids, *panel.constant], firsts)
    if not panel.varying:
        return columns
    times, examples, time_index = np.unique(panel.values(panel.time), return_index=True, return_inverse=True)
    count = len(times) * len(panel.varying)
    if count > limits.WIDE_COLUMNS or count * len(firsts) > _MOST_CELLS:
        message = f"the wide shape would have {count:,} columns of {len(firsts):,} rows"
        hint = f"the limits are {limits.WIDE_COLUMNS:,} columns and {_MOST_CELLS:,} cells; round the times to visits"
        raise fault(message, Location(panel.table.file), hint)
    positions = np.full((len(times), len(firsts)), -1)
    positions[time_index, np.cumsum(panel.is_first) - 1] = np.arange(len(time_index))
    suffixes = [cell_text(panel.table, panel.time, row) for row in panel.order.take(examples)]
    for name in panel.varying:
        for suffix, at_time in zip(suffixes, positions, strict=True):
            [(_, array)] = panel.columns([name], at_time, at_time < 0)
            columns.append((f"{name}_{suffix}", array))
    return columns
