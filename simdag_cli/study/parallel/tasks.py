"""What a worker does with a piece of a study, wherever it runs."""

import io
import pickle
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import pyarrow as pa

from simdag_cli.errors import SimdagError
from simdag_cli.output.formats.base import OutputFormat
from simdag_cli.output.provenance import package_versions
from simdag_cli.study.corrections import correction_names
from simdag_cli.study.job import RunStats
from simdag_cli.study.study import Study, WorkUnit
from simdag_cli.version import __version__

# Returns its result and the bytes that this takes. It must be possible to pickle a task.
Task = Callable[[Study, WorkUnit, RunStats], tuple[Any, int]]
_unpacked = threading.local()


class Done(NamedTuple):
    """A finished piece: its result, what it cost, and the package versions of the process that did it."""

    piece: WorkUnit
    result: Any
    result_bytes: int
    stats: RunStats
    seconds: float
    packages: dict[str, str]


def perform(study: Study, task: Task, piece: WorkUnit) -> Done:
    """Does a task on one piece, in this process."""
    stats, start = RunStats(), time.perf_counter()
    result, size = task(study, piece, stats)
    return Done(piece, result, size, stats, time.perf_counter() - start, package_versions())


def pack(study: Study, task: Task) -> bytes:
    """All that a worker needs: the spec, its data and its plugins travel inside."""
    return pickle.dumps(_software()) + pickle.dumps((study, task), pickle.HIGHEST_PROTOCOL)


def unpack(parcel: bytes) -> Callable[[WorkUnit], Done]:
    """What does the task of a parcel on a piece. Raises `SimdagError` if another simdag packed it."""
    contents = io.BytesIO(parcel)
    if (wanted := pickle.load(contents)) != _software():
        has = "another build of it" if wanted[0] == __version__ else f"version {__version__}"
        raise SimdagError(f"this run is by simdag {wanted[0]}, but a worker has {has}; install the same for all")
    study, task = pickle.load(contents)
    return lambda piece: perform(study, task, piece)


def perform_packed(key: str, parcel: bytes, piece: bytes) -> Done:
    """Does one piece on a cluster's worker, each thread of which compiles a study once."""
    if getattr(_unpacked, "key", None) != key:
        _unpacked.perform, _unpacked.key = unpack(parcel), key
    done: Done = _unpacked.perform(pickle.loads(piece))
    return done


def _software() -> tuple[str, list[str]]:
    """What two processes must share to make the same data."""
    return __version__, correction_names()


def as_batches(study: Study, piece: WorkUnit, stats: RunStats) -> tuple[list[pa.RecordBatch], int]:
    """The task whose result is the rows themselves."""
    batches = list(study.batches(piece, stats))
    return batches, sum(batch.get_total_buffer_size() for batch in batches)


def as_chunk(file_format: OutputFormat, study: Study, piece: WorkUnit, stats: RunStats) -> tuple[bytes, int]:
    """The task whose result is the rows as a part of a file."""
    chunk = file_format.chunk(study.schema, study.batches(piece, stats))
    return chunk, len(chunk)
