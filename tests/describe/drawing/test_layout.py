import random
from itertools import combinations

import numpy as np
import pytest

from simdag_cli.describe.graph.drawing import routing
from simdag_cli.describe.graph.drawing.layout import box_around, lay_out
from simdag_cli.describe.graph.drawing.styles import lines
from simdag_cli.describe.graph.model import Edge, Graph, Vertex, unroll


def laid_out(graph):
    sizes = {v.name: box_around(v, 6.5 * len(v.text), 12.5 * (1 + len(v.text) // 12), 0) for v in graph.vertices}
    return lay_out(Graph(graph.vertices, tuple(lines(graph)[0])), sizes)


def graph_of(arrows, lone=""):
    pairs = [arrow.split(">") for arrow in arrows.split()]
    names = dict.fromkeys([name for pair in pairs for name in pair] + lone.split())
    return Graph(tuple(map(Vertex, names)), tuple(Edge(*pair) for pair in pairs))


def random_graph(seed, nodes, edges):
    """Every kind of node and edge, with labels of very different sizes, cycles and self-loops."""
    chance = random.Random(seed)
    vertices = [
        Vertex(
            f"{index}{'x' * chance.choice([0, 0, 3, 16])}",
            time_dependent=index >= nodes // 2,
            event=index >= nodes * 0.8,
            has_baseline=index % 2 == 0,
        )
        for index in range(nodes)
    ]
    chosen = []
    for _ in range(edges):
        source, target = sorted(chance.sample(vertices, 2), key=vertices.index)
        kind = chance.choice(["cause"] * 6 + ["network", "correlation"])
        if source.time_dependent and kind != "correlation" and chance.random() < 0.6:
            chosen.append(Edge(target.name, chance.choice([source, target]).name, chance.randrange(3), kind))
        else:
            chosen.append(Edge(source.name, target.name, kind=kind))
    return Graph(tuple(vertices), tuple(chosen))


def assert_sound(layout):
    for one, other in combinations(layout.boxes.values(), 2):
        apart = abs(one.x - other.x) - (one.width + other.width) / 2
        assert max(apart, abs(one.y - other.y) - (one.height + other.height) / 2) > 10
    for edge, curve in layout.curves.items():
        assert np.hypot(*np.diff(curve, axis=0).T).max() < 2.1, "too sparse to show what it passes through"
        assert layout.boxes[edge.source].distance(curve[0]) < 2
        assert layout.boxes[edge.target].distance(curve[-1]) < 2
        for name, box in layout.boxes.items():
            assert box.distance(curve).min() > (0.5 if name in (edge.source, edge.target) else 3), (edge, name)


def crossings(layout):
    def side(line, points):
        steps, offsets = np.diff(line, axis=0)[:, None], points[None] - line[:-1, None]
        return steps[..., 0] * offsets[..., 1] > steps[..., 1] * offsets[..., 0]

    def straddles(line, points):
        return np.diff(side(line, points), axis=1)

    return sum((straddles(a, b) & straddles(b, a).T).any() for a, b in combinations(layout.curves.values(), 2))


@pytest.mark.parametrize(
    ("seed", "nodes", "edges"), [*((seed, 3 + seed, 4 + 2 * seed) for seed in range(9)), (9, 40, 55)]
)
def test_no_edge_touches_another_node(seed, nodes, edges):
    assert_sound(laid_out(random_graph(seed, nodes, edges)))


@pytest.mark.parametrize("seed", range(4))
def test_no_edge_touches_another_node_when_unrolled(seed):
    assert_sound(laid_out(unroll(random_graph(seed, 4 + seed, 6 + seed), 3)))


@pytest.mark.parametrize("seed", range(8))
def test_the_route_of_last_resort_is_free_too(seed, monkeypatch):
    monkeypatch.setattr(routing, "_shapes", lambda *_: [])
    graph = random_graph(seed, 10, 20)
    assert_sound(laid_out(unroll(graph, 3) if seed % 2 else graph))


@pytest.mark.parametrize(
    ("arrows", "expected"),
    [
        ("X3>X2 X6>X5 X2>Z X3>Z X5>Z X6>Z X1>T X2>T X4>T X5>T Z>T", 0),
        ("U>L0 L0>A0 U>Y1 L0>L1 U>L1 A0>L1 L0>A1 L1>A1 U>Y2", 0),
        ("a>x c>z b>w a>y d>w c>y b>x", 0),
        ("a>x a>y b>x b>y", 1),
    ],
)
def test_arrows_point_right_with_no_needless_crossing(arrows, expected):
    layout = laid_out(graph_of(arrows))
    assert all(layout.boxes[edge.source].x < layout.boxes[edge.target].x for edge in layout.curves)
    assert crossings(layout) == expected


def test_a_chain_is_a_straight_line():
    heights = np.concatenate([curve[:, 1] for curve in laid_out(graph_of("a>b b>c c>d")).curves.values()])
    assert np.ptp(heights) < 0.01


def test_siblings_keep_the_order_written():
    boxes = laid_out(graph_of("a>z a>m a>b")).boxes
    assert boxes["z"].y < boxes["m"].y < boxes["b"].y


def test_feedback_bows_apart_and_the_lagged_arrow_is_the_one_that_points_back():
    layout = laid_out(Graph((Vertex("B"), Vertex("A")), (Edge("B", "A", 1), Edge("A", "B"))))
    back, forth = layout.curves.values()
    assert layout.boxes["A"].x < layout.boxes["B"].x
    assert np.linalg.norm(back[:, None] - forth, axis=-1).min() > 6


def test_slices_are_columns_and_variables_are_rows():
    graph = unroll(random_graph(1, 6, 10), 3)
    layout = laid_out(graph)
    rows = {}
    for vertex in graph.vertices:
        if vertex.copy_of:
            box, band = layout.boxes[vertex.name], layout.bands[f"t = {vertex.step}"]
            assert band.distance(box.corners()).max() < 0
            assert rows.setdefault(vertex.copy_of, box.y) == box.y
    assert len(set(rows.values())) == 3
    assert list(layout.bands) == sorted(layout.bands, key=lambda caption: layout.bands[caption].x)


def test_lone_nodes_are_packed_below_the_rest():
    layout = laid_out(graph_of("a>b", " ".join(f"x{index}" for index in range(38))))
    width, height = np.diff(layout.corners(), axis=0)[0]
    assert 0.7 < width / height < 2
    assert all(box.y > layout.boxes["a"].y for name, box in layout.boxes.items() if name.startswith("x"))
    assert_sound(layout)
