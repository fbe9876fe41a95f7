"""`simdag edges`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.cli import flags, viewing
from simdag_cli.output.formats.registry import ENDINGS, format_named


def command(
    spec: flags.SpecPath,
    out: Annotated[str, typer.Option(metavar="PATH", help=f"A {ENDINGS} file, or - for CSV here.")] = "-",
    n: flags.People = None,
    max_t: flags.MaxTime = None,
    seed: Annotated[int | None, typer.Option(min=0, metavar="S", help="The seed of the run.")] = None,
    replicate: Annotated[int, typer.Option(min=1, metavar="K", help="The replicate of the run.")] = 1,
    network: Annotated[str | None, typer.Option(metavar="NAME", help="Only this network.")] = None,
    set_: flags.Set = None,
    do: flags.Do = None,
    intervention: flags.Intervention = None,
    allow_plugins: flags.AllowPlugins = False,
) -> None:
    """Write the edges of the networks that a run uses.

    \b
    Example:
      simdag edges spillover.yaml --seed 1 --out friends.csv
    """
    from simdag_cli.output.atomic import refuse_inputs
    from simdag_cli.output.datasets import write_file
    from simdag_cli.study.edges import edge_table
    from simdag_cli.study.options import input_files

    program = viewing.compiled(spec, allow_plugins, set_, do, intervention, n, max_t, to_run=True)
    table = edge_table(program, seed, replicate, network)
    if out == "-":
        format_named("csv").write(sys.stdout.buffer, table.schema, table.to_batches())
    else:
        refuse_inputs(Path(out), input_files(program.plan.source))
        write_file(Path(out), table.schema, table.to_batches())
