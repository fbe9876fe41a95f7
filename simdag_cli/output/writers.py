"""Streams batches into Parquet or CSV."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Literal

import pyarrow as pa

from simdag_cli.errors import Location, fault
from simdag_cli.output.atomic import atomic_file

if TYPE_CHECKING:
    from gzip import GzipFile

Format = Literal["parquet", "csv", "csv.gz"]
FORMATS: tuple[Format, ...] = ("parquet", "csv", "csv.gz")
_BYTES_PER_ROW_GROUP = 16_000_000


def has_data_ending(name: str) -> bool:
    return name.lower().endswith(tuple(f".{one}" for one in FORMATS))


def format_of(path: Path) -> Format:
    for one in FORMATS:
        if path.name.lower().endswith(f".{one}"):
            return one
    raise fault(f"cannot tell the format of `{path}`", Location("--out"), "end it in .parquet, .csv or .csv.gz")


def write_file(path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    file_format = format_of(path)
    with atomic_file(path) as file:
        write_batches(file, file_format, schema, batches)


def write_batches(
    file: BinaryIO, file_format: Format, schema: pa.Schema, batches: Iterable[pa.RecordBatch], *, header: bool = True
) -> None:
    if file_format == "parquet":
        write_parquet(file, schema, batches)
    elif file_format == "csv":
        write_csv(file, schema, batches, header=header)
    else:
        import gzip

        with gzip.GzipFile("", "wb", 3, file, mtime=0) as packed:
            write_csv(packed, schema, batches, header=header)


def write_csv(
    file: "BinaryIO | GzipFile", schema: pa.Schema, batches: Iterable[pa.RecordBatch], *, header: bool = True
) -> None:
    from simdag_cli.output.csv_text import csv_rows, header_line

    unwritten = header_line(schema.names) if header else b""
    for batch in batches:
        # The header waits for the first batch, so that a run that fails at once prints nothing.
        file.write(unwritten)
        file.write(csv_rows(batch))
        unwritten = b""
    file.write(unwritten)


def write_parquet(file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    import pyarrow.parquet as pq

    few_values = [field.name for field in schema if not pa.types.is_floating(field.type)]
    # Checksums let `--resume` find damage. A page index holds offsets, which joining chunks would spoil.
    with pq.ParquetWriter(
        file, schema, use_dictionary=few_values, write_page_checksum=True, write_page_index=False
    ) as writer:
        for group in _row_groups(batches):
            writer.write_table(pa.Table.from_batches(group, schema))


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
