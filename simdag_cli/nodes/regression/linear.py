"""Generalised linear models."""

from typing import Literal

from pydantic import Field

from simdag_cli.expr.types import NUMBER
from simdag_cli.nodes.base import SampledNode
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression, Label, Many
from simdag_cli.nodes.labels import BinaryOutput, binary_coding, binary_note
from simdag_cli.nodes.regression.links import BinomialLink, inverse_link
from simdag_cli.nodes.regression.predictor import WithRandomEffects
from simdag_cli.numerics.distributions.continuous import Normal
from simdag_cli.samplers.draws import Quantile, looked_up
from simdag_cli.samplers.laws.categories import BernoulliLaw
from simdag_cli.samplers.parameter import FINITE, NON_NEGATIVE, PROBABILITY
from simdag_cli.samplers.sampler import Sampler


class Gaussian(WithRandomEffects, SampledNode):
    """Linear regression."""

    error: Expression = Field(description="The standard deviation of the noise.")
    link: Literal["identity", "log", "inverse"] = Field("identity", description="The link function.")

    def compile(self, context: Context) -> Sampler:
        term, printed = inverse_link(self.link, self.predictor(context))
        mean, sd = context.parameter(term, FINITE, "the mean"), context.parameter(self.error, NON_NEGATIVE)
        context.equation("X ~ Normal(mean, sd)", mean=printed, sd=sd)
        return Sampler.single(NUMBER, Quantile(Normal, (mean, sd), context.normal_noise()))


class Binomial(WithRandomEffects, SampledNode):
    """Regression for a binary outcome; logistic by default."""

    link: BinomialLink = Field("logit", description="The link function.")
    output: BinaryOutput | None = Field(None, description="Booleans (the default), 0 and 1 (numeric), or labels.")
    labels: Many[Label] | None = Field(None, description="The values for true, then false.")
    return_prob: bool = Field(False, description="Give the probability itself, and draw nothing.")

    def compile(self, context: Context) -> Sampler:
        term, printed = inverse_link(self.link, self.predictor(context))
        p = context.parameter(term, PROBABILITY, "the probability")
        if self.return_prob:
            context.refuse(self, ("output", "labels"), "with `return_prob`")
            context.equation("X = p", p=printed)
            return Sampler.single(NUMBER, p)
        context.equation("X ~ Bernoulli(p)", binary_note(self.labels), p=printed)
        value_type, values = binary_coding(self, context, self.output, self.labels)
        return Sampler.single(value_type, looked_up(Quantile(BernoulliLaw, (p,), context.noise()), values))
