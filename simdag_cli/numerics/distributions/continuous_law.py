"""What every continuous law offers. Each parameter is a float, or an array with one value a person.

Methods return new arrays of at least one dimension, and NaN wherever an argument or a parameter is NaN.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import reduce
from typing import ClassVar

import numpy as np

from simdag_cli.numerics.distributions import continuous_standard as standard
from simdag_cli.numerics.distributions.continuous_tails import Floats, Parameter, aligned

NO_ATOM = np.asarray(np.nan)


def point_if(degenerate: object, point: Parameter) -> Floats:
    # The usual case is one plain False, which is far cheaper to spot than to put through NumPy.
    return NO_ATOM if degenerate is np.False_ else np.where(np.asarray(degenerate), point, np.nan)


class Law(ABC):
    """A continuous law, or the single point to which degenerate parameters shrink it."""

    def quantile(self, u: Parameter) -> Floats:
        """The x with P(X <= x) = u."""
        return self._at_atom(self._quantile(self._spread(u)), u)

    def log_cdf(self, x: Parameter) -> Floats:
        """log P(X <= x)."""
        return self._tail(x, upper=False)

    def log_sf(self, x: Parameter) -> Floats:
        """log P(X > x), which is minus the cumulative hazard."""
        return self._tail(x, upper=True)

    def from_log_cdf(self, logp: Parameter) -> Floats:
        """The inverse of `log_cdf`."""
        return self._at_atom(self._from_log_tail(self._spread(logp), upper=False), logp)

    def from_log_sf(self, logq: Parameter) -> Floats:
        """The inverse of `log_sf`."""
        return self._at_atom(self._from_log_tail(self._spread(logq), upper=True), logq)

    def atom(self) -> Floats:
        """The point that holds all the mass where the parameters are degenerate, and NaN elsewhere."""
        point = self._atom()
        if point is NO_ATOM or np.isnan(point).all():
            return NO_ATOM
        return np.where(reduce(np.logical_or, map(np.isnan, vars(self).values())), np.nan, point)

    @abstractmethod
    def _atom(self) -> Floats: ...

    @abstractmethod
    def _quantile(self, u: Floats) -> Floats: ...

    @abstractmethod
    def _log_tail(self, x: Floats, upper: bool) -> Floats: ...

    @abstractmethod
    def _from_log_tail(self, logp: Floats, upper: bool) -> Floats: ...

    def _spread(self, x: Parameter) -> Floats:
        if isinstance(x, np.ndarray) and x.size > 1:
            return x
        return aligned(x, *vars(self).values())[0].copy()

    def _at_atom(self, x: Floats, argument: Parameter) -> Floats:
        atom = self.atom()
        return x if atom is NO_ATOM else np.where(np.isnan(atom) | np.isnan(argument), x, atom)

    def _tail(self, x: Parameter, upper: bool) -> Floats:
        tail = self._log_tail(self._spread(x), upper)
        atom = self.atom()
        if atom is NO_ATOM:
            return tail
        return np.where(np.isnan(atom) | np.isnan(x), tail, np.where((x < atom) == upper, 0.0, -np.inf))


class Transformed(Law):
    """An increasing function of a standard law."""

    _standard: ClassVar[standard.Standard]

    def _shapes(self) -> tuple[Parameter, ...]:
        return ()

    def _standardise(self, x: Floats) -> Floats:
        return x

    def _restore(self, z: Floats) -> Floats:
        """The inverse of `_standardise`; it may overwrite z."""
        return z

    def tabulated_quantile(self, u: Floats, polynomials: Callable[..., Floats] | None = None) -> Floats:
        """The same as `quantile` to 12 digits, and quicker. Each shape must be one number."""
        from simdag_cli.numerics.distributions.quantile_tables import quantile_table

        table = quantile_table(self._standard, tuple(map(float, self._shapes())))
        return self._at_atom(self._restore(table.quantile(u, polynomials)), u)

    def _quantile(self, u: Floats) -> Floats:
        shapes = self._shapes()
        return self._restore(self._standard.quantile(*aligned(u, *shapes)) if shapes else self._standard.quantile(u))

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        return self._standard.log_tail(*aligned(self._standardise(x), *self._shapes()), upper=upper)

    def _from_log_tail(self, logp: Floats, upper: bool) -> Floats:
        return self._restore(self._standard.from_log_tail(*aligned(logp, *self._shapes()), upper=upper))
