import json
import tomllib

import pytest
from jsonschema import Draft7Validator
from jsonschema.exceptions import best_match
from support import ROOT, SPECS, simdag

import simdag_cli
from simdag_cli.describe.schema import schema_text
from simdag_cli.nodes.registry import TYPES
from simdag_cli.spec.documents import parse_document

TEXT = schema_text()
SCHEMA = json.loads(TEXT)
VALIDATOR = Draft7Validator(SCHEMA)


def read(text):
    return parse_document(text, "spec.yaml", []).data


def test_the_stored_schema_is_current():
    is_current = (ROOT / "schemas" / "simdag.schema.json").read_text() == TEXT
    assert is_current, "regenerate it with: simdag schema --out schemas/simdag.schema.json"


def test_the_command_prints_or_writes_a_valid_schema(folder):
    Draft7Validator.check_schema(SCHEMA)
    assert simdag("schema", "--out", "s.json").code == 0
    assert simdag("schema").out == (folder / "s.json").read_text() == TEXT
    assert "must end in .json" in simdag("schema", "--out", "covid.yaml").err


def fields(schema, path=""):
    for key, value in schema.items() if isinstance(schema, dict) else enumerate(schema):
        if key == "properties":
            yield from ((f"{path}/{name}", field) for name, field in value.items())
        if isinstance(value, dict | list):
            yield from fields(value, f"{path}/{key}")


def test_every_field_and_type_has_a_description():
    found = dict(fields(SCHEMA)) | {name: SCHEMA["definitions"][name] for name in TYPES}
    assert {"/definitions/cox/lambda", "/properties/run/seed"} <= set(found)
    assert [path for path, field in found.items() if not field.get("description")] == []


@pytest.mark.parametrize("path", [*SPECS, ROOT / "tests" / "describe" / "every_type.yaml"], ids=lambda path: path.name)
def test_every_spec_is_valid(path):
    VALIDATOR.validate((tomllib.loads if path.suffix == ".toml" else read)(path.read_text()))


def test_other_spellings_are_valid_as_they_are_to_the_compiler(folder):
    (folder / "people.csv").write_text("age\n1\n")
    spec = read("""
        data: people.csv
        params:
        nodes: [{name: [A, B], type: normal, parents: age, mean: age, missing: }]
        td_nodes: [{name: Y, type: time_to_event, prob_fun: 0.1, event_duration: Inf}]
        interventions: {both: {A: 1, B: {type: uniform}}}
        run: {seed: 1e3}
        output: {shape: start-stop, drop: B}
    """)
    simdag_cli.load(spec)
    VALIDATOR.validate(spec)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node: []", "'node' was unexpected"),
        ("version: 2", "greater than the maximum of 1"),
        ("nodes: [X]", "'X' is not of type 'object'"),
        ("nodes: [{name: X}]", "'type' is a required property"),
        ("nodes: [{type: rnorm}]", "'name' is a required property"),
        ("nodes: [{name: X, type: rnrom}]", "'rnrom' is not one of"),
        ("nodes: [{name: X, type: normal, p: 1}]", "'p' was unexpected"),
        ("nodes: [{name: X, type: rnorm, sd: [1]}]", "[1] is not of type"),
        ("nodes: [{name: X, type: gaussian, formula: 1}]", "'error' is a required property"),
        ("nodes: [{name: X, type: binomial, formula: 1, link: logistic}]", "'logistic' is not one of"),
        ("nodes: [{name: X, type: time_to_event, prob: 1}]", "'time_to_event' is not one of"),
        ("nodes: [{name: X, type: mixture, cases: [{when: true, node: {type: rnorm, mu: 1}}]}]", "'mu' was unexpected"),
        ("interventions: {a: {X: {name: X, type: rnorm}}}", "should not be valid"),
        ("data: {file: x.csv, path: x.csv}", "'file' was unexpected"),
        ("run: {seed: -1}", "less than the minimum of 0"),
        ("output: {shape: tall}", "'tall' is not one of"),
    ],
)
def test_a_bad_spec_is_rejected_for_its_own_fault(text, message):
    assert message in best_match(VALIDATOR.iter_errors(read(text))).message
    with pytest.raises(simdag_cli.SpecError):
        simdag_cli.load(read(text))
