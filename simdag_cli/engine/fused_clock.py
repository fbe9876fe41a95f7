"""Trials at every step, whose chance, hazard and budget are one native loop."""

import numpy as np

from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.cohort import Cohort, Departure
from simdag_cli.engine.trials import TrialClock

# In units of hazard, how far a budget can be from NumPy's. An estimated hazard is within a relative
# 2^-40, and a budget is below 2^62; rounding 1 - p, and the hazard itself, adds at most 9 units a step.
MARGIN = 2**23
_MARGIN_PER_STEP = 16


class NearTie(Exception):
    """Raised if an estimated budget is too close to 0 to tell its sign, so that NumPy does the block again."""


class FusedTrialClock(TrialClock):
    """A clock that does a step of trials in one native loop.

    Its budgets are estimates, but its onsets are exactly those of `TrialClock`.
    """

    def __init__(self, node: PlannedNode, cohort: Cohort) -> None:
        super().__init__(node, cohort, plainly=False)
        self._has_estimated = False

    def update(self, cohort: Cohort) -> None:
        assert cohort.accelerator
        margin = MARGIN + _MARGIN_PER_STEP * int(cohort.time)
        if spent := cohort.accelerator.spend(self.trials, cohort, self.budget, self.free, margin):
            # The loop has checked the chances, so there is no faulty hazard for `fire` to find.
            self.hazard, self._has_estimated = np.int64(0), True
            self.budget, self.fired = spent
        elif self._has_estimated:
            self.hazard = self.hazard_of(cohort)
            self.budget -= self.hazard * (self.free <= cohort.time)
            self.fired = (self.budget <= margin).nonzero()[0]
        else:
            super().update(cohort)
            return
        if self.fired.size:
            if self.budget.take(self.fired).max() >= -margin:
                raise NearTie
            self.budget[self.fired] = self.fire(cohort.subset(self.fired))

    def drop(self, departure: Departure) -> None:
        self.ends, self.free, self.budget = map(departure.rest_of, (self.ends, self.free, self.budget))
