"""Finds reads of a td node that has no value yet, where nothing in the expression allows for that."""

from collections.abc import Iterator

from simdag_cli.expr.term import Term, Trait


def is_guard(condition: Term) -> bool:
    return Trait.TIME in condition.traits or any(part.op == "is.na" for part in condition.walk())


def unguarded_reads(term: Term) -> Iterator[Term]:
    if not any(read.unset for read in term.reads):
        return
    if term.op == "read":
        yield term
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
