"""Weighs the work of skipping against that of stepping, as a block runs. The choice never affects the data.

Costs are in nanoseconds on a typical core; only their ratios matter.
"""

from collections.abc import Sequence

from simdag_cli.engine.cohort import Cohort
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Value

# For one node: what a pass costs however few people there are, and what each person adds.
STEP, STEP_PER_PERSON = 14_000, 2
STOP, STOP_PER_PERSON = 50_000, 35
FIT, FIT_PER_POINT = 350_000, 55
# Looking for the next onset within a fit, for each point, or along a shared curve.
SEARCH, SEARCH_PER_POINT, SEARCH_ON_CURVE = 150_000, 40, 60
# What a chance that is not looked up in a table adds to a step, and each op in it that is done for each person.
EVALUATION, EVALUATION_PER_PERSON, OP_PER_PERSON = 25_000, 4, 1
# One person's step within a span that is summed exactly.
EXACT_STEP = 25
# Skipping may fall behind by this share of what stepping through everything would cost.
_GRACE = 0.1


class SteppingIsFaster(Exception):
    """The block should be started again, and stepped through."""


class EffortMeter:
    """Adds up what skipping has cost, and gives up once that is more than stepping as far would have."""

    def __init__(self, size: int, max_t: float, nodes: int, evaluated: Sequence[Term]) -> None:
        """Estimates the cost of stepping.

        `evaluated` are the chances that stepping would work out for each person.
        """
        ops = sum(len(one.args) for term in evaluated for one in term.walk() if one.changes and one.reads)
        self._nodes = nodes
        self._per_step = nodes * STEP + len(evaluated) * EVALUATION
        self._per_person_step = nodes * STEP_PER_PERSON + len(evaluated) * EVALUATION_PER_PERSON + ops * OP_PER_PERSON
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
