"""Cuts a study into pieces that take a moment each and fit in memory, learning their size as results come in."""

from collections import deque
from collections.abc import Sequence

from simdag_cli.study.cost_estimate import CostEstimate
from simdag_cli.study.study import WorkUnit

_SECONDS = 0.4
_MOST_PIECES_PER_SECOND = 50
_RESULT_BYTES = 12_000_000
# Whatever is drawn, a piece of this size is safe before anything has been measured.
_WORST_CASE_BYTES = 48_000_000
# With fewer people, the fixed cost of a step would outweigh the work.
_EFFICIENT_PEOPLE = 16_384
_MOST_GROWTH = 8


class Cutter:
    """With `whole_replicates`, no piece that it is given is divided between people."""

    def __init__(
        self, pieces: Sequence[WorkUnit], outlines: Sequence[CostEstimate], *, whole_replicates: bool = False
    ) -> None:
        self._waiting, self._outlines, self._whole_replicates = deque(pieces), outlines, whole_replicates
        self.effort_left = sum(map(self._effort, pieces))
        self._measured_effort = 0
        self._seconds_per_effort = self._bytes_per_row = 0.0

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def _effort(self, piece: WorkUnit) -> int:
        return piece.size * self._outlines[piece.scenario].effort

    @property
    def seconds_left(self) -> float:
        return self.effort_left * self._seconds_per_effort

    def learn(self, scenario: int, people: int, seconds: float, result_bytes: int) -> None:
        if people:
            outline = self._outlines[scenario]
            self._measured_effort = max(self._measured_effort, people * outline.effort)
            self._seconds_per_effort = max(seconds, 1e-6) / (people * outline.effort)
            self._bytes_per_row = max(result_bytes, 1) / (people * outline.most_rows)

    def take(self, workers: int) -> WorkUnit:
        piece = self._waiting.popleft()
        scenario, replicates, ids = piece
        people = self._people(self._outlines[scenario], workers)
        if people >= len(ids) or self._whole_replicates or self._outlines[scenario].coupled:
            count = max(people // len(ids), 1)
            taken, rest = WorkUnit(scenario, replicates[:count], ids), [WorkUnit(scenario, replicates[count:], ids)]
        else:
            taken = WorkUnit(scenario, replicates[:1], ids[:people])
            rest = [WorkUnit(scenario, replicates[1:], ids), WorkUnit(scenario, replicates[:1], ids[people:])]
        self._waiting.extendleft(one for one in rest if one.size)
        self.effort_left -= self._effort(taken)
        return taken

    def _people(self, outline: CostEstimate, workers: int) -> int:
        fewest = 1 if outline.coupled else _EFFICIENT_PEOPLE
        safe = min(_WORST_CASE_BYTES / outline.most_bytes, fewest)
        # Pieces shrink towards the end, so that all workers finish together.
        share = self.effort_left / outline.effort / workers
        if not self._measured_effort:
            return max(int(min(safe, share)), 1)
        seconds = max(_SECONDS, workers / _MOST_PIECES_PER_SECOND)
        in_time = min(seconds / self._seconds_per_effort, _MOST_GROWTH * self._measured_effort) / outline.effort
        in_memory = max(_RESULT_BYTES / (self._bytes_per_row * outline.most_rows), safe)
        efficient = min(fewest, max(share, safe / 2))
        return max(int(min(max(min(in_time, share / 2), efficient), in_memory)), 1)
