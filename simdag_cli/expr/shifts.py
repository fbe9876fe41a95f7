"""Recognises a term that is one curve in time for everyone, on which people only stand at different places.

`plogis(-8 + 0.08 * (age + t/365) + 0.7 * A)` is such a term: being older, or exposed, is like being there later.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from simdag_cli.expr.meanings import applied
from simdag_cli.expr.motion import Form, Motion, Part
from simdag_cli.expr.ops import PURE_OPS
from simdag_cli.expr.term import Term, compound, literal, time_term
from simdag_cli.expr.types import NUMBER
from simdag_cli.records import record


class Summand(NamedTuple):
    """A number times a steady term, or times `t` if there is no term."""

    weight: float
    term: Term | None


@record
class ShiftedCurve:
    """A term's value at t is that of `curve`, which reads only `t`, at t plus the sum of the `shifts`."""

    curve: Term
    shifts: tuple[tuple[float, Term], ...]


class _NotShifted(Exception):
    """People differ in some other way."""


def shifted_curve(part: Part) -> ShiftedCurve | None:
    """The part as a function of one line that has the same slope for everyone, if it is one."""
    try:
        return _shifted(part)
    except _NotShifted:
        return None


def _shifted(part: Part) -> ShiftedCurve:
    term = part.term
    if part.motion == Motion.LINE:
        return _of_line(term, list(_summands(part, 1.0)))
    varying = [argument for argument in part.args if argument.term.constant is None]
    if term.op == "product" and len(varying) > 1:
        return _of_scaled_exponential(part)
    if part.form != Form.SMOOTH or term.op not in PURE_OPS or len(varying) != 1:
        raise _NotShifted
    inner = _shifted(varying[0])
    args = [inner.curve if argument is varying[0] else argument.term for argument in part.args]
    return ShiftedCurve(compound(term.op, term.type, term.span, args, term.detail), inner.shifts)


def _of_line(term: Term, summands: list[Summand]) -> ShiftedCurve:
    slopes = [summand.weight for summand in summands if summand.term is None]
    slope = sum(slopes)
    # Slopes that cancel would leave more rounding error than is allowed for.
    if not (math.isfinite(slope) and abs(slope) > sum(map(abs, slopes)) / 2):
        raise _NotShifted
    line = applied("product", NUMBER, term.span, [literal(slope, term.span), time_term(NUMBER, term.span)], ("*",))
    return ShiftedCurve(line, tuple((weight / slope, one) for weight, one in summands if one is not None))


def _of_scaled_exponential(product: Part) -> ShiftedCurve:
    """Steady factors beside exp(line) move into the line as their logarithms. Constants stay outside."""
    term, summands, outside = product.term, list[Summand](), list[tuple[str, Term]]()
    for sign, factor in zip(("*", *term.signs), product.args, strict=True):
        weight = -1.0 if sign == "/" else 1.0
        if factor.term.constant is not None:
            outside.append((sign, factor.term))
        elif factor.motion == Motion.STEADY:
            summands.append(Summand(weight, applied("log", NUMBER, term.span, [factor.term])))
        elif factor.term.op == "exp":
            summands += _summands(factor.args[0], weight)
        else:
            raise _NotShifted
    inner = _of_line(term, summands)
    factors = [applied("exp", NUMBER, term.span, [inner.curve]), *(factor for _, factor in outside)]
    curve = (
        applied("product", NUMBER, term.span, factors, tuple(sign for sign, _ in outside)) if outside else factors[0]
    )
    return ShiftedCurve(curve, inner.shifts)


def _summands(line: Part, weight: float) -> Iterator[Summand]:
    """A line, times a weight, with its brackets multiplied out."""
    if line.motion == Motion.STEADY or line.form == Form.TIME:
        yield Summand(weight, None if line.form == Form.TIME else line.term)
    elif line.form == Form.SUM:
        for sign, argument in zip(("+", *line.term.signs), line.args, strict=True):
            yield from _summands(argument, weight if sign == "+" else -weight)
    elif line.form in (Form.NEGATION, Form.SAME):
        yield from _summands(line.args[0], weight if line.form == Form.SAME else -weight)
    elif line.form == Form.PRODUCT:
        for sign, factor in zip(("*", *line.term.signs), line.args, strict=True):
            if factor.motion == Motion.STEADY:
                if not factor.term.constant:
                    raise _NotShifted
                weight = weight / float(factor.term.constant) if sign == "/" else weight * float(factor.term.constant)
        yield from _summands(line.moving_args[0], weight)
    else:
        raise _NotShifted
