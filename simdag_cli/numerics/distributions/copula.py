"""A Gaussian copula, and the latent correlation that gives two margins a Pearson correlation.

Recorded seeds depend on the sums and the rounding here. Nothing goes through BLAS, whose sums vary with the size.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from simdag_cli.numerics.distributions.normal import normal_quantile

Floats = NDArray[np.float64]

_SMALLEST_UNIFORM = 2.0**-53
_REACH = 8.0
# The fine grid places the jumps of a discrete margin; averages over its cells are what is integrated.
_CELLS, _POINTS_PER_CELL = 4096, 32
_DECIMALS = 5
_WOBBLE = 1e-6  # rounding in a quantile function


def joined(factor: Floats, uniforms: Sequence[Floats]) -> Floats:
    """A row of correlated uniforms, strictly between 0 and 1, for each array of independent ones.

    `factor` is the Cholesky factor of their correlation matrix.
    """
    from scipy.special import ndtr

    independent = [normal_quantile(uniform) for uniform in uniforms]
    normals, part = np.zeros((len(factor), len(uniforms[0]))), np.empty_like(uniforms[0])
    for row, column in zip(*factor.nonzero(), strict=True):
        normals[row] += np.multiply(independent[column], factor[row, column], out=part)
    return np.clip(ndtr(normals, out=normals), _SMALLEST_UNIFORM, 1 - _SMALLEST_UNIFORM, out=normals)


@cache
def _grid(points: int) -> tuple[Floats, Floats]:
    """Evenly spaced values of a standard normal, and their weights."""
    z = (np.arange(points) + 0.5) * (2 * _REACH / points) - _REACH
    density = np.exp(-z * z / 2)
    return z, density / density.sum()


def margin_uniforms() -> Floats:
    """Where a `Margin` needs the quantile function."""
    from scipy.special import ndtr

    uniforms: Floats = ndtr(_grid(_CELLS * _POINTS_PER_CELL)[0])
    return uniforms


class Margin:
    """A variable as a function of a standard normal, scaled to mean 0 and variance 1.

    Raises `ValueError`, with the rest of a sentence about the variable, if it has no Pearson correlation.
    """

    def __init__(self, quantiles: Floats) -> None:
        z, weights = _grid(len(quantiles))
        if quantiles.min() == quantiles.max():
            raise ValueError("is constant")
        if (np.diff(quantiles) < -_WOBBLE * np.ptp(quantiles)).any():
            raise ValueError("falls where its noise rises; give its labels the other order")
        centred = quantiles - (quantiles * weights).sum()
        squares = centred * centred * weights
        if not squares[np.abs(z) > _REACH - 1].sum() < 0.01 * squares.sum():
            raise ValueError("has no finite variance, or tails too heavy to work it out")
        self.fine = centred / np.sqrt(squares.sum())
        self.cells = self.fine.reshape(_CELLS, _POINTS_PER_CELL).mean(axis=1)
        self.spectrum = np.fft.rfft(np.pad(self.cells, _CELLS // 2, "edge"))


def pearson_range(first: Margin, second: Margin) -> tuple[float, float]:
    """The least and the greatest correlation that any joint law with these margins has."""
    weighted = first.fine * _grid(len(first.fine))[1]
    return float((weighted * second.fine[::-1]).sum()), float((weighted * second.fine).sum())


def latent_correlation(first: Margin, second: Margin, pearson: float) -> float:
    """The correlation of normal scores that gives a Pearson correlation.

    It is rounded, so that data do not hang on the solver's last digits. Beyond the range it is -1
    or 1.
    """
    from scipy.optimize import brentq

    z, weights = _grid(_CELLS)
    frequencies = 2 * np.pi * np.fft.rfftfreq(2 * _CELLS, z[1] - z[0])

    def miss(latent: float) -> float:
        # The mean of the second, given the first's normal, is the second blurred by the rest of its own.
        blurred = np.fft.irfft(second.spectrum * np.exp((latent**2 - 1) * frequencies**2 / 2))
        given = np.interp(latent * z, z, blurred[_CELLS // 2 : -_CELLS // 2])
        return float((first.cells * given * weights).sum()) - pearson

    if pearson == 0:
        return 0.0
    end = float(np.sign(pearson))
    return end if miss(end) * end <= 0 else round(float(brentq(miss, -end, end, xtol=1e-9)), _DECIMALS)
