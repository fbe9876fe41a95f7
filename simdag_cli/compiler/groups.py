"""`per`: a node that is drawn once for each group of people."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from simdag_cli.compiler.names import Entry
from simdag_cli.compiler.scopes import start_of
from simdag_cli.compiler.sharing import Sharing
from simdag_cli.expr.syntax import Name
from simdag_cli.expr.term import Term, Trait, literal
from simdag_cli.expr.types import INVALID
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.context import Context, NodeAnalysis
from simdag_cli.nodes.fields import Expression
from simdag_cli.samplers.events import Process
from simdag_cli.samplers.sampler import PerGroup, Sampler

_REPLICATE = ".replicate"


def grouping(per: Expression | None, context: Context, person: str | None) -> Term | None:
    """The term whose values are the groups, or None if each person is one. `person` is the last level's name."""
    tree = context.tree(per) if per else None
    if tree is None or (isinstance(tree, Name) and tree.name in (".id", person)):
        return None
    if isinstance(tree, Name) and tree.name == _REPLICATE:
        return literal(1, tree.span)
    group = context.term(tree)
    if group.constant is not None:
        hint = f"name the variable that says who belongs together, or write `{_REPLICATE}`"
        context.report(group.span.fault(f"`{group.span.text}` is the same for everyone, so it makes no groups", hint))
    return None if group.type == INVALID else group


def per_group(process: Process, node: Node, group: Term, context: Context, sharing: Sharing) -> Process:
    """The process that `node` has just been compiled to, drawn once for each group."""
    findings = context.findings
    if refusal := _refusal(process, node, context):
        context.report(group.span.fault(*refusal))
        return process
    assert isinstance(process, Sampler)
    inputs = [part for term in findings.terms if term is not group for part in _evaluable_parts(term)]
    unproven = tuple(part for part in inputs if not sharing.is_shared(part, group))
    form = PerGroup(context.name, group, process, unproven, bool(unproven or findings.coupling))
    if unproven and not findings.coupling:
        context.couples(f"`{context.name}` must see that `{unproven[0].span.text}` is the same throughout each group")
    findings.group, findings.normal_stream = group, None
    note = "one for the replicate" if group.constant is not None else f"one for each {group.span.text}"
    findings.equations[:] = [replace(one, note="; ".join(filter(None, [note, one.note]))) for one in findings.equations]
    return Sampler(process.types, form)


def _refusal(process: Process, node: Node, context: Context) -> tuple[str, str] | None:
    if not isinstance(process, Sampler):
        return "`per` does not work on an event node", "draw a frailty with `per`, and let the event's chance read it"
    if node.type == "custom":
        return "`per` does not work on a `custom` node", "draw the group's noise with `per`, and make it a parent"
    return None


def _evaluable_parts(term: Term) -> Iterator[Term]:
    """The largest parts that have a value outside their node: without its own `t`, or its value so far."""
    if Trait.TIME not in term.traits and not any(read.when == "own" and not read.natural_of for read in term.reads):
        yield term
    else:
        for argument in term.args:
            yield from _evaluable_parts(argument)


def deciders_of(entry: Entry, findings: NodeAnalysis) -> Sequence[Term] | None:
    """The terms that decide a node's values, or None if each person has noise of their own."""
    if findings.group is not None:
        return deciders_by_group(entry, findings.group)
    return None if findings.noises or findings.coupling or entry.time_dependent else findings.terms


def deciders_by_group(entry: Entry, group: Term) -> Sequence[Term] | None:
    """The terms that decide a node's value for a group, or None.

    A td variable may be read as it was before, so its groups must stay and its start must be shared
    too.
    """
    if not entry.time_dependent:
        return [group]
    return None if group.changes else [group, *(start_of(slot, group.span) for slot in entry.variables)]
