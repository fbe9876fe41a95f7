"""When can an expression change? If only at times that can be foreseen, the steps between them can be skipped.

Between onsets and the ends of events, only clocks move: `t` and `X_time_since_last`. Each term is given the slopes
that it may have over time. A comparison of straight lines has none, and changes only where the lines cross.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np

from simdag_cli.backends.numpy.terms import evaluate, evaluator, hoisting
from simdag_cli.expr.frame import Evaluate, Frame
from simdag_cli.expr.parser import COMPARISONS
from simdag_cli.expr.syntax import Span
from simdag_cli.expr.term import Term, Trait
from simdag_cli.expr.values import Value, as_number
from simdag_cli.records import record

Slopes = frozenset[float] | None  # None: not a straight line
_STEADY = frozenset([0.0])
_MOST_SLOPES = 16
_CHOICES = ("ifelse", "case_when", "coalesce")
_BOUNDS = ("pmin", "pmax", "clip")
_ROUNDING_OFFSETS = {"floor": 0.0, "ceiling": 0.0, "as.integer": 0.0, "round": 0.5}


@record
class Crossing:
    """The moment at which `gap` passes 0, or any multiple of `period`, as it moves at one of `slopes`.

    `speed` bounds how fast it moves now. Without it, a gap that rests just short of 0 would be about to cross for ever.
    """

    gap: Evaluate
    slopes: tuple[float, ...]
    speed: Evaluate
    period: float | None = None

    def wait(self, frame: Frame) -> Value:
        """The time until then; Inf if it has passed."""
        gap, fastest, soonest = self.gap(frame), self.speed(frame), np.float64("inf")
        for slope in self.slopes:
            speed = np.minimum(abs(slope), fastest)
            if self.period is None:
                wait = gap / (-speed if slope > 0 else speed)
                wait = np.where(wait >= 0, wait, np.inf)
            else:
                wait = np.mod(-gap if slope > 0 else gap, self.period) / speed
            soonest = np.fmin(soonest, wait)
        return soonest


@record
class Obstacle:
    """Why steps cannot be skipped."""

    reason: str
    span: Span | None = None


@dataclass
class ChangeTimes:
    """How some expressions run over time: they are steady between their `crossings`, unless there is an obstacle."""

    crossings: list[Crossing] = field(default_factory=list)
    obstacle: Obstacle | None = None

    def wait(self, frame: Frame) -> Value:
        soonest = np.float64("inf")
        for crossing in self.crossings:
            soonest = np.minimum(soonest, crossing.wait(frame))
        return soonest


@record
class Pace:
    """The course of each event node and of `remove_if`. `obstacle` is the first thing that rules out skipping."""

    nodes: Mapping[str, ChangeTimes]
    removal: ChangeTimes
    obstacle: Obstacle | None


def course_of(terms: Iterable[Term]) -> ChangeTimes:
    analysis = _Analysis()
    for term in terms:
        if analysis.slopes(term) != _STEADY and analysis.course.obstacle is None:
            analysis.course.obstacle = analysis.blame(term)
    return analysis.course


@dataclass
class _Analysis:
    course: ChangeTimes = field(default_factory=ChangeTimes)
    known: dict[Term, Slopes] = field(default_factory=dict)

    def blame(self, term: Term) -> Obstacle:
        moving = [argument for argument in term.args if self.slopes(argument) != _STEADY]
        if Trait.COUPLES in term.traits and not any(Trait.COUPLES in argument.traits for argument in term.args):
            return Obstacle(f"`{term.span.text}` reads other people", term.span)
        if moving and moving[0].args:
            return self.blame(moving[0])
        if any(read.when == "lag" for read in (moving[0] if moving else term).reads):
            return Obstacle(f"`{term.span.text}` looks back with `lag`", term.span)
        return Obstacle(f"`{term.span.text}` changes at every step", term.span)

    def slopes(self, term: Term) -> Slopes:
        if term not in self.known:
            self.known[term] = self._slopes(term) if term.changes else _STEADY
        return self.known[term]

    def _slopes(self, term: Term) -> Slopes:
        if term.op == "time":
            return frozenset([1.0])
        if term.op == "read":
            if term.read.role == "value" or term.read.when == "lag":
                return None
            return frozenset([1.0]) if term.read.role == "since" else _STEADY
        found = [self.slopes(argument) for argument in term.args]
        lines = [slopes for slopes in found if slopes is not None]
        if term.op in _BOUNDS:
            for left, right in combinations(term.args[:_MOST_SLOPES], 2):
                self.cross(left, right)
        if Trait.COUPLES in term.traits or len(lines) < len(found):
            return None
        if all(slopes == _STEADY for slopes in lines):
            return _STEADY
        slopes = self._of_lines(term, lines)
        return slopes if slopes is not None and len(slopes) <= _MOST_SLOPES else None

    def _of_lines(self, term: Term, lines: Sequence[frozenset[float]]) -> Slopes:
        op, args, first = term.op, term.args, lines[0]
        if op in COMPARISONS or op == "%in%":
            return _STEADY if all([self.cross(args[0], other) for other in args[1:]]) else None  # noqa: C419
        if op == "addition":
            total: Slopes = first
            for sign, slopes in zip(term.signs, lines[1:], strict=True):
                total = _sum(total, slopes if sign == "+" else _scaled(slopes, -1))
            return total
        if op == "product":
            return _of_product(args, ("*", *term.signs), lines)
        if op in ("negate", "as.numeric", "is.na"):
            return {"negate": _scaled(first, -1), "as.numeric": first, "is.na": _STEADY}[op]
        if op in _CHOICES:
            tests = {"ifelse": range(1), "case_when": range(0, len(args) - 1, 2), "coalesce": range(0)}[op]
            branches = [slopes for index, slopes in enumerate(lines) if index not in tests]
            return frozenset[float]().union(*branches) if all(lines[index] == _STEADY for index in tests) else None
        if op in _BOUNDS and len(args) <= _MOST_SLOPES:
            kinks_known = all(_sum(left, _scaled(right, -1)) is not None for left, right in combinations(lines, 2))
            return frozenset[float]().union(*lines) if kinks_known else None
        if op in ("abs", "sign"):
            self.mark(args[0], 0.0)
            return _STEADY if op == "sign" else first | {-slope for slope in first}
        if op in _ROUNDING_OFFSETS and len(args) == 1:
            self.mark(args[0], _ROUNDING_OFFSETS[op], 1.0)
            return _STEADY
        if op in ("%%", "%/%") and args[1].constant is not None and 0 < args[1].constant < np.inf:
            self.mark(args[0], 0.0, float(args[1].constant))
            return first if op == "%%" else _STEADY
        if op == "interp":
            for knot in args[1].args:
                self.mark(args[0], float(knot.constant))
        return None

    def cross(self, left: Term, right: Term) -> bool:
        slopes = _sum(self.slopes(left), _scaled(self.slopes(right), -1))
        one, other = hoisting(left), hoisting(right)
        self.add(lambda frame: as_number(one(frame)) - other(frame), slopes, (left, right))
        return slopes is not None

    def mark(self, line: Term, value: float, period: float | None = None) -> None:
        self.add(lambda frame: evaluate(line, frame) - value, self.slopes(line), (line,), period)

    def add(self, gap: Evaluate, slopes: Slopes, lines: Sequence[Term], period: float | None = None) -> None:
        if slopes is not None and slopes != _STEADY:
            self.course.crossings.append(Crossing(gap, tuple(sorted(slopes - _STEADY)), self.speed(lines), period))

    def speed(self, lines: Sequence[Term]) -> Evaluate:
        """An upper bound on how fast these lines move now, taken together."""
        speeds = [self._speed(line) for line in lines if self.slopes(line) != _STEADY]
        return lambda frame: sum(speed(frame) for speed in speeds)

    def _speed(self, line: Term) -> Evaluate:
        fastest = self._fastest(line)
        if all(abs(slope) == fastest for slope in self.slopes(line) or ()):
            return lambda frame: fastest
        moving = [argument for argument in line.args if self.slopes(argument) != _STEADY]
        if line.op not in (*_CHOICES, *_BOUNDS):
            factor = fastest / self._fastest(moving[0]) if line.op == "product" else 1.0
            inner = self.speed(moving)
            return lambda frame: factor * inner(frame)
        branches = [(evaluator(branch), self._speed(branch)) for branch in moving]

        def of_branch_taken(frame: Frame) -> Value:
            value = evaluate(line, frame)
            return reduce(np.maximum, [(branch(frame) == value) * speed(frame) for branch, speed in branches])

        return of_branch_taken

    def _fastest(self, line: Term) -> float:
        return max(map(abs, self.slopes(line) or _STEADY))


def _scaled(slopes: Slopes, factor: float) -> Slopes:
    if slopes is None or not np.isfinite(factor):
        return None
    return frozenset(slope * factor for slope in slopes)


def _sum(left: Slopes, right: Slopes) -> Slopes:
    if left is None or right is None or len(left) * len(right) > _MOST_SLOPES**2:
        return None
    # Where two clocks cancel, what is left is rounding error, which no line describes.
    if any(a and b and abs(a + b) < 1e-6 * abs(a) for a in left for b in right):
        return None
    return frozenset(a + b for a in left for b in right)


def _of_product(args: Sequence[Term], operators: Sequence[str], lines: Sequence[frozenset[float]]) -> Slopes:
    slopes: Slopes = None
    factor: Any = np.float64(1)
    for argument, operator, line in zip(args, operators, lines, strict=True):
        if argument.constant is not None and (operator != "/" or argument.constant):
            factor = factor / argument.constant if operator == "/" else factor * argument.constant
        elif slopes is None and operator != "/" and line != _STEADY:
            slopes = line
        else:
            return None
    return _scaled(slopes, float(factor)) if factor else None
