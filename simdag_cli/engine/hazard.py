"""An event's chance per step as an integer hazard, so that many quiet steps are one exact subtraction."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from simdag_cli.backends.numpy.parameters import unchecked
from simdag_cli.compiler.plan import Plan
from simdag_cli.expr.frame import Frame, Read
from simdag_cli.expr.term import Trait
from simdag_cli.expr.values import NA, Value, as_number, spread
from simdag_cli.samplers.events import HAZARD_UNIT, Trials

UNIT = HAZARD_UNIT
# No budget exceeds 37 units, so both of these bring an onset at once. The second is then found to be a fault;
# in this way only people at risk are checked, and at no cost.
CERTAIN = 2**62
FAULTY = CERTAIN + 1

_MOST_COMBINATIONS = 256
_STEPS_PER_TABLE = 256


class Hazard:
    """Where a chance reads only `t` and a few discrete variables, it is worked out once for each combination."""

    def __init__(self, trials: Trials, plan: Plan, tabulate: bool) -> None:
        self._trials = trials
        self._reads_time = Trait.TIME in trials.total.term.traits
        self._sizes = table_sizes(trials, plan) if tabulate else None
        self._table: Any = None
        self._first_step = 0

    def __call__(self, frame: Frame) -> Value:
        if not self._trials.total.term.changes:
            return frame.hoisted(self.direct)
        if self._sizes is None or (self._reads_time and frame.time.ndim):
            return self.direct(frame)
        code = None
        for read, size in self._sizes.items():
            value = frame.read(read)
            if value.dtype.kind == "f":  # it may hold NA
                return self.direct(frame)
            code = value if code is None else np.multiply(code, size, dtype=np.intp) + value
        row = self._row(int(frame.time) if self._reads_time else 0, self._sizes)
        if code is None or code.dtype.kind != "b":
            return row.take(0 if code is None else code)
        hazard = code.astype(np.int64)  # quicker than a look-up
        hazard *= row[1] - row[0]
        hazard += row[0]
        return hazard

    def _row(self, step: int, sizes: Mapping[Read, int]) -> Any:
        if self._table is None or not 0 <= step - self._first_step < len(self._table):
            steps = _STEPS_PER_TABLE if self._reads_time else 1
            self._first_step, self._table = step, self.table(step, steps, sizes)
        return self._table[step - self._first_step]

    def table(self, first_step: int, steps: int, sizes: Mapping[Read, int]) -> Any:
        """The hazards, with a row for each of some steps and a column for each combination of values."""
        grid = _ChanceGrid(first_step, steps, sizes)
        return spread(self.direct(grid), grid.size).reshape(steps, -1)

    def direct(self, frame: Frame) -> Value:
        total, parts = self._trials.total, (*self._trials.kinds, *self._trials.checks)
        chance = as_number(unchecked(total, frame))
        if parts:
            chance = np.where(
                reduce(np.logical_or, (part.faulty(unchecked(part, frame)) for part in parts)), NA, chance
            )
        if chance.min() >= 0 and chance.max() < 1:
            return (np.log1p(-chance) * -UNIT).astype(np.int64)
        hazard = np.fmin(np.log1p(-np.clip(chance, 0, 1)) * -UNIT, CERTAIN).astype(np.int64)
        return np.where(total.faulty(chance), FAULTY, hazard)


def table_sizes(trials: Trials, plan: Plan) -> Mapping[Read, int] | None:
    """How many values each variable takes that a chance reads, if there are few enough for a table."""
    term = trials.total.term
    sizes = {read: _number_of_values(read, plan) for read in term.reads}
    is_plain = not term.traits & (Trait.PERSONAL | Trait.COUPLES)
    return sizes if is_plain and 0 < math.prod(sizes.values()) <= _MOST_COMBINATIONS else None


def _number_of_values(read: Read, plan: Plan) -> int:
    """The k of a variable that takes the values 0..k-1, and 0 for any other."""
    variable = (plan.baseline_variables if read.when == "baseline" else plan.td_variables)[read.variable]
    start = plan.starts[read.variable].source if read.when in ("previous", "lag") else None
    value_type = variable.type
    if start and plan.baseline_variables[start].type != value_type:
        return 0
    if value_type.kind == "boolean":
        return 2
    return len(value_type.levels or value_type.values) * (value_type.values == tuple(range(len(value_type.values))))


class _ChanceGrid(Frame):
    """A made-up person for each combination of a step and of the variables' values."""

    def __init__(self, first_step: int, steps: int, sizes: Mapping[Read, int]) -> None:
        step, *values = np.indices((steps, *sizes.values())).reshape(len(sizes) + 1, -1)
        self._values = dict(zip(sizes, values, strict=True))
        self.time, self.size, self.rows = step + np.float64(first_step), len(step), None

    def read(self, read: Read) -> Value:
        return self._values[read]
