"""Exact quantiles of the count laws, as whole floats: the smallest k with F(k) >= u, for u in (0, 1).

The quick methods answer only where their error cannot change the answer, and leave the rest to a search on the
distribution function. A result therefore does not depend on the route by which it was found. Counts above 1e15 are
asymptotic rather than exact.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from simdag_cli.numerics.distributions.continuous_tails import (
    Floats,
    Parameter,
    aligned,
    log_beta_tail,
    log_gamma_tail,
    patch,
)
from simdag_cli.numerics.distributions.count_estimates import HUGE_COUNT, near_gamma, near_normal
from simdag_cli.numerics.distributions.count_search import search_from_guess, sum_from_zero

_SMALL_MEAN = 16
_TABLE_CELLS = 16384
_WORTH_A_TABLE = 4096
# With size this many times the mean (and 1), a negative binomial is a Poisson law to the last bit.
POISSON_SIZE = 1e20


def poisson_quantile(u: Floats, mean: Parameter) -> Floats:
    """The Poisson quantile."""
    return _quantile(_poisson, u, mean)


def binomial_quantile(u: Floats, size: Parameter, prob: Parameter) -> Floats:
    """The quantile of the number of successes in `size` trials."""
    return _quantile(_binomial, u, size, prob)


def negative_binomial_quantile(u: Floats, size: Parameter, mean: Parameter) -> Floats:
    """The quantile of the law with variance mean + mean² / size; a size of Inf is Poisson, and one of 0 gives 0."""
    return _quantile(_negative_binomial, u, size, mean)


def geometric_quantile(u: Floats, prob: Parameter) -> Floats:
    """The quantile of the number of failures before the first success; Inf where `prob` is 0."""
    trials = np.log1p(-u)
    trials /= np.log1p(-np.abs(np.atleast_1d(prob)))
    np.ceil(trials, out=trials)
    trials -= 1
    return np.maximum(trials, 0, out=trials)


@lru_cache(maxsize=64)
def _table(law: Callable[..., Floats], *parameters: float) -> Floats | None:
    """The quantile in each equal cell of (0, 1), NaN where it jumps; None if it jumps in most of them."""
    edges = law(*aligned(np.arange(1, _TABLE_CELLS) / _TABLE_CELLS, *parameters))
    steady = edges[:-1] == edges[1:]
    return np.pad(np.where(steady, edges[1:], np.nan), 1, constant_values=np.nan) if steady.mean() > 0.5 else None


def _quantile(law: Callable[..., Floats], u: Floats, *parameters: Parameter) -> Floats:
    arguments = [argument.ravel() for argument in aligned(u, *parameters)]
    constant = u.size >= _WORTH_A_TABLE and not any(map(np.ndim, parameters))
    table = _table(law, *map(float, parameters)) if constant else None
    if table is None:
        return law(*arguments).reshape(u.shape)
    k = table.take((arguments[0] * _TABLE_CELLS).astype(np.intp), mode="clip")
    return patch(k, np.isnan(k), law, *arguments).reshape(u.shape)


def _fill(k: Floats, where: NDArray[np.bool_], method: Callable[..., Floats], *arguments: Floats) -> None:
    """Apply a method to those of `where` who are still undecided."""
    people = np.flatnonzero(where & np.isnan(k))
    if people.size == k.size:
        k[:] = method(*arguments)
    elif people.size:
        k[people] = method(*(argument[people] for argument in arguments))


def _settle(
    x: Floats, error: Floats, log_tail: Callable[..., Floats], u: Floats, *parameters: Floats, most: Parameter = np.inf
) -> Floats:
    """The floor of x where its error allows, and the result of an exact search elsewhere."""
    k = np.floor(x - error)
    unsure = np.flatnonzero((np.floor(x + error) != k) | (k < 0) | (k > most))
    if not unsure.size:
        return k

    def reached(count: Floats, people: NDArray[np.intp]) -> NDArray[np.bool_]:
        people = unsure[people]
        own, given = u[people], [count, *(parameter[people] for parameter in parameters)]
        # Each half of (0, 1) is compared with its own tail, which keeps its digits however far out u lies.
        gap = patch(np.empty(own.shape), own <= 0.5, lambda u, *given: log_tail(*given, False) - np.log(u), own, *given)
        patch(gap, own > 0.5, lambda u, *given: np.log(1 - u) - log_tail(*given, True), own, *given)
        return ~(gap < 0) & (own < 1)

    guess = np.floor(np.nan_to_num(x[unsure], posinf=0))
    k[unsure] = search_from_guess(reached, guess, np.broadcast_to(most, u.shape)[unsure])
    return k


def poisson_log_tail(k: Floats, mean: Floats, upper: bool) -> Floats:
    return log_gamma_tail(k + 1, mean, not upper)


def _poisson_by_estimate(u: Floats, mean: Floats) -> Floats:
    x, error = near_normal(u, mean, 0.0)
    return _settle(np.where(mean < 1, 0, x), np.where(mean < 1, 1, error), poisson_log_tail, u, mean)


def _poisson(u: Floats, mean: Floats) -> Floats:
    k = np.where((mean == 0) | (mean == np.inf), mean + 0 * u, np.nan)
    _fill(k, mean <= _SMALL_MEAN, lambda u, mean: sum_from_zero(u, -mean, mean, None), u, mean)
    _fill(k, (u >= 0) & (mean > 0), _poisson_by_estimate, u, mean)
    return k


def binomial_log_tail(k: Floats, size: Floats, prob: Floats, upper: bool) -> Floats:
    return log_beta_tail(k + 1, size - k, prob, not upper)


def _binomial_by_sum(u: Floats, size: Floats, prob: Floats) -> Floats:
    """Count the rarer of successes and failures."""
    rare = np.minimum(prob, 1 - prob)
    odds = rare / (1 - rare)
    mirrored = prob > 0.5
    count = sum_from_zero(np.abs(mirrored - u), size * np.log1p(-rare), size * odds, -odds)
    return np.abs(mirrored * size - count)


def _binomial_by_estimate(u: Floats, size: Floats, prob: Floats) -> Floats:
    mean = size * prob
    x, error = near_normal(u, mean, -1 / size)
    skewed = mean * (1 - prob) < 1
    x[skewed], error[skewed] = mean[skewed], 1
    return _settle(x, error, binomial_log_tail, u, size, prob, most=size)


def _binomial(u: Floats, size: Floats, prob: Floats) -> Floats:
    rare_mean = size * np.minimum(prob, 1 - prob)
    k = np.where(rare_mean == 0, size * prob + 0 * u, np.nan)
    _fill(k, rare_mean <= _SMALL_MEAN, _binomial_by_sum, u, size, prob)
    _fill(k, (u >= 0) & (rare_mean > 0), _binomial_by_estimate, u, size, prob)
    return k


def negative_binomial_log_tail(k: Floats, size: Floats, mean: Floats, upper: bool) -> Floats:
    # The beta function gets the smaller of the two probabilities, since 1 minus the larger has lost digits.
    tail, total = np.empty(k.shape), size + mean
    patch(tail, size <= mean, partial(log_beta_tail, upper=upper), size, k + 1, size / total)
    return patch(tail, size > mean, partial(log_beta_tail, upper=not upper), k + 1, size, mean / total)


def _negative_binomial_by_sum(u: Floats, size: Floats, mean: Floats) -> Floats:
    failure = mean / (size + mean)
    return sum_from_zero(u, -size * np.log1p(mean / size), size * failure, failure)


def _negative_binomial_by_gamma(u: Floats, size: Floats, mean: Floats) -> Floats:
    x, error = near_gamma(u, size, mean)
    x[~(error < np.abs(x) + 1)] = 0
    return _settle(x, error, negative_binomial_log_tail, u, size, mean)


def _negative_binomial_by_normal(u: Floats, size: Floats, mean: Floats) -> Floats:
    x, error = near_normal(u, mean, 1 / size)
    x[mean < 1], error[mean < 1] = 0, 1
    return _settle(x, error, negative_binomial_log_tail, u, size, mean)


def _negative_binomial(u: Floats, size: Floats, mean: Floats) -> Floats:
    known = ~np.isnan(u + size + mean)
    k = np.full(u.shape, np.nan)
    k[known & (mean == np.inf)] = np.inf
    k[known & ((size == 0) | (mean == 0))] = 0
    _fill(k, size >= POISSON_SIZE * (1 + mean), _poisson, u, mean)
    # A small size gives many zeros whatever the mean, and the gamma law says nothing about those.
    zero = np.log(u) < -size * np.log1p(mean / size)
    _fill(k, known & ((mean <= _SMALL_MEAN) | zero), _negative_binomial_by_sum, u, size, mean)
    gamma_like = ((size * size < 10 * mean + 100) & (size < 1e4)) | (mean > HUGE_COUNT * size)
    _fill(k, known & gamma_like, _negative_binomial_by_gamma, u, size, mean)
    _fill(k, known, _negative_binomial_by_normal, u, size, mean)
    return k
