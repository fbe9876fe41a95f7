"""Values to Arrow arrays, and Arrow tables to pandas.

A column's type follows from the plan, never from what happened to be drawn.
"""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from simdag_cli.expr.types import ValueType
from simdag_cli.expr.values import has_na
from simdag_cli.inputs.arrays import strings

if TYPE_CHECKING:
    import pandas as pd

_LABELS = pa.dictionary(pa.int32(), pa.string())
_LARGEST_EXACT = 2.0**53


class TooLarge(ArithmeticError):
    """A whole number that a float does not hold exactly."""


def arrow_type(value_type: ValueType) -> pa.DataType:
    """The Arrow type of a column with values of this type."""
    return {"boolean": pa.bool_(), "integer": pa.int64(), "label": _LABELS}.get(value_type.kind, pa.float64())


def to_arrow(values: NDArray[Any], value_type: ValueType, blank: NDArray[np.bool_] | None = None) -> pa.Array:
    """Values as an Arrow array. NA, and the cells that are `blank`, become nulls."""
    kind = value_type.kind
    if has_na(values):
        is_na = np.isnan(values)
        blank, values = is_na if blank is None else blank | is_na, np.where(is_na, 0.0, values)
    if blank is not None and blank.any():
        values = np.where(blank, values.dtype.type(0), values)  # a hidden value must not linger behind its null
        validity = _buffer(np.packbits(~blank, bitorder="little"))
    else:
        validity = None
    if kind == "boolean":
        data = np.packbits(values.astype(np.bool_, copy=False), bitorder="little")
    elif kind == "integer":
        if values.dtype.kind == "f" and values.size and max(values.max(), -values.min()) > _LARGEST_EXACT:
            raise TooLarge(values[np.argmax(np.abs(values))])
        data = values.astype(np.int64, copy=False)
    else:
        data = values.astype(np.int32 if kind == "label" else np.float64, copy=False)
    if kind == "label":
        return pa.DictionaryArray.from_buffers(
            _LABELS, len(values), [validity, _buffer(data)], _levels(value_type.levels)
        )
    return pa.Array.from_buffers(arrow_type(value_type), len(values), [validity, _buffer(data)])


def to_frame(table: pa.Table) -> "pd.DataFrame":
    """A table as a DataFrame.

    It has NumPy's dtypes, which every fitter takes. Booleans and integers with nulls get the nullable ones.
    """
    import pandas as pd

    nullable = {pa.bool_(): pd.BooleanDtype(), pa.int64(): pd.Int64Dtype()}
    frame = table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        if column.null_count and column.type in nullable:
            frame[name] = nullable[column.type].__from_arrow__(column)
    return frame


def _buffer(values: NDArray[Any]) -> pa.Buffer:
    return pa.py_buffer(np.ascontiguousarray(values))


@lru_cache(maxsize=256)
def _levels(levels: tuple[str, ...]) -> pa.Array:
    _, offsets, data = strings(levels).buffers()
    narrow = np.frombuffer(offsets, np.int64).astype(np.int32)
    return pa.Array.from_buffers(pa.string(), len(levels), [None, _buffer(narrow), data])
