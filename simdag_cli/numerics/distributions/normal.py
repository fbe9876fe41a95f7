"""The standard normal quantile in NumPy alone, by the rational approximations of Wichura (1988, AS 241)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def _as_arrays(*polynomials: Sequence[float]) -> list[list[NDArray[np.float64]]]:
    """Turns coefficients into arrays.

    NumPy converts a float anew at each use, which on a small block takes as long as the arithmetic.
    """
    return [[np.array(coefficient) for coefficient in one] for one in polynomials]


# The centre's formula holds while (u - 1/2)^2 is at most this.
CENTRE_SQUARED = 0.180625
# Where each tail's formula begins, in sqrt(-log(p)).
TAIL_DEPTH, FAR_DEPTH = 1.6, 5

# Numerators and denominators, highest power first.
CENTRE = _as_arrays(
    (
        2.5090809287301226727e3,
        3.3430575583588128105e4,
        6.7265770927008700853e4,
        4.5921953931549871457e4,
        1.3731693765509461125e4,
        1.9715909503065514427e3,
        1.3314166789178437745e2,
        3.3871328727963666080,
    ),
    (
        5.2264952788528545610e3,
        2.8729085735721942674e4,
        3.9307895800092710610e4,
        2.1213794301586595867e4,
        5.3941960214247511077e3,
        6.8718700749205790830e2,
        4.2313330701600911252e1,
        1.0,
    ),
)
TAIL = _as_arrays(
    (
        7.74545014278341407640e-4,
        2.27238449892691845833e-2,
        2.41780725177450611770e-1,
        1.27045825245236838258,
        3.64784832476320460504,
        5.76949722146069140550,
        4.63033784615654529590,
        1.42343711074968357734,
    ),
    (
        1.05075007164441684324e-9,
        5.47593808499534494600e-4,
        1.51986665636164571966e-2,
        1.48103976427480074590e-1,
        6.89767334985100004550e-1,
        1.67638483018380384940,
        2.05319162663775882187,
        1.0,
    ),
)
_FAR_TAIL = _as_arrays(
    (
        2.01033439929228813265e-7,
        2.71155556874348757815e-5,
        1.24266094738807843860e-3,
        2.65321895265761230930e-2,
        2.96560571828504891230e-1,
        1.78482653991729133580,
        5.46378491116411436990,
        6.65790464350110377720,
    ),
    (
        2.04426310338993978564e-15,
        1.42151175831644588870e-7,
        1.84631831751005468180e-5,
        7.86869131145613259100e-4,
        1.48753612908506148525e-2,
        1.36929880922735805310e-1,
        5.99832206555887937690e-1,
        1.0,
    ),
)


def polynomial(x: NDArray[np.float64], coefficients: Sequence[float | NDArray[np.float64]]) -> NDArray[np.float64]:
    """Horner's rule, highest power first, without the temporary arrays of `np.polyval`."""
    total = x * coefficients[0]
    for coefficient in coefficients[1:-1]:
        total += coefficient
        total *= x
    total += coefficients[-1]
    return total


def _rational(x: NDArray[np.float64], coefficients: Sequence[Sequence[NDArray[np.float64]]]) -> NDArray[np.float64]:
    ratio = polynomial(x, coefficients[0])
    ratio /= polynomial(x, coefficients[1])
    return ratio


def _tail_distance(u: NDArray[np.float64]) -> NDArray[np.float64]:
    depth = np.sqrt(-np.log(np.minimum(u, 1 - u)))
    distance = _rational(depth - TAIL_DEPTH, TAIL)
    far = (depth > FAR_DEPTH).nonzero()[0]
    if far.size:
        depth = depth[far]
        distance[far] = np.where(depth == np.inf, np.inf, _rational(depth - FAR_DEPTH, _FAR_TAIL))
    return distance


def normal_quantile(u: NDArray[np.float64]) -> NDArray[np.float64]:
    """The standard normal quantile of an array of any shape, to about 1e-15 relative."""
    flat = u.ravel()
    centred = flat - 0.5
    margin = centred * centred
    np.subtract(CENTRE_SQUARED, margin, out=margin)
    # Computing the centre's formula for everybody costs less than picking out the 85% who need it.
    z = _rational(margin, CENTRE)
    z *= centred
    tails = (margin < 0).nonzero()[0]
    if tails.size:
        z[tails] = np.copysign(_tail_distance(flat.take(tails)), centred.take(tails))
    return z.reshape(u.shape)
