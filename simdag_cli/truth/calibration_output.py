"""Writes a spec again with its calibrated params, and with a record of what they were solved for."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from simdag_cli import limits
from simdag_cli.compiler.fingerprints import Fingerprints
from simdag_cli.compiler.params import resolve_params
from simdag_cli.compiler.scenarios import cell_names
from simdag_cli.errors import Diagnostic, Location, SimdagError, fault
from simdag_cli.expr.values import show
from simdag_cli.inputs.text.decoding import read_bytes
from simdag_cli.option_names import option, worded
from simdag_cli.output.atomic import atomic_file, refuse_inputs
from simdag_cli.places import Document
from simdag_cli.spec.documents import is_toml, parse_document, read_document
from simdag_cli.spec.editing import with_value
from simdag_cli.spec.writing import text_param, to_yaml
from simdag_cli.truth.estimands import World

_OUT = Location("--out")
_TRIAL_VALUE = 0.12345  # stands in for a solution, to see whether the spec can be edited


class SpecWriter:
    """Writes the solutions for some worlds into a copy of their spec.

    It refuses at once what could not be written later, since a calibration may take minutes.
    `need_their_n` says for each world whether its solution holds only for the n that it was found with.
    """

    def __init__(self, worlds: Sequence[World], need_their_n: Sequence[bool], out: Path) -> None:
        self._need_their_n = need_their_n
        self._worlds, self._out, self._source = worlds, out, worlds[0].source
        source, document = self._source, self._source.document
        self._document = document if document.text else parse_document(to_yaml(document.data), "spec.yaml", [])
        self._original = source.root / Path(document.file).name if document.text else None
        wanted = (".toml",) if is_toml(self._document.file) else (".yaml", ".yml", Path(document.file).suffix.lower())
        if out.suffix.lower() not in wanted or (not out.suffix and not self._is_in_place):
            raise fault(f"the calibrated spec keeps its language, so its name must end in {wanted[0]}", _OUT)
        if out.is_dir() or not out.parent.is_dir():
            raise fault(f"`{out}` is a folder" if out.is_dir() else f"the folder `{out.parent}` does not exist", _OUT)
        self._named_files = [*source.attachments.tables, *source.attachments.plugins]
        self._named_files += source.spec.analysis.files if source.spec.analysis else []
        refuse_inputs(out, [source.root / path for path in self._named_files])
        grid = source.spec.scenarios.grid if source.spec.scenarios and worlds[0].scenario else {}
        for target in (target for target in source.spec.calibrate if target.param in grid):
            hint = "take it out of the grid, or let the grid vary the target's `value` through another param"
            raise fault(f"the grid of scenarios sets `{target.param}` too", target.place_of("param").location(), hint)
        self._edited(worlds[:1], [{target.param: _TRIAL_VALUE for target in source.spec.calibrate}])

    @property
    def _is_in_place(self) -> bool:
        with suppress(OSError):
            return self._original is not None and self._out.samefile(self._original)
        return False

    def write(self, solutions: Sequence[Mapping[str, float]]) -> None:
        text = self._edited(self._worlds, solutions).text
        if self._is_in_place and read_document(self._out, []).text != self._document.text:
            found = "; ".join(", ".join(f"{name} = {value}" for name, value in one.items()) for one in solutions)
            raise SimdagError(f"{self._out} has changed since it was read, and is left alone; the solution was {found}")
        if self._original and self._original.is_file() and b"\r\n" in read_bytes(self._original, limits.SPEC_BYTES):
            text = text.replace("\n", "\r\n")
        with atomic_file(self._out) as file:
            file.write(text.encode())

    def _edited(self, worlds: Sequence[World], solutions: Sequence[Mapping[str, float]]) -> Document:
        document = self._document
        for world, solution in zip(worlds, solutions, strict=True):
            path: tuple[str, ...] = ("params",)
            # The solution holds only together with the params that were set for it.
            values = {**_overridden(world), **solution}
            if scenario := world.scenario:
                path = ("scenarios", "named", scenario.name)
                if path not in document.extents:
                    cell = {key: one.written for key, one in scenario.written.items() if one.written is not None}
                    document, values = with_value(document, path, cell | values), {}
            for name, value in values.items():
                document = with_value(document, (*path, name), value)
        return self._with_record(document, worlds)

    def _with_record(self, document: Document, worlds: Sequence[World]) -> Document:
        """Adds to `calibrated` the fingerprint of each world, as the edited spec has it."""
        spec, data = self._source.spec, document.data
        fingerprints = Fingerprints(data, self._source.attachments.hashes)
        cells = cell_names(spec.scenarios) if spec.scenarios else set()
        # A cell that has left the grid stays listed with it, so that it is still known to be left over.
        cells |= spec.calibrated.grid.keys() if spec.calibrated else set()
        for world, needs_its_n in zip(worlds, self._need_their_n, strict=False):
            path: tuple[str, ...] = ("calibrated", "params")
            params, intervention = {}, None
            if scenario := world.scenario:
                path = ("calibrated", "grid" if scenario.name in cells else "named", scenario.name)
                values = {name: value.written for name, value in scenario.params.items()}
                values |= data["scenarios"]["named"][scenario.name]
                params = {name: value for name, value in values.items() if name in spec.params}
                intervention = scenario.intervention.written if scenario.intervention else None
            n, max_t = (getattr(world.size(key) or getattr(spec.run, key), "written", None) for key in ("n", "max_t"))
            fingerprint = fingerprints.of(params, n if needs_its_n else None, max_t, intervention)
            document = with_value(document, path, fingerprint)
        return document

    def warnings(self) -> Iterator[Diagnostic]:
        world, out = self._worlds[0], self._out
        is_for_given_n = world.overrides.n and any(self._need_their_n)
        for keyword in ["max_t"] * bool(world.overrides.max_t) + ["n"] * bool(is_for_given_n):
            message = f"the solution is for this {option(keyword)}, which `{out}` does not record"
            hint = worded(command="give it to `simdag run` too", python="give it to `simulate` too")
            yield Diagnostic(message, None, hint, "warning")
        if world.changes.do or world.changes.intervention:
            yield Diagnostic(f"the solution is for an intervention that `{out}` does not record", severity="warning")
        for path in self._named_files:
            if os.path.realpath(out.parent / path) != os.path.realpath(self._source.root / path):
                hint = "write the spec beside the original, or mend the path"
                yield Diagnostic(f"`{out}` names `{path}`, which is relative to another folder", None, hint, "warning")


def _overridden(world: World) -> dict[str, Any]:
    """The values of `--set`, as a spec would have them."""
    params, values = resolve_params(world.source.spec.params, world.all_changes.params, []), dict[str, Any]()
    for name, value in world.changes.params.items():
        term, written = params[name], value.written
        if term.type.kind == "label":
            written = text_param(show(term.constant, term.type))
        elif isinstance(written, str) and re.fullmatch(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", written):
            written = int(written) if written.lstrip("+-").isdigit() else float(written)
        values[name] = written
    return values
