"""The node types that `fit` takes, and what it does with each of their keys. Any other key is refused."""

from typing import Literal, NamedTuple

Need = Literal["number", "count", "time", "status", "two values", "categories", "event", "computed"]


class FitType(NamedTuple):
    """How a node type is fitted.

    `need` is what the node's column must hold.

    The numbers under `replaced` keys are estimated afresh, and may read no variable. The `formulas`
    keep their terms and get new coefficients. `kept` keys are copied as they are, and `settings`
    tell the fitter what to do.
    """

    need: Need
    replaced: tuple[str, ...] = ()
    formulas: tuple[str, ...] = ()
    kept: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    links: tuple[str, ...] = ()  # the first is the default

    @property
    def keys(self) -> tuple[str, ...]:
        return (*COMMON_KEYS, *self.replaced, *self.formulas, *self.kept, *self.settings, *("link",) * bool(self.links))


COMMON_KEYS = ("name", "type", "parents", "description", "latent", "missing")
BINOMIAL_LINKS = ("logit", "probit", "log", "cloglog", "cauchit", "identity")
COUNT_LINKS = ("log", "identity", "sqrt")
CENSORING_KEYS = ("cens_dist", "cens_args", "max_time", "as_two_cols")
BOUNDS = ("lower", "upper")
_BETAS = ("betas", "intercept")
_FORMULA = ("formula",)
_LEVELS = ("labels", "output")
_COLUMNS = ("time", "status", "event")


def _distribution(*parameters: str, need: Need = "number", kept: tuple[str, ...] = ()) -> FitType:
    return FitType(need, formulas=parameters, kept=(*kept, *BOUNDS))


FIT_TYPES = {
    "rnorm": _distribution("mean", "sd"),
    "rlnorm": _distribution("meanlog", "sdlog"),
    "rexp": _distribution("rate"),
    "rgamma": _distribution("shape", "rate", "scale"),
    "rbeta": _distribution("shape1", "shape2"),
    "rweibull": _distribution("shape", "scale"),
    "rlogis": _distribution("location", "scale"),
    "rcauchy": _distribution("location", "scale"),
    "rt": _distribution("df"),
    "rchisq": _distribution("df"),
    "runif": FitType("number", ("min", "max")),
    "rpois": _distribution("lambda", need="count"),
    "rbinom": _distribution("prob", need="count", kept=("size",)),
    "rnbinom": _distribution("size", "prob", "mu", need="count"),
    "rgeom": _distribution("prob", need="count"),
    "rbernoulli": FitType("two values", formulas=("p",), settings=_LEVELS),
    "rcategorical": FitType("categories", ("probs", "weights", "categories"), kept=("reference",), settings=_LEVELS),
    "gaussian": FitType("number", (*_BETAS, "error", "var_corr"), _FORMULA, links=("identity", "log", "inverse")),
    "binomial": FitType("two values", (*_BETAS, "var_corr"), _FORMULA, settings=_LEVELS, links=BINOMIAL_LINKS),
    "poisson": FitType("count", (*_BETAS, "var_corr"), _FORMULA, links=COUNT_LINKS),
    "negative_binomial": FitType("count", (*_BETAS, "theta", "var_corr"), _FORMULA, links=COUNT_LINKS),
    "zeroinfl": FitType(
        "count",
        ("theta", *(f"{key}_{part}" for key in (*_BETAS, "var_corr") for part in ("count", "zero"))),
        ("formula_count", "formula_zero"),
        settings=("family_count", "link_count", "link_zero", "parents_count", "parents_zero"),
    ),
    "multinomial": FitType("categories", ("betas", "intercepts"), ("formula", "formulas"), ("reference",), _LEVELS),
    "polr": FitType(
        "categories",
        (*_BETAS, "cutpoints"),
        _FORMULA,
        settings=_LEVELS,
        links=("logistic", "probit", "cloglog", "loglog", "cauchit"),
    ),
    "conditional_prob": FitType("categories", ("probs", "default_probs", "default_val"), settings=_LEVELS),
    "cox": FitType(
        "time", (*_BETAS, "lambda", "gamma", *CENSORING_KEYS), _FORMULA, ("left",), ("surv_dist", *_COLUMNS)
    ),
    "aftreg": FitType(
        "time", (*_BETAS, "baseline_args", *CENSORING_KEYS), _FORMULA, ("left",), ("baseline", *_COLUMNS)
    ),
    "time_to_event": FitType(
        "event",
        (*_BETAS, "var_corr"),
        ("formula", "prob", "prob_fun"),
        ("event_duration", "immunity_duration", "time_since_last", "event_count"),
        links=BINOMIAL_LINKS,
    ),
    "assign": FitType(
        "categories", kept=(*_LEVELS, "ratio", "strata", "block_size", "cluster", "reference", "parents")
    ),
    "identity": FitType("computed", kept=("formula", "parents")),
    "rconstant": FitType("computed", kept=("constant", "parents")),
    "custom": FitType("computed", kept=("function", "parents", "args", "formula", *_BETAS)),
}
