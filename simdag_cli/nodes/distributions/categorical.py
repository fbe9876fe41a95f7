"""Draws from two or more categories."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from simdag_cli import limits
from simdag_cli.expr import operators
from simdag_cli.expr.term import literal
from simdag_cli.expr.values import Rows
from simdag_cli.nodes.base import FAILED, SampledNode
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression, Label, Many
from simdag_cli.nodes.labels import BinaryOutput, CategoryOutput, binary_coding, category_coding
from simdag_cli.places import Place
from simdag_cli.samplers.draws import Draw, Quantile, looked_up
from simdag_cli.samplers.laws.categories import BernoulliLaw, EquallyLikely, WeightedCategories
from simdag_cli.samplers.parameter import NON_NEGATIVE, POSITIVE, PROBABILITY, Range
from simdag_cli.samplers.sampler import Sampler

_SUMS_TO_ONE = Range(
    "1, give or take 0.001 (use `weights` for values that should be rescaled)", 0.999, 1.001, slack=1e-9
)
_COUNT = Range(f"a whole number from 1 to {limits.CATEGORIES:,}", 1, limits.CATEGORIES, whole=True)


def rising_order(context: Context, labels: Sequence[Label] | None) -> Rows | None:
    """The order to draw numeric labels in, under a correlation or `u`: a larger noise must give a larger number."""
    is_steered = context.given_noise or (context.main_noise and not context.purpose)
    if not is_steered or not labels or any(isinstance(one, str) for one in labels):
        return None
    return np.argsort(np.array(labels, np.float64), kind="stable")


def equally_likely(context: Context, count: int, labels: Sequence[Label] | None) -> Draw:
    """Draws one of `count` categories, from 0."""
    size = context.parameter(literal(count, Expression(count).span))
    return looked_up(Quantile(EquallyLikely, (size,), context.noise()), rising_order(context, labels))


def in_rising_order(draw: Quantile, context: Context, labels: Sequence[Label] | None) -> Draw:
    """The same draw of a category, which has a parameter for each, in the `rising_order` of its labels."""
    order = rising_order(context, labels)
    if order is None or len(order) != len(draw.parameters):  # the second is reported as a fault of `labels`
        return draw
    return looked_up(replace(draw, parameters=tuple(draw.parameters[index] for index in order)), order)


def weighted_draws(
    context: Context, written: Sequence[Expression], key: str, place: Place, labels: Sequence[Label] | None
) -> Draw:
    """Draws a category from 0. Chances under the key `probs` must sum to 1, and any others are rescaled."""
    each, together = (PROBABILITY, _SUMS_TO_ONE) if key == "probs" else (NON_NEGATIVE, POSITIVE)
    weights = [context.parameter(one, each, f"a value in `{key}`") for one in written]
    summed = operators.sum_of([weight.term for weight in weights], Expression(key, place).span)
    total = context.parameter(summed, together, f"the sum of `{key}`")
    values = list(labels or range(len(weights)))
    keyword = key if key == "probs" else "weights"
    context.equation(f"X ~ Categorical(values, {keyword} = chances)", values=values, chances=weights)
    return in_rising_order(Quantile(WeightedCategories, tuple(weights), context.noise(), (total,)), context, labels)


class RBernoulli(SampledNode):
    """True or false."""

    p: Expression = Field(Expression(0.5), description="The chance of true.")
    output: BinaryOutput = Field("logical", description="Booleans, 0 and 1 (numeric), or the labels TRUE and FALSE.")

    def compile(self, context: Context) -> Sampler:
        p, noise = context.parameter(self.p, PROBABILITY), context.noise()
        context.equation("X ~ Bernoulli(p)", p=p)
        value_type, _ = binary_coding(self, context, self.output)
        return Sampler.single(value_type, Quantile(BernoulliLaw, (p,), noise))


class RCategorical(SampledNode):
    """One of several categories."""

    probs: Many[Expression] | None = Field(None, min_length=1, description="Each category's chance. They sum to 1.")
    weights: Many[Expression] | None = Field(None, min_length=1, description="Relative chances, which are rescaled.")
    categories: Expression | None = Field(None, description="A number of equally likely categories.")
    labels: Many[Label] | None = Field(None, description="The categories' values. The default is 0, 1, 2 and so on.")
    output: CategoryOutput | None = Field(None, description="Numbers or labels. The default follows `labels`.")
    reference: Label | None = Field(None, description="The level that comes first in the column's dictionary.")

    def compile(self, context: Context) -> Sampler:
        source = context.one_of(self, "probs", "weights", "categories")
        if source is None:
            return FAILED
        if source == "categories":
            count, draw = self._equally_likely(context)
        else:
            chances = getattr(self, source)
            count, draw = len(chances), weighted_draws(context, chances, source, self.place_of(source), self.labels)
        if not count:
            return FAILED
        value_type, values = category_coding(self, context, count, self.labels, self.output, self.reference)
        return Sampler.single(value_type, looked_up(draw, values))

    def _equally_likely(self, context: Context) -> tuple[int, Draw]:
        assert self.categories is not None
        count = int(context.constant(self.categories, _COUNT) or 0)
        context.equation("X ~ DiscreteUniform(values)", values=self.labels or [0, "…", count - 1])
        return count, equally_likely(context, count, self.labels)
