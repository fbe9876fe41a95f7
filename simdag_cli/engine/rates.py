"""An event node's clock in continuous time: the same budget as in steps, without rounding.

A person's next onset is worked out at an `anchor`, and holds until the node's `horizon` (when its rate next
changes for a reason that can be foreseen) or until something that the rate reads has an onset.
Nothing else touches it, so unrelated nodes cannot change even the last digit of a time.
"""

import numpy as np

from simdag_cli.backends.numpy.moments import Moment, next_change, refuse_misses_from_now
from simdag_cli.backends.numpy.parameters import unchecked
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.cohort import Clock, Cohort
from simdag_cli.engine.event_state import earliest
from simdag_cli.expr.values import Floats, Rows, Value, as_number, pick
from simdag_cli.numerics.lines import NEVER, shortly_after
from simdag_cli.samplers.events import Intensity
from simdag_cli.samplers.parameter import Parameter


class RateClock(Clock):
    """The clock of a `next_time` node.

    `due` and `horizon` have an entry per person still followed; the other arrays, one for everyone in the block.
    """

    def __init__(self, node: PlannedNode, cohort: Cohort, max_t: float) -> None:
        super().__init__(node, cohort)
        self.max_t = max_t
        self.intensity = node.process_as(Intensity)
        self.changes = cohort.plan.pace.nodes[node.name]
        self.is_smooth = self.changes.obstacle is not None
        self.parameters = [one for one in (self.intensity.scale, self.intensity.shape) if one]
        duration = self.intensity.timing.durations[0].term.constant
        self.may_be_brief = duration is None or not duration > np.spacing(max_t)
        self.budget = self.exponential(self.intensity.budget_stream, cohort, 0)
        self.due = np.empty(cohort.size)
        self.horizon = np.full(cohort.size, NEVER)
        self.anchor = np.empty(cohort.size)
        self.scale = np.empty(cohort.size)
        self.shape: Value = np.empty(cohort.size) if self.intensity.shape else np.float64(0)

    def keep(self, kept: Rows) -> None:
        super().keep(kept)
        self.due, self.horizon = self.due.take(kept), self.horizon.take(kept)

    def spend(self, cohort: Cohort, positions: Rows, time: Floats) -> None:
        """Takes the hazard since the anchor off these people's budgets. No state may have changed yet."""
        rows = cohort.rows_at(positions)
        anchor, budget = self.anchor.take(rows), self.budget.take(rows)
        time = np.maximum(time, anchor)
        if self.is_smooth:
            spent = self._integrate(cohort, positions, anchor, time, budget)[1]
        else:
            exposure = self.intensity.baseline.between(anchor, time, pick(self.shape, rows))
            spent = np.fmax(self.scale.take(rows) * exposure, 0)  # a rate of 0 spends nothing, even for ever
        self.budget[rows] = np.maximum(budget - spent, 0)

    def fire(self, cohort: Cohort, fired: Rows) -> None:
        frame = cohort.view(fired)
        self.budget[frame.rows] = self.exponential(
            self.intensity.budget_stream, frame, self.begin(frame, fired, self.intensity.timing)
        )
        if self.may_be_brief:  # an event lasts at least until the next float, so that it is seen at its onset
            soonest = np.nextafter(frame.time, NEVER)
            self.ends[fired], self.free[fired] = (np.maximum(end[fired], soonest) for end in (self.ends, self.free))

    def foresee(self, cohort: Cohort, positions: Rows, next_edge: Value) -> None:
        """Finds these people's next onset, and their horizon, which is no later than the `next_edge` of an input."""
        frame, intensity = cohort.view(positions), self.intensity
        rows, time = frame.rows, frame.time
        assert rows is not None
        anchor, budget = np.maximum(time, self.free.take(positions)), self.budget.take(rows)
        if self.is_smooth:
            horizon = earliest(next_edge, next_change(self.changes, frame))
            # At the instant itself the rate may be singular, as 1/sqrt(t) is at 0.
            later = cohort.view(positions, shortly_after(time))
            values = [as_number(unchecked(parameter, later)) for parameter in self.parameters]
            _invalid(self.parameters, values, later, (anchor <= time) & (later.time < horizon))
            stop = np.minimum(horizon, self.max_t)
            due, _, invalid_from = self._integrate(cohort, positions, anchor, stop, budget)
            horizon = np.where(shortly_after(invalid_from) < stop, invalid_from, horizon)
        else:
            moment = Moment(frame)
            values = [as_number(moment.value(part)) for part in self.changes.parts]
            scale, shape, invalid = values[0], values[-1], _invalid(self.parameters, values, frame, anchor <= time)
            horizon = earliest(next_edge, moment.next_change)
            due = intensity.baseline.reach(anchor, budget / scale, shape)
            if self.changes.breaks and (due == horizon).any():  # a window may be only a few floats wide
                falls_short = scale * intensity.baseline.between(anchor, due, shape) < budget
                due = np.where((due == horizon) & falls_short, NEVER, due)
            if invalid is not None:  # it counts only once they are at risk
                horizon, scale = np.where(invalid, np.minimum(horizon, anchor), horizon), np.where(invalid, 0, scale)
            if not scale.all():
                due = np.where(scale == 0, NEVER, due)
            self.scale[rows] = scale
            if intensity.shape:
                self.shape[rows] = shape
        if horizon is not NEVER:  # a rate that can never count again must not keep follow-up going
            horizon = np.where(anchor < NEVER, horizon, NEVER)
        if (stalled := (due <= anchor).nonzero()[0]).size:  # the wait is below the spacing of floats
            due[stalled] = np.nextafter(anchor.take(stalled), NEVER)
        self.anchor[rows], self.due[positions], self.horizon[positions] = anchor, due, horizon

    def _integrate(
        self, cohort: Cohort, positions: Rows, start: Floats, stop: Floats, budget: Floats
    ) -> tuple[Floats, ...]:
        """The onset, the hazard spent, and the first time found at which the rate is invalid."""
        from simdag_cli.backends.numpy.bump_centres import centre_times
        from simdag_cli.numerics.hazards.integral import IntegrationError, spend

        rate, invalid_from = self.intensity.rate, np.full(len(positions), NEVER)

        def rate_at(who: Rows, time: Floats) -> Value:
            return as_number(unchecked(rate, cohort.view(positions.take(who), time)))

        def note_invalid(who: Rows, time: Floats) -> None:
            # It is no fault yet: follow-up may end, or the state change, before anyone gets there.
            np.minimum.at(invalid_from, who, time)

        is_empty = stop <= start  # a start may be Inf, after an event that never ends
        start, stop = np.where(is_empty, 0, start), np.where(is_empty, 0, stop)
        frame = cohort.view(positions, start)
        try:
            return *spend(rate_at, start, stop, budget, centre_times(self.changes, frame), note_invalid), invalid_from
        except IntegrationError as error:
            message = f"{rate.what} cannot be integrated for person {frame.ids[error.who]}: {error}"
            raise frame.fault(error.who, message, rate.term.span.location()) from None


def _invalid(parameters: list[Parameter], values: list[Value], frame: Cohort, at_risk: Value) -> Value:
    """For whom the scale or the shape is invalid (None: nobody). That is an error for anyone at risk."""
    invalid = None
    for parameter, value in zip(parameters, values, strict=True):
        allowed = parameter.range
        if parameter.term.constant is None and not allowed.low <= value.min() <= value.max() <= allowed.high:
            faulty = parameter.faulty(value)
            if (faulty & at_risk).any():
                index = int(np.argmax(faulty & at_risk))
                refuse_misses_from_now(parameter.term, frame, np.array([index]))
                raise parameter.fault(frame, value, index)
            invalid = faulty if invalid is None else invalid | faulty
    return invalid
