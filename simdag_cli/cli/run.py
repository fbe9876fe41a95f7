"""`simdag run`."""

from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.cli import flags


def command(
    spec: flags.SpecPath,
    n: flags.People = None,
    max_t: flags.MaxTime = None,
    seed: flags.Seed = None,
    out: Annotated[str | None, typer.Option(metavar="PATH", help="Where to write.")] = None,
    engine: Annotated[str, typer.Option(metavar="auto|step", help="`step` takes no short cuts.")] = "auto",
    set_: flags.Set = None,
    allow_plugins: flags.AllowPlugins = False,
) -> None:
    """Simulate a spec and write the data."""
    from simdag_cli.api import load

    model = load(spec, allow_plugins=allow_plugins)
    if set_:
        model = model.with_params(**flags.assignments("--set", set_))
    model.write(out or Path(f"{spec.stem}.parquet"), n=n, max_t=max_t, seed=seed, engine=engine)
