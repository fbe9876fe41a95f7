"""R's `p`, `q` and `d` functions in expressions: their arguments, defaults and checks."""

from collections.abc import Mapping
from functools import partial

from simdag_cli.expr.calls import Arguments, Function
from simdag_cli.expr.checks import need_constant, need_numbers
from simdag_cli.expr.meanings import applied
from simdag_cli.expr.ops import DistributionCall, MathematicsOp
from simdag_cli.expr.term import Term
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import is_na

_NEEDED, _OPTIONAL = "needed", "optional"
# Each family's parameters in R's order, with their defaults.
_PARAMETERS: dict[str, dict[str, float | str]] = {
    "norm": {"mean": 0, "sd": 1},
    "unif": {"min": 0, "max": 1},
    "lnorm": {"meanlog": 0, "sdlog": 1},
    "exp": {"rate": 1},
    "gamma": {"shape": _NEEDED, "rate": 1, "scale": _OPTIONAL},
    "beta": {"shape1": _NEEDED, "shape2": _NEEDED, "ncp": _OPTIONAL},
    "weibull": {"shape": _NEEDED, "scale": 1},
    "logis": {"location": 0, "scale": 1},
    "cauchy": {"location": 0, "scale": 1},
    "t": {"df": _NEEDED, "ncp": _OPTIONAL},
    "chisq": {"df": _NEEDED, "ncp": _OPTIONAL},
    "pois": {"lambda": _NEEDED},
    "binom": {"size": _NEEDED, "prob": _NEEDED},
    "nbinom": {"size": _NEEDED, "prob": _OPTIONAL, "mu": _OPTIONAL},
    "geom": {"prob": _NEEDED},
}
_FIRST_ARGUMENT = {"p": "q", "q": "p", "d": "x"}
_SWITCHES = {"p": ("lower_tail", "log_p"), "q": ("lower_tail", "log_p"), "d": ("log",)}
_ALTERNATIVES = {"gamma": ("rate", "scale"), "nbinom": ("prob", "mu")}
# These have an op of their own, which serves if they are given no more than these options.
_OWN_OPS: dict[str, tuple[MathematicsOp, set[str]]] = {
    "pnorm": ("pnorm", {"mean", "sd"}),
    "qnorm": ("qnorm", {"mean", "sd"}),
    "plogis": ("expit", set()),
    "qlogis": ("logit", set()),
}


def _switch(options: Mapping[str, Term], key: str, *, default: bool) -> bool:
    if key not in options:
        return default
    term, written = options[key], key.replace("_", ".")
    need_constant(term, f"`{written}`")
    if term.type.kind != "boolean" or is_na(term.constant):
        raise term.span.fault(f"`{written}` must be TRUE or FALSE")
    return bool(term.constant)


def _build(needed: tuple[str, ...], call: Arguments) -> Term:
    name, family = call.name, call.name[1:]
    args = [*call.given, *call.options.values()]
    need_numbers(args)
    if name in _OWN_OPS and call.options.keys() <= _OWN_OPS[name][1]:
        return applied(_OWN_OPS[name][0], NUMBER, call.span, args, tuple(call.options))
    if "ncp" in call.options:
        raise call.options["ncp"].span.fault(f"`{name}` has no non-central form here, so it takes no `ncp`")
    given = dict(zip(needed, call.given[1:], strict=True)) | dict(call.options)
    defaults = {key: float(value) for key, value in _PARAMETERS[family].items() if not isinstance(value, str)}
    if family in _ALTERNATIVES:
        usual, other = _ALTERNATIVES[family]
        if usual in given and other in given:
            raise given[other].span.fault(f"give `{name}` either `{usual}` or `{other}`, not both")
        if other in given:
            defaults.pop(usual, None)
        elif usual not in given and usual not in defaults:
            raise call.span.fault(f"`{name}` needs `{usual}` or `{other}`")
    order = tuple(key for key in _PARAMETERS[family] if key in given or key in defaults)
    keywords = tuple(key for key in order if key in given)
    upper = not _switch(call.options, "lower_tail", default=True)
    log = _switch(call.options, _SWITCHES[name[0]][-1], default=False)
    detail = DistributionCall(name, keywords, tuple((key, defaults.get(key)) for key in order), upper, log)
    return applied("distribution", NUMBER, call.span, [call.given[0], *(given[key] for key in keywords)], detail)


def _function(kind: str, family: str) -> Function:
    parameters, name = _PARAMETERS[family], kind + family
    needed = tuple(key for key, default in parameters.items() if default == _NEEDED)
    optional = (*(key for key in parameters if key not in needed), *_SWITCHES[kind])
    synonyms = {"x": _FIRST_ARGUMENT[kind]} if name in ("plogis", "qlogis") else {}
    return Function(name, partial(_build, needed), (_FIRST_ARGUMENT[kind], *needed), optional, synonyms=synonyms)


DISTRIBUTION_FUNCTIONS = tuple(_function(kind, family) for family in _PARAMETERS for kind in _FIRST_ARGUMENT)


def steps_with_counts(term: Term) -> bool:
    """Whether a term moves in steps, because it gives a count's quantile or takes a count that is not constant."""
    if term.op == "choose":
        return term.args[1].constant is None
    if not isinstance(term.detail, DistributionCall) or term.detail.name[1:] not in ("pois", "binom", "nbinom", "geom"):
        return False
    return term.detail.name.startswith("q") or term.args[0].constant is None
