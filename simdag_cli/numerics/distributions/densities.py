"""The logarithms of densities and of the probabilities of counts.

Arguments are aligned arrays without NaN, and parameters lie in their ranges. Counts are whole and at least 0.
The gamma, beta and count laws all rest on one kernel, which keeps its digits for large parameters.
"""

import numpy as np

from simdag_cli.numerics.distributions.continuous_tails import Floats, log_gamma_kernel
from simdag_cli.numerics.distributions.counts import POISSON_SIZE

_LOG_ROOT_TWO_PI = 0.9189385332046728


def _at_zero(shape: Floats, log_if_one: Floats) -> Floats:
    """The log density at 0 of a law that rises there as x^(shape - 1)."""
    return np.where(shape == 1, log_if_one, np.where(shape < 1, np.inf, -np.inf))


def normal(x: Floats, mean: Floats, sd: Floats) -> Floats:
    return -np.square((x - mean) / sd) / 2 - np.log(sd) - _LOG_ROOT_TWO_PI


def uniform(x: Floats, low: Floats, high: Floats) -> Floats:
    return np.where(low < high, np.where((low <= x) & (x <= high), -np.log(high - low), -np.inf), np.nan)


def log_normal(x: Floats, meanlog: Floats, sdlog: Floats) -> Floats:
    return np.where(x > 0, normal(np.log(x), meanlog, sdlog) - np.log(x), -np.inf)


def exponential(x: Floats, rate: Floats) -> Floats:
    return np.where(x < 0, -np.inf, np.log(rate) - rate * x)


def gamma(x: Floats, shape: Floats, scale: Floats) -> Floats:
    inside = np.where((x > 0) & (x < np.inf), log_gamma_kernel(shape, x / scale) - np.log(x), -np.inf)
    return np.where(x == 0, _at_zero(shape, -np.log(scale)), inside)


def chi_squared(x: Floats, df: Floats) -> Floats:
    return gamma(x, df / 2, np.full_like(df, 2))


def _beta(x: Floats, rest: Floats, a: Floats, b: Floats) -> Floats:
    """The log density of the beta distribution.

    `rest` is 1 - x, which the caller may know to more digits.
    """
    total = a + b
    kernels = log_gamma_kernel(a, total * x) + log_gamma_kernel(b, total * rest) - log_gamma_kernel(total, total)
    inside = np.where((x > 0) & (rest > 0), kernels - np.log(x) - np.log(rest), -np.inf)
    return np.where(x == 0, _at_zero(a, np.log(b)), np.where(rest == 0, _at_zero(b, np.log(a)), inside))


def beta(x: Floats, a: Floats, b: Floats) -> Floats:
    return _beta(x, 1 - x, a, b)


def weibull(x: Floats, shape: Floats, scale: Floats) -> Floats:
    log_power = shape * np.log(x / scale)
    inside = np.where((x > 0) & (x < np.inf), np.log(shape / x) + log_power - np.exp(log_power), -np.inf)
    return np.where(x == 0, _at_zero(shape, -np.log(scale)), inside)


def logistic(x: Floats, location: Floats, scale: Floats) -> Floats:
    distance = np.abs((x - location) / scale)
    return np.asarray(-distance - 2 * np.log1p(np.exp(-distance)) - np.log(scale))


def cauchy(x: Floats, location: Floats, scale: Floats) -> Floats:
    return np.asarray(-np.log(np.pi * scale) - 2 * np.log(np.hypot(1, (x - location) / scale)))


def student_t(x: Floats, df: Floats) -> Floats:
    from scipy.special import poch

    height = np.log(poch(df / 2, 0.5) / np.sqrt(np.pi * df))
    fall = np.logaddexp(0, 2 * np.log(np.abs(x)) - np.log(df))
    return np.where(df < np.inf, height - (df + 1) / 2 * fall, -x * x / 2 - _LOG_ROOT_TWO_PI)


def poisson(k: Floats, mean: Floats) -> Floats:
    return np.where(k == 0, -mean, gamma(mean, k + 1, np.ones_like(mean)))


def binomial(k: Floats, size: Floats, prob: Floats) -> Floats:
    return np.where(k <= size, beta(prob, k + 1, size - k + 1) - np.log1p(size), -np.inf)


def negative_binomial(k: Floats, size: Floats, mean: Floats) -> Floats:
    success, failure = size / (size + mean), mean / (size + mean)
    general = _beta(success, failure, size, k + 1) + np.log(success) - np.log(size + k)
    mean = np.where(size == 0, 0.0, mean)
    return np.where((size >= POISSON_SIZE * (1 + mean)) | (mean == 0), poisson(k, mean), general)


def geometric(k: Floats, prob: Floats) -> Floats:
    return np.log(prob) + np.where(k == 0, 0.0, k * np.log1p(-prob))
