"""Shapes with values that are not events, `latent`, `missing`, and the types of columns."""

import itertools

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import assert_mean, error_of, model, simulate

import simdag_cli

SHAPES = ["final", "long", "wide", "start_stop"]
MIXED = """
    nodes:
      - {name: U, type: rnorm, latent: true}
      - {name: K, type: rcategorical, probs: [0.5, 0.5], missing: 0.3}
    td_nodes:
      - {name: hidden, type: time_to_event, prob: 0.2, latent: true}
      - {name: C, type: rcategorical, weights: [8, 1 + hidden, 0], labels: [a, b, never], missing: 0.2}
      - {name: N, type: identity, formula: "ifelse(U > 0 & t > 3, NA, K + t %/% 3)"}
      - {name: Y, type: time_to_event, prob: 0.1, event_duration: 3, missing: 0.1}
    run: {n: 60, max_t: 8, remove_if: hidden_event_count > 2}
"""


@pytest.mark.parametrize("shape", SHAPES)
def test_latent_nodes_are_never_written_and_types_do_not_depend_on_the_draw(shape, tmp_path):
    table = model(MIXED).table(seed=1, shape=shape)
    assert not [name for name in table.column_names if name.startswith(("U", "hidden"))]
    assert table.schema == model(MIXED).table(seed=2, shape=shape, n=1).schema
    model(MIXED).write(tmp_path / "out.parquet", seed=1, shape=shape)
    stored = pq.read_table(tmp_path / "out.parquet")
    assert stored.to_pylist() == table.to_pylist()
    suffix = "_1" * (shape == "wide")
    assert (stored["K"].type, stored[f"N{suffix}"].type) == (pa.int64(), pa.int64())
    assert stored[f"C{suffix}"].chunk(0).dictionary.to_pylist() == ["a", "b", "never"]
    assert stored["K"].null_count


def test_all_shapes_tell_the_same_story():
    long, wide, final, rows = (
        model(MIXED).table(seed=1, shape=shape).to_pylist() for shape in ("long", "wide", "final", "start_stop")
    )
    by_step = {(row[".id"], row[".time"]): [row[name] for name in "KCNY"] for row in long}
    assert by_step == {
        (row[".id"], t): [row[name] for name in "KCNY"] for row in rows for t in range(row["start"], row["stop"] + 1)
    }
    for row, following in itertools.pairwise(rows):
        assert any(row[name] != following[name] for name in (".id", "C", "N", "Y"))
    for row, last in zip(wide, final, strict=True):
        steps = [by_step.get((row[".id"], t)) for t in range(1, 9)]
        assert [[row[f"{name}_{t}"] for name in "CNY"] for t in range(1, 9)] == [
            step[1:] if step else [None] * 3 for step in steps
        ]
        assert [last["K"], last["C"], last["N"], last["Y_event"]] == [step for step in steps if step][-1]


def test_missing_hides_cells_at_the_given_rate_and_children_see_the_truth():
    spec = """
        nodes:
          - {name: age, type: rnorm}
          - {name: K, type: rcategorical, categories: 5, missing: "ifelse(age > 0, 0.6, 0.1)"}
          - {name: Z, type: rnorm, missing: Z > 1}
          - {name: copy, type: identity, formula: K}
    """
    people = simulate(spec, n=20_000)
    assert people.K.dtype == "Int64"
    assert_mean(people.K[people.age > 0].isna(), 0.6)
    assert_mean(people.K[people.age <= 0].isna(), 0.1)
    assert (people.K.dropna() == people["copy"][people.K.notna()]).all()
    assert people["copy"].notna().all()
    assert people.Z.max() <= 1


def test_missing_on_the_target_hides_the_outcome_of_a_rows_last_step():
    spec = "td_nodes: [{name: Y, type: time_to_event, prob: t %% 2 == 0, missing: t == 4}]"
    table = model(spec).table(n=1, max_t=7, seed=1, target_event="Y", overlap=True)
    assert table.select(["stop", "Y"]).to_pydict() == {"stop": [3, 5, 7, 8], "Y": [True, None, True, False]}


def test_drop_comes_before_rows_are_formed_and_rename_after():
    spec = """
        td_nodes: [{name: noise, type: rnorm}, {name: A, type: identity, formula: t > 2}]
        output: {shape: start_stop, drop: [noise], rename: {.id: id, start: tstart, A: treated}}
    """
    rows = simulate(spec, n=1, max_t=4)
    assert rows.to_dict("list") == {"id": [1, 1], "tstart": [1, 3], "stop": [2, 4], "treated": [False, True]}
    assert list(simulate(spec, n=1, max_t=2, shape="wide")) == ["id", "treated_1", "treated_2"]


def test_a_cross_section_has_no_id_unless_asked():
    assert list(simulate("nodes: [{name: X, type: rnorm}]", n=2)) == ["X"]
    assert simulate("nodes: [{name: X, type: rnorm}]\noutput: {id: true}", n=2)[".id"].tolist() == [1, 2]


def test_another_shape_sets_aside_the_options_of_the_spec_but_not_those_of_flags():
    spec = """
        td_nodes: [{name: Y, type: time_to_event, prob: 1}]
        output: {target_event: Y, keep_only_first: true, overlap: true, origin: 0}
    """
    assert len(simulate(spec, n=1, max_t=3, shape="long")) == 3
    assert "`overlap` applies to the start_stop shape" in error_of(spec, max_t=3, shape="long", overlap=True)
    with pytest.warns(simdag_cli.SimdagWarning, match="drop rows in which start equals stop"):
        assert simulate(spec, n=1, max_t=3, overlap=False).start.tolist() == [1]


def test_batches_of_a_long_table_join_up(monkeypatch):
    whole = {shape: model(MIXED).table(seed=1, shape=shape) for shape in ("long", "wide")}
    monkeypatch.setattr("simdag_cli.output.shapes._CELLS_PER_BATCH", {"long": 300, "wide": 200})
    for shape, table in whole.items():
        assert model(MIXED).table(seed=1, shape=shape).equals(table)


def test_a_whole_number_too_large_to_be_exact_is_refused():
    spec = "td_nodes: [{name: X, type: identity, formula: '3 * coalesce(X, 1)'}]"
    assert simulate(spec, n=1, max_t=33).X.iloc[-1] == 3**33
    assert "too large to be exact" in error_of(spec, max_t=34)


def test_the_rows_of_the_data_are_the_population(folder):
    (folder / "people.csv").write_text("age,arm,big\n30,b,9007199254740993\n40,a,1\nNA,b,2\n")
    spec = "data: people.csv\nnodes: [{name: Y, type: identity, formula: age + armb}]"
    table = model(spec).table(seed=1)
    assert table.to_pydict() == {
        "age": [30, 40, None],
        "arm": ["b", "a", "b"],
        "big": [2**53 + 1, 1, 2],
        "Y": [31, 40, None],
    }
    assert "the data has 3 rows" in error_of(spec, n=4)
    drawn = simulate(spec.replace("people.csv", "{path: people.csv, resample: true}"), n=9000)
    assert_mean(drawn.arm == "a", 1 / 3)
    assert np.array_equal(drawn.arm == "a", drawn.big == 1)
    assert model(spec).do(arm="a").simulate(seed=1).Y.tolist() == [30, 40, pd.NA]


def test_a_binary_column_that_comes_out_constant_warns():
    spec = "nodes: [{name: age, type: rnorm, mean: 60}, {name: Y, type: binomial, formula: 0.5 * age}]"
    with pytest.warns(simdag_cli.SimdagWarning, match="`Y` is TRUE for all 100 people"):
        simulate(spec, n=100)
