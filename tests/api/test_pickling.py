"""A plan is plain data, so a model can be copied, compared and sent to other processes."""

import functools
import gc
import inspect
import multiprocessing
import pickle
import warnings
import weakref

import joblib
import pytest
from support import HARD, ROOT, SPECS, model, program

import simdag_cli
from simdag_cli import limits
from simdag_cli.plugins.declarations import Declaration

EVERY_SPEC = [*SPECS, *HARD, *sorted((ROOT / "tests" / "golden" / "scheme_1").glob("*.yaml"))]
for_every_spec = pytest.mark.parametrize("path", EVERY_SPEC, ids=lambda path: path.name)

PLUGIN = """
import numpy as np
from simdag_cli import plugins

@plugins.function(row_wise=True)
def twice(x):
    return 2 * x

@plugins.node
def jitter(inputs, by):
    return inputs["age"] + by * inputs.rng.normal(size=inputs.n)

@plugins.network
def ring(inputs):
    return inputs.ids, np.roll(inputs.ids, 1)
"""
WITH_FILES = """
plugins: [own.py]
data: {path: people.csv, resample: true}
networks:
  - {name: ring, type: custom, function: ring}
  - {name: listed, type: file, path: edges.csv}
nodes:
  - {name: X, type: custom, function: jitter, parents: [age], args: {by: 2}}
  - {name: Y, type: gaussian, formula: 'twice(X) + net(sum(X), net="ring") + net(sum(X), net="listed")', error: 1}
"""


@functools.cache
def loaded(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", simdag_cli.SimdagWarning)
        return simdag_cli.load(path, allow_plugins=True)


def small_table(one):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", simdag_cli.SimdagWarning)
        return one.table(seed=3, n=min(one._program.n or 30, 30)).replace_schema_metadata()


def plan_of(one):
    return one._program.plan


def copy_of(value):
    return pickle.loads(pickle.dumps(value))


@pytest.fixture(scope="module")
def with_files(tmp_path_factory):
    """A model with plugins of each kind and two tables, whose files are then gone."""
    folder = tmp_path_factory.mktemp("files")
    files = {"own.py": PLUGIN, "people.csv": "age,sex\n30,f\n41,m\n,f\n", "edges.csv": "from,to\n1,2\n2,3\n"}
    for name, text in files.items():
        (folder / name).write_text(text)
    loaded_model = model(WITH_FILES, folder)
    for name in files:
        (folder / name).unlink()
    return loaded_model


@pytest.fixture(scope="module")
def models_and_tables(with_files):
    models = [with_files, *map(loaded, EVERY_SPEC)]
    return models, [small_table(one) for one in models]


def functions_in(plan):
    """Every function that a plan holds, outside the declarations of plugins."""
    waiting, seen, found = [plan], set(), []
    while waiting:
        part = waiting.pop()
        if id(part) in seen or isinstance(part, type | Declaration):
            continue
        seen.add(id(part))
        if inspect.isroutine(part) or isinstance(part, functools.partial):
            found.append(part)
        else:
            waiting += gc.get_referents(part)
    return found


@for_every_spec
def test_a_plan_that_has_run_holds_no_function_and_equals_its_copy(path):
    small_table(loaded(path))
    plan = plan_of(loaded(path))
    assert functions_in(plan) == []
    assert copy_of(plan) == plan
    assert hash(copy_of(plan)) == hash(plan)


def test_so_does_one_with_plugins_and_tables(with_files):
    plan = plan_of(with_files)
    assert functions_in(plan) == []
    assert copy_of(plan) == plan


def test_the_search_for_functions_finds_one():
    plan = program("nodes: [{name: X, type: rnorm}]").plan
    plan.nodes[0].process.form.draws[0].parameters[0].term.detail = lambda: None
    assert len(functions_in(plan)) == 1


def test_plans_differ_where_any_part_does():
    covid = loaded(ROOT / "specs" / "covid.yaml")
    assert plan_of(covid) == plan_of(simdag_cli.load(ROOT / "specs" / "covid.yaml", allow_plugins=True))
    assert plan_of(covid) != plan_of(covid.do(A=False))
    changed = copy_of(plan_of(covid))
    next(part for part in changed.td_nodes[-1].process.total.term.walk() if part.op == "param").constant += 1
    assert changed != plan_of(covid)


def test_a_copy_gives_the_same_table(models_and_tables):
    for one, table in zip(*models_and_tables, strict=True):
        assert small_table(copy_of(one)).equals(table)


def test_a_copy_can_be_compiled_anew(with_files):
    assert small_table(copy_of(with_files).do(X=1)).equals(small_table(with_files.do(X=1)))


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_models_go_through_multiprocessing(method, models_and_tables):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {method}")
    models, tables = models_and_tables
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(small_table, models).get(timeout=120) == tables


def test_models_go_through_joblib(models_and_tables):
    models, tables = models_and_tables
    assert joblib.Parallel(n_jobs=2, timeout=120)(joblib.delayed(small_table)(one) for one in models) == tables


def test_the_deepest_expression_pickles():
    formula = "X"
    while formula.count("(") < limits.EXPRESSION_DEPTH - 1:
        formula = f"abs({formula})"
    deep = model(f"nodes: [{{name: X, type: rnorm}}, {{name: Y, type: identity, formula: '{formula}'}}]")
    assert small_table(copy_of(deep)).equals(small_table(deep))


@pytest.mark.parametrize("path", HARD, ids=lambda path: path.name)
def test_the_back_end_keeps_no_plan_alive(path):
    one = copy_of(loaded(path))
    small_table(one)
    nodes = (*plan_of(one).nodes, *plan_of(one).td_nodes)
    terms = [weakref.ref(part) for node in nodes for term in node.findings.terms for part in term.walk()]
    del one, nodes
    while gc.collect():
        pass
    assert [term() for term in terms if term()] == []
