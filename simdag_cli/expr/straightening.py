"""Turns a comparison of a monotone curve into one of a line, whose crossing can be located.

`exp(0.1 * t) > x` becomes `0.1 * t > log(x)`. The two can differ by rounding at the crossing itself, so
this is for continuous time only: a step must give just what the expression gives as it is written.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from simdag_cli.expr.meanings import applied
from simdag_cli.expr.motion import Motion, Part, is_never_negative, part_of
from simdag_cli.expr.ops import PureOp
from simdag_cli.expr.parser import COMPARISONS
from simdag_cli.expr.term import Term, literal
from simdag_cli.expr.types import BOOLEAN, NUMBER

_MIRRORED: dict[str, PureOp] = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


class _NotMonotone(Exception):
    """Raised if a comparison cannot be straightened, and must stay as it is."""


def straightened(term: Term, *, only_t: bool = False) -> Term:
    """The term with each comparison of a monotone curve with a steady value replaced, where that can be done."""
    if not term.changes and not only_t:
        return term
    args = tuple(straightened(argument, only_t=only_t) for argument in term.args)
    if any(new is not old for new, old in zip(args, term.args, strict=True)):
        term = replace(term, args=args)
    if term.op not in COMPARISONS:
        return term
    left, right = (part_of(argument, only_t=only_t) for argument in args)
    if {left.motion, right.motion} != {Motion.CURVE, Motion.STEADY}:
        return term
    comparer = _Comparer(term, only_t)
    try:
        if left.motion == Motion.CURVE:
            return comparer.compare(left, cast(PureOp, term.op), right.term)
        return comparer.compare(right, _MIRRORED[term.op], left.term)
    except _NotMonotone:
        return term


class _Comparer:
    """Undoes the functions around a line one by one, and applies their inverses to the level instead."""

    def __init__(self, comparison: Term, only_t: bool) -> None:
        self._span, self._only_t = comparison.span, only_t

    def compare(self, part: Part, test: PureOp, level: Term) -> Term:
        if part.motion != Motion.CURVE:
            return applied(test, BOOLEAN, self._span, [part.term, level])
        term, moving = part.term, part.moving_args
        if len(moving) != 1 or (term.op not in ("addition", "product", "^") and len(term.args) != 1):
            raise _NotMonotone
        inner = moving[0]
        if term.op in ("addition", "product"):
            return self._of_arithmetic(part, test, level)
        if term.op == "^":
            return self._of_power(part, test, level)
        if term.op == "negate":
            return self.compare(inner, _MIRRORED[test], self._of("negate", level))
        if term.op == "sqrt":
            return self._from(0, inner, test, self._root(level, 0.5))
        if term.op in _LOGARITHMS:
            return self._from(-1 if term.op == "log1p" else 0, inner, test, _LOGARITHMS[term.op](self._of, level))
        if term.op in _RISING:
            return self.compare(inner, test, _RISING[term.op](self._of, level))
        raise _NotMonotone

    def _of_arithmetic(self, part: Part, test: PureOp, level: Term) -> Term:
        (inner,), is_sum = part.moving_args, part.term.op == "addition"
        is_negated = False
        for sign, argument in zip(("+" if is_sum else "*", *part.term.signs), part.args, strict=True):
            if argument is inner and sign == "/":
                raise _NotMonotone
            if argument is inner:
                is_negated = sign == "-"
                continue
            if not is_sum and _constant(argument) < 0:
                test = _MIRRORED[test]
            undoing = {"+": "-", "-": "+", "/": "*"}.get(sign, "/")
            level = applied("addition" if is_sum else "product", NUMBER, self._span, [level, argument.term], (undoing,))
        if is_negated:
            return self.compare(inner, _MIRRORED[test], self._of("negate", level))
        return self.compare(inner, test, level)

    def _of_power(self, part: Part, test: PureOp, level: Term) -> Term:
        base, exponent = part.args
        if base.motion == Motion.STEADY:
            if _constant(base) < 0 or _constant(base) == 1:
                raise _NotMonotone
            logarithm = [_RISING["exp"](self._of, level), self._of("log", base.term)]
            level = applied("product", NUMBER, self._span, logarithm, ("/",))
            return self.compare(exponent, test if _constant(base) > 1 else _MIRRORED[test], level)
        power = _constant(exponent)
        if power < 0:
            raise _NotMonotone
        if power % 2 == 1:
            root = [self._of("sign", level), self._root(self._of("abs", level), power)]
            return self.compare(base, test, applied("product", NUMBER, self._span, root, ("*",)))
        if power % 2 == 0 and not is_never_negative(base.term):
            return self.compare(
                part_of(self._of("abs", base.term), only_t=self._only_t), test, self._root(level, power)
            )
        return self._from(0, base, test, self._root(level, power))

    def _root(self, level: Term, power: float) -> Term:
        """What must be raised to a power to give a level. Below 0 it is -Inf, which everything exceeds."""
        is_negative = applied("<", BOOLEAN, self._span, [level, literal(0, self._span)])
        return self._of("ifelse", is_negative, -math.inf, self._of("^", level, 1 / power))

    def _from(self, least: float, inner: Part, test: PureOp, level: Term) -> Term:
        """Compares the argument of a function that is NA below some `least` value."""
        comparison = self.compare(inner, test, level)
        if is_never_negative(inner.term):
            return comparison
        is_defined = self.compare(inner, ">=", literal(least, self._span))
        return applied("ifelse", BOOLEAN, self._span, [is_defined, comparison, literal(None, self._span)])

    def _of(self, op: PureOp, *args: Term | float) -> Term:
        terms = [one if isinstance(one, Term) else literal(float(one), self._span) for one in args]
        return applied(op, NUMBER, self._span, terms)


def _constant(part: Part) -> float:
    """A constant that is finite and not 0, so that its sign is the same for everyone."""
    value = part.term.constant
    if value is None or not value or not np.isfinite(value):
        raise _NotMonotone
    return float(value)


# Inverses, given a maker of terms and a level. A level beyond a function's range goes to ±Inf.
_Inverse = Callable[[Callable[..., Term], Term], Term]
_RISING: dict[str, _Inverse] = {
    "as.numeric": lambda of, level: level,
    "exp": lambda of, level: of("log", of("pmax", level, 0)),
    "expm1": lambda of, level: of("log1p", of("pmax", level, -1)),
    "expit": lambda of, level: of("logit", of("clip", level, 0, 1)),
    "pnorm": lambda of, level: of("qnorm", of("clip", level, 0, 1)),
}
_LOGARITHMS: dict[str, _Inverse] = {
    "log": lambda of, level: of("exp", level),
    "log1p": lambda of, level: of("expm1", level),
    "log2": lambda of, level: of("^", 2, level),
    "log10": lambda of, level: of("^", 10, level),
}
