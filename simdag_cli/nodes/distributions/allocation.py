"""Allocation to the arms of a trial, with exact balance."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema

from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import NA, Floats, Rows, Value, as_number, is_na, show, spread
from simdag_cli.nodes.base import FAILED, SampledNode, Sampler
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression, Label
from simdag_cli.nodes.labels import CategoryOutput, category_coding
from simdag_cli.nodes.lists import Many, Some, unpacked
from simdag_cli.nodes.parameter import POSITIVE, Range
from simdag_cli.numerics import keyed
from simdag_cli.numerics.balance import balanced, permuted_blocks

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
        value_type, encode = category_coding(self, context, len(ratio), self.labels, self.output, self.reference)

        options: dict[str, list[Any]] = {"ratio": parts, "strata": strata, "block_size": sizes}
        options["cluster"] = [cluster] if cluster else []
        shown: dict[str, Any] = {key: value[0] if len(value) == 1 else value for key, value in options.items() if value}
        arguments = "".join(f", {key} = {key}" for key in shown)
        context.equation(f"X ~ Balanced(arms{arguments})", "", arms=self.labels or list(range(len(ratio))), **shown)
        allocation = _Allocation(ratio, strata, cluster, np.array(sizes, np.intp), context.stream("allocation"))
        return Sampler.single(value_type, lambda frame: encode(allocation.draw(frame)))


def _check_fit(context: Context, written: Expression, size: float, ratio: Floats) -> None:
    def fits(sizes: Floats) -> Value:
        counts = sizes[:, None] * ratio / ratio.sum()
        return np.isclose(counts, counts.round(), rtol=1e-9, atol=0).all(axis=1)

    if not fits(np.array([size]))[0]:
        fitting = np.flatnonzero(fits(np.arange(1.0, _BLOCK_SIZE.high + 1))) + 1
        hint = f"use a multiple of {fitting[0]}" if fitting.size else "write the ratio in small whole numbers"
        shares = ":".join(f"{part:g}" for part in ratio)
        context.error(f"a block of {size:g} cannot be divided in the ratio {shares}", written.place, hint)


@dataclass(frozen=True)
class _Allocation:
    """The units that are allocated are people, or clusters. Someone whose stratum or cluster is NA gets NA."""

    ratio: Floats
    strata: list[Term]
    cluster: Term | None
    block_sizes: Rows
    stream: int

    def draw(self, frame: Frame) -> Value:
        terms = [*self.strata, *filter(None, [self.cluster])]
        values = [spread(evaluate(term, frame), frame.size) for term in terms]
        known = np.ones(frame.size, np.bool_)
        for value in values:
            known &= ~is_na(value)
        if frame.size and known.all():
            return self._arms(frame, values)
        arms, rows = np.full(frame.size, NA), known.nonzero()[0]
        if rows.size:
            arms[rows] = self._arms(frame.subset(rows), [value[rows] for value in values])
        return arms

    def _arms(self, frame: Frame, values: list[Value]) -> Value:
        own_key = keyed.unit_keys(*frame.population.words, np.array([self.stream], np.uint64))
        own_key = keyed.unit_keys(own_key, 0, np.array([int(frame.time)]))
        keys = np.repeat(own_key, frame.size)
        for term, value in zip(self.strata, values, strict=False):
            keys = keyed.unit_keys(keys, 1, _identity(term, value))
        stratum_keys, stratum = np.unique(keys, return_inverse=True)
        if self.cluster is None:
            return self._dealt(stratum, stratum_keys, frame.uniform(self.stream))
        clusters, first, member_of = np.unique(values[-1], return_index=True, return_inverse=True)
        if (strays := stratum != stratum[first][member_of]).any():
            index = int(np.argmax(strays))
            people = f"people {frame.ids[first[member_of[index]]]} and {frame.ids[index]}"
            message = f"cluster {show(values[-1][index], self.cluster.type)} spans strata: {people} differ in them"
            hint = "stratify by something that is the same throughout a cluster"
            raise frame.fault(index, message, self.cluster.span.location(), hint)
        lots = keyed.uniforms(keyed.unit_keys(own_key, 2, _identity(self.cluster, clusters)), self.stream)
        return self._dealt(stratum[first], stratum_keys, lots)[member_of]

    def _dealt(self, stratum: Rows, stratum_keys: keyed.Keys, lots: Floats) -> Rows:
        if self.block_sizes.size:
            return permuted_blocks(stratum, stratum_keys, self.block_sizes, self.ratio)
        return balanced(stratum, stratum_keys, lots, self.ratio)


def _identity(term: Term, values: Value) -> keyed.Keys:
    """A word for each value, which does not depend on the other values or on the order of the levels."""
    if term.type.kind == "label":
        levels: keyed.Keys = np.array([keyed.digest(level)[0] for level in term.type.levels], np.uint64)
        return levels[np.asarray(values, np.intp)]
    bits: keyed.Keys = (as_number(values) + 0.0).view(np.uint64)  # adding 0 turns -0 into 0
    return bits
