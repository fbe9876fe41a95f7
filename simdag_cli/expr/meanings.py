"""What each pure op means, as a function of its arguments' values.

This is the definition of the language. The compiler folds constants with it, so that a constant is
the same whichever back end runs the plan, and any back end may fall back on it.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np

from simdag_cli.expr import values
from simdag_cli.expr.lookup_table import LookupTable
from simdag_cli.expr.ops import Detail, DistributionCall, Op, PureOp
from simdag_cli.expr.syntax import Span
from simdag_cli.expr.term import Term, Trait, compound, invalid
from simdag_cli.expr.types import INVALID, ValueType
from simdag_cli.expr.values import NA, Value, as_number, has_na, is_na, is_true, with_na
from simdag_cli.numerics import elementary
from simdag_cli.numerics.hazards import baselines

Meaning = Callable[..., Value]

ARITHMETIC: dict[str, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, ":": np.multiply, "/": np.divide}


def meaning(term: Term) -> Meaning:
    """The function from the values of a term's arguments to its own value. Its op must be pure."""
    return MEANINGS[term.op](term)


def applied(
    op: PureOp,
    value_type: ValueType,
    span: Span,
    args: Sequence[Term],
    detail: Detail = None,
    traits: Trait = Trait.NONE,
) -> Term:
    """A pure op applied to some terms. If they are all constant, so is the result."""
    if any(argument.type == INVALID for argument in args):
        return invalid(span)
    term = compound(op, value_type, span, args, detail, traits)
    if any(argument.constant is None for argument in args):
        return term
    with np.errstate(all="ignore"):
        value = np.asarray(meaning(term)(*[argument.constant for argument in args]))[()]
    return Term(op, value_type, span, term.args, detail, value, traits=term.traits)


def recoded(term: Term, target: ValueType) -> Term:
    """A label as a code of a type that has all its levels. Other terms need no change."""
    if term.type.levels == target.levels[: len(term.type.levels)]:
        return term
    return applied("recode", target, term.span, [term])


def _plain(function: Meaning) -> Callable[[Term], Meaning]:
    """The meaning of an op that takes the values as they come, and has no detail."""
    return lambda term: function


def _of_numbers(function: Meaning) -> Callable[[Term], Meaning]:
    """The meaning of a function of floats, whose optional arguments are passed by keyword."""

    def of_one(value: Value) -> Value:
        return function(as_number(value))

    def for_term(term: Term) -> Meaning:
        if len(term.args) == 1:
            return of_one
        keywords, count = term.keywords, len(term.args) - len(term.keywords)

        def of_several(*given: Value) -> Value:
            numbers = [as_number(value) for value in given]
            return function(*numbers[:count], **dict(zip(keywords, numbers[count:], strict=True)))

        return of_several

    return for_term


def _arithmetic(term: Term) -> Meaning:
    functions = [ARITHMETIC[sign] for sign in term.signs]

    def from_the_left(total: Value, *others: Value) -> Value:
        for function, other in zip(functions, others, strict=True):
            total = function(total, other, dtype=np.float64)
        return total

    return from_the_left


def _power(base: Value, exponent: Value) -> Value:
    if exponent.dtype.kind == "b":
        return np.where(exponent, as_number(base), 1.0)
    return elementary.power(as_number(base), as_number(exponent))


def _comparison(test: np.ufunc) -> Callable[[Term], Meaning]:
    return _plain(lambda left, right: with_na(test(left, right), left, right))


def _is_among(item: Value, *members: Value) -> Value:
    """Whether an item is in a list.

    As in R, the answer is never NA, and NA is in a list that holds NA.
    """
    found = np.False_
    for member in members:
        found = found | (item == member) | (is_na(member) & is_na(item))
    return found


def _level(term: Term) -> Meaning:
    levels, level = term.args[0].type.levels, term.detail_as(str)
    code = levels.index(level) if levels else int(level == "TRUE")
    return lambda codes: with_na(codes == code, codes)


def _recode(term: Term) -> Meaning:
    source, levels = term.args[0].type, term.type.levels
    if source.kind == "label" and term.args[0].constant is None:
        return values.recoder(source, term.type)
    return lambda one: NA if is_na(one) else np.int32(levels.index(values.show(one, source)))


def _ifelse(test: Value, yes: Value, no: Value, if_na: Value = NA) -> Value:
    chosen = np.where(is_true(test), yes, no)
    return np.where(np.isnan(test), if_na, chosen) if has_na(test) else chosen


