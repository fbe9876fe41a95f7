"""The guarantees of the random scheme hold on one core, on several, and on a Dask cluster."""

import itertools
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from study.studies import VACCINE, assert_same, dask_cluster, in_foreground, refused, run, start, wait_for
from support import model, simdag

import simdag_cli
from simdag_cli.study.folder import writer as filling
from simdag_cli.study.parallel import cluster, execution, machine, processes

CAUSAL = """
nodes:
  - {name: L, type: rnorm}
  - {name: Z, type: binomial, formula: L}
  - {name: W, type: gaussian, formula: L + Z, error: 1}
td_nodes:
  - {name: other, type: time_to_event, formula: -2 + L}
  - {name: Y, type: time_to_event, formula: -3 + 2*Z, event_duration: 2}
run: {n: 200, max_t: 12}
output: {shape: long}
"""


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A scheduler's address and its two worker processes."""
    with dask_cluster(tmp_path_factory.mktemp("cluster"), workers=2) as (address, _, workers):
        yield address, workers


@pytest.fixture(params=["one core", "two cores", "dask"])
def where(request):
    if request.param == "dask":
        return {"scheduler": request.getfixturevalue("dask")[0]}
    return {"jobs": 1 if request.param == "one core" else 2}


def test_the_data_does_not_depend_on_where_it_is_made(folder, where):
    vaccine, options = model(VACCINE), {"seed": 1, "all_scenarios": True, "replicates": 3}
    expected = vaccine.simulate(**options, jobs=1, engine="step")
    for out in ("stacked.parquet", "each"):
        vaccine.write(out, **options, **where)
        assert_same(out, expected)
    vaccine.write("here.csv", seed=1, n=999, jobs=1)
    vaccine.write("there.csv", seed=1, n=999, **where)
    assert (folder / "there.csv").read_bytes() == (folder / "here.csv").read_bytes()


def test_replicates_nodes_sizes_and_interventions_leave_the_rest_alone(where):
    causal = model(CAUSAL)
    base = causal.simulate(seed=1, replicate=3, jobs=1)
    # One run, larger in every way: more replicates, an unrelated node, more people and more steps.
    larger = model(CAUSAL.replace("\nnodes:\n", "\nnodes:\n  - {name: U, type: runif}\n"))
    batch = larger.simulate(seed=1, replicates=4, n=300, max_t=15, **where)
    assert_same(
        batch.loc[(batch[".replicate"] == 3) & (batch[".id"] <= 200) & (batch[".time"] <= 12), list(base)], base
    )
    assert not np.isin(causal.simulate(seed=2, replicates=4, jobs=1).L, batch.L).any()

    treated = causal.do(Z=True).simulate(seed=1, replicate=3, **where)
    assert treated.Z.all()
    assert_same(treated[["L", "other"]], base[["L", "other"]])
    assert_same(treated[base.Z], base[base.Z])
    assert (treated.W != base.W)[~base.Z].all()
    assert (treated.Y != base.Y).any()


def test_a_coupled_replicate_is_never_divided(where):
    spec = "nodes: [{name: X, type: rnorm}, {name: C, type: identity, formula: X - mean(X)}]"
    frame = model(spec).simulate(seed=1, n=500, replicates=3, **where)
    assert frame.groupby(".replicate").C.mean().abs().max() < 1e-12


def test_data_plugins_and_warnings_travel(folder, where):
    (folder / "people.csv").write_text("age\n" + "\n".join(map(str, range(200))))
    (folder / "mine.py").write_text(
        "from simdag_cli import plugins\n@plugins.function(row_wise=True)\ndef twice(x):\n print('hi')\n return 2 * x"
    )
    nodes = [
        {"name": "D", "type": "identity", "formula": "twice(age)"},
        {"name": "B", "type": "binomial", "formula": 50},
    ]
    loaded = simdag_cli.load({"data": "people.csv", "plugins": "mine.py", "nodes": nodes}, allow_plugins=True)
    (folder / "people.csv").unlink()
    (folder / "mine.py").unlink()
    with pytest.warns(simdag_cli.SimdagWarning, match="`B` is TRUE for all 400 people"):
        assert loaded.simulate(seed=1, replicates=2, **where).D.tolist() == list(range(0, 400, 2)) * 2


