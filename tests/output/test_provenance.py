"""Provenance and manifests must open for ever. Never make the files in stored/ again: add new ones."""

import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
import scipy
from study.studies import run
from support import simdag

import simdag_cli
from simdag_cli.study.corrections import correction_names


@pytest.fixture
def stored(folder):
    shutil.copytree(Path(__file__).parent / "stored/version_1", folder, dirs_exist_ok=True)
    return folder


@pytest.mark.parametrize("dataset", ["single.parquet", "stacked.csv", "study", "study/s0002_p-0.5_r000002.parquet"])
def test_version_1_replays(stored, dataset):
    outcome = simdag("replay", dataset)
    assert outcome.code == 0, outcome.err


def test_a_version_1_folder_is_resumed(stored):
    whole = pd.read_parquet("study")
    (stored / "study/s0001_p-0.1_r000001.parquet").unlink()
    assert "kept 3" in run("--all-scenarios", "--replicates", 2, "--out", "study", "--resume").err
    pd.testing.assert_frame_equal(pd.read_parquet("study"), whole)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"simdag_provenance": 2}, "has version 2, but this simdag reads up to version 1"),
        ({"random_scheme": 2}, "random scheme 2"),
        ({"spec": {"version": 2}}, "this spec has version 2"),
        ({"seed": "one"}, "`seed` is missing or of the wrong kind"),
        ({"corrections": 3}, "`corrections` is not a list"),
        ({"files": {}}, "names other files"),
        ({"options": {"output": 3}}, "options cannot be read"),
        ({"options": {"output": {"n": 3}}}, "options cannot be read"),
        ({"options": {"later": 3}}, "options cannot be read"),
        ({"contents": {"replicates": [0]}}, "does not say what the data holds"),
    ],
    ids=str,
)
def test_newer_and_damaged_records_are_refused(stored, change, message):
    path = stored / "stacked.csv.provenance.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    outcome = simdag("replay", "stacked.csv")
    assert outcome.code == 2
    assert message in outcome.err


def test_a_newer_manifest_is_refused_and_kept(stored):
    path = stored / "study/_manifest.json"
    newer = json.dumps(json.loads(path.read_text()) | {"simdag_provenance": 7})
    path.write_text(newer)
    assert "has version 7" in simdag("replay", "study").err
    assert "has version 7" in run("--all-scenarios", "--out", "study", "--resume", code=2).err
    assert path.read_text() == newer


def test_what_is_recorded(folder):
    (folder / "people.csv").write_text("age\n1\n")
    (folder / "spec.yaml").write_text("params: {a: &one 1, b: *one}\ndata: people.csv\nnodes: [{name: X, type: rnorm}]")
    (folder / "out").mkdir()
    run("--seed", 5, "--set", "a=2", "--replicate", 3, "--out", "out/a.parquet")
    record = json.loads(pq.read_schema("out/a.parquet").metadata[b"simdag"])
    packages = record.pop("packages")
    assert (packages["simdag"], packages["scipy"]) == (simdag_cli.__version__, scipy.__version__)
    assert record == {
        "engine": {"quantiles": "table"},
        "simdag_provenance": 1,
        "spec_file": "spec.yaml",
        "spec": {
            "version": 1,
            "params": {"a": 1, "b": 1},
            "data": "people.csv",
            "nodes": [{"name": "X", "type": "rnorm"}],
        },
        "files": {"people.csv": hashlib.sha256(b"age\n1\n").hexdigest()},
        "files_folder": "..",
        "options": {"set": {"a": "2"}},
        "seed": 5,
        "random_scheme": 1,
        "corrections": correction_names(),
        "contents": {"scenarios": [], "replicates": [3, 3], "stacked": False},
    }
