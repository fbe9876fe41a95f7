"""Functions that choose between values, or deal with NA and lists."""

from collections.abc import Sequence
from dataclasses import replace

from simdag_cli.expr.calls import Arguments, Function
from simdag_cli.expr.checks import need_common_type, need_conditions
from simdag_cli.expr.meanings import applied, recoded
from simdag_cli.expr.term import Term, Trait, invalid
from simdag_cli.expr.types import BOOLEAN, INVALID, LIST, common_type


def _stand_in(call: Arguments, results: Sequence[Term]) -> Term | None:
    """What stands for a choice that has an invalid argument; None if it has none.

    It keeps its levels, since a td node's tests may name a level that the node itself adds.
    """
    if all(argument.type != INVALID for argument in (*call.given, *call.options.values())):
        return None
    value_type = common_type(result.type for result in results)
    if call.over_time and value_type and value_type.levels:
        return replace(invalid(call.span), type=value_type)
    return invalid(call.span)


def _ifelse(call: Arguments) -> Term:
    condition, *branches = [*call.given, *call.options.values()]
    if stand_in := _stand_in(call, branches):
        return stand_in
    need_conditions([condition])
    value_type = need_common_type(branches, call.span)
    args = [condition, *(recoded(branch, value_type) for branch in branches)]
    return applied("ifelse", value_type, call.span, args, tuple(call.options))


def _case_when(call: Arguments) -> Term:
    args = list(call.given)
    pairs = len(args) // 2
    if call.options and len(args) % 2:
        raise call.span.fault("`case_when` has two defaults")
    args += call.options.values()
    has_default = len(args) % 2 == 1
    results = args[1::2] + args[2 * pairs :]
    if stand_in := _stand_in(call, results):
        return stand_in
    need_conditions(args[: 2 * pairs : 2])
    value_type = need_common_type(results, call.span)
    args = [recoded(one, value_type) for one in args]  # conditions are no labels, and stay as they are
    return applied("case_when", value_type, call.span, args, (), Trait.NONE if has_default else Trait.GIVES_NA)


def _coalesce(call: Arguments) -> Term:
    value_type = need_common_type(call.given, call.span)
    return applied("coalesce", value_type, call.span, [recoded(one, value_type) for one in call.given])


def _is_na(call: Arguments) -> Term:
    need_common_type(call.given, call.span)
    return applied("is.na", BOOLEAN, call.span, call.given)


def _list(call: Arguments) -> Term:
    items = [item for argument in call.given for item in (argument.args if argument.type == LIST else [argument])]
    return applied("list", LIST, call.span, items)


CHOICES = (
    Function("I", lambda call: call.given[0]),
    Function("c", _list, (), variadic=True),
    Function("ifelse", _ifelse, ("test", "yes", "no"), ("na",), takes_faults=True),
    Function("case_when", _case_when, ("condition", "value"), ("default",), variadic=True, takes_faults=True),
    Function("coalesce", _coalesce, ("x", "y"), variadic=True),
    Function("is.na", _is_na),
)
