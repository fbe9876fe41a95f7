"""Any input ends in a result or a diagnostic. For a long run, pass `--hypothesis-profile long`.

Input that is refused tries only the front end, so each fuzzer mixes wild changes with mild ones that still run.
"""

import copy
import re
from collections import Counter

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


LEAST_SHARE_RUN, LEAST_SHARE_REFUSED = 0.4, 0.15


class Outcomes(Counter):
    def of(self, load, **options):
        """Counts a table, or an error that says where the fault is."""
        try:
            load().table(seed=1, **options).validate(full=True)
            self["run"] += 1
        except simdag_cli.SpecError as error:
            assert str(error)
            assert all(found.location for found in error.diagnostics)
            self["refused"] += 1


@pytest.fixture
def outcomes():
    """One count for all the examples of a test, which must have tried both kinds of outcome."""
    counts = Outcomes()
    yield counts
    assert counts["run"] >= LEAST_SHARE_RUN * counts.total(), counts
    assert counts["refused"] >= LEAST_SHARE_REFUSED * counts.total(), counts


MOSTLY_MILD = st.sampled_from([True, True, False])


def larger(inner):
    argument = inner | st.builds("{} = {}".format, st.sampled_from(["na", "k", "na.rm", "order", "digits"]), inner)
    return (
        st.builds("{} {} {}".format, inner, st.sampled_from(OPERATORS), inner)
        | st.builds("{}({})".format, st.sampled_from(["", "-", "!"]), inner)
        | st.builds("{}({})".format, st.sampled_from(CALLS), st.lists(argument, max_size=4).map(", ".join))
    )


EXPRESSIONS = st.recursive(st.sampled_from(ATOMS), larger, max_leaves=8)


def larger_number(inner):
    arithmetic = [symbol for symbol in OPERATORS if symbol not in (":", "%in%")]
    of_one = ["-", "!", "exp", "log", "sqrt", "abs", "floor", "round", "sign", "expit", "qnorm", "is.na", "mean", "sd"]
    return (
        st.builds("({}) {} ({})".format, inner, st.sampled_from(arithmetic), inner)
        | st.builds("{}({})".format, st.sampled_from(of_one), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["pmin", "pmax", "coalesce"]), inner, inner)
        | st.builds("{}(({}) > 0, {}, {})".format, st.sampled_from(["ifelse", "case_when"]), inner, inner, inner)
    )


NUMBERS = [atom for atom in ATOMS if atom not in ("C", "L", "'a'", "[1, 2]", "[]")]
WELL_TYPED = st.recursive(st.sampled_from(NUMBERS), larger_number, max_leaves=8)
GARBLED = st.lists(st.sampled_from([*ATOMS, *OPERATORS, *CALLS, *"()[],=~`'\" "]) | st.text(max_size=2)).map("".join)
USES = [
    lambda text: {"type": "identity", "formula": text},
    lambda text: {"type": "gaussian", "formula": text, "error": 1},
    lambda text: {"type": "time_to_event", "prob": f"0.3 * coalesce(({text}) > 1, 0)"},
    lambda text: {"type": "next_time", "rate": f"0.3 * coalesce(({text}) > 1, 0)"},
]


@given(
    MOSTLY_MILD.flatmap(lambda mild: WELL_TYPED if mild else EXPRESSIONS | GARBLED),
    st.sampled_from(USES),
    st.booleans(),
)
def test_expressions(outcomes, text, use, with_network):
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
    outcomes.of(lambda: simdag_cli.load(spec), n=5, max_t=4)


ODD_NUMBERS = [0, 1, 2, 3, 7, 0.5, 0.01, 1e-12, 0.999]


@given(st.sampled_from(EXAMPLES), MOSTLY_MILD, st.data())
def test_damaged_text(outcomes, path, mild, data):
    text = path.read_text()
    scraps = st.sampled_from([*"{}[],:-\"'&*!|>#\t\n=%?", "<<: ", "- ", "  ", "---\n", "*a", "&a "]) | st.text(
        max_size=3
    )
    for _ in range(data.draw(st.integers(1, 3))):
        if mild:
            number = data.draw(st.sampled_from(list(re.finditer(r"(?<![\w.])\d+(\.\d+)?\b", text))))
            text = text[: number.start()] + str(data.draw(st.sampled_from(ODD_NUMBERS))) + text[number.end() :]
        else:
            start = data.draw(st.integers(0, len(text)))
            text = text[:start] + data.draw(scraps) + text[start + data.draw(st.integers(0, 6)) :]
    outcomes.of(lambda: Model(program(text, path.parent, path.name)), n=12, max_t=3, replicates=1)


NAMING = {".yaml": 'nodes:\n  - {name: "X@", type: rnorm}\n', ".toml": '[[nodes]]\nname = "X@"\ntype = "rnorm"\n'}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]


@given(st.binary(max_size=60), st.sampled_from(list(NAMING)), MOSTLY_MILD, st.data())
def test_any_bytes(outcomes, tmp_path_factory, raw, suffix, mild, data):
    if mild:
        name = data.draw(st.text(st.characters(exclude_categories=["C"]), max_size=6))
        text = NAMING[suffix].replace("@", name).replace("\n", data.draw(st.sampled_from(["\n", "\r\n"])))
        raw = text.encode(data.draw(st.sampled_from(ENCODINGS)), errors="replace")
    path = tmp_path_factory.getbasetemp() / f"fuzz{suffix}"
    path.write_bytes(raw)
    outcomes.of(lambda: simdag_cli.load(path), n=2)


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


def alter_a_node(spec, data):
    """Moves a node, or gives it another option or number."""
    nodes = data.draw(st.sampled_from([spec[section] for section in ("nodes", "td_nodes") if spec.get(section)]))
    node = nodes.pop(data.draw(st.integers(0, len(nodes) - 1)))
    nodes.insert(data.draw(st.integers(0, len(nodes))), node)
    numbers = [key for key, value in node.items() if type(value) in (int, float)]
    changes = [{key: value} for key in numbers for value in ODD_NUMBERS]
    node |= data.draw(st.sampled_from([{"missing": 0.5}, {"latent": True}, {}, *changes]))


@given(st.sampled_from([read_document(path, []).data for path in EXAMPLES]), MOSTLY_MILD, st.data())
def test_damaged_structure(outcomes, example, mild, data):
    spec = copy.deepcopy(example)
    for _ in range(data.draw(st.integers(1, 2))):
        if mild:
            alter_a_node(spec, data)
            continue
        container = data.draw(st.sampled_from(list(containers(spec)) or [spec]))
        if isinstance(container, list):
            key = data.draw(st.integers(0, len(container) - 1))
        else:
            key = data.draw(st.sampled_from([*container] * 30 + KEYS))
        container[key] = data.draw(VALUES)
        if container[key] is None and data.draw(st.booleans()):
            del container[key]
    outcomes.of(lambda: simdag_cli.load(spec), n=12, max_t=3, replicates=1)
