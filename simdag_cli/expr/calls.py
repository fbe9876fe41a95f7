"""How a function is declared, and how a call's arguments are matched to it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field

from simdag_cli.errors import listing, suggest
from simdag_cli.expr.syntax import Call, Span, Tree
from simdag_cli.expr.term import Term
from simdag_cli.records import record

_BY_KEYWORD_ONLY = ("na_rm", "by", "where", "ties", "window")
# Functions that are easily taken for another, which takes any number of values.
_PERSON_BY_PERSON = {
    "min": "`min` runs over people; for the least of some values, use `pmin`",
    "max": "`max` runs over people; for the greatest of some values, use `pmax`",
}


@record
class Arguments:
    """The bound arguments of a call: `given` by position, and the `options` that were given at all."""

    name: str
    span: Span
    given: Sequence[Term]
    options: Mapping[str, Term]
    over_time: bool


@record
class Function:
    """A function of expressions: its parameters, and how to `build` its term.

    `required` and `optional` name the parameters. A `variadic` function takes any number of further
    values. `synonyms` are further names for some parameters.

    One that `takes_faults` is built even if some of its arguments are invalid.
    """

    name: str
    build: Callable[[Arguments], Term]
    required: tuple[str, ...] = ("x",)
    optional: tuple[str, ...] = ()
    variadic: bool = False
    takes_faults: bool = False
    synonyms: Mapping[str, str] = field(default_factory=dict)


def match(
    call: Call,
    required: Sequence[str],
    optional: Sequence[str] = (),
    variadic: bool = False,
    synonyms: Mapping[str, str] | None = None,
) -> tuple[list[Tree], dict[str, Tree]]:
    """The required (and further) arguments in order, and the optional ones by name."""
    name, parameters = call.function.name, [*required, *optional]
    named: dict[str, Tree] = {}
    for keyword, value in call.keywords:
        key = keyword.name.replace(".", "_")
        key = (synonyms or {}).get(key, key)
        if key not in (optional if variadic else parameters):
            hint = suggest(key, parameters) or _arguments_hint(name, [*required, *optional])
            raise keyword.span.fault(f"`{name}` has no argument `{keyword.name}`", hint)
        if key in named:
            raise keyword.span.fault(f"`{keyword.name}` is given twice")
        named[key] = value
    if variadic:
        if len(call.arguments) < len(required):
            raise call.span.fault(f"`{name}` needs at least {len(required)} values")
        return list(call.arguments), named
    # As in R, `mean(a, b)` must not pass b as an option by accident.
    open_slots = [parameter for parameter in parameters if parameter not in named and parameter not in _BY_KEYWORD_ONLY]
    named.update(zip(open_slots, call.arguments, strict=False))
    if len(call.arguments) > len(open_slots) or any(parameter not in named for parameter in required):
        takes = (listing(required) or "none") + (f" and perhaps {listing(optional)}" if optional else "")
        hint = _PERSON_BY_PERSON.get(name) or f"it takes {takes}"
        count = len(call.arguments) + len(call.keywords)
        raise call.span.fault(f"`{name}` cannot take {count} argument{'s' * (count != 1)}", hint)
    return [named.pop(parameter) for parameter in required], named


def _arguments_hint(function: str, parameters: Sequence[str]) -> str:
    """The hint for an unknown keyword argument.

    Only where a function takes conditions is `a = b` likely to be a comparison.
    """
    if function in ("I", "ifelse", "fifelse", "case_when"):
        return "to compare, write `==`"
    return f"its arguments are {listing(name.replace('na_rm', 'na.rm') for name in parameters)}" if parameters else ""
