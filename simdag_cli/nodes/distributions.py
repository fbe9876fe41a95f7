"""Continuous distributions, with R's names, parameters and defaults."""

from pydantic import Field

from simdag_cli.expr.types import NUMBER
from simdag_cli.nodes.base import SampledNode, Sampler
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.parameter import FINITE, NON_NEGATIVE, POSITIVE
from simdag_cli.numerics.continuous import Normal, Weibull


class RNorm(SampledNode):
    """The normal distribution."""

    mean: Expression = Field(Expression(0), description="The mean.")
    sd: Expression = Field(Expression(1), description="The standard deviation.")

    def compile(self, context: Context) -> Sampler:
        mean, sd = context.parameter(self.mean, FINITE), context.parameter(self.sd, NON_NEGATIVE)
        context.equation("X ~ Normal(mean, sd)", mean=mean, sd=sd)
        noise = context.noise()
        return Sampler.single(NUMBER, lambda frame: Normal(mean(frame), sd(frame)).quantile(noise(frame)))


class RWeibull(SampledNode):
    """The Weibull distribution."""

    shape: Expression = Field(description="The shape.")
    scale: Expression = Field(Expression(1), description="The scale.")

    def compile(self, context: Context) -> Sampler:
        shape, scale = context.parameter(self.shape, POSITIVE), context.parameter(self.scale, POSITIVE)
        context.equation("X ~ Weibull(shape, scale)", shape=shape, scale=scale)
        noise = context.noise()
        return Sampler.single(NUMBER, lambda frame: Weibull(shape(frame), scale(frame)).quantile(noise(frame)))
