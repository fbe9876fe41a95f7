"""The parts of a plan that read variables, and the vertices that stand for them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from simdag_cli.compiler.plan import Plan, PlannedNode
from simdag_cli.describe.graph.model import Edge, EdgeKind, unused_name
from simdag_cli.expr.frame import Read
from simdag_cli.expr.ops import AGGREGATE_OPS, Neighbourhood, PluginFunction
from simdag_cli.expr.term import Term, Trait
from simdag_cli.nodes.context import NodeAnalysis
from simdag_cli.nodes.equation import EquationPart, Template


class ReadEdge(NamedTuple):
    """One read of a variable. `of_others` says that other people's values are read."""

    read: Read
    kind: EdgeKind
    of_others: bool


@dataclass(frozen=True, eq=False)
class Reader:
    """Something that is worked out from variables: a node, a node's `missing`, the end of follow-up, or selection.

    An `initial` reader gives a time-dependent vertex its value at t = 0.
    """

    vertex: str
    time_dependent: bool
    findings: NodeAnalysis
    readings: tuple[ReadEdge, ...]
    node: PlannedNode | None = None
    initial: bool = False
    label: str = ""

    def parts(self) -> Iterator[Term]:
        """Every term within its expressions."""
        return (part for term in self.findings.terms for part in term.walk())

    def random_effects(self) -> list[Term]:
        """The coefficients of its random terms, each of which has an equation of its own."""
        defined = (term for equation in self.findings.equations for term in terms_in(equation.left))
        return [term for term in defined if term.op == "random_effect"]

    def edge_from(self, source: str, lag: int = 0, kind: EdgeKind = "cause", *, earlier: float = 0) -> Edge:
        return Edge(source, self.vertex, lag, kind, self.initial, earlier)


class Readers:
    """All the readers of a plan. A td node and the baseline node that starts it share a vertex."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.started = {
            plan.baseline_variables[start.source].node: plan.td_variables[name].node
            for name, start in plan.starts.items()
            if start.source and name in plan.td_variables
        }
        nodes = (*plan.nodes, *plan.td_nodes)
        at_baseline = {node.name for node in plan.nodes} | {variable.node for variable in plan.data_variables}
        over_time = {node.name for node in plan.td_nodes}
        self._taken = at_baseline | over_time
        # Two nodes of one name that write different columns are different variables.
        namesakes = sorted((at_baseline & over_time) - self.started.keys())
        self._baseline_vertices = self.started | {name: self.new_vertex(f"baseline({name})") for name in namesakes}
        self.nodes = [self._of_node(node) for node in nodes]
        self.missing = [self._of_missing(node, node.missing.findings) for node in nodes if node.missing]
        self.removal = list(self._of_removal())
        self.selection = list(self._of_selection())

    def new_vertex(self, name: str) -> str:
        """A name for a vertex that is no node."""
        return unused_name(name, self._taken)

    def baseline_vertex(self, node: str) -> str:
        return self._baseline_vertices.get(node, node)

    def vertex_read(self, read: Read) -> str:
        return self.baseline_vertex(read.node) if read.when == "baseline" else read.node

    def edges_into(self, reader: Reader) -> Iterator[Edge]:
        """An arrow for each read."""
        for read, kind, _ in reader.readings:
            yield reader.edge_from(self.vertex_read(read), lag_of(read), kind)

    def sources_of(self, read: Read) -> list[Reader]:
        """The nodes whose values a read may give. A column of the data has none."""
        found = self._by_vertex.get(self.vertex_read(read), [])
        return [reader for reader in found if read.when != "baseline" or not reader.time_dependent]

    @cached_property
    def _by_vertex(self) -> dict[str, list[Reader]]:
        found: dict[str, list[Reader]] = {}
        for reader in self.nodes:
            found.setdefault(reader.vertex, []).append(reader)
        return found

    def _of_node(self, node: PlannedNode) -> Reader:
        initial = not node.time_dependent and node.name in self.started
        vertex = node.name if node.time_dependent else self.baseline_vertex(node.name)
        return Reader(vertex, node.time_dependent, node.findings, self._readings(node.findings), node, initial)

    def _of_missing(self, node: PlannedNode, findings: NodeAnalysis) -> Reader:
        # In continuous time, a person's values are hidden all together.
        time_dependent = node.time_dependent and not (self.plan.continuous and node.spec.is_event)
        vertex = self.new_vertex(f"missing({node.name})")
        return Reader(vertex, time_dependent, findings, self._readings(findings), label=f"missing {node.name}")

    def _of_removal(self) -> Iterator[Reader]:
        """The reader that ends follow-up, unless that ends at one fixed time for all."""
        endings = NodeAnalysis([term for term in (self.plan.remove_if, self.plan.break_if) if term])
        if any(term.reads or term.traits & (Trait.PERSONAL | Trait.COUPLES) for term in endings.terms):
            yield Reader(self.new_vertex("removed"), True, endings, self._readings(endings))

    def _of_selection(self) -> Iterator[Reader]:
        """Who is written. What it reads at the end of follow-up also depends on when that is."""
        selection = self.plan.selection
        if selection is None:
            return
        findings = NodeAnalysis(selection.terms, coupling=selection.coupling)
        readings = self._readings(findings)
        if selection.reads_follow_up:
            readings += tuple(reading for one in self.removal for reading in one.readings)
        yield Reader(self.new_vertex("written"), selection.reads_follow_up, findings, readings)

    def _readings(self, findings: NodeAnalysis) -> tuple[ReadEdge, ...]:
        of_others = bool(findings.coupling)
        found = [one for term in findings.terms for one in self._readings_in(term, "cause", of_others)]
        for variable, depth in findings.history.items():  # a plugin may look this far back
            declared = self.plan.td_variables[variable]
            found.append(ReadEdge(Read(variable, declared.node, "lag", declared.role, depth), "cause", of_others))
        return tuple(one for one in found if one.read.when != "own")

    def _readings_in(self, term: Term, kind: EdgeKind, of_others: bool) -> Iterator[ReadEdge]:
        """What a term reads, in the order written. What shapes a network acts through that network."""
        if term.op == "read":
            yield ReadEdge(term.read, kind, of_others)
        elif isinstance(term.detail, Neighbourhood):
            network = next(network for network in self.plan.networks if network.name == term.detail.network)
            for part in (*term.args[:-1], *(one for one in network.findings.terms if Trait.COUPLES not in one.traits)):
                yield from self._readings_in(part, "network", True)
            yield from self._readings_in(term.args[-1], kind, of_others)
        else:
            is_joint = term.op in AGGREGATE_OPS or (
                isinstance(term.detail, PluginFunction) and not term.detail.row_wise
            )
            for argument in term.args:
                yield from self._readings_in(argument, kind, of_others or is_joint)


def terms_in(piece: EquationPart) -> Iterator[Term]:
    """The whole terms that fill in one side of an equation."""
    if isinstance(piece, Term):
        yield piece
    elif not isinstance(piece, str | int | float):
        for part in piece.pieces.values() if isinstance(piece, Template) else piece:
            yield from terms_in(part)


def lag_of(read: Read) -> int:
    return 1 if read.when == "previous" else read.lag
