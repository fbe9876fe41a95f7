"""Lets those who have left a cohort stay in its arrays for a few steps, and then drops them together.

Dropping anyone copies every array, which takes as long as a step. Those who linger are simulated
on, but never recorded. Nobody's draws depend on who else is there, so the data are the same.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from simdag_cli.engine.cohort import Cohort
from simdag_cli.errors import SimdagError
from simdag_cli.expr.values import Rows

# They are dropped when they are this share of the cohort, or after so many steps.
_LARGEST_SHARE = 1 / 8
_MOST_STEPS = 16


class LingererSuspected(Exception):
    """A fault or warning may be about someone who has left, so the block must be done again with no lingering."""


class Lingerers:
    """Those in a cohort who are no longer followed. Unless lingering `is_allowed`, there never are any."""

    def __init__(self, cohort: Cohort, *, is_allowed: bool) -> None:
        self._cohort, self._is_allowed = cohort, is_allowed
        self._is_followed = np.ones(cohort.size if is_allowed else 0, np.bool_)
        self._since = 0.0
        self.count = 0

    def followed_among(self, positions: Rows) -> Rows:
        return positions[self._is_followed.take(positions)] if self.count else positions

    def add(self, leaving: Rows) -> None:
        """These people leave at the end of the cohort's step."""
        cohort = self._cohort
        if not self._is_allowed:
            cohort.drop(leaving)
            return
        if not self.count:
            self._since = cohort.time
        self._is_followed[leaving] = False
        self.count += len(leaving)
        if self.count >= _LARGEST_SHARE * cohort.size or cohort.time - self._since >= _MOST_STEPS:
            cohort.drop(np.flatnonzero(~self._is_followed))
            self._is_followed, self.count = np.ones(cohort.size, np.bool_), 0

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Raises `LingererSuspected` if there is a fault or a new warning while anyone lingers."""
        warnings = self._cohort.population.warnings
        known = len(warnings)
        try:
            yield
        except SimdagError:
            if self.count:
                raise LingererSuspected from None
            raise
        if self.count and len(warnings) > known:
            raise LingererSuspected
