"""Reads expressions at one moment of each person's time, and finds when they next change.

`expr/motion.py` says which parts are lines. Here they get each person's intercept and slope, so that a comparison is
decided by the time at which its lines cross and not by their rounded values.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from simdag_cli.backends.numpy.cache import built_once
from simdag_cli.backends.numpy.terms import lenient_hoisting, refuse_misses
from simdag_cli.expr.change_times import ChangeTimes
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.lookup_table import BandKey, LookupTable
from simdag_cli.expr.meanings import ARITHMETIC, meaning
from simdag_cli.expr.motion import Form, Motion, Part, conditions_of
from simdag_cli.expr.ops import PluginFunction
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Rows, Value, as_number, pick, with_na
from simdag_cli.numerics.elementary import whole_digits
from simdag_cli.numerics.lines import ZERO, Line, Lookout, Reading, level, shortly_after

_ONE = np.float64(1)


class Moment:
    """The people of a frame, each at their own time or just after it.

    `next_change` is the earliest break of all that has been read so far.
    """

    def __init__(self, frame: Frame, reading: Reading = "after") -> None:
        self.frame, self.lookout = frame, Lookout(frame.time, reading)

    @property
    def next_change(self) -> Value:
        return self.lookout.next_change

    def value(self, part: Part) -> Value:
        """The value of a part that is steady."""
        return _VALUES[part.form](self, part)

    def line(self, part: Part) -> Line:
        """The line that a part follows up to its next break. It must not be a curve."""
        if part.motion == Motion.STEADY:
            return level(as_number(self.value(part)))
        return _LINES[part.form](self, part)

    def lines(self, parts: Sequence[Part]) -> list[Line]:
        return [self.line(part) for part in parts]


def next_change(changes: ChangeTimes, frame: Frame, reading: Reading = "after") -> Value:
    """When some expressions next jump or bend; Inf if they never do."""
    moment = Moment(frame, reading)
    for part in changes.breaks:
        if part.form == Form.COMPARISON:  # the usual case, whose value is not worth working out
            moment.lookout.watch(*moment.lines(part.args))
        else:
            moment.line(part)
    return moment.next_change


def refuse_misses_from_now(term: Term, frame: Frame, positions: Rows) -> None:
    """Raises a fault if a term uses a value that a table lacks just after the time of one of these people."""
    if positions.size:
        refuse_misses(term, frame.subset(positions, time=shortly_after(pick(frame.time, positions))))


# Steady parts


def _of_steady(moment: Moment, part: Part) -> Value:
    values = [moment.value(argument) for argument in part.args]
    if isinstance(function := part.term.detail, PluginFunction):
        return function.result(moment.frame, values)
    return meaning(part.term)(*values)


def _sign(moment: Moment, part: Part) -> Value:
    return moment.lookout.side(*moment.lines(part.args))


def _membership(moment: Moment, part: Part) -> Value:
    item, *members = moment.lines(part.args)
    found = np.False_
    for member in members:
        found = found | (moment.lookout.side(item, member) == 0) | (_is_na(item) & _is_na(member))
    return found


def _rounding(moment: Moment, part: Part) -> Value:
    """Rounds a value that stands for all in the line's present band."""
    line, digits = moment.line(part.args[0]), [as_number(moment.value(argument)) for argument in part.args[1:]]
    period = 10.0 ** -whole_digits(digits[0]) if digits else _ONE
    offset = 0.5 if part.term.op == "round" else 0.0
    place = moment.lookout.among_multiples(line, period, offset)
    return meaning(part.term)(np.where(np.isnan(place), line.intercept, (place + offset) * period), *digits)


def _quotient(moment: Moment, part: Part) -> Value:
    line, divisor = moment.lines(part.args)
    place = moment.lookout.among_multiples(line, divisor.intercept)
    if not (unmarked := np.isnan(place)).any():
        return np.floor(place)
    return np.where(unmarked, meaning(part.term)(_sample(moment, line), divisor.intercept), np.floor(place))


def _look_up(moment: Moment, part: Part) -> Value:
    arguments = [
        _band_start(moment, moment.line(argument), key)
        if isinstance(key, BandKey) and argument.motion == Motion.LINE
        else moment.value(argument)
        for key, argument in zip(part.term.detail_as(LookupTable).keys, part.args, strict=True)
    ]
    return _look_up_function(part.term)(*arguments)


_look_up_function = built_once(meaning)


def _band_start(moment: Moment, line: Line, key: BandKey) -> Value:
    """The edge at which the line's present band begins; -Inf below the first."""
    edges = key.edges[np.isfinite(key.edges)]
    band = moment.lookout.band(line, edges) if edges.size else 0
    return with_na(np.append(-np.inf, edges)[band], line.intercept)


def _is_na(line: Line) -> Value:
    return np.isnan(line.intercept)


def _sample(moment: Moment, line: Line) -> Value:
    """A value of the line if it rests, and else one that has its present sign."""
    return np.where((line.slope == 0) | ~np.isfinite(line.intercept), line.intercept, moment.lookout.side(line))


