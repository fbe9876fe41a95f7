"""The keys with which a section of a spec says how its table is read."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator, WithJsonSchema

from simdag_cli.errors import SpecError
from simdag_cli.inputs.tables.options import OPTION_NAMES, ColumnType, TableOptions, table_options
from simdag_cli.nodes.fields import OneOrMany, Whole, kind_of
from simdag_cli.nodes.spec_model import SpecModel


def _text_or_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        hint = ": put NULL, TRUE or FALSE in quotes" if value is None or isinstance(value, bool) else ""
        raise ValueError(f"expected text or a number, not {kind_of(value)}{hint}")
    return value


def _delimiter(sign: str) -> str:
    try:
        table_options(delimiter=sign)
    except SpecError as error:
        raise ValueError(f"{error.diagnostics[0].message}: {error.diagnostics[0].hint}") from None
    return sign


def _line_or_false(value: Any) -> Any:
    if not isinstance(value, int) or (value is not False and value < 1):
        raise ValueError(f"expected a line number, counted from 1, or false, not {kind_of(value)}")
    return value


TextOrNumber = Annotated[str | float, PlainValidator(_text_or_number), WithJsonSchema({"type": ["string", "number"]})]
LineOrFalse = Annotated[int | bool, PlainValidator(_line_or_false), WithJsonSchema({"type": ["integer", "boolean"]})]


class TableKeys(SpecModel):
    """The base of every section that names a table."""

    delimiter: Annotated[str, AfterValidator(_delimiter)] | None = Field(
        None, description="The sign between a CSV's cells, where it cannot be told."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal sign, where it cannot be told.")
    encoding: str | None = Field(None, description="The file's encoding, where it cannot be told.")
    na: OneOrMany[TextOrNumber] = Field([], description="Texts or numbers that mean missing, in any column.")
    columns: OneOrMany[TextOrNumber] = Field([], description="Read only these columns.")
    rename: dict[str, Annotated[str, Field(pattern=r"\S")]] = Field(
        {}, description="New names for columns of the file."
    )
    types: dict[str, ColumnType] = Field({}, description="The type of a column, in place of the one detected.")
    header: LineOrFalse | None = Field(None, description="The line that names the columns, or false if none does.")
    skip: OneOrMany[Annotated[Whole, Field(ge=1)]] = Field([], description="The numbers of lines to leave out.")
    sheet: TextOrNumber | None = Field(None, description="The sheet of a workbook, by name or counted from 1.")

    def table_options(self) -> TableOptions:
        return table_options("keys", **{name: getattr(self, name) for name in OPTION_NAMES})
