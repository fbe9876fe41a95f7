"""Cox's partial likelihood, with Efron's handling of ties, maximised by Newton's method."""

import numpy as np
from numpy.typing import NDArray

from simdag_cli.analysis.models.failure import FitFailure
from simdag_cli.analysis.models.fitted import FittedModel, ModelData
from simdag_cli.analysis.models.risk_sets import RiskSets
from simdag_cli.expr.values import Floats

_MOST_STEPS = 60
_MOST_HALVINGS = 30
# The fit has converged when one more step would raise the log-likelihood by less than this, for a weight of 1.
_NEGLIGIBLE_GAIN = 1e-10
# A column is aliased if the earlier ones leave less than this share of its information.
_ALIASED = 1e-11
# A risk set that is a smaller share than this of all the risk has lost too many digits to a subtraction.
_SMALLEST_SHARE = 1e-8
# Where the likelihood rises for ever, a coefficient keeps less than this share of the information that it began with.
_VANISHED = 1e-7


class _PartialLikelihood:
    """The partial likelihood at one value of the coefficients. `columns` has a row for each column of the design.

    Each of d tied events has its own denominator, in which the tied rows count 1, 1 - 1/d, ..., 1/d times.
    """

    def __init__(self, ties: "_Ties", columns: Floats, data: ModelData, coefficients: Floats) -> None:
        self.ties, self.columns, self.data, self.coefficients = ties, columns, data, coefficients
        sets, events = ties.sets, ties.sets.events
        predictor = coefficients @ columns + data.offset
        predictor -= predictor.max()
        self.risk = data.weights * np.exp(predictor)
        self.exact = False
        self.denominators = ties.denominators(self.risk, exact=False)
        if sets.has_late_entries and not self.denominators.min() > _SMALLEST_SHARE * self.risk.sum():
            self.exact = True
            self.denominators = ties.denominators(self.risk, exact=True)
        self.value = float(data.weights[events] @ predictor[events] - ties.mean_weight @ np.log(self.denominators))
        self.means = np.empty((len(columns), len(events)))
        for mean, column in zip(self.means, columns, strict=True):
            mean[:] = ties.denominators(self.risk * column, self.exact) / self.denominators
        self.hazards = ties.mean_weight / self.denominators
        self.expected = self.risk * ties.exposure(self.hazards, self.exact)
        self.gradient: Floats = columns @ (data.weights * data.response - self.expected)
        self.moments: Floats = (columns * self.expected) @ columns.T
        self.information: Floats = self.moments - (self.means * ties.mean_weight) @ self.means.T

    def scores(self) -> Floats:
        """Each row's weighted score residuals."""
        ties, data = self.ties, self.data
        events, times = ties.sets.events, ties.sets.event_time
        scores: Floats = self.columns * (data.weights * data.response - self.expected)
        for score, means in zip(scores, self.means, strict=True):
            score += self.risk * ties.exposure(self.hazards * means, self.exact)
            score[events] -= data.weights[events] * (np.bincount(times, means) / ties.counts)[times]
        return scores.T


class _Ties:
    """Efron's sums. An event's `fraction` is how much of the rows tied with it has left its risk set."""

    def __init__(self, sets: RiskSets, weights: Floats) -> None:
        self.sets, times = sets, sets.event_time
        self.counts = np.bincount(times)
        self.are_present = len(self.counts) < len(times)
        earlier_events = np.cumsum(self.counts) - self.counts
        self.fraction = (np.arange(len(times)) - earlier_events[times]) / self.counts[times]
        self.mean_weight = (np.bincount(times, weights[sets.events]) / self.counts)[times]

    def denominators(self, values: Floats, exact: bool) -> Floats:
        """For each event, the sum of the rows' values over its risk set."""
        sums, times = self.sets.over_rows(values, exact), self.sets.event_time
        if self.are_present:
            sums = sums[times] - self.fraction * np.bincount(times, values[self.sets.events])[times]
        return sums

    def exposure(self, values: Floats, exact: bool) -> Floats:
        """For each row, the sum of the events' values over the risk sets that it is in."""
        if not self.are_present:
            return self.sets.over_times(values, exact)
        times = self.sets.event_time
        sums = self.sets.over_times(np.bincount(times, values).astype(np.float64), exact)
        sums[self.sets.events] -= np.bincount(times, values * self.fraction)[times]
        return sums


def fit_cox(data: ModelData, sets: RiskSets) -> FittedModel:
    """Raises `FitFailure`."""
    ties = _Ties(sets, data.weights)
    columns = np.ascontiguousarray(data.matrix.T)
    columns = columns - columns[:, :1]  # so that a constant column is exactly 0
    columns -= columns.mean(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        first = _PartialLikelihood(ties, columns, data, np.zeros(len(columns)))
        if not np.isfinite(first.information).all():
            raise FitFailure("the offset or a term is too large for the partial likelihood")
        kept = _informative(first)
        if not kept.all():
            first = _PartialLikelihood(ties, columns[kept], data, np.zeros(kept.sum()))
        try:
            last = _maximum(first)
            bread = np.linalg.inv(last.information).astype(np.float64)
        except np.linalg.LinAlgError:
            raise FitFailure("the fit does not converge: its information is singular") from None
        variances = bread.diagonal()
        infinite = ~((variances > 0) & (_VANISHED * variances < np.linalg.inv(first.information).diagonal()))
    coefficients = last.coefficients + bread @ last.gradient
    return FittedModel(kept, coefficients, bread, last.scores, infinite)


def _informative(likelihood: _PartialLikelihood) -> NDArray[np.bool_]:
    """The columns that vary within risk sets in a way that the earlier ones do not."""
    remaining = likelihood.information.copy()
    kept = np.zeros(len(remaining), np.bool_)
    for index in range(len(kept)):
        if remaining[index, index] > _ALIASED * likelihood.moments[index, index]:
            kept[index] = True
            remaining -= np.outer(remaining[index], remaining[index]) / remaining[index, index]
    return kept


def _maximum(current: _PartialLikelihood) -> _PartialLikelihood:
    negligible = _NEGLIGIBLE_GAIN * current.ties.mean_weight.mean()
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(current.information, current.gradient)
        if abs(step @ current.gradient) < negligible:
            return current
        rounding = 1e-13 * abs(current.value)
        for _ in range(_MOST_HALVINGS):
            trial = _PartialLikelihood(current.ties, current.columns, current.data, current.coefficients + step)
            if trial.value >= current.value - rounding and np.isfinite(trial.information).all():
                break
            step /= 2
        else:
            break
        current = trial
    raise FitFailure("the fit does not converge; a term may order the events perfectly")
