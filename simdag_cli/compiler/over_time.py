"""Compiles the td nodes. They may read each other in a circle, so their types are settled by repetition."""

from dataclasses import replace

from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.names import Entry, Slot
from simdag_cli.compiler.plan import PlannedNode, Start
from simdag_cli.compiler.scopes import start_of
from simdag_cli.errors import Diagnostic
from simdag_cli.expr.types import BOOLEAN, INVALID, ValueType, common_type
from simdag_cli.nodes.fields import Expression
from simdag_cli.samplers.sampler import Sampler, widened


def compile_td_nodes(builder: Builder) -> list[PlannedNode]:
    names = builder.names
    entries = [entry for entry in names.entries if entry.time_dependent]
    for slot in (slot for entry in entries for slot in entry.variables):
        slot.type = slot.start.type if slot.start else None
    reported = len(names.diagnostics)
    # Types only ever widen, so this ends; each round carries them at least one node further.
    while True:
        del names.diagnostics[reported:]
        builder.seen.clear()
        nodes = [_settled(entry, node, builder) for entry in entries if (node := builder.build(entry))]
        if all(slot.type == seen for slot, seen in builder.seen.items()):
            return nodes


def _settled(entry: Entry, node: PlannedNode, builder: Builder) -> PlannedNode:
    """Widens the type that readers see, which must also hold the value at t = 0."""
    variables = list(node.variables)
    for index, (slot, variable) in enumerate(zip(entry.variables, node.variables, strict=True)):
        if variable.type == INVALID:
            continue  # perhaps only because a type that it reads is not known yet
        known = [slot.type or variable.type, variable.type]
        # Labels that are written out keep their order, whichever of them the variable starts with.
        merged = common_type(reversed(known) if node.spec.has("labels") else known)
        if merged is None or (slot.role == "state" and not _can_start(slot, variable.type)):
            start = slot.start.type if slot.start else slot.type
            message = f"`{slot.name}` is {variable.type}, but its value at t = 0 is {start}"
            builder.names.diagnostics.append(Diagnostic(message, entry.location))
            continue
        slot.type = merged
        if slot.type.kind == "label":
            variables[index] = replace(variable, type=slot.type)
    if not isinstance(node.process, Sampler) or tuple(variables) == node.variables:
        return node
    recoded = widened(node.process, [variable.type for variable in variables])
    return replace(node, variables=tuple(variables), process=recoded)


def _can_start(slot: Slot, state_type: ValueType) -> bool:
    start = slot.start.type if slot.start else None
    return start is None or start == INVALID or start.is_whole or (state_type == BOOLEAN and start.is_numeric)


def starting_values(builder: Builder) -> dict[str, Start]:
    span = Expression("the value at t = 0").span
    return {
        slot.name: Start(slot.start.name if slot.start else None, start_of(slot, span))
        for slot in builder.names.td.values()
    }
