"""How a plan moves through time: what ends follow-up, whether steps can be skipped, and what cannot be mixed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from simdag_cli.compiler.builder import AFTER_THE_STEP, Builder
from simdag_cli.compiler.plan import Pace, PlannedNode
from simdag_cli.errors import Diagnostic
from simdag_cli.expr.aggregates import is_shared
from simdag_cli.expr.change_times import ChangeTimes, Obstacle, change_times, hazard_warnings
from simdag_cli.expr.misses import na_on_a_miss
from simdag_cli.expr.ops import PluginFunction
from simdag_cli.expr.term import Term, Trait
from simdag_cli.samplers.events import ForcedState, Trials
from simdag_cli.samplers.sampler import Sampler

if TYPE_CHECKING:
    from simdag_cli.compiler.networks import PlannedNetwork


def stop_condition(builder: Builder, key: str) -> Term | None:
    """Compiles `remove_if` or `break_if`. Where it is NA, it does not hold."""
    expression = getattr(builder.source.spec.run, key)
    if expression is None:
        return None
    context = builder.context(key, "step", AFTER_THE_STEP)
    if not builder.source.document.data.get("td_nodes"):
        context.error(f"`{key}` is checked after each step, but the spec has no `td_nodes`", expression.place)
        return None
    term = context.condition(expression)
    if key == "break_if" and builder.continuous:
        from simdag_cli.compiler.breaking import check_break

        check_break(term, context)
    if key == "break_if" and not is_shared(term):
        hint = "wrap it in `any(…)` or `all(…)`, or use `remove_if`"
        context.error("`break_if` needs one answer for the whole replicate", expression.place, hint)
    return term


def pace_of(
    nodes: Sequence[PlannedNode], networks: Sequence["PlannedNetwork"], remove_if: Term | None, break_if: Term | None
) -> Pace:
    continuous = any(getattr(node.spec, "is_continuous", False) for node in nodes)
    changes = {node.name: _change_times_of(node, continuous) for node in nodes}
    removal = _analysed([remove_if], continuous)
    obstacles = [_lasting_obstacle(node, changes[node.name]) for node in nodes] + [removal.obstacle]
    if break_if:
        obstacles.append(Obstacle("`break_if` looks at everyone after each step", break_if.span))
    obstacles += [Obstacle(f"the network `{one.name}` changes at every step") for one in networks if one.spec.dynamic]
    obstacles += [Obstacle(f"`missing` of `{node.name}` is drawn at every step") for node in nodes if node.missing]
    lasting = next(filter(None, obstacles), None)
    return Pace(changes, removal, next(filter(None, (one.obstacle for one in changes.values())), lasting), lasting)


def _lasting_obstacle(node: PlannedNode, changes: ChangeTimes) -> Obstacle | None:
    may_drift = isinstance(node.process, Trials) and not node.process.checks
    return changes.obstacle_beside_time if may_drift else changes.obstacle


def _change_times_of(node: PlannedNode, continuous: bool) -> ChangeTimes:
    process = node.process
    if isinstance(process, Sampler) or (isinstance(process, ForcedState) and process.term is None):
        return ChangeTimes(obstacle=Obstacle(f"`{node.name}` gets a new value at every step"))
    if isinstance(process, ForcedState):
        return _analysed([process.term], continuous)
    if isinstance(process, Trials) and process.checks:
        return _analysed([parameter.term for parameter in (process.total, *process.checks)], continuous)
    parameters = process.kinds or [process.total] if isinstance(process, Trials) else [process.scale, process.shape]
    return _analysed([parameter.term for parameter in parameters if parameter], continuous)


def _analysed(terms: Sequence[Term | None], continuous: bool) -> ChangeTimes:
    given = [na_on_a_miss(term) for term in terms if term]
    if not continuous:
        return change_times(given)
    from simdag_cli.expr.straightening import straightened

    return change_times(map(straightened, given))


def check_continuous(builder: Builder, nodes: Sequence[PlannedNode], remove_if: Term | None, pace: Pace) -> None:
    """Reports what has no meaning in continuous time, where each person has their own clock and there are no steps."""
    diagnostics = builder.names.diagnostics
    for node in nodes:
        if not node.spec.is_event:
            continue
        if not getattr(node.spec, "is_continuous", False):
            message = f"`{node.name}` is an event in steps, which does not mix with `next_time`"
            diagnostics.append(Diagnostic(message, node.spec.place_of("type").location()))
        elif isinstance(node.process, ForcedState) and node.process.term and _reads_visits(node.process.term):
            message = "in continuous time, a rule for an event cannot read a stepped node"
            hint = "intervene on a stepped node, or replace the event with another `next_time`"
            diagnostics += node.process.term.span.fault(message, hint).diagnostics
        elif isinstance(node.process, ForcedState) and pace.nodes[node.name].obstacle:
            setting = next(setting for entry, setting in builder.settings.items() if entry.name == node.name)
            message = "in continuous time, an intervention must change at times that can be foreseen"
            hint = "compare `t` with fixed values, or replace the node with another `next_time`"
            diagnostics.append(Diagnostic(message, setting.place.location(), hint))
        elif isinstance(node.process, ForcedState):
            for term in pace.nodes[node.name].momentary:
                message = f"`{term.span.text}` holds for an instant only, but an event must last"
                diagnostics += term.span.fault(message, "give it a length, as in `t >= 5 & t < 6`").diagnostics
        else:
            diagnostics += hazard_warnings(pace.nodes[node.name])
    events = [node for node in nodes if node.spec.is_event]
    for term in (term for node in events for term in node.findings.terms if Trait.COUPLES in term.traits):
        hint = "work it out in a baseline `identity` node, or use stepped nodes"
        if any(isinstance(part.detail, PluginFunction) and not part.detail.row_wise for part in term.walk()):
            hint = "if the function reads only each person's own values, declare it with `row_wise=True`"
        diagnostics += term.span.fault(
            "in continuous time, a time-varying node cannot read other people", hint
        ).diagnostics
    if remove_if and pace.removal.obstacle:
        message = "in continuous time, `remove_if` must change at times that can be foreseen"
        diagnostics += remove_if.span.fault(message, "read event nodes, or compare `t` with fixed values").diagnostics
    for spec in builder.networks.values():
        if spec.dynamic:
            diagnostics.append(
                Diagnostic("a dynamic network does not work in continuous time", spec.place_of("dynamic").location())
            )


def _reads_visits(term: Term) -> bool:
    return any(read.of_a_visit for read in term.reads)
