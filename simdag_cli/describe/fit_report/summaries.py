"""Summaries of a dataset, each worked out for the data and for every simulation, and judged."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from simdag_cli.authoring.fit.comparison import Dataset, FitComparison
from simdag_cli.expr.values import Floats

# A gap is beyond chance if it is this many standard deviations above the simulations' own gaps.
_BEYOND_CHANCE = 4.0


class ComparedSummary:
    """Some numbers that describe a dataset, such as a curve at a grid of points."""

    def __init__(self, comparison: FitComparison, summary: Callable[[Dataset], Floats]) -> None:
        self.observed = summary(comparison.observed)
        self.simulated = np.array([summary(dataset) for dataset in comparison.simulated])
        self.expected: Floats = np.nanmean(self.simulated, axis=0)
        self.low, self.high = np.nanquantile(self.simulated, [0.025, 0.975], axis=0)

    @cached_property
    def gaps(self) -> Floats:
        return np.nan_to_num(np.abs(self.observed - self.expected))

    def is_poor(self, matters: float) -> bool:
        """Whether the largest gap of a curve is beyond chance, and larger than what `matters`."""
        by_chance = np.nan_to_num(np.abs(self.simulated - self.expected)).reshape(len(self.simulated), -1).max(axis=1)
        return bool(self.gaps.max() > max(matters, by_chance.mean() + _BEYOND_CHANCE * by_chance.std()))

    def poor_points(self, matters: float) -> NDArray[np.bool_]:
        """The same of each point on its own, for points that differ much in their precision."""
        spread = np.nanstd(self.simulated, axis=0) * np.sqrt(1 + 10 / len(self.simulated))
        return self.gaps > np.maximum(matters, _BEYOND_CHANCE * spread)  # type: ignore[no-any-return]


def known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def shares_up_to(values: Floats, points: Floats) -> Floats:
    ordered = np.sort(known(values))
    return ordered.searchsorted(points, "right") / np.float64(len(ordered))


def kaplan_meier(time: Floats, status: Floats, points: Floats) -> Floats:
    """The share without an event at each point; NaN beyond the last time."""
    is_known = ~np.isnan(time + status)
    time, status = time[is_known], status[is_known]
    times, events = np.unique(time[status == 1], return_counts=True)
    at_risk = len(time) - np.sort(time).searchsorted(times)
    curve = np.append(1.0, np.cumprod(1 - events / at_risk))[times.searchsorted(points, "right")]
    return np.where((points > time.max(initial=-np.inf)) & (curve > 0), np.nan, curve)


def first_onsets(state: Floats) -> tuple[Floats, Floats]:
    """Each person's step of first onset and 1, or the last step before they were first unseen and 0."""
    quiet_steps = np.cumprod(state == 0, axis=0).sum(axis=0)
    has_onset = np.vstack([state, np.zeros(state.shape[1])])[quiet_steps, np.arange(state.shape[1])] == 1
    return (quiet_steps + has_onset).astype(np.float64), has_onset.astype(np.float64)


def group_means(values: Floats, groups: Floats, count: int) -> Floats:
    """The mean in each group, numbered from 0. A baseline variable counts at every step of a td one."""
    values, groups = np.broadcast_arrays(values, groups)
    is_known = ~np.isnan(values + groups)
    codes = groups[is_known].astype(np.intp)
    return np.bincount(codes, values[is_known], count) / np.bincount(codes, minlength=count)


def rank_correlations(columns: list[Floats]) -> Floats:
    """The correlation of ranks for each pair, in the rows that have both."""
    table = np.array([column.ravel() for column in np.broadcast_arrays(*columns)])
    present = (~np.isnan(table)).astype(np.float64)
    ranks = np.nan_to_num(rankdata(table, axis=1, nan_policy="omit") - (present.sum(axis=1, keepdims=True) + 1) / 2)
    counts, sums = present @ present.T, ranks @ present.T
    squares = ranks**2 @ present.T - sums**2 / counts
    matrix: Floats = (ranks @ ranks.T - sums * sums.T / counts) / np.sqrt(squares * squares.T)
    return matrix[np.triu_indices(len(columns), 1)]
