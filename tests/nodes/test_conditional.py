import numpy as np
import pytest
from node_support import assert_follows, assert_shares, column, spec
from scipy import stats
from support import assert_mean, error_of, simulate


def test_a_chance_for_each_stratum():
    node = "conditional_prob, parents: [B, G], probs: {TRUE.low: 0.9, false.high: U/2}, default_probs: 0.2"
    frame = simulate(spec(node), n=20_000)
    first, second = frame.B & (frame.G == "low"), ~frame.B & (frame.G == "high")
    assert frame.Y.dtype.kind == "b"
    assert_mean(frame.Y[first], 0.9)
    assert_mean((frame.Y - frame.U / 2)[second], 0)
    assert_mean(frame.Y[~first & ~second], 0.2)


def test_categories_with_a_label_as_the_default():
    node = "conditional_prob, parents: B, probs: {TRUE: [0.2, 0.8, 0]}, labels: [a, b, none], default_val: none"
    frame = simulate(spec(node), n=5000)
    assert_shares(frame.Y[frame.B], {"a": 0.2, "b": 0.8})
    assert (frame.Y[~frame.B] == "none").all()


def test_levels_may_hold_dots():
    text = """
    nodes:
      - {name: D, type: rcategorical, categories: 2, labels: [0.5, 2]}
      - {name: L, type: rcategorical, categories: 2, labels: [a.b, c]}
      - {name: Y, type: conditional_prob, parents: [D, L], probs: {0.5.a.b: 1}, default_probs: 0}
    """
    frame = simulate(text, n=200)
    assert (((frame.D == 0.5) & (frame.L == "a.b")) == frame.Y).all()


def test_a_markov_chain_may_reach_levels_that_its_start_lacks():
    text = """
    nodes: [{name: S, type: rconstant, constant: "'well'"}]
    td_nodes:
      - name: S
        type: conditional_prob
        parents: [S]
        labels: [dead, ill, well]
        probs: {well: [0, 0.5, 0.5], ill: [0.4, 0.6, 0], dead: [1, 0, 0]}
    """
    assert_shares(simulate(text, n=5000, max_t=2, shape="final").S, {"dead": 0.2, "ill": 0.55, "well": 0.25})


def test_a_distribution_for_each_stratum_checks_only_its_own_people():
    distr = "{low: {type: rnorm, mean: 10, sd: 2*Glow - 1}, mid: {type: poisson, formula: U}}"
    frame = simulate(spec(f"conditional_distr, parents: G, distr: {distr}, default_val: NA"), n=5000)
    low, mid, high = (frame[level == frame.G] for level in ("low", "mid", "high"))
    assert_follows(stats.norm(10).cdf(low.Y))
    assert_mean(mid.Y - np.exp(mid.U), 0)
    assert high.Y.isna().all()


def test_branches_may_be_survival_nodes():
    distr = "{TRUE: {type: aalen, formula: 1, max_time: 1}, FALSE: {type: aalen, formula: 2}}"
    frame = simulate(spec(f"conditional_distr, parents: B, distr: {distr}"), n=5000)
    assert_mean(frame.Y_status[frame.B], 1 - np.exp(-1))
    assert_mean(frame.Y_time[~frame.B], 0.5)


def test_later_cases_overwrite_and_read_the_value_so_far():
    cases = "[{when: B, node: {type: rnorm}}, {when: Y > 1, node: {type: runif, min: 10, max: 11}}]"
    frame = simulate(spec(f"mixture, cases: {cases}, default: -9"), n=20_000)
    drawn = frame.Y[frame.B]
    assert (frame.Y[~frame.B] == -9).all()
    assert_mean(drawn > 1, stats.norm.sf(1))
    # A case that shared its noise with the first would be high wherever that was.
    assert_follows(drawn[drawn > 1] - 10)


def test_a_case_is_not_checked_for_those_whose_value_is_overwritten():
    cases = "[{when: true, node: {type: rpois, lambda: X}}, {when: X < 0, node: {type: rconstant, constant: -1}}]"
    frame = simulate(spec(f"mixture, cases: {cases}"), n=500)
    assert ((frame.Y == -1) == (frame.X < 0)).all()


def test_a_condition_may_summarise_the_values_so_far():
    cases = (
        "[{when: true, node: {type: identity, formula: X}}, {when: Y > mean(Y), node: {type: rconstant, constant: 9}}]"
    )
    frame = simulate(spec(f"mixture, cases: {cases}"), n=500)
    assert (np.where(frame.X.mean() < frame.X, 9, frame.X) == frame.Y).all()


def test_nesting_joins_the_labels():
    first, second = (f"{{type: rcategorical, categories: 2, labels: {labels}}}" for labels in ("[a, b]", "[c, a]"))
    inner = f"""{{type: mixture, cases: [{{when: true, node: {first}}}, {{when: Y == "a", node: {second}}}]}}"""
    middle = f"{{type: conditional_distr, parents: B, distr: {{TRUE: {inner}}}, default_distr: {second}}}"
    y = column(f"mixture, cases: [{{when: X > 0, node: {middle}}}]", 20_000)
    assert_mean(y.isna(), 0.5)
    assert_shares(y.dropna(), {"a": 0.375, "b": 0.25, "c": 0.375})


def test_an_unlisted_stratum_of_a_count_is_found_while_running():
    text = """
    nodes:
      - {name: K, type: identity, formula: .id - 1}
      - {name: Y, type: conditional_prob, parents: K, probs: {0: 0.5, 1: 0.5}}
    """
    assert "no entry for `2`, as person 3 at baseline needs" in error_of(text)


@pytest.mark.parametrize(
    ("node", "message"),
    [
        ("conditional_prob, parents: [B, G], probs: {TRUE.lwo: 1}, default_val: NA", "did you mean `TRUE.low`?"),
        ("conditional_prob, parents: G, probs: {low: 1, mid: 0}", "`probs` has no entry for `high`"),
        ("conditional_prob, parents: B, probs: {TRUE: 1, true: 0}", "`true` is the same stratum as `TRUE`"),
        ("conditional_prob, parents: B, probs: {TRUE: 1, FALSE: [0.5, 0.5]}", "but the first stratum has 1"),
        ("conditional_prob, parents: B, probs: {TRUE: [0.5, 0.4]}, default_val: 0", "the sum of `probs`"),
        ("conditional_prob, parents: B, probs: {TRUE: 1}, default_val: 0, default_probs: 1", "not both"),
        ("conditional_prob, probs: {TRUE: 1}", "`parents` is missing"),
        ("conditional_distr, parents: B, distr: {TRUE: {type: rnorm}}, default_val: \"'a'\"", "cannot share a column"),
        ("conditional_distr, parents: B, distr: {TRUE: {type: rnorm, name: Z}}", "takes no `name`"),
        ("conditional_distr, parents: B, distr: {TRUE: {type: rnorm}, FALSE: {type: aalen, formula: 1}}", "same col"),
        ("mixture, cases: [{when: B, node: {type: aalen, formula: 1}}], default: 0", "cannot fill several columns"),
        ("mixture, cases: [{when: B, node: {type: time_to_event, prob: 1}}]", "cannot stand inside another node"),
        ("mixture, cases: [{when: G, node: {type: rnorm}}]", "cannot be used as a condition"),
        (
            "mixture, cases: [{when: B, node: {type: mixture, cases: [{when: Y > mean(Y), node: {type: rnorm}}]}}]",
            "cannot mix the value so far with other people's values",
        ),
    ],
)
def test_faults(node, message):
    assert message in error_of(spec(node))
