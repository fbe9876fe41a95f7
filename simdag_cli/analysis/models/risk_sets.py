"""The risk sets of Cox's model, as ranges of event times."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.expr.values import Floats, Rows

# As in R's coxph, times this close are tied, so that rounding error in computed times does not order them.
_TIED = float(np.sqrt(np.finfo(np.float64).eps))


def time_ranks(times: Floats) -> Rows:
    """The rank of each time among the distinct times."""
    if times.min() >= 0 and times.max() < min(4 * len(times), 0.5 / _TIED):
        steps = times.astype(np.intp)
        if (steps == times).all():
            return steps  # whole steps are ranks already, and need no sorting
    distinct, positions = np.unique(times, return_inverse=True)
    finite = np.abs(distinct[np.isfinite(distinct)])
    is_new = np.diff(distinct) > _TIED * max(1.0, finite.mean() if len(finite) else 0.0)
    ranks: Rows = np.concatenate([[0], np.cumsum(is_new)])[positions]
    return ranks


class RiskSets:
    """The event times of all strata, numbered in one run. Row i is at risk at those from `first[i]` to `end[i] - 1`.

    `events` are the rows that end in an event, in the order of their times, and `event_time` has those times' numbers.
    """

    def __init__(self, start: Rows | None, stop: Rows, is_event: NDArray[np.bool_], strata: Rows | None) -> None:
        """Finds the event times at which each row is at risk.

        `start` and `stop` are ranks of times. Without `start`, everyone is at risk from the
        beginning.
        """
        per_stratum = int(stop.max()) + 2
        origin = np.zeros(len(stop), np.intp) if strata is None else strata * per_stratum
        entries, exits = origin if start is None else origin + start + 1, origin + stop + 1
        self.first: Rows
        self.end: Rows
        if strata is None:
            times_up_to = np.cumsum(np.bincount(exits[is_event], minlength=per_stratum) > 0, dtype=np.intp)
            self.first, self.end = times_up_to[entries], times_up_to[exits]
        else:
            times: Rows = np.unique(exits[is_event])
            self.first, self.end = times.searchsorted(entries, "right"), times.searchsorted(exits, "right")
        self.count = int(self.end.max())
        self.has_late_entries = bool(self.first.any())
        events = np.flatnonzero(is_event)
        self.events = events[np.argsort(self.end[events])]
        self.event_time = self.end[self.events] - 1

    def over_rows(self, values: Floats, exact: bool) -> Floats:
        """For each event time, the sum of the values of the rows at risk.

        The quick way takes away the rows that have not yet entered. The `exact` way only adds.
        """
        if exact:
            rows_in_blocks, times_in_blocks = self._blocks
            return np.asarray(times_in_blocks @ (values @ rows_in_blocks))
        changes = np.bincount(self.end, values, self.count + 1)
        if self.has_late_entries:
            changes -= np.bincount(self.first, values, self.count + 1)
        return np.cumsum(changes[:0:-1], dtype=np.float64)[::-1]

    def over_times(self, values: Floats, exact: bool) -> Floats:
        """For each row, the sum of the values of the event times at which it is at risk."""
        if exact:
            rows_in_blocks, times_in_blocks = self._blocks
            return np.asarray(rows_in_blocks @ (values @ times_in_blocks))
        totals = np.concatenate([[0.0], np.cumsum(values)])
        sums: Floats = totals[self.end] - totals[self.first] if self.has_late_entries else totals[self.end]
        return sums

    @cached_property
    def _blocks(self) -> tuple[Any, Any]:
        """A segment tree as two sparse matrices: the blocks that make up each row's range, and that hold each time."""
        from scipy.sparse import coo_array

        rows, low, high = np.arange(len(self.end)), self.first + self.count, self.end + self.count
        times = np.arange(self.count)
        covering, holding = [], []
        for level in range((2 * self.count).bit_length()):
            takes_low, takes_high = (low < high) & (low % 2 == 1), (low < high) & (high % 2 == 1)
            covering += [(rows[takes_low], low[takes_low]), (rows[takes_high], high[takes_high] - 1)]
            low, high = (low + 1) // 2, high // 2
            holding.append((times, (times + self.count) >> level))

        def incidence(pairs: list[tuple[Any, Any]], height: int) -> Any:
            indices = np.concatenate(pairs, axis=1)
            return coo_array((np.ones(indices.shape[1]), tuple(indices)), (height, 2 * self.count)).tocsr()

        return incidence(covering, len(rows)), incidence(holding, self.count)
