"""A table in memory, whatever file it came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import Diagnostic, Location
from simdag_cli.inputs.tables.options import TableOptions

Kind = Literal["boolean", "integer", "number", "label"]

_LARGEST_EXACT_FLOAT = 2**53


@dataclass(frozen=True, eq=False)
class Column:
    """Values are bool, int64, float64 or int32 codes into `levels`; or, if any is missing, float64 with NaN."""

    kind: Kind
    values: NDArray[Any]
    levels: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Table:
    file: str
    rows: int
    columns: dict[str, Column]
    _locate_in_text: Callable[[int, str | None], Location] | None = field(default=None, repr=False)
    options: TableOptions = field(default_factory=TableOptions)
    warnings: tuple[Diagnostic, ...] = ()

    def locate(self, row: int, column: str | None = None) -> Location:
        """Where a row, counted from 0, or one of its cells is in the file."""
        named = [] if column is None else [f"column `{column}`"]
        if self._locate_in_text:
            return replace(self._locate_in_text(row, column), path="".join(named))
        return Location(self.file, path=", ".join([f"row {row + 1}", *named]))


def with_gaps(column: Column, present: NDArray[np.bool_]) -> Column:
    """Spread a column over the rows that are `present`, leaving the others missing."""
    if present.all():
        return column
    values = np.full(len(present), np.nan)
    values[present] = column.values
    return replace(column, values=values)


def survive_gaps(integers: NDArray[Any]) -> bool:
    """Whether these integers stay exact in a column with missing cells."""
    return bool(((integers >= -_LARGEST_EXACT_FLOAT) & (integers <= _LARGEST_EXACT_FLOAT)).all())


def label_column(labels: Sequence[str], codes: NDArray[Any], *, keep_order: bool = False) -> Column:
    """The column `labels[codes]`, with equal labels merged into one level."""
    levels = tuple(dict.fromkeys(labels) if keep_order else sorted(dict.fromkeys(labels)))
    position = {level: code for code, level in enumerate(levels)}
    return Column("label", np.array([position[label] for label in labels], np.int32)[codes], levels)
