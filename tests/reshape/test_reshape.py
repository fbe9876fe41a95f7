import math
from itertools import groupby

import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import model, simdag

from simdag_cli import SimdagWarning, SpecError
from simdag_cli.api.tools import reshape

SPEC = """
nodes:
  - {name: age, type: rnorm, missing: 0.2}
  - {name: site, type: rcategorical, categories: 3, labels: [z, a b, m]}
td_nodes:
  - {name: A, type: time_to_event, prob: 0.1, event_duration: 4, immunity_duration: 6}
  - {name: L, type: rcategorical, probs: [0.9, 0.1], labels: [low, high], missing: 0.05}
  - {name: Y, type: time_to_event, prob: 0.2, event_duration: 3}
  - {name: K, type: competing_events, event_probs: [0.1, 0.1]}
  - {name: D, type: time_to_event, prob: 0.02, event_duration: Inf}
run: {n: 60, max_t: 25, seed: 1, remove_if: D & A}
"""
VISITS = "who,day,dose,sex,ill\nb,2,1,f,0\na,5,1,m,1\nb,1,1,f,0\na,1,1,m,0\na,2,1,m,0\nb,3,2,f,1\n"
KEYS = ["--id", "who", "--time", "day"]


def run(folder, *flags, text=VISITS):
    (folder / "long.csv").write_text(text)
    return simdag("reshape", "long.csv", "--out", "-", *flags)


@pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")
@pytest.mark.parametrize(
    ("options", "duration"),
    [
        ({"shape": "wide"}, None),
        ({}, None),
        ({"overlap": True, "origin": 0, "drop": ["L", "age"]}, None),
        ({"target_event": "Y"}, 3),
        ({"target_event": "Y", "overlap": True, "keep_only_first": True}, None),
        ({"target_event": "Y", "overlap": True, "remove_not_at_risk": True}, 3),
        ({"target_event": "A", "remove_not_at_risk": True}, 6),
        ({"target_event": "D", "remove_not_at_risk": True}, math.inf),
        ({"target_event": "K", "overlap": True}, None),
        ({"target_event": "D", "overlap": True, "origin": 0}, math.inf),
    ],
    ids=str,
)
def test_simdags_long_output_gives_its_other_shapes(options, duration):
    simulated, options = model(SPEC), {"shape": "start_stop", **options}
    shuffled = simulated.simulate(shape="long").sample(frac=1, random_state=1)
    pd.testing.assert_frame_equal(reshape(shuffled, event_duration=duration, **options), simulated.simulate(**options))


@pytest.mark.parametrize("shape", ["start-stop", "wide"])
def test_files_match_too_and_are_not_replaced_unasked(folder, shape):
    for ending, read in (("parquet", lambda path: pq.read_table(path)), ("csv", lambda path: path.read_text())):
        model(SPEC).write(f"long.{ending}", shape="long")
        model(SPEC).write(f"direct.{ending}", shape=shape)
        assert simdag("reshape", f"long.{ending}", "--shape", shape).code == 0
        assert read(folder / f"long_{shape.replace('-', '_')}.{ending}") == read(folder / f"direct.{ending}")
    assert "exists already" in simdag("reshape", "long.csv", "--shape", shape).err


def plain_start_stop(rows, first_only):
    result = []
    for person, steps in groupby(sorted(rows.items()), key=lambda item: item[0][0]):
        last = None
        for (_, time), (x, y) in steps:
            if last and last[2] == time - 1 and last[3] == x and not last[4]:
                last[2], last[4] = time, y
            else:
                result.append(last := [person, time, time, x, y])
            if y and first_only:
                break
    return result


@pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")
@settings(max_examples=60)
@given(
    st.dictionaries(
        st.tuples(st.sampled_from("ab"), st.integers(-2, 6)), st.tuples(st.integers(0, 1), st.booleans()), min_size=1
    ),
    st.booleans(),
)
def test_rows_match_a_plain_loop_whatever_the_gaps(rows, first_only):
    frame = pd.DataFrame([(*key, *values) for key, values in rows.items()], columns=[".id", ".time", "x", "y"])
    found = reshape(frame, varying="x", target_event="y", keep_only_first=first_only)
    assert found.to_numpy().tolist() == plain_start_stop(rows, first_only)


