"""The columns that say, in stacked data, which scenario a row belongs to and what that scenario's values are."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from simdag_cli.compiler.program import Program
from simdag_cli.compiler.scenarios import NO_INTERVENTION, Scenario
from simdag_cli.errors import fault
from simdag_cli.expr.types import BOOLEAN, INTEGER, NUMBER, ValueType, labelled
from simdag_cli.expr.values import level_text
from simdag_cli.output.arrow import arrow_type, to_arrow

SCENARIO = ".scenario"
Values = dict[str, str | bool | int | float]


def scenario_values(scenario: Scenario, program: Program) -> Values:
    """A scenario's name, and its value for all that any scenario sets, so that all have the same columns."""
    plan, values = program.plan, Values({SCENARIO: scenario.name})
    for key in plan.source.spec.scenarios.keys_set if plan.source.spec.scenarios else ():
        if key in plan.params:
            term = plan.params[key]
            if term.type.kind == "list":
                values[key] = ", ".join(level_text(_value(item.constant, item.type)) for item in term.args)
            else:
                values[key] = _value(term.constant, term.type)
        elif key == "intervention":
            values[key] = plan.changes.intervention.written if plan.changes.intervention else NO_INTERVENTION
        else:
            values[key] = program.n if key == "n" else float(program.max_t) if plan.continuous else int(program.max_t)
    return values


def _value(constant: Any, value_type: ValueType) -> str | bool | float:
    if value_type.kind == "label":
        return "NA" if np.isnan(constant) else value_type.levels[int(constant)]
    return bool(constant) if value_type == BOOLEAN and not np.isnan(constant) else float(constant)


class _Constant(NamedTuple):
    value: Any
    type: ValueType


class ScenarioColumns:
    """Puts `.scenario` before a schema's columns and the values after them.

    `levels` has the texts of all scenarios in one file, which is much smaller if they share a dictionary.
    """

    def __init__(
        self, values: Values, program: Program, schema: pa.Schema, levels: Mapping[str, Sequence[str]]
    ) -> None:
        self._constants = [_constant(value, levels.get(key, ())) for key, value in values.items()]
        taken, fields = set(schema.names), []
        for key, constant in zip(values, self._constants, strict=True):
            name = program.layout.rename.get(key, key) if key == SCENARIO else key
            if name in taken and key == SCENARIO:
                raise fault(f"two columns would be called `{name}`", program.layout.place_of("rename").location())
            while name in taken:
                name = f".{name}"
            taken.add(name)
            fields.append(pa.field(name, arrow_type(constant.type)))
        self.schema = pa.schema([fields[0], *schema, *fields[1:]])

    def added_to(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """The batch with these columns."""
        name, *values = (to_arrow(np.full(batch.num_rows, one.value), one.type) for one in self._constants)
        return pa.RecordBatch.from_arrays([name, *batch.columns, *values], schema=self.schema)


def _constant(value: str | bool | int | float, levels: Sequence[str]) -> _Constant:
    if isinstance(value, str):
        value_type = labelled([*levels, value])
        return _Constant(np.int32(value_type.levels.index(value)), value_type)
    return _Constant(value, BOOLEAN if isinstance(value, bool) else INTEGER if isinstance(value, int) else NUMBER)
