"""One node's values, put together from samplers that each serve some of the people."""

from collections.abc import Sequence

from simdag_cli.expr.term import literal
from simdag_cli.expr.types import INVALID, MISSING, ValueType, common_type
from simdag_cli.nodes.base import Node, SampledNode, nested_sampler, value_of
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.places import Place
from simdag_cli.samplers.draws import TermValue
from simdag_cli.samplers.sampler import Sampler, Separate, widened


def suffixes_of(nodes: Sequence[Node], context: Context) -> tuple[str, ...]:
    """The first of these nodes decides which columns all must write."""
    return next((node.suffixes(context) for node in nodes if isinstance(node, SampledNode)), ("",))


class Branches:
    """Gathers the `samplers` of a node's branches, and the `types` that hold all their values.

    The types widen with each branch that is added; the codes of earlier labels stay as they are.
    """

    def __init__(self, suffixes: tuple[str, ...]) -> None:
        self.suffixes = suffixes
        self.types: tuple[ValueType, ...] = (MISSING,) * len(suffixes)
        self.samplers: list[Sampler] = []

    def add(self, sampler: Sampler, context: Context, place: Place) -> None:
        types = []
        for known, drawn in zip(self.types, sampler.types, strict=False):
            merged = common_type([known, drawn])
            if merged is None:
                context.error(f"these values cannot share a column: {known} and {drawn}", place)
            types.append(merged or INVALID)
        self.types = (*types, *[INVALID] * (len(self.types) - len(types)))
        self.samplers.append(widened(sampler, self.types))

    def add_node(self, node: Node, context: Context) -> None:
        if isinstance(node, SampledNode) and node.suffixes(context) != self.suffixes:
            hint = "a survival node writes two, unless it has `as_two_cols: false`"
            context.error("the nodes within a node must all write the same columns", node.place, hint)
        self.add(nested_sampler(node, context), context, node.place)

    def add_value(self, value: Expression, context: Context) -> None:
        sampler = value_of(value, context)
        if len(self.suffixes) > 1:
            if sampler.types[0] not in (MISSING, INVALID):
                context.error("one value cannot fill several columns", value.place, "only NA can")
            count, absent = len(self.suffixes), TermValue(literal(None, value.span))
            sampler = Sampler((MISSING,) * count, Separate((absent,) * count))
        self.add(sampler, context, value.place)
