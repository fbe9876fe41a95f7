"""`prevalent`: who has an event under way at t = 0.

The condition is also the event node's value at t = 0. Where no baseline node gives that already,
`declarations.py` has made one from it.
"""

from collections.abc import Mapping
from dataclasses import replace

from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.names import Slot
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.errors import Diagnostic
from simdag_cli.expr.term import Trait
from simdag_cli.nodes.equation import Equation, Template
from simdag_cli.nodes.fields import Expression
from simdag_cli.samplers.events import ForcedState, Trials
from simdag_cli.samplers.parameter import Range

_FOR_A_SHARE = "for a share of people, read a baseline `rbernoulli` node"
_NOTE = "under way at t = 0, from when its durations count; it is no onset"


def with_prevalence(node: PlannedNode, baseline: Mapping[str, PlannedNode], builder: Builder) -> PlannedNode:
    """A td node with its `prevalent` compiled. Without one, warns of a starting state that would vanish."""
    state = builder.names.td.get(node.variables[0].name)
    if not node.spec.is_event or state is None or state.start is None:
        return node
    start, condition = state.start, getattr(node.spec, "prevalent", None)
    if condition is None:
        if _vanishes(node, baseline.get(start.entry.name)):
            builder.names.diagnostics.append(_vanishing_start(node, start))
        return node
    context = builder.context(node.name, "baseline")
    kinds = len(node.state_type.values or (0, 1)) - 1
    words = "TRUE or FALSE" if kinds == 1 else f"a kind of event from 0 to {kinds}"
    prevalent = context.parameter(condition, Range(f"{words}; {_FOR_A_SHARE}", 0, kinds, whole=True), allows_na=False)
    term = prevalent.term
    if not _is_made_from(start, condition):
        reads_more = any(read.variable != start.name for read in term.reads)
        if builder.continuous:
            context.refuse(node.spec, ("prevalent",), f"beside `{start.name}`, which says who has the event at t = 0")
        elif reads_more or term.traits & (Trait.COUPLES | Trait.PERSONAL):
            message = f"`{start.name}` gives `{node.name}` its value at t = 0, so `prevalent` can read only that"
            context.error(message, condition.place, f"write `prevalent: {start.name}`, or rename that node")
    if not isinstance(node.process, ForcedState):
        equation = Equation(Template("prevalent(X)"), "=", Template("state", {"state": term}), note=_NOTE)
        node.findings.equations.append(equation)
    return replace(node, prevalent=prevalent)


def _is_made_from(start: Slot, condition: Expression) -> bool:
    return getattr(start.entry.spec, "formula", None) is condition


def _vanishes(node: PlannedNode, start: PlannedNode | None) -> bool:
    """Whether someone may start with an event that would have lasted. A column of the data has no `start`."""
    if not isinstance(node.process, Trials) or node.process.timing.immunity.term.constant == 1:
        return False
    if start is None or start.findings.noises or not start.findings.terms:
        return True
    return any(term.constant != 0 for term in start.findings.terms)


def _vanishing_start(node: PlannedNode, start: Slot) -> Diagnostic:
    message = (
        f"`{start.name}` only sets what is read before step 1: "
        f"whoever starts with it has no `{node.name}` under way, and is at risk at once"
    )
    hint = f"for an event that lasts, add `prevalent: {start.name}` to `{node.name}`; if not, `prevalent: false`"
    return Diagnostic(message, start.entry.location, hint, "warning")
