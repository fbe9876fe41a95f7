"""A spec's file, text or dict, to plain data with positions."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from simdag_cli import limits
from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.expr.values import level_text
from simdag_cli.inputs.text.decoding import read_text
from simdag_cli.places import NOWHERE, Document, Place

# Pasted text brings spaces that look ordinary but that YAML and TOML would take for letters.
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000\ufeff]")


def read_document(path: Path, diagnostics: list[Diagnostic]) -> Document:
    text = read_text(path, limits.SPEC_BYTES)
    if path.suffix.lower() in (".csv", ".parquet", ".tsv"):
        raise fault("this is a table, not a spec", Location(str(path)), "a spec is a .yaml or .toml file")
    return parse_document(text, str(path), diagnostics)


def is_toml(file: str) -> bool:
    """Whether a file's name ends in `.toml`, or in `.toml.txt`, as some editors save it."""
    return file.lower().removesuffix(".txt").endswith(".toml")


def parse_document(text: str, file: str, diagnostics: list[Diagnostic]) -> Document:
    """TOML if the file's name says so, and otherwise YAML, of which JSON is a part."""
    text = _ODD_SPACES.sub(" ", text)
    if text.lstrip().startswith("```"):
        where = Document(file, text=text).at_offset(text.index("```"), 3)
        raise fault("the spec is still inside a Markdown code fence", where, "remove this line and the closing one")
    if is_toml(file):
        from simdag_cli.spec.toml_reader import read_toml

        document = read_toml(text, file)
        return replace(document, data=plain_copy(document.data, Place(document)))
    from simdag_cli.spec.yaml_reader import read_yaml

    return read_yaml(text, file, diagnostics)


def document_of(spec: Mapping[str, Any]) -> Document:
    return Document(NOWHERE.document.file, plain_copy(spec, NOWHERE))


def plain_copy(data: Any, root: Place) -> Any:
    """Python values as a file would hold them: lists, mappings with text keys, and plain scalars."""
    count = 0

    def copy(value: Any, place: Place, depth: int) -> Any:
        nonlocal count
        count += 1
        if depth > limits.NESTING:
            raise fault(f"the spec is nested more than {limits.NESTING} levels deep", place.location())
        if count > limits.VALUES_AFTER_ALIASES:
            raise fault(f"the spec holds more than {limits.VALUES_AFTER_ALIASES:,} values", place.location())
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            items = ((level_text(key) if isinstance(key, bool) else str(key), item) for key, item in value.items())
            return {key: copy(item, place.child(key), depth + 1) for key, item in items}
        if isinstance(value, list | tuple | range):
            return [copy(item, place.child(index), depth + 1) for index, item in enumerate(value)]
        if callable(value):
            raise fault("a spec cannot hold a Python function", place.location(), "write an expression, or a plugin")
        return value if value is None or isinstance(value, str | int | float) else str(value)

    return copy(data, root, 0)
