from pathlib import Path

from support import model, program

import simdag_cli
from simdag_cli.describe.graph.model import Edge, Vertex
from simdag_cli.describe.graph.structure import graph_of

FEEDBACK = """
nodes:
  - {name: U, type: rnorm, latent: true}
  - {name: L, type: rnorm, mean: U}
  - {name: A_event, type: rbernoulli, p: expit(L)}
td_nodes:
  - {name: L, type: identity, formula: "L + lag(A, 3) + A_event_count", missing: expit(U)}
  - {name: A, type: time_to_event, prob: expit(L)}
run: {remove_if: U > 3}
"""


def test_values_at_t_0_belong_to_their_td_node():
    graph = graph_of(program(FEEDBACK).plan)
    assert graph.vertices == (
        Vertex("U", latent=True),
        Vertex("L", time_dependent=True, has_baseline=True),
        Vertex("A", time_dependent=True, event=True, has_baseline=True),
        Vertex("missing(L)", "missing L", time_dependent=True),
    )
    assert set(graph.edges) == {
        Edge("U", "L", initial=True),
        Edge("L", "A", initial=True),
        Edge("L", "L", 1),
        Edge("A", "L", 3),
        Edge("A", "L", 1),
        Edge("L", "A"),
        Edge("U", "missing(L)"),
    }


def test_networks_correlations_and_groups():
    plan = simdag_cli.load(Path(__file__).with_name("every_type.yaml"))._program.plan
    edges = set(graph_of(plan).edges)
    assert {Edge("A", "A", 1, "network"), Edge("site", "Ga"), Edge("Sex", "Z"), Edge("C", "Cp")} <= edges
    pairs = {(edge.source, edge.target) for edge in edges if not edge.directed}
    assert pairs == {("N1", "N2"), ("N1", "N3"), ("N2", "N3"), ("G", "Be")}
    assert not any(edge.source == "Mx" for edge in edges)


def test_only_the_aggregate_of_net_reads_neighbours():
    text = """
    nodes:
      - {name: [X, Own], type: rnorm}
      - {name: Y, type: identity, formula: "net(mean(X), na = Own)"}
    networks: [{name: friends, type: erdos_renyi, p: 0.1}]
    """
    assert graph_of(program(text).plan).edges == (Edge("X", "Y", kind="network"), Edge("Own", "Y"))


def test_an_intervention_cuts_arrows_and_correlations():
    text = """
    nodes: [{name: A, type: rnorm}, {name: B, type: rnorm, mean: A}, {name: C, type: rnorm, mean: B}]
    correlations: [{nodes: [A, B], rho: 0.5}]
    """
    assert len(graph_of(program(text).plan).edges) == 3
    assert graph_of(model(text).do(B=1)._program.plan).edges == (Edge("B", "C"),)


def test_columns_of_the_data_are_vertices(folder):
    (folder / "people.csv").write_text("age,weight\n50,70\n60,80\n")
    text = "data: people.csv\ntd_nodes: [{name: weight, type: identity, formula: weight + age}]"
    graph = graph_of(program(text, folder).plan)
    data = Vertex("data", latent=True, hidden=True)
    assert graph.vertices == (Vertex("age"), Vertex("weight", time_dependent=True, has_baseline=True), data)
    assert {Edge("data", "age"), Edge("data", "weight", initial=True)} <= set(graph.edges)
    assert list(model(text, folder).matrix()) == ["age", "weight"]
    assert "age = column(" in model(text, folder).equations()


def test_a_column_stays_joined_to_the_data_only_under_its_natural_value(folder):
    (folder / "people.csv").write_text("age,weight\n50,70\n60,80\n")
    people = model("data: people.csv", folder)
    assert Edge("data", "age") in graph_of(people.do(age="natural(age) + 1")._program.plan).edges
    assert not graph_of(people.do(age=55)._program.plan).edges


def test_the_matrix_and_the_edges_from_python():
    feedback = model(FEEDBACK)
    assert feedback.matrix().to_dict("index") == {
        "U": {"U": 0, "L": 1, "A": 0, "missing(L)": 1},
        "L": {"U": 0, "L": 1, "A": 1, "missing(L)": 0},
        "A": {"U": 0, "L": 1, "A": 0, "missing(L)": 0},
        "missing(L)": {"U": 0, "L": 0, "A": 0, "missing(L)": 0},
    }
    edges = feedback.edges()
    assert list(edges.columns) == ["from", "to", "lag"]
    assert sorted(edges.itertuples(index=False)) == [
        ("A", "L", 1),
        ("A", "L", 3),
        ("L", "A", 0),
        ("L", "L", 1),
        ("U", "L", 0),
        ("U", "missing(L)", 0),
    ]
    assert model("nodes: [{name: X, type: rnorm}]").edges().empty


def test_a_baseline_node_that_only_shares_a_name_has_its_own_vertex():
    spec = """
        nodes: [{name: P, type: rnorm}]
        td_nodes: [{name: P, type: aalen, formula: 1}, {name: Q, type: rnorm, mean: P + P_time}]
    """
    assert set(graph_of(program(spec).plan).edges) == {Edge("baseline(P)", "Q"), Edge("P", "Q")}
