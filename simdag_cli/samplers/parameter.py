"""A node's numeric field: a term, and the range that its values must lie in."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simdag_cli.errors import RunFault
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import Value, as_number, show
from simdag_cli.records import record

_LARGEST = float(np.finfo(np.float64).max)
_SMALLEST = math.ulp(0.0)


@dataclass(frozen=True)
class Range:
    """The values that a parameter may take, and `words` that say so in a message.

    Both ends are included. A value within `slack` of the range is rounding error, and is moved onto its end.
    """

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
    """A number with a range. `what` names it in messages, such as "`sd` of `X`"."""

    term: Term
    range: Range
    what: str
    allows_na: bool = True

    @cached_property
    def constant(self) -> Value:
        """The value of a constant parameter as a float, with rounding error moved into the range."""
        return np.clip(as_number(self.term.constant), self.range.low, self.range.high)

    def faulty(self, values: Value) -> Value:
        excluded = self.range.excludes(values)
        return excluded if self.allows_na else excluded | np.isnan(values)

    def fault(self, frame: Frame, values: Value, index: int) -> RunFault:
        value = values[index] if values.ndim else values
        message = f"{self.what} is {show(value, NUMBER)} for {frame.whom(index)}, but must be {self.range.words}"
        hint = "give NA a value, with `coalesce` or the `na=` of `ifelse`" if np.isnan(value) else ""
        return frame.fault(index, message, self.term.span.location(), hint)
