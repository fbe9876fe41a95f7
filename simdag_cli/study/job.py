"""One program and one seed, as a stream of batches."""

import os
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from simdag_cli.compiler.program import Program
from simdag_cli.engine.blocks import Block
from simdag_cli.engine.constants import ConstantWatch
from simdag_cli.engine.simulate import histories
from simdag_cli.errors import Diagnostic
from simdag_cli.output.provenance import strict, study_record
from simdag_cli.output.shapes import Shaper
from simdag_cli.study.options import as_written


def fresh_seed() -> int:
    """Small enough for R's and JSON's numbers to hold exactly."""
    return int.from_bytes(os.urandom(6), "little")


@dataclass
class Job:
    program: Program
    seed: int
    replicates: range = range(1, 2)
    stacked: bool = False
    stepwise: bool = False
    block_size: int | None = None
    _warnings: dict[Hashable, Diagnostic] = field(default_factory=dict)
    _watch: ConstantWatch = field(default_factory=ConstantWatch)

    def __post_init__(self) -> None:
        self.shaper = Shaper(self.program.plan, self.program.layout, self.program.max_t, stacked=self.stacked)

    def batches(self, advance: Callable[[int], object] = lambda people: None) -> Iterator[pa.RecordBatch]:
        plan, n = self.program.plan, self.program.n
        whole = Block(self.seed, n, self.replicates, range(1, n + 1))
        for history in histories(plan, self.shaper.request(stepwise=self.stepwise), whole, self.block_size):
            self._warnings = history.population.warnings | self._warnings
            self._watch.see(plan, history)
            yield from self.shaper.batches(history)
            advance(history.size)

    def table(self) -> pa.Table:
        return pa.Table.from_batches(self.batches(), self.shaper.schema)

    def warnings(self) -> list[Diagnostic]:
        """Those of the batches so far."""
        return [*self._warnings.values(), *self._watch.warnings(self.program.plan)]


def provenance_of(program: Program, seed: int) -> dict[str, Any]:
    """How one plain run of a program comes about, as data that `json.dumps` takes."""
    options = {**as_written(program.plan.changes), "n": program.n, "max_t": program.max_t or None}
    return dict(strict(study_record(program.plan.source, options, seed)))
