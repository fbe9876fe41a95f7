"""Reading a table from delimited text: its first lines settle the layout, and then each column is typed."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import Location, SpecError, fault
from simdag_cli.inputs.tables.cells import CellStyle, TextColumn
from simdag_cli.inputs.tables.columns import CellFault, Column, Table
from simdag_cli.inputs.tables.conversion import as_requested
from simdag_cli.inputs.tables.dialect import CsvDialect, find_layout, sniff_delimiter
from simdag_cli.inputs.tables.grid import Grid, split
from simdag_cli.inputs.tables.header_checks import check_header
from simdag_cli.inputs.tables.lines import TableText
from simdag_cli.inputs.tables.request import ColumnRequest, Selection, TableRequest
from simdag_cli.inputs.tables.spelling import ANY_NUMBER, TOTAL

BULK_BYTES = 1 << 20  # Smaller text is read cell by cell, which spares loading pyarrow.csv.
HEAD_LINES = 300  # More than dialect.py and header_checks.py look at.
_SHARE_DISTINCT = 0.8  # A column with so many different texts in its first rows is likely to hold ids.
_UNNAMED_FIRST_COLUMN = ("", "Unnamed: 0")


@dataclass(frozen=True)
class _CellFinder:
    """What it takes to find a cell again, at a fraction of the grid's memory."""

    text: TableText
    delimiter: str
    row_bounds: NDArray[np.int64]
    positions: dict[str, int]

    def __call__(self, row: int, column: str | None) -> Location:
        start, end = self.row_bounds[row : row + 2].tolist()
        grid = split(replace(self.text, data=self.text.data[start:end] + b"\n"), self.delimiter)
        offset, length = grid.span(self.positions.get(column or "", 0))
        return self.text.locate(start + offset, length)


def read_delimited(text: TableText, request: TableRequest) -> Table:
    """The table in a text. A quote within quotes is written twice or, as by R's `write.table`, after a backslash."""
    try:
        return _read(text, request)
    except SpecError as error:
        if b'\\"' not in text.data:
            raise
        first_error = error
    try:
        return _read(replace(text, data=text.data.replace(b'\\"', b'""')), request)
    except SpecError as error:
        raise max(first_error, error, key=_line_of) from None


def _line_of(error: SpecError) -> float:
    """How far a reading got. A fault without a line is found after the cells are split."""
    where = error.diagnostics[0].location
    return where.line if where and where.line else np.inf


def _read(text: TableText, request: TableRequest) -> Table:
    delimiter = text.delimiter or sniff_delimiter(text)
    if request.options.header == 0:
        text = _with_numbered_header(text, delimiter)
    if len(text.data) >= BULK_BYTES and (table := _read_in_bulk(text, delimiter, request)):
        return table
    grid = split(text, delimiter)
    layout = find_layout(grid)
    selection, style = _selection(grid, layout, request), _style(grid, layout)
    warnings = check_header(grid, layout, style)

    def text_column(wanted: ColumnRequest) -> TextColumn:
        return TextColumn(grid.column(layout.rows + wanted.position), wanted, style)

    every_column = _every_column(layout, request)
    marks = cache(lambda: {mark for one in every_column if (mark := text_column(one).evident_mark)})

    def read(wanted: ColumnRequest) -> Column:
        return text_column(wanted).typed(marks)

    finder = _finder(text, delimiter, np.append(grid.offsets[layout.rows], len(text.data)), selection)
    table = selection.table(len(layout.rows), read, finder, warnings)
    _refuse_totals(table, grid.texts(layout.rows[-1] + np.arange(len(layout.names))), every_column, read)
    return table


