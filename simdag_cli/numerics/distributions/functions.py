"""The `p`, `q` and `d` functions of each distribution. A parameter outside its range gives NaN."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from simdag_cli.numerics.distributions import continuous, count_laws, densities
from simdag_cli.numerics.distributions.continuous_tails import LOG_HALF, Floats, aligned, log_complement, patch
from simdag_cli.numerics.distributions.count_laws import CountLaw

# A number this close to a whole one counts as that count.
_NEARLY_WHOLE = 1e-7
# A tail this close to a probability has reached it, so that `qpois(ppois(k, m), m)` is k.
_NEARLY_REACHED = 2.0**-46
# Below this probability a quantile is found from its logarithm.
_LEAST_UNIFORM = 2.0**-53


class Distribution(NamedTuple):
    """What the p, q and d functions need of a distribution.

    `law`, `log_density` and `is_valid` take the same parameters. `ends` are the quantiles at 0 and
    1.
    """

    law: Callable[..., Any]
    log_density: Callable[..., Floats]
    is_valid: Callable[..., Any]
    ends: tuple[float, float] | None = (0, np.inf)  # None where they depend on the parameters


def _is_size(value: Floats) -> Any:
    return (value >= 0) & (value < np.inf)


def _is_positive(value: Floats) -> Any:
    return (value > 0) & (value < np.inf)


def _is_located(location: Floats, scale: Floats) -> Any:
    return np.isfinite(location) & _is_positive(scale)


def _may_be_a_point(location: Floats, scale: Floats) -> Any:
    return np.isfinite(location) & _is_size(scale)


def _are_trials(size: Floats, prob: Floats) -> Any:
    return _is_size(size) & (size == np.floor(size)) & (prob >= 0) & (prob <= 1)


_LINE = (-np.inf, np.inf)
DISTRIBUTIONS = {
    "norm": Distribution(continuous.Normal, densities.normal, _may_be_a_point, _LINE),
    "unif": Distribution(continuous.Uniform, densities.uniform, lambda low, high: _is_size(high - low), None),
    "lnorm": Distribution(continuous.LogNormal, densities.log_normal, _may_be_a_point),
    "exp": Distribution(continuous.Exponential, densities.exponential, _is_size),
    "gamma": Distribution(continuous.Gamma, densities.gamma, lambda k, scale: _is_size(k) & _is_positive(scale)),
    "beta": Distribution(continuous.Beta, densities.beta, lambda a, b: _is_size(a) & _is_size(b) & (a + b > 0), (0, 1)),
    "weibull": Distribution(continuous.Weibull, densities.weibull, lambda k, s: _is_positive(k) & _is_positive(s)),
    "logis": Distribution(continuous.Logistic, densities.logistic, _is_located, _LINE),
    "cauchy": Distribution(continuous.Cauchy, densities.cauchy, _is_located, _LINE),
    "t": Distribution(continuous.StudentT, densities.student_t, lambda df: df > 0, _LINE),
    "chisq": Distribution(continuous.ChiSquared, densities.chi_squared, _is_size),
    "pois": Distribution(count_laws.PoissonLaw, densities.poisson, _is_size, None),
    "binom": Distribution(count_laws.BinomialLaw, densities.binomial, _are_trials, None),
    "nbinom": Distribution(
        count_laws.NegativeBinomialLaw, densities.negative_binomial, lambda size, mu: (size >= 0) & _is_size(mu), None
    ),
    "geom": Distribution(count_laws.GeometricLaw, densities.geometric, lambda prob: (prob > 0) & (prob <= 1), None),
}


def function_value(name: str, x: Any, given: Mapping[str, Any], *, upper: bool, log: bool) -> Any:
    """The value of a function such as `pgamma`. `given` has its parameters by R's names, in R's order.

    `upper` chooses the upper tail. `log` says that the probability or density is on the log scale.
    """
    distribution = DISTRIBUTIONS[name[1:]]
    parameters = _as_the_law_takes(name[1:], given)
    shape = np.broadcast_shapes(*map(np.shape, (x, *parameters)))
    arguments = aligned(x, *parameters)
    is_defined = reduce(np.logical_and, [~np.isnan(one) for one in arguments], distribution.is_valid(*arguments[1:]))
    function = {"p": _probability, "q": _quantile, "d": _density}[name[0]]
    result = np.full(is_defined.shape, np.nan)
    patch(result, is_defined, lambda x, *rest: function(distribution, x, rest, upper, log), *arguments)
    return result.reshape(shape)[()]


def _as_the_law_takes(family: str, given: Mapping[str, Any]) -> tuple[Any, ...]:
    if family == "gamma" and "rate" in given:
        return given["shape"], 1 / given["rate"]
    if family == "nbinom" and "prob" in given:
        size, prob = given["size"], given["prob"]
        return size, np.where((prob > 0) & (prob <= 1), size * (1 - prob) / prob, np.nan)
    return tuple(given.values())


def _probability(distribution: Distribution, x: Floats, parameters: tuple[Floats, ...], upper: bool, log: bool) -> Any:
    law = distribution.law(*parameters)
    if isinstance(law, continuous.Uniform) and not log:  # a plain share, which logarithms would only round
        share = np.clip((law.max - x if upper else x - law.min) / (law.max - law.min), 0, 1)
        return np.where(law.min == law.max, (x < law.min) == upper, share)
    if isinstance(law, CountLaw):
        tail = law.log_tail(np.where(x < 0, x, x + _NEARLY_WHOLE), upper=upper)
    else:
        tail = law.log_sf(x) if upper else law.log_cdf(x)
        tail = np.where(np.isinf(x), np.where((x < 0) == upper, 0.0, -np.inf), tail)
    return tail + 0.0 if log else np.exp(tail)


def _quantile(distribution: Distribution, p: Floats, parameters: tuple[Floats, ...], upper: bool, log: bool) -> Any:
    law, logp = distribution.law(*parameters), p if log else np.log(p)
    lowest, highest = distribution.ends or (law.support() if isinstance(law, CountLaw) else parameters)
    if isinstance(law, CountLaw):
        lowest = np.zeros_like(p)
    at_zero, at_one = (highest, lowest) if upper else (lowest, highest)
    result = np.where(logp == -np.inf, at_zero, np.where(logp == 0, at_one, np.nan))
    is_inside = (logp > -np.inf) & (logp < 0)

    def fill(where: Any, inverse: Callable[[Any, Floats], Floats], argument: Floats) -> None:
        patch(result, where, lambda one, *rest: inverse(distribution.law(*rest), one), argument, *parameters)

    if isinstance(law, CountLaw):
        # Each half is compared in its own tail. A probability near 1 is known only to its last few bits.
        rest = log_complement(logp) if log else np.log(1 - p)
        near_one = np.zeros_like(p) if log else np.minimum(2 * _LEAST_UNIFORM / (1 - p), 0.25)
        slack = _NEARLY_REACHED * (1 if upper else -1)
        small, large = logp - slack * logp + slack, rest + slack * rest - slack + near_one * (-1 if upper else 1)
        fill(is_inside & (logp <= LOG_HALF), lambda law, tail: law.from_log_tail(tail, upper=upper), small)
        fill(is_inside & (logp > LOG_HALF), lambda law, tail: law.from_log_tail(tail, upper=not upper), large)
        return result
    if isinstance(law, continuous.Uniform) and upper and not log:
        return np.where(is_inside, law.max - p * (law.max - law.min), result)
    is_plain = is_inside & (p >= _LEAST_UNIFORM) & (not upper and not log)
    fill(is_plain, lambda law, u: law.quantile(u), p)
    fill(is_inside & ~is_plain, lambda law, tail: (law.from_log_sf if upper else law.from_log_cdf)(tail), logp)
    return result + 0.0


def _density(distribution: Distribution, x: Floats, parameters: tuple[Floats, ...], upper: bool, log: bool) -> Any:
    law = distribution.law(*parameters)
    if isinstance(law, CountLaw):
        k = np.rint(x)
        is_count = (x >= 0) & (np.abs(x - k) <= _NEARLY_WHOLE)
        density = patch(np.full(x.shape, -np.inf), is_count, distribution.log_density, k, *parameters)
    else:
        density, atom = distribution.log_density(x, *parameters), law.atom()
        if not isinstance(law, continuous.Uniform):
            density = np.where(np.isfinite(atom), np.where(x == atom, np.inf, -np.inf), density)
    return density + 0.0 if log else np.exp(density)
