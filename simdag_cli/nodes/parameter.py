"""A node's numeric field while the model runs: its value, checked against its range."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simdag_cli.backends.numpy.terms import hoisting
from simdag_cli.errors import Diagnostic, RunFault
from simdag_cli.expr.frame import Evaluate, Frame
from simdag_cli.expr.term import Term, Trait
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import Value, as_number, is_na, show
from simdag_cli.records import record

_LARGEST = float(np.finfo(np.float64).max)
_SMALLEST = math.ulp(0.0)


@dataclass(frozen=True)
class Range:
    """Both ends are included. A value within `slack` of the range is rounding error, and is moved onto its end."""

    words: str
    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    slack: float = 0.0

    def excludes(self, values: Value) -> Value:
        """NA is not excluded."""
        outside = (values < self.low - self.slack) | (values > self.high + self.slack)
        return outside | (np.floor(values) < values) if self.whole else outside


ANY = Range("a number")
FINITE = Range("finite", -_LARGEST, _LARGEST)
NON_NEGATIVE = Range("finite and at least 0", 0, _LARGEST)
POSITIVE = Range("finite and above 0", _SMALLEST, _LARGEST)
NON_NEGATIVE_OR_INF = Range("at least 0", 0)
POSITIVE_OR_INF = Range("above 0", _SMALLEST)
PROBABILITY = Range("between 0 and 1", 0, 1, slack=1e-12)


@record
class Parameter:
    """Call it with a frame for float values. `what` names it in messages, such as "`sd` of `X`"."""

    term: Term
    range: Range
    what: str
    allows_na: bool = True

    @cached_property
    def evaluate(self) -> Evaluate:
        """The values without any check."""
        return hoisting(self.term)

    def __call__(self, frame: Frame) -> Value:
        if self.term.constant is not None:
            return self._constant
        return self.checked(frame, as_number(self.evaluate(frame)))

    @cached_property
    def _constant(self) -> Value:
        return np.clip(as_number(self.term.constant), self.range.low, self.range.high)

    def checked(self, frame: Frame, values: Value) -> Value:
        if not frame.size:
            return values
        allowed = self.range
        if allowed.low <= values.min() and values.max() <= allowed.high and not allowed.whole:
            return values
        faulty = self.faulty(values)
        if faulty.any():
            raise self.fault(frame, values, int(np.argmax(faulty)))
        warn_of_undefined(self.term, frame, values)
        return np.clip(values, allowed.low, allowed.high)

    def faulty(self, values: Value) -> Value:
        excluded = self.range.excludes(values)
        return excluded if self.allows_na else excluded | np.isnan(values)

    def fault(self, frame: Frame, values: Value, index: int) -> RunFault:
        value = values[index] if values.ndim else values
        message = f"{self.what} is {show(value, NUMBER)} for {frame.whom(index)}, but must be {self.range.words}"
        hint = "give NA a value, with `coalesce` or the `na=` of `ifelse`" if np.isnan(value) else ""
        return frame.fault(index, message, self.term.span.location(), hint)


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
