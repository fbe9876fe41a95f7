"""Compares a file's data with batches, value by value, however either is divided."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from simdag_cli.inputs.arrays import strings
from simdag_cli.inputs.tables.spelling import MISSING
from simdag_cli.output.formats.base import READ_ERRORS
from simdag_cli.output.formats.registry import format_of

_LAST_DIGITS = 1e-9


class Difference(NamedTuple):
    """How a file differs from its replay: it cannot be read as that data, or its values differ, or only round apart."""

    kind: Literal["file", "values", "rounding"]
    words: str


class _UnreadableFile(Exception):
    """A file cannot be read as the data that it should hold."""


def difference(path: Path, schema: pa.Schema, expected: Iterable[pa.RecordBatch]) -> Difference | None:
    """The first difference, or None if the data is the same."""
    if not path.is_file():
        return Difference("file", "the file is missing")
    stored_text, rows, rounding = format_of(path).stored_text, 0, 0.0
    try:
        for found, wanted in _aligned(_stored(path, schema), iter(expected)):
            if found is None or wanted is None:
                verb = "ends" if found is None else "goes on"
                return Difference("values", f"the file {verb} after row {rows:,}, but the replay does not")
            for name, one, other in zip(schema.names, found.columns, wanted.columns, strict=True):
                one, other = _plain(one), _plain(other, stored_text)
                if one.equals(other):
                    continue
                if (gap := _relative_gap(one, other)) <= _LAST_DIGITS:
                    rounding = max(rounding, gap)
                    continue
                row = pc.index(
                    pc.fill_null(pc.equal(one, other), pc.equal(one.is_null(), other.is_null())), False
                ).as_py()
                values = [MISSING if value is None else repr(value) for value in (one[row].as_py(), other[row].as_py())]
                words = f"`{name}` in row {rows + row + 1:,} is {values[0]} in the file and {values[1]} in the replay"
                return Difference("values", words)
            rows += found.num_rows
    except _UnreadableFile as error:
        return Difference("file", str(error))
    if rounding:
        words = f"floats differ in their last digits only (by at most {rounding:.1e} of a value), as between processors"
        return Difference("rounding", words)
    return None


def _stored(path: Path, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    file_format = format_of(path)
    wanted = [(file_format.stored_text(name), kind) for name, kind in _columns(schema)]
    try:
        with pa.OSFile(str(path)) as file:
            stored, batches = file_format.read(file, pa.schema(wanted))
            if (found := _columns(stored)) != wanted:
                odd = [name for name, _ in [*found, *wanted] if dict(found).get(name) != dict(wanted).get(name)]
                raise _UnreadableFile(
                    f"the columns differ, first in `{odd[0]}`" if odd else "the columns are in another order"
                )
            yield from batches
    except READ_ERRORS as error:
        raise _UnreadableFile(f"the file is damaged: {str(error).strip()}") from None


def _columns(schema: pa.Schema) -> list[tuple[str, pa.DataType]]:
    """The name and type of each column, with labels as text."""
    return [(field.name, pa.string() if pa.types.is_dictionary(field.type) else field.type) for field in schema]


def _aligned(
    first: Iterator[pa.RecordBatch], second: Iterator[pa.RecordBatch]
) -> Iterator[tuple[pa.RecordBatch | None, pa.RecordBatch | None]]:
    """Pairs of equal length. If one side ends early, the last pair has None there."""
    first, second = filter(len, first), filter(len, second)
    one, other = next(first, None), next(second, None)
    while one is not None and other is not None:
        rows = min(len(one), len(other))
        yield one.slice(0, rows), other.slice(0, rows)
        one = one.slice(rows) if len(one) > rows else next(first, None)
        other = other.slice(rows) if len(other) > rows else next(second, None)
    if one is not None or other is not None:
        yield one, other


def _plain(column: pa.Array, stored_text: Callable[[str], str] | None = None) -> pa.Array:
    """Labels as text, since their codes depend on the file's layout."""
    if not pa.types.is_dictionary(column.type):
        return column
    levels = column.dictionary
    if stored_text:
        levels = strings([stored_text(level) for level in levels.to_pylist()]).cast(pa.string())
    return levels.take(column.indices)


def _relative_gap(one: pa.Array, other: pa.Array) -> float:
    """The largest difference between floats as a share of their size, or 1 if they differ in another way."""
    if not pa.types.is_floating(one.type) or not one.is_null().equals(other.is_null()):
        return 1.0
    gaps = pc.divide(pc.abs(pc.subtract(one, other)), pc.max_element_wise(pc.abs(one), pc.abs(other)))
    gaps = gaps.filter(pc.not_equal(one, other))
    return 1.0 if pc.any(pc.is_nan(gaps)).as_py() else float(pc.max(gaps).as_py() or 0)
