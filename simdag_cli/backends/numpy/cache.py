"""Keeps what the back end builds from a plan outside that plan, which stays plain data."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

_Part = TypeVar("_Part")
_Built = TypeVar("_Built")


def built_once(build: Callable[[_Part], _Built]) -> Callable[[_Part], _Built]:
    """Remembers a function's result for each part of a plan, for as long as that part lives.

    The result may refer to what the part holds, but not to the part itself, which would then never be freed.
    """
    results: dict[int, tuple[_Built, Any]] = {}

    @wraps(build)
    def remembered(part: _Part) -> _Built:
        key = id(part)
        entry = results.get(key)
        if entry is None:
            entry = results[key] = build(part), weakref.ref(part, lambda _: results.pop(key, None))
        return entry[0]

    return remembered
