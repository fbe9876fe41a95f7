"""The column that numbers the units of a level. It is a node to the compiler, but no spec can write one."""

from typing import ClassVar

from simdag_cli.expr.frame import Read
from simdag_cli.expr.syntax import Span
from simdag_cli.expr.term import Term, reading
from simdag_cli.expr.types import INTEGER
from simdag_cli.nodes.base import SampledNode
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression
from simdag_cli.samplers.draws import TermValue
from simdag_cli.samplers.sampler import Sampler


def unit_number(level: str, span: Span) -> Term:
    """The term that reads a level's column."""
    return reading(Read(level, level), INTEGER, span)


class LevelNumber(SampledNode):
    """The engine supplies its values as it makes the people. The first level has no `size` and none `above`."""

    numbers_units: ClassVar[bool] = True

    size: Expression | None = None
    above: Expression | None = None

    def compile(self, context: Context) -> Sampler:
        if self.size and self.above:
            size, above = context.number(self.size), context.term(self.above)
            context.equation("X = units(size)", f"so many in each {above.span.text}, numbered from 1", size=size)
        else:
            context.equation("X = units(n)", "numbered from 1")
        return Sampler.single(INTEGER, TermValue(unit_number(context.name, Expression(context.name).span)))
