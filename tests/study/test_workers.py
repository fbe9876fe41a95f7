"""Provenance is true whichever worker did the work, and no worker or scheduler is waited for without a bound."""

import json
import os
import signal
import sys
from pathlib import Path

import pytest
from study.studies import VACCINE, dask_cluster, partial_files, run, start, wait_for
from support import model, simdag

from simdag_cli.output.datasets import is_undamaged, read_provenance
from simdag_cli.study import corrections
from simdag_cli.study.parallel import cluster, processes

pytestmark = pytest.mark.usefixtures("folder")


def at_start_of_workers(monkeypatch, folder, code):
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(folder / "site"), *sys.path]))


def test_a_worker_that_prints_while_python_starts(folder, monkeypatch):
    at_start_of_workers(monkeypatch, folder, "print('hello\\n' * 200_000, end='Vwithout an end', flush=True)")
    assert "without an end" in run("--jobs", 2).err
    assert simdag("replay", "spec.parquet").code == 0


def test_a_worker_that_never_starts(folder, monkeypatch):
    at_start_of_workers(monkeypatch, folder, "import time; time.sleep(100)")
    monkeypatch.setattr(processes, "_SECONDS_TO_START", 0.1)
    assert "did not start" in run("--jobs", 2, code=1).err


def test_a_worker_that_lacks_a_correction(folder, monkeypatch):
    """As when simdag is installed anew while a notebook is open."""
    monkeypatch.setattr(corrections, "CORRECTIONS", [corrections.Correction("ours", "", bool)])
    assert "a worker has another build" in run("--jobs", 2, code=1).err
    assert os.listdir(folder) == ["spec.yaml"]


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A scheduler process, and a client that is connected to it."""
    from distributed import Client

    with (
        dask_cluster(tmp_path_factory.mktemp("cluster"), workers=1) as (address, scheduler, _),
        Client(address, set_as_default=False) as client,
    ):
        client.run(exec, "import simdag_cli.study.parallel.cluster", {})
        yield scheduler, client


@pytest.fixture
def after_the_start(dask, monkeypatch):
    """Runs code on the worker once a run has checked it, as if another worker had joined; and undoes it."""
    client, pool, undoing = dask[1], cluster.Cluster.pool, []

    def arrange(code, undo):
        monkeypatch.setattr(cluster.Cluster, "pool", lambda *given: client.run(exec, code, {}) and pool(*given))
        undoing.append(undo)
        return client.scheduler.address

    yield arrange
    for undo in undoing:
        client.run(exec, undo, {})


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import simdag_cli.version as v; v.__version__ = '0.0.1'", "has simdag 0.0.1"),
        ("import sys; sys.modules['simdag_cli.version'] = None", "does not have simdag"),
    ],
)
def test_every_task_checks_the_version(folder, after_the_start, code, message):
    address = after_the_start(code, "import sys; del sys.modules['simdag_cli.version']")
    assert message in run("--replicates", 3, "--out", "out", "--scheduler", address, code=1).err
    assert not list(folder.glob("out/*.parquet"))


@pytest.mark.parametrize("out", ["a.parquet", "a.arrow", "a.csv", "out", "table"])
def test_provenance_names_the_libraries_of_workers(after_the_start, out):
    versions = "from simdag_cli.output.provenance import package_versions as versions"
    address = after_the_start(f"{versions}; versions()['numpy'] = '1.0'", f"{versions}; versions.cache_clear()")
    if out == "table":
        record = json.loads(model(VACCINE).table(scheduler=address).schema.metadata[b"simdag"])
    else:
        run("--all-scenarios", "--out", out, "--scheduler", address)
        path = max(Path(out).glob("s*")) if out == "out" else Path(out)
        record = read_provenance(path)
        assert is_undamaged(path)
        assert simdag("replay", out).code == 0
    assert record["worker_packages"] == [record["packages"] | {"numpy": "1.0"}]
    if out == "a.csv":
        path.write_text(path.read_text().replace("TRUE", "FALSE"))
        assert "numpy was 1.0 on a worker" in simdag("replay", out).err


def test_the_estimates_of_a_study_name_the_libraries_of_workers(folder, after_the_start):
    (folder / "spec.yaml").write_text("""
        nodes: [{name: X, type: rnorm}, {name: Y, type: gaussian, formula: X, error: 1}]
        analysis: {methods: {ols: {model: gaussian, formula: Y ~ X, term: X}}}
        run: {n: 20, seed: 1}
    """)
    versions = "from simdag_cli.output.provenance import package_versions as versions"
    address = after_the_start(f"{versions}; versions()['numpy'] = '1.0'", f"{versions}; versions.cache_clear()")
    for flags in (["--replicates", 2, "--scheduler", address], ["--replicates", 3, "--resume"]):
        outcome = simdag("study", "spec.yaml", "--out", "out", *flags)
        assert outcome.code == 0, outcome.err
        [worker] = read_provenance(folder / "out/estimates.parquet")["worker_packages"]
        assert worker["numpy"] == "1.0"


def test_a_scheduler_that_stops_answering(dask, monkeypatch):
    scheduler, client = dask
    pool = cluster.Cluster.pool
    monkeypatch.setattr(cluster.Cluster, "pool", lambda *given: freeze() or pool(*given))

    def freeze():
        monkeypatch.setattr(cluster, "_SECONDS_TO_ANSWER", 0.2)
        monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.2)
        scheduler.send_signal(signal.SIGSTOP)

    try:
        assert "lost the Dask scheduler" in run("--scheduler", client.scheduler.address, code=1).err
    finally:
        scheduler.send_signal(signal.SIGCONT)


def test_a_lost_scheduler_gives_one_message(folder, dask):
    """This comes last, since it ends the cluster."""
    scheduler, client = dask
    address = client.scheduler.address
    client.close()
    (folder / "spec.yaml").write_text(VACCINE)
    job = start("run", "spec.yaml", "--seed", 1, "--replicates", 10**6, "--scheduler", address)
    try:
        wait_for(lambda: job.poll() or any((folder / name).stat().st_size for name in partial_files(folder)))
        scheduler.kill()
        said = job.communicate(timeout=120)[1]
    finally:
        job.kill()
    assert (job.returncode, said) == (1, f"error: lost the Dask scheduler at {address}\n")
    assert os.listdir(folder) == ["spec.yaml"]
