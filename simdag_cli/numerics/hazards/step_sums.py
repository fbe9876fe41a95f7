"""Sums of a smooth hazard over whole steps, from its values at a few Chebyshev points.

A span of steps is mapped to -1..1, with each step at the middle of its own cell. The sum over its
first steps is then a polynomial in where they end. Arrays have a column for each person.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The Euler-Maclaurin formula for midpoints: the weight of the first derivative at the ends, and a
# bound on the rest, for each step and each unit of the fourth derivative.
_SLOPE_WEIGHT = 1 / 24
_REMAINDER_WEIGHT = 1 / 384
# A matrix product of more multiplications than this would wake the threads of the BLAS library.
_MULTIPLICATIONS_ON_ONE_THREAD = 250_000
_MOST_NEWTON_STEPS = 12


class ChebyshevRule:
    """Interpolation at an odd `count` of points, for functions that are analytic on a disc around the span.

    The disc is `widening` times as wide as the span. If a function strays by at most 1 from its
    central value there, its interpolant is within `error` of it on the span (Bernstein's theorem).
    """

    def __init__(self, count: int, widening: float) -> None:
        self.count, self.widening = count, widening
        points = np.sin(np.pi * (np.arange(count) - count // 2) / count)
        self.points = points[:, None]
        # The largest ellipse with foci at ±1 that fits the disc has this sum of half axes.
        ellipse = widening + math.sqrt(widening**2 - 1)
        self.error = 4 * ellipse ** (1 - count) / (ellipse - 1)
        self.lebesgue = 1 + 2 / math.pi * math.log(count)
        fourth_derivative = sum(
            4 * ellipse**-degree * math.prod((degree**2 - k**2) / (2 * k + 1) for k in range(4))
            for degree in range(4, count)
        )
        self._remainder = _REMAINDER_WEIGHT * fourth_derivative

        powers = np.arange(1, count + 1)[:, None]
        coefficients = np.linalg.inv(np.vander(points, increasing=True))
        integral, slope = coefficients / powers, np.zeros((count, count))
        slope[:-2] = coefficients[2:] * powers[1:-1]
        self._weights = np.concatenate([integral, -_SLOPE_WEIGHT * slope[:-2]])
        # Powers of x cancel, so rounding can put a sum off by this share of the largest value, for each step.
        self.cancellation = 4 * count * np.finfo(float).eps * np.abs(coefficients).sum()

    def error_per_step(self, half_width: Floats) -> Any:
        """How far a sum can be off for each step in it, if the function strays by at most 1 on the disc."""
        return self.error + self._remainder / np.square(np.square(half_width))

    def sums(self, values: Floats, half_width: Floats, factor: float = 1) -> Floats:
        """The polynomial of the sums of `factor` times the values at the `points`: its coefficients of x, x², …"""
        both = np.empty((len(self._weights), values.shape[1]))
        columns = _MULTIPLICATIONS_ON_ONE_THREAD // self._weights.size
        for first in range(0, values.shape[1], columns):
            some = slice(first, first + columns)
            np.matmul(factor * self._weights, values[:, some], out=both[:, some])
        polynomial, correction = both[: self.count], both[self.count :]
        polynomial *= half_width
        correction *= 1 / half_width
        polynomial[:-2] += correction
        return polynomial


chebyshev_rule = cache(ChebyshevRule)


def whole_sum(polynomial: Floats) -> Floats:
    """The sum over all steps of the span."""
    return 2 * _total(polynomial[::2])


def partial_sum(polynomial: Floats, steps: Floats, length: Floats) -> Floats:
    """The sum over the first `steps` of a span of `length` steps."""
    return _at(polynomial, steps * (2 / length) - 1) - _at_start(polynomial)


def first_to_reach(polynomial: Floats, length: Floats, amount: Floats, margin: Floats) -> tuple[Floats, Any]:
    """How many steps it takes for the sum to reach an amount, and whether that is beyond doubt.

    It is so if the sums just before and after are both further from the amount than the `margin`.
    In any case, the sum of one step fewer is short of the amount by that margin, or is empty.
    """
    # The first guess inverts the line through the ends, and corrects it for the square.
    share = 2 * amount / whole_sum(polynomial) - 1
    share += polynomial[1] / polynomial[0] * (1 - share * share)
    guess = np.ceil((share + 1) * length / 2)
    goal = amount + _at_start(polynomial)
    steps, is_sure = np.ones(len(length)), np.zeros(len(length), np.bool_)
    searching = np.arange(len(length))
    for _ in range(_MOST_NEWTON_STEPS):
        guess = np.fmin(np.fmax(guess, 1), length)
        cell = 2 / length
        end = guess * cell - 1
        before, after = _at(polynomial, end - cell) - goal, _at(polynomial, end) - goal
        steps[searching], is_sure[searching] = guess, after > margin
        astray = (~((before < -margin) & (after >= -margin))).nonzero()[0]
        if not astray.size:
            return steps, is_sure
        guess = (guess + np.ceil((after + margin) / (before - after))).take(astray)
        searching, polynomial = searching.take(astray), polynomial.take(astray, axis=1)
        length, goal, margin = length.take(astray), goal.take(astray), margin.take(astray)
    steps[searching], is_sure[searching] = 1, False
    return steps, is_sure


def _at(polynomial: Floats, x: Floats) -> Floats:
    total: Floats = polynomial[-1] * x
    for coefficient in polynomial[-2::-1]:
        total += coefficient
        total *= x
    return total


def _at_start(polynomial: Floats) -> Floats:
    return _total(polynomial[1::2]) - _total(polynomial[::2])


def _total(rows: Floats) -> Floats:
    """Quicker than a sum along the axis, since the rows are few."""
    total: Floats = rows[0] + rows[1]
    for row in rows[2:]:
        total += row
    return total
