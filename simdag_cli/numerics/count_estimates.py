"""Asymptotic inverses of count laws. Each gives an x whose floor is the quantile, and a bound on the error of x.

A bound has the form of the first term left out, scaled to over twice the worst error seen across the parameters,
plus an allowance for rounding.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from simdag_cli.numerics.continuous_standard import GAMMA
from simdag_cli.numerics.continuous_tails import Floats, Parameter, patch
from simdag_cli.numerics.normal import normal_quantile, polynomial

# Beyond this, floats barely tell neighbouring counts apart and SciPy's beta function gives up: the estimate stands.
HUGE_COUNT = 1e15
_ROUNDING = 2e-13
_TABLE_REACH = 6
_TABLE_STEPS_A_UNIT = 512
_TABLE_ERROR = 5e-12
_LEAST_TABLE_SHAPE = 0.01
_WORTH_A_TABLE = 256


def near_normal(u: Floats, mean: Floats, dispersion: Parameter) -> tuple[Floats, Floats]:
    """The Cornish-Fisher expansion, with Sheppard's correction, where the variance is mean (1 + dispersion mean)."""
    z = normal_quantile(u)
    square = z * z
    inflation = 1 + dispersion * mean
    variance = mean * inflation
    sd = np.sqrt(variance)
    skew = 2 * inflation - 1
    bend = dispersion * variance
    x = skew * ((square - 1) / 6 + (2 - bend) / variance * polynomial(square, (3 / 1620, 7 / 1620, -16 / 1620)))
    x += z * (sd + (square * (2 * bend - 1) - 2 - 14 * bend) / (72 * sd))
    x += mean + 0.5
    square += 4
    bend = 1 + np.abs(bend)
    error = square * square * square * (bend / variance) * (bend / sd) / 1000 + _ROUNDING * mean + 1e-9
    error[mean > HUGE_COUNT] = 0
    return x, error


@lru_cache(maxsize=32)
def _log_gamma_quantile_table(shape: float) -> tuple[Floats, ...]:
    """Cubic Hermite pieces for the log of the gamma quantile as a function of the normal quantile."""
    from scipy.special import gammainccinv, gammaincinv, gammaln, ndtr

    z = np.linspace(-_TABLE_REACH, _TABLE_REACH, 2 * _TABLE_REACH * _TABLE_STEPS_A_UNIT + 1)
    gamma = np.concatenate([gammaincinv(shape, ndtr(z[z < 0])), gammainccinv(shape, ndtr(-z[z >= 0]))])
    value = np.log(gamma)
    slope = np.exp(gammaln(shape) + gamma - shape * value - z * z / 2) / np.sqrt(2 * np.pi) / _TABLE_STEPS_A_UNIT
    rise, start, end = np.diff(value), slope[:-1], slope[1:]
    return start + end - 2 * rise, 3 * rise - 2 * start - end, start, value[:-1]


def _gamma_quantile(u: Floats, shape: Floats, exact: NDArray[np.bool_]) -> Floats:
    """The gamma quantile; to within `_TABLE_ERROR` only, except where `exact`."""
    if u.size < _WORTH_A_TABLE or shape[0] < _LEAST_TABLE_SHAPE or (shape != shape[0]).any():
        return GAMMA.quantile(u, shape)
    z = normal_quantile(u)
    position = (z + _TABLE_REACH) * _TABLE_STEPS_A_UNIT
    piece = position.astype(np.intp)
    position -= piece
    value = np.zeros_like(u)
    for coefficients in _log_gamma_quantile_table(float(shape[0])):
        value *= position
        value += coefficients.take(piece, mode="clip")
    return patch(np.exp(value), exact | (np.abs(z) >= _TABLE_REACH), GAMMA.quantile, u, shape)


def near_gamma(u: Floats, size: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """The negative binomial as a gamma law in k + (size + 1) / 2, with the correction of second order."""
    gamma = _gamma_quantile(u, size, mean > HUGE_COUNT)
    leading = gamma / np.log1p(size / mean)
    reach = (size + 1 + gamma) / leading
    correction = (size - 1) / 24 * reach
    error = np.abs(correction) * reach * reach / 4 + _TABLE_ERROR * leading + 1e-9
    error[(mean > HUGE_COUNT) & (leading > HUGE_COUNT)] = 0
    return leading + correction - (size - 1) / 2, error
