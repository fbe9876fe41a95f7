"""Reading a table from delimited text."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import Location, fault
from simdag_cli.inputs.tables.cells import TextColumn
from simdag_cli.inputs.tables.columns import Column, Table
from simdag_cli.inputs.tables.dialect import CsvDialect, find_layout, sniff_delimiter
from simdag_cli.inputs.tables.grid import Grid, split
from simdag_cli.inputs.tables.spelling import ANY_VALUE, TOTAL
from simdag_cli.inputs.text.decoding import locate_offset, with_lf

_TAB_NAMES = ("tab", "\\t")


@dataclass(frozen=True)
class _Source:
    """What it takes to find a cell again, at a fraction of the grid's memory."""

    file: str
    data: bytes
    delimiter: str
    row_bounds: NDArray[np.int64]
    positions: dict[str, int]

    def locate(self, row: int, column: str | None) -> Location:
        start, end = self.row_bounds[row : row + 2].tolist()
        offset, length = split(self.data[start:end], self.delimiter, self.file).span(
            self.positions.get(column or "", 0)
        )
        return locate_offset(self.data, start + offset, self.file, length)


def read_delimited(text: str, file: str, delimiter: str | None, decimal: str | None) -> Table:
    delimiter = "\t" if delimiter in _TAB_NAMES else delimiter
    if delimiter is not None and not re.fullmatch(r'(?!["\w.+-])[\t -~]', delimiter):
        hint = 'use one character, such as ",", ";", "|", " " or "\\t"'
        raise fault(f"{delimiter!r} cannot be a delimiter", Location(file), hint)
    if decimal not in (None, ".", ","):
        raise fault(f"{decimal!r} cannot be a decimal mark", Location(file), 'use "." or ","')

    grid = _grid(text, file, delimiter)
    layout = find_layout(grid)
    cells = {name: layout.rows + position for name, position in layout.positions.items()}
    quotes_mark_text = not (grid.quoted | grid.blank)[layout.header :].all()
    texts = {name: TextColumn(grid, name, column, quotes_mark_text) for name, column in cells.items()}
    evident_marks = set() if grid.delimiter == "," else {column.evident_mark or "" for column in texts.values()} - {""}
    columns = {name: column.typed(decimal, evident_marks) for name, column in texts.items()}
    _refuse_missing_header(grid, layout, columns)
    row_bounds = np.append(grid.offsets[layout.rows], len(grid.data))
    source = _Source(file, grid.data, grid.delimiter, row_bounds, layout.positions)
    table = Table(file, len(layout.rows), columns, source.locate)
    _refuse_totals(table)
    return table


def _grid(text: str, file: str, delimiter: str | None) -> Grid:
    # Where lines end in LF, a CR inside quotes is part of a label; elsewhere it came with the line ends.
    if "\r" in text.partition("\n")[0]:
        text = with_lf(text)
    if not text.endswith("\n"):
        text += "\n"
    if declared := re.match(r'(?i)"?sep=([\t ,;|:])"?[\t ,;|]*(?=\n)', text):
        text, delimiter = text[declared.end() :], delimiter or declared.group(1)
    default = "\t" if file.lower().removesuffix(".gz").endswith(".tsv") else ","
    return split(text.encode(), delimiter or sniff_delimiter(text, default), file)


def _refuse_missing_header(grid: Grid, layout: CsvDialect, columns: dict[str, Column]) -> None:
    numeric = [name for name, column in columns.items() if column.kind != "label" and not np.isnan(column.values).all()]
    if numeric and all(re.fullmatch(f"{ANY_VALUE}|NA", name) for name in numeric):
        raise fault(
            f"the table seems to have no header: `{numeric[0]}` is a value, not a name",
            grid.locate(layout.header),
            "start the table with a line that names every column",
        )


def _refuse_totals(table: Table) -> None:
    columns = table.columns.values()
    labels = [column.levels[int(code)] for column in columns if column.levels and (code := column.values[-1]) >= 0]
    if table.rows < 3 or not any(re.fullmatch(TOTAL, label) for label in labels):
        return
    numbers = [column.values for column in columns if column.kind in ("integer", "number") and column.values[-1]]
    with np.errstate(all="ignore"):
        if any(np.isclose(np.nansum(values[:-1]), values[-1]) for values in numbers):
            raise fault("the last row holds totals, not data", table.locate(table.rows - 1), "delete it")
