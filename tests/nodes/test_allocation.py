import numpy as np
import pandas as pd
import pytest
from support import ROOT, Z_LIMIT, assert_mean, error_of, simulate

from simdag_cli import load
from simdag_cli.numerics import keyed
from simdag_cli.numerics.balance import balanced, permuted_blocks

SITE = "{name: S, type: rcategorical, probs: [0.2, 0.3, 0.5], labels: [a, b, c]}"


def trial(fields, *others, n=600, seed=1):
    return simulate(f"nodes: [{', '.join([f'{{name: A, type: assign, {fields}}}', *others])}]", seed, n=n)


def keys(count):
    return keyed.unit_keys(1, 2, np.arange(count))


@pytest.mark.parametrize(
    ("fields", "counts"),
    [
        ("", {0: 300, 1: 300}),
        ("ratio: [1, 2, 3]", {0: 100, 1: 200, 2: 300}),
        ("ratio: [0.1, 0.2, 0.7]", {0: 60, 1: 120, 2: 420}),
        ("labels: [drug, placebo], ratio: '2:1'", {"drug": 400, "placebo": 200}),
        ("labels: [10, 20, 30]", {10: 200, 20: 200, 30: 200}),
    ],
)
def test_arms_have_their_exact_sizes(fields, counts):
    assert trial(fields).A.value_counts().to_dict() == counts


def test_the_order_is_random():
    arms = trial("", n=4000).A.to_numpy()
    assert_mean(arms[1:] == arms[:-1], 0.5)
    assert_mean(arms == trial("", n=4000, seed=2).A, 0.5)


def test_each_stratum_is_balanced_to_within_one():
    data = trial("ratio: [2, 1], strata: [S, X > 0]", SITE, "{name: X, type: rnorm}")
    cells = data.groupby([data.S, data.X > 0], observed=True).A.agg(["sum", "size"])
    assert len(cells) == 6
    assert (abs(cells["sum"] - cells["size"] / 3) < 1).all()


@pytest.mark.parametrize("size", [1, 2, 5])
@pytest.mark.parametrize("sizes", [None, [7], [7, 14]])
def test_everyone_has_each_arm_with_the_chance_of_its_share(size, sizes):
    count, ratio = 10_000, np.array([1.0, 2.0, 4.0])
    group = np.repeat(np.arange(count), size)
    if sizes:
        arms = permuted_blocks(group, keys(count), np.array(sizes), ratio)
    else:
        arms = balanced(group, keys(count), keyed.uniforms(keys(count * size), 5), ratio)
    for place in range(size):
        for arm, part in enumerate(ratio):
            assert_mean(arms[place::size] == arm, part / 7)


def test_any_arms_can_share_the_remainder():
    arms = balanced(np.repeat(np.arange(6000), 2), keys(6000), keyed.uniforms(keys(12_000), 5), np.ones(4))
    pairs = pd.Series(np.sort(arms.reshape(-1, 2)) @ [4, 1]).value_counts()
    assert len(pairs) == 6
    assert (abs(pairs - 1000) < Z_LIMIT * np.sqrt(1000)).all()


def test_every_block_is_balanced_and_all_orders_occur():
    for _, arms in trial("block_size: 4, strata: S", SITE, n=2000).groupby("S", observed=True).A:
        blocks = arms.to_numpy()[: len(arms) // 4 * 4].reshape(-1, 4)
        assert (blocks.sum(axis=1) == 2).all()
        assert len(np.unique(blocks, axis=0)) == 6


def test_blocks_of_several_sizes():
    lead = (2 * trial("block_size: [2, 6]", n=3000).A - 1).cumsum()
    assert abs(lead).max() == 3
    assert (lead[5::6] != 0).any()


@pytest.mark.parametrize("more", ["", ", block_size: 2", ", strata: C > 10"])
def test_clusters_share_an_arm_and_are_balanced_as_clusters(more):
    data = trial(f"cluster: C{more}", "{name: C, type: identity, formula: ceiling(20 * (.id / 600)^2)}")
    arms = data.groupby("C").A.agg(["min", "max"])
    assert (arms["min"] == arms["max"]).all()
    assert arms["min"].sum() == 10


@pytest.mark.parametrize("key", ["strata", "cluster"])
def test_groups_are_keyed_by_value_and_not_by_the_order_of_levels(key):
    site = "{name: S, type: rcategorical, categories: 8, labels: [a, b, c, d, e, f, g, h]%s}"
    assert trial(f"{key}: S", site % "").A.equals(trial(f"{key}: S", site % ", reference: f").A)


def test_an_unknown_stratum_gives_an_unknown_arm():
    data = trial("strata: S", "{name: S, type: identity, formula: 'ifelse(.id <= 100, NA, 1)'}")
    assert data.A.isna().sum() == 100
    assert data.A.sum() == 250


def test_over_time_each_step_is_a_new_allocation_of_those_still_followed():
    data = simulate("td_nodes: [{name: A, type: assign}]\nrun: {remove_if: A == 1}", n=64, max_t=4)
    assert data.groupby(".time").A.sum().tolist() == [32, 16, 8, 4]


@pytest.mark.parametrize(
    ("fields", "arms"),
    [
        ("ratio: [2, 1]", "0000100011011110000100000"),
        ("block_size: [2, 4], strata: S", "0011011001110101001110000"),
        ("cluster: ceiling(.id / 2)", "0011110011111100001100001"),
    ],
)
def test_a_seed_keeps_its_allocation(fields, arms):
    assert "".join(map(str, trial(fields, SITE, n=25).A)) == arms


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("ratio: [2, 1], block_size: 4", "a block of 4 cannot be divided in the ratio 2:1"),
        ("ratio: [2, 1], block_size: [3, 4]", "use a multiple of 3"),
        ("block_size: 2.5", "must be a whole number from 1 to 10,000"),
        ("ratio: [1, 0]", "must be finite and above 0"),
        ("ratio: []", "this cannot be empty"),
        ("ratio: [1, 2], labels: [a, b, c]", "there are 2 categories but 3 labels"),
        ("strata: Z", "unknown name `Z`"),
        ("cluster: ceiling(.id / 10), strata: .id > 15", "cluster 2 spans strata: people 11 and 16"),
    ],
)
def test_faults(fields, message):
    error = error_of(f"nodes: [{{name: A, type: assign, {fields}}}]")
    assert message in error
    assert "spec.yaml:1:" in error


def test_the_cluster_recipe_has_its_icc():
    data = load(ROOT / "specs/cookbook/cluster_icc.yaml").with_params(clusters=10_000, size=2, icc=0.3).simulate(seed=1)
    first, second = ((data.Y - 10 - 0.5 * data.A).to_numpy() / 2).reshape(-1, 2).T
    assert_mean(first * second, 0.3)
    assert_mean(first**2, 1)


def test_the_stepped_wedge_recipe_crosses_over_three_clusters_in_each_period():
    data = load(ROOT / "specs/cookbook/stepped_wedge.yaml").simulate(seed=1)
    assert data.groupby(".time").Treated.sum().tolist() == [0, 60, 120, 180, 240]
