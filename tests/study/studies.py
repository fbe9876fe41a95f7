"""Specs and checks that the tests of whole studies share."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
from support import simdag

COMMAND = [sys.executable, "-m", "simdag_cli"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
VACCINE = """
params: {P_0: 0.005, RR_A: 3.24}
nodes:
  - {name: age, type: rnorm, mean: 50, sd: 10, missing: 0.1}
  - {name: site, type: rcategorical, probs: [0.3, 0.7], labels: ["=north", "south, far"]}
td_nodes:
  - {name: A, type: time_to_event, prob: 0.01, event_duration: 20, immunity_duration: 150}
  - {name: Y, type: time_to_event, prob: P_0 * RR_A^A_event}
interventions:
  never: {A: false}
scenarios:
  grid: {RR_A: [1, 2], intervention: [none, never]}
  named: {small: {n: 7}}
run: {n: 40, max_t: 100}
output: {target_event: Y, overlap: true}
"""


def run(*flags, spec="spec.yaml", code=0):
    """Runs the command in this process, on the vaccine spec unless another has been saved."""
    if spec == "spec.yaml" and not Path(spec).exists():
        Path(spec).write_text(VACCINE)
    outcome = simdag("run", spec, *flags)
    assert outcome.code == code, outcome.err
    return outcome


def refused(*flags, spec="spec.yaml"):
    return run(*flags, spec=spec, code=2).err


def assert_same(first, second):
    """Of frames, or of Parquet files or folders. The order of categories depends on how files were divided."""
    frames = [one if isinstance(one, pd.DataFrame) else pd.read_parquet(one) for one in (first, second)]
    assert len(frames[0])
    plain = [one.astype(dict.fromkeys(one.select_dtypes("category"), object)).reset_index(drop=True) for one in frames]
    pd.testing.assert_frame_equal(*plain, check_exact=True)


def start(*arguments, **options):
    return subprocess.Popen([*COMMAND, *map(str, arguments)], stderr=subprocess.PIPE, text=True, **options)


def in_foreground():
    """A test run in the background would pass on that Ctrl-C is ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


@contextlib.contextmanager
def dask_cluster(home, workers):
    """A scheduler's address, its process and those of its workers, whose current folder holds nothing of ours."""
    from distributed import Client

    notice = home / "scheduler.json"
    worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", home]
    started = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *command, "--scheduler-file", notice, *LOOPBACK],
            cwd=home,
            stderr=subprocess.DEVNULL,
        )
        for command in [["scheduler", "--port", "0"], *[worker] * workers]
    ]
    try:
        text = wait_for(lambda: notice.exists() and notice.read_text().endswith("}") and notice.read_text())
        address = json.loads(text)["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address, started[0], started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def partial_files(folder):
    return [name for _, _, names in os.walk(folder) for name in names if name.endswith(".partial")]
