"""Distributions with R's parameters: the continuous by their distribution function and its inverse, counts by mass."""

import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from scipy import special

from interpreter.functions import NORMAL, expit, logit


class Law(NamedTuple):
    cdf: Callable
    quantile: Callable

    def draw(self, u, lower=None, upper=None):
        """The value at which the distribution, conditioned on lying between the bounds, reaches `u`."""
        low = 0 if lower is None else self.cdf(lower)
        high = 1 if upper is None else self.cdf(upper)
        return float(self.quantile(low + u * (high - low)))


def _shifted(cdf, quantile, location, scale):
    return Law(lambda x: cdf((x - location) / scale), lambda p: location + scale * quantile(p))


def _positive(cdf, quantile):
    return Law(lambda x: cdf(x) if x > 0 else 0, quantile)


def _log_shifted(cdf, quantile, location, scale):
    law = _shifted(cdf, quantile, location, scale)
    return _positive(lambda x: law.cdf(math.log(x)), lambda p: math.exp(law.quantile(p)))


def _weibull(shape, scale=1):
    return _positive(lambda x: -math.expm1(-((x / scale) ** shape)), lambda p: scale * (-math.log1p(-p)) ** (1 / shape))


def _gamma(shape, rate=1, scale=None):
    scale = scale or 1 / rate
    return _positive(lambda x: special.gammainc(shape, x / scale), lambda p: scale * special.gammaincinv(shape, p))


def _beta(shape1, shape2):
    return _positive(
        lambda x: special.betainc(shape1, shape2, min(x, 1)), lambda p: special.betaincinv(shape1, shape2, p)
    )


def _within_0_and_1(x):
    return min(max(x, 0), 1)


CONTINUOUS = {
    "rnorm": lambda mean=0, sd=1: _shifted(NORMAL.cdf, NORMAL.inv_cdf, mean, sd),
    "runif": lambda min=0, max=1: _shifted(_within_0_and_1, float, min, max - min),
    "rlnorm": lambda meanlog=0, sdlog=1: _log_shifted(NORMAL.cdf, NORMAL.inv_cdf, meanlog, sdlog),
    "rexp": lambda rate=1: _weibull(1, 1 / rate),
    "rgamma": _gamma,
    "rbeta": _beta,
    "rweibull": _weibull,
    "rlogis": lambda location=0, scale=1: _shifted(expit, logit, location, scale),
    "rcauchy": lambda location=0, scale=1: _shifted(
        lambda z: 0.5 + math.atan(z) / math.pi, lambda p: math.tan(math.pi * (p - 0.5)), location, scale
    ),
    "rt": lambda df: Law(lambda x: special.stdtr(df, x), lambda p: special.stdtrit(df, p)),
    "rchisq": lambda df: _gamma(df / 2, scale=2),
}


def loglogistic(shape, scale=1):
    return _log_shifted(expit, logit, math.log(scale), 1 / shape)


def poisson(mean):
    return lambda k: math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) if mean else float(k == 0)


def negative_binomial(size, prob=None, mu=None):
    prob = prob or size / (size + mu)
    return lambda k: special.binom(k + size - 1, k) * prob**size * (1 - prob) ** k


COUNTS = {
    "rpois": lambda **given: poisson(given["lambda"]),
    "rbinom": lambda size, prob: lambda k: math.comb(int(size), k) * prob**k * (1 - prob) ** (size - k),
    "rnbinom": negative_binomial,
    "rgeom": lambda prob: negative_binomial(1, prob),
}


def first_count(mass, u):
    """The smallest count at which the distribution reaches `u`."""
    total = 0
    for k in count():
        total += mass(k)
        if total >= u:
            break
    return k


def count_between(mass, u, lower=None, upper=None):
    """The count at which the distribution, conditioned on lying between the bounds, reaches `u`."""
    low = 0 if lower is None else sum(map(mass, range(math.ceil(lower))))
    high = 1 if upper is None else sum(map(mass, range(math.floor(upper) + 1)))
    return first_count(mass, low + u * (high - low))


def category(weights, u):
    """The position that `u` falls on, when the weights are laid end to end."""
    return first_count(weights.__getitem__, u * sum(weights))
