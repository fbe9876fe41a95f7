"""Cuts a study into pieces of whole replicates, sized by how long the methods take on them."""

from collections.abc import Sequence

from simdag_cli.study.cost_estimate import CostEstimate
from simdag_cli.study.parallel.partition import Cutter
from simdag_cli.study.parallel.tasks import Done
from simdag_cli.study.study import WorkUnit

_SECONDS_PER_PIECE = 0.5
# Over all workers, since one process hands the pieces out.
_MOST_PIECES_PER_SECOND = 50
# A piece's datasets are in memory together.
_MOST_BYTES = 48_000_000
# A piece has at most this many times the replicates of the largest that has been timed in its scenario.
_MOST_GROWTH = 4
# A worker's share of what is left comes in at least this many pieces, so that all finish together.
_PIECES_PER_SHARE = 3


class ReplicateCutter(Cutter):
    """Cuts a study's work into pieces of whole replicates.

    Nothing is known about a method beforehand, so pieces start with one replicate and grow.
    """

    def __init__(self, pieces: Sequence[WorkUnit], costs: Sequence[CostEstimate]) -> None:
        super().__init__(pieces, costs, whole_replicates=True)
        self._replicates_left = sum(len(piece.replicates) for piece in pieces)
        self._seconds_per_replicate = 0.0
        self._largest_timed: dict[int, int] = {}

    @property
    def seconds_left(self) -> float:
        return self._replicates_left * self._seconds_per_replicate

    def learn(self, done: Done) -> None:
        scenario, count = done.piece.scenario, len(done.piece.replicates)
        self._seconds_per_replicate = done.seconds / count
        self._largest_timed[scenario] = max(self._largest_timed.get(scenario, 0), count)

    def take(self, workers: int) -> WorkUnit:
        piece = self._waiting.popleft()
        count = self._replicates(piece.scenario, workers)
        taken, rest = (piece._replace(replicates=part) for part in (piece.replicates[:count], piece.replicates[count:]))
        if rest.replicates:
            self._waiting.appendleft(rest)
        self._replicates_left -= len(taken.replicates)
        self.effort_left -= self._effort(taken)
        return taken

    def _replicates(self, scenario: int, workers: int) -> int:
        if not self._seconds_per_replicate:
            return 1
        cost = self._costs[scenario]
        in_time = max(_SECONDS_PER_PIECE, workers / _MOST_PIECES_PER_SECOND) / self._seconds_per_replicate
        in_memory = _MOST_BYTES / (cost.n * cost.most_bytes)
        foreseeable = _MOST_GROWTH * self._largest_timed.get(scenario, 1)
        balanced = self._replicates_left / (workers * _PIECES_PER_SHARE) if workers > 1 else self._replicates_left
        return max(int(min(in_time, in_memory, foreseeable, balanced)), 1)
