"""A study's folder: the same on every executor, nothing done twice, nothing mixed, and replayed."""

import json
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from analysis.study_support import calls, edit, estimates, needs_r, study, write, write_study
from study.studies import dask_cluster, start, wait_for
from support import ROOT, Z_LIMIT, simdag

import simdag_cli
from simdag_cli.analysis import conduct

pytestmark = pytest.mark.usefixtures("small_study")


@pytest.fixture
def small_study(folder):
    write_study()


def assert_as_if_fresh(*flags):
    study(*flags, out="fresh")
    pd.testing.assert_frame_equal(estimates(), estimates("fresh"), check_exact=True)
    shutil.rmtree("fresh")
    calls()


def test_the_folder_has_the_estimates_of_the_datasets_that_run_makes():
    outcome = study("--replicates", 3)
    table = estimates()
    assert list(table) == [
        *(".scenario", ".replicate", "method", "estimand", "estimate", "se", "df", "lower", "upper", "p"),
        *("error", "warning", "truth", "truth_mcse", "mu", "a", "b", "c", "d"),
    ]
    data = simdag_cli.load("spec.yaml").simulate(seed=1, replicates=3, all_scenarios=True)
    means = data.groupby([".scenario", ".replicate"], observed=True).X.mean()
    assert table[table.method == "mean"].estimate.tolist() == pytest.approx(means.tolist())
    assert table.truth.tolist() == table.mu.tolist() == [0] * 6 + [2] * 6
    assert "Bias" in outcome.out and "fitting" not in outcome.out
    assert "The Python function noisy in noisy.py" in Path("out/report.html").read_text()


def test_the_performance_table_is_that_of_the_command_at_the_studys_level():
    edit("spec.yaml", "analysis:", "analysis:\n  level: 0.9")
    study("--replicates", 30)
    assert simdag("performance", "out", "--out", "-").out == Path("out/performance.csv").read_text()
    row = estimates().iloc[0]
    assert row.upper - row.estimate == pytest.approx(1.833113 * row.se)  # t with 9 degrees of freedom


def test_random_numbers_differ_between_datasets_and_agree_between_executors(folder):
    study("--replicates", 12)
    draws = estimates().dropna(subset="a")[["a", "b", "c", "d"]]
    assert draws.stack().is_unique
    assert_as_if_fresh("--replicates", 12, "--jobs", 2)
    for part in ("9-12", "1-4", "5-8"):
        study("--replicate", part, out="array")
    pd.testing.assert_frame_equal(estimates(), estimates("array"), check_exact=True)
    (folder / "elsewhere").mkdir()
    with dask_cluster(folder / "elsewhere", 1) as (address, _, _):
        assert_as_if_fresh("--replicates", 12, "--scheduler", address)


def test_only_what_is_new_is_done():
    study("--replicates", 3, "--method", "mean")
    assert calls() == {"mean": 6}
    study("--replicates", 5, "--resume")
    assert calls() == {"mean": 4, "noisy": 10}
    edit("spec.yaml", "[0, 2]", "[0, 1, 2]")
    edit("spec.yaml", "{mu: 1}", "{mu: 1, k: 3}")
    edit("spec.yaml", "    noisy:", '    shifted: {python: "methods.py:mean", args: {shift: k}}\n    noisy:')
    assert "20 of 45 results are in the folder already" in study("--replicates", 5).err
    assert calls() == {"mean": 5, "noisy": 5, "mean3": 15}
    edit("spec.yaml", "{centre: mu}", "{other: 2*mu}\n  level: 0.8")
    edit("spec.yaml", 'noisy.py:noisy"', 'noisy.py:noisy", description: Draws.')
    study("--replicates", 5)
    assert calls() == {}
    assert_as_if_fresh("--replicates", 5)
    study("--replicates", 2, "--no-resume", "--scenario", "mu=1", "--method", "noisy")
    assert calls() == {"noisy": 2}
    assert_as_if_fresh("--replicates", 5)


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("methods.py", "+ shift", "- shift"),
        ("helper.py", "= 1", "= 20"),
        ("spec.yaml", "shift: k", "shift: 2*k"),
        ("spec.yaml", "k: 3", "k: 4"),
    ],
)
def test_a_changed_method_is_run_again_and_never_mixed(file, old, new):
    write("helper.py", "FACTOR = 1")
    edit("methods.py", "def mean", "from helper import FACTOR\ndef mean")
    edit("methods.py", "data.X.mean()", "FACTOR * data.X.mean()")
    edit("spec.yaml", "{mu: 1}", "{mu: 1, k: 3}")
    edit("spec.yaml", 'methods.py:mean"', 'methods.py:mean", args: {shift: k}')
    study("--replicates", 4)
    before = estimates()
    edit(file, old, new)
    assert "the estimates of `mean` in `mu=0`, `mu=2` are left out" in study("--replicates", 4, "--method", "noisy").err
    assert set(estimates().method) == {"noisy"}
    calls()
    study("--replicates", 2)
    assert "noisy" not in calls()
    means = estimates().query("method == 'mean'")
    assert means[".replicate"].tolist() == [1, 2, 1, 2]
    assert not set(means.estimate) & set(before.estimate)


def test_a_scenario_with_new_values_is_run_again():
    edit("spec.yaml", "[0, 2]}", "[0, 2]}, named: {mu=2: {n: 20}}")
    study("--replicates", 2, "--method", "mean")
    edit("spec.yaml", "n: 20", "n: 30")
    calls()
    study("--replicates", 2, "--method", "mean")
    assert calls() == {"mean": 2}
    assert estimates().df.tolist() == [9, 9, 29, 29]


