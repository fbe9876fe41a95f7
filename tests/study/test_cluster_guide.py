"""The manual's examples for a Dask cluster, with a small local cluster in place of theirs, and fewer replicates."""

import contextlib
import re
import shlex
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
from study.studies import dask_cluster
from support import ROOT, simdag

PAGE = (ROOT / "docs" / "how-to" / "computing-cluster.md").read_text().replace("5000", "4")


def example(containing):
    return next(block for block in re.findall(r"(?ms)^```\w+\n(.*?)^```", PAGE) if containing in block)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("cluster"), workers=1) as (address, _, _):
        yield address


@pytest.fixture
def results(folder):
    (folder / "trial.yaml").write_text(example("# trial.yaml"))
    return folder / "results" / "estimates.parquet"


def test_the_command(address, results):
    line = example("dask worker").splitlines()[-1].replace("tcp://head:8786", address)
    assert simdag(*shlex.split(line)[1:]).code == 0
    assert len(pd.read_parquet(results)) == 8


def test_the_script_for_a_batch_system(address, results, monkeypatch):
    cluster = SimpleNamespace(scale=lambda jobs: None, scheduler_address=address)
    stand_in = SimpleNamespace(SLURMCluster=lambda **resources: contextlib.nullcontext(cluster))
    monkeypatch.setitem(sys.modules, "dask_jobqueue", stand_in)
    exec(example("SLURMCluster"), {})
    assert len(pd.read_parquet(results)) == 8
