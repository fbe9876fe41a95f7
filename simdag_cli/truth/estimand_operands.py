"""The two ends of an estimand: what its aggregates run over, and the expression around them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.compiler.estimands import Estimand
from simdag_cli.expr.aggregates import arguments_of
from simdag_cli.expr.frame import Frame, Read
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import Floats, Value, as_number, is_true, show, spread


@dataclass(frozen=True)
class ArmEstimates:
    """An estimand's value in each arm, and their covariance. `people` counts the subgroup."""

    values: Floats
    covariance: Floats
    are_proportions: bool
    people: int


def operand_values(aggregate: Term, frame: Frame, counted: Value) -> tuple[list[Floats], Value]:
    """Each person's values of an aggregate's operands, and who counts once `where` and `na.rm` have been applied.

    Raises `RunFault` if someone who counts has no finite value.
    """
    operands, _, _, where = arguments_of(aggregate)
    counted = counted & is_true(evaluate(where, frame)) if where else counted
    columns = [spread(as_number(evaluate(operand, frame)), frame.size) for operand in operands]
    for values in columns if aggregate.skips_na else ():
        counted = counted & ~np.isnan(values)
    for operand, values in zip(operands, columns, strict=True):
        _require_finite(operand, values, frame, counted)
    return columns or [np.ones(frame.size)], counted


def _require_finite(operand: Term, values: Floats, frame: Frame, counted: Value) -> None:
    if (faulty := counted & ~np.isfinite(values)).any():
        index, hint = int(np.argmax(faulty)), ""
        if np.isnan(values[index]):
            hint = "leave NA out with `na.rm = TRUE`, or give it a value with `coalesce`"
        message = f"`{operand.span.text}` is {show(values[index], NUMBER)} for {frame.whom(index)}"
        raise frame.fault(index, message, operand.span.location(), hint)


def outer_value(estimand: Estimand, aggregates: Sequence[Value]) -> Value:
    """The value of an estimand, given those of its aggregates."""
    return as_number(evaluate(estimand.outer, _Aggregated(aggregates)))


class _Aggregated(Frame):
    """The frame in which an estimand's outer expression reads its aggregates."""

    def __init__(self, values: Sequence[Value]) -> None:
        self._values = values

    def read(self, read: Read) -> Value:
        return self._values[int(read.variable)]
