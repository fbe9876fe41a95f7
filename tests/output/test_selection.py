"""Who is written: `where`, samples of cases and controls, and risk sets."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from scipy import stats
from support import simdag

import simdag_cli
from simdag_cli.errors import SpecError
from simdag_cli.numerics.controls import RiskPeriods, risk_set_controls
from simdag_cli.study.folder import writer

PEOPLE = [
    {"name": "sex", "type": "rbernoulli"},
    {"name": "U", "type": "runif"},
    {"name": "D", "type": "rbernoulli", "p": 0.1},
]
EVENT = {"name": "Y", "type": "time_to_event", "prob": 0.05, "event_duration": 2, "immunity_duration": 4}
SURVIVAL = {"name": "T", "type": "aalen", "formula": 0.2, "left": "floor(3 * U)", "max_time": 3}


def model(nodes=(), td_nodes=(), run=None, **output):
    spec = {"nodes": [*PEOPLE, *nodes], "run": {"n": 400, "seed": 1, **(run or {})}, "output": {"id": True, **output}}
    if td_nodes:
        spec |= {"td_nodes": list(td_nodes), "run": {"max_t": 12, **spec["run"]}}
    return simdag_cli.load(spec)


def same(one, other):
    pd.testing.assert_frame_equal(one.reset_index(drop=True), other.reset_index(drop=True))


@pytest.mark.parametrize("shape", ["final", "long", "wide", "start_stop"])
def test_where_keeps_the_rows_of_those_who_meet_it_at_the_end(shape):
    cohort = model(td_nodes=[EVENT], shape=shape)
    counts = model(td_nodes=[EVENT | {"event_count": True}], shape="final").simulate()
    wanted = counts[".id"][(counts.Y_event_count > 0) & counts.sex]
    everyone = cohort.simulate()
    assert 0 < len(wanted) < 400
    same(cohort.simulate(where="Y_event_count > 0 & sex"), everyone[everyone[".id"].isin(wanted)])


def test_keeping_only_the_first_onset_does_not_move_the_end_of_follow_up():
    options = {"target_event": "Y", "keep_only_first": True, "overlap": True}
    rows = model(td_nodes=[EVENT], where="Y_event_count == 2", **options).simulate()
    assert len(rows) > 5 and rows.Y.all() and rows[".id"].is_unique


def test_an_aggregate_in_where_runs_over_each_replicate():
    rows = model(where="U > mean(U)").simulate(n=20, replicates=5)
    everyone = model().simulate(n=20, replicates=5)
    same(rows, everyone[everyone.groupby(".replicate").U.transform("mean") < everyone.U])


def test_a_where_on_own_values_streams_in_blocks():
    sizes = model(where="U < 0.5").table(n=250_000, jobs=1).column("U").chunks
    assert len(sizes) > 3 and max(map(len, sizes)) < 30_000


def test_na_does_not_meet_where_and_draws_a_warning():
    with pytest.warns(UserWarning, match="is NA for some people"):
        rows = model(where="ifelse(sex, NA, TRUE)").simulate()
    assert len(rows) and not rows.sex.any()


@pytest.mark.parametrize("name", ["out.parquet", "out.csv", "out.csv.gz", "folder/"])
def test_a_dataset_of_nobody_is_written(tmp_path, name):
    model(td_nodes=[EVENT], where="U > 2").write(f"{tmp_path}/{name}", replicates=2)
    files = sorted((tmp_path / name).rglob("*.parquet")) if name == "folder/" else [tmp_path / name]
    frames = [pq.read_table(file).to_pandas() if file.suffix == ".parquet" else pd.read_csv(file) for file in files]
    assert frames and all(frame.empty and "start" in frame for frame in frames)


@pytest.mark.parametrize(
    ("options", "files"), [({"where": ".id <= 100 | .id > 350"}, 4), ({"sample": {"cases": "D", "controls": 2}}, 1)]
)
def test_a_folder_has_parts_only_where_each_person_is_judged_alone(tmp_path, monkeypatch, options, files):
    monkeypatch.setattr(writer, "_part_size", lambda run: 100)
    selected, folder = model(**options), tmp_path / "parts"
    selected.write(f"{folder}/")
    parts = sorted(folder.glob("*.parquet"))
    assert len(parts) == files
    parts[0].unlink()
    selected.write(f"{folder}/", resume=True)
    same(pd.read_parquet(folder).drop(columns=".replicate"), selected.simulate())
    assert simdag("replay", folder).code == 0


def test_an_unmatched_sample_has_all_cases_and_exactly_enough_controls():
    everyone, rows = model().simulate(), model(sample={"cases": "D", "controls": 3}).simulate()
    assert list(rows) == [".id", ".case", "sex", "U", "D"]
    assert rows[".case"].equals(rows.D) and (rows.D.sum(), len(rows)) == (everyone.D.sum(), 4 * everyone.D.sum())
    same(rows.drop(columns=".case"), everyone[everyone[".id"].isin(rows[".id"])])


def test_matched_sets_are_sorted_with_the_case_first():
    rows = model(sample={"cases": "D", "controls": 2, "n_cases": 15, "match": ["sex", "U > 0.5"]}).simulate()
    assert rows[".set"].tolist() == np.repeat(np.arange(1, 16), 3).tolist()
    assert rows[".case"].tolist() == rows.D.tolist() == [True, False, False] * 15
    assert rows[".id"].is_unique
    assert (rows.assign(high=rows.U > 0.5).groupby(".set")[["sex", "high"]].nunique() == 1).all(axis=None)


def test_too_few_controls_are_shared_out_evenly_with_a_warning():
    with pytest.warns(UserWarning, match="too few controls"):
        rows = model(sample={"cases": "U < 0.3", "controls": 4, "match": ["sex"]}).simulate()
    sizes = rows.groupby(["sex", ".set"]).size().groupby("sex")
    assert len(rows) == 400 and (sizes.max() - sizes.min() == 1).all()


@pytest.mark.parametrize("survival", [SURVIVAL, SURVIVAL | {"u": "(1000 * U) %% 1"}])
def test_risk_sets_respect_delayed_entry(survival):
    rows = model([survival], sample={"risk_set": "T", "controls": 3, "match": ["sex"]}).simulate()
    time = rows.groupby(".set").T_time.transform("first")
    assert rows[".case"].sum() == model([survival]).simulate().T_status.sum()
    assert ((np.floor(3 * rows.U) < time) & (time <= rows.T_time)).all()
    assert (rows.groupby(".set")[".id"].nunique() == 4).all() and time.is_monotonic_increasing


def test_risk_sets_of_a_recurrent_event_leave_out_the_immune():
    steps = model(td_nodes=[EVENT | {"time_since_last": True}], shape="long").simulate()
    since = steps.set_index([".id", ".time"]).Y_time_since_last.astype(float)
    onsets = steps[steps.Y_time_since_last == 0].sort_values([".time", ".id"])
    rows = model(td_nodes=[EVENT], shape="final", sample={"risk_set": "Y", "controls": 5}).simulate()
    assert rows[".id"][rows[".case"]].tolist() == onsets[".id"].tolist()
    at_event = since[list(zip(rows[".id"], np.repeat(onsets[".time"], 6), strict=True))].to_numpy()
    assert not np.isin(at_event, [1, 2, 3]).any()
    assert (at_event[~rows[".case"]] == 0).any(), "a tied case can be a control"


def test_every_pair_of_those_at_risk_is_equally_likely():
    first, last = np.array([0, 0, 1, 2, 2.5, 0, 2, 0.0]), np.array([2, 1, 2, 5, 6, 9, 2, 9.0])
    periods, rng, sets = RiskPeriods(np.array([0] * 7 + [1]), first, last), np.random.default_rng(1), 6000
    controls = risk_set_controls(periods, np.zeros(sets, np.intp), 2, lambda draw: rng.random(sets))
    pairs, counts = np.unique(np.sort(controls.unit.reshape(sets, 2)), axis=0, return_counts=True)
    assert pairs.tolist() == [[2, 3], [2, 5], [2, 6], [3, 5], [3, 6], [5, 6]]
    assert stats.chisquare(counts).pvalue > 0.001


def test_a_sample_is_the_same_in_any_run():
    sampled = model([SURVIVAL], sample={"risk_set": "T", "controls": 2})
    stacked = sampled.simulate(replicates=3, jobs=2)
    same(stacked[stacked[".replicate"] == 2].drop(columns=".replicate"), sampled.simulate(replicate=2))


def test_effect_is_about_everyone():
    question = {"of": "mean(U)", "n": 500, "seed": 1}
    assert str(model(where="U > 0.9").effect(**question)) == str(model().effect(**question))


def test_every_true_step_of_a_boolean_target_is_an_onset():
    flag = {"name": "B", "type": "identity", "formula": "ifelse(t == 7, NA, t >= 3 & t <= 4)"}
    rows = model(td_nodes=[flag], shape="start_stop", target_event="B", overlap=True, origin=0).simulate(n=1)
    assert rows[["start", "stop"]].to_numpy().tolist() == [[0, 3], [3, 4], [4, 6], [6, 7], [7, 12]]
    assert rows.B.tolist() == [True, True, False, pd.NA, False]


def test_follow_up_is_the_last_followed_step():
    cohort = model(td_nodes=[EVENT], run={"remove_if": "Y"})
    last = cohort.simulate(shape="long").groupby(".id")[".time"].max()
    assert cohort.simulate(shape="final", follow_up=True)[".time"].tolist() == last.tolist()


def test_the_baseline_row_holds_a_start_of_a_wider_type():
    start, count = {"name": "N", "type": "rconstant", "constant": 0.5}, {"name": "N", "type": "rpois", "lambda": 2}
    cohort = model([start], [count, EVENT], baseline_row=True, times=[2])
    rows = cohort.simulate(n=2)
    assert rows[".time"].tolist() == [0, 2, 0, 2] and rows.N[::2].tolist() == [0.5, 0.5] and not rows.Y[::2].any()
    assert list(cohort.simulate(shape="wide"))[-4:] == ["N_0", "N_2", "Y_0", "Y_2"]


def test_a_latent_starting_value_is_never_written():
    start, count = {"name": "N", "type": "rnorm", "latent": True}, {"name": "N", "type": "rpois", "lambda": 2}
    assert model([start], [count], baseline_row=True, times=[1]).simulate(n=1).N.isna().tolist() == [True, False]
    with pytest.raises(SpecError, match="would write the latent starting value of `N`"):
        model(
            [start], [count, {"name": "Y", "type": "next_time", "rate": 1}], shape="long", baseline_row=True, times=[1]
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "sx"}, "unknown name `sx`"),
        ({"where": "lag(Y)"}, "`lag` does not work on the final state"),
        ({"sample": {"controls": 2}}, "needs `cases` or `risk_set`"),
        ({"sample": {"cases": "D"}}, "`controls` is missing"),
        ({"sample": {"cases": "D", "controls": 0.5}}, "a whole number from 1"),
        ({"sample": {"risk_set": "D", "controls": 1}}, "neither a baseline survival node nor an event node"),
        ({"sample": {"risk_set": "Y", "controls": 1, "match": "Y"}}, "matched on baseline values"),
        ({"sample": {"risk_set": "Y", "controls": 1}, "do": {"Y": True}}, "has no risk sets"),
        ({"follow_up": True}, "applies to the final shape"),
        ({"baseline_row": True}, "applies to the long and wide shape"),
    ],
)
def test_what_cannot_be_selected_is_refused(options, message):
    with pytest.raises(SpecError, match=message):
        model(td_nodes=[EVENT]).simulate(**options)
