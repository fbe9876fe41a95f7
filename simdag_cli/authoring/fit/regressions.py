"""Linear, logistic, count and multinomial regression, by statsmodels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simdag_cli.authoring.fit import separation
from simdag_cli.authoring.fit.design import DesignMatrix, rounded, with_error
from simdag_cli.authoring.fit.sample import FitSample
from simdag_cli.errors import SpecError
from simdag_cli.expr.values import Floats, level_text
from simdag_cli.spec.writing import Commented

Fields = dict[str, Any]
Fit = tuple[Floats, Floats, bool]

_NEWTON = {"method": "newton", "maxiter": 60, "disp": False}
_MOST_COEFFICIENTS = 500


def maximum(
    design: DesignMatrix, fit: Callable[[], Fit], separating: Callable[[], Floats | None]
) -> tuple[Floats, Floats]:
    """The estimates and their covariance. `fit` also says whether it converged; a doubtful fit is looked into."""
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
        raise design.no_convergence()
    return values, covariance


def _unpacked(result: Any) -> Fit:
    return result.params, result.cov_params(), result.mle_retvals["converged"]


def _least_squares(sample: FitSample) -> tuple[DesignMatrix, Any, Commented]:
    from statsmodels.regression.linear_model import OLS

    design = DesignMatrix(sample, sample.terms())
    with design.fitting():
        result = OLS(sample.outcome.values, design.matrix).fit()
        sd = float(np.sqrt(result.scale))
    if not np.isfinite(sd):
        raise sample.fault("its values are too large to square", "rescale the column")
    estimates = design.estimates(result.params, result.cov_params(), sd)
    return design, estimates, with_error(rounded(sd), sd / np.sqrt(2 * result.df_resid))


def rnorm(sample: FitSample) -> Fields:
    _, estimates, sd = _least_squares(sample)
    return {"mean": with_error(estimates.values[0], estimates.errors[0]), "sd": sd}


def gaussian(sample: FitSample) -> Fields:
    design, estimates, sd = _least_squares(sample)
    return {"formula": design.formula(estimates), "error": sd}


def _binary_fit(codes: Floats, matrix: Floats, link: str) -> Fit:
    from statsmodels.genmod.families import Binomial, links
    from statsmodels.genmod.generalized_linear_model import GLM

    family = Binomial({"probit": links.Probit, "cloglog": links.CLogLog, "cauchit": links.Cauchy}[link]())
    result = GLM(codes, matrix, family).fit(tol_criterion="params")
    return result.params, result.cov_params(), result.converged


def _predictors(sample: FitSample, link: str = "logit") -> list[Commented]:
    """A formula for each category but the first, which is the reference."""
    from statsmodels.discrete.discrete_model import Logit, MNLogit

    codes, levels = sample.outcome.values, sample.outcome.levels
    counts = sample.counts()
    if len(levels) < 2 or not counts.all():
        problem = f"is never {level_text(levels[counts.argmin()])}" if len(levels) > 1 else "never varies"
        raise sample.fault(f"in its {sample.size:,} complete rows it {problem}", "use `rcategorical`, with no parents")
    design = DesignMatrix(sample, sample.terms())
    size = design.matrix.shape[1]
    if len(levels) > 2 and size * (len(levels) - 1) > _MOST_COEFFICIENTS:
        problem = f"its {len(levels):,} categories need more than {_MOST_COEFFICIENTS} coefficients"
        raise sample.fault(problem, "merge categories, or choose another type")

    def fit() -> Fit:
        if link != "logit":
            return _binary_fit(codes, design.matrix, link)
        return _unpacked((Logit if len(levels) == 2 else MNLogit)(codes, design.matrix).fit(**_NEWTON))

    values, covariance = maximum(design, fit, lambda: separation.among_categories(design.matrix, codes, len(levels)))
    values = values.ravel(order="F")
    blocks = [slice(start, start + size) for start in range(0, len(values), size)]
    return [design.formula(design.estimates(values[block], covariance[block, block])) for block in blocks]


def binomial(sample: FitSample) -> Fields:
    outcome, link = sample.outcome, sample.node.spec.link or "logit"
    fields: Fields = {"formula": _predictors(sample, link)[0], **({} if link == "logit" else {"link": link})}
    if outcome.is_boolean:
        return fields
    return fields | ({"output": "numeric"} if outcome.is_zero_or_one else {"labels": outcome.levels[::-1]})


def multinomial(sample: FitSample) -> Fields:
    levels = sample.outcome.levels
    if sample.outcome.is_boolean:
        return {"type": "binomial", **binomial(sample)}
    formulas = [
        Commented(formula.value, f"{level_text(level)}, with {formula.comment}")
        for level, formula in zip(levels[1:], _predictors(sample), strict=True)
    ]
    return {"labels": levels, "formulas": [Commented(0, f"{level_text(levels[0])}, the reference"), *formulas]}


def _log_rate(sample: FitSample) -> tuple[DesignMatrix, Floats, Floats]:
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    counts = sample.outcome.values
    if not counts.any():
        raise sample.fault(f"it is 0 in all its {sample.size:,} complete rows")
    design = DesignMatrix(sample, sample.terms())

    def fit() -> Fit:
        result = GLM(counts, design.matrix, Poisson()).fit(tol_criterion="params")
        return result.params, result.cov_params(), result.converged

    return design, *maximum(design, fit, lambda: separation.among_counts(design.matrix, counts))


def poisson(sample: FitSample) -> Fields:
    design, values, covariance = _log_rate(sample)
    return {"formula": design.formula(design.estimates(values, covariance))}


def negative_binomial(sample: FitSample) -> Fields:
    from statsmodels.discrete.discrete_model import NegativeBinomial

    design, start, _ = _log_rate(sample)
    counts, mean = sample.outcome.values, np.exp(design.matrix @ start)
    excess = ((counts - mean) ** 2 - counts).sum() / (mean**2).sum()
    if excess <= 0:
        raise sample.fault("it varies no more than a Poisson count, so `theta` is infinite", "use `poisson`")

    def fit() -> Fit:
        model = NegativeBinomial(counts, design.matrix)
        # Newton's method alone may step to a negative dispersion.
        rough = model.fit([*start, excess], method="bfgs", maxiter=500, gtol=1e-8, disp=False)
        values, covariance, converged = _unpacked(model.fit(rough.params, **_NEWTON))
        return values, covariance, converged and values[-1] > 0

    values, covariance = maximum(design, fit, lambda: None)
    theta = 1 / values[-1]
    return {
        "formula": design.formula(design.estimates(values[:-1], covariance[:-1, :-1])),
        "theta": with_error(rounded(theta), np.sqrt(covariance[-1, -1]) * theta**2),
    }
