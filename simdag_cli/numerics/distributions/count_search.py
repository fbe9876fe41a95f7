"""Searches for the smallest count k with F(k) >= u: a quick one from zero, and an exact one from a guess."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from simdag_cli.numerics.distributions.continuous_tails import Floats

# Far more than the rounding of the running sum: anybody nearer than this to a jump is left undecided.
_NEAR_JUMP = 1e-12
_STEPS_A_ROUND = 4
_MOST_STEPS = 64


def sum_from_zero(u: Floats, log_at_zero: Floats, intercept: Floats, slope: Floats | None) -> Floats:
    """Add up probabilities with P(k + 1) = P(k) (intercept + slope k) / (k + 1); NaN for those left undecided."""
    result = np.full(u.shape, np.nan)
    people = np.arange(u.size)
    mass = np.exp(log_at_zero)
    remaining = u - mass
    factor = intercept.copy()
    # The jumps that u has surely passed, and those that it may have passed.
    surely, maybe = np.zeros((2, u.size), np.uint8)
    for k in range(1, _MOST_STEPS + 1):
        going = remaining > _NEAR_JUMP
        surely += going.view(np.uint8)
        maybe += (remaining > -_NEAR_JUMP).view(np.uint8)
        # Dropping those who have finished costs several steps, so it waits until they are the majority.
        if k % _STEPS_A_ROUND == 0 and (4 * np.count_nonzero(going) <= going.size or k == _MOST_STEPS):
            result[people] = np.where((surely == maybe) & (remaining <= _NEAR_JUMP), surely, np.nan)
            kept = np.flatnonzero(going)
            if not kept.size:
                break
            people, mass, remaining, factor = people[kept], mass[kept], remaining[kept], factor[kept]
            surely, maybe = surely[kept], maybe[kept]
            slope = None if slope is None else slope[kept]
        mass *= factor
        mass *= 1 / k
        remaining -= mass
        if slope is not None:
            factor += slope
    return result


def search_from_guess(
    reached: Callable[[Floats, NDArray[np.intp]], NDArray[np.bool_]], guess: Floats, most: Floats
) -> Floats:
    """The first k in [0, most] with `reached(k, people)`, by doubling strides away from the guess, then bisection."""
    too_low, enough = np.full(guess.shape, -1.0), most.copy()
    people = np.arange(guess.size)
    k = np.clip(guess, 0, np.maximum(most - 1, 0))
    stride = np.maximum(1, np.spacing(k))
    while people.size:
        held = reached(k, people)
        low = too_low[people] = np.where(held, too_low[people], k)
        high = enough[people] = np.where(held, k, enough[people])
        middle = np.floor(low / 2 + high / 2)
        k = np.where(held, np.maximum(k - stride, middle), np.minimum(k + stride, middle))
        unsettled = (low < k) & (k < high)
        people, k, stride = people[unsettled], k[unsettled], 2 * stride[unsettled]
    return enough
