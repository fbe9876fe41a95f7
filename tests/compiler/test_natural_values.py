"""`natural()` and `paired`: what an intervention keeps of the node that it replaces."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, Z_LIMIT, assert_mean, error_of, model, program, simdag

from simdag_cli import SimdagWarning, load

pytestmark = pytest.mark.filterwarnings("error::simdag_cli.SimdagWarning")

N = 10_000
BASE = "nodes:\n  - {name: L, type: rnorm}\n  - {name: G, type: rcategorical, categories: 5}\n"
SAMPLED = [
    "type: gaussian, formula: L + (1|G), var_corr: 1, error: 1",
    "type: binomial, formula: L",
    "type: rpois, lambda: exp(L)",
    "type: rcategorical, categories: 3, labels: [low, mid, high]",
    "type: mixture, cases: [{when: true, node: {type: rnorm}}, {when: A > 0, node: {type: rexp}}]",
    "type: assign, strata: G",
    "type: aalen, formula: 0.3, as_two_cols: false",
    "type: identity, formula: L - mean(L)",
]
EVENTS = [
    "type: time_to_event, prob: 0.4",
    "type: time_to_event, prob: 0.1 + 0.05*A_event_count, event_duration: 3, immunity_duration: 3 + G",
    "type: time_to_event, formula: -2 + L + (1|G), var_corr: 1, event_duration: 4, prevalent: L > 0",
    "type: competing_events, event_probs: [0.2, 0.3], event_duration: [1, 3], prevalent: G %% 3",
]
READER = "  - {name: Y, type: time_to_event, prob: 0.02 + 0.1*(A > 0)}\nrun: {max_t: 15, remove_if: Y}\n"


def assert_unchanged_by_its_natural_value(text, **options):
    compiled, options = model(text), {"n": 200, "seed": 1, "replicates": 2, **options}
    pd.testing.assert_frame_equal(compiled.do(A="natural(A)").simulate(**options), compiled.simulate(**options))


@pytest.mark.parametrize("node", SAMPLED)
def test_a_node_set_to_its_natural_value_is_unchanged(node):
    assert_unchanged_by_its_natural_value(BASE + f"  - {{name: A, {node}}}\n")
    td = BASE + f"td_nodes:\n  - {{name: A, {node}}}\n" + READER.replace("(A > 0)", "(L > 0)")
    assert_unchanged_by_its_natural_value(td, shape="long")


@pytest.mark.parametrize("engine", ["auto", "step"])
@pytest.mark.parametrize("node", EVENTS)
def test_so_is_an_event_node(node, engine):
    text = BASE + f"td_nodes:\n  - {{name: A, {node}, event_count: true, time_since_last: true}}\n" + READER
    assert_unchanged_by_its_natural_value(text, shape="long", engine=engine)
    assert_unchanged_by_its_natural_value(text, target_event="A", overlap=True, remove_not_at_risk=True, engine=engine)


CORRELATED = BASE + "  - {name: A, type: rnorm}\ncorrelations: [{nodes: [L, A], rho: 0.8}]\n"


def test_the_natural_value_keeps_its_correlation():
    assert_unchanged_by_its_natural_value(CORRELATED)
    assert "takes out" not in model(CORRELATED).do(A="natural(A) + 1").equations()
    for paired, correlation in ({}, 0), ({"paired": False}, 0), ({"paired": True}, 0.8):
        data = model(CORRELATED).do(A={"type": "rnorm", **paired}).simulate(n=N, seed=1)
        assert_mean(data.A * data.L, correlation)


def test_the_recipe_recovers_its_truth():
    recipe = load(ROOT / "specs/cookbook/modified_treatment_policy.yaml")
    everyone, half = (recipe.effect("mean(Y)", do=do, vs="none", n=N, seed=1) for do in ("lower", "lower_if_high"))
    assert everyone.difference == pytest.approx(-36)
    assert abs(half.difference + 18) < Z_LIMIT * half.difference_se < 1


SHIFT = """
nodes: [{name: A, type: rnorm}]
td_nodes:
  - {name: A, type: rnorm, mean: 5 + carry*A}
  - {name: Y, type: gaussian, formula: 2*A, error: 1}
