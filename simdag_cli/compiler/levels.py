"""`levels`: nested units, whose sizes are drawn from the top down."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from simdag_cli import limits
from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.plan import PlannedLevel, PlannedNode
from simdag_cli.compiler.sharing import Sharing
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import INVALID
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.level_number import unit_number
from simdag_cli.samplers.parameter import Range
from simdag_cli.spec.levels import Level

_SIZE = Range(f"a whole number from 0 to {limits.LEVEL_SIZE:,}", 0, limits.LEVEL_SIZE, whole=True)


def plan_levels(builder: Builder, drawn: Mapping[str, PlannedNode]) -> tuple[PlannedLevel, ...]:
    """Each level below the first, given the baseline nodes in the order of drawing."""
    levels = builder.source.spec.levels
    if any(level.broken for level in levels) or not _are_well_formed(levels, builder):
        return ()
    planned, known = [], {level.name for level in levels}
    for above, level in pairwise(levels):
        assert level.size is not None
        context = builder.context(level.name, "baseline")
        size = context.parameter(level.size, _SIZE, allows_na=False)
        needed = _ancestors(size.term, drawn, known)
        nodes = tuple(node for node in drawn.values() if node.name in needed)
        if not any(found.severity == "error" for found in builder.names.diagnostics):
            _check_known_above(size.term, nodes, above.name, context, builder.sharing)
        known |= needed
        planned.append(PlannedLevel(level.name, above.name, size, nodes))
    return tuple(planned)


def _are_well_formed(levels: Sequence[Level], builder: Builder) -> bool:
    context, names, last = builder.context("", "baseline"), builder.names, levels[-1]
    faults = len(names.diagnostics)
    context.refuse(levels[0], ("size",), "on the first level, whose units `n` counts")
    for level in levels[1:]:
        if level.size is None:
            context.error("`size` is missing", level.place, "say how many each unit of the level above has")
    if builder.source.spec.data:
        hint = "for groups in the data, use `per` with one of its columns"
        context.error("`levels` does not work with `data`, which fixes the people", levels[0].place, hint)
    if last.name in (*names.params, *names.baseline, *names.td, *names.families):
        context.error(f"`{last.name}` is already the name of something else", last.place_of("name"), "rename one")
    for entry, setting in builder.settings.items():
        if entry.spec and entry.spec.numbers_units:
            message = f"`{entry.name}` numbers the units of a level, so no intervention can set it"
            context.error(message, setting.place, "set a node that its size reads")
    return len(names.diagnostics) == faults


def _ancestors(term: Term, drawn: Mapping[str, PlannedNode], known: set[str]) -> set[str]:
    """The nodes that a term needs, beyond those that are known."""
    found, waiting = set[str](), [read.node for read in term.reads]
    while waiting:
        name = waiting.pop()
        if name in drawn and name not in found and name not in known:
            found.add(name)
            waiting += [read.node for read in drawn[name].reads]
    return found


def _check_known_above(
    size: Term, nodes: Sequence[PlannedNode], above: str, context: Context, sharing: Sharing
) -> None:
    """Refuses a level's size that reads what is not yet known.

    A size is drawn before there are any people, so all that it needs must belong to the levels
    above.
    """
    unit = unit_number(above, size.span)
    for term in (size, *(term for node in nodes for term in node.findings.terms)):
        if term.type != INVALID and not sharing.is_shared(term, unit):
            message = f"the `size` of `{context.name}` needs `{term.span.text}`, which may differ within a {above}"
            hint = f"a size can depend only on params, and on nodes with `per: {above}` or a level above that"
            context.report(term.span.fault(message, hint))
            return
