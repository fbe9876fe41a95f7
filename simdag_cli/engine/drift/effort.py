"""Weighs the work of skipping against that of stepping, as a block runs. The choice never affects the data.

Costs are in nanoseconds on a typical core; only their ratios matter.
"""

from simdag_cli.engine.cohort import Cohort
from simdag_cli.expr.values import Value

# For one node: what a pass costs however few people there are, and what each person adds.
STEP, STEP_PER_PERSON = 14_000, 2
STOP, STOP_PER_PERSON = 50_000, 35
FIT, FIT_PER_POINT = 250_000, 20
# What a chance that is not looked up in a table adds to a step.
EVALUATION, EVALUATION_PER_PERSON = 14_000, 8
# One person's step within a span that is summed exactly.
EXACT_STEP = 25
# Skipping may fall behind by this share of what stepping through everything would cost.
_GRACE = 0.15


class SteppingIsFaster(Exception):
    """The block should be started again, and stepped through."""


class EffortMeter:
    """Adds up what skipping has cost, and gives up once that is more than stepping as far would have."""

    def __init__(self, size: int, max_t: float, nodes: int, evaluated_nodes: int) -> None:
        self._nodes = nodes
        self._per_step = nodes * STEP + evaluated_nodes * EVALUATION
        self._per_person_step = nodes * STEP_PER_PERSON + evaluated_nodes * EVALUATION_PER_PERSON
        self._allowance = _GRACE * max_t * (self._per_step + size * self._per_person_step)
        self._spent = self._steps_of_leavers = 0.0

    def add(self, cost: float) -> None:
        self._spent += cost

    def note_leaving(self, last_steps: Value) -> None:
        self._steps_of_leavers += last_steps.sum()

    def note_stop(self, cohort: Cohort) -> None:
        """Counts the stop that the cohort is about to make. Raises `SteppingIsFaster`."""
        self._spent += self._nodes * (STOP + cohort.size * STOP_PER_PERSON)
        if self._spent < self._allowance:
            return
        person_steps = self._steps_of_leavers + cohort.time.sum()
        stepping = cohort.time.mean() * self._per_step + person_steps * self._per_person_step
        if self._spent > stepping + self._allowance:
            raise SteppingIsFaster
