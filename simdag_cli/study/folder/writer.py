"""Writes a study into a folder, which other jobs may be filling at the same time."""

import math
import os
from contextlib import suppress
from functools import partial
from pathlib import Path

from simdag_cli.errors import Diagnostic, Location, SimdagError, SpecError, fault
from simdag_cli.option_names import option
from simdag_cli.output import manifest as manifests
from simdag_cli.output.atomic import remove_leftovers
from simdag_cli.output.datasets import SIDECAR_SUFFIX, SIDECARS, located, own_provenance, write_dataset
from simdag_cli.output.destination import Destination, Written
from simdag_cli.output.formats.base import OutputFormat
from simdag_cli.output.formats.registry import DEFAULT_FORMAT, format_named, format_of
from simdag_cli.output.provenance import NewerFormat, Record, read_contents, recorded_engine
from simdag_cli.study.capacity import check_disk
from simdag_cli.study.faults import unlike_columns
from simdag_cli.study.folder.files import FolderFiles, belongs_to
from simdag_cli.study.folder.outdated import refuse_outdated
from simdag_cli.study.options import input_files
from simdag_cli.study.parallel.execution import Execution, Observer
from simdag_cli.study.planning import Run
from simdag_cli.study.study import Study, columns_of

_MOST_PEOPLE_IN_A_PART = 1_000_000
_MOST_BYTES_IN_A_PART = 4_000_000_000
_MOST_DIFFERENCES = 8
# The keys of a file's provenance that a manifest does not share.
_OF_ONE_FILE = ("contents", "sha256", "worker_packages")


def fill_folder(
    run: Run, destination: Destination, observer: Observer, *, resume: bool, part_size: int | None = None
) -> Written:
    """Simulates a run into a folder, with a file for each scenario and replicate.

    `part_size` is the most people in a file of a new folder. Without it, only a cluster divides replicates.
    """
    study, folder = run.study, destination.path
    study.levels = {}  # a file must not depend on which other scenarios were asked for
    own_seed = study.seed
    existing = _existing_manifest(study, folder, resume)
    if existing:
        _join(run, destination, existing, resume)
        refuse_outdated(study, folder, existing, resume=resume)
    file_format = format_named(existing["format"]) if existing else destination.format or format_named(DEFAULT_FORMAT)
    count = len(study.scenarios) * len(study.contents.replicates)
    check_disk(study, folder, file_format, count, partial(_bytes_in, folder))
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SimdagError(f"cannot create the folder {folder}: {error.strerror}") from None
    try:
        with Execution(run, observer, folder) as execution:
            shape = _shape(study, file_format, part_size or _part_size(run))
            manifest = manifests.claim(folder, _record(study, folder) | shape)
            _join(run, destination, manifest, resume)
            if study.seed != own_seed or run.seed_origin == "drawn":
                observer.say_seed(study.seed, "drawn" if study.seed == own_seed else "from the folder")
            files = FolderFiles(
                folder.resolve(),
                format_named(manifest["format"]),
                manifest.get("people_per_file"),
                _record(study, folder),
                resume,
            )
            try:
                manifests.note_run(folder, study.contents)
                manifests.claim(folder, manifest)  # in case a job that failed has just withdrawn it
                written = _write(execution, files)
            except SpecError:
                execution.close()
                manifests.withdraw(folder, study.contents)
                raise
            execution.warn()
    except BaseException:
        if is_new:
            with suppress(OSError):  # only if it is still empty
                folder.rmdir()
        raise
    if resume and len(study.contents.replicates) == 1 and not run.replicates_are_chosen:
        _warn_of_the_rest(study, folder, observer)
    return written


def _record(study: Study, folder: Path) -> Record:
    record = located(study.record(), study.source.root, folder)
    return {key: value for key, value in record.items() if key != "contents"}


def _existing_manifest(study: Study, folder: Path, resume: bool) -> Record | None:
    # Listing comes first: another job writes its manifest before its data.
    names = manifests.data_files(folder)
    if resume and names:
        _mend_manifest(study, folder, names)
    manifest = manifests.read_manifest(folder)
    for path in input_files(study.source):
        if path.resolve().parent == folder.resolve() and belongs_to(study, path.resolve().name):
            raise fault(
                f"writing to `{folder}` would replace the input `{path}`", Location("--out"), "choose another folder"
            )
    if names and manifest is None:
        message = f"`{folder}` holds other data, such as `{names[0]}`, and no manifest"
        raise fault(message, Location("--out"), "choose a new or empty folder")
    return manifest


