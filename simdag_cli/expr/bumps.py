"""Where a smooth expression may have a bump so narrow that sampling it would miss it.

A bump is a steep function of something tame, as in exp(-(t - 700)^2). So it stands where the tame part turns or
passes a critical value, and that can be worked out even if the width of the bump cannot.
"""

from collections.abc import Iterator
from typing import Literal

from simdag_cli.expr.motion import Form, Motion, Part
from simdag_cli.expr.ops import DistributionCall
from simdag_cli.records import record

# Functions of one moving argument that a back end can undo.
INVERTIBLE = ("addition", "product", "negate", "as.numeric", "exp", "log", "log1p", "log2", "log10", "sqrt", "^")
# These combine their arguments without making any feature narrower.
_PASSIVE = ("addition", "product", "negate", "as.numeric", "ifelse", "case_when", "coalesce")
# These do nothing special where their argument is 0.
_FEATURELESS = ("exp", "expm1", "log1p", "sin", "cos")
_NOT_A_POLYNOMIAL = 3


@record
class Centre:
    """A time at which to look for a bump.

    `level`: where the part, a chain of `INVERTIBLE` functions of a line, reaches the steady `level`, or else 0.
    `vertex`: where the part, a parabola, turns. `quarters`: where the part, a line, is a multiple of π/2.
    """

    kind: Literal["level", "vertex", "quarters"]
    part: Part
    level: Part | None = None


def centres_of(part: Part, is_sharpened: bool = False) -> Iterator[Centre]:
    """The centres within a part. It `is_sharpened` if it stands in a function that can make a narrow bump of it."""
    if part.motion != Motion.CURVE:
        return
    op = part.term.op
    if is_sharpened and _degree(part) == 2:
        yield Centre("vertex", part)
        return
    if is_sharpened and op in ("sin", "cos") and part.args[0].motion == Motion.LINE:
        yield Centre("quarters", part.args[0])
    for position, argument in enumerate(part.args):
        is_divisor = op == "product" and ("*", *part.term.signs)[position] == "/"
        sharpens = is_divisor or op not in _PASSIVE
        is_exponent = op == "^" and position == 1
        if sharpens and op not in _FEATURELESS and not is_exponent and _is_solvable(argument):
            yield Centre("level", argument, _critical_level(part, position))
        yield from centres_of(argument, is_sharpened or sharpens)


def _critical_level(part: Part, position: int) -> Part | None:
    """The middle of a bell-shaped curve, or what a curve is compared with."""
    term = part.term
    keywords = term.detail.keywords if isinstance(term.detail, DistributionCall) else term.keywords
    if middle := next((key for key in ("mean", "location") if key in keywords), None):
        other = part.args[1 + keywords.index(middle)] if position == 0 else part.args[0]
    elif len(part.args) == 2 and (term.op in ("pmin", "pmax") or term.type.kind == "boolean"):
        other = part.args[1 - position]
    else:
        return None
    return other if other.motion == Motion.STEADY else None


def _is_solvable(part: Part) -> bool:
    if part.motion != Motion.CURVE:
        return part.motion == Motion.LINE
    moving, op = part.moving_args, part.term.op
    if part.form != Form.SMOOTH or op not in INVERTIBLE or len(moving) != 1:
        return False
    return (op in ("addition", "product") or moving[0] is part.args[0]) and _is_solvable(moving[0])


def _degree(part: Part) -> int:
    """The degree of a part as a polynomial in time, where that is at most 2."""
    if part.motion != Motion.CURVE:
        return int(part.motion)
    term = part.term
    if term.op in ("addition", "negate"):
        return max(map(_degree, part.args))
    if term.op == "^" and term.args[1].constant == 2:
        return 2 * _degree(part.args[0])
    if term.op == "product":
        degrees = list(map(_degree, part.args))
        if not any(degree for degree, sign in zip(degrees[1:], term.signs, strict=True) if sign == "/"):
            return sum(degrees)
    return _NOT_A_POLYNOMIAL
