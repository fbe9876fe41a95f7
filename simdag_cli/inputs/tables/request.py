"""Which columns of a file are wanted, under what names, and the table that is put together from them."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import Diagnostic, Location, SpecError, fault, listing, suggest
from simdag_cli.inputs.tables.columns import CellFault, Column, Table
from simdag_cli.inputs.tables.options import ColumnType, TableOptions
from simdag_cli.inputs.tables.spelling import MISSING_CODES

ROW_NAME = "row_name"

# R numbers a row that was drawn twice as 7.1, and may write 100000 as 1e+05.
_ROW_NUMBER = re.compile(r"(?:0|[1-9][0-9]*)(?:\.[0-9]+|e\+[0-9]+)?")
# A subset keeps the row numbers of the whole table. Beyond this multiple of its rows, they are taken for ids.
_SPARSEST_SUBSET = 4


class ColumnRequest(NamedTuple):
    """One column to read. `stored` is its name in the file, and `name` the one after renaming."""

    position: int
    stored: str
    name: str
    declared: ColumnType | None
    options: TableOptions
    is_identifier: bool = False
    is_row_names: bool = False
    is_asked_for: bool = False

    def offer_type(self, kind: ColumnType) -> str:
        return self.options.offer("types", {self.stored: kind})


@dataclass(frozen=True)
class TableRequest:
    """What a caller wants of a file. Its names are those after renaming, and need not occur in the file.

    Only the columns in `only`, if given, and not in `without` are read and judged. In `identifiers`, texts that
    differ stay different values, even if they spell one number.
    """

    file: str
    options: TableOptions
    only: Collection[str] | None = None
    without: Collection[str] = ()
    identifiers: Collection[str] = ()

    def refuse_options(self, *applicable: str, kind: str) -> None:
        """Refuse the options that would have no effect on this kind of file."""
        for option in self.options.given():
            if option not in ("na", "columns", "rename", "types", *applicable):
                raise fault(f"{self.options.named(option)} does not apply to {kind}", Location(self.file), "remove it")


class Selection:
    """The columns of a file that a request picks.

    An empty name stands for a column without one. `row_names` are the positions that hold row names or numbers.
    """

    def __init__(
        self,
        request: TableRequest,
        stored: Sequence[str],
        row_names: Collection[int] = (),
        locate_name: Callable[[int], Location] | None = None,
    ) -> None:
        self._request, self._options = request, request.options
        self._locate_name = locate_name or (lambda position: Location(request.file))
        self._stored = list(stored)
        for position in row_names:
            name = stored[position] or ROW_NAME
            while not stored[position] and name in self._stored:
                name += "_"
            self._stored[position] = name
        self._known = set(self._stored)
        self._new_names = dict(self._options.rename)
        self._old_names = {new: old for old, new in self._options.rename}
        for old in self._new_names:
            self._refuse_unknown("rename", old, old in self._known)
        self._types = {self._stored_name("types", name): kind for name, kind in self._options.types}
        self._chosen = {self._stored_name("columns", name) for name in self._options.columns}
        self._offered = [
            self._column(position, name, position in row_names)
            for position, name in enumerate(self._stored)
            if not self._chosen or name in self._chosen
        ]
        only = None if request.only is None else set(request.only)
        self.columns = [
            one for one in self._offered if (only is None or one.name in only) and one.name not in request.without
        ]
        self._refuse_duplicates()

    def _stored_name(self, option: str, name: str) -> str:
        stored = name if name in self._known else self._old_names.get(name, "")
        self._refuse_unknown(option, name, bool(stored))
        return stored

    def _refuse_unknown(self, option: str, name: str, is_known: bool) -> None:
        if not is_known:
            names = [name for name in self._stored if name]
            hint = suggest(name, names) or f"the columns are {listing(names)}"
            message = f"there is no column `{name}` for {self._options.named(option)}"
            raise fault(message, Location(self._request.file), hint)

    def _column(self, position: int, stored: str, is_row_names: bool) -> ColumnRequest:
        name = self._new_names.get(stored, stored)
        is_identifier = name in self._request.identifiers
        is_asked_for = is_identifier or self._request.only is not None
        is_asked_for |= stored in self._new_names or stored in self._types or stored in self._chosen
        declared = self._types.get(stored) if stored else "label"
        return ColumnRequest(position, stored, name, declared, self._options, is_identifier, is_row_names, is_asked_for)

    def _refuse_duplicates(self) -> None:
        seen: dict[str, ColumnRequest] = {}
        for column in self.columns:
            earlier = seen.setdefault(column.name, column)
            if column.name and earlier is not column:
                hint = f"rename one in the file, or {self._offer_others()}"
                if earlier.stored != column.stored:
                    hint = f"choose another name in {self._options.named('rename')}"
                raise fault(f"two columns are named `{column.name}`", self._locate_name(column.position), hint)

    def _offer_others(self) -> str:
        others = [name for name, count in Counter(self._stored).items() if name and count == 1]
        return f"list the columns to read: {self._options.offer('columns', others[:3] or ['NAME'])}"

    def table(
        self,
        rows: int,
        read: Callable[[ColumnRequest], Column],
        locate_in_text: Callable[[int, str | None], Location] | None = None,
        warnings: Sequence[Diagnostic] = (),
    ) -> Table:
        """Read each picked column, and give a fault in a cell its place."""
        if not rows:
            raise fault("the table has no rows", Location(self._request.file), "add at least one row")
        table = Table(self._request.file, rows, {}, locate_in_text, self._options)
        warnings, row_names, dropped = list(warnings), list[str](), {""}
        for wanted in self.columns:
            column = self._read(table, wanted, read)
            if not wanted.stored:
                self._refuse_unnamed(wanted, column)
                continue
            if wanted.is_row_names and not wanted.is_asked_for:
                if _holds_no_ids(table, wanted, column, warnings):
                    dropped.add(wanted.name)
                    continue
                row_names.append(wanted.name)
            if column.levels and wanted.declared is None:
                warnings += _missing_code_warnings(table, wanted, column)
            table.columns[wanted.name] = column
        names = tuple(one.name for one in self._offered if one.name not in dropped)
        if not names:
            raise fault("the table has no columns", Location(table.file), "name at least one")
        return replace(table, warnings=tuple(warnings), names=names, row_names=tuple(row_names))

    def _read(self, table: Table, wanted: ColumnRequest, read: Callable[[ColumnRequest], Column]) -> Column:
        try:
            return read(wanted)
        except CellFault as found:
            if wanted.is_row_names and wanted.declared is None:
                return self._read(table, wanted._replace(declared="label"), read)
            raise located(found, table, wanted.name) from None

    def _refuse_unnamed(self, wanted: ColumnRequest, column: Column) -> None:
        if not np.isnan(column.values).all():
            message = f"column {wanted.position + 1} has values but no name"
            raise fault(message, self._locate_name(wanted.position), f"name it, or {self._offer_others()}")


def located(found: CellFault, table: Table, name: str) -> SpecError:
    """The error for a cell's fault, with its place in the table."""
    where, hint = table.locate(found.row, name), found.hint
    if found.may_be_no_data and where.line:
        hint += "; if the line is no data, " * bool(hint) + table.options.offer_skip([where.line])
    return fault(found.message, where, hint)


