"""The rows that one node is fitted to."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from simdag_cli.authoring.fit.columns import FitVariable
from simdag_cli.authoring.fit.variables import FitNode
from simdag_cli.authoring.skeleton_text import lookalikes, name_text, quoted
from simdag_cli.errors import Diagnostic, SpecError, fault, listing
from simdag_cli.expr.values import Floats, level_text

_MOST_CELLS = 200_000_000


class FitSample:
    """Those in which neither the node nor any of its parents is missing."""

    def __init__(self, node: FitNode, diagnostics: list[Diagnostic]) -> None:
        self.node, self._diagnostics = node, diagnostics
        self._missing = {one.column: np.isnan(one.values) for one in (*node.outcomes, *node.parents)}
        self._complete = ~np.logical_or.reduce(list(self._missing.values()))
        self.size = int(self._complete.sum())
        self.outcomes = [self._kept(one) for one in node.outcomes]
        self.outcome = self.outcomes[0]
        self.parents = [self._kept(one) for one in node.parents]

    def _kept(self, variable: FitVariable) -> FitVariable:
        return replace(variable, values=variable.values[self._complete])

    def counts(self) -> NDArray[np.intp]:
        """Of each level of the outcome."""
        return np.bincount(self.outcome.values.astype(np.intp), minlength=len(self.outcome.levels))

    def check(self) -> None:
        gaps = ", ".join(f"{rows.sum():,} in `{column}`" for column, rows in self._missing.items() if rows.any())
        if not self.size:
            raise self.fault("no row is complete", f"missing values: {gaps}")
        if gaps:
            self.warn(
                f"is fitted to {self.size:,} of {len(self._complete):,} rows; missing values: {gaps}",
                "estimates from complete rows can be biased; the fitted spec leaves no value missing",
            )

        for levels in lookalikes(level for level in self.outcome.levels if isinstance(level, str)):
            self.warn(f"has the levels {listing(levels)}, which look alike", "if they are one, spell it one way")

    def fault(self, problem: str, hint: str = "") -> SpecError:
        return fault(f"`{self.node.name}` cannot be fitted: {problem}", self.node.location, hint)

    def warn(self, predicate: str, hint: str = "") -> None:
        self._diagnostics.append(Diagnostic(f"`{self.node.name}` {predicate}", self.node.location, hint, "warning"))

    def terms(self) -> dict[str, Floats]:
        """The parents as a formula has them: a categorical one has a term for each level but the first."""
        count = 1 + sum(len(parent.levels) - 1 if parent.levels else 1 for parent in self.parents)
        if count >= self.size:
            raise self.fault(f"{self.size:,} complete rows are too few for {count:,} coefficients")
        if count * self.size > _MOST_CELLS:
            raise self.fault(f"{self.size:,} rows of {count:,} terms are too many", "fit a sample of the rows")
        terms = {}
        for parent in self.parents:
            name = name_text(parent.name)
            if not parent.levels or parent.is_zero_or_one:
                terms[name] = parent.values
                continue
            for code, level in enumerate(parent.levels):
                text = quoted(level) if isinstance(level, str) else level_text(level)
                if not (is_level := parent.values == code).any():
                    raise self.fault(f"no complete row has {name} == {text}", "merge levels, or drop that parent")
                if code:
                    terms[f"({name} == {text})"] = is_level.astype(np.float64)
        return terms
