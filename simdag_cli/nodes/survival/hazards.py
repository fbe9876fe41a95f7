"""Survival times from a model of the hazard."""

from typing import Literal

from pydantic import Field

from simdag_cli.expr.change_times import ChangeTimes, change_times, hazard_warnings
from simdag_cli.expr.misses import na_on_a_miss
from simdag_cli.expr.ops import AGGREGATE_OPS, PluginFunction
from simdag_cli.expr.straightening import straightened
from simdag_cli.expr.term import Trait
from simdag_cli.expr.types import NUMBER
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.regression.predictor import WithPredictor
from simdag_cli.nodes.survival.base import FollowUp, Survival
from simdag_cli.nodes.survival.cox_baseline import HAZARDS, check_gamma
from simdag_cli.samplers.draws import CumulativeHazardTime, Draw, IntegratedHazardTime, Quantile
from simdag_cli.samplers.laws.hazards import ConstantHazardTime, CoxGompertzTime, CoxWeibullTime
from simdag_cli.samplers.parameter import FINITE, NON_NEGATIVE, NON_NEGATIVE_OR_INF, POSITIVE, Parameter

_ACROSS_PEOPLE = ("net", *AGGREGATE_OPS)


class Cox(WithPredictor, Survival):
    """Proportional hazards: H(t) = H₀(t)·exp(η)."""

    surv_dist: Literal["weibull", "exponential", "gompertz"] = Field(
        "weibull", description="The baseline: H₀ = lambda·t^gamma, H₀ = lambda·t, or h₀ = lambda·exp(gamma·t)."
    )
    scale: Expression | None = Field(None, alias="lambda", description="The baseline hazard's scale.")
    gamma: Expression | None = Field(None, description="The shape of a Weibull or Gompertz baseline hazard.")
    basehaz: Expression | None = Field(None, description="Any baseline hazard, written in `t`. It needs `max_time`.")
    cumhaz: Expression | None = Field(None, description="Any cumulative baseline hazard H₀, written in `t`.")

    def event_times(self, context: Context, follow_up: FollowUp, symbol: str) -> Draw:
        eta = context.parameter(self.predictor_or_zero(context), what="the linear predictor")
        noise = context.noise()
        if self.cumhaz is not None:
            context.refuse(self, ("surv_dist", "scale", "gamma", "basehaz"), "beside `cumhaz`")
            total = context.supplying(time=NUMBER).parameter(self.cumhaz, NON_NEGATIVE_OR_INF)
            context.equation(f"P({symbol} > t) = exp(-baseline * exp(eta))", baseline=total, eta=eta)
            _refuse_time_across_people(context, total, "cumhaz")
            return CumulativeHazardTime(total, eta, follow_up.left, follow_up.max_time, noise)
        if self.basehaz is not None:
            context.refuse(self, ("surv_dist", "scale", "gamma"), "beside `basehaz`")
            hazard = context.supplying(time=NUMBER).parameter(self.basehaz, NON_NEGATIVE_OR_INF)
            context.equation(f"hazard({symbol}) = baseline * exp(eta)", baseline=hazard, eta=eta)
            changes = _changes_of(context, hazard, follow_up)
            return IntegratedHazardTime(changes, hazard.what, eta, follow_up.left, follow_up.max_time, noise)
        if self.scale is None:
            context.error("give `lambda` or `basehaz`", self.place)
        else:
            check_gamma(self, context, "for a constant hazard, write `surv_dist: exponential`")
        one, is_gompertz = Expression(1, self.place), self.surv_dist == "gompertz"
        level = context.parameter(self.scale or one, NON_NEGATIVE)
        shape = context.parameter(self.gamma or one, FINITE if is_gompertz else POSITIVE)
        text = f"hazard({symbol}) = {HAZARDS[self.surv_dist]}"
        context.equation(text, level=level, shape=shape, eta=eta)
        law = CoxGompertzTime if is_gompertz else CoxWeibullTime
        return Quantile(law, (eta, level, shape, *filter(None, [follow_up.left])), noise)


def _changes_of(context: Context, hazard: Parameter, follow_up: FollowUp) -> ChangeTimes:
    """Checks that a `basehaz` can be integrated, and finds where it breaks."""
    if follow_up.max_time is None:
        context.report(hazard.term.span.fault("`basehaz` needs `max_time`, the time up to which it is integrated"))
    _refuse_time_across_people(context, hazard, "basehaz")
    changes = change_times([straightened(na_on_a_miss(hazard.term), only_t=True)], only_t=True)
    context.binder.diagnostics.extend(hazard_warnings(changes))
    return changes


def _refuse_time_across_people(context: Context, hazard: Parameter, key: str) -> None:
    """Refuses a hazard that aggregates `t`, since each person is asked about a time of their own."""
    for part in hazard.term.walk():
        if part.op in _ACROSS_PEOPLE and Trait.TIME in part.traits:
            context.report(part.span.fault(f"in `{key}`, `t` cannot stand inside `{part.op}`"))
        elif isinstance(part.detail, PluginFunction) and not part.detail.row_wise and Trait.TIME in part.traits:
            message = f"in `{key}`, `t` cannot stand inside `{part.detail.name}`, which sees everyone at once"
            context.report(part.span.fault(message, "declare the function with `row_wise=True`"))


class Aalen(WithPredictor, Survival):
    """Additive hazards: the linear predictor is itself the hazard, which is constant over time."""

    def event_times(self, context: Context, follow_up: FollowUp, symbol: str) -> Draw:
        hazard = context.parameter(self.predictor(context), NON_NEGATIVE, "the hazard")
        context.equation(f"hazard({symbol}) = eta", eta=hazard)
        return Quantile(ConstantHazardTime, (hazard, *filter(None, [follow_up.left])), context.noise())
