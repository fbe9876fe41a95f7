"""A table that expressions call as a function, laid out so that a look-up is one index."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simdag_cli.expr.types import ValueType
from simdag_cli.expr.values import Floats, Value, as_number, has_na, with_na
from simdag_cli.records import record

if TYPE_CHECKING:
    from simdag_cli.inputs.tables.columns import Table

NO_ROW = -1


@record
class BandKey:
    """A numeric key. Position k is the band from the k-th of the ascending `edges`, and 0 is below them."""

    name: str
    edges: Floats

    def finder(self, given: ValueType) -> Callable[[Value], Value]:
        """The function from an argument's values to their positions."""
        edges = self.edges
        return lambda values: edges.searchsorted(as_number(values), "right")


@record
class LabelKey:
    """A key that must match. Position k is the k-th of the `levels`, and 0 is any other value."""

    name: str
    levels: tuple[str, ...]

    def finder(self, given: ValueType) -> Callable[[Value], Value]:
        """The function from an argument's values to their positions. A number matches the level that spells it."""
        positions = {level: position for position, level in enumerate(self.levels, 1)}
        if given.kind == "label":
            by_number = {float(code): positions.get(level, 0) for code, level in enumerate(given.levels)}
        else:
            by_number = {number: positions[level] for level in self.levels if (number := spelt(level)) is not None}
        numbers = np.array([*sorted(by_number), np.nan])
        found = np.array([*(by_number[number] for number in numbers[:-1]), 0], np.intp)

        def find(values: Value) -> Value:
            if given.kind == "label" and values.dtype.kind == "i":
                return found.take(values)
            nearest = numbers.searchsorted(as_number(values))
            return found.take(nearest) * (numbers.take(nearest) == values)

        return find


def spelt(level: str) -> float | None:
    """The finite number that a level spells, if it does. TRUE is 1 and FALSE is 0."""
    try:
        number = float({"TRUE": "1", "FALSE": "0"}.get(level, level))
    except ValueError:
        return None
    return number if np.isfinite(number) and "_" not in level else None


@record
class LookupTable:
    """The detail of a `lookup` term.

    `rows` and `cells` have an axis for each key. They hold the row of `source` that applies, and
    its value in the column `value`; or else `NO_ROW` and NaN.
    """

    name: str
    keys: tuple[BandKey | LabelKey, ...]
    value: str
    value_type: ValueType
    rows: NDArray[np.int32]
    cells: Floats
    source: "Table"

    def function(self, given: Sequence[ValueType]) -> Callable[..., Value]:
        """The look-up for arguments of these types. It is NA for NA, and where the table has no value."""
        finders = [key.finder(one) for key, one in zip(self.keys, given, strict=True)]
        cells, dtype = self.cells, {"boolean": np.bool_, "label": np.int32}.get(self.value_type.kind)

        def look_up(*arguments: Value) -> Value:
            index = finders[0](arguments[0])
            for size, find, argument in zip(cells.shape[1:], finders[1:], arguments[1:], strict=True):
                index = index * size + find(argument)
            values = with_na(cells.take(index), *arguments)
            return values if dtype is None or has_na(values) else values.astype(dtype)

        return look_up
