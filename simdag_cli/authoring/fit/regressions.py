"""Linear, binary, Poisson and multinomial regression, by statsmodels."""

import numpy as np
from statsmodels.discrete.discrete_model import MNLogit
from statsmodels.regression.linear_model import OLS

from simdag_cli.analysis.models import separation
from simdag_cli.analysis.models.failure import FitFailure
from simdag_cli.analysis.models.fitted import FittedModel, ModelData
from simdag_cli.analysis.models.glm import fit_glm, link_function
from simdag_cli.authoring.fit.design import Coefficients, DesignMatrix, rounded, with_error
from simdag_cli.authoring.fit.likelihood import Fit, maximum
from simdag_cli.authoring.fit.mixed import mixed_gaussian
from simdag_cli.authoring.fit.sample import Fields, FitSample
from simdag_cli.expr.values import Floats, level_text
from simdag_cli.spec.writing import Commented

_MOST_COEFFICIENTS = 500
_DEFAULT_LINKS = {"gaussian": "identity", "binomial": "logit", "poisson": "log"}
# The links with which someone unlike anyone in the data can get a mean outside its range.
_UNSAFE_LINKS = {"gaussian": (), "binomial": ("log", "identity"), "poisson": ("identity",)}


def least_squares(sample: FitSample, key: str) -> tuple[DesignMatrix, Coefficients, Commented]:
    """The coefficients, and the standard deviation of the noise."""
    design = DesignMatrix(sample, key)
    with design.fitting():
        result = OLS(sample.outcome.values - design.offset, design.matrix).fit()
        sd = float(np.sqrt(result.scale))
    if not np.isfinite(sd):
        raise sample.fault("its values are too large to square", "rescale the column")
    estimates = design.estimates(result.params, result.cov_params(), sd)
    return design, estimates, with_error(rounded(sd), sd / np.sqrt(2 * result.df_resid))


def generalised_fit(design: DesignMatrix, model: str, link: str, response: Floats, offset: Floats) -> FittedModel:
    """Raises `SpecError` unless every coefficient has a finite estimate."""
    try:
        fitted = fit_glm(model, link, ModelData(design.matrix, response, np.ones(len(response)), offset))
    except FitFailure as failure:
        if (direction := _separating(design, model, response)) is not None and link not in ("identity", "sqrt"):
            raise design.separation(direction) from None
        usual = _DEFAULT_LINKS[model]
        raise design.sample.fault(str(failure), f"try the {usual} link" * (link != usual)) from None
    if fitted.infinite.any():
        direction = _separating(design, model, response)
        raise design.separation(fitted.infinite.astype(np.float64) if direction is None else direction)
    return fitted


def _separating(design: DesignMatrix, model: str, response: Floats) -> Floats | None:
    if model == "binomial":
        return separation.among_categories(design.matrix, response, 2)
    return separation.among_counts(design.matrix, response) if model == "poisson" else None


def link_field(design: DesignMatrix, model: str, key: str = "link") -> Fields:
    """The link, unless it is the default. One that can leave its range draws a warning."""
    link = design.predictor.link
    if link in _UNSAFE_LINKS[model] and design.texts and not np.isin(design.raw, (0, 1)).all():
        hint = "a run stops with an error at a simulated person for whom it does"
        design.sample.warn(f"has the {link} link, which can leave its range beyond the data's values", hint)
    return {} if link == _DEFAULT_LINKS[model] else {key: link}


def _formula_with_link(sample: FitSample, model: str) -> tuple[Fields, FittedModel]:
    design = DesignMatrix(sample)
    link = design.predictor.link
    fitted = generalised_fit(design, model, link, sample.outcome.values, design.offset)
    predictor, unit = design.matrix @ fitted.coefficients + design.offset, 1.0
    if link in ("identity", "sqrt", "inverse"):
        unit = np.abs(predictor).min()
    if model == "gaussian":
        unit = np.sqrt(fitted.dispersion) / np.abs(link_function(link).inverse_deriv(predictor)).max()
    estimates = design.estimates(fitted.coefficients, fitted.bread * fitted.dispersion, unit)
    return {"formula": design.formula(estimates), **link_field(design, model)}, fitted


def gaussian(sample: FitSample) -> Fields:
    predictor = sample.predictors["formula"]
    if predictor.random_terms:
        return mixed_gaussian(sample)
    if predictor.link == "identity":
        design, estimates, error = least_squares(sample, "formula")
        return {"formula": design.formula(estimates), "error": error}
    fields, fitted = _formula_with_link(sample, "gaussian")
    sd = np.sqrt(fitted.dispersion)
    return fields | {"error": with_error(rounded(sd), sd / np.sqrt(2 * (fitted.df or 1)))}


def require_every_level(sample: FitSample) -> None:
    levels, counts = sample.outcome.levels, sample.counts()
    if len(levels) < 2 or not counts.all():
        problem = f"is never {level_text(levels[counts.argmin()])}" if len(levels) > 1 else "never varies"
        hint = "give it no parents" if sample.node.at_risk is not None else "use `rcategorical`, with no parents"
        raise sample.fault(f"in its {sample.size:,} complete rows it {problem}", hint)


def binary_formula(sample: FitSample) -> Fields:
    """The formula and the link for the chance of the second level."""
    require_every_level(sample)
    return _formula_with_link(sample, "binomial")[0]


def binomial(sample: FitSample) -> Fields:
    outcome, fields = sample.outcome, binary_formula(sample)
    if outcome.is_boolean:
        return fields
    return fields | ({"output": "numeric"} if outcome.is_zero_or_one else {"labels": outcome.levels[::-1]})


def multinomial(sample: FitSample) -> Fields:
    """Fits a multinomial regression, with the first category as the reference."""
    codes, levels = sample.outcome.values, sample.outcome.levels
    if sample.predictors["formula"].offsets:
        raise sample.fault("`multinomial` takes no offset")
    if sample.outcome.is_boolean:
        return {"type": "binomial", **binomial(sample)}
    require_every_level(sample)
    design = DesignMatrix(sample)
    if len(levels) > 2 and design.width * (len(levels) - 1) > _MOST_COEFFICIENTS:
        problem = f"its {len(levels):,} categories need more than {_MOST_COEFFICIENTS} coefficients"
        raise sample.fault(problem, "merge categories, or choose another type")

    def fit() -> Fit:
        result = MNLogit(codes, design.matrix).fit(method="newton", maxiter=60, disp=False)
        return result.params.ravel(order="F"), result.cov_params(), result.mle_retvals["converged"]

    values, covariance = maximum(design, fit, lambda: separation.among_categories(design.matrix, codes, len(levels)))
    formulas = [Commented(0, f"{level_text(levels[0])}, the reference")]
    for index, level in enumerate(levels[1:]):
        own = slice(index * design.width, (index + 1) * design.width)
        formula = design.formula(design.estimates(values[own], covariance[own, own]))
        formulas.append(Commented(formula.value, f"{level_text(level)}, with {formula.comment}"))
    return {"labels": levels, "formulas": formulas}


def require_some_count(sample: FitSample) -> None:
    if not sample.outcome.values.any():
        raise sample.fault(f"it is 0 in all its {sample.size:,} complete rows")


def poisson(sample: FitSample) -> Fields:
    require_some_count(sample)
    return _formula_with_link(sample, "poisson")[0]
