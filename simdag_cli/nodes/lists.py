"""Fields that hold a list, which may also be written as R's `c(a, b)`."""

import re
from typing import Annotated, Any, TypeVar

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from simdag_cli.errors import SpecError
from simdag_cli.expr.syntax import Call, Literal, Prefix, Tree
from simdag_cli.nodes.fields import Expression, OneOrMany

_Item = TypeVar("_Item")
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
    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(unpacked, handler(source))

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        listed = handler(schema)
        return listed if "anyOf" in listed else {"anyOf": [listed, {"type": "string", "pattern": _C_CALL}]}


Many = Annotated[list[_Item], _OrCall()]
Some = Annotated[OneOrMany[_Item], _OrCall()]
