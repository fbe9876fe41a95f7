"""The named distributions, by maximum likelihood. They may be truncated, and a parameter may be a regression."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from simdag_cli.authoring.fit.design import Coefficients, DesignMatrix, constant, with_error
from simdag_cli.authoring.fit.likelihood import ModelParameter, fit_parameters
from simdag_cli.authoring.fit.node_types import BOUNDS
from simdag_cli.authoring.fit.regressions import least_squares
from simdag_cli.authoring.fit.sample import Fields, FitSample
from simdag_cli.expr.values import Floats
from simdag_cli.spec.writing import Commented


class _Family(NamedTuple):
    """A family of distributions that can be fitted.

    `arguments` turns the parameters into those of SciPy's `law`. `start` guesses them from a mean
    and an sd.

    `links` has the link of each parameter that is one number, which keeps it in its range.
    """

    law: Any
    links: dict[str, str]
    arguments: Callable[..., tuple[Any, ...]]
    start: Callable[[float, float], tuple[float, ...]]
    support: str = ""


def _gamma(second: str, scale_of: Callable[[Any], Any]) -> _Family:
    return _Family(
        stats.gamma,
        {"shape": "log", second: "log"},
        lambda shape, other: (shape, 0, scale_of(other)),
        lambda mean, sd: ((mean / sd) ** 2, scale_of(sd**2 / mean)),
        "above 0",
    )


def _location_and_scale(law: Any, location: str, scale: str, support: str = "") -> _Family:
    return _Family(law, {location: "identity", scale: "log"}, lambda *both: both, lambda *both: both, support)


def _beta_shapes(mean: float, sd: float) -> tuple[float, float]:
    total = max(mean * (1 - mean) / sd**2 - 1, 0.1)
    return mean * total, (1 - mean) * total


_FAMILIES = {
    "rnorm": _location_and_scale(stats.norm, "mean", "sd"),
    "rlogis": _location_and_scale(stats.logistic, "location", "scale"),
    "rcauchy": _location_and_scale(stats.cauchy, "location", "scale"),
    "rlnorm": _location_and_scale(stats.lognorm, "meanlog", "sdlog", "above 0")._replace(
        arguments=lambda meanlog, sdlog: (sdlog, 0, np.exp(meanlog))
    ),
    "rexp": _Family(stats.expon, {"rate": "log"}, lambda rate: (0, 1 / rate), lambda mean, _: (1 / mean,), "0 or more"),
    "rgamma": _gamma("rate", lambda rate: 1 / rate),
    "rgamma scale": _gamma("scale", lambda scale: scale),
    "rbeta": _Family(
        stats.beta, {"shape1": "log", "shape2": "log"}, lambda *both: both, _beta_shapes, "between 0 and 1"
    ),
    "rweibull": _Family(
        stats.weibull_min,
        {"shape": "log", "scale": "log"},
        lambda shape, scale: (shape, 0, scale),
        lambda mean, sd: (mean / sd, mean),
        "above 0",
    ),
    "rt": _Family(stats.t, {"df": "log"}, lambda df: (df,), lambda mean, sd: (5.0,)),
    "rchisq": _Family(stats.chi2, {"df": "log"}, lambda df: (df,), lambda mean, sd: (mean,), "above 0"),
    "rpois": _Family(stats.poisson, {"lambda": "log"}, lambda mean: (mean,), lambda mean, sd: (mean,)),
    "rgeom": _Family(stats.geom, {"prob": "logit"}, lambda prob: (prob, -1), lambda mean, sd: (1 / (1 + mean),)),
    "rnbinom": _Family(
        stats.nbinom,
        {"size": "log", "mu": "log"},
        lambda size, mu: (size, size / (size + mu)),
        lambda mean, _: (1, mean),
    ),
    "rnbinom prob": _Family(
        stats.nbinom, {"size": "log", "prob": "logit"}, lambda *both: both, lambda mean, _: (1, 1 / (1 + mean))
    ),
}
_SUPPORTS: dict[str, Callable[[Floats], Any]] = {
    "above 0": lambda values: values > 0,
    "0 or more": lambda values: values >= 0,
    "between 0 and 1": lambda values: (values > 0) & (values < 1),
}
_INVERSE_LINKS = {"identity": "{}", "log": "exp({})", "logit": "plogis({})", "probit": "pnorm({})"}
_HINTS = {
    "rt": "`rt` is centred at 0 with a scale of 1; if its tails are no heavier than a normal's, use `rnorm`",
    "rnbinom": "if it varies no more than a Poisson count, use `rpois`",
}


def runif(sample: FitSample) -> Fields:
    """The least and the greatest value, which are the maximum likelihood estimates."""
    low, high = float(sample.outcome.values.min()), float(sample.outcome.values.max())
    error = (high - low) / sample.size
    return {"min": with_error(low, error), "max": with_error(high, error)}


def rnorm(sample: FitSample) -> Fields:
    mean = sample.predictors.get("mean")
    if "sd" in sample.predictors or _is_truncated(sample) or (mean and mean.link != "identity"):
        return distribution(sample)
    design, estimates, sd = least_squares(sample, "mean")
    return {"mean": _parameter(design, "identity", estimates), "sd": sd}


def _is_truncated(sample: FitSample) -> bool:
    return any(sample.node.spec.written(key) is not None for key in BOUNDS)


def distribution(sample: FitSample) -> Fields:
    family, values = _family_of(sample), sample.outcome.values
    lower, upper = sample.given("lower", -np.inf), sample.given("upper", np.inf)
    sample.require((lower <= values) & (values <= upper), "from `lower` to `upper`")
    if family.support:
        sample.require(_SUPPORTS[family.support](values), f"{family.support} for `{sample.node.type}`")
    law, is_count = family.law, sample.node.spec.fit_type.need == "count"
    if values.min() == values.max() and (len(family.links) > 1 or not values.any()):
        raise sample.fault(f"it is {values[0]:g} in all its {sample.size:,} complete rows", "use `rconstant`")
    log_density, below = (law.logpmf, np.ceil(lower) - 1) if is_count else (law.logpdf, lower)

    def likelihood(*parameters: Floats) -> Floats:
        arguments = family.arguments(*parameters)
        densities: Floats = log_density(values, *arguments)
        if not _is_truncated(sample):
            return densities
        beyond = law.sf(below, *arguments)
        from_below = law.cdf(upper, *arguments) - law.cdf(below, *arguments)
        within: Floats = np.where(beyond < 0.5, beyond - law.sf(upper, *arguments), from_below)
        return densities - np.log(within)

    centre, spread = _centre_and_spread(sample)
    parameters = []
    for (key, link), start in zip(family.links.items(), family.start(centre, spread), strict=True):
        design, is_location = DesignMatrix(sample, key), link == "identity"
        link = design.predictor.link if key in sample.predictors else link
        parameters.append(ModelParameter(design, link, start, spread if is_location and link == "identity" else None))
    estimates = fit_parameters(likelihood, parameters, hint=_HINTS.get(sample.node.type, "try another distribution"))
    found = zip(family.links, parameters, estimates, strict=True)
    return {key: _parameter(one.design, one.link, coefficients) for key, one, coefficients in found}


def _family_of(sample: FitSample) -> _Family:
    spec = sample.node.spec
    if spec.type == "rbinom":
        if spec.written("size") is None:
            raise sample.fault("its number of trials is not estimated", "give `size`")
        size = sample.given("size", 1)
        sample.require(sample.outcome.values <= size, "at most `size`")
        return _Family(stats.binom, {"prob": "logit"}, lambda prob: (size, prob), lambda mean, _: (mean / size.mean(),))
    variants = [f"{spec.type} {key}" for key in spec.fit_type.formulas if spec.written(key) is not None]
    return _FAMILIES[next((name for name in variants if name in _FAMILIES), spec.type)]


def _centre_and_spread(sample: FitSample) -> tuple[float, float]:
    values = np.log(sample.outcome.values) if sample.node.type == "rlnorm" else sample.outcome.values
    if sample.node.type == "rcauchy":
        low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
        return median, (high - low) / 2 or values.std()
    with np.errstate(all="ignore"):
        return values.mean(), values.std()


def _parameter(design: DesignMatrix, link: str, estimates: Coefficients) -> Commented:
    if not (design.texts or design.predictor.offsets):
        return constant(estimates, link)
    formula = design.formula(estimates)
    return Commented(_INVERSE_LINKS[link].format(formula.value), formula.comment)
