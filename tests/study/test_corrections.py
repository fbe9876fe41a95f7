"""Seeded data that changed because it was wrong."""

import json
import re

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from study.studies import run
from support import ROOT, simdag

from simdag_cli.study import corrections
from simdag_cli.study.corrections import CORRECTIONS, Correction

pytestmark = pytest.mark.usefixtures("folder")
SUMMARY = "Ages were a year too high."


def test_the_manual_lists_the_same_corrections():
    section = (ROOT / "docs/reproducibility.md").read_text().split("## Corrections")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `([^`]+)` \| (.*) \|$", section, re.MULTILINE)
    assert rows == [(one.name, one.summary) for one in CORRECTIONS]
    assert len({name for name, _ in rows}) == len(rows)


def correct(monkeypatch, may_affect=True):
    added = Correction("ages", SUMMARY, lambda plan: may_affect and "age" in plan.baseline_variables)
    monkeypatch.setattr(corrections, "CORRECTIONS", [*CORRECTIONS, added])


def make_wrong(path):
    table = pq.read_table(path)
    ages = pa.array([age and age + 1 for age in table["age"].to_pylist()])
    pq.write_table(table.set_column(table.column_names.index("age"), table.field("age"), ages), path)


def test_provenance_names_them(monkeypatch):
    correct(monkeypatch)
    run("--out", "a.parquet")
    assert json.loads(pq.read_schema("a.parquet").metadata[b"simdag"])["corrections"][-1] == "ages"


@pytest.mark.parametrize(("out", "file"), [("a.parquet", "a.parquet"), ("out", "out/r000001.parquet")])
@pytest.mark.parametrize("may_affect", [True, False])
def test_replay_names_one_that_explains_a_difference(monkeypatch, out, file, may_affect):
    run("--out", out)
    correct(monkeypatch, may_affect)
    assert simdag("replay", out).code == 0
    make_wrong(file)
    outcome = simdag("replay", out)
    assert (outcome.code, SUMMARY in outcome.err) == (1, may_affect)


def test_replay_does_not_blame_one_that_the_data_was_made_with(monkeypatch):
    correct(monkeypatch)
    run("--out", "a.parquet")
    make_wrong("a.parquet")
    assert SUMMARY not in simdag("replay", "a.parquet").err


@pytest.mark.parametrize("flags", ["--replicates 3 --resume", "--replicate 3"])
def test_wrong_data_is_not_added_to(monkeypatch, folder, flags):
    run("--replicates", 2, "--out", "out")
    make_wrong("out/r000002.parquet")
    before = {path: path.read_bytes() for path in folder.glob("out/**/*.*")}
    correct(monkeypatch)
    assert SUMMARY in run(*flags.split(), "--out", "out", code=2).err
    assert {path: path.read_bytes() for path in folder.glob("out/**/*.*")} == before
    run("--replicates", 3, "--out", "out")
    assert simdag("replay", "out").code == 0


def test_wrong_data_in_a_newer_folder_is_not_resumed(monkeypatch, folder):
    run("--seed", 1, "--out", "older")
    make_wrong("older/r000001.parquet")
    correct(monkeypatch)
    run("--seed", 1, "--replicate", 2, "--out", "out")
    (folder / "older/r000001.parquet").rename("out/r000001.parquet")
    assert SUMMARY in run("--replicates", 3, "--out", "out", "--resume", code=2).err


def test_older_data_that_is_the_same_is_resumed(monkeypatch):
    run("--all-scenarios", "--replicates", 1, "--out", "out")
    correct(monkeypatch)
    assert "kept" in run("--all-scenarios", "--replicates", 2, "--out", "out", "--resume").err


def test_data_from_a_simdag_with_more_corrections(monkeypatch):
    with monkeypatch.context() as later:
        correct(later)
        run("--out", "out")
    assert "lacks: `ages`" in run("--replicates", 2, "--out", "out", "--resume", code=2).err
    make_wrong("out/r000001.parquet")
    assert "lacks: `ages`" in simdag("replay", "out").err


@pytest.mark.parametrize(("factor", "code"), [(1 + 1e-11, 0), (1 + 1e-6, 1)])
def test_older_times_under_a_basehaz_may_differ_in_their_last_digits(monkeypatch, folder, factor, code):
    (folder / "cox.yaml").write_text("nodes: [{name: T, type: cox, basehaz: 0.1 * t, max_time: 3}]")
    command = ("run", "cox.yaml", "--n", 30, "--seed", 1, "--out")
    with monkeypatch.context() as earlier:
        earlier.setattr(corrections, "CORRECTIONS", [])
        simdag(*command, "old.parquet")
    simdag(*command, "new.parquet")
    for path in ("old.parquet", "new.parquet"):
        table = pq.read_table(path)
        times = pa.array(table["T_time"].to_numpy() * factor)
        pq.write_table(table.set_column(table.column_names.index("T_time"), table.field("T_time"), times), path)
    outcome = simdag("replay", "old.parquet")
    assert (outcome.code, "`hazard-jumps`" in outcome.err) == (code, True)
    assert simdag("replay", "new.parquet").code == 1
