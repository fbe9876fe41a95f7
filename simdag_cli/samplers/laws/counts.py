"""Laws of counts."""

from simdag_cli.expr.values import Floats, Value
from simdag_cli.numerics.distributions import counts


class PoissonLaw:
    def __init__(self, mean: Value) -> None:
        self.mean = mean

    def quantile(self, u: Floats) -> Value:
        return counts.poisson_quantile(u, self.mean)


class BinomialLaw:
    def __init__(self, size: Value, prob: Value) -> None:
        self.size, self.prob = size, prob

    def quantile(self, u: Floats) -> Value:
        return counts.binomial_quantile(u, self.size, self.prob)


class NegativeBinomialLaw:
    def __init__(self, size: Value, mean: Value) -> None:
        self.size, self.mean = size, mean

    def quantile(self, u: Floats) -> Value:
        return counts.negative_binomial_quantile(u, self.size, self.mean)


class NegativeBinomialByProb(NegativeBinomialLaw):
    """The same law for a spec that gives `prob`, which is checked before the mean that it implies."""

    def __init__(self, size: Value, prob: Value, mean: Value) -> None:
        super().__init__(size, mean)


class GeometricLaw:
    def __init__(self, prob: Value) -> None:
        self.prob = prob

    def quantile(self, u: Floats) -> Value:
        return counts.geometric_quantile(u, self.prob)
