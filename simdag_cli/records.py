"""Dataclasses that are cheap to define. Each method that a dataclass generates is compiled at every start."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

_Class = TypeVar("_Class")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[_Class]) -> type[_Class]:
    """Frozen for the type checker, and compared by identity. A value that needs `==` is a frozen dataclass."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or else one is made from its signature, slowly
    return dataclass(eq=False, repr=False)(cls)


@dataclass_transform(eq_default=False, field_specifiers=(field,))
def mutable_record(cls: type[_Class]) -> type[_Class]:
    """A record whose fields may be assigned to."""
    return record(cls)
