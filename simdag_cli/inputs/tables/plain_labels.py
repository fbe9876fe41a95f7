"""Long columns of codes, such as ids, read without a look at each cell."""

from collections.abc import Sequence
from itertools import chain, takewhile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simdag_cli.inputs.arrays import from_numpy, strings, to_mask, to_numpy
from simdag_cli.inputs.tables.columns import Column

# Beside the signs of a number, a code has a digit and a letter that no exponent explains.
_CODE = r"^(?:[A-Za-z][-\w./]*[0-9]|[0-9][-\w./]*(?:[A-DF-Za-df-z]|-[0-9]+-[0-9]))[-\w./:]*$"
_ALL_DIGITS_ALIKE = bytes.maketrans(b"123456789", b"0" * 9)
_KEY_BYTES = 8
_FIRST_BYTES = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(_KEY_BYTES + 1)], np.uint64)
_LEVELS_AT_ONCE = 1 << 15


def plain_labels(cells: pa.Array, missing_codes: Sequence[str]) -> Column | None:
    """The labels that these cells spell, if all are codes and none could be a value or missing. None may be null."""
    if pc.starts_with(cells[:1], '"').true_count and not pc.starts_with(cells, '"').false_count:
        cells = pc.binary_slice(cells.view(pa.binary()), 1, -1).view(pa.string())
    offsets = np.frombuffer(cells.buffers()[1], np.int32, cells.offset + len(cells) + 1)[cells.offset :]
    lengths = np.diff(offsets)
    if not lengths.min():
        return None
    data = cells.buffers()[2][offsets[0] : offsets[-1]].to_pybytes()
    if pc.match_substring_regex(cells[:1] if _have_one_shape(data, lengths) else cells, _CODE).false_count:
        return None
    if missing_codes and pc.is_in(cells, value_set=strings(missing_codes)).true_count:
        return None
    prefix = _shared_prefix(cells) if lengths.max() > _KEY_BYTES else ""
    keys = _sort_keys(data, offsets[:-1] - offsets[0] + len(prefix), lengths - len(prefix))
    keys_are_whole = lengths.max() <= len(prefix) + _KEY_BYTES
    del data, lengths

    # Numbers sort several times as fast as texts, which are compared only if the keys leave a doubt.
    order = np.argsort(keys)
    keys = keys.take(order)
    is_new = np.append(True, keys[1:] != keys[:-1])
    if keys_are_whole:
        batches = (_spelt_by(prefix, batch) for batch in _batches(keys[is_new]))
    else:
        if not is_new.all():
            order = to_numpy(pc.sort_indices(cells), np.int64)
            ranked = cells.take(from_numpy(order))
            is_new = np.append(True, to_mask(pc.not_equal(ranked[1:], ranked[:-1])))
        batches = (cells.take(from_numpy(batch)).to_pylist() for batch in _batches(order[is_new]))
    codes = np.empty(len(cells), np.int32)
    codes[order] = np.cumsum(is_new, dtype=np.int32) - 1
    del order, keys
    return Column("label", codes, tuple(chain.from_iterable(batches)))


def _have_one_shape(data: bytes, lengths: NDArray[np.int32]) -> bool:
    """Whether the cells differ only in their digits, so that the first stands for all."""
    if lengths.min() != lengths.max():
        return False
    shapes = data.translate(_ALL_DIGITS_ALIKE)
    return shapes.startswith(memoryview(shapes)[lengths[0] :])


def _shared_prefix(cells: pa.Array) -> str:
    """The characters with which all cells begin."""
    extremes = pc.min_max(cells).as_py()
    pairs = zip(extremes["min"], extremes["max"], strict=False)
    return "".join(first for first, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))


def _sort_keys(data: bytes, starts: NDArray[np.int32], lengths: NDArray[np.int32]) -> NDArray[np.uint64]:
    """The first bytes of each text, padded with zeros, as one number."""
    from_each_byte: NDArray[np.uint64] = np.ndarray(len(data) + 1, ">u8", data + bytes(_KEY_BYTES), strides=1)
    keys = from_each_byte[starts].astype(np.uint64)
    if lengths.min() < _KEY_BYTES:
        keys &= _FIRST_BYTES.take(lengths, mode="clip")
    return keys


def _spelt_by(prefix: str, keys: NDArray[np.uint64]) -> list[str]:
    """The texts that are this prefix and then the bytes of a key."""
    lines = np.full((len(keys), len(prefix) + _KEY_BYTES + 1), ord("\n"), np.uint8)
    lines[:, : len(prefix)] = list(prefix.encode())
    lines[:, len(prefix) : -1] = keys.astype(">u8").view(np.uint8).reshape(-1, _KEY_BYTES)
    return lines.tobytes().replace(b"\0", b"").decode().split("\n")[:-1]


def _batches(values: NDArray[Any]) -> list[NDArray[Any]]:
    """Splits values into batches, so that Python's strings are made a few at a time."""
    return [values[start : start + _LEVELS_AT_ONCE] for start in range(0, len(values), _LEVELS_AT_ONCE)]
