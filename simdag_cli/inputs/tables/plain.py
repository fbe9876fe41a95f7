"""Long columns of plainly written numbers, read without a look at each cell.

Each function gives None where a cell might mean something else, and cells.py then decides.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simdag_cli.inputs.arrays import from_numpy, to_mask, to_numpy
from simdag_cli.inputs.tables import spelling
from simdag_cli.inputs.tables.columns import Column, survive_gaps

_NOT_FINITE = {*spelling.NOT_A_NUMBER, "Inf", "-Inf", "inf", "-inf"}
_ZERO, _QUOTE, _POINT, _COMMA = b'0".,'
_LOWER_CASE = 0x20  # the bit that makes a letter small


def plain_numbers(cells: pa.Array, mark: str | None) -> Column | None:
    """The integers or, given a decimal mark, the numbers that these cells spell. A null cell is missing."""
    count = len(cells) - cells.null_count
    if not count:
        return Column("integer", np.full(len(cells), np.nan))
    offsets: NDArray[Any] = np.frombuffer(cells.buffers()[1], np.int64 if cells.type == pa.large_string() else np.int32)
    offsets = offsets[: len(cells) + 1]
    codes = np.frombuffer(cells.buffers()[2] or b"", np.uint8)[: offsets[-1]]
    starts = offsets[:-1][offsets[1:] > offsets[:-1]] if cells.null_count else offsets[:-1]
    if len(starts) != count or not len(codes):
        return None
    first = codes.take(starts, mode="clip")
    if (first == _QUOTE).all():
        # Quoted fractions may be codes such as "1.10".
        return plain_numbers(pc.binary_slice(cells.cast(pa.binary()), 1, -1), None)
    ends = np.append(starts[1:], len(codes))
    after_zero = codes.take(starts[(first == _ZERO) & (ends - starts > 1)] + 1)
    if (after_zero != ord(mark or ".")).any() or ((codes | _LOWER_CASE) == ord("x")).any():
        return None  # Padded with zeros, or hexadecimal.

    # A cast that fails is slow, so the kind is told beforehand.
    has_fractions = bool(mark) and bool((codes == ord(mark or ".")).any() or (codes == ord("e")).any())
    if has_fractions and mark == ",":
        if (codes == _POINT).any():
            return None
        with_points = pa.py_buffer(np.where(codes == _COMMA, np.uint8(_POINT), codes))
        cells = pa.Array.from_buffers(cells.type, len(cells), [*cells.buffers()[:2], with_points])
    try:
        numbers = cells.cast(pa.float64() if has_fractions else pa.int64())
    except pa.ArrowInvalid:
        return None
    if has_fractions and not (finite := np.isfinite(to_numpy(numbers, np.float64))).all():
        spelled = cells.filter(from_numpy(~finite)).drop_null().unique().cast(pa.string())
        if not _NOT_FINITE.issuperset(spelled.to_pylist()):
            return None
    return _column(numbers)


def stored_numbers(numbers: pa.Array) -> Column | None:
    """Integers or floats that pyarrow converted. One that is not finite may have been too large."""
    if pa.types.is_floating(numbers.type) and pc.is_finite(numbers).false_count:
        return None
    return _column(numbers)


def _column(numbers: pa.Array) -> Column | None:
    has_fractions = pa.types.is_floating(numbers.type)
    values = to_numpy(numbers, np.float64 if has_fractions else np.int64)
    if numbers.null_count:
        if not (has_fractions or survive_gaps(values)):
            return None
        values = np.where(to_mask(numbers.is_valid()), values, np.nan)
    return Column("number" if has_fractions else "integer", values)


def joined_numbers(parts: Sequence[Column]) -> Column | None:
    """One column of consecutive parts, or None if its integers would not stay exact."""
    values = np.concatenate([part.values for part in parts])
    if any(part.kind == "number" for part in parts):
        return Column("number", values)
    if values.dtype == np.int64:
        return Column("integer", values)
    if not all(survive_gaps(part.values) for part in parts):
        return None
    return Column("number" if np.isnan(values).all() else "integer", values)
