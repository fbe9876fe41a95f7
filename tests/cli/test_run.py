"""`simdag run`."""

import gzip
import io
import os
from importlib.util import find_spec

import pandas as pd
import pytest
from study.studies import VACCINE, assert_same, refused, run
from support import ROOT, model, output_and_modules

from simdag_cli.cli import progress, terminal
from simdag_cli.errors import SpecError
from simdag_cli.output.atomic import atomic_file

pytestmark = pytest.mark.usefixtures("folder")


def test_a_seed_is_drawn_printed_and_gives_the_same_data():
    outcome = run()
    assert outcome.out == ""
    assert outcome.err.endswith(f"wrote {len(pd.read_parquet('spec.parquet'))} rows to spec.parquet\n")
    assert_same("spec.parquet", model(VACCINE).simulate(seed=int(outcome.err.split()[1])))
    assert run("--quiet").err.startswith("seed: ")
    assert run("--quiet", "--seed", 10**40).err == ""


def test_all_formats_hold_the_same(folder):
    printed = run("--seed", 1, "--out", "-").out
    run("--seed", 1, "--format", "csv")
    run("--seed", 1, "--out", "OUT.CSV.GZ", "--format", "csv")
    assert (
        printed == (folder / "spec.csv").read_text() == gzip.decompress((folder / "OUT.CSV.GZ").read_bytes()).decode()
    )
    assert pd.read_csv(io.StringIO(printed)).stop.tolist() == model(VACCINE).simulate(seed=1).stop.tolist()


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--n 1e1 --max-t 50", {"n": 10, "max_t": 50}),
        ("--shape long", {"shape": "long"}),
        ("--shape start-stop --target-event A", {"target_event": "A"}),
        ("--keep-only-first --origin 0", {"keep_only_first": True, "origin": 0}),
        ("--target-event A --remove-not-at-risk", {"target_event": "A", "remove_not_at_risk": True}),
        ("--no-overlap", {"overlap": False}),
        ("--set P_0=0.02 --engine step", {"set": {"P_0": 0.02}}),
        ("--replicate 99 --no-resume --no-all-scenarios --no-quiet --no-allow-plugins", {"replicate": 99}),
        ("--replicates 5 --replicate 2-3 --no-keep-only-first --no-remove-not-at-risk", {"replicate": range(2, 4)}),
    ],
)
@pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")
def test_each_flag_has_its_effect(flags, options):
    run("--seed", 1, *flags.split())
    assert_same("spec.parquet", model(VACCINE).simulate(seed=1, **options))
    assert not model(VACCINE).table(seed=1).equals(model(VACCINE).table(seed=1, **options))


@pytest.mark.parametrize(
    ("flags", "first"),
    [
        ("--replicates 1", [".id"]),
        ("--replicate 2", [".id"]),
        ("--scenario small", [".id"]),
        ("--replicates 2", [".replicate", ".id"]),
        ("--replicate 2-2", [".replicate", ".id"]),
        ("--all-scenarios", [".scenario", ".replicate", ".id"]),
    ],
)
def test_when_data_is_stacked(flags, first):
    assert run("--out", "-", *flags.split()).out.startswith(",".join(first))


def test_all_faults_of_spec_and_flags_come_in_one_go(folder):
    (folder / "spec.yaml").write_text(VACCINE.replace("prob: 0.01", "prob: agee"))
    message = refused(
        *("--n", 0, "--target-event", "Z", "--set", "RR=1", "--do", "A"),
        *("--engine", "fast", "--replicate", "3-1", "--out", "data.xlsx"),
    )
    for where in ("spec.yaml:7", "--n", "--target-event", "--set", "--do", "--engine", "--replicate", "--out"):
        assert f"--> {where}" in message
    assert message.endswith("8 errors\n")


