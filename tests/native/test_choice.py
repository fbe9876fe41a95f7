"""When the native back end is used, and what happens without it."""

import sys
from types import SimpleNamespace

import numpy as np
import pyarrow.parquet as pq
import pytest
from native.comparing import bits_of
from study.studies import dask_cluster
from support import model, output_and_modules, simdag

from simdag_cli.backends.native import kernel, machine
from simdag_cli.engine import back_end

SPEC = """
nodes: [{name: X, type: rnorm}, {name: W, type: rweibull, shape: 2}]
td_nodes:
  - {name: X, type: gaussian, formula: 0.5*X + log(W + t), error: 1}
  - {name: Y, type: time_to_event, prob: expit(X - 9)}
run: {n: 2000, max_t: 10, seed: 1}
output: {shape: final}
"""


@pytest.fixture
def spec(folder):
    (folder / "spec.yaml").write_text(SPEC)
    return "spec.yaml"


@pytest.fixture
def new_process(monkeypatch):
    monkeypatch.setattr(back_end._Ledger, "draws", 0)
    monkeypatch.setattr(back_end._Ledger, "has_started", False)


@pytest.fixture
def no_llvmlite(monkeypatch):
    monkeypatch.setitem(sys.modules, "llvmlite", None)
    monkeypatch.setitem(sys.modules, "llvmlite.binding", None)
    monkeypatch.delitem(sys.modules, machine.__name__)
    back_end.native_obstacle.cache_clear()
    yield
    back_end.native_obstacle.cache_clear()


def written(spec, *flags):
    assert simdag("run", spec, "--out", "out.parquet", *flags).code == 0
    return bits_of(pq.read_table("out.parquet"))


def test_a_small_run_does_not_import_it(spec):
    _, modules = output_and_modules("run", spec)
    assert "simdag_cli.engine.back_end" in modules
    assert {"llvmlite", "simdag_cli.backends.native"}.isdisjoint(modules)


def test_it_is_chosen_once_the_work_adds_up(monkeypatch, new_process, loops):
    monkeypatch.setattr(back_end, "DRAWS_TO_REPAY", 100_000)
    loaded, used = model(SPEC), []
    for options in ({}, {}, {"engine": "numpy"}, {"engine": "step"}, {}, {"n": 50}):  # 44,000 draws each
        loops.clear()
        loaded.table(jobs=1, **options)
        used.append(bool(loops))
    assert used == [False, False, False, False, True, False]


def test_a_loop_is_compiled_once_it_has_work_enough():
    scaled = kernel.Kernel(lambda loop, _: loop.output(loop.inputs[0] * 1.2345, np.float64))
    values = np.ones(300_000)
    assert [scaled(len(values), [values], 1) is not None for _ in range(3)] == [False, False, True]


def test_without_the_extra(spec, no_llvmlite, monkeypatch):
    refused = simdag("run", spec, "--engine", "native")
    assert refused.code and "--engine" in refused.err and "pip install '.[fast]'" in refused.err
    assert "the `fast` extra" in " ".join(simdag("explain", spec, "--n", 10**6).out.split())
    monkeypatch.setattr(back_end, "DRAWS_TO_REPAY", 0)
    assert written(spec) == written(spec, "--engine", "numpy")


def test_an_old_llvmlite_is_not_used(spec, no_llvmlite, monkeypatch):
    old = SimpleNamespace(llvm_version_info=(15, 0, 7))
    monkeypatch.setitem(sys.modules, "llvmlite", SimpleNamespace(binding=old))
    monkeypatch.setitem(sys.modules, "llvmlite.binding", old)
    assert "llvmlite is too old" in simdag("run", spec, "--engine", "native").err


def test_explain_says_what_runs_where(spec):
    assert "NumPy, since compiling native loops pays only from about n = 360,000" in simdag("explain", spec).out
    large = simdag("explain", spec, "--n", 10**6).out
    assert "X at t = 0, Y: one loop\n" in large
    assert "X: one loop, with `log` from NumPy" in large
    assert "W: NumPy, for want of a kernel" in large


def test_on_several_cores(spec):
    flags = ("--replicates", 6, "--engine")
    assert written(spec, *flags, "native", "--jobs", 2) == written(spec, *flags, "numpy", "--jobs", 1)


def test_on_a_cluster_whose_workers_lack_llvmlite(spec, tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("cluster")
    (home / "llvmlite.py").write_text("open('asked', 'w').close()\nraise ModuleNotFoundError('llvmlite')")
    flags = ("--replicates", 6, "--engine")
    with dask_cluster(home, 1) as (address, *_):  # the worker's folder comes first in its path
        assert written(spec, *flags, "native", "--scheduler", address) == written(spec, *flags, "numpy")
    assert (home / "asked").exists()
