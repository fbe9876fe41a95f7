"""The clock of an event node under an intervention that reads its natural value."""

from dataclasses import replace

import numpy as np

from simdag_cli.backends.numpy.samplers import sample
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.cohort import Clock, Cohort
from simdag_cli.engine.trials import TrialClock
from simdag_cli.expr.values import Rows, Value, is_true, pick, spread
from simdag_cli.samplers.events import ForcedState


class NaturalClock(Clock):
    """At each step the node's own trials propose a state, and the rule sets the one that holds.

    The trials then go on from what the rule has set. An onset that it refuses never happened, an
    event that it starts has the node's durations, and one that it ends stays ended.
    """

    def __init__(self, node: PlannedNode, cohort: Cohort, *, plainly: bool) -> None:
        super().__init__(node, cohort)
        self._rule = node.process_as(ForcedState)
        assert self._rule.natural
        self._name, trials = self._rule.natural.name, self._rule.natural.trials
        self._own = TrialClock(replace(node, process=trials), cohort, plainly=plainly)
        self.ends, self.free = self._own.ends.copy(), self._own.free.copy()
        self.kind = None if self._own.kind is None else self._own.kind.copy()

    def update(self, cohort: Cohort) -> None:
        own, time = self._own, cohort.time
        own.update(cohort)
        proposed = own.value("state", cohort.rows, None, time)
        (state,) = sample(self._rule.state, cohort.subset(None, {self._name: proposed}))
        state = spread(state, cohort.size)
        is_on = is_true(state)

        is_accepted = np.zeros(cohort.size, np.bool_)
        is_accepted[own.fired] = (state == proposed)[own.fired]
        refused = own.fired[~is_accepted[own.fired]]
        own.ends[refused], own.free[refused] = time, self.free[refused]
        is_imposed = is_on & ~is_accepted & ~self._goes_on(state, cohort)
        if (imposed := np.flatnonzero(is_imposed)).size:
            own.begin(cohort.subset(imposed), imposed, own.trials.timing, state[imposed])
        own.ends = np.where(is_on, own.ends, np.minimum(own.ends, time))

        self.fired = np.flatnonzero(is_accepted | is_imposed)
        rows = cohort.rows_at(self.fired)
        self.count[rows] += 1
        self.onset[rows] = time
        if self.kind is not None:
            self.kind[rows] = state[self.fired]
        self.ends = np.where(is_on, np.maximum(own.ends, time + 1), np.minimum(self.ends, time))
        self.free = own.free.copy()

    def _goes_on(self, state: Value, cohort: Cohort) -> Value:
        """Who had an event of this very kind in the step before."""
        was_on = self.ends > cohort.time - 1
        return was_on if self.kind is None else was_on & (state == pick(self.kind, cohort.rows))

    def keep(self, kept: Rows) -> None:
        super().keep(kept)
        self._own.keep(kept)
