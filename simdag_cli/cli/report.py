"""`simdag report`."""

from typing import Annotated

import typer

from simdag_cli.cli import flags, terminal, viewing


def command(
    spec: flags.SpecPath,
    out: Annotated[str, typer.Option(metavar="PATH", help="An .html file.", show_default=False)],
    n: flags.People = None,
    max_t: flags.MaxTime = None,
    seed: flags.Seed = None,
    set_: flags.Set = None,
    do: flags.Do = None,
    intervention: flags.Intervention = None,
    scenario: viewing.Scenario = None,
    allow_plugins: flags.AllowPlugins = False,
) -> None:
    """Simulate one replicate, and describe it and the model in one HTML file.

    \b
    Example:
      simdag report covid.yaml --out report.html --n 5000 --seed 1
    """
    from simdag_cli.api import Model

    model = Model(viewing.compiled(spec, allow_plugins, set_, do, intervention))
    terminal.say(f"wrote {out}, with seed {model.report(out, n=n, max_t=max_t, seed=seed, scenario=scenario)}")
