"""The two kinds of work in an analysis, each handed to an `Execution`: estimates, and true values."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from simdag_cli.analysis.methods.caller import MethodCaller
from simdag_cli.analysis.methods.datasets import each_dataset
from simdag_cli.analysis.running.replicate_cutter import ReplicateCutter
from simdag_cli.analysis.running.rows import rows_of
from simdag_cli.analysis.running.spans import Spans, union, within
from simdag_cli.analysis.true_values import TrueValue, simulated_value
from simdag_cli.errors import SpecError
from simdag_cli.numerics.keyed import digest
from simdag_cli.output.shapes import Shaper
from simdag_cli.study.job import RunStats
from simdag_cli.study.parallel.execution import Execution
from simdag_cli.study.parallel.tasks import Done, Task
from simdag_cli.study.study import Study, WorkUnit


class Assignment(NamedTuple):
    """The replicates of one scenario to which a method is to be applied."""

    method: str
    fingerprint: str
    replicates: Spans


def scenario_name(study: Study, index: int) -> str | None:
    scenario = study.scenarios[index]
    return scenario.name if scenario else None


def estimate(
    execution: Execution, caller: MethodCaller, work: Sequence[Sequence[Assignment]], jobs: int | None = None
) -> Iterator[pa.Table]:
    """Does each scenario's assignments. Each table has one method's rows in some replicates, and they come in order.

    `jobs` is the most local processes to use, if the run leaves that open.
    """
    pieces = [
        piece._replace(replicates=span)
        for piece, assignments in zip(execution.study.pieces(), work, strict=True)
        for span in union(span for one in assignments for span in one.replicates)
    ]
    for done in _performed(execution, partial(_estimates, caller, work), pieces, jobs):
        yield from done.result


def find_true_values(
    execution: Execution, caller: MethodCaller, wanted: Mapping[int, Sequence[str]]
) -> Iterator[tuple[int, dict[str, TrueValue]]]:
    """Simulates the estimands that are wanted in each scenario."""
    pieces = [
        piece._replace(replicates=range(1, 2)) for piece in execution.study.pieces() if wanted.get(piece.scenario)
    ]
    for done in _performed(execution, partial(_true_values, caller, wanted), pieces, None):
        yield done.piece.scenario, done.result


def _performed(execution: Execution, task: Task, pieces: list[WorkUnit], most_jobs: int | None) -> Iterator[Done]:
    if not pieces:
        return iter(())
    execution.observer.start(sum(piece.size for piece in pieces))
    replicates = sum(len(piece.replicates) for piece in pieces)
    jobs = min(most_jobs or execution.jobs(pieces, only_simulating=False), replicates)
    return execution.results_as_cut(task, ReplicateCutter(pieces, execution.study.costs), jobs)


def _estimates(
    caller: MethodCaller, work: Sequence[Sequence[Assignment]], study: Study, piece: WorkUnit, stats: RunStats
) -> tuple[list[pa.Table], int]:
    program, scenario = study.program(piece.scenario), scenario_name(study, piece.scenario)
    schema = Shaper(program.plan, program.layout, program.max_t, stacked=True).schema
    datasets = dict(each_dataset(study.batches(piece, stats), schema, piece.replicates))
    tables = []
    for method, fingerprint, spans in work[piece.scenario]:
        if replicates := list(within(spans, piece.replicates)):
            seeds = (digest(study.seed, "method", scenario or "", number, method)[0] for number in replicates)
            with caller.ready(method, program) as apply:
                outcomes = [apply(datasets[number], seed) for number, seed in zip(replicates, seeds, strict=True)]
            tables.append(rows_of(fingerprint, scenario, method, zip(replicates, outcomes, strict=True)))
    return tables, sum(table.nbytes for table in tables)


def _true_values(
    caller: MethodCaller, wanted: Mapping[int, Sequence[str]], study: Study, piece: WorkUnit, stats: RunStats
) -> tuple[dict[str, TrueValue], int]:
    try:
        return {name: simulated_value(name, study, piece.scenario, caller) for name in wanted[piece.scenario]}, 0
    except SpecError as error:
        raise SpecError([study.in_scenario(one, piece.scenario) for one in error.diagnostics]) from None
