"""Functions of floats that expressions offer and NumPy lacks, or defines in another way than R."""

from typing import Any

import numpy as np

from simdag_cli.numerics.distributions.normal import normal_quantile


def power(base: Any, exponent: Any) -> Any:
    """Raises to a power. A square is a product, whether the 2 is a scalar or in an array, so that blocks agree."""
    if not exponent.ndim:
        return np.square(base) if exponent == 2 else np.power(base, exponent)
    return np.where(exponent == 2, np.square(base), np.power(base, exponent))


def log(x: Any, base: Any = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def rounded(x: Any, digits: Any = 0.0) -> Any:
    scale = 10.0 ** np.abs(np.trunc(digits))
    result = np.where(digits >= 0, np.rint(x * scale) / scale, np.rint(x / scale) * scale)
    return np.where(np.isinf(result), x, result) + 0.0


def expit(x: Any) -> Any:
    return 1 / (1 + np.exp(-x))


def pnorm(q: Any, mean: Any = None, sd: Any = None) -> Any:
    from scipy.special import ndtr

    centred = q if mean is None else q - mean
    return ndtr(centred if sd is None else centred / sd)


def qnorm(p: Any, mean: Any = 0.0, sd: Any = 1.0) -> Any:
    inside = np.where((p >= 0) & (p <= 1), p, np.nan)
    return mean + sd * normal_quantile(np.atleast_1d(inside)).reshape(p.shape)
