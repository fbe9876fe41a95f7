"""Continuous time: each person jumps from one change to the next, as on the skipping path.

docs/continuous-time.md says what holds at an instant. `_Run.run` takes those steps in their order.
"""

import math
from dataclasses import replace

import numpy as np

from simdag_cli import limits
from simdag_cli.backends.numpy.moments import Moment, refuse_misses_from_now
from simdag_cli.backends.numpy.parameters import checked
from simdag_cli.compiler.plan import Plan
from simdag_cli.engine.baseline import Baseline, blanks
from simdag_cli.engine.cohort import Cohort
from simdag_cli.engine.event_state import NOBODY, earliest
from simdag_cli.engine.history import Request, current
from simdag_cli.engine.rates import RateClock
from simdag_cli.engine.recorder import Recorder
from simdag_cli.engine.renewals import rate_clock
from simdag_cli.engine.rules import Rules
from simdag_cli.engine.skipping import watched_edges
from simdag_cli.engine.visits import VisitSchedule
from simdag_cli.expr.misses import can_miss
from simdag_cli.expr.term import Term
from simdag_cli.expr.values import Rows, Value, is_na, is_true, pick, spread
from simdag_cli.numerics.lines import NEVER, instant_width
from simdag_cli.samplers.events import ForcedState

# After so many changes, the busiest person is followed alone: an explosion then shows before it fills the memory.
_SCOUT_AFTER = 256
# Integrating is too slow to wait for the limit, so a process is given up sooner if it is far from reaching `max_t`.
_JUDGED_AFTER = 1000
_HOPELESS = 50 * limits.ONSETS_PER_PERSON
_MOST_CHANGES = 5 * limits.ONSETS_PER_PERSON
# `break_if` is looked for over ever longer times, so that little is simulated beyond it.
_FIRST_HORIZON, _HORIZON_GROWTH, _LAST_HORIZON = 1.0, 4, 1e12


def run_continuously(cohort: Cohort, request: Request, recorder: Recorder, baseline: Baseline) -> None:
    """Follows a cohort to the end."""
    if cohort.plan.break_if is None:
        _Run(cohort, request, recorder, baseline).run()
        return
    # Nothing before the break depends on it, so a first pass without it shows when it comes.
    horizon, end = _break_time(cohort.plan, cohort.plan.break_if, request, baseline)
    visits_time = math.floor(end) if cohort.plan.visits else math.nan
    _Run(cohort, replace(request, max_t=end), recorder, baseline, horizon).run()
    if end == math.nextafter(visits_time, math.inf):
        # A visit's values hold from just after its time, but end follow-up at it, as in `remove_if`.
        np.minimum(recorder.end, visits_time, out=recorder.end)


def _break_time(plan: Plan, condition: Term, request: Request, baseline: Baseline) -> tuple[float, float]:
    """How far people had to be followed to find the end of the replicate, and that end."""
    from simdag_cli.engine.breaking import first_break

    reads = tuple(
        {current(plan.td_variables[read.variable]): None for read in condition.reads if read.when != "baseline"}
    )
    horizon = min(_FIRST_HORIZON, request.max_t)
    while True:
        trial = Request(horizon, reads, engine=request.engine)
        recorder = Recorder(trial, baseline)
        _Run(Cohort(plan, baseline), trial, recorder, baseline).run()
        history = recorder.history()
        end = first_break(plan, condition, history)
        if end < horizon or horizon == request.max_t or (history.end < horizon).all():
            return horizon, min(end, horizon)
        horizon = min(horizon * _HORIZON_GROWTH if horizon < _LAST_HORIZON else math.inf, request.max_t)


