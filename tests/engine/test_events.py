"""Event nodes against theory, and the rules of reading values over time."""

import numpy as np
import pytest
from statsmodels.duration.hazard_regression import PHReg
from support import ROOT, Z_LIMIT, assert_mean, error_of, program, simulate

import simdag_cli

BOTH_PATHS = pytest.mark.parametrize("engine", ["auto", "step"])


@BOTH_PATHS
def test_the_first_onset_is_geometric(engine):
    spec = "td_nodes: [{name: Y, type: time_to_event, prob: 0.05, event_duration: Inf}]"
    time = simulate(spec, n=40_000, max_t=60, shape="final", engine=engine).Y_time.astype(float)
    for step in (1, 2, 10, 60):
        assert_mean(time <= step, 1 - 0.95**step)


def test_counts_follow_a_chance_that_varies_with_time():
    spec = "td_nodes: [{name: Y, type: time_to_event, prob: t / 40, event_count: true}]"
    count, chances = simulate(spec, n=20_000, max_t=40, shape="final").Y_event_count, np.arange(1, 41) / 40
    assert_mean(count, chances.sum())
    assert_mean((count - chances.sum()) ** 2, (chances * (1 - chances)).sum())


def test_competing_kinds_come_in_proportion():
    spec = "td_nodes: [{name: A, type: competing_events, event_probs: [0.1, 0, 0.3], event_duration: Inf}]"
    kind = simulate(spec, n=40_000, max_t=2, shape="final").A_event
    for value, share in enumerate([0.36, 0.64 / 4, 0, 0.64 * 3 / 4]):
        assert_mean(kind == value, share)


@pytest.mark.parametrize(("link", "chance"), [("logit", 1 / (1 + np.e)), ("cloglog", 1 - np.exp(-1 / np.e))])
def test_a_formula_goes_through_its_link(link, chance):
    spec = f"td_nodes: [{{name: Y, type: time_to_event, formula: -1, link: {link}}}]"
    assert_mean(simulate(spec, n=40_000, max_t=1).Y, chance)


def test_a_tiny_chance_over_a_billion_steps():
    spec = "td_nodes: [{name: Y, type: time_to_event, prob: 1e-9 * (1 + (t > 5e8)), event_duration: Inf}]"
    assert_mean(simulate(spec, n=40_000, max_t=10**9, shape="final").Y_event, 1 - np.exp(-1.5))


def test_a_cox_fit_recovers_the_relative_risk_of_the_vaccine_model():
    rows = simdag_cli.load(ROOT / "specs/covid.yaml").simulate(n=10_000, seed=1)
    # statsmodels counts a row as at risk at its entry time, so (start, stop] needs a later entry.
    fit = PHReg(rows.stop, rows[["A"]].astype(float), status=rows.Y, entry=rows.start + 0.5, ties="efron").fit()
    assert fit.bse[0] < 0.03
    assert abs(fit.params[0] - np.log(3.24)) < Z_LIMIT * fit.bse[0]


def test_with_overlap_no_row_is_empty_even_at_the_edges():
    spec = """
        td_nodes:
          - {name: A, type: time_to_event, prob: t == 3, event_duration: 2}
          - {name: Y, type: time_to_event, prob: "t %in% c(1, 3, 6)"}
    """
    rows = simulate(spec, n=1, max_t=6, target_event="Y", overlap=True, origin=0)
    assert rows[["start", "stop", "A", "Y"]].to_numpy().tolist() == [
        [0, 1, False, True],
        [1, 2, False, False],
        [2, 3, True, True],
        [3, 4, True, False],
        [4, 6, False, True],
    ]


@BOTH_PATHS
def test_a_chance_out_of_range_names_node_step_person_and_value(engine):
    spec = "td_nodes: [{name: Y, type: time_to_event, prob: 1.2 * (t >= 4 & .id == 7)}]"
    assert "`prob` of `Y` is 1.2 for person 7 at step 4" in error_of(spec, max_t=9, engine=engine)


