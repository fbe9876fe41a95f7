"""Vector `exp` and `log`, within a relative 2^-50 of the truth.

Their last bits differ from NumPy's, so no value that is written may pass through them. They serve
only for comparisons, whose near-ties are left to NumPy.
"""

import math
from collections.abc import Sequence

from simdag_cli.backends.native.loop import FLOAT, WORD, Vector

_LARGEST_EXPONENT = 700.0
_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023
# Adding this rounds a small float to a whole number, and leaves that number in the lowest bits.
_ROUNDER = 1.5 * 2.0**_FRACTION_BITS
# log(2) in two parts, of which the first has so few bits that its multiples are exact.
_LOG_2_HEAD = float.fromhex("0x1.62e42feep-1")
_LOG_2_REST = 1.9082149292705877e-10
_BITS_OF_ONE = _EXPONENT_BIAS << _FRACTION_BITS
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_BITS_OF_2_TO_THE_52 = (_EXPONENT_BIAS + _FRACTION_BITS) << _FRACTION_BITS
# Taylor series, lowest power first: of exp(r) for |r| <= log(2) / 2, and of 2 atanh(s) / s in s^2 <= 0.03.
_EXP_SERIES = [1 / math.factorial(power) for power in range(13)]
_ATANH_SERIES = [2 / (2 * power + 1) for power in range(10)]


def _series(x: Vector, coefficients: Sequence[float]) -> Vector:
    """A polynomial by Estrin's scheme, whose steps need not wait for each other as Horner's do."""
    terms = [x.loop.literal(FLOAT, coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        unpaired = terms[-1:] if len(terms) % 2 else []
        terms = [high.call("fmuladd", x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)] + unpaired
        x = x * x
    return terms[0]


def exp(x: Vector) -> Vector:
    """An argument that is NaN, or near to overflow or underflow, puts the loop in doubt."""
    x.loop.doubt(~x.call("fabs").test("<", _LARGEST_EXPONENT))
    shifted = x.call("fmuladd", 1 / math.log(2), _ROUNDER)
    doublings = shifted - _ROUNDER
    rest = doublings.call("fmuladd", -_LOG_2_REST, doublings.call("fmuladd", -_LOG_2_HEAD, x))
    return (_series(rest, _EXP_SERIES).bits_as(WORD) + (shifted.bits_as(WORD) << _FRACTION_BITS)).bits_as(FLOAT)


def expit(x: Vector) -> Vector:
    return 1 / (exp(-x) + 1)


def log(x: Vector) -> Vector:
    """Estimates the natural logarithm. The argument must be positive, finite and not subnormal."""
    # x is a power of 2 times a factor between the square roots of 1/2 and of 2.
    bits = x.bits_as(WORD) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)
    biased = ((bits >> _FRACTION_BITS) | _BITS_OF_2_TO_THE_52).bits_as(FLOAT)
    doublings = biased - (2.0**_FRACTION_BITS + _EXPONENT_BIAS)
    factor = ((bits & (2**_FRACTION_BITS - 1)) + _BITS_OF_ROOT_HALF).bits_as(FLOAT)
    ratio = (factor - 1) / (factor + 1)
    return doublings.call("fmuladd", math.log(2), ratio * _series(ratio * ratio, _ATANH_SERIES))
