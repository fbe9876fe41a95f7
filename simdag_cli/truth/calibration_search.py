"""Solves for params when each target is a step function of them, and some of their values are not allowed.

The random numbers stay the same throughout, so a target is a fixed function. Its steps are far smaller than its Monte
Carlo error, and that error sets the scale of everything here: when to stop, and how far to step for a slope.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simdag_cli.expr.values import Floats

Point = tuple[float, ...]
Bounds = Sequence[tuple[float, float]]

_GROWTH, _STEPS_OUTWARDS, _STEPS_TO_A_WALL, _STEPS_ON_A_LEVEL = 3, 16, 30, 4
_QUICK_GROWTH, _LEAP = 10, 1e4
FARTHEST = 1e100  # squares of much more would overflow
_ROUNDS = 3
_STEPS_IN_FIRST_RADIUS = 30


class TargetReading(NamedTuple):
    """A target at some point. `value` is NaN where the model does not run, or the target is undefined."""

    value: float
    error: float
    wanted: float

    @property
    def miss(self) -> float:
        return self.value - self.wanted

    @property
    def aim(self) -> float:
        """A miss that is not worth another try."""
        return max(self.error / 5, abs(self.wanted) * 1e-7, 0 if self.wanted else 1e-10)

    @property
    def is_met(self) -> bool:
        return abs(self.miss) <= 2.5 * self.aim

    @property
    def scale(self) -> float:
        return max(self.error, abs(self.wanted) / 1000, 0 if self.wanted else 1e-6)


# The reading of the target with this index. It is asked for the same one again and again, so it should remember.
Measure = Callable[[int, Point], TargetReading]


def is_solution(measure: Measure, point: Point) -> bool:
    return all(measure(index, point).is_met for index in range(len(point)))


@dataclass
class Scan:
    """One target along its own param, with the others held at `origin`. `seen` has the readings that have a value."""

    measure: Measure
    index: int
    origin: Point
    seen: dict[float, TargetReading] = field(default_factory=dict)

    def point(self, value: float) -> Point:
        return (*self.origin[: self.index], float(value), *self.origin[self.index + 1 :])

    def miss(self, value: float) -> float:
        reading = self.measure(self.index, self.point(value))
        if not math.isnan(reading.miss):
            self.seen[float(value)] = reading
        return 0.0 if abs(reading.miss) <= reading.aim else reading.miss

    @property
    def best(self) -> float:
        return min(self.seen, key=lambda value: abs(self.seen[value].miss), default=self.origin[self.index])

    @property
    def is_met(self) -> bool:
        return bool(self.seen) and self.seen[self.best].is_met

    @property
    def bracket(self) -> tuple[float, float] | None:
        """The neighbouring values nearest the start between which the target is passed."""
        passing = [(low, high) for low, high in pairwise(sorted(self.seen)) if self.miss(low) * self.miss(high) < 0]
        return min(passing, key=lambda pair: abs(sum(pair) / 2 - self.origin[self.index]), default=None)

    def run(self, bounds: tuple[float, float]) -> None:
        # SciPy is slow to import, and `effect` loads this module without searching.
        from scipy.optimize import brentq, minimize_scalar

        if self.miss(self.origin[self.index]) == 0:
            return
        self._explore(bounds)
        if not self.is_met and not self.bracket and (around := self._turning_point()):
            sign = math.copysign(1, self.miss(self.best))
            options = {"maxiter": 20, "xatol": (around[1] - around[0]) / 1000}
            minimize_scalar(lambda value: sign * self.miss(value), bounds=around, method="bounded", options=options)
        if bracket := self.bracket:
            with suppress(ValueError):  # the model does not run somewhere inside
                brentq(self.miss, *bracket, xtol=(bracket[1] - bracket[0]) * 1e-13, maxiter=80, disp=False)

    def _turning_point(self) -> tuple[float, float] | None:
        """Two values between which the target comes nearer and then turns back, so that it may have been missed."""
        best = self.best
        below, above = [value for value in self.seen if value < best], [value for value in self.seen if value > best]
        around = (max(below, default=best), min(above, default=best))
        return around if all(abs(self.miss(value)) > abs(self.miss(best)) for value in around) else None

    def _explore(self, bounds: tuple[float, float]) -> None:
        """The side that is nearer the target goes next, or else that nearer 0, since large rates are slow to run."""
        start = self.origin[self.index]
        first = abs(self.miss(start)) if start in self.seen else math.inf
        sides = {
            self._outwards(start, bound): (0.0, abs(start + math.copysign(start, bound - start))) for bound in bounds
        }
        while sides and not self.bracket:
            side = min(sides, key=sides.__getitem__)
            if (value := next(side, None)) is None:
                del sides[side]
            elif (miss := self.miss(value)) == 0:
                return
            else:
                sides[side] = abs(miss) if value in self.seen else min(first, sides[side][0] or first), abs(value)

    def _outwards(self, start: float, bound: float) -> Iterator[float]:
        """Values at ever longer steps towards a bound, and then ever closer to where the model stops running."""
        good = [start] if start in self.seen else []
        for step, is_leap in _steps(start):
            if is_leap and not self._is_moving(good[-2:]):
                return
            value = bound if step >= abs(bound - start) else start + math.copysign(step, bound - start)
            yield value
            if value in self.seen:
                good.append(value)
            elif good:
                yield from self._towards_wall(good[-1], value)
                return
            if value == bound or self._has_levelled_off(good[-_STEPS_ON_A_LEVEL:]):
                return

    def _is_moving(self, values: list[float]) -> bool:
        if len(values) < 2:
            return False
        before, last = (self.seen[value] for value in values)
        return abs(last.miss - before.miss) > last.aim

    def _has_levelled_off(self, values: list[float]) -> bool:
        """Whether the target is the same at these values, which lead away from 0, though it differs elsewhere."""
        if len(values) < _STEPS_ON_A_LEVEL or values[0] * (values[-1] - values[0]) <= 0:
            return False
        levels = {self.seen[value].miss for value in values}
        return len(levels) == 1 and any(reading.miss not in levels for reading in self.seen.values())

    def _towards_wall(self, good: float, wall: float) -> Iterator[float]:
        """Values to try between a good one and one that failed.

        Most walls are at 0, and a rate may have to come many powers of ten nearer to it.
        """
        for _ in range(_STEPS_TO_A_WALL):
            middle = 0.0 if good * wall < 0 else (good + wall) / (2 if wall else _QUICK_GROWTH)
            yield middle
            good, wall = (middle, wall) if middle in self.seen else (good, middle)


def _steps(start: float) -> Iterator[tuple[float, bool]]:
    """Ever longer distances from the start, and whether each is a leap, which only a target that still moves is worth.

    A start near 0 says nothing about the param's scale, so the usual steps count from where they reach that of 1.
    """
    step = max(abs(start), 1 / FARTHEST) / 4 if start else 0.25
    while step * _GROWTH**_STEPS_ON_A_LEVEL < 0.25:
        yield step, False
        step *= _GROWTH if step < abs(start) else _QUICK_GROWTH
    for _ in range(_STEPS_OUTWARDS):
        yield step, False
        step *= _GROWTH
    while step < FARTHEST:
        yield step, True
        step *= _LEAP


def search(measure: Measure, start: Point, bounds: Bounds) -> tuple[Point, list[Scan]]:
    """The best point found, and the scans of the last round in which a target was out of its own param's reach.

    Solving the targets in turn gets off the flat parts, where no slope shows the way. Then they are solved together.
    """
    point = start
    for _ in range(_ROUNDS if len(start) > 1 else 1):
        failed, before = [], point
        for index, limits in enumerate(bounds):
            scan = Scan(measure, index, point)
            scan.run(limits)
            if scan.is_met:
                point = scan.point(scan.best)
            else:
                failed.append(scan)
        if len(start) > 1 and is_solution(measure, together := refine(measure, measure, point, bounds)):
            return together, []
        if point == before:
            break
    return point, failed


class _Arrived(Exception):
    """Ends SciPy's search, whose own tests for convergence suppose a smooth function."""


