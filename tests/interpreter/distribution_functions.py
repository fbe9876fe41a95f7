"""The `p`, `q` and `d` functions of the distributions, with their parameters in R's order."""

import math
from functools import partial

from interpreter import laws
from interpreter.functions import FUNCTIONS
from interpreter.values import spreading_na


def _continuous(kind, make, x, *parameters, **options):
    is_lower = options.pop("lower.tail", True)
    law = make(*parameters, **options)
    if kind == "q":
        return float(law.quantile(x if is_lower else 1 - x))
    return float(law.cdf(x) if is_lower else 1 - law.cdf(x))


def _count(kind, make, x, *parameters, **options):
    is_lower = options.pop("lower.tail", True)
    mass = make(*parameters, **options)
    if kind == "d":
        return mass(int(x)) if x >= 0 and x % 1 == 0 else 0
    if kind == "q":
        return laws.first_count(mass, x if is_lower else 1 - x)
    below = sum(map(mass, range(math.floor(x) + 1)))
    return below if is_lower else 1 - below


def dnorm(x, mean=0, sd=1):
    return math.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi))


FUNCTIONS["dnorm"] = spreading_na(dnorm)
for _type, _make in laws.CONTINUOUS.items():
    for _kind in "pq":
        FUNCTIONS.setdefault(_kind + _type[1:], spreading_na(partial(_continuous, _kind, _make)))
for _type, _make in (laws.COUNTS | {"rpois": laws.poisson}).items():
    for _kind in "pqd":
        FUNCTIONS[_kind + _type[1:]] = spreading_na(partial(_count, _kind, _make))
