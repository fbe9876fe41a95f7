"""The decorators with which a plugin file declares what it offers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, overload

from simdag_cli import limits
from simdag_cli.expr.types import BOOLEAN, INTEGER, NUMBER, ValueType, labelled

_Function = TypeVar("_Function", bound=Callable[..., Any])
_TYPES = {"number": NUMBER, "integer": INTEGER, "boolean": BOOLEAN}
MARK = "__simdag__"

Kind = Literal["function", "node", "network"]
Returns = str | Sequence[str]


@dataclass(frozen=True)
class Declaration:
    """A function that a plugin offers, with what its decorator says of it.

    `columns` maps a suffix of the node's name to its type. `history` is the number of earlier steps to keep.
    """

    kind: Kind
    name: str
    call: Callable[..., Any] = field(compare=False)
    columns: Mapping[str, ValueType]
    row_wise: bool = False
    history: int = 0


@overload
def function(
    body: _Function, /, *, name: str | None = None, returns: Returns = "number", row_wise: bool = False
) -> _Function: ...
@overload
def function(
    *, name: str | None = None, returns: Returns = "number", row_wise: bool = False
) -> Callable[[_Function], _Function]: ...
def function(
    body: _Function | None = None, /, *, name: str | None = None, returns: Returns = "number", row_wise: bool = False
) -> Any:
    """Declare a vectorised function for expressions. It gets an array for each argument and returns one.

    `returns` is "number", "integer", "boolean" or a list of labels. `row_wise=True` promises that a person's result
    depends on that person's arguments alone, which lets simdag work in blocks and skip steps.

    Example:
        >>> @simdag_cli.plugins.function(row_wise=True)
        ... def bmi(weight, height):
        ...     return weight / height**2
    """
    return _declare(body, "function", name, {"": _value_type(returns)}, row_wise)


@overload
def node(
    body: _Function,
    /,
    *,
    name: str | None = None,
    returns: Returns | Mapping[str, Returns] = "number",
    row_wise: bool = False,
    history: int | Literal["all"] = 0,
) -> _Function: ...
@overload
def node(
    *,
    name: str | None = None,
    returns: Returns | Mapping[str, Returns] = "number",
    row_wise: bool = False,
    history: int | Literal["all"] = 0,
) -> Callable[[_Function], _Function]: ...
def node(
    body: _Function | None = None,
    /,
    *,
    name: str | None = None,
    returns: Returns | Mapping[str, Returns] = "number",
    row_wise: bool = False,
    history: int | Literal["all"] = 0,
) -> Any:
    """Declare a function for `type: custom`. It gets the node's inputs, and its `args` as keywords.

    With a dict as `returns`, it returns a dict of arrays, written as `<node>_<key>`. `history` is how many steps back
    `inputs.lag` may look. A `row_wise` node draws with `inputs.uniform()` only.

    Example:
        >>> @simdag_cli.plugins.node(returns="boolean", row_wise=True)
        ... def treated_if_old(inputs, p):
        ...     return (inputs["age"] > 65) & (inputs.uniform() < p)
    """
    if isinstance(returns, Mapping):
        if not returns or not all(isinstance(key, str) and key for key in returns):
            raise ValueError("a dict in `returns` needs a name for each column")
        columns = {f"_{key}": _value_type(value) for key, value in returns.items()}
    else:
        columns = {"": _value_type(returns)}
    if history != "all" and (type(history) is not int or history < 0):
        raise ValueError(f'`history` is a number of steps or "all", not {history!r}')
    return _declare(body, "node", name, columns, row_wise, limits.STEPS if history == "all" else history)


@overload
def network(body: _Function, /, *, name: str | None = None) -> _Function: ...
@overload
def network(*, name: str | None = None) -> Callable[[_Function], _Function]: ...
def network(body: _Function | None = None, /, *, name: str | None = None) -> Any:
    """Declare a function for a network of `type: custom`. It returns `.id`s (sources, targets), and perhaps weights.

    Example:
        >>> @simdag_cli.plugins.network
        ... def chain(inputs):
        ...     return inputs.ids[:-1], inputs.ids[1:]
    """
    return _declare(body, "network", name, {})


def _declare(
    body: Any, kind: Kind, name: str | None, columns: Mapping[str, ValueType], row_wise: bool = False, history: int = 0
) -> Any:
    def mark(call: _Function) -> _Function:
        if not callable(call):
            raise TypeError(f"`{kind}` decorates a function; give options as keywords")
        setattr(call, MARK, Declaration(kind, name or call.__name__, call, columns, row_wise, history))
        return call

    return mark if body is None else mark(body)


def _value_type(returns: Any) -> ValueType:
    if isinstance(returns, str) and returns in _TYPES:
        return _TYPES[returns]
    if isinstance(returns, list | tuple) and returns and all(isinstance(level, str) and level for level in returns):
        return labelled(returns)
    raise ValueError(f'`returns` is "number", "integer", "boolean" or a list of labels, not {returns!r}')
