"""An event node's state. It is a few times per person, from which every variable follows at any moment."""

from collections.abc import Collection

import numpy as np

from simdag_cli.backends.numpy.parameters import checked
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.expr.frame import Frame, Role
from simdag_cli.expr.types import BOOLEAN
from simdag_cli.expr.values import NA, Floats, Rows, Value, pick, spread
from simdag_cli.numerics import keyed
from simdag_cli.numerics.lines import NEVER
from simdag_cli.samplers.events import Timing

NOBODY: Rows = np.empty(0, np.intp)


class EventState:
    """Where each person stands with one event node.

    `ends` is the first moment after the last event, and `free` the first at which the next may begin.

    Those two have an entry per person still followed. `onset`, `count` and `kind` change rarely, so they keep
    an entry for everyone in the block and need no copying when people leave.
    """

    def __init__(self, node: PlannedNode, cohort: Frame) -> None:
        self.node = node
        self.onset = np.full(cohort.size, NA)
        self.count = np.zeros(cohort.size, np.int64)
        self.kind = None if node.state_type == BOOLEAN else np.ones(cohort.size, np.int32)
        self.ends = np.zeros(cohort.size)
        self.free = np.zeros(cohort.size)
        self.fired = NOBODY  # who had an onset in the last update

    def value(self, role: Role, rows: Rows | None, positions: Rows | None, time: Value) -> Value:
        if role == "state":
            is_on = pick(self.ends, positions) > time
            return is_on if self.kind is None else is_on * pick(self.kind, rows)
        if role == "since":
            return time - pick(self.onset, rows)
        if role == "time":
            return np.where(pick(self.free, positions) > time, pick(self.onset, rows), NA)
        # These arrays change in place, so a reader gets a copy.
        array, index = {"count": (self.count, rows), "onset": (self.onset, rows), "free": (self.free, positions)}[role]
        return array.copy() if index is None else array.take(index)

    def keep(self, kept: Rows) -> None:
        self.ends, self.free = self.ends.take(kept), self.free.take(kept)

    def next_edge(self, time: Value, edges: Collection[tuple[Role, int]], positions: Rows | None = None) -> Value:
        """The first time after this at which `state` or `time` runs out, as seen with a delay of so many steps."""
        soonest = NEVER
        for role, delay in edges:
            edge = pick(self.ends if role == "state" else self.free, positions)
            edge = edge + delay if delay else edge
            # Quicker than `where`: an edge that is still to come meets a NaN, which `fmax` passes over.
            soonest = earliest(soonest, np.fmax(edge, (edge <= time) * NEVER))
        return soonest

    def begin(self, frame: Frame, fired: Rows, timing: Timing, kind: Value = None) -> Value:
        """Starts an event for the people of `frame`, who stand at `fired`. Returns their counts."""
        rows, time = frame.rows, frame.time
        if len(timing.durations) == 1:
            duration = checked(timing.durations[0], frame)
        else:
            duration = np.empty(frame.size)
            for index, length in enumerate(timing.durations):
                chosen = np.flatnonzero(kind == index + 1)
                duration[chosen] = checked(length, frame.subset(chosen))
        immunity = checked(timing.immunity, frame)
        # Constants were compared by the compiler.
        if (too_short := immunity < duration).ndim and too_short.any():
            index = int(np.argmax(too_short))
            short, long = (spread(value, frame.size)[index] for value in (immunity, duration))
            message = f"{timing.immunity.what} is {short:g} for {frame.whom(index)}, but the event lasts {long:g}"
            raise frame.fault(index, message, timing.immunity.term.span.location(), "immunity counts from the onset")
        count = pick(self.count, rows) + 1
        self.count[rows], self.onset[rows] = count, time
        self.ends[fired], self.free[fired] = time + duration, time + immunity
        if self.kind is not None and kind is not None:
            self.kind[rows] = kind
        return count

    def exponential(self, stream: int, frame: Frame, count: Value) -> Floats:
        """Each person's budget of hazard until onset number `count + 1`."""
        budget = keyed.uniforms(pick(frame.population.keys, frame.rows), stream, count)
        np.log(budget, out=budget)
        return np.negative(budget, out=budget)


def earliest(one: Value, other: Value) -> Value:
    return other if one is NEVER else one if other is NEVER else np.minimum(one, other)