params: {carry: 0}
run: {max_t: 4}
"""


@pytest.mark.parametrize("carry", [0, 0.5])
def test_a_shift_at_every_step_acts_on_the_intervened_history(carry):
    effect = model(SHIFT).with_params(carry=carry).effect("mean(Y)", do="A=natural(A)+1", vs="none", n=50, seed=1)
    assert effect.difference == pytest.approx(2 * sum(carry**step for step in range(4)))


def test_a_bare_name_is_the_previous_step_and_says_so():
    with pytest.warns(SimdagWarning, match=r"(?s)is its value at the step before.*`natural\(A\)`.*`lag\(A\)`"):
        bare = model(SHIFT).effect("mean(Y)", do="A=A+1", n=50, seed=1)
    assert bare == model(SHIFT).effect("mean(Y)", do="A=lag(A)+1", n=50, seed=1)


@pytest.mark.parametrize("section", ["nodes", "td_nodes"])
def test_a_bare_name_without_a_value_points_to_natural(section):
    assert "natural(A)" in error_of(f"{section}: [{{name: A, type: rnorm}}]", max_t=2, do={"A": "A + 1"})


def test_levels_aggregates_and_data(folder):
    options = {"n": 300, "seed": 1}
    levels = model(BASE + f"  - {{name: A, {SAMPLED[3]}}}\n")
    capped = levels.do(A="ifelse(natural(A) == 'high', 'mid', natural(A))").simulate(**options)
    assert list(capped.A) == ["mid" if level == "high" else level for level in levels.simulate(**options).A]
    assert levels.do(L="natural(L) - mean(natural(L))").simulate(**options).L.mean() == pytest.approx(0)
    (folder / "people.csv").write_text("W\n1\n2\n")
    assert list(model("data: people.csv", folder).do(W="natural(W) * 2").simulate(seed=1).W) == [2, 4]


def test_a_survival_node_has_a_natural_time_and_status():
    survival = model("nodes: [{name: T, type: aalen, formula: 1, max_time: 2}]")
    sooner = survival.do(T={"type": "aalen", "formula": 1, "max_time": "natural(T_time)"}).simulate(n=N, seed=1)
    assert (sooner.T_time <= survival.simulate(n=N, seed=1).T_time).all()
    assert_mean(sooner.T_status, -np.expm1(-4) / 2)


def test_a_replacement_that_reads_the_natural_value_has_noise_of_its_own():
    thinned = model("nodes: [{name: A, type: rbernoulli}]").do(A={"type": "rbernoulli", "p": "natural(A) / 2"})
    assert_mean(thinned.simulate(n=N, seed=1).A, 0.25)


CERTAIN = """
td_nodes: [{name: A, type: time_to_event, prob: %s, event_duration: 3, immunity_duration: 5, event_count: true}]
"""


@pytest.mark.parametrize(
    ("chance", "rule", "states", "onsets"),
    [
        (1, "natural(A) & t > 2", "00111001", 2),
        (1, "natural(A) & t != 2", "10000111", 2),
        (0, "natural(A) | t == 2", "01110000", 1),
        (0, "natural(A) | (t >= 2 & t <= 6)", "01111100", 1),
    ],
    ids=["delayed", "cut short", "started", "held on"],
)
def test_an_event_node_goes_on_from_what_the_rule_has_set(chance, rule, states, onsets):
    data = model(CERTAIN % chance).do(A=rule).simulate(n=1, max_t=8, shape="long", seed=1)
    assert "".join(str(int(state)) for state in data.A) == states
    assert data.A_event_count.iloc[-1] == onsets


def test_a_delayed_start_has_the_risk_of_the_steps_that_are_left():
    text = "td_nodes: [{name: A, type: time_to_event, prob: 0.1, event_duration: Inf}]"
    data = model(text).do(A="natural(A) & t > 6").simulate(n=N, max_t=10, shape="final", seed=1)
    assert_mean(data.A_event, 1 - 0.9**4)


def test_a_baseline_node_in_continuous_time():
    text = "nodes: [{name: A, type: runif}]\ntd_nodes: [{name: Y, type: next_time, rate: A}]\nrun: {max_t: 1}"
    data = model(text).do(A="natural(A) + 1").simulate(n=N, shape="final", seed=1)
    assert_mean(data.Y_event, 1 - np.exp(-1) + np.exp(-2))


COIN = """
nodes:
  - {name: L, type: rnorm}
  - {name: A, type: binomial, formula: L}
  - {name: Y, type: gaussian, formula: 2*A + L, error: 1}
interventions:
  coin: {A: {type: rbernoulli, p: 0.5}}
