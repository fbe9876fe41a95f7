"""Evaluates the event times that are more than one law's quantile.

The numerics are imported where they are used, since most specs have no survival node.
"""

import numpy as np

from simdag_cli.backends.numpy.noise import uniforms
from simdag_cli.backends.numpy.parameters import checked
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.values import NA, Floats, Value
from simdag_cli.samplers.draws import Effect, IntegratedHazardTime, Lifetime
from simdag_cli.samplers.noise import Noise


def _log_budget(noise: Noise, frame: Frame) -> Floats:
    """The log of the cumulative hazard at which each person has the event. It rises with the noise."""
    from simdag_cli.numerics.distributions.continuous_standard import LOG_EXPONENTIAL

    return LOG_EXPONENTIAL.quantile(uniforms(noise, frame))


def from_baseline_law(draw: Lifetime, frame: Frame) -> Value:
    from simdag_cli.numerics.hazards.inverses import Effects, lifetime

    eta, phi = checked(draw.eta, frame), checked(draw.phi, frame) if draw.phi else None
    given = {"time": draw.time, "odds": draw.odds, "hazard": draw.hazard}
    effects = Effects(**{name: _size_of(effect, eta, phi) for name, effect in given.items() if effect})
    baseline = draw.baseline(*[checked(parameter, frame) for parameter in draw.parameters])
    entry = checked(draw.entry, frame) if draw.entry else None
    return lifetime(baseline, effects, _log_budget(draw.noise, frame), entry)


def _size_of(effect: Effect, eta: Value, phi: Value) -> Value:
    if effect in ("eta", "phi"):
        return eta if effect == "eta" else phi
    return eta + phi if effect == "eta + phi" else eta - phi


def by_integration(draw: IntegratedHazardTime, frame: Frame) -> Value:
    from simdag_cli.backends.numpy.basehaz import event_times

    entry = checked(draw.entry, frame) if draw.entry else np.float64(0)
    end = checked(draw.end, frame) if draw.end else NA
    budget = np.exp(_log_budget(draw.noise, frame) - checked(draw.eta, frame))
    is_stop_shared = bool(draw.end and draw.end.term.constant is not None)
    return event_times(draw.baseline, draw.what, frame, entry, end, budget, is_stop_shared=is_stop_shared)