def test_a_failing_replicate_is_named_with_the_command_that_repeats_it(folder, where):
    spec = "params: {cut: 9}\nnodes: [{name: U, type: rnorm}, {name: X, type: rnorm, sd: cut - U}]\nrun: {n: 1}"
    (folder / "spec.yaml").write_text(spec)
    drawn = model(spec).simulate(seed=1, replicates=40).U
    worst, cut = drawn.idxmax() + 1, drawn.nlargest(2).mean()
    [(key, value)] = where.items()
    message = refused("--seed", 1, "--replicates", 40, "--set", f"cut={cut}", f"--{key}", value)
    assert f"replicate {worst} failed: `sd` of `X`" in message
    assert not (folder / "spec.parquet").exists()
    assert simdag(*message.partition("to run it alone: simdag ")[2].split()).err == message


def test_workers_start_by_themselves_only_when_they_pay(monkeypatch):
    started, begin = [], processes._Worker.__init__
    monkeypatch.setattr(processes._Worker, "__init__", lambda *arguments: started.append(begin(*arguments)))
    monkeypatch.setattr(execution, "usable_cores", lambda: 2)
    vaccine = model(VACCINE)
    expected = vaccine.table(seed=1, replicates=2000)
    assert not started
    monkeypatch.setattr(execution, "_SLIGHT_EFFORT", 0)
    monkeypatch.setattr(execution, "_SECONDS_TO_JUDGE", 0)
    monkeypatch.setattr(execution, "_SECONDS_WORTH_WORKERS", 0)
    assert vaccine.table(seed=1, replicates=2000).equals(expected)
    assert len(started) == 1


@pytest.mark.parametrize(("mean", "done_here"), [("mean(.id)", 0), ("0", 1)], ids=["coupled", "divisible"])
def test_a_plainly_long_run_starts_workers_without_being_timed(monkeypatch, mean, done_here):
    submitted, submit = [], processes.Processes.submit
    monkeypatch.setattr(processes.Processes, "submit", lambda pool, one: submitted.append(one) or submit(pool, one))
    monkeypatch.setattr(execution, "usable_cores", lambda: 2)
    monkeypatch.setattr(execution, "_SECONDS_TO_JUDGE", float("inf"))
    frames = model(f"nodes: [{{name: X, type: rnorm, mean: {mean}}}]").replicates(10**6, n=10_000, seed=1)
    assert [frame.attrs["replicate"] for frame in itertools.islice(frames, 3)] == [1, 2, 3]
    frames.close()
    assert submitted[0].replicates[0] == done_here + 1


def test_a_batch_system_limits_the_cores(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert machine.usable_cores() == 1


def test_leaving_a_loop_over_replicates_stops_the_workers():
    before = set(psutil.Process().children())
    frames = model(VACCINE).replicates(10**9, seed=1, jobs=2)
    assert next(frames).attrs["replicate"] == 1
    assert set(psutil.Process().children()) > before
    del frames
    assert set(psutil.Process().children()) == before


def test_a_script_needs_no_main_guard(folder):
    spec = {"nodes": [{"name": "X", "type": "rnorm"}]}
    (folder / "script.py").write_text(f"import simdag_cli\nprint(len(simdag_cli.load({spec}).table(n=50, jobs=2)))")
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "50\n", "")