class _Run:
    """Follows one cohort. `rated` are the clocks of nodes with a hazard, and `forced` those that rules set.

    Hazards are integrated up to `horizon`, which by default is the end of follow-up.
    """

    def __init__(
        self, cohort: Cohort, request: Request, recorder: Recorder, baseline: Baseline, horizon: float = 0
    ) -> None:
        self.cohort, self.plan, self.request = cohort, cohort.plan, request
        self.recorder, self.baseline = recorder, baseline
        nodes = [node for node in self.plan.td_nodes if node.spec.is_event]
        self.visits = VisitSchedule(cohort)
        self.rules = Rules([one for one in nodes if isinstance(one.process, ForcedState)], cohort)
        self.forced = self.rules.clocks
        self.rated = {
            one.name: rate_clock(one, cohort, horizon or request.max_t) for one in nodes if one.name not in self.forced
        }
        cohort.clocks.update({**self.forced, **self.rated})
        for clock in self.rated.values():
            # An event that is under way at t = 0 began then, as far as its durations go, but is not counted.
            self._under_way(clock, is_true(cohort.starting_value(clock.node.variables[0].name)))
        self.inputs = {node.name: {read.node for read in node.reads if read.when == "current"} for node in nodes}
        self.input_edges = {node.name: watched_edges(node.reads) for node in nodes}
        seen = [*request.reads, *(self.plan.remove_if.reads if self.plan.remove_if else ())]
        self.edges = watched_edges([*seen, *(read for name in self.forced for read in self.forced[name].node.reads)])
        cohort.values.update({node.missing.key: blanks(node.missing, cohort) for node in nodes if node.missing})
        self.has_breaks = any(one.breaks for one in (*self.plan.pace.nodes.values(), self.plan.pace.removal))
        cohort.time = np.zeros(cohort.size)
        self.last_watched = np.zeros(cohort.size)
        removal_reads = self.plan.remove_if.reads if self.plan.remove_if else ()
        self.removal_reads_visits = any(read.of_a_visit for read in removal_reads)

    def _under_way(self, clock: RateClock, is_on: Value) -> None:
        if (positions := np.flatnonzero(is_on)).size:
            frame, timing = self.cohort.view(positions), clock.intensity.timing
            clock.ends[positions] = checked(timing.durations[0], frame)
            clock.free[positions] = checked(timing.immunity, frame)

    def run(self) -> None:
        cohort, changes = self.cohort, 0
        stale = dict.fromkeys(self.rated, np.arange(cohort.size))
        moved: Rows | None = None
        while changes < _MOST_CHANGES:
            crossing = self._apply_rules(stale, is_start=not changes)
            self.recorder.record(cohort if moved is None else cohort.view(moved))
            leaving, removal_crossing = self._leaving()
            self._foresee(stale, leaving)
            following = self._next_instant(earliest(crossing, removal_crossing))
            before = cohort.time
            if (kept := self._move_on(following, leaving)) is None:
                return
            if self.plan.visits and not (moved := np.flatnonzero(cohort.time > before.take(kept))).size:
                if not self._visit():
                    return
                moved, changes = None, 0
            stale = self._fire()
            changes += 1
            if changes % _SCOUT_AFTER == 0:
                self._watch_for_explosion(scout=changes == _SCOUT_AFTER and not self.plan.visits)
        name = min(self.rated or self.forced, key=lambda name: self.rated[name].horizon[0] if self.rated else 0)
        self._stop(name, 0, f"changes more than {_MOST_CHANGES:,} times")

    def _visit(self) -> bool:
        """Draws the visit that everyone waits for, and moves on to their next changes. Says whether anyone is left."""
        cohort, everyone = self.cohort, np.arange(self.cohort.size)
        self.visits.draw(cohort)
        # The new values hold only after this instant.
        self.recorder.record(cohort.view(everyone, np.nextafter(cohort.time, NEVER)))
        crossing = self.rules.apply(cohort, lambda name, changing: None)
        leaving, removal_crossing = self._leaving()
        self._foresee(dict.fromkeys(self.visits.readers, everyone), leaving)
        return self._move_on(self._next_instant(earliest(crossing, removal_crossing)), leaving) is not None

    def _foresee(self, stale: dict[str, Rows], leaving: Value) -> None:
        """Works out these people's next onsets. A rate that reads a visit has none while they wait for it."""
        cohort = self.cohort
        for name, positions in stale.items():
            clock, positions = self.rated[name], positions[~leaving.take(positions)]
            if name in self.visits.readers:
                clock.due[positions] = clock.horizon[positions] = NEVER
                positions = positions[cohort.time.take(positions) < self.visits.next_time]
            if positions.size:
                clock.foresee(cohort, positions, self._next_input_edge(name, positions))

    def _apply_rules(self, stale: dict[str, Rows], is_start: bool) -> Value:
        """Sets the states that interventions dictate, and returns when they may next change."""
        cohort = self.cohort

        def interrupt_readers(name: str, changing: Rows) -> None:
            for reader in (reader for reader in self.rated if name in self.inputs[reader] and not is_start):
                newly = np.setdiff1d(changing, stale[reader], assume_unique=True)
                self.rated[reader].spend(cohort, newly, cohort.time.take(newly))
                stale[reader] = np.concatenate([stale[reader], newly])

        return self.rules.apply(cohort, interrupt_readers)

    def _leaving(self) -> tuple[Value, Value]:
        """Whose follow-up ends at this instant, and when the passing of time may next change `remove_if`."""
        cohort, removal = self.cohort, self.plan.pace.removal
        leaving, after = cohort.time >= self.request.max_t, Moment(cohort)
        for condition in removal.parts:
            holds = after.value(condition)
            if self.removal_reads_visits:
                # What holds just after the time of a visit is known only once that is drawn.
                holds = np.where(cohort.time == self.visits.next_time, False, holds)
            leaving |= is_true(holds)
            is_new = self.removal_reads_visits and (cohort.time == self.visits.next_time - 1).all()
            if (removal.breaks or self.removal_reads_visits) and not is_new:
                leaving |= is_true(Moment(cohort, "at").value(condition))
            if can_miss(condition.term):
                refuse_misses_from_now(condition.term, cohort, np.flatnonzero(is_na(holds) & ~leaving))
        if self.request.until_first and not (self.plan.coupling and self.plan.visits):
            leaving[cohort.clocks[self.request.until_first].fired] = True
        return leaving, after.next_change

    def _next_input_edge(self, name: str, positions: Rows) -> Value:
        """When an event or an immunity that a node's rate reads is next over."""
        soonest, time = (
            self.visits.next_time if name in self.visits.readers else NEVER,
            self.cohort.time.take(positions),
        )
        for source, edges in self.input_edges[name].items():
            soonest = earliest(soonest, self.cohort.clocks[source].next_edge(time, edges, positions))
        return soonest

    def _next_instant(self, crossing: Value) -> Value:
        """When anything next happens to each person."""
        cohort, edge = self.cohort, self.visits.next_time
        for name, any_clock in cohort.clocks.items():
            edge = earliest(edge, any_clock.next_edge(cohort.time, self.edges[name]))
        following = earliest(crossing, edge)
        for clock in self.rated.values():
            following = earliest(following, clock.horizon)
        if self.has_breaks:
            # A crossing that rounding has put just before the end of an event, or of follow-up, waits for it.
            for end in (edge, self.request.max_t):
                following = np.where(np.abs(end - following) <= instant_width(following), end, following)
        for clock in self.rated.values():
            following = earliest(following, clock.due)
        return following

    def _move_on(self, following: Value, leaving: Value) -> Rows | None:
        """Lets go of everyone who has no further change. Returns who stays, or None if nobody does."""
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
        for clock in cohort.clocks.values():
            clock.fired = NOBODY  # these onsets are dealt with, and their positions may now be other people's
        return kept if kept.size else None

    def _fire(self) -> dict[str, Rows]:
        """Begins the events that are due. Returns, for each node, whose next onset must be worked out again."""
        cohort, time, stale = self.cohort, self.cohort.time, {}
        due = {name: clock.due == time for name, clock in self.rated.items()}
        for name, clock in self.rated.items():
            touched = clock.horizon <= time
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
