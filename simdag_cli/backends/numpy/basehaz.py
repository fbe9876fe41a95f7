"""Event times under a baseline hazard that is any expression of `t`.

A hazard that is the same for everyone is integrated once, into a table. Otherwise each person goes from one of its
breaks to the next, and integrates only where it is not constant between them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simdag_cli.backends.numpy.bump_centres import centre_times
from simdag_cli.backends.numpy.cache import built_once
from simdag_cli.backends.numpy.moments import Moment, next_change
from simdag_cli.backends.numpy.terms import lenient_evaluator, refuse_misses
from simdag_cli.errors import RunFault
from simdag_cli.expr.change_times import ChangeTimes
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Trait
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import NA, Floats, Rows, Value, as_number, is_na, pick, show, spread
from simdag_cli.numerics.hazards.integral import HORIZON, MAX_PANELS, IntegrationError, spend
from simdag_cli.numerics.hazards.table import HazardTable, table_of_curve, table_of_steps
from simdag_cli.numerics.lines import NEVER, instant_width, shortly_after

_MOST_PIECES = MAX_PANELS


def event_times(
    changes: ChangeTimes, what: str, frame: Frame, start: Value, stop: Value, amount: Value, *, is_stop_shared: bool
) -> Floats:
    """When the hazard since `start` reaches each person's amount; Inf if it does not by `stop`.

    `changes` is the analysis of the hazard, and `what` names it in messages. `is_stop_shared` says that the stop is
    the same in every block.
    """
    term, amount = changes.parts[0].term, spread(amount, frame.size)
    times = np.full(frame.size, NA)
    is_shared = not term.reads and not term.traits & (Trait.PERSONAL | Trait.COUPLES)
    if is_shared and frame.size and not changes.unforeseen:
        table = _table(changes, frame, float(stop) if is_stop_shared else _beyond(stop))
        times = table.times(start, stop, amount)
    (people,) = np.nonzero(np.isnan(times))
    start, stop, amount = (spread(pick(value, people), people.size) for value in (start, stop, amount))
    known = ~np.isnan(start + stop + amount)
    if known.any():
        walk = _Walk(changes, what, frame.subset(people[known]))
        times[people[known]] = walk.times(start[known], stop[known], amount[known])
    return times


def _hazard(changes: ChangeTimes, frame: Frame) -> Value:
    """The hazard at times that nobody may reach, so that a gap in a table is no fault yet."""
    return lenient_evaluator(changes.parts[0].term)(frame)


# Everyone at once


def _beyond(stop: Value) -> float:
    """A power of 2 so far after everyone's stop that a table's cells up to there do not depend on it."""
    latest = np.fmax.reduce(np.atleast_1d(stop), initial=0)
    return float(2 ** np.ceil(np.log2(2 * (1 + latest))))


@built_once
def _tables_by_end(changes: ChangeTimes) -> dict[float, HazardTable]:
    return {}


def _table(changes: ChangeTimes, frame: Frame, end: float) -> HazardTable:
    """The table of a hazard that reads nothing but `t`, so that the frame's first person stands for all."""

    def at(times: Floats) -> Frame:
        return frame.subset(np.zeros(len(times), np.intp), time=times)

    def hazard(times: Floats) -> Floats:
        return spread(as_number(_hazard(changes, at(times))), len(times))

    tables, end = _tables_by_end(changes), float(np.fmin(end, HORIZON))
    if end not in tables:
        edges = _edges(lambda times: spread(next_change(changes, at(times)), len(times)), end)
        if changes.obstacle:
            tables[end] = table_of_curve(edges, hazard, lambda times: centre_times(changes, at(times)))
        else:
            levels = as_number(Moment(at(edges[:-1])).value(changes.parts[0]))
            tables[end] = table_of_steps(edges, spread(levels, len(edges) - 1))
    return tables[end]


def _edges(next_after: Callable[[Floats], Floats], end: float) -> Floats:
    """0, the breaks before the end, and the end; or the first `_MOST_PIECES` of these.

    Each stretch of time gives its first break, and the rest of it is searched in two halves.
    """
    edges, left, right = np.array([0, end]), np.zeros(1), np.array([end])
    while left.size:
        found = next_after(left)
        is_inside = (found - right <= instant_width(right)) & (found < edges[-1])
        found, right = found[is_inside], right[is_inside]
        edges = np.union1d(edges, found)[: _MOST_PIECES + 1]
        middle = (found + right) / 2
        left, right = np.concatenate([found, middle]), np.concatenate([middle, right])
        is_open = (left < right) & (left < edges[-1])
        left, right = left[is_open], right[is_open]
    return edges


