"""Checks of terms before the run: their types, and reads of a td node that has no value yet."""

from collections.abc import Iterable, Iterator, Sequence

from simdag_cli.errors import listing, suggest
from simdag_cli.expr.syntax import Span
from simdag_cli.expr.term import Term, Trait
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


def is_guard(condition: Term) -> bool:
    """Whether a condition may keep an absent value out, because it tests the time or tests for NA."""
    return Trait.TIME in condition.traits or any(part.op == "is.na" for part in condition.walk())


def unguarded_reads(term: Term) -> Iterator[Term]:
    """The reads of a td node that has no value yet, where nothing in the term allows for that."""
    if not any(read.unset for read in term.reads):
        return
    if term.op == "read":
        yield term
    if term.op == "history":
        # It is first read when a step has ended, so only a further `lag` reaches back to t = 0.
        yield from (part for part in unguarded_reads(term.args[0]) if part.read.lag > 1)
        return
    for argument in _exposed_arguments(term):
        yield from unguarded_reads(argument)


def _exposed_arguments(term: Term) -> tuple[Term, ...]:
    args = term.args
    if term.op == "is.na" or term.skips_na:
        return ()
    if term.op == "coalesce":
        return args[-1:]
    if term.op in ("and", "or") and any(map(is_guard, args)):
        return ()
    if term.op == "ifelse":
        if len(args) == 4:  # the `na=` value covers whatever makes the condition NA
            return () if any(read.unset for read in args[0].reads) or is_guard(args[0]) else args[1:]
        return args[:1] if is_guard(args[0]) else args
    if term.op == "case_when":
        for position in range(0, len(args) - 1, 2):
            if is_guard(args[position]):
                return args[: position + 1]
    return args
