"""A plugin's function, as a part of an expression."""

from simdag_cli.expr.binder import Binder, Form
from simdag_cli.expr.checks import need_common_type
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.syntax import Call
from simdag_cli.expr.term import Term, Trait, framed, invalid, operands
from simdag_cli.expr.types import INVALID
from simdag_cli.expr.values import Value
from simdag_cli.plugins.calling import PluginCall, signature_fault, to_array
from simdag_cli.plugins.declarations import Declaration


def function_form(declaration: Declaration, user: str) -> Form:
    plugin = PluginCall(declaration, user)

    def bind(binder: Binder, call: Call) -> Term:
        keywords, count = [keyword.name for keyword, _ in call.keywords], len(call.arguments)
        args = [binder.bind(tree) for tree in (*call.arguments, *(value for _, value in call.keywords))]
        if problem := signature_fault(declaration, count, keywords):
            raise call.span.fault(problem)
        if INVALID in [need_common_type([argument], argument.span) for argument in args]:
            return invalid(call.span)
        evaluators = operands(args)

        def evaluate(frame: Frame) -> Value:
            arrays = [to_array(get(frame), term.type, frame.size) for get, term in zip(evaluators, args, strict=True)]
            result = plugin(frame, *arrays[:count], **dict(zip(keywords, arrays[count:], strict=True)))
            return plugin.columns(frame, result)[0]

        traits, value_type = Trait.PERSONAL | Trait.GIVES_NA, declaration.columns[""]
        if declaration.row_wise:
            return framed("plugin", value_type, call.span, args, evaluate, traits, (declaration.name, keywords))
        traits |= Trait.COUPLES | (Trait.CHANGES if binder.scope.over_time else Trait.NONE)
        detail = (declaration.name, keywords)
        return framed("plugin", value_type, call.span, args, lambda frame: frame.across(evaluate), traits, detail)

    return bind
