"""The clock of an event whose chance is one slow curve for everyone, on which people stand at different places.

Sums come from a table of that curve, and so are off by a little. Budgets are floats. Every step at
which one may be near 0 is a stop, and whoever is then too near to call is marked to be run again.
"""

import math
from functools import partial

import numpy as np

from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.cohort import Cohort
from simdag_cli.engine.drift import effort
from simdag_cli.engine.drift.curve_table import SHIFT_ERROR, CurveTable, NoTable
from simdag_cli.engine.skipping import next_crossing
from simdag_cli.engine.trials import TrialClock
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.shifts import ShiftedCurve
from simdag_cli.expr.values import Value, as_number, pick, spread
from simdag_cli.numerics.lines import NEVER

_LARGEST_BUDGET = 37
_ROUNDING_PER_SUMMAND = 2.0**-49


class CurveIsUnfit(Exception):
    """The block should be started again, with another clock for the node that this names."""


class ShiftedClock(TrialClock):
    def __init__(
        self, node: PlannedNode, cohort: Cohort, shifted: ShiftedCurve, max_t: float, meter: effort.EffortMeter
    ) -> None:
        self._drawn = np.empty(cohort.size)  # each person's budget at its start, for everyone in the block
        super().__init__(node, cohort, plainly=False)
        self._shifted, self._max_t, self._meter = shifted, max_t, meter
        self._changes = cohort.plan.pace.nodes[node.name]
        self._fixed_shift = partial(self._add_shifts, changing=False)
        self._largest_shifts: dict[int, float] = {}
        self._table: CurveTable | None = None
        self._relative_error = self._step_error = 0.0  # the worst of all tables so far
        self.in_doubt = np.zeros(cohort.size, np.bool_)

    def new_budget(self, frame: Frame, count: Value) -> Value:
        budget = self.exponential(self.trials.budget_stream, frame, count)
        self._drawn[slice(None) if frame.rows is None else frame.rows] = budget
        return budget

    def update(self, cohort: Cohort) -> None:
        time, crossing = cohort.time, next_crossing(self._changes, cohort)
        shift = spread(self._add_shifts(cohort, changing=True) + cohort.hoisted(self._fixed_shift), cohort.size)
        table = self._table_for(shift)
        self._meter.add(effort.SEARCH + effort.SEARCH_ON_CURVE * cohort.size)
        # A person is at the place `origin + fraction + t`.
        origin = np.floor(shift)
        fraction = shift - origin
        origin -= table.first
        cell = (origin + time).astype(np.intp)
        hazard = table.hazards.take(cell)
        hazard += fraction * (table.hazards[1:].take(cell) - hazard)
        self.budget -= hazard * (self.free <= time) if self.has_immunity else hazard
        margin = self._doubt(table, min(_LARGEST_BUDGET, table.largest * self._max_t))
        self._fire_or_doubt(cohort, table, margin)

        first = np.minimum(self._first_at_risk(time), self._max_t + 1)
        level = table.sum_before((origin + first).astype(np.intp), fraction)
        level += self.budget
        self._span = table, origin, fraction, first, level
        self._due = np.minimum(self._first_near(level - 2 * margin), crossing)

    def next_onset(self, time: Value) -> Value:
        return self._due

    def skip(self, time: Value, until: Value) -> None:
        table, origin, fraction, first, level = self._span
        self.budget = level - table.sum_before((origin + np.maximum(until, first)).astype(np.intp), fraction)

    def _fire_or_doubt(self, cohort: Cohort, table: CurveTable, margin: float) -> None:
        self.fired = near = (self.budget <= margin).nonzero()[0]
        if not near.size:
            return
        left = self.budget.take(near)
        if left.max() >= -margin:
            rows = cohort.rows_at(near)
            self.in_doubt[rows[np.abs(left) <= self._doubt(table, self._drawn.take(rows))]] = True
            self.fired = near[left <= 0]
        if self.fired.size:
            self.budget[self.fired] = self.fire(cohort.subset(self.fired))

    def _doubt(self, table: CurveTable, spent: Value) -> Value:
        """How far a budget can be off, once about so much has been taken from it."""
        return self._relative_error * (spent + table.largest) + self._step_error * self._max_t

    def _first_near(self, level: Value) -> Value:
        """The first step by whose end the sums reach a level, for those for whom that is within follow-up."""
        table, origin, fraction, first, _ = self._span
        due = np.full(len(level), NEVER)
        ending = (level < table.sums.take((origin + (self._max_t + 2)).astype(np.intp))).nonzero()[0]
        place = table.place_of(np.maximum(level.take(ending), 0))
        due[ending] = np.maximum(np.ceil(place - origin.take(ending) - fraction.take(ending)) - 1, pick(first, ending))
        return due

    def _add_shifts(self, frame: Frame, *, changing: bool) -> Value:
        """The sum of the shifts that can change over time, or of those that cannot."""
        total = np.float64(0)
        for place, (weight, term) in enumerate(self._shifted.shifts):
            if term.changes == changing:
                shift = weight * as_number(evaluate(term, frame))
                largest = max(shift.max(), -shift.min()) + abs(weight)
                self._largest_shifts[place] = max(largest, self._largest_shifts.get(place, 0))
                total = total + shift
        return total

    def _table_for(self, shift: Value) -> CurveTable:
        """A table that has all of follow-up for people with these shifts. Raises `CurveIsUnfit`."""
        size = sum(self._largest_shifts.values()) + self._max_t
        if not _ROUNDING_PER_SUMMAND * (len(self._shifted.shifts) + 1) * size <= SHIFT_ERROR:  # also for NA
            raise CurveIsUnfit(self.node.name)
        first, last = math.floor(shift.min()) + 1, math.floor(shift.max() + self._max_t) + 2
        table = self._table
        if table and table.first <= first and last <= table.last:
            return table
        if table:
            first, last = min(first, table.first), max(last, table.last)
        try:
            self._table = table = CurveTable(self._shifted.curve, first, last, self._max_t)
        except NoTable:
            raise CurveIsUnfit(self.node.name) from None
        self._meter.add(effort.FIT + effort.EXACT_STEP * (last - first))
        self._relative_error = max(self._relative_error, table.relative_error)
        self._step_error = max(self._step_error, table.step_error)
        return table
