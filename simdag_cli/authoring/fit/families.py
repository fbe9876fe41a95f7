"""The fitter of each type. It gives the node's fields, with a `type` of its own where the column calls for one."""

from collections.abc import Callable

from simdag_cli.authoring.fit import counts, distributions, ordinal, proportions, regressions, survival
from simdag_cli.authoring.fit.sample import Fields, FitSample

_BY_LIKELIHOOD = "rlnorm rexp rgamma rbeta rweibull rlogis rcauchy rt rchisq rpois rbinom rnbinom rgeom"

# The other types of `FIT_TYPES` have no number to estimate.
FITTERS: dict[str, Callable[[FitSample], Fields]] = {
    **dict.fromkeys(_BY_LIKELIHOOD.split(), distributions.distribution),
    "rnorm": distributions.rnorm,
    "runif": distributions.runif,
    "rbernoulli": proportions.rbernoulli,
    "rcategorical": proportions.rcategorical,
    "conditional_prob": proportions.conditional_prob,
    "time_to_event": proportions.time_to_event,
    "gaussian": regressions.gaussian,
    "binomial": regressions.binomial,
    "poisson": regressions.poisson,
    "multinomial": regressions.multinomial,
    "negative_binomial": counts.negative_binomial,
    "zeroinfl": counts.zeroinfl,
    "polr": ordinal.polr,
    "cox": survival.cox,
    "aftreg": survival.aftreg,
}
