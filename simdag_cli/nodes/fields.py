"""The kinds of field that the models of a spec are made of."""

import math
import re
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, GetCoreSchemaHandler, GetJsonSchemaHandler, PlainValidator, WithJsonSchema
from pydantic_core import CoreSchema, core_schema

from simdag_cli.errors import SpecError, fault
from simdag_cli.expr.parser import parse
from simdag_cli.expr.syntax import Call, Literal, Name, Prefix, Span, Tree
from simdag_cli.expr.values import level_text
from simdag_cli.places import NOWHERE, Place

_Item = TypeVar("_Item")


class Expression:
    """A number, a boolean or the text of an expression, as it was written. It is parsed on first use."""

    def __init__(self, written: Any, place: Place = NOWHERE) -> None:
        self.written = written
        self.place = place

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.written!r})"

    @property
    def span(self) -> Span:
        text = self.written if isinstance(self.written, str) else str(self.written).replace("inf", "Inf")
        return Span(text, self.place, 0, len(text))

    @cached_property
    def tree(self) -> Tree:
        """The parsed expression. Raises `SpecError` if it does not parse."""
        written = self.written
        if isinstance(written, str):
            return parse(written, self.place)
        if isinstance(written, float):
            return Literal(self.span, None if math.isnan(written) else written)
        if isinstance(written, int):
            return Literal(self.span, written) if abs(written) < 2**53 else parse(str(written), self.place)
        raise fault(f"expected a number or an expression, not {kind_of(written)}", self.place.location())

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        written = core_schema.plain_serializer_function_ser_schema(lambda expression: expression.written)
        return core_schema.no_info_plain_validator_function(cls, serialization=written)

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"type": ["string", "number", "boolean"]}


class VariableName(Expression):
    """The name of a variable, which needs no backticks however unusual it is."""

    @cached_property
    def tree(self) -> Tree:
        if not isinstance(self.written, str):
            raise fault(f"expected the name of a variable, not {kind_of(self.written)}", self.place.location())
        return Name(self.span, self.written)


class Text(Expression):
    """Text that stands for itself, without inner quotes."""

    @cached_property
    def tree(self) -> Tree:
        return Literal(self.span, self.written)


class ParamValue(Expression):
    """The value of a param, which may also be a list of values."""

    @cached_property
    def tree(self) -> Tree:
        if not isinstance(self.written, list):
            return Expression(self.written, self.place).tree
        if not self.written:
            raise fault("this list is empty", self.place.location())
        items = [Expression(item, self.place.child(index)).tree for index, item in enumerate(self.written)]
        return Call(self.span, Name(self.span, "c"), tuple(items))

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        one = super().__get_pydantic_json_schema__(schema, handler)
        return {"type": [*one["type"], "array"], "items": one, "minItems": 1}


def kind_of(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a mapping"
    if value is None:
        return "an empty value"
    return f"`{level_text(value) if isinstance(value, bool) else str(value)[:60]}`"


def _label(value: Any) -> Any:
    if (
        not isinstance(value, str | int | float)
        or value == ""
        or (not isinstance(value, str) and not abs(value) < 1e300)
    ):
        raise ValueError(f"expected text or a number, not {'empty text' if value == '' else kind_of(value)}")
    return value


def _whole(value: Any) -> Any:
    """Lets `1e5` and `"1000"` pass as whole numbers, but not `true`."""
    if isinstance(value, bool):
        raise ValueError(f"expected a whole number, not {kind_of(value)}")
    if isinstance(value, str) and not value.strip().isdigit():
        try:
            return float(value)
        except ValueError:
            return value
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def mapped(argument: Any, convert: Callable[[Any], Any]) -> Any:
    """Lists and dicts, however deep, with each value but None converted."""
    if isinstance(argument, list):
        return [mapped(item, convert) for item in argument]
    if isinstance(argument, dict):
        return {key: mapped(item, convert) for key, item in argument.items()}
    return None if argument is None else convert(argument)


def _argument(value: Any) -> Any:
    return mapped(value, Expression)


def as_written(argument: Any) -> Any:
    """The plain data that an `Argument` was read from."""
    return mapped(argument, lambda expression: expression.written)


Argument = Annotated[Any, PlainValidator(_argument), WithJsonSchema({})]
Label = Annotated[
    str | int | float | bool, PlainValidator(_label), WithJsonSchema({"type": ["string", "number", "boolean"]})
]
Whole = Annotated[int, BeforeValidator(_whole)]


class _OneOrMany:
    """Lets one value stand where a list is expected."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(_listed, handler(source))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        many = handler(schema)
        return {"anyOf": [many["items"], many]}


OneOrMany = Annotated[list[_Item], _OneOrMany()]


# Fields that hold a list, which may also be written as R's `c(a, b)`

_C_CALL = r"^\s*c\("


def unpacked(value: Any) -> Any:
    """The items of `c(a, b)` as a YAML list would give them; anything else as it is."""
    if not isinstance(value, str) or not re.match(_C_CALL, value):
        return value
    try:
        tree = Expression(value).tree
    except SpecError:
        raise ValueError(f"`{value[:60]}` is not a whole list; write it as [a, b]") from None
    return [_item(argument) for argument in tree.arguments] if isinstance(tree, Call) and not tree.keywords else value


def _item(tree: Tree) -> Any:
    match tree:
        case Literal(_, value) if value is not None:
            return value
        case Prefix(_, "-", Literal(_, int() | float() as number)):
            return -number
    return tree.span.source[tree.span.start : tree.span.end]


class _OrCall:
    """Lets R's `c(a, b)` stand where a list is expected."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(unpacked, handler(source))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        listed = handler(schema)
        return listed if "anyOf" in listed else {"anyOf": [listed, {"type": "string", "pattern": _C_CALL}]}


Many = Annotated[list[_Item], _OrCall()]
Some = Annotated[OneOrMany[_Item], _OrCall()]
