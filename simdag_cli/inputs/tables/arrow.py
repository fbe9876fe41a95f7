"""Reading a table from Parquet, Feather or Arrow, or from a pandas DataFrame."""

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from simdag_cli.errors import Location, fault
from simdag_cli.inputs.arrays import from_numpy, to_mask, to_numpy
from simdag_cli.inputs.tables.columns import (
    CellFault,
    Column,
    Table,
    label_column,
    looked_up,
    number_column,
    survive_gaps,
    with_gaps,
)
from simdag_cli.inputs.tables.conversion import as_requested
from simdag_cli.inputs.tables.request import ColumnRequest, Selection, TableRequest
from simdag_cli.inputs.tables.spelling import clean_name, composed

_PANDAS_INDEX = re.compile(r"__index_level_[0-9]+__")
_UNITS_IN_A_DAY = {"s": 86_400, "ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}
_DAMAGE = (pa.ArrowException, OSError, ValueError)
_ARROW_STREAM_START = b"\xff\xff\xff\xff"


def read_parquet(raw: bytes, request: TableRequest) -> Table:
    import pyarrow.parquet as pq

    # `pq.read_table` would import pandas.
    return _from_arrow(_valid(lambda: pq.ParquetFile(pa.BufferReader(raw)).read(), "Parquet", request), request)


def read_arrow(raw: bytes, request: TableRequest) -> Table:
    """Read Feather, or Arrow's file or stream format."""
    from pyarrow import feather, ipc

    def read() -> pa.Table:
        source = pa.BufferReader(raw)
        return ipc.open_stream(source).read_all() if raw.startswith(_ARROW_STREAM_START) else feather.read_table(source)

    table = _valid(read, "Feather or Arrow", request)
    for position, field in enumerate(table.schema):
        # pandas has no type for dates, and stores them as midnights.
        if pa.types.is_timestamp(field.type) and field.type.tz is None:
            dates = table.column(position).cast(pa.date32())
            if dates.cast(field.type).equals(table.column(position)):
                table = table.set_column(position, field.name, dates)
    return _from_arrow(table, request)


def _valid(read: Callable[[], pa.Table], kind: str, request: TableRequest) -> pa.Table:
    try:
        table = read()
        table.validate(full=True)
    except _DAMAGE as error:
        reason = str(error).partition("\n")[0]
        raise fault(f"this is not a whole, valid {kind} file", Location(request.file), reason) from None
    return table


def read_frame(frame: Any, request: TableRequest) -> Table:
    """Read a DataFrame. A named index counts among the columns, and an unnamed one as row names."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise fault(f"expected the path of a table or a pandas DataFrame, not a {type(frame).__name__}")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    # A filter leaves gaps in the default index, which say nothing about the rows.
    has_row_names = frame.index.names == [None] and not pd.api.types.is_integer_dtype(frame.index)
    is_asked_for = "row_name" in (*(request.only or ()), *request.identifiers, *dict(request.options.rename))
    series = [frame.index] * (has_row_names or (is_asked_for and "row_name" not in frame.columns))
    names = [""] * len(series) + [clean_name(str(name)) for name in frame.columns]
    row_names = range(len(series))
    series += [column for _, column in frame.items()]

    def read(wanted: ColumnRequest) -> Column:
        try:
            array = pa.array(series[wanted.position], from_pandas=True)
        except _DAMAGE as error:
            hint = f"{error}; give it one type, or leave it out of {request.options.named('columns')}"
            raise fault(f"the DataFrame cannot be read as a table, for its column `{wanted.name}`", hint=hint) from None
        return _requested(array, None, wanted)

    return Selection(request, names, row_names).table(len(frame), read)


def _from_arrow(table: pa.Table, request: TableRequest) -> Table:
    table = _with_range_index(table)
    row_names = [position for position, name in enumerate(table.column_names) if _PANDAS_INDEX.fullmatch(name)]
    names = ["" if _PANDAS_INDEX.fullmatch(name) else clean_name(name) for name in table.column_names]

    def read(wanted: ColumnRequest) -> Column:
        return _requested(table.column(wanted.position), table.field(wanted.position).metadata, wanted)

    return Selection(request, names, row_names).table(table.num_rows, read)


def _with_range_index(table: pa.Table) -> pa.Table:
    """Add the index that pandas keeps only in the metadata, since its values are evenly spaced."""
    try:
        [index] = json.loads(table.schema.metadata[b"pandas"])["index_columns"]
        values, name = range(index["start"], index["stop"], index["step"]), index["name"]
    except (TypeError, KeyError, ValueError):
        return table
    if len(values) != table.num_rows or name in table.column_names or (name is None and values == range(len(values))):
        return table
    numbers = from_numpy(np.arange(values.start, values.stop, values.step, dtype=np.int64))
    return table.append_column("__index_level_0__" if name is None else str(name), numbers)


def _requested(array: Any, metadata: dict[bytes, bytes] | None, wanted: ColumnRequest) -> Column:
    try:
        array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
        present = _without_gaps(array.drop_null(), array.null_count > 0, _period_of(array.type, metadata or {}))
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        hint = f"store it as numbers, booleans or text, or list the other columns in {wanted.options.named('columns')}"
        if wanted.is_row_names:
            return Column("number", np.full(len(array), np.nan))
        raise CellFault(0, f"a column of type {array.type} cannot be read", hint) from None
    return as_requested(with_gaps(present, to_mask(array.is_valid())), wanted)


def _period_of(kind: pa.DataType, metadata: dict[bytes, bytes]) -> str | None:
    """The frequency of a column of pandas' periods. Arrow knows their type only once pandas has registered it."""
    if getattr(kind, "extension_name", None) == "pandas.period":
        return str(kind.freq)
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return None


def _without_gaps(array: pa.Array, has_gaps: bool, period: str | None = None) -> Column:
    kind = array.type
    if period:
        return _periods(getattr(array, "storage", array), period)
    if pa.types.is_dictionary(kind):
        return _labels(array, keep_order=True)
    if pa.types.is_boolean(kind):
        return Column("boolean", to_mask(array))
    if pa.types.is_duration(kind):
        days, rest = np.divmod(to_numpy(array, np.int64), _UNITS_IN_A_DAY[kind.unit])
        return number_column(days + rest / _UNITS_IN_A_DAY[kind.unit])
    if pa.types.is_integer(kind) or (pa.types.is_decimal(kind) and kind.scale == 0):
        try:
            integers = to_numpy(array.cast(pa.int64()), np.int64)
        except pa.ArrowInvalid:
            return _labels(array)
        return _labels(array) if has_gaps and not survive_gaps(integers) else Column("integer", integers)
    if pa.types.is_decimal(kind):
        # The direct cast does not always give the nearest float.
        return _without_gaps(array.cast(pa.large_string()).cast(pa.float64()), has_gaps)
    if pa.types.is_floating(kind) or pa.types.is_null(kind):
        return Column("number", to_numpy(array.cast(pa.float64()), np.float64))
    return _labels(array)


def _periods(ordinals: pa.Array, frequency: str) -> Column:
    import pandas as pd

    distinct, codes = np.unique(to_numpy(ordinals, np.int64), return_inverse=True)
    # Years were `A` before pandas 2.2.
    periods = pd.PeriodIndex.from_ordinals(distinct, freq=re.sub(r"^A\b", "Y", frequency))
    return looked_up(label_column(list(map(str, periods))), codes)


def _labels(array: pa.Array, *, keep_order: bool = False) -> Column:
    encoded = array if keep_order else array.cast(pa.large_string()).dictionary_encode()
    labels = [composed(text) for text in encoded.dictionary.cast(pa.large_string()).to_pylist()]
    return looked_up(label_column(labels, keep_order=keep_order), to_numpy(encoded.indices.cast(pa.int32()), np.int32))
