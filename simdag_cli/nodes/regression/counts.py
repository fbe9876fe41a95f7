"""Regressions for counts."""

from typing import Literal

from pydantic import Field

from simdag_cli.expr.term import Term
from simdag_cli.expr.types import INTEGER
from simdag_cli.nodes.base import SampledNode
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.distributions.counts import MEAN
from simdag_cli.nodes.fields import Expression, Some, VariableName
from simdag_cli.nodes.regression.links import BinomialLink, CountLink, inverse_link
from simdag_cli.nodes.regression.predictor import Variances, WithRandomEffects, predictor_of
from simdag_cli.numerics.distributions.count_laws import NegativeBinomialLaw, PoissonLaw
from simdag_cli.samplers.draws import Draw, Quantile, Thinned
from simdag_cli.samplers.laws.categories import BernoulliLaw
from simdag_cli.samplers.parameter import POSITIVE_OR_INF, PROBABILITY
from simdag_cli.samplers.sampler import Sampler

_THETA = "The dispersion: the variance is μ + μ²/theta."


def _counts(context: Context, symbol: str, link: str, predictor: Term, theta: Expression | None) -> Draw:
    term, printed = inverse_link(link, predictor)
    mean = context.parameter(term, MEAN, "the mean")
    if theta is None:
        context.equation(f"{symbol} ~ Poisson(mean)", mean=printed)
        return Quantile(PoissonLaw, (mean,), context.noise())
    size = context.parameter(theta, POSITIVE_OR_INF)
    context.equation(f"{symbol} ~ NegativeBinomial(mu = mean, theta = size)", mean=printed, size=size)
    return Quantile(NegativeBinomialLaw, (size, mean), context.noise())


class Poisson(WithRandomEffects, SampledNode):
    """Poisson regression."""

    link: CountLink = Field("log", description="The link function.")

    def compile(self, context: Context) -> Sampler:
        return Sampler.single(INTEGER, _counts(context, "X", self.link, self.predictor(context), None))


class NegativeBinomial(WithRandomEffects, SampledNode):
    """Regression for overdispersed counts."""

    theta: Expression = Field(description=_THETA)
    link: CountLink = Field("log", description="The link function.")

    def compile(self, context: Context) -> Sampler:
        return Sampler.single(INTEGER, _counts(context, "X", self.link, self.predictor(context), self.theta))


class ZeroInflated(SampledNode):
    """A count with extra zeros. `formula_zero` models the chance of NOT being a structural zero."""

    formula_count: Expression | None = Field(None, description="The linear predictor of the count.")
    formula_zero: Expression | None = Field(None, description="That of the chance of not being a structural zero.")
    family_count: Literal["poisson", "negative_binomial"] = Field("poisson", description="The count's distribution.")
    theta: Expression | None = Field(None, description=f"{_THETA} For negative_binomial only.")
    link_count: CountLink = Field("log", description="The count's link function.")
    link_zero: BinomialLink = Field("logit", description="The link function of `formula_zero`.")
    var_corr_count: Variances = Field(None, description="The variances of random terms in `formula_count`.")
    var_corr_zero: Variances = Field(None, description="The variances of random terms in `formula_zero`.")
    parents_count: Some[VariableName] | None = Field(None, description="The count's parents, if not `parents`.")
    betas_count: Some[Expression] | None = Field(None, description="A coefficient for each of those.")
    intercept_count: Expression | None = Field(None, description="The intercept that goes with `betas_count`.")
    parents_zero: Some[VariableName] | None = Field(None, description="The zero part's parents, if not `parents`.")
    betas_zero: Some[Expression] | None = Field(None, description="A coefficient for each of those.")
    intercept_zero: Expression | None = Field(None, description="The intercept that goes with `betas_zero`.")

    def compile(self, context: Context) -> Sampler:
        if self.family_count == "poisson":
            context.refuse(self, ("theta",), "without `family_count: negative_binomial`")
        elif self.theta is None:
            context.error("`theta` is missing", self.place)
        for parent in (*(self.parents_count or ()), *(self.parents_zero or ())):
            context.listed(parent)
        context.equation("X = kept(X) * count(X)")
        term, printed = inverse_link(self.link_zero, predictor_of(self, context, "_zero"))
        chance, noise = context.parameter(term, PROBABILITY, "the probability"), context.noise("zero")
        context.equation("kept(X) ~ Bernoulli(p)", "the chance of not being a structural zero", p=printed)
        count = _counts(context, "count(X)", self.link_count, predictor_of(self, context, "_count"), self.theta)
        return Sampler.single(INTEGER, Thinned(Quantile(BernoulliLaw, (chance,), noise), count))
