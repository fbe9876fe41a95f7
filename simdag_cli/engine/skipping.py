"""The fast path: each person has a time of their own, and jumps to the next step at which anything can change.

A stop runs one whole step, exactly as the plain path would. The steps until the next stop are quiet: no state
changes, and no budget runs out. So a stop too many is harmless, and the result is identical.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from simdag_cli.backends.numpy.moments import next_change
from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.cohort import Cohort
from simdag_cli.engine.history import Request
from simdag_cli.engine.recorder import Recorder
from simdag_cli.expr.change_times import ChangeTimes
from simdag_cli.expr.frame import Read, Role
from simdag_cli.expr.values import Value, is_true, pick
from simdag_cli.numerics.lines import NEVER

if TYPE_CHECKING:
    from simdag_cli.engine.drift.effort import EffortMeter
    from simdag_cli.engine.onsets import OnsetRecorder


def skip_through(
    cohort: Cohort,
    request: Request,
    recorder: "Recorder | OnsetRecorder",
    nodes: Sequence[PlannedNode],
    meter: "EffortMeter | None" = None,
) -> None:
    """Takes each person from stop to stop until follow-up ends.

    `nodes` are those to simulate. Any other clocks of the cohort are played back.
    """
    plan, clocks = cohort.plan, cohort.clocks
    # The clock of a chance that drifts looks after its crossings itself.
    changes = {node.name: plan.pace.nodes[node.name] for node in nodes if not plan.pace.nodes[node.name].obstacle}
    reads = {read for node in nodes for read in node.reads} | set(plan.remove_if.reads if plan.remove_if else ())
    edges = watched_edges([*reads, *(() if request.last_only else request.reads)])
    read_late = {read.node for read in reads if read.when == "previous"}
    cohort.time = np.float64(1)
    while True:
        time, following = cohort.time, np.full(cohort.size, request.max_t + 1)
        for name, clock in clocks.items():
            # Crossings are found before the update, when the node's expressions read what its hazard reads.
            if name in changes:
                _lower(following, next_crossing(changes[name], cohort))
            clock.update(cohort)
            _lower(following, clock.next_onset(time))
            _lower(following, clock.next_edge(time, edges[name]))
            if name in read_late and cohort.in_first_step:
                following[:] = 2
            elif name in read_late:
                following[clock.fired] = pick(time, clock.fired) + 1
        recorder.record(cohort)

        leaving = None if plan.remove_if is None else is_true(evaluate(plan.remove_if, cohort))
        _lower(following, next_crossing(plan.pace.removal, cohort))
        staying = following <= request.max_t
        last_step: Value = np.full(cohort.size, request.max_t)
        if request.until_first and not plan.coupling:
            fired = clocks[request.until_first].fired
            staying[fired], last_step[fired] = False, pick(time, fired)
        if leaving is not None:
            staying &= ~leaving
            last_step = np.where(leaving, time, last_step)

        cohort.in_first_step = False
        for clock in clocks.values():
            clock.skip(time, following)
        cohort.time = following
        kept = staying.nonzero()[0]
        if kept.size < cohort.size:
            gone = (~staying).nonzero()[0]
            recorder.leave(cohort, gone, last_step.take(gone))
            if not kept.size:
                return
            cohort.keep(kept)
            if meter:
                meter.note_leaving(last_step.take(gone))
        if meter:
            meter.note_stop(cohort)


def watched_edges(reads: Iterable[Read]) -> defaultdict[str, set[tuple[Role, int]]]:
    """For each event node, the ends that somebody sees, and how many steps late."""
    edges = defaultdict[str, set[tuple[Role, int]]](set)
    for read in reads:
        if read.role in ("state", "time"):
            edges[read.node].add((read.role, int(read.when == "previous")))
    return edges


def _lower(times: Value, bound: Value) -> None:
    if bound is not NEVER:
        np.minimum(times, bound, out=times)


def next_crossing(changes: ChangeTimes, cohort: Cohort) -> Value:
    """The first later step at which the passing of time may change some expressions."""
    if not changes.breaks:
        return NEVER
    return np.maximum(np.ceil(next_change(changes, cohort, "step")), cohort.time + 1)
