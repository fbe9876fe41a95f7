"""A regression's terms as a matrix, and its estimates as a formula."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple
from warnings import catch_warnings, simplefilter

import numpy as np

from simdag_cli.analysis.models.aliasing import independent_columns
from simdag_cli.analysis.models.glm import link_function
from simdag_cli.authoring.fit.sample import FitSample
from simdag_cli.authoring.fit.terms import BoundPredictor
from simdag_cli.authoring.skeleton_text import linear_formula
from simdag_cli.errors import SpecError, listing
from simdag_cli.expr.values import Floats
from simdag_cli.spec.writing import Commented

_FEWEST_DIGITS, _ALL_DIGITS = 4, 17
_ROUNDING_ERROR = 1e-3


class Coefficients(NamedTuple):
    """The intercept comes first."""

    values: list[float]
    errors: list[float]


class DesignMatrix:
    """The design matrix of a node's regression.

    `matrix` has a column of ones, and then each term, centred and scaled so that units do not upset
    a fit.

    `raw` has them as they are. The terms are those of the node's predictor under `key`, if it has
    one, and then the `further` ones.
    """

    def __init__(self, sample: FitSample, key: str = "formula", further: Mapping[str, Floats] | None = None) -> None:
        self.predictor = sample.predictors.get(key, BoundPredictor("identity"))
        terms = {**sample.terms(self.predictor), **(further or {})}
        self.sample, self.key, self.texts = sample, key, list(terms)
        self.offset: Floats = sum((sample.values[term] for term in self.predictor.offsets), np.zeros(sample.size))
        self.raw = np.column_stack([np.ones(sample.size), *terms.values()])
        if constant := [text for text, values in terms.items() if values.min() == values.max()]:
            raise sample.fault(f"{constant[0]} is the same in all its rows", "drop that parent")
        with np.errstate(all="ignore"):
            centre, self.scale = self.raw.mean(0), self.raw.std(0)
            centre[0], self.scale[0] = 0, 1
            self.matrix: Floats = (self.raw - centre) / self.scale
            self._to_raw = np.diag(1 / self.scale)
            self._to_raw[0] -= centre / self.scale
            kept = independent_columns(self.matrix)
        if not kept.all():
            problem = f"{self.texts[kept.argmin() - 1]} is a linear combination of the terms before it"
            raise sample.fault(problem, "drop one of the parents")

    @property
    def width(self) -> int:
        return len(self.texts) + 1

    def digits(self, scaled: Floats, unit: float = 1) -> int:
        """The fewest digits that keep every row's predictor within a thousandth of `unit`."""
        exact = self._to_raw @ scaled
        for digits in range(_FEWEST_DIGITS, _ALL_DIGITS):
            if np.abs(self.raw @ (exact - [rounded(value, digits) for value in exact])).max() <= _ROUNDING_ERROR * unit:
                return digits
        return _ALL_DIGITS

    def estimates(self, scaled: Floats, covariance: Floats, unit: float = 1, digits: int = 0) -> Coefficients:
        """Coefficients of `matrix` in the data's own units, rounded as `unit` allows unless `digits` are given."""
        digits = digits or self.digits(scaled, unit)
        errors = np.sqrt(np.diag(self._to_raw @ covariance @ self._to_raw.T))
        return Coefficients([rounded(value, digits) for value in self._to_raw @ scaled], errors.tolist())

    def formula(self, estimates: Coefficients, *, intercept: bool = True) -> Commented:
        """The formula of the first terms, as many as there are estimates, with its offsets and random terms."""
        values, errors = estimates
        text = linear_formula(values[0] if intercept else None, zip(values[1:], self.texts, strict=False))
        rows = [(term, f"{error:.3g}") for term, error in zip(["intercept", *self.texts], errors, strict=False)]
        rows = rows[not intercept :] + [(term, "none: an offset") for term in self.predictor.offset_texts]
        width = max((len(term) for term, _ in rows), default=0)
        lines = [f"  {term:{width}}  {error}" for term, error in rows]
        return Commented(text + self.predictor.fixed_text, "\n".join(["standard errors:", *lines]) if rows else "")

    @contextmanager
    def fitting(self) -> Iterator[None]:
        """Fitters warn on their way to a good fit too, so their results are judged and not their warnings."""
        with catch_warnings(record=True), np.errstate(all="ignore"):
            simplefilter("ignore")
            try:
                yield
            except (np.linalg.LinAlgError, ValueError):
                raise self.no_convergence() from None

    def no_convergence(self, hint: str = "") -> SpecError:
        return self.sample.fault("the fit does not converge", hint or "look for extreme values, or use fewer parents")

    def separation(self, direction: Floats) -> SpecError:
        """The error for terms that separate the outcomes.

        `direction` has a row of coefficients, or several, along which the likelihood rises for
        ever.
        """
        sizes = np.abs(direction).reshape(-1, len(self.texts) + 1).max(0)[1:]
        culprits = [text for text, size in zip(self.texts, sizes, strict=True) if size > 1e-6]
        cause = "a combination of " * (len(culprits) > 1) + listing(culprits)
        problem = f"separation: {cause} can predict it perfectly in some rows, so a coefficient is infinite"
        return self.sample.fault(problem, "merge rare levels, drop a parent, or use `conditional_prob`")


def rounded(value: Any, digits: int = 5) -> float:
    return float(f"{value:.{digits}g}")


def with_error(value: Any, error: Any) -> Commented:
    return Commented(value, f"standard error {error:.3g}")


def constant(estimates: Coefficients, link: str) -> Commented:
    """A parameter that has only an intercept, on its own scale."""
    function, (intercept,), (error,) = link_function(link), *estimates
    value = intercept if link == "identity" else rounded(function.inverse(intercept))
    return with_error(value, abs(function.inverse_deriv(intercept)) * error)
