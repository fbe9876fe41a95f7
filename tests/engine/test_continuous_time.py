"""Continuous time against closed forms."""

import numpy as np
import pytest
from scipy.linalg import expm
from support import assert_mean, error_of, model, simulate

from simdag_cli.numerics.hazards.integral import TOLERANCE

N = 20_000


def first_times(fields, n=N, **options):
    spec = f"td_nodes: [{{name: Y, type: next_time, {fields}}}]"
    return simulate(spec, n=n, shape="final", **options).Y_time.to_numpy()


@pytest.mark.parametrize(
    ("fields", "cumulative", "tolerance"),
    [
        ("formula: log(0.3)", lambda t: 0.3 * t, 1e-12),
        ("model: aalen, formula: 0.1 + 0.2", lambda t: 0.3 * t, 1e-12),
        ("rate: 'ifelse(t < 2, 0.1, 0.5)'", lambda t: 0.1 * t + 0.4 * np.maximum(t - 2, 0), 1e-12),
        ("rate: 0.2 * floor(t)", lambda t: 0.2 * np.floor(t) * (t - (np.floor(t) + 1) / 2), 1e-11),
        ("rate: t %% 2 < 0.5", lambda t: 0.5 * (t // 2) + np.minimum(t % 2, 0.5), 1e-11),
        ("model: cox, lambda: 0.1, gamma: 0.5, formula: log(3)", lambda t: 0.3 * t**0.5, 1e-12),
        ("model: cox, surv_dist: exponential, lambda: 0.3", lambda t: 0.3 * t, 1e-12),
        ("model: cox, surv_dist: exponential, lambda: 0.3, gamma: 1", lambda t: 0.3 * t, 1e-12),
        ("model: cox, surv_dist: gompertz, lambda: 0.1, gamma: 0.2", lambda t: 0.5 * np.expm1(0.2 * t), 1e-12),
        ("model: cox, surv_dist: gompertz, lambda: 0.3, gamma: -0.5", lambda t: -0.6 * np.expm1(-0.5 * t), 1e-12),
        (
            "model: cox, lambda: 0.1, gamma: 2, formula: log(3) * (t > 1)",
            lambda t: 0.1 * t**2 + 0.2 * (t**2 - 1) * (t > 1),
            1e-12,
        ),
        ("rate: 0.02 + 0.05 * t", lambda t: 0.02 * t + 0.025 * t**2, TOLERANCE),
        ("model: cox, basehaz: 0.1 * t, formula: log(2)", lambda t: 0.1 * t**2, TOLERANCE),
        ("model: cox, lambda: 0.1, gamma: 2, formula: log(t)", lambda t: 0.2 * t**3 / 3, TOLERANCE),
        ("rate: 0.2 + 0.2 * sin(3 * t)", lambda t: 0.2 * t + 0.2 * (1 - np.cos(3 * t)) / 3, TOLERANCE),
    ],
)
def test_each_onset_is_where_the_cumulative_hazard_reaches_the_persons_budget(fields, cumulative, tolerance):
    budget, time = first_times("rate: 1", n=500), first_times(fields, n=500, max_t=8)
    happened = ~np.isnan(time)
    assert np.array_equal(happened, budget <= cumulative(8.0))
    assert cumulative(time[happened]) == pytest.approx(budget[happened], rel=tolerance, abs=1e-12)


def test_a_hazard_linear_in_time_matches_its_closed_form():
    time = first_times("rate: 0.02 + 0.05 * t", max_t=10)
    for t in (1, 4, 10):
        assert_mean(time <= t, 1 - np.exp(-0.02 * t - 0.025 * t**2))


def test_state_occupation_matches_the_matrix_exponential():
    spec = """
        td_nodes:
          - name: Falls
            type: next_time
            rate: 0.3 * (Falls_event_count == Heals_event_count)
            event_duration: 1e-9
            event_count: true
          - name: Heals
            type: next_time
            rate: 0.5 * (Falls_event_count > Heals_event_count)
            event_duration: 1e-9
            event_count: true
          - {name: Dead, type: next_time, rate: "ifelse(Falls_event_count > Heals_event_count, 0.4, 0.05)"}
        run: {remove_if: Dead}
    """
    generator = np.array([[-0.35, 0.3, 0.05], [0.5, -0.9, 0.4], [0, 0, 0]])
    for t in (0.5, 2, 7):
        last = simulate(spec, n=N, max_t=t, shape="final")
        state = np.where(last.Dead_event, 2, last.Falls_event_count - last.Heals_event_count)
        for value, share in enumerate(expm(generator * t)[0]):
            assert_mean(state == value, share)


def test_a_rate_that_reads_the_time_since_another_event():
    spec = """
        td_nodes:
          - {name: A, type: next_time, rate: 1}
          - {name: Y, type: next_time, rate: "coalesce(0.5 * A_time_since_last, 0)"}
    """
    last = simulate(spec, n=2000, shape="final")
    assert 0.25 * (last.Y_time - last.A_time).to_numpy() ** 2 == pytest.approx(first_times("rate: 1", n=2000), rel=1e-7)


def test_a_smooth_rate_is_carried_across_the_events_that_interrupt_it():
    spec = """
        td_nodes:
          - {name: A, type: next_time, rate: 1, event_duration: 0.5}
          - {name: Y, type: next_time, rate: 0.1 * t * 3^A}
    """
    rows = simulate(spec, n=300, target_event="Y", keep_only_first=True)
    spent = (0.05 * (rows.stop**2 - rows.start**2) * 3.0**rows.A).groupby(rows[".id"]).sum()
    assert spent.to_numpy() == pytest.approx(first_times("rate: 1", n=300), rel=1e-7)


@pytest.mark.parametrize(
    "fields", ["type: next_time, event_duration: 1e-9", "type: time_to_event, link: log"], ids=["continuous", "steps"]
)
def test_a_random_intercept_in_an_event_node_is_a_frailty(fields):
    spec = f"td_nodes: [{{name: Y, {fields}, formula: -5 + (1|.id), var_corr: 0.25, event_count: true}}]"
    count, mean = simulate(spec, n=N, max_t=400, shape="final").Y_event_count, 400 * np.exp(-5 + 0.125)
    assert_mean(count, mean)
    assert_mean(count * (count - 1), mean**2 * np.exp(0.25) * (1 if "next" in fields else 399 / 400))


RECURRENT = """
    td_nodes:
      - {name: A, type: next_time, rate: 0.5, event_duration: 1, immunity_duration: 2, event_count: true}
      - {name: Y, type: next_time, rate: 0.2 * 2^A, event_duration: 0.5, immunity_duration: 1.5, time_since_last: true}
    run: {n: 300, max_t: 20}
"""


def test_rows_tile_the_follow_up_and_agree_with_the_other_shapes():
    rows, times = simulate(RECURRENT), [0, 2.5, 11, 20]
    assert (rows.start < rows.stop).all()
    assert np.array_equal(rows.start, rows.groupby(".id").stop.shift(fill_value=0))
    assert (rows.groupby(".id").stop.last() == 20).all()
    long, wide = simulate(RECURRENT, shape="long", times=times), simulate(RECURRENT, shape="wide", times=times)
    at = rows[(rows.start <= 2.5) & (rows.stop > 2.5)]
    assert at.A.tolist() == long[long[".time"] == 2.5].A.tolist() == wide["A_2.5"].tolist()
    final = simulate(RECURRENT, shape="final")
    assert final.A_event_count.equals(wide.A_event_count_20.rename("A_event_count"))
    assert np.array_equal(final.Y_time_since_last, wide.Y_time_since_last_20, equal_nan=True)
    assert simulate(RECURRENT, overlap=True, origin=0).equals(rows)


def test_target_options():
    every = simulate(RECURRENT, target_event="Y")
    at_risk = simulate(RECURRENT, target_event="Y", remove_not_at_risk=True)
    assert np.array_equal(every[every.Y].stop, at_risk[at_risk.Y].stop)
    gap = at_risk.groupby(".id").start.shift(-1) - at_risk.stop
    assert gap[at_risk.Y].dropna().to_numpy() == pytest.approx(1.5)
    assert (gap[~at_risk.Y].dropna() == 0).all()
    before_first = every.groupby(".id").Y.cumsum() == every.Y
    first = simulate(RECURRENT, target_event="Y", keep_only_first=True)
    assert first.equals(every[before_first].reset_index(drop=True))
    # Onsets less their compensator have mean 0.
    residual = at_risk.Y - 0.2 * 2.0**at_risk.A * (at_risk.stop - at_risk.start)
    assert_mean(residual.groupby(at_risk[".id"]).sum(), 0)


def test_remove_if_ends_follow_up_at_its_very_moment():
    spec = "td_nodes: [{name: Y, type: next_time, rate: 0.1}]\nrun: {remove_if: Y | t >= 3 * .id / 10}"
    rows = simulate(spec, n=100, target_event="Y")
    assert np.array_equal(rows.stop, np.minimum(first_times("rate: 0.1", n=100), np.round(0.3 * rows[".id"], 9)))


def test_interventions_set_the_state_and_keep_the_pairing():
    spec = "td_nodes: [{name: A, type: next_time, rate: 1}, {name: Y, type: next_time, rate: 1 + A}]"
    budget, options = first_times("rate: 1", n=200), {"n": 200, "seed": 1, "shape": "final"}
    assert model(spec).do(A=True).simulate(**options).Y_time.to_numpy() == pytest.approx(budget / 2)
    late = model(spec).do(A="t > 1").simulate(**options)
    assert late.Y_time.to_numpy() == pytest.approx(np.where(budget < 1, budget, 1 + (budget - 1) / 2))
    assert (late.A_time == 1).all()
    both = model(spec).do(A="Y", Y="t > 2").simulate(**options)
    assert (both.A_time == 2).all()
    never = model(spec).do(A={"type": "next_time", "rate": 0}).simulate(**options)
    assert np.array_equal(never.Y_time, budget)


def test_without_max_t_the_last_state_lasts_for_ever():
    rows = simulate("td_nodes: [{name: Y, type: next_time, rate: 1}]", n=3)
    assert rows.Y.tolist() == [False, True] * 3
    assert np.isinf(rows.stop).tolist() == [False, True] * 3


def test_an_event_can_be_under_way_at_the_start():
    spec = "nodes: [{name: Y, type: rconstant, constant: true}]\ntd_nodes: [{name: Y, type: next_time, rate: 0, event_duration: 2}]"  # noqa: E501
    assert simulate(spec, n=1, max_t=5)[["stop", "Y"]].to_numpy().tolist() == [[2, True], [5, False]]


def test_a_rate_counts_only_while_someone_is_at_risk():
    assert not np.isnan(first_times("rate: 50 - t", n=100, max_t=100)).any()
    assert "the rate of `Y` is -" in error_of("td_nodes: [{name: Y, type: next_time, rate: 0.01 - 0.001*t}]", max_t=100)


@pytest.mark.parametrize(
    ("rate", "options", "message"),
    [("(1 + Y_event_count)^2", {"max_t": 10}, "the process explodes"), (1, {}, "may never end")],
)
def test_a_process_without_end_is_stopped_by_name(rate, options, message, monkeypatch):
    monkeypatch.setattr("simdag_cli.limits.ONSETS_PER_PERSON", 500)
    found = error_of(f"td_nodes: [{{name: Y, type: next_time, rate: {rate}, event_duration: 1e-9}}]", **options)
    assert "`Y` has more than 500 onsets" in found
    assert message in found


@pytest.mark.parametrize(("rate", "options"), [("(1 + t) * (1 + Y_event_count)^3", {"max_t": 1000}), ("1 + t", {})])
def test_an_integrated_process_without_end_is_stopped_early(rate, options, monkeypatch):
    monkeypatch.setattr("simdag_cli.engine.continuous._SCOUT_AFTER", 16)
    monkeypatch.setattr("simdag_cli.engine.continuous._JUDGED_AFTER", 40)
    spec = f"td_nodes: [{{name: Y, type: next_time, rate: {rate}, event_duration: 1e-9}}]"
    assert "`Y` has more than 40 onsets" in error_of(spec, n=1, **options)
    assert simulate(spec.replace(rate, "1 + t"), n=1, max_t=12, target_event="Y").Y.sum() > 60


@pytest.mark.parametrize(
    ("rate", "same"),
    [
        ("0.1 * floor(pmin(t, 2))", "0.1 * (t > 1) + 0.1 * (t > 2)"),
        ("0.1 + (2 * pmax(t - 3, 0) > 0)", "0.1 + (t > 3)"),
        ("0.1 + (coalesce(Y_time_since_last, 0) > 0)", "0.1"),
        ("0.1 + (ifelse(.id > 0, t / 1e5, t) > 2e-5)", "0.1 + (t > 2)"),
    ],
)
def test_a_line_may_rest_or_creep_beside_its_threshold(rate, same):
    found, expected = (first_times(f"rate: '{one}'", n=50, max_t=20) for one in (rate, same))
    assert found == pytest.approx(expected, rel=1e-9, nan_ok=True)


def test_a_periodic_rate_needs_no_max_t_if_its_event_comes_once():
    fields = "rate: 1 + (t %% 1 < 0.5)"
    assert np.array_equal(first_times(fields, n=20), first_times(fields, n=20, max_t=100))
