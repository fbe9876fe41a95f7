"""The `data` section."""

from pydantic import Field

from simdag_cli.spec.table_keys import TableKeys


class DataSource(TableKeys):
    """A table with a row for each person. Nodes can read its columns."""

    path: str = Field(description="The table's file, relative to the spec.")
    resample: bool = Field(False, description="Draw n rows with replacement, so that n is free.")
