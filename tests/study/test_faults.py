"""Real processes that are interrupted, killed, or short of disk or memory."""

import os
import resource
import shutil
import signal
import subprocess

import pandas as pd
import psutil
import pytest
from study.studies import COMMAND, VACCINE, assert_same, has_ended, in_foreground, partial_files, run, start, wait_for
from support import model, simdag

from simdag_cli import SpecError
from simdag_cli.cli.progress import reporting
from simdag_cli.output.atomic import atomic_file
from simdag_cli.study import capacity

SIZE = ["--n", 2000, "--max-t", 30]
MEMORY_CAP = 6 * 2**30


@pytest.fixture(autouse=True)
def spec(folder):
    (folder / "spec.yaml").write_text(VACCINE)


def capped(kind, size):
    return lambda: resource.setrlimit(kind, (size, size))


@pytest.mark.parametrize(
    ("blow", "code", "message"),
    [
        (lambda job, worker: os.killpg(job.pid, signal.SIGINT), 130, ""),
        (lambda job, worker: job.terminate(), 143, ""),
        (lambda job, worker: job.send_signal(signal.SIGHUP), 129, ""),
        (lambda job, worker: job.kill(), -9, ""),
        (lambda job, worker: worker.kill(), 1, "a worker process was killed by signal 9"),
    ],
    ids=["ctrl-c", "terminated", "hung up", "killed", "dead worker"],
)
def test_files_are_whole_workers_gone_and_resume_completes(folder, blow, code, message):
    flags = [*SIZE, "--replicates", 10_000, "--jobs", 2, "--out", "out"]
    job = start("run", "spec.yaml", *flags, start_new_session=True, preexec_fn=in_foreground)
    try:
        wait_for((folder / "out/r000001.parquet").exists)  # the worker writes the first
        [worker] = psutil.Process(job.pid).children()
        blow(job, worker)
        said = job.communicate(timeout=120)[1]
    finally:
        job.kill()
    assert job.returncode == code, said
    assert message in said
    assert "Traceback" not in said
    wait_for(lambda: has_ended(worker))
    if code > 128:
        assert partial_files(folder) == []
    last = pd.read_parquet("out", columns=[".replicate"])[".replicate"].max() + 1
    assert "kept" in run(*SIZE, "--replicates", last, "--out", "out", "--resume", "--jobs", 1).err
    assert_same("out", model(VACCINE).simulate(n=2000, max_t=30, seed=int(said.split()[1]), replicates=last, jobs=1))


def test_a_partial_file_is_removed_once_its_run_is_dead_and_no_sooner(folder):
    job = start("run", "spec.yaml", "--n", 10**8, "--jobs", 1, "--shape", "final", "--out", "out.parquet")
    try:
        [partial] = wait_for(lambda: partial_files(folder))
        wait_for(lambda: (folder / partial).stat().st_size)
        job.send_signal(signal.SIGSTOP)
        run("--out", "out.parquet")
        assert partial_files(folder) == [partial]
    finally:
        job.kill()
        job.communicate()
    run("--out", "out.parquet")
    assert partial_files(folder) == []


def test_two_jobs_that_resume_one_replicate_both_succeed(folder):
    run("--seed", 1, "--out", "out")
    path = folder / "out/r000001.parquet"
    data = path.read_bytes()
    path.unlink()
    with atomic_file(path) as first_job:
        run("--out", "out", "--resume")
        first_job.write(data)
    assert "kept 1" in run("--out", "out", "--resume").err


def test_a_run_under_nohup_outlives_its_terminal():
    previous = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with reporting(quiet=True, to_stdout=False):
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGHUP, previous)


@pytest.mark.parametrize("how", ["closed", "reader left"])
def test_a_run_needs_no_standard_error(folder, how):
    reader, writer = os.pipe()
    os.close(reader)
    options = {"preexec_fn": lambda: os.close(2)} if how == "closed" else {"stderr": writer}
    done = subprocess.run([*COMMAND, "run", "spec.yaml", "--jobs", "2"], stdout=subprocess.PIPE, timeout=120, **options)
    os.close(writer)
    assert (done.returncode, done.stdout) == (0, b"")
    assert simdag("replay", "spec.parquet").code == 0


def test_data_for_a_closed_standard_output_is_not_lost_in_silence():
    job = start("run", "spec.yaml", "--out", "-", preexec_fn=lambda: os.close(1))
    said = job.communicate(timeout=120)[1]
    assert (job.returncode, "Traceback" in said, "Exception" in said) == (1, False, False), said


