"""Statistics of values within groups. NaN is NA, and makes its group's statistic NA."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.intp]

# NumPy sorts integers of up to 16 bits by their digits, which is several times as quick.
_MOST_SHORT_CODES = 2**16


def group_codes(columns: list[NDArray[Any]]) -> tuple[Codes, int]:
    """Numbers the combinations of some columns without NaN from 0, and says how many numbers there may be."""
    codes, count = _codes_of(columns[0])
    for column in columns[1:]:
        further, its_count = _codes_of(column)
        codes, count = _codes_of(codes * its_count + further)
    return codes, count


def _codes_of(column: NDArray[Any]) -> tuple[Codes, int]:
    if column.size and 0 <= column.min() <= column.max() <= column.size:
        codes = column.astype(np.intp)
        if column.dtype.kind != "f" or (codes == column).all():
            return codes, int(codes.max()) + 1
    distinct, codes = np.unique(column, return_inverse=True)
    return codes, len(distinct)


class GroupedValues:
    """Values, each with the number of its group, out of `count` groups. A group may be empty.

    Most methods give one entry a group. Those that take `groups` give one for each entry of that.
    """

    def __init__(self, values: Floats, codes: Codes, count: int) -> None:
        self.values, self.codes, self.count = values, codes, count
        self.sizes = np.bincount(codes, minlength=count)

    def total(self, values: NDArray[Any] | None = None) -> Floats:
        """The sum of the values, or of others in their place."""
        sums = np.bincount(self.codes, self.values if values is None else values, self.count)
        return sums.astype(np.float64, copy=False)

    def mean(self) -> Floats:
        """Each group's mean, which is exact where all its values are equal."""
        is_constant = self.total(self.values != self._samples[self.codes]) == 0
        return np.where(is_constant, self._samples, self.total() / self.sizes)

    def variance(self) -> Floats:
        return np.where(self.sizes > 1, self.total(self._deviations**2) / (self.sizes - 1), np.nan)

    def correlation(self, other: "GroupedValues") -> Floats:
        """Pearson's correlation with other values of the same people."""
        spreads = [np.sqrt(self.total(one._deviations**2)) for one in (self, other)]
        return np.clip(self.total(self._deviations * other._deviations) / spreads[0] / spreads[1], -1, 1)

    def any(self) -> Floats:
        return np.where(self.total(np.abs(self.values) > 0) > 0, 1, np.where(self._has_na, np.nan, 0))

    def all(self) -> Floats:
        return np.where(self.total(self.values == 0) > 0, 0, np.where(self._has_na, np.nan, 1))

    def nth(self, groups: Any, k: Any) -> Floats:
        """The k-th smallest, counted from 1; NaN if there are fewer."""
        exists = (k >= 1) & (k <= self.sizes[groups]) & ~self._has_na[groups]
        positions = np.where(exists, self._starts[groups] + k - 1, len(self.values))
        found: Floats = np.append(self.values[self._order], np.nan)[positions.astype(np.intp)]
        return found

    def quantile(self, groups: Any, p: Any) -> Floats:
        """The quantile of R's type 7: linear between the order statistics."""
        place = 1 + (self.sizes[groups] - 1) * p
        share, low, high = place % 1, self.nth(groups, np.floor(place)), self.nth(groups, np.ceil(place))
        return np.where(low == high, low, (1 - share) * low + share * high)

    def ranks(self, *, ties_first: bool) -> Floats:
        """Each value's rank in its group. There must be no NaN."""
        order = self._sorted(kind="stable") if ties_first else self._order
        codes, places = self.codes[order], np.arange(1.0, len(order) + 1)
        if not ties_first and order.size:
            ordered = self.values[order]
            is_new = np.append(True, (ordered[1:] != ordered[:-1]) | (codes[1:] != codes[:-1]))
            if not is_new.all():
                lengths = np.diff(firsts := is_new.nonzero()[0], append=len(order))
                places = np.repeat(firsts + (lengths + 1) / 2, lengths)
        ranks = np.empty(len(order))
        ranks[order] = places - self._starts[codes]
        return ranks

    def running_sums(self) -> Floats:
        """Each value plus those before it in its group, added in order."""
        order = self._by_group(np.arange(len(self.values)))
        sums = self.values[order]
        # Large groups are few, and small ones short, so neither loop is long.
        is_large = self.sizes > math.isqrt(len(order))
        for start, size in zip(self._starts[is_large], self.sizes[is_large], strict=True):
            np.cumsum(sums[start : start + size], out=sums[start : start + size])
        starts, sizes, place = self._starts[~is_large], self.sizes[~is_large], 1
        while (goes_on := sizes > place).any():
            starts, sizes = starts[goes_on], sizes[goes_on]
            sums[starts + place] += sums[starts + place - 1]
            place += 1
        result = np.empty(len(order))
        result[order] = sums
        return result

    @cached_property
    def _has_na(self) -> NDArray[np.bool_]:
        return self.total(np.isnan(self.values)) > 0

    @cached_property
    def _samples(self) -> Floats:
        """One value of each group."""
        samples = np.full(self.count, np.nan)
        samples[self.codes] = self.values
        return samples

    @cached_property
    def _deviations(self) -> Floats:
        return self.values - self.mean()[self.codes]

    @cached_property
    def _starts(self) -> Codes:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def _order(self) -> Codes:
        return self._sorted()

    def _sorted(self, kind: Any = None) -> Codes:
        """The positions of the values, by group and then by size."""
        return self._by_group(np.argsort(self.values, kind=kind))

    def _by_group(self, positions: Codes) -> Codes:
        if self.count == 1:
            return positions
        codes = self.codes.astype(np.uint16) if self.count <= _MOST_SHORT_CODES else self.codes
        return positions[np.argsort(codes[positions], kind="stable")]
