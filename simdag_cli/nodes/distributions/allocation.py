"""Allocation to the arms of a trial, with exact balance."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema

from simdag_cli.expr.values import Floats, Value
from simdag_cli.nodes.base import FAILED, SampledNode
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression, Label, Many, Some, unpacked
from simdag_cli.nodes.labels import CategoryOutput, category_coding
from simdag_cli.samplers.draws import Allocation, looked_up
from simdag_cli.samplers.parameter import POSITIVE, Range
from simdag_cli.samplers.sampler import Sampler

_BLOCK_SIZE = Range("a whole number from 1 to 10,000", 1, 10_000, whole=True)


def _parts(ratio: Any) -> Any:
    return ratio.split(":") if isinstance(ratio, str) and ":" in ratio else unpacked(ratio)


Ratio = Annotated[
    list[Expression],
    BeforeValidator(_parts),
    WithJsonSchema({"type": ["array", "string"], "items": {"type": ["string", "number"]}}),
]


class Assign(SampledNode):
    """The arms of a trial, with exact balance."""

    labels: Many[Label] | None = Field(None, min_length=1, description="The arms. The default is 0, 1 and so on.")
    ratio: Ratio | None = Field(None, description="The arms' relative sizes: `[2, 1]` or `2:1`. The default is equal.")
    strata: Some[Expression] = Field([], description="Balance within each combination of these values.")
    block_size: Some[Expression] = Field(
        [], description="Use permuted blocks of this size. With several sizes, each block has one of them at random."
    )
    cluster: Expression | None = Field(None, description="People with the same value of this get the same arm.")
    output: CategoryOutput | None = Field(None, description="Numbers or labels. The default follows `labels`.")
    reference: Label | None = Field(None, description="The level that comes first in the column's dictionary.")

    def compile(self, context: Context) -> Sampler:
        context.couples(f"`{context.name}` is balanced over the whole replicate")
        strata = [context.term(stratum) for stratum in self.strata]
        cluster = context.term(self.cluster) if self.cluster else None
        if self.ratio == []:
            context.error("this cannot be empty", self.place_of("ratio"))
        parts = [context.constant(part, POSITIVE) for part in self.ratio or ()] or [1.0] * len(self.labels or (0, 1))
        sizes = [context.constant(size, _BLOCK_SIZE) for size in self.block_size]
        if None in (*parts, *sizes):
            return FAILED
        ratio = np.array(parts, np.float64)
        for written, size in zip(self.block_size, sizes, strict=True):
            _check_fit(context, written, size or 0, ratio)
        value_type, arms = category_coding(self, context, len(ratio), self.labels, self.output, self.reference)

        options: dict[str, list[Any]] = {"ratio": parts, "strata": strata, "block_size": sizes}
        options["cluster"] = [cluster] if cluster else []
        shown: dict[str, Any] = {key: value[0] if len(value) == 1 else value for key, value in options.items() if value}
        arguments = "".join(f", {key} = {key}" for key in shown)
        context.equation(f"X ~ Balanced(arms{arguments})", "", arms=self.labels or list(range(len(ratio))), **shown)
        allocation = Allocation(ratio, tuple(strata), cluster, np.array(sizes, np.intp), context.stream("allocation"))
        return Sampler.single(value_type, looked_up(allocation, arms))


def _check_fit(context: Context, written: Expression, size: float, ratio: Floats) -> None:
    def fits(sizes: Floats) -> Value:
        counts = sizes[:, None] * ratio / ratio.sum()
        return np.isclose(counts, counts.round(), rtol=1e-9, atol=0).all(axis=1)

    if not fits(np.array([size]))[0]:
        fitting = np.flatnonzero(fits(np.arange(1.0, _BLOCK_SIZE.high + 1))) + 1
        hint = f"use a multiple of {fitting[0]}" if fitting.size else "write the ratio in small whole numbers"
        shares = ":".join(f"{part:g}" for part in ratio)
        context.error(f"a block of {size:g} cannot be divided in the ratio {shares}", written.place, hint)
