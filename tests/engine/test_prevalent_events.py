"""`prevalent`: events that are under way at t = 0."""

import pandas as pd
import pytest
from support import assert_mean, error_of, model, program, simulate

pytestmark = pytest.mark.filterwarnings("error::simdag_cli.SimdagWarning")

LASTING = """
nodes: [{name: %s, type: rbernoulli, p: 0.3}]
td_nodes: [{name: D, type: time_to_event, prob: 0.001, event_duration: Inf%s}]
run: {n: 20000, max_t: 10}
"""


def test_a_starting_state_that_would_vanish_draws_a_warning():
    (warning,) = program(LASTING % ("D_event", "")).warnings
    assert "add `prevalent: D_event` to `D`" in warning.hint
    assert not program((LASTING % ("D_event", "")).replace("rbernoulli, p: 0.3", "rconstant, constant: 0")).warnings
    assert not program((LASTING % ("D_event", "")).replace("Inf", "1")).warnings
    assert_mean(simulate(LASTING % ("D_event", ", prevalent: false"), shape="final").D_event, 1 - 0.999**10)


@pytest.mark.parametrize("name", ["D_event", "D", "Ill"])
def test_prevalent_cases_stay(name):
    data = simulate(LASTING % (name, f", prevalent: {name}, event_count: true"), shape="final")
    assert_mean(data.D_event, 1 - 0.7 * 0.999**10)
    assert_mean(data.D_event_count, 0.7 * (1 - 0.999**10))


@pytest.mark.parametrize("engine", ["auto", "step"])
@pytest.mark.parametrize("chance", ["1", "1 * (t > 0)"])
def test_it_runs_for_its_duration_and_is_no_onset(engine, chance):
    text = f"""
    td_nodes:
      - {{name: Before, type: time_to_event, prob: 1 * D}}
      - {{name: D, type: time_to_event, prob: {chance} + 0 * Before, event_duration: 3, immunity_duration: 5,
          prevalent: .id == 1, event_count: true, time_since_last: true}}
    """
    data = simulate(text, n=2, max_t=7, shape="long", engine=engine)
    first, second = data[data[".id"] == 1], data[data[".id"] == 2]
    assert list(first.D) == [1, 1, 0, 0, 1, 1, 1]
    assert list(first.Before) == [1, 1, 1, 0, 0, 1, 1]
    assert list(first.D_event_count) == [0, 0, 0, 0, 1, 1, 1]
    assert list(first.D_time_since_last.isna()) == [1, 1, 1, 1, 0, 0, 0]
    assert list(second.D) == [1, 1, 1, 0, 0, 1, 1]


MIXED = """
nodes: [{name: K, type: rcategorical, categories: 3}, {name: Days, type: rpois, lambda: 4}]
td_nodes:
  - {name: C, type: competing_events, event_probs: [0.02, 0.03], event_duration: [4, Days + 1], prevalent: K}
  - {name: Y, type: time_to_event, prob: 0.01 + 0.1*(C == 2), event_duration: 6, prevalent: Days > 5}
run: {n: 300, max_t: 30}
"""


@pytest.mark.parametrize(
    "options",
    [{"shape": "long"}, {"shape": "final"}, {"target_event": "Y", "overlap": True, "remove_not_at_risk": True}],
)
def test_skipping_and_stepping_agree(options):
    assert program(MIXED).plan.skips()
    pd.testing.assert_frame_equal(simulate(MIXED, **options), simulate(MIXED, engine="step", **options))


def test_kinds_and_the_time_at_risk():
    first = simulate(MIXED, shape="long").query("`.time` == 1 and K > 0 and Days > 0")
    assert list(first.C) == list(first.K)
    rows = simulate(MIXED, target_event="Y", overlap=True, remove_not_at_risk=True).groupby(".id").first()
    assert list(rows.start) == [6 if days > 5 else 1 for days in rows.Days]


def test_many_nodes_keep_their_prevalent_cases():
    names = ", ".join(f"D{number}" for number in range(20))
    text = f"td_nodes: [{{name: [{names}], type: time_to_event, prob: 0, event_duration: Inf, prevalent: .id == 2}}]"
    assert list(simulate(text, n=3, max_t=5, shape="final").D19_event) == [False, True, False]


def test_interventions_leave_the_start_alone():
    text = "td_nodes: [{name: D, type: time_to_event, prob: 0, event_duration: 9, prevalent: true, event_count: true}]"
    options = {"n": 1, "max_t": 3, "shape": "long", "seed": 1}
    shorter = {"type": "time_to_event", "prob": 0, "event_duration": 2}
    assert list(model(text).do(D=shorter).simulate(**options).D) == [True, False, False]
    assert list(model(text).do(D=True).simulate(**options).D_event_count) == [0, 0, 0]
    assert "leaves t = 0 alone" in error_of(text, max_t=3, do={"D": shorter | {"prevalent": False}})


def test_continuous_time():
    text = "td_nodes: [{name: D, type: next_time, rate: 0, event_duration: 2.5, prevalent: .id == 1}]"
    rows = simulate(text, n=2, max_t=4)
    assert list(zip(rows.stop, rows.D, strict=True)) == [(2.5, True), (4, False), (4, False)]


def test_the_equation_and_the_edge():
    compiled = model(LASTING % ("Ill", ", prevalent: Ill"))
    assert "prevalent(D) = Ill" in " ".join(compiled.equations().split())
    assert compiled.matrix().loc["Ill", "D"] == 1


@pytest.mark.parametrize(
    ("name", "condition", "message"),
    [
        ("Ill", "0.3", "must be TRUE or FALSE; for a share of people"),
        ("Ill", "Ill * 0.5", "is 0.5 for person"),
        ("Ill", "Ill & NA", "is NA for person"),
        ("Ill", "t > 1", "cannot read `t`"),
        ("Ill", "Il", "did you mean `Ill`?"),
        ("D_event", ".id == 1", "`prevalent` can read only that"),
    ],
)
def test_faults(name, condition, message):
    error = error_of(LASTING % (name, f", prevalent: {condition}"))
    assert message in error
    assert "td_nodes[0] (D).prevalent" in error


@pytest.mark.parametrize("output", ["", ", where: .id > 0"])
def test_an_onset_at_the_instant_0_leaves_no_row(output):
    spec = f"""
td_nodes: [{{name: Y, type: next_time, rate: 0.1}}]
interventions: {{first_two: {{Y: .id <= 2}}}}
output: {{shape: start_stop, target_event: Y, keep_only_first: true{output}}}
"""
    assert simulate(spec, n=4, max_t=3, intervention="first_two")[".id"].tolist() == [3, 4]
