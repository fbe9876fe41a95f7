"""Makes a dataset again from its provenance alone, and compares the two."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from simdag_cli.engine.options import EngineOptions
from simdag_cli.errors import Location, SpecError, fault
from simdag_cli.output.atomic import refuse_inputs
from simdag_cli.output.comparison import Difference, difference
from simdag_cli.output.datasets import SIDECAR_SUFFIX, own_provenance, read_provenance
from simdag_cli.output.destination import Destination
from simdag_cli.output.formats.registry import ENDINGS, format_named, has_data_ending
from simdag_cli.output.manifest import MANIFEST, data_files, read_manifest, runs_of
from simdag_cli.output.provenance import Contents, Record, package_versions, read_contents, recorded_engine
from simdag_cli.places import Document
from simdag_cli.spec.documents import document_of
from simdag_cli.spec.settings import OutputSettings
from simdag_cli.spec.source import Attachments, Source, source_of
from simdag_cli.study.by_replicate import by_replicate
from simdag_cli.study.capacity import check_engine
from simdag_cli.study.corrections import Correction, missing_corrections, unknown_corrections
from simdag_cli.study.delivery import deliver
from simdag_cli.study.folder.files import FolderFiles
from simdag_cli.study.folder.writer import fill_folder
from simdag_cli.study.moved_inputs import find_inputs
from simdag_cli.study.parallel.execution import Execution, Observer
from simdag_cli.study.planning import OVERRIDES, Run
from simdag_cli.study.study import Study


class Verdict(NamedTuple):
    """What a replay found: the first difference in each file that has one, and what may explain them.

    `versions` are packages that have changed. The files that differ were made without `missing_corrections`, and
    with `unknown_corrections`, which this simdag lacks. Files that differ in their last digits only, because of the
    `rounding_corrections`, count as the same.
    """

    files: int
    differences: dict[Path, str]
    versions: list[str]
    missing_corrections: list[Correction]
    unknown_corrections: list[str]
    rounding_corrections: list[Correction]


def replay(
    dataset: Path,
    observer: Observer,
    *,
    out: Destination | None = None,
    inputs: Path | None = None,
    allow_plugins: bool = False,
    jobs: int | None = None,
) -> Verdict:
    """Simulates a file or folder again from its provenance, and compares every value.

    `inputs` is the folder of the spec's data and plugins, if they have moved. `out` gets the new data.
    """
    dataset = dataset.parent if dataset.name == MANIFEST else dataset.parent / dataset.name.removesuffix(SIDECAR_SUFFIX)
    record, parts = _recorded(dataset)
    if out:
        _check_out(dataset, out, parts)
    source = recorded_source(record, dataset, inputs, allow_plugins)
    runs = [Run(recorded_study(source, record, contents, dataset), "given", jobs) for contents in parts]
    observer.start(sum(piece.size for run in runs for piece in run.study.pieces()))
    if dataset.is_dir():
        files = FolderFiles(dataset, format_named(record["format"]), record.get("people_per_file"), record)
        found = {path: problem for run in runs for path, problem in _compare_files(run, files, observer)}
        stray = Difference("file", "no run wrote this file")
        found |= {path: stray for name in data_files(dataset) if (path := dataset / name) not in found}
    else:
        with Execution(runs[0], observer) as execution:
            found = {dataset: difference(dataset, execution.study.schema, execution.batches(execution.study.pieces()))}
    for run in runs if out else ():
        if out and out.kind == "folder":
            out = out._replace(format=out.format or format_named(record["format"]))
            fill_folder(run, out, observer, resume=False, part_size=record.get("people_per_file"))
        elif out:
            deliver(run, out, observer)
    return _verdict(found, record, runs)


def _verdict(found: Mapping[Path, Difference | None], record: Record, runs: Sequence[Run]) -> Verdict:
    """Explains the differences that were found in the files of a dataset whose provenance is `record`."""
    words: dict[Path, str] = {}
    records: list[Record] = []
    missing: list[Correction] = []
    rounding: list[Correction] = []
    lacking: dict[tuple[str, ...], list[Correction]] = {}
    for path, problem in found.items():
        if problem is None:
            continue
        if problem.kind != "file":
            own = own_provenance(path) or record  # the files of a folder may be younger than its manifest
            if (made_with := tuple(own.get("corrections", ()))) not in lacking:
                lacking[made_with] = missing_corrections(own, (plan for run in runs for plan in run.study.plans()))
            excuses = [one for one in lacking[made_with] if one.moves_last_digits]
            if problem.kind == "rounding" and excuses:
                rounding += excuses
                continue
            records.append(own)
            missing += lacking[made_with]
        words[path] = problem.words
    return Verdict(
        len(found),
        words,
        changed_versions(records or [record], package_versions()),
        list(dict.fromkeys(missing)),
        list(dict.fromkeys(name for own in records for name in unknown_corrections(own))),
        list(dict.fromkeys(rounding)),
    )


def changed_versions(records: list[Record], now: Mapping[str, str]) -> list[str]:
    """In words, each package whose version `now` is not the one that a command or a worker had."""
    changes = []
    for record in records:
        makers = [("", record["packages"]), *((" on a worker", one) for one in record.get("worker_packages", ()))]
        for where, then in makers:
            changed = [name for name in now if then.get(name, now[name]) != now[name]]
            changes += [f"{name} was {then[name]}{where} and is {now[name]}" for name in changed]
    return list(dict.fromkeys(changes))


def _recorded(dataset: Path) -> tuple[Record, list[Contents]]:
    where = Location(str(dataset))
    if dataset.is_dir():
        manifest, runs = read_manifest(dataset), runs_of(dataset)
        if manifest is None or not runs:
            raise fault("this folder has no manifest of a study", where, "each of its files can be replayed by itself")
        return manifest, runs
    if not dataset.exists() and not dataset.with_name(dataset.name + SIDECAR_SUFFIX).exists():
        raise fault("there is no such file or folder", where)
    if not has_data_ending(dataset.name):
        raise fault("this is not a dataset", where, f"give a {ENDINGS} file, or a folder")
    record = read_provenance(dataset)
    return record, [read_contents(record.get("contents"), dataset)]


def _check_out(dataset: Path, out: Destination, parts: list[Contents]) -> None:
    refuse_inputs(out.path, [dataset])
    if dataset.is_dir():
        refuse_inputs(out.path.parent, [dataset])
    if out.kind == "folder" and not dataset.is_dir():
        raise fault("a file is replayed into a file", Location("--out"), f"end it in {ENDINGS}")
    if out.kind != "folder" and len(parts) > 1:
        raise fault("several runs filled this folder, so it is replayed into a folder", Location("--out"))


def recorded_source(record: Record, dataset: Path, inputs: Path | None, allow_plugins: bool) -> Source:
    """The spec of a record, with its files, which must be as they were. Raises `SpecError`."""
    home = dataset if dataset.is_dir() else dataset.parent
    folders = [inputs] if inputs else [home / str(record.get("files_folder", "")), home, Path()]
    folder, moved = find_inputs(record["files"] | record.get("method_files", {}), folders, dataset)
    document = Document(str(record.get("spec_file", dataset)), document_of(record["spec"]).data)
    source = source_of(document, folder, [], allow_plugins=allow_plugins, attachments=Attachments(moved=moved))
    if source.diagnostics and any(found.severity == "error" for found in source.diagnostics):
        raise SpecError(source.diagnostics)
    if source.attachments.hashes != record["files"]:
        raise fault("its provenance is damaged: the spec names other files than were recorded", Location(str(dataset)))
    return source


def recorded_study(
    source: Source, record: Record, contents: Contents, dataset: Path, *, kept_apart: bool = False
) -> Study:
    """These contents of the study that a record describes. Raises `SpecError`."""
    options = record["options"]
    are_mappings = all(isinstance(options.get(key, {}), dict) for key in ("set", "do", "output"))
    if (
        not are_mappings
        or options.keys() - {*OVERRIDES, "output"}
        or options.get("output", {}).keys() - OutputSettings.model_fields.keys()
    ):
        raise fault("its provenance is damaged: the options cannot be read", Location(str(dataset)))
    study = Study(
        source,
        options,
        record["seed"],
        contents,
        engine=EngineOptions(**recorded_engine(record)),
        kept_apart=kept_apart,
    )
    if contents.people and any(one.coupled or contents.people[-1] > one.n for one in study.costs):
        raise fault("its provenance is damaged: the study has no such part", Location(str(dataset)))
    check_engine(study)
    study.warnings = []
    return study


def _compare_files(run: Run, files: FolderFiles, observer: Observer) -> Iterator[tuple[Path, Difference | None]]:
    study, pieces = run.study, files.pieces(run.study)
    with Execution(run, observer) as execution:
        for piece, stream in zip(pieces, execution.streams(pieces), strict=True):
            for number, batches in by_replicate(stream, piece.replicates, bool(study.contents.scenarios)):
                path = files.path(study, piece, number)
                yield path, difference(path, study.schema, batches)
