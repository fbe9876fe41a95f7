"""Laws of ordered categories: how many cutpoints lie below a predictor plus a latent error."""

from abc import ABC, abstractmethod

import numpy as np

from simdag_cli.expr.values import Floats, Value, with_na
from simdag_cli.numerics.distributions import continuous_standard as standard


class OrdinalLaw(ABC):
    """An ordered category, from 0. Each link has a subclass, which gives the latent error."""

    def __init__(self, predictor: Value, *cutpoints: Value) -> None:
        self.predictor, self.cutpoints = predictor, cutpoints

    @abstractmethod
    def error(self, u: Floats) -> Floats:
        """The quantile function of the latent error."""

    def quantile(self, u: Floats) -> Value:
        latent, category = self.error(u) + self.predictor, np.zeros(len(u), np.int32)
        for cutpoint in self.cutpoints:
            category += latent > cutpoint
        return with_na(category, self.predictor, *self.cutpoints)


class OrderedLogit(OrdinalLaw):
    def error(self, u: Floats) -> Floats:
        return standard.LOGISTIC.quantile(u)


class OrderedProbit(OrdinalLaw):
    def error(self, u: Floats) -> Floats:
        return standard.NORMAL.quantile(u)


class OrderedCloglog(OrdinalLaw):
    def error(self, u: Floats) -> Floats:
        return standard.LOG_EXPONENTIAL.quantile(u)


class OrderedLoglog(OrdinalLaw):
    def error(self, u: Floats) -> Floats:
        return -np.log(-np.log(u))


class OrderedCauchit(OrdinalLaw):
    def error(self, u: Floats) -> Floats:
        return standard.CAUCHY.quantile(u)
