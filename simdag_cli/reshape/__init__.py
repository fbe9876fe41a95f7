"""A user's own long table to the start-stop or the wide shape."""

from collections import Counter

import pyarrow as pa

from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.inputs.tables.columns import Table
from simdag_cli.reshape.options import Options
from simdag_cli.reshape.panel import panel_of
from simdag_cli.reshape.start_stop import start_stop_columns
from simdag_cli.reshape.wide import wide_columns

__all__ = ["Options", "reshape_table"]


def reshape_table(table: Table, options: Options, warnings: list[Diagnostic]) -> pa.Table:
    panel = panel_of(table, options)
    columns = wide_columns(panel) if options.shape == "wide" else start_stop_columns(panel, options, warnings)
    names = [name for name, _ in columns]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise fault(f"two columns would be called `{repeated[0]}`", Location(table.file), "rename it, or --drop it")
    return pa.Table.from_arrays([array for _, array in columns], names)
