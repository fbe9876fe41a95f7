"""Keeps a run from adding to a folder whose data is from the other side of a correction."""

from pathlib import Path

from simdag_cli.errors import Location, SimdagError, fault, listing
from simdag_cli.output.datasets import is_undamaged, own_provenance, read_provenance
from simdag_cli.output.manifest import data_files, differences
from simdag_cli.output.provenance import Record, read_contents
from simdag_cli.study.corrections import correction_names, missing_corrections, unknown_corrections
from simdag_cli.study.folder.files import belongs_to
from simdag_cli.study.job import RunStats
from simdag_cli.study.study import Study, WorkUnit


def refuse_outdated(study: Study, folder: Path, manifest: Record, *, resume: bool) -> None:
    """Raises `SpecError` if a file that would stay in the folder holds data that a correction has since changed.

    A file that may be affected is simulated again, so a folder is refused only where its data really differs.
    """
    if unknown := unknown_corrections(manifest):
        message = f"`{folder}` was begun with corrections that this simdag lacks: {listing(unknown)}"
        raise fault(message, Location("--out"), "upgrade simdag")
    is_older = _lacks_corrections(manifest)
    if not (is_older or resume):
        return
    studies: dict[tuple[str, ...], Study] = {}
    for name in data_files(folder):
        # An earlier simdag may have added to a newer folder, so each file that is resumed is looked at.
        is_in_doubt = resume if belongs_to(study, name) else is_older
        record = _older_provenance(folder / name) if is_in_doubt else None
        if record is None or differences(record, manifest):
            continue
        contents = read_contents(record.get("contents"), folder / name)
        if contents.scenarios not in studies:
            studies[contents.scenarios] = Study(study.source, study.options, study.seed, contents, engine=study.engine)
        own = studies[contents.scenarios]
        if not (missing := missing_corrections(record, own.plans())):
            continue
        unit = WorkUnit(0, contents.replicates, contents.people or range(1, own.costs[0].n + 1))
        from simdag_cli.output.comparison import difference  # pyarrow.compute is slow to import

        found = difference(folder / name, own.schema, own.batches(unit, RunStats()))
        if found and found.kind == "values" and is_undamaged(folder / name):
            reasons = " ".join(f"`{one.name}`: {one.summary}" for one in missing)
            message = f"`{folder / name}` was made before a correction, and its seed now gives other data. {reasons}"
            raise fault(message, Location("--out"), "run the whole study again, into a new folder")


def _lacks_corrections(record: Record) -> bool:
    return not set(correction_names()) <= set(record.get("corrections", ()))


def _older_provenance(path: Path) -> Record | None:
    """The provenance of a file that was made without some correction. A file that is newer is not read whole."""
    try:
        return own_provenance(path) if _lacks_corrections(read_provenance(path)) else None
    except (SimdagError, OSError):
        return None
