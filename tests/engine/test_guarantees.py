"""What keyed random numbers promise, on each path of the engine."""

import pandas as pd
import pytest
from support import program, simulate

from simdag_cli.compiler.program import with_overrides
from simdag_cli.engine.options import EngineOptions
from simdag_cli.study.job import Job
from simdag_cli.study.options import overrides_of

BASELINE = """
nodes:
  - {name: age, type: rnorm, mean: 50, sd: 10}
  - {name: group, type: rcategorical, probs: [0.2, 0.8], labels: [a, b]}
  - {name: ill, type: binomial, formula: -3 + 0.05*age + groupb}
  - {name: T, type: cox, formula: 0.01*age, lambda: 0.1, gamma: 2, cens_dist: rweibull, cens_args: {shape: 1}}
"""
PATHS = {
    "skipping": """
  - {name: A, type: time_to_event, prob: age / 1000, event_duration: 3, immunity_duration: 5}
  - {name: Y, type: competing_events, event_probs: [0.02 * 3^A, 0.03 * ill]}
""",
    "stepping": """
  - {name: L, type: gaussian, formula: "0.5 * coalesce(L, 0) + ill", error: 1}
  - {name: Y, type: time_to_event, formula: -3 + 0.3*L}
""",
    "continuous": """
  - {name: A, type: next_time, rate: age / 1000, event_duration: 3, immunity_duration: 5}
  - {name: Y, type: next_time, model: cox, lambda: 0.01, gamma: 1.5, formula: A + (t > 7), event_duration: 1}
""",
}
UNRELATED = {"continuous": "  - {name: U, type: next_time, rate: 0.3, event_duration: 1}\n"}


def spec(path, more_nodes="", more_td_nodes=""):
    return f"{BASELINE}{more_nodes}td_nodes:\n{more_td_nodes}{PATHS[path]}run: {{n: 150, max_t: 30}}\n"


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("shape", ["final", "start_stop"])
def test_the_table_does_not_depend_on_blocks_or_engine_path(path, shape):
    compiled = with_overrides(program(spec(path)), overrides_of(n=40, shape=shape))
    whole = Job(compiled, 3).table()
    for block_size in (1, 17):
        assert Job(compiled, 3, block_size=block_size).table().equals(whole)
    assert Job(compiled, 3, engine=EngineOptions("step")).table().equals(whole)
    assert not Job(compiled, 4).table().equals(whole)


@pytest.mark.parametrize("run", ["", ", remove_if: L > 3"])
def test_noise_that_is_drawn_ahead_is_the_same(run, monkeypatch):
    text = spec("stepping", "  - {name: [a, b, c, d], type: rnorm}\n", "  - {name: [u, v], type: rnorm, sd: t}\n")
    text = text.replace("max_t: 30", "max_t: 30" + run)
    tables = []
    for draws in (1, 2, 32):
        monkeypatch.setattr("simdag_cli.engine.normals._MOST_DRAWS_AT_ONCE", draws)
        tables.append(Job(program(text), 3).table())
    assert tables[0].equals(tables[1])
    assert tables[0].equals(tables[2])


@pytest.mark.parametrize("path", ["skipping", "continuous"])
def test_a_block_that_outgrows_its_memory_is_made_again_in_parts(path, monkeypatch):
    busy = program(spec(path).replace("n: 150, max_t: 30", "n: 300, max_t: 400"))
    whole = Job(busy, 3).table()
    monkeypatch.setattr("simdag_cli.engine.simulate._VALUES_IN_MEMORY", 10_000)
    parts = Job(busy, 3).table()
    assert whole[0].num_chunks == 1 < parts[0].num_chunks
    assert parts.equals(whole)


@pytest.mark.parametrize("path", PATHS)
def test_an_unrelated_node_leaves_the_other_columns_alone(path):
    unrelated = UNRELATED.get(path, "  - {name: U, type: time_to_event, prob: 0.3}\n")
    more = simulate(spec(path, "  - {name: noise, type: rnorm}\n", unrelated), shape="start_stop", drop=["U", "noise"])
    pd.testing.assert_frame_equal(more, simulate(spec(path), shape="start_stop"), check_exact=True)


def test_the_order_of_baseline_nodes_sets_only_the_order_of_columns():
    heading, *nodes = BASELINE.strip().splitlines()
    forward, backward = simulate(BASELINE, n=50), simulate("\n".join([heading, *nodes[::-1]]), n=50)
    assert list(backward) == ["T_time", "T_status", "ill", "group", "age"]
    pd.testing.assert_frame_equal(backward[list(forward)], forward, check_exact=True)


@pytest.mark.parametrize("path", PATHS)
def test_raising_n_keeps_the_earlier_people(path):
    few, many = simulate(spec(path), n=40), simulate(spec(path), n=400)
    pd.testing.assert_frame_equal(many[many[".id"] <= 40], few, check_exact=True)


@pytest.mark.parametrize("path", PATHS)
def test_raising_max_t_keeps_the_earlier_history(path):
    short, long = (simulate(spec(path), max_t=max_t, shape="start_stop") for max_t in (20, 60))
    early = long[long.start <= 20].reset_index(drop=True)
    pd.testing.assert_frame_equal(early.assign(stop=early.stop.clip(upper=20)), short, check_exact=True)
