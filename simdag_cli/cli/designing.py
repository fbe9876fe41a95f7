"""What `simdag effect` and `simdag calibrate` share."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simdag_cli.cli import terminal

if TYPE_CHECKING:
    from simdag_cli.api import Model

People = Annotated[
    str | None,
    typer.Option("--n", metavar="N", help="The number of people. The default is large, unless n is part of the model."),
]
Replicates = Annotated[
    str | None,
    typer.Option(metavar="R", help="The number of replicates, which matters where people are not independent."),
]
Scenario = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Work within this scenario. Repeatable.")]
AllScenarios = Annotated[bool, typer.Option(help="Work within each of the spec's scenarios in turn.")]
Json = Annotated[bool, typer.Option("--json/--no-json", help="Print JSON.")]


def loaded(spec: Path, allow_plugins: bool, set_: list[str] | None) -> "Model":
    from simdag_cli.api import Model
    from simdag_cli.cli.viewing import compiled

    return Model(compiled(spec, allow_plugins, set_, None, None))


def one_or_many(values: Sequence[str] | None) -> Any:
    """The API answers a list with a list, and so does `--json`."""
    return values[0] if values and len(values) == 1 else values or None


def with_error(value: float | None, error: float | None) -> str:
    """To the second digit of the standard error, and at most to the seventh of the value."""
    if value is None or not math.isfinite(value):
        return "undefined"
    if error is None or error <= abs(value) * 1e-7:
        return f"{value:.7g}" + ("" if error is None else " ± 0")
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    terminal.put_out("".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows))


def print_json(data: Any) -> None:
    terminal.put_out(json.dumps(data, indent=2) + "\n")
