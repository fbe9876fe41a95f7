"""Distributions of counts, with R's names and parameters."""

from pydantic import Field

from simdag_cli.expr import operators
from simdag_cli.expr.term import literal
from simdag_cli.expr.types import INTEGER, ZERO_OR_ONE
from simdag_cli.nodes.base import FAILED, SampledNode
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.samplers.draws import Quantile
from simdag_cli.samplers.laws.counts import (
    BinomialLaw,
    GeometricLaw,
    NegativeBinomialByProb,
    NegativeBinomialLaw,
    PoissonLaw,
)
from simdag_cli.samplers.parameter import POSITIVE, POSITIVE_OR_INF, PROBABILITY, Range
from simdag_cli.samplers.sampler import Sampler

# Floats hold whole numbers exactly only up to 9e15.
MEAN = Range("between 0 and 1e15", 0, 1e15)
_TRIALS = Range("a whole number from 0 to 1e15", 0, 1e15, whole=True)
_CHANCE_OF_SUCCESS = Range("between 1e-14 and 1", 1e-14, 1)


class RPois(SampledNode):
    """The Poisson distribution."""

    mean: Expression = Field(alias="lambda", description="The mean.")

    def compile(self, context: Context) -> Sampler:
        mean = context.parameter(self.mean, MEAN)
        context.equation("X ~ Poisson(mean)", mean=mean)
        return Sampler.single(INTEGER, Quantile(PoissonLaw, (mean,), context.noise()))


class RBinom(SampledNode):
    """The number of successes in some trials."""

    size: Expression = Field(description="The number of trials.")
    prob: Expression = Field(description="The chance of success in each.")

    def compile(self, context: Context) -> Sampler:
        size, prob = context.parameter(self.size, _TRIALS), context.parameter(self.prob, PROBABILITY)
        context.equation("X ~ Binomial(size, prob)", size=size, prob=prob)
        value_type = ZERO_OR_ONE if size.term.op == "literal" and size.term.constant == 1 else INTEGER
        return Sampler.single(value_type, Quantile(BinomialLaw, (size, prob), context.noise()))


class RNbinom(SampledNode):
    """The negative binomial distribution: the number of failures before `size` successes."""

    size: Expression = Field(description="The number of successes, or the dispersion: the variance is mu + mu²/size.")
    prob: Expression | None = Field(None, description="The chance of success.")
    mu: Expression | None = Field(None, description="The mean, in place of `prob`.")

    def compile(self, context: Context) -> Sampler:
        source = context.one_of(self, "prob", "mu")
        if source is None:
            return FAILED
        size = context.parameter(self.size, POSITIVE_OR_INF if source == "mu" else POSITIVE)
        given = context.parameter(getattr(self, source), MEAN if source == "mu" else _CHANCE_OF_SUCCESS)
        context.equation(f"X ~ NegativeBinomial(size = r, {source} = given)", r=size, given=given)
        if source == "mu":
            return Sampler.single(INTEGER, Quantile(NegativeBinomialLaw, (size, given), context.noise()))
        span = given.term.span
        failure = operators.chain([literal(1, span), given.term], ["-"], span)
        implied = operators.chain([size.term, failure, given.term], ["*", "/"], span)
        mean = context.parameter(implied, MEAN, "the mean")
        return Sampler.single(INTEGER, Quantile(NegativeBinomialByProb, (size, given, mean), context.noise()))


class RGeom(SampledNode):
    """The geometric distribution: the number of failures before the first success."""

    prob: Expression = Field(description="The chance of success.")

    def compile(self, context: Context) -> Sampler:
        prob = context.parameter(self.prob, _CHANCE_OF_SUCCESS)
        context.equation("X ~ Geometric(prob)", prob=prob)
        return Sampler.single(INTEGER, Quantile(GeometricLaw, (prob,), context.noise()))
