"""Estimands at a time, without censoring, and in each replicate by itself."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from support import Z_LIMIT, model, simdag

from simdag_cli import SimdagWarning, SpecError

pytestmark = pytest.mark.filterwarnings("error::simdag_cli.SimdagWarning")


def assert_value(effect, expected):
    assert effect.value_se < 0.05 * abs(expected)
    assert abs(effect.value - expected) <= Z_LIMIT * effect.value_se


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_tie_in_a_comparison_of_a_mean_is_a_tie(seed):
    counts = model("nodes: [{name: K, type: rpois, lambda: 1}]\nrun: {n: 10}")
    assert_value(counts.effect("mean(K) >= 0.9", replicates=3000, seed=seed), stats.poisson.sf(8, 10))


@pytest.mark.parametrize(
    ("of", "by_hand"),
    [
        ("sum(X) > 0", lambda x: x.sum() > 0),
        ("mean(X) == 0", lambda x: x.sum() == 0),
        ("sd(X) == 0", lambda x: x.nunique() == 1),
        ("any(X > 1) & !all(X > 0)", lambda x: (x > 1).any() and not (x > 0).all()),
        ("round(10 * sd(X))", lambda x: round(10 * x.std())),
    ],
)
def test_each_replicate_is_judged_by_its_own_values(of, by_hand):
    sparse = model("nodes: [{name: Z, type: rnorm}, {name: X, type: identity, formula: 'pmax(Z, 0) * 2.37'}]")
    for seed in (1, 2, 3):
        data = sparse.simulate(n=3, replicates=100, seed=seed)
        expected = data.groupby(".replicate").X.apply(by_hand).mean()
        assert sparse.effect(of, n=3, replicates=100, seed=seed).value == pytest.approx(expected)


def test_a_replicate_that_takes_several_blocks():
    effect = model("nodes: [{name: X, type: rconstant, constant: 0.1}]").effect(
        "mean(X) == 0.1 & sum(X > 0) == 80000", n=80_000, replicates=2, seed=1
    )
    assert effect.value == 1


def test_a_dynamic_network_is_read_as_it_was_at_each_time():
    contacts = model(
        """
        networks: [{name: c, type: erdos_renyi, mean_degree: 4, dynamic: true}]
        td_nodes: [{name: D, type: identity, formula: net(count())}]
        run: {n: 50, max_t: 5}
        """
    )
    effects = contacts.effect("mean(D == net(count()))", at=[1, 3, 5], replicates=2, seed=1)
    assert [(one.time, one.value) for one in effects] == [(1, 1), (3, 1), (5, 1)]


TWO_EVENTS = """
td_nodes:
  - {name: A, type: %s: 0.2, event_duration: Inf}
  - {name: Y, type: %s: 0.1 + 0.2*A, event_duration: Inf}
"""


def test_a_subgroup_in_continuous_time_does_not_depend_on_the_times():
    events = model(TWO_EVENTS % (("next_time, rate",) * 2) + "run: {remove_if: Y}")
    first = [events.effect("mean(Y)", where="A", at=at, n=500, seed=1)[0] for at in ([1], [1, 10])]
    assert first[0] == first[1]


def test_a_subgroup_over_steps_needs_the_end_of_follow_up():
    events = model(TWO_EVENTS % (("time_to_event, prob",) * 2))
    with pytest.raises(SpecError, match="picked at the end of follow-up, but `max_t` is not set"):
        events.effect("mean(Y)", where="A", at=[1, 10], n=500, seed=1)
    first = [events.effect("mean(Y)", where="A", at=at, max_t=12, n=500, seed=1)[0] for at in ([1], [1, 10])]
    assert first[0] == first[1]


COX = "type: cox, formula: 0, surv_dist: exponential, lambda: 0.2"
DROPOUT = "cens_dist: rexp, cens_args: {rate: 0.2}"
CENSORED = f"nodes: [{{name: T, {COX}, {DROPOUT}}}]\n"
OPTIONS = {"n": 10_000, "seed": 1}


def test_a_risk_with_censoring_warns_and_names_the_way_to_the_true_one(folder):
    (folder / "spec.yaml").write_text(CENSORED)
    arguments = ["effect", "spec.yaml", "--of", "mean(T_status)", "--at", 5, "--n", 10_000, "--seed", 1, "--json"]
    observed, meant, true = (simdag(*arguments, *flag) for flag in ([], ["--censoring"], ["--no-censoring"]))
    assert "--no-censoring" in observed.err
    assert (meant.out, meant.err, true.err) == (observed.out, "", "")
    assert_value(SimpleNamespace(**json.loads(observed.out)), -np.expm1(-2) / 2)
    assert_value(SimpleNamespace(**json.loads(true.out)), -np.expm1(-1))


@pytest.mark.parametrize(
    "text",
    [
        f"nodes: [{{name: T, {COX}, {DROPOUT}, max_time: 2}}]",
        f"nodes: [{{name: T, type: competing_risks, causes: [{{{COX}}}], {DROPOUT}}}]",
        f"nodes: [{{name: T, type: cox, basehaz: 0.2, max_time: 6, {DROPOUT}}}]",
        CENSORED + "td_nodes: [{name: X, type: rnorm}]\nrun: {max_t: 3}",
    ],
    ids=["max_time", "causes", "basehaz", "beside time-varying nodes"],
)
def test_a_true_risk_and_restricted_mean_at_each_time(text):
    risks, means = (
        model(text).effect(of, at=[1.5, 5], censoring=False, **OPTIONS) for of in ("mean(T_status)", "mean(T_time)")
    )
    for time, risk, mean in zip((1.5, 5), risks, means, strict=True):
        assert_value(risk, -np.expm1(-0.2 * time))
        assert_value(mean, -np.expm1(-0.2 * time) / 0.2)


def test_a_replacement_node_loses_its_censoring_too():
    faster = {"type": "aalen", "formula": 0.4, "cens_dist": "rexp", "cens_args": {"rate": 1}}
    effect = model(CENSORED).effect("mean(T_status)", do={"T": faster}, at=2, censoring=False, **OPTIONS)
    assert_value(effect, -np.expm1(-0.8))


def test_a_hazard_that_ends_at_max_time_says_so():
    limited = model("nodes: [{name: T, type: cox, basehaz: 0.2, max_time: 3}]")
    with pytest.warns(SimdagWarning, match="still censored at `max_time`"):
        limited.effect("mean(T_status)", at=5, censoring=False, n=100, seed=1)


def test_a_time_for_td_nodes_leaves_survival_nodes_whole():
    mixed = model(f"nodes: [{{name: T, {COX}}}]\ntd_nodes: [{{name: X, type: rconstant, constant: 1}}]")
    assert_value(mixed.effect("mean(T_time > t)", at=5, **OPTIONS), np.exp(-1))
    with pytest.warns(SimdagWarning, match="`T` is read at its own end"):
        assert mixed.effect("mean(T_status * X)", at=5, n=100, seed=1).value == 1


def test_censoring_cannot_be_switched_off_where_there_is_none():
    with pytest.raises(SpecError, match="no survival node whose censoring could be switched off"):
        model("nodes: [{name: Y, type: rnorm}]").effect("mean(Y)", censoring=False)
