"""`beta[3]`: one item of a list, counting from 1."""

from dataclasses import replace

from simdag_cli.expr.checks import need_numbers
from simdag_cli.expr.syntax import Span
from simdag_cli.expr.term import Term, invalid
from simdag_cli.expr.types import INVALID, NUMBER
from simdag_cli.expr.values import show


def position(index: Term, count: int, owner: str) -> int:
    """The value of an index into `count` things. Raises `SpecError` unless it is a constant from 1 to `count`."""
    need_numbers([index])
    if index.constant is None:
        hint = "to choose a value for each person, use `case_when` or `tables`"
        raise index.span.fault("an index must be known before the run, so it can read only params and `.j`", hint)
    if index.type.kind == "boolean" or not 1 <= index.constant <= count or float(index.constant) % 1:
        shown = show(index.constant, index.type)
        raise index.span.fault(f"this index is {shown}, but one of `{owner}` must be a whole number from 1 to {count}")
    return int(index.constant)


def indexed(items: Term, index: Term, span: Span) -> Term:
    """Raises `SpecError` if `items` is no list, or has no such item."""
    if INVALID in (items.type, index.type):
        return invalid(span)
    if items.type.kind != "list":
        raise items.span.fault(f"`{items.span.text}` is {items.type}, but only a list or copies take an index")
    return item_of(items, position(index, len(items.args), items.span.text), span)


def item_of(items: Term, number: int, span: Span) -> Term:
    """An item of a list. That of a param is itself a param, and so is printed by its name."""
    item = items.args[number - 1]
    if items.op != "param":
        return item
    # A column's type must not depend on whether a param happens to be whole.
    value_type = NUMBER if item.type.kind == "integer" else item.type
    return replace(item, op="param", type=value_type, span=span, args=(), detail=f"{items.detail}[{number}]")
