"""Pins the data that a seed gives, so that no change can alter a user's data unnoticed.

The specs and tables in scheme_1/ never change. A new node type gets a new spec, whose table the first run writes.
"""

import json
from pathlib import Path

import pytest

import simdag_cli
from simdag_cli.nodes.registry import ALIASES, TYPES
from simdag_cli.spec.source import load_source

GOLDEN = sorted((Path(__file__).parent / "scheme_1").glob("*.yaml"))


@pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning")
@pytest.mark.parametrize("spec", GOLDEN, ids=lambda path: path.stem)
def test_a_seed_gives_the_recorded_data(spec):
    options = {"scenario": "own_numbers"} if "scenarios" in spec.read_text() else {}
    found = simdag_cli.load(spec, allow_plugins=True).table(seed=2026, replicate="1-2", **options).to_pydict()
    recorded = spec.with_suffix(".json")
    if not recorded.exists():
        lines = [f"{json.dumps(name)}: {json.dumps(column)}" for name, column in found.items()]
        recorded.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        pytest.fail(f"wrote {recorded.name}; look it over and commit it")
    expected = json.loads(recorded.read_text())
    assert list(found) == list(expected)
    for name, column in expected.items():
        # The last digits of a float depend on the processor, and those of an integral on its tolerance.
        close = [pytest.approx(value, rel=1e-9) if isinstance(value, float) else value for value in column]
        assert found[name] == close, name


def test_every_node_type_is_pinned():
    specs = [load_source(path, allow_plugins=True).spec for path in GOLDEN]
    pinned = {ALIASES.get(node.type, node.type) for spec in specs for node in (*spec.nodes, *spec.td_nodes)}
    assert pinned == set(TYPES)
