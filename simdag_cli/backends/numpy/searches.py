"""Evaluates the event times that are found by bisection: under a `cumhaz`, and with right truncation."""

from collections.abc import Callable

import numpy as np

from simdag_cli.backends.numpy.noise import uniforms
from simdag_cli.backends.numpy.parameters import checked
from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.errors import RunFault
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import NA, Floats, Rows, Value, as_number, is_na, show, spread
from simdag_cli.samplers.draws import CumulativeHazardTime, Draw, RightTruncated
from simdag_cli.samplers.noise import SuppliedNoise

# A time beyond this counts as never.
_LATEST = 2.0**64
# A cumulative hazard may fall by this share of itself, or begin this far from 0, through rounding.
_ROUNDING = 1e-9
_MOST_HALVINGS = 200


def by_inversion(draw: CumulativeHazardTime, frame: Frame) -> Value:
    """The first time at which each person's cumulative hazard has grown by their budget."""
    entry, end = (
        checked(one, frame) if one else np.float64(other) for one, other in ((draw.entry, 0), (draw.end, _LATEST))
    )
    budget = -np.log1p(-uniforms(draw.noise, frame)) * np.exp(-checked(draw.eta, frame))
    entry, end = spread(entry, frame.size), spread(np.minimum(end, _LATEST), frame.size)
    is_known = ~np.isnan(entry + end + budget)
    at_first = evaluate(draw.baseline.term, frame.subset(None, time=entry))
    for read in draw.baseline.term.reads:
        is_known &= ~(is_na(frame.read(read)) & is_na(at_first))
    times, people = np.full(frame.size, NA), is_known.nonzero()[0]
    if people.size:
        times[people] = _Inversion(draw, frame.subset(people), entry[people]).times(budget[people], end[people])
    return times


class _Inversion:
    """Narrows a bracket of time for each person, and checks at each try that the cumulative hazard rises."""

    def __init__(self, draw: CumulativeHazardTime, frame: Frame, entry: Floats) -> None:
        self._baseline, self._frame = draw.baseline, frame
        everyone = np.arange(frame.size)
        self._low, self._high = entry.copy(), np.full(frame.size, np.inf)
        self._at_low, self._at_high = self._at(everyone, entry).copy(), np.full(frame.size, np.inf)
        if (is_wrong := ~(self._at_low >= -_ROUNDING) | ((entry == 0) & (self._at_low > _ROUNDING))).any():
            index = int(np.argmax(is_wrong))
            raise self._fault(index, entry[index], self._at_low[index])

    def times(self, budget: Floats, end: Floats) -> Floats:
        goal, low, high = self._at_low + budget, self._low, self._high
        people = np.flatnonzero(low < end)
        while people.size:
            self._try(people, np.minimum(2 * low[people] + 1, end[people]), goal)
            people = people[(high[people] == np.inf) & (low[people] < end[people])]
        people = np.flatnonzero(high < np.inf)
        for _ in range(_MOST_HALVINGS):
            middle = (low[people] + high[people]) / 2
            if not (is_open := (low[people] < middle) & (middle < high[people])).any():
                break
            self._try(people := people[is_open], middle[is_open], goal)
        return high

    def _try(self, people: Rows, times: Floats, goal: Floats) -> None:
        values = self._at(people, times)
        slack = _ROUNDING * (1 + np.minimum(np.abs(values), _LATEST))
        if (is_wrong := ~((values >= self._at_low[people] - slack) & (values <= self._at_high[people] + slack))).any():
            index = int(np.argmax(is_wrong))
            raise self._fault(int(people[index]), times[index], values[index])
        is_late = (values >= goal[people]) & (goal[people] < np.inf)
        self._high[people[is_late]], self._at_high[people[is_late]] = times[is_late], values[is_late]
        self._low[people[~is_late]], self._at_low[people[~is_late]] = times[~is_late], values[~is_late]

    def _at(self, people: Rows, times: Floats) -> Floats:
        return spread(as_number(evaluate(self._baseline.term, self._frame.subset(people, time=times))), len(people))

    def _fault(self, index: int, time: float, value: Value) -> RunFault:
        where = f"for person {self._frame.ids[index]} at t = {time:g}"
        message = f"{self._baseline.what} is {show(value, NUMBER)} {where}, but must be 0 at t = 0 and never fall"
        return self._frame.fault(index, message, self._baseline.term.span.location())


def right_truncated(draw: RightTruncated, frame: Frame, drawn: Callable[[Draw, Frame], Value]) -> Value:
    """Finds each person's chance of a time up to the limit, and draws within that share of the noise."""

    def time_at(u: Floats) -> Value:
        return drawn(draw.whole, frame.subset(None, {SuppliedNoise().name: u}))

    limit = checked(draw.limit, frame)
    # Positive floats are in the order of their bits, so halving those finds even a tiny chance to the last digit.
    low, high = (np.full(frame.size, end).view(np.int64) for end in (0.0, 1.0))
    while (high - low > 1).any():
        middle = low + (high - low + 1) // 2
        is_within = (time_at(np.minimum(middle.view(np.float64), np.nextafter(1, 0))) <= limit) & (middle < high)
        low, high = np.where(is_within, middle, low), np.where(is_within, high, middle)
    chance, is_known = low.view(np.float64), ~np.isnan(time_at(np.full(frame.size, 0.5)) + limit)
    if (is_impossible := (chance < np.finfo(float).tiny) & is_known).any():
        index = int(np.argmax(is_impossible))
        message = f"there is no chance of an event up to {draw.limit.what} for {frame.whom(index)}"
        raise frame.fault(index, message, draw.limit.term.span.location())
    return np.minimum(time_at(uniforms(draw.noise, frame) * chance), limit)
