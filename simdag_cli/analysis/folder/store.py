"""The files in which a study's folder keeps its work. docs/analysis.md describes them, and they must open for ever.

Files are only ever added, each under a name of its own, so several jobs can fill one folder and need no lock.
"""

import hashlib
import json
import os
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from simdag_cli.analysis.running.rows import SCHEMA, stacked
from simdag_cli.analysis.true_values import TrueValue
from simdag_cli.errors import Diagnostic, Location, SimdagError, fault
from simdag_cli.output.atomic import atomic_file, remove_leftovers
from simdag_cli.output.manifest import STUDY_MANIFEST
from simdag_cli.output.provenance import NewerFormat, Record, decode, encode

VERSION = 1
VERSION_KEY = "simdag_analysis"
ESTIMATES, PERFORMANCE, REPORT = "estimates.parquet", "performance.csv", "report.html"
# Later parts have higher numbers in this column.
PART = "part"

_PARTS, _TRUTHS, _FINISHED, _WORKERS = "_parts", "_truths", "_finished", "_workers"


def check_version(record: Record, file: Path) -> None:
    """Raises `SpecError` unless this simdag can read the analysis that a record belongs to."""
    version = record.get(VERSION_KEY)
    if not isinstance(version, int):
        raise fault("its provenance is damaged, or is not that of `simdag study`", Location(str(file)))
    if version > VERSION:
        message = f"this study's folder has version {version}, but this simdag reads up to version {VERSION}"
        raise NewerFormat([Diagnostic(message, Location(str(file)), "upgrade simdag")])


class StudyStore:
    """The working files of one folder. `damaged` are the parts that could not be read, and so count as not done."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged: list[Path] = []
        self._parts: dict[str, pa.Table] = {}

    def manifest(self) -> Record | None:
        file = self.path / STUDY_MANIFEST
        if not file.is_file():
            return None
        record = decode(file.read_bytes(), file)
        check_version(record, file)
        return record

    def claim(self, record: Record) -> Record:
        """Writes the manifest unless there is one, and returns the one that holds."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise SimdagError(f"cannot create the folder {self.path}: {error.strerror}") from None
        if not (self.path / STUDY_MANIFEST).exists():
            with atomic_file(self.path / STUDY_MANIFEST, replace=False) as file:
                file.write(encode({**record, VERSION_KEY: VERSION}, indent=1))
        return self.manifest() or record

    def withdraw(self) -> None:
        """Frees a folder that got no estimates, so that a mended spec can have it. True values are kept."""
        if not self._names(_PARTS):
            with suppress(OSError):
                (self.path / STUDY_MANIFEST).unlink()
                self.path.rmdir()

    def rows(self) -> pa.Table:
        """All estimates that any job has stored, also outdated ones, with the column `PART`."""
        names = self._names(_PARTS)
        for name in names:
            if name not in self._parts:
                self._parts[name] = self._read_part(self.path / _PARTS / name)
        tables = [self._parts[name] for name in names] or [SCHEMA.empty_table()]
        return stacked(table.append_column(PART, pa.repeat(number, len(table))) for number, table in enumerate(tables))

    def _read_part(self, path: Path) -> pa.Table:
        with suppress(OSError, ValueError, pa.ArrowException), open(path, "rb") as file:
            table = pq.ParquetFile(file, page_checksum_verification=True).read()
            if table.schema.names[: len(SCHEMA)] == SCHEMA.names:
                return table
        self.damaged.append(path)
        return SCHEMA.empty_table()

    def add_rows(self, rows: pa.Table) -> None:
        path = self._new_file(_PARTS, ".parquet")
        with atomic_file(path) as file:
            pq.write_table(rows, file, write_page_checksum=True)
        self._parts[path.name] = rows

    def true_value(self, fingerprint: str) -> TrueValue | None:
        try:
            stored: Mapping[str, Any] = json.loads((self.path / _TRUTHS / f"{fingerprint}.json").read_bytes())
            return TrueValue(float(stored["value"]), float(stored["mcse"]), tuple(stored["warnings"]))
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def add_true_value(self, fingerprint: str, truth: TrueValue) -> None:
        (self.path / _TRUTHS).mkdir(exist_ok=True)
        with atomic_file(self.path / _TRUTHS / f"{fingerprint}.json") as file:
            # As text, since JSON has no word for NaN.
            stored = {"value": repr(float(truth.value)), "mcse": repr(float(truth.mcse)), "warnings": truth.warnings}
            file.write(json.dumps(stored).encode())

    def note_workers(self, workers: Iterable[Mapping[str, str]]) -> None:
        """Keeps the package versions of those who did some work, since another job may write the results."""
        for text in (json.dumps(packages).encode() for packages in workers):
            path = self.path / _WORKERS / f"{hashlib.sha256(text).hexdigest()}.json"
            if not path.exists():
                path.parent.mkdir(exist_ok=True)
                with atomic_file(path) as file:
                    file.write(text)

    def workers(self) -> list[dict[str, str]]:
        """The package versions of all who have done some of the folder's work."""
        found = []
        for name in self._names(_WORKERS):
            with suppress(OSError, ValueError, TypeError):
                found.append(dict(json.loads((self.path / _WORKERS / name).read_bytes())))
        return found

    def note_finished(self) -> None:
        """Tells jobs that are writing the results at this moment that they must do so again."""
        self._new_file(_FINISHED, "").touch()

    def finished_jobs(self) -> list[str]:
        return self._names(_FINISHED)

    def tidy(self) -> None:
        """Removes the half-written files that a kill left."""
        for folder in (self.path / _PARTS, self.path / _TRUTHS, self.path / _WORKERS):
            remove_leftovers(folder, lambda name: True)
        remove_leftovers(self.path, (ESTIMATES, PERFORMANCE, REPORT).__contains__)

    def _names(self, folder: str) -> list[str]:
        return sorted(path.name for path in (self.path / folder).glob("[!.]*"))

    def _new_file(self, folder: str, ending: str) -> Path:
        (self.path / folder).mkdir(exist_ok=True)
        return self.path / folder / f"{time.time_ns():020}-{os.urandom(4).hex()}{ending}"
