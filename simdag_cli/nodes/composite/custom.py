"""A node that a plugin's function draws."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import Field

from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.errors import listing, suggest
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import INVALID, NUMBER
from simdag_cli.expr.values import Value, show
from simdag_cli.nodes.base import FAILED, SampledNode
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Argument, Expression, VariableName, mapped
from simdag_cli.nodes.regression.predictor import WithPredictor
from simdag_cli.nodes.spec_model import SpecModel
from simdag_cli.plugins.calling import PluginCall, signature_fault, to_array
from simdag_cli.plugins.declarations import Declaration
from simdag_cli.plugins.inputs import Inputs
from simdag_cli.records import record
from simdag_cli.samplers.noise import Noise
from simdag_cli.samplers.sampler import PluginSampler, Sampler


@dataclass(frozen=True)
class PluginUse:
    """A plugin's function with the `parents` and `args` that a node or a network gives it."""

    call: PluginCall
    parents: Mapping[str, Term]
    args: Mapping[str, Any]
    stream: int

    def __call__(self, frame: Frame, **extras: Any) -> Any:
        inputs = Inputs(frame, self.call.declaration, self.parents, self.stream, **extras)
        return self.call(frame, inputs, **mapped(self.args, lambda term: _argument(term, frame)))


@record
class CustomDraw(PluginSampler):
    """The columns of a `custom` node. `noise` is the first uniform that its function asks for."""

    use: PluginUse
    predictor: Term | None
    noise: Noise

    def columns(self, frame: Frame) -> list[Value]:
        formula = to_array(evaluate(self.predictor, frame), NUMBER, frame.size) if self.predictor else None
        return self.use.call.columns(frame, self.use(frame, noise=self.noise, formula=formula))


def use_plugin(model: SpecModel, kind: str, context: Context) -> PluginUse | None:
    """Binds a plugin's function to the `parents` and `args` of a node or a network. None after a fault."""
    name, written_args = vars(model)["function"], vars(model)["args"]
    # The function sees NA where a parent has no value yet, and may well expect it.
    loose = replace(context, guarded=True)
    names: list[VariableName] = vars(model)["parents"]
    parents, args = {parent.written: loose.term(parent) for parent in names}, mapped(written_args, context.term)
    declaration: Declaration | None = context.functions.get(name)
    if declaration is None or declaration.kind != kind:
        known = [known for known, other in context.functions.items() if other.kind == kind]
        hint = suggest(name, known) or (f"there are {listing(known)}" if known else "")
        hint = hint or f"declare it with `@plugins.{kind}` in a file that `plugins` lists"
        context.error(f"no plugin declares a {kind} function `{name}`", model.place_of("function"), hint)
        return None
    if problem := signature_fault(declaration, 1, args):
        context.error(problem, model.place_of("args"))
    return PluginUse(PluginCall(declaration, f"{kind} `{context.name}`"), parents, args, context.stream("plugin"))


def _argument(term: Term, frame: Frame) -> Any:
    """A plain Python value if it is constant, and otherwise an array."""
    if term.constant is None:
        return to_array(evaluate(term, frame), term.type, frame.size)
    if term.type.kind == "label":
        return show(term.constant, term.type)
    value = term.constant.item()
    if term.type.kind == "boolean":
        return bool(value)
    return int(value) if float(value).is_integer() and not isinstance(term.detail, float) else value


def _printable(argument: Any) -> Any:
    if isinstance(argument, dict):
        return [[key, _printable(item)] for key, item in argument.items()]
    return [_printable(item) for item in argument] if isinstance(argument, list) else argument or "none"


class Custom(WithPredictor, SampledNode):
    """A node that a plugin's function draws."""

    function: str = Field(description="The name of a function that a plugin declares with `@plugins.node`.")
    args: dict[str, Argument] = Field({}, description="Its keywords: numbers, expressions, or lists of them.")

    def suffixes(self, context: Context) -> tuple[str, ...]:
        declaration = context.functions.get(self.function)
        return tuple(declaration.columns) if declaration and declaration.columns else ("",)

    def compile(self, context: Context) -> Sampler:
        use, noise = use_plugin(self, "node", context), context.noise()
        has_predictor = isinstance(self.formula, Expression) or self.betas or self.intercept
        predictor = self.predictor(context) if has_predictor else None
        if use is None:
            return Sampler((INVALID,) * len(self.suffixes(context)), FAILED.form)
        declaration = use.call.declaration
        if not declaration.row_wise:
            context.couples(f"`{declaration.name}` is not declared row-wise")
        for read in (read for term in use.parents.values() for read in term.reads):
            if declaration.history and read.when in ("current", "previous"):
                context.findings.history[read.variable] = declaration.history
        given = [*use.parents.values(), *([predictor] if predictor else [])]
        pieces = {f"piece{index}": _printable(one) for index, one in enumerate([*given, *use.args.values()])}
        keywords = [""] * len(given) + [f"{key} = " if key.isidentifier() and key.isascii() else "" for key in use.args]
        arguments = "".join(f", {keyword}{piece}" for keyword, piece in zip(keywords, pieces, strict=True))
        context.equation(f"X ~ Custom(function{arguments})", function=declaration.name, **pieces)
        return Sampler(tuple(declaration.columns.values()), CustomDraw(use, predictor, noise))
