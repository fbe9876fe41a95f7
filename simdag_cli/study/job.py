"""One program and one seed, as a stream of batches."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any

import pyarrow as pa

from simdag_cli.compiler.plan import Plan
from simdag_cli.compiler.program import Program
from simdag_cli.engine.blocks import Block
from simdag_cli.engine.constants import ConstantWatch
from simdag_cli.engine.options import DEFAULT_ENGINE, EngineOptions
from simdag_cli.engine.simulate import simulated_blocks
from simdag_cli.errors import Diagnostic
from simdag_cli.output.provenance import strict, study_record
from simdag_cli.output.shapes import Shaper
from simdag_cli.study.corrections import correction_names
from simdag_cli.study.options import as_written


class RunStats:
    """What was seen while simulating: the number of rows, and cause for warnings.

    Those of the parts of a run can be sent between processes and merged.
    """

    def __init__(self) -> None:
        self.rows = 0
        self.watch = ConstantWatch()
        self._warnings: dict[Hashable, Diagnostic] = {}

    def note(self, warnings: Iterable[Diagnostic]) -> None:
        """Keeps each warning whose matter is new."""
        for warning in warnings:
            self._warnings.setdefault(gist(warning), warning)

    def merge(self, other: "RunStats") -> None:
        """Adds what was seen in another part of the run."""
        self.rows += other.rows
        self.watch.merge(other.watch)
        self.note(other._warnings.values())

    def may_warn(self) -> bool:
        """Whether there can be any warning. Where not, there is no need to have the plan at hand."""
        return bool(self._warnings) or self.watch.may_warn()

    def warnings(self, plan: Plan) -> list[Diagnostic]:
        """All that there is to warn of, once the whole run has been merged."""
        return [*self._warnings.values(), *self.watch.warnings(plan)]


def gist(warning: Diagnostic) -> Hashable:
    """What makes the warnings of a run one matter, whichever people or steps they name: place, hint and topic."""
    return warning.location, warning.hint, warning.topic


class Job:
    """The simulation of some replicates of one program, in this process.

    `ids` are the people to simulate, if not all. `stacked` adds the `.replicate` column.
    """

    def __init__(
        self,
        program: Program,
        seed: int,
        replicates: range = range(1, 2),
        *,
        ids: range | None = None,
        salt: str = "",
        stacked: bool = False,
        engine: EngineOptions = DEFAULT_ENGINE,
        block_size: int | None = None,
    ) -> None:
        self.program = program
        self.shaper = Shaper(program.plan, program.layout, program.max_t, stacked=stacked)
        self.stats = RunStats()
        self._whole = Block(int(seed), program.n, replicates, ids or range(1, program.n + 1), salt)
        self._request = self.shaper.request(engine)
        # A selection that compares people must see each replicate whole, and by itself.
        self._block_size = program.n if program.plan.output_coupling else block_size

    def batches(self, advance: Callable[[int], object] = lambda people: None) -> Iterator[pa.RecordBatch]:
        """The rows, block by block. `advance` hears how many people each block had."""
        plan = self.program.plan
        for block, history in simulated_blocks(plan, self._request, self._whole, self._block_size):
            if not history.size:
                advance(block.size)
                continue
            self.stats.watch.see(plan, history)
            for batch in self.shaper.batches(history):
                self.stats.rows += batch.num_rows
                yield batch
            self.stats.note(history.population.warnings.values())
            advance(block.size)

    def table(self) -> pa.Table:
        """All rows at once."""
        return pa.Table.from_batches(self.batches(), self.shaper.schema)


def provenance_of(program: Program, seed: int) -> dict[str, Any]:
    """How one plain run of a program comes about, as data that `json.dumps` takes."""
    options = {**as_written(program.plan.changes), "n": program.n, "max_t": program.max_t or None}
    return dict(strict(study_record(program.plan.source, options, int(seed), correction_names(), DEFAULT_ENGINE)))
