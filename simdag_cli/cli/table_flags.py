"""Flags of the commands that read a table, and their rule for a file that they name themselves."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from simdag_cli.errors import Location, fault
from simdag_cli.inputs.tables.options import TableOptions, table_options

Delimiter = Annotated[str | None, typer.Option(metavar="SIGN", help="The sign between a CSV's cells, if unclear.")]
Decimal = Annotated[str | None, typer.Option(metavar=".|,", help="A CSV's decimal mark, if unclear.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The table's encoding, if unclear.")]


def _repeatable(metavar: str, text: str) -> Any:
    return Annotated[list[str] | None, typer.Option(metavar=metavar, help=f"{text} Repeatable.")]


_FLAGS = {
    "na": _repeatable("CODE", "A text or number that means missing."),
    "columns": _repeatable("A,B", "Read only these columns."),
    "rename": _repeatable("OLD=NEW", "A new name for a column."),
    "types": _repeatable("COLUMN=TYPE", "Read a column as label, number, integer, boolean or date."),
    "header": Annotated[str | None, typer.Option(metavar="LINE|false", help="The line that names the columns.")],
    "skip": _repeatable("LINE", "Leave out this line of the table."),
    "sheet": Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet, by name or number.")],
    "delimiter": Delimiter,
    "decimal": Decimal,
    "encoding": Encoding,
}


def with_table_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of the table reader, which reach it as its parameter `table_options`."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        flags = {name: arguments.pop(name) for name in _FLAGS}
        command(**arguments, table_options=_options_of(flags))

    parameters = [one for one in inspect.signature(command).parameters.values() if one.name != "table_options"]
    for name, annotation in _FLAGS.items():
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    vars(with_flags)["__signature__"] = inspect.Signature(parameters)
    with_flags.__annotations__ = {one.name: one.annotation for one in parameters}
    return with_flags


def _options_of(flags: dict[str, Any]) -> TableOptions:
    header = flags["header"]
    parsed: dict[str, Any] = {
        "columns": _split_at_commas(flags["columns"]),
        "rename": _pairs("--rename", "OLD=NEW", flags["rename"]),
        "types": _pairs("--types", "COLUMN=TYPE", flags["types"]),
        "header": header and header.lower() != "false" and _number_if_digits(header),
        "skip": [_number_if_digits(line) for line in _split_at_commas(flags["skip"])],
    }
    return table_options("flags", **(flags | parsed))


def _split_at_commas(values: list[str] | None) -> list[str]:
    return [part.strip() for value in values or () for part in value.split(",")]


def _number_if_digits(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _pairs(flag: str, form: str, values: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for value in values or ():
        name, sign, setting = (part.strip() for part in value.rpartition("="))
        if not (name and sign and setting):
            raise fault(f"{flag} takes {form}, not `{value}`")
        if pairs.setdefault(name, setting) != setting:
            raise fault(f"{flag} is given twice for `{name}`", hint="keep one")
    return pairs


def unused_path(path: Path, hint: str = "remove it, or choose another name with --out") -> Path:
    """The path, unless a file of that name exists."""
    if os.path.lexists(path):
        raise fault(f"`{path}` exists already, and is left as it is", Location(str(path)), hint)
    return path
