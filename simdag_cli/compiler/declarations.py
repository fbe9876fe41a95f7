"""Enters the data's columns and the nodes into the table of names."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from simdag_cli import limits
from simdag_cli.compiler.names import COPY_NUMBER, RESERVED, Entry, Names
from simdag_cli.compiler.noise_nodes import declare_noise_of
from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.expr.types import ValueType
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import VariableName
from simdag_cli.nodes.registry import node_class
from simdag_cli.spec.optional import Level
from simdag_cli.spec.source import Source

if TYPE_CHECKING:
    from simdag_cli.inputs.tables.reader import Table

# Such as `X1:X5`, `X1:5`, `X1-X5`, `X1..X5` and `X1, X2`.
_SEVERAL_NAMES = re.compile(r"([^\W\d]\w*?)\d+(?:(?:\s*:\s*\1?|\s*(?:-|,|\.{2,3}|…)\s*\1)\d+)+")


def population_table(source: Source) -> "Table | None":
    data = source.spec.data
    return source.attachments.table(data.path, data) if data and not data.broken else None


def declare_all(source: Source, names: Names, context: Context, noise_read: Collection[str]) -> None:
    """Declares all the names of a spec.

    `noise_read` names the nodes whose noise some expression reads.
    """
    spec, table = source.spec, population_table(source)
    for name, value in spec.params.items():
        if name in RESERVED:
            message = f"`{name}` cannot name a param: {RESERVED[name]}"
            names.diagnostics.append(Diagnostic(message, value.place.location(key=True), "rename it"))
    lost = [
        key
        for key in ("params", "levels", "nodes", "td_nodes")
        if source.document.data.get(key) and not getattr(spec, key)
    ]
    if lost or (table is None and source.document.data.get("data") is not None):
        names.doubt("")
    if table is not None:
        node_names = {name for node in (*spec.nodes, *spec.td_nodes) for name in node.name}
        _declare_columns(table, names, node_names)
    if spec.levels:
        _declare_levels(spec.levels, names)
    for time_dependent, nodes in ((False, spec.nodes), (True, spec.td_nodes)):
        if time_dependent:
            _declare_prevalent_states(nodes, names)
        for node in nodes:
            if node.is_event and not time_dependent:
                context.error(f"a `{node.type}` node belongs in `td_nodes`", node.place_of("type"))
            is_usable = not node.broken and (time_dependent or not node.is_event)
            for index, name in enumerate(node.name):
                place = node.place_of("name").child(index) if len(node.name) > 1 else node.place_of("name")
                entry = Entry(name, node, place, time_dependent)
                if is_usable and name in noise_read:
                    declare_noise_of(entry, names)
                names.declare(entry, node.variables(context) if is_usable else [])
                if not is_usable:
                    names.doubt(name)
                if several := _SEVERAL_NAMES.fullmatch(name):
                    message = f"`{name}` is the name of one node, and makes one column"
                    hint = f"for several nodes, write `name: {several[1]}` and their number as `copies`"
                    names.diagnostics.append(Diagnostic(message, place.location(), hint, "warning"))
    _declare_families([*spec.nodes, *spec.td_nodes], names, context)
    if not names.entries and not names.diagnostics:
        context.error("the spec has no variables", spec.place, "add `nodes`, `td_nodes` or `data`")


def _declare_levels(levels: Sequence[Level], names: Names) -> None:
    """Each level but the last is a column."""
    from simdag_cli.nodes.level_number import LevelNumber

    if any(level.broken for level in levels):
        names.doubt("")
        return
    above = None
    for level in levels[:-1]:
        place = level.place_of("name")
        number = LevelNumber.model_construct(type="level", size=level.size if above else None, above=above)
        number._place, above = level.place, VariableName(level.name, place)
        names.declare(Entry(level.name, number, place), [("", "value")])


def _declare_families(nodes: Sequence[Node], names: Names, context: Context) -> None:
    """Enters the common name of each node's copies, which nothing else may have but copies that they start."""
    taken = {*names.params, *names.baseline, *names.td, *(entry.name for entry in names.entries)}
    for node in nodes:
        for family, copies in node.families.items():
            if family in RESERVED or family in taken:
                message = f"`{family}` stands for all its copies, so nothing else can have that name"
                context.error(message, node.place_of("name"), "rename one of them")
            elif COPY_NUMBER in taken:
                message = f"with `copies`, `{COPY_NUMBER}` is a copy's number, so nothing else can have that name"
                context.error(message, node.place_of("copies"), f"rename `{COPY_NUMBER}`")
            elif names.families.setdefault(family, copies) != copies:
                message = f"`{family}` already has {len(names.families[family])} copies"
                context.error(message, node.place_of("copies"))
            # A `prevalent` is a baseline node of its own.
            for suffix in ("", "_event") if node.is_event else ("",):
                names.copy_numbers |= {copy + suffix: number for number, copy in enumerate(copies, 1)}


def _declare_prevalent_states(td_nodes: Sequence[Node], names: Names) -> None:
    """Makes each `prevalent` the baseline node `X_event`, unless the event node has a value at t = 0."""
    for node in td_nodes:
        condition = getattr(node, "prevalent", None)
        if condition is None or node.broken:
            continue
        start = node_class("identity").model_construct(type="identity", formula=condition)
        start._place = condition.place
        for name in node.name:
            if not {name, f"{name}_event"} & names.baseline.keys():
                names.declare(Entry(f"{name}_event", start, condition.place), [("", "value")])


def _declare_columns(table: "Table", names: Names, node_names: set[str]) -> None:
    if len(table.columns) > limits.NODES:
        message = f"the table has {len(table.columns):,} columns, but a spec can have at most {limits.NODES:,} nodes"
        hint = f"list the columns to read: {table.options.offer('columns', list(table.columns)[:2])}"
        raise fault(message, Location(table.file), hint)
    for name, column in table.columns.items():
        if name in table.row_names and (name in node_names or name in names.params):
            continue
        faults = len(names.diagnostics)
        # A dataset of simdag's own numbers its rows as it would number them again.
        if name != ".id" or not np.array_equal(column.values, np.arange(1, table.rows + 1)):
            names.declare(Entry(name, None, Location(table.file, path=f"column `{name}`")), [("", "value")])
            names.entries[-1].variables[0].type = ValueType(column.kind, column.levels)
        if len(names.diagnostics) > faults:
            usable = re.sub(r"\W", "_", name).strip("_") + "_"
            hint = table.options.offer("rename", {name: usable})
            names.diagnostics[-1] = replace(names.diagnostics[-1], hint=hint)
