"""A method's `args`, as the plain values that its function is given."""

from typing import Any

from simdag_cli.compiler.params import TEXT_HINT, constant_context, plain_value
from simdag_cli.compiler.plan import Plan
from simdag_cli.errors import Diagnostic, SpecError
from simdag_cli.expr.checks import need_constant
from simdag_cli.expr.types import INVALID
from simdag_cli.nodes.fields import Expression, mapped
from simdag_cli.spec.analysis import FunctionMethod

_LITERALS = ("TRUE", "true", "FALSE", "false", "NA", "Inf", "inf", "pi")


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
