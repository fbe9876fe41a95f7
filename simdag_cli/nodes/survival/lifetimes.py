"""Survival regressions that stretch, scale or tilt a baseline distribution."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from pydantic import Field

from simdag_cli.expr.term import invalid
from simdag_cli.expr.values import NA
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.distributions.continuous import Continuous, Family, RExp, RGamma, RLnorm, RWeibull
from simdag_cli.nodes.fields import Argument, Expression, Some
from simdag_cli.nodes.regression.predictor import WithPredictor, predictor_of
from simdag_cli.nodes.spec_model import SpecModel
from simdag_cli.nodes.survival.base import FollowUp, Survival, read_law
from simdag_cli.numerics.distributions.continuous import LogLogistic
from simdag_cli.samplers.draws import Draw, Effect, Lifetime, TermValue
from simdag_cli.samplers.parameter import FINITE, NON_NEGATIVE, POSITIVE, Parameter


class _LogLogistic(RWeibull):
    """The log-logistic baseline, which has the same fields as the Weibull."""

    def family(self, context: Context) -> Family:
        return super().family(context)._replace(title="LogLogistic", law=LogLogistic)


_BASELINES: dict[str, type[Continuous]] = {
    "weibull": RWeibull,
    "exp": RExp,
    "lnorm": RLnorm,
    "gamma": RGamma,
    "loglogistic": _LogLogistic,
}
_ODDS = "R_0(t) = (1 - S_0(t)) / S_0(t)"


def baseline_family(node: SpecModel, context: Context) -> Family | None:
    """The law that a node's `baseline` and `baseline_args` name; None after a fault."""
    name, arguments = vars(node)["baseline"], vars(node)["baseline_args"]
    law = read_law(_BASELINES[name], arguments or {}, node.place_of("baseline_args"), context)
    if law is None:
        return None
    context.refuse(law, ("lower", "upper"), "on a baseline; use `left` or `max_time`")
    family = law.family(context)
    # A baseline that is a single point has no hazard.
    strict = {
        name: context.parameter(one.term, POSITIVE) if one.range == NON_NEGATIVE else one
        for name, one in family.parameters.items()
    }
    return family._replace(parameters=strict)


class _LifetimeRegression(WithPredictor, Survival):
    """A survival regression whose `effects` act on the time, odds or hazard of a baseline distribution.

    `equation` has the pieces `eta` and `phi` for the two predictors, and `{}` for the event time.
    """

    equation: ClassVar[str]
    effects: ClassVar[Mapping[str, Effect]]

    baseline: Literal["weibull", "exp", "lnorm", "gamma", "loglogistic"] = Field(
        description="The distribution of the time when the linear predictor is 0."
    )
    baseline_args: dict[str, Argument] | None = Field(
        None, description="Its parameters, named as for `rweibull` and the like; loglogistic takes shape and scale."
    )

    def second_predictor(self, context: Context) -> Parameter | None:
        return None

    def event_times(self, context: Context, follow_up: FollowUp, symbol: str) -> Draw:
        eta = context.parameter(self.predictor_or_zero(context), FINITE, "the linear predictor")
        phi, noise = self.second_predictor(context), context.noise()
        family = baseline_family(self, context)
        if family is None:
            return TermValue(invalid(eta.term.span))
        context.equation(self.equation.format(symbol), eta=eta, phi=phi or NA)
        if "R_0" in self.equation:
            context.equation(_ODDS)
        context.equation("T_0 ~ law", "with survival function S₀ and cumulative hazard H₀", law=family.printed)
        return Lifetime(family.law, tuple(family.parameters.values()), eta, phi, follow_up.left, noise, **self.effects)


class _TwoPredictors(_LifetimeRegression):
    """A survival regression with a second linear predictor."""

    synonyms: ClassVar[Mapping[str, str]] = {"phi": "betas_phi"}

    formula_phi: Expression | None = Field(None, description="The second linear predictor, η₂.")
    betas_phi: Some[Expression] | None = Field(None, description="For η₂, a coefficient for each of `parents`.")
    intercept_phi: Expression | None = Field(None, description="The intercept that goes with `betas_phi`.")

    def second_predictor(self, context: Context) -> Parameter:
        return context.parameter(predictor_of(self, context, "_phi"), FINITE, "the second linear predictor")


class AftReg(_LifetimeRegression):
    """Accelerated failure time: S(t) = S₀(t·exp(−η))."""

    equation: ClassVar[str] = "P({} > t) = S_0(t * exp(-eta))"
    effects: ClassVar[Mapping[str, Effect]] = {"time": "eta"}


class AhReg(_LifetimeRegression):
    """Accelerated hazards: H(t) = H₀(t·exp(−η))·exp(η)."""

    equation: ClassVar[str] = "P({} > t) = exp(-H_0(t * exp(-eta)) * exp(eta))"
    effects: ClassVar[Mapping[str, Effect]] = {"time": "eta", "hazard": "eta"}


class EhReg(_TwoPredictors):
    """Extended hazards: H(t) = H₀(t·exp(−η))·exp(η + η₂)."""

    equation: ClassVar[str] = "P({} > t) = exp(-H_0(t * exp(-eta)) * exp(eta + phi))"
    effects: ClassVar[Mapping[str, Effect]] = {"time": "eta", "hazard": "eta + phi"}


class PoReg(_LifetimeRegression):
    """Proportional odds: S(t) = 1 / (1 + R₀(t)·exp(η)), where R₀ = (1 − S₀)/S₀."""

    equation: ClassVar[str] = "P({} > t) = 1 / (1 + R_0(t) * exp(eta))"
    effects: ClassVar[Mapping[str, Effect]] = {"odds": "eta"}


class YpReg(_TwoPredictors):
    """Yang and Prentice: S(t) = (1 + R₀(t)·exp(η − η₂))^(−exp(η₂)). The hazard ratio goes from exp(η) to exp(η₂)."""

    equation: ClassVar[str] = "P({} > t) = (1 + R_0(t) * exp(eta - phi))^(-exp(phi))"
    effects: ClassVar[Mapping[str, Effect]] = {"odds": "eta - phi", "hazard": "phi"}
