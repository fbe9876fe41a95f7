"""Continuous time: each person jumps from one change to the next, as on the skipping path."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simdag_cli import limits
from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.compiler.order import sort
from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.compiler.skip_analysis import ChangeTimes
from simdag_cli.engine.baseline import Baseline
from simdag_cli.engine.clock import NEVER, ForcedClock, earliest
from simdag_cli.engine.cohort import Cohort
from simdag_cli.engine.history import Request
from simdag_cli.engine.rates import RateClock
from simdag_cli.engine.recorder import Recorder
from simdag_cli.engine.skipping import watched_edges
from simdag_cli.expr.values import Rows, Value, is_true, pick, spread
from simdag_cli.nodes.events.stepped import ForcedState

# What holds from time t on is read this much later, relative to 1 + t, so that `t > 5` and `t >= 5` agree at 5.
_INSTANT = 2.0**-36
# After so many changes, the busiest person is followed alone: an explosion then shows before it fills the memory.
_SCOUT_AFTER = 256
# Integrating is too slow to wait for the limit, so a process is given up sooner if it is far from reaching `max_t`.
_JUDGED_AFTER = 1000
_HOPELESS = 50 * limits.ONSETS_PER_PERSON
_MOST_CHANGES = 5 * limits.ONSETS_PER_PERSON


def run_continuously(cohort: Cohort, request: Request, recorder: Recorder, baseline: Baseline) -> None:
    _Run(cohort, request, recorder, baseline).run()


class _Run:
    def __init__(self, cohort: Cohort, request: Request, recorder: Recorder, baseline: Baseline) -> None:
        self.cohort, self.plan, self.request = cohort, cohort.plan, request
        self.recorder, self.baseline = recorder, baseline
        nodes = self.plan.td_nodes
        self.forced = {one.name: ForcedClock(one, cohort) for one in _forced_in_order(nodes)}
        self.rated = {one.name: RateClock(one, cohort, request.max_t) for one in nodes if one.name not in self.forced}
        cohort.clocks.update({**self.forced, **self.rated})
        for clock in self.rated.values():
            # An event that is under way at t = 0 began then, as far as its durations go, but is not counted.
            self._under_way(clock, is_true(cohort.starting_value(clock.node.variables[0].name)))
        self.inputs = {node.name: {read.node for read in node.reads if read.when == "current"} for node in nodes}
        self.input_edges = {node.name: watched_edges(node.reads) for node in nodes}
        seen = [*request.reads, *(self.plan.remove_if.reads if self.plan.remove_if else ())]
        self.edges = watched_edges([*seen, *(read for name in self.forced for read in self.forced[name].node.reads)])
        cohort.values.update({node.missing.key: node.missing.blank(cohort) for node in nodes if node.missing})
        cohort.time = np.zeros(cohort.size)
        self.last_watched = np.zeros(cohort.size)

    def _under_way(self, clock: RateClock, is_on: Value) -> None:
        if (positions := np.flatnonzero(is_on)).size:
            frame, timing = self.cohort.view(positions), clock.intensity.timing
            clock.ends[positions], clock.free[positions] = timing.durations[0](frame), timing.immunity(frame)

    def run(self) -> None:
        cohort = self.cohort
        stale = dict.fromkeys(self.rated, np.arange(cohort.size))
        for changes in range(_MOST_CHANGES):
            following = self._apply_forced(stale, is_start=not changes)
            self.recorder.record(cohort)
            leaving, following = self._leaving(following)
            for name, positions in stale.items():
                self._foresee(name, positions[~leaving.take(positions)])
            for clock in self.rated.values():
                following = earliest(following, np.minimum(clock.due, clock.horizon))
            for name, any_clock in cohort.clocks.items():
                following = earliest(following, any_clock.next_edge(cohort.time, self.edges[name]))
            if not self._move_on(following, leaving):
                return
            stale = self._fire()
            if changes % _SCOUT_AFTER == _SCOUT_AFTER - 1:
                self._watch_for_explosion(scout=changes < _SCOUT_AFTER)
        name = min(self.rated or self.forced, key=lambda name: self.rated[name].horizon[0] if self.rated else 0)
        self._stop(name, 0, f"changes more than {_MOST_CHANGES:,} times")

    def _just_after(self, positions: Rows | None = None) -> Cohort:
        positions = np.arange(self.cohort.size) if positions is None else positions
        time = self.cohort.time.take(positions)
        return self.cohort.view(positions, time + (time + 1) * _INSTANT)

    def _apply_forced(self, stale: dict[str, Rows], is_start: bool) -> Value:
        """Sets the states that interventions dictate, and returns when they may next change."""
        cohort, following = self.cohort, NEVER
        for name, clock in self.forced.items():
            frame, was_on = self._just_after(), clock.ends == NEVER
            state = spread(is_true(clock.node.process.state(frame)), cohort.size)
            changed = np.flatnonzero(state != was_on)
            for reader in (reader for reader in self.rated if name in self.inputs[reader] and not is_start):
                newly = np.setdiff1d(changed, stale[reader], assume_unique=True)
                self.rated[reader].spend(cohort, newly, cohort.time.take(newly))
                stale[reader] = np.concatenate([stale[reader], newly])
            clock.set(cohort, state, cohort.time)
        for name in self.forced:
            following = earliest(following, _next_crossing(self.plan.pace.nodes[name], self._just_after()))
        return following

    def _leaving(self, following: Value) -> tuple[Value, Value]:
        cohort, plan = self.cohort, self.plan
        leaving = cohort.time >= self.request.max_t
        if plan.remove_if is not None:
            frame = self._just_after()
            leaving |= is_true(evaluate(plan.remove_if, frame))
            following = earliest(following, _next_crossing(plan.pace.removal, frame))
        if self.request.until_first:
            leaving[cohort.clocks[self.request.until_first].fired] = True
        return leaving, following

    def _foresee(self, name: str, positions: Rows) -> None:
        if not positions.size:
            return
        cohort, course = self.cohort, self.plan.pace.nodes[name]
        time = cohort.time.take(positions)
        reads_clocks = course.crossings or course.obstacle
        frame = self._just_after(positions) if reads_clocks else cohort.view(positions, time)
        horizon = _next_crossing(course, frame)
        for source, edges in self.input_edges[name].items():
            horizon = earliest(horizon, cohort.clocks[source].next_edge(time, edges, positions))
        self.rated[name].foresee(cohort, frame, time, horizon)

    def _move_on(self, following: Value, leaving: Value) -> bool:
        """Lets go of everyone who has no further change, and says whether anyone is left."""
        cohort, max_t = self.cohort, self.request.max_t
        following = spread(following, cohort.size)
        staying = (following <= max_t if max_t < NEVER else following < NEVER) & ~leaving
        kept, now = staying.nonzero()[0], cohort.time
        cohort.time = following
        if kept.size < cohort.size:
            gone = (~staying).nonzero()[0]
            end = np.where(leaving.take(gone), now.take(gone), max_t)
            # With no max_t the last state lasts for ever, and is read at the last change.
            self.recorder.leave(cohort, gone, np.where(end < NEVER, end, now.take(gone)) if max_t == NEVER else end)
            self.recorder.end[cohort.rows_at(gone)] = end
            cohort.keep(kept)
        return bool(kept.size)

    def _fire(self) -> dict[str, Rows]:
        """Begins the events that are due. Returns, for each node, whose next onset must be worked out again."""
        cohort, time, stale = self.cohort, self.cohort.time, {}
        due = {name: clock.due == time for name, clock in self.rated.items()}
        for name, clock in self.rated.items():
            touched = clock.horizon == time
            for source in self.inputs[name] & due.keys():
                touched |= due[source]
            if (interrupted := (touched & ~due[name]).nonzero()[0]).size:
                clock.spend(cohort, interrupted, time.take(interrupted))
            clock.fired = due[name].nonzero()[0]
            stale[name] = np.concatenate([interrupted, clock.fired])
        for clock in self.rated.values():
            if clock.fired.size:
                clock.fire(cohort, clock.fired)
        return stale

    def _watch_for_explosion(self, scout: bool) -> None:
        cohort = self.cohort
        counts = {name: pick(clock.count, cohort.rows) for name, clock in cohort.clocks.items()}
        name = max(counts, key=lambda name: counts[name].max())
        busiest = int(np.argmax(counts[name]))
        rows, time = cohort.rows_at(np.arange(cohort.size)), cohort.time[busiest]
        changes_to_come = _SCOUT_AFTER * (self.request.max_t - time) / (time - self.last_watched[rows[busiest]])
        self.last_watched[rows] = cohort.time
        is_hopeless = changes_to_come > _HOPELESS and any(clock.is_smooth for clock in self.rated.values())
        most = _JUDGED_AFTER if is_hopeless else limits.ONSETS_PER_PERSON
        if counts[name][busiest] > most:
            self._stop(name, busiest, f"has more than {most:,} onsets")
        if scout and cohort.size > 1:
            request = replace(self.request, last_only=True)
            alone = _Run(Cohort(self.plan, self.baseline), request, Recorder(request, self.baseline), self.baseline)
            alone.cohort.keep(rows[[busiest]])
            alone.run()

    def _stop(self, name: str, position: int, problem: str) -> None:
        cohort = self.cohort
        message = f"`{name}` {problem} for {cohort.whom(position)}"
        if self.request.max_t == NEVER:
            message, hint = f"{message}, and may never end", "set `max_t`, or end follow-up with `remove_if`"
        else:
            hint = "the process explodes, or its rate is far too high for this `max_t`"
        raise cohort.fault(position, message, cohort.clocks[name].node.spec.place.location(), hint)


def _forced_in_order(nodes: Sequence[PlannedNode]) -> list[PlannedNode]:
    """The nodes that interventions set, each after those that its rule reads, since all change in the same moment."""
    forced = {node.name: node for node in nodes if isinstance(node.process, ForcedState)}
    reads = {
        name: {read.node: node.process.term.span for read in node.reads if read.node != name}
        for name, node in forced.items()
    }
    return [forced[name] for name in sort(reads)[0]]


def _next_crossing(course: ChangeTimes, just_after: Cohort) -> Value:
    if not course.crossings:
        return NEVER
    time = just_after.time + course.wait(just_after)
    # A crossing at 30 should not be written as 30.000000000000004.
    rounded = np.round(time, 9)
    return np.where(np.abs(rounded - time) < time * 1e-14, rounded, time)
