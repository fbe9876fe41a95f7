"""Draws from a list of values."""

import numpy as np
from pydantic import Field

from simdag_cli.expr.values import level_text
from simdag_cli.nodes.base import FAILED, SampledNode
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.distributions.categorical import equally_likely, weighted_draws
from simdag_cli.nodes.fields import Expression, Label, Many
from simdag_cli.nodes.labels import category_coding
from simdag_cli.samplers.draws import Draw, LookUp, WithoutReplacement, looked_up
from simdag_cli.samplers.parameter import NON_NEGATIVE
from simdag_cli.samplers.sampler import Sampler


class RSample(SampledNode):
    """A sample from a list of values. Without replacement, one person's value depends on the others'."""

    x: Many[Label] = Field(min_length=1, description="The values: numbers, booleans or text. They may repeat.")
    prob: Many[Expression] | None = Field(None, description="A weight for each value. They need not sum to 1.")
    replace: bool = Field(False, description="Whether an entry of `x` can be drawn more than once.")

    def compile(self, context: Context) -> Sampler:
        if self.prob is not None and len(self.prob) != len(self.x):
            context.error(f"`x` has {len(self.x)} values but `prob` has {len(self.prob)}", self.place_of("prob"))
            return FAILED
        position = self._with_replacement(context) if self.replace else self._without_replacement(context)
        distinct = {level_text(value): value for value in self.x}
        code_of = {text: code for code, text in enumerate(distinct)}
        codes = np.array([code_of[level_text(value)] for value in self.x], np.int32)
        value_type, values = category_coding(self, context, len(distinct), list(distinct.values()), None)
        return Sampler.single(value_type, looked_up(LookUp(position, codes), values))

    def _with_replacement(self, context: Context) -> Draw:
        if self.prob is not None:
            return weighted_draws(context, self.prob, "prob", self.place_of("prob"), self.x)
        context.equation("X ~ DiscreteUniform(values)", values=list(self.x))
        return equally_likely(context, len(self.x), self.x)

    def _without_replacement(self, context: Context) -> Draw:
        context.couples("it samples without replacement")
        given = [context.constant(weight, NON_NEGATIVE) or 0.0 for weight in self.prob or ()]
        weights, stream = np.array(given or [1.0] * len(self.x)), context.stream("order")
        text = "X ~ Sample(values, weights = chances)" if given else "X ~ Sample(values)"
        context.equation(text, "without replacement", values=list(self.x), chances=given)
        return WithoutReplacement(weights, stream, context.name, self.place_of("x"))
