"""The base of every model in a spec. Validation reports each fault where it stands, and carries on."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any, ClassVar, Self, get_args

from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError, ValidationInfo, model_validator
from pydantic_core import ErrorDetails

from simdag_cli.errors import Diagnostic, closest, listing, suggest
from simdag_cli.nodes.fields import Expression, kind_of
from simdag_cli.places import NOWHERE, Place, PlacedDict

_OUT_OF_BOUNDS = ("greater_than", "greater_than_equal", "less_than", "less_than_equal")
# Keys that mean the same in other node types, and so are easily mixed up.
_SAME_MEANING = {
    "sd": ("error",),
    "sigma": ("error", "sd"),
    "error": ("sd",),
    "prob": ("p", "probs"),
    "p": ("prob", "probs"),
    "mu": ("mean",),
}
_EXPECTED = {
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float", "int_parsing_size"), "a whole number"),
    **dict.fromkeys(("float_type", "float_parsing", "finite_number"), "a number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false"),
    **dict.fromkeys(("dict_type", "model_type"), "a mapping of keys to values"),
    "string_type": "text",
    "list_type": "a list",
}


class SpecModel(BaseModel):
    """Validate with `SpecModel.read`. `synonyms` maps further spellings of a key to the usual one."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    synonyms: ClassVar[Mapping[str, str]] = {}

    _place: Place = PrivateAttr(default_factory=lambda: NOWHERE)  # a plain default would be copied for each model
    _written_keys: Mapping[str, str] = {}
    _broken: bool = False

    @classmethod
    def read(cls, data: PlacedDict, diagnostics: list[Diagnostic]) -> Self:
        """Validates a mapping of a spec.

        Never raises: a value with a fault is reported and left out, and its model is `broken`.
        """
        return cls.model_validate(data, context=diagnostics)

    @property
    def place(self) -> Place:
        return self._place

    @property
    def broken(self) -> bool:
        """Whether any of it failed validation, so that even a required field may be absent."""
        parts = _parts(vars(self).values())
        return self._broken or any(isinstance(part, SpecModel) and part.broken for part in parts)

    def place_of(self, field: str) -> Place:
        key = type(self).model_fields[field].alias or field
        return self._place.child(self._written_keys.get(key, key))

    def has(self, field: str) -> bool:
        """Whether a field was written, and not left to its default."""
        return field in self.model_fields_set and getattr(self, field, None) is not None

    def expressions(self) -> Iterator[Expression]:
        """Every expression here and in the models within."""
        for part in _parts(vars(self).values()):
            if isinstance(part, SpecModel):
                yield from part.expressions()
            else:
                yield part

    @model_validator(mode="wrap")
    @classmethod
    def _located(cls, data: Any, handler: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, PlacedDict):
            return handler(data)
        if data.validated is None:
            diagnostics: Any = info.context
            written_keys = _known_keys(cls, data, diagnostics)
            values = {key: data[written] for key, written in written_keys.items()}
            try:
                model = handler(values)
            except ValidationError as failure:
                diagnostics += [_explain(error, data.place, written_keys) for error in failure.errors()]
                faulty = {error["loc"][0] for error in failure.errors() if error["loc"]}
                model = _salvage(cls, handler, {key: value for key, value in values.items() if key not in faulty})
                model._broken = True
            model._place, model._written_keys = data.place, written_keys
            for key, field in _fields_by_key(cls).items():
                if vars(model).get(field):
                    place = data.place.child(written_keys.get(key, key))
                    vars(model)[field] = _with_places(vars(model)[field], values.get(key), place)
            data.validated = model
        return data.validated


@cache
def _fields_by_key(cls: type[SpecModel]) -> dict[str, str]:
    return {field.alias or name: name for name, field in cls.model_fields.items()}


