"""A term is a typed expression that can evaluate itself. Constants are folded, and fixed parts hoisted."""

from collections.abc import Callable, Iterator, Sequence
from enum import Flag, auto
from typing import Any

import numpy as np

from simdag_cli.expr.frame import Evaluate, Frame, Read
from simdag_cli.expr.syntax import Span
from simdag_cli.expr.types import BOOLEAN, INTEGER, INVALID, MISSING, NUMBER, ValueType, labelled
from simdag_cli.expr.values import NA, Value
from simdag_cli.records import record


class Trait(Flag):
    NONE = 0
    CHANGES = auto()  # may differ from one step to the next
    TIME = auto()  # reads t
    PERSONAL = auto()  # differs between people by more than what it reads, as .id does
    COUPLES = auto()  # reads other people
    GIVES_NA = auto()  # may be NA on purpose, though nothing that it reads is


@record
class Term:
    """`op` names the operation, and `detail` holds what else it takes to print or analyse it.

    literal (the value), param (its name), read (a `Read`), time, id, level (its text; the variable is the argument),
    addition and product (an operator for each argument after the first), negate, not, and, or, list, any other
    operator by its sign, and any function by its first name (its keyword options). `constant` is any folded value.
    """

    op: str
    type: ValueType
    span: Span
    evaluate: Evaluate
    args: tuple["Term", ...] = ()
    detail: Any = None
    constant: Value = None
    reads: frozenset[Read] = frozenset()
    traits: Trait = Trait.NONE

    @property
    def changes(self) -> bool:
        return Trait.CHANGES in self.traits

    def hoisting(self) -> Evaluate:
        """An evaluator for use in a time loop, which works this term out only once if it does not change."""
        evaluate = self.evaluate
        if self.changes or self.constant is not None or self.op == "read":
            return evaluate
        return lambda frame: frame.hoisted(evaluate)

    def walk(self) -> Iterator["Term"]:
        yield self
        for argument in self.args:
            yield from argument.walk()


def constant(op: str, value_type: ValueType, span: Span, value: Value, detail: Any = None) -> Term:
    traits = Trait.GIVES_NA if value_type == MISSING else Trait.NONE
    return Term(op, value_type, span, lambda frame: value, (), detail, value, traits=traits)


def literal(value: bool | float | str | None, span: Span) -> Term:
    if value is None:
        return constant("literal", MISSING, span, NA)
    if isinstance(value, str):
        return constant("literal", labelled([value]), span, np.int32(0), value)
    if isinstance(value, bool):
        return constant("literal", BOOLEAN, span, np.bool_(value), value)
    return constant("literal", INTEGER if isinstance(value, int) else NUMBER, span, np.float64(value), value)


def invalid(span: Span) -> Term:
    """Stands in for something whose fault has been reported."""
    return Term("invalid", INVALID, span, lambda frame: NA)


def reading(read: Read, value_type: ValueType, span: Span) -> Term:
    traits = Trait.NONE if read.when == "baseline" else Trait.CHANGES
    return Term("read", value_type, span, lambda frame: frame.read(read), (), read, None, frozenset([read]), traits)


def time_term(value_type: ValueType, span: Span) -> Term:
    return Term("time", value_type, span, lambda frame: frame.time, traits=Trait.TIME | Trait.CHANGES)


def framed(
    op: str,
    value_type: ValueType,
    span: Span,
    args: Sequence[Term],
    evaluate: Evaluate,
    traits: Trait = Trait.NONE,
    detail: Any = None,
) -> Term:
    """A term that evaluates its arguments itself. It inherits their reads and traits, and is never folded."""
    for argument_traits in {argument.traits for argument in args}:
        traits |= argument_traits
    reads = frozenset[Read]().union(*(argument.reads for argument in args))
    return Term(op, value_type, span, evaluate, tuple(args), detail, None, reads, traits)


def operands(args: Sequence[Term]) -> list[Evaluate]:
    """Evaluators of a term's arguments; the fixed ones are hoisted if the others change."""
    changes = any(argument.changes for argument in args)
    return [argument.hoisting() if changes else argument.evaluate for argument in args]


def folded(term: Term) -> Term:
    """The term as a constant, if all its arguments are. It keeps its shape, for printing."""
    if any(argument.constant is None for argument in term.args):
        return term
    no_frame: Any = None
    with np.errstate(all="ignore"):
        value = np.asarray(term.evaluate(no_frame))[()]
    return Term(term.op, term.type, term.span, lambda frame: value, term.args, term.detail, value, traits=term.traits)


def applied(
    op: str,
    value_type: ValueType,
    span: Span,
    args: Sequence[Term],
    function: Callable[..., Value],
    detail: Any = None,
    traits: Trait = Trait.NONE,
) -> Term:
    """A term whose value is a function of its arguments' values, person by person."""
    if any(argument.type == INVALID for argument in args):
        return invalid(span)
    evaluators = operands(args)

    def evaluate(frame: Frame) -> Value:
        return function(*[operand(frame) for operand in evaluators])

    return folded(framed(op, value_type, span, args, evaluate, traits, detail))
