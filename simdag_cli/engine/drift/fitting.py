"""Fits a polynomial to each person's hazard over a span of steps, with a proven bound on its error."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from simdag_cli.backends.numpy.enclosures import ROUNDING_PER_OP, Enclosure, Stretch, add
from simdag_cli.expr.change_times import ChangeTimes
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.values import Floats, Value
from simdag_cli.numerics import discs
from simdag_cli.numerics.hazards.step_sums import ChebyshevRule, chebyshev_rule

# Few points do for a hazard that hardly bends. More points need a smaller disc, and so reach further.
RULES = (chebyshev_rule(5, 16), chebyshev_rule(9, 4), chebyshev_rule(13, 2.2))
# A fit is good enough if at most about this share of people come too close to a crossing to call.
SHARE_IN_DOUBT = 4e-3
# Stepping rounds each hazard down to a whole number of units.
_TRUNCATION = 2.0**-55
# The sum over a span must leave room for a budget in a 64-bit integer.
_LARGEST_SUM = 80


class Fit(NamedTuple):
    """Each person's polynomial of sums, the most by which any of them is off, and whether it `is_good`."""

    polynomial: Floats
    error: Floats
    is_good: Value


class HazardFitter:
    """Fits the hazard of one node, whose chances of each kind of event are the parts of `changes`."""

    def __init__(self, changes: ChangeTimes, max_t: float) -> None:
        self._parts, self._max_t = changes.parts, max_t
        self._ops = len(self._parts) + sum(1 + len(inner.args) for part in self._parts for inner in part.walk())

    def rounding(self, rule: ChebyshevRule) -> float:
        """The part of its radius by which rounding can move a hazard, both at a rule's points and at the steps."""
        return ROUNDING_PER_OP * self._ops * (1 + rule.lebesgue)

    def enclose(self, stretch: Stretch) -> tuple[Enclosure, Value, Value]:
        """The chance of any event, the radius of the hazard, and for whom all chances are sure to lie in 0..1."""
        kinds = [stretch.enclose(part) for part in self._parts]
        chance = reduce(add, kinds)
        radius = discs.of_log(1 - chance.centre, chance.radius)
        is_in_range = (chance.centre < 1) & (radius < np.inf)
        error_share = stretch.rule.error + self.rounding(stretch.rule)
        for kind, part in zip(kinds, self._parts, strict=True):
            if not (by_form := stretch.is_never_negative(part)).all():
                is_in_range = is_in_range & (by_form | _stays_positive(kind, stretch, error_share))
        return chance, radius, is_in_range

    def fit(self, frame: Frame, length: Floats, rule: ChebyshevRule) -> Fit:
        """Covers `length` steps from each person's time on. A good fit proves that all chances lie in 0..1."""
        stretch = Stretch(frame, length, rule)
        chance, radius, is_in_range = self.enclose(stretch)
        # The log of the chance of no event is minus the hazard.
        log_quiet = chance.values if chance.values.ndim == 2 else np.full((rule.count, frame.size), chance.values)
        np.log1p(np.negative(log_quiet, out=log_quiet), out=log_quiet)
        central = np.abs(log_quiet[rule.count // 2])
        largest = central + stretch.swing(radius)
        error = radius * (rule.error_per_step(stretch.half_width) + self.rounding(rule)) + rule.cancellation * largest
        is_accurate = error <= SHARE_IN_DOUBT / self._max_t * (central + 1 / self._max_t)
        is_good = is_in_range & is_accurate & (largest * length < _LARGEST_SUM)
        return Fit(rule.sums(log_quiet, stretch.half_width, factor=-1), (error + _TRUNCATION) * length, is_good)


def _stays_positive(chance: Enclosure, stretch: Stretch, error_share: float) -> Value:
    """Whether a chance is at least 0 throughout, either by its disc or by its interpolant."""
    is_positive = chance.centre >= stretch.swing(chance.radius)
    if is_positive.all() or chance.values.ndim < 2:
        return is_positive
    low, high = chance.values.min(axis=0), chance.values.max(axis=0)
    undershoot = (stretch.rule.lebesgue - 1) / 2 * (high - low)
    return is_positive | (low >= undershoot + error_share * chance.radius)
