"""YAML to plain data with positions. Scalars follow YAML 1.2, and keys are always text."""

import math
import re
from collections.abc import Iterator
from dataclasses import field
from typing import Any

import yaml

from simdag_cli import limits
from simdag_cli.errors import Diagnostic, SpecError
from simdag_cli.places import Document, Extent, KeyPath
from simdag_cli.records import mutable_record

_WORDS: dict[str, Any] = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
    **{sign + word: float(f"{sign}inf") for sign in ("", "+", "-") for word in (".inf", ".Inf", ".INF")},
    **dict.fromkeys((".nan", ".NaN", ".NAN"), math.nan),
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,400}")
_OTHER_BASE = re.compile(r"0o[0-7]{1,100}|0x[0-9a-fA-F]{1,100}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_CURLY_QUOTED = re.compile(r"[“„]([^“”„]+)[”“]|‘([^‘’]+)’")
_QUOTE_IT = 'put the whole value in quotes: "…"'


@mutable_record
class _Item:
    """A value as written. An alias shares the item of its anchor, so nothing is expanded until its size is known."""

    start: int
    end: int
    text: str = ""
    scalar: Any = None
    items: list["_Item"] | None = None
    entries: dict[str, tuple["_Item", "_Item"]] | None = None
    size: int = 1
    depth: int = 0


def read_yaml(text: str, file: str, diagnostics: list[Diagnostic]) -> Document:
    """Raises `SpecError` if the text cannot be parsed at all; other faults join `diagnostics`."""
    source = Document(file, text=text)
    found: list[Diagnostic] = []
    try:
        root = _Composer(source, yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), found).document()
    except yaml.YAMLError:
        # The parser in Python words its errors the same way everywhere, and accepts a little more.
        found.clear()
        try:
            root = _Composer(source, yaml.parse(text, yaml.SafeLoader), found).document()
        except yaml.YAMLError as error:
            raise SpecError([*found, _explain(error, source)]) from None
    diagnostics += found
    extents: dict[KeyPath, Extent] = {}
    return Document(file, _plain(root, None, (), extents), text, extents)


