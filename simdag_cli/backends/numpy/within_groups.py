"""Evaluates order statistics and ranks, and any aggregate with `by` or `where`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from simdag_cli.expr.aggregates import POSITION_WORDS, arguments_of, is_no_position
from simdag_cli.expr.frame import Evaluate, Frame
from simdag_cli.expr.ops import Aggregation
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import NA, Floats, Value, as_number, has_na, is_true, pick, show, spread, with_na
from simdag_cli.numerics.grouped import GroupedValues, group_codes

_OF_EACH_GROUP: dict[str, Callable[..., Floats]] = {
    "count": lambda x: as_number(x.sizes),
    "sum": GroupedValues.total,
    "mean": GroupedValues.mean,
    "var": GroupedValues.variance,
    "sd": lambda x: np.sqrt(x.variance()),
    "any": GroupedValues.any,
    "all": GroupedValues.all,
    "cor": GroupedValues.correlation,
}


def statistic(op: str, operands: Sequence[GroupedValues], groups: Any, position: Value = None) -> Value:
    """An aggregate of each of these groups. `position` is the p of `quantile` or the k of `nth`."""
    if op in _OF_EACH_GROUP:
        return _OF_EACH_GROUP[op](*operands)[groups]
    (values,) = operands
    if op in ("median", "quantile"):
        return values.quantile(groups, 0.5 if op == "median" else position)
    return values.nth(groups, {"min": 1, "max": values.sizes[groups]}.get(op, position))


class GroupedAggregate:
    """The value of an aggregate for a frame that holds everyone who is followed."""

    def __init__(self, term: Term, evaluators: Mapping[Term, Evaluate]) -> None:
        self._op, self._options = term.op, term.detail_as(Aggregation)
        self._arguments, self._evaluators = arguments_of(term), evaluators

    def __call__(self, everyone: Frame) -> Value:
        def values_of(term: Term) -> Value:
            return spread(self._evaluators[term](everyone), everyone.size)

        operands, _, groups, where = self._arguments
        columns = [as_number(values_of(operand)) for operand in operands] or [np.ones(everyone.size)]
        keys = [values_of(group) for group in groups]
        counted = is_true(values_of(where)) if where else np.ones(everyone.size, np.bool_)
        skipped = columns if self._options.skips_na or self._op == "rank" else []
        for column in filter(has_na, (*keys, *skipped)):
            counted = counted & ~np.isnan(column)
        known_keys = [np.where(np.isnan(key), 0, key) if has_na(key) else key for key in keys]
        codes, count = group_codes(known_keys) if keys else (np.zeros(everyone.size, np.intp), 1)

        if self._op == "running_sum":
            return with_na(GroupedValues(np.where(counted, columns[0], 0), codes, count).running_sums(), *keys)
        rows = None if counted.all() else counted.nonzero()[0]
        grouped = [GroupedValues(pick(column, rows), pick(codes, rows), count) for column in columns]
        if self._op == "rank":
            ranks = np.full(everyone.size, NA)
            ranks[slice(None) if rows is None else rows] = grouped[0].ranks(ties_first=self._options.ties_first)
            return ranks
        values = statistic(self._op, grouped, codes if keys else np.intp(0), self._position(everyone))
        return with_na(np.asarray(values)[()], *keys)

    def _position(self, everyone: Frame) -> Value:
        if (term := self._arguments.position) is None:
            return None
        position = as_number(self._evaluators[term](everyone))
        if (is_wrong := is_no_position(self._op, position)).any():
            index = int(np.argmax(is_wrong))
            value = show(spread(position, everyone.size)[index], NUMBER)
            message = (
                f"`{term.span.text}` is {value} for {everyone.whom(index)}, but must be {POSITION_WORDS[self._op]}"
            )
            raise everyone.fault(index, message, term.span.location())
        return position