def refine(measure: Measure, rough: Measure, start: Point, bounds: Bounds) -> Point:
    """Least squares from a point near the solution. Slopes come from `rough`, which may be a smaller sample."""
    from scipy.optimize import least_squares

    indices, origin = range(len(start)), np.array(start)
    first = [measure(index, start) for index in indices]
    if any(math.isnan(one.miss) for one in first) or all(abs(one.miss) <= one.aim for one in first):
        return start
    scales, (lower, upper) = np.array([one.scale for one in first]), np.array(bounds).T
    steps = np.array([abs(_slopes(rough, start, index, bounds[index], 0)[1]) for index in indices])
    units = steps * _STEPS_IN_FIRST_RADIUS

    # SciPy's first radius is the length of the starting point, so that is made 1 in each of these units.
    def point_at(position: Floats) -> Point:
        return tuple(np.clip(origin + (position - 1) * units, lower, upper).tolist())

    def misses(position: Floats) -> Floats:
        readings = [measure(index, point_at(position)) for index in indices]
        if all(abs(one.miss) <= one.aim for one in readings):
            raise _Arrived(point_at(position))
        return np.array([one.miss / scale for one, scale in zip(readings, scales, strict=True)])

    def jacobian(position: Floats) -> Floats:
        columns = [_slopes(rough, point_at(position), index, bounds[index], steps[index])[0] for index in indices]
        return np.array(columns).T * units / scales[:, None]  # type: ignore[no-any-return]

    limits = 1 + (lower - origin) / units, 1 + (upper - origin) / units
    most = 12 + 6 * len(start)
    try:
        found = least_squares(misses, np.ones(len(start)), jacobian, limits, "dogbox", xtol=1e-4, max_nfev=most)
    except _Arrived as arrived:
        return arrived.args[0]  # type: ignore[no-any-return]
    return point_at(found.x)


def _slopes(
    measure: Measure, point: Point, index: int, bounds: tuple[float, float], step: float
) -> tuple[Floats, float]:
    """All targets' slopes by one param, and the step for them: one that moves a target by a few standard errors."""
    here = [measure(target, point) for target in range(len(point))]
    value, scales = point[index], np.array([one.scale for one in here])
    step = step or abs(value) / 100 or 0.01
    slopes, used = np.zeros(len(point)), step
    for _ in range(_STEPS_OUTWARDS):
        moved = (*point[:index], float(value + step), *point[index + 1 :])
        changes = np.full(len(point), np.nan)
        if bounds[0] <= value + step <= bounds[1] and value + step != value:
            changes = np.array([measure(target, moved).miss - one.miss for target, one in enumerate(here)])
        size = float(np.abs(changes / scales).max())
        if size > 0:
            slopes, used = changes / step, step
        if 1 <= size <= 10 or (size < 1 and abs(step) > max(abs(value), 1)):
            break
        step *= -0.5 if math.isnan(size) else _GROWTH if size < 1 else 1 / _GROWTH
    return slopes, used
