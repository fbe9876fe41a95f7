"""Where the table is in a text file: its delimiter, its header and its rows."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import Location, fault
from simdag_cli.inputs.tables.grid import Grid
from simdag_cli.inputs.tables.lines import TableText
from simdag_cli.inputs.tables.spelling import number_pattern, unescape_formula

SAMPLE_ROWS = 200
_SAMPLE_BYTES = 100_000
_MOST_TITLE_ROWS = 50


@dataclass(frozen=True)
class CsvDialect:
    """Where a table lies in a grid: the first cell of its header and of each row, and its columns' names.

    A column without a name has an empty one. `shift` is 1 if the rows start with a name that the header leaves out.
    """

    header: int
    rows: NDArray[np.int64]
    names: list[str]
    header_width: int
    shift: int

    def name_cell(self, position: int) -> int:
        return self.header + max(position - self.shift, 0)


def sniff_delimiter(text: TableText) -> str:
    """The delimiter that gives the most rows one width. The comma loses ties, since it also occurs in numbers."""
    sample, is_cut = text.data[:_SAMPLE_BYTES].decode(errors="ignore"), len(text.data) >= _SAMPLE_BYTES
    ending = PurePath(text.file.lower().removesuffix(".gz")).suffix
    lines = [line.strip() for line in sample.split("\n")[:-1][:SAMPLE_ROWS] if line.strip()]
    if len(lines) > 1 and not re.search(r'[,;\t|"]', lines[0]) and _all_numbers(lines[1:], ","):
        return ";"  # One column, perhaps with decimal commas.
    agreement = {delimiter: _agreement(sample, delimiter, is_cut) for delimiter in "\t;|,"}
    if any(count for _, count in agreement.values()):
        return max(agreement, key=agreement.__getitem__)
    if len(lines) > 1 and " " in lines[1]:
        written_by_r = re.match(r'"[^"]*" +\S', lines[0]) or re.match(r'"[^"]*" +\S', lines[1])
        if written_by_r or (" " in lines[0] and _all_numbers(" ".join(lines[1:]).split(), ".")):
            return " "
        if _are_spaced_columns(lines, fewest=3 if ending in (".csv", ".tsv") else 2):
            return " "
    return "\t" if ending == ".tsv" else ","


def _are_spaced_columns(lines: list[str], fewest: int) -> bool:
    """Whether spaces split all rows alike, under as many names, and give a column of numbers."""
    header, *rows = ([*re.findall(r'"[^"]*"|\S+', line)] for line in lines)
    widths = {len(row) for row in rows}
    has_row_numbers = widths == {len(header) + 1} and all(row[0] == str(at) for at, row in enumerate(rows, 1))
    if len(header) < fewest or not (widths == {len(header)} or has_row_numbers):
        return False
    return any(_all_numbers(list(cells), ".") for cells in zip(*rows, strict=True))


def _all_numbers(texts: list[str], decimal: str) -> bool:
    return all(map(re.compile(f"{number_pattern(decimal)}|NA").fullmatch, texts))


def _agreement(sample: str, delimiter: str, is_cut: bool) -> tuple[bool, int]:
    """Whether the delimiter splits all rows alike, and how many rows have the usual width."""
    rows = list(
        islice(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True), SAMPLE_ROWS)
    )
    if is_cut and len(rows) > 1:
        rows.pop()  # It may be cut short.
    widths = Counter(len(row) for row in rows if len(row) > 1 or "".join(row).strip())
    lone = widths.pop(1, 0)
    count = max(widths.values(), default=0)
    if count < min(lone, 2) or widths.total() * 10 <= lone:
        return False, 0
    return not lone and len(widths) == 1, count


def find_layout(grid: Grid) -> CsvDialect:
    """Find the header and the rows, and refuse rows that do not fit under it."""
    options, filled = grid.text.options, np.flatnonzero(grid.used)
    if not len(filled):
        raise fault("the file is empty", Location(grid.text.file), "a table needs a header and at least one row")
    if options.header and filled[0]:
        raise fault(f"{options.named('header')} names an empty line", grid.locate(0), "count the lines from 1")
    title_rows = _count_title_rows(grid, filled) if options.header is None else 0
    header, rows = int(filled[title_rows]), filled[title_rows + 1 :]
    names = [unescape_formula(name) for name in grid.texts(grid.first[header] + np.arange(grid.used[header]))]
    shift = int(options.header != 0 and _has_row_names(grid, header, rows))
    names, header_width = [""] * shift + names, int(grid.width[header]) + shift
    if len(names) == 1:
        rows = _rows_of_one_column(grid, header, rows)
    if not len(rows):
        hint = f"add at least one row; if this line is one, {options.offer('header', False)}"
        raise fault("the table has a header but no rows", grid.locate(grid.first[header]), hint)
    _refuse_ragged_rows(grid, rows, len(names), header_width)
    _refuse_footnote(grid, rows, len(names))
    return CsvDialect(int(grid.first[header]), grid.first[rows], names, header_width, shift)


def _count_title_rows(grid: Grid, filled: NDArray[np.int64]) -> int:
    """How many of the filled rows come before the header."""
    top = filled[:SAMPLE_ROWS]
    usual = Counter(grid.used[top[::-1]].tolist()).most_common(1)[0][0]
    for count, row in enumerate(filled[:-1][:_MOST_TITLE_ROWS].tolist()):
        below = filled[count + 1 :]
        used, opening = grid.used[row], grid.cells[int(grid.first[row])].as_py()
        after_empty_rows = top[1:][(np.diff(top) > 1) & (top[1:] > row)]
        is_comment = opening.startswith(("# ", "##")) and grid.width[row] != grid.width[filled[-1]]
        is_lone = used == 1 and grid.used[below[:_MOST_TITLE_ROWS]].max() > 1 and (usual > 1 or grid.width[row] > 1)
        is_set_apart = opening and len(after_empty_rows) and used < min(grid.used[after_empty_rows[0]], usual)
        if not (is_comment or is_lone or is_set_apart) or _has_row_names(grid, row, below):
            return count
        if not _could_be_header_below(grid, below):
            return count
    return min(len(filled) - 1, _MOST_TITLE_ROWS)


def _could_be_header_below(grid: Grid, below: NDArray[np.int64]) -> bool:
    """A row of values is no header, so the row above it was no title."""
    texts = grid.texts(grid.first[below[0]] + np.arange(grid.used[below[0]]))
    return len(below) > 1 and not _all_numbers(texts[:1], ".")


def _has_row_names(grid: Grid, header: int, rows: NDArray[np.int64]) -> bool:
    """Whether the rows start with names.

    R's `write.table` starts each row with a name, and leaves that column out of the header.
    """
    width = grid.width[header]
    if not len(rows) or grid.used[header] != width or (grid.width[rows] != width + 1).any():
        return False
    starts = grid.first[rows]
    if grid.blank[starts + width].all():
        return False
    if grid.quoted[starts].all() and grid.quoted[grid.first[header]]:
        names = grid.texts(starts)
        return len(set(names)) == len(names) if width > 1 and not names[0].isdecimal() else names[0].isdecimal()
    # With commas, the extra cell could as well come from a decimal comma.
    return grid.delimiter != "," and grid.texts(starts) == [str(row + 1) for row in range(len(rows))]


def _rows_of_one_column(grid: Grid, header: int, filled: NDArray[np.int64]) -> NDArray[np.int64]:
    """Here an empty line may be a missing value, so skipping it could lose a row."""
    rows = np.flatnonzero((grid.used > 0) | grid.quoted[grid.first])
    rows = rows[rows > header]
    if "" in grid.text.options.na and len(rows):
        return np.arange(header + 1, rows[-1] + 1)
    gaps = np.flatnonzero(np.diff(rows, prepend=header) > 1)
    if len(gaps) and len(filled):
        where = grid.locate(grid.first[rows[gaps[0]] - 1])
        options = grid.text.options
        hint = f"if it is, {options.offer('na', [*options.na, ''])}; if not, {options.offer_skip([where.line])}"
        raise fault("an empty line in a table of one column may or may not be a missing value", where, hint)
    return rows


def _refuse_footnote(grid: Grid, rows: NDArray[np.int64], columns: int) -> None:
    """A spreadsheet pads a note under the table to full width, so that it passes for a row."""
    after_empty_rows = rows[1:][np.diff(rows) > 1]
    if columns > 1 and len(after_empty_rows) and (grid.used[rows[rows >= after_empty_rows[-1]]] == 1).all():
        notes = grid.first[rows[rows >= after_empty_rows[-1]]]
        lines = [grid.locate(cell).line for cell in notes[:_MOST_TITLE_ROWS]]
        hint = f"{grid.text.options.offer_skip(lines)}; if it is data, write `NA` in its other cells"
        raise fault("this line looks like a note under the table", grid.locate(notes[0]), hint)


def _refuse_ragged_rows(grid: Grid, rows: NDArray[np.int64], columns: int, header_width: int) -> None:
    options = grid.text.options
    # `columns` leaves out whatever stands under the empty names at the header's end.
    ragged = rows[(grid.width[rows] < columns) | (grid.used[rows] > (header_width if options.columns else columns))]
    if not len(ragged):
        return
    row = ragged[0]
    width, used = int(grid.width[row]), int(grid.used[row])
    if width < columns:
        cell, hint = grid.first[row], "write `NA` for a missing value"
    elif used <= header_width:
        hint = f"name it, or list the columns to read in {options.named('columns')}"
        raise fault(f"column {used} has values but no name", grid.locate(grid.first[row] + used - 1), hint)
    else:
        cell, hint = grid.first[row] + columns, f"name every column, and quote cells that contain {grid.delimiter!r}"
    where = grid.locate(cell)
    if len(ragged) == len(rows):
        hint += f"; or set {options.named('delimiter')} or {options.named('header')}, if they were mistaken"
    else:
        hint += f"; if the line is no data, {options.offer_skip([where.line])}"
    raise fault(f"this row has {width} {'cell' if width == 1 else 'cells'}, but the header has {columns}", where, hint)
