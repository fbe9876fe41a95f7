"""Lets a run into a folder only if that is free, or holds the same study."""

import os
from os import PathLike
from pathlib import Path

from simdag_cli.analysis.folder.fingerprints import model_sections, names_within
from simdag_cli.analysis.folder.store import ESTIMATES, PERFORMANCE, REPORT, StudyStore
from simdag_cli.errors import Location, fault
from simdag_cli.output.destination import destination_of
from simdag_cli.output.manifest import MANIFEST, differences
from simdag_cli.output.provenance import Record, recorded_engine
from simdag_cli.study.parallel.execution import Observer
from simdag_cli.study.planning import Run

_OUT = Location("--out")
_MOST_DIFFERENCES = 8


def study_folder(out: str | PathLike[str]) -> Path:
    """The folder that `--out` names. Raises `SpecError` if it is anything else."""
    text = os.fspath(out)
    names_a_file = Path(text).suffix and not text.endswith(("/", os.sep)) and not os.path.isdir(text)
    if text == "-" or names_a_file:
        raise fault("a study is written to a folder", _OUT, "end the name in /, as in results/")
    return destination_of(text + os.sep if text.strip() else text).path


def join(store: StudyStore, run: Run, observer: Observer, *, resume: bool) -> None:
    """Claims the folder, and gives the run its seed if none was given. Raises `SpecError` if it holds other work."""
    study = run.study
    # Listing comes first: another job writes its manifest before its results.
    in_the_way = [name for name in (MANIFEST, ESTIMATES, PERFORMANCE, REPORT) if (store.path / name).exists()]
    if in_the_way and store.manifest() is None:
        message = f"`{store.path}` holds `{in_the_way[0]}`, and is not the folder of a `simdag study`"
        raise fault(message, _OUT, "choose a new or empty folder")
    manifest, own_seed = store.claim(manifest_of(run)), study.seed
    # A folder that was begun with --seed is resumed without it, unless the spec's own seed has changed since.
    seeds = [(spec.get("run") or {}).get("seed") for spec in (manifest["spec"], study.source.document.data)]
    if run.seed_origin == "drawn" or (resume and run.seed_origin == "spec" and seeds[0] == seeds[1]):
        study.seed = manifest["seed"]
    study.engine = study.engine._replace(**recorded_engine(manifest))
    if found := _differences(manifest, manifest_of(run)):
        more = f"; and {len(found) - _MOST_DIFFERENCES} more" * (len(found) > _MOST_DIFFERENCES)
        message = f"`{store.path}` holds another study: {'; '.join(found[:_MOST_DIFFERENCES])}{more}"
        raise fault(message, _OUT, "repeat its model and options, or choose another folder")
    if study.seed != own_seed or run.seed_origin == "drawn":
        observer.say_seed(study.seed, "drawn" if study.seed == own_seed else "from the folder")
    store.tidy()


def manifest_of(run: Run) -> Record:
    return {key: value for key, value in run.study.record().items() if key != "contents"}


def _differences(there: Record, here: Record) -> list[str]:
    """Scenarios and interventions may come and go, and so may the params that only they or the analysis read."""
    params = set(_params_of_the_model(there)) & set(_params_of_the_model(here))
    return differences(_reduced(there, params), _reduced(here, params))


def _params_of_the_model(record: Record) -> list[str]:
    spec = record["spec"]
    params = spec.get("params") or {}
    used, readers = list[str](), [model_sections(spec), spec.get("run"), record["options"].get("do")]
    while (more := names_within([readers, [params[name] for name in used]], params)) != used:
        used = more
    return used


def _reduced(record: Record, params: set[str]) -> Record:
    spec, options = record["spec"], record["options"]
    kept = {key: value for key, value in spec.items() if key not in ("scenarios", "interventions")}
    values = {name: options.get("set", {}).get(name, spec["params"][name]) for name in sorted(params)}
    return {**record, "spec": {**kept, "params": values}, "options": {**options, "set": {}}}
