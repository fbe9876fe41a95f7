"""The linear predictor of a regression: a `formula`, or `parents`, `betas` and `intercept`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from simdag_cli.expr import operators
from simdag_cli.expr.syntax import Name
from simdag_cli.expr.term import Term, invalid
from simdag_cli.expr.types import LIST, ZERO_OR_ONE
from simdag_cli.nodes.base import Node
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.fields import Argument, Expression, Some, unpacked
from simdag_cli.nodes.regression.random_term_syntax import bar_of, misplaced, summands

Variances = Annotated[Argument, BeforeValidator(unpacked), WithJsonSchema({"type": ["string", "number", "array"]})]


class WithPredictor(Node):
    """The fields of a node that has a linear predictor."""

    formula: Expression | None = Field(None, description="The linear predictor, such as `-2 + 0.3*A + A:B*0.5`.")
    betas: Some[Expression] | None = Field(None, description="A coefficient for each of `parents`.")
    intercept: Expression | None = Field(None, description="The intercept that goes with `betas`. The default is 0.")

    def predictor(self, context: Context) -> Term:
        return predictor_of(self, context)

    def predictor_or_zero(self, context: Context) -> Term:
        """The linear predictor, or 0 if none is given, for a model whose other fields act as an intercept."""
        is_given = self.formula or self.betas or self.intercept or self.parents
        return self.predictor(context) if is_given else context.number(Expression(0, self.place))


class WithRandomEffects(WithPredictor):
    """The fields of a node whose linear predictor may have random terms."""

    var_corr: Variances = Field(
        None, description="The variances of random terms: one number or covariance matrix, or a list of them."
    )


def predictor_of(node: Node, context: Context, suffix: str = "") -> Term:
    """The predictor whose fields end in `suffix`. It takes random terms if the node has a `var_corr` for it."""
    fields: dict[str, Any] = vars(node)
    formula, betas, intercept, var_corr = (name + suffix for name in ("formula", "betas", "intercept", "var_corr"))
    if fields[formula] is not None:
        context.refuse(node, (betas, intercept), f"beside `{formula}`")
        return _formula(node, context, fields[formula], suffix)
    if var_corr in fields:
        context.refuse(node, (var_corr,), f"without a random term in `{formula}`")
    parents, coefficients = fields.get("parents" + suffix), _items(fields[betas] or [], context)
    if parents is None:
        parents = node.parents
    whole = Expression("the linear predictor", node.place_of(betas) if coefficients else node.place)
    if not coefficients and fields[intercept] is None:
        context.error(f"give `{formula}`, or `parents`, `{betas}` and `{intercept}`", node.place)
    elif len(coefficients) != len(parents):
        context.error(f"there are {len(parents)} parents but {len(coefficients)} betas", whole.place)
    else:
        return linear_sum(context, fields[intercept], coefficients, parents, whole)
    return invalid(whole.span)


def _items(betas: Sequence[Expression], context: Context) -> Sequence[Expression]:
    """The coefficients. One list param stands for all its items."""
    tree = context.tree(betas[0]) if len(betas) == 1 else None
    if not isinstance(tree, Name) or (listed := replace(context.binder, diagnostics=[]).bind(tree)).type != LIST:
        return betas
    return [Expression(f"`{tree.name}`[{index + 1}]", betas[0].place) for index in range(len(listed.args))]


def _formula(node: Node, context: Context, formula: Expression, suffix: str) -> Term:
    if "var_corr" + suffix not in vars(node):
        return fixed_formula(context, formula)
    tree = context.tree(formula)
    if tree is None:
        return invalid(formula.span)
    if any(bar_of(part) for _, part in summands(tree)):
        from simdag_cli.nodes.regression.random_terms import mixed_formula

        return mixed_formula(node, context, tree, suffix)
    context.refuse(node, ("var_corr" + suffix,), "without a random term such as `(1|g)`")
    return context.number(tree)


def fixed_formula(context: Context, formula: Expression) -> Term:
    """A formula without random effects, in which `(A | B)` is a logical or only if both sides are binary."""
    tree = context.tree(formula)
    if tree is None:
        return invalid(formula.span)
    for _, part in summands(tree):
        if bar := bar_of(part):
            types = [replace(context.binder, diagnostics=[]).bind(side).type for side in bar.operands]
            if not all(one.kind in ("boolean", "missing", "invalid") or one == ZERO_OR_ONE for one in types):
                context.report(misplaced(part))
                return invalid(tree.span)
    return context.number(tree)


def linear_sum(
    context: Context,
    intercept: Expression | None,
    betas: Sequence[Expression],
    parents: Sequence[Expression],
    whole: Expression,
) -> Term:
    parts = [] if intercept is None else [context.number(intercept)]
    for beta, parent in zip(betas, parents, strict=True):
        parts.append(operators.chain([context.number(beta), context.number(parent)], ["*"], parent.span))
    return operators.chain(parts, ["+"] * (len(parts) - 1), whole.span) if len(parts) > 1 else parts[0]
