"""A probit line through the power that was seen at some values, and the value at which it reaches a target."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from simdag_cli.expr.values import Floats

_Z_95 = 1.959964
# Added to each point's rejections and to the rest, so that a point with all or none has a finite probit.
_PSEUDO_COUNT = 0.25
_ITERATIONS = 50
_CONVERGED = 1e-8
_FARTHEST_PROBIT = 6


class ProbitLine(NamedTuple):
    """Power is Φ(a + b (x − centre) / width), where `coefficients` are a and b."""

    coefficients: Floats
    covariance: Floats
    centre: float
    width: float

    def probit(self, x: float) -> float:
        return float(self._row(x) @ self.coefficients)

    def power(self, x: float) -> tuple[float, float]:
        """The power at `x`, and its standard error."""
        probit, row = self.probit(x), self._row(x)
        return float(special.ndtr(probit)), float(_density(probit) * math.sqrt(row @ self.covariance @ row))

    def reaches(self, probit: float) -> float:
        """The x at which the line has this value."""
        intercept, slope = self.coefficients
        return float(self.centre + self.width * (probit - intercept) / slope)

    @property
    def is_sloped(self) -> bool:
        """Whether the slope is surely not 0. Only then has `interval` ends."""
        return bool(self.coefficients[1] ** 2 > _Z_95**2 * self.covariance[1, 1])

    def interval(self, probit: float) -> tuple[float, float]:
        """Fieller's 95% interval for `reaches`: each x at which the line may have this value."""
        offset = self.coefficients - [probit, 0]
        form = np.outer(offset, offset) - _Z_95**2 * self.covariance
        middle, half = -form[0, 1] / form[1, 1], math.sqrt(form[0, 1] ** 2 - form[0, 0] * form[1, 1]) / form[1, 1]
        return float(self.centre + self.width * (middle - half)), float(self.centre + self.width * (middle + half))

    def _row(self, x: float) -> Floats:
        return np.array([1, (x - self.centre) / self.width])


def probit_line(xs: Sequence[float], rejections: Sequence[int], replicates: Sequence[int]) -> ProbitLine:
    """Fits the line by maximum likelihood, with Fisher's scoring. It needs at least two different `xs`."""
    centre, width = float(np.average(xs, weights=replicates)), float(np.ptp(xs))
    design = np.column_stack([np.ones(len(xs)), (np.array(xs) - centre) / width])
    counts = np.array(replicates) + 2 * _PSEUDO_COUNT
    shares = (np.array(rejections) + _PSEUDO_COUNT) / counts
    probits = special.ndtri(shares)
    for _ in range(_ITERATIONS):
        fitted, density = special.ndtr(probits), _density(probits)
        weights = counts * density**2 / (fitted * (1 - fitted))
        covariance = np.linalg.pinv(design.T @ (weights[:, None] * design))
        coefficients = covariance @ design.T @ (weights * (probits + (shares - fitted) / density))
        previous, probits = probits, np.clip(design @ coefficients, -_FARTHEST_PROBIT, _FARTHEST_PROBIT)
        if np.abs(probits - previous).max() < _CONVERGED:
            break
    return ProbitLine(coefficients, covariance, centre, width)


def _density(z: float | Floats) -> Floats:
    return np.asarray(np.exp(-np.square(z) / 2) / math.sqrt(2 * math.pi))
