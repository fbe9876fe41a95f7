"""A graph with every kind of node and edge."""

from simdag_cli.describe.graph.model import Edge, Graph, Vertex

EVERY_KIND = Graph(
    (
        Vertex("U", latent=True),
        Vertex("V"),
        Vertex("L", time_dependent=True, has_baseline=True),
        Vertex("Y", time_dependent=True, event=True),
    ),
    (
        Edge("U", "V", kind="correlation"),
        Edge("U", "L", initial=True),
        Edge("L", "Y"),
        Edge("L", "Y", 2),
        Edge("Y", "Y", 1, "network"),
    ),
)
