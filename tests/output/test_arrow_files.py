"""Arrow IPC files, with provenance, replay and resume."""

import json

import pandas as pd
import pyarrow.dataset as ds
import pytest
from pyarrow import feather
from study.studies import run
from support import simdag

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize(("out", "jobs"), [("a.arrow", 1), ("a.feather", 2)])
def test_a_file_holds_the_same_as_parquet(out, jobs):
    flags = ("--seed", 4, "--all-scenarios", "--replicates", 2)
    run(*flags, "--out", "a.parquet")
    run(*flags, "--out", out, "--format", "arrow", "--jobs", jobs)
    pd.testing.assert_frame_equal(pd.read_feather(out), pd.read_parquet("a.parquet"), check_categorical=False)
    assert json.loads(feather.read_table(out).schema.metadata[b"simdag"])["seed"] == 4
    assert "is the same" in simdag("replay", out).err


def test_scenarios_with_levels_of_their_own(folder):
    (folder / "spec.yaml").write_text("""
        params: {word: "'a'"}
        nodes: [{name: X, type: rbernoulli}, {name: L, type: identity, formula: "ifelse(X, word, 'z')"}]
        scenarios: {grid: {word: ["'b'", "'c'", "'zz'"]}}
        run: {n: 20, seed: 1}
    """)
    for out in ("a.arrow", "a.csv"):
        run("--all-scenarios", "--out", out)
    assert list(pd.read_feather("a.arrow")["L"]) == list(pd.read_csv("a.csv")["L"])
    assert set(pd.read_feather("a.arrow")["L"]) == {"b", "c", "z", "zz"}


def test_a_folder_is_replayed_and_resumed(folder):
    run("--replicates", 5, "--format", "arrow", "--out", "out")
    files = sorted(folder.glob("out/*.arrow"))
    whole = [path.read_bytes() for path in files]
    assert set(ds.dataset("out", format="arrow").to_table()[".replicate"].to_pylist()) == {1, 2, 3, 4, 5}
    files[0].unlink()
    files[1].write_bytes(whole[1][:-20])
    flipped = bytearray(whole[2])
    flipped[whole[2].index(feather.read_table(files[2])["age"].chunk(0).buffers()[1].to_pybytes()) + 6] ^= 1
    files[2].write_bytes(flipped)
    assert "differences in 3 of 5 files" in simdag("replay", "out").err
    assert "kept 2" in run("--replicates", 5, "--out", "out", "--resume").err
    assert "is the same" in simdag("replay", "out").err


def test_the_default_name_never_replaces_a_file_of_another_program(folder):
    run("--format", "feather")
    run("--format", "feather")
    pd.DataFrame({"a": [1]}).to_feather("spec.feather")
    assert "simdag did not write it" in run("--format", "feather", code=2).err
    assert "has no provenance" in simdag("replay", "spec.feather").err
