"""Type checks that operators and functions share."""

from collections.abc import Iterable, Sequence

from simdag_cli.errors import listing, suggest
from simdag_cli.expr.syntax import Span
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import INVALID, ValueType, common_type


def need_numbers(terms: Iterable[Term], use: str = "used as a number") -> None:
    for term in terms:
        if term.type.kind == "list":
            raise term.span.fault(f"a list cannot be {use}", "lists belong after `%in%` and in `interp`")
        if term.type.kind == "label" and term.constant is not None:
            raise term.span.fault(f"text cannot be {use}", "a name or an expression takes no inner quotes")
        if term.type.kind == "label":
            raise term.span.fault(f"`{term.span.text}` is labelled and cannot be {use}", level_hint(term))


def need_conditions(terms: Iterable[Term]) -> None:
    need_numbers(terms, "used as a condition")


def level_hint(variable: Term, wanted: str = "") -> str:
    return spellings(variable.span.text, variable.type.levels, wanted)


def spellings(name: str, levels: Sequence[str], wanted: str = "") -> str:
    """The levels of a variable, and both ways to write the one that was most likely meant."""
    if not levels:
        return ""
    guess = suggest(wanted, levels)
    level = next((level for level in levels if f"`{level}`" in guess), levels[-1])
    return f'its levels are {listing(levels)}; write one as `{name}{level}` or `{name} == "{level}"`'


def need_common_type(terms: Sequence[Term], span: Span) -> ValueType:
    value_type = common_type(term.type for term in terms)
    if value_type is None:
        kinds = " and ".join(dict.fromkeys(str(term.type) for term in terms))
        raise span.fault(f"these values cannot share a column: {kinds}")
    return value_type


def need_constant(term: Term, what: str) -> None:
    if term.constant is None and term.type != INVALID:
        raise term.span.fault(f"{what} must be the same for everyone and at all times", "use numbers and params only")
