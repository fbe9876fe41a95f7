"""The values of `identity`, `rconstant` and `custom` nodes: the table's where it has them, and else computed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from simdag_cli.authoring.fit.columns import FitVariable, coded_as, levels_of
from simdag_cli.authoring.fit.dataset import FitData, FitNode, OwnedVariable, VisitFrame
from simdag_cli.authoring.fit.formulas import respelt_text
from simdag_cli.authoring.fit.skeleton import SkeletonNode
from simdag_cli.backends.numpy.samplers import sample
from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, SpecError, fault
from simdag_cli.expr.frame import Read
from simdag_cli.expr.syntax import names_in
from simdag_cli.expr.types import NUMBER, ValueType, common_type
from simdag_cli.expr.values import Floats, as_number
from simdag_cli.nodes.base import compile_node
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.registry import read_node
from simdag_cli.places import placed
from simdag_cli.plugins.declarations import Declaration
from simdag_cli.samplers.sampler import Sampler
from simdag_cli.study.planning import gathered

# A table's value that is this near to the formula's, relative to its size, was only rounded.
_ROUNDED = 1e-3


def suffixes(spec: SkeletonNode, functions: Mapping[str, Declaration]) -> tuple[str, ...]:
    """What each of a node's columns adds to its name."""
    declaration = functions.get(str(spec.written("function")))
    return tuple(declaration.columns) if declaration and declaration.columns else ("",)


def kept_fields(node: FitNode, data: FitData) -> dict[str, Any]:
    """The keys that are copied to the fitted spec, with their variables as it calls them."""
    spec, spellings = node.spec, data.spellings_in(node)
    fields = {key: spec.written(key) for key in spec.fit_type.kept if spec.written(key) is not None}
    for key in {"formula", "constant", "left", "lower", "upper", "size", "cluster"} & set(fields):
        written = spec.expression(key)
        if (
            written
            and isinstance(written.written, str)
            and any(one.name in spellings for one in names_in(written.tree))
        ):
            fields[key] = respelt_text(written.tree, spellings)
    if "parents" in fields:
        fields["parents"] = [spellings.get(parent.written, parent.written) for parent in spec.parents]
    return fields


class _Computation:
    """A node compiled against the data."""

    def __init__(self, node: FitNode, data: FitData, faults: list[Diagnostic]) -> None:
        self.node, self.data = node, data
        written = placed({"type": node.type, **kept_fields(node, data)}, node.spec.place)
        context = Context(node.name, data.binder(node, faults), functions=data.functions)
        spec = read_node(written, faults)
        raise_errors(faults * spec.broken)
        sampler = compile_node(spec, context)
        assert isinstance(sampler, Sampler)
        self.sampler, self._terms = sampler, context.findings.terms
        self.reads = frozenset[Read]().union(*(term.reads for term in self._terms))
        self.names = [node.name + suffix for suffix in suffixes(node.spec, data.functions)]
        self._other_draws = data.population_with(seed=1) if node.type == "custom" else None

    def values(self, frame: VisitFrame) -> list[Floats]:
        """Raises `SpecError` for a function that draws random numbers, whose values are not those of the data."""
        found = self._sampled(frame)
        if self._other_draws:
            again = VisitFrame(frame.data, frame.step, frame.rows)
            again.population = self._other_draws
            if not np.array_equal(found, self._sampled(again), equal_nan=True):
                message = f"`{self.node.name}` draws random numbers, so its values in the data cannot be computed"
                raise fault(message, self.node.location, "give the table its column, or let no fitted node read it")
        return found

    def _sampled(self, frame: VisitFrame) -> list[Floats]:
        with np.errstate(all="ignore"):
            is_gap = frame.hides_gap(self._terms)
            return [np.where(is_gap, np.nan, as_number(value)) for value in sample(self.sampler, frame)]

    def variable(self, name: str, value_type: ValueType, shape: tuple[int, ...]) -> FitVariable:
        """One of its variables, with the values that the table has for it."""
        for observed in self.node.outcomes:
            if observed.name == name:
                return coded_as(observed, levels_of(value_type), self.node.location, "this node")
        return FitVariable(name, name, np.full(shape, np.nan), levels_of(value_type))

    @property
    def is_needed(self) -> bool:
        """Whether the node must be computed.

        A formula is worked out anyway, to fill the table's gaps and to be compared with it.
        """
        return self.node.type != "custom" or len(self.node.outcomes) < len(self.names)


def _merged(observed: Floats, computed: Floats) -> tuple[Floats, int]:
    """The table's values with its gaps filled, and how many of them the formula contradicts."""
    with np.errstate(all="ignore"):
        differences = int((np.abs(observed - computed) > _ROUNDED * (np.abs(computed) + _ROUNDED)).sum())
    return np.where(np.isnan(observed), computed, observed), differences


