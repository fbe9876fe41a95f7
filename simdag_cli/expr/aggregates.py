"""Functions of everyone in a replicate who is still followed, or of groups of them."""

from functools import partial
from typing import NamedTuple

from simdag_cli.expr.calls import Arguments, Function
from simdag_cli.expr.checks import need_common_type, need_conditions, need_constant, need_numbers
from simdag_cli.expr.operators import arithmetic_type
from simdag_cli.expr.ops import AGGREGATE_OPS, AggregateOp, Aggregation
from simdag_cli.expr.term import Term, Trait, compound
from simdag_cli.expr.types import BOOLEAN, INTEGER, LIST, NUMBER, ValueType
from simdag_cli.expr.values import Value, as_number, show

_PARAMETERS = {"count": (), "cor": ("x", "y"), "quantile": ("x", "p"), "nth": ("x", "k")}
_KEEP_WHOLE_NUMBERS = ("sum", "min", "max", "nth", "running_sum")
_FOR_EACH_PERSON = ("rank", "running_sum")
_TIES = ("average", "first")
# What the second argument must be.
POSITION_WORDS = {"quantile": "between 0 and 1", "nth": "a whole number from 1"}


class AggregateArguments(NamedTuple):
    """The arguments of an aggregate by their roles. `position` is the p of `quantile` or the k of `nth`."""

    operands: tuple[Term, ...]
    position: Term | None
    groups: tuple[Term, ...]
    where: Term | None


def arguments_of(aggregate: Term) -> AggregateArguments:
    """Tells the arguments of an aggregate apart."""
    options, args = aggregate.detail_as(Aggregation), aggregate.args
    own = len(args) - options.groups - options.has_where
    position = args[1] if aggregate.op in POSITION_WORDS else None
    where = args[-1] if options.has_where else None
    return AggregateArguments(args[: 1 if position else own], position, args[own : own + options.groups], where)


def is_no_position(op: str, values: Value) -> Value:
    """Which values cannot be the p of `quantile`, or the k of `nth`. NA can, and gives NA."""
    values = as_number(values)
    return (values < 0) | (values > 1) if op == "quantile" else (values < 1) | (values % 1 > 0)


def _aggregate(op: AggregateOp, call: Arguments) -> Term:
    need_numbers(call.given)
    if op in POSITION_WORDS and (given := call.given[1].constant) is not None and is_no_position(op, given):
        message = f"the {_PARAMETERS[op][1]} of `{op}` is {show(given, NUMBER)}, but must be {POSITION_WORDS[op]}"
        raise call.given[1].span.fault(message)
    by, where = call.options.get("by"), call.options.get("where")
    groups = () if by is None else by.args if by.type == LIST else (by,)
    for group in groups:
        need_common_type([group], group.span)
    conditions = [where] if where else []
    need_conditions(conditions)
    options = Aggregation(_skips_na(call), len(groups), bool(where), _ties_first(call))
    # Over time even the mean of a baseline variable changes, as people are removed.
    traits = Trait.COUPLES | Trait.GIVES_NA | (Trait.CHANGES if call.over_time else Trait.NONE)
    if groups or op in _FOR_EACH_PERSON:
        traits |= Trait.PERSONAL
    return compound(op, _type_of(op, call, options), call.span, [*call.given, *groups, *conditions], options, traits)


def _type_of(op: AggregateOp, call: Arguments, options: Aggregation) -> ValueType:
    if op in _KEEP_WHOLE_NUMBERS:
        return arithmetic_type(call.given[:1])
    return BOOLEAN if op in ("any", "all") else INTEGER if op == "count" or options.ties_first else NUMBER


def _skips_na(call: Arguments) -> bool:
    if option := call.options.get("na_rm"):
        need_numbers([option])
        need_constant(option, "`na.rm`")
    return bool(option and option.constant)


def _ties_first(call: Arguments) -> bool:
    if (option := call.options.get("ties")) is None:
        return False
    word = "" if option.constant is None else show(option.constant, option.type)
    if word not in _TIES:
        raise option.span.fault('`ties` must be "average" or "first"')
    return word == "first"


def _function(op: AggregateOp) -> Function:
    own_options = {"count": (), "rank": ("ties",)}.get(op, ("na_rm",))
    return Function(op, partial(_aggregate, op), _PARAMETERS.get(op, ("x",)), (*own_options, "by", "where"))


AGGREGATES = tuple(map(_function, AGGREGATE_OPS))


def is_shared(term: Term) -> bool:
    """Whether a term has one value for the whole replicate."""
    if term.constant is not None or term.op in ("time", "invalid"):
        return True
    if term.op in AGGREGATE_OPS:
        _, position, groups, _ = arguments_of(term)
        return not groups and term.op not in _FOR_EACH_PERSON and (position is None or is_shared(position))
    return bool(term.args) and term.op not in ("net", "plugin", "history") and all(map(is_shared, term.args))
