"""The results of a run, as a table, as a table for each replicate, or written to where they should go."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pyarrow as pa

from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.option_names import option
from simdag_cli.output.atomic import refuse_inputs, remove_leftovers_of
from simdag_cli.output.datasets import located, own_provenance, sidecar_of, with_provenance, write_dataset
from simdag_cli.output.destination import Destination, Written
from simdag_cli.output.formats.registry import format_named, format_of
from simdag_cli.output.provenance import read_contents, with_workers
from simdag_cli.study.capacity import check_disk, check_engine, check_table
from simdag_cli.study.options import input_files
from simdag_cli.study.parallel.execution import Execution, Observer
from simdag_cli.study.planning import Run


def make_table(run: Run, observer: Observer) -> pa.Table:
    """All of a run's data in memory, with its provenance in the schema."""
    study = run.study
    _check_engine(run)
    check_table(study, study.pieces())
    if (count := len(study.contents.replicates)) > 1 and not run.replicates_are_chosen:
        message = f"the spec asks for {count:,} replicates, so the table stacks that many datasets"
        hint = f"pass `replicate=1` for one, or `replicates={count}` if all are meant"
        observer.warn(Diagnostic(message, study.source.spec.run.place_of("replicates").location(), hint, "warning"))
    with Execution(run, observer) as execution:
        batches = [_in_arrows_memory(batch) for batch in execution.batches(study.pieces())]
        execution.warn()
    record = with_workers(located(study.record(), study.source.root, Path()), execution.worker_packages)
    return pa.Table.from_batches(batches, with_provenance(study.schema, record))


def _in_arrows_memory(batch: pa.RecordBatch) -> pa.RecordBatch:
    """A copy of a batch in Arrow's memory pool.

    Arrow's pool has huge pages, and NumPy can use its own memory again: the copy costs less than the page
    faults.
    """
    return pa.RecordBatch.from_arrays([pa.concat_arrays([column]) for column in batch.columns], schema=batch.schema)


def each_replicate(run: Run, observer: Observer) -> Iterator[tuple[str | None, int, pa.Table]]:
    """The scenario, number and data of each replicate of a stacked study, without the columns that stacking adds."""
    from simdag_cli.study.by_replicate import by_replicate

    study = run.study
    _check_engine(run)
    for piece in study.pieces():
        check_table(study, [piece._replace(replicates=piece.replicates[:1])])
    scenarios, columns = study.source.spec.scenarios if study.contents.scenarios else None, range(len(study.schema))
    own = columns[2 : len(columns) - len(scenarios.keys_set)] if scenarios else columns[1:]
    with Execution(run, observer) as execution:
        for scenario, batches in zip(study.scenarios, execution.streams(study.pieces()), strict=True):
            for number, own_batches in by_replicate(batches, study.contents.replicates, scenario is not None):
                yield scenario and scenario.name, number, pa.Table.from_batches(own_batches, study.schema).select(own)
        execution.warn()


def deliver(run: Run, destination: Destination, observer: Observer, *, resume: bool = False) -> Written:
    """Simulates a run into a file, a folder or standard output."""
    study, path = run.study, destination.path
    _check_engine(run)
    if destination.kind == "folder":
        from simdag_cli.study.folder.writer import fill_folder

        return fill_folder(run, destination, observer, resume=resume)
    if destination.kind == "file":
        for written in (path, sidecar_of(path, in_folder=False)):
            refuse_inputs(written, input_files(study.source))
            remove_leftovers_of(written)
        if destination.is_default and path.exists():
            _refuse_to_replace(path, run)
        check_disk(study, path.parent, format_of(path))
    if run.seed_origin == "drawn":
        observer.say_seed(study.seed, "drawn")
    with Execution(run, observer) as execution:
        pieces = study.pieces()
        observer.start(sum(piece.size for piece in pieces))
        if destination.kind == "stdout":
            execution.write(pieces, format_named("csv"), sys.stdout.buffer, study.schema)
            sys.stdout.buffer.flush()
        else:
            record = located(study.record(), study.source.root, path.parent)
            fill = partial(execution.write, pieces, format_of(path))
            write_dataset(path, study.schema, record, fill, workers=execution.worker_packages)
        execution.warn()
    return Written(execution.rows, path if destination.kind == "file" else None)


def _refuse_to_replace(path: Path, run: Run) -> None:
    """Guards a file under the default name, if it is not simdag's, or is a study of which this run is only a part."""
    where, hint = Location(str(path)), f"name the output with {option('out')}"
    record = own_provenance(path)
    if record is None:
        raise fault("this file is in the way, and simdag did not write it", where, hint)
    there, here = read_contents(record.get("contents"), path), run.study.contents
    has_replicates = here.replicates[0] in there.replicates and here.replicates[-1] in there.replicates
    is_within = has_replicates and set(here.scenarios) <= set(there.scenarios)
    is_smaller = len(here.replicates) * max(len(here.scenarios), 1) < len(there.replicates) * max(
        len(there.scenarios), 1
    )
    if not (is_within and is_smaller):
        return
    from simdag_cli.output.manifest import differences

    # Whoever picks a replicate or a scenario means a part, even if they forgot the study's seed or flags.
    is_picked = bool(run.given & {"replicate", "scenario"})
    is_same_study = bool(here.scenarios) == bool(there.scenarios) and not differences(record, run.study.record())
    if is_picked or is_same_study:
        held = f"{len(there.replicates):,} replicate{'s' * (len(there.replicates) > 1)}"
        held += f" of each of {len(there.scenarios):,} scenarios" * (len(there.scenarios) > 1)
        raise fault(f"this file holds a study of {held}, which a part of it would replace", where, hint)


def _check_engine(run: Run) -> None:
    """Refuses a run that cannot fit in this machine's memory, unless it is for a cluster."""
    if run.scheduler is None:
        check_engine(run.study)
