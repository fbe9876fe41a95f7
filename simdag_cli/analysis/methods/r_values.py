"""Values on their way to R and back, in a binary form that base R reads and writes. `bridge.R` has the other half.

A value is a tag, a length and its contents. Integers have 32 bits, all is little-endian, and text is UTF-8 ended by
a zero byte.
"""

import struct
from collections.abc import Iterable, Mapping
from enum import IntEnum
from io import BytesIO
from typing import Any

import numpy as np
import pyarrow as pa

_NA_INTEGER = -(2**31)
_NA_REAL = np.uint64(0x7FF00000000007A2)
_LARGEST_INTEGER = 2**31 - 1


class Tag(IntEnum):
    NULL = 0
    DOUBLE = 1
    INTEGER = 2
    LOGICAL = 3
    TEXT = 4
    FACTOR = 5
    LIST = 6
    DATA_FRAME = 7


def to_r(value: Any) -> bytes:
    """A table becomes a data.frame, a mapping a named list, and a list of like values a vector."""
    if value is None:
        return _header(Tag.NULL, 0)
    if isinstance(value, pa.Table):
        columns = b"".join(_column(column.combine_chunks()) for column in value.columns)
        return _header(Tag.DATA_FRAME, value.num_columns) + _texts(value.column_names) + columns
    if isinstance(value, Mapping):
        return _list(value.keys(), value.values())
    items = value if isinstance(value, list) else [value]
    if all(isinstance(item, bool) for item in items):
        return _header(Tag.LOGICAL, len(items)) + np.array(items, "<i4").tobytes()
    if all(isinstance(item, int | float) for item in items):
        return _doubles(np.array(items, "<f8"))
    if all(isinstance(item, str) for item in items):
        return _header(Tag.TEXT, len(items)) + _texts(items)
    return _list([""] * len(items), items)


def _header(tag: Tag, length: int) -> bytes:
    return struct.pack("<ii", tag, length)


def _texts(texts: Iterable[str]) -> bytes:
    return b"".join(text.replace("\0", "").encode() + b"\0" for text in texts)


def _list(names: Iterable[str], values: Iterable[Any]) -> bytes:
    encoded = [to_r(value) for value in values]
    return _header(Tag.LIST, len(encoded)) + _texts(names) + b"".join(encoded)


def _doubles(values: np.ndarray[Any, Any]) -> bytes:
    """Encodes floats as an R vector. NaN gets the bits by which R knows an NA."""
    bits = np.where(np.isnan(values), _NA_REAL, values.view(np.uint64))
    return _header(Tag.DOUBLE, len(values)) + bits.astype("<u8").tobytes()


def _column(array: pa.Array) -> bytes:
    if pa.types.is_dictionary(array.type):
        codes = _as_floats(array.indices) + 1
        return _integers(Tag.FACTOR, codes) + to_r(array.dictionary.to_pylist())
    if pa.types.is_boolean(array.type):
        return _integers(Tag.LOGICAL, _as_floats(array.cast(pa.int8())))
    values = _as_floats(array)
    if pa.types.is_integer(array.type) and not (np.abs(values) > _LARGEST_INTEGER).any():
        return _integers(Tag.INTEGER, values)
    return _doubles(values)


def _as_floats(array: pa.Array) -> np.ndarray[Any, Any]:
    """An Arrow array as floats, with NaN for nulls."""
    return np.asarray(array.to_numpy(zero_copy_only=False), np.float64)


def _integers(tag: Tag, values: np.ndarray[Any, Any]) -> bytes:
    return _header(tag, len(values)) + np.where(np.isnan(values), _NA_INTEGER, values).astype("<i4").tobytes()


def from_r(encoded: bytes) -> Any:
    """Reads what R answers: NULL, doubles and text as lists, and named lists as dicts."""
    return _read(BytesIO(encoded))


def _read(stream: BytesIO) -> Any:
    tag, length = struct.unpack("<ii", stream.read(8))
    if tag == Tag.DOUBLE:
        return list(struct.unpack(f"<{length}d", stream.read(8 * length)))
    if tag == Tag.TEXT:
        return _read_texts(stream, length)
    if tag == Tag.LIST:
        return {name: _read(stream) for name in _read_texts(stream, length)}
    return None


def _read_texts(stream: BytesIO, count: int) -> list[str]:
    *texts, rest = stream.read().split(b"\0", count)
    stream.seek(-len(rest), 1)
    return [text.decode(errors="replace") for text in texts]
