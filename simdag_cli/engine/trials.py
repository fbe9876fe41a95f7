"""Bernoulli trials as a budget: draw E ~ Exp(1), spend -log(1 - p) in each step at risk, and begin when it is gone."""

from functools import partial

import numpy as np

from simdag_cli.backends.numpy.parameters import checked
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.cohort import Clock, Cohort
from simdag_cli.engine.hazard import FAULTY, UNIT, Hazard
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.values import NA, Rows, Value, pick, spread
from simdag_cli.numerics import keyed
from simdag_cli.numerics.lines import NEVER
from simdag_cli.samplers.events import Trials
from simdag_cli.samplers.laws.categories import categorical

# Dividing in floats is quicker, and with this margin never overstates the quiet steps. Stopping early does no harm.
_JUST_UNDER_ONE = 1 - 2.0**-40


class TrialClock(Clock):
    def __init__(self, node: PlannedNode, cohort: Cohort, *, plainly: bool) -> None:
        super().__init__(node, cohort)
        self.trials = node.process_as(Trials)
        self.hazard_of = Hazard(self.trials, cohort.plan, tabulate=not plainly)
        self.has_immunity = plainly or self.trials.timing.immunity.term.constant != 1
        self.budget = self.new_budget(cohort, 0)
        self.hazard: Value = np.int64(0)
        if node.prevalent:
            self._begin_prevalent(cohort, spread(cohort.hoisted(partial(checked, node.prevalent)), cohort.size))

    def _begin_prevalent(self, cohort: Cohort, kinds: Value) -> None:
        """Starts the events that are under way at t = 0, as if they began then, but with no onset."""
        if (positions := np.flatnonzero(kinds)).size:
            self.begin(cohort.subset(positions), positions, self.trials.timing, kinds[positions])
            self.count[:], self.onset[:] = 0, NA

    def new_budget(self, frame: Frame, count: Value) -> Value:
        budget = self.exponential(self.trials.budget_stream, frame, count)
        budget *= UNIT
        return np.ceil(budget, out=budget).astype(np.int64)

    def update(self, cohort: Cohort) -> None:
        self.spend(cohort, self.hazard_of(cohort))

    def spend(self, cohort: Cohort, hazard: Value) -> None:
        """Runs the step at the cohort's time, which has this hazard."""
        self.hazard = hazard
        self.budget -= self.hazard * (self.free <= cohort.time) if self.has_immunity else self.hazard
        self.fired = (self.budget <= 0).nonzero()[0]
        if self.fired.size:
            self.budget[self.fired] = self.fire(cohort.subset(self.fired))

    def fire(self, frame: Frame) -> Value:
        """Begins the events of those who have fired, and returns their next budgets."""
        trials, kind = self.trials, None
        if pick(self.hazard, self.fired).max() == FAULTY:
            for parameter in (*trials.kinds, *trials.checks, trials.total):
                checked(parameter, frame)
        if len(trials.kinds) > 1:
            u = keyed.uniforms(frame.population.keys[frame.rows], trials.kind_stream, self.count[frame.rows])
            kind = categorical(u, [checked(chance, frame) for chance in trials.kinds]) + 1
        return self.new_budget(frame, self.begin(frame, self.fired, trials.timing, kind))

    def next_onset(self, time: Value) -> Value:
        """No later than the next onset, if the hazard stays as it is."""
        wait = self.budget * _JUST_UNDER_ONE
        wait /= self.hazard
        np.floor(wait, out=wait)
        wait += self._first_at_risk(time)
        return wait

    def skip(self, time: Value, until: Value) -> None:
        """Spends the quiet steps after `time` and before `until`."""
        steps = until - self._first_at_risk(time)
        if self.has_immunity:
            np.maximum(steps, 0, out=steps)
        self.budget -= steps.astype(np.int64) * self.hazard

    def _first_at_risk(self, time: Value) -> Value:
        return np.maximum(self.free, time + 1) if self.has_immunity else time + 1

    def keep(self, kept: Rows) -> None:
        super().keep(kept)
        self.budget = self.budget.take(kept)


class FixedTrialClock(TrialClock):
    """A hazard that never changes gives the next onset by one division, so nothing is spent step by step."""

    def __init__(self, node: PlannedNode, cohort: Cohort) -> None:
        super().__init__(node, cohort, plainly=False)
        self.due = _quiet_steps(self.budget, self.hazard_of(cohort)) + np.maximum(self.free, 1)

    def update(self, cohort: Cohort) -> None:
        self.fired = (self.due == cohort.time).nonzero()[0]
        if self.fired.size:
            self.hazard = self.hazard_of(cohort)
            budget = self.fire(cohort.subset(self.fired))
            self.due[self.fired] = self.free[self.fired] + _quiet_steps(budget, pick(self.hazard, self.fired))

    def next_onset(self, time: Value) -> Value:
        return self.due

    def skip(self, time: Value, until: Value) -> None:
        """Does nothing, since nothing is spent in quiet steps."""

    def keep(self, kept: Rows) -> None:
        Clock.keep(self, kept)
        self.due = self.due.take(kept)


def _quiet_steps(budget: Value, hazard: Value) -> Value:
    steps = ((budget - 1) // hazard).astype(np.float64)
    if not hazard.all():
        steps[spread(hazard == 0, len(steps))] = NEVER
    return steps
