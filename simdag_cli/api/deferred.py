"""Modules that are imported when first used, so that a small run does not pay for them."""

from importlib import import_module
from typing import Any


class DeferredModule:
    """Stands in for a module, also in annotations, which `typing.get_type_hints` must be able to resolve.

    If a module that `is_optional` is not installed, each of its names stands for `Any`.
    """

    def __init__(self, name: str, *, is_optional: bool = False) -> None:
        self._name, self._is_optional = name, is_optional

    def __getattr__(self, attribute: str) -> Any:
        # Tools such as `help` probe objects for special names, which is no reason to import anything.
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        try:
            return getattr(import_module(self._name), attribute)
        except ImportError:
            if self._is_optional:
                return Any
            raise
