"""The Cholesky factor of a small covariance matrix."""

import math
from collections.abc import Sequence

_ROUNDING = 1e-10


def cholesky(matrix: Sequence[Sequence[float]]) -> list[list[float]] | None:
    """The rows of the lower factor, or None if there is none.

    Unlike LAPACK's, it takes a singular matrix (a variance of 0, a correlation of 1) and rounds alike everywhere.
    """
    factor: list[list[float]] = []
    for i, cells in enumerate(matrix):
        row: list[float] = []
        for j, above in enumerate(factor):
            rest = cells[j] - math.fsum(a * b for a, b in zip(row, above, strict=False))
            if not above[j] and abs(rest) > math.sqrt(_ROUNDING * cells[i] * matrix[j][j]):
                return None
            row.append(rest / above[j] if above[j] else 0.0)
        rest = cells[i] - math.fsum(a * a for a in row)
        if rest < -_ROUNDING * cells[i]:
            return None
        factor.append([*row, math.sqrt(rest) if rest > _ROUNDING * cells[i] else 0.0])
    return factor