def test_set_can_mend_a_param(folder):
    (folder / "spec.yaml").write_text("params: {s: -1}\nnodes: [{name: X, type: rnorm, sd: s}]\nrun: {n: 2}")
    assert "`sd`" in refused()
    run("--set", "s=1")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out a.csv --format parquet", "is written as csv, not as parquet"),
        ("--out - --format parquet", "is written as csv"),
        ("--format xlsx", "expected one of `parquet`"),
        ("--out nowhere/a.csv", "the folder `nowhere` does not exist"),
        ("--out spec.yaml/", "is a file"),
        ("--out s3://bucket/a.csv", "is a URL"),
        ("--resume", "only a folder can be resumed"),
        ("--replicates 0", "must be a whole number from 1"),
        ("--replicates 3 --replicate 4", "replicate 4 is not among the 3"),
        ("--replicate 0", "replicates count from 1"),
        ("--jobs 2 --scheduler tcp://127.0.0.1:1", "a cluster uses all its workers"),
    ],
)
def test_bad_flags_write_nothing(flags, message):
    assert message in refused(*flags.split())
    assert os.listdir() == ["spec.yaml"]


@pytest.mark.parametrize("file_format", ["parquet", "csv"])
def test_the_default_name_replaces_only_what_simdag_wrote(folder, file_format):
    path = folder / f"spec.{file_format}"
    run("--format", file_format)
    run("--format", file_format)
    getattr(pd.DataFrame({"mine": [1]}), f"to_{file_format}")(path)
    mine = path.read_bytes()
    assert "simdag did not write it" in refused("--format", file_format)
    assert path.read_bytes() == mine
    run("--out", path)


@pytest.mark.parametrize("name", ["pipe.csv", "pipe"])
def test_a_named_pipe_is_not_replaced(folder, name):
    os.mkfifo(name)
    assert "is a pipe or a device\n  --> --out\n   = --out - writes" in refused("--out", name)
    with pytest.raises(SpecError, match="this is a pipe or a device"), atomic_file(folder / name):
        pass
    assert (folder / name).is_fifo()


def test_a_private_file_stays_private_when_it_is_replaced(folder):
    (folder / "out.csv").touch(0o600)
    run("--out", "out.csv")
    assert (folder / "out.csv").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("victim", ["people.csv", "edges.csv", "mine.py", "spec.yaml"])
def test_an_output_never_replaces_an_input(folder, victim):
    files = {
        "people.csv": "age\n1\n2\n",
        "edges.csv": "from,to\n1,2\n",
        "mine.py": "",
        "spec.yaml": "data: people.csv\nplugins: mine.py\nnetworks: [{name: n, type: file, path: edges.csv}]\n"
        "nodes: [{name: X, type: rnorm}]",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    (folder / "link.csv").symlink_to(victim)
    assert "would replace the input" in refused("--allow-plugins", "--out", "link.csv")
    assert (folder / victim).read_text() == files[victim]


@pytest.mark.parametrize("out", ["a.parquet", "a.csv.gz", "each"])
def test_a_terminal_gets_a_bar_and_a_preview(monkeypatch, out):
    flags = ["--seed", 1, "--scenario", "small", "--scenario", "RR_A=1,intervention=none", "--out", out]
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_BAR", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    assert run(*flags).err.count("\n") == 1
    monkeypatch.setattr(terminal, "is_interactive", lambda: True)
    bar, _, rest = run(*flags).err.partition("wrote")
    assert "simulating" in bar
    _, header, *rows = rest.splitlines()
    assert header.split()[:3] == [".scenario", ".replicate", ".id"]
    assert header.endswith("more")
    assert len(header) <= 80
    assert len(rows) == 5
    assert run(*flags, "--quiet").err == ""


def test_a_plain_run_imports_nothing_heavy():
    _, modules = output_and_modules("run", ROOT / "specs/covid.yaml")
    heavy = {"pandas", "scipy", "rich", "multiprocessing", "pyarrow.compute", "simdag_cli.study.parallel.tasks"}
    assert os.path.exists("covid.parquet")
    assert heavy.isdisjoint(modules)
    sections = ("analysis", "data", "design", "levels", "lookup_tables", "networks", "sample", "scenarios")
    assert all(find_spec(f"simdag_cli.spec.{name}") for name in sections)
    assert [name for name in sections if f"simdag_cli.spec.{name}" in modules] == []


def test_effect_does_not_import_the_solvers_of_calibrate():
    question = ["--of", "mean(Y_event_count)", "--do", "A=1", "--n", 100]
    printed, modules = output_and_modules("effect", ROOT / "specs/covid.yaml", *question)
    assert printed.startswith("value (A=1)")
    assert "scipy.optimize" not in modules
