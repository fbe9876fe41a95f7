"""Piecewise polynomials for the quantiles that SciPy finds by iteration: gamma, beta and Student's t.

A uniform's distance p from the nearer end picks a cell by the leading bits of the float, so cells shrink towards
the ends as the quantile steepens. A table depends on nothing but its law and shapes. Each cell is checked when the
table is built; one that fails, and the far tails, are left to the exact quantile.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from simdag_cli.numerics.distributions import continuous_standard as standard
from simdag_cli.numerics.distributions.continuous_tails import Floats

_OCTAVES = 12  # p from 2^-13 to 1/2
_CELL_BITS = 4  # each octave has 16 cells
_DEGREE = 7
# Well within the 1e-12 that is promised, since only a few points of a cell are checked.
_TOLERANCE = 2e-13

SHIFT = 52 - _CELL_BITS
CELLS = _OCTAVES << _CELL_BITS
FIRST_CELL = int(np.float64(0.5).view(np.int64) >> SHIFT) - CELLS
# Points within a cell, from -1 to 1. They have few bits, so that both p and 1 - p are exact there.
_NODES = np.round(np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1)) * 2**20) / 2**20
_CHECKED = np.array([-1, 0, 1 - 2.0**-8])


class QuantileTable:
    """The quantile function of one standard law with fixed shapes."""

    def __init__(self, law: standard.Standard, shapes: tuple[float, ...]) -> None:
        self._law, self._shapes = law, shapes
        # A symmetric law passes through 0, so its quantile is divided by u - 1/2 to keep the relative error small.
        self._is_symmetric = law is standard.STUDENT_T
        # Each end has its cells between two that hold NaN, which stand for all that lies beyond them.
        by_end = np.full((_DEGREE + 1, 2, CELLS + 2), np.nan)
        with np.errstate(all="ignore"):
            for is_upper in (False, True):
                by_end[:, int(is_upper), 1:-1] = self._fitted(is_upper)
        self.coefficients: Floats = by_end.reshape(_DEGREE + 1, -1)

    def quantile(self, u: Floats, polynomials: "Polynomials | None" = None) -> Floats:
        """The quantiles, in a new array. `polynomials` may be a quicker way to that method's values."""
        values = polynomials(self, u) if polynomials else self.polynomials(u)
        if self._is_symmetric:
            values *= u - 0.5
        if (rows := np.isnan(values).nonzero()[0]).size:
            values[rows] = self._exact(u[rows])
        return values

    def polynomials(self, u: Floats) -> Floats:
        """The value of the polynomial of each uniform's cell, or NaN where there is none."""
        p = np.minimum(u, 1 - u)
        cells = p.view(np.int64) >> SHIFT
        p -= _centres(cells)
        cells -= FIRST_CELL - 1
        np.clip(cells, 0, CELLS + 1, out=cells)
        cells += (u > 0.5) * (CELLS + 2)
        values: Floats = self.coefficients[_DEGREE].take(cells, mode="wrap")
        term = np.empty_like(p)
        for coefficients in self.coefficients[_DEGREE - 1 :: -1]:
            values *= p
            values += coefficients.take(cells, mode="wrap", out=term)
        return values

    def _exact(self, u: Floats) -> Floats:
        return self._law.quantile(u, *(np.full(u.shape, shape) for shape in self._shapes))

    def _fitted(self, is_upper: bool) -> Floats:
        """The coefficients of each cell of one end, for powers of the distance from its centre."""
        cells = np.arange(FIRST_CELL, FIRST_CELL + CELLS)
        centres = _centres(cells)
        half_widths = centres - (cells << SHIFT).view(np.float64)
        p = centres + half_widths * np.append(_NODES, _CHECKED)[:, None]
        u = 1 - p if is_upper else p
        values = self._exact(u.ravel()).reshape(u.shape) / (u - 0.5 if self._is_symmetric else 1)
        at_nodes, expected = values[: len(_NODES)], values[len(_NODES) :]
        # Newton's divided differences, and then their products multiplied out. No BLAS, which may round otherwise.
        differences = at_nodes.copy()
        for order in range(1, len(_NODES)):
            steps = (_NODES[order:] - _NODES[:-order])[:, None]
            differences[order:] = (differences[order:] - differences[order - 1 : -1]) / steps
        coefficients = differences
        for order in reversed(range(_DEGREE)):
            coefficients[order:-1] -= _NODES[order] * coefficients[order + 1 :]
        found = np.polynomial.polynomial.polyval(_CHECKED, coefficients).T
        holds = (np.abs(found / expected - 1) <= _TOLERANCE).all(axis=0)
        coefficients /= half_widths ** np.arange(_DEGREE + 1)[:, None]
        return np.where(holds & np.isfinite(coefficients).all(axis=0), coefficients, np.nan)


Polynomials = Callable[[QuantileTable, Floats], Floats]


def _centres(cells: np.ndarray) -> Floats:
    bits: NDArray[np.int64] = cells << SHIFT
    bits |= 1 << (SHIFT - 1)
    return bits.view(np.float64)


@lru_cache(maxsize=256)
def quantile_table(law: standard.Standard, shapes: tuple[float, ...]) -> QuantileTable:
    """The table of a law, which is built once in a process."""
    return QuantileTable(law, shapes)
