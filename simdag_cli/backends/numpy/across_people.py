"""Evaluates the ops that read other people: aggregates over a replicate, and over neighbours."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import Diagnostic
from simdag_cli.expr.frame import Evaluate, Frame
from simdag_cli.expr.ops import Neighbourhood, Op
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import NA, Value, as_number, has_na, is_false, is_true, pick, spread


def _any(values: NDArray[Any]) -> Value:
    return np.True_ if is_true(values).any() else NA if has_na(values) else np.False_


def _all(values: NDArray[Any]) -> Value:
    return np.False_ if is_false(values).any() else NA if has_na(values) else np.True_


REDUCTIONS: dict[Op, Callable[[NDArray[Any]], Value]] = {
    "mean": lambda values: as_number(values).mean() if values.size else NA,
    "sd": lambda values: as_number(values).std(ddof=1) if values.size > 1 else NA,
    "sum": lambda values: as_number(values).sum(),
    "any": _any,
    "all": _all,
}


def aggregate(term: Term, evaluators: Mapping[Term, Evaluate]) -> Evaluate:
    """The evaluator of an aggregate over everyone who is still followed, given those of its arguments."""
    if term.op not in REDUCTIONS or len(term.args) > 1:
        from simdag_cli.backends.numpy.within_groups import GroupedAggregate

        grouped = GroupedAggregate(term, evaluators)
        return lambda frame: frame.across(grouped)
    reduction, skips_na, operand = REDUCTIONS[term.op], term.skips_na, evaluators[term.args[0]]

    def reduce(everyone: Frame) -> Value:
        values = spread(operand(everyone), everyone.size)
        return reduction(values[~np.isnan(values)] if skips_na and has_na(values) else values)

    return lambda frame: frame.across(reduce)


def over_neighbours(term: Term, operands: Sequence[Evaluate]) -> Evaluate:
    """The evaluator of a `net` term."""
    reach, span = term.detail_as(Neighbourhood), term.span
    *operand, alone = operands
    where = span.place.path, span.start

    def reduce(everyone: Frame) -> Value:
        population, rows = everyone.population, everyone.rows
        values, present = spread(operand[0](everyone), everyone.size) if operand else None, None
        if rows is not None:
            present = np.zeros(population.n, np.bool_)
            present[rows] = True
            if values is not None:
                values, followed = np.zeros(population.n, values.dtype), values
                values[rows] = followed
        try:
            result, isolated = population.cache["network", reach.network].aggregate(
                reach.how, values, mode=reach.mode, order=reach.order, mindist=reach.mindist, present=present
            )
        except ValueError as error:
            raise everyone.fault(0, f"network `{reach.network}`: {error}", span.location()) from None
        result, lonely = pick(result, rows), np.flatnonzero(pick(isolated, rows))
        result[lonely] = pick(alone(everyone), lonely)
        if reach.warns_for and lonely.size and where not in population.warnings:
            message = f"{everyone.whom(int(lonely[0]))} has no neighbours, so `{span.text}` is 0 in {reach.warns_for}"
            population.warnings[where] = Diagnostic(message, span.location(), "choose with `na=`", "warning")
        return result

    return lambda frame: frame.across(reduce)