def _holds_no_ids(table: Table, wanted: ColumnRequest, column: Column, warnings: list[Diagnostic]) -> bool:
    """Whether a column of row names is empty, or only numbers the rows of this table or of a larger one."""
    if np.isnan(column.values).all():
        return True
    numbers = _row_numbers(column)
    if numbers is None or numbers.max() > _SPARSEST_SUBSET * table.rows:
        return False
    if numbers.max() > table.rows:
        message = "the row names look like the row numbers of a subset, so they are left out"
        hint = f"if they are ids, {table.options.offer('rename', {wanted.stored: 'id'})}"
        warnings.append(Diagnostic(message, Location(table.file), hint, "warning"))
    return True


def _row_numbers(column: Column) -> NDArray[Any] | None:
    if column.kind == "label":
        is_numbered = all(map(_ROW_NUMBER.fullmatch, column.levels))
        return np.floor(np.array(column.levels, np.float64)) if is_numbered else None
    return np.floor(column.values) if column.kind != "boolean" and (column.values >= 0).all() else None


def _missing_code_warnings(table: Table, wanted: ColumnRequest, column: Column) -> list[Diagnostic]:
    codes = sorted(MISSING_CODES.intersection(column.levels))
    if not codes:
        return []
    row = int(np.isin(column.values, [column.levels.index(code) for code in codes]).argmax())
    message = f"{listing(codes)} may mean missing, but {'is a label' if len(codes) == 1 else 'are labels'} here"
    hint = f"for missing, {table.options.offer('na', [*table.options.na, *codes])}"
    hint += f"; for labels, {table.options.written('types', {wanted.stored: 'label'})}"
    return [Diagnostic(message, table.locate(row, wanted.name), hint, "warning")]
