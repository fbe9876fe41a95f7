"""Survival times with right censoring and late entry: proportional hazards, and accelerated failure times."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from simdag_cli.analysis.models import separation
from simdag_cli.authoring.fit.design import Coefficients, DesignMatrix, constant, rounded, with_error
from simdag_cli.authoring.fit.likelihood import ModelParameter, fit_parameters
from simdag_cli.authoring.fit.regressions import generalised_fit
from simdag_cli.authoring.fit.sample import Fields, FitSample
from simdag_cli.authoring.fit.weibull import LARGEST_EXPONENT, weibull_regression
from simdag_cli.expr.values import Floats
from simdag_cli.spec.writing import Commented

_FEWEST_FOR_A_SHAPE = 10
# For each baseline: SciPy's law, the key of its shape, and the key and the power of the scale that e^intercept is.
_BASELINES = {
    "weibull": (stats.weibull_min, "shape", "scale", 1),
    "loglogistic": (stats.fisk, "shape", "scale", 1),
    "gamma": (stats.gamma, "shape", "scale", 1),
    "lnorm": (stats.lognorm, "sdlog", "meanlog", 0),
    "exp": (stats.expon, "", "rate", -1),
}


def cox(sample: FitSample) -> Fields:
    status, surv_dist = _status(sample), sample.node.spec.surv_dist
    time, entry = sample.outcome.values, sample.given("left", 0)
    if surv_dist == "weibull":
        design, (values, errors) = weibull_regression(sample, "formula", status)
        estimates, shape = Coefficients(values[:-1], errors[:-1]), {"gamma": with_error(values[-1], errors[-1])}
    elif surv_dist == "exponential":
        design = DesignMatrix(sample)
        fitted = generalised_fit(design, "poisson", "log", status, design.offset + np.log(time - entry))
        estimates, shape = design.estimates(fitted.coefficients, fitted.bread), {}
    else:

        def likelihood(rate: Floats, growth: Floats) -> Floats:
            exposure = np.exp(growth * entry) * (time - entry) * special.exprel(growth * (time - entry))
            return status * (np.log(rate) + growth * time) - rate * exposure  # type: ignore[no-any-return]

        design = DesignMatrix(sample)
        rate = ModelParameter(design, "log", status.sum() / (time - entry).sum())
        growth = ModelParameter(DesignMatrix(sample, "gamma"), "identity", 0, 1 / time.max())
        estimates, gamma = fit_parameters(likelihood, [rate, growth], _separating(design, status))
        shape = {"gamma": constant(gamma, "identity")}
    formula, scale = _without_intercept(design, estimates, power=1)
    return {"formula": formula, "surv_dist": surv_dist, "lambda": scale, **shape, **_follow_up(sample, status)}


def aftreg(sample: FitSample) -> Fields:
    status, baseline = _status(sample), sample.node.spec.baseline
    time, entry, design = sample.outcome.values, sample.given("left", 0), DesignMatrix(sample)
    law, shape_key, scale_key, power = _BASELINES[baseline]

    def likelihood(scale: Floats, *shape: Floats) -> Floats:
        ending = np.where(status == 1, law.logpdf(time, *shape, 0, scale), law.logsf(time, *shape, 0, scale))
        return np.asarray(ending - law.logsf(entry, *shape, 0, scale)) if entry.any() else ending

    parameters = [ModelParameter(design, "log", time.sum() / status.sum())]
    parameters += [ModelParameter(DesignMatrix(sample, shape_key), "log", 1.0)] if shape_key else []
    estimates, *shape = fit_parameters(likelihood, parameters, _separating(design, status))
    formula, scale = _without_intercept(design, estimates, power)
    arguments = ({shape_key: constant(shape[0], "log")} if shape else {}) | {scale_key: scale}
    return {"formula": formula, "baseline": baseline, "baseline_args": arguments, **_follow_up(sample, status)}


def _status(sample: FitSample) -> Floats:
    has_status = len(sample.outcomes) == 2
    status = sample.outcomes[1].values if has_status else np.ones(sample.size)
    if not status.any():
        raise sample.fault(f"none of its {sample.size:,} complete rows has an event", "the status of an event is 1")
    if not has_status:
        sample.warn("has no status column, so every time counts as an event", "name one with `status`")
    sample.require(sample.outcome.values > sample.given("left", 0), "above `left`")
    return status


def _separating(design: DesignMatrix, status: Floats) -> Callable[[], Floats | None]:
    return lambda: separation.among_counts(design.matrix, status)


def _without_intercept(design: DesignMatrix, estimates: Coefficients, power: int) -> tuple[Commented, Commented | int]:
    """The formula, and the baseline's parameter that takes up the intercept: e^(power × intercept), or for 0 itself."""
    intercept, error = estimates.values[0], estimates.errors[0]
    if not power:
        return design.formula(estimates, intercept=False), with_error(intercept, error)
    # Terms far from 0 can need a scale that no float holds; the formula then keeps the intercept.
    if abs(intercept) > LARGEST_EXPONENT:
        return design.formula(estimates), 1
    scale = math.exp(power * intercept)
    return design.formula(estimates, intercept=False), with_error(rounded(scale), scale * error)


def _follow_up(sample: FitSample, status: Floats) -> Fields:
    return (
        _censoring(sample, sample.outcome.values, status == 0) if len(sample.outcomes) == 2 else {"as_two_cols": False}
    )


def _censoring(sample: FitSample, time: Floats, censored: NDArray[np.bool_]) -> Fields:
    """An end of follow-up, if several people are censored at the last time; and random censoring before it."""
    at_end = censored & (time == time.max())
    fields: Fields = {"max_time": float(time.max())} if at_end.sum() > 1 else {}
    lost = censored & ~at_end if fields else censored
    if len(np.unique(time[lost])) >= _FEWEST_FOR_A_SHAPE:
        _, ((intercept, shape), errors) = weibull_regression(sample, "cens_args", lost.astype(np.float64))
        arguments = {"shape": with_error(shape, errors[1]), "scale": rounded(math.exp(-intercept / shape), 7)}
        return fields | {"cens_dist": "rweibull", "cens_args": arguments}
    if lost.any():
        rate = lost.sum() / (time - sample.given("left", 0)).sum()
        return fields | {
            "cens_dist": "rexp",
            "cens_args": {"rate": with_error(rounded(rate), rate / lost.sum() ** 0.5)},
        }
    return fields
