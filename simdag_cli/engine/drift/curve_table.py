"""The hazards along one curve, at whole steps, with a proven bound on what lies between them."""

import math

import numpy as np

from simdag_cli.backends.numpy.enclosures import Stretch
from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.engine.drift.fitting import RULES, SHARE_IN_DOUBT, HazardFitter
from simdag_cli.expr.change_times import change_times
from simdag_cli.expr.frame import Frame, Read
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Floats, Rows, Value

# How far rounding may move a person along the curve, in steps.
SHIFT_ERROR = 1e-5
_MOST_STEPS = 300_000
# The bound is worked out for stretches over which the log hazard rises by about this, or else for shorter ones.
_RISE_PER_STRETCH = 0.15
_SHORTER_BY = 8
_SHORTEST_STRETCH = 4
_INVERSE_NODES = 8192
# For each step: the rounding of a few sums, as a share of the whole table's, and that of stepping's own units.
_SUM_ROUNDING = 2.0**-48


class NoTable(Exception):
    """Raised if a curve cannot be tabulated: it is too long or too steep, or a chance on it may leave 0..1."""


class CurveTable:
    """Covers the times `first` to `last` on a curve. A place is a time less `first`.

    Between whole places, hazards and their sums are interpolated linearly. A sum is then off by at most
    `relative_error` of itself, and `step_error` for each step.
    """

    def __init__(self, curve: Term, first: int, last: int, max_t: float) -> None:
        if last - first > _MOST_STEPS:
            raise NoTable
        self.first, self.last = first, last
        self.hazards: Floats = -np.log1p(-evaluate(curve, _Times(np.arange(first, last + 1.0))))
        self.sums = np.concatenate([[0], self.hazards.cumsum()])
        self.largest, self.step_error = self.hazards.max(), _SUM_ROUNDING * (1 + self.sums[-1])
        self.relative_error = self._interpolation_error(curve, max_t)
        self.step_error *= 2  # an interpolation error as small as this is not counted as relative
        self._nodes_per_unit = _INVERSE_NODES / (self.sums[-1] + self.step_error)
        levels = np.arange(_INVERSE_NODES + 2) / self._nodes_per_unit
        self._inverse = np.interp(levels, self.sums, np.arange(len(self.sums)))
        self._inverse_slope = np.diff(self._inverse)

    def sum_before(self, cell: Rows, fraction: Floats) -> Floats:
        """The sum of the hazards that lie whole steps before a place, give or take a constant."""
        total: Floats = self.hazards.take(cell)
        total *= fraction
        total += self.sums.take(cell)
        return total

    def place_of(self, level: Floats) -> Floats:
        """The place at which `sum_before` has a level, which must lie within the table."""
        scaled = level * self._nodes_per_unit
        node = scaled.astype(np.intp)
        cell = (self._inverse.take(node) + (scaled - node) * self._inverse_slope.take(node)).astype(np.intp)
        fraction: Floats = (level - self.sums.take(cell)) / self.hazards.take(cell, mode="clip")
        if (missed := (~((fraction >= 0) & (fraction <= 1))).nonzero()[0]).size:
            cell[missed] = found = np.maximum(self.sums.searchsorted(level.take(missed)) - 1, 0)
            fraction[missed] = np.fmax((level.take(missed) - self.sums.take(found)) / self.hazards.take(found), 0)
        fraction += cell
        return fraction

    def _interpolation_error(self, curve: Term, max_t: float) -> float:
        """Bounds the hazard's first two derivatives by Cauchy's estimate, stretch by stretch."""
        fitter, rule, cells = HazardFitter(change_times([curve]), max_t), RULES[0], len(self.hazards) - 1
        steepest = np.abs(np.diff(np.log(self.hazards + self.step_error))).max()
        length = math.ceil(min(_RISE_PER_STRETCH / steepest, cells)) if steepest >= 0 else 0
        while length >= _SHORTEST_STRETCH:
            starts = np.minimum(np.arange(0, cells, length), cells - length)
            stretch = Stretch(_Times(self.first + starts + 0.0), np.full(len(starts), length + 1.0), rule)
            _, radius, is_in_range = fitter.enclose(stretch)
            disc, gap = rule.widening * stretch.half_width, (rule.widening - 1) * stretch.half_width
            error = radius * (disc / gap**3 / 4 + SHIFT_ERROR * disc / gap**2 + fitter.rounding(rule))
            least = self.hazards.take(starts + length // 2) - 2 * stretch.swing(radius)
            worst = np.where(error <= self.step_error, 0, error / np.maximum(least, 0)).max()
            if np.all(is_in_range) and worst * max_t <= SHARE_IN_DOUBT:
                return float(worst)
            length //= _SHORTER_BY
        raise NoTable


class _Times(Frame):
    """Some times, for a term that reads nothing else."""

    def __init__(self, times: Floats) -> None:
        self.time, self.size, self.rows = times, len(times), None

    def read(self, read: Read) -> Value:
        raise AssertionError("a shared curve reads only `t`")
