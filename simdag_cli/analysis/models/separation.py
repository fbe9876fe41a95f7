"""Whether a likelihood has no maximum, because some direction of the coefficients raises it for ever."""

import numpy as np
from numpy.typing import NDArray

from simdag_cli.expr.values import Floats

# On the scale of standardised terms, a separated fit that seems to have converged has far larger errors than this.
_SUSPECT_ERROR = 5.0
_LEAST_GAIN = 1e-5


def is_suspect(covariance: Floats) -> bool:
    variances = np.diag(covariance)
    return not bool(((variances > 0) & (variances < _SUSPECT_ERROR**2)).all())


def among_categories(matrix: Floats, codes: Floats, count: int) -> Floats | None:
    """A direction in which no row's own category loses to another, and some gain."""
    rows = np.unique(np.column_stack([codes, matrix]), axis=0)
    own = np.eye(count)[rows[:, 0].astype(np.intp), 1:]
    gains = [(own - other)[:, :, None] * rows[:, None, 1:] for other in np.eye(count)[:, 1:]]
    return rising_direction(np.concatenate(gains).reshape(count * len(rows), -1), None)


def among_counts(matrix: Floats, counts: Floats) -> Floats | None:
    """A direction that lowers the rate of some rows with no event, and leaves that of rows with one as it is."""
    return rising_direction(-np.unique(matrix[counts == 0], axis=0), np.unique(matrix[counts > 0], axis=0))


def separated_rows(matrix: Floats, sides: Floats) -> NDArray[np.bool_]:
    """All the rows that can be predicted perfectly at no cost to the others.

    A row's side is 1 or -1 if its likelihood is greatest where its linear predictor is +Inf or -Inf, and else 0.
    """
    gains, fixed = matrix * sides[:, None], np.unique(matrix[sides == 0], axis=0)
    separated = np.zeros(len(matrix), np.bool_)
    while (direction := rising_direction(np.unique(gains[(sides != 0) & ~separated], axis=0), fixed)) is not None:
        separated |= gains @ direction > _LEAST_GAIN
    return separated


def rising_direction(gains: Floats, fixed: Floats | None) -> Floats | None:
    """A direction whose product with no row of `gains` is negative, with some is positive, and with `fixed` is 0."""
    from scipy.optimize import linprog

    if not len(gains):
        return None
    zeros = None if fixed is None else np.zeros(len(fixed))
    found = linprog(-gains.sum(0), -gains, np.zeros(len(gains)), fixed, zeros, bounds=(-1, 1))
    return found.x if found.success and (gains @ found.x).max() > _LEAST_GAIN else None
