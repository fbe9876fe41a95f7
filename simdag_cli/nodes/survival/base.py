"""What all survival nodes share: delayed entry, censoring and their two columns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from pydantic import Field

from simdag_cli.errors import fault, listing, suggest
from simdag_cli.expr.types import INTEGER, NUMBER, ValueType
from simdag_cli.expr.values import NA
from simdag_cli.nodes.base import SampledNode
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.distributions.continuous import Continuous
from simdag_cli.nodes.fields import Argument, Expression, as_written
from simdag_cli.nodes.registry import ALIASES, TYPES, NamelessNode, node_class
from simdag_cli.places import Place, placed
from simdag_cli.samplers.draws import Draw, RightTruncated, TermValue
from simdag_cli.samplers.noise import SuppliedNoise
from simdag_cli.samplers.parameter import NON_NEGATIVE, POSITIVE, POSITIVE_OR_INF, Parameter
from simdag_cli.samplers.sampler import Censoring, FollowedUp, Sampler

_CENSORING_TYPES = [name for name, home in TYPES.items() if home.startswith("distributions.continuous.")]
_FOLLOW_UP_FIELDS = ("cens_dist", "cens_args", "max_time", "left", "right", "as_two_cols")


class FollowUp(NamedTuple):
    """When follow-up begins and ends, where the node says so."""

    left: Parameter | None
    max_time: Parameter | None


def read_law(cls: type[Continuous], arguments: Mapping[str, Any], place: Place, context: Context) -> Continuous | None:
    """The distribution that a field such as `cens_args` gives the parameters of; None after a fault."""
    data, keys = as_written(dict(arguments)), [key for key in cls.model_fields if key not in SampledNode.model_fields]
    if unknown := [key for key in data if cls.synonyms.get(key, key) not in keys]:
        for key in unknown:
            hint = suggest(key, keys) or f"its parameters are {listing(keys)}"
            where = place.child(key).location(key=True)
            context.report(fault(f"`{key}` is not a parameter of the distribution", where, hint))
        return None
    law = cls.read(placed({"type": "", **data}, place), context.binder.diagnostics)
    return None if law.broken else law


class Survival(SampledNode):
    """A node that draws a time to an event. A subclass gives its `event_times`."""

    cens_dist: str | None = Field(None, description="The continuous distribution of censoring times, such as `rexp`.")
    cens_args: dict[str, Argument] | None = Field(None, description="Its parameters, such as `{rate: 0.1}`.")
    max_time: Expression | None = Field(None, description="The end of follow-up, at which all others are censored.")
    left: Expression | None = Field(None, description="The time of entry. Event and censoring times both exceed it.")
    right: Expression | None = Field(None, description="Right truncation: the event time is given to be at most this.")
    as_two_cols: bool = Field(True, description="Write `<name>_time` and `<name>_status`, or else just the time.")

    def suffixes(self, context: Context) -> tuple[str, ...]:
        return ("_time", "_status") if self.as_two_cols else ("",)

    def event_times(self, context: Context, follow_up: FollowUp, symbol: str) -> Draw:
        """Draws times given that they exceed `left`. Any beyond `max_time` may be Inf. They print as `symbol`."""
        raise NotImplementedError

    def causes_of(self, context: Context, follow_up: FollowUp, symbol: str) -> list[Draw]:
        return [self.event_times(context, follow_up, symbol)]

    def compile(self, context: Context) -> Sampler:
        left = context.parameter(self.left, NON_NEGATIVE) if self.left else None
        end = context.parameter(self.max_time, POSITIVE_OR_INF) if self.max_time else None
        length = None
        if left and end:
            length = context.gap(left, end, POSITIVE_OR_INF, "`max_time` minus `left`", self.place_of("max_time"))
        is_censored = bool(self.cens_dist or end)
        if is_censored and not self.as_two_cols:
            message = "`as_two_cols: false` would leave no way to tell a censored time from an event"
            context.error(message, self.place_of("as_two_cols"), "leave it out, or remove the censoring")
        symbol = "event(X)" if self.as_two_cols else "X"
        if self.right is None:
            causes = self.causes_of(context, FollowUp(left, end), symbol)
        else:
            causes = [self._truncated(context, self.right, left, symbol)]
        censoring = self._censoring(context, left)
        self._describe(context, symbol, left, end, len(causes))

        # Without censoring a status of 1 for all is expected, so it must not look like a random binary.
        status = ValueType("integer", values=tuple(range(len(causes) + 1))) if is_censored or causes[1:] else INTEGER
        form = FollowedUp(tuple(causes), censoring, left, end, length, self.as_two_cols)
        return Sampler((NUMBER, status) if self.as_two_cols else (NUMBER,), form)

    def _truncated(self, context: Context, written: Expression, left: Parameter | None, symbol: str) -> Draw:
        limit = context.parameter(written, POSITIVE)
        whole: Any = self.causes_of(context, FollowUp(left, limit), symbol)
        context.equation("latest(X) = right", "the event time is conditioned on not exceeding it", right=limit)
        if len(whole) > 1:
            context.error("`right` does not work with several causes", written.place)
        if len(whole) != 1 or isinstance(whole[0], TermValue):
            return limit  # a fault has been reported
        return RightTruncated(replace(whole[0], noise=SuppliedNoise()), limit, whole[0].noise)

    def _censoring(self, context: Context, left: Parameter | None) -> Censoring | None:
        if self.cens_dist is None:
            context.refuse(self, ("cens_args",), "without `cens_dist`")
            return None
        if ALIASES.get(self.cens_dist, self.cens_dist) not in _CENSORING_TYPES:
            guess = "" if self.cens_dist in TYPES else suggest(self.cens_dist, _CENSORING_TYPES)
            hint = guess or f"choose from {listing(_CENSORING_TYPES)}"
            hint = "use `max_time`" if "constant" in self.cens_dist else hint
            context.error(f"`{self.cens_dist}` is not a continuous distribution", self.place_of("cens_dist"), hint)
            return None
        cls: Any = node_class(self.cens_dist)
        law = read_law(cls, self.cens_args or {}, self.place_of("cens_args"), context)
        if law is None:
            return None
        draw = law.draws(context.within("censoring"), "censoring(X)", left)
        return Censoring(draw, context.name, self.place_of("cens_dist"))

    def _describe(self, context: Context, symbol: str, left: Parameter | None, end: Parameter | None, k: int) -> None:
        if left:
            note = "event and censoring times are" if self.cens_dist else "the event time is"
            context.equation("entry(X) = left", f"{note} conditioned on exceeding it", left=left)
        if self.as_two_cols:
            limits = ", ".join(["censoring(X)"] * bool(self.cens_dist) + ["end"] * bool(end))
            context.equation(f"X_time = min({symbol}, {limits})" if limits else f"X_time = {symbol}", end=end or NA)
            seen = f"ifelse(X_time == {symbol}, {'cause(X)' if k > 1 else 1}, 0)"
            context.equation(f"X_status = {seen if limits else 'cause(X)' if k > 1 else 1}")


class CompetingRisks(Survival):
    """The earliest of several independent event times. The status is its cause, from 1, or 0 if censored."""

    causes: list[NamelessNode] = Field(min_length=1, description="A survival node without a name for each cause.")

    def causes_of(self, context: Context, follow_up: FollowUp, symbol: str) -> list[Draw]:
        times = []
        for number, cause in enumerate(self.causes, 1):
            if not isinstance(cause, Survival) or isinstance(cause, CompetingRisks):
                hint = "use `cox`, `aalen`, `aftreg`, `ahreg`, `ehreg`, `poreg` or `ypreg`"
                context.error(f"a `{cause.type}` node cannot be a cause", cause.place_of("type"), hint)
                continue
            context.refuse(cause, _FOLLOW_UP_FIELDS, "on one cause; put it on the `competing_risks` node")
            context.refuse(cause, ("u",), "on one cause; draw that time in a node of its own")
            for parent in cause.parents:
                context.listed(parent)
            times.append(cause.event_times(context.within("cause", number), follow_up, f"event(X, {number})"))
        each = ", ".join(f"event(X, {number})" for number in range(1, len(self.causes) + 1))
        context.equation(f"{symbol} = min({each})")
        if self.as_two_cols and times[1:]:
            context.equation(f"cause(X) = argmin({each})")
        return times