def test_a_folder_holds_one_study_and_nothing_else_is_replaced():
    study("--replicates", 2)
    assert "seed is `1` there and `2` here" in study("--replicates", 2, "--seed", 2, code=2).err
    assert "run.n is `10` there and `11` here" in study("--replicates", 2, "--n", 11, code=2).err
    assert simdag("run", "spec.yaml", "--out", "out/").code == 2
    Path("mine").mkdir()
    write("mine/report.html", "mine")
    assert "holds `report.html`" in study("--replicates", 2, out="mine", code=2).err
    assert Path("mine/report.html").read_text() == "mine"
    assert "is written to a folder" in study("--replicates", 2, out="a.csv", code=2).err
    edit("spec.yaml", "mean: mu}", "mean: mu, sd: 2}")
    assert "holds another study" in study("--replicates", 2, code=2).err


def test_a_run_without_a_seed_takes_the_folders():
    study("--replicates", 1)
    outcome = simdag("study", "spec.yaml", "--replicates", 2, "--out", "out", "--allow-plugins")
    assert "seed: 1 (from the folder)" in outcome.err
    assert_as_if_fresh("--replicates", 2)


def test_an_edit_to_the_analysis_leaves_a_data_folder_the_same_study():
    assert simdag("run", "spec.yaml", "--seed", 1, "--out", "data/").code == 0
    edit("spec.yaml", "{centre: mu}", "{centre: 2*mu}")
    edit("methods.py", "shift=0", "shift=1")
    assert "kept 1 whole file" in simdag("run", "spec.yaml", "--replicates", 2, "--out", "data/", "--resume").err


def test_a_study_that_was_killed_goes_on_from_what_it_saved():
    edit("methods.py", "    with open", "    import os, time; time.sleep(0.05 * os.path.exists('slow'))\n    with open")
    write("slow", "")
    flags = ["--replicates", 200, "--method", "mean"]
    process = start("study", "spec.yaml", "--out", "out", "--allow-plugins", "--seed", 1, "--jobs", 1, *flags)
    try:
        wait_for(lambda: process.poll() is not None or list(Path("out").glob("_parts/[!.]*")))
    finally:
        process.kill()
        process.communicate()
    Path("slow").unlink()
    calls()
    study(*flags, "--resume")
    assert 0 < calls()["mean"] < 400
    assert_as_if_fresh(*flags)


def test_a_damaged_part_is_made_again():
    study("--replicates", 2)
    for part in Path("out/_parts").iterdir():
        part.write_bytes(part.read_bytes()[:-20])
    assert "is damaged" in study("--replicates", 2).err
    assert_as_if_fresh("--replicates", 2)


def test_a_job_that_ends_while_another_writes_the_results_is_not_lost(monkeypatch):
    collect = conduct.collect

    def overtaken(*arguments):
        collected = collect(*arguments)
        monkeypatch.setattr(conduct, "collect", collect)
        study("--replicate", "3-4")
        return collected

    monkeypatch.setattr(conduct, "collect", overtaken)
    study("--replicate", "1-2")
    assert set(estimates()[".replicate"]) == {1, 2, 3, 4}


def test_replay_checks_the_estimates_without_the_spec():
    study("--replicate", "2-4")
    study("--replicate", "7", "--method", "mean", "--scenario", "mu=2")
    Path("spec.yaml").unlink()
    assert "--allow-plugins" in simdag("replay", "out").err
    assert simdag("replay", "out", "--allow-plugins", "--out", "again").code == 0
    pd.testing.assert_frame_equal(estimates(), estimates("again"))

    edit("out/performance.csv", "replicates,3", "replicates,5")
    assert "performance.csv differs" in simdag("replay", "out", "--allow-plugins").err
    table = pq.read_table("out/estimates.parquet")
    pq.write_table(table.set_column(4, "estimate", pa.array([0.5] * len(table))), "out/estimates.parquet")
    outcome = simdag("replay", "out/estimates.parquet", "--allow-plugins")
    assert outcome.code == 1 and "in row 1, of the method `mean`, `estimate` is 0.5" in outcome.err
    edit("methods.py", "shift=0", "shift=1")
    assert "has changed since" in simdag("replay", "out", "--allow-plugins").err


def test_a_newer_folder_is_refused_by_name():
    study("--replicates", 1)
    manifest = Path("out/_study.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"simdag_analysis": 2}))
    assert "has version 2" in study("--replicates", 2, code=2).err


def test_a_stored_folder_of_version_1_replays_and_resumes(folder):
    shutil.copytree(ROOT / "tests" / "analysis" / "stored" / "version_1", folder, dirs_exist_ok=True)
    assert simdag("replay", "out").code == 0
    said = study("--replicates", 4).err
    assert "6 of 8 results are in the folder already" in said and "true value" not in said


@needs_r
def test_the_cookbook_study_is_one_command_after_calibrating():
    if subprocess.run(["Rscript", "-e", "library(survival)"], capture_output=True).returncode:
        pytest.skip("R lacks the survival package")
    assert simdag("init", "cox_study").code == 0
    edit("cox_study.yaml", "      method: crude\n", "      method: crude\n      n: 20000\n")
    calibrated = simdag(
        "calibrate", "cox_study.yaml", "--all-scenarios", "--n", 5000, "--seed", 1, "--out", "spec.yaml"
    )
    assert calibrated.code == 0
    study("--replicates", 8)
    bias = pd.read_csv("out/performance.csv").query("measure == 'bias'")
    assert len(bias) == 24
    assert (bias[bias.method == "crude"].value > 0.1).all()
    assert (bias[bias.method != "crude"].eval("abs(value) / mcse") < Z_LIMIT).all()
