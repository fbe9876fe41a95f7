"""Linear and generalised linear models, fitted by statsmodels and judged here."""

import math
import warnings
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import digamma
from statsmodels.discrete.discrete_model import Logit, Poisson
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.regression.linear_model import OLS

from simdag_cli.analysis.models.aliasing import determined_columns, independent_columns
from simdag_cli.analysis.models.failure import FitFailure
from simdag_cli.analysis.models.fitted import FittedModel, ModelData
from simdag_cli.analysis.models.separation import is_suspect, separated_rows
from simdag_cli.expr.values import Floats

_LINKS = {
    "identity": families.links.Identity,
    "log": families.links.Log,
    "inverse": families.links.InversePower,
    "sqrt": families.links.Sqrt,
    "logit": families.links.Logit,
    "probit": families.links.Probit,
    "cloglog": families.links.CLogLog,
    "cauchit": families.links.Cauchy,
}
_FAMILIES = {"gaussian": families.Gaussian, "binomial": families.Binomial, "poisson": families.Poisson}
# Without weights, these classes fit the commonest models in a third of the time that GLM takes.
_BY_NEWTON = {("binomial", "logit"): Logit, ("poisson", "log"): Poisson}
_NEWTON_STEPS, _NEWTON_TOLERANCE = 12, 1e-4
_ONTO_CHANCES = ("logit", "probit", "cloglog", "cauchit")
_MOST_STEPS = 100
_MOST_HALVINGS = 30
_MOST_ROUNDS = 50
_DEVIANCE_TOLERANCE = 1e-8
# A fit has converged if one more step would move the estimates by less than this many standard errors,
_SETTLED = 1e-5
# and no row's linear predictor by this much. Under separation it moves for ever, while the errors grow.
_STILL_MOVING = 1e-2
_AT_BOUNDARY = 1e-8
# Above this theta, a negative binomial cannot be told from a Poisson count.
_LARGEST_LOG_THETA = 14.0
_THETA_TOLERANCE = 1e-6


def link_function(name: str) -> Any:
    """statsmodels' link of this name."""
    return _LINKS[name]()


def fit_glm(model: str, link: str, data: ModelData) -> FittedModel:
    """Raises `FitFailure`."""
    kept = independent_columns(data.matrix)
    matrix = data.matrix if kept.all() else data.matrix[:, kept]
    if not kept.any():
        raise FitFailure("every term is 0 in all the rows")
    # Columns of like size keep their digits in statsmodels' pseudo-inverse.
    sizes = np.sqrt(np.einsum("ij,ij->j", matrix, matrix) / len(matrix))
    scaled = replace(data, matrix=matrix / sizes)
    try:
        if (model, link) == ("gaussian", "identity"):
            fitted = _least_squares(scaled)
        else:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")  # statsmodels also warns on its way to a good fit
                fitted = _maximum_likelihood(model, link, scaled)
    except np.linalg.LinAlgError:
        raise FitFailure("the fit does not converge: its information is singular") from None
    return replace(
        fitted,
        kept=kept,
        coefficients=fitted.coefficients / sizes,
        bread=fitted.bread / sizes / sizes[:, None],
        scores=lambda: fitted.scores() * sizes,
    )


def _least_squares(data: ModelData) -> FittedModel:
    root = np.sqrt(data.weights)
    matrix, response = data.matrix * root[:, None], (data.response - data.offset) * root
    result = OLS(response, matrix, hasconst=False).fit()
    coefficients = result.params
    residuals, df = response - matrix @ coefficients, _residual_df(data)
    everything = np.ones(len(coefficients), np.bool_)
    return FittedModel(
        everything, coefficients, result.normalized_cov_params, lambda: matrix * residuals[:, None], ~everything,
        residuals @ residuals / df, df,
    )  # fmt: skip


def _residual_df(data: ModelData) -> int:
    rows, columns = data.matrix.shape
    if rows <= columns:
        raise FitFailure(f"{rows:,} rows leave no degrees of freedom for the error")
    return int(rows - columns)


