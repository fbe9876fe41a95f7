"""Whether the line that was taken for a table's header is one, and is the only one."""

import re

import numpy as np

from simdag_cli.errors import Diagnostic, fault, shortened
from simdag_cli.inputs.tables import spelling
from simdag_cli.inputs.tables.cells import CellStyle
from simdag_cli.inputs.tables.dialect import SAMPLE_ROWS, CsvDialect
from simdag_cli.inputs.tables.grid import Grid

_VALUE = re.compile(spelling.ANY_VALUE)
_INTEGER = re.compile(spelling.INTEGER)
_ZERO_PADDED = re.compile(spelling.ZERO_PADDED)
_YEAR = re.compile("(?:1[89]|2[01])[0-9]{2}")
_HEADING = re.compile(r"[(\[{]*[^\W\d]")
_MOST_EXTRA_HEADERS = 3  # Survey tools write the question and its id under each name.
_ROWS_THAT_SHOW_A_KIND = 10


def check_header(grid: Grid, layout: CsvDialect, style: CellStyle) -> list[Diagnostic]:
    """Refuse a header that is none or is followed by another, and warn of what stays in doubt."""
    sample = _Sample(grid, layout)
    _refuse_second_header(sample, style)
    if grid.text.options.header is not None:
        return []
    warnings = _check_title(sample)
    _refuse_missing_header(sample)
    return warnings + _check_lone_column(sample)


class _Sample:
    """The first rows of each column, in which a missing cell is empty."""

    def __init__(self, grid: Grid, layout: CsvDialect) -> None:
        self.grid, self.layout, self.options = grid, layout, grid.text.options
        self.rows, width = layout.rows[:SAMPLE_ROWS], len(layout.names)
        missing = {spelling.MISSING, *spelling.NOT_A_NUMBER, *self.options.na}
        texts = grid.texts((self.rows[:, None] + np.arange(width)).ravel())
        texts = ["" if text in missing else text for text in texts]
        self.columns = [texts[position::width] for position in range(width)]

    def value_columns(self) -> list[tuple[str, list[str]]]:
        """The name and the cells of each named column that holds numbers or booleans."""
        named = zip(self.layout.names, self.columns, strict=True)
        return [(name, cells) for name, cells in named if name and _holds_values(cells)]


def _holds_values(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and all(map(_VALUE.fullmatch, filled)) and not any(map(_ZERO_PADDED.fullmatch, filled))


def _refuse_second_header(sample: _Sample, style: CellStyle) -> None:
    """Rows of words above columns of values are questions or units, and no people."""
    names, types = sample.layout.names, sample.options.declared_types()
    named = [position for position, name in enumerate(names) if name]
    count = 0
    while count < len(sample.rows) and not any(_VALUE.fullmatch(sample.columns[at][count]) for at in named):
        count += 1
    if not 0 < count <= min(_MOST_EXTRA_HEADERS, len(sample.rows) - 2):
        return
    headed = [
        position
        for position in named
        if types.get(names[position]) != "label"
        and _are_headings(sample.columns[position][:count])
        and _holds_values(sample.columns[position][count:])
    ]
    if not headed:
        return
    cell, text = int(sample.rows[0]) + headed[0], sample.columns[headed[0]][0]
    if len(headed) == 1:
        is_marked_as_label = sample.grid.quoted[cell] and style.quotes_mark_text and " " not in text
        if is_marked_as_label or (" " not in text and len(sample.rows) < _ROWS_THAT_SHOW_A_KIND):
            return
    lines = [sample.grid.locate(row).line for row in sample.rows[:count]]
    as_labels = sample.options.written("types", {names[position]: "label" for position in headed[:3]})
    raise fault(
        f"this line looks like a second header: `{shortened(text, 60)}` stands above a column of values",
        sample.grid.locate(cell),
        f"{sample.options.offer_skip(lines)}; if it is data, {as_labels}",
    )


def _are_headings(cells: list[str]) -> bool:
    is_words = all(_HEADING.match(cell) and not spelling.PLACEHOLDER.fullmatch(cell) for cell in cells)
    return is_words and len(set(cells)) == len(cells)


def _check_title(sample: _Sample) -> list[Diagnostic]:
    """A lone cell just above rows of words may be a title, or the header of one column whose cells lack quotes."""
    grid, layout, options = sample.grid, sample.layout, sample.options
    above = int(np.searchsorted(grid.first, layout.header)) - 1
    if above < 0 or grid.width[above] != 1 or not grid.used[above] or len(layout.names) == 1:
        return []
    [title] = grid.texts(grid.first[above : above + 1])
    if title.startswith("#") or any(not _VALUE.fullmatch(name) for name, _ in sample.value_columns()):
        return []
    header = grid.locate(layout.header)
    one_column = options.written("delimiter", "|" if grid.delimiter == "\t" else "tab")
    hint = f"if it is a title, {options.offer('header', header.line)}; if it names the only column, {one_column}"
    where = grid.locate(grid.first[above])
    is_like_a_row = any(name in cells for name, cells in zip(layout.names, sample.columns, strict=True) if name)
    is_prose = grid.delimiter in ",;" and f"{grid.delimiter} " in header.excerpt
    if is_like_a_row or is_prose or (title.isidentifier() and title.islower()):
        message = f"this line has 1 cell and the rows below have {len(layout.names)}, so it may be a title or a header"
        raise fault(message, where, hint)
    return [Diagnostic("this line is taken for a title, and the next for the header", where, hint, "warning")]


def _refuse_missing_header(sample: _Sample) -> None:
    columns = sample.value_columns()
    if not columns or not all(_VALUE.fullmatch(name) or name == spelling.MISSING for name, _ in columns):
        return
    if _name_times(columns):
        return
    where, options = sample.grid.locate(sample.layout.header), sample.options
    hint = f"if it has none, {options.offer('header', False)}; if this is one, {options.written('header', where.line)}"
    raise fault(f"the table seems to have no header: `{columns[0][0]}` is a value, not a name", where, hint)


def _name_times(columns: list[tuple[str, list[str]]]) -> bool:
    """Whether the names are years or visits in order, which stand above values of another kind."""
    names = [name for name, _ in columns]
    if not all(name.isdecimal() and name.isascii() and len(name) <= 4 for name in names):
        return False
    steps = np.diff([int(name) for name in names])
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    if all(map(_YEAR.fullmatch, names)):
        is_run = len(names) > 1 and len(set(steps.tolist())) == 1 and abs(steps[0]) in (1, 2, 5, 10)
        has_years = [any(map(_YEAR.fullmatch, cells)) for _, cells in columns]
        has_fractions = any(cell and not _INTEGER.fullmatch(cell) for _, cells in columns for cell in cells)
        return not all(has_years) and (is_run or has_fractions)
    return len(names) > 2 and not any(_INTEGER.fullmatch(cell) for _, cells in columns for cell in cells)


def _check_lone_column(sample: _Sample) -> list[Diagnostic]:
    """Words that come in equal numbers on every line may be columns."""
    if len(sample.layout.names) > 1 or sample.grid.text.delimiter or sample.grid.quoted.any():
        return []
    counts = {len(text.split()) for text in (*sample.layout.names, *sample.columns[0])}
    if len(counts) > 1 or counts == {1}:
        return []
    message = f"the table is read as one column, though every line has {counts.pop()} words"
    hint = f"for a column a word, {sample.options.offer('delimiter', ' ')}"
    hint += f"; for one column, {sample.options.written('delimiter', ',')}"
    return [Diagnostic(message, sample.grid.locate(sample.layout.header), hint, "warning")]
