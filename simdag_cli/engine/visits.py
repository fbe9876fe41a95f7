"""Stepped nodes beside events in continuous time. Step k is drawn at time k - 1, and holds on (k - 1, k]."""

import numpy as np

from simdag_cli.backends.numpy.samplers import sample
from simdag_cli.engine.baseline import blanks
from simdag_cli.engine.cohort import Cohort
from simdag_cli.expr.values import Value
from simdag_cli.numerics.lines import NEVER
from simdag_cli.samplers.sampler import Sampler


class VisitSchedule:
    """The visits of one cohort. Whoever reaches the time of the next waits there, so that all are drawn together."""

    def __init__(self, cohort: Cohort) -> None:
        self._nodes = cohort.plan.visits
        self.next_time: Value = np.float64(0) if self._nodes else NEVER
        self.readers = {node.name for node in cohort.plan.td_nodes if any(read.of_a_visit for read in node.reads)}
        cohort.values.update({node.missing.key: np.False_ for node in self._nodes if node.missing})

    def draw(self, cohort: Cohort) -> None:
        """Gives the nodes their next values. Everyone must stand at `next_time`."""
        times, cohort.time = cohort.time, self.next_time
        if self.next_time:
            cohort.finish_step()
        cohort.time = self.next_time = self.next_time + 1
        cohort.begin_step()
        for node in self._nodes:
            drawn = sample(node.process_as(Sampler), cohort)
            cohort.values.update(zip([variable.name for variable in node.variables], drawn, strict=True))
        cohort.values.update({node.missing.key: blanks(node.missing, cohort) for node in self._nodes if node.missing})
        cohort.time = times
