"""Packs a function that was passed in Python, with all that it reads, so that it can go to a worker."""

import inspect
import sys
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any

import cloudpickle

from simdag_cli.analysis.methods.random_state import shared_generators


def pickled_by_value(function: Callable[..., Any]) -> bytes:
    """Pickles a function with its code, since a worker may not be able to import the user's module."""
    module = inspect.getmodule(getattr(function, "func", function))
    file = Path(getattr(module, "__file__", None) or sys.prefix)
    is_installed = "site-packages" in file.parts or any(map(file.is_relative_to, (sys.prefix, sys.base_prefix)))
    if module is None or is_installed or module.__name__ in cloudpickle.list_registry_pickle_by_value():
        return _pickled(function)
    cloudpickle.register_pickle_by_value(module)
    try:
        return _pickled(function)
    finally:
        cloudpickle.unregister_pickle_by_value(module)


class _FunctionPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """After `from random import random`, a function must draw from the worker's own generator, not from a copy."""

    def reducer_override(self, value: Any) -> Any:
        for index, generator in enumerate(shared_generators()):
            if value is generator:
                return _shared_generator, (index,)
        return super().reducer_override(value)


def _shared_generator(index: int) -> Any:
    return shared_generators()[index]


def _pickled(function: Callable[..., Any]) -> bytes:
    stream = BytesIO()
    _FunctionPickler(stream).dump(function)
    return stream.getvalue()
