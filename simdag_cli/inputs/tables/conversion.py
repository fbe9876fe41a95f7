"""The options `na` and `types`, applied to a column that has a kind already."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from simdag_cli.errors import shortened
from simdag_cli.inputs.tables import spelling
from simdag_cli.inputs.tables.columns import (
    CellFault,
    Column,
    label_column,
    looked_up,
    number_column,
    number_text,
    survive_gaps,
)
from simdag_cli.inputs.tables.options import DATE_TYPES
from simdag_cli.inputs.tables.request import ColumnRequest

_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True)
_TRUTH |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False)
_NUMBER = spelling.number_pattern(".")


def as_requested(column: Column, wanted: ColumnRequest) -> Column:
    """The column without its missing codes, and of the type that was declared."""
    return as_declared(without_codes(column, wanted.options.na), wanted)


def missing_numbers(codes: Sequence[str]) -> list[float]:
    """The missing codes that are numbers, and so match however a cell spells them."""
    return [float(spelling.with_ascii_minus(code)) for code in codes if re.fullmatch(_NUMBER, code)]


def without_codes(column: Column, codes: Sequence[str]) -> Column:
    """The column with a missing value wherever it holds one of these codes."""
    if not codes or column.kind == "boolean":
        return column
    if column.kind == "label":
        is_kept = np.array([level.strip() not in codes for level in column.levels], np.bool_)
        if is_kept.all():
            return column
        levels = tuple(level for level, kept in zip(column.levels, is_kept, strict=True) if kept)
        column = looked_up(Column("label", np.where(is_kept, np.cumsum(is_kept) - 1, np.nan), levels), column.values)
        return column if np.isnan(column.values).any() else Column("label", column.values.astype(np.int32), levels)
    is_code = np.isin(column.values, missing_numbers(codes))
    if not is_code.any():
        return column
    if column.kind == "integer" and not survive_gaps(column.values[~is_code]):
        return without_codes(_as_labels(column), codes)
    return Column(column.kind, np.where(is_code, np.nan, column.values))


def as_declared(column: Column, wanted: ColumnRequest) -> Column:
    """The column as the type that `types` gives it. Raises `CellFault` for the first value that does not fit."""
    if wanted.declared in (None, column.kind):
        return column
    if wanted.declared == "number" and column.kind != "label":
        return Column("number", column.values.astype(np.float64))
    if wanted.declared == "integer" and column.kind != "label":
        whole = number_column(column.values.astype(np.float64))
        if whole.kind == "integer":
            return whole
    labels = _as_labels(column)
    if wanted.declared == "label":
        return labels
    if wanted.declared == "boolean":
        truths = _parsed(labels, wanted, lambda text: _TRUTH.get(text.lower()), "true or false, yes or no, 1 or 0")
        return looked_up(Column("boolean", np.array(truths, np.bool_)), labels.values)
    if wanted.declared in DATE_TYPES:
        return _as_days(labels, wanted)
    if wanted.declared == "number":
        return looked_up(Column("number", np.array(_parsed(labels, wanted, _number, "a number"), float)), labels.values)
    integers = _parsed(labels, wanted, _integer, "a whole number of at most 15 digits")
    return looked_up(Column("integer", np.array(integers, np.int64)), labels.values)


def _as_labels(column: Column) -> Column:
    if column.kind == "label":
        return column
    present = ~np.isnan(column.values)
    distinct, codes = np.unique(column.values[present], return_inverse=True)
    texts = [
        str(bool(value)).upper() if column.kind == "boolean" else number_text(value) for value in distinct.tolist()
    ]
    spread = np.full(len(present), np.nan)
    spread[present] = codes
    return looked_up(label_column(texts), spread)


def _number(text: str) -> float | None:
    return float(spelling.with_ascii_minus(text)) if re.fullmatch(_NUMBER, text) else None


def _integer(text: str) -> float | None:
    number = _number(text)
    return number if number is not None and number.is_integer() and abs(number) < 2**53 else None


def _as_days(labels: Column, wanted: ColumnRequest) -> Column:
    from simdag_cli.inputs.tables import dates

    texts = [level.strip() for level in labels.levels]
    day_first = {"date_dmy": True, "date_mdy": False}.get(str(wanted.declared), dates.shows_day_first(texts))
    if day_first is None and (unclear := [code for code, text in enumerate(texts) if dates.has_two_readings(text)]):
        hint = f"if the day comes first, {wanted.offer_type('date_dmy')}; if the month does, use `date_mdy`"
        raise _fault_at(labels, unclear, "may start with the day or with the month", hint)
    days = _parsed(labels, wanted, lambda text: dates.days_of(text, day_first), "a date such as 2024-01-31")
    distinct = number_column(np.array(days, np.float64))
    return looked_up(distinct, labels.values)


def _parsed(labels: Column, wanted: ColumnRequest, parse: Callable[[str], Any], expected: str) -> list[Any]:
    """The value of each level. `parse` gives None for a text that has none."""
    values = [parse(level.strip()) for level in labels.levels]
    unfit = [code for code, value in enumerate(values) if value is None]
    if np.isin(labels.values, unfit).any():
        hint = f"correct it, or change {wanted.options.named('types')}"
        if len(unfit) < len(values) or len(unfit) == 1:
            codes = [*wanted.options.na, *(labels.levels[code] for code in unfit[:3])]
            hint += f"; if it means missing, {wanted.options.offer('na', codes)}"
        raise _fault_at(labels, unfit, f"is not {expected}", hint)
    return [value or 0 for value in values]  # A level that no row has may be anything.


def _fault_at(labels: Column, codes: list[int], problem: str, hint: str) -> CellFault:
    row = int(np.isin(labels.values, codes).argmax())
    return CellFault(row, f"`{shortened(labels.levels[int(labels.values[row])], 60)}` {problem}", hint)
