"""The bounds that a distribution may be truncated to."""

from typing import Any

import numpy as np
from pydantic import Field

from simdag_cli.backends.numpy.draws import lack_of_mass
from simdag_cli.expr.types import INVALID
from simdag_cli.nodes.base import SampledNode
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.equation import Template
from simdag_cli.nodes.fields import Expression
from simdag_cli.samplers.draws import Draw, Quantile, Truncated
from simdag_cli.samplers.parameter import Parameter


class Truncatable(SampledNode):
    """A distribution that may be conditioned on an interval."""

    lower: Expression | None = Field(None, description="Truncates the distribution: no value is below this.")
    upper: Expression | None = Field(None, description="Truncates the distribution: no value is above this.")

    def bounded(
        self, context: Context, whole: Quantile, law: Template, symbol: str = "X", above: Parameter | None = None
    ) -> Draw:
        """The draw `whole` within the node's bounds. It prints as `symbol ~ law`.

        `above` is a further lower bound, which the caller prints.
        """
        lower = context.parameter(self.lower or Expression("-Inf", self.place))
        upper = context.parameter(self.upper or Expression("Inf", self.place))
        text = "Truncated(law, lower, upper)" if self.lower or self.upper else "law"
        context.equation(f"{symbol} ~ {text}", law=law, lower=lower, upper=upper)
        if not (self.lower or self.upper or above):
            return whole
        place = above.term.span.place if above else self.place_of("lower" if self.lower else "upper")
        subject = f"`{context.name}`" if symbol == "X" else f"the censoring time of `{context.name}`"
        truncated = Truncated(whole, (lower, above) if above else (lower,), upper, subject, place)
        used = (*whole.parameters, *whole.checks, *truncated.lower, upper)
        if all(one.term.constant is not None and one.term.type != INVALID for one in used):
            anyone: Any = None  # constants need no people
            with np.errstate(all="ignore"):
                if problem := lack_of_mass(truncated, anyone):
                    context.error(problem[1], place)
        return truncated
