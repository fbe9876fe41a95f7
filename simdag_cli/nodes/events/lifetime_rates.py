"""The rate of a `next_time` node whose `model` is one of the five survival regressions."""

from typing import Any

from simdag_cli.expr import operators
from simdag_cli.expr.meanings import applied
from simdag_cli.expr.term import Term, invalid, literal, time_term
from simdag_cli.expr.types import NUMBER
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.equation import EquationPart, Template
from simdag_cli.nodes.registry import node_class
from simdag_cli.nodes.spec_model import SpecModel
from simdag_cli.nodes.survival.lifetimes import baseline_family


def lifetime_rate(node: SpecModel, model: str, eta: Term, context: Context) -> tuple[Term, Template]:
    """The hazard at time t that the model has at the present values of its predictors, and how it is printed."""
    regression: Any = node_class(model)
    span, phi = eta.span, vars(node)["formula_phi"]
    if not any("phi" in effect for effect in regression.effects.values()):
        context.refuse(node, ("formula_phi",), f"with `model: {model}`")
    elif phi is None:
        context.error("`formula_phi` is missing", node.place)
    if not node.has("baseline"):
        context.error("`baseline` is missing", node.place)
        return invalid(span), Template("0")
    second, family = context.number(phi) if phi else literal(0, span), baseline_family(node, context)
    if family is None:
        return invalid(span), Template("0")
    for parameter in family.parameters.values():
        if parameter.term.constant is None:
            message = f"in continuous time, {parameter.what} must be a number or a param"
            context.report(parameter.term.span.fault(message, "put what differs between people in `formula`"))
    sizes = {"eta": eta, "phi": second, None: literal(0, span)}
    sizes |= {f"eta {sign} phi": operators.chain([eta, second], [sign], span) for sign in "+-"}
    effects = [sizes[regression.effects.get(name)] for name in ("time", "odds", "hazard")]
    args = [time_term(NUMBER, span), *effects, *(parameter.term for parameter in family.parameters.values())]
    printed = f"{model}(t, baseline = law, eta = first{', phi = second' * bool(phi)})"
    pieces: dict[str, EquationPart] = {"law": family.printed, "first": eta, "second": second}
    return applied("lifetime_hazard", NUMBER, span, args, family.law.__name__), Template(printed, pieces)
