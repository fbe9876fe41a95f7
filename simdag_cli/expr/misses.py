"""For whom an expression uses a value that a table does not have. That is called a miss.

A look-up is a pure op that gives NA on a miss, since hazards are also worked out for people and
times that never come about. A miss is an error only where it is used: not in the branch of an
`ifelse` that is not taken, and not beside a condition that settles `&` or `|`.
"""

from collections.abc import Iterator, Sequence

from simdag_cli.expr.meanings import applied
from simdag_cli.expr.motion import conditions_of
from simdag_cli.expr.ops import PURE_OPS, PureOp
from simdag_cli.expr.term import Term, Trait, literal
from simdag_cli.expr.types import BOOLEAN

# These give NA if an argument that they use is NA. Any other op is taken to be able to hide it.
_PASSING_NA_ON = frozenset(
    {
        *("lookup", "addition", "product", "negate", "^", "pmin", "pmax", "clip", "ifelse", "case_when"),
        *("exp", "expm1", "log", "log1p", "sqrt", "expit", "logit", "pnorm"),
        *("inverse_cloglog", "inverse_cauchit", "weibull_hazard", "gompertz_hazard"),
    }
)


def can_miss(term: Term) -> bool:
    """Whether a term holds a look-up that is its own to check. An aggregate or a plugin checks its arguments."""
    return Trait.LOOKS_UP in term.traits and term.op in PURE_OPS and term.constant is None


def lookups_in(term: Term) -> Iterator[Term]:
    """The look-ups that are a term's own to check."""
    if can_miss(term):
        for argument in term.args:
            yield from lookups_in(argument)
        if term.op == "lookup":
            yield term


def may_hide_a_miss(term: Term) -> bool:
    """Whether a term can have a value in spite of a miss, as `coalesce` can."""
    if not can_miss(term):
        return False
    in_condition = any(can_miss(term.args[position]) for position in conditions_of(term))
    return term.op not in _PASSING_NA_ON or in_condition or any(map(may_hide_a_miss, term.args))


def na_on_a_miss(term: Term) -> Term:
    """A number or condition that is sure to be NA wherever it uses a miss, and else is the same."""
    if not may_hide_a_miss(term):
        return term
    return applied("ifelse", term.type, term.span, [misses(term), literal(None, term.span), term], ())


def only_where(condition: Term, term: Term) -> Term:
    """A term that is used only where a condition holds, and is NA elsewhere."""
    return applied("ifelse", term.type, term.span, [condition, term, literal(None, term.span)], ())


def misses(term: Term, only: Term | None = None) -> Term:
    """The condition that a term uses a miss, in any of its look-ups or `only` in one. It is never NA."""
    yes, no = literal(True, term.span), literal(False, term.span)
    if not can_miss(term):
        return no

    def condition(op: PureOp, *args: Term) -> Term:
        return applied(op, BOOLEAN, term.span, args, ())

    def any_of(conditions: Sequence[Term]) -> Term:
        possible = [one for one in conditions if one.constant is None or one.constant]
        return condition("or", *possible) if len(possible) > 1 else possible[0] if possible else no

    def is_known(value: Term) -> Term:
        return condition("not", condition("is.na", value))

    args, inner = term.args, [misses(argument, only) for argument in term.args]
    cases: list[Term] = []
    if term.op == "ifelse":
        return any_of([inner[0], condition("ifelse", args[0], *[*inner[1:], no][:3])])
    if term.op == "case_when":
        for test in conditions_of(term):
            cases += [inner[test], yes, args[test], inner[test + 1]]
        return condition("case_when", *cases, inner[-1] if len(args) % 2 else no)
    if term.op == "coalesce":
        for argument, missed in zip(args, inner, strict=True):
            cases += [missed, yes, is_known(argument), no]
        return condition("case_when", *cases, no)
    if term.op in ("and", "or"):
        for argument, missed in zip(args, inner, strict=True):
            settles = argument if term.op == "or" else condition("not", argument)
            cases += [condition("and", settles, condition("not", missed)), no]
        return condition("case_when", *cases, any_of(inner))
    if term.op == "lookup" and only in (None, term):
        inner.append(condition("and", condition("is.na", term), *map(is_known, args)))
    return any_of(inner)
