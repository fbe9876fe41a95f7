"""`net()` against a plain loop, and networks from every source."""

import itertools
import random
import statistics

import numpy as np
import pytest
from support import assert_mean, error_of, model, simdag, simulate

import simdag_cli

N = 12
PLAIN = {
    "mean(X)": lambda values, _: statistics.mean(values),
    "sum(X)": lambda values, _: sum(values),
    "min(X)": lambda values, _: min(values),
    "max(X)": lambda values, _: max(values),
    "any(X > 0.5)": lambda values, _: any(value > 0.5 for value in values),
    "all(X > -0.5)": lambda values, _: all(value > -0.5 for value in values),
    "count()": lambda values, _: len(values),
    "weighted_mean(X)": lambda values, weights: np.average(values, weights=weights),
}


def neighbours(edges, person, mode, order, mindist):
    links = [(a, b) for a, b, _ in edges] * (mode != "in") + [(b, a) for a, b, _ in edges] * (mode != "out")
    distance = {person: 0}
    for step in range(1, order + 1):
        for a, b in links:
            if distance.get(a) == step - 1:
                distance.setdefault(b, step)
    return [other for other, steps in distance.items() if steps >= mindist]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    ("mode", "order", "mindist"),
    [("all", 1, 1), ("in", 1, 1), ("out", 1, 1), ("all", 2, 1), ("out", 3, 2), ("in", 1, 0)],
)
def test_every_aggregate_matches_a_plain_loop(folder, directed, mode, order, mindist):
    rng = random.Random(order)
    pairs = rng.sample(list(itertools.combinations(range(1, N), 2)), 13)
    edges = [(*rng.sample(pair, 2), rng.randint(1, 5)) for pair in pairs]
    (folder / "edges.csv").write_text("from,to,weight\n" + "".join(f"{a},{b},{w}\n" for a, b, w in edges))
    calls = [call for call in PLAIN if order == mindist == 1 or "weighted" not in call]
    reach = f"mode = '{mode}', order = {order}, mindist = {mindist}, na = -9"
    nodes = [{"name": call, "type": "identity", "formula": f"net({call}, {reach})"} for call in calls]
    network = {"name": "g", "type": "file", "path": "edges.csv", "directed": directed}
    people = simdag_cli.load({"networks": [network], "nodes": [*nodes, {"name": "X", "type": "rnorm"}]}).simulate(
        n=N, seed=1
    )
    weight = {frozenset((a, b)): w for a, b, w in edges}
    for person, call in itertools.product(range(1, N + 1), calls):
        others = neighbours(edges, person, mode if directed else "all", order, mindist)
        values, weights = (
            [people.X[other - 1] for other in others],
            [weight.get(frozenset((person, o))) for o in others],
        )
        assert people[call][person - 1] == pytest.approx(float(PLAIN[call](values, weights)) if others else -9), call


RING = "networks: [{name: ring, type: watts_strogatz, k: 2, p: 0}]\n"


def test_an_infection_moves_one_neighbour_a_step():
    spec = RING + "td_nodes: [{name: I, type: time_to_event, prob: .id == 1 | net(any(I)), event_duration: Inf}]"
    assert simulate(spec, n=8, max_t=9, shape="final").I_time.tolist() == [1, 2, 3, 4, 5, 4, 3, 2]


def test_the_removed_are_nobodys_neighbour():
    spec = RING + "td_nodes: [{name: ids, type: identity, formula: net(sum(.id))}]\nrun: {remove_if: .id == 2}"
    assert simulate(spec, n=5, max_t=2, shape="final").ids.tolist() == [5, 4, 4, 8, 5]


def test_networks_are_told_apart_and_follow_the_seed():
    spec = """
        networks: [{name: a, type: erdos_renyi, p: 0.002}, {name: b, type: barabasi_albert, m: 3}]
        nodes:
          - {name: in_a, type: identity, formula: "net(count(), net = 'a')"}
          - {name: in_b, type: identity, formula: "net(count(), net = b)"}
    """
    people = simulate(spec, n=2000)
    assert_mean(people.in_a[:200], 0.002 * 1999)
    assert people.in_b.min() == 3
    assert people.equals(simulate(spec, n=2000))
    assert not people.in_a.equals(simulate(spec, n=2000, seed=2).in_a)


