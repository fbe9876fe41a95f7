"""Evaluates a random effect. It is keyed by the group's value, so no block or step can change it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from simdag_cli.expr.frame import Evaluate, Frame
from simdag_cli.expr.ops import RandomEffect
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Floats, Value, look_up, pick, spread, with_na
from simdag_cli.numerics import keyed
from simdag_cli.numerics.distributions.normal import normal_quantile

_LARGEST_TABLE = 2**20


class GroupEffect:
    """The evaluator of a `random_effect` term, given those of its grouping variables."""

    def __init__(self, term: Term, operands: Sequence[Evaluate]) -> None:
        effect = term.detail_as(RandomEffect)
        groups = [term.args[index] for index in effect.key_order]
        self._groups, self._streams, self._loadings = groups, effect.streams, effect.loadings
        self._operands = [operands[index] for index in effect.key_order]
        # A label is keyed by its text, so that reordering the levels changes nothing.
        self._labels = [np.array([keyed.digest(text)[0] for text in one.type.levels], np.uint64) for one in groups]
        self._table = lru_cache(maxsize=1)(self._effects_of_first)

    def __call__(self, frame: Frame) -> Value:
        values = [spread(operand(frame), frame.size) for operand in self._operands]
        first, second = (pick(word, frame.rows) for word in frame.population.words)
        if not first.ndim and (size := self._table_size(values, frame)):
            return look_up(self._table(first, second, size), values[0])
        return with_na(self._effects(first, second, values), *values)

    def _table_size(self, values: Sequence[Value], frame: Frame) -> int:
        """Few groups with small numbers are worked out once for the replicate, and not for each person; else 0."""
        group = self._groups[0]
        if len(values) > 1 or not frame.size or group.op == "id" or group.type.kind == "missing":
            return 0
        low, high = values[0].min(), values[0].max()
        if not 0 <= low <= high < min(frame.population.n, _LARGEST_TABLE):
            return 0
        if group.type.kind == "number" and (np.floor(values[0]) != values[0]).any():
            return 0
        return len(group.type.levels) or 1 << int(high).bit_length()

    def _effects_of_first(self, first: Value, second: Value, size: int) -> Floats:
        return self._effects(first, second, [np.arange(size)])

    def _effects(self, first: Value, second: Value, values: Sequence[Value]) -> Floats:
        keys = first
        for value, labels in zip(values, self._labels, strict=True):
            units = labels.take(np.nan_to_num(value).astype(np.intp)) if labels.size else units_of(value)
            keys = keyed.unit_keys(keys, second, units)
        total = np.zeros(len(keys))
        for stream, loading in zip(self._streams, self._loadings, strict=False):
            total += loading * normal_quantile(keyed.uniforms(keys, stream))
        return total


def units_of(values: Value) -> Value:
    """A whole number stands for itself, whatever its dtype, and any other number for its bits."""
    if values.dtype.kind != "f":
        return values
    is_whole = (np.floor(values) == values) & (np.abs(values) < 2.0**53)
    return np.where(is_whole, values.astype(np.int64), values.view(np.int64))
