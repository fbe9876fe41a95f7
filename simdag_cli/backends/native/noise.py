"""Keys, uniforms and the normal quantile, with the very operations of `numerics`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simdag_cli.backends.native.kernel import Kernel
from simdag_cli.backends.native.loop import FLOAT, Loop, Vector
from simdag_cli.expr.values import Value
from simdag_cli.numerics import keyed
from simdag_cli.numerics.distributions import normal


def _mixed(state: Vector) -> Vector:
    first, second, third = map(int, keyed.SHIFTS)
    state = (state ^ state >> first) * int(keyed.MULTIPLIERS[0])
    state = (state ^ state >> second) * int(keyed.MULTIPLIERS[1])
    return state ^ state >> third


@Kernel
def unit_keys(loop: Loop, _: object) -> None:
    """Writes the loop for `keyed.unit_keys`, of two words and the units' 64-bit numbers."""
    first, second, units = loop.inputs
    loop.output(_mixed(_mixed(units * keyed.GAMMA + first) + second), np.uint64)


def uniform(keys: Vector, offset: Vector) -> Vector:
    """The uniform of each key, given the `keyed.offset` of a stream and counter."""
    from_one_to_two = (_mixed(keys + offset) >> int(keyed.SPARE_BITS) | int(keyed.BITS_OF_ONE)).bits_as(FLOAT)
    return from_one_to_two - keyed.JUST_UNDER_ONE


@Kernel
def _uniforms(loop: Loop, _: object) -> None:
    loop.output(uniform(*loop.inputs), np.float64)


def _polynomial(x: Vector, coefficients: Sequence[Any]) -> Vector:
    total = x * float(coefficients[0])
    for coefficient in coefficients[1:-1]:
        total = (total + float(coefficient)) * x
    return total + float(coefficients[-1])


def _rational(x: Vector, coefficients: Sequence[Sequence[Any]]) -> Vector:
    return _polynomial(x, coefficients[0]) / _polynomial(x, coefficients[1])


@Kernel
def _centre(loop: Loop, _: object) -> None:
    """The centre's formula for everybody, and the positions of those in the tails."""
    centred = uniform(*loop.inputs) - 0.5
    margin = normal.CENTRE_SQUARED - centred * centred
    loop.output(_rational(margin, normal.CENTRE) * centred, np.float64)
    loop.output_positions(margin.test("<", 0))


@Kernel
def _tails(loop: Loop, _: object) -> None:
    """The quantile from a uniform in a tail, and the log of that tail's probability."""
    u, log_tail = loop.inputs
    depth = (-log_tail).call("sqrt")
    loop.doubt(~depth.test("<=", normal.FAR_DEPTH))
    loop.output(_rational(depth - normal.TAIL_DEPTH, normal.TAIL).call("copysign", u - 0.5), np.float64)


def uniforms(keys: keyed.Keys, stream: int, counter: int, repeats: float) -> Value:
    """The same numbers as `keyed.uniforms`, for one stream and counter."""
    found = _uniforms(len(keys), (keys, keyed.offset(stream, counter)), repeats)
    return found[0] if found else keyed.uniforms(keys, stream, counter)


def normals(keys: keyed.Keys, stream: int, counter: int, repeats: float) -> Value:
    """The standard normal quantiles of those uniforms. The logarithm that the tails need is NumPy's own."""
    centre = _centre(len(keys), (keys, keyed.offset(stream, counter)), repeats)
    if centre is None:
        return normal.normal_quantile(keyed.uniforms(keys, stream, counter))
    z, tails = centre
    outer_keys: Value = keys.take(tails)
    # Where the centre's loop has repaid compiling, those for the tails do too.
    outer = uniforms(outer_keys, stream, counter, np.inf)
    log_tail = np.subtract(1, outer)
    np.log(np.minimum(outer, log_tail, out=log_tail), out=log_tail)
    found = _tails(len(tails), (outer, log_tail), np.inf)
    z[tails] = found[0] if found else normal.normal_quantile(outer)
    return z
