"""Refuses, before it starts, a run that plainly cannot fit in memory or on disk. One in doubt may try."""

from collections.abc import Callable
from pathlib import Path

from simdag_cli.errors import fault
from simdag_cli.output.formats.base import OutputFormat
from simdag_cli.study.job import RunStats
from simdag_cli.study.parallel.machine import usable_memory
from simdag_cli.study.study import Study, WorkUnit

_ALWAYS_FITS = 50_000_000
_SAMPLE_BYTES = 100_000_000
_SAMPLE_PEOPLE = 10_000
_SAMPLE_EFFORT = 200_000_000
_FEWEST_IN_A_SAMPLE = 100
_COUPLED_REPLICATES_IN_A_SAMPLE = 3
# A sample must overshoot the room by this much, since it is only an estimate.
_MARGIN = 1.25
# No format takes more on disk than this many times what a table takes in memory.
_MOST_BYTES_PER_ARROW_BYTE = 3
_BYTES_PER_FILE = 1_000
# While long rows are formed, each has its person, spell and time.
_INDEX_BYTES_PER_ROW = 24


def check_engine(study: Study) -> None:
    """Raises `SpecError` if the least that must be simulated at once cannot fit in memory."""
    for index, cost in enumerate(study.costs):
        if cost.coupled:
            reason = f"all {cost.n:,} people must be simulated at once"
            need = cost.n * (cost.held_bytes + cost.row_bytes)
        else:
            reason = "the steps of one person are held at once"
            need = cost.held_bytes + cost.fewest_rows * (cost.row_bytes + _INDEX_BYTES_PER_ROW)
        if need > _ALWAYS_FITS and need > (room := usable_memory()):
            coupling = study.program(index).plan.output_coupling
            hint = (
                f"{coupling[0]}; lower n, and use more replicates" if coupling else "lower max_t, or list some `times`"
            )
            raise fault(
                f"{reason}, which needs at least {_size(need)} of memory, and there is {_size(room)}", hint=hint
            )


def check_table(study: Study, pieces: list[WorkUnit]) -> None:
    """Raises `SpecError` if the rows of these pieces cannot be in memory together."""
    most = sum(piece.size * study.costs[piece.scenario].most_bytes for piece in pieces)
    if most > _ALWAYS_FITS and most > (room := usable_memory()):
        from simdag_cli.study.parallel.tasks import as_batches

        def measure(piece: WorkUnit) -> int:
            return sum(batch.nbytes for batch in as_batches(study, piece, RunStats())[0])

        need = _fewest_rows(study, pieces) * min(cost.row_bytes for cost in study.costs)
        if need > room or (need := _estimate(study, pieces, measure)) > _MARGIN * room:
            hint = "`write` streams to a file, and `replicates` gives one dataset at a time"
            raise fault(f"the table needs {_size(need)} of memory or more, and there is {_size(room)}", hint=hint)


def check_disk(
    study: Study, folder: Path, file_format: OutputFormat, files: int = 1, reused: Callable[[], int] = int
) -> None:
    """Raises `SpecError` if the output cannot fit on the disk of `folder`.

    `reused` gives the bytes of files that are there already and will be kept or replaced.
    """
    pieces = study.pieces()
    most = _MOST_BYTES_PER_ARROW_BYTE * sum(piece.size * study.costs[piece.scenario].most_bytes for piece in pieces)
    most += files * _BYTES_PER_FILE
    if most < _ALWAYS_FITS:
        return
    import shutil

    free = shutil.disk_usage(next(one for one in (folder, *folder.absolute().parents) if one.exists())).free
    if most <= free:
        return
    from simdag_cli.study.parallel.tasks import as_chunk

    room = free + reused()
    per_row = file_format.fewest_bytes_per_row(study.schema)
    need = _fewest_rows(study, pieces) * per_row + files * _BYTES_PER_FILE
    estimate = _estimate(study, pieces, lambda piece: as_chunk(file_format, study, piece, RunStats())[1])
    # If a small output does not fit, the disk is at fault and not the request. Writing will say so.
    if max(need, estimate) > _ALWAYS_FITS and (need > room or estimate > _MARGIN * room):
        hint = "choose another disk, or less data" + ("" if file_format.is_compressed else "; Parquet is much smaller")
        raise fault(
            f"the output needs about {_size(max(need, estimate))}, and the disk has {_size(free)} free", hint=hint
        )


def _fewest_rows(study: Study, pieces: list[WorkUnit]) -> int:
    return sum(piece.size * study.costs[piece.scenario].fewest_rows for piece in pieces)


def _estimate(study: Study, pieces: list[WorkUnit], measure: Callable[[WorkUnit], int]) -> float:
    """The bytes that these pieces will take, or 0 where no sample is quick.

    It measures small samples of up to three scenarios, and goes by the one with the smallest rows.
    """
    rates = []
    for piece in {pieces[0], pieces[len(pieces) // 2], pieces[-1]}:
        cost = study.costs[piece.scenario]
        people = int(min(_SAMPLE_PEOPLE, _SAMPLE_BYTES / cost.most_bytes, _SAMPLE_EFFORT / cost.effort))
        if people < (cost.n if cost.coupled else _FEWEST_IN_A_SAMPLE):
            return 0
        large = WorkUnit(piece.scenario, piece.replicates[: max(people // len(piece.ids), 1)], piece.ids[:people])
        small = WorkUnit(piece.scenario, piece.replicates[:1], piece.ids if cost.coupled else piece.ids[:1])
        if cost.coupled:
            large = large._replace(replicates=piece.replicates[:_COUPLED_REPLICATES_IN_A_SAMPLE])
        # The difference leaves out what any file costs, however few its rows.
        rates.append((measure(large) - measure(small)) / (max(large.size - small.size, 1) * cost.most_rows))
    return min(rates) * sum(piece.size * study.costs[piece.scenario].most_rows for piece in pieces)


def _size(count: float) -> str:
    unit, power = next((pair for pair in (("TB", 12), ("GB", 9)) if count >= 10 ** pair[1]), ("MB", 6))
    return f"{count / 10**power:,.1f} {unit}"
