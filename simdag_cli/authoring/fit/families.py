"""The fitter of each type. It gives the node's fields, with a `type` of its own where the column calls for one."""

from collections.abc import Callable

from simdag_cli.authoring.fit import proportions, regressions, weibull
from simdag_cli.authoring.fit.sample import FitSample

FITTERS: dict[str, Callable[[FitSample], regressions.Fields]] = {
    "rnorm": regressions.rnorm,
    "rbernoulli": proportions.rbernoulli,
    "rcategorical": proportions.rcategorical,
    "gaussian": regressions.gaussian,
    "binomial": regressions.binomial,
    "poisson": regressions.poisson,
    "negative_binomial": regressions.negative_binomial,
    "multinomial": regressions.multinomial,
    "conditional_prob": proportions.conditional_prob,
    "cox": weibull.cox,
}
