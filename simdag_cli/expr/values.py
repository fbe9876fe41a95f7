"""Values while a model runs, and R's logic of NA.

A value is an array with an entry per person, or one NumPy scalar for everyone. NA is NaN, so only floats hold it:
booleans, integers and label codes use their own dtypes until an NA turns up, and float64 from then on.
Values are shared, so nothing may write into one that it did not make.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from simdag_cli.expr.types import ValueType

Value: TypeAlias = Any
Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

NA = np.float64("nan")


def as_number(value: Value) -> Value:
    return value.astype(np.float64, copy=False)


def spread(value: Value, size: int) -> NDArray[Any]:
    """One entry per person."""
    return value if value.ndim else np.full(size, value)


def pick(value: Value, rows: Rows | None) -> Value:
    """The entries of some people; None means everyone."""
    return value if rows is None or not value.ndim else value.take(rows)


def is_na(value: Value) -> Value:
    return np.isnan(value) if value.dtype.kind == "f" else np.False_


def has_na(value: Value) -> bool:
    return bool(value.dtype.kind == "f" and value.size and np.isnan(value.min()))


def with_na(value: Value, *sources: Value) -> Value:
    """The value, but NA wherever one of the sources is."""
    for source in sources:
        if has_na(source):
            value = np.where(np.isnan(source), NA, value)
    return value


def is_true(value: Value) -> Value:
    return value if value.dtype.kind == "b" else np.abs(value) > 0


def is_false(value: Value) -> Value:
    return ~value if value.dtype.kind == "b" else value == 0


def logical_not(value: Value) -> Value:
    return with_na(is_false(value), value)


def logical_and(left: Value, right: Value) -> Value:
    if has_na(left) or has_na(right):
        return np.where(is_false(left) | is_false(right), 0.0, with_na(np.True_, left, right))
    return is_true(left) & is_true(right)


def logical_or(left: Value, right: Value) -> Value:
    either = is_true(left) | is_true(right)
    if has_na(left) or has_na(right):
        return np.where(either, 1.0, with_na(np.False_, left, right))
    return either


def look_up(table: NDArray[Any], codes: Value) -> Value:
    """The entry of a table for each code. NA stays NA."""
    if has_na(codes):
        return with_na(table.take(np.nan_to_num(codes).astype(np.intp)), codes)
    return table.take(codes.astype(np.intp, copy=False))


def recoding(source: ValueType, target: ValueType) -> NDArray[np.int32] | None:
    """The code in `target`, which has all its levels, of each level of `source`. None if they are the same."""
    if source.levels == target.levels[: len(source.levels)]:
        return None
    codes = {level: code for code, level in enumerate(target.levels)}
    return np.array([codes[level] for level in source.levels], np.int32)


def recoder(source: ValueType, target: ValueType) -> Callable[[Value], Value]:
    """Turns codes of one type into those of another that has all its levels. Other values need no change."""
    table = recoding(source, target)
    return (lambda value: value) if table is None else lambda value: look_up(table, value)


def level_text(value: bool | float | str) -> str:
    """A value as R would write it as a level."""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, str):
        return value
    return str(int(value)) if abs(value) < 1e15 and value == int(value) else repr(float(value))


def show(value: Value, value_type: ValueType) -> str:
    """One value, for a message."""
    if is_na(value):
        return "NA"
    if value_type.kind == "label":
        return value_type.levels[int(value)]
    return level_text(bool(value)) if value_type.kind == "boolean" else f"{float(value) + 0:.15g}".replace("inf", "Inf")
