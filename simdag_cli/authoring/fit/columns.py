"""A column of the data as a variable: its values checked, and its levels as the spec is to spell them."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from simdag_cli.authoring.fit.skeleton import SkeletonNode
from simdag_cli.errors import Location, fault, listing, suggest
from simdag_cli.expr.values import Floats, level_text
from simdag_cli.inputs.tables.columns import Table

Need = Literal["number", "count", "time", "status", "two values", "categories"]

_EXPECTED = {"number": "a finite number", "count": "a whole number from 0", "time": "a time above 0"}
_MOST_LEVELS = 1000


@dataclass(frozen=True, eq=False)
class FitVariable:
    """A `column` of the table, called `name` in the spec. If it has `levels`, its values are positions in them."""

    column: str
    name: str
    values: Floats
    levels: tuple[Any, ...] = ()

    @property
    def is_boolean(self) -> bool:
        return bool(self.levels) and isinstance(self.levels[0], bool)

    @property
    def is_zero_or_one(self) -> bool:
        """Booleans count too."""
        return self.levels == (0, 1)


def read_variable(table: Table, column_name: str, name: str, need: Need, where: Location) -> FitVariable:
    if column_name not in table.columns:
        hint = suggest(column_name, table.columns) or f"its columns are {listing(table.columns)}"
        if need in ("time", "status"):
            hint = f"name the node's columns with `time` and `status`; {hint}"
        raise fault(f"{table.file} has no column `{column_name}`", where, hint)
    column = table.columns[column_name]
    values = column.values.astype(np.float64)
    present = ~np.isnan(values)
    if not present.any():
        raise fault(f"every value of `{column_name}` is missing", where)
    if need in ("two values", "categories"):
        return _categorical(table, column_name, name, need, where)
    if column.kind == "label" or (column.kind == "boolean" and need != "status"):
        message = f"`{column_name}` holds {column.kind}s, but this node needs {_EXPECTED.get(need, '0 and 1')}"
        raise fault(message, where, "" if need == "status" else "use a binary or a categorical type")
    is_fit = {
        "number": True,
        "count": (values >= 0) & (values == np.floor(values)),
        "time": values > 0,
        "status": (values == 0) | (values == 1),
    }[need] & np.isfinite(values)
    if (unfit := present & ~is_fit).any():
        row, expected = int(unfit.argmax()), _EXPECTED.get(need, "1 for an event or 0 for censoring")
        raise fault(f"`{column_name}` must be {expected}, not {values[row]:g}", table.locate(row, column_name))
    return FitVariable(column_name, name, values, (0, 1) if need == "status" else ())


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
    """With the skeleton's `labels` as its levels, and of the type that its `output` asks for."""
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
