"""The types of values, which are known before anything runs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Kind = Literal["missing", "boolean", "integer", "number", "label", "list", "invalid"]
_WIDENING: tuple[Kind, ...] = ("missing", "boolean", "integer", "number")


@dataclass(frozen=True)
class ValueType:
    """The type of a term or a column.

    `levels` are a label's texts, in the order of its codes; `values` are all that an integer can
    be, if known.

    `missing` is the type of a bare NA. `invalid` is that of something already reported, and is
    never reported again.
    """

    kind: Kind
    levels: tuple[str, ...] = ()
    values: tuple[int, ...] = ()

    @property
    def is_numeric(self) -> bool:
        return self.kind in _WIDENING

    @property
    def is_whole(self) -> bool:
        return self.kind in _WIDENING[:3]

    def __str__(self) -> str:
        words = {"missing": "NA", "integer": "a whole number", "label": "text", "invalid": "invalid"}
        return words.get(self.kind, f"a {self.kind}")


MISSING = ValueType("missing")
BOOLEAN = ValueType("boolean")
INTEGER = ValueType("integer")
ZERO_OR_ONE = ValueType("integer", values=(0, 1))
NUMBER = ValueType("number")
LIST = ValueType("list")
INVALID = ValueType("invalid")


def labelled(levels: Iterable[str]) -> ValueType:
    return ValueType("label", tuple(dict.fromkeys(levels)))


def common_type(types: Iterable[ValueType]) -> ValueType | None:
    """The narrowest type that holds all of these, or None if text is mixed with numbers."""
    known = [one for one in types if one.kind != "missing"]
    if not known:
        return MISSING
    if INVALID in known:
        return INVALID
    if all(one.kind == "label" for one in known):
        return labelled(level for one in known for level in one.levels)
    if not all(one.is_numeric for one in known):
        return None
    kind = max((one.kind for one in known), key=_WIDENING.index)
    if kind == "integer" and all(one.values or one.kind == "boolean" for one in known):
        return ValueType(kind, values=tuple(sorted({value for one in known for value in one.values or (0, 1)})))
    return ValueType(kind)
