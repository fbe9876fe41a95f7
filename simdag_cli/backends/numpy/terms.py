"""Evaluates terms for the people of a frame.

Each term is turned once into a function of a frame, by the builder that `BUILDERS` has for its op.
It raises a fault for anyone who uses a value that a table lacks. The `lenient` functions give NA
instead, for callers that look ahead and check only those whom a value concerns.
"""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from simdag_cli.backends.numpy import across_people
from simdag_cli.backends.numpy.cache import built_once
from simdag_cli.expr.aggregates import arguments_of
from simdag_cli.expr.frame import Evaluate, Frame
from simdag_cli.expr.meanings import ARITHMETIC, meaning
from simdag_cli.expr.misses import can_miss, lookups_in, may_hide_a_miss, misses, only_where
from simdag_cli.expr.ops import AGGREGATE_OPS, PURE_OPS, Op, PluginFunction
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import NA, Value, has_na, spread


def evaluate(term: Term, frame: Frame) -> Value:
    """A term's value for the people of a frame."""
    return evaluator(term)(frame)


@built_once
def evaluator(term: Term) -> Evaluate:
    """The function of a frame that gives a term's value."""
    return _refusing_misses(term, lenient_evaluator(term))


@built_once
def lenient_evaluator(term: Term) -> Evaluate:
    """As `evaluator`, but a look-up that misses is NA."""
    value = term.constant
    if value is not None:
        return lambda frame: value
    plain = BUILDERS[term.op](term)
    has_ops_to_fuse = len(term.args) > 2 or any(one.args and one.constant is None for one in term.args)
    return _accelerated(weakref.ref(term), plain) if has_ops_to_fuse else plain


def _accelerated(reference: "weakref.ref[Term]", plain: Evaluate) -> Evaluate:
    """Offers a term to the frame's accelerator first. If that declines, the arguments are offered in turn."""

    def either(frame: Frame) -> Value:
        if frame.accelerator and (term := reference()) and (value := frame.accelerator.term(term, frame)) is not None:
            return value
        return plain(frame)

    return either


@built_once
def hoisting(term: Term) -> Evaluate:
    """An evaluator for use in a time loop, which works a term out only once if it does not change."""
    return _refusing_misses(term, lenient_hoisting(term))


@built_once
def lenient_hoisting(term: Term) -> Evaluate:
    """As `hoisting`, but a look-up that misses is NA."""
    direct = lenient_evaluator(term)
    if term.changes or term.constant is not None or term.op == "read":
        return direct
    return lambda frame: frame.hoisted(direct)


def refuse_misses(term: Term, frame: Frame) -> None:
    """Raises a fault if a term uses a value that a table lacks for one of a frame's people."""
    for lookup, is_missed in _miss_tests(term):
        if (missed := spread(is_missed(frame), frame.size)).any():
            from simdag_cli.backends.numpy.miss_faults import miss_fault

            index = int(np.argmax(missed))
            arguments = [spread(lenient_evaluator(one)(frame), frame.size)[index] for one in lookup.args]
            raise miss_fault(lookup, arguments, frame, index)


@built_once
def _miss_tests(term: Term) -> list[tuple[Term, Evaluate]]:
    """Each look-up in a term, and who uses a miss in it."""
    copy = replace(term)  # what is built must not keep the term alive
    return [(lookup, lenient_evaluator(misses(copy, lookup))) for lookup in lookups_in(copy)]


def _refusing_misses(term: Term, lenient: Evaluate) -> Evaluate:
    if not can_miss(term):
        return lenient
    copy, may_hide = replace(term), may_hide_a_miss(term)

    def strict(frame: Frame) -> Value:
        value = lenient(frame)
        if may_hide or has_na(value):
            refuse_misses(copy, frame)
        return value

    return strict


def _lenient_operands(args: Sequence[Term]) -> list[Evaluate]:
    """As `_operands`, for a pure op. Whether a miss is used shows only in the whole expression."""
    changes = any(argument.changes for argument in args)
    return [lenient_hoisting(argument) if changes else lenient_evaluator(argument) for argument in args]


def _operands(args: Sequence[Term]) -> list[Evaluate]:
    """Evaluators of a term's arguments. The fixed ones are hoisted if the others change."""
    changes = any(argument.changes for argument in args)
    return [hoisting(argument) if changes else evaluator(argument) for argument in args]


def _read(term: Term) -> Evaluate:
    read = term.read
    return lambda frame: frame.read(read)


def _pure(term: Term) -> Evaluate:
    function, operands = meaning(term), _lenient_operands(term.args)
    if len(operands) == 1:
        (only,) = operands
        return lambda frame: function(only(frame))
    if len(operands) == 2:
        left, right = operands
        return lambda frame: function(left(frame), right(frame))
    return lambda frame: function(*[operand(frame) for operand in operands])


def _arithmetic(term: Term) -> Evaluate:
    """Takes the operands one at a time, so that a long sum holds two arrays and not thousands."""
    first, *others = _lenient_operands(term.args)
    steps = [(ARITHMETIC[sign], operand) for sign, operand in zip(term.signs, others, strict=True)]

    def from_the_left(frame: Frame) -> Value:
        total, scratch = first(frame), None
        for function, operand in steps:
            total = function(total, operand(frame), out=scratch, dtype=np.float64)
            scratch = total if total.ndim else None
        return total

    return from_the_left


def _aggregate(term: Term) -> Evaluate:
    evaluators = {argument: hoisting(argument) for argument in term.args}
    operands, _, _, where = arguments_of(term)
    if where:  # a table need have no value for those who are left out
        evaluators |= {one: evaluator(only_where(where, one)) for one in operands if can_miss(one)}
    return across_people.aggregate(term, evaluators)


def _history(term: Term) -> Evaluate:
    lookback = term.detail
    return lambda frame: frame.looked_back(lookback)


def _net(term: Term) -> Evaluate:
    return across_people.over_neighbours(term, [hoisting(argument) for argument in term.args])


def _random_effect(term: Term) -> Evaluate:
    from simdag_cli.backends.numpy.group_effects import GroupEffect

    return GroupEffect(term, [evaluator(group) for group in term.args])


def _plugin(term: Term) -> Evaluate:
    function = term.detail
    assert isinstance(function, PluginFunction)
    operands = _operands(term.args)

    def call(frame: Frame) -> Value:
        return function.result(frame, [operand(frame) for operand in operands])

    return call if function.row_wise else lambda frame: frame.across(call)


# A literal and a param are always constant, and so need no builder.
BUILDERS: dict[Op, Callable[[Term], Evaluate]] = {
    **dict.fromkeys(PURE_OPS, _pure),
    **dict.fromkeys(AGGREGATE_OPS, _aggregate),
    "addition": _arithmetic,
    "product": _arithmetic,
    "read": _read,
    "time": lambda term: lambda frame: frame.time,
    "id": lambda term: lambda frame: frame.ids,
    "invalid": lambda term: lambda frame: NA,
    "net": _net,
    "history": _history,
    "random_effect": _random_effect,
    "plugin": _plugin,
}
