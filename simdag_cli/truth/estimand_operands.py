"""The two ends of an estimand: what its aggregates run over, and the expression around them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.compiler.estimands import Estimand
from simdag_cli.expr.frame import Frame, Read
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import Floats, Value, as_number, show, spread


@dataclass(frozen=True)
class ArmEstimates:
    """An estimand's value in each arm, and their covariance. `people` counts the subgroup."""

    values: Floats
    covariance: Floats
    are_proportions: bool
    people: int


def operand_values(aggregate: Term, frame: Frame, counted: Value) -> tuple[Floats, Value]:
    """Each person's value of an aggregate's argument, and who counts once `na.rm` has been applied.

    Raises `RunFault` if someone who counts has no finite value.
    """
    operand, skips_na = aggregate.args[0], aggregate.skips_na
    values = spread(as_number(evaluate(operand, frame)), frame.size)
    counted = counted & ~np.isnan(values) if skips_na else counted
    if (faulty := counted & ~np.isfinite(values)).any():
        index, hint = int(np.argmax(faulty)), ""
        if np.isnan(values[index]):
            hint = "leave NA out with `na.rm = TRUE`, or give it a value with `coalesce`"
        message = f"`{operand.span.text}` is {show(values[index], NUMBER)} for {frame.whom(index)}"
        raise frame.fault(index, message, operand.span.location(), hint)
    return values, counted


def outer_value(estimand: Estimand, aggregates: Sequence[Value]) -> Value:
    """The value of an estimand, given those of its aggregates."""
    return as_number(evaluate(estimand.outer, _Aggregated(aggregates)))


class _Aggregated(Frame):
    """The frame in which an estimand's outer expression reads its aggregates."""

    def __init__(self, values: Sequence[Value]) -> None:
        self._values = values

    def read(self, read: Read) -> Value:
        return self._values[int(read.variable)]
