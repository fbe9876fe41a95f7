"""One model's JSON Schema, in a normal form that does not depend on pydantic's release."""

import inspect
import math
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.spec_model import SpecModel

Schema = dict[str, Any]

_ORDER = ("description", "type", "enum", "default", "required")
_SYNONYMS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


def schema_of(model: type[SpecModel]) -> Schema:
    """A model's JSON Schema.

    The models within are written in place, and a node within is a reference to its definition.
    """
    generated = model.model_json_schema(schema_generator=_Generator)
    return _normal(generated, generated.pop("$defs", {}))


class _Generator(GenerateJsonSchema):
    def default_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def model_schema(self, schema: Any) -> Schema:
        model, generated = schema["cls"], super().model_schema(schema)
        properties = generated["properties"]
        for name, field in model.model_fields.items():
            default = field.default.written if isinstance(field.default, Expression) else field.default
            if (isinstance(default, str) and default) or (isinstance(default, int | float) and math.isfinite(default)):
                properties[field.alias or name]["default"] = default
        for synonym, key in model.synonyms.items():
            properties[synonym] = {**properties[key], "description": f"Another name for `{key}`."}
            if key in generated.get("required", ()):
                generated["required"].remove(key)
        return {**generated, "description": " ".join(inspect.cleandoc(model.__doc__ or "").split())}


def _normal(schema: Schema, definitions: Schema) -> Schema:
    schema = {_SYNONYMS.get(key, key): value for key, value in schema.items() if key != "title"}
    if len(schema.get("allOf", ())) == 1:
        return _normal(schema.pop("allOf")[0] | schema, definitions)
    if "$ref" in schema:
        return _normal(definitions[schema.pop("$ref").rpartition("/")[2]] | schema, definitions)
    if "x-node" in schema:
        schema |= {"type": "object", "allOf": [{"$ref": f"#/definitions/{schema.pop('x-node')}_node"}]}
    if "const" in schema:
        schema["enum"] = [schema.pop("const")]
    if "enum" in schema:
        schema.pop("type", None)
    if "properties" in schema:
        schema["properties"] = {key: _normal(one, definitions) for key, one in schema["properties"].items()}
    for key in ("items", "additionalProperties"):
        if schema.get(key) in (True, {}):
            del schema[key]
        elif schema.get(key):
            schema[key] = _normal(schema[key], definitions)
    if "anyOf" in schema:
        schema = either([_normal(one, definitions) for one in schema.pop("anyOf")]) | schema
    return dict(sorted(schema.items(), key=lambda item: ((*_ORDER, item[0]).index(item[0]), item[0])))


def either(choices: list[Schema]) -> Schema:
    """Choices of different types become one schema, so that an editor says what is wrong inside the chosen one."""
    if len(choices) == 2 and "enum" in choices[0] and choices[1] == {"type": "null"}:
        return choices[0] | {"enum": [*choices[0]["enum"], None]}
    types = [name for one in choices for name in types_of(one)]
    keys = [key for one in choices for key in one if key != "type"]
    if len(set(types)) < len(types) or len(set(keys)) < len(keys) or not all(map(types_of, choices)):
        return {"anyOf": choices}
    return {key: value for one in choices for key, value in one.items()} | {"type": types}


def types_of(schema: Schema) -> list[str]:
    types = schema.get("type", [])
    return [types] if isinstance(types, str) else list(types)
