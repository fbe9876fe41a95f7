"""Functions of everyone in a replicate who is still followed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.expr.calls import Arguments, Function
from simdag_cli.expr.checks import need_constant, need_numbers
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.operators import arithmetic_type
from simdag_cli.expr.term import Term, Trait, framed
from simdag_cli.expr.types import BOOLEAN, NUMBER
from simdag_cli.expr.values import NA, Value, as_number, has_na, is_false, is_true, spread


def _any(values: NDArray[Any]) -> Value:
    return np.True_ if is_true(values).any() else NA if has_na(values) else np.False_


def _all(values: NDArray[Any]) -> Value:
    return np.False_ if is_false(values).any() else NA if has_na(values) else np.True_


REDUCTIONS: dict[str, Callable[[NDArray[Any]], Value]] = {
    "mean": lambda values: as_number(values).mean() if values.size else NA,
    "sd": lambda values: as_number(values).std(ddof=1) if values.size > 1 else NA,
    "sum": lambda values: as_number(values).sum(),
    "any": _any,
    "all": _all,
}


def _aggregate(call: Arguments) -> Term:
    """Its `detail` says whether NA is left out."""
    (argument,) = call.given
    need_numbers([argument])
    skip_na = False
    if option := call.options.get("na_rm"):
        need_numbers([option])
        need_constant(option, "`na.rm`")
        skip_na = bool(option.constant)
    reduction, operand = REDUCTIONS[call.name], argument.hoisting()

    def reduce(everyone: Frame) -> Value:
        values = spread(operand(everyone), everyone.size)
        return reduction(values[~np.isnan(values)] if skip_na and has_na(values) else values)

    value_type = {"any": BOOLEAN, "all": BOOLEAN, "sum": arithmetic_type([argument])}.get(call.name, NUMBER)
    # Over time even the mean of a baseline variable changes, as people are removed.
    traits = Trait.COUPLES | Trait.GIVES_NA | (Trait.CHANGES if call.over_time else Trait.NONE)
    return framed(call.name, value_type, call.span, [argument], lambda frame: frame.across(reduce), traits, skip_na)


AGGREGATES = tuple(Function(name, _aggregate, optional=("na_rm",)) for name in REDUCTIONS)


def is_shared(term: Term) -> bool:
    """Whether a term has one value for the whole replicate."""
    if term.op in REDUCTIONS or term.constant is not None or term.op in ("time", "invalid"):
        return True
    return bool(term.args) and term.op not in ("net", "plugin") and all(map(is_shared, term.args))
