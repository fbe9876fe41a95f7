"""Says why a table has no value for someone."""

from collections.abc import Sequence

import numpy as np

from simdag_cli.errors import RunFault, listing
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.lookup_table import NO_ROW, BandKey, LabelKey, LookupTable
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import Value, show


def miss_fault(lookup: Term, arguments: Sequence[Value], frame: Frame, index: int) -> RunFault:
    """The fault of one person of a frame, for whom the look-up has these `arguments`."""
    table, types = lookup.detail_as(LookupTable), [argument.type for argument in lookup.args]
    given = list(zip(table.keys, arguments, types, strict=True))
    positions = tuple(int(key.finder(value_type)(value)) for key, value, value_type in given)
    wanted = ", ".join(f"{key.name} = {show(value, value_type)}" for key, value, value_type in given)
    if (row := int(table.rows[positions])) == NO_ROW:
        lack, hint = "row", _why_no_row(table, positions)
    else:
        place = table.source.locate(row, table.value)
        where = f"line {place.line}" if place.line else f"row {row + 1}"
        lack, hint = "value", f"`{table.value}` is missing in {where} of {place.file}"
    message = f"the table `{table.name}` has no {lack} for {wanted}, which is needed for {frame.whom(index)}"
    return frame.fault(index, message, lookup.span.location(), hint)


def _why_no_row(table: LookupTable, positions: tuple[int, ...]) -> str:
    keys = list(zip(table.keys, positions, strict=True))
    for key, position in keys:
        if isinstance(key, LabelKey) and not position:
            return f"its `{key.name}` has {listing(key.levels)}"
    of_labels = tuple(position if isinstance(key, LabelKey) else slice(None) for key, position in keys)
    bands = [(key, position) for key, position in keys if isinstance(key, BandKey)]
    filled = np.argwhere(table.rows[of_labels] != NO_ROW)
    for (band, position), first in zip(bands, filled.min(axis=0) if filled.size else (), strict=False):
        if position < first:
            start = show(band.edges[first - 1], NUMBER)
            return f"its rows begin at {band.name} = {start}; add a row, or use `pmax(…, {start})` to take the first"
    return f"add that combination to {table.source.file}"
