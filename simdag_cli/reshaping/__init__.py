"""Turns a user's own long table into the start-stop or the wide shape."""

from collections import Counter
from typing import Any

import pyarrow as pa

from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.inputs.tables.options import TableOptions
from simdag_cli.inputs.tables.reader import read_data
from simdag_cli.reshaping.options import ReshapeOptions
from simdag_cli.reshaping.panel import panel_of
from simdag_cli.reshaping.start_stop import start_stop_columns, with_times_as_steps
from simdag_cli.reshaping.wide import wide_columns

__all__ = ["ReshapeOptions", "reshaped"]


def reshaped(data: Any, reading: TableOptions, options: ReshapeOptions, warnings: list[Diagnostic]) -> pa.Table:
    """Read a long table from a path or a DataFrame, and give it the shape that the options ask for."""
    table = read_data(data, reading, without=options.drop, identifiers=options.id)
    warnings += table.warnings
    if options.shape == "wide":
        columns = wide_columns(panel_of(table, options))
    else:
        columns = start_stop_columns(panel_of(with_times_as_steps(table, options), options), options, warnings)
    names = [name for name, _ in columns]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        hint = f"{reading.offer('rename', {repeated[0]: f'{repeated[0]}_old'})}, or {options.named('drop')} it"
        raise fault(f"two columns would be called `{repeated[0]}`", Location(table.file), hint)
    return pa.Table.from_arrays([array for _, array in columns], names)
