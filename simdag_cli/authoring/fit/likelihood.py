"""Maximum likelihood for models with several linear predictors, and the judgement of any fit."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

from simdag_cli.analysis.models import separation
from simdag_cli.analysis.models.glm import link_function
from simdag_cli.authoring.fit.design import Coefficients, DesignMatrix
from simdag_cli.errors import SpecError
from simdag_cli.expr.values import Floats

# The estimates, their covariance, and whether they converged.
Fit = tuple[Floats, Floats, bool]
# Each row's log-likelihood, from its value of each predictor.
RowLikelihood = Callable[..., Floats]

# The step of the differences that stand in for derivatives, on predictors whose own scale is about 1.
_STEP = 1e-4
_SETTLED = 1e-3
# A parameter that is one number goes through its inverse link before it is rounded for good.
_FINER = 1e6
# On that scale, an estimate with a greater standard error is on its way to infinity.
_ENDLESS_ERROR = 100.0


def maximum(
    design: DesignMatrix, fit: Callable[[], Fit], separating: Callable[[], Floats | None], hint: str = ""
) -> tuple[Floats, Floats]:
    """The estimates and their covariance. A doubtful fit is looked into; `hint` is for one that does not converge."""
    try:
        with design.fitting():
            values, covariance, converged = fit()
    except SpecError:
        converged = False
    if (not converged or separation.is_suspect(covariance)) and (direction := separating()) is not None:
        raise design.separation(direction)
    if not (
        converged and np.isfinite(values).all() and np.isfinite(covariance).all() and covariance.diagonal().min() > 0
    ):
        raise design.no_convergence(hint)
    return values, covariance


def maximise(likelihood: RowLikelihood, matrices: Sequence[Floats], start: Floats) -> Fit:
    """Each matrix turns all the coefficients into one predictor.

    Derivatives are taken by differences in the few predictors, and so cost the same however many terms there are.
    """
    steps = _STEP * np.eye(len(matrices))[:, :, None]
    derivatives: dict[bytes, tuple[Floats, Floats]] = {}

    def loss(values: Floats) -> float:
        total = -float(likelihood(*(matrix @ values for matrix in matrices)).sum())
        return total if np.isfinite(total) else np.inf

    def slopes(values: Floats) -> tuple[Floats, Floats]:
        """The gradient of the loss, and the information."""
        if values.tobytes() not in derivatives:
            centre = np.array([matrix @ values for matrix in matrices])
            level = likelihood(*centre)
            gradient, information, bends = np.zeros(len(values)), np.zeros((len(values), len(values))), []
            for matrix, step in zip(matrices, steps, strict=True):
                above, below = likelihood(*centre + step), likelihood(*centre - step)
                bends.append(above + below - 2 * level)
                gradient -= (above - below) @ matrix / (2 * _STEP)
                information -= (matrix.T * bends[-1]) @ matrix / _STEP**2
            for i, j in combinations(range(len(matrices)), 2):
                both = steps[i] + steps[j]
                twist = likelihood(*centre + both) + likelihood(*centre - both) - 2 * level - bends[i] - bends[j]
                cross = (matrices[i].T * twist) @ matrices[j] / (2 * _STEP**2)
                information -= cross + cross.T
            # The search also asks at points outside the parameters' range, and then turns them down.
            is_inside = np.isfinite(gradient).all() and np.isfinite(information).all()
            derivatives[values.tobytes()] = (gradient, information) if is_inside else (start + 1, np.eye(len(start)))
        return derivatives[values.tobytes()]

    options = {"gtol": 1e-7 * len(matrices[0]) ** 0.5, "maxiter": 200}
    values = minimize(
        loss, start, method="trust-exact", jac=lambda at: slopes(at)[0], hess=lambda at: slopes(at)[1], options=options
    ).x
    gradient, information = slopes(values)
    covariance = np.linalg.inv(information).astype(np.float64)
    is_settled = np.abs(covariance @ gradient).max() < _SETTLED and np.isfinite(loss(values))
    is_peak = np.linalg.eigvalsh(covariance).min() > 0 and covariance.diagonal().max() < _ENDLESS_ERROR**2
    return values, covariance, bool(is_settled and is_peak)


class ModelParameter(NamedTuple):
    """A parameter that is the inverse `link` of a linear predictor.

    The search begins where it is `start` in every row. `unit` is a change of the predictor that matters;
    by default 1, or the start's own predictor where the link leaves it in the parameter's units.
    """

    design: DesignMatrix
    link: str
    start: float
    unit: float | None = None

    @property
    def is_number(self) -> bool:
        """Whether it is written as a number on its own scale, and not as a formula."""
        return self.design.key not in self.design.sample.predictors and self.link != "identity"


def fit_parameters(
    likelihood: RowLikelihood,
    parameters: Sequence[ModelParameter],
    separating: Callable[[], Floats | None] = lambda: None,
    hint: str = "",
) -> list[Coefficients]:
    """The coefficients of each parameter. `likelihood` takes the parameters' values in each row."""
    links = [link_function(one.link) for one in parameters]
    origins = [float(link(one.start)) for link, one in zip(links, parameters, strict=True)]
    units = [
        one.unit or (abs(origin) if one.link in ("identity", "sqrt") else 1.0)
        for one, origin in zip(parameters, origins, strict=True)
    ]
    origins = [origin - one.design.offset.mean() for origin, one in zip(origins, parameters, strict=True)]
    bases = [origin + one.design.offset for origin, one in zip(origins, parameters, strict=True)]
    matrices = np.split(block_diag(*(one.design.matrix for one in parameters)), len(parameters))

    def of_predictors(*predictors: Floats) -> Floats:
        parts = zip(links, bases, units, predictors, strict=True)
        return likelihood(*(link.inverse(base + unit * predictor) for link, base, unit, predictor in parts))

    start = np.zeros(matrices[0].shape[1])
    values, covariance = maximum(
        parameters[0].design, lambda: maximise(of_predictors, matrices, start), separating, hint
    )
    found, first = [], 0
    for one, origin, unit in zip(parameters, origins, units, strict=True):
        own = slice(first, first := first + one.design.width)
        scaled = unit * values[own]
        scaled[0] += origin
        found.append(
            one.design.estimates(scaled, unit**2 * covariance[own, own], unit / _FINER if one.is_number else unit)
        )
    return found
