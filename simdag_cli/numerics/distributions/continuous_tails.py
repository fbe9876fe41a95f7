"""Logarithms of the incomplete gamma and beta functions, right where SciPy's values underflow or lose accuracy."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from simdag_cli.numerics.distributions.normal import polynomial

Floats = NDArray[np.float64]
Parameter = float | Floats

LOG_HALF = -0.6931471805599453
# Below this probability, 30 standard deviations out, continued fractions converge within a few terms.
FAR_TAIL = 1e-200
# Above this shape SciPy cuts its series short from 4.5 standard deviations below the mean.
LARGE_SHAPE = 2e4
_FRACTION_TERMS = 20
_FRACTION_TERMS_NEAR_MEAN = 60


def aligned(*values: Parameter) -> tuple[Floats, ...]:
    """The values as arrays of one shape with at least one dimension, not to be written to."""
    return tuple(np.broadcast_arrays(*(np.atleast_1d(np.asarray(value, np.float64)) for value in values)))


def patch(result: Floats, where: NDArray[np.bool_], function: Callable[..., Floats], *arguments: Floats) -> Floats:
    """Overwrite part of `result` with a function of the same part of each argument."""
    if where.any():
        result[where] = function(*(argument[where] for argument in arguments))
    return result


def log_complement(logp: Floats) -> Floats:
    """log(1 - p) from log(p)."""
    return np.where(logp < LOG_HALF, np.log1p(-np.exp(logp)), np.log(-np.expm1(logp)))


def log_between(u: Floats, at_lower: Floats, at_upper: Floats) -> Floats:
    """log((1 - u) exp(at_lower) + u exp(at_upper)), a sum in which nothing cancels."""
    larger = np.maximum(np.maximum(at_lower, at_upper), np.finfo(np.float64).min)
    return larger + np.log((1 - u) * np.exp(at_lower - larger) + u * np.exp(at_upper - larger))


def first_float_where(holds: Callable[[Floats], NDArray[np.bool_]], like: Floats, limit: float) -> Floats:
    """The least float in [0, limit] at which a monotone condition holds, by bisecting the floats' bit patterns."""
    fails = np.full(like.shape, -1, np.int64)
    passes = np.full(like.shape, limit).view(np.int64)
    for _ in range(63):
        middle = passes - (passes - fails) // 2
        held = holds(middle.view(np.float64))
        passes, fails = np.where(held, middle, passes), np.where(held, fails, middle)
    return passes.view(np.float64)


def log_gamma_kernel(shape: Floats, x: Floats) -> Floats:
    """log(x^shape e^-x / Γ(shape)); Stirling's series keeps the large terms of a large shape from cancelling."""
    from scipy.special import gammaln

    excess = (x - shape) / shape
    log_ratio = np.where(excess > -0.5, np.log1p(excess), np.log(x) - np.log(shape))
    stirling = polynomial(1 / (shape * shape), (1 / 1260, -1 / 360, 1 / 12)) / shape
    large = shape * (log_ratio - excess) + np.log(shape / (2 * np.pi)) / 2 - stirling
    return np.where(shape > 100, large, shape * np.log(x) - x - gammaln(shape))


def _log_gamma_far_below(shape: Floats, x: Floats) -> Floats:
    rest = np.zeros_like(x)
    for n in range(_FRACTION_TERMS_NEAR_MEAN, 0, -1):
        rest = n * x / (shape - x + n + rest)
    return log_gamma_kernel(shape, x) - np.log(shape - x + rest)


def _log_gamma_far_above(shape: Floats, x: Floats) -> Floats:
    rest = np.zeros_like(x)
    for n in range(_FRACTION_TERMS, 0, -1):
        rest = n * (shape - n) / (x - shape + 2 * n + 1 + rest)
    return log_gamma_kernel(shape, x) - np.log(x - shape + 1 + rest)


def log_gamma_tail(shape: Floats, x: Floats, upper: bool) -> Floats:
    """The log probability that a gamma variable of scale 1 lies above x, or at or below it, for x >= 0."""
    from scipy.special import gammainc, gammaincc

    tail, other = (gammaincc, gammainc) if upper else (gammainc, gammaincc)
    p = tail(shape, x)
    result = patch(np.log(p), p > 0.9, lambda *given: np.log1p(-other(*given)), shape, x)
    cut_short = (shape > LARGE_SHAPE) & (x < shape - 4 * np.sqrt(shape))
    if upper:
        patch(result, cut_short, lambda *given: log_complement(_log_gamma_far_below(*given)), shape, x)
        return patch(result, (p < FAR_TAIL) & (x > shape + 1) & (x < np.inf), _log_gamma_far_above, shape, x)
    return patch(result, cut_short | (p < FAR_TAIL), _log_gamma_far_below, shape, x)


def log_beta_far_below(a: Floats, b: Floats, log_x: Floats, log_rest: Floats) -> Floats:
    """The log of the beta distribution function far below the mean, from log(x) and log(1 - x)."""
    from scipy.special import betaln

    # The fraction is written in the odds of x, so that nothing cancels when x is close to 1.
    odds = np.exp(log_x - log_rest)
    rest = np.zeros_like(odds)
    for n in range(_FRACTION_TERMS, 0, -1):
        rest = odds * n / (a + 2 * n - 1) * (a + b + n - 1) / (a + 2 * n) / (1 + rest)
        rest = odds * (n - b) / (a + 2 * n - 2) * (a + n - 1) / (a + 2 * n - 1) / (1 + rest)
    result: Floats = a * log_x + (b - 1) * log_rest - np.log(a) - betaln(a, b) - np.log1p(rest)
    return result


def unwhole(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Beta shapes with a small whole one, next to a large one, moved up by one bit.

    For two whole shapes SciPy sums a binomial series, which loses as many digits as the larger shape has.
    """
    first, second = (
        np.where((small < 41) & (large > 100) & (small == np.floor(small)), small * (1 + 2.0**-52), small)
        for small, large in ((a, b), (b, a))
    )
    return first, second


def log_beta_tail(a: Floats, b: Floats, x: Floats, upper: bool) -> Floats:
    """The log probability that a beta variable lies above x, or at or below it, for x in [0, 1]."""
    from scipy.special import betainc, betaincc

    a, b = unwhole(a, b)
    below = betainc(a, b, x)
    # The complementary function is ten times slower, so it is kept for when subtraction would lose digits.
    above = patch(1 - below, below > 0.99, betaincc, a, b, x)
    p, other = (above, below) if upper else (below, above)
    result = np.where(p > 0.5, np.log1p(-other), np.log(p))
    mirrored = (b, a, np.log1p(-x), np.log(x)) if upper else (a, b, np.log(x), np.log1p(-x))
    return patch(result, (p < FAR_TAIL) & (x > 0) & (x < 1), log_beta_far_below, *mirrored)
