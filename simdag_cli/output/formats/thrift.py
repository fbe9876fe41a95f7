"""Just enough of Thrift's compact protocol to change some fields of a Parquet footer and copy all others."""

from collections.abc import Callable, Mapping

# By field number: a function of the field's old bytes, or the edits for the struct or list of structs that it holds.
Edits = Mapping[int, "Callable[[bytes], bytes] | Edits"]

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
_FIXED_SIZES = {_TRUE: 0, _FALSE: 0, _BYTE: 1, _DOUBLE: 8}
_LONG_LIST = 15


def integer(value: int) -> bytes:
    """Encodes a whole number, which must not be negative."""
    return _varint(value << 1)


def read_integer(data: bytes) -> int:
    """Decodes a whole number, which must not be negative."""
    return _read_varint(data, 0)[0] >> 1


def struct_list(structs: list[bytes]) -> bytes:
    """Encodes a list of structs that are encoded already."""
    count = len(structs)
    header = bytes([min(count, _LONG_LIST) << 4 | _STRUCT]) + (_varint(count) if count >= _LONG_LIST else b"")
    return b"".join([header, *structs])


def edited(struct: bytes, edits: Edits) -> bytes:
    """An encoded struct with some of its fields changed."""
    return _edit_struct(struct, 0, edits)[0]


def edited_items(structs: bytes, edits: Edits) -> list[bytes]:
    """The structs of an encoded list, each with some of its fields changed."""
    return _edit_list(structs, 0, edits)[0]


def _edit_list(data: bytes, position: int, edits: Edits) -> tuple[list[bytes], int]:
    count, _, position = _list_header(data, position)
    items = []
    for _ in range(count):
        item, position = _edit_struct(data, position, edits)
        items.append(item)
    return items, position


def _edit_struct(data: bytes, position: int, edits: Edits) -> tuple[bytes, int]:
    parts, copied, number = [], position, 0
    while header := data[position]:
        kind, position = header & 15, position + 1
        if header >> 4:
            number += header >> 4
        else:
            zigzag, position = _read_varint(data, position)
            number = zigzag >> 1
        edit, start = edits.get(number), position
        if edit is None:
            position = _skip(data, position, kind)
            continue
        if callable(edit):
            position = _skip(data, position, kind)
            new = edit(data[start:position])
        elif kind == _LIST:
            items, position = _edit_list(data, position, edit)
            new = struct_list(items)
        else:
            new, position = _edit_struct(data, position, edit)
        parts += [data[copied:start], new]
        copied = position
    return b"".join([*parts, data[copied : position + 1]]), position + 1


def _skip(data: bytes, position: int, kind: int) -> int:
    if kind in (_I16, _I32, _I64):
        while data[position] & 128:
            position += 1
        return position + 1
    if kind == _BINARY:
        return sum(_read_varint(data, position))
    if kind == _STRUCT:
        return _edit_struct(data, position, {})[1]
    if kind in (_LIST, _SET):
        count, item_kind, position = _list_header(data, position)
        for _ in range(count):
            position = _skip(data, position, max(item_kind, _BYTE))  # in a list, a boolean takes a byte
        return position
    return position + _FIXED_SIZES[kind]


def _list_header(data: bytes, position: int) -> tuple[int, int, int]:
    count, kind, position = data[position] >> 4, data[position] & 15, position + 1
    if count == _LONG_LIST:
        count, position = _read_varint(data, position)
    return count, kind, position


def _read_varint(data: bytes, position: int) -> tuple[int, int]:
    value = shift = 0
    while True:
        value |= (data[position] & 127) << shift
        position, shift = position + 1, shift + 7
        if data[position - 1] < 128:
            return value, position


def _varint(value: int) -> bytes:
    encoded = bytearray()
    while value >= 128:
        encoded.append(value & 127 | 128)
        value >>= 7
    return bytes([*encoded, value])