@pytest.mark.parametrize(
    ("first", "second", "is_refused"),
    [
        ("--replicates 5", "--replicate 4", True),
        ("--replicates 5 --seed 1", "--replicate 2-3 --seed 1", True),
        ("--replicates 5 --seed 1", "--seed 1", True),
        ("--all-scenarios", "--scenario small", True),
        ("--all-scenarios --replicates 2", "--replicate 2", True),
        ("--replicates 5", "--replicate 4 --out spec.parquet", False),
        ("--replicates 5 --seed 1", "--replicates 5 --seed 1", False),
        ("--replicates 5 --seed 1", "--seed 1 --n 9", False),
        ("--replicate 1-2", "--replicate 3-4", False),
        ("--replicate 4", "--replicate 4", False),
        ("--all-scenarios --seed 1", "--seed 1", False),
    ],
)
def test_under_the_default_name_a_study_is_not_replaced_by_a_part(folder, first, second, is_refused):
    run(*first.split())
    before = (folder / "spec.parquet").stat().st_ino
    assert ("--out" in run(*second.split(), code=2 * is_refused).err) == is_refused
    assert ((folder / "spec.parquet").stat().st_ino == before) == is_refused


def test_ctrl_c_leaves_an_earlier_file_as_it_was(folder):
    (folder / "out.csv").write_text("earlier")
    job = start("run", "spec.yaml", "--n", 10**6, "--jobs", 1, "--out", "out.csv", preexec_fn=in_foreground)
    wait_for(lambda: partial_files(folder))
    job.send_signal(signal.SIGINT)
    assert "Traceback" not in job.communicate()[1]
    assert job.returncode == 130
    assert sorted(os.listdir()) == ["out.csv", "spec.yaml"]
    assert (folder / "out.csv").read_text() == "earlier"


@pytest.mark.parametrize(("out", "jobs"), [("out", 2), ("out.parquet", 1)])
def test_a_disk_that_takes_no_more(folder, out, jobs):
    """A cap on the size of files fails a write part of the way through, as a full disk does."""
    flags = [*SIZE, "--seed", 1, "--replicates", 3, "--out", out]
    job = start("run", "spec.yaml", *flags, "--jobs", jobs, preexec_fn=capped(resource.RLIMIT_FSIZE, 20_000))
    said = job.communicate()[1]
    assert job.returncode == 1
    assert said.startswith("error: cannot write")
    assert said.count("\n") == 1
    assert list(folder.rglob("*.parquet")) == partial_files(folder) == []
    run(*flags, *["--resume"] * (out == "out"))
    assert_same(out, model(VACCINE).simulate(n=2000, max_t=30, seed=1, replicates=3))


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_reader_that_leaves_ends_the_run_quietly(jobs):
    job = start("run", "spec.yaml", "--n", 10**11, "--seed", 1, "--jobs", jobs, "--out", "-", stdout=subprocess.PIPE)
    assert job.stdout.readline().startswith(".id,start,stop")
    job.stdout.close()
    assert (job.stderr.read(), job.wait()) == ("", 0)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (["--n", "1e9", "--do", "age=mean(.id)"], "all 1,000,000,000 people must be simulated at once"),
        (["--max-t", "1e9", "--shape", "long"], "the steps of one person are held at once"),
        (["--n", "1e12", "--max-t", 10_000], "the output needs about"),
    ],
)
def test_what_cannot_fit_is_refused_at_once(flags, reason):
    def caps():
        capped(resource.RLIMIT_AS, MEMORY_CAP)()
        capped(resource.RLIMIT_CPU, 10)()

    job = start("run", "spec.yaml", *flags, preexec_fn=caps)
    assert reason in job.communicate()[1]
    assert job.returncode == 2
    assert os.listdir() == ["spec.yaml"]


def test_only_a_large_output_is_blamed_for_a_full_disk(monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    run("--n", 10_000, "--out", "small.csv")
    assert "the output needs about" in run("--n", 10**7, "--out", "large.csv", code=2).err


@pytest.mark.parametrize("options", [{"n": 10**10}, {"n": 10**6, "max_t": 5000}, {"n": 10**6, "shape": "long"}])
def test_a_table_that_cannot_fit_is_refused(monkeypatch, options):
    monkeypatch.setattr(capacity, "usable_memory", lambda: 100_000_000)
    with pytest.raises(SpecError, match=r"the table needs .* and there is 100\.0 MB"):
        model(VACCINE).table(**options)


def test_a_table_that_only_might_not_fit_is_made(monkeypatch):
    monkeypatch.setattr(capacity, "usable_memory", lambda: 100_000_000)
    assert len(model(VACCINE).table(n=100_000)) > 100_000
