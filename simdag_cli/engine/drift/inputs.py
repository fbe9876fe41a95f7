"""Keeps what a chance read at each person's last change, so that it can be evaluated at any later step."""

from collections.abc import Hashable

import numpy as np

from simdag_cli.engine.cohort import Cohort
from simdag_cli.expr.frame import Evaluate, Frame, Read
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Floats, Rows, Value, has_na, pick


class HeldInputs:
    """The event variables that a term reads, with an entry for everyone in the block."""

    def __init__(self, term: Term, cohort: Cohort) -> None:
        self.baseline, size = cohort.baseline, cohort.baseline.size
        self._values = {read: np.zeros(size, np.bool_) for read in term.reads if read.when != "baseline"}
        self.has_clocks = any(read.role == "since" for read in self._values)
        self._noted_at = np.zeros(size)
        self._fixed: dict[Evaluate, Value] = {}

    def changed(self, cohort: Cohort) -> Value:
        """For whom something differs from what was noted, other than by the ticking of a clock."""
        changed = np.False_
        for read in self._values:
            now, expected = cohort.read(read), self.read(read, cohort.rows, cohort.time)
            differs = now != expected
            changed = changed | (differs & ~(np.isnan(now) & np.isnan(expected)) if has_na(now) else differs)
        return changed

    def note(self, cohort: Cohort, positions: Rows, rows: Rows) -> None:
        """Takes the present values of some of the cohort."""
        for read, held in self._values.items():
            now = pick(cohort.read(read), positions)
            self._values[read] = held = held.astype(np.result_type(held, now), copy=False)
            held[rows] = now
        if self.has_clocks:
            self._noted_at[rows] = pick(cohort.time, positions)

    def at(self, rows: Rows, time: Floats) -> Frame:
        """These people of the block at these times, if nothing happens until then. Repeats are allowed."""
        return _Outlook(self, rows, time)

    def read(self, read: Read, rows: Rows | None, time: Value) -> Value:
        if read.when == "baseline":
            return pick(self.baseline.read(read), rows)
        if read.role == "onset":
            since = next(
                one for one in self._values if (one.node, one.when, one.role) == (read.node, read.when, "since")
            )
            return time - self.read(since, rows, time)
        value = pick(self._values[read], rows)
        return value + (time - pick(self._noted_at, rows)) if read.role == "since" else value

    def fixed(self, evaluate: Evaluate) -> Value:
        """The whole block's value of something that does not change over time."""
        if evaluate not in self._fixed:
            self._fixed[evaluate] = evaluate(self.baseline)
        return self._fixed[evaluate]


class _Outlook(Frame):
    def __init__(self, inputs: HeldInputs, rows: Rows, time: Floats) -> None:
        self.population, self.rows, self.size, self.time = inputs.baseline.population, rows, len(rows), time
        self._inputs = inputs
        self._known: dict[Hashable, Value] = {}

    def read(self, read: Read) -> Value:
        if read not in self._known:
            self._known[read] = self._inputs.read(read, self.rows, self.time)
        return self._known[read]

    def hoisted(self, evaluate: Evaluate) -> Value:
        if evaluate not in self._known:
            self._known[evaluate] = pick(self._inputs.fixed(evaluate), self.rows)
        return self._known[evaluate]
