"""What `simdag fit` and `simdag_cli.fit` share: reading their inputs, and writing the spec and the report."""

from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from simdag_cli.authoring.fit.fitting import FittedSpec, fit_skeleton
from simdag_cli.authoring.fit.visits import LongColumns
from simdag_cli.errors import Diagnostic, Location, SpecError, fault, listing
from simdag_cli.inputs.tables.options import TableOptions
from simdag_cli.inputs.tables.reader import read_data
from simdag_cli.output.atomic import atomic_file, refuse_inputs
from simdag_cli.records import record
from simdag_cli.spec.documents import document_of, read_document


@record
class FitRequest:
    """The arguments of one call. `out` and `report` are None where that file is not wanted."""

    skeleton: str | PathLike[str] | Mapping[str, Any]
    data: Any
    reading: TableOptions
    long: LongColumns
    out: Path | None
    report: Path | None
    allow_plugins: bool

    def fit(self, diagnostics: list[Diagnostic]) -> FittedSpec:
        """Fits the skeleton, and writes `out`. Raises `SpecError`."""
        self._check_destination(self.out, "out", "the fitted spec is YAML", (".yaml", ".yml"))
        self._check_destination(self.report, "report", "the report is HTML", (".html", ".htm"))
        if isinstance(self.skeleton, Mapping):
            document, folder = document_of(self.skeleton), Path()
        else:
            document, folder = read_document(Path(self.skeleton), diagnostics), Path(self.skeleton).parent
        fitted = fit_skeleton(
            document,
            partial(read_data, self.data, self.reading),
            diagnostics,
            long=self.long,
            folders=(folder, self.out.parent if self.out else Path()),
            allow_plugins=self.allow_plugins,
        )
        if self.out:
            with atomic_file(self.out) as file:
                file.write(fitted.text.encode())
        return fitted

    def _check_destination(self, path: Path | None, option: str, what: str, endings: tuple[str, ...]) -> None:
        if path:
            refuse_inputs(path, [Path(one) for one in (self.skeleton, self.data) if isinstance(one, str | PathLike)])
            if path.suffix.lower() not in endings:
                where = Location(f"--{option}")
                raise fault(f"{what}, so its name must end in {endings[0]}", where)


def write_fit_report(fitted: FittedSpec, path: Path, diagnostics: list[Diagnostic]) -> list[Diagnostic]:
    """Writes the page, which shows the `diagnostics`. Returns a warning if it shows a poor fit."""
    from simdag_cli.authoring.fit.comparison import compare
    from simdag_cli.describe.fit_report.page import fit_page

    try:
        comparison = compare(fitted)
    except SpecError as error:
        raise SpecError(
            [Diagnostic("there is no report, since the fitted spec fails when run"), *error.diagnostics]
        ) from None
    page, poor = fit_page(comparison, diagnostics)
    with atomic_file(path) as file:
        file.write(page.encode())
    return [Diagnostic(f"the fit is poor in {listing(poor, 6)}", None, f"see {path}", "warning")] if poor else []
