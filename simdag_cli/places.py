"""Where a value came from. A place is cheap to carry and becomes a `Location` only when there is a fault."""

from collections.abc import Mapping
from dataclasses import field, replace
from typing import Any, NamedTuple

from simdag_cli.errors import Location
from simdag_cli.records import record

KeyPath = tuple[str | int, ...]


class Extent(NamedTuple):
    """Offsets of a value, and of its key if it has one, in the text of a file."""

    start: int
    end: int
    key_start: int = -1
    key_end: int = -1


@record
class Document:
    """Parsed data with the text it came from. A dict or a flag has no text and no extents."""

    file: str
    data: Any = None
    text: str = ""
    extents: Mapping[KeyPath, Extent] = field(default_factory=dict)

    def at_offset(self, start: int, length: int = 1, path: str = "") -> Location:
        line_start = self.text.rfind("\n", 0, start) + 1
        line_end = self.text.find("\n", start)
        excerpt = self.text[line_start : line_end if line_end >= 0 else None]
        return Location(self.file, self.text.count("\n", 0, start) + 1, start - line_start + 1, length, excerpt, path)

    def label(self, path: KeyPath) -> str:
        """A path as people read it: `td_nodes[1] (Y).prob`."""
        label, value = "", self.data
        for part in path:
            if isinstance(part, int) and isinstance(value, str | int | float):
                continue  # one value, where a list is allowed
            try:
                value = value[part]
            except (LookupError, TypeError):
                value = None
            if isinstance(part, str):
                label += f".{part}" if label else part
                continue
            label += f"[{part}]"
            if isinstance(value, Mapping) and isinstance(value.get("name"), str):
                label += f" ({value['name']})"
        return label


@record
class Place:
    document: Document
    path: KeyPath = ()

    @property
    def written(self) -> Any:
        """The plain data that stands here."""
        data = self.document.data
        for part in self.path:
            data = data[part]
        return data

    def child(self, *parts: str | int) -> "Place":
        return Place(self.document, self.path + parts)

    def location(self, *, key: bool = False) -> Location:
        """The value here, or its key; for something that was left out, the nearest thing around it."""
        document, path = self.document, self.path
        label = document.label(path)
        while path and path not in document.extents:
            path = path[:-1]
        extent = document.extents.get(path)
        if extent is None:
            return Location(document.file, path=label)
        spans_lines = "\n" in document.text[extent.start : extent.end].rstrip()
        if extent.key_start >= 0 and (key or spans_lines or extent.start == extent.end):
            return document.at_offset(extent.key_start, extent.key_end - extent.key_start, label)
        return document.at_offset(extent.start, extent.end - extent.start, label)

    def within(self, value: str, start: int, end: int) -> Location:
        """Characters `start` to `end` of the text value here."""
        document = self.document
        extent = document.extents.get(self.path)
        if extent is None:
            if document.text:
                return self.location()
            return replace(self.location(), column=start + 1, length=end - start, excerpt=value)
        if (start, end) == (0, len(value)) and not document.text.startswith(("|", ">", '"', "'"), extent.start):
            return self.location()
        first = _source_offset(document.text, extent, value, start)
        last = _source_offset(document.text, extent, value, max(start, end - 1))
        return document.at_offset(first, last - first + 1, document.label(self.path))


def _source_offset(text: str, extent: Extent, value: str, index: int) -> int:
    """Follow a value's visible characters through its source, past quotes, escapes and folded lines."""
    position = extent.start
    if text.startswith(("|", ">"), position):
        position = text.find("\n", position) + 1
    elif text.startswith(('"', "'"), position):
        position += 1
    for character in value[: index + 1]:
        if not character.isspace():
            position = text.find(character, position, extent.end) + 1 or position
    return position if index >= len(value) else max(position - 1, extent.start)


class PlacedDict(dict[str, Any]):
    """A mapping of a spec that knows where it stands. `validated` saves validating it twice."""

    place: Place
    validated: Any = None


def placed(value: Any, place: Place) -> Any:
    """A copy of plain data in which every mapping is a `PlacedDict`."""
    if isinstance(value, list):
        return [placed(item, place.child(index)) for index, item in enumerate(value)]
    if isinstance(value, dict):
        mapping = PlacedDict({key: placed(item, place.child(key)) for key, item in value.items()})
        mapping.place = place
        return mapping
    return value


NOWHERE = Place(Document("<spec>"))
