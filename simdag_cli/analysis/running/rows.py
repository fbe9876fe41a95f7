"""Outcomes as the rows of a table, in which form they leave a worker and are stored."""

from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from simdag_cli.analysis.methods.outcome import NUMBERS, Outcome

# Stands before the name of each further number that a method returned, which could be that of any other column.
FURTHER = "+"
SCHEMA = pa.schema(
    [
        ("fingerprint", pa.string()),
        (".scenario", pa.string()),
        (".replicate", pa.int64()),
        ("method", pa.string()),
        ("estimand", pa.string()),
        *((name, pa.float64()) for name in NUMBERS),
        ("error", pa.string()),
        ("warning", pa.string()),
    ]
)


def rows_of(fingerprint: str, scenario: str | None, method: str, outcomes: Iterable[tuple[int, Outcome]]) -> pa.Table:
    """The outcomes of one method in some replicates of one scenario."""
    rows = [(replicate, row, outcome.warning) for replicate, outcome in outcomes for row in outcome.estimates]
    columns: dict[str, list[Any]] = {
        "fingerprint": [fingerprint] * len(rows),
        ".scenario": [scenario] * len(rows),
        ".replicate": [replicate for replicate, _, _ in rows],
        "method": [method] * len(rows),
        "estimand": [row.estimand for _, row, _ in rows],
        "error": [row.error for _, row, _ in rows],
        "warning": [warning for _, _, warning in rows],
    }
    further = sorted({name for _, row, _ in rows for name in row.numbers} - set(NUMBERS))
    for name in (*NUMBERS, *further):
        columns[name if name in NUMBERS else FURTHER + name] = [row.numbers.get(name) for _, row, _ in rows]
    return pa.table(columns, pa.schema([*SCHEMA, *((FURTHER + name, pa.float64()) for name in further)]))


def stacked(tables: Iterable[pa.Table]) -> pa.Table:
    """One table, with the further numbers of all."""
    return pa.concat_tables([SCHEMA.empty_table(), *tables], promote_options="default")
