"""What can be learnt about a rate on one panel of time from its values at the panel's nodes.

Arrays have a row for each node and a column for each person. Sums are written out row by row, since BLAS and NumPy's
reductions choose their order of addition by the shape, and a person's result must not depend on the batch.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

Floats = NDArray[np.float64]
People = NDArray[np.intp]
Rate = Callable[[People, Floats], Floats]

# Clenshaw-Curtis nodes include the panel's ends, so that no jump can hide between a node and an edge.
_DEGREE = 16
_MIDDLE = _DEGREE // 2
NODES = _DEGREE + 1
_DEGREES = np.arange(NODES)
_ANGLES = np.pi * _DEGREES[::-1] / _DEGREE
# The ends are moved a hair inwards, for a rate that is singular or undefined there.
FRACTIONS = np.clip((1 + np.cos(_ANGLES)) / 2, 2.0**-48, 1 - 2.0**-48)[:, None]
_HALVE_ENDS = np.where(_DEGREES % _DEGREE, 1.0, 0.5)
_TO_CHEBYSHEV = np.cos(np.outer(_DEGREES, _ANGLES)) * np.outer(_HALVE_ENDS, _HALVE_ENDS) * 2 / _DEGREE
_TO_MEAN = (_TO_CHEBYSHEV[::2] / (1 - _DEGREES[::2, None] ** 2)).sum(axis=0)
_EVEN_SUMS = np.stack([_TO_MEAN, _TO_CHEBYSHEV[-1], _TO_CHEBYSHEV[-3]])[:, : _MIDDLE + 1]
_ODD_SUMS = _TO_CHEBYSHEV[-2:-1, :_MIDDLE]
# Row i gives the integral of the polynomial from the panel's start to node i, in units of its width.
_TO_RUNNING_MEAN = chebyshev.chebval(np.cos(_ANGLES), chebyshev.chebint(_TO_CHEBYSHEV, lbnd=-1)).T / 2
_BARYCENTRIC_WEIGHTS = _HALVE_ENDS * (-1.0) ** _DEGREES
_ROUNDING = 1e-15
_ROOT_TOLERANCE = 1e-12
_ROOT_ITERATIONS = 60


def node_times(left: Floats, right: Floats) -> Floats:
    """The nodes of each panel, strictly inside it wherever a float lies there."""
    times: Floats = FRACTIONS * (right - left)
    times += left
    np.maximum(times, np.nextafter(left, np.inf), out=times)
    return np.minimum(times, np.nextafter(right, -np.inf), out=times)


def integrate(values: Floats, width: Floats) -> tuple[Floats, Floats]:
    """The integral of the polynomial through the values, and an estimate of the error in any part of it."""
    # Nodes that mirror each other share their weight, but for its sign.
    folded = values[: _MIDDLE + 1].copy()
    folded[:_MIDDLE] += values[:_MIDDLE:-1]
    mean, last, third_last = _combine(_EVEN_SUMS, folded)
    (second_last,) = _combine(_ODD_SUMS, values[:_MIDDLE] - values[:_MIDDLE:-1])
    return mean * width, (np.abs(last) + np.abs(second_last) + np.abs(third_last) + _ROUNDING * mean) * width


def running_integrals(values: Floats, width: Floats) -> Floats:
    """The integral from the start of each panel up to each of its nodes."""
    return _combine(_TO_RUNNING_MEAN, values) * width


def interpolate(values: Floats, fraction: Floats) -> Floats:
    """The polynomial through each panel's values, at a fraction of its width. It is NaN exactly on a node."""
    weighted, total = np.zeros((2, len(fraction)))
    for node in range(NODES):
        weight = _BARYCENTRIC_WEIGHTS[node] / (fraction - FRACTIONS[node])
        weighted += weight * values[node]
        total += weight
    return np.asarray(weighted / total)


def invert(values: Floats, share: Floats) -> Floats:
    """The fraction of each panel that holds `share` of its integral, by Newton's method within a bracket."""
    slope = _combine(_TO_CHEBYSHEV, values / values.max(axis=0))
    area = np.asarray(chebyshev.chebint(slope, lbnd=-1), np.float64)
    goal = share * _evaluate(area, np.ones(len(share)))
    roots = 2 * share - 1
    unsolved = np.arange(len(share))
    low, high = np.full(len(share), -1.0), np.ones(len(share))
    for _ in range(_ROOT_ITERATIONS):
        x = roots[unsolved]
        excess = _evaluate(area, x) - goal
        low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
        newton = x - excess / _evaluate(slope, x)
        inside = (low <= newton) & (newton <= high)
        going = np.abs(excess) > _ROOT_TOLERANCE * goal + _ROUNDING
        roots[unsolved] = np.where(inside, newton, np.where(going, (low + high) / 2, x))
        if not going.any():
            break
        if not going.all():
            unsolved, low, high, goal = unsolved[going], low[going], high[going], goal[going]
            area, slope = area[:, going], slope[:, going]
    return (roots + 1) / 2


def integrate_power_law(values: Floats, elapsed: Floats, width: Floats) -> tuple[Floats, Floats, Floats]:
    """The integral, its error and its power, for a rate that goes as a power of the time since the panel began.

    The error is NaN or infinite where no integrable power fits.
    """
    fractions = elapsed / width
    per_log_time = values * elapsed
    power = np.log(per_log_time[-1] / per_log_time[1]) / np.log(fractions[-1] / fractions[1])
    shape = np.exp(power * np.log(fractions))
    scale = per_log_time[-1] / shape[-1]
    misfit = np.abs(per_log_time / (scale * shape) - 1).max(axis=0)
    integral = scale / power
    return integral, np.where(power > 0, misfit * integral, np.inf), power


def find_jumps(rate: Rate, who: People, times: Floats, values: Floats) -> Floats:
    """The first float after a jump that makes up most of the change across the panel, or infinity if none does."""
    changes = np.abs(np.diff(values, axis=0))
    largest = changes.max(axis=0)
    jumps = np.full(len(who), np.inf)
    (suspects,) = np.nonzero(largest > (values.max(axis=0) - values.min(axis=0)) / 2)
    gap = changes[:, suspects].argmax(axis=0)
    low, high = times[gap, suspects], times[gap + 1, suspects]
    before, after = values[gap, suspects], values[gap + 1, suspects]
    while suspects.size:
        middle = low + (high - low) / 2
        value = rate(who[suspects], middle)
        earlier = np.abs(value - before) > np.abs(after - value)
        found = (middle == low) | (middle == high)
        jumps[suspects[found]] = high[found]
        low, before = np.where(earlier, low, middle), np.where(earlier, before, value)
        high, after = np.where(earlier, middle, high), np.where(earlier, value, after)
        # A change that shrinks with its bracket is only a steep slope.
        going = ~found & (np.abs(after - before) > largest[suspects] / 2)
        if not going.all():
            suspects, low, high, before, after = (array[going] for array in (suspects, low, high, before, after))
    return jumps


def _combine(weights: Floats, rows: Floats) -> Floats:
    """The matrix product, with a fixed order of addition."""
    total: Floats = weights[:, :1] * rows[0]
    for index in range(1, len(rows)):
        total += weights[:, index : index + 1] * rows[index]
    return total


def _evaluate(series: Floats, x: Floats) -> Floats:
    return np.asarray(chebyshev.chebval(x, series, tensor=False), np.float64)
