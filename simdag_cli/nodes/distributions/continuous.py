"""Continuous distributions, with R's names, parameters and defaults."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from pydantic import Field

from simdag_cli.expr.types import NUMBER
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.distributions.truncation import Truncatable
from simdag_cli.nodes.equation import Template
from simdag_cli.nodes.fields import Expression
from simdag_cli.numerics.distributions import continuous as laws
from simdag_cli.numerics.distributions.continuous_law import Law
from simdag_cli.samplers.draws import Draw, Quantile
from simdag_cli.samplers.parameter import FINITE, NON_NEGATIVE, POSITIVE, POSITIVE_OR_INF, Parameter, Range
from simdag_cli.samplers.sampler import Sampler

_SHAPES = {"Gamma": 1, "Beta": 2, "StudentT": 1, "ChiSquared": 1}


class Family(NamedTuple):
    """A law with its parameters, whose values it takes in order. `checks` are further tests of them."""

    title: str
    law: Callable[..., Law]
    parameters: Mapping[str, Parameter]
    checks: tuple[Parameter, ...] = ()

    @property
    def printed(self) -> Template:
        is_plain = self.title in ("Normal", "Uniform")
        arguments = ", ".join(f"the_{name}" if is_plain else f"{name} = the_{name}" for name in self.parameters)
        return Template(f"{self.title}({arguments})", {f"the_{name}": p.term for name, p in self.parameters.items()})


class Continuous(Truncatable):
    """A continuous distribution, which may be truncated. A subclass gives its `family`."""

    def family(self, context: Context) -> Family:
        raise NotImplementedError

    def _family(self, context: Context, title: str, law: Callable[..., Law], **ranges: Range) -> Family:
        return Family(title, law, {name: context.parameter(getattr(self, name), ranges[name]) for name in ranges})

    def compile(self, context: Context) -> Sampler:
        return Sampler.single(NUMBER, self.draws(context))

    def draws(self, context: Context, symbol: str = "X", above: Parameter | None = None) -> Draw:
        """The draw from this distribution. `above` is a further lower bound, which the caller prints."""
        family = self.family(context)
        is_plain_normal = family.law is laws.Normal and not (self.lower or self.upper or above)
        noise = context.normal_noise() if is_plain_normal else context.noise()
        whole = Quantile(
            family.law, tuple(family.parameters.values()), noise, family.checks, shapes=_SHAPES.get(family.title, 0)
        )
        return self.bounded(context, whole, family.printed, symbol, above)


class RNorm(Continuous):
    """The normal distribution."""

    mean: Expression = Field(Expression(0), description="The mean.")
    sd: Expression = Field(Expression(1), description="The standard deviation.")

    def family(self, context: Context) -> Family:
        return self._family(context, "Normal", laws.Normal, mean=FINITE, sd=NON_NEGATIVE)


class RUnif(Continuous):
    """The uniform distribution."""

    min: Expression = Field(Expression(0), description="The lower end.")
    max: Expression = Field(Expression(1), description="The upper end.")

    def family(self, context: Context) -> Family:
        family = self._family(context, "Uniform", laws.Uniform, min=FINITE, max=FINITE)
        low, high = family.parameters.values()
        place = self.place_of("max" if self.has("max") else "min")
        return family._replace(checks=(context.gap(low, high, NON_NEGATIVE, "`max` minus `min`", place),))


class RLnorm(Continuous):
    """The log-normal distribution."""

    meanlog: Expression = Field(Expression(0), description="The mean of the logarithm.")
    sdlog: Expression = Field(Expression(1), description="The standard deviation of the logarithm.")

    def family(self, context: Context) -> Family:
        return self._family(context, "LogNormal", laws.LogNormal, meanlog=FINITE, sdlog=NON_NEGATIVE)


class RExp(Continuous):
    """The exponential distribution."""

    synonyms = {"l": "lower"}  # noqa: RUF012

    rate: Expression = Field(Expression(1), description="One over the mean. A rate of 0 gives Inf.")

    def family(self, context: Context) -> Family:
        return self._family(context, "Exponential", laws.Exponential, rate=NON_NEGATIVE)


class RGamma(Continuous):
    """The gamma distribution."""

    shape: Expression = Field(description="The shape.")
    rate: Expression = Field(Expression(1), description="The rate. The mean is shape / rate.")
    scale: Expression | None = Field(None, description="One over the rate, in its place.")

    def family(self, context: Context) -> Family:
        if self.scale is not None:
            context.one_of(self, "rate", "scale")
            return self._family(context, "Gamma", laws.Gamma, shape=NON_NEGATIVE, scale=POSITIVE)
        return self._family(context, "Gamma", laws.GammaByRate, shape=NON_NEGATIVE, rate=POSITIVE)


class RBeta(Continuous):
    """The beta distribution."""

    shape1: Expression = Field(description="The first shape. The mean is shape1 / (shape1 + shape2).")
    shape2: Expression = Field(description="The second shape.")

    def family(self, context: Context) -> Family:
        return self._family(context, "Beta", laws.Beta, shape1=NON_NEGATIVE, shape2=NON_NEGATIVE)


class RWeibull(Continuous):
    """The Weibull distribution."""

    shape: Expression = Field(description="The shape.")
    scale: Expression = Field(Expression(1), description="The scale.")

    def family(self, context: Context) -> Family:
        return self._family(context, "Weibull", laws.Weibull, shape=POSITIVE, scale=POSITIVE)


class RLogis(Continuous):
    """The logistic distribution."""

    location: Expression = Field(Expression(0), description="The mean.")
    scale: Expression = Field(Expression(1), description="The scale. The standard deviation is 1.81 times this.")

    def family(self, context: Context) -> Family:
        return self._family(context, "Logistic", laws.Logistic, location=FINITE, scale=NON_NEGATIVE)


class RCauchy(Continuous):
    """The Cauchy distribution."""

    location: Expression = Field(Expression(0), description="The median.")
    scale: Expression = Field(Expression(1), description="Half the interquartile range.")

    def family(self, context: Context) -> Family:
        return self._family(context, "Cauchy", laws.Cauchy, location=FINITE, scale=NON_NEGATIVE)


class RT(Continuous):
    """Student's t distribution."""

    df: Expression = Field(description="The degrees of freedom.")

    def family(self, context: Context) -> Family:
        return self._family(context, "StudentT", laws.StudentT, df=POSITIVE_OR_INF)


class RChisq(Continuous):
    """The chi-squared distribution."""

    df: Expression = Field(description="The degrees of freedom.")

    def family(self, context: Context) -> Family:
        return self._family(context, "ChiSquared", laws.ChiSquared, df=NON_NEGATIVE)
