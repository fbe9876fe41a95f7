"""The functions that take values and give a value."""

import math
from bisect import bisect_right
from statistics import NormalDist

from interpreter.values import holds, sign, spreading_na

NORMAL = NormalDist()


def expit(x):
    return 1 / (1 + math.exp(-x)) if x > 0 else math.exp(x) / (1 + math.exp(x))


def logit(p):
    return math.log(p / (1 - p))


def ifelse(test, yes, no, na=None):
    return na if test is None else yes if test else no


def case_when(*arguments):
    for test, value in zip(arguments[::2], arguments[1::2], strict=False):
        if holds(test):
            return value
    return arguments[-1] if len(arguments) % 2 else None


def interp(x, xs, ys):
    above = bisect_right(xs, x)
    if above in (0, len(xs)):
        return ys[0] if above == 0 else ys[-1]
    share = (x - xs[above - 1]) / (xs[above] - xs[above - 1])
    return ys[above - 1] + share * (ys[above] - ys[above - 1])


_OF_NUMBERS = {
    "log": lambda x, base=math.e: math.log(x, base) if x else -math.inf,
    "log1p": math.log1p,
    "log2": math.log2,
    "log10": math.log10,
    "exp": math.exp,
    "expm1": math.expm1,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    **{name: getattr(math, name) for name in ("tan", "atan", "sinh", "cosh", "tanh", "gamma", "lgamma")},
    "choose": lambda n, k: math.prod((n - step) / (step + 1) for step in range(round(k))) if k >= 0 else 0,
    "abs": abs,
    "sign": sign,
    "floor": math.floor,
    "ceiling": math.ceil,
    "round": round,
    "as.integer": math.trunc,
    "as.numeric": float,
    "pmin": min,
    "pmax": max,
    "clip": lambda x, lower, upper: min(max(x, lower), upper),
    "plogis": expit,
    "expit": expit,
    "qlogis": logit,
    "logit": logit,
    "pnorm": lambda q, mean=0, sd=1: NORMAL.cdf((q - mean) / sd),
    "qnorm": lambda p, mean=0, sd=1: mean + sd * NORMAL.inv_cdf(p),
    "interp": interp,
}
FUNCTIONS = {name: spreading_na(function) for name, function in _OF_NUMBERS.items()} | {
    "I": lambda x: x,
    "c": lambda *items: list(items),
    "ifelse": ifelse,
    "fifelse": ifelse,
    "case_when": case_when,
    "coalesce": lambda *values: next((value for value in values if value is not None), None),
    "is.na": lambda x: x is None,
    "is_na": lambda x: x is None,
}

# For each function with jumps or corners: which of its smooth pieces these arguments fall on.
PIECES = {
    "abs": sign,
    "sign": sign,
    "floor": math.floor,
    "ceiling": math.ceil,
    "round": round,
    "as.integer": math.trunc,
    "pmin": lambda *values: values.index(min(values)),
    "pmax": lambda *values: values.index(max(values)),
    "clip": lambda x, lower, upper: (x < lower, x > upper),
    "interp": lambda x, xs, ys: bisect_right(xs, x),
}
