"""Closes in on the value that gives a power, by simulating on both sides of it and fitting a probit line."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from simdag_cli.analysis.power.axis import Axis, SearchPoints
from simdag_cli.analysis.power.bracket import Bracket, find_bracket, unreachable
from simdag_cli.analysis.power.curve import ProbitLine, probit_line

_MOST_HALVINGS = 30
# Replicates are counted by how many of the rarer result they should bring: at a power of 0.8, one in five.
_RARER_TO_HALVE = 10
_RARER_IN_A_ROUND = 20
# In probits: new replicates go this far to each side of the target,
_DESIGN = 0.35
# and the line is fitted to the values that are at most this far from it.
_WINDOW = 0.8
# As shares of the precision: the error of the power at which a search may stop, and the one at which it must.
_GOOD_ERROR, _LEAST_ERROR = 1 / 4, 1 / 20
_MOST_ROUNDS = 30
# Rounds in which the power did not rise, after which it is taken to be flat.
_MOST_FLAT_ROUNDS = 8
_SAFETY = 1.1


class Solution(NamedTuple):
    """The value that gives the target power, with its interval.

    `is_precise` is false if the interval is wider than was asked for.
    """

    value: float
    lower: float
    upper: float
    power: float
    power_se: float
    is_precise: bool


def search(axis: Axis, target: float, precision: float, seen: SearchPoints) -> Solution:
    """Finds the value at which the power reaches its target.

    `precision` is the half-width of the 95% interval, as a share of the value. Raises
    `SimdagError`.
    """
    bracket = find_bracket(axis, target, seen)
    direction, goal = math.copysign(1, bracket.enough - bracket.too_weak), float(special.ndtri(target))
    line = _first_line(axis, bracket, target, seen)
    replicates = fewest = _replicates_for(_RARER_IN_A_ROUND, target)
    spread, flat_rounds = _DESIGN, 0
    for _ in range(_MOST_ROUNDS):
        design = [value for value in _design(axis, line, goal, spread) if _add(seen, value, replicates)]
        near = sorted({*design, *(value for value in seen.at if _distance(axis, line, value, goal) <= _WINDOW)})
        fitted = _fitted(axis, seen, near) if len(near) > 1 else None
        if fitted is None or not fitted.is_sloped or fitted.coefficients[1] * direction < 0:
            flat_rounds, spread = flat_rounds + 1, 2 * spread
            if flat_rounds == _MOST_FLAT_ROUNDS:
                break
            continue
        line, spread = fitted, _DESIGN
        lower, upper = map(axis.value_at, line.interval(goal))
        if lower > axis.highest or upper < axis.lowest:
            raise unreachable(axis, target, seen, is_exceeded=(upper < axis.lowest) == (direction > 0))
        if not _is_local(axis, line, near, goal):
            continue
        solution, shortfall = _solution(axis, line, goal, precision)
        if shortfall <= 1 or line.power(line.reaches(goal))[1] <= _LEAST_ERROR * precision * _spread_of(target):
            return solution
        # Errors fall with the root of the replicates. These at most double, since the line may yet move.
        more = sum(map(seen.count, near)) * min(_SAFETY * shortfall**2 - 1, 1)
        replicates = max(math.ceil(more / 2), fewest)
    raise unreachable(axis, target, seen)


def _replicates_for(rarer_results: int, target: float) -> int:
    return round(rarer_results / min(target, 1 - target))


def _spread_of(target: float) -> float:
    """The standard deviation of a test's result, as a share of the greatest that it can be."""
    return 2 * math.sqrt(target * (1 - target))


def _distance(axis: Axis, line: ProbitLine, value: float, goal: float) -> float:
    return abs(line.probit(axis.position(value)) - goal)


def _is_local(axis: Axis, line: ProbitLine, values: Sequence[float], goal: float) -> bool:
    """Whether the line rests on values around the goal, and so near it that the bend of the curve does not matter."""
    crossing = axis.usable(axis.value_at(line.reaches(goal)))
    are_neighbours = axis.between(values[0], values[-1]) is None or (axis.is_whole and values[-1] - values[0] <= 2)
    are_near = all(_distance(axis, line, value, goal) <= _WINDOW + _DESIGN for value in values)
    return values[0] <= crossing <= values[-1] and (are_neighbours or are_near)


def _add(seen: SearchPoints, value: float, replicates: int) -> bool:
    """Adds replicates at a value, if the model allows it."""
    if value not in seen.at:
        return seen.allows(value, replicates)
    seen.add(value, replicates)
    return True


def _first_line(axis: Axis, bracket: Bracket, target: float, seen: SearchPoints) -> ProbitLine:
    """Halves the bracket until the power within it is about straight, and draws a line through its ends."""
    too_weak, enough, sign = bracket

    def probit(value: float) -> float:
        return float(special.ndtri((seen.at[value].rejections(sign) + 0.5) / (seen.count(value) + 1)))

    goal = float(special.ndtri(target))
    # Halving stops at the first value that is near the target, since it could not tell which side that is on.
    for _ in range(_MOST_HALVINGS):
        middle = axis.between(too_weak, enough)
        if middle is None or not _add(seen, middle, _replicates_for(_RARER_TO_HALVE, target)):
            break
        if abs(probit(middle) - goal) < _DESIGN:
            # The weak end alone gives the slope, since the other may have long reached a power of 1.
            return _line_through(axis, {too_weak: min(probit(too_weak), goal - _WINDOW), middle: probit(middle)})
        too_weak, enough = (middle, enough) if probit(middle) < goal else (too_weak, middle)
    ends = {too_weak: min(probit(too_weak), goal - _DESIGN), enough: max(probit(enough), goal + _DESIGN)}
    return _line_through(axis, ends)


def _line_through(axis: Axis, probits: dict[float, float]) -> ProbitLine:
    (first, first_probit), (second, second_probit) = probits.items()
    width = axis.position(second) - axis.position(first)
    slope = math.copysign(1, width) * (second_probit - first_probit)
    return ProbitLine(np.array([first_probit, slope]), np.zeros((2, 2)), axis.position(first), abs(width))


def _design(axis: Axis, line: ProbitLine, goal: float, spread: float) -> list[float]:
    """A value on each side of where the line reaches the goal."""
    low, high = sorted(axis.value_at(line.reaches(goal + offset)) for offset in (-spread, spread))
    return list(dict.fromkeys([axis.usable(low, math.floor), axis.usable(high, math.ceil)]))


def _fitted(axis: Axis, seen: SearchPoints, values: Iterable[float]) -> ProbitLine:
    points = [(axis.position(value), seen.at[value].rejections(), seen.count(value)) for value in values]
    return probit_line(*zip(*points, strict=True))


def _solution(axis: Axis, line: ProbitLine, goal: float, precision: float) -> tuple[Solution, float]:
    """The solution, and how many times too large its errors are. A whole value is rounded to the side with power."""
    exact = axis.value_at(line.reaches(goal))
    ends = [axis.value_at(end) for end in line.interval(goal)]
    rounding = math.ceil if line.coefficients[1] > 0 else math.floor
    value, lower, upper = (axis.usable(one, rounding) for one in (exact, *ends))
    power, error = line.power(axis.position(value))
    allowed = precision * abs(exact)
    too_wide = 0 if lower == upper else (ends[1] - ends[0]) / 2 / allowed if allowed else math.inf
    shortfall = max(too_wide, error / (_GOOD_ERROR * precision))
    return Solution(value, lower, upper, power, error, too_wide <= 1), shortfall