def test_a_gap_is_bridged_only_on_request(folder):
    split = run(folder, *KEYS, "--drop", "ill")
    assert split.out.split() == ["who,start,stop,dose,sex", "a,1,2,1,m", "a,5,5,1,m", "b,1,2,1,f", "b,3,3,2,f"]
    assert "steps are absent before this row, and no row covers them\n  --> long.csv:3:3" in split.err
    filled = run(folder, *KEYS, "--fill-gaps", "--target-event", "ill", "--overlap", "--origin", 0)
    assert (filled.out.split()[1:], filled.err) == (["a,0,5,1,1,m", "b,0,2,1,0,f", "b,2,3,2,1,f"], "")


def test_wide_has_the_times_that_occur_of_any_type(folder):
    text = "who,day,x,sex\n007,2020-02-01,1,m\n007,2020-01-01,2,m\n010,2020-02-01,3,f\n"
    lines = run(folder, *KEYS, "--shape", "wide", text=text).out.split()
    assert lines == ["who,sex,x_2020-01-01,x_2020-02-01", "007,m,2,1", "010,f,NA,3"]


def test_large_ids_stay_apart_and_replicates_are_part_of_the_id():
    ids = [2**60, 2**60 + 1]
    frame = pd.DataFrame({".replicate": [1, 1, 2, 2], ".id": ids * 2, ".time": 1.0, "x": range(4)})
    assert reshape(frame.set_index(".id"))[".id"].tolist() == ids * 2


def test_an_event_that_stays_on_draws_a_warning():
    frame = pd.DataFrame({".id": 1, ".time": [1, 2, 3], "y": [False, True, True]})
    with pytest.warns(SimdagWarning, match="on in consecutive rows"):
        assert reshape(frame, target_event="y", overlap=True)["y"].tolist() == [True, True]


@pytest.mark.parametrize(
    ("flags", "extra", "message"),
    [
        ("", "a,2,9,m,0\n", "a second row for `who` a, `day` 2\n  --> long.csv:8:3"),
        ("", "a,2,9,m,0\n", "the first is on line 6"),
        ("", ",3,1,m,0\n", "`who` is missing or infinite here\n  --> long.csv:8"),
        ("", "a,2.5,1,m,0\n", "`day` must be a whole number of steps\n  --> long.csv:8"),
        ("--constant dose", "", "`dose` is not constant: it changes for `who` b\n  --> long.csv:7"),
        ("--target-event ill", "a,6,1,m,NA\n", "a missing value is not taken for none"),
        ("--target-event sex", "", "`sex` must be true or false"),
        ("--target-event il", "", "did you mean `ill`?"),
        ("--drop day", "", "`day` is given for both --time and --drop"),
        ("--keep-only-first", "", "--keep-only-first needs --target-event"),
        ("--origin 0", "", "--origin needs --overlap"),
        ("--origin 2", "", "--origin is 0 or 1"),
        ("--target-event ill --event-duration 0", "", "a whole number from 1, or Inf"),
        ("--shape wide --overlap", "", "--overlap applies to the start-stop shape"),
        ("--shape final", "", "--shape is start-stop or wide"),
        ("--out ./long.csv", "", "would replace the input"),
        ("--out x.xlsx", "", "end it in .parquet"),
    ],
)
def test_bad_input(folder, flags, extra, message):
    outcome = run(folder, *KEYS, *flags.split(), text=VISITS + extra)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({".id": [1], ".time": [1], "start": [3]}), "two columns would be called `start`"),
        (pd.DataFrame({".id": [1, "a"], ".time": [1, 1]}), "cannot be read as a table"),
        ([1, 2], "or a pandas DataFrame, not a list"),
    ],
)
def test_bad_frames(data, message):
    with pytest.raises(SpecError, match=message):
        reshape(data)


