"""Parquet, the default format."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from simdag_cli.output.formats.base import FirstRows, OutputFormat

_BYTES_PER_ROW_GROUP = 16_000_000
# A long run of equal values takes next to nothing.
_FEWEST_BYTES_PER_ROW = 0.001


class ParquetFormat(OutputFormat):
    """Typed, compressed columns, with a checksum for each page. A chunk is a whole file."""

    title = "Parquet"
    holds_metadata = True
    is_compressed = True

    def write(self, file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
        few_values = [field.name for field in schema if not pa.types.is_floating(field.type)]
        # Checksums let `--resume` find damage. A page index holds offsets, which joining chunks would spoil.
        with pq.ParquetWriter(
            file, schema, use_dictionary=few_values, write_page_checksum=True, write_page_index=False
        ) as writer:
            for group in _row_groups(batches):
                writer.write_table(pa.Table.from_batches(group, schema))

    def join(self, file: BinaryIO, schema: pa.Schema, chunks: Iterable[bytes]) -> None:
        from simdag_cli.output.formats.parquet_joining import join_parquet

        join_parquet(file, chunks, without_rows=self.chunk(schema, []))

    def read(self, file: pa.NativeFile, expected: pa.Schema) -> tuple[pa.Schema, Iterable[pa.RecordBatch]]:
        parquet = pq.ParquetFile(file, page_checksum_verification=True)
        groups = map(parquet.read_row_group, range(parquet.num_row_groups))
        return parquet.schema_arrow, (batch for group in groups for batch in group.to_batches())

    def first_rows(self, path: Path, rows: int, columns: int) -> FirstRows:
        with open(path, "rb") as file:
            parquet = pq.ParquetFile(file)
            names = parquet.schema_arrow.names
            first_group = range(min(parquet.num_row_groups, 1))
            batches = parquet.reader.iter_batches(rows, first_group, range(len(names))[:columns])
            first = itertools.islice(batches, 1)
            return FirstRows(names, [column.to_pylist() for batch in first for column in batch.columns])

    def metadata(self, path: Path) -> Mapping[bytes, bytes]:
        with open(path, "rb") as file:
            return pq.ParquetFile(file).metadata.metadata or {}

    def matches_checksums(self, path: Path) -> bool:
        with open(path, "rb") as file:
            parquet = pq.ParquetFile(file, page_checksum_verification=True)
            return bool(parquet.scan_contents() == parquet.metadata.num_rows)

    def fewest_bytes_per_row(self, schema: pa.Schema) -> float:
        return _FEWEST_BYTES_PER_ROW


def _row_groups(batches: Iterable[pa.RecordBatch]) -> Iterator[list[pa.RecordBatch]]:
    group, size = [], 0
    for batch in batches:
        group.append(batch)
        size += batch.get_total_buffer_size()
        if size >= _BYTES_PER_ROW_GROUP:
            yield group
            group, size = [], 0
    if group:
        yield group
