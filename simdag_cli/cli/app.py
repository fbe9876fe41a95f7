"""The subcommands. Each lives in the module of its name, which is imported only when it is used."""

from importlib import import_module
from typing import Annotated

import typer

from simdag_cli.version import __version__

COMMANDS = ["run", "check", "summary", "explain", "plot", "graph", "report", "init", "fit"]
COMMANDS += ["effect", "calibrate", "study", "performance", "power", "replay", "reshape", "edges", "schema"]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"simdag {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Simulate data from a causal DAG that is written in YAML or TOML.

    To begin: simdag init covid, then simdag run covid.yaml --n 1000 --max-t 730
    """


def build_app(arguments: list[str]) -> typer.Typer:
    """The parser, with only the subcommands that these arguments can reach."""
    app = typer.Typer(
        name="simdag",
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_top)
    for name in _commands_needed(arguments):
        app.command(name)(import_module(f"simdag_cli.cli.{name}").command)
    return app


def _commands_needed(arguments: list[str]) -> list[str]:
    if arguments == ["--version"]:
        return []
    return arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS
