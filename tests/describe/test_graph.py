import graphlib

import pytest

from simdag_cli.describe.graph.model import Edge, Graph, Vertex, printable, unroll
from simdag_cli.errors import SpecError


def varying(name, **options):
    return Vertex(name, time_dependent=True, **options)


def arrows(graph):
    return {f"{edge.source}>{edge.target}" for edge in graph.edges}


def test_unrolling_time_varying_confounding():
    graph = Graph(
        (Vertex("U", latent=True), varying("L", has_baseline=True), varying("A"), varying("Y", event=True)),
        (Edge("U", "L", initial=True), Edge("L", "L", 1), Edge("A", "L", 1), Edge("L", "A"), Edge("U", "Y")),
    )
    unrolled = unroll(graph, 2)
    assert [vertex.name for vertex in unrolled.vertices] == ["U", "L_0", "L_1", "A_1", "Y_1", "L_2", "A_2", "Y_2"]
    assert arrows(unrolled) == {"U>L_0", "L_0>L_1", "L_1>L_2", "A_1>L_2", "L_1>A_1", "L_2>A_2", "U>Y_1", "U>Y_2"}
    assert {edge.lag for edge in unrolled.edges} == {0}
    assert unrolled.vertices[-1] == varying("Y_2", label="Y₂", event=True, copy_of="Y", step=2)


@pytest.mark.parametrize(
    ("has_baseline", "expected"), [(True, {"X_0>Y_1", "X_0>Y_2", "X_1>Y_3"}), (False, {"X_1>Y_3"})]
)
def test_a_lag_before_the_first_step_reads_the_starting_value(has_baseline, expected):
    graph = Graph((varying("X", has_baseline=has_baseline), varying("Y")), (Edge("X", "Y", 2),))
    assert arrows(unroll(graph, 3)) == expected


def test_a_baseline_node_reads_the_starting_value():
    graph = Graph((varying("L", has_baseline=True), Vertex("B")), (Edge("L", "B"), Edge("B", "L")))
    assert arrows(unroll(graph, 2)) == {"L_0>B", "B>L_1", "B>L_2"}
    assert graph.distinct_edges() == [Edge("L", "B", initial=True), Edge("B", "L")]


def test_a_cycle_with_no_lag_unrolls_without_one():
    graph = Graph(tuple(map(varying, "ABC")), (Edge("A", "B"), Edge("B", "A"), Edge("B", "C"), Edge("C", "C")))
    unrolled = unroll(graph, 2)
    assert arrows(unrolled) == {"A_1>B_2", "B_1>A_2", "B_1>C_1", "B_2>C_2", "C_1>C_2"}
    parents = {v.name: [e.source for e in unrolled.edges if e.target == v.name] for v in unrolled.vertices}
    assert len(list(graphlib.TopologicalSorter(parents).static_order())) == 6


def test_edges_keep_their_kind():
    graph = Graph(tuple(map(varying, "AB")), (Edge("A", "B", kind="correlation"), Edge("A", "A", 1, "network")))
    assert set(unroll(graph, 2).edges) == {
        Edge("A_1", "B_1", kind="correlation"),
        Edge("A_2", "B_2", kind="correlation"),
        Edge("A_1", "A_2", kind="network"),
    }


def test_a_copy_never_takes_the_name_of_a_baseline_node():
    graph = Graph((Vertex("X_1"), varying("X")), (Edge("X_1", "X"),))
    assert arrows(unroll(graph, 1)) == {"X_1>X_1_"}


def test_a_graph_with_nothing_to_unroll_is_left_alone():
    static, unrolled = Graph((Vertex("A"),)), unroll(Graph((varying("A"),)), 2)
    assert unroll(static, 3) == static
    assert unroll(unrolled, 3) == unrolled


@pytest.mark.parametrize(("slices", "message"), [(0, "at least 1, not 0"), (10**9, "more than 1,000,000 nodes")])
def test_bad_numbers_of_slices(slices, message):
    with pytest.raises(SpecError, match=message):
        unroll(Graph((varying("A"),)), slices)


@pytest.mark.parametrize(
    ("names", "edges", "message"),
    [("AA", (), "share a name"), ("A", (Edge("A", "B"),), "not in the graph"), ("A", (Edge("A", "A", -1),), "future")],
)
def test_an_inconsistent_graph_is_refused(names, edges, message):
    with pytest.raises(ValueError, match=message):
        Graph(tuple(map(Vertex, names)), edges)


def test_distinct_edges():
    kept = [Edge("A", "B"), Edge("B", "A", initial=True), Edge("A", "B", kind="correlation")]
    repeated = [Edge("A", "B"), Edge("A", "B", initial=True), Edge("B", "A", kind="correlation")]
    assert Graph(tuple(map(varying, "AB")), (*kept, *repeated)).distinct_edges() == kept


def test_only_control_characters_are_spelled_out():
    assert printable("é\\\n\t\x00\ud800年") == "é\\\n\\t\\x00\\ud800年"
