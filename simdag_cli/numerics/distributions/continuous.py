"""The continuous laws, with R's parameters."""

from dataclasses import dataclass

import numpy as np

from simdag_cli.numerics.distributions import continuous_standard as standard
from simdag_cli.numerics.distributions.continuous_law import NO_ATOM, Law, Transformed, point_if
from simdag_cli.numerics.distributions.continuous_tails import LOG_HALF, Floats, Parameter, aligned


class _LocationScale(Transformed):
    """A law whose two fields, whatever their names, are a location and a scale."""

    def _atom(self) -> Floats:
        location, scale = vars(self).values()
        return point_if(scale == 0, location)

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

    def from_standard(self, z: Floats) -> Floats:
        """The value whose standard score is z, which is overwritten."""
        return self._at_atom(self._restore(z), z)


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
class _PowerScale(Transformed):
    """A law for which shape · log(x / scale) is standard."""

    shape: Parameter
    scale: Parameter

    def _atom(self) -> Floats:
        return point_if((self.scale == 0) | (self.scale == np.inf) | (self.shape == np.inf), self.scale)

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
class Exponential(Transformed):
    rate: Parameter
    _standard = standard.EXPONENTIAL

    def _atom(self) -> Floats:
        return np.where(self.rate == 0, np.inf, point_if(self.rate == np.inf, 0.0))

    def _standardise(self, x: Floats) -> Floats:
        return x * self.rate

    def _restore(self, z: Floats) -> Floats:
        z /= self.rate
        return z


@dataclass(frozen=True, eq=False)
class Gamma(Transformed):
    shape: Parameter
    scale: Parameter
    _standard = standard.GAMMA

    def _atom(self) -> Floats:
        infinite = (self.shape == np.inf) | (self.scale == np.inf)
        return np.where((self.shape == 0) | (self.scale == 0), 0.0, point_if(infinite, np.inf))

    def _shapes(self) -> tuple[Parameter, ...]:
        return (self.shape,)

    def _standardise(self, x: Floats) -> Floats:
        return x / self.scale

    def _restore(self, z: Floats) -> Floats:
        z *= self.scale
        return z


class GammaByRate(Gamma):
    def __init__(self, shape: Parameter, rate: Parameter) -> None:
        super().__init__(shape, 1 / rate)


@dataclass(frozen=True, eq=False)
class ChiSquared(Transformed):
    df: Parameter
    _standard = standard.GAMMA

    def _atom(self) -> Floats:
        return point_if((self.df == 0) | (self.df == np.inf), self.df)

    def _shapes(self) -> tuple[Parameter, ...]:
        return (self.df / 2,)

    def _standardise(self, x: Floats) -> Floats:
        return x / 2

    def _restore(self, z: Floats) -> Floats:
        return 2 * z


@dataclass(frozen=True, eq=False)
class Beta(Transformed):
    shape1: Parameter
    shape2: Parameter
    _standard = standard.BETA

    def _atom(self) -> Floats:
        a, b = aligned(self.shape1, self.shape2)
        limit = (np.minimum(a, b) == 0) | (np.maximum(a, b) == np.inf)
        return point_if(limit & (a + b > 0), np.where(a == b, 0.5, a > b))

    def _shapes(self) -> tuple[Parameter, ...]:
        # Two shapes of 0 mean a fair coin between 0 and 1, which in floats is what two tiny ones give.
        return np.maximum(self.shape1, 1e-100), np.maximum(self.shape2, 1e-100)


@dataclass(frozen=True, eq=False)
class StudentT(Transformed):
    df: Parameter
    _standard = standard.STUDENT_T

    def _atom(self) -> Floats:
        return NO_ATOM

    def _shapes(self) -> tuple[Parameter, ...]:
        return (self.df,)


@dataclass(frozen=True, eq=False)
class Uniform(Law):
    min: Parameter
    max: Parameter

    def _atom(self) -> Floats:
        return point_if(self.min == self.max, self.min)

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
