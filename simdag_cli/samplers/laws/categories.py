"""Laws of two or more unordered categories, which are numbered from 0."""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate

import numpy as np

from simdag_cli.expr.values import Floats, Value, with_na

_MOST_COMPARISONS = 8  # with more bounds than this, a binary search is quicker


def categorical(u: Floats, weights: Sequence[Value]) -> Value:
    """The category, from 0, that each uniform falls in. The weights need not sum to 1."""
    *bounds, total = accumulate(weights)
    point = u * total
    if len(bounds) > _MOST_COMPARISONS and not total.ndim:
        return with_na(np.searchsorted(bounds, point), total)
    category = np.zeros(len(u), np.int32)
    for bound in bounds:
        category += point > bound
    return with_na(category, total)


class BernoulliLaw:
    """True with chance p."""

    def __init__(self, p: Value) -> None:
        self.p = p

    def quantile(self, u: Floats) -> Value:
        return with_na(u > 1 - self.p, self.p)


class EquallyLikely:
    """One of `count` categories, all with the same chance."""

    def __init__(self, count: Value) -> None:
        self.count = count

    def quantile(self, u: Floats) -> Value:
        return (u * self.count).astype(np.int32)


class WeightedCategories:
    """A category with a chance in proportion to its weight."""

    def __init__(self, *weights: Value) -> None:
        self.weights = weights

    def quantile(self, u: Floats) -> Value:
        return categorical(u, self.weights)


class Softmax:
    """A category with a chance in proportion to exp of its predictor. NA if the largest is infinite."""

    def __init__(self, *predictors: Value) -> None:
        self.predictors = predictors

    def quantile(self, u: Floats) -> Value:
        largest = reduce(np.maximum, self.predictors)
        return categorical(u, [np.exp(predictor - largest) for predictor in self.predictors])
