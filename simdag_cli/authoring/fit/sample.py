"""The rows that one node is fitted to, and the values of its terms in them."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.analysis.models.design import design_matrix
from simdag_cli.analysis.models.failure import FitFailure
from simdag_cli.authoring.fit.dataset import FitData, FitNode, steps_back
from simdag_cli.authoring.fit.formulas import is_bare_logarithm, predictors_of
from simdag_cli.authoring.fit.node_types import CENSORING_KEYS
from simdag_cli.authoring.fit.terms import BoundPredictor, TermBinder
from simdag_cli.authoring.skeleton_text import lookalikes, quoted
from simdag_cli.compiler.program import raise_errors
from simdag_cli.errors import Diagnostic, SpecError, fault, listing
from simdag_cli.expr.frame import Read
from simdag_cli.expr.syntax import names_in
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Floats, level_text

# The keys of a node in the fitted spec.
Fields = dict[str, Any]
# Keys that are kept as they are, and that a likelihood needs the values of.
_KNOWN_NUMBERS = ("left", "lower", "upper", "size")


class BoundNode:
    """A node with its `predictors` and the numbers that are `given`, by key. Raises `SpecError`."""

    def __init__(self, node: FitNode, data: FitData) -> None:
        self.node, self.data = node, data
        spec, binder = node.spec, TermBinder(node, data)
        written = predictors_of(spec, data.params)
        for one in written.values():
            if one.bars and (spec.type, one.link) != ("gaussian", "identity"):
                hint = "only `gaussian` with the identity link takes them; a logical or is `I(A | B)`"
                raise one.bars[0].span.fault(f"the random term `{one.bars[0].span.text}` cannot be fitted", hint)
            for term in one.terms if one.link == "log" and spec.fit_type.need == "count" else ():
                if is_bare_logarithm(term) and (span := term.parts[0].tree.span):
                    hint = f"write `offset({span.text})` to fix it at 1, or `1*{span.text}` if this is meant"
                    data.diagnostics.append(
                        Diagnostic(f"`{span.text}` gets a coefficient", span.location(), hint, "warning")
                    )
        self.predictors = {key: binder.predictor(one) for key, one in written.items()}
        self.given = {
            key: binder.number(expression.tree)
            for key in spec.fit_type.kept
            if key in _KNOWN_NUMBERS and (expression := spec.expression(key))
        }
        raise_errors([*binder.faults, *self._lost_parents()])
        self.expressions = [*(term for one in self.predictors.values() for term in one.expressions())]
        self.expressions += self.given.values()
        node.reads = frozenset[Read]().union(*(term.reads for term in self.expressions))

    def _lost_parents(self) -> list[Diagnostic]:
        """A number that is replaced by one estimate cannot go on reading a variable."""
        faults, data, spec = [], self.data, self.node.spec
        for key in spec.fit_type.replaced:
            for expression in spec.expressions_in(key):
                # These numbers are stand-ins, so they need not even parse.
                with suppress(SpecError):
                    names = [name for name in names_in(expression.tree) if name.name not in data.params]
                    for name in (name for name in names if data.bind(name, self.node, []).op != "invalid"):
                        if key in CENSORING_KEYS:
                            message = f"censoring is fitted as the same for everyone, though `{key}` read `{name.name}`"
                            data.diagnostics.append(Diagnostic(message, name.span.location(), severity="warning"))
                        else:
                            message = f"`{key}` cannot be fitted as a function of `{name.name}`"
                            hint = "use `rnorm` with formulas for `mean` and `sd`" * (key == "error")
                            faults.append(Diagnostic(message, name.span.location(), hint or "make it one number"))
        return faults


class FitSample:
    """The rows in which neither the node nor any of its terms is missing. An event has only its steps at risk.

    Raises `SpecError` if there are none.
    """

    def __init__(self, bound: BoundNode, first_step: int | None) -> None:
        """`first_step` is None for a baseline node."""
        node, data = bound.node, bound.data
        self.node, self.predictors, self._data, self._given = node, bound.predictors, data, bound.given
        self._frames = list(data.frames(first_step))
        outcomes = [np.concatenate([frame.outcome(one) for frame in self._frames]) for one in node.outcomes]
        self._eligible = np.ones(len(outcomes[0]), np.bool_)
        if node.at_risk is not None:
            at_risk = np.concatenate([node.at_risk[frame.step, frame.rows] for frame in self._frames])
            self._eligible, outcomes[0] = at_risk != 0, outcomes[0] * at_risk
        self._gaps = {one.column: np.isnan(values) for one, values in zip(node.outcomes, outcomes, strict=True)}
        values = {
            term: self._evaluated(term, may_be_infinite=term in bound.given.values()) for term in bound.expressions
        }
        complete = self._eligible & ~np.logical_or.reduce(list(self._gaps.values()))
        self.size, self.eligible = int(complete.sum()), int(self._eligible.sum())
        self.outcomes = [replace(one, values=all[complete]) for one, all in zip(node.outcomes, outcomes, strict=True)]
        self.outcome = self.outcomes[0]
        self.values = {term: numbers[complete] for term, numbers in values.items()}
        self._rows = np.concatenate([frame.table_rows() for frame in self._frames])[complete]
        self._report_gaps()

    def _evaluated(self, term: Term, may_be_infinite: bool) -> Floats:
        """A term's values, with its gaps put down to the variables that it reads. Raises `SpecError` for any other."""
        by_step = [frame.numbers(term) for frame in self._frames]
        if self._frames[0].step == 1:
            self._data.note_starts_needed(term.reads, by_step[0])
        values = np.concatenate(by_step)
        is_unusable = self._eligible & (np.isnan(values) if may_be_infinite else ~np.isfinite(values))
        for read in dict.fromkeys(part.read for part in term.walk() if part.op == "read") if is_unusable.any() else ():
            is_gap = np.isnan(values) & np.isnan(np.concatenate([frame.read(read) for frame in self._frames]))
            name, back = self._data.owned(read).variable.column, steps_back(read)
            name = f"lag({name}{f', {back}' * (back > 1)})" if back else name
            self._gaps[name] = self._gaps.get(name, np.False_) | is_gap
            is_unusable &= ~is_gap
        if is_unusable.any():
            index = int(is_unusable.argmax())
            row = int(np.concatenate([frame.table_rows() for frame in self._frames])[index])
            message = f"`{self.node.name}` cannot be fitted: `{term.span.text}` is not a finite number in this row"
            raise fault(message, self._data.table.locate(row), "change the term, or leave such rows out")
        return values

    def _report_gaps(self) -> None:
        counts = {column: int((rows & self._eligible).sum()) for column, rows in self._gaps.items()}
        gaps = ", ".join(f"{count:,} in `{column}`" for column, count in counts.items() if count)
        if not self.size:
            raise self.fault("no row is complete", f"missing values: {gaps}")
        if gaps:
            self.warn(
                f"is fitted to {self.size:,} of {self.eligible:,} rows; missing values: {gaps}",
                "estimates from complete rows can be biased; the fitted spec leaves no value missing",
            )
        for levels in lookalikes(level for level in self.outcome.levels if isinstance(level, str)):
            self.warn(f"has the levels {listing(levels)}, which look alike", "if they are one, spell it one way")

    def counts(self) -> NDArray[np.intp]:
        """The number of rows at each level of the outcome."""
        return np.bincount(self.outcome.values.astype(np.intp), minlength=len(self.outcome.levels))

    def given(self, key: str, default: float) -> Floats:
        """The value in each row of a key that is kept, such as `lower`."""
        return self.values[self._given[key]] if key in self._given else np.full(self.size, default)

    def require(self, holds: NDArray[np.bool_], expected: str) -> None:
        """Raises `SpecError` at the first row whose outcome is not as expected."""
        if not holds.all():
            index, column = int(holds.argmin()), self.outcome.column
            message = f"`{column}` must be {expected}, not {self.outcome.values[index]:g}"
            raise fault(message, self._data.table.locate(int(self._rows[index]), column))

    def fault(self, problem: str, hint: str = "") -> SpecError:
        return fault(f"`{self.node.name}` cannot be fitted: {problem}", self.node.location, hint)

    def warn(self, predicate: str, hint: str = "") -> None:
        self._data.diagnostics.append(
            Diagnostic(f"`{self.node.name}` {predicate}", self.node.location, hint, "warning")
        )

    def terms(self, predictor: BoundPredictor) -> dict[str, Floats]:
        """The columns of a predictor but for its intercept, each under its text in the fitted formula."""
        values = {variable: self.values[variable.term] for variable in predictor.variables}
        levels = {}
        for variable in (variable for variable in values if variable.is_factor):
            written = predictor.categories[variable].levels
            levels[variable] = {
                quoted(level) if isinstance(level, str) else level_text(level): code
                if isinstance(level, str)
                else level
                for code, level in enumerate(written)
            }
        try:
            matrix, columns = design_matrix(predictor.terms, values, levels, self.size)
        except FitFailure as failure:
            raise self.fault(str(failure), "fit a sample of the rows, or use fewer terms") from None
        if len(columns) + 1 >= self.size:
            raise self.fault(f"{self.size:,} complete rows are too few for {len(columns) + 1:,} coefficients")
        for variable, codes in levels.items():
            for text in (text for text, code in codes.items() if code not in values[variable]):
                raise self.fault(f"no complete row has {variable.name} == {text}", "merge levels, or drop that parent")
        texts = [
            "*".join(
                f"({variable.name} == {level})" if variable.is_factor else variable.name
                for (variable, _), level in zip(column.term, column.levels, strict=True)
            )
            for column in columns
        ]
        return dict(zip(texts, matrix.T, strict=True))
