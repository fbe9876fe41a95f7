"""Binds the terms of a linear predictor to the data's variables."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from simdag_cli.analysis.models.design import CodedVariable, ModelTerm, ModelVariable
from simdag_cli.analysis.models.formula import compact
from simdag_cli.authoring.fit.columns import FitVariable
from simdag_cli.authoring.fit.dataset import FitData, FitNode
from simdag_cli.authoring.fit.formulas import Multiplier, WrittenPredictor, WrittenTerm, respelt_text
from simdag_cli.errors import Diagnostic
from simdag_cli.expr.checks import need_numbers
from simdag_cli.expr.operators import chain
from simdag_cli.expr.syntax import Call, Chain, Name, Prefix, Tree
from simdag_cli.expr.term import Term, literal
from simdag_cli.expr.types import INVALID
from simdag_cli.study.planning import gathered


class BoundRandomTerm(NamedTuple):
    """A slope of None is the intercept."""

    slopes: list[Term | None]
    groups: list[Term]


@dataclass
class BoundPredictor:
    """A linear predictor whose names have been looked up in the data.

    `categories` has the variable behind each factor. `fixed_text` is what a formula has after its
    estimates.
    """

    link: str
    terms: list[ModelTerm] = field(default_factory=list)
    categories: dict[ModelVariable, FitVariable] = field(default_factory=dict)
    offsets: list[Term] = field(default_factory=list)
    offset_texts: list[str] = field(default_factory=list)
    random_terms: list[BoundRandomTerm] = field(default_factory=list)
    fixed_text: str = ""

    @property
    def variables(self) -> list[ModelVariable]:
        return list(dict.fromkeys(part.variable for term in self.terms for part in term))

    def expressions(self) -> Iterator[Term]:
        """All that must have a value in a row that is fitted."""
        yield from (variable.term for variable in self.variables)
        yield from self.offsets
        for term in self.random_terms:
            yield from filter(None, (*term.slopes, *term.groups))


class TermBinder:
    """Binds the expressions of one node, and collects their `faults`."""

    def __init__(self, node: FitNode, data: FitData) -> None:
        self.node, self.data = node, data
        self.faults: list[Diagnostic] = []
        self._variables: dict[str, ModelVariable] = {}

    def number(self, tree: Tree) -> Term:
        term = self.data.bind(tree, self.node, self.faults)
        with gathered(self.faults):
            need_numbers([term])
        return term

    def predictor(self, written: WrittenPredictor) -> BoundPredictor:
        bound, products = BoundPredictor(written.link), dict[tuple[str, ...], list[ModelVariable]]()
        for term in written.terms:
            variables = [self._variable(part, bound) for part in self._parts(term)]
            products.setdefault(tuple(sorted(compact(one.name) for one in variables)), variables)
        for key, variables in products.items():
            # As in R, a factor keeps all its levels where no simpler term stands for its first.
            margins = [tuple(name for name in key if name != compact(one.name)) for one in variables]
            has_margin = [not margin or margin in products for margin in margins]
            coded = zip(variables, has_margin, strict=True)
            bound.terms.append(tuple(CodedVariable(one, one.is_factor and not known) for one, known in coded))
        self._warn_of_bare_products(written, set(products))
        for offset in written.offsets:
            tree, sign = offset.parts[0].tree, "-" if offset.is_subtracted else "+"
            value, text = self.number(tree), self._text(tree)
            if offset.is_logged:
                value = self.number(Call(tree.span, Name(tree.span, "log"), (tree,)))
                text = f"log({respelt_text(tree, self.data.spellings_in(self.node))})"
            bound.offsets.append(chain([literal(0, tree.span), value], [sign], tree.span))
            bound.offset_texts.append(text)
            bound.fixed_text += f" {sign} {text}"
        for random in written.random_terms:
            slopes = [self.number(slope) if slope else None for slope in random.slopes]
            bound.random_terms.append(BoundRandomTerm(slopes, [self._group(group) for group in random.groups]))
        bound.fixed_text += "".join(f" + {self._text(bar)}" for bar in written.bars)
        return bound

    def _parts(self, term: WrittenTerm) -> tuple[Multiplier, ...]:
        """A term that is one level of a categorical variable stands for all of them."""
        parent = term.parent
        if parent is None:
            return term.parts
        with gathered(self.faults):
            name = self.data.spellings_in(self.node).get(parent.name, parent.name)
            found = self.data.variable_named(name, self.node)
            if found and found.variable.levels:
                return (Multiplier(parent),)
            if not found and parent is term.alone and (dummy := self.data.dummy_named(name, self.node)):
                return (Multiplier(Name(parent.span, dummy[0])),)
        return term.parts

    def _variable(self, part: Multiplier, bound: BoundPredictor) -> ModelVariable:
        term, text = self.data.bind(part.tree, self.node, self.faults), self._text(part.tree)
        variable = self.data.owned(term.read).variable if term.op == "read" and not part.divides else None
        is_named = isinstance(part.tree, Name) or text.startswith("lag(")  # `I(K)` is a number
        is_factor = bool(variable and is_named and variable.levels and not variable.is_zero_or_one)
        with gathered(self.faults):
            need_numbers([] if is_factor else [term])
            if part.divides:
                term, text = chain([literal(1, term.span), term], ["/"], term.span), f"(1/{text})"
        found = self._variables.setdefault(text, ModelVariable(text, term, is_factor))
        if variable and is_named and variable.levels:
            bound.categories[found] = variable
        return found

    def _group(self, name: Name) -> Term:
        term = self.data.bind(name, self.node, self.faults)
        if term.op == "id" and self.node.position is None:
            self.faults += name.span.fault(
                "a baseline node has one row for each `.id`", "use a time-varying node"
            ).diagnostics
        elif term.op == "read" and term.type != INVALID:
            owner, variable = self.data.owned(term.read)
            if owner and owner.spec.fit_type.need == "number":
                message = f"`{variable.column}` is continuous, so simulated people would share no group"
                self.faults += name.span.fault(message, "make it `rcategorical`").diagnostics
        return term

    def _text(self, tree: Tree) -> str:
        """An expression as a part of a product."""
        text = respelt_text(tree, self.data.spellings_in(self.node))
        is_loose = isinstance(tree, Prefix) or (isinstance(tree, Chain) and tree.operators != ("^",))
        return f"({text})" if is_loose else text

    def _warn_of_bare_products(self, written: WrittenPredictor, keys: set[tuple[str, ...]]) -> None:
        """To someone who knows R, `A*B` without a coefficient has its main effects too."""
        for term in written.terms:
            texts = [self._text(part.tree) for part in term.parts]
            span = term.parts[0].tree.span.to(term.parts[-1].tree.span)
            is_crossed = len(texts) > 1 and "*" in span.text and not term.has_coefficient
            if is_crossed and not any((compact(text),) in keys for text in texts):
                message = f"`{span.text}` is only the product, as everywhere in a node's formula"
                hint = f"for the main effects too, write `{' + '.join([*texts, ':'.join(texts)])}`"
                self.data.diagnostics.append(Diagnostic(message, span.location(), hint, "warning"))
