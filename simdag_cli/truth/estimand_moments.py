"""An estimand's value and Monte Carlo error, from sums that are gathered block by block.

Each aggregate is a function of the means of a few features of a person, such as x and x². Their covariance over
independent units, people or replicates, gives that of the estimand by the delta method.
"""

from collections.abc import Sequence

import numpy as np

from simdag_cli.compiler.estimands import Estimand
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.mathematics import MATHEMATICS
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Floats, Value, as_number, spread
from simdag_cli.truth.estimand_operands import ArmEstimates, operand_values, outer_value
from simdag_cli.truth.estimand_samples import EstimandSample

_FUNCTIONS = {"^", "pnorm", "qnorm", "distribution", *(function.name for function in MATHEMATICS)}
# A derivative is taken over this share of an aggregate's error, or else of its value.
_STEP_IN_ERRORS, _LEAST_RELATIVE_STEP = 1e-3, 1e-9


class _Aggregate:
    """One `mean`, `sum`, `count`, `sd` or `var`, as a function of the means of a person's features.

    The features are 1, x and, for a spread, x², or 0 for someone who does not count. x is measured from
    the first value met, so that large values keep their precision.
    """

    def __init__(self, term: Term) -> None:
        self.term, self.width = term, 3 if term.op in ("sd", "var") else 2
        self.origin: float | None = None
        self.is_share = term.op in ("mean", "sum")

    def features(self, frame: Frame, counted: Value) -> list[Floats]:
        (values,), counted = operand_values(self.term, frame, counted)
        if self.origin is None and counted.any():
            first = float(values[np.argmax(counted)])
            self.origin = 0.0 if first == 1 else first
        self.is_share = self.is_share and not (counted & ((values < 0) | (values > 1))).any()
        deviations = np.where(counted, values - (self.origin or 0.0), 0.0)
        return [as_number(counted), deviations, *([deviations * deviations] if self.width == 3 else [])]

    def value(self, means: Floats, per_replicate: int, units: int) -> tuple[Value, list[Value]]:
        """Its value and gradient at the features' means over `units`, of which `per_replicate` make a replicate."""
        count, total, origin = means[0], means[1], self.origin or 0.0
        if self.term.op in ("sum", "count"):
            return per_replicate * (total + origin * count), [per_replicate * origin, per_replicate]
        mean = total / count
        if self.term.op == "mean":
            return origin + mean, [-mean / count, 1 / count]
        variance = np.maximum(means[2] / count - mean**2, 0)
        sd = np.sqrt(variance * count * units / (count * units - 1))
        slope = 1 / count if self.term.op == "var" else np.where(sd > 0, 0.5 / (sd * count), 0)
        return sd**2 if self.term.op == "var" else sd, [(mean**2 - variance) * slope, -2 * mean * slope, slope]


class MomentSums:
    """Gathers the sums of a smooth estimand for one time, over all arms, which share their noise."""

    def __init__(self, estimands: Sequence[Estimand], sample: EstimandSample) -> None:
        self._estimands, self._sample = estimands, sample
        self._arms = [[_Aggregate(term) for term in estimand.aggregates] for estimand in estimands]
        width = sum(aggregate.width for arm in self._arms for aggregate in arm)
        self._units, self._people = 0, 0
        self._totals, self._scatter = np.zeros(width), np.zeros((width, width))
        self._by_replicate = np.zeros((width, sample.replicates if sample.by_replicate else 0))

    def add(self, frames: Sequence[Frame], counted: Sequence[Value]) -> None:
        """Takes in one block: for each arm a frame, and who is in the subgroup."""
        arms = zip(self._arms, frames, counted, strict=True)
        rows = [(row, frame) for arm, frame, who in arms for one in arm for row in one.features(frame, who)]
        self._people += int(counted[0].sum())
        if self._sample.is_nested:
            for sums, (row, frame) in zip(self._by_replicate, rows, strict=True):
                sums += np.bincount(spread(frame.population.replicates, frame.size) - 1, row, len(sums))
            return
        features = np.array([row for row, _ in rows])
        if not self._sample.by_replicate:
            self._add_units(features)
            return
        replicates = np.atleast_1d(frames[0].population.replicates)
        first, last = replicates[0], replicates[-1]
        self._by_replicate[:, first - 1 : last] += features.reshape(len(features), last - first + 1, -1).sum(axis=2)

    def _add_units(self, features: Floats) -> None:
        """Adds independent units by Chan, Golub and LeVeque's update, which keeps its precision."""
        count, totals = features.shape[1], features.sum(axis=1)
        centred = features - (totals / count)[:, None]
        self._scatter += centred @ centred.T
        if self._units:
            gap = totals / count - self._totals / self._units
            self._scatter += np.outer(gap, gap) * (count * self._units / (count + self._units))
        self._units += count
        self._totals += totals

    def estimates(self) -> ArmEstimates:
        """The values and their covariance, by the delta method, when everyone has been added."""
        if self._sample.by_replicate:
            self._add_units(self._by_replicate)
        units = self._units
        covariance = self._scatter / (units * (units - 1.0))
        arms = self._aggregated(self._totals / units, units // self._sample.replicates, units)
        results, gradients, start = np.zeros(len(arms)), np.zeros((len(arms), len(covariance))), 0
        for arm, (estimand, found) in enumerate(zip(self._estimands, arms, strict=True)):
            point = [value for value, _ in found]
            results[arm] = outer_value(estimand, point)
            for index, inner in enumerate(np.array(gradient, np.float64) for _, gradient in found):
                part = slice(start, start := start + len(inner))
                error = float(np.sqrt(np.maximum(inner @ covariance[part, part] @ inner, 0)))
                gradients[arm, part] = inner * _slope(estimand, point, index, error) if error else 0
        are_shares = all(aggregate.is_share for arm in self._arms for aggregate in arm)
        is_plain = not any(term.op in _FUNCTIONS for term in self._estimands[0].outer.walk())
        return ArmEstimates(results, gradients @ covariance @ gradients.T, are_shares and is_plain, self._people)

    def _aggregated(self, means: Floats, per_replicate: int, units: int) -> list[list[tuple[Value, list[Value]]]]:
        rows = iter(means)
        return [
            [one.value(np.array([next(rows) for _ in range(one.width)]), per_replicate, units) for one in arm]
            for arm in self._arms
        ]


def _slope(estimand: Estimand, point: list[Value], index: int, error: float) -> float:
    """The derivative by one aggregate, over a step that is small beside that aggregate's own error."""
    ends = point[index] + np.array([-1, 1]) * max(error * _STEP_IN_ERRORS, abs(point[index]) * _LEAST_RELATIVE_STEP)
    low, high = (outer_value(estimand, [*point[:index], end, *point[index + 1 :]]) for end in ends)
    return float((high - low) / (ends[1] - ends[0]))
