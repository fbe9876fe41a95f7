"""Negative binomial and zero-inflated regression."""

import numpy as np
from scipy import stats

from simdag_cli.analysis.models import separation
from simdag_cli.analysis.models.glm import link_function
from simdag_cli.authoring.fit.design import DesignMatrix, constant
from simdag_cli.authoring.fit.likelihood import ModelParameter, fit_parameters
from simdag_cli.authoring.fit.regressions import generalised_fit, link_field, require_some_count
from simdag_cli.authoring.fit.sample import Fields, FitSample
from simdag_cli.expr.values import Floats


def _log_chance(counts: Floats, mean: Floats, theta: Floats | None = None) -> Floats:
    if theta is None:
        return np.asarray(stats.poisson.logpmf(counts, mean))
    return np.asarray(stats.nbinom.logpmf(counts, theta, theta / (theta + mean)))


def negative_binomial(sample: FitSample) -> Fields:
    require_some_count(sample)
    design, counts = DesignMatrix(sample), sample.outcome.values
    link = design.predictor.link
    as_poisson = generalised_fit(design, "poisson", link, counts, design.offset)
    mean = link_function(link).inverse(design.matrix @ as_poisson.coefficients + design.offset)
    excess = ((counts - mean) ** 2 - counts).sum() / (mean**2).sum()
    if excess <= 0:
        raise sample.fault("it varies no more than a Poisson count, so `theta` is infinite", "use `poisson`")
    estimates, theta = fit_parameters(
        lambda mean, theta: _log_chance(counts, mean, theta),
        [ModelParameter(design, link, counts.mean()), ModelParameter(DesignMatrix(sample, "theta"), "log", 1 / excess)],
        hint="if it varies little more than a Poisson count, use `poisson`",
    )
    return {"formula": design.formula(estimates), **link_field(design, "poisson"), "theta": constant(theta, "log")}


def zeroinfl(sample: FitSample) -> Fields:
    require_some_count(sample)
    counts, family = sample.outcome.values, sample.node.spec.family_count
    is_zero = counts == 0
    if not is_zero.any():
        raise sample.fault("it is never 0", f"use `{family}`")
    count, zero = DesignMatrix(sample, "formula_count"), DesignMatrix(sample, "formula_zero")
    parameters = [
        ModelParameter(count, count.predictor.link, counts[~is_zero].mean()),
        ModelParameter(zero, zero.predictor.link, 1 - is_zero.mean() / 2),
    ]
    if family == "negative_binomial":
        parameters.append(ModelParameter(DesignMatrix(sample, "theta"), "log", 2.0))

    def likelihood(mean: Floats, can_count: Floats, theta: Floats | None = None) -> Floats:
        counted = np.log(can_count) + _log_chance(counts, mean, theta)
        either = np.where(is_zero, np.logaddexp(np.log1p(-can_count), counted), counted)
        return np.where(can_count <= 1, either, np.nan)

    hint = f"some people may have no more zeros than the count gives; use fewer terms in `formula_zero`, or `{family}`"
    estimates = fit_parameters(likelihood, parameters, lambda: separation.among_counts(count.matrix, counts), hint)
    fields: Fields = {"formula_count": count.formula(estimates[0]), "formula_zero": zero.formula(estimates[1])}
    if family == "negative_binomial":
        fields |= {"family_count": family, "theta": constant(estimates[2], "log")}
    return fields | link_field(count, "poisson", "link_count") | link_field(zero, "binomial", "link_zero")
