"""The clock of an event node whose state an intervention sets."""

import numpy as np

from simdag_cli.backends.numpy.samplers import sample
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.cohort import Clock, Cohort
from simdag_cli.expr.values import Value, is_true, pick, spread
from simdag_cli.numerics.lines import NEVER
from simdag_cli.samplers.events import ForcedState


class ForcedClock(Clock):
    """A clock whose state is set from outside.

    Each change to an event, or to another kind of event, is an onset.
    """

    def __init__(self, node: PlannedNode, cohort: Cohort) -> None:
        super().__init__(node, cohort)
        start = spread(cohort.starting_value(node.variables[0].name), cohort.size)
        self.ends[is_true(start)] = self.free[is_true(start)] = NEVER
        if self.kind is not None:
            self.kind[:] = np.nan_to_num(start)

    def update(self, cohort: Cohort) -> None:
        self.set(cohort, sample(self.node.process_as(ForcedState).state, cohort)[0], cohort.time)

    def set(self, cohort: Cohort, state: Value, time: Value) -> None:
        state = spread(state, cohort.size)
        is_on, was_on = is_true(state), self.ends == NEVER
        begins = is_on & ~was_on if self.kind is None else is_on & ~(was_on & (state == pick(self.kind, cohort.rows)))
        self.fired, over = np.flatnonzero(begins), np.flatnonzero(was_on & ~is_on)
        rows = cohort.rows_at(self.fired)
        self.count[rows] += 1
        self.onset[rows] = pick(time, self.fired)
        self.ends[self.fired] = self.free[self.fired] = NEVER
        self.ends[over] = self.free[over] = pick(time, over)
        if self.kind is not None:
            self.kind[rows] = state[self.fired]
