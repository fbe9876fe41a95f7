"""The continuous laws in standard form, before any shift, scaling or exponential.

Shape parameters come as further arguments, aligned with the first. `upper` chooses the tail above over the one below.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simdag_cli.numerics.distributions.continuous_tails import (
    FAR_TAIL,
    LARGE_SHAPE,
    LOG_HALF,
    Floats,
    first_float_where,
    log_beta_far_below,
    log_beta_tail,
    log_complement,
    log_gamma_tail,
    patch,
    unwhole,
)
from simdag_cli.numerics.distributions.normal import normal_quantile

# SciPy's inverses serve down to this log probability, which is beyond every keyed uniform; bisection does the rest.
_LEAST_TRUSTED = -40.0
# From here on Student's t is the normal law to the last bit, wherever its tail probability is a float.
_NORMAL_DF = 1e25


class Standard(NamedTuple):
    """A standardised distribution: `quantile(u, *shapes)`, which returns a new array, `log_tail(z,
    *shapes, upper=)` and that one's inverse.
    """

    quantile: Callable[..., Floats]
    log_tail: Callable[..., Floats]
    from_log_tail: Callable[..., Floats]


def _symmetric(
    quantile: Callable[..., Floats], log_cdf: Callable[..., Floats], inverse: Callable[..., Floats]
) -> Standard:
    return Standard(
        quantile,
        lambda z, *shapes, upper: log_cdf(-z if upper else z, *shapes),
        lambda logp, *shapes, upper: (-1 if upper else 1) * inverse(logp, *shapes),
    )


def _normal_log_cdf(z: Floats) -> Floats:
    from scipy.special import log_ndtr

    return np.asarray(log_ndtr(z))


def _normal_from_log_cdf(logp: Floats) -> Floats:
    from scipy.special import ndtri_exp

    z: Floats = ndtri_exp(logp)
    # SciPy is off by up to 1e-12 out here; one Newton step, with -z - 1/z for the slope, removes that.
    return patch(z, (z < -30) & (z > -1e100), lambda z, logp: z + (_normal_log_cdf(z) - logp) / (z + 1 / z), z, logp)


def _logit(u: Floats) -> Floats:
    odds = 1 - u
    np.divide(u, odds, out=odds)
    return np.log(odds, out=odds)


def _cauchy_quantile(u: Floats) -> Floats:
    # Angles beyond π/4 go through the cotangent: near the pole, the tangent would magnify the rounding of π.
    centred = u - 0.5
    p = np.minimum(u, 1 - u)
    z = np.tan(np.pi * np.minimum(p, np.abs(centred)))
    return np.copysign(np.where(p < 0.25, 1 / z, z), centred)


def _cauchy_log_cdf(z: Floats) -> Floats:
    smaller = np.arctan2(1, np.abs(z)) / np.pi
    return np.where(z < 0, np.log(smaller), np.log1p(-smaller))


def _cauchy_from_log_cdf(logp: Floats) -> Floats:
    return np.where(logp < LOG_HALF, _cauchy_quantile(np.exp(logp)), -_cauchy_quantile(-np.expm1(logp)))


def _exponential_quantile(u: Floats) -> Floats:
    z = np.negative(u)
    np.log1p(z, out=z)
    return np.negative(z, out=z)


def _exponential_log_tail(z: Floats, upper: bool) -> Floats:
    log_sf = -np.maximum(z, 0)
    return log_sf if upper else log_complement(log_sf)


def _log_exponential_quantile(u: Floats) -> Floats:
    z = _exponential_quantile(u)
    return np.log(z, out=z)


def _log_exponential_log_tail(z: Floats, upper: bool) -> Floats:
    return -np.exp(z) if upper else np.where(z < -40, z, log_complement(-np.exp(z)))


def _log_exponential_from_log_tail(logp: Floats, upper: bool) -> Floats:
    return np.log(-logp) if upper else np.where(logp < -40, logp, np.log(-log_complement(logp)))


def _from_smaller_tail(inverse: Callable[..., Floats], logp: Floats, *shapes: Floats, upper: bool) -> Floats:
    """Invert through whichever tail holds less than half, since only that one keeps its digits."""
    result = patch(np.full(logp.shape, np.nan), logp <= LOG_HALF, partial(inverse, upper=upper), logp, *shapes)
    return patch(result, logp > LOG_HALF, partial(inverse, upper=not upper), log_complement(logp), *shapes)


def _bisect(log_tail: Callable[..., Floats], limit: float, logp: Floats, *shapes: Floats, upper: bool) -> Floats:
    def reached(z: Floats) -> NDArray[np.bool_]:
        tail = log_tail(z, *shapes, upper=upper)
        return tail <= logp if upper else tail >= logp

    z = first_float_where(reached, logp, limit)
    z[(logp == -np.inf) & upper] = limit
    z[z == np.nextafter(0, 1)] = 0
    z[np.isnan(sum(shapes, np.exp(logp)))] = np.nan
    return z


def _gamma_log_tail(z: Floats, shape: Floats, upper: bool) -> Floats:
    return log_gamma_tail(shape, np.maximum(z, 0), upper)


def _gamma_inverse(logp: Floats, shape: Floats, upper: bool) -> Floats:
    from scipy.special import gammainccinv, gammaincinv

    z = (gammainccinv if upper else gammaincinv)(shape, np.exp(logp))
    doubtful = (logp < _LEAST_TRUSTED) | ((shape > LARGE_SHAPE) & (logp < -11) & (not upper))
    return patch(z, doubtful, partial(_bisect, _gamma_log_tail, np.inf, upper=upper), logp, shape)


def _gamma_quantile(u: Floats, shape: Floats) -> Floats:
    from scipy.special import gammaincinv

    doubtful = (shape > LARGE_SHAPE) & (u < 1e-5)
    return patch(gammaincinv(shape, u), doubtful, lambda u, shape: _gamma_inverse(np.log(u), shape, False), u, shape)


def _beta_log_tail(z: Floats, a: Floats, b: Floats, upper: bool) -> Floats:
    return log_beta_tail(a, b, np.clip(z, 0, 1), upper)


def _beta_inverse(logp: Floats, a: Floats, b: Floats, upper: bool) -> Floats:
    from scipy.special import betainccinv, betaincinv

    z = (betainccinv if upper else betaincinv)(*unwhole(a, b), np.exp(logp))
    doubtful = (logp < _LEAST_TRUSTED) | np.isnan(z)
    return patch(z, doubtful, partial(_bisect, _beta_log_tail, 1.0, upper=upper), logp, a, b)


def _beta_quantile(u: Floats, a: Floats, b: Floats) -> Floats:
    from scipy.special import betaincinv

    z = betaincinv(*unwhole(a, b), u)
    # SciPy stops at the smallest normal float where the quantile underflows.
    z[z <= np.finfo(np.float64).tiny] = 0
    return patch(z, np.isnan(z), lambda u, a, b: BETA.from_log_tail(np.log(u), a, b, upper=False), u, a, b)


def _t_log_far_tail(distance: Floats, df: Floats) -> Floats:
    log_odds = 2 * np.log(distance) - np.log(df)
    half = np.full_like(df, 0.5)
    return LOG_HALF + log_beta_far_below(df / 2, half, -np.logaddexp(0, log_odds), -np.logaddexp(0, -log_odds))


def _t_log_cdf(z: Floats, df: Floats) -> Floats:
    from scipy.special import stdtr

    distance = np.abs(z)
    p = stdtr(df, -distance)
    smaller = patch(np.log(p), (p < FAR_TAIL) | (distance > 1e100), _t_log_far_tail, distance, df)
    patch(smaller, df >= _NORMAL_DF, _normal_log_cdf, -distance)
    return np.where(z < 0, smaller, log_complement(smaller))


def _t_distance(p: Floats, logp: Floats, df: Floats) -> Floats:
    """How far from 0 the tail with probability p <= 1/2 begins."""
    from scipy.special import stdtrit

    distance = np.abs(stdtrit(df, p))
    doubtful = ((logp < _LEAST_TRUSTED) | ~(distance < 1e50)) & (df < _NORMAL_DF)
    patch(distance, doubtful, partial(_bisect, STUDENT_T.log_tail, np.inf, upper=True), logp, df)
    return patch(distance, df >= _NORMAL_DF, lambda logp: np.abs(_normal_from_log_cdf(logp)), logp)


def _t_quantile(u: Floats, df: Floats) -> Floats:
    p = np.minimum(u, 1 - u)
    return patch(np.copysign(_t_distance(p, np.log(p), df), u - 0.5), df >= _NORMAL_DF, normal_quantile, u)


def _t_from_log_cdf(logp: Floats, df: Floats) -> Floats:
    smaller = np.minimum(logp, log_complement(logp))
    return np.copysign(_t_distance(np.exp(smaller), smaller, df), logp - LOG_HALF)


NORMAL = _symmetric(normal_quantile, _normal_log_cdf, _normal_from_log_cdf)
LOGISTIC = _symmetric(_logit, lambda z: -np.logaddexp(0, -z), lambda logp: logp - log_complement(logp))
CAUCHY = _symmetric(_cauchy_quantile, _cauchy_log_cdf, _cauchy_from_log_cdf)
STUDENT_T = _symmetric(_t_quantile, _t_log_cdf, _t_from_log_cdf)
EXPONENTIAL = Standard(
    _exponential_quantile, _exponential_log_tail, lambda logp, upper: 0 - (logp if upper else log_complement(logp))
)
LOG_EXPONENTIAL = Standard(_log_exponential_quantile, _log_exponential_log_tail, _log_exponential_from_log_tail)
GAMMA = Standard(_gamma_quantile, _gamma_log_tail, partial(_from_smaller_tail, _gamma_inverse))
BETA = Standard(_beta_quantile, _beta_log_tail, partial(_from_smaller_tail, _beta_inverse))
