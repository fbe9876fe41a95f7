"""Keeps what `history` terms need of each person's earlier steps."""

from collections import deque
from collections.abc import Callable
from functools import reduce

import numpy as np

from simdag_cli.expr.ops import Lookback
from simdag_cli.expr.values import NA, Value, logical_and, logical_or

_COMBINE: dict[str, Callable[[Value, Value], Value]] = {
    "sum": np.add,
    "mean": np.add,
    "min": np.minimum,
    "max": np.maximum,
    "any": logical_or,
    "all": logical_and,
}
_OF_NO_STEPS = {"sum": np.float64(0), "any": np.False_, "all": np.True_}


class PastSteps:
    """The value of one `history` term for everyone in a block."""

    def __init__(self, lookback: Lookback) -> None:
        self._lookback, self._steps = lookback, 0
        self._kept = deque[Value](maxlen=lookback.window or 1)
        self.value: Value = _OF_NO_STEPS.get(lookback.how, NA)

    def add(self, values: Value) -> None:
        """Takes in the floats of one more step."""
        how, window = self._lookback.how, self._lookback.window
        combine, self._steps = _COMBINE[how], self._steps + 1
        # A window is added up afresh, since taking its oldest value out again would leave rounding errors and NA.
        self._kept.append(values if window or not self._kept else combine(self._kept[0], values))
        total = reduce(combine, self._kept)
        if how in ("any", "all"):
            total = combine(total, _OF_NO_STEPS[how])
        self.value = total / min(self._steps, window or self._steps) if how == "mean" else total
