"""The record of how a dataset was made. docs/reproducibility.md describes the format, which must open for ever."""

import json
import math
import sys
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from simdag_cli import limits
from simdag_cli.engine.options import CHOICES, RECORDED, EngineOptions
from simdag_cli.errors import Diagnostic, Location, SpecError, fault
from simdag_cli.numerics.keyed import SCHEME_VERSION
from simdag_cli.spec.models import SPEC_VERSION
from simdag_cli.spec.source import Source
from simdag_cli.version import __version__

VERSION = 1
METADATA_KEY = b"simdag"
Record = dict[str, Any]

# JSON has no word for Inf and NaN.
_NUMBER = "$number"
_REQUIRED = {"spec": dict, "options": dict, "files": dict, "seed": int, "random_scheme": int, "packages": dict}


class Contents(NamedTuple):
    """Which part of a study a dataset holds. `people` is None for all. `stacked` adds `.replicate` and the like."""

    scenarios: tuple[str, ...]
    replicates: range
    stacked: bool
    people: range | None = None

    def recorded(self) -> Record:
        """These contents as provenance holds them."""
        spans = {"replicates": self.replicates, "people": self.people}
        ends = {key: [span[0], span[-1]] for key, span in spans.items() if span}
        return {"scenarios": list(self.scenarios), **ends, "stacked": self.stacked}


def read_contents(recorded: Any, file: Path) -> Contents:
    """The contents that a record names. Raises `SpecError` if they are damaged."""

    def span(first: int, last: int) -> range:
        if not 1 <= first <= last <= limits.PEOPLE:
            raise ValueError
        return range(first, last + 1)

    try:
        people = span(*recorded["people"]) if "people" in recorded else None
        names = tuple(map(str, recorded["scenarios"]))
        return Contents(names, span(*recorded["replicates"]), bool(recorded["stacked"]), people)
    except (ValueError, TypeError, LookupError):
        raise fault("its provenance is damaged: it does not say what the data holds", Location(str(file))) from None


class NewerFormat(SpecError):
    """The error for what a later simdag wrote, which must never be taken for damage and replaced."""


def study_record(
    source: Source, options: Mapping[str, Any], seed: int, corrections: list[str], engine: EngineOptions
) -> Record:
    """What all datasets of one study share. `options` are the overrides, as they were given."""
    return {
        "simdag_provenance": VERSION,
        "spec_file": PurePath(source.document.file).name,
        "spec": {**source.document.data, "version": source.document.data.get("version") or SPEC_VERSION},
        "files": dict(source.attachments.hashes),
        "options": {key: value for key, value in options.items() if value is not None},
        "seed": seed,
        "random_scheme": SCHEME_VERSION,
        "corrections": corrections,
        **({"engine": recorded} if (recorded := engine.recorded()) else {}),
        "packages": package_versions(),
    }


def with_workers(record: Record, workers: Iterable[Mapping[str, str]]) -> Record:
    """The record with the package versions of the workers that made the data, where they are not its own."""
    others = {tuple(packages.items()) for packages in workers if packages != record["packages"]}
    return {**record, "worker_packages": [dict(one) for one in sorted(others)]} if others else record


def recorded_engine(record: Record) -> dict[str, str]:
    """The engine options that bear on a dataset. One that it does not name has the value from before it existed."""
    return {**RECORDED, **record.get("engine", {})}


@cache
def package_versions() -> dict[str, str]:
    """The versions of simdag and of what it computes with, in this process.

    SciPy's is read from the name of its folder, since importing it or the metadata tools is slow.
    """
    python = ".".join(map(str, sys.version_info[:3]))
    packages = {"simdag": __version__, "python": python, "numpy": np.__version__, "pyarrow": pa.__version__}
    found = (info for entry in sys.path for info in Path(entry).glob("scipy-*.dist-info"))
    if info := next(found, None):
        packages["scipy"] = info.stem.removeprefix("scipy-")
    return packages


def strict(value: Any) -> Any:
    """A copy that any JSON reader accepts."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [strict(item) for item in value]
    return {_NUMBER: str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def encode(record: Record, indent: int | None = None) -> bytes:
    """A record as JSON."""
    try:
        return json.dumps(record, indent=indent, allow_nan=False).encode()
    except ValueError:  # few records hold Inf or NaN, and the others need no copy
        return json.dumps(strict(record), indent=indent, allow_nan=False).encode()


def decode(text: bytes, file: Path) -> Record:
    """The record in some JSON from `file`. Raises `SpecError` if it is no record, or a newer one."""
    where = Location(str(file))
    try:
        record = json.loads(text, object_hook=lambda one: float(one[_NUMBER]) if list(one) == [_NUMBER] else one)
        version = int(record["simdag_provenance"])
    except (ValueError, TypeError, LookupError, RecursionError, OverflowError):
        raise fault("its provenance is damaged", where) from None
    if version > VERSION:
        message = f"its provenance has version {version}, but this simdag reads up to version {VERSION}"
        raise NewerFormat([Diagnostic(message, where, "upgrade simdag")])
    if faulty := [key for key, kind in _REQUIRED.items() if not isinstance(record.get(key), kind)]:
        raise fault(f"its provenance is damaged: `{faulty[0]}` is missing or of the wrong kind", where)
    corrections = record.get("corrections", [])
    if not isinstance(corrections, list) or not all(isinstance(name, str) for name in corrections):
        raise fault("its provenance is damaged: `corrections` is not a list of names", where)
    workers = record.get("worker_packages", [])
    if not isinstance(workers, list) or not all(isinstance(packages, dict) for packages in workers):
        raise fault("its provenance is damaged: `worker_packages` is of the wrong kind", where)
    if not isinstance(record.get("engine", {}), dict):
        raise fault("its provenance is damaged: `engine` is of the wrong kind", where)
    for name, value in record.get("engine", {}).items():
        if value not in CHOICES.get(name, ()):
            message = f"it was made with `{name}: {value}`, which this simdag does not know"
            raise NewerFormat([Diagnostic(message, where, "upgrade simdag")])
    if record["random_scheme"] > SCHEME_VERSION:
        message = (
            f"it was drawn with random scheme {record['random_scheme']}, but this simdag knows up to {SCHEME_VERSION}"
        )
        raise NewerFormat([Diagnostic(message, where, "upgrade simdag")])
    return dict(record)
