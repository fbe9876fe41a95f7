"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.errors import Location, fault

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="A YAML or TOML spec.", show_default=False)]
People = Annotated[str | None, typer.Option("--n", metavar="N", help="The number of people.")]
MaxTime = Annotated[str | None, typer.Option("--max-t", metavar="T", help="The last step, or the end of follow-up.")]
Seed = Annotated[int | None, typer.Option(min=0, metavar="S", help="The seed. Without one, one is drawn and printed.")]
Set = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Override a param. Repeatable.")]
Do = Annotated[
    list[str] | None, typer.Option("--do", metavar="NODE=VALUE", help="Set a node to a value or a rule. Repeatable.")
]
Intervention = Annotated[str | None, typer.Option(metavar="NAME", help="Apply one of the spec's interventions.")]
AllowPlugins = Annotated[bool, typer.Option(help="Let the spec run the Python files that it names.")]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, metavar="J", help="Processes to use. The default is all allowed cores, once that pays."),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")]
Quiet = Annotated[bool, typer.Option(help="Print only errors, warnings and a seed that was drawn.")]


def assignments(flag: str, texts: list[str] | None) -> dict[str, str]:
    """The values of `NAME=VALUE` flags, by name."""
    pairs = [text.partition("=") for text in texts or ()]
    for name, equals, _ in pairs:
        if not equals or not name.strip():
            raise fault(f"expected NAME=VALUE, not `{name}{equals}`", Location(flag))
    return {name.strip(): value.strip() for name, _, value in pairs}
