"""The Cholesky factor of a small covariance matrix."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

_ROUNDING = 1e-10


def cholesky(matrix: ArrayLike) -> NDArray[np.float64] | None:
    """The lower factor, or None if there is none.

    Unlike LAPACK's, it takes a singular matrix (a variance of 0, a correlation of 1) and rounds alike everywhere.
    """
    cells = np.asarray(matrix, np.float64)
    factor, variances = np.zeros(cells.shape), cells.diagonal()
    with np.errstate(all="ignore"):
        for j, variance in enumerate(variances):
            rest = cells[j:, j] - _exact_sums(factor[j:, :j] * factor[j, :j])
            if rest[0] < -_ROUNDING * variance:
                return None
            if rest[0] > _ROUNDING * variance:
                factor[j, j] = math.sqrt(rest[0])
                factor[j + 1 :, j] = rest[1:] / factor[j, j]
            elif (np.abs(rest[1:]) > np.sqrt(_ROUNDING * variances[j + 1 :] * variance)).any():
                return None
    return factor


def _exact_sums(terms: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each row's sum, rounded only once, as `math.fsum` gives it.

    The terms are split into leading parts that add up exactly and small remainders (Rump, Ogita and Oishi, 2008).
    Where the remainders' rounding could tip the total, `fsum` decides.
    """
    count = terms.shape[1]
    largest = np.abs(terms).max(axis=1, initial=0)
    scale = np.ldexp(1.0, np.frexp(largest)[1] + (count + 2).bit_length())
    leading = (terms + scale[:, None]) - scale[:, None]
    total, remainder = leading.sum(axis=1), (terms - leading).sum(axis=1)
    doubt = np.where(largest > 0, scale * (2.0**-51 * count) ** 2 + math.ulp(0.0), 0)
    sums: NDArray[np.float64] = total + remainder
    for row in np.flatnonzero(total + (remainder - doubt) != total + (remainder + doubt)):
        sums[row] = math.fsum(terms[row]) if np.isfinite(largest[row]) else largest[row]
    return sums
