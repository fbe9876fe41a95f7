"""The graph of a compiled plan: which node reads which, and when."""

from collections.abc import Iterator
from itertools import combinations

from simdag_cli.compiler.params import constant_context
from simdag_cli.compiler.plan import Plan, PlannedNode
from simdag_cli.describe.graph.model import Edge, EdgeKind, Graph, Vertex, unroll
from simdag_cli.errors import Location, fault
from simdag_cli.expr.frame import Read
from simdag_cli.expr.ops import Neighbourhood
from simdag_cli.expr.term import Term, Trait
from simdag_cli.spec.design import Correlation


def graph_of(plan: Plan, slices: int | None = None) -> Graph:
    """Unrolled over so many time slices, if that is given."""
    if slices is None:
        return _graph(plan)
    if not plan.td_nodes:
        raise fault("there is no time to unroll, since the spec has no `td_nodes`", Location("--unroll"))
    return unroll(_graph(plan), slices)


def _graph(plan: Plan) -> Graph:
    """What `missing`, `remove_if` and `break_if` read decides what is written, and so gives no edge."""
    # A baseline variable that is the value of a td node at t = 0 belongs to that node's vertex.
    owner = {
        plan.baseline_variables[start.source].node: plan.td_variables[name].node
        for name, start in plan.starts.items()
        if start.source and name in plan.td_variables
    }
    vertices = {variable.node: Vertex(variable.node) for variable in plan.data_variables}
    vertices |= {node.name: Vertex(node.name, latent=node.spec.latent) for node in plan.nodes}
    started = {owner.get(name, name) for name in vertices}
    vertices = {name: vertex for name, vertex in vertices.items() if name not in owner}
    for node in plan.td_nodes:
        vertices[node.name] = Vertex(node.name, "", True, node.spec.is_event, node.spec.latent, node.name in started)

    edges = []
    for node in (*plan.nodes, *plan.td_nodes):
        target = node.name if node.time_dependent else owner.get(node.name, node.name)
        initial = vertices[target].time_dependent and not node.time_dependent
        for read, kind in _reads(node, plan):
            source = owner.get(read.node, read.node) if read.when == "baseline" else read.node
            edges.append(Edge(source, target, 1 if read.when == "previous" else read.lag, kind, initial))
    for pair in _correlated(plan):
        one, other = (node.name if node.time_dependent else owner.get(node.name, node.name) for node in pair)
        initial = not pair[0].time_dependent and (vertices[one].time_dependent or vertices[other].time_dependent)
        edges.append(Edge(one, other, kind="correlation", initial=initial))
    return Graph(tuple(vertices.values()), tuple(dict.fromkeys(edges)))


def _reads(node: PlannedNode, plan: Plan) -> Iterator[tuple[Read, EdgeKind]]:
    for term in node.findings.terms:
        yield from (found for found in _reads_in(term, "cause", plan) if found[0].when != "own")
    # A plugin may look this far back.
    for variable, depth in node.findings.history.items():
        yield Read(variable, plan.td_variables[variable].node, "lag", lag=depth), "cause"


def _reads_in(term: Term, kind: EdgeKind, plan: Plan) -> Iterator[tuple[Read, EdgeKind]]:
    """In the order written. What shapes a network acts through that network."""
    if term.op == "read":
        yield term.read, kind
    elif term.op == "net":
        network = next(network for network in plan.networks if network.name == term.detail_as(Neighbourhood).network)
        for part in (*term.args[:-1], *(one for one in network.findings.terms if Trait.COUPLES not in one.traits)):
            yield from _reads_in(part, "network", plan)
        yield from _reads_in(term.args[-1], kind, plan)
    else:
        for argument in term.args:
            yield from _reads_in(argument, kind, plan)


def members_of(correlation: Correlation, plan: Plan) -> list[PlannedNode]:
    """They are td nodes if all of them can be."""
    td, baseline = ({node.name: node for node in nodes} for nodes in (plan.td_nodes, plan.nodes))
    names = [name.written for name in correlation.nodes]
    nodes = td if td.keys() >= set(names) else baseline
    return [nodes[name] for name in names]


def _correlated(plan: Plan) -> Iterator[tuple[PlannedNode, PlannedNode]]:
    """An intervention takes a node out of its correlation."""
    context = constant_context(plan.params, [])
    for spec in plan.source.spec.correlations:
        for (row, one), (column, other) in combinations(enumerate(members_of(spec, plan)), 2):
            value = spec.matrix[row][column] if spec.matrix else spec.rho
            if value is not None and context.constant(value) and not (one.intervened or other.intervened):
                yield one, other
