"""An estimand that is worked out in each replicate and then averaged, such as `mean(K) >= 0.9`."""

from collections.abc import Iterator, Sequence

import numpy as np

from simdag_cli.backends.numpy.within_groups import statistic
from simdag_cli.compiler.estimands import Estimand
from simdag_cli.expr.aggregates import arguments_of
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Floats, Value, spread
from simdag_cli.numerics.grouped import GroupedValues
from simdag_cli.truth.estimand_operands import ArmEstimates, operand_values, outer_value
from simdag_cli.truth.estimand_samples import EstimandSample


class ReplicateValues:
    """Gathers an estimand's value in every replicate and arm, for one time.

    Each replicate is reduced from its own values alone. Running sums around a shared origin would
    round differently, and so decide the ties of a comparison at random.
    """

    def __init__(self, estimands: Sequence[Estimand], sample: EstimandSample) -> None:
        self._estimands, self._n, self._is_nested = estimands, sample.n, sample.is_nested
        self._unfinished: list[Floats] = []  # the blocks so far of a replicate that takes several
        self._values: list[Floats] = []
        self._people = 0

    def add(self, frames: Sequence[Frame], counted: Sequence[Value]) -> None:
        """Takes in one block: for each arm a frame, and who is in the subgroup. With `levels`, it is one replicate."""
        self._people += int(counted[0].sum())
        operands = [
            operand_values(aggregate, frame, who)
            for estimand, frame, who in zip(self._estimands, frames, counted, strict=True)
            for aggregate in estimand.aggregates
        ]
        columns = [np.where(counts, values, np.nan) for own_columns, counts in operands for values in own_columns]
        size = max(1, *map(len, columns)) if self._is_nested else self._n
        if self._is_nested:  # an arm with fewer people is filled up with some who do not count
            columns = [np.pad(column, (0, size - len(column)), constant_values=np.nan) for column in columns]
        self._unfinished.append(np.array(columns))
        if sum(block.shape[1] for block in self._unfinished) < size:
            return
        by_replicate = np.hstack(self._unfinished).reshape(len(columns), -1, size)
        self._unfinished.clear()
        rows, arms = iter(by_replicate), []
        for estimand in self._estimands:
            aggregates = [_of_each_replicate(aggregate, rows) for aggregate in estimand.aggregates]
            arms.append(spread(outer_value(estimand, aggregates), by_replicate.shape[1]))
        self._values.append(np.array(arms))

    def estimates(self) -> ArmEstimates:
        """The means over the replicates so far, with their covariance."""
        values = np.hstack(self._values)
        covariance = np.atleast_2d(np.cov(values)) / values.shape[1]
        are_proportions = bool(np.isin(values, (0, 1)).all())
        return ArmEstimates(values.mean(axis=1), covariance, are_proportions, self._people)


def _of_each_replicate(aggregate: Term, rows: Iterator[Floats]) -> Value:
    """An aggregate in each replicate. It takes its operands from `rows`."""
    operands, position, _, _ = arguments_of(aggregate)
    columns = [next(rows) for _ in operands or [None]]
    if aggregate.op in ("mean", "sd", "sum", "any", "all"):
        return _reduced(aggregate.op, columns[0])
    counts, replicates = ~np.isnan(columns[0]), len(columns[0])
    grouped = [GroupedValues(column[counts], counts.nonzero()[0], replicates) for column in columns]
    return statistic(aggregate.op, grouped, np.arange(replicates), position and position.constant)


def _reduced(aggregate: str, values: Floats) -> Value:
    """An aggregate of each row, in which NaN marks the people who do not count."""
    counts = ~np.isnan(values)
    if aggregate == "any":
        return (counts & (values != 0)).any(axis=1)
    if aggregate == "all":
        return ~(values == 0).any(axis=1)
    total, count = np.nansum(values, axis=1), counts.sum(axis=1)
    if aggregate == "sum":
        return total
    # Deviations from one of the values are exact for whole numbers, and 0 where all are equal.
    first = np.take_along_axis(values, counts.argmax(axis=1)[:, None], axis=1)
    deviations = values - first
    squares = np.nansum(deviations**2, axis=1)
    if aggregate == "mean":
        return np.where(squares == 0, first[:, 0], total / count)
    scatter = count * squares - np.nansum(deviations, axis=1) ** 2
    return np.sqrt(np.maximum(scatter, 0) / (count * (count - 1)))
