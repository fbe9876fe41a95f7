"""How an expression moves while nothing happens but the passing of time.

Between onsets and the ends of events, only clocks move: `t` and `X_time_since_last`. Each part of an expression is
then steady, a straight line or a curve, up to its next break. Breaks come from lines alone: where two of them cross,
or where one reaches a whole number, a multiple of a period, a knot or the edge of a table's band. Slopes, periods and
thresholds may be any steady expression. This module finds the parts; a back end works out the times for each person.
"""

from collections.abc import Iterator
from enum import Enum, IntEnum, auto

from simdag_cli.expr.lookup_table import BandKey, LookupTable
from simdag_cli.expr.ops import DistributionCall
from simdag_cli.expr.parser import COMPARISONS
from simdag_cli.expr.term import Term, Trait
from simdag_cli.records import record


class Motion(IntEnum):
    """What a part does between its breaks."""

    STEADY = 0
    LINE = 1
    CURVE = 2


class Form(Enum):
    """How a part follows from its arguments."""

    STILL = auto()  # nothing in it moves
    OF_STEADY = auto()  # any function of steady arguments

    # Steady functions of lines, which jump
    COMPARISON = auto()
    MEMBERSHIP = auto()
    SIGN = auto()  # also a line that is used as a condition
    ROUNDING = auto()
    QUOTIENT = auto()
    IS_NA = auto()
    BAND = auto()  # a look-up in a table

    # Lines
    TIME = auto()
    CLOCK = auto()
    SUM = auto()
    PRODUCT = auto()
    NEGATION = auto()
    SAME = auto()
    CHOICE = auto()
    COALESCE = auto()
    ABS = auto()
    LOWEST = auto()
    HIGHEST = auto()
    CLIP = auto()
    REMAINDER = auto()
    INTERPOLATION = auto()

    # Curves
    SMOOTH = auto()  # it has no jump of its own
    UNFORESEEN = auto()  # it may jump at times that cannot be worked out


_JUMPS = {
    **dict.fromkeys(COMPARISONS, Form.COMPARISON),
    **dict.fromkeys(("floor", "ceiling", "as.integer", "round"), Form.ROUNDING),
    "%in%": Form.MEMBERSHIP,
    "sign": Form.SIGN,
    "%/%": Form.QUOTIENT,
    "is.na": Form.IS_NA,
    "lookup": Form.BAND,
}
_LINES = {
    "addition": Form.SUM,
    "product": Form.PRODUCT,
    "negate": Form.NEGATION,
    "as.numeric": Form.SAME,
    "ifelse": Form.CHOICE,
    "case_when": Form.CHOICE,
    "coalesce": Form.COALESCE,
    "abs": Form.ABS,
    "pmin": Form.LOWEST,
    "pmax": Form.HIGHEST,
    "clip": Form.CLIP,
    "%%": Form.REMAINDER,
    "interp": Form.INTERPOLATION,
}
# These are lines or steady only if nothing but their first argument moves.
_OF_FIRST_ARGUMENT = (Form.ROUNDING, Form.QUOTIENT, Form.REMAINDER)
BOUNDS = (Form.LOWEST, Form.HIGHEST, Form.CLIP)
KINKS = (*BOUNDS, Form.ABS, Form.REMAINDER, Form.INTERPOLATION)
# Functions that are NaN below 0.
ROOTS_AND_LOGS = ("sqrt", "log", "log2", "log10", "^")
_NEVER_NEGATIVE = ("time", "exp", "expit", "abs", "sqrt", "pnorm", "inverse_cloglog", "inverse_cauchit")
_BELL_SHAPED = ("norm", "logis", "cauchy", "t")
_POSITIVE = ("exp", "gamma", "weibull", "chisq", "lnorm")
# Up to this shape, a density's peak is at least a few hundredths as wide as it is far from 0.
_SHARPEST = 30
# Any function that is not named here is taken to jump, so that a new one is never called smooth by mistake.
_CONTINUOUS = frozenset(
    {
        *_LINES.keys() - {"%%"},
        *ROOTS_AND_LOGS,
        *("log1p", "exp", "expm1", "sin", "cos", "expit", "logit", "pnorm", "qnorm"),
        *("tan", "atan", "tanh", "sinh", "cosh", "gamma", "lgamma"),
        *("inverse_cloglog", "inverse_cauchit", "weibull_hazard", "gompertz_hazard", "lifetime_hazard"),
    }
)


@record
class Part:
    """A term with how it moves. A part that is `STILL` has no `args`."""

    term: Term
    form: Form
    motion: Motion
    args: tuple["Part", ...] = ()

    def walk(self) -> Iterator["Part"]:
        yield self
        for argument in self.args:
            yield from argument.walk()

    @property
    def moving_args(self) -> list["Part"]:
        return [argument for argument in self.args if argument.motion != Motion.STEADY]

    @property
    def jumps(self) -> bool:
        return self.form in _JUMPS.values() and self.form != Form.IS_NA


