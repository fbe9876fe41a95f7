"""Works out each person's times for the centres that `expr/bumps.py` finds."""

from collections.abc import Callable

import numpy as np

from simdag_cli.backends.numpy.moments import Moment
from simdag_cli.expr.bumps import Centre
from simdag_cli.expr.change_times import ChangeTimes
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.meanings import meaning
from simdag_cli.expr.motion import Motion, Part
from simdag_cli.expr.values import Value, as_number, spread
from simdag_cli.numerics.hazards.integral import Centres

# The coefficients of 1, t and t².
_Parabola = tuple[Value, Value, Value]
_ZERO, _ONE = np.float64(0), np.float64(1)
# For each function, the argument that gives a value. Any further arguments follow.
_UNDO: dict[str, Callable[..., Value]] = {
    "negate": np.negative,
    "as.numeric": np.positive,
    "exp": np.log,
    "log": lambda value, base=np.e: base**value,
    "log1p": np.expm1,
    "log2": np.exp2,
    "log10": lambda value: 10**value,
    "sqrt": np.square,
    "^": lambda value, exponent: np.sign(value) * np.abs(value) ** (1 / exponent),
}


def centre_times(changes: ChangeTimes, frame: Frame) -> list[Centres]:
    """Where bumps may stand between the frame's time and the next break."""
    moment = Moment(frame)
    found = (_times(moment, centre) for centre in changes.centres)
    return [Centres(*(spread(np.asarray(value), frame.size) for value in values)) for values in found]


def _times(moment: Moment, centre: Centre) -> tuple[Value, ...]:
    if centre.kind == "vertex":
        _, linear, square = _parabola(moment, centre.part)
        return (-linear / (2 * square),)
    if centre.kind == "quarters":
        line = moment.line(centre.part)
        return -line.intercept / line.slope, np.pi / 2 / np.abs(line.slope)
    return (_solved(moment, centre.part, _number(moment, centre.level) if centre.level else _ZERO),)


def _number(moment: Moment, part: Part) -> Value:
    return as_number(moment.value(part))


def _solved(moment: Moment, part: Part, goal: Value) -> Value:
    """The time at which a chain of invertible functions of a line has the value `goal`."""
    if part.motion == Motion.LINE:
        line = moment.line(part)
        return (goal - line.intercept) / line.slope
    (inner,), term = part.moving_args, part.term
    if term.op in _UNDO:
        return _solved(moment, inner, _UNDO[term.op](goal, *(_number(moment, one) for one in part.args[1:])))

    def with_inner_at(value: Value) -> Value:
        return meaning(term)(*(value if one is inner else _number(moment, one) for one in part.args))

    sign = ("+", *term.signs)[[one is inner for one in part.args].index(True)]
    if term.op == "addition":
        rest = with_inner_at(_ZERO)
        return _solved(moment, inner, goal - rest if sign == "+" else rest - goal)
    factor = with_inner_at(_ONE)
    return _solved(moment, inner, factor / goal if sign == "/" else goal / factor)


def _parabola(moment: Moment, part: Part) -> _Parabola:
    """The coefficients of a sum, product or square of lines, whose degree is at most 2."""
    if part.motion != Motion.CURVE:
        return (*moment.line(part), _ZERO)
    term, (total, *others) = part.term, (_parabola(moment, argument) for argument in part.args)
    if term.op == "negate":
        return _multiplied(total, (-_ONE, _ZERO, _ZERO))
    if term.op == "^":
        return _multiplied(total, total)
    for sign, other in zip(term.signs, others, strict=True):
        if term.op == "product":
            total = _multiplied(total, (1 / other[0], _ZERO, _ZERO) if sign == "/" else other)
        else:
            a, b, c = other if sign == "+" else (-coefficient for coefficient in other)
            total = total[0] + a, total[1] + b, total[2] + c
    return total


def _multiplied(one: _Parabola, other: _Parabola) -> _Parabola:
    (a, b, c), (d, e, f) = one, other
    return a * d, a * e + b * d, a * f + b * e + c * d
