"""A column of the data as a variable: its values checked, and its levels as the spec is to spell them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simdag_cli.authoring.fit.node_types import Need
from simdag_cli.authoring.fit.skeleton import SkeletonNode
from simdag_cli.errors import Location, fault, listing, suggest
from simdag_cli.expr.types import BOOLEAN, INTEGER, NUMBER, ValueType, labelled
from simdag_cli.expr.values import Floats, level_text, look_up
from simdag_cli.inputs.tables.columns import Column, Table

_EXPECTED = {"number": "a finite number", "count": "a whole number from 0", "time": "a time above 0", "event": "0 or 1"}
_MOST_LEVELS = 1000


@dataclass(frozen=True, eq=False)
class FitVariable:
    """A `column` of the table, called `name` in the spec. If it has `levels`, its values are positions in them.

    In a long table, a baseline variable has a value for each person, and a td variable a row of them for each step.
    """

    column: str
    name: str
    values: Floats
    levels: tuple[Any, ...] = ()
    note: str = ""  # how the column was read, where that is not plain
    unknown: NDArray[np.bool_] | None = None  # which NAs are gaps in the data, if it can also be NA on purpose
    is_stand_in: bool = False  # whether these starting values are really those of step 1

    @property
    def is_labelled(self) -> bool:
        return bool(self.levels) and isinstance(self.levels[0], str)

    @property
    def type(self) -> ValueType:
        if self.is_labelled:
            return labelled(self.levels)
        if self.is_boolean:
            return BOOLEAN
        return INTEGER if self.levels and all(isinstance(level, int) for level in self.levels) else NUMBER

    def decoded(self, values: Floats) -> Floats:
        """Some of its values as expressions see them: levels that are numbers stand for themselves."""
        if not self.levels or self.is_labelled or self.is_zero_or_one:
            return values
        return look_up(np.array(self.levels, np.float64), values)  # type: ignore[no-any-return]

    @property
    def is_boolean(self) -> bool:
        return bool(self.levels) and isinstance(self.levels[0], bool)

    @property
    def is_zero_or_one(self) -> bool:
        """Booleans count too."""
        return self.levels == (0, 1)


def levels_of(value_type: ValueType) -> tuple[Any, ...]:
    return (False, True) if value_type.kind == "boolean" else value_type.levels


def column_of(table: Table, name: str, where: Location, advice: str = "") -> Column:
    """Raises `SpecError` if the table has no such column, or no value in it."""
    if name not in table.columns:
        hint = suggest(name, table.names) or f"its columns are {listing(table.names)}"
        raise fault(f"{table.file} has no column `{name}`", where, f"{advice}; {hint}" if advice else hint)
    if np.isnan(table.columns[name].values).all():
        raise fault(f"every value of `{name}` is missing", where)
    return table.columns[name]


def read_variable(table: Table, column_name: str, name: str, need: Need, where: Location) -> FitVariable:
    advice = "name the node's columns with `time` and `status`" * (need == "time")
    column = column_of(table, column_name, where, advice)
    values = column.values.astype(np.float64)
    if need == "computed":
        return FitVariable(column_name, name, values, levels_of(ValueType(column.kind, column.levels)))
    if need in ("two values", "categories"):
        return _categorical(table, column_name, name, need, where)
    if column.kind == "label" or (column.kind == "boolean" and need != "event"):
        message = f"`{column_name}` holds {column.kind}s, but this node needs {_EXPECTED[need]}"
        raise fault(message, where, "" if need == "event" else "use a binary or a categorical type")
    is_fit = {
        "number": True,
        "count": (values >= 0) & (values == np.floor(values)),
        "time": values > 0,
        "event": (values == 0) | (values == 1),
    }[need] & np.isfinite(values)
    _require(is_fit, table, column_name, _EXPECTED[need])
    return FitVariable(column_name, name, values, (False, True) if need == "event" else ())


def _require(is_fit: Any, table: Table, column_name: str, expected: str, hint: str = "") -> None:
    values = table.columns[column_name].values
    if (unfit := ~np.isnan(values) & ~is_fit).any():
        row = int(unfit.argmax())
        raise fault(f"`{column_name}` must be {expected}, not {values[row]:g}", table.locate(row, column_name), hint)


def read_status(table: Table, column_name: str, name: str, spec: SkeletonNode, where: Location) -> FitVariable:
    """1 for an event and 0 for censoring. As in R's `Surv`, a column of 1s and 2s has 2 for an event."""
    column = column_of(table, column_name, where, "name the node's columns with `time` and `status`")
    values = column.values.astype(np.float64)
    seen = np.unique(values[~np.isnan(values)]).tolist()
    levels = levels_of(ValueType(column.kind, column.levels))
    codes = {level_text(levels[int(value)] if levels else value): value for value in seen}
    hint = f"name the value of an event with `event`; the values are {listing(codes)}"
    if spec.event:
        events = [level_text(event) for event in spec.event]
        if absent := [event for event in events if event not in codes]:
            raise fault(f"`{column_name}` is never {listing(absent)}", spec.place_of("event").location(), hint)
    elif column.kind == "label":
        raise fault(f"`{column_name}` holds labels, but this node needs 0 and 1", where, hint)
    elif seen == [1, 2]:
        events = ["2"]
    else:
        _require((values == 0) | (values == 1), table, column_name, "1 for an event or 0 for censoring", hint)
        return FitVariable(column_name, name, values, (0, 1))
    status = np.where(np.isnan(values), np.nan, np.isin(values, [codes[event] for event in events]))
    note = f"An event is `{column_name}` = {' or '.join(events)} in the data, and 1 here; censoring is 0."
    return FitVariable(column_name, name, status, (0, 1), note)


