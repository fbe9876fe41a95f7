"""Flags of the commands that read a table, and their rule for a file that they name themselves."""

import os
from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.errors import Location, fault

Delimiter = Annotated[str | None, typer.Option(metavar="SIGN", help="The sign between a CSV's cells, if unclear.")]
Decimal = Annotated[str | None, typer.Option(metavar=".|,", help="A CSV's decimal mark, if unclear.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="A CSV's encoding, if unclear.")]


def unused_path(path: Path, hint: str = "remove it, or choose another name with --out") -> Path:
    if os.path.lexists(path):
        raise fault(f"`{path}` exists already, and is left as it is", Location(str(path)), hint)
    return path
