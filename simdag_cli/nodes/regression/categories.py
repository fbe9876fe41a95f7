"""Regressions for unordered and ordered categories."""

from itertools import pairwise
from typing import Literal

from pydantic import Field

from simdag_cli.expr.frame import Read
from simdag_cli.expr.meanings import applied
from simdag_cli.expr.operators import chain
from simdag_cli.expr.term import Term, Trait, literal, reading
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import level_text
from simdag_cli.nodes.base import FAILED, SampledNode
from simdag_cli.nodes.context import Context
from simdag_cli.nodes.distributions.categorical import in_rising_order
from simdag_cli.nodes.fields import Expression, Label, Many, Some
from simdag_cli.nodes.labels import CategoryOutput, category_coding
from simdag_cli.nodes.regression.links import PRINTED_INVERSES
from simdag_cli.nodes.regression.predictor import WithPredictor, fixed_formula, linear_sum
from simdag_cli.samplers.draws import Quantile, TermValue, looked_up
from simdag_cli.samplers.laws import ordinal
from simdag_cli.samplers.laws.categories import Softmax
from simdag_cli.samplers.parameter import FINITE, NON_NEGATIVE
from simdag_cli.samplers.sampler import Sampler, Separate

# Each link's distribution function, as printed, and its law.
_ORDINAL_LINKS: dict[str, tuple[str, type[ordinal.OrdinalLaw]]] = {
    "logistic": (PRINTED_INVERSES["logit"], ordinal.OrderedLogit),
    "probit": (PRINTED_INVERSES["probit"], ordinal.OrderedProbit),
    "cloglog": (PRINTED_INVERSES["cloglog"], ordinal.OrderedCloglog),
    "loglog": ("exp(-exp(-eta))", ordinal.OrderedLoglog),
    "cauchit": (PRINTED_INVERSES["cauchit"], ordinal.OrderedCauchit),
}


