"""What every built-in model takes and gives."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from simdag_cli.expr.values import Floats
from simdag_cli.records import record


@record
class ModelData:
    """Complete rows. The `weights` are above 0. For Cox's model, the `response` says which rows end in an event."""

    matrix: Floats
    response: Floats
    weights: Floats
    offset: Floats


@record
class FittedModel:
    """The estimates for the columns that were `kept`; the others are aliased.

    `scores()` is each row's term of the estimating equations, and `bread` the inverse of their derivative.
    `infinite` marks the coefficients that have no finite estimate because of separation.
    """

    kept: NDArray[np.bool_]
    coefficients: Floats
    bread: Floats
    scores: Callable[[], Floats]
    infinite: NDArray[np.bool_]
    dispersion: float = 1.0
    df: float | None = None
    warnings: tuple[str, ...] = ()

    def sandwich_variance(self, position: int, clusters: NDArray[np.intp] | None) -> float:
        """The robust variance of one coefficient, with no correction for small samples."""
        influence = self.scores() @ self.bread[position]
        if clusters is not None:
            influence = np.bincount(clusters, influence)
        return float(influence @ influence)
