"""The first rows of a dataset, as a small table for the terminal."""

import csv
import gzip
import itertools
from pathlib import Path

from simdag_cli.errors import shortened
from simdag_cli.expr.values import level_text
from simdag_cli.output.writers import format_of

_ROWS = 5
_MOST_COLUMNS = 40
_WIDEST_CELL = 24


def preview(path: Path, width: int) -> str:
    """Columns that do not fit in `width` are left out."""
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
    """With the header; and the number of all columns."""
    if format_of(path) != "parquet":
        with (gzip.open if format_of(path) == "csv.gz" else open)(path, "rt", encoding="utf-8", newline="") as text:
            rows = list(itertools.islice(csv.reader(text), _ROWS + 1))
        return rows, len(rows[0])
    import pyarrow.parquet as pq

    with open(path, "rb") as file:
        parquet = pq.ParquetFile(file)
        names = parquet.schema_arrow.names
        batches = parquet.reader.iter_batches(
            _ROWS, range(min(parquet.num_row_groups, 1)), range(len(names))[:_MOST_COLUMNS]
        )
        columns = [column.to_pylist() for batch in itertools.islice(batches, 1) for column in batch.columns]
    return [names[:_MOST_COLUMNS], *([_text(value) for value in row] for row in zip(*columns, strict=True))], len(names)


def _text(value: bool | float | str | None) -> str:
    return "NA" if value is None else f"{value:.5g}" if isinstance(value, float) else level_text(value)
