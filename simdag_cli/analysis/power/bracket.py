"""Finds two values, with too little power at one and enough at the other, from no more than a start."""

import math
from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np
from scipy import special

from simdag_cli.analysis.power.axis import Axis, SearchPoints
from simdag_cli.errors import SimdagError

_FIRST_REPLICATES = 10
_REPLICATES_AT_THE_START = 40
# A value is judged by at most as many replicates as should bring this many of the rarer result.
_RARER_RESULTS = 32
_DOUBT = 0.005
# The mean estimate has a clear sign if it is this many standard errors from 0.
_CLEAR_SIGN = 3.5
_STEPS_TO_AN_EDGE = 12


class Bracket(NamedTuple):
    """Two values between which the power reaches its target.

    `sign` is that of the estimates on this side of the null, or 0 if either will do.
    """

    too_weak: float
    enough: float
    sign: float


def unreachable(axis: Axis, target: float, seen: SearchPoints, *, is_exceeded: bool = False) -> SimdagError:
    """The error for a power that no value gives."""
    tried = f"`{axis.name}` from {min(seen.at):,.7g} to {max(seen.at):,.7g}"
    if is_exceeded:
        return SimdagError(f"the power is above {target:g} for each {tried} that was tried")
    rejections, replicates = np.array([(tests.rejections(), len(tests.rejects)) for tests in seen.at.values()]).T
    best = int(np.argmax(rejections / (replicates + _FIRST_REPLICATES)))  # a share of a few counts for less
    result = f"{rejections[best]:,} of {replicates[best]:,} tests rejected, at {list(seen.at)[best]:,.7g}"
    return SimdagError(f"a power of {target:g} cannot be reached with {tried}; at best {result}")


def find_bracket(axis: Axis, target: float, seen: SearchPoints) -> Bracket:
    """Raises `SimdagError` if all values that can be tried are on one side of the target."""
    first = seen.add(axis.start, _REPLICATES_AT_THE_START)
    sign = _sign_of(first.estimates) if axis.start else 0
    judge = _Judge(seen, target, 0 if axis.is_size else sign)
    at_start = judge.side(axis.start)
    outward, inward = (_steps(axis, ladder, seen) for ladder in (axis.outward(), axis.inward()))
    if axis.is_size:
        steps = {-1: outward, 0: chain(outward, inward), 1: inward}[at_start]
    elif sign:
        # Power may rise either way, so the nearer solution is taken.
        steps = (step for pair in zip_longest(outward, inward) for step in pair if step)
    else:
        steps = chain(outward, inward)

    near_target = [] if at_start else [axis.start]
    # The last value on the way to each that was surely on one side.
    last_sure = {axis.start: axis.start if at_start else None}
    for previous, value in steps:
        side, before = judge.side(value), last_sure[previous]
        last_sure[value] = value if side else before
        if side and (before is None or judge.side(before) != side):
            other = axis.start if before is None else before
            return Bracket(*((other, value) if side > 0 else (value, other)), judge.sign)
        if not side:
            near_target.append(value)
    if at_start and near_target:
        ends = (axis.start, near_target[0])
        return Bracket(*(ends if at_start < 0 else ends[::-1]), judge.sign)
    raise unreachable(axis, target, seen, is_exceeded=at_start > 0)


def _sign_of(estimates: np.ndarray[tuple[int], np.dtype[np.float64]]) -> float:
    known = estimates[np.isfinite(estimates)]
    is_clear = len(known) > 1 and abs(known.mean()) > _CLEAR_SIGN * known.std(ddof=1) / math.sqrt(len(known))
    return float(np.sign(known.mean())) if is_clear else 0.0


def _steps(axis: Axis, ladder: Iterator[float], seen: SearchPoints) -> Iterator[tuple[float, float]]:
    """Each value that the model allows, with the one before it. At one that it refuses, the steps close in on that."""
    previous = axis.start
    for value in ladder:
        if not seen.allows(value, _FIRST_REPLICATES):
            break
        yield previous, value
        previous = value
    else:
        return
    refused = value
    for _ in range(_STEPS_TO_AN_EDGE):
        middle = axis.between(previous, refused)
        if middle is None:
            return
        if seen.allows(middle, _FIRST_REPLICATES):
            yield previous, middle
            previous = middle
        else:
            refused = middle


class _Judge(NamedTuple):
    """Tells which side of the target a value is on. Rejections beyond the null, against `sign`, do not count."""

    seen: SearchPoints
    target: float
    sign: float

    def side(self, value: float) -> int:
        """1 above, −1 below, and 0 if it is too near to tell."""
        while True:
            count, rejections = self.seen.count(value), self.seen.at[value].rejections(self.sign)
            if special.bdtr(rejections, count, self.target) < _DOUBT:
                return -1
            if special.bdtrc(rejections - 1, count, self.target) < _DOUBT:
                return 1
            if count >= _RARER_RESULTS / min(self.target, 1 - self.target) - 1:
                return 0
            self.seen.add(value, count)
