"""A term is a typed expression as plain data: an op, its detail and its arguments."""

import builtins
from collections.abc import Iterator, Sequence
from enum import Flag, auto
from typing import TypeVar

import numpy as np

from simdag_cli.expr.frame import Read
from simdag_cli.expr.ops import Aggregation, Detail, Op
from simdag_cli.expr.syntax import Span
from simdag_cli.expr.types import BOOLEAN, INTEGER, INVALID, MISSING, NUMBER, ValueType, labelled
from simdag_cli.expr.values import NA, Value
from simdag_cli.records import record

_Detail = TypeVar("_Detail")


class Trait(Flag):
    """What is known of a term's value before the run. A term has the traits of all its arguments."""

    NONE = 0
    CHANGES = auto()  # may differ from one step to the next
    TIME = auto()  # reads t
    PERSONAL = auto()  # differs between people by more than what it reads, as .id does
    COUPLES = auto()  # reads other people
    GIVES_NA = auto()  # may be NA on purpose, though nothing that it reads is
    LOOKS_UP = auto()  # reads a table, which may have no value for someone


@record
class Term:
    """An op applied to arguments. `expr/ops.py` lists the ops, and the `detail` that each one has.

    `constant` is the value, if that is known before the run. A back end uses it and looks no
    further; the arguments are then kept only for printing. `reads` are the variables read anywhere within.
    """

    op: Op
    type: ValueType
    span: Span
    args: tuple["Term", ...] = ()
    detail: Detail = None
    constant: Value = None
    reads: frozenset[Read] = frozenset()
    traits: Trait = Trait.NONE

    @property
    def changes(self) -> bool:
        return Trait.CHANGES in self.traits

    @property
    def reads_own(self) -> bool:
        """Whether it reads a value that its node supplies, such as a mixture's value so far."""
        return any(read.when == "own" for read in self.reads)

    def detail_as(self, kind: "builtins.type[_Detail]") -> _Detail:
        """The detail, which the op says is of this class."""
        assert isinstance(self.detail, kind), f"the detail of `{self.op}` is no {kind.__name__}"
        return self.detail

    @property
    def read(self) -> Read:
        """What a `read` term reads."""
        return self.detail_as(Read)

    @property
    def signs(self) -> tuple[str, ...]:
        """The operator before each argument of an `addition` or a `product` but the first."""
        return self.detail_as(tuple)

    @property
    def keywords(self) -> tuple[str, ...]:
        """The names of a function's optional arguments, which are its last."""
        return self.detail if isinstance(self.detail, tuple) else ()

    @property
    def skips_na(self) -> bool:
        """Whether this is an aggregate that leaves NA out."""
        return isinstance(self.detail, Aggregation) and self.detail.skips_na

    def walk(self) -> Iterator["Term"]:
        """This term and all within it, from left to right."""
        yield self
        for argument in self.args:
            yield from argument.walk()


def constant(value_type: ValueType, span: Span, value: Value, written: Detail = None) -> Term:
    """A literal of a given type, whose value is a NumPy scalar."""
    traits = Trait.GIVES_NA if value_type == MISSING else Trait.NONE
    return Term("literal", value_type, span, (), written, value, traits=traits)


def literal(value: bool | float | str | None, span: Span) -> Term:
    """The term for a Python value. None is NA."""
    if value is None:
        return constant(MISSING, span, NA)
    if isinstance(value, str):
        return constant(labelled([value]), span, np.int32(0), value)
    if isinstance(value, bool):
        return constant(BOOLEAN, span, np.bool_(value), value)
    return constant(INTEGER if isinstance(value, int) else NUMBER, span, np.float64(value), value)


def invalid(span: Span) -> Term:
    """Stands in for something whose fault has been reported."""
    return Term("invalid", INVALID, span)


def reading(read: Read, value_type: ValueType, span: Span) -> Term:
    traits = Trait.NONE if read.when == "baseline" else Trait.CHANGES
    return Term("read", value_type, span, (), read, None, frozenset([read]), traits)


def time_term(value_type: ValueType, span: Span) -> Term:
    return Term("time", value_type, span, traits=Trait.TIME | Trait.CHANGES)


def compound(
    op: Op,
    value_type: ValueType,
    span: Span,
    args: Sequence[Term],
    detail: Detail = None,
    traits: Trait = Trait.NONE,
) -> Term:
    """A term with the reads and traits of its arguments, and further `traits`. It is never folded."""
    for argument_traits in {argument.traits for argument in args}:
        traits |= argument_traits
    reads = frozenset[Read]().union(*(argument.reads for argument in args))
    return Term(op, value_type, span, tuple(args), detail, None, reads, traits)
