"""Allocation to the arms of a trial, with exact balance."""

from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, WithJsonSchema

from simdag_cli.errors import listing
from simdag_cli.expr.aggregates import is_shared
from simdag_cli.expr.term import Term, literal
from simdag_cli.expr.types import INVALID
from simdag_cli.nodes.base import FAILED, SampledNode
from simdag_cli.nodes.composite.strata import stratum_conditions, uncovered
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression, Label, Many, Some, unpacked
from simdag_cli.nodes.labels import CategoryOutput, category_coding
from simdag_cli.numerics.balance import divides
from simdag_cli.samplers.draws import Allocation, StratumRatio, looked_up
from simdag_cli.samplers.parameter import POSITIVE, Parameter, Range
from simdag_cli.samplers.sampler import Sampler

_BLOCK_SIZE = Range("a whole number from 1 to 10,000", 1, 10_000, whole=True)


def _parts(ratio: Any) -> Any:
    return ratio.split(":") if isinstance(ratio, str) and ":" in ratio else unpacked(ratio)


def _one_or_by_stratum(ratio: Any) -> Any:
    """Validates only the form that is written, so that a fault is reported once and in its place."""
    return _adapter(isinstance(ratio, dict)).validate_python(ratio)


@cache
def _adapter(by_stratum: bool) -> TypeAdapter[Any]:
    return TypeAdapter(dict[str, _OneRatio]) if by_stratum else TypeAdapter(_OneRatio)


_OneRatio = Annotated[list[Expression], BeforeValidator(_parts)]
_ONE_RATIO_SCHEMA = {"type": ["array", "string"], "items": {"type": ["string", "number"]}}
Ratio = Annotated[
    list[Expression] | dict[str, list[Expression]],
    PlainValidator(_one_or_by_stratum),
    WithJsonSchema({"anyOf": [_ONE_RATIO_SCHEMA, {"type": "object", "additionalProperties": _ONE_RATIO_SCHEMA}]}),
]


class Assign(SampledNode):
    """The arms of a trial, with exact balance."""

    labels: Many[Label] | None = Field(None, min_length=1, description="The arms. The default is 0, 1 and so on.")
    ratio: Ratio | None = Field(
        None, description="The arms' relative sizes, `[2, 1]` or `2:1`, or those of each stratum. The default is equal."
    )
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
        ratios = self._ratios(context, strata)
        sizes = [context.constant(size, _BLOCK_SIZE) for size in self.block_size]
        if not ratios or None in sizes or any(part.term.type == INVALID for one in ratios for part in one.parts):
            return FAILED
        for written, size in zip(self.block_size, sizes, strict=True):
            for ratio in ratios:
                _check_fit(context, written, size or 0, ratio)
        count = len(ratios[0].parts)
        value_type, arms = category_coding(self, context, count, self.labels, self.output, self.reference)

        for ratio in ratios:
            parts = [part.term if part.term.constant is None else float(part.constant) for part in ratio.parts]
            options: dict[str, list[Any]] = {"ratio": parts, "strata": strata, "block_size": sizes}
            options["cluster"] = [cluster] if cluster else []
            shown: dict[str, Any] = {key: one[0] if len(one) == 1 else one for key, one in options.items() if one}
            arguments = "".join(f", {key} = {key}" for key in shown)
            within = context.given(ratio.condition) if ratio.condition else context
            within.equation(f"X ~ Balanced(arms{arguments})", "", arms=self.labels or list(range(count)), **shown)
        allocation = Allocation(
            tuple(ratios), self.place_of("ratio"), tuple(strata), cluster, np.array(sizes, np.intp),
            context.stream("allocation"),
        )  # fmt: skip
        return Sampler.single(value_type, looked_up(allocation, arms))

    def _ratios(self, context: Context, strata: list[Term]) -> list[StratumRatio]:
        """One ratio for all strata, or one for each. There are none after a fault."""
        place = self.place_of("ratio")

        def parts_of(written: list[Expression]) -> tuple[Parameter, ...]:
            return tuple(context.parameter(part, POSITIVE, "`ratio`", allows_na=False) for part in written)

        if self.ratio is None:
            one = Parameter(literal(1, Expression(1, place).span), POSITIVE, "`ratio`", False)
            return [StratumRatio(None, (one,) * len(self.labels or (0, 1)))]
        if not self.ratio or (isinstance(self.ratio, dict) and not all(self.ratio.values())):
            context.error("this cannot be empty", place)
            return []
        if isinstance(self.ratio, list):
            parts = parts_of(self.ratio)
            if not strata and not all(is_shared(part.term) for part in parts):
                context.error("`ratio` can differ only between strata", place, "add what it reads to `strata`")
            return [StratumRatio(None, parts)]
        if not strata:
            context.error("a `ratio` for each stratum needs `strata`", place)
            return []
        if len({len(parts) for parts in self.ratio.values()}) > 1:
            context.error("these ratios differ in their number of arms", place)
            return []
        conditions = stratum_conditions(strata, self.ratio, place, context)
        if all(condition.type != INVALID for condition in conditions) and (left_out := uncovered(strata, self.ratio)):
            context.error(f"`ratio` has no entry for {listing(left_out)}", place)
        return [StratumRatio(one, parts_of(parts)) for one, parts in zip(conditions, self.ratio.values(), strict=True)]


def _check_fit(context: Context, written: Expression, size: float, of_stratum: StratumRatio) -> None:
    """A ratio that is not known yet is checked when it is used."""
    if any(part.term.constant is None for part in of_stratum.parts):
        return
    ratio = np.array([part.constant for part in of_stratum.parts])
    if not divides(size, ratio):
        fitting = np.flatnonzero(divides(np.arange(1.0, _BLOCK_SIZE.high + 1)[:, None], ratio)) + 1
        hint = f"use a multiple of {fitting[0]}" if fitting.size else "write the ratio in small whole numbers"
        shares = ":".join(f"{part:g}" for part in ratio)
        context.error(f"a block of {size:g} cannot be divided in the ratio {shares}", written.place, hint)
