"""One node's values, put together from samplers that each serve some of the people."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.expr.frame import Frame
from simdag_cli.expr.types import INVALID, MISSING, ValueType, common_type
from simdag_cli.expr.values import NA, Floats, recoder
from simdag_cli.nodes.base import Node, SampledNode, Sampler
from simdag_cli.nodes.composite.deterministic import value_of
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.places import Place


def suffixes_of(nodes: Sequence[Node], context: Context) -> tuple[str, ...]:
    """The first of these nodes decides which columns all must write."""
    return next((node.suffixes(context) for node in nodes if isinstance(node, SampledNode)), ("",))


class Branches:
    """`types` widen with each branch that is added; the codes of earlier labels stay as they are."""

    def __init__(self, suffixes: tuple[str, ...]) -> None:
        self.suffixes = suffixes
        self.types: tuple[ValueType, ...] = (MISSING,) * len(suffixes)
        self._branches: list[tuple[Sampler, list[Any]]] = []

    def add(self, sampler: Sampler, context: Context, place: Place) -> None:
        types = []
        for known, drawn in zip(self.types, sampler.types, strict=False):
            merged = common_type([known, drawn])
            if merged is None:
                context.error(f"these values cannot share a column: {known} and {drawn}", place)
            types.append(merged or INVALID)
        self.types = (*types, *[INVALID] * (len(self.types) - len(types)))
        recoders = [recoder(*pair) for pair in zip(sampler.types, self.types, strict=False) if pair[1] != INVALID]
        self._branches.append((sampler, recoders))

    def add_node(self, node: Node, context: Context) -> None:
        if isinstance(node, SampledNode) and node.suffixes(context) != self.suffixes:
            hint = "a survival node writes two, unless it has `as_two_cols: false`"
            context.error("the nodes within a node must all write the same columns", node.place, hint)
        self.add(context.sampler(node), context, node.place)

    def add_value(self, value: Expression, context: Context) -> None:
        sampler = value_of(value, context)
        if len(self.suffixes) > 1:
            if sampler.types[0] not in (MISSING, INVALID):
                context.error("one value cannot fill several columns", value.place, "only NA can")
            sampler = Sampler((MISSING,) * len(self.suffixes), lambda frame: [NA] * len(self.suffixes))
        self.add(sampler, context, value.place)

    def blank(self, frame: Frame) -> list[Floats]:
        return [np.full(frame.size, NA) for _ in self.suffixes]

    def fill(self, columns: Sequence[Floats], branch: int, frame: Frame, served: NDArray[np.bool_]) -> None:
        """Draws a branch for those whom it serves, so that nobody else's parameters are checked."""
        rows = np.flatnonzero(served)
        if rows.size:
            sampler, recoders = self._branches[branch]
            for column, recode, values in zip(columns, recoders, sampler.draw(frame.subset(rows)), strict=True):
                column[rows] = recode(values)
