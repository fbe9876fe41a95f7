"""Nodes whose distribution is looked up by the levels of their parents."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import Field

from simdag_cli.errors import listing
from simdag_cli.expr.types import INVALID
from simdag_cli.nodes.base import FAILED, SampledNode
from simdag_cli.nodes.composite.branches import Branches, suffixes_of
from simdag_cli.nodes.composite.strata import stratum_conditions, uncovered
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.distributions.categorical import weighted_draws
from simdag_cli.nodes.fields import Expression, Label, Many, Some, Text, VariableName
from simdag_cli.nodes.labels import BinaryOutput, binary_coding, binary_note, category_coding
from simdag_cli.nodes.registry import NamelessNode
from simdag_cli.places import Place
from simdag_cli.samplers.draws import Quantile, looked_up
from simdag_cli.samplers.laws.categories import BernoulliLaw
from simdag_cli.samplers.parameter import PROBABILITY
from simdag_cli.samplers.sampler import ByStratum, Sampler


class _Stratified(SampledNode):
    """A node with an entry for each stratum of its parents.

    `table` names the field that maps each stratum to an entry, and `default_<table>` has the entry
    of the rest.
    """

    table: ClassVar[str]

    parents: Some[VariableName] = Field(min_length=1, description="The variables whose levels form the strata.")
    default_val: Expression | None = Field(None, description="The value in the strata that are not listed.")

    def add_entry(self, branches: Branches, entry: Any, place: Place, context: Context) -> None:
        raise NotImplementedError

    def compile(self, context: Context) -> Sampler:
        entries: Mapping[str, Any] = getattr(self, self.table)
        place, default = self.place_of(self.table), f"default_{self.table}"
        parents, branches = [context.term(parent) for parent in self.parents], Branches(self.suffixes(context))
        conditions = stratum_conditions(parents, entries, place, context)
        for (key, entry), condition in zip(entries.items(), conditions, strict=True):
            self.add_entry(branches, entry, place.child(key), context.given(condition))
        has_default = self.has(default) or self.has("default_val")
        hint = f"add an entry, `{default}` or `default_val`"
        if has_default:
            context.one_of(self, default, "default_val")
        elif all(condition.type != INVALID for condition in conditions) and (left_out := uncovered(parents, entries)):
            context.error(f"`{self.table}` has no entry for {listing(left_out)}", place, hint)
        if self.default_val is not None:
            # One of the node's own labels needs no inner quotes.
            value = self.default_val
            is_label = isinstance(value.written, str) and value.written in branches.types[0].levels
            branches.add_value(Text(value.written, value.place) if is_label else value, context.given(None))
        elif has_default:
            self.add_entry(branches, getattr(self, default), self.place_of(default), context.given(None))
        listed, rest = branches.samplers[: len(conditions)], branches.samplers[-1] if has_default else None
        what = f"`{self.table}` of `{context.name}`"
        return Sampler(
            branches.types, ByStratum(tuple(parents), tuple(conditions), tuple(listed), rest, what, place, hint)
        )


class ConditionalProb(_Stratified):
    """A binary or categorical variable from a table of probabilities, with an entry for each stratum."""

    table: ClassVar[str] = "probs"

    probs: dict[str, Some[Expression]] = Field(
        min_length=1, description="For each stratum, such as `TRUE.low`: the chance of true, or that of each category."
    )
    default_probs: Some[Expression] | None = Field(None, description="The same for the strata not listed.")
    labels: Many[Label] | None = Field(None, description="The categories' values, or those for true, then false.")
    output: BinaryOutput | None = Field(None, description="Booleans, numbers or labels. The default follows the rest.")

    def add_entry(self, branches: Branches, entry: list[Expression], place: Place, context: Context) -> None:
        count, sampler = len(next(iter(self.probs.values()))), FAILED
        if not entry:
            context.error("this cannot be empty", place)
        elif len(entry) != count:
            context.error(f"this has {len(entry)} probabilities, but the first stratum has {count}", place)
        elif count == 1:
            p, noise = context.parameter(entry[0], PROBABILITY, "a probability"), context.noise()
            context.equation("X ~ Bernoulli(p)", binary_note(self.labels), p=p)
            value_type, values = binary_coding(self, context, self.output, self.labels)
            sampler = Sampler.single(value_type, looked_up(Quantile(BernoulliLaw, (p,), noise), values))
        elif self.output == "logical":
            context.error("`output: logical` needs one probability per stratum", self.place_of("output"))
        else:
            draw = weighted_draws(context, entry, "probs", place, self.labels)
            value_type, values = category_coding(self, context, count, self.labels, self.output)
            sampler = Sampler.single(value_type, looked_up(draw, values))
        branches.add(sampler, context, place)


class ConditionalDistr(_Stratified):
    """A different distribution, or any other node, in each stratum."""

    table: ClassVar[str] = "distr"

    distr: dict[str, NamelessNode] = Field(min_length=1, description="For each stratum, a node without a name.")
    default_distr: NamelessNode | None = Field(None, description="The node for the strata that are not listed.")

    def suffixes(self, context: Context) -> tuple[str, ...]:
        return suffixes_of(list(self.distr.values()), context)

    def add_entry(self, branches: Branches, entry: Any, place: Place, context: Context) -> None:
        branches.add_node(entry, context)
