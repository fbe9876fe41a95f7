"""A graph as text for other programs: DOT, Mermaid, dagitty, an adjacency matrix and an edge list."""

import re
from collections.abc import Callable
from typing import Literal

from simdag_cli.describe.graph.model import Edge, Graph, Vertex, components, printable, unroll, unused_name
from simdag_cli.errors import fault, listing

GraphFormat = Literal["dot", "mermaid", "dagitty", "matrix", "edges"]

_TIME_DEPENDENT_FILL = "#d3dfec"
_DAGITTY_RESERVED = {"graph", "node"}


def _tabulated(graph: Graph) -> list[str]:
    """The vertices that a table lists. Until it is unrolled, it leaves out hidden causes, as it does correlations."""
    is_whole = graph.unrolled
    return [vertex.name for vertex in graph.vertices if is_whole or not vertex.hidden]


def edge_list(graph: Graph) -> list[tuple[str, str, int]]:
    """Each arrow once, as (from, to, lag). A correlation is not an arrow, and is left out."""
    listed = set(_tabulated(graph))
    arrows = (edge for edge in graph.edges if edge.directed and edge.source in listed)
    return list(dict.fromkeys((edge.source, edge.target, edge.lag) for edge in arrows))


def adjacency_matrix(graph: Graph) -> tuple[list[str], list[list[int]]]:
    """The names, and a row for each: 1 where an arrow of any lag leads from the row to the column, otherwise 0."""
    index = {name: position for position, name in enumerate(_tabulated(graph))}
    rows = [[0] * len(index) for _ in index]
    for source, target, _ in edge_list(graph):
        rows[index[source]][index[target]] = 1
    return list(index), rows


def to_edges_csv(graph: Graph) -> str:
    return "from,to,lag\n" + "".join(f"{_cells([source, target])},{lag}\n" for source, target, lag in edge_list(graph))


def to_matrix_csv(graph: Graph) -> str:
    """The adjacency matrix, with names in the first row and the first column."""
    names, rows = adjacency_matrix(graph)
    lines = [f"{_cells([name])},{','.join(map(str, row))}\n" for name, row in zip(names, rows, strict=True)]
    return f",{_cells(names)}\n" + "".join(lines)


def _cells(texts: list[str]) -> str:
    # Imported here because it loads pyarrow.compute, which the other formats do without.
    from simdag_cli.output.formats.csv_text import header_line

    return header_line(texts).decode().removesuffix("\n")


def _edge_note(edge: Edge) -> str:
    notes = {"network": edge.kind == "network", f"lag {edge.lag}": edge.lag > 0, "t = 0": edge.initial}
    return ", ".join(note for note, applies in notes.items() if applies)


def to_dot(graph: Graph) -> str:
    """Graphviz source, with the shapes and lines that `simdag plot` uses."""
    lines = ["digraph {", "  rankdir=LR"]
    lines += [f"  {_dot_name(vertex.name)} [{_dot_vertex_attributes(vertex)}]" for vertex in graph.vertices]
    for edge in graph.distinct_edges():
        attributes = {
            f'label="{_edge_note(edge)}"': bool(_edge_note(edge)),
            "style=dashed": edge.lag > 0,
            "arrowhead=empty": edge.kind == "network",
            "dir=both, style=dotted, constraint=false": not edge.directed,
        }
        chosen = ", ".join(attribute for attribute, applies in attributes.items() if applies)
        lines.append(f"  {_dot_name(edge.source)} -> {_dot_name(edge.target)}" + (f" [{chosen}]" if chosen else ""))
    return "\n".join([*lines, "}\n"])


def _dot_name(name: str) -> str:
    return '"' + printable(name.replace("\\", "\\\\")).replace('"', '\\"').replace("\n", "\\n") + '"'


def _dot_vertex_attributes(vertex: Vertex) -> str:
    # Graphviz expands HTML entities even in a quoted label.
    attributes = ["label=" + _dot_name(printable(vertex.text).replace("&", "&amp;"))]
    if vertex.event:
        attributes.append("shape=box")
    if styles := ["filled"] * vertex.time_dependent + ["dashed"] * vertex.latent:
        attributes.append(f'style="{",".join(styles)}"')
    if vertex.time_dependent:
        attributes.append(f'fillcolor="{_TIME_DEPENDENT_FILL}"')
    return ", ".join(attributes)


