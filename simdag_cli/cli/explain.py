"""`simdag explain`."""

from typing import Annotated

import typer

from simdag_cli.cli import flags, terminal, viewing


def command(
    spec: flags.SpecPath,
    n: flags.People = None,
    max_t: flags.MaxTime = None,
    resolved: Annotated[bool, typer.Option(help="Print only the resolved spec, as YAML that runs.")] = False,
    out: viewing.TextOut = "-",
    set_: flags.Set = None,
    do: flags.Do = None,
    intervention: flags.Intervention = None,
    scenario: viewing.Scenario = None,
    allow_plugins: flags.AllowPlugins = False,
) -> None:
    """Show the resolved spec, the order, the path chosen, and the output's columns and size.

    \b
    Example:
      simdag explain covid.yaml --n 100000 --max-t 730
    """
    from simdag_cli.describe.checks.spec_checks import warnings_of
    from simdag_cli.describe.explanation import explain, resolved_yaml

    program = viewing.compiled(spec, allow_plugins, set_, do, intervention, n, max_t, scenario=scenario)
    viewing.deliver(resolved_yaml(program) if resolved else explain(program), out, program)
    terminal.show_diagnostics(warnings_of(program))