def test_a_dynamic_network_is_drawn_for_each_step_and_its_edges_can_be_written(folder):
    spec = """
networks: [{name: g, type: erdos_renyi, mean_degree: 3, dynamic: true}]
td_nodes: [{name: degree, type: identity, formula: net(count())}]
run: {n: 30, max_t: 3, seed: 5}
"""
    edges, wide = model(spec).network_edges(), model(spec).simulate(shape="wide")
    assert not wide.degree_1.equals(wide.degree_2)
    for step in (1, 2, 3):
        ends = edges[edges[".time"] == step][["from", "to"]].to_numpy().ravel()
        assert np.bincount(ends, minlength=31)[1:].tolist() == wide[f"degree_{step}"].tolist()
    (folder / "spec.yaml").write_text(spec)
    outcome = simdag("edges", "spec.yaml", "--out", "-")
    assert outcome.out == edges.to_csv(index=False, lineterminator="\n")


def test_written_edges_read_back_as_the_same_network(folder):
    nodes = "nodes: [{name: ids, type: identity, formula: net(sum(.id))}]\nrun: {n: 40, seed: 2}"
    (folder / "spec.yaml").write_text("networks: [{name: g, type: barabasi_albert, m: 2}]\n" + nodes)
    assert simdag("edges", "spec.yaml", "--out", "g.csv").code == 0
    again = model("networks: [{name: g, type: file, path: g.csv}]\n" + nodes).table()
    assert again.equals(simdag_cli.load("spec.yaml").table())


PLUGIN = """
import numpy as np
from simdag_cli import plugins

@plugins.network
def households(inputs):
    first, second = np.triu_indices(inputs.n, 1)
    together = inputs["house"][first] == inputs["house"][second]
    return inputs.ids[first[together]], inputs.ids[second[together]]

@plugins.network
def quarantine(inputs):
    sources, targets, _ = inputs.edges or (inputs.ids[:-1], inputs.ids[1:], None)
    kept = ~inputs["ill"][sources - 1]
    return sources[kept], targets[kept]

@plugins.network
def stray(inputs):
    return [1], [0]
"""


def test_a_plugin_builds_a_network_from_baseline_nodes_and_updates_another(folder):
    (folder / "graphs.py").write_text(PLUGIN)
    spec = """
        plugins: [graphs.py]
        networks:
          - {name: home, type: custom, function: households, parents: [house]}
          - {name: line, type: custom, function: quarantine, parents: [ill], dynamic: true, directed: true}
        nodes:
          - {name: housemates, type: identity, formula: "net(count(), net = home)"}
          - {name: house, type: identity, formula: .id > 1}
        td_nodes:
          - {name: ill, type: time_to_event, prob: .id == t}
          - {name: out, type: identity, formula: "net(count(), net = line, mode = 'out')"}
    """
    last = simulate(spec, n=4, max_t=3, shape="final")
    assert last.housemates.tolist() == [0, 2, 2, 2]
    assert last.out.tolist() == [0, 0, 1, 0]
    assert "returned an edge that names nobody: 0" in error_of(spec.replace("households", "stray"), max_t=1)


@pytest.mark.parametrize("row", ["3,21", "3,0", "3,NA", "3,2.5"])
def test_an_edge_that_names_nobody_is_located(folder, row):
    (folder / "edges.csv").write_text(f"from,to\n1,2\n{row}\n")
    message = error_of("networks: [{name: g, type: file, path: edges.csv}]\nnodes: [{name: X, type: rnorm}]")
    assert "an edge of `g` names nobody" in message
    assert "edges.csv:3" in message


def test_a_mean_over_nobody_warns_unless_na_is_given():
    spec = "networks: [{name: g, type: erdos_renyi, p: 0}]\nnodes: [{name: M, type: identity, formula: net(mean(.id))}]"
    with pytest.warns(simdag_cli.SimdagWarning, match="person 1 at baseline has no neighbours"):
        assert simulate(spec, n=3).M.tolist() == [0, 0, 0]


def test_each_node_that_averages_over_nobody_warns():
    nodes = ", ".join(f"{{name: {name}, type: identity, formula: net(mean(.id))}}" for name in "MN")
    with pytest.warns(simdag_cli.SimdagWarning) as caught:
        simulate(f"networks: [{{name: g, type: erdos_renyi, p: 0}}]\nnodes: [{nodes}]", n=3)
    assert len(caught) == 2


@pytest.mark.parametrize("option", [{"seed": 1.5}, {"seed": -1}, {"replicate": 0}, {"replicate": 1.5}])
def test_edges_need_a_whole_seed_and_replicate(option):
    ring = model("networks: [{name: ring, type: watts_strogatz, k: 2, p: 0.5}]\nnodes: [{name: X, type: rnorm}]")
    with pytest.raises(simdag_cli.SpecError, match=f"expected a whole number from .*\n  --> {next(iter(option))}"):
        ring.network_edges(n=9, **{"seed": 1, **option})
