"""Cuts a study into pieces that take a moment each and fit in memory, learning their size as results come in."""

from collections import deque
from collections.abc import Sequence

from simdag_cli.study.cost_estimate import CostEstimate
from simdag_cli.study.parallel.tasks import Done
from simdag_cli.study.study import WorkUnit

_SECONDS_PER_PIECE = 0.4
# Over all workers, since one process hands the pieces out.
_MOST_PIECES_PER_SECOND = 50
_RESULT_BYTES = 12_000_000
# Whatever is drawn, a piece of this size is safe before anything has been measured.
_WORST_CASE_BYTES = 48_000_000
# With fewer people, the fixed cost of a step would outweigh the work.
_EFFICIENT_PEOPLE = 16_384
# A piece is at most this many times the largest that has been timed.
_MOST_GROWTH = 8
# A worker's share of what is left comes in at least this many pieces, so that all finish together.
_PIECES_PER_SHARE = 2
_SHORTEST_SECONDS = 1e-6


class Cutter:
    """Hands out a study in pieces of a good size. It is false once nothing is left.

    With `whole_replicates`, no piece that it is given is divided between people.
    """

    def __init__(
        self, pieces: Sequence[WorkUnit], costs: Sequence[CostEstimate], *, whole_replicates: bool = False
    ) -> None:
        self._waiting, self._costs, self._whole_replicates = deque(pieces), costs, whole_replicates
        self.effort_left = sum(map(self._effort, pieces))
        self._measured_effort = 0
        self._seconds_per_effort = self._bytes_per_row = 0.0

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def _effort(self, piece: WorkUnit) -> int:
        return piece.size * self._costs[piece.scenario].effort

    @property
    def seconds_left(self) -> float:
        """How long the rest would take one process, at the speed that was last measured."""
        return self.effort_left * self._seconds_per_effort

    def learn(self, done: Done) -> None:
        """Takes note of what a finished piece cost."""
        if people := done.stats.watch.people:
            cost = self._costs[done.piece.scenario]
            self._measured_effort = max(self._measured_effort, people * cost.effort)
            self._seconds_per_effort = max(done.seconds, _SHORTEST_SECONDS) / (people * cost.effort)
            self._bytes_per_row = max(done.result_bytes, 1) / (people * cost.most_rows)

    def take(self, workers: int) -> WorkUnit:
        """The next piece, sized for a pool of so many workers."""
        piece = self._waiting.popleft()
        scenario, replicates, ids = piece
        people = self._people(self._costs[scenario], workers)
        if people >= len(ids) or self._whole_replicates or self._costs[scenario].coupled:
            count = max(people // len(ids), 1)
            taken, rest = WorkUnit(scenario, replicates[:count], ids), [WorkUnit(scenario, replicates[count:], ids)]
        else:
            taken = WorkUnit(scenario, replicates[:1], ids[:people])
            rest = [WorkUnit(scenario, replicates[1:], ids), WorkUnit(scenario, replicates[:1], ids[people:])]
        self._waiting.extendleft(one for one in rest if one.size)
        self.effort_left -= self._effort(taken)
        return taken

    def _people(self, cost: CostEstimate, workers: int) -> int:
        """How many people the next piece should have, over all its replicates."""
        fewest = 1 if cost.coupled else _EFFICIENT_PEOPLE
        safe = min(_WORST_CASE_BYTES / cost.most_bytes, fewest)
        share = self.effort_left / cost.effort / workers
        if not self._measured_effort:
            return max(int(min(safe, share)), 1)
        seconds = max(_SECONDS_PER_PIECE, workers / _MOST_PIECES_PER_SECOND)
        in_time = min(seconds / self._seconds_per_effort, _MOST_GROWTH * self._measured_effort) / cost.effort
        in_memory = max(_RESULT_BYTES / (self._bytes_per_row * cost.most_rows), safe)
        efficient = min(fewest, max(share, safe / _PIECES_PER_SHARE))
        balanced = min(in_time, share / _PIECES_PER_SHARE)
        wanted = max(balanced, efficient)
        return max(int(min(wanted, in_memory)), 1)
