"""A folder's manifest says which study it holds. It is written once and never changed, so jobs need no lock.

Each job adds a small file of its own under `_runs`, which says what it set out to write.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from simdag_cli.errors import Location, fault
from simdag_cli.option_names import origin_name
from simdag_cli.output.atomic import atomic_file
from simdag_cli.output.datasets import SIDECARS
from simdag_cli.output.formats.registry import FORMATS, has_data_ending
from simdag_cli.output.provenance import Contents, Record, decode, encode, read_contents, recorded_engine

MANIFEST = "_manifest.json"
# That of a folder of estimates, which `simdag study` fills.
STUDY_MANIFEST = "_study.json"
_RUNS = "_runs"
_ABSENT = object()
_NOT_THE_DATA = ("description", "calibrate", "calibrated", "analysis")


def data_files(folder: Path) -> list[str]:
    """The names of the data files in a folder, sorted."""
    names = (path.name for path in folder.iterdir()) if folder.is_dir() else ()
    return sorted(name for name in names if has_data_ending(name) and not name.startswith((".", "_")))


def read_manifest(folder: Path) -> Record | None:
    """A folder's manifest, or None if it has none. Raises `SpecError` if it is damaged or newer."""
    path = folder / MANIFEST
    if not path.is_file():
        return None
    manifest = decode(path.read_bytes(), path)
    part_size = manifest.get("people_per_file")
    is_size = part_size is None or (isinstance(part_size, int) and part_size > 0)
    if str(manifest.get("format")) not in FORMATS or not isinstance(manifest.get("columns"), dict) or not is_size:
        raise fault("this manifest is damaged", Location(str(path)))
    return manifest


def claim(folder: Path, manifest: Record) -> Record:
    """Writes the manifest unless there is one, and returns the one that holds."""
    if not (folder / MANIFEST).exists():
        with atomic_file(folder / MANIFEST, replace=False) as file:
            file.write(encode(manifest, indent=1))
    return read_manifest(folder) or manifest


def _run_file(folder: Path, contents: Contents) -> Path:
    return folder / _RUNS / f"{hashlib.sha256(encode(contents.recorded())).hexdigest()[:16]}.json"


def note_run(folder: Path, contents: Contents) -> None:
    """Records in a folder what one job sets out to write."""
    (folder / _RUNS).mkdir(exist_ok=True)
    with atomic_file(_run_file(folder, contents)) as file:
        file.write(encode(contents.recorded()))


def runs_of(folder: Path) -> list[Contents]:
    """What each job set out to write into a folder."""
    runs = []
    for path in (folder / _RUNS).glob("[!.]*.json"):
        try:
            runs.append(read_contents(json.loads(path.read_bytes()), path))
        except ValueError:
            raise fault("this note of a run is damaged", Location(str(path)), "delete it") from None
    return sorted(runs, key=lambda run: (run.scenarios, run.replicates.start, run.replicates.stop))


def withdraw(folder: Path, contents: Contents) -> None:
    """Frees a folder that got no data and that no other job has entered, so that a mended spec can have it."""
    if not data_files(folder):
        with suppress(OSError):
            _run_file(folder, contents).unlink()
            (folder / _RUNS).rmdir()
            (folder / MANIFEST).unlink()
            (folder / SIDECARS).rmdir()


def differences(there: Record, here: Record) -> list[str]:
    """What makes two records different studies, in words."""
    return list(_differences(_identity(there), _identity(here), ""))


def _identity(record: Record) -> Record:
    """All that decides the data. An override counts as if it were written in the spec."""
    spec, options = record["spec"], record["options"]
    run = {key: value for key, value in (spec.get("run") or {}).items() if key not in ("seed", "replicates")}
    return {
        **{key: value for key, value in spec.items() if value and key not in _NOT_THE_DATA},
        "params": {**(spec.get("params") or {}), **options.get("set", {})},
        "run": {**run, **{key: options[key] for key in ("n", "max_t") if key in options}},
        "output": {**(spec.get("output") or {}), **options.get("output", {})},
        "--do": options.get("do", {}),
        "--intervention": options.get("intervention", _ABSENT),
        "the hash of": record["files"],
        "seed": record["seed"],
        "random scheme": record["random_scheme"],
        **{f"--{name}": value for name, value in recorded_engine(record).items()},
    }


def _differences(there: Any, here: Any, path: str) -> Iterator[str]:
    if isinstance(there, dict) and isinstance(here, dict):
        for key in {**there, **here}:
            if key != "description" or not path.endswith("]"):
                inner = f"{path} {key}" if path == "the hash of" else f"{path}.{key}".removeprefix(".")
                yield from _differences(there.get(key, _ABSENT), here.get(key, _ABSENT), inner)
        # Elsewhere, too, order may decide names and codes.
        if (
            set(there) == set(here)
            and list(there) != list(here)
            and path.startswith(("scenarios", "nodes", "td_nodes"))
        ):
            yield f"the order within {path}"
    elif isinstance(there, list) and isinstance(here, list) and len(there) == len(here):
        for index, pair in enumerate(zip(there, here, strict=True)):
            yield from _differences(*pair, f"{path}[{index}]")
    elif _meaning(there, path) != _meaning(here, path):
        option_or_key, dot, rest = path.partition(".")
        yield f"{origin_name(option_or_key)}{dot}{rest} is {_shown(there)} there and {_shown(here)} here"


def _meaning(value: Any, path: str) -> str:
    """A value in the form in which it is compared: a flag's text means the same as that number or boolean."""
    if path == "output.shape":
        return str(value).replace("-", "_")
    if path.startswith(("params.", "run.", "--do.")):
        if str(value) in ("TRUE", "true", "FALSE", "false"):
            return str(value).title()
        with suppress(ValueError):
            return repr(float(str(value)))
    return str(value)


def _shown(value: Any) -> str:
    if value is _ABSENT:
        return "not set"
    if isinstance(value, list):
        return f"a list of {len(value)}"
    return "set" if isinstance(value, dict) else f"`{str(value)[:64]}`"
