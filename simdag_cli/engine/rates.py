"""An event node's clock in continuous time: the same budget as in steps, without rounding.

A person's next onset is worked out at an `anchor`, and holds until the node's `horizon` (when its rate next
changes for a reason that can be foreseen) or until something that the rate reads has an onset.
Nothing else touches it, so unrelated nodes cannot change even the last digit of a time.
"""

import numpy as np

from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.clock import NEVER, Clock
from simdag_cli.engine.cohort import Cohort
from simdag_cli.expr.values import Floats, Rows, Value, as_number, pick, spread
from simdag_cli.nodes.events.continuous_time import Intensity


class RateClock(Clock):
    """`due` and `horizon` have an entry per person still followed; the others, one for everyone in the block."""

    def __init__(self, node: PlannedNode, cohort: Cohort, max_t: float) -> None:
        super().__init__(node, cohort)
        self.max_t = max_t
        self.intensity: Intensity = node.process
        self.is_smooth = cohort.plan.pace.nodes[node.name].obstacle is not None
        self.budget = self.exponential(cohort, 0)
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
        self.budget[frame.rows] = self.exponential(frame, self.begin(frame, fired, self.intensity.timing))

    def foresee(self, cohort: Cohort, just_after: Cohort, time: Floats, horizon: Value) -> None:
        """Finds the next onset of the people in a view. An invalid rate may bring their horizon closer."""
        positions, rows, intensity = just_after.positions, just_after.rows, self.intensity
        assert positions is not None and rows is not None
        anchor, budget = np.maximum(time, self.free.take(positions)), self.budget.take(rows)
        if self.is_smooth:
            _check(intensity, just_after, anchor <= time)
            stop = np.minimum(horizon, self.max_t)
            due, _, invalid_from = self._integrate(cohort, positions, anchor, stop, budget)
            horizon = np.minimum(horizon, invalid_from)
        else:
            scale, shape, invalid = _check(intensity, just_after, anchor <= time)
            due = intensity.baseline.reach(anchor, budget / scale, shape)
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
        from simdag_cli.numerics.hazards.integral import spend

        rate, invalid_from = self.intensity.rate, np.full(len(positions), NEVER)

        def rate_at(who: Rows, time: Floats) -> Value:
            frame = cohort.view(positions.take(who), time)
            values = spread(as_number(rate.evaluate(frame)), len(who))
            if values.min() >= 0:
                return values
            # Follow-up may end, or the state change, before anyone gets there.
            invalid = ~(values >= 0)
            np.minimum.at(invalid_from, who[invalid], time[invalid])
            return np.where(invalid, 0.0, values)

        try:
            is_empty = stop <= start  # a start may be Inf, after an event that never ends
            return *spend(rate_at, np.where(is_empty, 0, start), np.where(is_empty, 0, stop), budget), invalid_from
        except ValueError as error:
            message = f"{rate.what} cannot be integrated: {error}"
            raise cohort.view(positions).fault(0, message, rate.term.span.location()) from None


def _check(intensity: Intensity, frame: Cohort, at_risk: Value) -> tuple[Value, Value, Value]:
    """The scale and shape, and for whom they are invalid (None: nobody). That is an error for anyone at risk."""
    values, invalid = [], None
    for parameter in filter(None, (intensity.scale, intensity.shape)):
        value = as_number(parameter.evaluate(frame))
        if (
            parameter.term.constant is None
            and not parameter.range.low <= value.min() <= value.max() <= parameter.range.high
        ):
            faulty = parameter.faulty(value)
            if (faulty & at_risk).any():
                raise parameter.fault(frame, value, int(np.argmax(faulty & at_risk)))
            invalid = faulty if invalid is None else invalid | faulty
        values.append(value)
    return values[0], values[-1], invalid
