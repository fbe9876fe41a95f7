"""Chooses controls for cases: within strata, or among those at risk at a time."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]
Numbers = NDArray[np.float64]


class Controls(NamedTuple):
    """The chosen units, each with the position of its case among the cases."""

    unit: Indices
    case: Indices


class RiskPeriods(NamedTuple):
    """Stretches of time at risk, from `first` to `last` with both included, each in a stratum."""

    stratum: Indices
    first: Numbers
    last: Numbers


def strata_of(columns: Sequence[NDArray[Any]], size: int) -> Indices:
    """A number for each unit, shared by those that are equal in all columns. NaN equals nothing."""
    stratum = np.zeros(size, np.intp)
    for column in columns:
        codes = np.unique(column, return_inverse=True, equal_nan=False)[1]
        stratum = np.unique(stratum * size + codes, return_inverse=True)[1]
    return stratum


def dealt_controls(cases: Indices, candidates: Indices, stratum: Indices, each: int) -> Controls:
    """Deals candidates to the cases of their stratum, one at a time in turn, until every case has `each`.

    Both are taken in the order given, which should be random.
    """
    by_stratum = np.argsort(stratum[cases], kind="stable")
    case_strata = stratum[cases][by_stratum]
    candidates = candidates[np.argsort(stratum[candidates], kind="stable")]
    strata = stratum[candidates]
    turn = np.arange(len(candidates)) - np.searchsorted(strata, strata)
    first_case = np.searchsorted(case_strata, strata)
    count = np.searchsorted(case_strata, strata, side="right") - first_case
    is_dealt = turn < each * count
    return Controls(candidates[is_dealt], by_stratum[first_case[is_dealt] + turn[is_dealt] % count[is_dealt]])


def risk_set_controls(periods: RiskPeriods, cases: Indices, each: int, uniforms: Callable[[int], Numbers]) -> Controls:
    """For each period in `cases`, up to `each` others of its stratum that cover its last moment.

    They are drawn without replacement, with `uniforms(j)` giving every case's j-th number. No risk set is ever
    listed, so the work grows as n log n: its members are ranked by entry, and only the drawn ranks are looked up.
    """
    # Strata are laid end to end on one axis of whole numbers, so that periods of different strata never meet.
    times, ranks = np.unique(np.concatenate([periods.first, periods.last]), return_inverse=True)
    first, last = ranks.reshape(2, -1) + periods.stratum * len(times)
    by_entry = np.argsort(first, kind="stable")
    by_exit = np.argsort(last[by_entry])  # of ranks by entry
    moment = last[cases]
    left_before = np.searchsorted(last[by_entry[by_exit]], moment)
    at_risk = np.searchsorted(first[by_entry], moment, side="right") - left_before

    # One more is drawn than is needed, since the case is in its own risk set.
    draws = min(each + 1, int(at_risk.max(initial=0)))
    picks = _distinct_ranks(at_risk, draws, uniforms)
    case, draw = np.nonzero(np.arange(draws) < at_risk[:, None])
    unit = by_entry[_smallest_from(by_exit, left_before[case], picks[draw, case])]
    unit, case = unit[unit != cases[case]], case[unit != cases[case]]
    is_needed = np.arange(len(case)) - np.searchsorted(case, case) < each
    return Controls(unit[is_needed], case[is_needed])


def _distinct_ranks(sizes: Indices, draws: int, uniforms: Callable[[int], Numbers]) -> Indices:
    """Row j has the j-th draw without replacement from 0..size − 1, for each size that is above j."""
    picks = np.empty((draws, len(sizes)), np.intp)
    for draw in reversed(range(draws)):
        picks[draw] = uniforms(draw) * (sizes - draw)
        # The later draws were ranks among those that this one leaves.
        picks[draw + 1 :] += picks[draw + 1 :] >= picks[draw]
    return picks


def _smallest_from(values: Indices, start: Indices, rank: Indices) -> Indices:
    """For each query, the value of that `rank` (from 0) in `values[start:]`. The values are 0..n − 1, in any order.

    All queries descend a wavelet matrix together: each round settles one bit of every answer.
    """
    stop, found = np.full_like(start, len(values)), np.zeros_like(start)
    zeros_before = np.zeros(len(values) + 1, np.intp)
    for bit in reversed(range(len(values).bit_length())):
        is_zero = values & (1 << bit) == 0
        np.cumsum(is_zero, out=zeros_before[1:])
        zeros_to_start, zeros_to_stop = zeros_before.take(start), zeros_before.take(stop)
        zeros_within = zeros_to_stop - zeros_to_start
        is_one = rank >= zeros_within
        found += is_one * (1 << bit)
        rank = rank - is_one * zeros_within
        start = np.where(is_one, zeros_before[-1] + start - zeros_to_start, zeros_to_start)
        stop = np.where(is_one, zeros_before[-1] + stop - zeros_to_stop, zeros_to_stop)
        values = np.concatenate([values.compress(is_zero), values.compress(~is_zero)])
    return found
