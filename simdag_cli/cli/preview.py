"""The first rows of a dataset, as a small table for the terminal."""

from pathlib import Path

from simdag_cli.errors import shortened
from simdag_cli.expr.values import level_text
from simdag_cli.output.formats.registry import format_of

_ROWS = 5
_MOST_COLUMNS = 40
_WIDEST_CELL = 24


def preview(path: Path, width: int) -> str:
    """The first rows of a data file, as text. Columns that do not fit in `width` are left out."""
    rows, count = _first_rows(path)
    lines, shown = [""] * len(rows), 0
    for column in zip(*rows, strict=True):
        cells = [shortened(" ".join(cell.split()), _WIDEST_CELL) for cell in column]
        size = max(map(len, cells)) + 2
        if shown and len(lines[0]) + size > width - len("  … 1,000 more"):
            break
        lines, shown = [line + cell.rjust(size) for line, cell in zip(lines, cells, strict=True)], shown + 1
    if shown < count:
        lines[0] += f"  … {count - shown:,} more"
    return "\n".join(lines)


def _first_rows(path: Path) -> tuple[list[list[str]], int]:
    """The header and the first rows as text, and the number of all columns."""
    names, columns = format_of(path).first_rows(path, _ROWS, _MOST_COLUMNS)
    rows = [[_text(value) for value in row] for row in zip(*columns, strict=True)]
    return [names[:_MOST_COLUMNS], *rows], len(names)


def _text(value: bool | float | str | None) -> str:
    return "NA" if value is None else f"{value:.5g}" if isinstance(value, float) else level_text(value)
