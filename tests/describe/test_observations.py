import numpy as np
import pytest
from scipy import stats
from support import Z_LIMIT, assert_mean, model, program

from simdag_cli.describe.report import observations
from simdag_cli.describe.report.observations import cumulative_incidence, observe

STEPPED = """
nodes: [{name: X, type: rnorm}]
td_nodes:
  - {name: L, type: identity, formula: X + t}
  - {name: V, type: competing_events, event_probs: [0.1, 0.05], event_duration: 2, event_count: true}
  - {name: D, type: time_to_event, prob: 0.05}
run: {n: 300, max_t: 12, remove_if: D}
"""


def seen_in(text):
    compiled = program(text)
    return observe(compiled, 1, list(compiled.plan.nodes), list(compiled.plan.td_nodes))


def test_they_are_the_data_of_the_same_seed():
    seen, long = seen_in(STEPPED), model(STEPPED).simulate(seed=1)
    people = long.groupby(".id")
    first = long[long.V > 0].groupby(".id").first().reindex(range(1, 301))
    np.testing.assert_array_equal(seen.end, people[".time"].max())
    np.testing.assert_array_equal(seen.values["X"], people.X.first())
    np.testing.assert_array_equal(seen.last["L"], people.L.last())
    np.testing.assert_array_equal(seen.onsets["V"].total, people.V_event_count.last())
    np.testing.assert_array_equal(seen.onsets["V"].first, first[".time"].astype(float).fillna(np.inf))
    np.testing.assert_array_equal(seen.onsets["V"].kind, first.V.fillna(0))
    np.testing.assert_array_equal(seen.curves["L"][6][seen.curve_end >= 7], long[long[".time"] == 7].L)


def test_output_options_change_nothing():
    cut = STEPPED + "output: {shape: start_stop, target_event: V, keep_only_first: true, overlap: true, drop: [L]}"
    np.testing.assert_array_equal(seen_in(cut).onsets["V"], seen_in(STEPPED).onsets["V"])


def test_blocks_change_nothing_and_curves_of_many_people_are_sampled(monkeypatch):
    whole, in_one = seen_in(STEPPED), observations.histories
    monkeypatch.setattr(observations, "histories", lambda *arguments: in_one(*arguments, 70))
    monkeypatch.setattr(observations, "_MOST_IN_CURVES", 100)
    parts = seen_in(STEPPED)
    np.testing.assert_array_equal(parts.onsets["V"], whole.onsets["V"])
    assert 60 < parts.curves["L"].shape[1] == len(parts.curve_end) < 140


def test_removal_competes_in_the_observed_share_and_censors_in_the_estimate():
    seen = seen_in("""
    td_nodes: [{name: Y, type: next_time, rate: 0.2}, {name: D, type: next_time, rate: 0.3}]
    run: {n: 20000, max_t: 4, remove_if: D}
    """)
    first, kind, _ = seen.onsets["Y"]
    assert_mean(first <= 4, 0.2 / 0.5 * (1 - np.exp(-2)))
    assert cumulative_incidence(first, kind, 1, np.array([4.0])) == pytest.approx((first <= 4).mean())
    censored = cumulative_incidence(np.minimum(first, seen.end), kind, 1, np.array([4.0]))
    assert censored == pytest.approx(1 - np.exp(-0.8), abs=Z_LIMIT * 0.005)


def test_the_estimate_is_kaplan_meier_and_its_kinds_add_up():
    generator = np.random.default_rng(1)
    time, kind, at = generator.integers(1, 20, 200).astype(float), generator.integers(0, 3, 200), np.arange(0, 22, 0.5)
    expected = stats.ecdf(stats.CensoredData.right_censored(time, kind == 0)).cdf.evaluate(at)
    np.testing.assert_allclose(sum(cumulative_incidence(time, kind, one, at) for one in (1, 2)), expected)
