"""Histories to Arrow batches, in the final, long, wide or start-stop shape."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from simdag_cli import limits
from simdag_cli.backends.numpy.terms import evaluate
from simdag_cli.compiler.output_plan import OutputColumn, OutputPlan
from simdag_cli.compiler.plan import Plan
from simdag_cli.engine.history import History, Request, blank_of, current, free_of, onset_of
from simdag_cli.engine.options import DEFAULT_ENGINE, EngineOptions
from simdag_cli.engine.recorded_state import RecordedState
from simdag_cli.errors import fault
from simdag_cli.expr.frame import Read
from simdag_cli.expr.types import BOOLEAN, INTEGER, NUMBER, ValueType
from simdag_cli.expr.values import NA, Floats, Rows, Value, is_na, is_true, level_text, pick, spread
from simdag_cli.inputs.arrays import from_numpy
from simdag_cli.output.arrow import TooLarge, arrow_type, to_arrow
from simdag_cli.output.intervals import Spells, intervals
from simdag_cli.output.spells import last_spells, with_start, with_true_steps_apart, with_visits_on_time
from simdag_cli.output.steps import followed_steps

_CELLS_PER_BATCH = {"long": 1_000_000, "wide": 8_000_000}
_SAMPLE_TYPES = {".set": INTEGER, ".case": BOOLEAN}


class Shaper:
    """Turns histories into rows of one shape, and says what the engine must record for them.

    `stacked` adds the `.replicate` column.
    """

    def __init__(self, plan: Plan, layout: OutputPlan, max_t: float, *, stacked: bool = False) -> None:
        self.plan, self.layout, self.max_t, self.stacked = plan, layout, max_t, stacked
        if layout.times and layout.times[-1] > max_t:
            message = f"time {level_text(layout.times[-1])} is after `max_t`, which is {level_text(max_t)}"
            raise fault(message, layout.place_of("times").location())
        self.steps = len(layout.times) if layout.times else int(min(max_t, limits.STEPS)) + layout.baseline_row
        self._sample_columns = plan.selection.columns if plan.selection else ()
        self.types = self._types()
        self.schema = pa.schema([(name, arrow_type(value_type)) for name, value_type in self.types.items()])

    @cached_property
    def _times(self) -> Floats | None:
        """The times of long and wide rows, unless they are the steps 1, 2, …"""
        if self.layout.times is not None:
            return np.array(self.layout.times)
        return np.arange(float(self.steps)) if self.layout.baseline_row else None

    def _types(self) -> dict[str, ValueType]:
        """Each column's type, with the levels that an Arrow schema does not hold."""
        layout, rename = self.layout, self.layout.rename
        fields = [(".replicate", INTEGER)] * self.stacked + [(".id", INTEGER)] * layout.with_id
        fields += [(name, _SAMPLE_TYPES[name]) for name in self._sample_columns]
        fields += [(name, NUMBER if self.plan.continuous else INTEGER) for name in layout.time_columns]
        baseline, td = ([(one.name, one.variable.type) for one in group] for group in (layout.baseline, layout.td))
        if layout.shape == "wide":
            if len(td) * self.steps > limits.WIDE_COLUMNS:
                message = (
                    f"the wide shape would have {len(td) * self.steps:,} columns; the limit is {limits.WIDE_COLUMNS:,}"
                )
                raise fault(message, layout.place_of("shape").location(), "list some `times`, or use the long shape")
            first = 0 if layout.baseline_row else 1
            times = [level_text(time) for time in layout.times or range(first, first + self.steps)] if td else []
            td = [(f"{rename.get(name, name)}_{time}", value_type) for name, value_type in td for time in times]
        fields += td + baseline if layout.shape == "start_stop" else baseline + td
        names = [rename.get(name, name) for name, _ in fields]
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            hint = "rename a node, or drop one"
            raise fault(f"two columns would be called `{repeated[0]}`", layout.place_of("shape").location(), hint)
        return {name: value_type for name, (_, value_type) in zip(names, fields, strict=True)}

    def request(self, engine: EngineOptions = DEFAULT_ENGINE) -> Request:
        """What the engine must record for these rows to be made."""
        layout, selection = self.layout, self.plan.selection
        target = layout.target if layout.target and layout.target.variable.role == "state" else None
        # Of a true-or-false outcome only the onsets matter, and not when its events end.
        reads = [current(one.variable) for one in layout.td if one is not target or one.variable.type.kind != "boolean"]
        reads += [blank_of(column.blank) for column in layout.td if column.blank]
        if target:
            reads += [onset_of(target.variable.node)] + [free_of(target.variable.node)] * layout.remove_not_at_risk
        until_first = target.variable.node if target and layout.keep_only_first else None
        # The row at t = 0 is made from the starting values, where the engine has no such step.
        times = layout.times[1:] if layout.times and self._adds_start else layout.times
        request = Request(self.max_t, tuple(dict.fromkeys(reads)), times, layout.shape == "final", until_first, engine)
        if selection:
            from simdag_cli.output.selection import widened_request

            return widened_request(request, selection, self.plan)
        return request

    @property
    def _adds_start(self) -> bool:
        return self.layout.baseline_row and not self.plan.continuous

    def batches(self, history: History) -> Iterator[pa.RecordBatch]:
        """The rows of a block of people. A large result comes in several batches, and nobody in none."""
        shape = self.layout.shape
        if self.plan.selection:
            from simdag_cli.output.selection import selected

            history = selected(history, self.plan.selection, self.plan)
            if not history.size:
                return
            if shape == "final" and self.plan.td_nodes:
                history = last_spells(history)
        if self._adds_start:
            history = with_start(history, self._starting_values(history))
        if shape not in _CELLS_PER_BATCH:
            yield self._batch(self._final(history) if shape == "final" else self._start_stop(history))
            return
        cells_per_person = len(self.schema) * (self.steps if shape == "long" else 1)
        size = max(_CELLS_PER_BATCH[shape] // cells_per_person, 1)
        for first in range(0, history.size, size):
            people = slice(first, min(first + size, history.size))
            yield self._batch(self._long(history, people) if shape == "long" else self._wide(history, people))

    def _starting_values(self, history: History) -> dict[Read, Value]:
        """All that is recorded, at t = 0. `missing` hides nothing then, and a latent starting value stays unwritten."""
        plan, frame = self.plan, RecordedState(self.plan, history, None, np.float64(0))
        latent = {variable.name for node in plan.nodes if node.spec.latent for variable in node.variables}
        values: dict[Read, Value] = dict.fromkeys(history.values, NA)
        for column in self.layout.td:
            start = plan.starts[column.variable.name]
            if start.source not in latent:
                values[current(column.variable)] = evaluate(start.value, frame)
            if column.blank:
                values[blank_of(column.blank)] = np.False_
        return values

    def _batch(self, arrays: list[pa.Array]) -> pa.RecordBatch:
        return pa.RecordBatch.from_arrays(arrays, schema=self.schema)

    def _final(self, history: History) -> list[pa.Array]:
        td = [self._td(history, column, None, history.start) for column in self.layout.td]
        time = [self._time(history.end)] if self.layout.follow_up else []
        return [*self._identity(history, None), *time, *self._baseline(history, None), *td]

    def _long(self, history: History, people: slice) -> list[pa.Array]:
        rows = followed_steps(history, people, self._times)
        time = rows.time_index + 1 if self._times is None else self._times.take(rows.time_index)
        td = [self._td(history, column, rows.spell, time) for column in self.layout.td]
        return [*self._identity(history, rows.person), self._time(time), *self._baseline(history, rows.person), *td]

    def _wide(self, history: History, people: slice) -> list[pa.Array]:
        rows, person = followed_steps(history, people, self._times), np.arange(people.start, people.stop)
        spells = np.full((self.steps, len(person)), -1)
        spells[rows.time_index, rows.person - people.start] = rows.spell
        times = np.arange(1.0, self.steps + 1) if self._times is None else self._times
        arrays = [*self._identity(history, person), *self._baseline(history, person)]
        for column in self.layout.td:
            for time, spell in zip(times, spells, strict=True):
                arrays.append(self._td(history, column, spell, time, absent=spell < 0))
        return arrays

    def _start_stop(self, history: History) -> list[pa.Array]:
        layout, target, continuous = self.layout, self.layout.target, self.plan.continuous
        if self.plan.visits:
            history = with_visits_on_time(history)
        is_plain_target = target is not None and target.variable.role == "value"
        if target and is_plain_target:
            history = with_true_steps_apart(history, current(target.variable))
        columns = [_as_written(history, column) for column in layout.td if column is not target]
        spells = Spells(history.offsets, history.start, history.end if continuous else history.end + 1, columns)
        if target and is_plain_target:
            values = history.values[current(target.variable)]
            unknown = spread(is_na(values), len(values))
            spells = spells._replace(columns=[*columns, unknown], onset=is_true(values))
        elif target:
            node = target.variable.node
            free = history.values[free_of(node)] if layout.remove_not_at_risk else None
            spells = spells._replace(onset=history.values[onset_of(node)] == history.start, free=free)
        went_past_first = bool(self.plan.coupling or self.plan.selection or is_plain_target)
        rows = intervals(spells, continuous=continuous, first_only=layout.keep_only_first and went_past_first)
        start, stop = rows.start, rows.beyond
        if not continuous:
            start, stop = start.astype(np.int64), stop.astype(np.int64)
            if layout.origin == 0:
                start -= 1
            if layout.origin == 0 or not layout.overlap:
                stop -= 1
        td = []
        for column in layout.td:
            if column is not target:
                td.append(self._td(history, column, rows.spell, None))
                continue
            outcome: Value = rows.outcome
            if is_plain_target:
                outcome = history.value(column.variable, rows.last_spell, None)
            elif column.variable.type.kind != "boolean":
                outcome = outcome * history.value(column.variable, rows.last_spell, None)
            blank = history.values[blank_of(column.blank)].take(rows.last_spell) if column.blank else None
            td.append(self._array(column, outcome, blank))
        return [
            *self._identity(history, rows.person),
            from_numpy(start),
            from_numpy(stop),
            *td,
            *self._baseline(history, rows.person),
        ]

    def _identity(self, history: History, person: Rows | None) -> list[pa.Array]:
        population = history.population
        columns = [population.replicates] * self.stacked + [population.ids] * self.layout.with_id
        arrays = [
            from_numpy(spread(pick(column, person), history.size if person is None else len(person)))
            for column in columns
        ]
        of_sample = self._sample_columns
        return arrays + [to_arrow(pick(history.baseline[name], person), _SAMPLE_TYPES[name]) for name in of_sample]

    def _time(self, time: Value) -> pa.Array:
        return from_numpy(time.astype(np.float64 if self.plan.continuous else np.int64, copy=False))

    def _baseline(self, history: History, person: Rows | None) -> list[pa.Array]:
        values = history.baseline
        return [
            self._array(
                one, pick(values[one.variable.name], person), pick(values[one.blank], person) if one.blank else None
            )
            for one in self.layout.baseline
        ]

    def _td(
        self, history: History, column: OutputColumn, spells: Rows | None, time: Value, absent: Value = None
    ) -> pa.Array:
        blank = pick(history.values[blank_of(column.blank)], spells) if column.blank else None
        if absent is not None:
            blank = absent if blank is None else blank | absent
        return self._array(column, history.value(column.variable, spells, time), blank)

    def _array(self, column: OutputColumn, values: Any, blank: Any) -> pa.Array:
        try:
            return to_arrow(values, column.variable.type, blank)
        except TooLarge as error:
            node = next(node for node in (*self.plan.td_nodes, *self.plan.nodes) if node.name == column.variable.node)
            message = (
                f"`{column.name}` holds whole numbers, but reached {error.args[0]:g}, which is too large to be exact"
            )
            raise fault(
                message, node.spec.place.location(), "in an expression, `as.numeric(…)` makes it a float"
            ) from None


def _as_written(history: History, column: OutputColumn) -> Value:
    values = history.values[current(column.variable)]
    return np.where(history.values[blank_of(column.blank)], NA, values) if column.blank else values
