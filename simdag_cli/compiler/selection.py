"""`output.where` and `output.sample`, to the plan's record of who is written."""

from simdag_cli import limits
from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.estimands import final_context, without_lags
from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.plan import Plan, PlannedNode, Variable
from simdag_cli.errors import Diagnostic, listing, suggest
from simdag_cli.expr.frame import Read
from simdag_cli.expr.term import Term, reading
from simdag_cli.nodes.fields import Expression
from simdag_cli.samplers.events import ForcedState
from simdag_cli.samplers.parameter import Range
from simdag_cli.samplers.sampler import Converted, FollowedUp, Sampler, WhereKnown
from simdag_cli.samplers.selection import ControlSample, EventRisk, SurvivalRisk, WrittenPeople
from simdag_cli.spec.sample import SampleSettings

_CONTROLS = Range("a whole number from 1 to 1,000", 1, 1_000, whole=True)
_CASES = Range(f"a whole number from 1 to {limits.PEOPLE:,}", 1, limits.PEOPLE, whole=True)


def compile_selection(
    plan: Plan, builder: Builder, where: Expression | None, sample: SampleSettings | None, diagnostics: list[Diagnostic]
) -> WrittenPeople:
    compiler = _SelectionCompiler(plan, builder, diagnostics)
    return WrittenPeople(compiler.condition(where), compiler.sample(sample) if sample else None)


class _SelectionCompiler:
    """Binds expressions of people as they are at the end of their follow-up."""

    def __init__(self, plan: Plan, builder: Builder, diagnostics: list[Diagnostic]) -> None:
        self.plan, self.names, self.diagnostics = plan, builder.names, diagnostics
        self.context = final_context(builder, diagnostics, "output")

    def condition(self, expression: Expression | None) -> Term | None:
        if expression is None:
            return None
        return without_lags(self.context.condition(expression), self.diagnostics, offers_time=False)

    def sample(self, spec: SampleSettings) -> ControlSample | None:
        if spec.broken:
            return None
        if not (spec.cases or spec.risk_set):
            hint = "`cases` is a condition; `risk_set` names a survival or event node"
            self.context.error("a sample needs `cases` or `risk_set`", spec.place, hint)
        constants = constant_context(self.plan.params, self.diagnostics)
        controls = constants.constant(spec.controls, _CONTROLS)
        n_cases = constants.constant(spec.n_cases, _CASES) if spec.n_cases else None
        match = [without_lags(self.context.term(one), self.diagnostics, offers_time=False) for one in spec.match]
        risk_set = self._risk_set(spec.risk_set, spec) if spec.risk_set else None
        for term in match if risk_set else ():
            if WrittenPeople(term, None).reads_follow_up:
                message = f"risk sets are matched on baseline values, and `{term.span.text}` changes over time"
                self.context.report(term.span.fault(message))
        if spec.until_event and (not spec.risk_set or isinstance(risk_set, SurvivalRisk)):
            self.context.error("`until_event` needs an event node as the `risk_set`", spec.place_of("until_event"))
        return ControlSample(
            self.condition(spec.cases), risk_set, int(controls or 1), int(n_cases) if n_cases else None,
            tuple(match), spec.until_event, spec.place,
        )  # fmt: skip

    def _risk_set(self, name: str, spec: SampleSettings) -> SurvivalRisk | EventRisk | None:
        place = spec.place_of("risk_set")
        span = Expression(name, place).span

        def read(variable: Variable) -> Term:
            what = Read(
                variable.name, variable.node, "current" if variable.role == "state" else "baseline", variable.role
            )
            return reading(what, variable.type, span)

        survival = {node.name: form for node in self.plan.nodes if (form := _follow_up_of(node))}
        events = {node.name: node for node in self.plan.td_nodes if node.spec.is_event}
        node = next((one for one in (*self.plan.td_nodes, *self.plan.nodes) if one.name == name), None)
        if node and name in events and not isinstance(node.process, ForcedState):
            return EventRisk(name, read(node.variables[0]))
        if node and name in survival and not node.time_dependent:
            time, *status = map(read, node.variables)
            entry = survival[name].entry
            return SurvivalRisk(name, time, status[0] if status else None, entry.term if entry else None)
        if node and node.intervened:
            message = f"an intervention sets the value of `{name}`, so it has no risk sets"
            self.context.error(message, place, "intervene with a replacement survival or event node")
        elif not self.names.is_doubtful(name):
            known = [*survival, *events]
            hint = suggest(name, known) or (f"those are {listing(known)}" if known else "there is none")
            self.context.error(f"`{name}` is neither a baseline survival node nor an event node", place, hint)
        return None


def _follow_up_of(node: PlannedNode) -> FollowedUp | None:
    """How a node's survival time is drawn, if it is one."""
    form = node.process.form if isinstance(node.process, Sampler) else None
    while isinstance(form, Converted | WhereKnown):
        form = form.inner.form
    return form if isinstance(form, FollowedUp) else None