# Person by person


@dataclass
class _Walk:
    """Takes the people of a frame through the pieces of their hazards."""

    changes: ChangeTimes
    what: str
    frame: Frame

    def times(self, start: Floats, stop: Floats, amount: Floats) -> Floats:
        times, people = np.full(self.frame.size, NEVER), np.arange(self.frame.size)
        through_piece = self._through_curve if self.changes.obstacle else self._through_level
        for _ in range(_MOST_PIECES):
            here = self.frame.subset(people, time=start)
            end, found, spent, invalid_from = through_piece(here, stop, amount)
            if (is_invalid := invalid_from < found).any():
                found = np.where(is_invalid, NA, found)
                self._refuse_invalid(here, is_invalid, invalid_from)
            times[people] = found
            (going,) = np.nonzero((found == NEVER) & (end < stop))
            if not going.size:
                return times
            people, start, stop, amount = people[going], end[going], stop[going], (amount - spent)[going]
        problem = f"it jumps more than {_MOST_PIECES:,} times by t = {start[0]:g}"
        raise self._cannot_integrate(self.frame, people[0], problem)

    def _through_level(self, here: Frame, stop: Floats, amount: Floats) -> tuple[Floats, ...]:
        """The end of a piece, the event time in it or Inf, the hazard spent, and from when the hazard is invalid."""
        moment, start = Moment(here), here.time
        rate = spread(as_number(moment.value(self.changes.parts[0])), here.size)
        end = np.minimum(moment.next_change, stop)
        spent = rate * (end - start)
        found = np.clip(start + amount / rate, np.nextafter(start, NEVER), end)
        found = np.where((rate > 0) & (amount <= spent), found, NEVER)
        return end, found, spent, np.where(rate >= 0, NEVER, start)

    def _through_curve(self, here: Frame, stop: Floats, amount: Floats) -> tuple[Floats, ...]:
        """As `_through_level`, for a hazard that must be integrated."""
        end, invalid_from = np.minimum(next_change(self.changes, here), stop), np.full(here.size, NEVER)

        def rate(who: Rows, times: Floats) -> Floats:
            return spread(as_number(_hazard(self.changes, here.subset(who, time=times))), len(who))

        def note(who: Rows, times: Floats) -> None:
            # One point does not count, such as the middle of sin(x)/x, or a root of 0 that rounding made negative.
            later = shortly_after(times)
            lasts = ~(rate(who, later) >= 0) & (later < end[who])
            np.minimum.at(invalid_from, who[lasts], later[lasts])

        try:
            found, spent = spend(rate, here.time, end, amount, centre_times(self.changes, here), note)
        except IntegrationError as error:
            raise self._cannot_integrate(here, error.who, str(error)) from None
        return end, found, spent, invalid_from

    def _refuse_invalid(self, here: Frame, is_invalid: Value, invalid_from: Floats) -> None:
        """Raises a fault for the first of these people, unless their hazard is NA because what it reads is."""
        (people,), part = np.nonzero(is_invalid), self.changes.parts[0]
        there = here.subset(people, time=invalid_from[people])
        refuse_misses(part.term, there.subset(None, time=shortly_after(there.time)))
        rate = _hazard(self.changes, there) if self.changes.obstacle else Moment(there).value(part)
        rate, is_excused = spread(as_number(rate), there.size), np.zeros(there.size, np.bool_)
        for read in part.term.reads:
            is_excused |= is_na(there.read(read)) & np.isnan(rate)
        if not is_excused.all():
            index = int(np.argmin(is_excused))
            value, hint = show(rate[index], NUMBER), ""
            if np.isnan(rate[index]):
                value, hint = "NaN", "look for 0/0, the root or log of a negative number, or a case that is left out"
            where = f"for person {there.ids[index]} at t = {there.time[index]:g}"
            message = f"{self.what} is {value} {where}, but must be at least 0"
            raise there.fault(index, message, part.term.span.location(), hint)

    def _cannot_integrate(self, frame: Frame, index: int, problem: str) -> RunFault:
        message = f"{self.what} cannot be integrated for person {frame.ids[index]}: {problem}"
        return frame.fault(index, message, self.changes.parts[0].term.span.location())
