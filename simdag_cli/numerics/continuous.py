"""The continuous laws, with R's parameters: each a float, or an array with one value a person.

Methods return new arrays of at least one dimension, and NaN wherever an argument or a parameter is NaN.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import reduce
from typing import ClassVar

import numpy as np

from simdag_cli.numerics import continuous_standard as standard
from simdag_cli.numerics.continuous_tails import LOG_HALF, Floats, Parameter, aligned

_NO_ATOM = np.asarray(np.nan)


def _point_if(degenerate: object, point: Parameter) -> Floats:
    # The usual case is one plain False, which is far cheaper to spot than to put through NumPy.
    return _NO_ATOM if degenerate is np.False_ else np.where(np.asarray(degenerate), point, np.nan)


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
        if point is _NO_ATOM or np.isnan(point).all():
            return _NO_ATOM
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
        return x if atom is _NO_ATOM else np.where(np.isnan(atom) | np.isnan(argument), x, atom)

    def _tail(self, x: Parameter, upper: bool) -> Floats:
        tail = self._log_tail(self._spread(x), upper)
        atom = self.atom()
        if atom is _NO_ATOM:
            return tail
        return np.where(np.isnan(atom) | np.isnan(x), tail, np.where((x < atom) == upper, 0.0, -np.inf))


class _Transformed(Law):
    """An increasing function of a standard law."""

    _standard: ClassVar[standard.Standard]

    def _shapes(self) -> tuple[Parameter, ...]:
        return ()

    def _standardise(self, x: Floats) -> Floats:
        return x

    def _restore(self, z: Floats) -> Floats:
        """The inverse of `_standardise`; it may overwrite z."""
        return z

    def _quantile(self, u: Floats) -> Floats:
        shapes = self._shapes()
        return self._restore(self._standard.quantile(*aligned(u, *shapes)) if shapes else self._standard.quantile(u))

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        return self._standard.log_tail(*aligned(self._standardise(x), *self._shapes()), upper=upper)

    def _from_log_tail(self, logp: Floats, upper: bool) -> Floats:
        return self._restore(self._standard.from_log_tail(*aligned(logp, *self._shapes()), upper=upper))


class _LocationScale(_Transformed):
    """A law whose two fields, whatever their names, are a location and a scale."""

    def _atom(self) -> Floats:
        location, scale = vars(self).values()
        return _point_if(scale == 0, location)

    def _standardise(self, x: Floats) -> Floats:
        location, scale = vars(self).values()
        return np.asarray((x - location) / scale)

    def _restore(self, z: Floats) -> Floats:
        location, scale = vars(self).values()
        z *= scale
        z += location
        return z


@dataclass(frozen=True, eq=False)
class Normal(_LocationScale):
    mean: Parameter
    sd: Parameter
    _standard = standard.NORMAL


@dataclass(frozen=True, eq=False)
class Logistic(_LocationScale):
    location: Parameter
    scale: Parameter
    _standard = standard.LOGISTIC


@dataclass(frozen=True, eq=False)
class Cauchy(_LocationScale):
    location: Parameter
    scale: Parameter
    _standard = standard.CAUCHY


@dataclass(frozen=True, eq=False)
class LogNormal(_LocationScale):
    meanlog: Parameter
    sdlog: Parameter
    _standard = standard.NORMAL

    def _atom(self) -> Floats:
        return np.exp(super()._atom())

    def _standardise(self, x: Floats) -> Floats:
        return super()._standardise(np.log(np.maximum(x, 0)))

    def _restore(self, z: Floats) -> Floats:
        return np.exp(super()._restore(z), out=z)


@dataclass(frozen=True, eq=False)
class _PowerScale(_Transformed):
    """A law for which shape · log(x / scale) is standard."""

    shape: Parameter
    scale: Parameter

    def _atom(self) -> Floats:
        return _point_if((self.scale == 0) | (self.scale == np.inf) | (self.shape == np.inf), self.scale)

    def _standardise(self, x: Floats) -> Floats:
        return self.shape * np.log(np.maximum(x, 0) / self.scale)

    def _restore(self, z: Floats) -> Floats:
        z /= self.shape
        np.exp(z, out=z)
        z *= self.scale
        return z


class Weibull(_PowerScale):
    _standard = standard.LOG_EXPONENTIAL


class LogLogistic(_PowerScale):
    _standard = standard.LOGISTIC


@dataclass(frozen=True, eq=False)
class Exponential(_Transformed):
    rate: Parameter
    _standard = standard.EXPONENTIAL

    def _atom(self) -> Floats:
        return np.where(self.rate == 0, np.inf, _point_if(self.rate == np.inf, 0.0))

    def _standardise(self, x: Floats) -> Floats:
        return x * self.rate

    def _restore(self, z: Floats) -> Floats:
        z /= self.rate
        return z


@dataclass(frozen=True, eq=False)
class Gamma(_Transformed):
    shape: Parameter
    scale: Parameter
    _standard = standard.GAMMA

    def _atom(self) -> Floats:
        infinite = (self.shape == np.inf) | (self.scale == np.inf)
        return np.where((self.shape == 0) | (self.scale == 0), 0.0, _point_if(infinite, np.inf))

    def _shapes(self) -> tuple[Parameter, ...]:
        return (self.shape,)

    def _standardise(self, x: Floats) -> Floats:
        return x / self.scale

    def _restore(self, z: Floats) -> Floats:
        z *= self.scale
        return z


@dataclass(frozen=True, eq=False)
class ChiSquared(_Transformed):
    df: Parameter
    _standard = standard.GAMMA

    def _atom(self) -> Floats:
        return _point_if((self.df == 0) | (self.df == np.inf), self.df)

    def _shapes(self) -> tuple[Parameter, ...]:
        return (self.df / 2,)

    def _standardise(self, x: Floats) -> Floats:
        return x / 2

    def _restore(self, z: Floats) -> Floats:
        return 2 * z


@dataclass(frozen=True, eq=False)
class Beta(_Transformed):
    shape1: Parameter
    shape2: Parameter
    _standard = standard.BETA

    def _atom(self) -> Floats:
        a, b = aligned(self.shape1, self.shape2)
        limit = (np.minimum(a, b) == 0) | (np.maximum(a, b) == np.inf)
        return _point_if(limit & (a + b > 0), np.where(a == b, 0.5, a > b))

    def _shapes(self) -> tuple[Parameter, ...]:
        # Two shapes of 0 mean a fair coin between 0 and 1, which in floats is what two tiny ones give.
        return np.maximum(self.shape1, 1e-100), np.maximum(self.shape2, 1e-100)


@dataclass(frozen=True, eq=False)
class StudentT(_Transformed):
    df: Parameter
    _standard = standard.STUDENT_T

    def _atom(self) -> Floats:
        return _NO_ATOM

    def _shapes(self) -> tuple[Parameter, ...]:
        return (self.df,)


@dataclass(frozen=True, eq=False)
class Uniform(Law):
    min: Parameter
    max: Parameter

    def _atom(self) -> Floats:
        return _point_if(self.min == self.max, self.min)

    def _quantile(self, u: Floats) -> Floats:
        x = u * (self.max - self.min)
        x += self.min
        return x

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        below, above = (np.clip(part / (self.max - self.min), 0, 1) for part in (x - self.min, self.max - x))
        p, other = (above, below) if upper else (below, above)
        return np.where(p < 0.5, np.log(p), np.log1p(-other))

    def _from_log_tail(self, logp: Floats, upper: bool) -> Floats:
        near, far = (self.max, self.min) if upper else (self.min, self.max)
        return np.where(logp < LOG_HALF, near + (far - near) * np.exp(logp), far + (far - near) * np.expm1(logp))
