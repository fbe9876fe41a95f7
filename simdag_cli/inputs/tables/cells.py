"""The cells of one text column to typed values."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simdag_cli.errors import SpecError, fault
from simdag_cli.inputs.arrays import from_numpy, strings, to_mask, to_numpy
from simdag_cli.inputs.tables import spelling
from simdag_cli.inputs.tables.columns import Column, label_column, survive_gaps, with_gaps
from simdag_cli.inputs.tables.grid import Grid, unquote

_GLANCE = 200
_SET_DECIMAL = 'set `decimal` to "." or "," (beside the `path` of `data` in a spec, otherwise as --decimal)'


def _matches(texts: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return to_mask(pc.match_substring_regex(texts, f"^(?:{pattern})$"))


def _is_in(texts: pa.Array, choices: Sequence[str]) -> NDArray[np.bool_]:
    return to_mask(pc.is_in(texts, value_set=strings(choices)))


def _all_match(texts: pa.Array, pattern: str) -> bool:
    return bool(_matches(texts[:_GLANCE], pattern).all() and _matches(texts[_GLANCE:], pattern).all())


class TextColumn:
    """The cells of a column that are not missing. `quotes_mark_text` is false if the file quotes everything."""

    def __init__(self, grid: Grid, name: str, cells: NDArray[np.int64], quotes_mark_text: bool) -> None:
        self._grid, self._name = grid, name
        texts = unquote(grid.take(cells))
        quoted = grid.quoted[cells] & quotes_mark_text
        says_missing = _is_in(texts, [spelling.MISSING])
        may_be_label = (says_missing & quoted) | _is_in(texts, spelling.NOT_A_NUMBER)
        missing = grid.blank[cells] | says_missing | may_be_label
        if may_be_label.any() and not _all_match(texts.filter(from_numpy(~missing)), spelling.ANY_VALUE):
            missing &= ~may_be_label
        self._present = ~missing
        self._cells, self._quoted = cells[self._present], quoted[self._present]
        self._texts = texts.filter(from_numpy(self._present)) if missing.any() else texts
        self._bare = pc.utf8_trim(self._texts, spelling.SPACES) if grid.quoted[cells].any() else self._texts

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark that makes every cell a number: empty for integers, None if there is none."""
        if _all_match(self._bare, spelling.INTEGER):
            return ""
        return next((mark for mark in ".," if _all_match(self._bare, spelling.number_pattern(mark))), None)

    @cached_property
    def evident_mark(self) -> str | None:
        """The decimal mark, if some cell shows that it is no thousands separator."""
        if not self._mark:
            return None
        return None if self._all_numbers("," if self._mark == "." else ".") else self._mark

    def _all_numbers(self, mark: str) -> bool:
        return _all_match(self._bare, spelling.number_pattern(mark, grouped=True))

    def typed(self, decimal: str | None, evident_marks: set[str]) -> Column:
        """`decimal` is the user's choice, and `evident_marks` is what the file's columns show."""
        return with_gaps(self._typed(decimal, evident_marks), self._present)

    def _typed(self, decimal: str | None, evident_marks: set[str]) -> Column:
        if not len(self._cells):
            return Column("number", np.empty(0))
        if _all_match(self._bare, spelling.BOOLEAN):
            return Column("boolean", to_mask(pc.starts_with(self._bare, "t", ignore_case=True)))
        if _matches(self._bare.filter(pc.starts_with(self._bare, "0")), spelling.ZERO_PADDED).any():
            return self._labels()
        if self._mark == "":
            return self._integers(self._bare)
        if self._mark and self._mark == (decimal or self._unstated_mark(evident_marks)):
            return self._numbers(self._bare, self._mark)
        if decimal and self._all_numbers(decimal):
            texts = pc.replace_substring_regex(self._bare, f"[^-+−–0-9A-Za-z{decimal}]", "")
            return self._integers(texts) if _all_match(texts, spelling.INTEGER) else self._numbers(texts, decimal)
        if _all_match(self._bare, spelling.ANY_NUMBER) and not (decimal and self._quoted.all()):
            raise self._unclear_number(decimal)
        self._refuse_strays()
        return self._labels()

    def _unstated_mark(self, evident_marks: set[str]) -> str | None:
        if self._grid.delimiter == ",":
            return "."
        if self.evident_mark or not pc.match_substring(self._bare, self._mark).true_count:
            return self._mark
        if evident_marks:
            return next(iter(evident_marks)) if len(evident_marks) == 1 else None
        return None if self._grid.delimiter == ";" else "."

    def _integers(self, texts: pa.Array) -> Column:
        try:
            values = to_numpy(pc.utf8_ltrim(_with_ascii_minus(texts), "+").cast(pa.int64()), np.int64)
        except pa.ArrowInvalid:
            return self._labels()
        return Column("integer", values) if self._present.all() or survive_gaps(values) else self._labels()

    def _numbers(self, texts: pa.Array, mark: str) -> Column:
        texts = _with_ascii_minus(texts if mark == "." else pc.replace_substring(texts, mark, "."))
        values = to_numpy(texts.cast(pa.float64()), np.float64)
        infinite = np.flatnonzero(np.isinf(values))
        overflowed = infinite[_matches(texts.take(from_numpy(infinite)), ".*[0-9].*")]
        if len(overflowed):
            raise self._fault(overflowed[0], "is too large for a number", "write `Inf`, or start codes with a letter")
        return Column("number", values)

    def _labels(self) -> Column:
        encoded = self._texts.dictionary_encode()
        labels = [spelling.unescape_formula(text) for text in encoded.dictionary.to_pylist()]
        return label_column(labels, to_numpy(encoded.indices, np.int32))

    def _unclear_number(self, decimal: str | None) -> SpecError:
        if decimal:
            unfit = ~_matches(self._bare, spelling.number_pattern(decimal, grouped=True))
            problem = f"is not a number with the decimal mark `{decimal}`"
            return self._fault(int(unfit.argmax()), problem, "correct the cell, or `decimal`")
        mark = "," if self._mark == "." or _matches(self._bare, ".*,.*").mean() > 0.5 else "."
        unfit = ~_matches(self._bare, spelling.number_pattern(mark))
        if not unfit.any():
            unfit = ~_matches(self._bare, spelling.INTEGER)
        hint = f"write numbers as 1234.5, or {_SET_DECIMAL}"
        return self._fault(int(unfit.argmax()), "is ambiguous: its separator may mark decimals or thousands", hint)

    def _refuse_strays(self) -> None:
        if not _matches(self._bare, f"{spelling.ANY_VALUE}|[^A-Za-z].*").any():
            return  # Words throughout: spare a column of identifiers the slower checks.
        distinct = self._bare.unique().to_pylist()
        # A second header, or a row of units, spoils even a short column.
        suspect = self._name if self._name in distinct else distinct[0]
        is_suspect = _is_in(self._bare, [suspect])
        rest = self._bare.filter(from_numpy(~is_suspect))
        if suspect == self._name and len(rest) and _all_match(rest, spelling.ANY_VALUE):
            raise self._fault(int(is_suspect.argmax()), "repeats the header", "delete this line")
        is_heading = is_suspect.sum() == 1 and not re.search("[0-9]", suspect)
        if is_heading and len(distinct) > 3 and _all_match(rest, spelling.ANY_NUMBER):
            is_stray = is_suspect
        else:
            is_stray = _is_in(self._bare, spelling.strays(distinct))
        if (is_stray := is_stray & ~self._quoted).any():
            raise self._fault(
                int(is_stray.argmax()),
                "would turn a column of values into labels",
                'write a plain value or `NA`, delete a line that is not data, or mark a label by "quoting" it alone',
            )

    def _fault(self, index: int, problem: str, hint: str) -> SpecError:
        where = replace(self._grid.locate(self._cells[index]), path=f"column `{self._name}`")
        return fault(f"`{self._bare[int(index)].as_py()[:60]}` {problem}", where, hint)


def _with_ascii_minus(texts: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(texts, "[−–]", "-") if pc.string_is_ascii(texts).false_count else texts
