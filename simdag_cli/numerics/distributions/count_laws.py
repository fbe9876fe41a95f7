"""The laws of counts. Each parameter is a float, or an array with one value a person."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from simdag_cli.numerics.distributions import counts
from simdag_cli.numerics.distributions.continuous_tails import Floats, Parameter, aligned, log_complement, patch
from simdag_cli.numerics.distributions.count_search import search_from_guess

# `quantile` is exact for probabilities at least this far from 0 and 1.
_LEAST_UNIFORM = 2.0**-53


class CountLaw(ABC):
    """A law on 0, 1, 2 and so on. Methods give NaN wherever an argument or a parameter is NaN."""

    @abstractmethod
    def quantile(self, u: Floats) -> Floats:
        """The smallest k with P(X <= k) >= u, for u strictly between 0 and 1."""

    @abstractmethod
    def support(self) -> tuple[Parameter, Parameter]:
        """The least and the greatest count that has any probability."""

    @abstractmethod
    def _log_tail(self, k: Floats, *parameters: Floats, upper: bool) -> Floats:
        """`log_tail` for a whole k from the least count up to, but without, the greatest."""

    def log_tail(self, x: Parameter, *, upper: bool) -> Floats:
        """log P(X > x) if `upper`, and else log P(X <= x)."""
        k, *parameters = aligned(np.floor(x), *vars(self).values())
        least, greatest = self.support()
        is_known = ~np.isnan(k) & ~np.isnan(sum(parameters))
        tail = np.where(is_known, np.where((k < least) == upper, 0.0, -np.inf), np.nan)
        is_inside = is_known & (k >= least) & (k < greatest)
        return patch(tail, is_inside, lambda *given: self._log_tail(*given, upper=upper), k, *parameters)

    def from_log_tail(self, logp: Floats, *, upper: bool, guess: Floats | None = None) -> Floats:
        """The smallest count at which that tail has reached `logp`, however far out. Nothing may be NaN."""

        def reached(k: Floats, people: NDArray[np.intp]) -> NDArray[np.bool_]:
            tail = self.of_people(people).log_tail(k, upper=upper)
            return tail <= logp[people] if upper else tail >= logp[people]

        if guess is None:
            u = -np.expm1(logp) if upper else np.exp(logp)
            guess = self.quantile(np.clip(u, _LEAST_UNIFORM, 1 - _LEAST_UNIFORM))
        return search_from_guess(reached, guess, np.broadcast_to(self.support()[1], logp.shape))

    def of_people(self, people: NDArray[Any]) -> Self:
        """The law for some of the people."""
        part = copy(self)
        vars(part).update({name: value[people] for name, value in vars(self).items() if np.ndim(value)})
        return part


class PoissonLaw(CountLaw):
    def __init__(self, mean: Parameter) -> None:
        self.mean = mean

    def quantile(self, u: Floats) -> Floats:
        return counts.poisson_quantile(u, self.mean)

    def support(self) -> tuple[Parameter, Parameter]:
        return 0.0, np.where(self.mean == 0, 0.0, np.inf)

    def _log_tail(self, k: Floats, *parameters: Floats, upper: bool) -> Floats:
        return counts.poisson_log_tail(k, parameters[0], upper)


class BinomialLaw(CountLaw):
    def __init__(self, size: Parameter, prob: Parameter) -> None:
        self.size, self.prob = size, prob

    def quantile(self, u: Floats) -> Floats:
        return counts.binomial_quantile(u, self.size, self.prob)

    def support(self) -> tuple[Parameter, Parameter]:
        return np.where(self.prob == 1, self.size, 0.0), np.where(self.prob == 0, 0.0, self.size)

    def _log_tail(self, k: Floats, *parameters: Floats, upper: bool) -> Floats:
        size, prob = parameters
        return counts.binomial_log_tail(k, size, prob, upper)


class NegativeBinomialLaw(CountLaw):
    def __init__(self, size: Parameter, mean: Parameter) -> None:
        self.size, self.mean = size, mean

    def quantile(self, u: Floats) -> Floats:
        return counts.negative_binomial_quantile(u, self.size, self.mean)

    def support(self) -> tuple[Parameter, Parameter]:
        return 0.0, np.where((self.mean == 0) | (self.size == 0), 0.0, np.inf)

    def _log_tail(self, k: Floats, *parameters: Floats, upper: bool) -> Floats:
        size, mean = parameters
        tail, is_poisson = np.empty(k.shape), size >= counts.POISSON_SIZE * (1 + mean)
        patch(tail, is_poisson, lambda k, mean: counts.poisson_log_tail(k, mean, upper), k, mean)
        return patch(
            tail, ~is_poisson, lambda k, r, m: counts.negative_binomial_log_tail(k, r, m, upper), k, size, mean
        )


class NegativeBinomialByProb(NegativeBinomialLaw):
    """The same law for a spec that gives `prob`, which is checked before the mean that it implies."""

    def __init__(self, size: Parameter, prob: Parameter, mean: Parameter) -> None:
        super().__init__(size, mean)


class GeometricLaw(CountLaw):
    def __init__(self, prob: Parameter) -> None:
        self.prob = prob

    def quantile(self, u: Floats) -> Floats:
        return counts.geometric_quantile(u, self.prob)

    def support(self) -> tuple[Parameter, Parameter]:
        return 0.0, np.where(self.prob == 1, 0.0, np.inf)

    def _log_tail(self, k: Floats, *parameters: Floats, upper: bool) -> Floats:
        above = (k + 1) * np.log1p(-parameters[0])
        return above if upper else log_complement(above)
