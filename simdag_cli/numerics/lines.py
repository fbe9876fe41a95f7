"""Straight lines in time, and the moments at which they cross.

A line is kept as an intercept and a slope, so the time of a crossing is one float that does not depend on when it is
asked for. Which line is on top follows from comparing the present with that time. Rounding therefore cannot make a
crossing happen twice or not at all, as it can when lines are compared by their values.
"""

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

# One number for everyone, or an array with one for each person.
Numbers: TypeAlias = Any
# Lines are read at an instant itself, just after it, or at a whole step by a caller that compares their values.
Reading = Literal["at", "after", "step"]

# There is one such object, so that `is NEVER` can skip the work on a time that comes for nobody.
NEVER = np.float64("inf")

# Times are one instant if they differ by less than this share of their size, and by less than the gap.
_SAME_SHARE = 2e-14
_SAME_GAP = 2.0**-32
_SHORTLY = 2.0**-36
# A crossing is moved to a time with so many decimals if that is the same instant: 30, not 30.000000000000004.
_TIDY_DECIMALS = 9
# Compared by value, lines may cross this many steps early or late, and further by their rounding error.
_STEP_MARGIN = 0.01
_ROUNDING_ERROR = 1e-14
# A sum of slopes below this share of one of them is mostly rounding error.
_CANCELLED = 1e-6


class Line(NamedTuple):
    """intercept + slope·t. An intercept of NaN makes it NA."""

    intercept: Numbers
    slope: Numbers

    def where(self, condition: Numbers, other: "Line") -> "Line":
        """This line for those who meet the condition, and the other for the rest."""
        return Line(np.where(condition, self.intercept, other.intercept), np.where(condition, self.slope, other.slope))


def level(value: Numbers) -> Line:
    """The line that stays at a value."""
    return Line(value, np.float64(0))


ZERO = level(np.float64(0))


def instant_width(time: Numbers) -> Numbers:
    """How far another time may be from this one and still be the same instant."""
    return np.minimum(time * _SAME_SHARE, _SAME_GAP)


def shortly_after(time: Numbers) -> Numbers:
    """A time that is too close to matter to an integral, and far enough to be clear of rounding."""
    return time + (time + 1) * _SHORTLY


class Lookout:
    """Compares lines at one time for each person, and keeps in `next_change` the earliest crossing that is to come.

    With the reading `step`, that is the earliest time at which a comparison by value may change. It can lie before
    the present, and means then that the very next step may differ.
    """

    def __init__(self, time: Numbers, reading: Reading) -> None:
        self.time, self.reading = time, reading
        self.next_change: Numbers = NEVER

    def add(self, left: Line, right: Line) -> Line:
        slope = left.slope + right.slope
        self._watch_cancelling(slope, left, right)
        return Line(left.intercept + right.intercept, slope)

    def watch(self, left: Line, right: Line) -> Numbers:
        """Notes when two lines cross, and returns that time. It is not finite if they never do."""
        slope = left.slope - right.slope
        crossing = (right.intercept - left.intercept) / slope
        if self.reading == "step":
            self._watch_cancelling(slope, left, right)
            margin = _STEP_MARGIN + _ROUNDING_ERROR * np.abs((np.abs(left.intercept) + np.abs(right.intercept)) / slope)
            self._expect(crossing - margin, crossing + margin >= self.time)
            return crossing
        crossing = _tidied(crossing)
        self._expect(crossing, crossing - self.time > instant_width(self.time))
        return crossing

    def side(self, left: Line, right: Line = ZERO) -> Numbers:
        """The sign of left − right, or NaN where either is NA."""
        crossing = self.watch(left, right)
        elapsed, width = self.time - crossing, instant_width(self.time)
        passed = np.where(elapsed < -width, -1.0, 1.0)
        if self.reading == "at":
            passed = np.where(np.abs(elapsed) <= width, 0.0, passed)
        apart = np.where(left.intercept == right.intercept, 0.0, np.sign(left.intercept - right.intercept))
        return np.where(np.isfinite(crossing), passed * np.sign(left.slope - right.slope), apart)

    def among_multiples(self, line: Line, period: Numbers, offset: float = 0.0) -> Numbers:
        """Where a line is among the marks (k + offset)·period: k at mark k, and k + ½ between it and the next.

        It is NaN where the line rests or no marks exist, so that its value says all there is to say.
        """
        nearest = np.rint((line.intercept + line.slope * self.time) / period - offset)
        heading = np.sign(line.slope * period)
        side = self.side(line, level((nearest + offset) * period)) * np.sign(period)
        beyond = self.watch(line, level((nearest + heading + offset) * period))
        moves = np.isfinite(beyond)
        # Marks that are closer together than an instant is wide must not pass for none at all.
        width = instant_width(self.time)
        self._expect(np.nextafter(self.time + width, NEVER), moves & (beyond - self.time <= width))
        return np.where(moves, nearest + side / 2, np.nan)

    def band(self, line: Line, edges: NDArray[np.float64]) -> NDArray[np.intp]:
        """How many of the ascending edges are at or below a line. The cost hardly grows with their number."""
        value = line.intercept + line.slope * self.time
        nearest = np.searchsorted(edges[:-1] + np.diff(edges) / 2, value)
        side = self.side(line, level(edges[nearest]))
        self.watch(line, level(edges[np.clip(nearest + np.where(line.slope < 0, -1, 1), 0, len(edges) - 1)]))
        return np.asarray(nearest + (side >= 0))

    def _expect(self, time: Numbers, is_due: Numbers) -> None:
        time = np.where(is_due, time, NEVER)
        self.next_change = time if self.next_change is NEVER else np.fmin(self.next_change, time)

    def _watch_cancelling(self, slope: Numbers, left: Line, right: Line) -> None:
        """Where two clocks cancel, their values differ by rounding error, which may change at any step."""
        if self.reading == "step" and left.slope.any() and right.slope.any():
            is_known = ~np.isnan(left.intercept + right.intercept)
            self._expect(self.time, is_known & (np.abs(slope) < _CANCELLED * np.abs(left.slope)))


def _tidied(time: Numbers) -> Numbers:
    rounded = np.round(time, _TIDY_DECIMALS)
    return np.where(np.abs(rounded - time) < instant_width(time) / 2, rounded, time)