def _case_when(*given: Value) -> Value:
    """The first case that holds wins; as in dplyr, a condition that is NA does not hold."""
    chosen = given[-1] if len(given) % 2 else NA
    for case in reversed(range(len(given) // 2)):
        chosen = np.where(is_true(given[2 * case]), given[2 * case + 1], chosen)
    return chosen


def _coalesce(known: Value, *others: Value) -> Value:
    for other in others:
        if has_na(known):
            known = np.where(np.isnan(known), other, known)
    return known


def _interp(term: Term) -> Meaning:
    knots, heights = (np.array([point.constant for point in points.args], float) for points in term.args[1:])
    return lambda at, *_: np.interp(as_number(at), knots, heights)


def _distribution(term: Term) -> Meaning:
    from simdag_cli.numerics.distributions.functions import function_value

    call = term.detail_as(DistributionCall)
    defaults = {key: np.float64(default) for key, default in call.parameters}

    def value(x: Value, *others: Value) -> Value:
        given = defaults | dict(zip(call.keywords, map(as_number, others), strict=True))
        return function_value(call.name, as_number(x), given, upper=call.upper, log=call.log)

    return value


def _scaled_hazard(baseline: type[baselines.BaselineHazard], scale: Value, shape: Value, time: Value) -> Value:
    return np.where(scale == 0, 0.0, scale * baseline.hazard(time, as_number(shape)))


def _lifetime_hazard(term: Term) -> Meaning:
    from simdag_cli.numerics.hazards.lifetime_hazard import lifetime_hazard

    baseline = term.detail_as(str)
    return lambda *given: lifetime_hazard(baseline, *map(as_number, given))


MEANINGS: dict[Op, Callable[[Term], Meaning]] = {
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
    "addition": _arithmetic,
    "product": _arithmetic,
    "negate": _of_numbers(lambda x: 0.0 - x),
    "^": _plain(_power),
    "%%": _of_numbers(np.mod),
    "%/%": _of_numbers(elementary.quotient),
    "%in%": _plain(_is_among),
    "not": _plain(values.logical_not),
    "and": _plain(lambda *conditions: reduce(values.logical_and, conditions)),
    "or": _plain(lambda *conditions: reduce(values.logical_or, conditions)),
    # A list is only ever taken apart, so its own value is a placeholder.
    "list": _plain(lambda *items: np.float64(0)),
    "level": _level,
    "recode": _recode,
    "lookup": lambda term: term.detail_as(LookupTable).function([argument.type for argument in term.args]),
    "ifelse": _plain(_ifelse),
    "case_when": _plain(_case_when),
    "coalesce": _plain(_coalesce),
    "is.na": _plain(is_na),
    "exp": _of_numbers(np.exp),
    "expm1": _of_numbers(np.expm1),
    "log": _of_numbers(elementary.log),
    "log1p": _of_numbers(np.log1p),
    "log2": _of_numbers(np.log2),
    "log10": _of_numbers(np.log10),
    "sqrt": _of_numbers(np.sqrt),
    "sin": _of_numbers(np.sin),
    "cos": _of_numbers(np.cos),
    "tan": _of_numbers(np.tan),
    "atan": _of_numbers(np.arctan),
    "sinh": _of_numbers(np.sinh),
    "cosh": _of_numbers(np.cosh),
    "tanh": _of_numbers(np.tanh),
    "gamma": _of_numbers(elementary.gamma),
    "lgamma": _of_numbers(elementary.log_gamma),
    "choose": _of_numbers(elementary.choose),
    "distribution": _distribution,
    "abs": _of_numbers(np.abs),
    "sign": _of_numbers(np.sign),
    "floor": _of_numbers(np.floor),
    "ceiling": _of_numbers(lambda x: np.ceil(x) + 0.0),  # adding 0 turns -0 into 0
    "round": _of_numbers(elementary.rounded),
    "as.integer": _of_numbers(elementary.truncated),
    "as.numeric": _plain(as_number),
    "pmin": _of_numbers(lambda *xs: reduce(np.minimum, xs)),
    "pmax": _of_numbers(lambda *xs: reduce(np.maximum, xs)),
    "clip": _of_numbers(lambda x, low, high: np.minimum(np.maximum(x, low), high)),
    "expit": _of_numbers(elementary.expit),
    "logit": _of_numbers(lambda p: np.log(p / (1 - p))),
    "pnorm": _of_numbers(elementary.pnorm),
    "qnorm": _of_numbers(elementary.qnorm),
    "interp": _interp,
    "inverse_cloglog": _of_numbers(lambda eta: -np.expm1(-np.exp(eta))),
    "inverse_cauchit": _of_numbers(lambda eta: np.arctan2(1, -eta) / np.pi),
    "weibull_hazard": _plain(partial(_scaled_hazard, baselines.WeibullHazard)),
    "lifetime_hazard": _lifetime_hazard,
    "gompertz_hazard": _plain(partial(_scaled_hazard, baselines.GompertzHazard)),
}
