"""Weibull proportional hazards with right censoring, by maximum likelihood."""

import math

import numpy as np
from numpy.typing import NDArray

from simdag_cli.authoring.fit import separation
from simdag_cli.authoring.fit.design import Coefficients, DesignMatrix, rounded, with_error
from simdag_cli.authoring.fit.regressions import Fields, Fit, maximum
from simdag_cli.authoring.fit.sample import FitSample
from simdag_cli.expr.values import Floats

_LOG_TIME = "the logarithm of its time"
_LARGEST_EXPONENT = 200
_FEWEST_FOR_A_SHAPE = 10


def cox(sample: FitSample) -> Fields:
    time = sample.outcome.values
    has_status = len(sample.outcomes) == 2
    status = sample.outcomes[1].values if has_status else np.ones(sample.size)
    if not status.any():
        raise sample.fault(f"none of its {sample.size:,} complete rows has an event", "the status of an event is 1")
    if not has_status:
        sample.warn("has no status column, so every time counts as an event", "name one with `status`")
    design, (values, errors) = _regression(sample, sample.terms(), status)
    # Terms far from 0 can need a `lambda` that no float holds; the formula then keeps the intercept.
    is_extreme = abs(values[0]) > _LARGEST_EXPONENT
    scale = math.exp(0 if is_extreme else values[0])
    fields: Fields = {
        "formula": design.formula(Coefficients(values[:-1], errors[:-1]), intercept=is_extreme),
        "surv_dist": "weibull",
        "lambda": 1 if is_extreme else with_error(rounded(scale), scale * errors[0]),
        "gamma": with_error(values[-1], errors[-1]),
    }
    return fields | (_censoring(sample, time, status == 0) if has_status else {"as_two_cols": False})


def _censoring(sample: FitSample, time: Floats, censored: NDArray[np.bool_]) -> Fields:
    """An end of follow-up, if several people are censored at the last time; and random censoring before it."""
    at_end = censored & (time == time.max())
    fields: Fields = {"max_time": float(time.max())} if at_end.sum() > 1 else {}
    lost = censored & ~at_end if fields else censored
    if len(np.unique(time[lost])) >= _FEWEST_FOR_A_SHAPE:
        _, ((intercept, shape), errors) = _regression(sample, {}, lost.astype(np.float64))
        arguments = {"shape": with_error(shape, errors[1]), "scale": rounded(math.exp(-intercept / shape), 7)}
        return fields | {"cens_dist": "rweibull", "cens_args": arguments}
    if lost.any():
        rate = lost.sum() / time.sum()
        return fields | {
            "cens_dist": "rexp",
            "cens_args": {"rate": with_error(rounded(rate), rate / lost.sum() ** 0.5)},
        }
    return fields


def _regression(sample: FitSample, terms: dict[str, Floats], status: Floats) -> tuple[DesignMatrix, Coefficients]:
    """log H(t) is linear in the terms and in log t, whose coefficient, the last, is the shape."""
    from scipy.optimize import minimize

    time = sample.outcome.values
    if time.min() == time.max():
        raise sample.fault("all its times are the same")
    design = DesignMatrix(sample, {**terms, _LOG_TIME: np.log(time)})
    matrix, events = design.matrix, status.sum()
    observed, last = status @ matrix, np.eye(matrix.shape[1])[-1]

    def hazards(values: Floats) -> Floats:
        result: Floats = np.exp(np.minimum(matrix @ values, _LARGEST_EXPONENT))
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
        start = np.array([math.log(events / sample.size), *[0] * len(terms), 1.1])
        options = {"gtol": 1e-9, "maxiter": 100}
        values = minimize(loss, start, method="trust-exact", jac=gradient, hess=information, options=options).x
        covariance = np.linalg.inv(information(values)).astype(np.float64)
        return values, covariance, bool(np.abs(covariance @ gradient(values)).max() < 1e-4)

    def separating() -> Floats | None:
        direction = separation.among_counts(matrix[:, :-1], status)
        return None if direction is None else np.append(direction, 0)

    return design, design.estimates(*maximum(design, fit, separating))