def _known_keys(cls: type[SpecModel], data: PlacedDict, diagnostics: list[Diagnostic]) -> dict[str, str]:
    """Each known key, and how it was written. A misspelt one counts as meant, so that it is reported only once."""
    fields, written_keys = _fields_by_key(cls), dict[str, str]()
    for written in data:
        key = cls.synonyms.get(written, written)
        if key in written_keys:
            message, hint = f"`{written}` is another name for `{written_keys[key]}`", "give only one of them"
        elif key in fields:
            written_keys[key] = written
            continue
        else:
            unused = [key for key in fields if key not in data]
            guess = next((key for key in _SAME_MEANING.get(written, ()) if key in unused), None)
            guess = guess or closest(written, unused)
            message = f"unknown key `{written}`"
            hint = f"did you mean `{guess}`?" if guess else f"the keys here are {listing(fields, most=30)}"
            if guess and not any(cls.synonyms.get(other) == guess for other in data):
                written_keys.setdefault(guess, written)
        diagnostics.append(Diagnostic(message, data.place.child(written).location(key=True), hint))
    return written_keys


def _explain(error: ErrorDetails, place: Place, written_keys: Mapping[str, str]) -> Diagnostic:
    path, kind, given, context = error["loc"], error["type"], error["input"], error.get("ctx", {})
    if kind == "missing":
        return Diagnostic(f"`{path[-1]}` is missing", place.location())
    if path:
        place = place.child(written_keys.get(str(path[0]), path[0]), *path[1:])
    message, hint = error["msg"].removeprefix("Value error, "), ""
    if kind in _EXPECTED:
        message = f"expected {_EXPECTED[kind]}, not {kind_of(given)}"
    elif kind == "literal_error":
        choices = re.findall(r"[\w.-]+", context["expected"].replace(" or ", " "))
        message, hint = f"expected one of {listing(choices)}, not {kind_of(given)}", suggest(str(given), choices)
    elif kind in ("too_short", "string_too_short"):
        message = "this cannot be empty" if not given else f"expected at least {context['min_length']} values"
    elif kind in _OUT_OF_BOUNDS:
        message = f"expected a value {message.removeprefix('Input should be ')}, not {kind_of(given)}"
    return Diagnostic(message, place.location(), hint)


def _salvage(cls: type[SpecModel], handler: Any, values: dict[str, Any]) -> Any:
    try:
        return handler(values)
    except ValidationError:
        # A required field is absent. Keep the expressions, so that their faults are found in the same go.
        kept: dict[str, Any] = {}
        for key, value in values.items():
            field = _fields_by_key(cls)[key]
            annotation = cls.model_fields[field].annotation
            if Expression in (annotation, *get_args(annotation)) and isinstance(value, str):
                kept[key] = Expression(value)
            elif annotation is str:  # such as a node's type, which later messages name
                kept[key] = value
        return cls.model_construct(None, **kept)


def _with_places(value: Any, written: Any, place: Place) -> Any:
    if isinstance(value, Expression):
        return type(value)(value.written, place)
    if isinstance(value, list) and isinstance(written, list):
        return [_with_places(item, written[index], place.child(index)) for index, item in enumerate(value)]
    if isinstance(value, list):  # one value, where a list is allowed
        return [_with_places(item, written, place) for item in value]
    if isinstance(value, dict) and isinstance(written, dict):
        return {key: _with_places(item, written.get(key), place.child(key)) for key, item in value.items()}
    return value


def _parts(values: Iterable[Any]) -> Iterator["SpecModel | Expression"]:
    """The models and expressions among some values, also inside lists and dicts, however deep."""
    for value in values:
        if not value:  # most fields are empty
            continue
        if isinstance(value, list | dict):
            yield from _parts(value.values() if isinstance(value, dict) else value)
        elif isinstance(value, Expression | SpecModel):
            yield value


def models_in(value: Any) -> Iterator[SpecModel]:
    """Every model in a spec or a part of one, however deep, each before those within it."""
    if isinstance(value, SpecModel):
        yield value
        value = vars(value)
    if isinstance(value, list | dict):
        for part in value.values() if isinstance(value, dict) else value:
            yield from models_in(part)
