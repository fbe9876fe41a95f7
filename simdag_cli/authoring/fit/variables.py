"""Which columns the nodes of a skeleton stand for."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from simdag_cli.authoring.fit import computed
from simdag_cli.authoring.fit.columns import FitVariable, as_declared, coded_as, levels_of, read_status, read_variable
from simdag_cli.authoring.fit.dataset import FitData, FitNode, OwnedVariable
from simdag_cli.authoring.fit.event_states import add_event_states
from simdag_cli.authoring.fit.skeleton import Skeleton
from simdag_cli.authoring.fit.visits import LongColumns, visits_of
from simdag_cli.authoring.skeleton_text import usable_names
from simdag_cli.compiler.declarations import population_table
from simdag_cli.compiler.params import resolve_params
from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, SpecError, fault
from simdag_cli.expr.syntax import names_in
from simdag_cli.expr.types import ValueType
from simdag_cli.inputs.tables.columns import Table
from simdag_cli.spec.source import Source
from simdag_cli.study.planning import gathered


def columns_wanted(skeleton: Skeleton, files: Source, long: LongColumns) -> set[str]:
    """All the columns that a skeleton may stand for. The others are not read, so a fault in them does no harm."""
    population = population_table(files)
    names = {name for name in (long.id, long.time, *(population.columns if population else ())) if name}
    for spec in (*skeleton.nodes, *skeleton.td_nodes):
        names.update(name for name in (spec.time, spec.status) if name)
        for name in spec.name:
            suffixes = (
                ("_time", "_status") if spec.fit_type.need == "time" else computed.suffixes(spec, files.functions)
            )
            names.update(name + suffix for suffix in ("", *suffixes))
    return names | {new for old, new in skeleton.output.rename.items() if old in names}


def match_columns(
    skeleton: Skeleton, files: Source, table: Table, long: LongColumns, diagnostics: list[Diagnostic]
) -> FitData:
    """Raises `SpecError`. `files` is a spec that has only the skeleton's plugins and population."""
    renamed = {old: new for old, new in skeleton.output.rename.items() if new in table.columns}
    visits = None
    if skeleton.td_nodes:
        events = [renamed.get(name, name) for spec in skeleton.td_nodes for name in spec.name if _is_event(spec.type)]
        visits = visits_of(table, long, events, skeleton.place_of("td_nodes").location(key=True), diagnostics)
    # A param that nothing keeps is a stand-in, and need not be valid. Those that terms read are judged in the result.
    params = resolve_params(skeleton.params, {}, [])
    data = FitData(table, visits, params, files.functions, diagnostics, list(_nodes(skeleton)))
    matcher = _ColumnMatcher(data, renamed)
    for node in sorted(data.nodes, key=lambda node: node.position is None):
        with gathered(diagnostics):
            matcher.add(node)
    if population := population_table(files):
        matcher.add_population(population, skeleton)
    raise_errors(diagnostics)
    data.spellings = {old: new for old, new in (matcher.by_column | matcher.by_name).items() if old != new}
    computed.compare_with_data(data)
    _start_from_computed_values(data)
    for node in data.nodes:
        if _is_event(node.type):
            with gathered(diagnostics):
                add_event_states(node, data, is_removed=skeleton.run.remove_if is not None)
    raise_errors(diagnostics)
    computed.compute_td_nodes(data)
    return data


def _is_event(type_name: str) -> bool:
    return type_name == "time_to_event"


def _nodes(skeleton: Skeleton) -> Iterator[FitNode]:
    names = usable_names(name for spec in (*skeleton.nodes, *skeleton.td_nodes) for name in spec.name)
    for specs in (skeleton.nodes, skeleton.td_nodes):
        copies = [(spec, index) for spec in specs for index in range(len(spec.name))]
        for position, (spec, index) in enumerate(copies):
            where = spec.place_of("name").child(*[index] * (len(spec.name) > 1)).location()
            written = spec.name[index]
            yield FitNode(names[written], written, spec, where, position if specs is skeleton.td_nodes else None)


