"""Survival nodes: the time at which the cumulative hazard, counted from entry, reaches an exponential draw."""

import math

from scipy.optimize import brentq

from interpreter import hazards, laws
from interpreter.expressions import value_of
from interpreter.node_types import node_type, parameters
from interpreter.predictors import predictor

_BASELINES = {name: laws.CONTINUOUS[f"r{name}"] for name in ("weibull", "exp", "lnorm", "gamma")}
_BASELINES["loglogistic"] = laws.loglogistic


def _odds(hazard):
    """R₀ = (1 − S₀)/S₀, from H₀."""
    return math.expm1(min(hazard, 700))


# H(t), from the baseline's H₀, e^η and e^η₂.
MODELS = {
    "cox": lambda t, base, ratio, _: base(t) * ratio,
    "aftreg": lambda t, base, ratio, _: base(t / ratio),
    "ahreg": lambda t, base, ratio, _: base(t / ratio) * ratio,
    "ehreg": lambda t, base, ratio, second: base(t / ratio) * ratio * second,
    "poreg": lambda t, base, ratio, _: math.log1p(_odds(base(t)) * ratio),
    "ypreg": lambda t, base, ratio, second: second * math.log1p(_odds(base(t)) * ratio / second),
}


def _baseline(node, scope):
    """H₀ as a function of time."""
    if "cumhaz" in node:
        return lambda t: value_of(node["cumhaz"], scope.but(own=scope.own | {"t": t}, pieces=[]))
    if "baseline" in node:
        law = _BASELINES[node["baseline"]](**parameters(node["baseline_args"], scope))
        return lambda t: -math.log1p(-law.cdf(t)) if law.cdf(t) < 1 else 1e6
    scale, shape = value_of(node["lambda"], scope), value_of(node.get("gamma", 1), scope)
    if node.get("surv_dist") == "gompertz":
        return lambda t: scale * math.expm1(shape * t) / shape
    return lambda t: scale * t**shape


def cumulative_hazard(node, scope, eta):
    """H as a function of time."""
    ratios = math.exp(eta), math.exp(value_of(node.get("formula_phi", 0), scope))
    model, base = MODELS[node.get("model", node["type"])], _baseline(node, scope)
    return lambda t: model(t, base, *ratios)


def _event_time(node, scope, left, end):
    """It may be Inf if it lies beyond `end`."""
    budget, eta = -math.log1p(-scope.uniform()), predictor(node, scope)
    if eta is None:
        return None
    if node["type"] == "aalen":
        return left + budget / eta if eta else math.inf
    if "right" in node:
        total = cumulative_hazard(node, scope, eta)
        budget = -math.log1p(scope.uniform() * math.expm1(total(left) - total(value_of(node["right"], scope))))
    if "basehaz" in node:
        return _integrated(node["basehaz"], scope, budget / math.exp(eta), left, end)
    total = cumulative_hazard(node, scope, eta)
    goal, high = total(left) + budget, left + 1
    while total(high) < goal:
        if high > min(end, 1e200):
            return math.inf
        high *= 2
    return brentq(lambda t: total(t) - goal, left, high, xtol=1e-300, maxiter=2000)


def _integrated(written, scope, budget, start, end):
    def pieces_at(t):
        inner = scope.but(own=scope.own | {"t": t}, pieces=[])
        value_of(written, inner)
        return inner.pieces

    def hazard(t):
        return value_of(written, scope.but(own=scope.own | {"t": t}, pieces=[]))

    while start < end:
        stop = hazards.end_of_piece(pieces_at, start, min(start + hazards.CELL, end))
        if (spent := hazards.area(hazard, start, stop)) >= budget:
            return hazards.time_to_spend(budget, hazard, start, stop)
        start, budget = stop, budget - spent
    return math.inf


def has_two_columns(node):
    return node["type"] in (*MODELS, "aalen", "competing_risks") and node.get("as_two_cols", True)


@node_type(*MODELS, "aalen", "competing_risks")
def survival(node, scope):
    left, end = value_of(node.get("left", 0), scope), value_of(node.get("max_time", math.inf), scope)
    if "causes" in node:
        causes = enumerate(node["causes"], 1)
        times = [_event_time(cause, scope.within("cause", number), left, end) for number, cause in causes]
    else:
        times = [_event_time(node, scope, left, end)]
    if not has_two_columns(node):
        return None if None in times else min(times)
    if None in times:
        return None, None
    if "cens_dist" in node:
        law = laws.CONTINUOUS[node["cens_dist"]](**parameters(node.get("cens_args", {}), scope))
        end = min(end, law.draw(scope.uniform("censoring"), lower=left))
    time = min(times)
    return (time, times.index(time) + 1) if time <= end and time < math.inf else (end, 0)
