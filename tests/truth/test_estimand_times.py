"""Estimands at a time, without censoring, and in each replicate by itself."""

import pytest
from scipy import stats
from support import Z_LIMIT, model

from simdag_cli import SpecError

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