CLINIC = "who,day,age,last_seen,dead,lab\na,0,900,30,1,5\na,10,900,30,1,7\nb,0,800,25,0,2\nb,12,800,25,0,2\n"


def test_a_status_per_person_is_refused_with_the_offer_of_an_end(folder):
    done = run(folder, *KEYS, "--target-event", "dead", "--drop", "age", text=CLINIC)
    assert done.code == 2 and "add --end last_seen" in done.err
    with pytest.raises(SpecError, match="add `end='last_seen'`"):
        reshape("long.csv", id="who", time="day", target_event="dead", drop="age")
    without_end = run(folder, *KEYS, "--target-event", "dead", "--drop", "age", "--drop", "last_seen", text=CLINIC)
    assert "warning: `dead` is the same in all rows" in without_end.err


@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        ("--fill-gaps --overlap", ["a,0,10,0,5", "a,10,30,1,7", "b,0,25,0,2"]),
        ("--fill-gaps --keep-only-first", ["a,0,9,0,5", "a,10,30,1,7", "b,0,25,0,2"]),
        ("--fill-gaps --overlap --origin 0", ["a,-1,9,0,5", "a,9,30,1,7", "b,-1,25,0,2"]),
        ("", ["a,0,0,0,5", "a,10,30,1,7", "b,0,0,0,2", "b,12,25,0,2"]),
    ],
)
@pytest.mark.parametrize("text", [CLINIC, CLINIC.replace("30,1,5", "30,0,5")], ids=["in every row", "in the last"])
def test_end_puts_the_status_at_the_end_of_follow_up(folder, flags, rows, text):
    done = run(folder, *KEYS, "--target-event", "dead", "--end", "last_seen", *flags.split(), text=text)
    assert [line.rsplit(",", 2)[0] for line in done.out.splitlines()[1:]] == rows


def test_a_visit_on_the_last_day_covers_no_time_but_keeps_its_event(folder):
    text = "who,day,end,dead,lab\na,0,10,0,5\na,10,10,1,7\n"
    done = run(folder, *KEYS, "--target-event", "dead", "--end", "end", "--overlap", text=text)
    assert done.out.splitlines()[1:] == ["a,0,10,1,5,10"] and "cover no time" in done.err


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,0,5,1\na,6,5,1", "later than its `end`"),
        ("a,0,5,1\na,1,6,1", "`end` is not constant"),
        ("a,0,NA,1", "`end` must be a whole number"),
        ("a,0,5,0\na,1,5,1\na,2,5,1", "does not agree"),
        ("a,0,0,1", "ends at the moment when it begins"),
    ],
)
def test_ends_that_do_not_fit(folder, rows, message):
    done = run(folder, *KEYS, "--target-event", "dead", "--end", "end", "--overlap", text=f"who,day,end,dead\n{rows}\n")
    assert done.code == 2 and message in done.err


@pytest.mark.parametrize(
    ("days", "first"), [("09 10 11", 9), ("1970-01-31 1970-02-01 1970-02-02", 30), ("31.1.1970 1.2.1970 2.2.1970", 30)]
)
def test_dates_and_padded_numbers_are_times(folder, days, first):
    text = "who,day,x\n" + "".join(f"a,{day},{x}\n" for day, x in zip(days.split(), "556", strict=True))
    assert run(folder, *KEYS, text=text).out.split()[1:] == [f"a,{first},{first + 1},5", f"a,{first + 2},{first + 2},6"]


def test_ids_that_spell_one_number_stay_two_people(folder):
    assert run(folder, *KEYS, text="who,day\n3.1,1\n3.10,2\n").out.split()[1:] == ["3.1,1,1", "3.10,2,2"]


def test_row_names_and_dropped_columns_do_not_get_in_the_way(folder):
    text = ",who,day,junk\n510,a,1,.\n977,a,2,3\n"
    assert run(folder, *KEYS, "--drop", "junk", text=text).out.split() == ["who,start,stop", "a,1,2"]
