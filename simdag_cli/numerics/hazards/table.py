"""A cumulative hazard that is the same for everyone, integrated once and then inverted by looking it up.

Time is cut into cells. In each, one polynomial gives the share of the cell's hazard that is spent by a time, and
another is its inverse. A cell depends only on the hazard up to its own end, so a longer table begins with the same
cells, and nobody's time depends on who else is in the block.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simdag_cli.numerics.hazards import integral, panels
from simdag_cli.numerics.hazards.integral import Centres, IntegrationError
from simdag_cli.numerics.hazards.panels import Floats
from simdag_cli.numerics.lines import instant_width

Hazard = Callable[[Floats], Floats]
# The centres of bumps in the pieces that begin at these times.
CentresFrom = Callable[[Floats], Sequence[Centres]]

# The error allowed in a cell, as a share of the cumulative hazard at its end.
_CELL_TOLERANCE = 1e-12
# An integral that is this good may help to set the error allowed in later cells.
_ROUGH_TOLERANCE = 1e-3
# An amount that is a smaller share of the hazard before entry would be lost in the table's error.
_LEAST_SHARE = _CELL_TOLERANCE / integral.TOLERANCE
# Cells grow by this factor, which gives the resolution of `integral`. Towards 0 they shrink likewise, for power laws.
_GROWTH = 1 + 10 * integral.RESOLUTION
_CELLS_TOWARDS_ZERO = 120
_PARTS_OF_A_FAILED_CELL = 4
_MOST_ROUNDS = 14
_MOST_FAILED_CELLS = 4096
_MOST_SINGULAR_CELLS = 64
# The polynomials pass through every second node of a cell, and are checked at the others.
_COEFFICIENTS = panels.NODES // 2 + 1
# Dropping these bits of a float leaves its exponent and 7 more: 128 entries of the guide for each doubling.
_GUIDE_SHIFT = 45


class _Cells(NamedTuple):
    """Arrays with a last axis for the cells. The polynomials are NaN in a cell where none fits."""

    left: Floats
    right: Floats
    integral: Floats
    forward: Floats
    inverse: Floats
    is_integrated: NDArray[np.bool_]

    def take(self, chosen: NDArray[np.intp] | NDArray[np.bool_] | slice) -> "_Cells":
        columns: list[Any] = [column[..., chosen] for column in self]
        return _Cells(*columns)


class HazardTable:
    """The cumulative hazard from 0 up to `end`, which is where the cells end or the hazard stops being valid."""

    def __init__(self, cells: _Cells) -> None:
        is_valid = np.isfinite(np.cumsum(cells.integral)) & (cells.integral >= 0)
        cells = cells.take(slice(len(is_valid) if is_valid.all() else np.argmin(is_valid)))
        self.end = float(cells.right[-1]) if cells.right.size else 0.0
        # One more cell stands for all time after the end, and gives NaN.
        self._left, self._width = np.append(cells.left, self.end), np.append(cells.right - cells.left, np.nan)
        self._soonest = np.nextafter(self._left, np.inf)
        self._integral = np.append(cells.integral, np.nan)
        self._before = np.append(0, np.cumsum(cells.integral))
        self._after = np.append(self._before[1:], np.inf)
        self._forward, self._inverse = (np.pad(one, ((0, 0), (0, 1))) for one in (cells.forward, cells.inverse))
        keys = self._after[self._after > 0].view(np.int64) >> _GUIDE_SHIFT
        self._first_key = keys[0]
        floors = (np.arange(keys[0], keys[:-1].max(initial=keys[0]) + 2) << _GUIDE_SHIFT).view(np.float64)
        self._guide = np.searchsorted(self._after, np.append(0, floors[1:]))

    def times(self, start: Floats, stop: Floats, amount: Floats) -> Floats:
        """When the hazard since `start` reaches each amount: Inf if not by `stop`, NaN if the table cannot tell."""
        if start.any():
            before = self._cumulative(start)
            amount = np.where(amount >= _LEAST_SHARE * before, before + amount, np.nan)
        cell = self._cell_reaching(amount)
        share = amount - self._before.take(cell)
        share /= self._integral.take(cell)
        times = _polynomial(self._inverse, cell, share)
        times *= self._width.take(cell)
        times += self._left.take(cell)
        np.maximum(times, self._soonest.take(cell), out=times)
        np.putmask(times, (times > stop) | ((amount > self._before[-1]) & (stop <= self.end)), np.inf)
        return times

    def _cumulative(self, time: Floats) -> Floats:
        cell = np.searchsorted(self._left, time, side="right") - 1
        share = _polynomial(self._forward, cell, (time - self._left.take(cell)) / self._width.take(cell))
        return np.where(time == 0, 0, self._before.take(cell) + share * self._integral.take(cell))

    def _cell_reaching(self, amount: Floats) -> NDArray[np.intp]:
        """As `searchsorted`, which is several times slower on amounts in no order."""
        keys = (amount.view(np.int64) >> _GUIDE_SHIFT) - self._first_key
        cell: NDArray[np.intp] = self._guide.take(keys, mode="clip")
        (further,) = np.nonzero(amount > self._after.take(cell))
        cell[further] = np.searchsorted(self._after, amount[further])
        return cell


def table_of_steps(edges: Floats, levels: Floats) -> HazardTable:
    """The table of a hazard that has one of the `levels` between each two edges. The first edge is 0."""
    straight = np.array([[0.0], [1.0]]).repeat(len(levels), axis=1)
    is_integrated = np.ones(len(levels), np.bool_)
    return HazardTable(_Cells(edges[:-1], edges[1:], levels * np.diff(edges), straight, straight, is_integrated))


def table_of_curve(edges: Floats, hazard: Hazard, centres_from: CentresFrom) -> HazardTable:
    """The table of a hazard that is smooth between each two edges. The first edge is 0."""
    points = _first_grid(edges)
    left, right = points[:-1], points[1:]
    done: list[_Cells] = []
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        cells = _fitted(left, right, done, hazard, centres_from)
        (failed,) = np.nonzero(np.isnan(cells.inverse[0]) & (cells.left > 0) & (rounds_left > 0))
        # Nothing after an invalid value is needed, and the work on a hazard that is all noise must be bounded.
        (invalid,) = np.nonzero(np.isnan(cells.integral[failed]))
        failed = failed[: min(invalid[0] + 1 if invalid.size else failed.size, _MOST_FAILED_CELLS)]
        done.append(cells.take(np.delete(np.arange(len(left)), failed)))
        if not failed.size:
            break
        parts = np.linspace(left[failed], right[failed], _PARTS_OF_A_FAILED_CELL + 1, axis=1)
        left, right = parts[:, :-1].ravel(), parts[:, 1:].ravel()
    cells = _Cells(*(np.concatenate(columns, axis=-1) for columns in zip(*done, strict=True)))
    return HazardTable(_with_singular_cells(cells.take(np.lexsort((cells.right, cells.left))), hazard))


def _first_grid(edges: Floats) -> Floats:
    """The edges, and points at growing distances after each."""
    counts = np.ceil(np.log1p(np.diff(edges)) / np.log(_GROWTH)).astype(np.intp)
    piece = np.arange(len(counts)).repeat(counts)
    steps = np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
    after_edges = np.minimum(edges[piece] + (_GROWTH**steps - 1), edges[piece + 1])
    towards_zero = _GROWTH ** -np.arange(1.0, _CELLS_TOWARDS_ZERO)
    return np.unique(np.concatenate([edges, after_edges, towards_zero[towards_zero < edges[-1]]]))


def _fitted(left: Floats, right: Floats, done: Sequence[_Cells], hazard: Hazard, centres_from: CentresFrom) -> _Cells:
    """The cells between these bounds, which ascend. Those that are `done` tell the hazard before each."""
    width, grain = right - left, instant_width(right)
    # Rounding may put a jump a little inside the cell that it should bound.
    inset = np.minimum(grain, width / 2)
    times = np.clip(panels.node_times(left, right), left + inset, right - inset)
    values = hazard(times.ravel()).reshape(times.shape)
    values = np.where((values >= 0) & (values < np.inf), values, np.nan)
    total, error = panels.integrate(values, width)

    highest = values.max(axis=0)
    before = _hazard_before(left, np.where(error <= _ROUGH_TOLERANCE * total, total, 0), done)
    allowed = _CELL_TOLERANCE * (before + total) + grain * highest
    hidden = integral.misfit_at_centres(
        lambda _, at: hazard(at), centres_from(left), np.arange(len(left)), left, right, values
    )
    is_integrated = np.maximum(error, hidden * width / panels.NODES) <= allowed

    fractions = np.broadcast_to(panels.FRACTIONS, values.shape)
    shares = panels.running_integrals(values, width) / total
    (forward, share_error), (inverse, time_error) = _through(fractions, shares), _through(shares, fractions)
    fits = np.maximum(share_error * total, time_error * width * highest) <= allowed
    is_negligible = total <= allowed
    straight = np.eye(_COEFFICIENTS)[:, 1:2]
    forward, inverse = (
        np.where(is_integrated & (fits | is_negligible), np.where(is_negligible, straight, one), np.nan)
        for one in (forward, inverse)
    )
    return _Cells(left, right, total, forward, inverse, is_integrated)


def _hazard_before(left: Floats, totals: Floats, done: Sequence[_Cells]) -> Floats:
    """As much of the cumulative hazard at the start of each new cell as is known so far."""
    order = np.argsort(np.concatenate([left, *(cells.left for cells in done)]), kind="stable")
    totals = np.concatenate([totals, *(np.where(cells.is_integrated, cells.integral, 0) for cells in done)])
    before = np.zeros(len(order))
    before[order[1:]] = np.cumsum(totals[order[:-1]])
    return before[: len(left)]


def _with_singular_cells(cells: _Cells, hazard: Hazard) -> _Cells:
    """Integrates the few cells that no polynomial describes, as at a singularity. The table ends at any others."""
    (singular,) = np.nonzero(~cells.is_integrated)
    totals = cells.integral.copy()
    totals[singular] = np.nan
    for cell in singular[:_MOST_SINGULAR_CELLS]:
        try:
            totals[cell] = integral.spend(lambda _, at: hazard(at), cells.left[cell], cells.right[cell], np.inf)[1][0]
        except IntegrationError:
            break
    return cells._replace(integral=totals)


def _through(xs: Floats, ys: Floats) -> tuple[Floats, Floats]:
    """Each cell's polynomial through every second point, from the constant up, and its largest error at the others."""
    knots, differences = xs[::2], ys[::2].copy()
    for order in range(1, _COEFFICIENTS):
        differences[order:] = (differences[order:] - differences[order - 1 : -1]) / (knots[order:] - knots[:-order])
    # From Newton's form to powers of x.
    for order in reversed(range(_COEFFICIENTS - 1)):
        differences[order:-1] -= knots[order] * differences[order + 1 :]
    found = np.polynomial.polynomial.polyval(xs[1::2], differences, tensor=False)
    return differences, np.abs(found - ys[1::2]).max(axis=0)


def _polynomial(coefficients: Floats, cell: NDArray[np.intp], x: Floats) -> Floats:
    """Each person's value of the polynomial of their cell."""
    total: Floats = coefficients[-1].take(cell)
    for row in coefficients[-2::-1]:
        total *= x
        total += row.take(cell)
    return total
