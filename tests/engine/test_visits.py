"""Stepped nodes beside events in continuous time, and the ways for such a replicate to end."""

import numpy as np
import pytest
from support import assert_mean, error_of, model, simulate

VISITS = """
nodes: [{name: L, type: rnorm}]
td_nodes:
  - {name: L, type: gaussian, formula: 0.5*L - Ill_event_count, error: 1}
  - {name: A, type: binomial, formula: L + history(sum(A))}
  - {name: Ill, type: next_time, rate: "ifelse(A, 0.9, 0.3)", event_duration: 0.2, event_count: true}
  - {name: Y, type: next_time, rate: 0.1}
  - {name: seen, type: identity, formula: Ill_event_count}
run: {max_t: 4, remove_if: Y}
"""


def test_rows_change_at_whole_times_and_give_the_rates():
    rows = simulate(VISITS, n=4000, target_event="Y")
    same_person = rows[".id"].diff() == 0
    assert (rows.start[~same_person] == 0).all()
    assert (rows.start == rows.stop.shift())[same_person].all()
    assert ((rows.L.diff() != 0) == (rows.start % 1 == 0))[same_person].all()
    at_risk = rows[~rows.Ill].assign(
        onset=rows.Ill.shift(-1, fill_value=False) & same_person.shift(-1, fill_value=False)
    )
    surprise = at_risk.onset - np.where(at_risk.A, 0.9, 0.3) * (at_risk.stop - at_risk.start)
    assert_mean(surprise.groupby(at_risk[".id"]).sum(), 0)


def test_a_step_sees_the_events_before_it_and_holds_up_to_its_end():
    long = simulate(VISITS, n=300, shape="long", times=[0, 1, 2, 3, 4])
    later = long[".time"] > 0
    assert (long.seen == long.Ill_event_count.shift())[later].all()
    assert long.seen[~later].isna().all()
    rows = simulate(VISITS, n=300)
    at_two = rows[(rows.start < 2) & (rows.stop >= 2)]
    assert at_two.L.tolist() == long.L[long[".time"] == 2].tolist()


def test_visits_draw_what_steps_draw_and_leave_other_events_alone():
    stepped = "td_nodes:\n  - {name: X, type: rnorm, mean: t, missing: 0.2}\n"
    event = "  - {name: Y, type: next_time, rate: 0.2*t}\n"
    options = {"n": 50, "max_t": 5, "shape": "long", "times": [1, 2, 3, 4, 5]}
    assert simulate(stepped + event, **options).X.equals(simulate(stepped, **options).X)
    alone, beside = (simulate(spec, n=50, max_t=5, shape="final") for spec in ("td_nodes:\n" + event, stepped + event))
    assert alone.Y_time.equals(beside.Y_time)


def test_results_do_not_depend_on_the_other_people():
    few, many = (simulate(VISITS, n=n) for n in (3, 200))
    assert few.equals(many[: len(few)])


def test_removal_by_a_visit_comes_at_its_time():
    spec = """
        td_nodes: [{name: C, type: identity, formula: t == .id}, {name: Y, type: next_time, rate: 0}]
        run: {n: 4, max_t: 2.5, remove_if: C}
        output: {shape: final, follow_up: true}
    """
    assert simulate(spec)[".time"].tolist() == [0, 1, 2, 2.5]


def test_an_effect_at_a_whole_time_reads_that_step():
    spec = "td_nodes: [{name: X, type: identity, formula: t}, {name: Y, type: next_time, rate: 0.1*X}]"
    assert [one.value for one in model(spec).effect("mean(X)", at=[1, 1.5, 2], n=10, seed=1)] == [1, 2, 2]
    risk = model(spec).effect("mean(Y)", do={"X": "natural(X) + 1"}, at=1.5, n=20_000, seed=1)
    assert abs(risk.value + np.expm1(-0.35)) < 4.5 * risk.value_se


@pytest.mark.parametrize("rate", [0.01, "0.01 * t^0.3"])
@pytest.mark.parametrize("max_t", [None, 1e4])
def test_break_if_ends_everyone_at_the_event_that_it_waits_for(rate, max_t):
    spec = f"td_nodes: [{{name: Y, type: next_time, rate: {rate}}}]\noutput: {{shape: final, follow_up: true}}\n"
    cut = simulate(spec + "run: {break_if: sum(Y) >= 30}", n=100, max_t=max_t, replicates=3)
    whole = simulate(spec, n=100, max_t=1e4, replicates=3)
    for replicate, people in cut.groupby(".replicate"):
        assert people.Y_event.sum() == 30
        thirtieth = np.sort(whole.Y_time[whole[".replicate"] == replicate])[29]
        assert people[".time"].to_numpy() == pytest.approx(thirtieth, rel=1e-7)


def test_break_if_counts_only_those_who_are_still_followed():
    spec = """
        td_nodes: [{name: Y, type: next_time, rate: 1}]
        run: {n: 20, remove_if: Y, break_if: count() <= 5}
        output: {shape: final}
    """
    assert simulate(spec).Y_event.sum() == 15


@pytest.mark.parametrize(
    ("more", "options", "message"),
    [
        ("", {}, "the number of steps is not set"),
        ("", {"max_t": 3, "do": {"Y": "X > 0"}}, "a rule for an event cannot read a stepped node"),
        ("run: {break_if: any(Y) & t > 2}", {"max_t": 3}, "`break_if` cannot read `t`"),
        ("run: {break_if: median(Y) > 0}", {"max_t": 3}, "`break_if` cannot use `median(Y)`"),
    ],
)
def test_refusals(more, options, message):
    spec = "td_nodes: [{name: X, type: rnorm}, {name: Y, type: next_time, rate: 1}]\n"
    assert message in error_of(spec + more, **options)


def test_only_those_with_the_event_leave_before_a_visit():
    visited = model("""
td_nodes:
  - {name: L, type: rnorm}
  - {name: Y, type: next_time, rate: 0.1, event_duration: 0.1}
run: {n: 40, max_t: 8}
output: {shape: start_stop, target_event: Y}
""")
    for seed in range(10):
        every, first = (visited.simulate(seed=seed, keep_only_first=only) for only in (False, True))
        ends = every[every.Y].groupby(".id").stop.min().reindex(range(1, 41), fill_value=8)
        assert first.groupby(".id").stop.max().tolist() == ends.tolist()
