"""One Parquet file from chunks that were encoded apart, so that workers encode and the writer only copies.

Pyarrow cannot append encoded row groups to a Parquet file, so they are copied here and the footer is put right.
"""

import itertools
from collections.abc import Iterable
from typing import BinaryIO

from simdag_cli.output.formats import thrift

_MAGIC = b"PAR1"
_LAST_ORDINAL = 2**15 - 1
# Field numbers from parquet.thrift.
_FILE_ROWS, _FILE_ROW_GROUPS = 3, 4
_GROUP_COLUMNS, _GROUP_OFFSET, _GROUP_ORDINAL = 1, 5, 7
_COLUMN_OFFSET, _COLUMN_METADATA = 2, 3
_PAGE_OFFSETS = (9, 10, 11)


def join_parquet(file: BinaryIO, chunks: Iterable[bytes], *, without_rows: bytes) -> None:
    """Writes the row groups of all chunks as one file, with the schema and metadata of the file `without_rows`."""
    row_groups: list[bytes] = []
    rows = shift = 0
    ordinals = itertools.count()

    def moved(offset: bytes) -> bytes:
        old = thrift.read_integer(offset)
        return thrift.integer(old and old + shift)  # 0 means that there is none

    group_edits: thrift.Edits = {
        _GROUP_COLUMNS: {_COLUMN_OFFSET: moved, _COLUMN_METADATA: dict.fromkeys(_PAGE_OFFSETS, moved)},
        _GROUP_OFFSET: moved,
        _GROUP_ORDINAL: lambda _: thrift.integer(min(next(ordinals), _LAST_ORDINAL)),
    }

    def take_rows(count: bytes) -> bytes:
        nonlocal rows
        rows += thrift.read_integer(count)
        return b""

    def take_groups(groups: bytes) -> bytes:
        row_groups.extend(thrift.edited_items(groups, group_edits))
        return b""

    file.write(_MAGIC)
    for chunk in chunks:
        pages, footer = _split(chunk)
        thrift.edited(footer, {_FILE_ROWS: take_rows, _FILE_ROW_GROUPS: take_groups})
        shift += file.write(pages)
    totals = {_FILE_ROWS: lambda _: thrift.integer(rows), _FILE_ROW_GROUPS: lambda _: thrift.struct_list(row_groups)}
    footer = thrift.edited(_split(without_rows)[1], totals)
    file.write(footer + len(footer).to_bytes(4, "little") + _MAGIC)


def _split(parquet: bytes) -> tuple[memoryview, bytes]:
    """The pages and the footer."""
    end = len(parquet) - 8 - int.from_bytes(parquet[-8:-4], "little")
    return memoryview(parquet)[len(_MAGIC) : end], parquet[end:-8]