class _ColumnMatcher:
    """Gives each node its variables. The td nodes must come first, since a baseline node may be the start of one."""

    def __init__(self, data: FitData, renamed: dict[str, str]) -> None:
        self.data, self.renamed = data, renamed
        self.by_column: dict[str, str] = {}
        self.by_name: dict[str, str] = {}
        self._taken: set[tuple[bool, str, str]] = set()

    def add(self, node: FitNode) -> None:
        data = self.data
        if node.position is None and any(
            _is_event(other.type) and node.name in (other.name, f"{other.name}_event") for other in data.nodes
        ):
            raise fault(f"the starting state `{node.name}` of an event cannot be fitted", node.location, "leave it out")
        self._claim(node, "name", node.written_name)
        for suffix, variable in self._variables(node):
            self._claim(node, "column", variable.column)
            self.by_column[variable.column] = self.by_name[node.written_name + suffix] = variable.name
            node.outcomes.append(self._arranged(variable, node))
        if node.spec.fit_type.need != "computed":
            owners = data.baseline if node.position is None else data.td
            owners |= {variable.name: OwnedVariable(node, variable) for variable in node.outcomes}
        elif node.position is None:
            names = [node.name + suffix for suffix in computed.suffixes(node.spec, data.functions)]
            data.pending |= dict.fromkeys(names, partial(computed.compute_baseline_node, node, data))
        self.by_name.setdefault(node.written_name, node.name)

    def _claim(self, node: FitNode, kind: str, name: str) -> None:
        key = node.position is None, kind, name
        if key in self._taken:
            raise fault(f"`{name}` is given twice", node.location)
        self._taken.add(key)

    def _variables(self, node: FitNode) -> list[tuple[str, FitVariable]]:
        """Each column that the node draws, with the suffix that it gets in a spec."""
        table, spec, name, where = self.data.table, node.spec, node.written_name, node.location
        need = spec.fit_type.need
        if need == "computed":
            columns = {suffix: self._column(name + suffix) for suffix in computed.suffixes(spec, self.data.functions)}
            return [
                (suffix, read_variable(table, column, node.name + suffix, need, where))
                for suffix, column in columns.items()
                if column in table.columns
            ]
        if need != "time":
            if spec.latent and self._column(name) not in table.columns:
                hint = "leave it out; variation that a group shares can be a random term of a `gaussian` node"
                raise fault(
                    f"`{name}` is latent and {table.file} has no such column, so it cannot be fitted", where, hint
                )
            return [("", as_declared(read_variable(table, self._column(name), node.name, need, where), spec))]
        has_plain_name = self._column(name) in table.columns and self._column(f"{name}_time") not in table.columns
        time, status = spec.time or (name if has_plain_name else f"{name}_time"), spec.status or f"{name}_status"
        if not (spec.status or spec.event or self._column(status) in table.columns or time == f"{name}_time"):
            return [("", read_variable(table, self._column(time), node.name, need, where))]
        return [
            ("_time", read_variable(table, self._column(time), f"{node.name}_time", need, where)),
            ("_status", read_status(table, self._column(status), f"{node.name}_status", spec, where)),
        ]

    def _column(self, name: str) -> str:
        return self.renamed.get(name, name)

    def _arranged(self, variable: FitVariable, node: FitNode) -> FitVariable:
        """A variable of the table's rows, as one of people or of steps."""
        visits = self.data.visits
        if not visits:
            return variable
        if node.position is not None:
            return visits.by_step(variable)
        if not any(other.name == node.name and other.position is not None for other in self.data.nodes):
            return visits.by_person(variable)
        return starting_values(visits.by_step(variable), node, self.data)

    def add_population(self, population: Table, skeleton: Skeleton) -> None:
        """The columns of the spec's `data` can be parents, if the table has them too."""
        data, where = self.data, skeleton.place.child("data").location()
        for name, column in population.columns.items():
            if self._column(name) in data.table.columns and name not in (*data.baseline, *data.td):
                with gathered(data.diagnostics):
                    variable = read_variable(data.table, self._column(name), name, "computed", where)
                    levels = levels_of(ValueType(column.kind, column.levels))
                    variable = coded_as(variable, levels, where, "the population's")
                    variable = data.visits.by_person(variable) if data.visits else variable
                    data.baseline[name] = OwnedVariable(None, variable)


def starting_values(variable: FitVariable, node: FitNode, data: FitData) -> FitVariable:
    """A td variable at t = 0. Where the table has no such values, those of step 1 stand in for a fitted node."""
    if np.isnan(variable.values[0]).all() and node.spec.fit_type.need != "computed":
        node.is_kept = _is_complete(node, data)
        outcome = "keeps the numbers that are written here" if node.is_kept else "is fitted to those at t = 1"
        message = f"`{node.name}` has no values at t = 0, so its starting value {outcome}"
        hint = "for a true baseline, give the table rows at time 0"
        data.diagnostics.append(Diagnostic(message, node.location, hint, "warning"))
        return replace(variable, values=variable.values[1].copy(), is_stand_in=True)
    return replace(variable, values=variable.values[0].copy())


def _is_complete(node: FitNode, data: FitData) -> bool:
    """Whether a node has numbers of its own, and reads no variable."""
    spec = node.spec
    numbers = [one for key in (*spec.fit_type.replaced, *spec.fit_type.formulas) for one in spec.expressions_in(key)]
    try:
        names = {name.name for number in numbers for name in names_in(number.tree)}
    except SpecError:
        return False
    return bool(numbers) and not spec.parents and names <= set(data.params)


def _start_from_computed_values(data: FitData) -> None:
    """Fills in t = 0 for the td variables whose baseline node is a constant or a formula."""
    for name, (node, variable) in data.td.items():
        if name in data.pending:
            data.pending[name]()
        start_node, start = data.baseline.get(name, (None, None))
        if node and start and start_node and start_node.spec.fit_type.need == "computed":
            with gathered(data.diagnostics):
                variable.values[0] = coded_as(
                    start, variable.levels, start_node.location, "its time-varying node"
                ).values
