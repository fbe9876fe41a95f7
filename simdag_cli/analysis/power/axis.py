"""What a search for power varies, and what it has seen at each value."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from simdag_cli.errors import SpecError
from simdag_cli.expr.values import Floats

_SIZE_FACTOR = 4
_MOST_RUNGS = 16
_FIRST_STEP_FROM_ZERO = 0.125
_HALVINGS_BEFORE_ZERO = 3
_SIGNIFICANT_DIGITS = 6


class Axis(NamedTuple):
    """The sample size if `is_size`, and else a param. The search stays from `lowest` to `highest`."""

    name: str
    start: float
    lowest: float
    highest: float
    is_whole: bool
    is_size: bool

    def position(self, value: float) -> float:
        """Where a value lies on the scale on which the probit of power is about straight."""
        return math.sqrt(value) if self.is_size else value

    def value_at(self, position: float) -> float:
        return max(position, 0) ** 2 if self.is_size else position

    def usable(self, value: float, rounding: Callable[[float], int] = round) -> float:
        """The nearest value that can be tried."""
        rounded = rounding(value) if self.is_whole else float(f"{value:.{_SIGNIFICANT_DIGITS}g}")
        return min(max(rounded, self.lowest), self.highest)

    def between(self, first: float, second: float) -> float | None:
        """The value halfway, unless the two are neighbours."""
        middle = self.usable(self.value_at((self.position(first) + self.position(second)) / 2))
        return None if middle in (first, second) else middle

    def outward(self) -> Iterator[float]:
        """Values ever further from the start, away from 0."""
        if self.is_size:
            return self._rungs([self.start * _SIZE_FACTOR**step for step in range(1, _MOST_RUNGS)])
        first = 2 * self.start or (1 if self.is_whole else _FIRST_STEP_FROM_ZERO)
        return self._rungs([first * 2**step for step in range(_MOST_RUNGS)])

    def inward(self) -> Iterator[float]:
        """Values ever further from the start, towards 0 and beyond."""
        if self.is_size:
            return self._rungs([self.start / _SIZE_FACTOR**step for step in range(1, _MOST_RUNGS)])
        halves = [self.start / 2**step for step in range(1, _HALVINGS_BEFORE_ZERO + 1)]
        first = self.start / 2 or _FIRST_STEP_FROM_ZERO
        return self._rungs([*halves, 0, *(-first * 2**step for step in range(_MOST_RUNGS))])

    def _rungs(self, values: list[float]) -> Iterator[float]:
        return (value for value in dict.fromkeys(map(self.usable, values)) if value != self.start)


class Tests(NamedTuple):
    """Some replicates at one value: each one's estimate, which is NaN after a failure, and whether it rejected."""

    estimates: Floats
    rejects: np.ndarray[tuple[int], np.dtype[np.bool_]]

    def rejections(self, sign: float = 0) -> int:
        """The number of replicates that rejected.

        With a `sign`, only those count whose estimate has it.
        """
        return int((self.rejects & ~(self.estimates * sign < 0)).sum())


class SearchPoints:
    """All that has been simulated, by value. `simulate` takes a value and a number of new replicates."""

    def __init__(self, simulate: Callable[[float, int], Tests]) -> None:
        self._simulate = simulate
        self.at: dict[float, Tests] = {}

    def add(self, value: float, replicates: int) -> Tests:
        """Raises `SpecError` if the model does not allow this value."""
        new, old = self._simulate(value, replicates), self.at.get(value)
        if old is not None:
            new = Tests(np.append(old.estimates, new.estimates), np.append(old.rejects, new.rejects))
        self.at[value] = new
        return new

    def count(self, value: float) -> int:
        return len(self.at[value].rejects) if value in self.at else 0

    def allows(self, value: float, replicates: int) -> bool:
        """Simulates a value unless that has been done, and says whether the model allows it."""
        try:
            return value in self.at or bool(self.add(value, replicates))
        except SpecError:
            return False
