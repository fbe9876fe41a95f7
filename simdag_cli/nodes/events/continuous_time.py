"""Event nodes in continuous time."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Literal

from pydantic import Field

from simdag_cli.expr import operators
from simdag_cli.expr.meanings import applied
from simdag_cli.expr.ops import ModelOp
from simdag_cli.expr.term import Term, Trait, invalid, literal, time_term
from simdag_cli.expr.types import NUMBER
from simdag_cli.nodes.base import FAILED, Node
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.equation import Template
from simdag_cli.nodes.events.stepped import EventNode, describe_timing
from simdag_cli.nodes.fields import Argument, Expression
from simdag_cli.nodes.registry import NamelessNode
from simdag_cli.nodes.regression.links import inverse_link
from simdag_cli.nodes.regression.predictor import WithRandomEffects
from simdag_cli.nodes.survival.cox_baseline import HAZARDS, check_gamma
from simdag_cli.numerics.hazards.baselines import BaselineHazard, GompertzHazard, WeibullHazard
from simdag_cli.samplers.events import Intensity
from simdag_cli.samplers.parameter import FINITE, NON_NEGATIVE, POSITIVE, POSITIVE_OR_INF, Parameter
from simdag_cli.samplers.sampler import Sampler

_COX_FIELDS = ("surv_dist", "scale", "gamma", "basehaz")
_LIFETIME_FIELDS = ("baseline", "baseline_args", "formula_phi")
_OF_A_HAZARD = ("rate", "formula", "betas", "intercept", "var_corr", "model", "link")


class NextTime(WithRandomEffects, EventNode):
    """An event in continuous time, which may last for a while and come again."""

    is_continuous: ClassVar[bool] = True
    synonyms: ClassVar[Mapping[str, str]] = {"prob_fun": "rate"}

    rate: Expression | None = Field(None, description="The hazard for someone at risk.")
    model: Literal["cox", "aalen", "aftreg", "ahreg", "ehreg", "poreg", "ypreg"] | None = Field(
        None, description="How `formula` gives the hazard. Without a model it is the log hazard."
    )
    link: Literal["log", "identity", "logit", "probit", "cloglog", "cauchit"] | None = Field(
        None, description="Without a `model`, the link from the hazard to `formula`. The default is log."
    )
    wait: NamelessNode | None = Field(
        None, description="In place of a hazard, the distribution of the time at risk until each onset."
    )
    surv_dist: Literal["weibull", "exponential", "gompertz"] = Field("weibull", description="Cox: the baseline hazard.")
    scale: Expression | None = Field(None, alias="lambda", description="Cox: the baseline hazard's scale.")
    gamma: Expression | None = Field(None, description="Cox: the shape of a Weibull or Gompertz baseline hazard.")
    basehaz: Expression | None = Field(None, description="Cox: the baseline hazard as an expression of `t`.")
    baseline: Literal["weibull", "exp", "lnorm", "gamma", "loglogistic"] | None = Field(
        None, description="For the `*reg` models, the distribution of the time when the linear predictor is 0."
    )
    baseline_args: dict[str, Argument] | None = Field(None, description="Its parameters, as for an `aftreg` node.")
    formula_phi: Expression | None = Field(None, description="For `ehreg` and `ypreg`, the second linear predictor.")
    event_duration: Expression = Field(Expression("Inf"), description="How long an event lasts.")

    def compile(self, context: Context) -> Intensity:
        baseline, shape = BaselineHazard, None
        printed: Term | Template
        if self.model != "cox":
            context.refuse(self, _COX_FIELDS, "without `model: cox`")
        if self.model in (None, "cox", "aalen"):
            context.refuse(self, _LIFETIME_FIELDS, "without one of the `*reg` models")
        if self.wait is not None:
            return self._renewal(self.wait, context)
        if self.model:
            context.refuse(self, ("link",), "beside `model`")
        if self.model == "cox":
            context.refuse(self, ("rate",), "with `model: cox`")
            scale, baseline, shape, printed = self._cox(context)
        elif self.model not in (None, "aalen"):
            from simdag_cli.nodes.events.lifetime_rates import lifetime_rate

            context.refuse(self, ("rate",), f"with `model: {self.model}`")
            scale, printed = lifetime_rate(self, str(self.model), self.predictor_or_zero(context), context)
        else:
            scale, printed = self._plain(context)
        context.equation("hazard(X) = rate", "while at risk", rate=printed)
        timing = self.timing(context, [self.event_duration], POSITIVE_OR_INF)
        describe_timing(context, timing)
        factor = context.parameter(scale, NON_NEGATIVE, "the rate", allows_na=False)
        rate = factor if shape is None else replace(factor, term=_whole_rate(scale, baseline, shape.term))
        return Intensity(rate, factor, baseline, shape, timing, context.stream("budget"))

    def _renewal(self, wait: Node, context: Context) -> Intensity:
        from simdag_cli.nodes.distributions.continuous import Continuous

        context.refuse(self, _OF_A_HAZARD, "beside `wait`")
        known, inner, sampler = len(context.findings.terms), context.within("wait"), FAILED
        if isinstance(wait, Continuous):
            sampler = Sampler.single(NUMBER, wait.draws(inner, "wait(X)"))
        elif isinstance(constant := getattr(wait, "constant", None), Expression):
            sampler = Sampler.single(NUMBER, length := inner.parameter(constant, POSITIVE_OR_INF))
            context.equation("wait(X) = length", length=length)
        else:
            hint = "use a continuous distribution, such as `rgamma`, or `rconstant`"
            context.error(f"a `{wait.type}` node cannot be a `wait`", wait.place_of("type"), hint)
        context.refuse(wait, tuple({"parents", "u", "per"} & type(wait).model_fields.keys()), "in a `wait`")
        for term in context.findings.terms[known:]:
            moving = [read for read in term.reads if read.when != "baseline"]
            if Trait.TIME in term.traits or any((one.node, one.role) != (context.name, "count") for one in moving):
                message = f"a `wait` can read only params, baseline nodes and `{context.name}_event_count`"
                context.report(term.span.fault(message, "for a hazard that changes during the wait, use `rate`"))
        timing = self.timing(context, [self.event_duration], POSITIVE_OR_INF)
        describe_timing(context, timing)
        no_rate = context.parameter(literal(None, Expression("wait", wait.place).span))
        return Intensity(no_rate, no_rate, BaselineHazard, None, timing, context.stream("budget"), wait=sampler)

    def _plain(self, context: Context) -> tuple[Term, Term | Template]:
        if self.rate is not None:
            context.refuse(self, _OF_A_HAZARD[1:], "beside `rate`")
            rate = context.number(self.rate)
            return rate, rate
        if not (self.formula or self.betas or self.intercept):
            context.error("give `rate` or `formula`", self.place)
            return invalid(self.event_duration.span), Template("0")
        return inverse_link("identity" if self.model else self.link or "log", self.predictor(context))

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
