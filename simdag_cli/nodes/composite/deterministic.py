"""Nodes that draw nothing."""

from pydantic import Field

from simdag_cli.nodes.base import SampledNode, value_of
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.samplers.sampler import Sampler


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
