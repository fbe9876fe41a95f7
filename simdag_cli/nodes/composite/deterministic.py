"""Nodes that draw nothing."""

from pydantic import Field

from simdag_cli.backends.numpy.terms import hoisting
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.values import Value, has_na
from simdag_cli.nodes.base import SampledNode, Sampler
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.parameter import warn_of_undefined


class RConstant(SampledNode):
    """The same value for everyone."""

    constant: Expression = Field(description="The value. Text needs inner quotes: \"'placebo'\".")

    def compile(self, context: Context) -> Sampler:
        return value_of(self.constant, context)


class Identity(SampledNode):
    """The value of an expression, with no noise."""

    formula: Expression = Field(description="The expression.")

    def compile(self, context: Context) -> Sampler:
        return value_of(self.formula, context)


def value_of(expression: Expression, context: Context) -> Sampler:
    term = context.term(expression)
    context.equation("X = value", value=term)
    evaluate = hoisting(term)

    def value(frame: Frame) -> Value:
        values = evaluate(frame)
        if has_na(values):
            warn_of_undefined(term, frame, values)
        return values

    return Sampler.single(term.type, value)