_VALUES: dict[Form, Callable[[Moment, Part], Value]] = {
    Form.STILL: lambda moment, part: lenient_hoisting(part.term)(moment.frame),
    Form.OF_STEADY: _of_steady,
    Form.COMPARISON: lambda moment, part: meaning(part.term)(_sign(moment, part), ZERO.intercept),
    Form.MEMBERSHIP: _membership,
    Form.SIGN: _sign,
    Form.ROUNDING: _rounding,
    Form.QUOTIENT: _quotient,
    Form.BAND: _look_up,
    Form.IS_NA: lambda moment, part: _is_na(moment.line(part.args[0])),
}


# Lines


def _clock(moment: Moment, part: Part) -> Line:
    read, frame = part.term.read, moment.frame
    if read.when == "current":
        return Line(-frame.read(replace(read, role="onset")), _ONE)
    return Line(as_number(frame.read(read)) - frame.time, _ONE)


def _negated(line: Line) -> Line:
    return Line(-line.intercept, -line.slope)


def _sum(moment: Moment, part: Part) -> Line:
    total = moment.line(part.args[0])
    for sign, argument in zip(part.term.signs, part.args[1:], strict=True):
        line = moment.line(argument)
        total = moment.lookout.add(total, line if sign == "+" else _negated(line))
    return total


def _product(moment: Moment, part: Part) -> Line:
    (moving,) = part.moving_args
    lines = moment.lines(part.args)

    def times_factors(value_of_line: Callable[[Line], Value]) -> Value:
        values = [
            value_of_line(line) if one is moving else line.intercept for one, line in zip(part.args, lines, strict=True)
        ]
        total = values[0]
        for sign, value in zip(part.term.signs, values[1:], strict=True):
            total = ARITHMETIC[sign](total, value)
        return total

    product = Line(times_factors(lambda line: line.intercept), times_factors(lambda line: line.slope))
    if np.isfinite(product.slope).all():
        return product
    # An infinite factor leaves only the sign of the line.
    return product.where(np.isfinite(product.slope), level(times_factors(lambda line: _sample(moment, line))))


def _choice(moment: Moment, part: Part) -> Line:
    """Chooses among the intercepts and among the slopes, by the same conditions."""
    lines, choose = moment.lines(part.args), meaning(part.term)
    tests = conditions_of(part.term)
    slopes = [line.intercept if position in tests else line.slope for position, line in enumerate(lines)]
    return Line(choose(*(line.intercept for line in lines)), choose(*slopes))


def _coalesce(moment: Moment, part: Part) -> Line:
    return reduce(lambda known, other: other.where(_is_na(known), known), moment.lines(part.args))


def _abs(moment: Moment, part: Part) -> Line:
    line = moment.line(part.args[0])
    return _negated(line).where(moment.lookout.side(line) < 0, line)


def _extreme(moment: Moment, lines: Sequence[Line], direction: int) -> Line:
    """The highest of some lines, or with a direction of -1 the lowest. It is NA if any of them is."""
    best = lines[0]
    for line in lines[1:]:
        best = line.where((moment.lookout.side(line, best) == direction) | _is_na(line), best)
    return best


def _clip(moment: Moment, part: Part) -> Line:
    line, low, high = moment.lines(part.args)
    return _extreme(moment, [_extreme(moment, [line, low], 1), high], -1)


def _remainder(moment: Moment, part: Part) -> Line:
    line, divisor = moment.lines(part.args)
    period = divisor.intercept
    place = moment.lookout.among_multiples(line, period)
    remainder = Line(line.intercept - np.floor(place) * period, line.slope)
    if not (unmarked := np.isnan(place)).any():
        return remainder
    sample = _sample(moment, line)
    resting = meaning(part.term)(sample, period)
    # An infinite period leaves a line as it is, while the two have the same sign.
    return line.where(np.isinf(period) & (resting == sample), level(resting)).where(unmarked, remainder)


def _interpolation(moment: Moment, part: Part) -> Line:
    line = moment.line(part.args[0])
    knots, heights = (np.array([point.constant for point in points.args], float) for points in part.term.args[1:])
    band = moment.lookout.band(line, knots)
    gradient = np.pad(np.diff(heights) / np.diff(knots), 1)[band]
    knot = np.maximum(band - 1, 0)
    moving = Line(heights[knot] + gradient * (line.intercept - knots[knot]), gradient * line.slope)
    rests = (line.slope == 0) | ~np.isfinite(line.intercept)
    return level(np.interp(line.intercept, knots, heights)).where(rests, moving)


_LINES: dict[Form, Callable[[Moment, Part], Line]] = {
    Form.TIME: lambda moment, part: Line(ZERO.intercept, _ONE),
    Form.CLOCK: _clock,
    Form.SUM: _sum,
    Form.PRODUCT: _product,
    Form.NEGATION: lambda moment, part: _negated(moment.line(part.args[0])),
    Form.SAME: lambda moment, part: moment.line(part.args[0]),
    Form.CHOICE: _choice,
    Form.COALESCE: _coalesce,
    Form.ABS: _abs,
    Form.LOWEST: lambda moment, part: _extreme(moment, moment.lines(part.args), -1),
    Form.HIGHEST: lambda moment, part: _extreme(moment, moment.lines(part.args), 1),
    Form.CLIP: _clip,
    Form.REMAINDER: _remainder,
    Form.INTERPOLATION: _interpolation,
}
