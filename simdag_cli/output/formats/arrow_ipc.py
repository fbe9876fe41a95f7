"""The Arrow IPC file format, which is also called Feather."""

import io
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa

from simdag_cli.inputs.arrays import from_numpy, strings
from simdag_cli.output.formats.base import FirstRows, OutputFormat

# The format has no checksums. So a last, empty batch has under this key the length and CRC-32 of all before it.
_CHECKSUM_KEY = b"simdag_crc32"
_BITS_PER_BYTE = 8


class ArrowFormat(OutputFormat):
    """Arrow's own columns, uncompressed, so that a reader can map them into memory. A chunk is an IPC stream."""

    title = "Arrow"
    holds_metadata = True
    is_compressed = False

    def write(self, file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
        summed, levels = _SummingFile(file), [_GrowingLevels() for _ in schema]
        last = pa.RecordBatch.from_arrays([pa.nulls(0, field.type) for field in schema], schema=schema)
        with pa.ipc.new_file(summed, schema, options=pa.ipc.IpcWriteOptions(emit_dictionary_deltas=True)) as writer:
            for batch in filter(len, batches):
                columns = [known.recoded(column) for known, column in zip(levels, batch.columns, strict=True)]
                last = pa.RecordBatch.from_arrays(columns, schema=schema)
                writer.write_batch(last)
            checksum = f"{summed.length} {summed.checksum}"
            writer.write_batch(last.slice(len(last)), custom_metadata={_CHECKSUM_KEY: checksum})

    def write_chunk(self, file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
        with pa.ipc.new_stream(file, schema) as writer:
            for batch in batches:
                writer.write_batch(batch)

    def join(self, file: BinaryIO, schema: pa.Schema, chunks: Iterable[bytes]) -> None:
        self.write(file, schema, (batch for chunk in chunks for batch in pa.ipc.open_stream(chunk)))

    def read(self, file: pa.NativeFile, expected: pa.Schema) -> tuple[pa.Schema, Iterable[pa.RecordBatch]]:
        reader = pa.ipc.open_file(file)

        def batches() -> Iterator[pa.RecordBatch]:
            for batch in map(reader.get_batch, range(reader.num_record_batches)):
                batch.validate(full=True)  # Arrow trusts what it reads, and would crash on a damaged batch
                yield batch

        return reader.schema, batches()

    def first_rows(self, path: Path, rows: int, columns: int) -> FirstRows:
        with pa.memory_map(str(path)) as file:
            batch = pa.ipc.open_file(file).get_batch(0).slice(0, rows)
            return FirstRows(batch.schema.names, [column.to_pylist() for column in batch.columns[:columns]])

    def metadata(self, path: Path) -> Mapping[bytes, bytes]:
        with pa.OSFile(str(path)) as file:
            return pa.ipc.open_file(file).schema.metadata or {}

    def matches_checksums(self, path: Path) -> bool:
        with pa.memory_map(str(path)) as file:
            reader = pa.ipc.open_file(file)
            _, noted = reader.get_batch_with_custom_metadata(reader.num_record_batches - 1)
            length, checksum = map(int, (noted or {}).get(_CHECKSUM_KEY, b"").split())
            reader.read_all()  # the footer, which says where the batches are, comes after the checksum
            file.seek(0)
            return zlib.crc32(file.read_buffer(min(length, file.size()))) == checksum

    def fewest_bytes_per_row(self, schema: pa.Schema) -> float:
        return float(sum(field.type.bit_width for field in schema)) / _BITS_PER_BYTE


class _SummingFile(io.RawIOBase):
    """Passes bytes on to a file, and keeps their length and CRC-32."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.length, self.checksum = file, 0, 0

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.length, self.checksum = self.length + len(data), zlib.crc32(data, self.checksum)
        return self._file.write(data)


class _GrowingLevels:
    """The levels of one column so far. A file may add to them but not replace them, as another scenario might."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._levels = self._latest = self._latest_codes = pa.nulls(0, pa.string())

    def recoded(self, column: pa.Array) -> pa.Array:
        """The same values, with all levels so far. A column without levels is left as it is."""
        if not pa.types.is_dictionary(column.type):
            return column
        if not self._codes or not column.dictionary.equals(self._latest):
            self._learn(column.dictionary)
        if self._latest.equals(self._levels):
            return column
        return pa.DictionaryArray.from_arrays(self._latest_codes.take(column.indices), self._levels)

    def _learn(self, levels: pa.Array) -> None:
        labels, is_first = levels.to_pylist(), not self._codes
        added = [label for label in labels if label not in self._codes]
        codes = [self._codes.setdefault(label, len(self._codes)) for label in labels]
        self._levels = levels if is_first else pa.concat_arrays([self._levels, strings(added).cast(pa.string())])
        self._latest, self._latest_codes = levels, from_numpy(np.array(codes, np.int32))
