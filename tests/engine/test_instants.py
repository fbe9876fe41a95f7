"""What holds at an instant of continuous time, and just after it."""

import numpy as np
import pytest
from support import assert_mean, error_of, model, simulate

import simdag_cli

N = 200


def end_of_follow_up(nodes, remove_if, max_t=1000):
    spec = f"nodes: [{{name: U, type: runif, min: 1, max: 2}}]\ntd_nodes: [{nodes}]\nrun: {{remove_if: '{remove_if}'}}"
    return simulate(spec, n=N, max_t=max_t).groupby(".id").last()


def first_onsets(rate):
    return simulate(f"td_nodes: [{{name: Y, type: next_time, rate: {rate}}}]", n=N, shape="final").Y_time.to_numpy()


@pytest.mark.parametrize("rate", [0.005, 1e-6, 1e-9])
@pytest.mark.parametrize("duration", [1e-9, 1e-300])
@pytest.mark.parametrize("condition", ["Y", "Y_time_since_last == 0", "t == Y_time", "Y & t > 0"])
def test_the_shortest_event_ends_follow_up_at_any_time(rate, duration, condition):
    node = f"{{name: Y, type: next_time, rate: {rate}, event_duration: {duration}}}"
    assert np.array_equal(end_of_follow_up(node, condition, 1e12).stop, first_onsets(rate))


def test_the_mean_follow_up_until_a_short_event():
    spec = "td_nodes: [{name: Y, type: next_time, rate: 0.005, event_duration: 1e-9}]\nrun: {remove_if: Y}"
    assert_mean(simulate(spec, n=20_000, max_t=730).stop, (1 - np.exp(-3.65)) / 0.005)


@pytest.mark.parametrize(
    ("condition", "end"),
    [
        ("t == 5", lambda u: 5),
        ("t > 5", lambda u: 5),
        ("t >= 5 & t <= 5", lambda u: 5),
        ("t > 5 & t < 5", lambda u: 10),
        ("!(t != 5)", lambda u: 5),
        ("t %in% c(7, 5)", lambda u: 5),
        ("t / 10 == 0.3", lambda u: 3),
        ("t / 10 > 0.3 & t < 3", lambda u: 10),
        ("t > 1 & t %% 0.7 == 0", lambda u: 1.4),
        ("t * U == 5", lambda u: 5 / u),
        ("60 * U + t / 365 == 60 * U + 0.01", lambda u: 3.65),
        ("abs(t - 3 * U) <= 0", lambda u: 3 * u),
        ("t > 0 & 3 * ((t / U + 0.3) %% 1) == 0", lambda u: 0.7 * u),
        ("floor(t) == ceiling(t) & t > 2.5", lambda u: 3),
        ("t > 5 & t < 5 + 1e-9", lambda u: 5),
    ],
)
def test_follow_up_ends_where_a_condition_first_holds(condition, end):
    last = end_of_follow_up("{name: A, type: next_time, rate: 1, event_duration: 0.5}", condition, 10)
    assert last.stop.to_numpy() == pytest.approx(end(last.U.to_numpy()), rel=1e-11)


@pytest.mark.parametrize(
    ("condition", "wait"),
    [
        ("Y_time_since_last == 2.1", 2.1),
        ("!Y & Y_event_count > 0", 14.7),
        ("is.na(Y_time) & Y_event_count > 0", 20),
        ("!Y & Y_time_since_last <= 14.7", 14.7),
        ("Y & (t - Y_time) / 7 >= 2.1", np.inf),
        ("!Y & Y_time_since_last / 7 < 2.1", np.inf),
    ],
)
def test_a_clock_and_the_end_of_an_event_agree(condition, wait):
    node = "{name: Y, type: next_time, rate: 0.01, event_duration: 14.7, immunity_duration: 20}"
    expected = np.minimum(first_onsets(0.01) + wait, 1000)
    assert end_of_follow_up(node, condition).stop.to_numpy() == pytest.approx(expected, rel=1e-13)


RULED = """
    params: {other: 0}
    td_nodes:
      - {name: Ill, type: next_time, rate: 0.3, event_duration: 2, event_count: true}
      - {name: A, type: next_time, rate: 0, event_count: true}
      - {name: B, type: next_time, rate: 0}
      - {name: Y, type: next_time, rate: "ifelse(A, 0.3, 0.01)"}
      - {name: Z, type: next_time, rate: other, event_duration: 1e-9, event_count: true}
    run: {n: 200, max_t: 10}
    output: {shape: final}
"""


def under(other=0, **rules):
    return model(RULED).with_params(other=other).do(**rules).simulate(seed=1)


@pytest.mark.parametrize(
    "rules", [{"A": "Ill & A_event_count < 2"}, {"A": "!A"}, {"A": "t > 1 & !B", "B": "A"}], ids=str
)
def test_a_rule_that_undoes_its_own_change_is_refused(rules):
    with pytest.raises(simdag_cli.SpecError, match="the rule for `A` undoes its own change for person"):
        under(**rules)


def test_a_rule_may_read_its_own_node():
    rule = "Ill & (A | A_event_count < 2)"
    alone, among_others = under(A=rule), under(3, A=rule)
    assert np.array_equal(alone.A_event_count, np.minimum(alone.Ill_event_count, 2))
    assert np.array_equal(alone.Y_time, among_others.Y_time, equal_nan=True)


def test_rules_in_a_circle_settle_within_the_instant():
    rows = under(A="B | t > 8", B="A | t > 3")
    assert (rows.A_time == 3).all()
    assert (rows.B_time == 3).all()
    assert np.array_equal(rows.Y_time, under(A="t > 3").Y_time, equal_nan=True)


def test_of_two_rules_that_exclude_each_other_the_first_written_wins():
    rows = under(A="t > 3 & !B", B="t > 3 & !A")
    assert rows.A_event.all()
    assert not rows.B_event.any()


def test_a_rule_sees_the_shortest_event():
    rows = model(RULED).with_params(other=0.001).do(A="Z & t > 0", Ill=False).simulate(seed=1, max_t=5000)
    assert np.array_equal(rows.A_event_count, rows.Z_event_count)


def test_a_rate_sees_the_shortest_event():
    spec = """
        td_nodes:
          - {name: A, type: next_time, rate: 0.001, event_duration: 1e-9, immunity_duration: Inf}
          - {name: Y, type: next_time, rate: 1e9 * (A & t > 0)}
    """
    assert np.array_equal(simulate(spec, n=N, shape="final").Y_event, first_onsets(1) <= 1)


def test_a_rule_must_hold_for_more_than_an_instant():
    assert "`t == 5` holds for an instant only" in error_of(
        RULED + "    interventions: {at5: {A: t == 5}}", intervention="at5"
    )
    assert (under(A="pmin(t, 5) == 5").A_time == 5).all()


def test_a_rule_must_give_true_or_false():
    with pytest.raises(simdag_cli.SpecError, match="sets `A` to 2 for person 1 at time 5,"):
        under(A="2 * (t > 5)")
