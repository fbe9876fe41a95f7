"""A spec together with the files that it names, each read once."""

from collections.abc import Mapping
from dataclasses import field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simdag_cli import limits
from simdag_cli.errors import Diagnostic, SpecError, fault
from simdag_cli.inputs.text.decoding import read_text, sha256_of
from simdag_cli.option_names import option
from simdag_cli.places import Document, Place
from simdag_cli.records import record
from simdag_cli.spec.documents import document_of, read_document
from simdag_cli.spec.gc_pause import collector_paused
from simdag_cli.spec.models import Spec, read_spec

if TYPE_CHECKING:
    from simdag_cli.inputs.tables.options import TableOptions
    from simdag_cli.inputs.tables.reader import Table
    from simdag_cli.plugins.declarations import Declaration
    from simdag_cli.spec.table_keys import TableKeys


# A plugin's function cannot have one of these names. It takes the place of any other built-in function, so that
# adding one to the language breaks no spec.
_BUILT_IN_FOR_GOOD = (
    "I", "abs", "all", "any", "as.integer", "as.numeric", "c", "case_when", "ceiling", "clip", "coalesce", "cos",
    "exp", "expit", "expm1", "fifelse", "floor", "ifelse", "interp", "is.na", "is_na", "lag", "log", "log10",
    "log1p", "log2", "logit", "mean", "net", "plogis", "pmax", "pmin", "pnorm", "qlogis", "qnorm", "round", "sd",
    "sign", "sin", "sqrt", "sum",
)  # fmt: skip


@record
class Attachments:
    """The contents of the files that a spec names, by their paths as written. They can be pickled."""

    # A file may be read in several ways.
    tables: dict[str, dict["TableOptions", "Table"]] = field(default_factory=dict)
    plugins: dict[str, str] = field(default_factory=dict)
    hashes: dict[str, str] = field(default_factory=dict)  # SHA-256 of each file, as it was when it was read
    moved: Mapping[str, Path] = field(default_factory=dict)  # where a replay found files that are not as written

    def table(self, written: str | None, keys: "TableKeys") -> "Table | None":
        """The table that a section of the spec names, or None if it could not be read."""
        readings = self.tables.get(written or "")
        return readings.get(keys.table_options()) if readings else None

    def path_of(self, written: str, folder: Path) -> Path:
        """Where a file is that a spec in this folder names."""
        return self.moved.get(written, folder / written)


@record
class Source:
    """A validated spec, with the contents of the files that it names.

    `diagnostics` are the faults found so far. The compiler adds its own, and raises them all
    together.
    """

    document: Document
    folder: Path
    root: Path  # the folder as an absolute path, which a change of the current folder leaves alone
    spec: Spec
    attachments: Attachments
    functions: Mapping[str, "Declaration"]
    diagnostics: tuple[Diagnostic, ...]
    allows_plugins: bool = False  # whether the user lets the spec's code run, that of its methods too


@collector_paused()
def load_source(spec: str | Path | Mapping[str, Any], *, allow_plugins: bool = False) -> Source:
    diagnostics: list[Diagnostic] = []
    if isinstance(spec, Mapping):
        return source_of(document_of(spec), Path(), diagnostics, allow_plugins=allow_plugins)
    path = Path(spec)
    return source_of(read_document(path, diagnostics), path.parent, diagnostics, allow_plugins=allow_plugins)


def source_of(
    document: Document,
    folder: Path,
    diagnostics: list[Diagnostic],
    *,
    allow_plugins: bool,
    attachments: Attachments | None = None,
) -> Source:
    """Files that are not among the `attachments` are read from `folder`."""
    attachments = attachments or Attachments()
    try:
        spec = read_spec(document, diagnostics)
        functions = _load_plugins(spec, folder, attachments, allow_plugins) if spec.plugins else {}
    except SpecError as error:
        raise SpecError([*diagnostics, *error.diagnostics]) from error.__cause__
    if spec.data and not spec.data.broken:
        place = spec.place_of("data") if spec.data.place.document is not document else spec.data.place_of("path")
        _read_table(spec.data.path, folder, spec.data, place, attachments, diagnostics)
    for lookup in spec.tables.values():
        if not lookup.broken:
            _read_table(lookup.path, folder, lookup, lookup.place_of("path"), attachments, diagnostics)
    for network in spec.networks:
        if not network.broken and network.path is not None:
            _read_table(network.path, folder, network, network.place_of("path"), attachments, diagnostics)
    return Source(document, folder, folder.absolute(), spec, attachments, functions, tuple(diagnostics), allow_plugins)


def _read_table(
    path: str, folder: Path, keys: "TableKeys", place: Place, attachments: Attachments, diagnostics: list[Diagnostic]
) -> None:
    from simdag_cli.inputs.tables.reader import read_table

    try:
        table = attachments.table(path, keys)
        if table is None:
            table = read_table(attachments.path_of(path, folder), keys.table_options())
            attachments.tables.setdefault(path, {})[keys.table_options()] = table
            attachments.hashes[path] = sha256_of(attachments.path_of(path, folder))
        diagnostics += table.warnings
    except SpecError as error:
        diagnostics += _pointing_at(place, error)


def _pointing_at(place: Place, error: SpecError) -> list[Diagnostic]:
    """A fault of a whole file, such as its absence, is shown where the spec names the file."""
    return [
        replace(found, message=f"{found.location.file}: {found.message}", location=place.location())
        if found.location and not found.location.line
        else found
        for found in error.diagnostics
    ]


def _load_plugins(spec: Spec, folder: Path, attachments: Attachments, allowed: bool) -> dict[str, "Declaration"]:
    from simdag_cli.plugins.loading import load_plugin

    place = spec.place_of("plugins")
    if not allowed:
        hint = f"if you trust it, pass {option('allow_plugins', True)}"
        raise fault("this spec runs Python code from its plugins", place.location(), hint)
    functions: dict[str, Declaration] = {}
    for index, path in enumerate(spec.plugins):
        try:
            if path not in attachments.plugins:
                attachments.plugins[path] = read_text(attachments.path_of(path, folder), limits.SPEC_BYTES)
                attachments.hashes[path] = sha256_of(attachments.path_of(path, folder))
        except SpecError as error:
            raise SpecError(_pointing_at(place.child(index), error)) from None
        for declaration in load_plugin(attachments.plugins[path], str(attachments.path_of(path, folder))):
            name = declaration.name
            if name in functions or (declaration.kind == "function" and name in _BUILT_IN_FOR_GOOD):
                message = f"`{path}` declares `{name}`, but a function of that name exists already"
                raise fault(message, place.child(index).location(), "rename it")
            functions[name] = declaration
    return functions
