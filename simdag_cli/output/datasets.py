"""A data file together with its provenance: in its metadata, or else in a JSON file beside it."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa

from simdag_cli.errors import Location, SimdagError, fault
from simdag_cli.inputs.text.decoding import sha256_of
from simdag_cli.output.atomic import atomic_file
from simdag_cli.output.formats.base import READ_ERRORS
from simdag_cli.output.formats.registry import format_of
from simdag_cli.output.provenance import METADATA_KEY, Record, decode, encode, with_workers

SIDECAR_SUFFIX = ".provenance.json"
# Readers of a folder pass over names that start with an underscore.
SIDECARS = "_provenance"


def sidecar_of(path: Path, *, in_folder: bool) -> Path:
    """The file that holds the provenance of a data file which cannot hold it itself."""
    return (path.parent / SIDECARS if in_folder else path.parent) / (path.name + SIDECAR_SUFFIX)


def with_provenance(schema: pa.Schema, record: Record) -> pa.Schema:
    """The schema with the record in its metadata."""
    return schema.with_metadata({METADATA_KEY: encode(record)})


def located(record: Record, inputs: Path, folder: Path) -> Record:
    """Adds the way from the dataset's folder to the spec's files. It is relative, so that a project can move."""
    if not record["files"]:
        return record
    try:
        way = os.path.relpath(os.path.realpath(inputs), os.path.realpath(folder))
    except ValueError:  # another drive
        way = os.path.realpath(inputs)
    return {**record, "files_folder": Path(way).as_posix()}


def write_file(path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    """Writes a table that has no provenance, in the format that the path's ending names."""
    file_format = format_of(path)
    with atomic_file(path) as file:
        file_format.write(file, schema, batches)


def write_dataset(
    path: Path,
    schema: pa.Schema,
    record: Record,
    fill: Callable[[BinaryIO, pa.Schema], object],
    *,
    in_folder: bool = False,
    workers: Collection[Mapping[str, str]] = (),
) -> None:
    """Writes a data file and its provenance. `fill` writes the data, under the schema that it is handed.

    `workers` has the package versions of those who make the data. More may be added to it while `fill` runs.
    """
    record_before = with_workers(record, workers)
    with atomic_file(path) as file:
        if format_of(path).holds_metadata:
            fill(file, with_provenance(schema, record_before))
            if (record_after := with_workers(record, workers)) != record_before:
                _write_again(file, path, with_provenance(schema, record_after))
            return
        fill(file, schema)
        file.flush()
        os.fsync(file.fileno())  # all that can fail or take long is over before an earlier sidecar goes
        # The sidecar comes first and names the data by its hash, so that no stop in between can mislead.
        with atomic_file(sidecar_of(path, in_folder=in_folder)) as sidecar:
            sidecar.write(encode({**with_workers(record, workers), "sha256": sha256_of(Path(file.name))}, indent=1))


def _write_again(file: BinaryIO, path: Path, schema: pa.Schema) -> None:
    """Gives a finished file other metadata. A format may hold that at its start, so all data is copied."""
    import shutil
    import tempfile

    file_format = format_of(path)
    file.flush()
    with tempfile.TemporaryFile(dir=Path(file.name).parent) as copy:
        with open(file.name, "rb") as written:
            shutil.copyfileobj(written, copy)
        copy.seek(0)
        file.seek(0)
        file.truncate()
        file_format.write(file, schema, file_format.read(pa.PythonFile(copy, "r"), schema)[1])


def read_provenance(path: Path) -> Record:
    """The provenance of a data file. Raises `SpecError` if there is none."""
    where, file_format = Location(str(path)), format_of(path)
    if not file_format.holds_metadata:
        for sidecar in (sidecar_of(path, in_folder=False), sidecar_of(path, in_folder=True)):
            if sidecar.is_file():
                return decode(sidecar.read_bytes(), sidecar)
        raise fault("this file has no provenance", where, f"simdag writes it to `{path.name}{SIDECAR_SUFFIX}`")
    try:
        metadata = file_format.metadata(path)
    except READ_ERRORS:
        raise fault(f"this is not a whole {file_format.title} file", where) from None
    if METADATA_KEY not in metadata:
        raise fault("this file has no provenance", where, "simdag did not write it, or another program saved it again")
    return decode(metadata[METADATA_KEY], path)


def own_provenance(path: Path) -> Record | None:
    """The provenance of a file that simdag wrote, or else None. A CSV that was changed since does not count."""
    try:
        record = read_provenance(path)
        return record if format_of(path).holds_metadata or record.get("sha256") == sha256_of(path) else None
    except (SimdagError, OSError):
        return None


def is_undamaged(path: Path) -> bool:
    """Whether a file matches its own checksums. One with a sidecar has its hash checked by `own_provenance`."""
    try:
        return format_of(path).matches_checksums(path)
    except READ_ERRORS:
        return False
