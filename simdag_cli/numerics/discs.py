"""How far a function can stray when its argument strays within a disc of the complex plane.

Each function takes the disc's real `centre` and its `radius`, and the function's `value` at that
centre. It returns a radius around that value which holds all values on the disc. Where the disc
reaches a pole or a branch point there is none, and the result is infinite or NaN.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Numbers = Any
RadiusRule = Callable[[Numbers, Numbers, Numbers], Numbers]

_EPSILON = 2.0**-52


def over_gap(numerator: Numbers, gap: Numbers) -> Numbers:
    """A quotient that has no bound once the gap to a pole has closed."""
    return numerator / np.maximum(gap, 0)


def of_product(left: Numbers, left_radius: Numbers, right: Numbers, right_radius: Numbers) -> Numbers:
    return np.abs(left) * right_radius + left_radius * (np.abs(right) + right_radius)


def of_reciprocal(centre: Numbers, radius: Numbers) -> Numbers:
    size = np.abs(centre)
    return over_gap(radius / size, size - radius)


def of_exp(centre: Numbers, radius: Numbers, value: Numbers) -> Numbers:
    # In this form, a value that underflows at the centre cannot hide a peak beside it.
    return np.exp(centre + radius) * -np.expm1(-radius)


def of_log(centre: Numbers, radius: Numbers, value: Numbers = None) -> Numbers:
    return -np.log1p(-over_gap(radius, centre))


def of_power(base: Numbers, radius: Numbers, exponent: Numbers, value: Numbers) -> Numbers:
    """The radius of a power whose exponent holds still.

    With a natural number, the base may pass through 0.
    """
    size = np.abs(base)
    is_natural = (exponent >= 0) & (exponent == np.floor(exponent))
    of_polynomial = (size + radius) ** exponent - np.abs(value) if is_natural.any() else np.nan
    if is_natural.all():
        return of_polynomial
    of_root = np.abs(value) * np.expm1(np.abs(exponent) * of_log(size, radius))
    return np.where(is_natural, of_polynomial, of_root)


def of_wave(centre: Numbers, radius: Numbers, value: Numbers) -> Numbers:
    """The radius of sin or cos, by the addition theorem: the value and the slope have squares that add up to 1."""
    half = np.sinh(radius / 2)
    return 2 * half * np.sqrt(1 + 2 * half * half)  # the hypotenuse of cosh(radius) - 1 and sinh(radius)


def of_expit(centre: Numbers, radius: Numbers, value: Numbers) -> Numbers:
    growth = np.minimum(value, (1 + _EPSILON) - value) * np.expm1(radius)
    return over_gap(growth, 1 - growth)


def of_logit(centre: Numbers, radius: Numbers, value: Numbers) -> Numbers:
    return of_log(centre, radius) + of_log(1 - centre, radius)


def of_pnorm(centre: Numbers, radius: Numbers, value: Numbers) -> Numbers:
    """The radius times the largest that the density can be."""
    exponent = np.abs(centre) * radius + (radius * radius - centre * centre) / 2
    return radius * np.exp(exponent) / np.sqrt(2 * np.pi)


def of_inverse_cloglog(centre: Numbers, radius: Numbers, value: Numbers) -> Numbers:
    return of_exp(-np.exp(centre), of_exp(centre, radius, None), None)


def of_inverse_cauchit(centre: Numbers, radius: Numbers, value: Numbers) -> Numbers:
    """The radius of the inverse Cauchy link. The arc tangent has its branch points at ±i."""
    gap = np.hypot(centre, 1) - radius
    return over_gap(over_gap(radius / np.pi, gap), gap)


# The functions of one argument, by op.
RADIUS_RULES: dict[str, RadiusRule] = {
    "negate": lambda centre, radius, value: radius,
    "as.numeric": lambda centre, radius, value: radius,
    "exp": of_exp,
    "expm1": of_exp,
    "log": of_log,
    "log1p": lambda centre, radius, value: of_log(1 + centre, radius),
    "log2": lambda centre, radius, value: of_log(centre, radius) / np.log(2),
    "log10": lambda centre, radius, value: of_log(centre, radius) / np.log(10),
    "sqrt": lambda centre, radius, value: value - np.sqrt(centre - radius),
    "sin": of_wave,
    "cos": of_wave,
    "expit": of_expit,
    "logit": of_logit,
    "pnorm": of_pnorm,
    "inverse_cloglog": of_inverse_cloglog,
    "inverse_cauchit": of_inverse_cauchit,
}
