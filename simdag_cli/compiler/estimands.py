"""An estimand is an expression of aggregates over everyone's final state, perhaps under an intervention."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from simdag_cli.compiler.builder import AFTER_THE_STEP, Builder
from simdag_cli.compiler.interventions import Setting
from simdag_cli.compiler.params import ParamScope, refusing_tables
from simdag_cli.compiler.scenarios import NO_INTERVENTION
from simdag_cli.errors import Diagnostic, listing, suggest
from simdag_cli.expr.aggregates import arguments_of, is_shared
from simdag_cli.expr.binder import Binder
from simdag_cli.expr.checks import need_constant
from simdag_cli.expr.distributions import steps_with_counts
from simdag_cli.expr.frame import Read
from simdag_cli.expr.ops import AGGREGATE_OPS
from simdag_cli.expr.syntax import Call, Name
from simdag_cli.expr.term import Term, invalid, reading
from simdag_cli.expr.types import INVALID, NUMBER, ValueType
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.spec.models import Spec

# An intervention's name, the text `NODE=VALUE`, or settings by node.
ArmPart = Expression | Mapping[str, Setting]


@dataclass(frozen=True)
class Estimand:
    """A compiled estimand.

    `outer` is the expression around the `aggregates`. It reads each as a variable named by its
    index.
    """

    outer: Term
    aggregates: tuple[Term, ...]

    @property
    def depends_on_n(self) -> bool:
        """Whether its very form makes it depend on the number of people, as for a total or a maximum."""
        return not self.is_smooth or any(one.op in ("sum", "count", "min", "max", "nth") for one in self.aggregates)

    @property
    def is_of_moments(self) -> bool:
        """Whether it follows from sums over all people, so that no replicate need be held in memory."""
        return self.is_smooth and all(one.op in ("mean", "sd", "var", "sum", "count") for one in self.aggregates)

    @property
    def is_smooth(self) -> bool:
        """Whether it is a smooth function of its aggregates.

        Otherwise, as for `any(Y)` or `sum(Y) > 10`, it has a value for each replicate and none for
        all together.
        """
        jumps = ("floor", "ceiling", "round", "sign", "%%", "%/%")
        varying = [term for term in self.outer.walk() if term.constant is None]
        return not any(term.type.kind == "boolean" or term.op in jumps or steps_with_counts(term) for term in varying)


def bind_estimand(expression: Expression, builder: Builder, diagnostics: list[Diagnostic]) -> Estimand:
    scope = _AggregateScope(builder, diagnostics)
    outer = Context("", Binder(scope, diagnostics)).number(expression)
    if outer.type != INVALID and not scope.aggregates:
        diagnostics += outer.span.fault("expected an aggregate, such as `mean(Y)`").diagnostics
    return Estimand(outer, tuple(scope.aggregates))


def bind_subgroup(expression: Expression, builder: Builder, diagnostics: list[Diagnostic]) -> Term:
    return without_lags(final_context(builder, diagnostics).condition(expression), diagnostics)


def final_context(builder: Builder, diagnostics: list[Diagnostic], user: str = "estimand") -> Context:
    """The context of people as they are when their follow-up ends."""
    context = builder.context(user, "step" if builder.names.td else "baseline", AFTER_THE_STEP)
    return replace(context, binder=replace(context.binder, diagnostics=diagnostics), guarded=True)


def without_lags(term: Term, diagnostics: list[Diagnostic], *, offers_time: bool = True) -> Term:
    """The term, after reporting each read of an earlier step, which the final state does not keep."""
    for part in term.walk():
        if part.op == "history":
            example = "{name: total, type: identity, formula: history(sum(A)) + A}"
            hint = f"keep it in a time-varying node of its own, such as `{example}`"
            diagnostics += part.span.fault("`history` does not work on the final state", hint).diagnostics
            return invalid(term.span)
        if part.op == "read" and part.read.lag:
            hint = (
                "keep the earlier value in a time-varying node of its own"
                + ", or ask for an earlier time" * offers_time
            )
            diagnostics += part.span.fault("`lag` does not work on the final state", hint).diagnostics
    return term


class _AggregateScope(ParamScope):
    """Outside the aggregates only params are known."""

    def __init__(self, builder: Builder, diagnostics: list[Diagnostic]) -> None:
        super().__init__(builder.names.params)
        self.aggregates: list[Term] = []
        self.forms = {op: self._aggregate for op in AGGREGATE_OPS if op not in builder.source.functions}
        outside = refusing_tables(builder.tables, "outside an aggregate", "put the call inside, as in `mean(…)`")
        self.forms = {**self.forms, **outside}
        self._final = final_context(builder, diagnostics)

    def _aggregate(self, binder: Binder, call: Call) -> Term:
        term = without_lags(self._final.term(call), binder.diagnostics)
        if term.type == INVALID:
            return invalid(call.span)
        position = arguments_of(term).position
        if not is_shared(term):
            hint = "choose one group with `where=`, or put it inside another aggregate"
            raise call.span.fault(f"`{call.span.text}` differs between people", hint)
        if position:
            need_constant(position, f"in an estimand, the second argument of `{term.op}`")
        self.aggregates.append(term)
        value_type = term.type if term.type.kind == "boolean" else NUMBER
        return reading(Read(str(len(self.aggregates) - 1), ""), value_type, call.span)

    def resolve(self, name: Name, lag: int) -> Term:
        if name.name not in self.params:
            if self._final.term(name).type == INVALID:
                return invalid(name.span)
            self.time_type(name)
        return super().resolve(name, lag)

    def time_type(self, name: Name) -> ValueType:
        raise name.span.fault(f"`{name.name}` differs between people", f"aggregate it, as in `mean({name.name})`")


def arm_settings(parts: Sequence[ArmPart], spec: Spec, diagnostics: list[Diagnostic]) -> dict[str, Setting]:
    """What an arm sets each node to. Later parts apply on top of earlier ones."""
    settings: dict[str, Setting] = {}
    for part in parts:
        if not isinstance(part, Expression):
            settings |= part
            continue
        text = str(part.written)
        node, equals, value = text.partition("=")
        if text in spec.interventions:
            settings |= spec.interventions[text]
        elif equals and node.strip():
            settings[node.strip()] = Expression(value.strip(), part.place)
        elif text != NO_INTERVENTION:
            known = [*spec.interventions, NO_INTERVENTION]
            hint = suggest(text, known) or f"write NODE=VALUE, or one of {listing(known)}"
            diagnostics.append(Diagnostic(f"unknown intervention `{text}`", part.place.location(), hint))
    return settings
