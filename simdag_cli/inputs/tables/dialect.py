"""Where the table is in a text file: its delimiter, its header and its rows."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from simdag_cli.errors import Location, fault
from simdag_cli.inputs.tables.grid import Grid
from simdag_cli.inputs.tables.spelling import number_pattern, unescape_formula

_SAMPLE_CHARACTERS = 100_000
_SAMPLE_ROWS = 200
_MOST_TITLE_ROWS = 50
_ROW_NAMES = "row_name"


@dataclass(frozen=True)
class CsvDialect:
    """The first cell of each data row, and each column's distance from it."""

    header: int
    rows: NDArray[np.int64]
    positions: dict[str, int]


def sniff_delimiter(text: str, default: str) -> str:
    """The delimiter that gives the most rows one width. The comma loses ties, since it also occurs in numbers."""
    sample = text[:_SAMPLE_CHARACTERS]
    lines = [line.strip() for line in sample.split("\n")[:-1][:_SAMPLE_ROWS] if line.strip()]
    if len(lines) > 1 and not re.search(r'[,;\t|"]', lines[0]) and _all_numbers(lines[1:], ","):
        return ";"  # One column, perhaps with decimal commas.
    agreement = {delimiter: _agreement(sample, delimiter) for delimiter in "\t;|,"}
    if any(count for _, count in agreement.values()):
        return max(agreement, key=agreement.__getitem__)
    if len(lines) > 1 and " " in lines[1]:
        written_by_r = re.match(r'"[^"]*" +\S', lines[0]) or re.match(r'"[^"]*" +\S', lines[1])
        if written_by_r or (" " in lines[0] and _all_numbers(" ".join(lines[1:]).split(), ".")):
            return " "
    return default


def _all_numbers(texts: list[str], decimal: str) -> bool:
    return all(map(re.compile(f"{number_pattern(decimal)}|NA").fullmatch, texts))


def _agreement(sample: str, delimiter: str) -> tuple[bool, int]:
    """Whether the delimiter splits all rows alike, and how many rows have the usual width."""
    rows = list(
        islice(csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True), _SAMPLE_ROWS)
    )
    if len(sample) == _SAMPLE_CHARACTERS and len(rows) > 1:
        rows.pop()  # It may be cut short.
    widths = Counter(len(row) for row in rows if len(row) > 1 or "".join(row).strip())
    lone = widths.pop(1, 0)
    count = max(widths.values(), default=0)
    if count < min(lone, 2) or widths.total() * 10 <= lone:
        return False, 0
    return not lone and len(widths) == 1, count


def find_layout(grid: Grid) -> CsvDialect:
    filled = np.flatnonzero(grid.used)
    if not len(filled):
        raise fault("the file is empty", Location(grid.file), "a table needs a header and at least one row")
    title_rows = _count_title_rows(grid, filled)
    header, rows = int(filled[title_rows]), filled[title_rows + 1 :]
    names = [unescape_formula(name) for name in grid.texts(grid.first[header] + np.arange(grid.used[header]))]
    shift = int(_has_row_names(grid, header, rows))
    names = [""] * shift + names
    if len(names) == 1:
        rows = _rows_of_one_column(grid, header, rows)
    if not len(rows):
        raise fault("the table has a header but no rows", grid.locate(grid.first[header]), "add at least one row")
    _refuse_ragged_rows(grid, rows, len(names), int(grid.width[header]) + shift)
    _refuse_footnote(grid, rows, len(names))

    starts = grid.first[rows]
    positions: dict[str, int] = {}
    for position, name in enumerate(names):
        header_cell = grid.first[header] + max(position - shift, 0)
        if not name and grid.blank[starts + position].all():
            continue
        if position == 0 and name in ("", "Unnamed: 0") and len(names) > 1 and _are_row_numbers(grid, starts):
            continue
        if not name and (position or _ROW_NAMES in names):
            raise fault(f"column {position + 1} has values but no name", grid.locate(header_cell), "name it")
        if name in positions:
            raise fault(f"two columns are named `{name}`", grid.locate(header_cell), "rename or remove one")
        positions[name or _ROW_NAMES] = position
    return CsvDialect(int(grid.first[header]), starts, positions)


def _count_title_rows(grid: Grid, filled: NDArray[np.int64]) -> int:
    """How many of the filled rows come before the header."""
    top = filled[:_SAMPLE_ROWS]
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
    """R's `write.table` starts each row with a name, and leaves that column out of the header."""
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


def _are_row_numbers(grid: Grid, starts: NDArray[np.int64]) -> bool:
    # R numbers a row that was drawn twice as 7.1, and may write 100000 as 1e+05.
    return not pc.match_substring_regex(grid.take(starts), r'^"?[0-9]+(\.[0-9]+|e\+[0-9]+)?"?$').false_count


def _rows_of_one_column(grid: Grid, header: int, filled: NDArray[np.int64]) -> NDArray[np.int64]:
    """Here an empty line may be a missing value, so skipping it could lose a row."""
    rows = np.flatnonzero((grid.used > 0) | grid.quoted[grid.first])
    rows = rows[rows > header]
    gaps = np.flatnonzero(np.diff(rows, prepend=header) > 1)
    if len(gaps) and len(filled):
        raise fault(
            "an empty line in a table of one column may or may not be a missing value",
            grid.locate(grid.first[rows[gaps[0]] - 1]),
            "write `NA` for a missing value, or delete the line (and any title above the header)",
        )
    return rows


def _refuse_footnote(grid: Grid, rows: NDArray[np.int64], columns: int) -> None:
    """A spreadsheet pads a note under the table to full width, so that it passes for a row."""
    after_empty_rows = rows[1:][np.diff(rows) > 1]
    if columns > 1 and len(after_empty_rows) and (grid.used[rows[rows >= after_empty_rows[-1]]] == 1).all():
        hint = "delete it, or if it is data, write `NA` in its other cells"
        raise fault("this line looks like a note under the table", grid.locate(grid.first[after_empty_rows[-1]]), hint)


def _refuse_ragged_rows(grid: Grid, rows: NDArray[np.int64], columns: int, header_width: int) -> None:
    ragged = rows[(grid.width[rows] < columns) | (grid.used[rows] > columns)]
    if not len(ragged):
        return
    row = ragged[0]
    width, used = int(grid.width[row]), int(grid.used[row])
    if width < columns:
        cell, hint = grid.first[row], "write `NA` for a missing value, and delete lines that are not data"
    elif used <= header_width:
        raise fault(f"column {used} has values but no name", grid.locate(grid.first[row] + used - 1), "name it")
    else:
        cell, hint = grid.first[row] + columns, f"name every column, and quote cells that contain {grid.delimiter!r}"
    message = f"this row has {width} {'cell' if width == 1 else 'cells'}, but the header has {columns}"
    raise fault(message, grid.locate(cell), hint)