@BOTH_PATHS
def test_a_chance_counts_only_for_those_at_risk(engine):
    spec = "td_nodes: [{name: Y, type: time_to_event, prob: '1 + (t > 1)', immunity_duration: 5}]"
    assert len(simulate(spec, n=1, max_t=5, engine=engine)) == 2
    assert "is 2 for person 1 at step 6" in error_of(spec, max_t=9, engine=engine)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("type: time_to_event, prob: 0.1 * Y_time_since_last", "`prob` of `Y` is NA for person 1 at step 1"),
        ("type: time_to_event, prob: 1, event_duration: .id - 1", "`event_duration` of `Y` is 0 for person 1"),
        ("type: time_to_event, prob: 1, event_duration: .id, immunity_duration: 3", "is 3 for person 4 at step 1"),
        ("type: competing_events, event_probs: [0.5, 0.1 * t]", "the sum of `event_probs` of `Y` is 1.1"),
        ("type: competing_events, event_probs: [0.5, -0.1 * .id / .id]", "a value in `event_probs` of `Y` is -0.1"),
    ],
)
def test_faults_met_while_running(fields, message):
    assert message in error_of(f"td_nodes: [{{name: Y, {fields}}}]", max_t=200, n=500)


def test_nodes_see_this_step_above_and_the_last_step_below():
    spec = """
        nodes: [{name: [up, down], type: rconstant, constant: 100}]
        td_nodes:
          - {name: up, type: identity, formula: t}
          - {name: sees_up, type: identity, formula: up}
          - {name: sees_down, type: identity, formula: down}
          - {name: two_back, type: identity, formula: "lag(up, 2)"}
          - {name: total, type: identity, formula: "coalesce(total, 0) + t"}
          - {name: down, type: identity, formula: t}
    """
    rows = simulate(spec, n=1, max_t=4)
    assert list(rows) == [".id", ".time", "up", "sees_up", "sees_down", "two_back", "total", "down"]
    assert rows.iloc[:, 3:7].T.to_numpy().tolist() == [[1, 2, 3, 4], [100, 1, 2, 3], [100, 100, 1, 2], [1, 3, 6, 10]]


def test_a_labelled_td_node_keeps_the_levels_of_its_start():
    spec = """
        nodes: [{name: S, type: rconstant, constant: "'well'"}]
        td_nodes:
          - {name: was_ill, type: identity, formula: Sill}
          - {name: S, type: identity, formula: "case_when(was_ill, 'dead', t == 2, 'ill', S)"}
    """
    assert simulate(spec, n=1, max_t=4).S.tolist() == ["well", "ill", "dead", "dead"]


@pytest.mark.parametrize(
    "guarded", ["coalesce(L, 0)", "ifelse(t > 1, L, 0)", "ifelse(is.na(L), 0, L)", "t > 1 & L > 0"]
)
def test_a_value_that_does_not_exist_yet_needs_a_guard(guarded):
    spec = "td_nodes: [{{name: L, type: rnorm, mean: '{}'}}]"
    assert simulate(spec.format(guarded), n=5, max_t=3).L.notna().all()
    assert "`L` has no value yet" in error_of(spec.format(f"({guarded}) + L"), max_t=3)


def test_aggregates_leave_out_the_removed_and_break_if_ends_the_replicate():
    spec = """
        td_nodes: [{name: left, type: identity, formula: sum(1)}]
        run: {n: 5, max_t: 99, remove_if: .id == t, break_if: any(left == 3)}
    """
    assert simulate(spec, shape="final").left.tolist() == [5, 4, 3, 3, 3]


def test_break_if_needs_one_answer():
    spec = "td_nodes: [{name: [A, B], type: time_to_event, prob: 0.1}]\nrun: {max_t: 3, break_if: A + B > 1}"
    assert "needs one answer for the whole replicate" in error_of(spec)


