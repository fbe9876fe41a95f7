"""Baseline hazards whose integrals can be inverted in closed form. Each has a shape, and a scale of 1."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class BaselineHazard(NamedTuple):
    hazard: Callable[[Any, Any], Any]  # (time, shape)
    between: Callable[[Any, Any, Any], Any]  # (start, stop, shape): the integral
    reach: Callable[[Any, Any, Any], Any]  # (start, amount, shape): when the integral reaches the amount


def _gompertz_between(start: Any, stop: Any, shape: Any) -> Any:
    return np.where(shape == 0, stop - start, np.exp(shape * start) * np.expm1(shape * (stop - start)) / shape)


def _gompertz_reach(start: Any, amount: Any, shape: Any) -> Any:
    # A falling hazard has a finite integral, which the amount may exceed.
    growth = np.maximum(shape * np.exp(np.log(amount) - shape * start), -1)
    return start + np.where(shape == 0, amount, np.log1p(growth) / shape)


def _power(time: Any, exponent: Any) -> Any:
    # np.power takes short cuts for some scalar exponents, which would make a result depend on its block.
    return np.exp(np.log(time) * exponent)


CONSTANT = BaselineHazard(
    lambda time, _: 1.0, lambda start, stop, _: stop - start, lambda start, amount, _: start + amount
)
WEIBULL = BaselineHazard(
    lambda time, shape: shape * _power(time, shape - 1),
    lambda start, stop, shape: _power(stop, shape) - _power(start, shape),
    lambda start, amount, shape: _power(_power(start, shape) + amount, 1 / shape),
)
GOMPERTZ = BaselineHazard(lambda time, shape: np.exp(shape * time), _gompertz_between, _gompertz_reach)
