"""The fitter of each type. It gives the node's fields, with a `type` of its own where the column calls for one."""

from collections.abc import Callable

from simdag_cli.study.fit import proportions, regressions, weibull
from simdag_cli.study.fit.sample import Sample

FITTERS: dict[str, Callable[[Sample], regressions.Fields]] = {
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
