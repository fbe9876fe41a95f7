"""A regression's terms as a matrix, and its estimates as a formula."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from warnings import catch_warnings, simplefilter

import numpy as np

from simdag_cli.authoring.fit.sample import FitSample
from simdag_cli.authoring.skeleton_text import linear_formula
from simdag_cli.errors import SpecError, listing
from simdag_cli.expr.values import Floats
from simdag_cli.spec.writing import Commented

_COLLINEAR = 1e-7
_ROUNDING_ERROR = 1e-3


class Coefficients(NamedTuple):
    """The intercept comes first."""

    values: list[float]
    errors: list[float]


class DesignMatrix:
    """`matrix` has a column of ones, and then each term, centred and scaled so that units do not upset a fit."""

    def __init__(self, sample: FitSample, terms: dict[str, Floats]) -> None:
        self.sample, self.texts = sample, list(terms)
        self._raw = np.column_stack([np.ones(sample.size), *terms.values()])
        if constant := [text for text, values in terms.items() if values.min() == values.max()]:
            raise sample.fault(f"{constant[0]} is the same in all its rows", "drop that parent")
        centre, scale = self._raw.mean(0), self._raw.std(0)
        centre[0], scale[0] = 0, 1
        self.matrix = (self._raw - centre) / scale
        self._to_raw = np.diag(1 / scale)
        self._to_raw[0] -= centre / scale
        new_parts = np.abs(np.diag(np.linalg.qr(self.matrix, mode="r"))) / np.sqrt(sample.size)
        if (redundant := np.flatnonzero(~(new_parts > _COLLINEAR))).size:
            problem = f"{self.texts[redundant[0] - 1]} is a linear combination of the terms before it"
            raise sample.fault(problem, "drop one of the parents")

    def estimates(self, scaled: Floats, covariance: Floats, unit: float = 1) -> Coefficients:
        """In the data's own units, with the digits that keep every row's predictor within a thousandth of `unit`."""
        exact = self._to_raw @ scaled
        errors = np.sqrt(np.diag(self._to_raw @ covariance @ self._to_raw.T))
        for digits in range(4, 18):
            values = [rounded(value, digits) for value in exact]
            if np.abs(self._raw @ (exact - values)).max() <= _ROUNDING_ERROR * unit:
                break
        return Coefficients(values, errors.tolist())

    def formula(self, estimates: Coefficients, *, intercept: bool = True) -> Commented:
        """Of the first terms, as many as there are estimates."""
        values, errors = estimates
        text = linear_formula(values[0] if intercept else None, zip(values[1:], self.texts, strict=False))
        rows = list(zip(["intercept", *self.texts], errors, strict=False))[not intercept :]
        width = max((len(term) for term, _ in rows), default=0)
        lines = [f"  {term:{width}}  {error:.3g}" for term, error in rows]
        return Commented(text, "\n".join(["standard errors:", *lines]) if rows else "")

    @contextmanager
    def fitting(self) -> Iterator[None]:
        """Fitters warn on their way to a good fit too, so their results are judged and not their warnings."""
        with catch_warnings(record=True), np.errstate(all="ignore"):
            simplefilter("ignore")
            try:
                yield
            except (np.linalg.LinAlgError, ValueError):
                raise self.no_convergence() from None

    def no_convergence(self) -> SpecError:
        return self.sample.fault("the fit does not converge", "look for extreme values, or use fewer parents")

    def separation(self, direction: Floats) -> SpecError:
        """`direction` has a row of coefficients, or several, along which the likelihood rises for ever."""
        sizes = np.abs(direction).reshape(-1, len(self.texts) + 1).max(0)[1:]
        culprits = [text for text, size in zip(self.texts, sizes, strict=True) if size > 1e-6]
        cause = "a combination of " * (len(culprits) > 1) + listing(culprits)
        problem = f"separation: {cause} can predict it perfectly in some rows, so a coefficient is infinite"
        return self.sample.fault(problem, "merge rare levels, drop a parent, or use `conditional_prob`")


def rounded(value: Any, digits: int = 5) -> float:
    return float(f"{value:.{digits}g}")


def with_error(value: Any, error: Any) -> Commented:
    return Commented(value, f"standard error {error:.3g}")
