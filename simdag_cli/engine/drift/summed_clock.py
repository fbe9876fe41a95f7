"""The clock of an event whose chance reads only `t` and a few discrete variables.

Its hazards for all steps fit in one table. Their running sums give any span's exact total by one
subtraction, so the chance may be any function of `t` at all.
"""

import math
from collections.abc import Mapping

import numpy as np

from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.cohort import Cohort
from simdag_cli.engine.hazard import CERTAIN, Hazard
from simdag_cli.engine.trials import TrialClock
from simdag_cli.expr.frame import Read
from simdag_cli.expr.values import Value

# The guide to the sums has so many entries for each of them, up to a limit.
_GUIDES_PER_SUM = 16
_MOST_GUIDES = 1_000_000


class RunningSums:
    """The hazards of steps 1..max_t, for one combination of values after another, added up from the start.

    `exact[i]` is the sum of the first i of them. It wraps around, but differences within a budget are right.
    """

    def __init__(self, hazard: Hazard, sizes: Mapping[Read, int], max_t: int) -> None:
        self.hazards = hazard.table(1, max_t, sizes).T.ravel()
        self.exact = np.concatenate([[0], self.hazards.cumsum()])
        # For searching, coarser units that are rounded up keep the sums from wrapping.
        total = self.hazards.sum(dtype=np.float64) + 2.0 * CERTAIN
        self._shift = math.ceil(math.log2(total / CERTAIN))
        self._coarse = np.concatenate([[0], (-(-self.hazards >> self._shift)).cumsum(), [np.iinfo(np.int64).max]])
        guides = min(_GUIDES_PER_SUM * len(self.hazards), _MOST_GUIDES)
        self._guide_shift = (int(self._coarse[-2]) // guides).bit_length()
        self._guide = np.bincount((self._coarse[:-1] >> self._guide_shift) + 1).cumsum()

    def reached(self, start: Value, budget: Value) -> Value:
        """No more than the least i at which the hazards from place `start` to place i - 1 use up a budget."""
        goal = self._coarse.take(start, mode="clip")
        goal += budget >> self._shift
        index = self._guide.take(goal >> self._guide_shift, mode="clip")
        if (short := (self._coarse.take(index) < goal).nonzero()[0]).size:
            index[short] = self._coarse.searchsorted(goal.take(short))
        return index


class SummedClock(TrialClock):
    def __init__(self, node: PlannedNode, cohort: Cohort, sizes: Mapping[Read, int], max_t: float) -> None:
        super().__init__(node, cohort, plainly=False)
        self._sizes, self._steps = sizes, int(max_t)
        self._sums = RunningSums(self.hazard_of, sizes, self._steps)
        # At a stop: where each person's part of the table begins, and the place of their next step at risk.
        self._offset: Value = 0
        self._next: Value = 0

    def update(self, cohort: Cohort) -> None:
        offset, stride = np.intp(0), self._steps
        for read, size in reversed(list(self._sizes.items())):
            offset, stride = offset + np.multiply(cohort.read(read), stride, dtype=np.intp), stride * size
        self._offset, self._next = offset, offset + cohort.time.astype(np.intp)
        self.spend(cohort, self._sums.hazards.take(self._next - 1))
        if self.has_immunity:
            self._next = offset + np.clip(self.free - 1, cohort.time, self._steps).astype(np.intp)

    def next_onset(self, time: Value) -> Value:
        index = self._sums.reached(self._next, self.budget)
        np.maximum(index, self._next + 1, out=index)
        index -= self._offset
        return index

    def skip(self, time: Value, until: Value) -> None:
        beyond = until.astype(np.intp)
        beyond += self._offset - 1
        if self.has_immunity:
            np.maximum(beyond, self._next, out=beyond)
        self.budget -= self._sums.exact.take(beyond)
        self.budget += self._sums.exact.take(self._next)
