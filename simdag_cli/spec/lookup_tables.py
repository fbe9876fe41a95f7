"""The `tables` section."""

from pydantic import Field

from simdag_cli.nodes.fields import OneOrMany
from simdag_cli.spec.table_keys import TableKeys


class LookupSpec(TableKeys):
    """A table that expressions call as a function, such as `life(age, sex)`."""

    path: str = Field(description="The table's file, relative to the spec.")
    keys: OneOrMany[str] = Field(
        description="The columns that pick a row, in the order of the function's arguments. "
        "A number picks the last row at or below it, and a label must match."
    )
    value: str = Field(description="The column that the function gives.")
    description: str = Field("", description="What the table holds, and where it comes from.")
