"""Functions of everyone in a replicate who is still followed."""

from functools import partial

from simdag_cli.expr.calls import Arguments, Function
from simdag_cli.expr.checks import need_constant, need_numbers
from simdag_cli.expr.operators import arithmetic_type
from simdag_cli.expr.ops import AGGREGATE_OPS, AggregateOp, Aggregation
from simdag_cli.expr.term import Term, Trait, compound
from simdag_cli.expr.types import BOOLEAN, NUMBER


def _aggregate(op: AggregateOp, call: Arguments) -> Term:
    (argument,) = call.given
    need_numbers([argument])
    skip_na = False
    if option := call.options.get("na_rm"):
        need_numbers([option])
        need_constant(option, "`na.rm`")
        skip_na = bool(option.constant)
    value_type = {"any": BOOLEAN, "all": BOOLEAN, "sum": arithmetic_type([argument])}.get(op, NUMBER)
    # Over time even the mean of a baseline variable changes, as people are removed.
    traits = Trait.COUPLES | Trait.GIVES_NA | (Trait.CHANGES if call.over_time else Trait.NONE)
    return compound(op, value_type, call.span, [argument], Aggregation(skip_na), traits)


AGGREGATES = tuple(Function(op, partial(_aggregate, op), optional=("na_rm",)) for op in AGGREGATE_OPS)


def is_shared(term: Term) -> bool:
    """Whether a term has one value for the whole replicate."""
    if term.op in AGGREGATE_OPS or term.constant is not None or term.op in ("time", "invalid"):
        return True
    return bool(term.args) and term.op not in ("net", "plugin") and all(map(is_shared, term.args))
