"""Any input ends in a result or a diagnostic. For a long run, pass `--hypothesis-profile long`."""

import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SPECS, program

import simdag_cli
from simdag_cli.api import Model
from simdag_cli.expr.binder import FUNCTIONS
from simdag_cli.nodes.registry import TYPES, node_class
from simdag_cli.spec.documents import read_document
from simdag_cli.spec.models import Spec

pytestmark = pytest.mark.filterwarnings("ignore::simdag_cli.SimdagWarning", "error::RuntimeWarning")

EXAMPLES = [path for path in SPECS if "\nplugins" not in path.read_text()]
ATOMS = ["X", "B", "C", "Ca", "E", "E_time", "E_time_since_last", "L", "t", ".id", "k", "'a'", "NA", "TRUE", "Inf"]
ATOMS += ["0", "1", "2", "-1", "0.5", "1e308", "[1, 2]", "[]"]
OPERATORS = ["+", "-", "*", "/", "^", ":", "%%", "%/%", "%in%", "<", ">=", "==", "!=", "&", "|", "||"]
CALLS = [*FUNCTIONS, "lag", "net", "count", "max"]


def outcome(load, **options):
    """A table, or an error that says where the fault is."""
    try:
        load().table(seed=1, **options).validate(full=True)
    except simdag_cli.SpecError as error:
        assert str(error)
        assert all(found.location for found in error.diagnostics)


def larger(inner):
    argument = inner | st.builds("{} = {}".format, st.sampled_from(["na", "k", "na.rm", "order", "digits"]), inner)
    return (
        st.builds("{} {} {}".format, inner, st.sampled_from(OPERATORS), inner)
        | st.builds("{}({})".format, st.sampled_from(["", "-", "!"]), inner)
        | st.builds("{}({})".format, st.sampled_from(CALLS), st.lists(argument, max_size=4).map(", ".join))
    )


EXPRESSIONS = st.recursive(st.sampled_from(ATOMS), larger, max_leaves=8)
GARBLED = st.lists(st.sampled_from([*ATOMS, *OPERATORS, *CALLS, *"()[],=~`'\" "]) | st.text(max_size=2)).map("".join)
USES = [
    lambda text: {"type": "identity", "formula": text},
    lambda text: {"type": "gaussian", "formula": text, "error": 1},
    lambda text: {"type": "time_to_event", "prob": f"0.3 * coalesce(({text}) > 1, 0)"},
    lambda text: {"type": "next_time", "rate": f"0.3 * coalesce(({text}) > 1, 0)"},
]


@given(EXPRESSIONS | GARBLED, st.sampled_from(USES), st.booleans())
def test_expressions(text, use, with_network):
    node = {"name": "L", **use(text)}
    event = (
        {"type": "next_time", "rate": 0.3} if node["type"] == "next_time" else {"type": "time_to_event", "prob": 0.3}
    )
    spec = {
        "params": {"k": 2},
        "networks": [{"name": "g", "type": "erdos_renyi", "p": 0.5}] * with_network,
        "nodes": [
            {"name": "X", "type": "rnorm"},
            {"name": "B", "type": "rbernoulli"},
            {"name": "C", "type": "rcategorical", "categories": 2, "labels": ["a", "b"]},
        ],
        "td_nodes": [{"name": "E", **event}, node],
    }
    outcome(lambda: simdag_cli.load(spec), n=5, max_t=4)


@given(st.sampled_from(EXAMPLES), st.data())
def test_damaged_text(path, data):
    text = path.read_text()
    scraps = st.sampled_from([*"{}[],:-\"'&*!|>#\t\n=%?", "<<: ", "- ", "  ", "---\n", "*a", "&a "]) | st.text(
        max_size=3
    )
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        text = text[:start] + data.draw(scraps) + text[start + data.draw(st.integers(0, 6)) :]
    outcome(lambda: Model(program(text, path.parent, path.name)), n=12, max_t=3, replicates=1)


@given(st.binary(max_size=60), st.sampled_from([".yaml", ".toml"]))
def test_any_bytes(tmp_path_factory, raw, suffix):
    path = tmp_path_factory.getbasetemp() / f"fuzz{suffix}"
    path.write_bytes(raw)
    outcome(lambda: simdag_cli.load(path), n=2)


KEYS = sorted(
    {field.alias or name for model in (Spec, *map(node_class, TYPES)) for name, field in model.model_fields.items()}
)
SCALARS = st.none() | st.booleans() | st.integers(-2, 5) | st.floats() | st.sampled_from([*ATOMS, *TYPES, "A", "Y", ""])
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3),
    max_leaves=5,
)


def containers(value):
    if isinstance(value, dict | list) and value:
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from containers(item)


@given(st.sampled_from([read_document(path, []).data for path in EXAMPLES]), st.data())
def test_damaged_structure(example, data):
    spec = copy.deepcopy(example)
    for _ in range(data.draw(st.integers(1, 2))):
        container = data.draw(st.sampled_from(list(containers(spec)) or [spec]))
        if isinstance(container, list):
            key = data.draw(st.integers(0, len(container) - 1))
        else:
            key = data.draw(st.sampled_from([*container] * 30 + KEYS))
        container[key] = data.draw(VALUES)
        if container[key] is None and data.draw(st.booleans()):
            del container[key]
    outcome(lambda: simdag_cli.load(spec), n=12, max_t=3, replicates=1)
