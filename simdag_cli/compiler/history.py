"""`history()`: an aggregate over a person's own earlier steps."""

from dataclasses import replace

from simdag_cli import limits
from simdag_cli.errors import listing
from simdag_cli.expr.binder import Binder
from simdag_cli.expr.calls import match
from simdag_cli.expr.checks import need_constant, need_numbers
from simdag_cli.expr.operators import arithmetic_type
from simdag_cli.expr.ops import Lookback
from simdag_cli.expr.syntax import Call, Tree
from simdag_cli.expr.term import Term, Trait, compound, invalid
from simdag_cli.expr.types import BOOLEAN, INVALID, NUMBER

_AGGREGATES = ("sum", "mean", "min", "max", "any", "all")


def history_form(binder: Binder, call: Call) -> Term:
    """Binds `history(…)` in a step."""
    if binder.lag:
        hint = "give the inner `history` a time-varying node of its own"
        raise call.span.fault("`history` cannot stand inside `lag` or another `history`", hint)
    (inner,), options = match(call, ("aggregate",), ("window",))
    if not isinstance(inner, Call) or inner.function.name not in _AGGREGATES:
        message = "`history` takes an aggregate, as in `history(sum(A))`"
        raise inner.span.fault(message, f"there are {listing(_AGGREGATES)}")
    how, ((operand,), _) = inner.function.name, match(inner, ("x",))
    value = replace(binder, lag=1).bind(operand)
    if value.type == INVALID:
        return invalid(call.span)
    need_numbers([value])
    if Trait.COUPLES in value.traits:
        raise value.span.fault(
            "`history` cannot hold a function of other people", "give that a time-varying node of its own"
        )
    if any(read.when == "own" for read in value.reads):
        raise value.span.fault("`history` can hold only variables, which have a value at each step")
    value_type = {"any": BOOLEAN, "all": BOOLEAN, "mean": NUMBER}.get(how) or arithmetic_type([value])
    lookback = Lookback(how, _window(binder, options["window"]) if options else None)
    return compound(
        "history", value_type, call.span, [value], lookback, Trait.CHANGES | Trait.PERSONAL | Trait.GIVES_NA
    )


def _window(binder: Binder, tree: Tree) -> int | None:
    window = binder.bind(tree)
    if window.type == INVALID:
        return None
    need_numbers([window])
    need_constant(window, "`window`")
    if not 1 <= window.constant <= limits.LAG or float(window.constant) % 1:
        raise window.span.fault(f"`window` must be a whole number from 1 to {limits.LAG:,}")
    return int(window.constant)
