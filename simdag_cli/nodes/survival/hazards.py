"""Survival times from a model of the hazard."""

from typing import Literal

import numpy as np
from pydantic import Field

from simdag_cli.expr.change_times import change_times, hazard_warnings
from simdag_cli.expr.frame import Evaluate, Frame
from simdag_cli.expr.ops import AGGREGATE_OPS
from simdag_cli.expr.term import Trait
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import NA, Value
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.parameter import FINITE, NON_NEGATIVE, NON_NEGATIVE_OR_INF, POSITIVE, Parameter
from simdag_cli.nodes.regression.predictor import WithPredictor
from simdag_cli.nodes.survival.base import FollowUp, Survival, log_budget
from simdag_cli.nodes.survival.cox_baseline import HAZARDS, check_gamma
from simdag_cli.numerics.hazards.inverses import gompertz_time, weibull_time

_ACROSS_PEOPLE = ("net", *AGGREGATE_OPS)


class Cox(WithPredictor, Survival):
    """Proportional hazards: H(t) = H₀(t)·exp(η)."""

    surv_dist: Literal["weibull", "exponential", "gompertz"] = Field(
        "weibull", description="The baseline: H₀ = lambda·t^gamma, H₀ = lambda·t, or h₀ = lambda·exp(gamma·t)."
    )
    scale: Expression | None = Field(None, alias="lambda", description="The baseline hazard's scale.")
    gamma: Expression | None = Field(None, description="The shape of a Weibull or Gompertz baseline hazard.")
    basehaz: Expression | None = Field(None, description="Any baseline hazard, written in `t`. It needs `max_time`.")

    def event_times(self, context: Context, follow_up: FollowUp, symbol: str) -> Evaluate:
        eta = context.parameter(self.predictor_or_zero(context), what="the linear predictor")
        budget, left = log_budget(context), follow_up.left
        if self.basehaz is not None:
            context.refuse(self, ("surv_dist", "scale", "gamma"), "beside `basehaz`")
            hazard = context.supplying(time=NUMBER).parameter(self.basehaz, NON_NEGATIVE_OR_INF)
            context.equation(f"hazard({symbol}) = baseline * exp(eta)", baseline=hazard, eta=eta)
            return _integrated(context, hazard, lambda frame: np.exp(budget(frame) - eta(frame)), follow_up)
        if self.scale is None:
            context.error("give `lambda` or `basehaz`", self.place)
        else:
            check_gamma(self, context, "for a constant hazard, write `surv_dist: exponential`")
        one, is_gompertz = Expression(1, self.place), self.surv_dist == "gompertz"
        level = context.parameter(self.scale or one, NON_NEGATIVE)
        shape = context.parameter(self.gamma or one, FINITE if is_gompertz else POSITIVE)
        text = f"hazard({symbol}) = {HAZARDS[self.surv_dist]}"
        context.equation(text, level=level, shape=shape, eta=eta)
        time_at = gompertz_time if is_gompertz else weibull_time

        def draw(frame: Frame) -> Value:
            amount = budget(frame)
            amount -= eta(frame)
            amount -= np.log(level(frame))
            return time_at(amount, shape(frame), left(frame) if left else None)

        return draw


def _integrated(context: Context, hazard: Parameter, budget: Evaluate, follow_up: FollowUp) -> Evaluate:
    """Draws times under any baseline hazard, from the amount of it that each person can take."""
    from simdag_cli.backends.numpy.basehaz import event_times

    (left, end), span = follow_up, hazard.term.span
    if end is None:
        context.report(span.fault("`basehaz` needs `max_time`, the time up to which it is integrated"))
    for part in hazard.term.walk():
        if part.op in _ACROSS_PEOPLE and Trait.TIME in part.traits:
            context.report(part.span.fault(f"in `basehaz`, `t` cannot stand inside `{part.op}`"))
    changes = change_times([hazard.term], only_t=True)
    context.binder.diagnostics.extend(hazard_warnings(changes))
    is_stop_shared = bool(end and end.term.constant is not None)

    def draw(frame: Frame) -> Value:
        start, stop = left(frame) if left else np.float64(0), end(frame) if end else NA
        return event_times(changes, hazard.what, frame, start, stop, budget(frame), is_stop_shared=is_stop_shared)

    return draw


class Aalen(WithPredictor, Survival):
    """Additive hazards: the linear predictor is itself the hazard, which is constant over time."""

    def event_times(self, context: Context, follow_up: FollowUp, symbol: str) -> Evaluate:
        hazard = context.parameter(self.predictor(context), NON_NEGATIVE, "the hazard")
        context.equation(f"hazard({symbol}) = eta", eta=hazard)
        budget, left = log_budget(context), follow_up.left
        return lambda frame: np.exp(budget(frame) - np.log(hazard(frame))) + (left(frame) if left else 0)
