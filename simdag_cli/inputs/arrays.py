"""Arrow arrays to and from NumPy through their buffers, since pyarrow's own conversions import pandas."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray


def to_numpy(array: pa.Array, dtype: DTypeLike) -> NDArray[Any]:
    """A read-only view of an array of that type. Null slots hold anything."""
    if len(array) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def to_mask(array: pa.Array) -> NDArray[np.bool_]:
    """A boolean array as NumPy's. Null slots hold anything."""
    return to_numpy(array.cast(pa.uint8()), np.uint8).astype(np.bool_)


def from_numpy(values: NDArray[Any]) -> pa.Array:
    data = np.packbits(values, bitorder="little") if values.dtype == np.bool_ else np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(data)])


def cut(data: bytes, offsets: NDArray[np.int64]) -> pa.Array:
    """The strings that lie between consecutive offsets of UTF-8 data."""
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def strings(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    return cut(b"".join(encoded), np.cumsum([0, *map(len, encoded)], dtype=np.int64))
