"""The kernel table: the ops and laws that can be part of a loop. Whatever is not here is NumPy's.

A kernel covers the ordinary case. Wherever NA would need R's logic, it puts the loop in doubt.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from simdag_cli.backends.native import estimates
from simdag_cli.backends.native.loop import FLAG, WORD, Vector
from simdag_cli.expr.term import Term
from simdag_cli.numerics.distributions.continuous import Normal
from simdag_cli.samplers.laws.categories import BernoulliLaw

_BOOLEAN, _NUMBER = np.dtype(np.bool_), np.dtype(np.float64)
# A uniform this close to an estimated chance is a near-tie. Estimates are a hundred times closer than this.
_NEAR_TIE = 2.0**-40
_ARITHMETIC = {
    "+": Vector.__add__,
    "-": Vector.__sub__,
    "*": Vector.__mul__,
    ":": Vector.__mul__,
    "/": Vector.__truediv__,
}


class Lowered(NamedTuple):
    """A term's value in a loop, as flags or floats, and the dtype that NumPy would give it."""

    vector: Vector
    dtype: np.dtype[Any]

    @property
    def number(self) -> Vector:
        return self.vector.as_float()

    def known_number(self) -> Vector:
        """The value as floats, none of which may be NA."""
        if self.dtype.kind == "f":
            self.vector.loop.doubt(self.vector.is_nan())
        return self.number

    def truth(self) -> Vector:
        """The value as a condition, which may not be NA."""
        return self.vector if self.vector.element == FLAG else self.known_number().test("!=", 0)


class OpKernel(NamedTuple):
    """An op's part in a loop.

    `write` takes a term and its lowered arguments. It is used only for the terms that it `accepts`.
    """

    write: Callable[[Term, Sequence[Lowered]], Lowered]
    accepts: Callable[[Term], bool]


class LawKernel(NamedTuple):
    """A law's part in a loop.

    `write` takes the noise and the parameters. The noise `is_normal`, or else uniform.

    A law that only `compares` its one parameter, a chance, may be given an estimate of it.
    """

    write: Callable[..., Lowered]
    parameters: int
    is_normal: bool = False
    compares: bool = False


def _takes(count: int | None) -> Callable[[Term], bool]:
    """Accepts a term with so many arguments (None: any number), and no keyword or other detail."""
    return lambda term: term.detail in (None, ()) and count in (None, len(term.args))


def _of_numbers(function: Callable[..., Vector], count: int | None = 1) -> OpKernel:
    return OpKernel(lambda term, args: Lowered(function(*[one.number for one in args]), _NUMBER), _takes(count))


def _of_conditions(function: Callable[..., Vector], count: int | None) -> OpKernel:
    return OpKernel(lambda term, args: Lowered(function(*[one.truth() for one in args]), _BOOLEAN), _takes(count))


def _has_known_signs(term: Term) -> bool:
    return isinstance(term.detail, tuple) and len(term.args) > 1 and _ARITHMETIC.keys() >= set(term.signs)


def _arithmetic(term: Term, args: Sequence[Lowered]) -> Lowered:
    total = args[0].number
    for sign, other in zip(term.signs, args[1:], strict=True):
        total = _ARITHMETIC[sign](total, other.number)
    return Lowered(total, _NUMBER)


def _comparison(term: Term, args: Sequence[Lowered]) -> Lowered:
    return Lowered(args[0].known_number().test(term.op, args[1].known_number()), _BOOLEAN)


def _is_square(term: Term) -> bool:
    return term.args[1].constant is not None and bool(term.args[1].constant == 2)


def _is_simple_power(term: Term) -> bool:
    return _takes(2)(term) and (_is_square(term) or term.args[1].type.kind == "boolean")


def _power(term: Term, args: Sequence[Lowered]) -> Lowered:
    base, exponent = args[0].number, args[1]
    if _is_square(term):
        return Lowered(base * base, _NUMBER)
    if exponent.dtype != _BOOLEAN:  # booleans that are stored as floats go through NumPy's `power`
        base.loop.doubt(base.loop.literal(FLAG, 1))
    return Lowered(base.where(exponent.truth(), 1), _NUMBER)


def _chosen(condition: Lowered, yes: Lowered, no: Lowered) -> Lowered:
    dtype = np.result_type(yes.dtype, no.dtype)
    one, other = (yes.vector, no.vector) if dtype == _BOOLEAN else (yes.number, no.number)
    return Lowered(one.where(condition.truth(), other), dtype)


def _case_when(term: Term, args: Sequence[Lowered]) -> Lowered:
    chosen = args[-1]
    for case in reversed(range(len(args) // 2)):
        chosen = _chosen(args[2 * case], args[2 * case + 1], chosen)
    return chosen


def _extreme(comparison: str) -> Callable[..., Vector]:
    def of_two(one: Vector, other: Vector) -> Vector:
        # Which of 0 and -0 NumPy takes depends on the processor.
        are_unlike_zeros = one.test("==", other) & one.bits_as(WORD).test("!=", other.bits_as(WORD))
        one.loop.doubt(one.is_nan() | other.is_nan() | are_unlike_zeros)
        return one.where(one.test(comparison, other), other)

    return lambda *numbers: reduce(of_two, numbers)


_least, _greatest = _extreme("<"), _extreme(">")


def _normal(z: Vector, mean: Vector, sd: Vector) -> Lowered:
    z.loop.doubt(sd.test("==", 0))
    return Lowered(z * sd + mean, _NUMBER)


def _bernoulli(u: Vector, p: Vector) -> Lowered:
    threshold = 1 - p
    u.loop.doubt((u - threshold).call("fabs").test("<", _NEAR_TIE))
    return Lowered(u.test(">", threshold), _BOOLEAN)


OPS: dict[str, OpKernel] = {
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), OpKernel(_comparison, _takes(2))),
    "addition": OpKernel(_arithmetic, _has_known_signs),
    "product": OpKernel(_arithmetic, _has_known_signs),
    "negate": _of_numbers(lambda x: 0.0 - x),
    "^": OpKernel(_power, _is_simple_power),
    "not": _of_conditions(Vector.__invert__, 1),
    "and": _of_conditions(lambda *flags: reduce(Vector.__and__, flags), None),
    "or": _of_conditions(lambda *flags: reduce(Vector.__or__, flags), None),
    "ifelse": OpKernel(lambda term, args: _chosen(*args), _takes(3)),
    "case_when": OpKernel(_case_when, lambda term: _takes(None)(term) and len(term.args) % 2 == 1),
    "as.numeric": _of_numbers(lambda x: x),
    "abs": _of_numbers(lambda x: x.call("fabs")),
    "sqrt": _of_numbers(lambda x: x.call("sqrt")),
    "floor": _of_numbers(lambda x: x.call("floor")),
    "ceiling": _of_numbers(lambda x: x.call("ceil") + 0.0),
    "pmin": _of_numbers(_least, None),
    "pmax": _of_numbers(_greatest, None),
    "clip": _of_numbers(lambda x, low, high: _least(_greatest(x, low), high), 3),
}
# Only for the last op of a chance that is compared or spent, and never written.
ESTIMATES: dict[str, OpKernel] = {"exp": _of_numbers(estimates.exp), "expit": _of_numbers(estimates.expit)}
LAWS: dict[object, LawKernel] = {
    Normal: LawKernel(_normal, parameters=2, is_normal=True),
    BernoulliLaw: LawKernel(_bernoulli, parameters=1, compares=True),
}
