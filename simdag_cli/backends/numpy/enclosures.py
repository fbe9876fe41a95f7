"""Evaluates a curve at a few points of a span of time, and bounds what it does everywhere else.

Time is let range over a disc of the complex plane around the span, and each op passes on a disc
that holds its values. A finite radius proves that the curve has no pole, bump or kink in between.

Each op also widens its disc by a small share of its value. Rounding errors are far smaller shares,
so by Schwarz's lemma they move the result by a known, tiny part of its radius.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from simdag_cli.backends.numpy.moments import Moment
from simdag_cli.backends.numpy.terms import lenient_hoisting
from simdag_cli.expr.boundable import CHOICES, LOGIC
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.meanings import ARITHMETIC, meaning
from simdag_cli.expr.motion import Form, Motion, Part, conditions_of, is_never_negative
from simdag_cli.expr.parser import COMPARISONS
from simdag_cli.expr.values import Floats, Value, as_number
from simdag_cli.numerics import discs
from simdag_cli.numerics.hazards.step_sums import ChebyshevRule

_WIDENING_SHARE = 2.0**-16
_ROUNDING_SHARE = 2.0**-49
# The part of its radius by which a result can be off, for each op that is rounded on the way to it.
ROUNDING_PER_OP = _ROUNDING_SHARE / _WIDENING_SHARE
# Leaves room for rounding errors where the span's share of a disc is worked out.
_SPARE = 1.001
_NO_RADIUS = np.float64(0)


class Enclosure(NamedTuple):
    """A part's `values` at the points (a row for each, unless it holds still), and the `radius` of its disc."""

    values: Value
    radius: Value

    @property
    def centre(self) -> Value:
        return self.values[len(self.values) // 2] if self.values.ndim == 2 else self.values


def _rounded(values: Value, radius: Value) -> Enclosure:
    """The result of an op that is subject to rounding."""
    return Enclosure(values, radius + _WIDENING_SHARE * np.abs(Enclosure(values, radius).centre))


class Stretch:
    """For each person of a frame, `length` steps from their time on. No line may have a break within them."""

    def __init__(self, frame: Frame, length: Floats, rule: ChebyshevRule) -> None:
        self.frame, self.rule, self.half_width = frame, rule, length / 2
        self._middle, self._end = frame.time + (self.half_width - 0.5), frame.time + length
        self._moment = Moment(frame, "step")

    def enclose(self, part: Part) -> Enclosure:
        """Encloses a part's values over the stretch. The part must not be `unboundable`."""
        if part.motion == Motion.STEADY:
            return Enclosure(self._steady(part), _NO_RADIUS)
        if part.motion == Motion.LINE:
            return self._line(part)
        return _CURVES.get(part.term.op, _function)(self, part, [self.enclose(one) for one in part.args])

    def swing(self, radius: Value) -> Value:
        """How far something with this radius can be from its centre within the stretch itself."""
        return radius * (_SPARE / self.rule.widening)

    def is_na(self, part: Part) -> Value:
        """For whom a part is NA throughout, because something that it reads is."""
        if part.motion == Motion.STEADY or part.form == Form.CLOCK:
            return np.isnan(self._steady(part))
        if part.form == Form.TIME or part.term.op in (*CHOICES, *LOGIC, "coalesce", "is.na"):
            return np.False_
        if part.term.op == "^":  # NA^0 and 1^NA are 1
            return reduce(np.logical_and, map(self.is_na, part.moving_args)) & np.isnan(self._steady(part))
        return reduce(np.logical_or, map(self.is_na, part.args))

    def is_never_negative(self, part: Part) -> Value:
        """For whom a part's form, and the signs of the steady values in it, show that it is not below 0."""
        term = part.term
        if is_never_negative(term):
            return np.True_
        if part.motion == Motion.STEADY:
            return self._steady(part) >= 0
        if term.op == "^":
            exponent = term.args[1].constant
            return np.True_ if exponent is not None and exponent % 2 == 0 else self.is_never_negative(part.args[0])
        if term.op in ("addition", "product") and "-" not in term.signs:
            return reduce(np.logical_and, map(self.is_never_negative, part.args))
        return np.False_

    def _steady(self, part: Part) -> Value:
        return as_number(lenient_hoisting(part.term)(self.frame))

    def _line(self, part: Part) -> Enclosure:
        line = self._moment.line(part)
        centre, rise = line.intercept + line.slope * self._middle, line.slope * self.half_width
        values = self.rule.points * rise
        values += centre
        size = self._size(part) + np.abs(centre)
        return Enclosure(values, np.abs(rise) * self.rule.widening + _WIDENING_SHARE * size)

    def _size(self, part: Part) -> Value:
        """The size of the numbers that are rounded on the way to a line, in the units of that line."""
        if part.motion == Motion.STEADY:
            return np.abs(self._steady(part))
        if part.form == Form.TIME:
            return self._end
        if part.form == Form.CLOCK:
            return self._end + np.abs(self._steady(part))
        sizes = [self._size(argument) for argument in part.args]
        if part.form == Form.PRODUCT:
            total = sizes[0]
            for sign, size in zip(part.term.signs, sizes[1:], strict=True):
                total = ARITHMETIC[sign](total, size)
            return total
        if part.form == Form.INTERPOLATION:
            knots, heights = (np.array([one.constant for one in points.args], float) for points in part.term.args[1:])
            steepest = np.abs(np.diff(heights) / np.diff(knots)).max()
            return (sizes[0] + np.abs(knots).max()) * steepest + np.abs(heights).max()
        if part.form != Form.SUM:  # an argument that is NA or infinite is not the one that is chosen
            sizes = [np.where(np.isfinite(size), size, 0) for size in sizes]
        return reduce(np.add, sizes)


Arguments = Sequence[Enclosure]


def _applied(part: Part, args: Arguments) -> Value:
    return as_number(meaning(part.term)(*(argument.values for argument in args)))


def _function(stretch: Stretch, part: Part, args: Arguments) -> Enclosure:
    """A smooth function of its first argument."""
    result, op = Enclosure(_applied(part, args), _NO_RADIUS), part.term.op
    centre, radius = args[0].centre, args[0].radius
    options = {name: option.values for name, option in zip(part.term.keywords, args[1:], strict=True)}
    if "mean" in options:
        centre = centre - options["mean"]
    if "sd" in options:
        centre, radius = centre / options["sd"], discs.over_gap(radius, options["sd"])
    radius = discs.RADIUS_RULES[op](centre, radius, result.centre)
    if "base" in options:
        radius = radius / np.abs(np.log(options["base"]))
    # The logarithm of the rounded odds is not accurate relative to its own size.
    return _rounded(result.values, radius + _WIDENING_SHARE if op == "logit" else radius)


def add(left: Enclosure, right: Enclosure, sign: str = "+") -> Enclosure:
    return _rounded(ARITHMETIC[sign](left.values, right.values), left.radius + right.radius)


def _multiply(left: Enclosure, right: Enclosure, sign: str) -> Enclosure:
    factor, radius = right.centre, right.radius
    if sign == "/":
        factor, radius = 1 / factor, discs.of_reciprocal(factor, radius)
    values = ARITHMETIC[sign](left.values, right.values)
    return _rounded(values, discs.of_product(left.centre, left.radius, factor, radius))


def _arithmetic(stretch: Stretch, part: Part, args: Arguments) -> Enclosure:
    combine = add if part.term.op == "addition" else _multiply
    total = args[0]
    for sign, argument in zip(part.term.signs, args[1:], strict=True):
        total = combine(total, argument, sign)
    return total


def _power(stretch: Stretch, part: Part, args: Arguments) -> Enclosure:
    (base, exponent), result = args, Enclosure(_applied(part, args), _NO_RADIUS)
    if part.args[1].motion == Motion.STEADY:
        return _rounded(result.values, discs.of_power(base.centre, base.radius, exponent.values, result.centre))
    log, log_radius = np.log(base.centre), discs.of_log(base.centre, base.radius)
    radius = discs.of_product(log, log_radius, exponent.centre, exponent.radius)
    return _rounded(result.values, discs.of_exp(log * exponent.centre, radius, None))


def _unless(is_sure: Value) -> Value:
    """Nothing to add to a radius where something is sure, and Inf elsewhere."""
    return np.where(is_sure, 0.0, np.inf)


def _keep_apart(stretch: Stretch, left: Enclosure, right: Enclosure) -> Value:
    return np.abs(left.centre - right.centre) > stretch.swing(left.radius + right.radius)


def _comparison(stretch: Stretch, part: Part, args: Arguments) -> Enclosure:
    outcome = meaning(part.term)(*(argument.centre for argument in args))
    return Enclosure(as_number(outcome), _unless(_keep_apart(stretch, *args) | stretch.is_na(part)))


def _logic(stretch: Stretch, part: Part, args: Arguments) -> Enclosure:
    return Enclosure(_applied(part, args), reduce(np.add, (argument.radius for argument in args)))


def _choice(stretch: Stretch, part: Part, args: Arguments) -> Enclosure:
    """Chooses among the radii by the same conditions. That of a condition is 0, or Inf if it may change."""
    tests = conditions_of(part.term)
    chosen = meaning(part.term)(*(one.values if place in tests else one.radius for place, one in enumerate(args)))
    return Enclosure(_applied(part, args), reduce(np.add, (args[place].radius for place in tests), chosen))


def _coalesce(stretch: Stretch, part: Part, args: Arguments) -> Enclosure:
    result = args[-1]
    for argument, first in zip(part.args[-2::-1], args[-2::-1], strict=True):
        is_na = stretch.is_na(argument)
        radius = np.where(is_na, result.radius, first.radius + _unless(~np.isnan(first.centre)))
        result = Enclosure(np.where(is_na, result.values, first.values), radius)
    return result


def _is_na(stretch: Stretch, part: Part, args: Arguments) -> Enclosure:
    is_na = stretch.is_na(part.args[0])
    return Enclosure(as_number(is_na), _unless(is_na | np.isfinite(args[0].centre + args[0].radius)))


def _abs(stretch: Stretch, part: Part, args: Arguments) -> Enclosure:
    keeps_sign = _keep_apart(stretch, args[0], Enclosure(_NO_RADIUS, _NO_RADIUS))
    return Enclosure(np.abs(args[0].values), args[0].radius + _unless(keeps_sign))


def _extreme(stretch: Stretch, part: Part, args: Arguments) -> Enclosure:
    """pmin, pmax and clip follow one argument, for as long as the others keep clear of it."""
    best, op = args[0], part.term.op
    for place, other in enumerate(args[1:]):
        is_floor = op == "pmax" or (op == "clip" and place == 0)
        wins = other.centre > best.centre if is_floor else other.centre < best.centre
        radius = np.where(wins, other.radius, best.radius) + _unless(_keep_apart(stretch, best, other))
        best = Enclosure(np.where(wins, other.values, best.values), radius)
    return best


_CURVES: dict[str, Callable[[Stretch, Part, Arguments], Enclosure]] = {
    **dict.fromkeys(COMPARISONS, _comparison),
    **dict.fromkeys(LOGIC, _logic),
    **dict.fromkeys(CHOICES, _choice),
    **dict.fromkeys(("pmin", "pmax", "clip"), _extreme),
    "addition": _arithmetic,
    "product": _arithmetic,
    "^": _power,
    "coalesce": _coalesce,
    "is.na": _is_na,
    "abs": _abs,
}
