"""`simdag fit`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.cli import flags, table_flags, terminal
from simdag_cli.errors import Diagnostic
from simdag_cli.inputs.tables.options import TableOptions


@table_flags.with_table_flags
def command(
    skeleton: Annotated[Path, typer.Argument(metavar="SKELETON", help="A spec, or just names, types and parents.")],
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A table with a column for each node.")],
    out: Annotated[
        str | None, typer.Option(metavar="PATH", help="The spec to write, or - to print it. [default: fitted.yaml]")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Also write an .html page that shows how well it fits.")
    ] = None,
    id_: Annotated[
        str | None, typer.Option("--id", metavar="COLUMN", help="A long table's column of people. [default: .id]")
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="A long table's column of times. [default: .time]")
    ] = None,
    allow_plugins: flags.AllowPlugins = False,
    *,
    table_options: TableOptions,
) -> None:
    """Estimate a spec's numbers from data.

    A skeleton lists nodes such as {name: Y, type: binomial, parents: [A, B]}. A runnable spec serves too: its
    formulas keep their terms, and get new coefficients. Time-varying nodes in steps are fitted to a long table.

    \b
    Examples:
      simdag fit skeleton.yaml cohort.csv --out fitted.yaml --report fit.html
      simdag fit skeleton.yaml visits.csv --id patient --time visit
    """
    from simdag_cli.api.fit_files import FitRequest, write_fit_report
    from simdag_cli.authoring.fit.visits import LongColumns

    path = table_flags.unused_path(Path("fitted.yaml")) if out is None else None if out == "-" else Path(out)
    diagnostics: list[Diagnostic] = []
    long = LongColumns(id_, time)
    fitted = FitRequest(skeleton, data, table_options, long, path, report, allow_plugins).fit(diagnostics)
    terminal.show_diagnostics(diagnostics)
    if path:
        terminal.say(f"wrote {path}")
    else:
        terminal.put_out(fitted.text)
    if report:
        terminal.show_diagnostics(write_fit_report(fitted, report, diagnostics))
        terminal.say(f"wrote {report}")
    if path:
        plugins = " --allow-plugins" * ("plugins" in fitted.plain)
        terminal.say(f"next: simdag run {shlex.quote(str(path))}{plugins}")
