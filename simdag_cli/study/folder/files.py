"""The data files of a folder: their names, and how a worker writes those of one piece."""

import itertools
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import pyarrow as pa

from simdag_cli.errors import SimdagError
from simdag_cli.output.datasets import is_undamaged, own_provenance, write_dataset
from simdag_cli.output.formats.base import OutputFormat
from simdag_cli.output.manifest import MANIFEST, differences
from simdag_cli.output.provenance import Contents, Record, package_versions
from simdag_cli.study.by_replicate import by_replicate
from simdag_cli.study.job import RunStats
from simdag_cli.study.study import Study, WorkUnit

_NAME = re.compile(r"(?:s(\d+)_.*_)?r(\d+)(?:_p\d+)?\.[a-z.]+")
_LONGEST_WORDS = 60


class FolderFiles(NamedTuple):
    """Names, checks and writes the data files of a folder. It travels to the workers.

    `record` is the study's provenance. With `people_per_file`, a larger replicate is divided into parts.
    """

    folder: Path
    format: OutputFormat
    people_per_file: int | None
    record: Record
    resume: bool = False

    def pieces(self, study: Study) -> list[WorkUnit]:
        """The whole study, divided so that each replicate of a piece is one file."""
        pieces = []
        for piece, cost in zip(study.pieces(), study.costs, strict=True):
            size = cost.n if cost.coupled else self.people_per_file or cost.n
            pieces += [piece._replace(ids=piece.ids[first : first + size]) for first in range(0, cost.n, size)]
        return pieces

    def path(self, study: Study, piece: WorkUnit, replicate: int) -> Path:
        """The file for one replicate of a piece.

        A scenario's number keeps names apart and in order. Of its name, only harmless characters are used.
        """
        name = f"r{replicate:06}"
        if scenario := study.scenarios[piece.scenario]:
            words = re.sub(r"[^A-Za-z0-9_.+-]+", "_", scenario.name.replace("=", "-"))[:_LONGEST_WORDS]
            name = f"s{scenario.number:04}_{words}_{name}"
        if self.people_per_file and len(piece.ids) < study.costs[piece.scenario].n:
            name += f"_p{(piece.ids[0] - 1) // self.people_per_file + 1:06}"
        return self.folder / f"{name}.{self.format.name}"

    def record_of(self, study: Study, piece: WorkUnit, replicate: int) -> Record:
        """The provenance of the file for one replicate of a piece."""
        scenario, is_part = study.scenarios[piece.scenario], len(piece.ids) < study.costs[piece.scenario].n
        names = (scenario.name,) if scenario else ()
        contents = Contents(names, range(replicate, replicate + 1), True, piece.ids if is_part else None)
        return {**self.record, "contents": contents.recorded()}

    def lacks(self, study: Study, piece: WorkUnit, replicate: int) -> bool:
        """Whether a file has to be made. With `resume`, one that is whole and what its name says is kept."""
        path = self.path(study, piece, replicate)
        found = own_provenance(path) if self.resume and path.exists() else None
        if found is None or found.get("contents") != self.record_of(study, piece, replicate)["contents"]:
            return True
        return bool(differences(found, self.record)) or not is_undamaged(path)

    def write(self, study: Study, piece: WorkUnit, stats: RunStats) -> tuple[int, int]:
        """Writes the files that a piece lacks. As a task, its result is their number.

        Neighbouring replicates share a pass.
        """
        if not (self.folder / MANIFEST).exists():
            raise SimdagError(f"the folder `{self.folder}` has gone, or a worker cannot see it")
        made = 0
        for is_lacking, group in itertools.groupby(piece.replicates, partial(self.lacks, study, piece)):
            numbers = list(group)
            if is_lacking:
                run = piece._replace(replicates=range(numbers[0], numbers[-1] + 1))
                for number, batches in by_replicate(
                    study.batches(run, stats), run.replicates, bool(study.contents.scenarios)
                ):
                    path, record = self.path(study, run, number), self.record_of(study, run, number)
                    fill = partial(self._fill, batches)
                    write_dataset(path, study.schema, record, fill, in_folder=True, workers=[package_versions()])
                made += len(numbers)
        return made, 0

    def _fill(self, batches: Iterator[pa.RecordBatch], file: BinaryIO, schema: pa.Schema) -> None:
        self.format.write(file, schema, batches)


def belongs_to(study: Study, name: str) -> bool:
    """Whether a file of this name is among those that the study writes."""
    match = _NAME.fullmatch(name)
    if match is None or int(match[2]) not in study.contents.replicates:
        return False
    return int(match[1] or 0) in (scenario.number if scenario else 0 for scenario in study.scenarios)
