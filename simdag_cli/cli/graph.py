"""`simdag graph`."""

from typing import Annotated

import typer

from simdag_cli.cli import flags, viewing
from simdag_cli.errors import Location, fault, listing


def command(
    spec: flags.SpecPath,
    format: Annotated[str, typer.Option(metavar="dot|mermaid|dagitty|matrix|edges", help="What to write.")] = "dot",
    unroll: viewing.Unroll = None,
    out: viewing.TextOut = "-",
    set_: flags.Set = None,
    do: flags.Do = None,
    intervention: flags.Intervention = None,
    allow_plugins: flags.AllowPlugins = False,
) -> None:
    """Export the DAG for other programs.

    dagitty has no lags, so a model with time-varying nodes is unrolled for it.
    The matrix and the edges leave correlations out.

    \b
    Example:
      simdag graph covid.yaml --format mermaid
    """
    from simdag_cli.describe.graph.formats import WRITERS
    from simdag_cli.describe.graph.structure import graph_of

    if format not in WRITERS:
        raise fault(f"unknown format `{format}`", Location("--format"), f"the formats are {listing(WRITERS)}")
    program = viewing.compiled(spec, allow_plugins, set_, do, intervention)
    viewing.deliver(WRITERS[format](graph_of(program.plan, unroll)), out, program)
