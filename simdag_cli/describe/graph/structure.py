"""The graph of a compiled plan: which node reads which, and when."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from simdag_cli.compiler.noise_nodes import noise_name
from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.plan import Plan, PlannedNode
from simdag_cli.describe.graph.common_causes import CommonCauses
from simdag_cli.describe.graph.memory import courses, memory_edges
from simdag_cli.describe.graph.model import Edge, Graph, Vertex, ancestors, unroll, without_idle_causes
from simdag_cli.describe.graph.readers import Readers
from simdag_cli.errors import Location, fault
from simdag_cli.spec.design import Correlation


def graph_of(plan: Plan, slices: int | None = None) -> Graph:
    """The graph of a plan, unrolled over so many time slices if that is given."""
    graph = without_idle_causes(_graph(plan, over_time=False))
    if plan.td_nodes:
        graph = replace(graph, over_time=_graph(plan, over_time=True))
    elif slices is not None:
        raise fault("there is no time to unroll, since the spec has no `td_nodes`", Location("--unroll"))
    return graph if slices is None else unroll(graph, slices)


def _graph(plan: Plan, *, over_time: bool) -> Graph:
    """Builds a plan's graph.

    `over_time` adds all that joins one step to the next, which only an unrolled graph can show.
    """
    readers = Readers(plan)
    removal = readers.removal if over_time else []
    shown = [*readers.nodes, *readers.missing, *removal]
    vertices = _node_vertices(readers)
    vertices += [Vertex(one.vertex, one.label, one.time_dependent) for one in readers.missing]
    vertices += [Vertex(one.vertex, time_dependent=True, event=True) for one in removal]

    causes = CommonCauses(readers, shown + readers.selection)
    hidden = list(causes.names)
    edges = [edge for reader in shown + readers.selection for edge in readers.edges_into(reader)]
    edges += [*_correlation_edges(readers), *causes.edges]
    if over_time:
        edges += [*causes.echoes(), *memory_edges(readers, shown)]
    else:
        # An echo whose ends are joined already says nothing new, until the steps are told apart.
        joined = {(edge.source, edge.target) for edge in edges}
        echoes = [replace(edge, earlier=0) for edge in causes.echoes() if edge.source != edge.target]
        edges += [edge for edge in echoes if (edge.source, edge.target) not in joined]
    if over_time:
        for course, its_edges in courses(readers, shown, edges).items():
            hidden.append(course)
            edges += its_edges
    for reader in readers.selection:
        vertices.append(Vertex(reader.vertex, selected=True))
        into = [edge for edge in edges if edge.target == reader.vertex]
        edges = [edge for edge in edges if edge.target != reader.vertex]
        if over_time and reader.time_dependent:
            # Follow-up may end at any step, also beyond those that are shown, so all that bears on a step counts.
            sources = ancestors([one.source for one in into] + [one.vertex for one in removal], edges)
            edges += [Edge(source, reader.vertex, earlier=math.inf) for source in sources]
        else:
            edges += [
                replace(edge, lag=0, initial=not reader.time_dependent and edge.source in readers.started.values())
                for edge in into
            ]
    vertices += [Vertex(name, latent=True, hidden=True) for name in hidden]
    return Graph(tuple(vertices), tuple(dict.fromkeys(edges)))


def _node_vertices(readers: Readers) -> list[Vertex]:
    plan = readers.plan
    is_latent = {variable.node: False for variable in plan.data_variables}
    is_latent |= {node.name: node.spec.latent for node in plan.nodes}
    baseline = {name: Vertex(readers.baseline_vertex(name), latent=latent) for name, latent in is_latent.items()}
    started = set(readers.started.values())
    return [vertex for name, vertex in baseline.items() if name not in readers.started] + [
        Vertex(node.name, "", True, node.spec.is_event, node.spec.latent, node.name in started)
        for node in plan.td_nodes
    ]


def _correlation_edges(readers: Readers) -> Iterator[Edge]:
    for one, other in _correlated(readers.plan):
        if one.time_dependent:
            yield Edge(one.name, other.name, kind="correlation")
        else:
            ends = readers.baseline_vertex(one.name), readers.baseline_vertex(other.name)
            yield Edge(*ends, kind="correlation", initial=one.name in readers.started or other.name in readers.started)


def members_of(correlation: Correlation, plan: Plan) -> list[PlannedNode]:
    """The nodes of a correlation: the time-varying ones, if all the names have one."""
    td, baseline = ({node.name: node for node in nodes} for nodes in (plan.td_nodes, plan.nodes))
    names = [name.written for name in correlation.nodes]
    nodes = td if td.keys() >= set(names) else baseline
    return [nodes[name] for name in names]


def _noise_holders(correlation: Correlation, plan: Plan) -> list[PlannedNode]:
    """The members of a correlation, but `noise(X)` for an X that has such a node."""
    members = members_of(correlation, plan)
    nodes = {node.name: node for node in (plan.td_nodes if members[0].time_dependent else plan.nodes)}
    holders = [nodes.get(noise_name(member.name), member) for member in members]
    return [
        holder if holder.findings.is_correlated else member for holder, member in zip(holders, members, strict=True)
    ]


def _correlated(plan: Plan) -> Iterator[tuple[PlannedNode, PlannedNode]]:
    """An intervention takes a node out of its correlation, unless it keeps the node's noise."""
    context = constant_context(plan.params, [])
    for spec in plan.source.spec.correlations:
        for (row, one), (column, other) in combinations(enumerate(_noise_holders(spec, plan)), 2):
            value = spec.matrix[row][column] if spec.matrix else spec.rho
            if (
                value is not None
                and context.constant(value)
                and one.findings.is_correlated
                and other.findings.is_correlated
            ):
                yield one, other
