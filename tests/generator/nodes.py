"""Random nodes without names, by the kind of value that they give."""

from collections import defaultdict

from generator.draft import LEVELS, Makers
from generator.expressions import a_condition, a_number, a_positive, a_probability

_MAKERS = defaultdict(Makers)
_RANDOM_TERMS = [
    ("(1|.id)", 0.5),
    ("(1|K)", "half"),
    ("(U|K)", [[0.5, 0.1], [0.1, 0.3]]),
    ("(0 + U|G)", 0.4),
    ("(U||G)", [0.3, 0.2]),
    ("(1|G/K)", [0.3, 0.2]),
    ("(1|K:G) + (1|.id)", [0.3, 0.2]),
]


def node_maker(kind, weight=1):
    """Registers a function of a `View` that gives a node with values of this kind."""
    return _MAKERS[kind](weight)


def a_node(kind, view):
    return _MAKERS[kind].make(view)


def a_predictor(view, intercept=0, suffix="", *, random=True):
    """The fields of a linear predictor."""
    formula = f"{intercept} + 0.7 * {a_number(view)}"
    if not random or not view.draft.chance(0.3):
        return {f"formula{suffix}": formula}
    view.draft.features.add("random_effect")
    terms, variances = view.draft.pick(*_RANDOM_TERMS)
    return {f"formula{suffix}": f"{formula} + {terms}", f"var_corr{suffix}": variances}


def _inner(kind, view):
    """A node within a node."""
    view.need(view.depth == 0)
    return a_node(kind, view.but(depth=1))


@node_maker("number", 2)
def continuous_distribution(view):
    x, positive = a_number(view), a_positive(view)
    node = view.draft.pick(
        {"type": "rnorm", "mean": x, "sd": positive},
        {"type": "runif", "min": -1, "max": f"1 + {positive}"},
        {"type": "rlnorm", "meanlog": f"0.2 * {x}", "sdlog": 0.5},
        {"type": "rexp", "rate": positive},
        {"type": "rgamma", "shape": positive, view.draft.pick("rate", "scale"): 1.5},
        {"type": "rbeta", "shape1": positive, "shape2": 2},
        {"type": "rweibull", "shape": 1.5, "scale": positive},
        {"type": "rlogis", "location": x},
        {"type": "rcauchy", "location": x, "scale": 0.5},
        {"type": "rt", "df": f"2 + {positive}"},
        {"type": "rchisq", "df": f"1 + {positive}"},
    )
    return node | view.draft.pick({}, {}, {}, {"lower": 0.2}, {"lower": "0.1 * U", "upper": 0.9})


@node_maker("number", 3)
def gaussian(view):
    if view.draft.chance(0.15):
        return {"type": "gaussian", "parents": ["U", "Gmid"], "betas": [0.5, "half"], "intercept": -1, "error": 1}
    return {"type": "gaussian", **a_predictor(view), "error": a_positive(view)}


@node_maker("number", 2)
def identity(view):
    return {"type": "identity", "formula": f"1.0 * {a_number(view)}"}


@node_maker("number")
def mixture(view):
    cases = [{"when": when, "node": _inner("number", view)} for when in (True, a_condition(view))]
    return {"type": "mixture", "cases": cases}


@node_maker("number")
def mixture_of_own_value(view):
    view.need(view.own and view.depth == 0)
    cases = [{"when": when, "node": _inner("number", view)} for when in ("U < 0.7", f"{view.own} > 0.31")]
    return {"type": "mixture", "cases": cases, "default": 0.5}


@node_maker("number")
def one_column_survival(view):
    return {"type": "cox", "formula": f"0.3 * {a_number(view)}", "lambda": 1, "gamma": 1.5, "as_two_cols": False}


@node_maker("number")
def conditional_distr(view):
    distr = {stratum: _inner("number", view) for stratum in ("low.0", "mid.1", "high.1")}
    default = view.draft.pick({"default_val": 0.5}, {"default_distr": _inner("number", view)})
    return {"type": "conditional_distr", "parents": ["G", "K"], "distr": distr} | default


@node_maker("count")
def count_distribution(view):
    p = f"0.2 + {a_probability(view, 0.7)}"
    bounds = view.draft.pick({}, {}, {"lower": 1}, {"lower": "U", "upper": "1 + K"})
    return bounds | view.draft.pick(
        {"type": "rpois", "lambda": a_positive(view)},
        {"type": "rbinom", "size": "2 + K", "prob": p},
        {"type": "rnbinom", "size": 1.5, **view.draft.pick({"prob": p}, {"mu": a_positive(view)})},
        {"type": "rgeom", "prob": p},
    )


@node_maker("count")
def count_regression(view):
    return view.draft.pick({"type": "poisson"}, {"type": "negative_binomial", "theta": 2}) | a_predictor(view, -0.5)


@node_maker("count")
def zeroinfl(view):
    return {"type": "zeroinfl", **a_predictor(view, 0, "_count"), **a_predictor(view, 1, "_zero")}


@node_maker("boolean")
def rbernoulli(view):
    return {"type": "rbernoulli", "p": a_probability(view)}


@node_maker("boolean", 2)
def binomial(view):
    return {"type": "binomial", **a_predictor(view), "link": view.draft.pick("logit", "probit", "cloglog", "cauchit")}


@node_maker("boolean")
def boolean_identity(view):
    return {"type": "identity", "formula": a_condition(view)}


@node_maker("boolean")
def conditional_prob(view):
    probs = {"low": a_probability(view), "high": 0.8}
    return {"type": "conditional_prob", "parents": ["G"], "probs": probs, "default_probs": 0.3}


@node_maker("label")
def rcategorical(view):
    return {"type": "rcategorical", "weights": [1, a_positive(view), 0.5], "labels": list(LEVELS)}


@node_maker("label")
def multinomial(view):
    return {"type": "multinomial", "formulas": [0, a_number(view), a_number(view)], "labels": list(LEVELS)}


@node_maker("label")
def polr(view):
    link = view.draft.pick("logistic", "probit", "cloglog", "loglog", "cauchit")
    return {"type": "polr", "formula": a_number(view), "cutpoints": [-0.5, 0.7], "link": link, "labels": list(LEVELS)}
