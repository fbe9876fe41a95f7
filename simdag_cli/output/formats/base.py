"""What an output format must be able to do. Nothing outside this folder asks which format it has."""

import io
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import pyarrow as pa

# What reading a damaged file can raise.
READ_ERRORS = (OSError, ValueError, pa.ArrowException)


class FirstRows(NamedTuple):
    """The beginning of a file: the names of all its columns, and the first values of the first few."""

    names: list[str]
    columns: list[list[Any]]


class OutputFormat(ABC):
    """One kind of data file: how it is written, put together from workers' chunks, read back and checked."""

    # What messages call it.
    title: str
    # Whether the file keeps the schema's metadata. If not, provenance and the file's hash go into a file beside it.
    holds_metadata: bool
    # Whether it is packed so tightly that its size cannot be told from the number of its rows.
    is_compressed: bool

    def __init__(self, name: str) -> None:
        self.name = name

    def is_a(self, other: "OutputFormat") -> bool:
        """Whether a file of this format is what `--format` asks for with the other one."""
        return isinstance(self, type(other))

    @abstractmethod
    def write(self, file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
        """Streams batches into a whole file."""

    def write_chunk(self, file: BinaryIO, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
        """Streams batches into a part of a file, in the form that `join` takes."""
        self.write(file, schema, batches)

    def chunk(self, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> bytes:
        """A part of a file, as a worker encodes it."""
        chunk = io.BytesIO()
        self.write_chunk(chunk, schema, filter(len, batches))
        return chunk.getvalue()

    @abstractmethod
    def join(self, file: BinaryIO, schema: pa.Schema, chunks: Iterable[bytes]) -> None:
        """Writes a whole file from chunks, in their order."""

    @abstractmethod
    def read(self, file: pa.NativeFile, expected: pa.Schema) -> tuple[pa.Schema, Iterable[pa.RecordBatch]]:
        """The schema and batches of a file. `expected` gives the types, if the file does not."""

    @abstractmethod
    def first_rows(self, path: Path, rows: int, columns: int) -> FirstRows:
        """At most so many rows of so many columns, without reading the rest."""

    def metadata(self, path: Path) -> Mapping[bytes, bytes]:
        """The metadata of the schema that a file was written with, in a format that holds it."""
        return {}

    def matches_checksums(self, path: Path) -> bool:
        """Reads all of a file against its own checksums. A format that holds metadata must have some."""
        return True

    def stored_text(self, text: str) -> str:
        """A label or a column's name, as it is read back."""
        return text

    @abstractmethod
    def fewest_bytes_per_row(self, schema: pa.Schema) -> float:
        """The least that a row takes on disk, whatever its values."""
