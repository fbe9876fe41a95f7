"""Which curves have a form from which their course over a span of time can be bounded."""

from simdag_cli.expr.motion import Motion, Part, conditions_of
from simdag_cli.expr.parser import COMPARISONS
from simdag_cli.expr.term import Term
from simdag_cli.numerics.discs import RADIUS_RULES

LOGIC = ("and", "or", "not")
CHOICES = ("ifelse", "case_when")
# These are smooth, or constant, wherever their arguments keep clear of each other.
_PIECEWISE = (*COMPARISONS, *LOGIC, *CHOICES, "coalesce", "is.na", "abs", "pmin", "pmax", "clip")
_OF_ANY_CURVES = ("addition", "product", "^", *_PIECEWISE)


def unboundable(part: Part) -> Term | None:
    """The innermost term that `backends/numpy/enclosures.py` has no bound for, if there is one."""
    if part.motion != Motion.CURVE:
        return None
    if inner := next(filter(None, map(unboundable, part.args)), None):
        return inner
    term = part.term
    if term.op in RADIUS_RULES:  # further arguments, such as the base of a logarithm, must hold still
        is_bounded = all(argument.motion == Motion.STEADY for argument in part.args[1:])
    else:
        conditions = [part.args[position] for position in conditions_of(term)]
        is_bounded = term.op in _OF_ANY_CURVES and all(map(_is_condition, conditions))
    return None if is_bounded else term


def _is_condition(part: Part) -> bool:
    """Whether a part is true or false by its form, and not a number that may pass through 0."""
    return part.motion == Motion.STEADY or part.term.op in (*COMPARISONS, *LOGIC, "is.na")
