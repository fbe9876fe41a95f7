"""Everyone's state when follow-up ends, or at chosen times, as frames on which expressions can be evaluated."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simdag_cli.compiler.plan import Plan
from simdag_cli.engine.history import History, Request, current
from simdag_cli.engine.recorded_state import RecordedState
from simdag_cli.expr.frame import Frame, Read
from simdag_cli.expr.term import Term, Trait
from simdag_cli.expr.values import Value


@dataclass(frozen=True)
class Observation:
    """A run of a plan that records no more than some terms need, at its `times` or else at the end."""

    plan: Plan
    request: Request

    @staticmethod
    def of(plan: Plan, terms: Sequence[Term], max_t: float, times: tuple[float, ...] = ()) -> "Observation":
        reads = [read for term in terms for read in term.reads if read.when != "baseline"]
        if not reads and not any(term.traits & (Trait.TIME | Trait.COUPLES) for term in terms):
            plan = replace(plan, td_nodes=(), continuous=False)
        recorded = tuple(dict.fromkeys(current(plan.td_variables[read.variable]) for read in reads))
        return Observation(plan, Request(max(times, default=max_t), recorded, times or None, last_only=not times))

    def states(self, history: History) -> Iterator[Frame]:
        """A frame for each time. Someone whose follow-up has ended stays as they were then."""
        times = self.request.times
        if not self.plan.td_nodes or times is None:
            end = history.end if self.plan.td_nodes else np.float64(0)
            yield from [RecordedState(self.plan, history, None, end)] * len(times or [end])
            return
        # Moving on from the time before keeps a long curve from searching all spells at each of its times.
        spells, last = history.offsets[:-1].copy(), history.offsets[1:] - 1
        for time in times:
            moving = np.arange(history.size)
            while moving.size:
                moving = moving[spells[moving] < last[moving]]
                moving = moving[history.start[spells[moving] + 1] <= time]
                spells[moving] += 1
            yield RecordedState(self.plan, history, spells.copy(), np.minimum(history.end, time))


class FollowedUntil(Frame):
    """A final state in which some survival nodes are censored at a time, as by `max_time`."""

    def __init__(self, final: Frame, nodes: Collection[str], until: float) -> None:
        self._final, self._nodes, self._until = final, nodes, until
        self.population, self.rows, self.size, self.time = final.population, None, final.size, final.time

    def read(self, read: Read) -> Value:
        if read.node not in self._nodes:
            return self._final.read(read)
        time, status = _survival_columns(self._final, read.node)
        if read.variable == f"{read.node}_time":
            return np.minimum(time, self._until)
        return np.where(time > self._until, np.zeros_like(status), status)


def censored_before(final: Frame, node: str, until: float) -> Value:
    """Who is censored in a survival node before a time."""
    time, status = _survival_columns(final, node)
    return (status == 0) & (time < until)


def _survival_columns(frame: Frame, node: str) -> tuple[Value, Value]:
    return frame.read(Read(f"{node}_time", node)), frame.read(Read(f"{node}_status", node))
