"""Constant terms as the plain values that a method is given, or that a fingerprint is made of."""

import math
from typing import Any

from simdag_cli.compiler.params import TEXT_HINT, constant_context
from simdag_cli.compiler.plan import Plan
from simdag_cli.errors import Diagnostic, SpecError
from simdag_cli.expr.checks import need_constant
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import INVALID
from simdag_cli.nodes.fields import Expression, mapped
from simdag_cli.spec.analysis import FunctionMethod

_LARGEST_EXACT = 2**53
_LITERALS = ("TRUE", "true", "FALSE", "false", "NA", "Inf", "inf", "pi")


def plain_value(term: Term) -> Any:
    """A text, a boolean, a number or a list of them. A whole number is an `int`, so that it can count a loop."""
    if term.type.kind == "list":
        return [plain_value(item) for item in term.args]
    number = float(term.constant)
    if math.isnan(number):
        return number
    if term.type.kind == "label":
        return term.type.levels[int(number)]
    if term.type.kind == "boolean":
        return bool(number)
    return int(number) if number.is_integer() and abs(number) < _LARGEST_EXACT else number


def arguments_of(method: FunctionMethod, plan: Plan, found: list[Diagnostic]) -> dict[str, Any]:
    """The values of a method's `args` under the params of a plan."""
    context = constant_context(plan.params, found)

    def value_of(argument: Expression) -> Any:
        word = argument.written
        if isinstance(word, str) and word.isidentifier() and word not in (*plan.params, *_LITERALS):
            context.error(f"`{word}` is not a param", argument.place, TEXT_HINT.format(word))
            return None
        term = context.term(argument)
        if term.type == INVALID:
            return None
        try:
            need_constant(term, "an argument")
        except SpecError as error:
            found.extend(error.diagnostics)
            return None
        return plain_value(term)

    return dict(mapped(method.args, value_of))
