"""The clock of an event whose chance drifts in its own way for each person.

Each person has a span of steps ahead, for which the step of their onset is worked out at once. A span
is fitted by a polynomial where that can be done with a small, proven error, and else summed step by
step. It is given up when something that the chance reads changes, and the steps so far are then spent.

A budget that a polynomial has drawn on is known only to within its `_doubt`. An onset is sure if every
budget in that range gives the same step. If not, the person is marked, and must be run again without fits.
"""

import numpy as np
from numpy.typing import NDArray

from simdag_cli.backends.numpy.moments import next_change
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.cohort import Clock, Cohort
from simdag_cli.engine.drift import effort
from simdag_cli.engine.drift.fitting import RULES, Fit, HazardFitter
from simdag_cli.engine.drift.inputs import HeldInputs
from simdag_cli.engine.hazard import FAULTY, UNIT
from simdag_cli.engine.trials import TrialClock
from simdag_cli.expr.values import Floats, Rows, Value, pick, spread
from simdag_cli.numerics.hazards.step_sums import ChebyshevRule, first_to_reach, partial_sum, whole_sum
from simdag_cli.numerics.lines import NEVER

Units = NDArray[np.int64]

# So many values of a hazard are worked on at once, to stay in the processor's cache.
_VALUES_PER_TILE = 48_000
# A shorter span is summed more quickly than it is fitted.
_SHORTEST_FIT = 12
_SHORTEST_SUM = 16
# A person's spans grow by this factor after a good fit, and are halved after a bad one.
_GROWTH = 1.5
# The rule and the first length of spans are tried out on a few people, for whom most fits must be good.
_TRIAL_PEOPLE = 32
_TRIAL_LENGTHS = 10
_GOOD_SHARE = 0.8
# Apart from its points, a fit costs as much as this many more.
_OVERHEAD_IN_POINTS = 5
# Covers the rounding of a budget, and of what is spent, between floats and whole units.
_CONVERSION_ERROR = 2.0**-42


