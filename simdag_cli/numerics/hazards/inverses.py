"""The time at which a cumulative hazard reaches an amount.

Times and hazards are kept as logarithms throughout, so that a linear predictor of ±800 overflows only if the time does.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simdag_cli.numerics.distributions import continuous as laws
from simdag_cli.numerics.distributions.continuous_law import Law
from simdag_cli.numerics.distributions.continuous_standard import GAMMA, LOG_EXPONENTIAL, LOGISTIC, NORMAL, Standard
from simdag_cli.numerics.distributions.continuous_tails import Floats, Parameter, aligned, patch

# Below this logarithm, a probability, its odds and its cumulative hazard are the same float.
_TINY = -40.0
# Beyond this, exp is about to overflow or underflow.
_EXTREME = 600.0


class Effects(NamedTuple):
    """Logarithms of the factors on a baseline's time, then on its odds of failure, then on its cumulative hazard."""

    time: Parameter = 0.0
    odds: Parameter | None = None
    hazard: Parameter = 0.0


def weibull_time(log_amount: Floats, shape: Parameter, start: Parameter | None) -> Floats:
    """When t^shape has grown by the amount since `start`. It overwrites `log_amount`."""
    if start is not None:
        log_amount = np.logaddexp(log_amount, shape * np.log(start))
    log_amount /= shape
    return np.exp(log_amount, out=log_amount)


def gompertz_time(log_amount: Floats, shape: Parameter, start: Parameter | None) -> Floats:
    """When the integral of exp(shape·t) from `start` reaches the amount. A falling hazard may never do so."""
    start = 0.0 if start is None else start
    growth = log_amount + np.log(np.abs(shape)) - shape * start
    log_ratio = np.where(shape > 0, np.logaddexp(0, growth), np.log1p(-np.exp(np.minimum(growth, 0))))
    return start + np.where(shape == 0, np.exp(log_amount), log_ratio / shape)


def lifetime(baseline: Law, effects: Effects, log_amount: Floats, start: Parameter | None) -> Floats:
    """When the cumulative hazard of a baseline under these effects has grown by the amount since `start`."""
    location, scale, to_hazard, from_hazard = _log_time(baseline)
    if start is not None:
        before = to_hazard(aligned((np.log(start) - effects.time - location) / scale, log_amount)[0])
        if effects.odds is not None:
            before = _tilt(before, effects.odds)
        log_amount = np.logaddexp(log_amount, before + effects.hazard)
    log_hazard = log_amount - effects.hazard
    if effects.odds is not None:
        log_hazard = _tilt(log_hazard, -effects.odds)
    return np.exp(from_hazard(log_hazard) * scale + location + effects.time)


def _tilt(log_hazard: Floats, log_ratio: Parameter) -> Floats:
    """The log cumulative hazard after the odds of failure are multiplied by a ratio."""
    log_odds = LOG_EXPONENTIAL.log_tail(log_hazard, upper=False) + np.exp(log_hazard) + log_ratio
    tilted = np.where(log_odds < _TINY, log_odds, np.log(np.logaddexp(0, log_odds)))
    return np.where(log_odds == np.inf, log_hazard, tilted)


_Map = Callable[[Floats], Floats]


def _log_time(law: Law) -> tuple[Parameter, Parameter, _Map, _Map]:
    """log T as location + scale·z, with the maps from z to its log cumulative hazard and back."""
    match law:
        case laws.Weibull(shape, scale):
            return np.log(scale), 1 / shape, np.asarray, np.asarray
        case laws.Exponential(rate):
            return -np.log(rate), 1.0, np.asarray, np.asarray
        case laws.LogLogistic(shape, scale):
            return np.log(scale), 1 / shape, lambda z: _to_hazard(LOGISTIC, z), lambda h: _from_hazard(LOGISTIC, h)
        case laws.LogNormal(meanlog, sdlog):
            return meanlog, sdlog, lambda z: _to_hazard(NORMAL, z), lambda h: _from_hazard(NORMAL, h)
        case laws.Gamma(shape, scale):
            return (
                np.log(scale),
                1.0,
                lambda z: _log_gamma_to_hazard(*aligned(z, shape)),
                lambda h: _log_gamma_from_hazard(*aligned(h, shape)),
            )
    raise TypeError(f"{type(law).__name__} is not a baseline")


def _to_hazard(standard: Standard, z: Floats, *shapes: Floats) -> Floats:
    log_hazard = np.log(-standard.log_tail(z, *shapes, upper=True))
    return patch(log_hazard, log_hazard < _TINY, lambda *given: standard.log_tail(*given, upper=False), z, *shapes)


def _from_hazard(standard: Standard, log_hazard: Floats, *shapes: Floats) -> Floats:
    z = standard.from_log_tail(-np.exp(np.maximum(log_hazard, _TINY)), *shapes, upper=True)
    return patch(z, log_hazard < _TINY, lambda *given: standard.from_log_tail(*given, upper=False), log_hazard, *shapes)


def _log_gamma_to_hazard(z: Floats, shape: Floats) -> Floats:
    """Near 0 the distribution function is x^shape / Γ(shape + 1), and far out the cumulative hazard is x."""
    from scipy.special import gammaln

    near_zero = LOG_EXPONENTIAL.from_log_tail(shape * z - gammaln(shape + 1), upper=False)
    return np.where(
        z < -_EXTREME, near_zero, np.where(z > _EXTREME, z + 0 * shape, _to_hazard(GAMMA, np.exp(z), shape))
    )


def _log_gamma_from_hazard(log_hazard: Floats, shape: Floats) -> Floats:
    from scipy.special import gammaln

    near_zero = (LOG_EXPONENTIAL.log_tail(log_hazard, upper=False) + gammaln(shape + 1)) / shape
    z = np.where(log_hazard > _EXTREME, log_hazard + 0 * shape, near_zero)
    usual = (near_zero >= -_EXTREME) & (log_hazard <= _EXTREME)
    return patch(z, usual, lambda *given: np.log(_from_hazard(GAMMA, *given)), log_hazard, shape)
