"""A skeleton and a table, to a spec whose numbers are estimated from the table."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from simdag_cli.authoring.fit.dataset import FitData
from simdag_cli.authoring.fit.sections import whole_spec
from simdag_cli.authoring.fit.skeleton import FILE_SECTIONS, Skeleton, read_skeleton
from simdag_cli.authoring.fit.variables import columns_wanted, match_columns
from simdag_cli.authoring.fit.visits import LongColumns
from simdag_cli.compiler.plan import Changes
from simdag_cli.compiler.program import Overrides, Program, compile_program, raise_errors
from simdag_cli.errors import Diagnostic, fault, missing_extra
from simdag_cli.inputs.tables.columns import Table
from simdag_cli.option_names import option
from simdag_cli.places import Document
from simdag_cli.records import record
from simdag_cli.spec.documents import parse_document
from simdag_cli.spec.source import source_of
from simdag_cli.spec.writing import to_yaml


@record
class FittedSpec:
    """The spec as YAML and compiled, with the data that it was fitted to."""

    text: str
    program: Program
    data: FitData

    @property
    def plain(self) -> dict[str, Any]:
        plain: dict[str, Any] = self.program.plan.source.document.data
        return plain


def fit_skeleton(
    document: Document,
    read_columns: Callable[..., Table],
    diagnostics: list[Diagnostic],
    *,
    long: LongColumns,
    folders: tuple[Path, Path],
    allow_plugins: bool,
) -> FittedSpec:
    """Raises the faults of all nodes together; warnings stay in `diagnostics`.

    `folders` are the skeleton's and the fitted spec's.
    `read_columns` takes `only` and `identifiers`, as `read_table` does.
    """
    skeleton = read_skeleton(document, diagnostics)
    sections = {key: document.data[key] for key in FILE_SECTIONS if key in document.data}
    files = source_of(replace(document, data=sections), folders[0], diagnostics, allow_plugins=allow_plugins)
    long = _long_columns(skeleton, long)
    table = read_columns(only=columns_wanted(skeleton, files, long), identifiers=[long.id] if long.id else [])
    diagnostics += table.warnings
    data = match_columns(skeleton, files, table, long, diagnostics)
    try:
        import_module("statsmodels")
    except ImportError:
        raise missing_extra("fit", "fitting") from None
    from simdag_cli.authoring.fit.nodes import fitted_nodes

    text = to_yaml(whole_spec(skeleton, data, fitted_nodes(data), long, folders))
    faults: list[Diagnostic] = []
    written = parse_document(text, "the fitted spec", faults)
    source = source_of(written, folders[1].resolve(), faults, allow_plugins=allow_plugins)
    diagnostics[:] = dict.fromkeys(diagnostics)
    raise_errors(diagnostics)
    return FittedSpec(text, compile_program(source, Changes(), Overrides()), data)


def _long_columns(skeleton: Skeleton, given: LongColumns) -> LongColumns:
    """The columns of a long table are by default those that the skeleton itself would write."""
    if not skeleton.td_nodes:
        if given.id or given.time:
            named = option("id" if given.id else "time")
            raise fault(f"{named} is for a long table, but the skeleton has no `td_nodes`", skeleton.place.location())
        return given
    rename = skeleton.output.rename
    return given._replace(id=given.id or rename.get(".id", ".id"), time=given.time or rename.get(".time", ".time"))