def _warn_of(differences: int, node: FitNode, data: FitData) -> None:
    if differences:
        message = f"`{node.name}` differs from its own formula in {differences:,} rows of the table"
        hint = "its children are fitted to the table's values, but will be simulated from the formula's"
        data.diagnostics.append(Diagnostic(message, node.location, hint, "warning"))


def compute_baseline_node(node: FitNode, data: FitData) -> None:
    """Raises `SpecError`, also whenever the node is asked for again."""
    names = [node.name + suffix for suffix in suffixes(node.spec, data.functions)]
    error = fault(f"the parents form a cycle through `{node.name}`", node.location)

    def fail() -> None:
        raise error

    data.pending |= dict.fromkeys(names, fail)
    try:
        faults: list[Diagnostic] = []
        computation = _Computation(node, data, faults)
        raise_errors(faults)
        types = computation.sampler.types
        variables = [computation.variable(*pair, (data.people,)) for pair in zip(names, types, strict=True)]
        frame = next(data.frames(None))
        for index, values in enumerate(computation.values(frame) if computation.is_needed else ()):
            values, differences = _merged(variables[index].values, values)
            variables[index] = replace(
                variables[index], values=values, unknown=np.isnan(values) & frame.is_unknown(computation.reads)
            )
            _warn_of(differences, node, data)
    except SpecError as found:
        error = found
        raise
    node.reads = computation.reads
    for variable in variables:
        del data.pending[variable.name]
        data.baseline[variable.name] = OwnedVariable(node, variable)


def compare_with_data(data: FitData) -> None:
    """Computes the baseline nodes that the table has. The others wait until something reads them."""
    for node in data.nodes:
        if node.position is None and node.outcomes and node.outcomes[0].name in data.pending:
            with gathered(data.diagnostics):
                data.pending[node.outcomes[0].name]()


def compute_td_nodes(data: FitData) -> None:
    """Goes through the steps, since a formula may read its own past, as a running dose does."""
    nodes = [node for node in data.nodes if node.position is not None and node.spec.fit_type.need == "computed"]
    nodes = [node for node in nodes if node.outcomes or _is_read(node, data)]
    shape = (data.last_step + 1, data.people)
    starts = {}
    for node in nodes:
        for name in (node.name + suffix for suffix in suffixes(node.spec, data.functions)):
            start = data.variable_named(name, replace(node, position=None))
            starts[name] = start and start.variable
            levels = start.variable.levels if start and start.variable.is_labelled else ()
            data.td[name] = OwnedVariable(node, FitVariable(name, name, np.empty(0), levels))
    # The first round only finds the types of the nodes that are read from above.
    for faults in (list[Diagnostic](), data.diagnostics):
        computations = []
        for node in nodes:
            computations.append(computation := _Computation(node, data, faults))
            for name, value_type in zip(computation.names, computation.sampler.types, strict=True):
                start_type = one.type if (one := starts[name]) else value_type
                with gathered(faults):
                    variable = computation.variable(name, common_type([value_type, start_type]) or NUMBER, shape)
                    data.td[name] = OwnedVariable(node, replace(variable, unknown=np.isnan(variable.values)))
    raise_errors(data.diagnostics)
    for name, start_values in starts.items():
        variable = data.td[name].variable
        if start_values and np.isnan(variable.values[0]).all() and not start_values.is_stand_in:
            variable.values[0] = coded_as(
                start_values, variable.levels, nodes[0].location, "its time-varying node"
            ).values
        if variable.unknown is not None:
            variable.unknown[0] = np.isnan(variable.values[0]) & data.has_start(name)
    differences = dict.fromkeys(computations, 0)
    for frame in data.frames(1) if nodes else ():
        for computation in (one for one in computations if one.is_needed):
            for name, values in zip(computation.names, computation.values(frame), strict=True):
                differences[computation] += _store(values, data.td[name].variable, computation, frame)
    for computation, count in differences.items():
        computation.node.reads = computation.reads
        _warn_of(count, computation.node, data)


def _store(values: Floats, variable: FitVariable, computation: _Computation, frame: VisitFrame) -> int:
    """Puts one step's values into a td variable. Returns how many of the table's they contradict."""
    assert variable.unknown is not None
    if frame.step == 1:
        frame.data.note_starts_needed(computation.reads, values)
    values, differences = _merged(frame.outcome(variable), values)
    variable.values[frame.step, frame.rows] = values
    variable.unknown[frame.step, frame.rows] = np.isnan(values) & frame.is_unknown(computation.reads)
    return differences


def _is_read(node: FitNode, data: FitData) -> bool:
    """Whether another td node may name one of this node's variables or levels."""
    others = (other.spec for other in data.nodes if other.position is not None and other is not node)
    return any(node.written_name in str(spec.place.written) for spec in others)