def _read_in_bulk(text: TableText, delimiter: str, request: TableRequest) -> Table | None:
    """The same table as the reading cell by cell gives, or None if the text is too irregular."""
    from simdag_cli.inputs.tables.bulk import BulkReader, IrregularText

    last_line = text.data[-BULK_BYTES:].rstrip(b" \t\n" + delimiter.encode()).rpartition(b"\n")[2]
    if re.search(rf"\b{TOTAL}(?!\w)", last_line.decode(errors="ignore")):
        return None
    try:
        head = _head(text, delimiter)
        layout = find_layout(head)
    except SpecError:
        return None
    style, first_row = _style(head, layout), int(layout.rows[0])
    width = int(head.width[np.searchsorted(head.first, first_row)])
    if len(head.text.data) == len(text.data) or width > max(layout.header_width, len(layout.names)):
        return None
    layout = replace(layout, names=layout.names + [""] * (width - len(layout.names)))
    selection = _selection(head, layout, request)
    warnings = check_header(head, layout, style)

    first_cells = {one.position: head.column(layout.rows + one.position) for one in selection.columns}
    forms = {
        one.position: form
        for one in selection.columns
        if (form := TextColumn(first_cells[one.position], one, style).number_form)
    }
    distinct = {at for at, cells in first_cells.items() if len(cells.texts) > _SHARE_DISTINCT * len(cells.codes)}
    try:
        start = int(head.offsets[first_row])
        reader = BulkReader(
            text, delimiter, start, width, seems_all_quoted=not style.quotes_mark_text, seem_distinct=distinct
        )
        rows = reader.read(forms, [one.position for one in selection.columns if one.position not in forms])
        style = CellStyle(delimiter, rows.has_bare_cells)

        @cache
        def evident_marks() -> set[str]:
            every_column = _every_column(layout, request)
            texts = reader.read({}, [one.position for one in every_column])
            columns = (TextColumn(texts.cells(one.position), one, style) for one in every_column)
            return {column.evident_mark for column in columns if column.evident_mark}

        def read(wanted: ColumnRequest) -> Column:
            if wanted.position in rows.numbers:
                return as_requested(rows.numbers[wanted.position], wanted)
            if wanted.declared in (None, "label") and (labels := rows.labels(wanted.position, request.options.na)):
                return as_requested(labels, wanted)
            return TextColumn(rows.cells(wanted.position), wanted, style).typed(evident_marks)

        finder = _finder(text, delimiter, rows.row_bounds, selection)
        return selection.table(len(rows.row_bounds) - 1, read, finder, warnings)
    except IrregularText:
        return None


def _head(text: TableText, delimiter: str) -> Grid:
    """The grid of the first lines, up to one that does not end within quotes."""
    end = quotes = 0
    for line in range(2 * HEAD_LINES):
        start, end = end, text.data.find(b"\n", end) + 1 or end
        quotes += text.data.count(b'"', start, end)
        if line >= HEAD_LINES and quotes % 2 == 0:
            break
    return split(replace(text, data=text.data[:end]), delimiter)


def _with_numbered_header(text: TableText, delimiter: str) -> TableText:
    """Put the names V1, V2, … above a table that has none."""
    count = int(_head(text, delimiter).used.max())
    header = delimiter.join(f'"V{number}"' for number in range(1, count + 1))
    return replace(text, data=f"{header}\n".encode() + text.data, added=1)


def _selection(grid: Grid, layout: CsvDialect, request: TableRequest) -> Selection:
    has_row_names = len(layout.names) > 1 and layout.names[0] in _UNNAMED_FIRST_COLUMN
    return Selection(request, layout.names, [0] * has_row_names, lambda at: grid.locate(layout.name_cell(at)))


def _style(grid: Grid, layout: CsvDialect) -> CellStyle:
    return CellStyle(grid.delimiter, not (grid.quoted | grid.blank)[layout.header :].all())


def _every_column(layout: CsvDialect, request: TableRequest) -> list[ColumnRequest]:
    """All named columns, picked or not, since any of them may show what the file or a row is."""
    types = request.options.declared_types()
    return [
        ColumnRequest(position, name, name, types.get(name), request.options)
        for position, name in enumerate(layout.names)
        if name
    ]


def _finder(text: TableText, delimiter: str, row_bounds: NDArray[np.int64], selection: Selection) -> _CellFinder:
    return _CellFinder(text, delimiter, row_bounds, {one.name: one.position for one in selection.columns})


def _refuse_totals(
    table: Table, last_row: list[str], columns: list[ColumnRequest], read: Callable[[ColumnRequest], Column]
) -> None:
    totals = [one for one in columns if not one.declared and re.fullmatch(TOTAL, last_row[one.position])]
    if table.rows < 3 or not totals:
        return
    for wanted in (one for one in columns if re.fullmatch(ANY_NUMBER, last_row[one.position])):
        with suppress(CellFault), np.errstate(all="ignore"):
            column = read(wanted)
            *above, last = column.values
            if column.kind in ("integer", "number") and last and np.isclose(np.nansum(above), last):
                where = table.locate(table.rows - 1)
                hint = f"{table.options.offer_skip([where.line])}; if it is data, {totals[0].offer_type('label')}"
                raise fault("the last row holds totals, not data", where, hint)
