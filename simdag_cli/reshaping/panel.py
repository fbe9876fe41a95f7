"""A long table, sorted by person and time, with its columns told apart."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from simdag_cli.errors import Location, fault, listing, suggest
from simdag_cli.expr.types import ValueType
from simdag_cli.expr.values import Rows, show
from simdag_cli.inputs.tables.columns import Table
from simdag_cli.output.arrow import to_arrow
from simdag_cli.output.intervals import differs
from simdag_cli.reshaping.options import ReshapeOptions

Flags = NDArray[np.bool_]
Named = list[tuple[str, pa.Array]]

_STACKED_BY = (".scenario", ".replicate")
_COMPATIBLE_ROLES = (("varying", "target_event"), ("constant", "end"))


@dataclass(frozen=True)
class Panel:
    """A long table seen person by person.

    `order` has the table's rows by person and time. `is_first` marks where in it each person begins.
    """

    table: Table
    order: Rows
    is_first: Flags
    ids: list[str]
    time: str
    constant: list[str]
    varying: list[str]

    def values(self, name: str) -> NDArray[Any]:
        return self.table.columns[name].values.take(self.order)

    def changes(self, name: str) -> Flags:
        """Where a column differs from the same person's row before."""
        return _changes(self.table, name, self.order) & ~self.is_first

    def locate(self, position: int, name: str) -> Location:
        return self.table.locate(int(self.order[position]), name)

    def columns(self, names: list[str], positions: Rows, blank: Flags | None = None) -> Named:
        rows, columns = self.order.take(positions), self.table.columns
        return [(name, to_arrow(columns[name].values.take(rows), type_of(self.table, name), blank)) for name in names]


def type_of(table: Table, name: str) -> ValueType:
    return ValueType(table.columns[name].kind, table.columns[name].levels)


def panel_of(table: Table, options: ReshapeOptions) -> Panel:
    """Sort a table, and find which of its columns vary within a person."""
    roles = _roles(table, options)
    ids = [name for name in table.columns if name in _STACKED_BY and name not in roles]
    ids += dict.fromkeys(options.id)
    for name in (*ids, options.time):
        if (unusable := np.flatnonzero(~np.isfinite(table.columns[name].values))).size:
            hint = "every row needs a person and a time"
            raise fault(f"`{name}` is missing or infinite here", table.locate(unusable[0], name), hint)
    order = np.lexsort([table.columns[name].values for name in (options.time, *reversed(ids))])
    is_first = np.logical_or.reduce([_changes(table, name, order) for name in ids])
    if (repeats := np.flatnonzero(~is_first & ~_changes(table, options.time, order))).size:
        earlier, row = order[repeats[0] - 1 : repeats[0] + 1]
        where = table.locate(earlier)
        hint = f"the first is {f'on line {where.line}' if where.line else where.path}"
        hint += f"; keep one, or add another {options.named('id')}"
        message = f"this is a second row for {_cells(table, [*ids, options.time], row)}"
        raise fault(message, table.locate(row, options.time), hint)

    constant, varying = list[str](), list[str]()
    for name in (name for name in table.columns if name not in (*ids, options.time, *options.drop)):
        changed = np.flatnonzero(_changes(table, name, order) & ~is_first)
        if changed.size and name in table.row_names and name not in roles:
            continue  # They name rows, not people, and would keep all rows apart.
        if changed.size and roles.get(name) in ("constant", "end"):
            row = order[changed[0]]
            raise fault(f"`{name}` is not constant: it changes for {_cells(table, ids, row)}", table.locate(row, name))
        (varying if changed.size or roles.get(name) in ("varying", "target_event") else constant).append(name)
    return Panel(table, order, is_first, ids, options.time, constant, varying)


def _roles(table: Table, options: ReshapeOptions) -> dict[str, str]:
    """The option that names each column."""
    roles: dict[str, str] = {}
    for option in ("id", "time", "constant", "varying", "drop", "target_event", "end"):
        given = getattr(options, option)
        for name in [given] if isinstance(given, str) else given or ():
            if name not in table.names:
                hint = suggest(name, table.names) or f"the columns are {listing(table.names)}"
                raise fault(f"there is no column `{name}` for {options.named(option)}", Location(table.file), hint)
            if roles.setdefault(name, option) != option and (roles[name], option) not in _COMPATIBLE_ROLES:
                raise fault(f"`{name}` is given for both {options.named(roles[name])} and {options.named(option)}")
    return roles


def _changes(table: Table, name: str, order: Rows) -> Flags:
    """Where a column differs from the row before, as the first row does. NA equals NA."""
    return np.concatenate([[True], differs(table.columns[name].values.take(order))])


def _cells(table: Table, names: list[str], row: int) -> str:
    return ", ".join(f"`{name}` {cell_text(table, name, row)}" for name in names)


def cell_text(table: Table, name: str, row: int) -> str:
    value = table.columns[name].values[row]
    return str(value) if value.dtype == np.int64 else show(value, type_of(table, name))
