"""A model as a plain graph of variables, and that graph unrolled over time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from simdag_cli.errors import fault

EdgeKind = Literal["cause", "network", "correlation"]

_MOST_UNROLLED = 1_000_000
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


@dataclass(frozen=True)
class Vertex:
    """A variable. `has_baseline` says that a time-dependent one is given a value of its own at t = 0.

    A `hidden` vertex is no variable of the spec, but a cause that several share, such as a random effect.
    The `selected` one says who is written. It is true in all the data, and may read any step.
    `unroll` alone sets `copy_of` and `step`: the variable that a vertex stands for, and when.
    """

    name: str
    label: str = ""
    time_dependent: bool = False
    event: bool = False
    latent: bool = False
    has_baseline: bool = False
    copy_of: str | None = None
    step: int = 0
    hidden: bool = False
    selected: bool = False

    @property
    def text(self) -> str:
        """What a picture shows: the label, or else the name."""
        return self.label or self.name


@dataclass(frozen=True)
class Edge:
    """An edge of the graph.

    `target` reads `source` as it was `lag` steps earlier; a correlation joins their noise and has
    no direction.

    An `initial` edge belongs to the value of a time-dependent target at t = 0, and not to its
    updates. Such an edge, like any edge into a baseline variable, reads a time-dependent source at
    t = 0. `earlier` is how many steps before that one are read as well; it may be infinite.
    `unroll` makes an edge for each of them, and marks it `remote`.
    """

    source: str
    target: str
    lag: int = 0
    kind: EdgeKind = "cause"
    initial: bool = False
    earlier: float = 0
    remote: bool = field(default=False, compare=False)

    @property
    def directed(self) -> bool:
        return self.kind != "correlation"


@dataclass(frozen=True)
class Graph:
    """Vertices in the order written, and the edges between them.

    `over_time` is the same model with all that only its steps can show, such as an event's own past.
    `unroll` works from that, if there is one.
    """

    vertices: tuple[Vertex, ...]
    edges: tuple[Edge, ...] = ()
    over_time: "Graph | None" = None

    def __post_init__(self) -> None:
        names = {vertex.name for vertex in self.vertices}
        if len(names) < len(self.vertices):
            raise ValueError("two vertices share a name")
        for edge in self.edges:
            if edge.source not in names or edge.target not in names:
                raise ValueError(f"{edge} joins a vertex that is not in the graph")
            if edge.lag < 0:
                raise ValueError(f"{edge} reads the future")

    @property
    def unrolled(self) -> bool:
        return any(vertex.copy_of is not None for vertex in self.vertices)

    def distinct_edges(self) -> list[Edge]:
        """Each edge once, and marked `initial` only if it holds at t = 0 alone."""
        varying = {vertex.name for vertex in self.vertices if vertex.time_dependent and vertex.copy_of is None}
        at_baseline = {vertex.name for vertex in self.vertices if not vertex.selected} - varying
        edges: dict[Edge, None] = {}
        for edge in self.edges:
            if not edge.directed and edge.source > edge.target:
                edge = replace(edge, source=edge.target, target=edge.source)
            if edge.directed and edge.source in varying and edge.target in at_baseline:
                edge = replace(edge, initial=True)
            edges[edge] = None
        return [edge for edge in edges if not (edge.initial and replace(edge, initial=False) in edges)]


def components(names: Sequence[str], edges: Iterable[Edge], connection: Literal["weak", "strong"]) -> dict[str, int]:
    """A number for each name, shared by those that are connected ("weak") or lie on a common cycle ("strong")."""
    from scipy.sparse import coo_matrix, csgraph

    index = {name: position for position, name in enumerate(names)}
    ends = np.array([(index[edge.source], index[edge.target]) for edge in edges], dtype=np.int32).reshape(-1, 2)
    matrix = coo_matrix((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(len(names), len(names)))
    return dict(zip(names, csgraph.connected_components(matrix, connection=connection)[1].tolist(), strict=True))


def descendants(name: str, edges: Sequence[Edge]) -> list[str]:
    """A vertex, and all that its arrows lead to."""
    found = [name]
    for parent in found:
        found += dict.fromkeys(edge.target for edge in edges if edge.source == parent and edge.target not in found)
    return found


def ancestors(names: Iterable[str], edges: Sequence[Edge]) -> list[str]:
    """Some vertices, and all whose arrows lead to them."""
    found = list(dict.fromkeys(names))
    for child in found:
        arrows = (edge for edge in edges if edge.directed and edge.target == child)
        found += dict.fromkeys(edge.source for edge in arrows if edge.source not in found)
    return found


def without_idle_causes(graph: Graph) -> Graph:
    """The graph without the hidden vertices that have no parent and only one child, and so join nothing."""
    children = Counter(source for source, _ in {(edge.source, edge.target) for edge in graph.edges})
    targets = {edge.target for edge in graph.edges}
    idle = {one.name for one in graph.vertices if one.hidden and children[one.name] < 2 and one.name not in targets}
    return Graph(
        tuple(vertex for vertex in graph.vertices if vertex.name not in idle),
        tuple(edge for edge in graph.edges if edge.source not in idle),
    )


def unused_name(name: str, taken: set[str]) -> str:
    """Claim `name`, with underscores added for as long as it is taken."""
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def unroll(graph: Graph, slices: int) -> Graph:
    """The graph over steps 1..`slices`: a time-dependent `X` becomes `X_1`, `X_2`, …, and `X_0` if it has a baseline.

    No edge of the result is lagged. A lag that reaches back before step 1 reads `X_0`, or nothing if there is none.
    Variables that read each other with no lag (in continuous time) read the slice before, so no cycle is left.
    """
    if slices < 1:
        raise fault(f"the number of time slices must be at least 1, not {slices}")
    if graph.unrolled or not any(vertex.time_dependent for vertex in graph.vertices):
        return graph
    graph = graph.over_time or graph
    varying = {vertex.name for vertex in graph.vertices if vertex.time_dependent}
    edges_per_slice = sum(1 + min(edge.earlier, slices / 2) for edge in graph.edges if edge.target in varying)
    if slices * (len(varying) + edges_per_slice) > _MOST_UNROLLED:
        raise fault(
            f"unrolled over {slices:,} time slices, this graph has more than {_MOST_UNROLLED:,} nodes and edges"
        )
    copies = _copies(graph, slices)
    selected = {vertex.name for vertex in graph.vertices if vertex.selected}
    edges = []
    for edge in _with_cycles_lagged(graph, varying):
        for step in range(1, slices + 1) if edge.target in varying and not edge.initial else [0]:
            latest = max(step - edge.lag, 0) if edge.source in varying else 0
            if edge.target in selected and edge.source in varying and not edge.initial:
                latest = slices
            for read in range(int(max(latest - edge.earlier, 0)), latest + 1):
                source, target = copies.get((edge.source, read)), copies.get((edge.target, step))
                if source and target:
                    edges.append(Edge(source.name, target.name, kind=edge.kind, remote=read < latest))
    edges.sort(key=lambda edge: edge.remote)  # of two equal edges, the first is kept
    return without_idle_causes(Graph(tuple(copies.values()), tuple(dict.fromkeys(edges))))


def _copies(graph: Graph, slices: int) -> dict[tuple[str, int], Vertex]:
    taken = {vertex.name for vertex in graph.vertices if not vertex.time_dependent}
    copies = {}
    for step in range(slices + 1):
        for vertex in graph.vertices:
            if not vertex.time_dependent and step == 0:
                copies[vertex.name, 0] = vertex
            elif vertex.time_dependent and (step or vertex.has_baseline):
                name = unused_name(f"{vertex.name}_{step}", taken)
                label = vertex.text + str(step).translate(_SUBSCRIPTS)
                copies[vertex.name, step] = replace(vertex, name=name, label=label, copy_of=vertex.name, step=step)
    return copies


def _with_cycles_lagged(graph: Graph, varying: set[str]) -> Iterator[Edge]:
    instant = {
        edge
        for edge in graph.edges
        if edge.directed and not edge.lag and not edge.initial and edge.source in varying and edge.target in varying
    }
    cycle = components(sorted(varying), instant, "strong")
    for edge in graph.edges:
        yield replace(edge, lag=1) if edge in instant and cycle[edge.source] == cycle[edge.target] else edge


def printable(text: str) -> str:
    """Text in which control characters, other than line breaks, are spelled out as escapes."""
    return "".join(
        ascii(character)[1:-1] if character != "\n" and _is_control(ord(character)) else character for character in text
    )


def _is_control(code: int) -> bool:
    # Surrogates and the last two code points of the basic plane are as illegal in XML as control characters are.
    return code < 0x20 or 0x7F <= code < 0xA0 or 0xD800 <= code < 0xE000 or code in (0xFFFE, 0xFFFF)
