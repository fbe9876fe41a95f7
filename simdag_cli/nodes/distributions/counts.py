"""Distributions of counts, with R's names and parameters."""

from pydantic import Field

from simdag_cli.expr import operators
from simdag_cli.expr.term import literal
from simdag_cli.expr.types import INTEGER, ZERO_OR_ONE
from simdag_cli.nodes.base import FAILED
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.distributions.truncation import Truncatable
from simdag_cli.nodes.equation import Template
from simdag_cli.nodes.fields import Expression
from simdag_cli.numerics.distributions.count_laws import (
    BinomialLaw,
    GeometricLaw,
    NegativeBinomialByProb,
    NegativeBinomialLaw,
    PoissonLaw,
)
from simdag_cli.samplers.draws import Quantile
from simdag_cli.samplers.parameter import POSITIVE, POSITIVE_OR_INF, PROBABILITY, Range
from simdag_cli.samplers.sampler import Sampler

# Floats hold whole numbers exactly only up to 9e15.
MEAN = Range("between 0 and 1e15", 0, 1e15)
_TRIALS = Range("a whole number from 0 to 1e15", 0, 1e15, whole=True)
_CHANCE_OF_SUCCESS = Range("between 1e-14 and 1", 1e-14, 1)


class RPois(Truncatable):
    """The Poisson distribution."""

    mean: Expression = Field(alias="lambda", description="The mean.")

    def compile(self, context: Context) -> Sampler:
        mean = context.parameter(self.mean, MEAN)
        whole, law = Quantile(PoissonLaw, (mean,), context.noise()), Template("Poisson(mean)", {"mean": mean.term})
        return Sampler.single(INTEGER, self.bounded(context, whole, law))


class RBinom(Truncatable):
    """The number of successes in some trials."""

    size: Expression = Field(description="The number of trials.")
    prob: Expression = Field(description="The chance of success in each.")

    def compile(self, context: Context) -> Sampler:
        size, prob = context.parameter(self.size, _TRIALS), context.parameter(self.prob, PROBABILITY)
        law = Template("Binomial(size, prob)", {"size": size.term, "prob": prob.term})
        draw = self.bounded(context, Quantile(BinomialLaw, (size, prob), context.noise()), law)
        value_type = ZERO_OR_ONE if size.term.op == "literal" and size.term.constant == 1 else INTEGER
        return Sampler.single(value_type, draw)


class RNbinom(Truncatable):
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
        law = Template(f"NegativeBinomial(size = r, {source} = given)", {"r": size.term, "given": given.term})
        if source == "mu":
            whole = Quantile(NegativeBinomialLaw, (size, given), context.noise())
            return Sampler.single(INTEGER, self.bounded(context, whole, law))
        span = given.term.span
        failure = operators.chain([literal(1, span), given.term], ["-"], span)
        implied = operators.chain([size.term, failure, given.term], ["*", "/"], span)
        mean = context.parameter(implied, MEAN, "the mean")
        whole = Quantile(NegativeBinomialByProb, (size, given, mean), context.noise())
        return Sampler.single(INTEGER, self.bounded(context, whole, law))


class RGeom(Truncatable):
    """The geometric distribution: the number of failures before the first success."""

    prob: Expression = Field(description="The chance of success.")

    def compile(self, context: Context) -> Sampler:
        prob = context.parameter(self.prob, _CHANCE_OF_SUCCESS)
        whole, law = Quantile(GeometricLaw, (prob,), context.noise()), Template("Geometric(p)", {"p": prob.term})
        return Sampler.single(INTEGER, self.bounded(context, whole, law))
