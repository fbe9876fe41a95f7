"""Asymptotic inverses of count laws. Each gives an x whose floor is the quantile, and a bound on the error of x.

A bound has the form of the first term left out, scaled to over twice the worst error seen across the parameters,
plus an allowance for rounding.
"""

from functools import lru_cache

import numpy as np

from simdag_cli.numerics.distributions.continuous_standard import GAMMA
from simdag_cli.numerics.distributions.continuous_tails import Floats, Parameter, patch
from simdag_cli.numerics.distributions.normal import normal_quantile, polynomial

# Beyond this, floats barely tell neighbouring counts apart and SciPy's beta function gives up: the estimate stands.
HUGE_COUNT = 1e15
_ROUNDING = 2e-13
_TABLE_REACH = 6
_TABLE_STEPS_A_UNIT = 512
_TABLE_ERROR = 5e-12
_LEAST_TABLE_SHAPE = 0.01
_WORTH_A_TABLE = 256
# Within these, the terms that the series leaves out are below 1e-15 of its sum, and nothing overflows.
_SERIES_TERMS, _SERIES_REACH, _SERIES_SHAPE = 40, 8, 1e4
# Errors, in counts: one that is not worth a second step, and one that is not worth the exact gamma quantile.
_SETTLED, _GOOD_ENOUGH = 0.02, 0.1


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


def _gamma_by_steps(u: Floats, shape: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """Steps of fourth order in log x, for as long as the relative error could well move a count of this scale."""
    from scipy.special import gammaln

    spread, log_gamma = 1 / (9 * shape), gammaln(shape)
    root = 1 - spread + normal_quantile(u) * np.sqrt(spread)
    # The first guess is Wilson and Hilferty's; the second is right near 0, and never too large.
    gamma = np.maximum(shape * root * root * root, np.exp((np.log(u * shape) + log_gamma) / shape))
    gamma, error = _gamma_step(gamma, u, shape, log_gamma)
    people = np.flatnonzero(~(error * (gamma * scale + 1) < _SETTLED))
    gamma[people], error[people] = _gamma_step(gamma[people], u[people], shape[people], log_gamma[people])
    error[people[~(error[people] * (gamma[people] * scale[people] + 1) < _GOOD_ENOUGH)]] = np.inf
    return gamma, error


def _gamma_step(x: Floats, u: Floats, shape: Floats, log_gamma: Floats) -> tuple[Floats, Floats]:
    """The Taylor series of the quantile's logarithm around x, and a bound on the relative error that is left."""
    from scipy.special import gammainc

    density = np.exp(shape * np.log(x) - x - log_gamma)
    is_small = (x <= _SERIES_REACH) & (shape <= _SERIES_SHAPE)
    below = patch(np.empty_like(x), is_small, _gamma_series, shape, x) * density
    step = (u - patch(below, ~is_small, gammainc, shape, x)) / density
    square, bend = step * step, (x - shape) * step
    curve = x * square
    series = 1 + bend * (1 / 2 + bend * (1 / 3 + bend / 4)) + curve * (4 + 7 * bend + step) / 24
    reach = bend * bend + curve
    square += reach
    bound = np.where(square < 0.05, np.abs(step) * (reach * square + 1e-9) + 1e-13 / density, np.inf)
    return x * np.exp(step * np.where(square < 1, series, 1)), bound


def _gamma_series(shape: Floats, x: Floats) -> Floats:
    """The sum over k of x^k / (shape (shape + 1) … (shape + k)), as one fraction. It is quicker than SciPy's."""
    numerator, denominator, factor = np.ones_like(x), np.ones_like(x), np.empty_like(x)
    for k in range(_SERIES_TERMS, 0, -1):
        denominator *= np.add(shape, k, out=factor)
        numerator *= x
        numerator += denominator
    return numerator / (denominator * shape)


def _gamma_quantile(u: Floats, shape: Floats, scale: Floats) -> tuple[Floats, Parameter]:
    """The gamma quantile, as precisely as counts of this scale need it, and a bound on its relative error."""
    exact = scale * shape > HUGE_COUNT / 2
    if u.size < _WORTH_A_TABLE or shape[0] < _LEAST_TABLE_SHAPE or (shape != shape[0]).any():
        gamma, error = _gamma_by_steps(u, shape, scale)
        exact |= error == np.inf
        return patch(gamma, exact, GAMMA.quantile, u, shape), np.where(exact, 0, error) + _TABLE_ERROR
    z = normal_quantile(u)
    position = (z + _TABLE_REACH) * _TABLE_STEPS_A_UNIT
    piece = position.astype(np.intp)
    position -= piece
    value = np.zeros_like(u)
    for coefficients in _log_gamma_quantile_table(float(shape[0])):
        value *= position
        value += coefficients.take(piece, mode="clip")
    return patch(np.exp(value), exact | (np.abs(z) >= _TABLE_REACH), GAMMA.quantile, u, shape), _TABLE_ERROR


def near_gamma(u: Floats, size: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """The negative binomial as a gamma law in k + (size + 1) / 2, with the correction of second order."""
    rate = np.log1p(size / mean)
    gamma, gamma_error = _gamma_quantile(u, size, 1 / rate)
    leading = gamma / rate
    reach = (size + 1 + gamma) / leading
    correction = (size - 1) / 24 * reach
    error = np.abs(correction) * reach * reach / 4 + gamma_error * leading + 1e-9
    error[(mean > HUGE_COUNT) & (leading > HUGE_COUNT)] = 0
    return leading + correction - (size - 1) / 2, error
