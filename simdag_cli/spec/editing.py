"""Changes values in the text of a YAML or TOML spec, and leaves its comments and layout as they are."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from simdag_cli.errors import Diagnostic, SpecError, fault
from simdag_cli.places import Document, Extent, Place
from simdag_cli.spec.documents import is_toml, parse_document

Keys = tuple[str, ...]


def with_value(document: Document, path: Keys, value: Any) -> Document:
    """The document with a scalar at `path` replaced, or with a scalar or a mapping added there.

    An edit counts only if the text then reads as the old data with just that change. Raises `SpecError` if none does.
    """
    expected = _comparable(_changed(document.data, path, value))
    for start, end, text in _edits(document, path, value):
        faults: list[Diagnostic] = []
        with suppress(SpecError):
            edited = parse_document(document.text[:start] + text + document.text[end:], document.file, faults)
            if not faults and _comparable(edited.data) == expected:
                return edited
    hint = "if a YAML anchor or alias shares it, write it out in full"
    raise fault(f"`{path[-1]}` cannot be changed here alone", Place(document, path).location(), hint)


def _comparable(data: Any) -> str:
    return json.dumps(data, sort_keys=True)  # unlike the data, this is equal to itself where there is a NaN


def _changed(data: Any, path: Keys, value: Any) -> Any:
    return {**data, path[0]: _changed(data.get(path[0], {}), path[1:], value)} if path else value


def _edits(document: Document, path: Keys, value: Any) -> Iterator[tuple[int, int, str]]:
    """Spans of the text, each with what might replace it."""
    text, style = document.text, _Style(document.file)
    if extent := document.extents.get(path):
        yield extent.start, extent.start + len(text[extent.start : extent.end].rstrip()), style.value(value)
        return
    while path[:-1] not in document.extents:
        path, value = path[:-1], {path[-1]: value}
    parent, key = path[:-1], path[-1]
    own = document.extents[parent]
    within = {keys: extent for keys, extent in document.extents.items() if keys and keys[: len(parent)] == parent}
    children = [extent for keys, extent in within.items() if len(keys) == len(path)]
    if text.startswith("{", own.start):
        end = children[-1].end if children else own.start + 1
        yield end, end, ", " * bool(children) + style.entry(key, value)
    elif style.is_toml:
        yield from _table_edits(text, style, parent, own, children, key, value)
    elif children:
        if not parent:
            margin = " " * len(_before(text, children[0]))
            lines = "".join(f"{margin}{line}\n" for line in style.block(key, value))
            yield len(text), len(text), lines if text.endswith("\n") else f"\n{lines}"
            # A final line break would join a block of text that ends the file, so the top is tried next.
            top = children[0].key_start - len(margin)
            yield top, top, lines
        # The extent of a block runs on to whatever follows it, comments included.
        last = max(one.end for keys, one in within.items() if not _is_block(document, keys))
        end, margin = _line_end(text, len(text[:last].rstrip())), " " * len(_before(text, children[0]))
        yield end, end, "".join(f"\n{margin}{line}" for line in style.block(key, value))


def _table_edits(
    text: str, style: "_Style", table: Keys, own: Extent, children: list[Extent], key: str, value: Any
) -> Iterator[tuple[int, int, str]]:
    """The edits that set a key in a TOML table.

    A table may be made by a header, by dotted keys, or only by the headers of the tables in it.
    """
    if _is_nested(value):
        # A header of its own keeps later entries from piling up on one line.
        for name, item in value.items():
            yield from _table_edits(text, style, (*table, key), own, [], name, item)
    # A new section gets a header of its own, below.
    for child in reversed(children) if table or not isinstance(value, Mapping) else ():
        end = _line_end(text, child.end)
        yield end, end, f"\n{_before(text, child)}{style.entry(key, value)}"
    if isinstance(value, Mapping):
        header = ".".join(map(style.key, (*table, key)))
        lines = [f"[{header}]", *(style.entry(name, item) for name, item in value.items())]
        yield len(text.rstrip()), len(text), "\n\n" + "\n".join(lines) + "\n"
    end = _line_end(text, own.end)
    yield end, end, f"\n{style.entry(key, value)}"
    if table:
        yield len(text.rstrip()), len(text), f"\n\n[{'.'.join(map(style.key, table))}]\n{style.entry(key, value)}\n"


def _is_nested(value: Any) -> bool:
    return isinstance(value, Mapping) and any(isinstance(item, Mapping) for item in value.values())


def _is_block(document: Document, path: tuple[str | int, ...]) -> bool:
    data = Place(document, path).written
    return isinstance(data, dict | list) and document.text[document.extents[path].start] not in "[{"


def _before(text: str, extent: Extent) -> str:
    """What stands before a key on its line."""
    return text[text.rfind("\n", 0, extent.key_start) + 1 : extent.key_start]


def _line_end(text: str, position: int) -> int:
    return end if (end := text.find("\n", position)) >= 0 else len(text)


class _Style:
    """JSON's scalars mean the same in YAML and TOML."""

    def __init__(self, file: str) -> None:
        self.is_toml, self._is_json = is_toml(file), file.lower().endswith(".json")

    def key(self, key: str) -> str:
        is_bare = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", key) and not self._is_json
        return key if is_bare else json.dumps(key, ensure_ascii=False)

    def value(self, value: Any) -> str:
        if isinstance(value, Mapping):
            return "{" + ", ".join(self.entry(key, item) for key, item in value.items()) + "}"
        if isinstance(value, float) and abs(value) == float("inf"):
            return str(value) if self.is_toml else str(value).replace("inf", ".inf")
        # To readers of YAML 1.1, `1e-05` is text and `1.0e-05` a number.
        return re.sub(r"^(-?[0-9]+)e", r"\1.0e", json.dumps(value, ensure_ascii=False))

    def entry(self, key: str, value: Any) -> str:
        return f"{self.key(key)}{' = ' if self.is_toml else ': '}{self.value(value)}"

    def block(self, key: str, value: Any) -> list[str]:
        """YAML lines. A mapping of scalars stays on one line."""
        if not _is_nested(value):
            return [self.entry(key, value)]
        return [f"{self.key(key)}:", *(f"  {line}" for name, item in value.items() for line in self.block(name, item))]
