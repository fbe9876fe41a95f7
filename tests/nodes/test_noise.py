"""`u` and `noise(X)`, alone and with the rest of the language."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import special, stats
from support import assert_mean, error_of, model, program, simdag, simulate

import simdag_cli
from simdag_cli.describe.graph.structure import graph_of

RECIPE = Path(__file__).resolve().parents[2] / "specs" / "cookbook" / "frugal_copula.yaml"
ONE_NOISE = [
    "type: rnorm",
    "type: rgamma, shape: 2",
    "type: rexp, lower: 1",
    "type: rpois, lambda: 3, lower: 1",
    "type: rbernoulli",
    "type: rcategorical, probs: [0.2, 0.3, 0.5]",
    "type: rsample, x: [1, 2, 3], replace: true",
    "type: binomial, formula: 0.3",
    "type: polr, cutpoints: [-1, 1]",
    "type: multinomial, formulas: [0, 1, 0]",
    "type: cox, lambda: 1, gamma: 2, as_two_cols: false",
    "type: aftreg, baseline: lnorm, as_two_cols: false",
    "type: conditional_distr, parents: K, distr: {'TRUE': {type: rexp}}, default_val: 0",
]


def edges_of(text, **settings):
    return {(edge.source, edge.target, edge.kind) for edge in graph_of(model(text).do(**settings)._program.plan).edges}


@pytest.mark.parametrize("node", ONE_NOISE)
def test_a_node_that_is_given_the_noise_of_its_twin_equals_it(node):
    first = f"nodes: [{{name: K, type: identity, formula: .id > 0}}, {{name: X, {node}}}"
    frame = simulate(
        f"""{first}, {{name: Y, {node}, u: noise(X)}}, {{name: U, type: identity, formula: noise(Y)}},
        {{name: Z, {node}, u: 'ifelse(.id <= 3, NA, noise(X))'}}]""",
        n=200,
    )
    assert list(frame) == ["K", "X", "Y", "U", "Z"]
    assert frame["X"].equals(simulate(first + "]", n=200)["X"])
    assert frame["X"].equals(frame["Y"])
    assert frame.sort_values("U")["Y"].is_monotonic_increasing
    assert frame["Z"][:3].isna().all()
    assert (frame["Z"][3:] == frame["X"][3:]).all()


def test_the_noise_of_a_copy_is_read_by_its_index():
    nodes = "[{name: Y, copies: 2, type: runif, u: 'noise(X[3 - .j])'}, {name: X, copies: 2, type: runif}]"
    frame = simulate(f"nodes: {nodes}", n=9)
    assert (frame[["Y1", "Y2"]].to_numpy() == frame[["X2", "X1"]].to_numpy()).all()


def test_a_u_far_in_a_tail_keeps_its_digits():
    node = "type: rpois, lambda: 900, u: 1e-100"
    frame = simulate(f"nodes: [{{name: X, {node}}}, {{name: Y, {node}, lower: 1}}]", n=1)
    assert frame["X"][0] == frame["Y"][0] == np.argmax(stats.poisson(900).cdf(np.arange(900)) >= 1e-100)


def test_a_plugin_keeps_the_names_noise_and_gamma(tmp_path):
    function = "@plugins.function\ndef {}(x):\n    return x + 1\n"
    code = "from simdag_cli import plugins\n" + function.format("noise") + function.format("gamma")
    (tmp_path / "own.py").write_text(code)
    (tmp_path / "spec.yaml").write_text(
        "plugins: [own.py]\nnodes: [{name: Y, type: identity, formula: noise(gamma(qt)) + noise(qt)}, "
        "{name: qt, type: rbinom, size: 5, prob: 1}]"
    )
    assert simdag_cli.load(tmp_path / "spec.yaml", allow_plugins=True).simulate(n=1, seed=1)["Y"][0] == 13


def test_numeric_labels_rise_with_u():
    frame = simulate("nodes: [{name: X, type: rcategorical, categories: 3, labels: [9, 1, 5], u: .id / 4}]", n=3)
    assert frame["X"].tolist() == [1, 5, 9]


def test_over_time_noise_is_read_like_any_variable():
    frame = simulate(
        """
        nodes: [{name: X, type: runif}, {name: first, type: identity, formula: noise(X) == X}]
        td_nodes:
          - {name: before, type: identity, formula: noise(X) == X}
          - {name: X, type: runif}
          - {name: after, type: identity, formula: "noise(X) == X & lag(noise(X), 2) == lag(X, 2)"}
        run: {remove_if: noise(X) > 0.8}
        """,
        n=50,
        max_t=5,
    )
    assert frame[["first", "before", "after"]].all(axis=None)
    assert (frame.groupby(".id")["X"].shift().dropna() <= 0.8).all()


CORRELATED = """
nodes:
  - {name: X, type: runif}
  - {name: W, type: runif}
  - {name: N, type: identity, formula: noise(X)}