def coded_as(variable: FitVariable, levels: tuple[Any, ...], where: Location, whose: str) -> FitVariable:
    """The same values as positions in other levels, or as plain numbers if there are none."""
    values = variable.decoded(variable.values)
    if not levels and not variable.is_labelled:
        return replace(variable, values=values, levels=())
    present = ~np.isnan(values)
    seen, codes = np.unique(values[present], return_inverse=True)
    held = [variable.levels[int(value)] if variable.is_labelled else value for value in seen.tolist()]
    if levels and isinstance(levels[0], str):
        held = [level_text(bool(value) if variable.is_boolean else value) for value in held]
    if others := [level_text(value) for value in held if value not in levels]:
        raise fault(f"`{variable.column}` holds {listing(others)}, which {whose} cannot be", where)
    recoded = np.full(values.shape, np.nan)
    recoded[present] = np.take([levels.index(value) for value in held], codes)
    return replace(variable, values=recoded, levels=levels)


def _categorical(table: Table, column_name: str, name: str, need: Need, where: Location) -> FitVariable:
    column = table.columns[column_name]
    present = ~np.isnan(column.values)
    seen = np.unique(column.values[present])
    if column.kind == "boolean" or (column.kind != "label" and set(seen[:3].tolist()) <= {0, 1}):
        levels: tuple[Any, ...] = (False, True) if column.kind == "boolean" else (0, 1)
        return FitVariable(column_name, name, column.values.astype(np.float64), levels)
    if len(seen) > _MOST_LEVELS or (need == "two values" and len(seen) != 2):
        wanted = "2" if need == "two values" else f"at most {_MOST_LEVELS:,}"
        message = f"`{column_name}` has {len(seen):,} different values, but this node needs {wanted}"
        raise fault(message, where, "choose another type")
    if column.kind == "label":
        levels = tuple(column.levels[int(code)] for code in seen)
    else:
        levels = tuple(int(value) if value % 1 == 0 else value for value in seen.tolist())
    if unusable := [level for level in levels if level == "" or (column.kind != "label" and not abs(level) < 2**53)]:
        raise fault(f"`{column_name}` holds {unusable[0]!r}, which cannot be a level", where, "recode it")
    return FitVariable(column_name, name, np.where(present, np.searchsorted(seen, column.values), np.nan), levels)


def as_declared(variable: FitVariable, spec: SkeletonNode) -> FitVariable:
    """A variable with the skeleton's `labels` as its levels, and of the type that its `output` asks for."""
    if spec.labels:
        variable = _relabelled(
            variable, spec.labels[::-1] if spec.type in ("rbernoulli", "binomial") else spec.labels, spec
        )
    levels = variable.levels
    if spec.output in ("factor", "character"):
        return replace(variable, levels=tuple(map(level_text, levels)))
    if spec.output and variable.is_zero_or_one:
        return replace(variable, levels=(False, True) if spec.output == "logical" else (0, 1))
    if spec.output == "logical" or (spec.output and isinstance(levels[0], str)):
        message = f"`{variable.column}` holds {listing(map(level_text, levels))}, which are not {spec.output}"
        raise fault(message, spec.place_of("output").location(), "leave `output` out")
    return variable


def _relabelled(variable: FitVariable, labels: list[Any], spec: SkeletonNode) -> FitVariable:
    texts, where = [level_text(label) for label in labels], spec.place_of("labels").location()
    if len(set(texts)) < len(texts) or (spec.type in ("rbernoulli", "binomial") and len(texts) != 2):
        raise fault("each level needs exactly one label", where)
    present = ~np.isnan(variable.values)
    seen, codes = np.unique(variable.values[present], return_inverse=True)
    held = [level_text(variable.levels[int(code)]) for code in seen]
    if others := [text for text in held if text not in texts]:
        message = f"`{variable.column}` holds {listing(others)}, which `labels` lacks"
        raise fault(message, where, "list the values as the data spell them, or leave `labels` out")
    values = variable.values.copy()
    values[present] = np.take([texts.index(text) for text in held], codes)
    are_numbers = all(isinstance(label, int | float) and not isinstance(label, bool) for label in labels)
    return replace(variable, values=values, levels=tuple(labels if are_numbers else texts))
