"""The Python interface for running a model."""

import itertools
import json
import warnings

import numpy as np
import pyarrow.parquet as pq
import pytest
from study.studies import VACCINE, assert_same
from support import error_of, model

import simdag_cli


def test_simulate_table_and_write_agree(folder):
    (folder / "spec.yaml").write_text(VACCINE)
    loaded = simdag_cli.load(folder / "spec.yaml")
    loaded.write(folder / "out.parquet", seed=1)
    assert pq.read_table("out.parquet").equals(loaded.table(seed=1))
    assert_same(loaded.simulate(seed=1), "out.parquet")


def test_a_drawn_seed_is_at_hand():
    vaccine = model(VACCINE)
    frame, table = vaccine.simulate(), vaccine.table()
    seed = json.loads(table.schema.metadata[b"simdag"])["seed"]
    assert seed != frame.attrs["seed"]
    assert_same(vaccine.simulate(seed=frame.attrs["seed"]), frame)
    assert vaccine.table(seed=seed).equals(table)


def test_numpy_numbers_mean_the_same():
    vaccine = model(VACCINE)
    found = vaccine.table(seed=np.uint64(7), n=np.int32(9), replicate=np.int64(2), set={"RR_A": np.float64(2)})
    assert found.equals(vaccine.table(seed=7, n=9, replicate=2, set={"RR_A": 2.0}), check_metadata=True)


def test_scenarios_may_come_in_any_collection():
    frame = model(VACCINE).simulate(seed=1, scenario=np.array(["small", "RR_A=1,intervention=none"]))
    assert set(frame[".scenario"]) == {"small", "RR_A=1,intervention=none"}


def test_quiet_is_an_option_as_it_is_a_flag():
    assert_same(model(VACCINE).simulate(seed=1, quiet=True), model(VACCINE).simulate(seed=1))


def test_replicates_are_lazy_and_each_is_what_it_is_alone():
    vaccine = model(VACCINE)
    for number, frame in enumerate(itertools.islice(vaccine.replicates(10**12, seed=1, jobs=1), 3), 1):
        assert frame.attrs == {"seed": 1, "replicate": number, "scenario": None, "params": vaccine.params}
        assert_same(frame, vaccine.simulate(seed=1, replicate=number))


def test_replicates_of_scenarios():
    vaccine, names = model(VACCINE), ["RR_A=2,intervention=none", "small"]
    frames = list(vaccine.replicates(2, seed=1, scenario=names))
    for frame, (name, number) in zip(frames, itertools.product(names, (1, 2)), strict=True):
        assert frame.attrs["scenario"] == name
        assert frame.attrs["params"]["RR_A"] == vaccine.scenarios[name].get("RR_A", vaccine.params["RR_A"])
        assert_same(frame, vaccine.simulate(seed=1, scenario=name, replicate=number))


def test_a_replicate_without_rows_still_comes(folder):
    spec = model("""
        td_nodes: [{name: D, type: time_to_event, prob: 0.5}]
        run: {n: 1, max_t: 3, remove_if: D, replicates: 12, seed: 1}
        output: {shape: long, times: 2}
    """)
    sizes = [len(spec.table(replicate=number)) for number in range(1, 13)]
    assert set(sizes) == {0, 1}
    assert [len(frame) for frame in spec.replicates()] == sizes
    spec.write("out")
    assert [pq.read_metadata(path).num_rows for path in sorted((folder / "out").glob("*.parquet"))] == sizes


def test_a_model_never_changes():
    vaccine = model(VACCINE)
    before = vaccine.table(seed=1)
    changed = vaccine.with_params(P_0=0.1).do(A=False).table(seed=1, shape="final")
    assert not changed.equals(vaccine.table(seed=1, shape="final"))
    assert vaccine.table(seed=1).equals(before)


def test_warnings_point_at_the_caller():
    with pytest.warns(simdag_cli.SimdagWarning, match="Cox fitters") as caught:
        model(VACCINE).simulate(overlap=False)
    assert [warning.filename for warning in caught] == [__file__]


def test_faults_come_before_the_first_replicate_is_asked_for():
    with pytest.raises(simdag_cli.SpecError, match="`n` is -1"):
        model(VACCINE).replicates(3, n=-1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": -1}, "expected a whole number from 0, not `-1`"),
        ({"seed": 1.5}, "not `1.5`"),
        ({"seed": True}, "not `True`"),
        ({"seed": np.array([1, 2])}, "not `[1 2]`"),
        ({"jobs": 0}, "from 1, not `0`"),
        ({"maxt": 5}, "did you mean `max_t`?"),
        ({"resume": True}, "it belongs to `write`"),
        ({"set": "RR_A=1"}, "expected a dict"),
        ({"replicate": [1, 3]}, "expected a replicate such as 7"),
        ({"intervention": ["never"]}, "unknown intervention"),
        ({"scenario": []}, "no scenario is named"),
    ],
    ids=str,
)
def test_bad_options(options, message):
    assert message in error_of(VACCINE, **options)


@pytest.mark.parametrize("method", ["simulate", "table"])
def test_replicates_that_only_the_spec_asks_for_draw_a_warning(method):
    make = getattr(simdag_cli.load({"nodes": [{"name": "X", "type": "rnorm"}], "run": {"replicates": 3}}), method)
    with pytest.warns(simdag_cli.SimdagWarning, match="asks for 3 replicates") as caught:
        assert len(make(n=5)) == 15
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert (len(make(n=5, replicates=3)), len(make(n=5, replicate=1))) == (15, 5)