class Multinomial(SampledNode):
    """Multinomial logistic regression: each category's chance is proportional to exp of its linear predictor."""

    formulas: Many[Expression] | None = Field(None, min_length=2, description="A linear predictor for each category.")
    intercepts: Many[Expression] | None = Field(None, min_length=2, description="An intercept for each category.")
    betas: list[Some[Expression]] | None = Field(
        None, min_length=2, description="A row for each category, with a coefficient for each of `parents`."
    )
    labels: Many[Label] | None = Field(None, description="The categories' values. The default is 0, 1, 2 and so on.")
    output: CategoryOutput | None = Field(None, description="Numbers or labels. The default follows `labels`.")
    reference: Label | None = Field(None, description="The level that comes first in the column's dictionary.")
    return_prob: bool = Field(False, description="Give each category's chance, as `<name>_<label>`, and draw nothing.")

    def suffixes(self, context: Context) -> tuple[str, ...]:
        if not self.return_prob:
            return ("",)
        count = len(self.formulas or self.intercepts or self.betas or ())
        return tuple(f"_{level_text(label)}" for label in self.labels or range(count))

    def compile(self, context: Context) -> Sampler:
        terms = self._predictors(context)
        if not terms:
            return FAILED
        if self.return_prob:
            return self._chances(context, terms)
        etas, noise = [context.parameter(term, what="a linear predictor") for term in terms], context.noise()
        whole = Expression("the largest", self.place_of("formulas") if self.formulas else self.place).span
        # An NA among the predictors is theirs to warn of.
        term = applied("pmax", NUMBER, whole, terms, traits=Trait.GIVES_NA)
        largest = context.parameter(term, FINITE, "the largest linear predictor")
        values = self.labels or list(range(len(etas)))
        context.equation("X ~ Categorical(values, probs = softmax(etas))", values=values, etas=etas)
        value_type, table = category_coding(self, context, len(etas), self.labels, self.output, self.reference)
        draw = in_rising_order(Quantile(Softmax, tuple(etas), noise, if_na=largest), context, self.labels)
        return Sampler.single(value_type, looked_up(draw, table))

    def _chances(self, context: Context, etas: list[Term]) -> Sampler:
        """A column for each category: one over the sum of all the odds against it."""
        context.refuse(self, ("output", "reference"), "with `return_prob`")
        category_coding(self, context, len(etas), self.labels, None)  # for its checks of the labels
        span = Expression("the chance of a category", self.place_of("return_prob")).span
        columns = []
        for index, (label, eta) in enumerate(zip(self.labels or range(len(etas)), etas, strict=False)):
            others = [other for position, other in enumerate(etas) if position != index]
            odds = [applied("exp", NUMBER, span, [chain([other, eta], ["-"], span)]) for other in others]
            total = chain([literal(1, span), *odds], ["+"] * len(odds), span)
            columns.append(TermValue(chain([literal(1, span), total], ["/"], span)))
            column = Read(
                f"{context.name}_{level_text(label)}", context.name, "current" if context.over_time else "baseline"
            )
            context.equation(
                "column = exp(eta) / sum(exp(etas))", column=reading(column, NUMBER, span), eta=eta, etas=etas
            )
        return Sampler((NUMBER,) * len(columns), Separate(tuple(columns)))

    def _predictors(self, context: Context) -> list[Term]:
        if self.formulas is not None:
            context.refuse(self, ("intercepts", "betas"), "beside `formulas`")
            return [fixed_formula(context, formula) for formula in self.formulas]
        rows = self.betas or [[] for _ in self.intercepts or ()]
        intercepts = self.intercepts or [Expression(0, self.place) for _ in rows]
        place = self.place_of("betas")
        wrong = next((index for index, row in enumerate(rows) if len(row) != len(self.parents)), None)
        if not rows:
            context.error("give `formulas`, or `parents`, `intercepts` and `betas`", self.place)
        elif len(rows) != len(intercepts):
            context.error(f"there are {len(intercepts)} intercepts but {len(rows)} rows of betas", place)
        elif wrong is not None:
            message = f"there are {len(self.parents)} parents but {len(rows[wrong])} betas"
            context.error(message, place.child(wrong), "`betas` has a row for each category")
        else:
            whole = Expression("a linear predictor", place)
            return [linear_sum(context, *pair, self.parents, whole) for pair in zip(intercepts, rows, strict=True)]
        return []


class Polr(WithPredictor, SampledNode):
    """Ordinal regression: P(Y ≤ j) = F(cutpoint j − η)."""

    cutpoints: Some[Expression] = Field(min_length=1, description="The k − 1 thresholds, in increasing order.")
    link: Literal["logistic", "probit", "cloglog", "loglog", "cauchit"] = Field(
        "logistic", description="The distribution function F, as in R's MASS."
    )
    labels: Many[Label] | None = Field(None, description="The categories' values. The default is 1, 2, 3 and so on.")
    output: CategoryOutput | None = Field(None, description="Numbers or labels. The default follows `labels`.")

    def compile(self, context: Context) -> Sampler:
        eta, noise = context.parameter(self.predictor_or_zero(context), what="the linear predictor"), context.noise()
        cuts = [context.parameter(cut, FINITE, "a cutpoint") for cut in self.cutpoints]
        gaps = [
            context.gap(low, high, NON_NEGATIVE, "the rise from one cutpoint to the next", high.term.span.place)
            for low, high in pairwise(cuts)
        ]
        labels = self.labels or list(range(1, len(cuts) + 2))
        cdf, law = _ORDINAL_LINKS[self.link]
        for label, cut in zip(labels, cuts, strict=False):
            chance = cdf.replace("-eta", "-(eta)").replace("eta", "cut - predictor")
            context.equation(f"P(X <= level) = {chance}", level=label, cut=cut, predictor=eta)
        value_type, table = category_coding(self, context, len(cuts) + 1, labels, self.output)
        return Sampler.single(value_type, looked_up(Quantile(law, (eta, *cuts), noise, tuple(gaps)), table))
