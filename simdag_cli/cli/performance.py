"""`simdag performance`."""

from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.cli import table_flags, terminal
from simdag_cli.inputs.tables.options import TableOptions


def _column(text: str) -> object:
    return typer.Option(metavar="COLUMN", help=text)


@table_flags.with_table_flags
def command(
    estimates: Annotated[
        Path,
        typer.Argument(metavar="ESTIMATES", help="A study's folder, or a table with a row per replicate and method."),
    ],
    estimate: Annotated[str | None, _column("The estimates. [default: estimate]")] = None,
    se: Annotated[str | None, _column("Their standard errors. [default: se]")] = None,
    df: Annotated[str | None, _column("Their degrees of freedom. [default: df]")] = None,
    lower: Annotated[str | None, _column("The intervals' lower ends. [default: lower]")] = None,
    upper: Annotated[str | None, _column("The intervals' upper ends. [default: upper]")] = None,
    p: Annotated[str | None, _column("The p-values. [default: p]")] = None,
    method: Annotated[str | None, _column("A row's method. [default: method]")] = None,
    replicate: Annotated[str | None, _column("A row's replicate. [default: .replicate]")] = None,
    by: Annotated[list[str] | None, _column("A column that tells scenarios apart. Repeatable.")] = None,
    truth: Annotated[str | None, typer.Option(metavar="VALUE|COLUMN", help="The true value. [default: truth]")] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="METHOD", help="What precision is compared with. [default: the first]")
    ] = None,
    level: Annotated[
        float | None, typer.Option(metavar="L", help="The level of the intervals. [default: the study's, or 0.95]")
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="PATH", help="A .csv, .md, .tex or .html file, or - to print CSV.")
    ] = None,
    *,
    table_options: TableOptions,
) -> None:
    """Measure the bias, coverage and power of methods from their estimates.

    Each measure comes with its Monte Carlo error. The table may come from any program.

    \b
    Examples:
      simdag performance results/ --out table.tex
      simdag performance mine.csv --estimate b --replicate dataset --by n --truth 0.5
    """
    from simdag_cli.analysis.performance.columns import PerformanceOptions
    from simdag_cli.api.performance import measure_estimates
    from simdag_cli.describe.performance_tables import formatted, terminal_text

    named = {"estimate": estimate, "se": se, "df": df, "lower": lower, "upper": upper, "p": p}
    named |= {"method": method, "replicate": replicate}
    options = PerformanceOptions(named, by or (), truth, reference, level, table_options)
    file = None if out is None or out == "-" else Path(out)
    table, warnings = measure_estimates(estimates, options, file)
    terminal.show_diagnostics(warnings)
    if file:
        terminal.say(f"wrote {terminal.counted(len(table), 'figure')} to {file}")
    else:
        terminal.put_out(formatted(table, "csv") if out else terminal_text(table, every_measure=True))