class SmoothClock(TrialClock):
    """A clock that sums a drifting hazard over spans of steps.

    With no `fitter`, all spans are summed exactly and nobody is ever `in_doubt`.

    `due` and `renewal` have an entry for each person still followed, and the rest for everyone in
    the block.
    """

    def __init__(
        self, node: PlannedNode, cohort: Cohort, max_t: float, meter: effort.EffortMeter, fitter: HazardFitter | None
    ) -> None:
        super().__init__(node, cohort, plainly=False)
        self._max_t, self._meter, self._fitter = max_t, meter, fitter
        self._changes, size = cohort.plan.pace.nodes[node.name], cohort.size
        self._inputs = HeldInputs(self.trials.total.term, cohort)
        self.due = np.full(size, NEVER)  # the onset within the span, if there is one
        self.renewal = np.where(self.free <= max_t, 0, NEVER)  # the first step after the span
        self.in_doubt = np.zeros(size, np.bool_)
        self._doubt = np.zeros(size)
        self._first, self._length = np.zeros(size), np.zeros(size)
        self._is_fitted, self._is_sure = np.zeros(size, np.bool_), np.ones(size, np.bool_)
        self._error = np.empty(size)  # of a fitted span
        self._total = np.empty(size, np.int64)  # of a summed span
        self._rule, reach = self._choose_rule(size) if fitter else (RULES[0], 0)
        self._reach = np.full(size, float(reach))  # the longest span that is worth trying
        self._polynomial = np.empty((self._rule.count, size))

    def update(self, cohort: Cohort) -> None:
        time = cohort.time
        is_stale = (self.renewal <= time) | self._inputs.changed(cohort)
        stale = (is_stale & (self.free <= self._max_t)).nonzero()[0]
        if stale.size:
            rows, first = cohort.rows_at(stale), np.maximum(self.free.take(stale), pick(time, stale))
            if not cohort.in_first_step:
                self._spend(rows, first)
            self._inputs.note(cohort, stale, rows)
            self._plan(stale, rows, first)
        self.fired = (self.due == time).nonzero()[0]
        if self.fired.size:
            self._begin_events(cohort)

    def next_onset(self, time: Value) -> Value:
        return np.minimum(self.due, self.renewal)

    def skip(self, time: Value, until: Value) -> None:
        """Does nothing, since a span is spent when it is given up."""

    def keep(self, kept: Rows) -> None:
        Clock.keep(self, kept)
        self.due, self.renewal = self.due.take(kept), self.renewal.take(kept)

    def _begin_events(self, cohort: Cohort) -> None:
        fired, rows = self.fired, cohort.rows_at(self.fired)
        self.in_doubt[rows[~self._is_sure.take(rows)]] = True
        # A good fit has proven its chances to be in range. `fire` checks all others.
        is_fitted = self._is_fitted.take(rows)
        self.hazard = np.int64(0 if is_fitted.all() else FAULTY)
        self.budget[rows], self._doubt[rows] = self.fire(cohort.subset(fired)), 0
        free, renewal = self.free.take(fired), self.renewal.take(fired)
        self.due[fired] = NEVER
        goes_on = is_fitted & (free < renewal)
        if (within := goes_on.nonzero()[0]).size:
            self._resume(fired.take(within), rows.take(within), free.take(within))
        self.renewal[fired[~goes_on]] = NEVER
        if (beyond := (~goes_on & (free <= self._max_t)).nonzero()[0]).size:
            self._plan(fired.take(beyond), rows.take(beyond), free.take(beyond))

    def _resume(self, positions: Rows, rows: Rows, free: Floats) -> None:
        """Looks for the next onset in the same fitted span. The steps before `free` are added to the budget."""
        first, length, error = self._first.take(rows), self._length.take(rows), self._error.take(rows)
        polynomial = self._polynomial.take(rows, axis=1)
        self._meter.add(effort.SEARCH + effort.SEARCH_PER_POINT * polynomial.size)
        self.budget[rows] += (partial_sum(polynomial, free - first, length) * UNIT).astype(np.int64)
        self._doubt[rows] = error + _CONVERSION_ERROR
        self._find_onsets(positions, rows, first, length, Fit(polynomial, error, np.True_))
        # Only an onset that is in doubt can seem to come earlier.
        self.due[positions] = np.maximum(self.due.take(positions), free)

    def _spend(self, rows: Rows, time: Value) -> None:
        """Takes the steps of these people's spans before this time from their budgets."""
        steps, is_fitted = time - self._first.take(rows), self._is_fitted.take(rows)
        has_begun = steps > 0
        if (fitted := (has_begun & is_fitted).nonzero()[0]).size:
            some, count = rows.take(fitted), steps.take(fitted)
            spent = partial_sum(self._polynomial.take(some, axis=1), count, self._length.take(some))
            self.budget[some] -= (spent * UNIT).astype(np.int64)
            self._doubt[some] += self._error.take(some) + _CONVERSION_ERROR
        if (summed := (has_begun & ~is_fitted).nonzero()[0]).size:
            some, count = rows.take(summed), steps.take(summed).astype(np.intp)
            if (cut := (count < self._length.take(some)).nonzero()[0]).size:
                self._sum_again(some.take(cut), count.take(cut))
            self.budget[some] -= self._total.take(some)

    def _sum_again(self, rows: Rows, counts: Rows) -> None:
        """Replaces the totals of summed spans by those of their first steps."""
        for tile in _tiles(len(rows), int(counts.max())):
            some, count = rows[tile], counts[tile]
            sums = self._running_sums(some, self._first.take(some), int(count.max()))
            self._total[some] = sums[np.arange(len(some)), count - 1]

    def _plan(self, positions: Rows, rows: Rows, first: Floats) -> None:
        """Gives these people a new span, which begins at `first`."""
        self._first[rows] = first
        left = np.arange(len(rows))
        if self._fitter:
            tiles = _tiles(len(rows), self._rule.count)
            left = np.concatenate([one.start + self._fit(positions[one], rows[one], first[one]) for one in tiles])
        if left.size:
            steps_left = self._max_t + 1 - first.take(left).min()
            length = int(min(max(_VALUES_PER_TILE // left.size, _SHORTEST_SUM), steps_left))
            for tile in _tiles(left.size, length):
                some = left[tile]
                self._sum(positions.take(some), rows.take(some), first.take(some), length)

    def _fit(self, positions: Rows, rows: Rows, first: Floats) -> Rows:
        """Fits as long a span as it can for each, and returns the places of those for whom it cannot."""
        assert self._fitter
        reach = self._reach.take(rows)
        length = np.minimum(self._steps_to_break(rows, first), reach)
        places, unfitted = np.arange(len(rows)), []
        while True:
            if (is_short := length < _SHORTEST_FIT).any():
                unfitted.append(places[is_short])
                kept = (~is_short).nonzero()[0]
                places, positions, rows, first, length = (one[kept] for one in (places, positions, rows, first, length))
            if not places.size:
                break
            self._meter.add(effort.FIT + effort.FIT_PER_POINT * self._rule.count * len(rows))
            fit = self._fitter.fit(self._inputs.at(rows, first), length, self._rule)
            self._adopt(positions, rows, first, length, fit)
            bad = (~fit.is_good).nonzero()[0]
            if not bad.size:
                break
            places, positions, rows, first, length = (one[bad] for one in (places, positions, rows, first, length))
            self._reach[rows] = length = np.floor(length / 2)
        return np.concatenate(unfitted) if unfitted else places[:0]

    def _steps_to_break(self, rows: Rows, first: Floats) -> Floats:
        """How many steps there are from `first` until a line in the chance may break, or follow-up ends."""
        beyond = self._max_t + 1
        if self._changes.breaks:
            beyond = np.minimum(np.ceil(next_change(self._changes, self._inputs.at(rows, first), "step")), beyond)
        return beyond - first

    def _adopt(self, positions: Rows, rows: Rows, first: Floats, length: Floats, fit: Fit) -> None:
        """Takes fitted spans. Those with a bad fit get another span afterwards."""
        self._length[rows], self._error[rows], self._is_fitted[rows] = length, fit.error, True
        for held, coefficient in zip(self._polynomial, fit.polynomial, strict=True):
            held[rows] = coefficient
        self.renewal[positions] = renewal = first + length
        if (goes_on := (renewal <= self._max_t).nonzero()[0]).size:
            self._lengthen(rows.take(goes_on), length.take(goes_on))
        self.due[positions] = NEVER
        self._find_onsets(positions, rows, first, length, fit)

    def _find_onsets(self, positions: Rows, rows: Rows, first: Floats, length: Floats, fit: Fit) -> None:
        budget = self.budget.take(rows) * (1 / UNIT)
        margin = fit.error + (self._doubt.take(rows) + _CONVERSION_ERROR)
        if (ending := (fit.is_good & (whole_sum(fit.polynomial) + margin >= budget)).nonzero()[0]).size:
            polynomial = fit.polynomial.take(ending, axis=1)
            steps, is_sure = first_to_reach(polynomial, length.take(ending), budget.take(ending), margin.take(ending))
            self.due[positions.take(ending)] = first.take(ending) + steps - 1
            self._is_sure[rows.take(ending)] = is_sure

    def _lengthen(self, rows: Rows, length: Value) -> None:
        self._reach[rows] = np.maximum(self._reach.take(rows), np.ceil(length * _GROWTH))

    def _sum(self, positions: Rows, rows: Rows, first: Floats, length: int) -> None:
        """Gives these people spans that are summed exactly, and finds the onsets in them."""
        sums = self._running_sums(rows, first, length)
        self._length[rows], self._total[rows], self._is_fitted[rows] = length, sums[:, -1], False
        self.renewal[positions] = first + length
        self._lengthen(rows, length)
        budget, doubt = self.budget.take(rows), np.ceil(self._doubt.take(rows) * UNIT).astype(np.int64)
        # Sums may overflow, but only after they have passed the budget.
        index = (sums >= (budget - doubt)[:, None]).argmax(axis=1)
        reached = sums[np.arange(len(rows)), index]
        self.due[positions] = np.where(reached >= budget - doubt, first + index, NEVER)
        self._is_sure[rows] = reached >= budget + doubt

    def _running_sums(self, rows: Rows, first: Floats, length: int) -> Units:
        """A row for each person, with the very hazards that stepping would spend from `first` on, added up."""
        self._meter.add(effort.STOP + effort.EXACT_STEP * len(rows) * length)
        steps = np.minimum(first[:, None] + np.arange(length), self._max_t).ravel()
        hazards = spread(self.hazard_of.direct(self._inputs.at(rows.repeat(length), steps)), len(steps))
        return hazards.reshape(-1, length).cumsum(axis=1)

    def _choose_rule(self, size: int) -> tuple[ChebyshevRule, float]:
        """The rule that covers most steps for each point halfway through, and how many it covers at the start."""
        if self._reach_in_trial(RULES[0], size, 0) >= self._max_t:
            return RULES[0], self._max_t
        rule = max(RULES, key=lambda one: self._reach_in_trial(one, size, 0.5) / (one.count + _OVERHEAD_IN_POINTS))
        # The trial has clocks run from t = 0, but in truth they wait for an onset.
        return rule, self._max_t if self._inputs.has_clocks else self._reach_in_trial(rule, size, 0)

    def _reach_in_trial(self, rule: ChebyshevRule, size: int, progress: float) -> float:
        """The longest span that fits most of a few people, so far through follow-up."""
        assert self._fitter
        people = np.arange(min(size, _TRIAL_PEOPLE))
        lengths = np.ceil(self._max_t / 2.0 ** np.arange(_TRIAL_LENGTHS))
        rows, length = np.tile(people, len(lengths)), lengths.repeat(len(people))
        frame = self._inputs.at(rows, 1 + np.floor((self._max_t - length) * progress))
        shares = self._fitter.fit(frame, length, rule).is_good.reshape(len(lengths), -1).mean(axis=1)
        return float(lengths[shares >= _GOOD_SHARE].max(initial=0))


def _tiles(people: int, values_each: int) -> list[slice]:
    """Divides some people evenly into as few tiles as will do."""
    count = -(-people * values_each // _VALUES_PER_TILE)
    size = -(-people // count)
    return [slice(first, first + size) for first in range(0, people, size)]
