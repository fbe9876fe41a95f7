"""One file from chunks that were encoded apart, so that workers do the encoding and the writer only copies.

Pyarrow cannot append encoded row groups to a Parquet file, so they are copied here and the footer is put right.
"""

import io
import itertools
from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa

from simdag_cli.output import thrift
from simdag_cli.output.writers import Format, write_batches

_MAGIC = b"PAR1"
_LAST_ORDINAL = 2**15 - 1
# Field numbers from parquet.thrift.
_FILE_ROWS, _FILE_ROW_GROUPS = 3, 4
_GROUP_COLUMNS, _GROUP_OFFSET, _GROUP_ORDINAL = 1, 5, 7
_COLUMN_OFFSET, _COLUMN_METADATA = 2, 3
_PAGE_OFFSETS = (9, 10, 11)


def encode_chunk(file_format: Format, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> bytes:
    """A whole Parquet file, or lines of CSV without a header."""
    chunk = io.BytesIO()
    write_batches(chunk, file_format, schema, (batch for batch in batches if batch.num_rows), header=False)
    return chunk.getvalue()


def join_chunks(file: BinaryIO, file_format: Format, schema: pa.Schema, chunks: Iterable[bytes]) -> None:
    if file_format == "parquet":
        _join_parquet(file, schema, chunks)
        return
    # Gzip files that follow each other are one gzip file. The header waits, as in `write_batches`.
    for index, chunk in enumerate(chunks):
        if index == 0:
            write_batches(file, file_format, schema, [])
        file.write(chunk)


def _join_parquet(file: BinaryIO, schema: pa.Schema, chunks: Iterable[bytes]) -> None:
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
    footer = thrift.edited(_split(encode_chunk("parquet", schema, []))[1], totals)
    file.write(footer + len(footer).to_bytes(4, "little") + _MAGIC)


def _split(parquet: bytes) -> tuple[memoryview, bytes]:
    """The pages and the footer."""
    end = len(parquet) - 8 - int.from_bytes(parquet[-8:-4], "little")
    return memoryview(parquet)[len(_MAGIC) : end], parquet[end:-8]