@mutable_record
class _Composer:
    source: Document
    events: Iterator[Any]
    diagnostics: list[Diagnostic]
    anchors: dict[str, _Item] = field(default_factory=dict)

    def document(self) -> _Item:
        root = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                start = event.start_mark.index  # type: ignore[union-attr]
                item = self.item(next(self.events), 0)
                if root is not None and (item.entries or item.items or item.text):
                    raise self.fatal(start, "a spec is one YAML document", "remove this `---`")
                root = root or item
        return root or _Item(0, 0)

    def report(self, start: int, end: int, message: str, hint: str = "") -> None:
        self.diagnostics.append(Diagnostic(message, self.source.at_offset(start, end - start), hint))

    def fatal(self, start: int, message: str, hint: str = "") -> SpecError:
        self.report(start, start + 1, message, hint)
        return SpecError(self.diagnostics)

    def item(self, event: Any, depth: int) -> _Item:
        start = event.start_mark.index
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.fatal(start, f"`*{event.anchor}` refers to no anchor above it", _QUOTE_IT)
            item = self.anchors[str(event.anchor)]
        elif event.tag not in (None, "tag:yaml.org,2002:str"):
            raise self.fatal(start, "YAML reads a leading `!` as a tag", f"{_QUOTE_IT}, or write `not`")
        elif isinstance(event, yaml.ScalarEvent):
            is_plain = not event.style and event.tag is None
            # A word processor turns straight quotes into curly ones, which YAML takes for letters.
            curly = _CURLY_QUOTED.fullmatch(event.value) if is_plain else None
            text = curly[1] or curly[2] if curly else event.value
            value = _scalar(text) if is_plain and not curly else text
            item = _Item(start, event.end_mark.index, text, value)  # type: ignore[union-attr]
        elif depth < limits.NESTING:
            item = (
                self.sequence(event, depth)
                if isinstance(event, yaml.SequenceStartEvent)
                else self.mapping(event, depth)
            )
        else:
            item = _Item(start, start, depth=1)
        if depth + item.depth > limits.NESTING:
            raise self.fatal(start, f"the spec is nested more than {limits.NESTING} levels deep")
        if event.anchor:
            self.anchors[event.anchor] = item
        return item

    def include(self, parent: _Item, child: _Item) -> None:
        parent.size += child.size
        parent.depth = max(parent.depth, child.depth + 1)
        if parent.size > limits.VALUES_AFTER_ALIASES:
            most = f"{limits.VALUES_AFTER_ALIASES:,}"
            raise self.fatal(parent.start, f"the spec holds more than {most} values once its aliases are expanded")

    def sequence(self, opening: Any, depth: int) -> _Item:
        items: list[_Item] = []
        sequence = _Item(opening.start_mark.index, 0, items=items)
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.item(event, depth + 1))
            self.include(sequence, items[-1])
            if opening.flow_style:
                self.check_commas(items[-1], "[…]")
        sequence.end = event.end_mark.index  # type: ignore[union-attr]
        return sequence

    def check_commas(self, item: _Item, brackets: str) -> None:
        """An expression with an open bracket has been cut at a comma, and whatever follows is garbled."""
        is_plain = self.source.text[item.start : item.start + 1] not in "\"'"
        if (
            is_plain
            and item.text.count("(") > item.text.count(")")
            and self.source.text[item.end :].lstrip()[:1] == ","
        ):
            comma = self.source.text.index(",", item.end)
            raise self.fatal(comma, f"inside `{brackets}`, YAML ends the value at this comma", _QUOTE_IT)

    def mapping(self, opening: Any, depth: int) -> _Item:
        entries: dict[str, tuple[_Item, _Item]] = {}
        merged: dict[str, tuple[_Item, _Item]] = {}
        mapping = _Item(opening.start_mark.index, 0, entries=entries)
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.item(event, depth + 1)
            if key.items is not None or key.entries is not None:
                raise self.fatal(key.start, "a key must be plain text")
            value = self.item(next(self.events), depth + 1)
            self.include(mapping, value)
            if opening.flow_style:
                self.check_commas(value, "{…}")
            if opening.flow_style and value.start == value.end and ":" not in self.source.text[key.end : value.end]:
                hint = "write a space after the colon" if ":" in key.text else f"if a value holds a comma, {_QUOTE_IT}"
                self.report(key.start, key.end, f"`{key.text}` stands alone inside `{{…}}`", hint)
            elif self.source.text[key.start : key.end] == "<<":
                for source in value.items or [value]:
                    if source.entries is None:
                        raise self.fatal(key.start, "`<<` merges a mapping, or a list of them")
                    merged = source.entries | merged
            elif key.text in entries:
                line = self.source.at_offset(entries[key.text][0].start).line
                self.report(key.start, key.end, f"`{key.text}` is given twice", f"keep this or the one on line {line}")
            else:
                entries[key.text] = key, value
        mapping.entries = merged | entries
        mapping.end = event.end_mark.index  # type: ignore[union-attr]
        return mapping


def _scalar(text: str) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _OTHER_BASE.fullmatch(text):
        return int(text, 0)
    return float(text) if _FLOAT.fullmatch(text) else text


def _plain(item: _Item, key: _Item | None, path: KeyPath, extents: dict[KeyPath, Extent]) -> Any:
    extents[path] = Extent(item.start, item.end, *((key.start, key.end) if key else ()))
    if item.items is not None:
        return [_plain(child, None, (*path, index), extents) for index, child in enumerate(item.items)]
    if item.entries is not None:
        return {name: _plain(value, key, (*path, name), extents) for name, (key, value) in item.entries.items()}
    return item.scalar


def _explain(error: yaml.YAMLError, source: Document) -> Diagnostic:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return Diagnostic("a control character cannot stand in YAML", source.at_offset(getattr(error, "position", 0)))
    problem, context, offset = error.problem or "", error.context or "", error.problem_mark.index
    if source.text[offset : offset + 1] == "\t":
        return Diagnostic("YAML does not allow a tab here", source.at_offset(offset), "replace it with spaces")
    hint = ""
    if "<stream end>" in problem or "end of stream" in problem or "could not find" in problem:
        offset = (error.context_mark or error.problem_mark).index
        problem = "a colon is missing after this key" if "simple key" in context else "this is never closed"
    elif "mapping values are not allowed" in problem:
        hint = f"check the indentation; if a value holds `: `, {_QUOTE_IT}"
    elif "cannot start any token" in problem:
        hint = _QUOTE_IT
    elif "flow" in context:
        hint = f"a comma or a closing bracket may be missing; if a value holds `[`, `]` or `,`, {_QUOTE_IT}"
    elif "block" in context:
        hint = f"check the indentation; if a value starts with a quote or a bracket, {_QUOTE_IT}"
    return Diagnostic(f"this is not valid YAML: {problem}", source.at_offset(offset), hint)
