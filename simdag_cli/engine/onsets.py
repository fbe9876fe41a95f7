"""One event node's onsets for a whole block: logged as it is simulated, and played back to the nodes that read it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.compiler.plan import PlannedNode
from simdag_cli.engine.cohort import Clock, Cohort
from simdag_cli.expr.values import NA, Floats, Rows, Value, pick, spread
from simdag_cli.numerics.lines import NEVER
from simdag_cli.records import record


@record
class Onsets:
    """Entries sorted by person, then time. Each person's first entry is their state before any onset."""

    person: Rows
    onset: Floats
    ends: Floats
    free: Floats
    kind: NDArray[np.int32]

    @classmethod
    def none(cls, people: Rows) -> "Onsets":
        size = len(people)
        return cls(people, np.full(size, NA), np.zeros(size), np.zeros(size), np.ones(size, np.int32))

    @classmethod
    def joined(cls, parts: Sequence["Onsets"]) -> "Onsets":
        """Joins several logs, sorted by person.

        Each person's entries must come in the order of time.
        """
        whole = cls(*map(np.concatenate, zip(*(part.columns for part in parts), strict=True)))
        return whole.take(whole.person.argsort(kind="stable"))

    @property
    def columns(self) -> tuple[NDArray[Any], ...]:
        return self.person, self.onset, self.ends, self.free, self.kind

    def take(self, entries: Rows) -> "Onsets":
        return Onsets(*(column.take(entries) for column in self.columns))

    @cached_property
    def offsets(self) -> Rows:
        """Each person's first entry, and then the number of entries."""
        return np.append(np.isnan(self.onset).nonzero()[0], len(self.onset))

    def entries_at(self, steps: Floats) -> Rows:
        """The entry that holds for each person at each of these steps, which rise to the last of all."""
        is_onset, people = ~np.isnan(self.onset), len(self.offsets) - 1
        cells = self.person[is_onset] * len(steps) + steps.searchsorted(self.onset[is_onset])
        so_far: Rows = np.bincount(cells, minlength=people * len(steps)).cumsum()
        return so_far + np.arange(people).repeat(len(steps))

    def differing(self, other: "Onsets") -> NDArray[np.bool_]:
        """For each person, whether their onsets are not the same in both."""
        differs: NDArray[np.bool_] = np.diff(self.offsets) != np.diff(other.offsets)
        mine, theirs = ((~(differs.take(one.person) | np.isnan(one.onset))).nonzero()[0] for one in (self, other))
        unequal = (self.onset[mine] != other.onset[theirs]) | (self.kind[mine] != other.kind[theirs])
        differs[self.person[mine[unequal]]] = True
        return differs


class TooManyOnsets(Exception):
    """Raised if the log of onsets would take too much memory."""


class OnsetRecorder:
    """Logs the onsets of one clock, up to `room` of them."""

    def __init__(self, clock: Clock, room: int) -> None:
        self._clock, self._room = clock, room
        self.parts: list[Onsets] = []

    def record(self, people: Cohort) -> None:
        clock, fired = self._clock, self._clock.fired
        self._room -= fired.size
        if self._room < 0:
            raise TooManyOnsets
        if fired.size:
            rows = people.rows_at(fired)
            kind = np.ones(fired.size, np.int32) if clock.kind is None else clock.kind.take(rows)
            onset = spread(pick(people.time, fired), fired.size)
            self.parts.append(Onsets(rows, onset, clock.ends.take(fired), clock.free.take(fired), kind))

    def leave(self, cohort: Cohort, positions: Rows, time: Value) -> None:
        """Everyone is followed to the end."""


class ReplayClock(Clock):
    """Has the onsets of a log, and draws nothing."""

    def __init__(self, node: PlannedNode, cohort: Cohort, log: Onsets) -> None:
        super().__init__(node, cohort)
        self._log = log
        # After a person's last entry comes the next person's first, which has no onset.
        self._next_onsets = np.fmin(np.append(log.onset[1:], NA), NEVER)
        self.due = self._next_onsets.take(log.offsets[:-1])

    def update(self, cohort: Cohort) -> None:
        log, fired = self._log, (self.due == cohort.time).nonzero()[0]
        self.fired = fired
        if fired.size:
            rows = cohort.rows_at(fired)
            self.count[rows] = count = self.count.take(rows) + 1
            entries = log.offsets.take(rows) + count
            self.onset[rows], self.due[fired] = log.onset.take(entries), self._next_onsets.take(entries)
            self.ends[fired], self.free[fired] = log.ends.take(entries), log.free.take(entries)
            if self.kind is not None:
                self.kind[rows] = log.kind.take(entries)

    def show(self, entries: Rows) -> None:
        """Takes the states of these entries of the log, as if each were a person."""
        shown = self._log.take(entries)
        self.onset, self.ends, self.free = shown.onset, shown.ends, shown.free
        self.count = (entries - self._log.offsets.take(shown.person)).astype(np.int64, copy=False)
        self.kind = None if self.kind is None else shown.kind

    def next_onset(self, time: Value) -> Value:
        return self.due

    def keep(self, kept: Rows) -> None:
        super().keep(kept)
        self.due = self.due.take(kept)
