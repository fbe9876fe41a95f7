"""A plugin's function, as a part of an expression."""

from collections.abc import Sequence

from simdag_cli.expr.binder import Binder, Form
from simdag_cli.expr.checks import need_common_type
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.ops import PluginFunction
from simdag_cli.expr.syntax import Call
from simdag_cli.expr.term import Term, Trait, compound, invalid
from simdag_cli.expr.types import INVALID, ValueType
from simdag_cli.expr.values import Value
from simdag_cli.plugins.calling import PluginCall, signature_fault, to_array
from simdag_cli.plugins.declarations import Declaration
from simdag_cli.records import record


@record
class FunctionUse(PluginFunction):
    """The detail of a `plugin` term. `types` are those of its arguments, the last of which have `keywords`."""

    call: PluginCall
    name: str
    keywords: tuple[str, ...]
    row_wise: bool
    types: tuple[ValueType, ...]

    def result(self, frame: Frame, arguments: Sequence[Value]) -> Value:
        arrays = [to_array(value, one, frame.size) for value, one in zip(arguments, self.types, strict=True)]
        count = len(arrays) - len(self.keywords)
        result = self.call(frame, *arrays[:count], **dict(zip(self.keywords, arrays[count:], strict=True)))
        return self.call.columns(frame, result)[0]


def function_form(declaration: Declaration, user: str) -> Form:
    """How the binder turns a call of a plugin's function into a term."""
    plugin = PluginCall(declaration, user)

    def bind(binder: Binder, call: Call) -> Term:
        keywords = tuple(keyword.name for keyword, _ in call.keywords)
        args = [binder.bind(tree) for tree in (*call.arguments, *(value for _, value in call.keywords))]
        if problem := signature_fault(declaration, len(call.arguments), keywords):
            raise call.span.fault(problem)
        if INVALID in [need_common_type([argument], argument.span) for argument in args]:
            return invalid(call.span)
        traits = Trait.PERSONAL | Trait.GIVES_NA
        if not declaration.row_wise:
            traits |= Trait.COUPLES | (Trait.CHANGES if binder.scope.over_time else Trait.NONE)
        types = tuple(argument.type for argument in args)
        use = FunctionUse(plugin, declaration.name, keywords, declaration.row_wise, types)
        return compound("plugin", declaration.columns[""], call.span, args, use, traits)

    return bind