correlations: [{nodes: [X, W], rho: 0.8}]
"""


@pytest.mark.parametrize(
    ("setting", "is_parent"),
    [(0.5, False), ({"type": "runif"}, False), ({"type": "runif", "paired": True}, True), ("natural(X) / 2", True)],
)
def test_an_intervention_leaves_the_noise_as_it_was(setting, is_parent):
    world = model(CORRELATED)
    assert world.do(X=setting).simulate(n=50, seed=1)["N"].equals(world.simulate(n=50, seed=1)["X"].rename("N"))
    edges = edges_of(CORRELATED, X=setting)
    assert {("noise(X)", "W", "correlation"), ("noise(X)", "N", "cause")} <= edges
    assert (("noise(X)", "X", "cause") in edges) == is_parent


def test_a_replacement_takes_over_u_only_if_paired():
    world = model("nodes: [{name: U, type: runif}, {name: A, type: rbernoulli, u: U}]")
    paired = world.do(A={"type": "rbernoulli", "p": 0.2, "paired": True}).simulate(n=2000, seed=1)
    assert (paired["A"] == (paired["U"] > 0.8)).all()
    randomised = world.do(A={"type": "rbernoulli"}).simulate(n=2000, seed=1)
    assert_mean(randomised["U"][randomised["A"]], 0.5)


def test_a_setting_may_be_the_only_reader_of_a_noise():
    world = model("nodes: [{name: X, type: runif}]")
    assert world.do(X="1 - noise(X)").simulate(n=9, seed=1).equals(1 - world.simulate(n=9, seed=1))


@pytest.mark.parametrize("engine", ["auto", "step", "numpy"])
@pytest.mark.parametrize("chance", ["0.5 * (t >= 7)", "t / 20", "plogis(t - 10)"])
def test_an_event_begins_where_u_is_below_its_chance(engine, chance):
    frame = simulate(
        f"""
        nodes: [{{name: U, type: runif}}]
        td_nodes: [{{name: Y, type: time_to_event, prob: {chance}, unif: U, event_duration: Inf}}]
        """,
        n=300,
        max_t=15,
        shape="final",
        engine=engine,
    )
    t = np.arange(1, 16)
    is_below = frame["U"].to_numpy()[:, None] < eval(chance, {"t": t, "plogis": special.expit})
    expected = np.where(is_below.any(axis=1), is_below.argmax(axis=1) + 1, 0)
    assert (frame["Y_time"].fillna(0) == expected).all()


@pytest.mark.parametrize(
    ("spec", "complaint"),
    [
        ("nodes: [{name: X, type: rnorm, u: .id / 3}]", "`u` of `X` is 1 for person 3"),
        ("nodes: [{name: X, type: identity, formula: 1, u: 0.5}]", "this `identity` node draws nothing"),
        ("nodes: [{name: X, type: rsample, x: [1, 2], u: 0.5}]", "samples without replacement"),
        ("nodes: [{name: X, type: competing_risks, causes: [{type: aalen, formula: 1, u: 0.5}]}]", "on one cause"),
        ("nodes: [{name: X, type: rnorm, u: noise(X)}]", "cannot read itself"),
        ("nodes: [{name: X, type: rnorm, u: noise(Z)}]", "`Z` is not a node"),
        ("nodes: [{name: X, type: rnorm, u: noise(1)}]", "takes the name of a node"),
        ("nodes: [{name: X, type: rnorm, u: noise(Y)}, {name: Y, type: rnorm, u: noise(X)}]", "form a cycle"),
        ("nodes: [{name: X, type: assign}, {name: Y, type: rnorm, u: noise(X)}]", "`X` has no single noise"),
        ("{nodes: [{name: [X, Y], type: rnorm, u: 0.5}], correlations: [{nodes: [X, Y], rho: 0.1}]}", "takes no `u`"),
        ("td_nodes: [{name: Y, type: competing_events, event_probs: [0.1], u: 0.5}]", "no uniform to replace"),
        (
            "td_nodes: [{name: Y, type: time_to_event, prob: t / 4, u: 0.5}]",
            "`prob` of `Y` is 1.25 for person 1",
        ),
        (
            "td_nodes: [{name: Y, type: time_to_event, prob: 0.1, u: t / 4}]",
            "`u` of `Y` is 1.25 for person 1",
        ),
        ("td_nodes: [{name: Y, type: time_to_event, prob: noise(Y)}]", "`Y` has no single noise"),
    ],
)
def test_refusals(spec, complaint):
    assert complaint in error_of(spec, n=5, **({"max_t": 9} if "td_nodes" in spec else {}))


def test_the_frugal_recipe_is_printed_pickled_and_replayed(tmp_path):
    plan = program(RECIPE.read_text()).plan
    assert pickle.loads(pickle.dumps(plan)) == plan
    assert "noise(Y) = pnorm(" in simdag("summary", RECIPE).out
    assert {("noise(L)", "L", "cause"), ("noise(L)", "Y", "cause")} <= edges_of(RECIPE.read_text())
    assert simdag("run", RECIPE, "--n", 50, "--out", tmp_path / "data.parquet").code == 0
    assert simdag("replay", tmp_path / "data.parquet").code == 0


@pytest.mark.parametrize("shape", [1, 4])
def test_the_frugal_recipe_has_its_marginal_structural_model(shape):
    frame = simdag_cli.load(yaml.safe_load(RECIPE.read_text())).with_params(shape=shape).simulate(seed=1).astype(float)
    a0, a1, y = frame["A0"], frame["A1"], frame["Y"].to_numpy()
    chance = special.expit(-0.3 + 0.4 * a0 + 0.3 * frame["L"])
    design = np.column_stack([np.ones(len(y)), a0, a1, a0 * a1])
    weighted = design / np.where(a1, chance, 1 - chance)[:, None]
    bread = np.linalg.inv(weighted.T @ design)
    estimates = bread @ weighted.T @ y
    errors = np.linalg.norm((weighted * (y - design @ estimates)[:, None]) @ bread, axis=0)
    assert (np.abs(estimates - [-0.5, 0.2, 0.3, 0]) < 4 * errors).all()
    assert np.linalg.lstsq(design, y)[0][2] > 0.3 + 4 * errors[2]  # without weights it is confounded
    assert stats.spearmanr(frame["L"], y).statistic > 0.3
