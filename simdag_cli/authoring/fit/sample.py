"""The rows that one node is fitted to, and the values of its terms in them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.analysis.models.design import design_matrix
from simdag_cli.analysis.models.failure import FitFailure
from simdag_cli.authoring.fit.bound_node import BoundNode
from simdag_cli.authoring.fit.dataset import steps_back
from simdag_cli.authoring.fit.terms import BoundPredictor
from simdag_cli.authoring.skeleton_text import lookalikes, quoted
from simdag_cli.errors import Diagnostic, SpecError, fault, listing
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Floats, level_text

# The keys of a node in the fitted spec.
Fields = dict[str, Any]


class FitSample:
    """The rows in which neither the node nor any of its terms is missing. An event has only its steps at risk.

    Raises `SpecError` if there are none.
    """

    def __init__(self, bound: BoundNode, first_step: int | None) -> None:
        """Chooses the rows to which a node is fitted. `first_step` is None for a baseline node."""
        node, data = bound.node, bound.data
        self.node, self.predictors, self._data, self._given = node, bound.predictors, data, bound.given
        self._frames = list(data.frames(first_step))
        outcomes = [np.concatenate([frame.outcome(one) for frame in self._frames]) for one in node.outcomes]
        self._eligible = np.ones(len(outcomes[0]), np.bool_)
        if node.at_risk is not None:
            at_risk = np.concatenate([node.at_risk[frame.step, frame.rows] for frame in self._frames])
            self._eligible, outcomes[0] = at_risk != 0, outcomes[0] * at_risk
        is_impossible = self._impossible_rows()
        self._eligible &= ~is_impossible
        self._gaps = {one.column: np.isnan(values) for one, values in zip(node.outcomes, outcomes, strict=True)}
        values = {
            term: self._evaluated(term, may_be_infinite=term in bound.given.values()) for term in bound.expressions
        }
        complete = self._eligible & ~np.logical_or.reduce(list(self._gaps.values()))
        self.size, self.eligible = int(complete.sum()), int(self._eligible.sum())
        self.outcomes = [replace(one, values=all[complete]) for one, all in zip(node.outcomes, outcomes, strict=True)]
        self.outcome = self.outcomes[0]
        self.values = {term: numbers[complete] for term, numbers in values.items()}
        rows = np.concatenate([frame.table_rows() for frame in self._frames])
        self._rows = rows[complete]
        if (is_wrong := is_impossible & (outcomes[0] > 0)).any():
            message = f"`{node.name}` happens in this row, where its formula gives it no chance"
            raise fault(message, data.table.locate(int(rows[is_wrong.argmax()]), self.outcome.column))
        self._report_gaps()

    def _impossible_rows(self) -> NDArray[np.bool_]:
        """The rows in which an offset makes a chance or a rate 0. They say nothing about the coefficients."""
        predictor = self.predictors.get("formula")
        if not (predictor and predictor.offsets and predictor.link == "log" and self.node.type != "gaussian"):
            return np.zeros(len(self._eligible), np.bool_)
        offsets = [np.concatenate([frame.numbers(term) for frame in self._frames]) for term in predictor.offsets]
        return self._eligible & np.isneginf(offsets).any(axis=0)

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
            advice = "; a lag is one step of time, so number visits that are irregular"
            raise self.fault(
                "no row is complete", f"missing values: {gaps}" + advice * any(map(steps_back, self.node.reads))
            )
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
