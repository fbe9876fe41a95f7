"""Which column each node of a skeleton stands for, and how a spec spells its values."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from simdag_cli.compiler.order import cycle_path, sort
from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, Location, SpecError, fault, listing, suggest
from simdag_cli.expr.syntax import Span
from simdag_cli.expr.values import Floats
from simdag_cli.inputs.columns import Table
from simdag_cli.study.fit.skeleton import Skeleton, SkeletonNode
from simdag_cli.study.skeleton_text import usable_names

Need = Literal["number", "count", "time", "status", "two values", "categories"]

_NEEDS: dict[str, Need] = {
    **dict.fromkeys(("rnorm", "gaussian"), "number"),
    **dict.fromkeys(("poisson", "negative_binomial"), "count"),
    **dict.fromkeys(("rbernoulli", "binomial"), "two values"),
    **dict.fromkeys(("rcategorical", "multinomial", "conditional_prob"), "categories"),
}
_EXPECTED = {"number": "a finite number", "count": "a whole number from 0", "time": "a time above 0"}
_MOST_LEVELS = 1000


@dataclass(frozen=True, eq=False)
class Variable:
    """A `column` of the table, called `name` in the spec. If it has `levels`, its values are positions in them."""

    column: str
    name: str
    values: Floats
    levels: tuple[Any, ...] = ()

    @property
    def is_boolean(self) -> bool:
        return bool(self.levels) and isinstance(self.levels[0], bool)

    @property
    def is_zero_or_one(self) -> bool:
        """Booleans count too."""
        return self.levels == (0, 1)


@dataclass(eq=False)
class FitNode:
    name: str
    spec: SkeletonNode
    location: Location
    outcomes: list[Variable]
    parents: list[Variable] = field(default_factory=list)

    @property
    def type(self) -> str:
        return self.spec.type


def match_columns(skeleton: Skeleton, table: Table, diagnostics: list[Diagnostic]) -> list[FitNode]:
    names = usable_names(name for spec in skeleton.nodes for name in spec.name)
    nodes: dict[str, FitNode] = {}
    owners: dict[str, tuple[FitNode, Variable]] = {}
    for spec in skeleton.nodes:
        for index, name in enumerate(spec.name):
            where = spec.place_of("name").child(*[index] * (len(spec.name) > 1)).location()
            try:
                outcomes = [
                    _variable(table, column, names[name] + suffix, need, where)
                    for column, suffix, need in _columns(name, spec, table)
                ]
            except SpecError as error:
                diagnostics += error.diagnostics
                continue
            taken = [one.column for one in outcomes if one.column in owners] + [name] * (name in nodes)
            if taken or len({one.column for one in outcomes}) < len(outcomes):
                diagnostics.append(Diagnostic(f"`{[*taken, outcomes[0].column][0]}` is given twice", where))
            nodes[name] = FitNode(names[name], spec, where, outcomes)
            owners |= {one.column: (nodes[name], one) for one in outcomes}
    raise_errors(diagnostics)
    owners = {one.name: (node, one) for node, one in owners.values()} | owners
    reads = {node.name: _link_parents(node, owners, nodes, table, diagnostics) for node in nodes.values()}
    for ring, span in sort(reads)[1]:
        diagnostics.append(Diagnostic(f"the parents form a cycle: {cycle_path(ring)}", span.place.location()))
    return list(nodes.values())


def _columns(name: str, spec: SkeletonNode, table: Table) -> list[tuple[str, str, Need]]:
    """Each column that the node draws, with the suffix that it gets in a spec."""
    if spec.type != "cox":
        return [(name, "", _NEEDS[spec.type])]
    time = spec.time or (name if name in table.columns and f"{name}_time" not in table.columns else f"{name}_time")
    status = spec.status or f"{name}_status"
    if spec.status is None and status not in table.columns and time != f"{name}_time":
        return [(time, "", "time")]
    return [(time, "_time", "time"), (status, "_status", "status")]


def _link_parents(
    node: FitNode,
    owners: dict[str, tuple[FitNode, Variable]],
    nodes: dict[str, FitNode],
    table: Table,
    diagnostics: list[Diagnostic],
) -> dict[str, Span]:
    reads = {}
    for parent in node.spec.parents:
        name, where = str(parent.written), parent.place.location()
        if name not in owners:
            hint = "add a node for that column" if name in table.columns else suggest(name, owners)
            if name in nodes:
                hint = f"name one of its columns: {listing(one.column for one in nodes[name].outcomes)}"
            diagnostics.append(Diagnostic(f"the parent `{name}` is no variable of the skeleton", where, hint))
            continue
        owner, variable = owners[name]
        if variable in node.parents:
            diagnostics.append(Diagnostic(f"the parent `{name}` is given twice", where))
        elif node.type == "conditional_prob" and not variable.levels:
            hint = "use `binomial` or `multinomial`, or make the parent `rcategorical`"
            diagnostics.append(Diagnostic(f"`{name}` has no categories to form strata from", where, hint))
        node.parents.append(variable)
        reads[owner.name] = parent.span
    return reads


def _variable(table: Table, column_name: str, name: str, need: Need, where: Location) -> Variable:
    if column_name not in table.columns:
        hint = suggest(column_name, table.columns) or f"its columns are {listing(table.columns)}"
        if need in ("time", "status"):
            hint = f"name the node's columns with `time` and `status`; {hint}"
        raise fault(f"{table.file} has no column `{column_name}`", where, hint)
    column = table.columns[column_name]
    values = column.values.astype(np.float64)
    present = ~np.isnan(values)
    if not present.any():
        raise fault(f"every value of `{column_name}` is missing", where)
    if need in ("two values", "categories"):
        return _categorical(table, column_name, name, need, where)
    if column.kind == "label" or (column.kind == "boolean" and need != "status"):
        message = f"`{column_name}` holds {column.kind}s, but this node needs {_EXPECTED.get(need, '0 and 1')}"
        raise fault(message, where, "" if need == "status" else "use a binary or a categorical type")
    is_fit = {
        "number": True,
        "count": (values >= 0) & (values == np.floor(values)),
        "time": values > 0,
        "status": (values == 0) | (values == 1),
    }[need] & np.isfinite(values)
    if (unfit := present & ~is_fit).any():
        row, expected = int(unfit.argmax()), _EXPECTED.get(need, "1 for an event or 0 for censoring")
        raise fault(f"`{column_name}` must be {expected}, not {values[row]:g}", table.locate(row, column_name))
    return Variable(column_name, name, values, (0, 1) if need == "status" else ())


def _categorical(table: Table, column_name: str, name: str, need: Need, where: Location) -> Variable:
    column = table.columns[column_name]
    present = ~np.isnan(column.values)
    seen = np.unique(column.values[present])
    if column.kind == "boolean" or (column.kind != "label" and set(seen[:3].tolist()) <= {0, 1}):
        levels: tuple[Any, ...] = (False, True) if column.kind == "boolean" else (0, 1)
        return Variable(column_name, name, column.values.astype(np.float64), levels)
    if len(seen) > _MOST_LEVELS or (need == "two values" and len(seen) != 2):
        wanted = "2" if need == "two values" else f"at most {_MOST_LEVELS:,}"
        message = f"`{column_name}` has {len(seen):,} different values, but this node needs {wanted}"
        raise fault(message, where, "choose another type")
    if column.kind == "label":
        levels = tuple(column.levels[int(code)] for code in seen)
    else:
        levels = tuple(int(value) if value % 1 == 0 else value for value in seen.tolist())
    if unusable := [level for level in levels if level == "" or (column.kind != "label" and not abs(level) < 2**53)]:
        raise fault(f"`{column_name}` holds {unusable[0]!r}, which cannot be a level", where, "recode it")
    return Variable(column_name, name, np.where(present, np.searchsorted(seen, column.values), np.nan), levels)
