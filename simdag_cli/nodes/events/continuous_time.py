"""Event nodes in continuous time."""

from dataclasses import replace
from typing import ClassVar, Literal

from pydantic import Field

from simdag_cli.expr import operators
from simdag_cli.expr.meanings import applied
from simdag_cli.expr.ops import ModelOp
from simdag_cli.expr.term import Term, invalid, time_term
from simdag_cli.expr.types import NUMBER
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.equation import Template
from simdag_cli.nodes.events.stepped import EventNode, describe_timing
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.regression.links import inverse_link
from simdag_cli.nodes.regression.predictor import WithRandomEffects
from simdag_cli.nodes.survival.cox_baseline import HAZARDS, check_gamma
from simdag_cli.numerics.hazards.baselines import BaselineHazard, GompertzHazard, WeibullHazard
from simdag_cli.samplers.events import Intensity
from simdag_cli.samplers.parameter import FINITE, NON_NEGATIVE, POSITIVE, POSITIVE_OR_INF, Parameter

_COX_FIELDS = ("surv_dist", "scale", "gamma", "basehaz")


class NextTime(WithRandomEffects, EventNode):
    """An event in continuous time, which may last for a while and come again."""

    is_continuous: ClassVar[bool] = True

    rate: Expression | None = Field(None, description="The hazard for someone at risk.")
    model: Literal["cox", "aalen"] | None = Field(
        None, description="How `formula` gives the hazard. Without a model it is the log hazard."
    )
    surv_dist: Literal["weibull", "exponential", "gompertz"] = Field("weibull", description="Cox: the baseline hazard.")
    scale: Expression | None = Field(None, alias="lambda", description="Cox: the baseline hazard's scale.")
    gamma: Expression | None = Field(None, description="Cox: the shape of a Weibull or Gompertz baseline hazard.")
    basehaz: Expression | None = Field(None, description="Cox: the baseline hazard as an expression of `t`.")
    event_duration: Expression = Field(Expression("Inf"), description="How long an event lasts.")

    def compile(self, context: Context) -> Intensity:
        baseline, shape = BaselineHazard, None
        printed: Term | Template
        if self.model == "cox":
            context.refuse(self, ("rate",), "with `model: cox`")
            scale, baseline, shape, printed = self._cox(context)
        else:
            context.refuse(self, _COX_FIELDS, "without `model: cox`")
            scale, printed = self._plain(context)
        context.equation("hazard(X) = rate", "while at risk", rate=printed)
        timing = self.timing(context, [self.event_duration], POSITIVE_OR_INF)
        describe_timing(context, timing)
        factor = context.parameter(scale, NON_NEGATIVE, "the rate", allows_na=False)
        rate = factor if shape is None else replace(factor, term=_whole_rate(scale, baseline, shape.term))
        return Intensity(rate, factor, baseline, shape, timing, context.stream("budget"))

    def _plain(self, context: Context) -> tuple[Term, Term | Template]:
        if self.rate is not None:
            context.refuse(self, ("formula", "betas", "intercept", "var_corr", "model"), "beside `rate`")
            rate = context.number(self.rate)
            return rate, rate
        if not (self.formula or self.betas or self.intercept):
            context.error("give `rate` or `formula`", self.place)
            return invalid(self.event_duration.span), Template("0")
        return inverse_link("identity" if self.model else "log", self.predictor(context))

    def _cox(self, context: Context) -> tuple[Term, type[BaselineHazard], Parameter | None, Template]:
        if self.formula is None:
            context.refuse(self, ("var_corr",), "without a random term in `formula`")
        eta = self.predictor_or_zero(context)
        baseline, shape, text = BaselineHazard, None, HAZARDS["exponential"]
        if self.basehaz is not None:
            context.refuse(self, _COX_FIELDS[:3], "beside `basehaz`")
            level = context.number(self.basehaz)
        elif self.scale is not None:
            level = context.parameter(self.scale, NON_NEGATIVE, allows_na=False).term
            check_gamma(self, context)
            if self.gamma is not None and self.surv_dist != "exponential":
                baseline, allowed = (
                    (WeibullHazard, POSITIVE) if self.surv_dist == "weibull" else (GompertzHazard, FINITE)
                )
                shape, text = context.parameter(self.gamma, allowed, allows_na=False), HAZARDS[self.surv_dist]
        else:
            context.error("give `lambda` or `basehaz`", self.place)
            level = invalid(eta.span)
        scale = operators.chain([level, inverse_link("log", eta)[0]], ["*"], (eta if self.formula else level).span)
        return scale, baseline, shape, Template(text, {"level": level, "eta": eta, "shape": shape.term if shape else 1})


def _whole_rate(scale: Term, baseline: type[BaselineHazard], shape: Term) -> Term:
    op: ModelOp = "weibull_hazard" if baseline is WeibullHazard else "gompertz_hazard"
    return applied(op, NUMBER, scale.span, [scale, shape, time_term(NUMBER, scale.span)])