class _Iterate:
    """One value of the coefficients, with the step of Fisher scoring from it."""

    def __init__(self, family: Any, data: ModelData, coefficients: Floats) -> None:
        self.family, self.data, self.coefficients = family, data, coefficients
        predictor = data.matrix @ coefficients + data.offset
        self.mean: Floats = family.fitted(predictor)
        slope = family.link.inverse_deriv(predictor)
        weighted_slope = data.weights * slope / family.variance(self.mean)
        self.residuals: Floats = weighted_slope * (data.response - self.mean)
        self.bread: Floats = np.linalg.inv((data.matrix.T * (weighted_slope * slope)) @ data.matrix)
        gradient = self.residuals @ data.matrix
        self.step: Floats = self.bread @ gradient
        self.gain = float(self.step @ gradient)

    @property
    def pearson(self) -> float:
        """The mean of the squared Pearson residuals, which is the unit of `gain`."""
        squares = (self.data.response - self.mean) ** 2 / self.family.variance(self.mean)
        return float(self.data.weights @ squares / len(squares))

    @property
    def is_settled(self) -> bool:
        unit = self.data.weights.mean()
        if isinstance(self.family, families.Gaussian):
            unit = self.pearson + 1e-14 * (self.data.weights @ self.mean**2)
        return bool(abs(self.gain) <= _SETTLED**2 * unit)

    @property
    def is_moving(self) -> bool:
        return not np.abs(self.data.matrix @ self.step).max() < _STILL_MOVING


@cache
def _family(model: str, link: str) -> Any:
    return _FAMILIES[model](link_function(link), check_link=False)


def _maximum_likelihood(model: str, link: str, data: ModelData) -> FittedModel:
    first_model = "poisson" if model == "negative_binomial" else model
    last = _by_newton(first_model, link, data) or _scored(_family(first_model, link), data)
    infinite, notes = _infinite_coefficients(model, link, last), tuple[str, ...]()
    if model == "negative_binomial" and not infinite.all():
        last, theta = _with_theta(link, last)
        notes = ("the counts vary no more than Poisson counts, so theta is infinite",) * math.isinf(theta)
    if _room(model, link, last.mean) < _AT_BOUNDARY:
        what = "chance is 0 or 1" if model == "binomial" else "mean is 0"
        raise FitFailure(f"the fit does not converge: with the {link} link it runs to where a fitted {what}")
    if not (last.is_settled or infinite.all()):
        raise FitFailure("the fit does not converge")
    df = _residual_df(data) if model == "gaussian" else None
    return FittedModel(
        np.ones(len(infinite), np.bool_), last.coefficients, last.bread, lambda: data.matrix * last.residuals[:, None],
        infinite, last.pearson * len(last.mean) / df if df else 1.0, df, notes,
    )  # fmt: skip


def _by_newton(model: str, link: str, data: ModelData) -> _Iterate | None:
    """The fit, where the quick way applies and meets no trouble."""
    if (model, link) not in _BY_NEWTON or (data.weights != 1).any():
        return None
    family, matrix = _family(model, link), data.matrix
    try:
        working = family.link(family.starting_mu(data.response)) - data.offset
        start = np.linalg.solve(matrix.T @ matrix, working @ matrix)
        fitter = _BY_NEWTON[model, link](data.response, matrix, offset=data.offset, check_rank=False, hasconst=False)
        result = fitter.fit(start, maxiter=_NEWTON_STEPS, tol=_NEWTON_TOLERANCE, disp=False, skip_hessian=True)
        found = _Iterate(family, data, result.params)
    except (ValueError, np.linalg.LinAlgError):
        return None
    return found if result.mle_retvals["converged"] and found.is_settled else None


def _scored(family: Any, data: ModelData, start: Floats | None = None) -> _Iterate:
    """The end of Fisher scoring.

    statsmodels never shortens a step, so it can leave the range of the mean or go round in circles.
    Shortened steps then finish the fit.
    """
    try:
        model = GLM(data.response, data.matrix, family, data.offset, var_weights=data.weights, hasconst=False)
        tolerance = _DEVIANCE_TOLERANCE * data.weights.mean() * (not isinstance(family, families.Gaussian))
        found = model.fit(start, _MOST_STEPS, scale=1.0, atol=tolerance, rtol=_DEVIANCE_TOLERANCE).params
        if _is_valid(family, data, found) and (current := _Iterate(family, data, found)).is_settled:
            return current
    except (ValueError, np.linalg.LinAlgError):
        found = None
    level = family.link(np.average(data.response, weights=data.weights))
    flat = np.linalg.lstsq(data.matrix, level - data.offset)[0]
    starts = [one for one in (found, start, flat) if one is not None]
    deviances = [_deviance(family, data, one) for one in starts]
    if math.isinf(min(deviances)):
        raise FitFailure("the fit does not converge: no coefficients were found that keep every mean in its range")
    deviance = min(deviances)
    current = _Iterate(family, data, starts[deviances.index(deviance)])
    for _ in range(_MOST_STEPS):
        if current.is_settled:
            break
        for halvings in range(_MOST_HALVINGS):
            trial = current.coefficients + current.step / 2**halvings
            if (trial_deviance := _deviance(family, data, trial)) <= deviance * (1 + 1e-14):
                break
        else:
            break
        current, deviance = _Iterate(family, data, trial), trial_deviance
    return current


