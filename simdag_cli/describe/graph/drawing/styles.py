"""How each kind of node and edge looks, and what the legend calls it. No distinction rests on colour alone."""

from dataclasses import dataclass, replace

from simdag_cli.describe.graph.model import Edge, Graph, Vertex

INK = "#1c1c1c"
BAND_FILL = "#f5f5f5"
CAPTION_INK = "#444444"

Dashes = tuple[float, ...]

_LAG_DASHES: tuple[Dashes, ...] = ((4, 2.5), (8, 2, 1.2, 2), (8, 2, 1.2, 2, 1.2, 2))


@dataclass(frozen=True)
class NodeStyle:
    fill: str
    dashes: Dashes


@dataclass(frozen=True)
class LineStyle:
    colour: str = INK
    width: float = 0.9
    dashes: Dashes = ()
    hollow_head: bool = False
    two_heads: bool = False


_NETWORK = LineStyle(colour="#17558f", hollow_head=True)
_CORRELATION = LineStyle(colour="#555555", width=1.1, dashes=(1, 1.8), two_heads=True)
_INITIAL = LineStyle(colour="#a3a3a3")


def node_style(vertex: Vertex) -> NodeStyle:
    return NodeStyle("#d3dfec" if vertex.time_dependent else "#ffffff", (3, 2) if vertex.latent else ())


def node_legend(graph: Graph) -> dict[str, Vertex]:
    """A sample of each kind of node that is present, unless all are ordinary baseline nodes."""
    vertices = graph.vertices
    entries = {}
    if any(vertex.time_dependent and not vertex.event for vertex in vertices):
        entries["time-varying"] = Vertex("", time_dependent=True)
    if any(vertex.event for vertex in vertices):
        entries["event"] = Vertex("", time_dependent=True, event=True)
    if entries and not all(vertex.time_dependent for vertex in vertices):
        entries = {"baseline": Vertex("")} | entries
    if any(vertex.latent for vertex in vertices):
        entries["latent"] = Vertex("", latent=True)
    return entries


def lines(graph: Graph) -> tuple[dict[Edge, LineStyle], dict[str, LineStyle]]:
    """The edges to draw with their styles, and their legend. Edges that differ only in their lag share one line."""
    lags: dict[Edge, list[int]] = {}
    for edge in graph.distinct_edges():
        lags.setdefault(replace(edge, lag=min(edge.lag, 1)), []).append(edge.lag)
    captions = _lag_captions({tuple(sorted(steps)) for edge, steps in lags.items() if edge.lag})
    dashes = dict(zip(dict.fromkeys(captions.values()), _LAG_DASHES, strict=False))
    styles = {}
    for edge, steps in lags.items():
        style = {"cause": LineStyle(), "network": _NETWORK, "correlation": _CORRELATION}[edge.kind]
        if edge.lag:
            style = replace(style, dashes=dashes[captions[tuple(sorted(steps))]])
        styles[edge] = replace(style, colour=_INITIAL.colour) if edge.initial else style
    legend = {"no lag": LineStyle()} if dashes and LineStyle() in styles.values() else {}
    legend |= {caption: LineStyle(dashes=pattern) for caption, pattern in dashes.items()}
    others = [
        ("at t = 0 only", _INITIAL, any(edge.initial for edge in lags)),
        ("through neighbours", _NETWORK, any(edge.kind == "network" for edge in lags)),
        ("correlated noise", _CORRELATION, any(not edge.directed for edge in lags)),
    ]
    return styles, legend | {caption: style for caption, style, present in others if present}


def _lag_captions(found: set[tuple[int, ...]]) -> dict[tuple[int, ...], str]:
    """A caption for each set of lags. If there are more sets than patterns of dashes, the last pattern is shared."""
    captions = {}
    for index, steps in enumerate(sorted(found, key=lambda steps: (len(steps), steps))):
        if len(found) > len(_LAG_DASHES) and index >= len(_LAG_DASHES) - 1:
            captions[steps] = "other lags"
        elif steps == (1,):
            captions[steps] = "from the previous step"
        elif len(steps) > 4:
            captions[steps] = f"{len(steps)} lags, from t − {steps[0]} to t − {steps[-1]}"
        else:
            captions[steps] = "from " + ", ".join(f"t − {step}" for step in steps)
    return captions
