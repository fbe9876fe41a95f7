"""Baseline hazards whose integrals can be inverted in closed form. Each has a shape, and a scale of 1."""

from typing import Any

import numpy as np


class BaselineHazard:
    """A hazard of 1 at all times. Its subclasses vary with time. A plan names the class itself."""

    @staticmethod
    def hazard(time: Any, shape: Any) -> Any:
        return 1.0

    @staticmethod
    def between(start: Any, stop: Any, shape: Any) -> Any:
        """The integral of the hazard."""
        return stop - start

    @staticmethod
    def reach(start: Any, amount: Any, shape: Any) -> Any:
        """When the integral from `start` reaches the amount."""
        return start + amount


class WeibullHazard(BaselineHazard):
    """shape · t^(shape − 1)"""

    @staticmethod
    def hazard(time: Any, shape: Any) -> Any:
        return shape * _power(time, shape - 1)

    @staticmethod
    def between(start: Any, stop: Any, shape: Any) -> Any:
        return _power(stop, shape) - _power(start, shape)

    @staticmethod
    def reach(start: Any, amount: Any, shape: Any) -> Any:
        return _power(_power(start, shape) + amount, 1 / shape)


class GompertzHazard(BaselineHazard):
    """exp(shape · t)"""

    @staticmethod
    def hazard(time: Any, shape: Any) -> Any:
        return np.exp(shape * time)

    @staticmethod
    def between(start: Any, stop: Any, shape: Any) -> Any:
        return np.where(shape == 0, stop - start, np.exp(shape * start) * np.expm1(shape * (stop - start)) / shape)

    @staticmethod
    def reach(start: Any, amount: Any, shape: Any) -> Any:
        # A falling hazard has a finite integral, which the amount may exceed.
        growth = np.maximum(shape * np.exp(np.log(amount) - shape * start), -1)
        return start + np.where(shape == 0, amount, np.log1p(growth) / shape)


def _power(time: Any, exponent: Any) -> Any:
    # np.power takes short cuts for some scalar exponents, which would make a result depend on its block.
    return np.exp(np.log(time) * exponent)
