"""Finds the columns of a design matrix that are linear combinations of those before them."""

import numpy as np
from numpy.typing import NDArray

from simdag_cli.expr.values import Floats

# As in R's lm: a column is aliased if the earlier ones leave less than this share of its length.
_TOLERANCE = 1e-7
# Cross-products have only half the digits, so they can settle only the clear cases.
_CLEARLY_INDEPENDENT = 1e-4


def independent_columns(matrix: Floats) -> NDArray[np.bool_]:
    """Which columns to keep. Of several that depend on each other, the last is left out."""
    products = matrix.T @ matrix
    lengths = np.sqrt(products.diagonal())
    try:
        kept: NDArray[np.bool_] = np.linalg.cholesky(products).diagonal() > _CLEARLY_INDEPENDENT * lengths
        if kept.all():
            return kept
    except np.linalg.LinAlgError:
        pass
    kept, basis = np.zeros(len(lengths), np.bool_), np.empty(matrix.shape, order="F")
    for index, column in enumerate(matrix.T):
        earlier, new_part = basis[:, : kept.sum()], column
        for _ in range(2):  # the second pass removes the rounding error of the first
            new_part = new_part - earlier @ (new_part @ earlier)
        length = np.linalg.norm(new_part)
        if length > _TOLERANCE * lengths[index]:
            basis[:, kept.sum()], kept[index] = new_part / length, True
    return kept


def determined_columns(matrix: Floats) -> NDArray[np.bool_]:
    """Which columns are no combination of the others, so that the rows settle their coefficients."""
    kept = independent_columns(matrix)
    if kept.any() and not kept.all():
        shares = np.linalg.lstsq(matrix[:, kept], matrix[:, ~kept])[0]
        kept[kept] = np.abs(shares).max(axis=1) < _TOLERANCE
    return kept
