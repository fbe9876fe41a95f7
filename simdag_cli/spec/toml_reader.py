"""TOML to plain data with positions. `tomllib` gives no positions, so a scan of the valid text adds them."""

import re
import tomllib

from simdag_cli import limits
from simdag_cli.errors import Location, fault
from simdag_cli.places import Document, Extent, KeyPath

_BLANK = re.compile(r"(?:[\s,]|#[^\n]*)*+")
_ONE_LINE_TEXT = r""""(?:\\.|[^"\\])*+"|'[^']*+'"""
_KEY = re.compile(rf"[ \t]*({_ONE_LINE_TEXT}|[\w-]+)[ \t]*(\.?)")
_SCALAR = re.compile(
    rf'''"""(?:\\.|[^\\])*?"{{3,5}}|\'\'\'.*?\'{{3,5}}|{_ONE_LINE_TEXT}|[^\s,\]}}#]+(?: [0-9][^\s,\]}}#]*)?''',
    re.DOTALL,
)
# tomllib takes quadratic time over the parts of one dotted key.
_DEEP_KEY = re.compile(rf"""(?:^|[{{,\[])(?:[ \t]*+(?:[\w-]++|{_ONE_LINE_TEXT})[ \t]*+\.){{{limits.NESTING}}}""", re.M)


def read_toml(text: str, file: str) -> Document:
    source = Document(file, text=text)
    too_deep = f"the spec is nested more than {limits.NESTING} levels deep"
    if deep_key := _DEEP_KEY.search(text):
        raise fault(too_deep, source.at_offset(deep_key.start()))
    try:
        return Document(file, tomllib.loads(text), text, _Scanner(text).scan())
    except RecursionError:
        raise fault(too_deep, Location(file)) from None
    except ValueError as error:
        problem, _, position = str(error).partition(" (at ")
        offset = len(text.rstrip())
        if numbers := re.match(r"line (\d+), column (\d+)", position):
            offset = sum(len(line) + 1 for line in text.split("\n")[: int(numbers[1]) - 1]) + int(numbers[2]) - 1
        message = f"this is not valid TOML: {problem[:1].lower()}{problem[1:]}"
        raise fault(message, source.at_offset(offset), _remedy(problem, text, offset)) from None


def _remedy(problem: str, text: str, offset: int) -> str:
    """How to mend a fault. tomllib tells its kind only in words, so the line itself is looked at first."""
    start = text.rfind("\n", 0, offset) + 1
    before, line = text[start:offset], text[start:].partition("\n")[0]
    if re.search(r'"[^"]*\\[^"]*$', before) and before.count('"') % 2:
        return "within double quotes a backslash starts an escape; write / in a path, or use 'single quotes'"
    outside_text = re.sub(rf"{_ONE_LINE_TEXT}|#.*", "", line)
    if (
        outside_text.count("{") > outside_text.count("}")
        and not re.sub("#.*", "", text[offset:].partition("\n")[0]).strip()
    ):
        return "a table in { } must stand on one line; join its lines, or write it under a heading such as [[nodes]]"
    if re.search(r",\s*$", before) and text[offset : offset + 1] == "}":
        return "a table in { } cannot end with a comma"
    if problem.startswith(("Invalid value", "Expected newline", "Unclosed")):
        return 'text and expressions need straight quotes in TOML: "…"'
    if "overwrite" in problem or "twice" in problem or "Duplicate" in problem:
        return "a key is given twice; keep one"
    return ""


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        self.extents: dict[KeyPath, Extent] = {(): Extent(0, 0)}
        self.array_lengths: dict[KeyPath, int] = {}

    def scan(self) -> dict[KeyPath, Extent]:
        table: KeyPath = ()
        while self.peek():
            if self.peek() == "[":
                table = self.header()
            else:
                self.entry(table)
        return self.extents

    def take(self, pattern: re.Pattern[str]) -> re.Match[str]:
        match = pattern.match(self.text, self.position)
        assert match is not None
        self.position = match.end()
        return match

    def peek(self) -> str:
        self.take(_BLANK)
        return self.text[self.position : self.position + 1]

    def key(self, path: KeyPath) -> tuple[KeyPath, int, int]:
        while True:
            part = self.take(_KEY)
            name = next(iter(tomllib.loads(f"{part[1]} = 0"))) if part[1][0] in "\"'" else part[1]
            path = (*path, name)
            self.extents.setdefault(path, Extent(*part.span(1), *part.span(1)))
            if not part[2]:
                return path, *part.span(1)
            if path in self.array_lengths:
                path = (*path, self.array_lengths[path] - 1)

    def header(self) -> KeyPath:
        start = self.position
        brackets = 2 if self.text.startswith("[[", start) else 1
        self.position += brackets
        path, _, _ = self.key(())
        self.position += brackets
        if brackets == 2:
            self.array_lengths[path] = self.array_lengths.get(path, 0) + 1
            path = (*path, self.array_lengths[path] - 1)
            self.extents[path] = Extent(start, self.position)
        return path

    def entry(self, table: KeyPath) -> None:
        path, *key_span = self.key(table)
        self.position += len("=")
        self.value(path, *key_span)

    def value(self, path: KeyPath, key_start: int = -1, key_end: int = -1) -> None:
        opening, start = self.peek(), self.position
        if opening in "[{":
            self.position += 1
            index = 0
            while self.peek() not in "]}":
                self.value((*path, index)) if opening == "[" else self.entry(path)
                index += 1
            self.position += 1
        else:
            self.take(_SCALAR)
        self.extents[path] = Extent(start, self.position, key_start, key_end)
