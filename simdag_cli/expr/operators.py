"""Type-checks operators, and builds their terms."""

from collections.abc import Sequence
from typing import cast, get_args

from simdag_cli.expr.checks import level_hint, need_conditions, need_numbers
from simdag_cli.expr.meanings import ARITHMETIC, applied, recoded
from simdag_cli.expr.ops import ComparisonOp
from simdag_cli.expr.syntax import Span
from simdag_cli.expr.term import Term, invalid
from simdag_cli.expr.types import BOOLEAN, INTEGER, INVALID, NUMBER, ValueType, labelled
from simdag_cli.expr.values import show

_COMPARISONS = get_args(ComparisonOp)


def prefix(operator: str, operand: Term, span: Span) -> Term:
    """A term after `!`, `+` or `-`."""
    if operator == "!":
        need_conditions([operand])
        return applied("not", BOOLEAN, span, [operand])
    need_numbers([operand])
    if operator == "+":
        return operand
    return applied("negate", arithmetic_type([operand]), span, [operand])


def chain(args: Sequence[Term], operators: Sequence[str], span: Span) -> Term:
    """Terms joined by operators of one precedence."""
    if any(argument.type == INVALID for argument in args):
        return invalid(span)
    operator = operators[0]
    if operator in _COMPARISONS:
        return _comparison(cast(ComparisonOp, operator), args[0], args[1], span)
    if operator == "%in%":
        return _membership(args[0], args[1], span)
    if operator in ("&", "|", "||"):
        need_conditions(args)
        return applied("and" if operator == "&" else "or", BOOLEAN, span, args)
    need_numbers(args)
    if operator in ARITHMETIC:
        value_type = NUMBER if "/" in operators else arithmetic_type(args)
        return applied("addition" if operator in "+-" else "product", value_type, span, args, tuple(operators))
    if operator == "^":
        return applied("^", NUMBER, span, args)
    if operator == "%%":
        return applied("%%", arithmetic_type(args), span, args)
    return applied("%/%", arithmetic_type(args) if args[1].constant else NUMBER, span, args)


def sum_of(terms: Sequence[Term], span: Span) -> Term:
    """The sum of one or more terms, which stand together at `span`."""
    if len(terms) == 1:
        return applied("as.numeric", NUMBER, span, terms)
    return chain(terms, ["+"] * (len(terms) - 1), span)


def level_test(variable: Term, level: str, span: Span) -> Term:
    """The test that a dummy name such as `Chigh` stands for."""
    return applied("level", BOOLEAN, span, [variable], level)


def arithmetic_type(args: Sequence[Term]) -> ValueType:
    return INTEGER if all(argument.type.is_whole for argument in args) else NUMBER


def _comparison(operator: ComparisonOp, left: Term, right: Term, span: Span) -> Term:
    if operator in ("==", "!="):
        return applied(operator, BOOLEAN, span, _comparable(left, right))
    need_numbers([left, right], f"compared with `{operator}`")
    return applied(operator, BOOLEAN, span, [left, right])


def _comparable(left: Term, right: Term) -> tuple[Term, Term]:
    """Both sides of a test of equality, with labels recoded so that equal texts have equal codes."""
    kinds = {left.type.kind, right.type.kind}
    for side, other in ((left, right), (right, left)):
        if side.op == "literal" and side.type.kind == "missing" and other.constant is None:
            raise side.span.fault("a comparison with NA is always NA", "test for it with `is.na(…)`")
    if "missing" in kinds:
        return left, right
    if "label" not in kinds or "list" in kinds:
        need_numbers([left, right], "compared")
        return left, right
    is_label_variable = right.type.kind == "label" and right.constant is None
    if left.type.kind != "label" or (left.constant is not None and is_label_variable):
        return _coded_like(right, left), right
    return left, _coded_like(left, right)


def _coded_like(label: Term, other: Term) -> Term:
    if other.constant is not None and label.constant is None:
        text = show(other.constant, other.type)
        if text not in label.type.levels:
            raise other.span.fault(f"`{text}` is not a level of `{label.span.text}`", level_hint(label, text))
        return applied("recode", label.type, other.span, [other])
    if other.type.kind != "label":
        raise label.span.fault(
            f"`{other.span.text}` is {other.type} and cannot be compared with text",
            "leave out the quotes, or give the node `labels`",
        )
    return recoded(other, labelled(label.type.levels + other.type.levels))


def _membership(item: Term, choices: Term, span: Span) -> Term:
    members = choices.args if choices.type.kind == "list" else (choices,)
    pairs = [(item, one) if one.type.kind == "missing" else _comparable(item, one) for one in members]
    if all(coded is item for coded, _ in pairs):
        return applied("%in%", BOOLEAN, span, [item, *(member for _, member in pairs)])
    # A constant that is looked for among labelled variables has another code for each of them.
    tests = [applied("%in%", BOOLEAN, span, pair) for pair in pairs]
    return tests[0] if len(tests) == 1 else applied("or", BOOLEAN, span, tests)
