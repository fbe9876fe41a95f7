"""`simdag reshape`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.cli import table_flags, terminal
from simdag_cli.errors import Diagnostic
from simdag_cli.inputs.tables.options import TableOptions
from simdag_cli.output.formats.registry import ENDINGS, format_named, format_of


def _columns(text: str) -> object:
    return typer.Option(metavar="COLUMN", help=f"{text} Repeatable.")


@table_flags.with_table_flags
def command(
    long_file: Annotated[Path, typer.Argument(metavar="LONG_FILE", help="A table with a row per person and time.")],
    shape: Annotated[str, typer.Option(metavar="start-stop|wide", help="The shape to write.")] = "start-stop",
    id_: Annotated[
        list[str] | None, typer.Option("--id", metavar="COLUMN", help="Who a row is about. Repeatable. [default: .id]")
    ] = None,
    time: Annotated[str, typer.Option(metavar="COLUMN", help="A row's time.")] = ".time",
    out: Annotated[str | None, typer.Option(metavar="PATH", help=f"A {ENDINGS} file, or - to print CSV.")] = None,
    constant: Annotated[list[str] | None, _columns("Fail if this column changes within a person.")] = None,
    varying: Annotated[list[str] | None, _columns("Treat this column as varying, even if it never does.")] = None,
    drop: Annotated[list[str] | None, _columns("Leave this column out before rows are formed.")] = None,
    target_event: Annotated[str | None, typer.Option(metavar="COLUMN", help="The outcome of start-stop rows.")] = None,
    event_duration: Annotated[
        float | None, typer.Option(metavar="STEPS", help="How long the target stays on after an onset: 1, more or Inf.")
    ] = None,
    keep_only_first: Annotated[bool, typer.Option(help="Drop everything after the target's first onset.")] = False,
    remove_not_at_risk: Annotated[bool, typer.Option(help="Drop the rest of --event-duration after an onset.")] = False,
    overlap: Annotated[bool, typer.Option(help="Add 1 to stop, giving the rows that Cox fitters need.")] = False,
    origin: Annotated[int, typer.Option(metavar="0|1", help="With --overlap, 0 subtracts 1 from start and stop.")] = 1,
    fill_gaps: Annotated[bool, typer.Option(help="Carry values forward over steps that have no row.")] = False,
    end: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="When a person's follow-up ends. The target is their status then."),
    ] = None,
    *,
    table_options: TableOptions,
) -> None:
    """Turn a long table into start-stop rows or a wide table.

    Without --out, visits.csv gives visits_start_stop.csv or visits_wide.csv in this folder.

    \b
    Example:
      simdag reshape visits.csv --shape start-stop --id patient --time day --target-event died --overlap
    """
    from simdag_cli.output.atomic import refuse_inputs
    from simdag_cli.output.datasets import write_file
    from simdag_cli.reshaping import ReshapeOptions, reshaped

    options = ReshapeOptions(
        shape, id_ or (".id",), time, constant or (), varying or (), drop or (),
        target_event, event_duration, keep_only_first, remove_not_at_risk, overlap, origin, fill_gaps, end,
    )  # fmt: skip
    name = Path(long_file.name.removesuffix(".gz"))
    ending = ".parquet" if name.suffix.lower() == ".parquet" else ".csv"
    path = Path(out) if out else table_flags.unused_path(Path(f"{name.stem}_{shape.replace('-', '_')}{ending}"))
    if out != "-":
        refuse_inputs(path, [long_file])
        format_of(path)
    warnings: list[Diagnostic] = []
    table = reshaped(long_file, table_options, options, warnings)
    terminal.show_diagnostics(warnings)
    batches = table.to_batches(max(1_000_000 // table.num_columns, 100))
    if out == "-":
        format_named("csv").write(sys.stdout.buffer, table.schema, batches)
        return
    write_file(path, table.schema, batches)
    terminal.say(f"wrote {table.num_rows:,} rows of {table.num_columns:,} columns to {path}")
