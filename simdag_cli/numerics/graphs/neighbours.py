"""Aggregates over each person's neighbours in a network. This module imports scipy.sparse, so import it lazily."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from simdag_cli.numerics.graphs.reach import within_steps
from simdag_cli.numerics.grouped import GroupedValues

AGGREGATES = ("mean", "sd", "sum", "any", "all", "min", "max", "weighted_mean", "count")
MODES = ("all", "out", "in")

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


class Network:
    """Edges among people 0..n-1.

    A neighbour counts once, however many edges join the two; the weights of those edges add up. Self-loops are
    ignored. Weights are finite and not negative.
    """

    def __init__(
        self,
        n: int,
        sources: NDArray[np.integer],
        targets: NDArray[np.integer],
        weights: NDArray[Any] | None = None,
        directed: bool = False,
    ) -> None:
        if len(sources) != len(targets) or (weights is not None and len(weights) != len(sources)):
            raise ValueError("the sources, targets and weights of the edges differ in length")
        if len(sources) and (min(sources.min(), targets.min()) < 0 or max(sources.max(), targets.max()) >= n):
            raise ValueError(f"an edge names someone who is not among the {n} people")
        if weights is not None and not (np.isfinite(weights) & (weights >= 0)).all():
            raise ValueError("the weights of edges must be finite and not negative")
        self._n = n
        self._directed = directed
        proper = sources != targets
        index_type = np.int32 if n < 2**31 else np.int64
        self._ends = sources[proper].astype(index_type), targets[proper].astype(index_type)
        self._weights = None if weights is None else weights[proper].astype(np.float64)
        self._neighbourhoods: dict[tuple[str, int, int], _Neighbourhoods] = {}
        self._weighted: dict[str, sparse.csr_array] = {}

    def aggregate(
        self,
        how: str,
        values: NDArray[Any] | None,
        *,
        mode: str = "all",
        order: int = 1,
        mindist: int = 1,
        present: Mask | None = None,
    ) -> tuple[Floats, Mask]:
        """Each person's aggregate of their neighbours' `values` (None for count), and who has no neighbours.

        Neighbours are those whose shortest path takes from `mindist` to `order` steps, along the edges (`out`),
        against them (`in`) or either way (`all`). People not `present` are nobody's neighbour, but paths still lead
        through them. NaN is NA, as in R. With no neighbours, count, sum and any give 0, all gives 1 and the rest NaN.
        For weighted_mean, a neighbour of weight 0 is no neighbour.
        """
        if how not in AGGREGATES:
            raise ValueError(f"the aggregate must be one of {', '.join(AGGREGATES)}, but is {how}")
        if mode not in MODES:
            raise ValueError(f"mode must be one of {', '.join(MODES)}, but is {mode}")
        if not 0 <= mindist <= order:
            raise ValueError(f"mindist must be between 0 and order ({order}), but is {mindist}")
        mode = mode if self._directed else "all"
        if how == "count":
            sizes, isolated = self._within(mode, order, mindist).sizes(present)
            return sizes.copy(), isolated
        if values is None or values.shape != (self._n,):
            raise ValueError(f"{how} needs one value for each of the {self._n} people")
        if how == "weighted_mean":
            if (order, mindist) != (1, 1):
                raise ValueError("weighted_mean needs order = 1 and mindist = 1, since only an edge has a weight")
            return self._weighted_mean(values, mode, present)
        neighbourhoods = self._within(mode, order, mindist)
        sizes, isolated = neighbourhoods.sizes(present)
        if how in ("any", "all"):
            return neighbourhoods.logical(values, present, decisive=how == "any"), isolated
        if how == "sd":
            return neighbourhoods.spread(values, present), isolated
        if how in ("min", "max"):
            extremes = neighbourhoods.extreme(values, present, lowest=how == "min")
            extremes[isolated] = np.nan
            return extremes, isolated
        totals = neighbourhoods.total(_blank_absent(values, present, 0))
        if how == "mean":
            with np.errstate(invalid="ignore"):
                totals /= sizes
        return totals, isolated

    def _adjacency(self, mode: str, entries: NDArray[Any]) -> sparse.csr_array:
        """A row for each person, sorted so that sums do not depend on the order of the edges."""
        rows, columns = self._ends[::-1] if mode == "in" else self._ends
        matrix = sparse.csr_array((entries, (rows, columns)), shape=(self._n, self._n))
        if mode == "all":
            matrix = matrix + matrix.T
        matrix.sum_duplicates()
        return matrix

    def _within(self, mode: str, order: int, mindist: int) -> "_Neighbourhoods":
        key = mode, order, mindist
        if key not in self._neighbourhoods:
            matrix = self._adjacency(mode, np.ones(len(self._ends[0]), np.bool_))
            if (order, mindist) != (1, 1):
                matrix = within_steps(matrix, order, mindist)
            self._neighbourhoods[key] = _Neighbourhoods(matrix)
        return self._neighbourhoods[key]

    def _weighted_mean(self, values: NDArray[Any], mode: str, present: Mask | None) -> tuple[Floats, Mask]:
        if self._weights is None:
            raise ValueError("weighted_mean needs a network whose edges have weights")
        if mode not in self._weighted:
            self._weighted[mode] = self._adjacency(mode, self._weights)
            # A stored zero would turn an infinite value into NaN.
            self._weighted[mode].eliminate_zeros()
        matrix = self._weighted[mode]
        weight = matrix @ _blank_absent(np.ones(self._n), present, 0)
        with np.errstate(invalid="ignore"):
            return matrix @ _blank_absent(values, present, 0) / weight, weight == 0


class _Neighbourhoods:
    """A boolean matrix with a row of neighbours for each person, and reductions along its rows."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._degrees = np.diff(matrix.indptr)
        # Counting is quickest in the narrowest type that cannot overflow.
        self._counting = _ones_like(matrix, np.min_scalar_type(self._degrees.max(initial=0)))
        self._present: Mask | None = None
        self._sizes = self._with_isolated(self._degrees)

    @cached_property
    def _summing(self) -> sparse.csr_array:
        return _ones_like(self._counting, np.dtype(np.float64))

    @staticmethod
    def _with_isolated(sizes: NDArray[Any]) -> tuple[Floats, Mask]:
        isolated = sizes == 0
        isolated.flags.writeable = False
        return sizes.astype(np.float64), isolated

    def sizes(self, present: Mask | None) -> tuple[Floats, Mask]:
        """How many neighbours are present, and for whom none is; kept for as long as `present` stays the same."""
        if present is None:
            if self._present is not None:
                self._present, self._sizes = None, self._with_isolated(self._degrees)
        elif self._present is None or not np.array_equal(present, self._present):
            self._present, self._sizes = present.copy(), self._with_isolated(self._counting @ present)
        return self._sizes

    def total(self, values: NDArray[Any]) -> Floats:
        matrix = self._counting if values.dtype == np.bool_ else self._summing
        return np.asarray(matrix @ values, np.float64)

    def spread(self, values: NDArray[Any], present: Mask | None) -> Floats:
        """The standard deviation in each row, which is NaN with fewer than two neighbours."""
        neighbours, rows = self._counting.indices, np.repeat(np.arange(len(self._degrees)), self._degrees)
        if present is not None:
            neighbours, rows = neighbours[present[neighbours]], rows[present[neighbours]]
        with np.errstate(all="ignore"):
            return np.sqrt(GroupedValues(values[neighbours].astype(np.float64), rows, len(self._degrees)).variance())

    def logical(self, values: NDArray[Any], present: Mask | None, *, decisive: bool) -> Floats:
        """Any or all of the neighbours: `decisive` where one has that truth value, else NA where
        one is NA, else its opposite.
        """
        values = _blank_absent(values, present, not decisive)
        deciding = values.astype(np.bool_) == decisive
        unknown = np.isnan(values) if values.dtype.kind == "f" else np.False_
        has_unknown = unknown.any()
        decided = self._counting @ (deciding & ~unknown if has_unknown else deciding) > 0
        result: Floats = (decided == decisive).astype(np.float64)
        if has_unknown:
            result[~decided & (self._counting @ unknown > 0)] = np.nan
        return result

    def extreme(self, values: NDArray[Any], present: Mask | None, *, lowest: bool) -> Floats:
        pick, neutral = (np.minimum, np.inf) if lowest else (np.maximum, -np.inf)
        values = _blank_absent(values.astype(np.float64, copy=False), present, neutral)
        joined = self._degrees > 0
        result = np.full(len(values), neutral)
        with np.errstate(invalid="ignore"):
            result[joined] = pick.reduceat(values[self._counting.indices], self._counting.indptr[:-1][joined])
        return result


def _ones_like(matrix: sparse.csr_array, dtype: np.dtype[Any]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(matrix.nnz, dtype), matrix.indices, matrix.indptr), shape=matrix.shape)


def _blank_absent(values: NDArray[Any], present: Mask | None, neutral: float) -> NDArray[Any]:
    if present is None:
        return values
    if values.dtype == np.bool_:
        return np.asarray(values | ~present if neutral else values & present)
    return np.where(present, values, neutral)