def test_a_cluster_writes_one_large_dataset_as_parts(folder, dask, monkeypatch):
    monkeypatch.setattr(filling, "_MOST_PEOPLE_IN_A_PART", 100)
    run("--n", 250, "--seed", 1, "--out", "parts", "--scheduler", dask[0])
    parts = sorted((folder / "parts").glob("*.parquet"))
    assert [path.name for path in parts] == [f"r000001_p00000{part}.parquet" for part in (1, 2, 3)]
    parts[1].unlink()
    (folder / "parts/_manifest.json").unlink()
    assert "in 1 file to parts; kept 2" in run("--n", 250, "--out", "parts", "--resume").err
    assert_same(pd.read_parquet("parts").drop(columns=".replicate"), model(VACCINE).simulate(n=250, seed=1))
    assert simdag("replay", parts[2]).code == simdag("replay", "parts", "--out", "again").code == 0
    assert [path.name for path in sorted((folder / "again").glob("*.parquet"))] == [path.name for path in parts]


def test_workers_that_cannot_see_the_folder_are_found_before_starting(folder, dask, monkeypatch):
    monkeypatch.setattr(Path, "touch", lambda path: None)  # to them, it is as if the token were on another disk
    assert "cannot see or write to `out`" in refused("--out", "out", "--scheduler", dask[0])
    assert not (folder / "out").exists()


def test_workers_with_another_version_are_refused(folder, dask, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "99")
    assert "install version 99 on all workers" in run("--scheduler", dask[0], code=1).err


def test_a_scheduler_that_is_not_there(folder, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        message = run("--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}", code=1).err
    assert "cannot reach a Dask scheduler" in message
    assert "Traceback" not in message


def test_the_missing_extra_is_named(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "needs the `dask` extra" in run("--scheduler", "tcp://127.0.0.1:1", "--out", "out", code=1).err
    assert not (folder / "out").exists()


def test_ctrl_c_frees_the_cluster_and_resume_completes(folder, dask):
    from distributed import Client

    (folder / "spec.yaml").write_text(VACCINE)
    flags = ["--n", 5000, "--max-t", 10, "--seed", 1, "--out", "out", "--scheduler", dask[0]]
    job = start("run", "spec.yaml", "--replicates", 5000, *flags, preexec_fn=in_foreground)
    wait_for((folder / "out/r000001.parquet").exists)
    job.send_signal(signal.SIGINT)
    assert "Traceback" not in job.communicate()[1]
    assert job.returncode == 130
    with Client(dask[0], set_as_default=False) as client:
        wait_for(lambda: not any(client.run(lambda dask_worker: len(dask_worker.state.tasks)).values()))
    last = pd.read_parquet("out")[".replicate"].max() + 1
    run("--replicates", last, *flags, "--resume")
    assert_same("out", model(VACCINE).simulate(n=5000, max_t=10, seed=1, replicates=last, jobs=1))


def test_a_cluster_outlives_a_dead_worker(folder, dask, monkeypatch):
    """This comes last, since it leaves the cluster with one worker."""
    address, workers = dask
    result = cluster.ClusterPool.result

    def killing(self, future):
        workers[0].kill()
        return result(self, future)

    monkeypatch.setattr(cluster.ClusterPool, "result", killing)
    run("--seed", 1, "--replicates", 20, "--out", "out", "--scheduler", address)
    assert workers[0].wait(60) == -9
    assert_same("out", model(VACCINE).simulate(seed=1, replicates=20))


def test_nested_data_does_not_depend_on_where_it_is_made(folder, where):
    nodes = [
        {"name": "pupils", "per": "school", "type": "rpois", "lambda": 3},
        {"name": "S", "per": "school", "type": "rnorm"},
        {"name": "Y", "type": "rnorm", "mean": "S"},
    ]
    nested = simdag_cli.load({"levels": [{"name": "school"}, {"name": "pupil", "size": "pupils"}], "nodes": nodes})
    options = {"seed": 1, "n": 20, "replicates": 5}
    expected = nested.simulate(**options, jobs=1)
    assert expected.groupby(".replicate").size().nunique() > 1
    for out in ("stacked.parquet", "each"):
        nested.write(out, **options, **where)
        assert_same(out, expected)
