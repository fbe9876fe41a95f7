"""Carries out a run: in this process, on local workers or on a cluster. Results always come in order."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Protocol

import pyarrow as pa

from simdag_cli.errors import Diagnostic
from simdag_cli.output.formats.base import OutputFormat
from simdag_cli.study.job import RunStats, gist
from simdag_cli.study.parallel.machine import usable_cores, usable_memory
from simdag_cli.study.planning import Run
from simdag_cli.study.study import WorkUnit

if TYPE_CHECKING:
    from simdag_cli.study.parallel.cluster import Cluster
    from simdag_cli.study.parallel.partition import Cutter
    from simdag_cli.study.parallel.tasks import Done, Task

# Below this effort a run surely ends before a worker could start.
_SLIGHT_EFFORT = 10_000_000
# Above this one it outlasts their start, and timing it first would only leave the other cores idle.
_GREAT_EFFORT = 250_000_000
_SECONDS_TO_JUDGE = 0.1
_SECONDS_WORTH_WORKERS = 2.0
_WORKER_BYTES = 250_000_000
# A coupled replicate takes several times the least that it could.
_HELD_PER_LEAST = 6
_BYTES_AHEAD = 24_000_000
# One under way and one waiting, so that a worker is never idle.
_PIECES_PER_WORKER = 2


class Observer:
    """Hears how a run goes. This one ignores it."""

    def say_seed(self, seed: int, origin: str) -> None:
        """Hears a seed that the user did not give."""

    def warn(self, warning: Diagnostic) -> None:
        """Hears a warning."""

    def notify(self, text: str) -> None:
        """Hears a notice, such as what the run is waiting for."""

    def start(self, people: int) -> None:
        """Hears how many people there are to simulate, over all scenarios and replicates."""

    def advance(self, people: int) -> None:
        """Hears that so many more are done."""


class Pool(Protocol):
    """Workers that do one task on the pieces that they are handed."""

    def size(self) -> int:
        """How many pieces can be under way at once."""

    def submit(self, piece: WorkUnit) -> Any:
        """Hands a piece over, and returns its future."""

    def take_back(self, future: Any) -> bool:
        """Withdraws a piece that has not begun, for this process to do."""

    def result(self, future: Any) -> "Done":
        """Waits for a piece, and raises what its worker raised."""


class Execution(ExitStack):
    """One run being carried out. It is a context manager, and leaving it stops all workers.

    `folder` is one that they must be able to write to. `worker_packages` has their package versions, so far.
    """

    def __init__(self, run: Run, observer: Observer, folder: Path | None = None) -> None:
        super().__init__()
        self.run, self.study, self.observer = run, run.study, observer
        self.worker_packages: list[dict[str, str]] = []
        self._stats: dict[int, RunStats] = {}
        self._cluster: Cluster | None = None
        for warning in self.study.warnings:
            self.observer.warn(warning)
        if self.run.scheduler is not None:
            from simdag_cli.study.parallel import cluster

            self._cluster = self.enter_context(cluster.Cluster(self.run.scheduler, self.observer.notify, folder))

    @property
    def rows(self) -> int:
        """The rows that have been made so far."""
        return sum(stats.rows for stats in self._stats.values())

    def stats(self, scenario: int) -> RunStats:
        """What has been seen so far in one scenario."""
        return self._stats.setdefault(scenario, RunStats())

    def jobs(self, pieces: Sequence[WorkUnit], *, only_simulating: bool = True) -> int:
        """The most local processes that could be of use. Only the cost of simulating is known beforehand."""
        costs = [self.study.costs[piece.scenario] for piece in pieces]
        pairs = list(zip(pieces, costs, strict=True))
        parts = sum(len(piece.replicates) if cost.coupled else piece.size for piece, cost in pairs)
        if self.run.jobs or parts == 1:
            return min(self.run.jobs or 1, parts)
        held = max(cost.n * cost.held_bytes * cost.coupled for cost in costs)
        if only_simulating and not held and sum(piece.size * one.effort for piece, one in pairs) < _SLIGHT_EFFORT:
            return 1
        return max(min(usable_cores(), parts, int(usable_memory() / (_WORKER_BYTES + _HELD_PER_LEAST * held))), 1)

    def is_serial(self, pieces: Sequence[WorkUnit]) -> bool:
        """Whether this process does these pieces alone."""
        return self._cluster is None and self.jobs(pieces) == 1

    def batches(self, pieces: Sequence[WorkUnit]) -> Iterator[pa.RecordBatch]:
        """The rows of these pieces, in order."""
        for batches in self.streams(pieces):
            yield from batches

    def streams(self, pieces: Sequence[WorkUnit]) -> Iterator[Iterator[pa.RecordBatch]]:
        """The batches of each piece. One must be used up before the next is taken."""
        if self.is_serial(pieces):
            return (self.study.batches(piece, self.stats(piece.scenario), self.observer.advance) for piece in pieces)
        from simdag_cli.study.parallel.tasks import as_batches

        results = self.results(as_batches, pieces)

        def stream(people: int) -> Iterator[pa.RecordBatch]:
            while people:
                done = next(results)
                people -= done.piece.size
                yield from done.result

        return (stream(piece.size) for piece in pieces)

    def write(self, pieces: Sequence[WorkUnit], file_format: OutputFormat, file: BinaryIO, schema: pa.Schema) -> None:
        """Writes the rows of these pieces as one file. Workers encode their own rows, and this process joins them."""
        if self.is_serial(pieces):
            file_format.write(file, schema, self.batches(pieces))
            return
        from simdag_cli.study.parallel.tasks import as_chunk

        results = self.results(partial(as_chunk, file_format), pieces)
        file_format.join(file, schema, (done.result for done in results))

    def results(self, task: "Task", pieces: Sequence[WorkUnit], *, whole_replicates: bool = False) -> Iterator["Done"]:
        """The results of a task on these pieces, which are cut smaller as needed."""
        from simdag_cli.study.parallel.partition import Cutter

        cutter = Cutter(pieces, self.study.costs, whole_replicates=whole_replicates)
        return self.results_as_cut(task, cutter, self.jobs(pieces))

    def results_as_cut(self, task: "Task", cutter: "Cutter", jobs: int) -> Iterator["Done"]:
        """The results of the pieces that this cutter hands out, from at most `jobs` local processes."""
        for done in self._performed(task, cutter, jobs):
            self.stats(done.piece.scenario).merge(done.stats)
            if done.packages not in self.worker_packages:
                self.worker_packages.append(done.packages)
            self.observer.advance(done.piece.size)
            yield done

    def _performed(self, task: "Task", cutter: "Cutter", jobs: int) -> Iterator["Done"]:
        from simdag_cli.study.parallel.tasks import pack, perform

        if self._cluster:
            yield from self._pooled(self._cluster.pool(pack(self.study, task)), task, cutter)
            return
        spent, is_coupled = 0.0, any(cost.coupled for cost in self.study.costs)

        def workers_pay() -> bool:
            # A first piece done here gives rows and faults at once. But a coupled one cannot be made small.
            if (spent or is_coupled) and cutter.effort_left > _GREAT_EFFORT:
                return True
            return spent > _SECONDS_TO_JUDGE and cutter.seconds_left > _SECONDS_WORTH_WORKERS

        # Unless jobs were asked for, work begins here, and workers start once it is clear that they will pay.
        while cutter and (jobs == 1 or not (self.run.jobs or workers_pay())):
            done = _learnt(cutter, perform(self.study, task, cutter.take(1)))
            spent += done.seconds
            yield done
        if cutter:
            from simdag_cli.study.parallel.processes import Processes

            pool = Processes(pack(self.study, task), jobs)
            self.callback(pool.close)
            yield from self._pooled(pool, task, cutter)
            pool.close()

    def _pooled(self, pool: Pool, task: "Task", cutter: "Cutter") -> Iterator["Done"]:
        """Keeps a pool busy, and gives its results in order.

        Only a few pieces for each worker are under way or waiting to be written, which bounds the memory.
        """
        from simdag_cli.study.parallel.tasks import perform

        window: deque[tuple[WorkUnit, Any]] = deque()
        done_here: dict[WorkUnit, Done] = {}
        while cutter or window:
            workers = max(pool.size(), 1)
            # This process may run ahead of a worker that is still starting, as long as its results are small.
            ahead = len(done_here) if sum(done.result_bytes for done in done_here.values()) < _BYTES_AHEAD else 0
            while cutter and len(window) - ahead <= _PIECES_PER_WORKER * workers:
                piece = cutter.take(workers)
                window.append((piece, pool.submit(piece)))
            first, future = window[0]
            if first in done_here:
                window.popleft()
                yield done_here.pop(first)
                continue
            others = (piece for piece, other in list(window)[1:] if piece not in done_here and pool.take_back(other))
            if not future.done() and (spare := next(others, None)):
                done_here[spare] = _learnt(cutter, perform(self.study, task, spare))
                continue
            window.popleft()
            yield _learnt(cutter, pool.result(future))

    def warn(self) -> None:
        """Reports what was noticed while simulating: each matter once, with the first scenario that had it."""
        seen = set()
        for index, stats in self._stats.items():
            if stats.may_warn():
                for warning in stats.warnings(self.study.program(index).plan):
                    if gist(warning) not in seen:
                        seen.add(gist(warning))
                        self.observer.warn(self.study.in_scenario(warning, index))


def _learnt(cutter: "Cutter", done: "Done") -> "Done":
    cutter.learn(done)
    return done
