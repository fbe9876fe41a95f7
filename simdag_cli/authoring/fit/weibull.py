"""Weibull proportional hazards with right censoring and late entry, by maximum likelihood."""

import math

import numpy as np
from scipy.optimize import minimize

from simdag_cli.analysis.models import separation
from simdag_cli.authoring.fit.design import Coefficients, DesignMatrix
from simdag_cli.authoring.fit.likelihood import Fit, maximum
from simdag_cli.authoring.fit.sample import FitSample
from simdag_cli.expr.values import Floats

_LOG_TIME = "the logarithm of its time"
LARGEST_EXPONENT = 200


def weibull_regression(sample: FitSample, key: str, status: Floats) -> tuple[DesignMatrix, Coefficients]:
    """log H(t) is linear in the terms under `key` and in log t, whose coefficient, the last, is the shape."""
    time, entry = sample.outcome.values, sample.given("left", 0)
    if time.min() == time.max():
        raise sample.fault("all its times are the same")
    design = DesignMatrix(sample, key, {_LOG_TIME: np.log(time)})
    events, last, is_late = status.sum(), np.eye(design.width)[-1], entry > 0
    observed = status @ design.matrix
    # Someone who enters late has a second row, which takes away the hazard up to then.
    at_entry = design.matrix[is_late] + np.outer(np.log(entry[is_late] / time[is_late]), last / design.scale)
    matrix, offset = np.vstack([design.matrix, at_entry]), np.append(design.offset, design.offset[is_late])
    signs = np.append(np.ones(sample.size), -np.ones(len(at_entry)))

    def hazards(values: Floats) -> Floats:
        result: Floats = signs * np.exp(np.minimum(matrix @ values + offset, LARGEST_EXPONENT))
        return result

    def loss(values: Floats) -> float:
        if values[-1] <= 0:
            return math.inf
        return float(hazards(values).sum() - observed @ values - events * math.log(values[-1]))

    def gradient(values: Floats) -> Floats:
        result: Floats = hazards(values) @ matrix - observed - last * events / values[-1]
        return result

    def information(values: Floats) -> Floats:
        result: Floats = (matrix.T * hazards(values)) @ matrix + np.diag(last * events / values[-1] ** 2)
        return result

    def fit() -> Fit:
        start = np.array([math.log(events / sample.size) - design.offset.mean(), *[0] * (design.width - 2), 1.1])
        options = {"gtol": 1e-9, "maxiter": 100}
        values = minimize(loss, start, method="trust-exact", jac=gradient, hess=information, options=options).x
        covariance = np.linalg.inv(information(values)).astype(np.float64)
        return values, covariance, bool(np.abs(covariance @ gradient(values)).max() < 1e-4)

    def separating() -> Floats | None:
        direction = separation.among_counts(design.matrix[:, :-1], status)
        return None if direction is None else np.append(direction, 0)

    return design, design.estimates(*maximum(design, fit, separating))
