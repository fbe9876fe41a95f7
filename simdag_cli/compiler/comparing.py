"""Compares two plans by what they hold.

The parts of a plan compare by identity, which keeps them cheap to define and to use as keys.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import BaseModel


def same_data(one: Any, other: Any) -> bool:
    """Whether two objects hold the same values, however deep. NaN equals NaN."""
    waiting = [(one, other)]
    # A part may be shared, or lead back to itself. Keeping the pair stops its ids from being used again.
    seen: dict[tuple[int, int], Any] = {}
    while waiting:
        left, right = pair = waiting.pop()
        if left is right or (id(left), id(right)) in seen:
            continue
        seen[id(left), id(right)] = pair
        if type(left) is not type(right):
            return False
        left_parts, right_parts = parts_of(left), parts_of(right)
        if left_parts is None or right_parts is None:
            if not _same_value(left, right):
                return False
        elif len(left_parts) == len(right_parts):
            waiting += zip(left_parts, right_parts, strict=True)
        else:
            return False
    return True


def parts_of(value: Any) -> list[Any] | None:
    """What a container or a record holds, but for its caches. None for a plain value."""
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return [part for item in value.items() for part in item]
    if isinstance(value, type):
        return None
    if is_dataclass(value):
        return [getattr(value, field.name) for field in fields(value) if field.compare]
    if isinstance(value, BaseModel):
        return [vars(value), value.model_fields_set, value.__pydantic_private__]
    kind: Any = type(value)
    if kind.__eq__ is object.__eq__ and hasattr(value, "__dict__") and not callable(value):
        return [
            part for name, part in vars(value).items() if not isinstance(getattr(kind, name, None), cached_property)
        ]
    return None


def _same_value(left: Any, right: Any) -> bool:
    if isinstance(left, np.ndarray):
        return left.dtype == right.dtype and np.array_equal(left, right, equal_nan=left.dtype.kind == "f")
    return bool(left == right or (left != left and right != right))
