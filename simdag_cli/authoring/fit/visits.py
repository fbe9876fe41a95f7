"""Which person and which step each row of a long table belongs to."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simdag_cli.authoring.fit.columns import FitVariable, column_of
from simdag_cli.errors import Diagnostic, Location, fault
from simdag_cli.expr.values import Floats, Rows
from simdag_cli.inputs.tables.columns import Table
from simdag_cli.option_names import option
from simdag_cli.records import record

_MOST_CELLS = 100_000_000
_OFF_GRID = 1e-6


class LongColumns(NamedTuple):
    """The columns that name the person and the time."""

    id: str | None = None
    time: str | None = None


@record
class Visits:
    """A long table, indexed by step and person.

    `row_at[step, person]` is a row of the table, or -1. Step 0 holds the starting values.
    """

    table: Table
    row_at: Rows

    def by_step(self, variable: FitVariable) -> FitVariable:
        return replace(variable, values=np.append(variable.values, np.nan)[self.row_at])

    def by_person(self, variable: FitVariable) -> FitVariable:
        """Each person's one value, which may stand in any of their rows. Raises `SpecError` if it changes."""
        values = self.by_step(variable).values
        first = values[(~np.isnan(values)).argmax(axis=0), np.arange(values.shape[1])]
        if (changed := ~np.isnan(values) & (values != first)).any():
            where = self.table.locate(int(self.row_at[changed].min()), variable.column)
            message = f"`{variable.column}` changes within a person, so it cannot be a baseline node"
            raise fault(message, where, "move it to `td_nodes`")
        return replace(variable, values=first)


def visits_of(
    table: Table, names: LongColumns, event_columns: Collection[str], where: Location, diagnostics: list[Diagnostic]
) -> Visits:
    """Raises `SpecError`. `names` must have both columns."""
    options = f"{option('id')} and {option('time')}"
    advice = (
        f"time-varying nodes need a long table, with a row for each person and time; name its columns with {options}"
    )
    id_name, time_name = str(names.id), str(names.time)
    ids, times = (column_of(table, name, where, advice) for name in (id_name, time_name))
    for name, column in ((id_name, ids), (time_name, times)):
        if (unusable := np.flatnonzero(~np.isfinite(column.values))).size:
            hint = "every row needs a person and a time"
            raise fault(f"`{name}` is missing or infinite here", table.locate(unusable[0], name), hint)
    if times.kind not in ("integer", "number"):
        raise fault(f"`{time_name}` holds {times.kind}s, and not times", where, "number the visits")
    events = [table.columns[name].values for name in event_columns if name in table.columns]
    has_event = np.logical_or.reduce([np.zeros(table.rows, np.bool_), *(values == 1 for values in events)])
    steps = _steps(table, time_name, has_event, diagnostics)
    people = np.unique(ids.values, return_inverse=True)[1]
    shape = (int(steps.max()) + 1, int(people.max()) + 1)
    if shape[0] * shape[1] > _MOST_CELLS:
        problem = f"{shape[1]:,} people over {shape[0] - 1:,} steps are too many to fit"
        raise fault(problem, Location(table.file), "use longer steps, or a sample of the people")
    row_at, rows = np.full(shape, -1), np.arange(table.rows)
    row_at[steps[::-1], people[::-1]] = rows[::-1]
    if (repeated := np.flatnonzero(row_at[steps, people] != rows)).size:
        message = f"this is a second row for one `{id_name}` at one `{time_name}`"
        raise fault(message, table.locate(repeated[0], time_name), "keep one; of several replicates, fit one")
    if shape[0] == 1:
        raise fault(f"every row has the same `{time_name}`, so there is no step to fit", Location(table.file))
    return Visits(table, row_at)


def _steps(table: Table, name: str, has_event: Floats, diagnostics: list[Diagnostic]) -> Rows:
    """Times that are not steps already are numbered from 0, or from 1 if an event falls on the first of them."""
    times = table.columns[name].values.astype(np.float64)
    distinct = np.unique(times)
    first, spacing = distinct[0], np.diff(distinct).min() if len(distinct) > 1 else 1.0
    if not (distinct % 1).any() and len(distinct) > 1 and np.abs(distinct).max() < 2**53:
        spacing = float(np.gcd.reduce(np.diff(distinct).astype(np.int64)))
    positions = (times - first) / spacing
    if (is_off := (np.abs(positions - np.round(positions)) > _OFF_GRID) | (positions > _MOST_CELLS)).any():
        hint = "round the times to a common grid, or number the visits"
        raise fault(f"the times in `{name}` are not evenly spaced steps", table.locate(is_off.argmax(), name), hint)
    first_step = int(np.isclose(first, spacing) or has_event[times == first].any())
    if (first, spacing) != (first_step, 1):
        message = f"`{name}` = {first:g} is taken as t = {first_step}, and each {spacing:g} more as one step"
        diagnostics.append(
            Diagnostic(message, Location(table.file), "the fitted spec counts in these steps", "warning")
        )
    steps: Rows = np.round(positions).astype(np.intp) + first_step
    return steps
