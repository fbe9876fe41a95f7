"""A node that is drawn from different nodes for different people."""

from dataclasses import replace

from pydantic import Field

from simdag_cli.expr.term import Trait
from simdag_cli.expr.values import is_true
from simdag_cli.nodes.base import SampledNode
from simdag_cli.nodes.composite.branches import Branches, suffixes_of
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.registry import NamelessNode
from simdag_cli.nodes.spec_model import SpecModel
from simdag_cli.samplers.sampler import LastCase, Sampler


class Case(SpecModel):
    """One part of a mixture."""

    when: Expression = Field(description="Whom it applies to. The mixture's own name means its value so far.")
    node: NamelessNode = Field(description="A node without a name.")


class Mixture(SampledNode):
    """Several nodes, each for the people who meet its condition. Later cases overwrite earlier ones."""

    cases: list[Case] = Field(min_length=1, description="A list of `{when: <condition>, node: <node without a name>}`.")
    default: Expression | None = Field(None, description="The value where no case applies. The default is NA.")

    def suffixes(self, context: Context) -> tuple[str, ...]:
        return suffixes_of([case.node for case in self.cases], context)

    def compile(self, context: Context) -> Sampler:
        branches, equations = Branches(self.suffixes(context)), context.findings.equations
        names, conditions = [context.name + suffix for suffix in branches.suffixes], []
        if self.default is not None:
            conditions.append(context.condition(Expression(True, self.place)))
            branches.add_value(self.default, context)
        for index, case in enumerate(self.cases):
            condition = context.supplying(dict(zip(names, branches.types, strict=True))).condition(case.when)
            if context.conditions and condition.reads_own and Trait.COUPLES in condition.traits:
                message = "within another node, a condition cannot mix the value so far with other people's values"
                context.error(message, case.when.place, "make this mixture a node of its own")
            first = len(equations)
            always = condition.constant is not None and is_true(condition.constant)
            inner = context.within("case", index)
            branches.add_node(case.node, inner if always else inner.given(condition))
            if conditions and equations[first:]:
                note = "; ".join(filter(None, [equations[first].note, "overwrites the value so far"]))
                equations[first] = replace(equations[first], note=note)
            conditions.append(condition)
        return Sampler(branches.types, LastCase(tuple(names), tuple(conditions), tuple(branches.samplers)))
