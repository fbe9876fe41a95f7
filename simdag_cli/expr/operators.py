"""The types and values of operators."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from simdag_cli.expr import values
from simdag_cli.expr.checks import level_hint, need_conditions, need_numbers
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.syntax import Span
from simdag_cli.expr.term import Term, applied, folded, framed, invalid, operands
from simdag_cli.expr.types import BOOLEAN, INTEGER, INVALID, NUMBER, ValueType, labelled
from simdag_cli.expr.values import Value, as_number, with_na

_ARITHMETIC: dict[str, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, ":": np.multiply, "/": np.divide}
_COMPARE: dict[str, np.ufunc] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def prefix(operator: str, operand: Term, span: Span) -> Term:
    if operator == "!":
        need_conditions([operand])
        return applied("not", BOOLEAN, span, [operand], values.logical_not)
    need_numbers([operand])
    if operator == "+":
        return operand
    return applied("negate", arithmetic_type([operand]), span, [operand], lambda value: 0.0 - as_number(value))


def chain(args: Sequence[Term], operators: Sequence[str], span: Span) -> Term:
    """Terms joined by operators of one precedence."""
    if any(argument.type == INVALID for argument in args):
        return invalid(span)
    operator = operators[0]
    if operator in _ARITHMETIC:
        return _arithmetic(args, operators, span)
    if operator in _COMPARE:
        return _comparison(operator, args[0], args[1], span)
    if operator == "%in%":
        return _membership(args[0], args[1], span)
    if operator in ("&", "|", "||"):
        need_conditions(args)
        op, join = ("and", values.logical_and) if operator == "&" else ("or", values.logical_or)
        return applied(op, BOOLEAN, span, args, lambda *conditions: reduce(join, conditions))
    need_numbers(args)
    if operator == "^":
        return applied("^", NUMBER, span, args, _power)
    divide = np.mod if operator == "%%" else np.floor_divide
    value_type = arithmetic_type(args) if operator == "%%" or args[1].constant else NUMBER
    return applied(operator, value_type, span, args, lambda left, right: divide(as_number(left), as_number(right)))


def level_test(variable: Term, level: str, span: Span) -> Term:
    """A dummy name such as `Chigh`."""
    code = variable.type.levels.index(level) if variable.type.levels else int(level == "TRUE")
    return applied("level", BOOLEAN, span, [variable], lambda codes: with_na(codes == code, codes), level)


def arithmetic_type(args: Sequence[Term]) -> ValueType:
    return INTEGER if all(argument.type.is_whole for argument in args) else NUMBER


def _arithmetic(args: Sequence[Term], operators: Sequence[str], span: Span) -> Term:
    need_numbers(args)
    first, *others = operands(args)
    steps = [(_ARITHMETIC[operator], operand) for operator, operand in zip(operators, others, strict=True)]

    def evaluate(frame: Frame) -> Value:
        # Operands are evaluated one at a time, so that a long sum holds two arrays and not thousands.
        total, scratch = first(frame), None
        for function, operand in steps:
            total = function(total, operand(frame), out=scratch, dtype=np.float64)
            scratch = total if total.ndim else None
        return total

    op = "addition" if operators[0] in "+-" else "product"
    value_type = NUMBER if "/" in operators else arithmetic_type(args)
    return folded(framed(op, value_type, span, args, evaluate, detail=tuple(operators)))


def _power(base: Value, exponent: Value) -> Value:
    if exponent.dtype.kind == "b":
        return np.where(exponent, as_number(base), 1.0)
    return power(as_number(base), as_number(exponent))


def power(base: Value, exponent: Value) -> Value:
    """A square is a product, whether the 2 comes as a scalar or in an array, so that blocks cannot differ."""
    if not exponent.ndim:
        return np.square(base) if exponent == 2 else np.power(base, exponent)
    return np.where(exponent == 2, np.square(base), np.power(base, exponent))


def _comparison(operator: str, left: Term, right: Term, span: Span) -> Term:
    compare = _COMPARE[operator]
    if operator in ("==", "!="):
        equal = _equality(left, right)
        test = equal if operator == "==" else lambda a, b: ~equal(a, b)
    else:
        need_numbers([left, right], f"compared with `{operator}`")
        test = compare
    return applied(operator, BOOLEAN, span, [left, right], lambda a, b: with_na(test(a, b), a, b))


def _equality(left: Term, right: Term) -> Callable[[Value, Value], Value]:
    """A test of two values that compares labels by their text. It is false where either is NA."""
    kinds = {left.type.kind, right.type.kind}
    for side, other in ((left, right), (right, left)):
        if side.op == "literal" and side.type.kind == "missing" and other.constant is None:
            raise side.span.fault("a comparison with NA is always NA", "test for it with `is.na(…)`")
    if "missing" in kinds:
        return np.equal
    if "label" not in kinds or "list" in kinds:
        need_numbers([left, right], "compared")
        return np.equal
    if left.type.kind == "label" and (left.constant is None or right.type.kind != "label"):
        return _label_equality(left, right)
    swapped = _label_equality(right, left)
    return lambda a, b: swapped(b, a)


def _label_equality(label: Term, other: Term) -> Callable[[Value, Value], Value]:
    if other.constant is not None and label.constant is None:
        text = values.show(other.constant, other.type)
        if text not in label.type.levels:
            raise other.span.fault(f"`{text}` is not a level of `{label.span.text}`", level_hint(label, text))
        code = label.type.levels.index(text)
        return lambda codes, _: codes == code
    if other.type.kind != "label":
        raise label.span.fault(
            f"`{other.span.text}` is {other.type} and cannot be compared with text",
            "leave out the quotes, or give the node `labels`",
        )
    recode = values.recoder(other.type, labelled(label.type.levels + other.type.levels))
    return lambda codes, other_codes: codes == recode(other_codes)


def _membership(item: Term, choices: Term, span: Span) -> Term:
    """As in R, the answer is never NA, and NA is in a list that holds NA."""
    members = choices.args if choices.type.kind == "list" else (choices,)
    tests = [np.equal if member.type.kind == "missing" else _equality(item, member) for member in members]

    def contains(value: Value, *member_values: Value) -> Value:
        found = np.False_
        for test, member in zip(tests, member_values, strict=True):
            found = found | test(value, member) | (values.is_na(member) & values.is_na(value))
        return found

    return applied("%in%", BOOLEAN, span, [item, *members], contains)
