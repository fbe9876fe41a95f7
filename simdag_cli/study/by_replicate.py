"""The batches of a shared pass, replicate by replicate."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from simdag_cli.inputs.arrays import to_numpy


def by_replicate(
    batches: Iterable[pa.RecordBatch], replicates: range, has_scenario: bool
) -> Iterator[tuple[int, Iterator[pa.RecordBatch]]]:
    """Divides stacked batches by their `.replicate` column.

    Every replicate comes, with or without rows. As with `groupby`, each must be used before the next is
    taken.
    """
    groups = itertools.groupby(_slices(batches, replicates, int(has_scenario)), lambda pair: pair[0])
    for replicate, pairs in groups:
        yield replicate, (batch for _, batch in pairs if batch is not None)


def _slices(
    batches: Iterable[pa.RecordBatch], replicates: range, column: int
) -> Iterator[tuple[int, pa.RecordBatch | None]]:
    unseen = replicates.start
    for batch in filter(len, batches):
        numbers = to_numpy(batch.column(column), np.int64)
        starts = [0, *(np.flatnonzero(numbers[1:] != numbers[:-1]) + 1).tolist(), len(numbers)]
        for start, stop in itertools.pairwise(starts):
            replicate = int(numbers[start])
            yield from ((empty, None) for empty in range(unseen, replicate))
            unseen = replicate + 1
            yield replicate, batch.slice(start, stop - start)
    yield from ((empty, None) for empty in range(unseen, replicates.stop))