"""


@pytest.mark.parametrize("already", [{}, {"A": {"type": "rbernoulli", "paired": False}}], ids=["plain", "replaced"])
def test_a_coin_in_a_subgroup_knows_nothing_of_the_subgroup(already):
    effect = model(COIN).do(**already).effect("mean(Y)", do="coin", vs="A=0", where="A", n=N, seed=1)
    assert abs(effect.difference - 1) < Z_LIMIT * effect.difference_se < 0.1


def test_so_does_one_in_a_calibration():
    text = COIN.replace("2*A", "b*A") + "params: {b: 1}\n"
    text += "calibrate: [{param: b, target: mean(Y), do: coin, vs: A=0, where: A, value: 1}]"
    assert abs(model(text).calibrate(n=N, seed=1).params["b"] - 2) < Z_LIMIT * 2 / np.sqrt(N / 2)


@pytest.mark.parametrize(
    ("section", "node"), [("nodes", {"type": "rbernoulli"}), ("td_nodes", {"type": "time_to_event", "prob": 0.5})]
)
def test_paired_false_gives_a_replacement_noise_of_its_own(section, node):
    compiled = load({section: [{"name": "A", **node}]})
    options = {"n": N, "seed": 1} | ({"max_t": 1, "shape": "long"} if section == "td_nodes" else {})
    before = compiled.simulate(**options).A
    assert (before == compiled.do(A=node).simulate(**options).A).all()
    assert_mean(before == compiled.do(A=node | {"paired": False}).simulate(**options).A, 0.5)


def test_the_equations_and_the_graph_keep_the_nodes_own_causes():
    shifted = model(COIN).do(A="natural(A) | L > 1")
    text = " ".join(shifted.equations().split())
    assert "natural(A) ~ Bernoulli(expit(L))" in text
    assert model(COIN).do(A="!natural(A)").matrix().loc["L", "A"] == 1
    assert model(COIN).do(A=True).matrix().loc["L", "A"] == 0


def test_scenarios_workers_and_replay(folder):
    study = "interventions: {up: {A: natural(A) + 1}}\nscenarios: {grid: {intervention: [none, up]}}\n"
    (folder / "spec.yaml").write_text(SHIFT + study)
    arguments = ["spec.yaml", "--n", 20, "--seed", 1, "--all-scenarios", "--replicates", 2, "--shape", "long"]
    assert simdag("run", *arguments, "--jobs", 2, "--out", "study.parquet").code == 0
    natural, shifted = (part.A.to_numpy() for _, part in pd.read_parquet("study.parquet").groupby(".scenario"))
    assert shifted == pytest.approx(natural + 1)
    assert simdag("replay", "study.parquet").code == 0


def test_a_plugin_or_a_node_may_still_be_called_natural(folder):
    (folder / "mine.py").write_text(
        "from simdag_cli.plugins import function\n\n@function\ndef natural(x):\n    return x * 2\n"
    )
    text = "plugins: [mine.py]\nnodes: [{name: natural, type: rconstant, constant: 3}, {name: A, type: rnorm}]"
    assert model(text, folder).do(A="natural(natural)").simulate(n=1, seed=1).A[0] == 6


CONTINUOUS = "td_nodes: [{name: A, type: next_time, rate: 1}]\nrun: {max_t: 1}"
STEPPED = CERTAIN % 0.1 + "run: {max_t: 2}"
SURVIVAL = "nodes: [{name: A, type: aalen, formula: 1}]"


@pytest.mark.parametrize(
    ("text", "setting", "message"),
    [
        (COIN, "natural(L)", "in an intervention on `A`, `natural` takes only `A`"),
        (COIN, "natural(!A)", "takes only `A`"),
        (COIN, "natural()", "natural"),
        (COIN, "natural(A) + 1", "the intervention sets `A` to 2"),
        (SHIFT, "lag(natural(A))", "cannot stand inside `lag`"),
        (SURVIVAL, {"type": "aalen", "formula": "natural(A)"}, "takes only `A_time`, `A_status`"),
        (STEPPED, "natural(A_event_count) > 0", "takes only `A`, `A_event`"),
        (STEPPED, {"type": "time_to_event", "prob": "natural(A)"}, "an event node that replaces `A`"),
        (CONTINUOUS, "natural(A)", "in continuous time"),
        (COIN.replace("formula: L", "formula: natural(L)"), True, "works only in an intervention"),
        (COIN.replace("formula: L", "formula: L, paired: false"), True, "`paired` has no effect"),
        (
            COIN,
            {"type": "mixture", "cases": [{"when": True, "node": {"type": "rbernoulli", "paired": False}}]},
            "paired",
        ),
    ],
    ids=lambda value: "" if "\n" in str(value) else None,
)
def test_faults(text, setting, message):
    assert message in error_of(text, do={"A": setting})


def test_check_passes_a_natural_value_without_a_word():
    assert not program(SHIFT + "interventions: {up: {A: natural(A) + 1}}").warnings
