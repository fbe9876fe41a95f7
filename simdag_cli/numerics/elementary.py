"""Functions of floats that expressions offer and NumPy lacks, or defines in another way than R."""

from typing import Any

import numpy as np

from simdag_cli.numerics.distributions.normal import normal_quantile

_SIGNIFICANT_DIGITS = 15  # what a float is sure to hold
_LARGEST_POWER_OF_TEN = 308
_BEYOND_INTEGERS = 2.0**63
# Scaling can tip the rounding only close to a half, or where the scaled floats are coarse.
_CLOSE_TO_A_HALF = 0.499
_COARSE_UNITS = 1e12


def power(base: Any, exponent: Any) -> Any:
    """Raises to a power. A negative base needs an exponent that is whole and finite."""
    # A square is a product, whether the 2 is a scalar or in an array, so that blocks agree.
    if not exponent.ndim:
        if exponent == 2:
            return np.square(base)
        if float(exponent).is_integer():
            return np.power(base, exponent)
        result = np.power(base, exponent)
    else:
        result = np.where(exponent == 2, np.square(base), np.power(base, exponent))
    is_negative = base < 0
    return np.where(is_negative & (exponent % 1 != 0), np.nan, result) if is_negative.any() else result


def quotient(x: Any, divisor: Any) -> Any:
    """The floor of x / divisor, which is infinite if x is."""
    result, is_infinite = np.floor_divide(x, divisor), np.isinf(x)
    return np.where(is_infinite, x / divisor, result) if is_infinite.any() else result


def truncated(x: Any) -> Any:
    """The whole part, or NaN where no 64-bit integer holds it."""
    return np.where(np.abs(x) < _BEYOND_INTEGERS, np.trunc(x), np.nan)


def log(x: Any, base: Any = None) -> Any:
    """The logarithm. To base 2 or 10 it is whole exactly where `log2` or `log10` is, as in R."""
    if base is None:
        return np.log(x)
    result = np.log(x) / np.log(base)
    for special, function in ((2, np.log2), (10, np.log10)):
        if np.any(base == special):
            # Elsewhere the two differ only in the last digit, which recorded seeds depend on.
            exact = function(x)
            strays = (np.floor(exact) != np.floor(result)) | (np.ceil(exact) != np.ceil(result))
            result = np.where(strays & (base == special), exact, result)
    return result


def whole_digits(digits: Any) -> Any:
    """The number of decimals that the `digits` of `round` asks for."""
    return np.floor(digits + 0.5)


def rounded(x: Any, digits: Any = None) -> Any:
    """The nearer of the two floats around x that have so many decimals; at a tie, the even one.

    So 0.15, which is stored as a little less than that, rounds to 0.1.
    """
    if digits is None:
        return np.rint(x) + 0.0  # adding 0 turns -0 into 0
    digits = whole_digits(digits)
    scale = 10.0 ** np.minimum(np.abs(digits), _LARGEST_POWER_OF_TEN)
    up, down = np.where(digits >= 0, scale, 1.0), np.where(digits >= 0, 1.0, scale)
    units = x * up / down
    whole = np.rint(units)
    if np.any(np.abs(units - whole) > _CLOSE_TO_A_HALF) or np.any(np.abs(units) > _COARSE_UNITS):
        below, above = np.floor(units), np.ceil(units)
        gap_below, gap_above = x - below * down / up, above * down / up - x
        takes_above = (gap_above < gap_below) | ((gap_above == gap_below) & (below % 2 == 1))
        has_no_more_digits = (np.abs(units) >= 10.0**_SIGNIFICANT_DIGITS) & (digits != 0)
        result = np.where(has_no_more_digits, x, np.where(takes_above, above, below) * down / up)
    else:
        result = whole * down / up
    result = np.where((digits < -_LARGEST_POWER_OF_TEN) & np.isfinite(x), 0.0, result)
    return np.where(np.isinf(result) | (digits > _LARGEST_POWER_OF_TEN), x, result) + 0.0


def gamma(x: Any) -> Any:
    """The gamma function, which is NaN at 0 and at the negative whole numbers."""
    from scipy import special

    return np.where((x <= 0) & (x == np.floor(x)), np.nan, special.gamma(x))


def log_gamma(x: Any) -> Any:
    """The logarithm of the size of the gamma function, which is Inf at its poles."""
    from scipy import special

    return np.where(np.isinf(x), np.inf, special.gammaln(x))


def choose(n: Any, k: Any) -> Any:
    """The binomial coefficient, for any real n. k is rounded, and a negative one gives 0."""
    from scipy import special

    k = np.rint(k)
    is_negative = n < 0
    size = special.binom(np.where(is_negative, k - n - 1, n), k)
    result = np.where(is_negative & (k % 2 == 1), -size, size)
    is_whole = n == np.floor(n)
    result = np.where(is_whole, np.rint(result), result)
    is_zero = ((k < 0) & ~np.isnan(n)) | (is_whole & ~is_negative & (k > n))
    return np.where(is_zero, 0.0, np.where((k == 0) & ~np.isnan(n), 1.0, result))


def expit(x: Any) -> Any:
    if not np.ndim(x):
        return 1 / (1 + np.exp(-x))
    result = np.negative(x, dtype=np.float64)
    np.exp(result, out=result)
    result += 1
    return np.divide(1, result, out=result)


def pnorm(q: Any, mean: Any = None, sd: Any = None) -> Any:
    """The normal distribution function. An sd of 0 puts all the mass at the mean, and a negative one gives NaN."""
    from scipy.special import ndtr

    centred = q if mean is None else q - mean
    if sd is None:
        return ndtr(centred)
    if np.all((sd > 0) & (sd < np.inf)):
        return ndtr(centred / sd)
    is_step = ((sd == 0) | np.isinf(centred)) & ~np.isnan(centred)
    return np.where(sd >= 0, np.where(is_step, centred >= 0, ndtr(centred / sd)), np.nan)


def qnorm(p: Any, mean: Any = 0.0, sd: Any = 1.0) -> Any:
    """The normal quantile function. It is -Inf at 0 and Inf at 1; between them, a negative sd gives NaN."""
    inside = np.where((p >= 0) & (p <= 1), p, np.nan)
    score = normal_quantile(np.atleast_1d(inside)).reshape(p.shape)
    result = mean + sd * score
    if np.all((sd > 0) & np.isfinite(mean)):
        return result
    is_end = np.isinf(score) & ~np.isnan(mean) & ~np.isnan(sd)
    return np.where(is_end, score, np.where(sd < 0, np.nan, result))