def _is_valid(family: Any, data: ModelData, coefficients: Floats) -> bool:
    predictor = data.matrix @ coefficients + data.offset
    mean = family.fitted(predictor)
    if isinstance(family, families.Gaussian):
        return bool(np.isfinite(mean).all())
    if isinstance(family.link, families.links.Identity | families.links.Sqrt) and not predictor.min() > 0:
        return False
    return bool(mean.max() <= 1 if isinstance(family, families.Binomial) else np.isfinite(mean.max()))


def _deviance(family: Any, data: ModelData, coefficients: Floats) -> float:
    if not _is_valid(family, data, coefficients):
        return math.inf
    deviance = float(
        family.deviance(data.response, family.fitted(data.matrix @ coefficients + data.offset), data.weights)
    )
    return math.inf if math.isnan(deviance) else deviance


def _room(model: str, link: str, mean: Floats) -> float:
    """How near the means come to an end of their range that finite coefficients can reach."""
    reaches_zero = model != "gaussian" and link in ("identity", "sqrt")
    reaches_one = model == "binomial" and link not in _ONTO_CHANCES
    return min(mean.min() if reaches_zero else math.inf, 1 - mean.max() if reaches_one else math.inf)


def _infinite_coefficients(model: str, link: str, last: _Iterate) -> NDArray[np.bool_]:
    """The coefficients that the rows do not settle, once those that are predicted perfectly are set aside."""
    data = last.data
    nothing = np.zeros(len(last.coefficients), np.bool_)
    if model == "gaussian" or link in ("identity", "sqrt"):
        return nothing
    if not (last.is_moving or is_suspect(last.bread * data.weights.mean())):
        return nothing
    sides = (data.response == 1) * float(link in _ONTO_CHANCES) - (data.response == 0)
    separated = separated_rows(data.matrix, sides)
    return ~determined_columns(data.matrix[~separated]) if separated.any() else nothing


def _with_theta(link: str, current: _Iterate) -> tuple[_Iterate, float]:
    """From a Poisson fit, estimates theta and the coefficients in turn, as R's glm.nb does."""
    poisson, data, theta = current, current.data, math.inf
    for _ in range(_MOST_ROUNDS):
        previous, theta = theta, _theta(data, current.mean)
        if math.isinf(theta):
            return poisson, theta
        if abs(math.log(previous / theta)) < _THETA_TOLERANCE:
            return current, theta
        family = families.NegativeBinomial(link_function(link), 1 / theta, check_link=False)
        current = _scored(family, data, current.coefficients)
    raise FitFailure("the estimate of theta does not converge")


def _theta(data: ModelData, mean: Floats) -> float:
    """The maximum likelihood estimate of theta, given the means."""
    counts, weights = data.response, data.weights
    distinct, positions = np.unique(counts, return_inverse=True)
    totals = np.bincount(positions, weights)

    def score(log_theta: float) -> float:
        theta = math.exp(log_theta)
        of_means = weights @ ((mean - counts) / (mean + theta) - np.log1p(mean / theta))
        return float(totals @ (digamma(distinct + theta) - digamma(theta)) + of_means)

    excess = weights @ ((counts - mean) ** 2 - counts)
    if excess <= 0:
        return math.inf
    low = high = min(math.log(weights @ mean**2 / excess), _LARGEST_LOG_THETA)
    while score(high) > 0:
        low, high = high, high + 1
        if low >= _LARGEST_LOG_THETA + max(0.0, math.log(mean.mean())):
            return math.inf
    while score(low) <= 0:
        low, high = low - 1, low
        if low < -2 * _LARGEST_LOG_THETA:
            raise FitFailure("the estimate of theta runs to 0")
    return math.exp(brentq(score, low, high, xtol=_THETA_TOLERANCE / 100))
