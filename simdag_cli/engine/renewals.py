"""The clock of a `next_time` node with a `wait`, whose onsets come after drawn waiting times."""

import numpy as np

from simdag_cli.backends.numpy.samplers import sample
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.cohort import Cohort
from simdag_cli.engine.rates import RateClock
from simdag_cli.expr.frame import Frame, Read
from simdag_cli.expr.types import NUMBER
from simdag_cli.expr.values import Floats, Rows, Value, as_number, show, spread
from simdag_cli.numerics import keyed
from simdag_cli.numerics.lines import NEVER
from simdag_cli.samplers.events import Intensity


def rate_clock(node: PlannedNode, cohort: Cohort, max_t: float) -> RateClock:
    """The clock for a node in continuous time."""
    return (RenewalClock if node.process_as(Intensity).wait else RateClock)(node, cohort, max_t)


class RenewalClock(RateClock):
    """A wait reads nothing that changes before its onset, so that it can be worked out again at any time."""

    def spend(self, cohort: Cohort, positions: Rows, time: Floats) -> None:
        """Does nothing, since there is no budget to spend."""

    def foresee(self, cohort: Cohort, positions: Rows, next_edge: Value) -> None:
        assert self.intensity.wait
        self.due[positions] = NEVER
        positions = positions[self.free.take(positions) < NEVER]
        frame, start = cohort.view(positions), self.free.take(positions)
        (drawn,) = sample(self.intensity.wait, _NextOnset(frame, self.count.take(cohort.rows_at(positions))))
        wait = spread(as_number(drawn), frame.size)
        if (is_wrong := ~(wait > 0)).any():
            index = int(np.argmax(is_wrong))
            message = f"`wait` of `{self.node.name}` is {show(wait[index], NUMBER)} for {frame.whom(index)}"
            where = self.intensity.rate.term.span.location()
            raise frame.fault(index, f"{message}, but must be above 0", where, "truncate it with `lower: 0`")
        self.due[positions] = np.maximum(start + wait, np.nextafter(start, NEVER))


class _NextOnset(Frame):
    """People whose noise is numbered by their onsets so far, and not by a step."""

    def __init__(self, people: Cohort, onsets: Value) -> None:
        self._people, self._onsets = people, onsets
        self.population, self.rows, self.size, self.time = people.population, people.rows, people.size, people.time

    def read(self, read: Read) -> Value:
        return self._people.read(read)

    def uniform(self, stream: int) -> Floats:
        return keyed.uniforms(self.keys, stream, self._onsets)