def test_keep_only_first_does_not_change_a_coupled_model():
    spec = "td_nodes: [{name: Y, type: time_to_event, prob: 0.02 + 0.5 * mean(Y), event_duration: 4}]"
    options = {"n": 200, "max_t": 30, "target_event": "Y", "overlap": True}
    first, every = simulate(spec, keep_only_first=True, **options), simulate(spec, **options)
    assert first.equals(every.groupby(".id").head(1).reset_index(drop=True))


@pytest.mark.parametrize(
    ("prob", "obstacle"),
    [
        ("ifelse(50 + t / 365 > 51, 0.1, 0.2)", None),
        ("0.1 * (A_event_count < 2)", None),
        ("0.001 * t", "`0.001 * t` changes at every step"),
        ("0.1 * (sin(t) > 0)", "`sin(t)` changes at every step"),
        ("0.1 * lag(A, 2)", "looks back with `lag`"),
        ("0.1 * mean(A)", "`mean(A)` reads other people"),
    ],
)
def test_what_prevents_skipping_is_named(prob, obstacle):
    found = program(f"td_nodes: [{{name: A, type: time_to_event, prob: '{prob}'}}]").plan.pace.obstacle
    assert found is None if obstacle is None else obstacle in found.reason


@pytest.mark.parametrize(
    "formula",
    [
        'case_when(S == "well" & t > 1, "ill", S == "ill", "dead", S)',
        'ifelse(Sdead | Sill, "dead", ifelse(t > 1, "ill", "well"))',
    ],
)
def test_a_td_node_can_test_for_a_level_that_it_adds(formula):
    spec = f"""
    nodes: [{{name: S, type: rconstant, constant: "'well'"}}]
    td_nodes: [{{name: S, type: identity, formula: '{formula}'}}]
    """
    assert simulate(spec, n=1, max_t=4).S.tolist() == ["well", "ill", "dead", "dead"]
    misspelt = error_of(spec.replace('== "ill"', '== "il"').replace("Sill", "Sil"), max_t=4)
    assert misspelt.count("error:") == 1
    assert "`il`" in misspelt


def test_labels_keep_their_order_whichever_is_the_start():
    spec = """
    nodes: [{name: S, type: rconstant, constant: "'mid'"}]
    td_nodes: [{name: S, type: rcategorical, probs: [Shigh, Slow, Smid], labels: [low, mid, high]}]
    """
    found = simulate(spec, n=1, max_t=3).S
    assert found.tolist() == ["high", "low", "mid"]
    assert found.cat.categories.tolist() == ["low", "mid", "high"]


def test_an_intervention_on_a_derived_name_points_to_the_node():
    with pytest.raises(simdag_cli.SpecError, match="it belongs to the node `E`"):
        simdag_cli.load({"td_nodes": [{"name": "E", "type": "time_to_event", "prob": 0.1}]}).do(E_event=True)


def test_a_boolean_that_starts_as_a_number_has_no_dummy_name():
    spec = "nodes: [{name: A, type: rconstant, constant: 0}]\ntd_nodes: [{name: A, type: binomial, formula: ATRUE}]"
    assert "`A` is read as a whole number, not as a boolean" in error_of(spec, max_t=1)


def test_an_intervention_can_hold_a_td_node_at_its_starting_level():
    spec = {
        "nodes": [{"name": "S", "type": "rconstant", "constant": "'well'"}],
        "td_nodes": [{"name": "S", "type": "identity", "formula": "ifelse(t > 1, 'dead', 'ill')"}],
    }
    plain = simdag_cli.load(spec)
    held = plain.do(S="well").simulate(n=1, max_t=2, seed=1).S
    assert held.tolist() == ["well", "well"]
    assert held.cat.categories.equals(plain.simulate(n=1, max_t=2, seed=1).S.cat.categories)


def test_lists_may_be_written_as_in_r():
    spec = """
    td_nodes:
      - name: K
        type: competing_events
        event_probs: c(0, t == 1)
        event_duration: c(1, 2)
    output:
      shape: long
      times: c(2, 3)
    """
    assert simulate(spec, n=1, max_t=4).K.tolist() == [2, 0]
