"""The replicates of a piece of work, each as the dataset that `simdag run` would write."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from simdag_cli.inputs.arrays import to_numpy
from simdag_cli.output.arrow import to_frame


class Dataset:
    """One replicate. `frame()` gives a copy each time, so that no method sees what another did to it."""

    def __init__(self, table: pa.Table) -> None:
        self.table = table

    def frame(self) -> pd.DataFrame:
        return self._frame.copy()

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return to_frame(self.table)


class _Stack(Dataset):
    """Several replicates. To convert them together takes little longer than to convert one."""

    @cached_property
    def shares_types(self) -> bool:
        """Booleans and integers get another dtype if they have an NA, which one replicate must not pass to the next."""
        return not any(column.null_count and column.type in (pa.bool_(), pa.int64()) for column in self.table.columns)

    def rows(self, start: int, stop: int) -> pd.DataFrame:
        frame = self._frame.iloc[start:stop].copy()
        frame.index = pd.RangeIndex(stop - start)
        return frame


class _PartOfStack(Dataset):
    def __init__(self, stack: _Stack, start: int, stop: int) -> None:
        super().__init__(stack.table.slice(start, stop - start))
        self._stack, self._start, self._stop = stack, start, stop

    def frame(self) -> pd.DataFrame:
        return self._stack.rows(self._start, self._stop) if self._stack.shares_types else super().frame()


def each_dataset(
    batches: Iterable[pa.RecordBatch], schema: pa.Schema, replicates: range
) -> Iterator[tuple[int, Dataset]]:
    """Splits stacked batches, whose first column is the replicate. A replicate without rows is an empty dataset."""
    table = pa.Table.from_batches(batches, schema)
    numbers = to_numpy(table.column(0).combine_chunks(), np.int64)
    starts = np.searchsorted(numbers, np.arange(replicates.start, replicates.stop + 1)).tolist()
    stack = _Stack(table.remove_column(0))
    return (
        (replicate, _PartOfStack(stack, starts[index], starts[index + 1])) for index, replicate in enumerate(replicates)
    )
