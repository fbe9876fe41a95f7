"""CSV, plain and gzipped."""

import csv
import io
import itertools
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from simdag_cli.inputs.tables.spelling import MISSING, escape_formula
from simdag_cli.output.formats.base import FirstRows, OutputFormat
from simdag_cli.output.formats.csv_text import csv_rows, header_line

_BLOCK_BYTES = 8_000_000
# One character and a comma.
_FEWEST_BYTES_PER_CELL = 2
# Gzip packs no better than about a thousand to one.
_FEWEST_PACKED_BYTES_PER_ROW = 0.001
_GZIP_LEVEL = 3


class CsvFormat(OutputFormat):
    """Text with a header line. A chunk is lines without the header."""

    title = "CSV"
    holds_metadata = False
    is_compressed = False

    def _packing(self, file: BinaryIO) -> AbstractContextManager[Any]:
        """What to write the text to."""
        return nullcontext(file)

    def _unpacked(self, file: pa.NativeFile) -> pa.NativeFile:
        """What to read the text from."""
        return file

    def write(self, file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
        self._write_lines(file, header_line(schema.names), batches)

    def write_chunk(self, file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
        self._write_lines(file, b"", batches)

    def _write_lines(self, file: BinaryIO, header: bytes, batches: Iterable[pa.RecordBatch]) -> None:
        with self._packing(file) as text:
            for batch in batches:
                # The header waits for the first batch, so that a run that fails at once prints nothing.
                text.write(header)
                text.write(csv_rows(batch))
                header = b""
            text.write(header)

    def join(self, file: BinaryIO, schema: pa.Schema, chunks: Iterable[bytes]) -> None:
        for index, chunk in enumerate(chunks):
            if index == 0:  # the header waits here too
                self.write(file, schema, [])
            file.write(chunk)

    def read(self, file: pa.NativeFile, expected: pa.Schema) -> tuple[pa.Schema, Iterable[pa.RecordBatch]]:
        from pyarrow import csv as arrow_csv

        reader = arrow_csv.open_csv(
            self._unpacked(file),
            arrow_csv.ReadOptions(use_threads=False, block_size=_BLOCK_BYTES),
            arrow_csv.ParseOptions(newlines_in_values=True),
            arrow_csv.ConvertOptions(
                column_types=expected, null_values=[MISSING], strings_can_be_null=True, quoted_strings_can_be_null=False
            ),
        )
        return reader.schema, reader

    def first_rows(self, path: Path, rows: int, columns: int) -> FirstRows:
        with pa.OSFile(str(path)) as file, io.TextIOWrapper(self._unpacked(file), "utf-8", newline="") as text:
            names, *lines = itertools.islice(csv.reader(text), rows + 1)
        return FirstRows(names, [list(column) for column in zip(*lines, strict=True)][:columns])

    def stored_text(self, text: str) -> str:
        return escape_formula(text)

    def fewest_bytes_per_row(self, schema: pa.Schema) -> float:
        return _FEWEST_BYTES_PER_CELL * len(schema)


class GzipCsvFormat(CsvFormat):
    """CSV in gzip. Gzip files that follow each other are one gzip file, so chunks are joined as plain ones are."""

    is_compressed = True

    def _packing(self, file: BinaryIO) -> AbstractContextManager[Any]:
        import gzip

        return gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0)

    def _unpacked(self, file: pa.NativeFile) -> pa.NativeFile:
        return pa.CompressedInputStream(file, "gzip")

    def fewest_bytes_per_row(self, schema: pa.Schema) -> float:
        return _FEWEST_PACKED_BYTES_PER_ROW
