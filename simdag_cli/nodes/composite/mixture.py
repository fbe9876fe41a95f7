"""A node that is drawn from different nodes for different people."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from simdag_cli.backends.numpy.terms import hoisting
from simdag_cli.expr.frame import Frame
from simdag_cli.expr.term import Term, Trait
from simdag_cli.expr.values import Floats, Value, is_true, spread
from simdag_cli.nodes.base import SampledNode, Sampler
from simdag_cli.nodes.composite.branches import Branches, suffixes_of
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.nodes.registry import NamelessNode
from simdag_cli.nodes.spec_model import SpecModel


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
            if context.conditions and _reads_own(condition) and Trait.COUPLES in condition.traits:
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
        tests = [(hoisting(condition), _reads_own(condition)) for condition in conditions]

        def draw(frame: Frame) -> Sequence[Value]:
            columns, waiting = branches.blank(frame), dict[int, Value]()
            for branch, (test, reads_own) in enumerate(tests):
                if reads_own:
                    _settle(waiting, branches, columns, frame)
                so_far = frame.subset(None, dict(zip(names, columns, strict=True)))
                waiting[branch] = spread(is_true(test(so_far)), frame.size)
            _settle(waiting, branches, columns, frame)
            return columns

        return Sampler(branches.types, draw)


def _reads_own(condition: Term) -> bool:
    return any(read.when == "own" for read in condition.reads)


def _settle(waiting: dict[int, Value], branches: Branches, columns: Sequence[Floats], frame: Frame) -> None:
    """Draws the waiting cases, last first, so that none is drawn for someone who would only have it overwritten."""
    left = np.ones(frame.size, np.bool_)
    while waiting:
        branch, applies = waiting.popitem()
        branches.fill(columns, branch, frame, left & applies)
        left &= ~applies
