"""Event nodes in discrete time. They compile to `Trials`, whose clocks the engine runs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from simdag_cli.expr import operators
from simdag_cli.expr.frame import Role
from simdag_cli.expr.meanings import applied
from simdag_cli.expr.term import invalid
from simdag_cli.expr.types import BOOLEAN, NUMBER, ValueType
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.equation import EquationPart
from simdag_cli.nodes.fields import Expression, Many, Some
from simdag_cli.nodes.regression.links import BinomialLink, inverse_link
from simdag_cli.nodes.regression.predictor import WithRandomEffects
from simdag_cli.samplers.events import Timing, Trials
from simdag_cli.samplers.parameter import PROBABILITY, Parameter, Range

_STEPS = Range("a whole number of at least 1, or Inf", 1, whole=True)
_AT_MOST_ONE = Range("at most 1", 0, 1, slack=1e-9)
SUFFIXES: dict[Role, str] = {"state": "_event", "time": "_time", "count": "_event_count", "since": "_time_since_last"}


class EventNode(Node):
    """What all event nodes share: their four variables, and how long events and immunity last."""

    is_event: ClassVar[bool] = True
    is_continuous: ClassVar[bool] = False

    immunity_duration: Expression | None = Field(
        None, description="The time from an onset until the next is possible. The default is the event's duration."
    )
    prevalent: Expression | None = Field(
        None, description="Who has an event under way at t = 0. It runs for its duration, and is no onset."
    )
    time_since_last: bool = Field(False, description="Also write the time since the last onset.")
    event_count: bool = Field(False, description="Also write the number of onsets so far.")

    def variables(self, context: Context) -> Sequence[tuple[str, Role]]:
        return [(suffix, role) for role, suffix in SUFFIXES.items()]

    def timing(self, context: Context, lengths: Sequence[Expression], allowed: Range = _STEPS) -> Timing:
        durations = tuple(_fixed(context, length, allowed) for length in lengths)
        if self.immunity_duration is not None:
            immunity = _fixed(context, self.immunity_duration, allowed)
        elif len(durations) == 1:
            immunity = durations[0]
        else:
            terms = [duration.term for duration in durations]
            longest = applied("pmax", NUMBER, terms[0].span, terms)
            immunity = context.parameter(longest, allowed, allows_na=False)
        for duration in durations:
            shortest, length = immunity.term.constant, duration.term.constant
            if shortest is not None and length is not None and shortest < length:
                message = f"`immunity_duration` is {shortest:g}, but must be at least `event_duration`, {length:g}"
                context.report(immunity.term.span.fault(message, "immunity counts from the onset"))
        return Timing(durations, immunity)


def _fixed(context: Context, length: Expression, allowed: Range) -> Parameter:
    parameter = context.parameter(length, allowed, allows_na=False)
    if parameter.term.changes:
        context.report(parameter.term.span.fault(f"{parameter.what} can read only params and baseline nodes"))
    return parameter


def describe_timing(context: Context, timing: Timing) -> None:
    durations = list(timing.durations)
    context.equation("duration(X) = d", d=durations if len(durations) > 1 else durations[0])
    if timing.immunity is not durations[0]:
        context.equation("immunity(X) = m", "counted from the onset", m=timing.immunity)


class TimeToEvent(WithRandomEffects, EventNode):
    """An event that may begin at each step, lasts for a time, and may come again."""

    synonyms = {"prob_fun": "prob", "unif": "u"}  # noqa: RUF012
    compares_u: ClassVar[bool] = True

    u: Expression | None = Field(
        None, description="A number from 0 to 1. The event begins where it is below the chance."
    )
    prob: Expression | None = Field(None, description="The chance per step for someone at risk.")
    link: BinomialLink = Field("logit", description="The link from `formula` to that chance.")
    event_duration: Expression = Field(Expression(1), description="The number of steps that an event lasts, or Inf.")

    def compile(self, context: Context) -> Trials:
        u = context.parameter(self.u, PROBABILITY, allows_na=False) if self.u else None
        if self.prob is not None:
            context.refuse(self, ("formula", "betas", "intercept", "var_corr", "link"), "beside `prob`")
            chance = context.parameter(self.prob, PROBABILITY, allows_na=False)
            self._describe_onset(context, chance.term, u)
        elif self.formula or self.betas or self.intercept:
            term, printed = inverse_link(self.link, self.predictor(context))
            chance = context.parameter(term, PROBABILITY, "the probability", allows_na=False)
            self._describe_onset(context, printed, u)
        else:
            context.error("give `prob` or `formula`", self.place)
            chance = context.parameter(invalid(self.event_duration.span))
        timing = self.timing(context, [self.event_duration])
        describe_timing(context, timing)
        if u is None:
            return Trials(BOOLEAN, chance, (), timing, context.stream("budget"))
        # The comparison is a chance of 0 or 1, which no budget can alter.
        is_below = operators.chain([u.term, chance.term], ["<"], u.term.span)
        certain = replace(chance, term=applied("as.numeric", NUMBER, u.term.span, [is_below]))
        return Trials(BOOLEAN, certain, (), timing, context.stream("budget"), checks=(chance, u))

    def _describe_onset(self, context: Context, chance: EquationPart, u: Parameter | None) -> None:
        if u is None:
            context.equation("onset(X) ~ Bernoulli(p)", "while at risk", p=chance)
        else:
            context.equation("onset(X) = u < p", "while at risk", u=u, p=chance)


class CompetingEvents(EventNode):
    """Several kinds of event, of which at most one is under way."""

    event_probs: Many[Expression] = Field(
        min_length=1, description="The chance per step of each kind. The rest is the chance of no event."
    )
    event_duration: Some[Expression] = Field(
        [Expression(1)], min_length=1, description="The number of steps that an event lasts: one for all, or one each."
    )

    def compile(self, context: Context) -> Trials:
        kinds = [
            context.parameter(one, PROBABILITY, "a value in `event_probs`", allows_na=False) for one in self.event_probs
        ]
        whole_list = Expression("event_probs", self.place_of("event_probs")).span
        summed = operators.sum_of([kind.term for kind in kinds], whole_list)
        total = context.parameter(summed, _AT_MOST_ONE, "the sum of `event_probs`", allows_na=False)
        if len(self.event_duration) not in (1, len(kinds)):
            message = f"there are {len(kinds)} kinds of event but {len(self.event_duration)} durations"
            context.error(message, self.place_of("event_duration"))
        timing, values = self.timing(context, self.event_duration), tuple(range(len(kinds) + 1))
        note = "while at risk; otherwise no event"
        context.equation("onset(X) ~ Categorical(kinds, probs = p)", note, kinds=values[1:], p=kinds)
        describe_timing(context, timing)
        state_type = ValueType("integer", values=values)
        return Trials(state_type, total, tuple(kinds), timing, context.stream("budget"), context.stream("kind"))
