"""From a graph to the bytes of a picture. matplotlib is imported only once a picture is asked for."""

from typing import TYPE_CHECKING, Literal, get_args

from simdag_cli.describe.graph.model import Graph
from simdag_cli.errors import fault, listing, missing_extra
from simdag_cli.option_names import worded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PictureFormat = Literal["svg", "png", "pdf"]
PICTURE_FORMATS: tuple[PictureFormat, ...] = get_args(PictureFormat)

_MOST_NODES = 300
_MOST_EDGES = 1000
_REMOTE_LEFT_OUT = "Arrows from the more distant past are left out"


def render(graph: Graph, format: PictureFormat, *, title: str = "") -> bytes:
    """A picture of the graph; the same graph gives the same bytes. One too large to read raises `SpecError`."""
    if format not in PICTURE_FORMATS:
        raise fault(f"cannot draw a picture as `{format}`", hint=f"the formats are {listing(PICTURE_FORMATS)}")
    graph, title = _drawable(graph, title)
    from simdag_cli.describe.graph.drawing.figure import picture_bytes

    return picture_bytes(graph, format, title)


def figure_of(graph: Graph, *, title: str = "") -> "Figure":
    """The same picture as a matplotlib figure."""
    graph, title = _drawable(graph, title)
    from simdag_cli.describe.graph.drawing.figure import picture_figure

    return picture_figure(graph, title)


def _drawable(graph: Graph, title: str) -> tuple[Graph, str]:
    """The graph as it is to be drawn, and its title. Raises an error if it cannot be drawn."""
    if len(graph.distinct_edges()) > _MOST_EDGES and any(edge.remote for edge in graph.edges):
        graph = Graph(graph.vertices, tuple(edge for edge in graph.edges if not edge.remote))
        title = f"{title}\n{_REMOTE_LEFT_OUT}" if title else _REMOTE_LEFT_OUT
    nodes, edges = len(graph.vertices), len(graph.distinct_edges())
    if not nodes:
        raise fault("there are no nodes to draw")
    if nodes > _MOST_NODES or edges > _MOST_EDGES:
        fewer = "unroll fewer slices, or " if graph.unrolled else ""
        export = worded(command="`simdag graph SPEC --format dot`", python="`edges()`")
        raise fault(
            f"a picture of {nodes:,} nodes and {edges:,} edges would be unreadable; "
            f"the most that is drawn is {_MOST_NODES:,} nodes and {_MOST_EDGES:,} edges",
            hint=f"{fewer}export it for a graph viewer with {export}",
        )
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise missing_extra("plot", "drawing a graph") from error
    return graph, title
