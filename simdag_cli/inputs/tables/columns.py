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
    """The values of one column, with their kind.

    Values are bool, int64, float64 or int32 codes into `levels`. If any is missing, they are float64 with NaN.
    """

    kind: Kind
    values: NDArray[Any]
    levels: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Table:
    """The columns that were read from a file, under their new names.

    `names` also has those that the caller did not ask for. `row_names` are the columns that were made of row names
    which nobody asked for. Whoever reads a table shows its `warnings`.
    """

    file: str
    rows: int
    columns: dict[str, Column]
    locate_in_text: Callable[[int, str | None], Location] | None = field(default=None, repr=False)
    options: TableOptions = field(default_factory=TableOptions)
    warnings: tuple[Diagnostic, ...] = ()
    names: tuple[str, ...] = ()
    row_names: tuple[str, ...] = ()

    def locate(self, row: int, column: str | None = None) -> Location:
        """Where a row, counted from 0, or one of its cells is in the file."""
        named = [] if column is None else [f"column `{column}`"]
        if self.locate_in_text:
            return replace(self.locate_in_text(row, column), path="".join(named))
        return Location(self.file, path=", ".join([f"row {row + 1}", *named]))


class CellFault(Exception):
    """A cell that cannot be read, found by code that knows its row but not its place in the file.

    `may_be_no_data` is whether its whole line may be something else than a row, and so is worth skipping.
    """

    def __init__(self, row: int, message: str, hint: str, *, may_be_no_data: bool = False) -> None:
        super().__init__(message)
        self.row, self.message, self.hint, self.may_be_no_data = row, message, hint, may_be_no_data


def with_gaps(column: Column, present: NDArray[np.bool_]) -> Column:
    """Spread a column over the rows that are `present`, leaving the others missing."""
    if present.all():
        return column
    values = np.full(len(present), np.nan)
    values[present] = column.values
    return replace(column, values=values)


def looked_up(distinct: Column, codes: NDArray[Any]) -> Column:
    """The column whose rows have the values `distinct[codes]`. A code that is NaN gives a missing value."""
    if codes.dtype.kind != "f":
        return Column(distinct.kind, distinct.values.take(codes), distinct.levels)
    present = ~np.isnan(codes)
    return with_gaps(looked_up(distinct, codes[present].astype(np.intp)), present)


def survive_gaps(integers: NDArray[Any]) -> bool:
    """Whether these integers stay exact in a column with missing cells."""
    return not ((integers < -_LARGEST_EXACT_FLOAT) | (integers > _LARGEST_EXACT_FLOAT)).any()


def label_column(labels: Sequence[str], *, keep_order: bool = False) -> Column:
    """The column of these labels, in which equal ones share a level."""
    levels = tuple(dict.fromkeys(labels) if keep_order else sorted(dict.fromkeys(labels)))
    position = {level: code for code, level in enumerate(levels)}
    return Column("label", np.array([position[label] for label in labels], np.int32), levels)


def number_column(values: NDArray[np.float64]) -> Column:
    """The column of these floats, which is one of integers if all are whole."""
    missing = np.isnan(values)
    if missing.all() or not survive_gaps(values) or not (missing | (values == np.floor(values))).all():
        return Column("number", values)
    return Column("integer", values if missing.any() else values.astype(np.int64))


def number_text(value: float) -> str:
    """The shortest text of a number, without a `.0` at its end."""
    return repr(value).removesuffix(".0")