def part_of(term: Term, *, only_t: bool = False) -> Part:
    """How a term moves. With `only_t`, as in `basehaz`, all that it reads holds still."""
    if not (Trait.TIME in term.traits if only_t else term.changes):
        return Part(term, Form.STILL, Motion.STEADY)
    if term.op == "history":
        return Part(term, Form.UNFORESEEN, Motion.CURVE)
    if term.op == "time":
        return Part(term, Form.TIME, Motion.LINE)
    if term.op == "read":
        if term.read.of_a_visit:
            return Part(term, Form.STILL, Motion.STEADY)
        if term.read.role == "value" or term.read.when == "lag":
            return Part(term, Form.UNFORESEEN, Motion.CURVE)
        return (
            Part(term, Form.CLOCK, Motion.LINE) if term.read.role == "since" else Part(term, Form.STILL, Motion.STEADY)
        )
    args = [part_of(argument, only_t=only_t) for argument in term.args]
    for position in conditions_of(term):
        if args[position].motion == Motion.LINE:
            args[position] = sign_of(args[position])
    if Trait.COUPLES in term.traits and not only_t:
        return Part(term, Form.UNFORESEEN, Motion.CURVE, tuple(args))
    if all(argument.form == Form.STILL for argument in args):
        return Part(term, Form.STILL, Motion.STEADY)
    return Part(term, *_combined(term, args), tuple(args))


def sign_of(line: Part) -> Part:
    return Part(line.term, Form.SIGN, Motion.STEADY, (line,))


def conditions_of(term: Term) -> range:
    """The positions of the arguments that are read as true or false."""
    if term.op in ("and", "or", "not"):
        return range(len(term.args))
    return {"ifelse": range(1), "case_when": range(0, len(term.args) - 1, 2)}.get(term.op, range(0))


def _combined(term: Term, args: list[Part]) -> tuple[Form, Motion]:
    """The form and motion of a function of these arguments."""
    fastest = max(argument.motion for argument in args)
    if fastest == Motion.STEADY:
        return Form.OF_STEADY, Motion.STEADY
    moving = [position for position, argument in enumerate(args) if argument.motion != Motion.STEADY]
    form = _JUMPS.get(term.op) or _LINES.get(term.op)
    if form == Form.PRODUCT:
        is_straight = len(moving) == 1 and ("*", *term.signs)[moving[0]] != "/"
    elif form == Form.BAND:
        is_straight = all(isinstance(term.detail_as(LookupTable).keys[position], BandKey) for position in moving)
    else:
        is_straight = form not in _OF_FIRST_ARGUMENT or moving == [0]
    if form and fastest == Motion.LINE and is_straight:
        return form, Motion.STEADY if term.op in _JUMPS else Motion.LINE
    return Form.UNFORESEEN if _may_jump(term, args) else Form.SMOOTH, Motion.CURVE


def _may_jump(term: Term, args: list[Part]) -> bool:
    """Whether a function of curves can jump where none of its arguments does."""
    # A condition changes only by a jump, which then belongs to a part further in.
    varies = [argument.motion != Motion.STEADY and argument.term.type.kind != "boolean" for argument in args]
    if term.op in ("is.na", "coalesce"):
        tested = args if term.op == "is.na" else args[:-1]
        return any(edge.motion == Motion.CURVE for argument in tested for edge in domain_edges(argument))
    if term.op == "distribution":
        return any(varies) and not _is_tame(term)
    if term.op in _CONTINUOUS:
        return any(varies[position] for position in conditions_of(term))
    return any(varies)


def _is_tame(term: Term) -> bool:
    """Whether a `p`, `q` or `d` function has no jump, and no narrow bump away from its location or from 0."""
    call = term.detail_as(DistributionCall)
    kind, family = call.name[0], call.name[1:]
    if family in _BELL_SHAPED:
        return True
    if family not in (*_POSITIVE, "unif", "beta"):
        return False
    if kind != "d":
        return True
    given = dict(zip(call.keywords, (one.constant for one in term.args[1:]), strict=True))
    shape, spread = given.get("shape", given.get("df", 1)), given.get("sdlog", 1)
    is_wide = shape is not None and spread is not None and bool(shape <= _SHARPEST and spread >= 1 / _SHARPEST)
    return family in _POSITIVE and is_wide and is_never_negative(term.args[0])


def domain_edges(part: Part) -> Iterator[Part]:
    """The moving parts within this one that make it NaN if they fall below 0."""
    for inner in part.walk():
        if inner.form == Form.SMOOTH and inner.term.op in ROOTS_AND_LOGS:
            base, last = inner.args[0], inner.term.args[-1]
            is_whole_power = inner.term.op == "^" and last.type.is_whole
            if base.motion != Motion.STEADY and not is_whole_power and not is_never_negative(base.term):
                yield base


def is_never_negative(term: Term) -> bool:
    """Whether a term's form shows that it is at least 0, or NA."""
    if term.constant is not None:
        return bool(term.constant >= 0)
    if term.op in ("addition", "product"):
        return "-" not in term.signs and all(map(is_never_negative, term.args))
    is_clock = term.op == "read" and term.read.role in ("since", "count")
    return is_clock or term.type.kind == "boolean" or term.op in _NEVER_NEGATIVE
