"""The JSON Schema of a spec, for editors. It is draft 7, which those for YAML and for TOML both read."""

import json

from simdag_cli.describe.schema_fields import Schema, either, schema_of, types_of
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.registry import ALIASES, NAMED_ONLY, TYPES, node_class
from simdag_cli.spec.analysis import EffectEstimand, FunctionMethod, MethodEstimand, RegressionMethod
from simdag_cli.spec.models import SPEC_VERSION, Spec


def schema_text() -> str:
    return json.dumps(spec_schema(), indent=2) + "\n"


def spec_schema() -> Schema:
    spec = schema_of(Spec)
    sections = spec["properties"]
    # What the reader takes beyond the models' own types.
    sections["version"]["maximum"] = SPEC_VERSION
    sections["data"]["type"] = ["string", *types_of(sections["data"])]
    sections["output"]["properties"]["shape"]["enum"].insert(-1, "start-stop")
    analysis = sections["analysis"]["properties"]
    analysis["estimands"]["additionalProperties"] = {
        "anyOf": [{"type": ["string", "number"]}, schema_of(EffectEstimand), schema_of(MethodEstimand)]
    }
    analysis["methods"]["additionalProperties"] = {"anyOf": [schema_of(RegressionMethod), schema_of(FunctionMethod)]}
    for key, section in sections.items():
        if "null" not in types_of(section):
            sections[key] = either([section, {"type": "null"}])
    baseline_types = [name for name in (*TYPES, *ALIASES) if not node_class(name).is_event]
    baseline = {"description": "The kind of node. Event nodes belong in `td_nodes`.", "enum": baseline_types}
    sections["nodes"]["items"]["properties"] = {"type": baseline}
    definitions = _node_definitions() | {name: _type_definition(name) for name in TYPES}
    header = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "simdag spec"}
    return {**header, **spec, "definitions": definitions}


def _spellings(type_name: str) -> list[str]:
    return [type_name, *(alias for alias, meant in ALIASES.items() if meant == type_name)]


def _node_definitions() -> Schema:
    """The schema's definitions of nodes.

    `type` picks the definition, so that a fault is reported against that type alone.
    """
    common = schema_of(Node)["properties"]
    choices = [
        {
            "if": {"required": ["type"], "properties": {"type": _type_field(name)}},
            "then": {"$ref": f"#/definitions/{name}"},
        }
        for name in TYPES
    ]
    type_field = {"description": common["type"]["description"], "enum": [*TYPES, *ALIASES]}
    node = {"$ref": "#/definitions/node"}
    refused = {"description": "Only a node with a column of its own takes this key.", "not": {}}
    return {
        "named_node": {"required": ["name"], "properties": {"name": common["name"]}, "allOf": [node]},
        "nameless_node": {"properties": dict.fromkeys(NAMED_ONLY, refused), "allOf": [node]},
        "node": {"required": ["type"], "properties": {"type": type_field}, "allOf": choices},
    }


def _type_field(type_name: str) -> Schema:
    return {"description": " ".join(str(node_class(type_name).__doc__).split()), "enum": _spellings(type_name)}


def _type_definition(type_name: str) -> Schema:
    definition = schema_of(node_class(type_name))
    definition["properties"]["type"] = _type_field(type_name)
    # An intervention may give a constant in place of a node, and a constant meets every `if`.
    del definition["type"]
    return definition
