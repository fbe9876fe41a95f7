"""The design matrix of a formula, with R's treatment contrasts and R's names for the columns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from simdag_cli.analysis.models.columns import level_names
from simdag_cli.analysis.models.failure import FitFailure
from simdag_cli.analysis.models.formula import ModelFormula, name_of
from simdag_cli.errors import SpecError, listing
from simdag_cli.expr.binder import Binder
from simdag_cli.expr.calls import match
from simdag_cli.expr.checks import need_constant, need_numbers
from simdag_cli.expr.syntax import Call, Tree
from simdag_cli.expr.term import Term, invalid
from simdag_cli.expr.types import INVALID
from simdag_cli.expr.values import Floats, level_text, show
from simdag_cli.records import record

INTERCEPT_NAME = "(Intercept)"
MOST_CELLS = 200_000_000
_MOST_COLUMNS = 5000


@record
class ModelVariable:
    """A variable of a formula. A factor's `reference` is the level that `relevel` puts first."""

    name: str
    term: Term
    is_factor: bool = False
    reference: str | None = None

    @property
    def known_levels(self) -> list[str]:
        """The levels that a factor can have, the reference first; none if only the data can tell."""
        value_type = self.term.type
        levels = level_names(value_type) or map(level_text, sorted(value_type.values))
        return sorted(levels, key=lambda level: level != self.reference)

    def levels_in(self, values: Floats) -> dict[str, float]:
        """A factor's levels with their values, the reference first. As in R, a boolean always has both."""
        names = level_names(self.term.type)
        if self.term.type.kind == "boolean":
            levels = {"FALSE": 0.0, "TRUE": 1.0}
        elif names:
            levels = {names[code]: code for code in np.flatnonzero(np.bincount(values.astype(np.intp))).tolist()}
        else:
            levels = {level_text(value): value for value in np.unique(values).tolist()}
        if self.reference is None:
            return levels
        if self.reference not in levels:
            raise FitFailure(f"no row has the reference level of `{self.name}`")
        return {self.reference: levels[self.reference]} | levels


class CodedVariable(NamedTuple):
    """A variable within one term. A factor has a column for `all_levels`, or for all but the reference."""

    variable: ModelVariable
    all_levels: bool


ModelTerm = tuple[CodedVariable, ...]


class DesignColumn(NamedTuple):
    """One column of a term, with the level of each factor in it, and "" for each number."""

    term: ModelTerm
    levels: tuple[str, ...]

    @property
    def name(self) -> str:
        parts = (part.variable.name + level for part, level in zip(self.term, self.levels, strict=True))
        return ":".join(parts) or INTERCEPT_NAME


def model_terms(formula: ModelFormula, binder: Binder, *, has_baseline: bool) -> list[ModelTerm]:
    """The terms in the order of their columns. The intercept is the term of no variables.

    A model that `has_baseline`, as Cox's does, has no intercept but is coded as if it had.
    """
    variables = {
        position: _bind_variable(tree, binder)
        for position, tree in enumerate(formula.variables)
        if tree not in formula.specials
    }
    needs_constant = not (formula.has_intercept or has_baseline)
    terms: list[ModelTerm] = [()] if formula.has_intercept and not has_baseline else []
    for index, positions in enumerate(formula.terms):
        coded = []
        for position in positions:
            variable, margin = variables[position], set(positions) - {position}
            all_levels = variable.is_factor and bool(margin) and not any(map(margin.issubset, formula.terms[:index]))
            # Without an intercept, the levels of the first factor stand in for one.
            if variable.is_factor and needs_constant:
                all_levels, needs_constant = True, False
            coded.append(CodedVariable(variable, all_levels))
        terms.append(tuple(coded))
    return terms


def _bind_variable(tree: Tree, binder: Binder) -> ModelVariable:
    name = name_of(tree)
    try:
        if isinstance(tree, Call) and tree.function.name in ("factor", "as.factor"):
            (inner,), _ = match(tree, ("x",))
            return replace(_bind_variable(inner, binder), name=name, is_factor=True)
        if isinstance(tree, Call) and tree.function.name == "relevel":
            return _relevelled(tree, binder)
        term = binder.bind(tree)
        if term.constant is not None or term.type.kind == "list":
            need_numbers([term])
            raise tree.span.fault(f"`{name}` is the same in every row", "a model's terms are read from the dataset")
        return ModelVariable(name, term, term.type.kind in ("boolean", "label"))
    except SpecError as error:
        binder.diagnostics.extend(error.diagnostics)
        return ModelVariable(name, invalid(tree.span))


def _relevelled(call: Call, binder: Binder) -> ModelVariable:
    (inner, written), _ = match(call, ("x", "ref"))
    variable, reference = _bind_variable(inner, binder), binder.bind(written)
    if INVALID in (variable.term.type, reference.type):
        return variable
    need_constant(reference, "the reference level")
    level, levels = show(reference.constant, reference.type), variable.known_levels
    if not variable.is_factor:
        raise inner.span.fault(f"`{variable.name}` has no levels", f"write `factor({variable.name})`")
    if levels and level not in levels:
        raise written.span.fault(f"`{level}` is not a level of `{variable.name}`", f"they are {listing(levels)}")
    return replace(variable, name=name_of(call), reference=level)


def design_matrix(
    terms: Sequence[ModelTerm],
    values: Mapping[ModelVariable, Floats],
    levels: Mapping[ModelVariable, Mapping[str, float]],
    size: int,
) -> tuple[Floats, list[DesignColumn]]:
    """The matrix for `size` complete rows, and what its columns are. `levels` are those of each factor."""
    choices = [
        [list(levels[variable])[not all_levels :] if variable.is_factor else [""] for variable, all_levels in term]
        for term in terms
    ]
    count = sum(math.prod(map(len, term_choices)) for term_choices in choices)
    if count > _MOST_COLUMNS or count * size > MOST_CELLS:
        raise FitFailure(f"a design matrix of {size:,} rows and {count:,} columns is too large")
    # The levels of a term's first variable vary fastest.
    columns = [
        DesignColumn(term, backwards[::-1])
        for term, term_choices in zip(terms, choices, strict=True)
        for backwards in product(*reversed(term_choices))
    ]
    matrix = np.ones((size, count), order="F")
    for index, column in enumerate(columns):
        for (variable, _), level in zip(column.term, column.levels, strict=True):
            matrix[:, index] *= values[variable] == levels[variable][level] if variable.is_factor else values[variable]
    return matrix, columns
