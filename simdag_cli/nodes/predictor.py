"""The linear predictor of a regression: a `formula`, or `parents`, `betas` and `intercept`."""

from collections.abc import Sequence

from pydantic import Field

from simdag_cli.expr import operators
from simdag_cli.expr.term import Term, invalid
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Expression, OneOrMany


class WithPredictor(Node):
    formula: Expression | None = Field(None, description="The linear predictor, such as `-2 + 0.3*A + A:B*0.5`.")
    betas: OneOrMany[Expression] | None = Field(None, description="A coefficient for each of `parents`.")
    intercept: Expression | None = Field(None, description="The intercept that goes with `betas`. The default is 0.")

    def predictor(self, context: Context) -> Term:
        if self.formula is not None:
            context.refuse(self, ("betas", "intercept"), "beside `formula`")
            return context.number(self.formula)
        whole = Expression("the linear predictor", self.place_of("betas") if self.betas else self.place)
        betas = self.betas or []
        if not betas and self.intercept is None:
            context.error("give `formula`, or `parents`, `betas` and `intercept`", self.place)
        elif len(betas) != len(self.parents):
            context.error(f"there are {len(self.parents)} parents but {len(betas)} betas", whole.place)
        else:
            return linear_sum(context, self.intercept, betas, self.parents, whole)
        return invalid(whole.span)


def linear_sum(
    context: Context,
    intercept: Expression | None,
    betas: Sequence[Expression],
    parents: Sequence[Expression],
    whole: Expression,
) -> Term:
    summands = [] if intercept is None else [context.number(intercept)]
    for beta, parent in zip(betas, parents, strict=True):
        summands.append(operators.chain([context.number(beta), context.number(parent)], ["*"], parent.span))
    return operators.chain(summands, ["+"] * (len(summands) - 1), whole.span) if len(summands) > 1 else summands[0]