def _mend_manifest(study: Study, folder: Path, names: list[str]) -> None:
    """Makes a lost or damaged manifest again, from a file that this very study would write."""
    try:
        if manifests.read_manifest(folder):
            return
    except SpecError as error:
        if isinstance(error, NewerFormat):
            raise
    for name in names:
        record = own_provenance(folder / name) if belongs_to(study, name) else None
        if record is None:
            continue
        taken_over = {"seed": record["seed"], "engine": recorded_engine(record)}
        if not manifests.differences(record, study.record() | taken_over):
            people = read_contents(record.get("contents"), folder / name).people
            if people is None or people[0] == 1:
                shared = {key: value for key, value in record.items() if key not in _OF_ONE_FILE}
                (folder / manifests.MANIFEST).unlink(missing_ok=True)
                manifests.claim(folder, shared | _shape(study, format_of(Path(name)), people and len(people)))
                return


def _shape(study: Study, file_format: OutputFormat, people_per_file: object) -> Record:
    return {"format": file_format.name, "people_per_file": people_per_file, "columns": columns_of(study.schema)}


def _join(run: Run, destination: Destination, manifest: Record, resume: bool) -> None:
    """Takes the folder's seed and engine options unless they were given, and refuses a folder of another study."""
    study = run.study
    # A folder that was begun with --seed is resumed without it, unless the spec's own seed has changed since.
    seeds = [(spec.get("run") or {}).get("seed") for spec in (manifest["spec"], study.source.document.data)]
    if run.seed_origin == "drawn" or (resume and run.seed_origin == "spec" and seeds[0] == seeds[1]):
        study.seed = manifest["seed"]
    inherited = {name: value for name, value in recorded_engine(manifest).items() if name not in run.given}
    study.engine = study.engine._replace(**inherited)
    found = manifests.differences(manifest, study.record())
    if destination.format and destination.format.name != manifest["format"]:
        found.append(f"the format is `{manifest['format']}` there and `{destination.format.name}` here")
    if found:
        more = f"; and {len(found) - _MOST_DIFFERENCES} more" * (len(found) > _MOST_DIFFERENCES)
        message = f"`{destination.path}` holds another study: {'; '.join(found[:_MOST_DIFFERENCES])}{more}"
        raise fault(message, Location("--out"), "repeat its spec and options, or choose another folder")
    if list(manifest["columns"].items()) != list(columns_of(study.schema).items()):
        raise unlike_columns(manifest["columns"], columns_of(study.schema), "the folder", "this run")


def _part_size(run: Run) -> int | None:
    """The most people in one file: a round number, the same for all jobs of a study whose scenarios are alike."""
    if run.scheduler is None:
        return None
    people = max(_MOST_BYTES_IN_A_PART / max(cost.most_bytes for cost in run.study.costs), 1)
    return min(int(10 ** int(math.log10(people))), _MOST_PEOPLE_IN_A_PART)


def _bytes_in(folder: Path) -> int:
    return sum(os.path.getsize(folder / name) for name in manifests.data_files(folder))


def _write(execution: Execution, files: FolderFiles) -> Written:
    study, pieces = execution.study, files.pieces(execution.study)
    if not files.format.holds_metadata:
        (files.folder / SIDECARS).mkdir(exist_ok=True)
    for folder in (files.folder, files.folder / SIDECARS):
        remove_leftovers(folder, lambda name: belongs_to(study, name.removesuffix(SIDECAR_SUFFIX)))
    count, made = sum(len(piece.replicates) for piece in pieces), 0
    execution.observer.start(sum(piece.size for piece in pieces))
    is_divisible = execution.run.scheduler is None and not any(cost.coupled for cost in study.costs)
    if is_divisible and (count == 1 or count < execution.jobs(pieces)):
        # Too few files to keep all cores busy, so all work on each file in turn.
        for piece, replicate in [(one, number) for one in pieces for number in one.replicates]:
            if files.lacks(study, piece, replicate):
                one_file = piece._replace(replicates=range(replicate, replicate + 1))
                fill = partial(execution.write, [one_file], files.format)
                path, record = files.path(study, piece, replicate), files.record_of(study, piece, replicate)
                write_dataset(path, study.schema, record, fill, in_folder=True, workers=execution.worker_packages)
                made += 1
    else:
        made = sum(done.result for done in execution.results(files.write, pieces, whole_replicates=True))
    return Written(execution.rows, files.path(study, pieces[0], pieces[0].replicates[0]), made, count - made)


def _warn_of_the_rest(study: Study, folder: Path, observer: Observer) -> None:
    """Warns whoever resumes without repeating `--replicates` that the study may not be complete."""
    if (last := max(run.replicates[-1] for run in manifests.runs_of(folder))) > 1:
        message = f"only replicate 1 was resumed, but earlier runs into `{folder}` went up to replicate {last:,}"
        observer.warn(Diagnostic(message, Location("--resume"), f"pass {option('replicates', last)}", "warning"))
