"""The value of a random effect. It is keyed by the group's value, so no block or step can change it."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Floats, Value, look_up, pick, spread, with_na
from simdag_cli.numerics import keyed
from simdag_cli.numerics.distributions.normal import normal_quantile

_LARGEST_TABLE = 2**20
_ROUNDING = 1e-10


def cholesky(matrix: Sequence[Sequence[float]]) -> list[list[float]] | None:
    """The rows of the lower factor, or None if there is none.

    Unlike LAPACK's, it takes a singular matrix (a variance of 0, a correlation of 1) and rounds alike everywhere.
    """
    factor: list[list[float]] = []
    for i, cells in enumerate(matrix):
        row: list[float] = []
        for j, above in enumerate(factor):
            rest = cells[j] - math.fsum(a * b for a, b in zip(row, above, strict=False))
            if not above[j] and abs(rest) > math.sqrt(_ROUNDING * cells[i] * matrix[j][j]):
                return None
            row.append(rest / above[j] if above[j] else 0.0)
        rest = cells[i] - math.fsum(a * a for a in row)
        if rest < -_ROUNDING * cells[i]:
            return None
        factor.append([*row, math.sqrt(rest) if rest > _ROUNDING * cells[i] else 0.0])
    return factor


class GroupEffect:
    """Evaluates one coefficient: the sum of `loadings` times the group's standard normal in each of `streams`."""

    def __init__(self, groups: Sequence[Term], streams: Sequence[int], loadings: Sequence[float]) -> None:
        self._groups, self._streams, self._loadings = groups, streams, loadings
        # A label is keyed by its text, so that reordering the levels changes nothing.
        self._labels = [np.array([keyed.digest(text)[0] for text in one.type.levels], np.uint64) for one in groups]
        self._table = lru_cache(maxsize=1)(self._effects_of_first)

    def __call__(self, frame: Frame) -> Value:
        values = [spread(group.evaluate(frame), frame.size) for group in self._groups]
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
            units = labels.take(np.nan_to_num(value).astype(np.intp)) if labels.size else _units(value)
            keys = keyed.unit_keys(keys, second, units)
        total = np.zeros(len(keys))
        for stream, loading in zip(self._streams, self._loadings, strict=False):
            total += loading * normal_quantile(keyed.uniforms(keys, stream))
        return total


def _units(values: Value) -> Value:
    """A whole number stands for itself, whatever its dtype, and any other number for its bits."""
    if values.dtype.kind != "f":
        return values
    is_whole = (np.floor(values) == values) & (np.abs(values) < 2.0**53)
    return np.where(is_whole, values.astype(np.int64), values.view(np.int64))
