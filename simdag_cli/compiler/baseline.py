"""Compiles the baseline nodes and the networks, each after what it reads."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from simdag_cli.compiler.builder import Builder
from simdag_cli.compiler.names import Entry
from simdag_cli.compiler.neighbours import networks_read
from simdag_cli.compiler.noise_nodes import noise_arguments, noise_name
from simdag_cli.compiler.order import cycle_path, sort
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.compiler.scopes import NodeScope
from simdag_cli.errors import SpecError
from simdag_cli.expr.syntax import Span, names_in
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.fields import Expression
from simdag_cli.spec.optional import NetworkSpec

if TYPE_CHECKING:
    from simdag_cli.compiler.networks import PlannedNetwork


def compile_baseline(builder: Builder) -> "list[PlannedNode | PlannedNetwork]":
    names = builder.names
    entries: dict[str, Entry] = {}
    for entry in names.entries:
        if not entry.time_dependent:
            # One whose name clashed is still compiled, for the sake of its own faults.
            entries[f"{entry.name} ({entry.position})" if entry.name in entries else entry.name] = entry
    networks = {_network_key(name): spec for name, spec in builder.networks.items()}
    guesses: set[tuple[str, str]] = set()
    # The copies of a node share its spec, whose list of names may be long.
    specs = {id(entry.spec): entry.spec for entry in entries.values()}
    written = {key: _expressions(spec) for key, spec in specs.items()}
    reads = {}
    for key, entry in entries.items():
        setting = builder.settings.get(entry)
        imposed = setting.expressions() if isinstance(setting, Node) else [setting] if setting else []
        reads[key] = _parents(key, [*written[id(entry.spec)], *imposed], builder, guesses)
        if entry.spec and not entry.spec.u and noise_name(key) in entries:
            reads[key][noise_name(key)] = Expression(key, entry.spec.place).span
    reads |= {key: _parents(key, spec.expressions(), builder, guesses) for key, spec in networks.items()}
    order, cycles = sort(reads, guesses)
    for ring, span in cycles:
        hint = "feedback over time belongs in `td_nodes`"
        names.diagnostics += span.fault(f"baseline nodes form a cycle: {cycle_path(ring)}", hint).diagnostics
    planned: list[PlannedNode | PlannedNetwork] = []
    for key in order:
        if key in networks:
            planned += _network(networks[key], builder)
        elif node := builder.build(entries[key]):
            for slot, variable in zip(entries[key].variables, node.variables, strict=True):
                slot.type = variable.type
            planned.append(node)
    # Only now are all levels known, and with them the dummy names that a variable's name may collide with.
    scope = NodeScope(names, "baseline")
    for name in names.read_at_baseline.values():
        try:
            scope.check_unambiguous(name)
        except SpecError as error:
            names.diagnostics += error.diagnostics
    return planned


def _network_key(name: str) -> str:
    return f"network `{name}`"


def _network(spec: NetworkSpec, builder: Builder) -> "list[PlannedNetwork]":
    from simdag_cli.compiler.networks import PlannedNetwork, edge_maker

    if spec.broken:
        return []
    context = builder.context(spec.name, "start" if spec.dynamic else "baseline")
    return [PlannedNetwork(spec.name, spec, edge_maker(spec, context, builder.source), context.findings)]


def _expressions(spec: Node | None) -> list[Expression]:
    """All but `missing`, which is drawn after every node."""
    return [expression for expression in spec.expressions() if expression is not spec.missing] if spec else []


def _parents(
    key: str, expressions: Iterable[Expression], builder: Builder, guesses: set[tuple[str, str]]
) -> dict[str, Span]:
    """What these expressions read. Levels are not known yet, so the variable behind a dummy name is a guess."""
    names, parents, guessed = builder.names, dict[str, Span](), dict[str, Span]()
    for expression in expressions:
        try:
            tree = expression.tree
        except SpecError:
            continue  # reported when the node is compiled, unless it is a bare level in an intervention
        in_noise = set(map(id, noise_arguments(tree)))
        for name in names_in(tree):
            nodes = names.families.get(name.name, [name.name]) if id(name) in in_noise else []
            if noises := [noise for noise in map(noise_name, nodes) if noise in names.baseline]:
                for noise in noises:
                    parents.setdefault(noise, name.span)
                continue
            td = names.td.get(name.name)
            if slot := names.baseline.get(name.name) or (td and td.start):
                parents.setdefault(slot.entry.name, name.span)
            elif copies := names.families.get(name.name):
                # A copy may read those before it.
                for copy in copies[: copies.index(key)] if key in copies else copies:
                    parents.setdefault(copy, name.span)
            elif name.name not in names.params:
                for prefix in filter(names.baseline.__contains__, names.prefixes(name.name)):
                    guessed.setdefault(names.baseline[prefix].entry.name, name.span)
        if builder.networks:
            for network, call in networks_read(tree, builder.networks):
                parents.setdefault(_network_key(network), call.span)
    guesses.update((key, parent) for parent in guessed if parent not in parents)
    # A node that reads itself is reported as it is compiled, since a mixture may.
    return {parent: span for parent, span in (guessed | parents).items() if parent != key}
