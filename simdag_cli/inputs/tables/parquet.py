"""Reading a table from Parquet, or from a pandas DataFrame."""

import re
import unicodedata
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from simdag_cli.errors import Location, fault
from simdag_cli.inputs.arrays import to_mask, to_numpy
from simdag_cli.inputs.tables.columns import Column, Table, label_column, survive_gaps, with_gaps
from simdag_cli.inputs.tables.spelling import SPACES

_PANDAS_INDEX = re.compile(r"__index_level_[0-9]+__")


def read_parquet(raw: bytes, file: str) -> Table:
    try:
        # `pq.read_table` would import pandas.
        table = pq.ParquetFile(pa.BufferReader(raw)).read()
        table.validate(full=True)
    except (pa.ArrowException, OSError, ValueError) as error:
        raise fault("this is not a whole, valid Parquet file", Location(file), str(error).partition("\n")[0]) from None
    return _from_arrow(table, file)


def read_frame(frame: Any) -> Table:
    """A named index counts among the columns."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise fault(f"expected the path of a table or a pandas DataFrame, not a {type(frame).__name__}")
    try:
        named = [name for name in frame.index.names if name is not None and name not in frame.columns]
        table = pa.Table.from_pandas(frame.reset_index(named) if named else frame, preserve_index=False)
    except (pa.ArrowException, ValueError) as error:
        raise fault("the DataFrame cannot be read as a table", hint="; ".join(map(str, error.args))) from None
    return _from_arrow(table, "a DataFrame")


def _from_arrow(table: pa.Table, file: str) -> Table:
    if not table.num_rows:
        raise fault("the table has no rows", Location(file), "add at least one row")
    columns: dict[str, Column] = {}
    for stored_name, chunks in zip(table.column_names, table.columns, strict=True):
        name = unicodedata.normalize("NFC", stored_name).strip(SPACES)
        if name in columns:
            raise fault(f"two columns are named `{name}`", Location(file), "rename or remove one")
        if _PANDAS_INDEX.fullmatch(name):
            continue
        try:
            columns[name] = _column(chunks.combine_chunks())
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            where = Location(file, path=f"column `{name}`")
            hint = "remove the column, or store it as numbers, booleans or text"
            raise fault(f"a column of type {chunks.type} cannot be read", where, hint) from None
    return Table(file, table.num_rows, columns)


def _column(array: pa.Array) -> Column:
    return with_gaps(_without_gaps(array.drop_null(), array.null_count > 0), to_mask(array.is_valid()))


def _without_gaps(array: pa.Array, has_gaps: bool) -> Column:
    kind = array.type
    if pa.types.is_dictionary(kind):
        return _labels(array, keep_order=True)
    if pa.types.is_boolean(kind):
        return Column("boolean", to_mask(array))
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


def _labels(array: pa.Array, *, keep_order: bool = False) -> Column:
    encoded = array if keep_order else array.cast(pa.large_string()).dictionary_encode()
    labels = [unicodedata.normalize("NFC", text) for text in encoded.dictionary.cast(pa.large_string()).to_pylist()]
    return label_column(labels, to_numpy(encoded.indices.cast(pa.int32()), np.int32), keep_order=keep_order)
