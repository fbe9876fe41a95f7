"""Evaluates a node's parameters, and checks them against their ranges."""

from dataclasses import replace

import numpy as np

from simdag_cli.backends.numpy.cache import built_once
from simdag_cli.backends.numpy.terms import hoisting, lenient_hoisting
from simdag_cli.errors import Diagnostic
from simdag_cli.expr.frame import Evaluate, Frame
from simdag_cli.expr.misses import may_hide_a_miss, na_on_a_miss
from simdag_cli.expr.term import Term, Trait
from simdag_cli.expr.values import Value, as_number, is_na
from simdag_cli.samplers.parameter import Parameter

# An array's own `min` and `max` pass through Python, which counts in a step of few people.
_least, _greatest = np.minimum.reduce, np.maximum.reduce


def checked(parameter: Parameter, frame: Frame) -> Value:
    """A parameter's values as floats. Raises `RunFault` for the first that is outside its range."""
    if parameter.term.constant is not None:
        return parameter.constant
    values, allowed = as_number(hoisting(parameter.term)(frame)), parameter.range
    if not frame.size or (
        not allowed.whole and allowed.low <= _least(values, None) and _greatest(values, None) <= allowed.high
    ):
        return values
    faulty = parameter.faulty(values)
    if faulty.any():
        raise parameter.fault(frame, values, int(np.argmax(faulty)))
    warn_of_undefined(parameter.term, frame, values)
    return np.clip(values, allowed.low, allowed.high)


def unchecked(parameter: Parameter, frame: Frame) -> Value:
    """A parameter's values as they come, for a caller that checks only those whom they concern."""
    return _looking_ahead(parameter.term)(frame)


@built_once
def _looking_ahead(term: Term) -> Evaluate:
    """An evaluator that gives NA where a term uses a value that a table lacks."""
    return lenient_hoisting(na_on_a_miss(replace(term)) if may_hide_a_miss(term) else term)


def warn_of_undefined(term: Term, frame: Frame, values: Value) -> None:
    """Warn of an NA that came from arithmetic, such as log(-1), and not from an NA that was read or written."""
    if Trait.GIVES_NA in term.traits or term in frame.population.warnings:
        return
    undefined = is_na(values)
    for read in term.reads:
        if not undefined.any():
            return
        undefined = undefined & ~is_na(frame.read(read))
    if undefined.any() and frame.size:
        message = f"`{term.span.text}` is undefined for {frame.whom(int(np.argmax(undefined)))}, which gives NA"
        frame.population.warnings[term] = Diagnostic(message, term.span.location(), severity="warning")