def to_mermaid(graph: Graph) -> str:
    """A Mermaid flowchart. Nodes are `n1`, `n2`, …, because a name such as `end` would be read as a keyword."""
    ids = {vertex.name: f"n{number}" for number, vertex in enumerate(graph.vertices, 1)}
    lines = ["flowchart LR"]
    for vertex in graph.vertices:
        box = f'["{_mermaid_text(vertex.text)}"]'
        lines.append(f"  {ids[vertex.name]}" + (box if vertex.event else f"({box})"))
    # Mermaid draws only one loop on a node, so a node's loops share an arrow.
    arrows: dict[Edge | str, list[Edge]] = {}
    for edge in graph.distinct_edges():
        arrows.setdefault(edge.source if edge.source == edge.target else edge, []).append(edge)
    for edges in arrows.values():
        edge, note = edges[0], " / ".join(filter(None, map(_edge_note, edges)))
        arrow = "<-.->" if not edge.directed else "-.->" if edge.lag else "-->"
        label = f'|"{note}"|' if note else ""
        lines.append(f"  {ids[edge.source]} {arrow}{label} {ids[edge.target]}")
    classes = [
        ("timeDependent", f"fill:{_TIME_DEPENDENT_FILL},color:#000", [v for v in graph.vertices if v.time_dependent]),
        ("latent", "stroke-dasharray:4 3", [v for v in graph.vertices if v.latent]),
    ]
    for name, style, members in classes:
        if members:
            lines += [f"  classDef {name} {style}", f"  class {','.join(ids[v.name] for v in members)} {name}"]
    return "\n".join(lines) + "\n"


# Labels pass through Markdown, HTML and KaTeX, so only letters, digits, and a lone space or underscore between them
# are left as they are. Mermaid finds `direction LR` even inside quotes.
_MERMAID_MARKUP = re.compile(r"[^\w \n]|(?<![^\W_])[_ ]|[_ ](?![^\W_])|(?<=direction)\s")


def _mermaid_text(text: str) -> str:
    return _MERMAID_MARKUP.sub(lambda match: f"#{ord(match[0])};", printable(text)).replace("\n", "<br>")


def to_dagitty(graph: Graph) -> str:
    """A dagitty `dag`, in which correlated noise is `<->` and a network edge is an ordinary arrow.

    dagitty has no lags and needs an acyclic graph, so a time-dependent model is unrolled over one step more than its
    longest lag, and at least two: the fewest that show every edge. Pass an unrolled graph to choose another number.
    """
    graph = unroll(graph, max([1, *(edge.lag for edge in graph.edges)]) + 1)
    edges = graph.distinct_edges()
    _refuse_cycles(graph, [edge for edge in edges if edge.directed])
    names = _dagitty_names(graph)
    lines = [
        f"  {names[vertex.name]}" + " [latent]" * vertex.latent + " [selected]" * vertex.selected
        for vertex in graph.vertices
    ]
    lines += dict.fromkeys(
        f"  {names[edge.source]} {'->' if edge.directed else '<->'} {names[edge.target]}" for edge in edges
    )
    return "\n".join(["dag {", *lines, "}\n"])


def _refuse_cycles(graph: Graph, arrows: list[Edge]) -> None:
    cycle = components([vertex.name for vertex in graph.vertices], arrows, "strong")
    if caught := dict.fromkeys(edge.source for edge in arrows if cycle[edge.source] == cycle[edge.target]):
        raise fault(f"dagitty needs an acyclic graph, but a cycle runs through {listing(caught)}")


def _dagitty_names(graph: Graph) -> dict[str, str]:
    """Quoted names. dagitty cannot spell a line break or a final backslash, so those become `_`."""
    wanted = {vertex.name: re.sub(r"\n|\\\Z", "_", printable(vertex.name)) for vertex in graph.vertices}
    kept = {name for name, spelling in wanted.items() if name == spelling} - _DAGITTY_RESERVED
    taken = kept | _DAGITTY_RESERVED
    spelled = {name: name if name in kept else unused_name(spelling, taken) for name, spelling in wanted.items()}
    return {name: '"' + spelling.replace('"', '\\"') + '"' for name, spelling in spelled.items()}


WRITERS: dict[GraphFormat, Callable[[Graph], str]] = {
    "dot": to_dot,
    "mermaid": to_mermaid,
    "dagitty": to_dagitty,
    "matrix": to_matrix_csv,
    "edges": to_edges_csv,
}
