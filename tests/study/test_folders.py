"""Folders: one dataset in many files, filled by several jobs, and resumed."""

import os
import shutil

import pandas as pd
import pyarrow.dataset
import pytest
from study.studies import VACCINE, assert_same, refused, run, start
from support import model, simdag


def stamps(folder, pattern="*.parquet"):
    return {path.name: path.stat().st_ino for path in folder.glob(pattern)}


def test_pandas_and_pyarrow_read_a_folder_as_the_stacked_file(folder):
    for out in ("each/", "stacked.parquet"):
        run("--all-scenarios", "--replicates", 11, "--seed", 1, "--out", out)
    assert len(stamps(folder / "each")) == 55
    assert_same("each", "stacked.parquet")
    assert_same(pyarrow.dataset.dataset("each").to_table().to_pandas(), "stacked.parquet")


def test_a_folder_of_csv_files(folder):
    run("--replicates", 3, "--seed", 1, "--out", "each", "--format", "csv")
    run("--replicates", 3, "--seed", 1, "--out", "stacked.csv")
    assert_same(pd.concat(map(pd.read_csv, sorted((folder / "each").glob("*.csv")))), pd.read_csv("stacked.csv"))
    assert pyarrow.dataset.dataset("each", format="csv").count_rows() == len(pd.read_csv("stacked.csv"))
    (folder / "each/r000002.csv").write_text(".replicate\n")
    assert "in 1 file to each; kept 2" in run("--replicates", 3, "--out", "each", "--resume").err
    assert simdag("replay", "each").code == 0


def test_jobs_that_start_together_agree_on_one_seed(folder):
    (folder / "spec.yaml").write_text(VACCINE)
    jobs = [start("run", "spec.yaml", "--replicate", span, "--out", "out") for span in ("1-10", "11-20", "21")]
    [seed] = {job.communicate()[1].split()[1] for job in jobs}
    assert [job.returncode for job in jobs] == [0, 0, 0]
    assert_same("out", model(VACCINE).simulate(seed=int(seed), replicates=21))
    assert "(21 files)" in simdag("replay", "out").err


def test_jobs_may_divide_the_scenarios(folder):
    for name in ("small", "RR_A=2,intervention=never"):
        run("--scenario", name, "--seed", 1, "--out", "out")
    assert_same("out", model(VACCINE).simulate(seed=1, scenario=["small", "RR_A=2,intervention=never"]))


def test_resume_makes_only_what_is_missing_or_damaged(folder):
    out = folder / "out"
    run("--replicates", 8, "--out", out)
    whole = pd.read_parquet(out)
    paths = sorted(out.glob("*.parquet"))
    paths[0].unlink()
    paths[2].write_bytes(paths[2].read_bytes()[:-9])
    flipped = bytearray(paths[3].read_bytes())
    flipped[pyarrow.parquet.read_metadata(paths[3]).row_group(0).column(6).data_page_offset + 200] ^= 1
    paths[3].write_bytes(flipped)
    shutil.copy(paths[7], paths[5])
    ours, others = (out / f".r00000{number}.parquet.0123456789ab.partial" for number in (1, 9))
    ours.touch()
    others.touch()
    before = stamps(out)
    message = run("--replicates", 8, "--out", out, "--resume").err
    assert "(from the folder)" in message
    assert "kept 4 whole files" in message
    assert [before.get(path.name) == stamps(out)[path.name] for path in paths] == [0, 1, 0, 0, 1, 0, 1, 1]
    assert (ours.exists(), others.exists()) == (False, True)
    assert_same(out, whole)


def test_resume_prefers_the_folders_seed_to_an_unchanged_one_in_the_spec(folder):
    (folder / "spec.yaml").write_text(VACCINE.replace("run: {", "run: {seed: 1, "))
    run("--seed", 5, "--out", "out")
    assert "seed: 5 (from the folder)" in run("--out", "out", "--resume").err
    (folder / "spec.yaml").write_text(VACCINE.replace("run: {", "run: {seed: 2, "))
    assert "seed is `5` there and `2` here" in refused("--out", "out", "--resume")


def test_resume_mends_the_manifest(folder):
    run("--replicates", 2, "--out", "out")
    manifest = (folder / "out/_manifest.json").read_text()
    (folder / "out/_manifest.json").write_text(manifest[:50])
    assert "is damaged" in refused("--replicates", 2, "--out", "out")
    assert "kept 2" in run("--replicates", 2, "--out", "out", "--resume").err
    assert (folder / "out/_manifest.json").read_text() == manifest


def test_resuming_less_than_was_asked_for_warns(folder):
    run("--replicates", 3, "--out", "out")
    assert "pass --replicates 3" in run("--out", "out", "--resume").err


@pytest.mark.parametrize(
    ("flags", "edit", "difference"),
    [
        (["--seed", 2], "", "seed is `1` there and `2` here"),
        (["--n", 41], "", "run.n is `40` there and `41` here"),
        (["--set", "RR_A=2"], "", "params.RR_A is `3.24` there and `2` here"),
        (["--do", "A=true"], "", "--do.A is not set there"),
        (["--origin", 0], "", "output.origin is not set there"),
        (["--format", "csv"], "", "the format is `parquet` there"),
        ([], "prob: 0.02", "td_nodes[0].prob is `0.01` there and `0.02` here"),
        (["--all-scenarios"], "", "in all runs into one folder, or in none"),
    ],
)
def test_another_study_is_refused(folder, flags, edit, difference):
    run("--seed", 1, "--out", "out")
    before = stamps(folder / "out", "**/*")
    (folder / "spec.yaml").write_text(VACCINE.replace("prob: 0.01", edit or "prob: 0.01"))
    assert difference in refused(*flags, "--out", "out", "--resume")
    assert stamps(folder / "out", "**/*") == before


def test_other_data_is_another_study(folder):
    (folder / "spec.yaml").write_text("data: people.csv\nnodes: [{name: X, type: rnorm}]")
    for age, code in ((1, 0), (2, 2)):
        (folder / "people.csv").write_text(f"age\n{age}\n")
        message = run("--out", "out", code=code).err
    assert "the hash of people.csv" in message


def test_the_same_study_in_other_words_is_accepted(folder):
    run("--seed", 1, "--out", "out", "--set", "RR_A=2", "--do", "A=TRUE", "--n", "4e1")
    model(f"# a comment\ndescription: new{VACCINE}").with_params(RR_A=2.0).do(A=True).write("out", replicate=2)
    assert len(stamps(folder / "out")) == 2


def test_a_folder_of_other_data_is_left_alone(folder):
    (folder / "out").mkdir()
    (folder / "out/r000001.parquet").write_text("mine")
    assert "holds other data" in refused("--out", "out", "--resume")
    assert os.listdir("out") == ["r000001.parquet"]


def test_a_run_that_fails_at_once_does_not_hold_the_folder(folder):
    assert "must be between 0 and 1" in refused("--set", "P_0=0.9", "--out", "out")
    run("--set", "P_0=0.1", "--out", "out")
