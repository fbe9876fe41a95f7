"""`simdag summary`."""

from typing import Annotated

import typer

from simdag_cli.cli import flags, viewing


def command(
    spec: flags.SpecPath,
    format: Annotated[str, typer.Option(metavar="text|markdown|latex", help="How to write them.")] = "text",
    out: viewing.TextOut = "-",
    set_: flags.Set = None,
    do: flags.Do = None,
    intervention: flags.Intervention = None,
    scenario: viewing.Scenario = None,
    allow_plugins: flags.AllowPlugins = False,
) -> None:
    """Print the structural equations.

    \b
    Example:
      simdag summary covid.yaml --format latex --out model.tex
    """
    from simdag_cli.api import Model

    program = viewing.compiled(spec, allow_plugins, set_, do, intervention, scenario=scenario)
    viewing.deliver(Model(program).equations(format), out, program)
