"""`simdag plot`."""

from typing import Annotated

import typer

from simdag_cli.cli import flags, terminal, viewing


def command(
    spec: flags.SpecPath,
    out: Annotated[str, typer.Option(metavar="PATH", help="An .svg, .png or .pdf file.", show_default=False)],
    unroll: viewing.Unroll = None,
    title: Annotated[str, typer.Option(metavar="TEXT", help="A title above the picture.")] = "",
    set_: flags.Set = None,
    do: flags.Do = None,
    intervention: flags.Intervention = None,
    allow_plugins: flags.AllowPlugins = False,
) -> None:
    """Draw the DAG. This needs the `plot` extra.

    \b
    Example:
      simdag plot covid.yaml --out dag.svg --unroll 3
    """
    from simdag_cli.api import Model

    Model(viewing.compiled(spec, allow_plugins, set_, do, intervention)).plot(out, unroll=unroll, title=title)
    terminal.say(f"wrote {out}")
