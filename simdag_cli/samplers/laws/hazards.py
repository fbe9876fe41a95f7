"""Laws of an event time whose hazard has a closed form. The time exceeds `entry`, if that is given."""

import numpy as np

from simdag_cli.expr.values import Floats, Value
from simdag_cli.numerics.distributions.continuous_standard import LOG_EXPONENTIAL
from simdag_cli.numerics.hazards.inverses import gompertz_time, weibull_time


class ConstantHazardTime:
    """The time under a hazard that never changes."""

    def __init__(self, hazard: Value, entry: Value = 0) -> None:
        self.hazard, self.entry = hazard, entry

    def quantile(self, u: Floats) -> Value:
        return np.exp(LOG_EXPONENTIAL.quantile(u) - np.log(self.hazard)) + self.entry


class _CoxTime:
    """The time under a baseline hazard with a level and a shape, times exp(eta)."""

    def __init__(self, eta: Value, level: Value, shape: Value, entry: Value = None) -> None:
        self.eta, self.level, self.shape, self.entry = eta, level, shape, entry

    def log_amount(self, u: Floats) -> Floats:
        """The log of the cumulative baseline hazard, at a level of 1, at which the event comes."""
        amount = LOG_EXPONENTIAL.quantile(u)
        amount -= self.eta
        amount -= np.log(self.level)
        return amount


class CoxWeibullTime(_CoxTime):
    def quantile(self, u: Floats) -> Value:
        return weibull_time(self.log_amount(u), self.shape, self.entry)


class CoxGompertzTime(_CoxTime):
    def quantile(self, u: Floats) -> Value:
        return gompertz_time(self.log_amount(u), self.shape, self.entry)
