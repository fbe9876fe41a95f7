"""What a worker does with a piece of a study, wherever it runs."""

import pickle
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import pyarrow as pa

from simdag_cli.output.formats.base import OutputFormat
from simdag_cli.study.job import RunStats
from simdag_cli.study.study import Study, WorkUnit

# Returns its result and the bytes that this takes. It must be possible to pickle a task.
Task = Callable[[Study, WorkUnit, RunStats], tuple[Any, int]]


class Done(NamedTuple):
    piece: WorkUnit
    result: Any
    result_bytes: int
    tally: RunStats
    seconds: float


def perform(study: Study, task: Task, piece: WorkUnit) -> Done:
    tally, start = RunStats(), time.perf_counter()
    result, size = task(study, piece, tally)
    return Done(piece, result, size, tally, time.perf_counter() - start)


def pack(study: Study, task: Task) -> bytes:
    """All that a worker needs: the spec, its data and its plugins travel inside."""
    return pickle.dumps((study, task), pickle.HIGHEST_PROTOCOL)


def unpack(parcel: bytes) -> Callable[[WorkUnit], Done]:
    study, task = pickle.loads(parcel)
    return lambda piece: perform(study, task, piece)


def as_batches(study: Study, piece: WorkUnit, tally: RunStats) -> tuple[list[pa.RecordBatch], int]:
    batches = list(study.batches(piece, tally))
    return batches, sum(batch.get_total_buffer_size() for batch in batches)


def as_chunk(file_format: OutputFormat, study: Study, piece: WorkUnit, tally: RunStats) -> tuple[bytes, int]:
    chunk = file_format.chunk(study.schema, study.batches(piece, tally))
    return chunk, len(chunk)
