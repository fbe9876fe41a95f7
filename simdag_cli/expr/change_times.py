"""When some expressions can change. Hazards, rules, `remove_if` and the skipping of steps all ask this."""

from collections.abc import Iterable, Iterator

from simdag_cli.errors import Diagnostic
from simdag_cli.expr.bumps import Centre, centres_of
from simdag_cli.expr.motion import KINKS, Form, Motion, Part, domain_edges, part_of, sign_of
from simdag_cli.expr.ops import PURE_OPS
from simdag_cli.expr.syntax import Span
from simdag_cli.expr.term import Term, Trait
from simdag_cli.records import record


@record
class Obstacle:
    """Why something does not hold still between foreseen changes."""

    reason: str
    span: Span | None = None


@record
class ChangeTimes:
    """How some expressions, the `parts`, run over time.

    They can jump or bend only at the crossings within `breaks`, and at `unforeseen` jumps. Between these they are
    steady, unless there is an `obstacle`; then `centres` say where a narrow bump may stand.
    """

    parts: tuple[Part, ...] = ()
    breaks: tuple[Part, ...] = ()
    centres: tuple[Centre, ...] = ()
    obstacle: Obstacle | None = None

    @property
    def unforeseen(self) -> list[Term]:
        """The innermost terms that may jump at times that cannot be worked out."""
        return [
            part.term
            for part in self._walk()
            if part.form == Form.UNFORESEEN and sum(one.form == Form.UNFORESEEN for one in part.walk()) == 1
        ]

    @property
    def obstacle_beside_time(self) -> Obstacle | None:
        """What makes them change at every step, other than the passing of time."""
        found = [part for part in self._walk() if _is_from_elsewhere(part)]
        return _blame(found[-1]) if found else None

    @property
    def momentary(self) -> list[Term]:
        """The equalities that can hold only for single instants of continuous time."""
        return [
            part.term
            for part in self._walk()
            if part.jumps and part.term.op in ("==", "%in%") and _has_one_restless_argument(part)
        ]

    def _walk(self) -> Iterator[Part]:
        return (inner for part in self.parts for inner in part.walk())


def change_times(terms: Iterable[Term], *, only_t: bool = False) -> ChangeTimes:
    """Analyses some terms. With `only_t`, as in `basehaz`, all that they read holds still."""
    parts = tuple(part_of(term, only_t=only_t) for term in terms)
    return ChangeTimes(
        parts,
        tuple(found for part in parts for found in _breaks(part)),
        tuple(found for part in parts for found in centres_of(part)),
        next((_blame(part) for part in parts if part.motion != Motion.STEADY), None),
    )


def hazard_warnings(changes: ChangeTimes) -> Iterator[Diagnostic]:
    """What a hazard in continuous time holds that its integral may miss."""
    for term in changes.unforeseen:
        message = f"`{term.span.text}` may jump at times that cannot be located, so a short window can be missed"
        hint = "jumps are exact where straight lines in `t` are compared, as in `t > 5` or `t %% 7 < 2`"
        yield Diagnostic(message, term.span.location(), hint, "warning")
    for term in changes.momentary:
        message = f"`{term.span.text}` holds for an instant only, so it has no effect on a hazard"
        yield Diagnostic(message, term.span.location(), "give it a length, as in `t >= 5 & t < 6`", "warning")


def _breaks(part: Part) -> Iterator[Part]:
    """The outermost parts that jump or bend. Working one out meets all the crossings within it."""
    if part.jumps or part.form in KINKS:
        yield part
        return
    if part.motion == Motion.CURVE and part.term.op in ("is.na", "coalesce"):
        yield from (sign_of(edge) for edge in domain_edges(part) if edge.motion == Motion.LINE)
    for argument in part.args:
        yield from _breaks(argument)


def _is_from_elsewhere(part: Part) -> bool:
    """Whether a part moves by more than its arguments: it reads a stepped value, the past or other people."""
    is_function = part.term.op in (*PURE_OPS, "plugin") and Trait.COUPLES not in part.term.traits
    return part.form == Form.UNFORESEEN and not is_function


def _blame(part: Part) -> Obstacle:
    term, moving = part.term, part.moving_args
    if Trait.COUPLES in term.traits and not any(Trait.COUPLES in argument.traits for argument in term.args):
        return Obstacle(f"`{term.span.text}` reads other people", term.span)
    if (moving[0] if moving else part).term.op == "history":
        return Obstacle(f"`{term.span.text}` looks back with `history`", term.span)
    if moving and moving[0].args:
        return _blame(moving[0])
    if any(read.when == "lag" for read in (moving[0] if moving else part).term.reads):
        return Obstacle(f"`{term.span.text}` looks back with `lag`", term.span)
    return Obstacle(f"`{term.span.text}` changes at every step", term.span)


def _has_one_restless_argument(part: Part) -> bool:
    moving = part.moving_args
    return len(moving) == 1 and _never_rests(moving[0])


def _never_rests(line: Part) -> bool:
    """Whether a line has a slope for everyone and at all times."""
    if line.form == Form.PRODUCT:
        factors = [one for one, sign in zip(line.args, ("*", *line.term.signs), strict=True) if sign != "/"]
        if not all(one.motion == Motion.LINE or one.term.constant for one in factors):
            return False
    elif line.form not in (Form.SUM, Form.NEGATION, Form.SAME, Form.ABS, Form.REMAINDER):
        return line.form in (Form.TIME, Form.CLOCK)
    return _has_one_restless_argument(line)
