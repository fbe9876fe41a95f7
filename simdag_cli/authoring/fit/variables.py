"""Which column each node of a skeleton stands for, and which are its parents."""

from collections.abc import Collection
from dataclasses import dataclass, field

from simdag_cli.authoring.fit.columns import FitVariable, Need, as_declared, read_variable
from simdag_cli.authoring.fit.formulas import linear_parents
from simdag_cli.authoring.fit.skeleton import Skeleton, SkeletonNode
from simdag_cli.authoring.skeleton_text import usable_names
from simdag_cli.compiler.order import cycle_path, sort
from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, Location, SpecError, listing, suggest
from simdag_cli.expr.syntax import Name, Span
from simdag_cli.expr.values import level_text
from simdag_cli.inputs.tables.columns import Table

_NEEDS: dict[str, Need] = {
    **dict.fromkeys(("rnorm", "gaussian"), "number"),
    **dict.fromkeys(("poisson", "negative_binomial"), "count"),
    **dict.fromkeys(("rbernoulli", "binomial"), "two values"),
    **dict.fromkeys(("rcategorical", "multinomial", "conditional_prob"), "categories"),
}


@dataclass(eq=False)
class FitNode:
    name: str
    spec: SkeletonNode
    location: Location
    outcomes: list[FitVariable]
    parents: list[FitVariable] = field(default_factory=list)

    @property
    def type(self) -> str:
        return self.spec.type


def match_columns(skeleton: Skeleton, table: Table, diagnostics: list[Diagnostic]) -> list[FitNode]:
    names = usable_names(name for spec in skeleton.nodes for name in spec.name)
    renamed = {old: new for old, new in skeleton.output.rename.items() if new in table.columns}
    nodes: dict[str, FitNode] = {}
    owners: dict[str, tuple[FitNode, FitVariable]] = {}
    for spec in skeleton.nodes:
        for index, name in enumerate(spec.name):
            where = spec.place_of("name").child(*[index] * (len(spec.name) > 1)).location()
            try:
                outcomes = [
                    as_declared(
                        read_variable(table, renamed.get(column, column), names[name] + suffix, need, where), spec
                    )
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
    categorical = {name for name, (_, one) in owners.items() if one.levels}
    dummies = {f"{name}{level_text(level)}": name for name in sorted(categorical) for level in owners[name][1].levels}
    reads = {}
    for node in nodes.values():
        parents = _parents(node.spec, skeleton.params, categorical, diagnostics)
        reads[node.name] = _link_parents(node, parents, dummies, owners, nodes, table, diagnostics)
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


def _parents(
    spec: SkeletonNode, params: Collection[str], categorical: set[str], diagnostics: list[Diagnostic]
) -> list[Name]:
    """Those that are listed, and then those of its formulas."""
    parents = [Name(parent.span, str(parent.written)) for parent in spec.parents]
    for parent in parents:
        if next(one for one in parents if one.name == parent.name) is not parent:
            diagnostics.append(Diagnostic(f"the parent `{parent.name}` is given twice", parent.span.place.location()))
    for formula in filter(None, [spec.formula, *(spec.formulas or ())]):
        try:
            parents += linear_parents(formula.tree, params, categorical)
        except SpecError as error:
            diagnostics += error.diagnostics
    return parents


def _link_parents(
    node: FitNode,
    parents: list[Name],
    dummies: dict[str, str],
    owners: dict[str, tuple[FitNode, FitVariable]],
    nodes: dict[str, FitNode],
    table: Table,
    diagnostics: list[Diagnostic],
) -> dict[str, Span]:
    reads = {}
    for parent in parents:
        name = parent.name if parent.name in owners else dummies.get(parent.name, parent.name)
        if name not in owners:
            hint = "add a node for that column" if name in table.columns else suggest(name, owners)
            if name in nodes:
                hint = f"name one of its columns: {listing(one.column for one in nodes[name].outcomes)}"
            diagnostics.append(
                Diagnostic(f"the parent `{name}` is no variable of the skeleton", parent.span.location(), hint)
            )
            continue
        owner, variable = owners[name]
        if variable in node.parents:
            continue
        if node.type == "conditional_prob" and not variable.levels:
            hint = "use `binomial` or `multinomial`, or make the parent `rcategorical`"
            diagnostics.append(
                Diagnostic(f"`{name}` has no categories to form strata from", parent.span.location(), hint)
            )
        node.parents.append(variable)
        reads[owner.name] = parent.span
    return reads
