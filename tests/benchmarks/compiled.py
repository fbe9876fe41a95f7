"""The yardsticks in Numba: the fastest loops that a user would write. They need the extra `benchmark`."""

import math

import numba
import numpy as np


def ageing(n, max_t, pace_sd=0.0, seed=1):
    """The columns of `by_hand.ageing`."""
    return _ageing(n, max_t, pace_sd, np.random.default_rng(seed))


@numba.njit(fastmath=True)
def _ageing(n, max_t, pace_sd, rng):
    age, pace = rng.uniform(50, 85, n), np.exp(pace_sd * rng.standard_normal(n))
    is_frail, fall, dementia = np.zeros(n, np.bool_), np.zeros(n, np.int64), np.zeros(n, np.int64)
    for person in range(n):
        last = -1000
        for t in range(1, max_t + 1):
            older = age[person] - 65 + pace[person] * t / 365
            if t - last >= 60 and rng.random() * (1 + math.exp(7.2 - 0.04 * older)) < 1:
                last = t
            if not dementia[person] and rng.random() * (1 + math.exp(8.5 - 0.09 * older - 0.9 * (t - last < 60))) < 1:
                dementia[person] = t
        is_frail[person] = max_t - last < 60
        fall[person] = last * is_frail[person]
    return age, pace, is_frail, fall, dementia > 0, dementia


def feedback(n, max_t, seed=1):
    """The columns of `by_hand.feedback`."""
    return _feedback(n, max_t, np.random.default_rng(seed))


@numba.njit(fastmath=True)
def _feedback(n, max_t, rng):
    bmi, pressures, treatments = rng.normal(27, 4, n), rng.normal(135, 12, n), rng.random(n) < 0.1
    stroke = np.zeros(n, np.int64)
    for person in range(n):
        pressure, treated = pressures[person], treatments[person]
        for t in range(1, max_t + 1):
            pressure = 30 + 0.75 * pressure - 3 * treated + 0.15 * bmi[person] + 6 * rng.standard_normal()
            treated = rng.random() * (1 + math.exp(9 - 0.05 * pressure - 3 * treated)) < 1
            if rng.random() * (1 + math.exp(11 - 0.03 * pressure + 0.3 * treated - 0.04 * bmi[person])) < 1:
                stroke[person] = t
                break
        pressures[person], treatments[person] = pressure, treated
    return bmi, pressures, treatments, stroke > 0, stroke
