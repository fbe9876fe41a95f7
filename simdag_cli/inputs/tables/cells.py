"""The cells of one text column to typed values. Each distinct text is judged once."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simdag_cli.errors import shortened
from simdag_cli.inputs.arrays import strings
from simdag_cli.inputs.tables import spelling
from simdag_cli.inputs.tables.columns import CellFault, Column, label_column, looked_up, survive_gaps, with_gaps
from simdag_cli.inputs.tables.conversion import as_declared, without_codes
from simdag_cli.inputs.tables.plain import plain_numbers
from simdag_cli.inputs.tables.request import ColumnRequest

MANY_TEXTS = 500  # From here on, Arrow's speed outweighs the cost of calling it.
_LONGEST_INTEGER = 20  # characters, for 64 bits and a sign
_MOST_CODES_OFFERED = 5


class Cells(NamedTuple):
    """A column's distinct cells, trimmed but still in their quotes, and which of them each row has."""

    texts: list[str]
    codes: NDArray[Any]


class CellStyle(NamedTuple):
    """How a file writes its cells. `quotes_mark_text` is false if it quotes everything."""

    delimiter: str
    quotes_mark_text: bool


class NumberForm(NamedTuple):
    """How a column's first rows write their numbers. Without a decimal `mark`, only integers are plain."""

    mark: str | None
    has_fractions: bool
    is_quoted: bool


@cache
def _matcher(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern).fullmatch


@cache
def _number_matcher(mark: str, grouped: bool = False) -> Callable[[str], object]:
    return _matcher(spelling.number_pattern(mark, grouped=grouped))


def _all_match(texts: Iterable[str], pattern: str) -> bool:
    return all(map(_matcher(pattern), texts))


class TextColumn:
    """Decides what the cells of one column mean."""

    def __init__(self, cells: Cells, wanted: ColumnRequest, style: CellStyle) -> None:
        self._codes, self._wanted, self._style = cells.codes, wanted, style
        quoted = [text[:1] == '"' for text in cells.texts]
        texts = [spelling.unquote(text) for text in cells.texts] if any(quoted) else cells.texts
        bare = [text.strip(spelling.SPACES) for text in texts] if any(quoted) else texts
        self._present = self._present_cells(texts, bare, quoted)
        self._texts, self._bare = list(compress(texts, self._present)), list(compress(bare, self._present))
        self._quoted = list(compress(quoted, self._present))

    def _present_cells(self, texts: list[str], bare: list[str], quoted: list[bool]) -> list[bool]:
        """Which cells are not missing. `NaN` and a quoted "NA" are missing among values, but not among labels."""
        codes, unsure = set(self._wanted.options.na), {spelling.MISSING, *spelling.NOT_A_NUMBER}
        present = [bool(text) and plain not in codes for text, plain in zip(texts, bare, strict=True)]
        if unsure.isdisjoint(texts):
            return present
        others = (plain for text, plain, kept in zip(texts, bare, present, strict=True) if kept and text not in unsure)
        among_values = self._wanted.declared not in (None, "label") or _all_match(others, spelling.ANY_VALUE)
        for index, text in enumerate(texts):
            is_marked = quoted[index] and self._style.quotes_mark_text
            if text in unsure and (among_values or (text == spelling.MISSING and not is_marked)):
                present[index] = False
        return present

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark that makes every cell a number: empty for integers, None if there is none."""
        if _all_match(self._bare, spelling.INTEGER):
            return ""
        return next((mark for mark in ".," if all(map(_number_matcher(mark), self._bare))), None)

    @cached_property
    def evident_mark(self) -> str | None:
        """The decimal mark, if some cell shows that it is no thousands separator."""
        if not self._mark:
            return None
        return None if self._all_numbers("," if self._mark == "." else ".") else self._mark

    @property
    def certain_mark(self) -> str | None:
        """The decimal mark that holds whatever other rows and columns show."""
        return self._wanted.options.decimal or ("." if self._style.delimiter == "," else self.evident_mark)

    @property
    def number_form(self) -> NumberForm | None:
        """How further rows may be read as numbers, if these cells are numbers with a known decimal mark."""
        mark = None if self._wanted.is_identifier else self.certain_mark  # The ids 1.1 and 1.10 must stay two.
        if self._wanted.declared not in (None, "number", "integer") or self._mark not in ("", mark or ""):
            return None
        return NumberForm(mark, bool(self._mark), any(self._quoted))

    def _all_numbers(self, mark: str) -> bool:
        return all(map(_number_matcher(mark, True), self._bare))

    def typed(self, evident_marks: Callable[[], set[str]]) -> Column:
        """The column's values. `evident_marks` gives the decimal marks that the file's columns show."""
        distinct = with_gaps(self._distinct(evident_marks), np.array(self._present, np.bool_))
        column = without_codes(looked_up(distinct, self._codes), self._wanted.options.na)
        return as_declared(column, self._wanted)

    def _distinct(self, evident_marks: Callable[[], set[str]]) -> Column:
        """The value of each distinct cell that is not missing."""
        declared = self._wanted.declared
        if not self._bare:
            return Column("number", np.empty(0))
        if declared not in (None, "number", "integer"):
            return self._labels()
        if _all_match(self._bare, spelling.BOOLEAN):
            return Column("boolean", np.array([text[0] in "tT" for text in self._bare]))
        numbers = self._plain_numbers()
        if numbers is None and (declared or not any(map(_matcher(spelling.ZERO_PADDED), self._bare))):
            numbers = self._spelled_numbers(evident_marks)
        if numbers is None or (not declared and self._merges_codes(numbers)):
            return self._labels()
        return numbers

    def _plain_numbers(self) -> Column | None:
        if len(self._bare) < MANY_TEXTS or not _matcher(spelling.ANY_NUMBER)(self._bare[0]):
            return None
        numbers = plain_numbers(strings(self._bare), self.certain_mark)
        is_exact = numbers and (numbers.kind == "number" or all(self._present) or survive_gaps(numbers.values))
        return numbers if is_exact else None

    def _spelled_numbers(self, evident_marks: Callable[[], set[str]]) -> Column | None:
        """The cells as numbers, or None if they are labels. Refuses what could be either."""
        decimal = self._wanted.options.decimal
        if self._mark == "":
            return self._integers(self._bare)
        if self._mark and self._mark == (self.certain_mark or self._unstated_mark(self._mark, evident_marks)):
            return self._numbers(self._bare, self._mark)
        if decimal and self._all_numbers(decimal):
            texts = [re.sub(f"[^-+−–0-9A-Za-z{decimal}]", "", text) for text in self._bare]
            return self._integers(texts) if _all_match(texts, spelling.INTEGER) else self._numbers(texts, decimal)
        marked = [quoted and self._style.quotes_mark_text for quoted in self._quoted]
        if _all_match(self._bare, spelling.ANY_NUMBER) and (self._wanted.declared or not (decimal and all(marked))):
            raise self._unclear_number(decimal)
        self._refuse_strays(marked)
        return None

    def _unstated_mark(self, mark: str, evident_marks: Callable[[], set[str]]) -> str | None:
        if not any(mark in text for text in self._bare):
            return mark
        if marks := evident_marks():
            return next(iter(marks)) if len(marks) == 1 else None
        return None if self._style.delimiter == ";" else "."

    def _merges_codes(self, numbers: Column) -> bool:
        """Whether texts that name different things, such as "1.1" and "1.10", have become one number."""
        if not (self._wanted.is_identifier or all(self._quoted)):
            return False
        return len(set(numbers.values.tolist())) < len(set(self._bare))

    def _integers(self, texts: list[str]) -> Column | None:
        if max(map(len, texts)) > _LONGEST_INTEGER:
            return None
        try:
            values = np.array([int(spelling.with_ascii_minus(text)) for text in texts], np.int64)
        except OverflowError:
            return None
        return Column("integer", values) if all(self._present) or survive_gaps(values) else None

    def _numbers(self, texts: list[str], mark: str) -> Column:
        values = [float(spelling.with_ascii_minus(text).replace(mark, ".")) for text in texts]
        if any(map(math.isinf, values)):
            overflowed = [math.isinf(value) and text[-1].isdecimal() for value, text in zip(values, texts, strict=True)]
            if any(overflowed):
                hint = f"write `Inf`, or if these are codes, {self._wanted.offer_type('label')}"
                raise self._fault(overflowed, "is too large for a number", hint)
        return Column("number", np.array(values))

    def _labels(self) -> Column:
        return label_column([spelling.unescape_formula(text) for text in self._texts])

    def _unclear_number(self, decimal: str | None) -> CellFault:
        options = self._wanted.options
        if decimal:
            unfit = [not _number_matcher(decimal, True)(text) for text in self._bare]
            hint = f"correct the cell or {options.named('decimal')}, or {self._wanted.offer_type('label')}"
            return self._fault(unfit, f"is not a number with the decimal mark `{decimal}`", hint)
        mostly_commas = 2 * sum("," in text for text in self._bare) > len(self._bare)
        mark = "," if self._mark == "." or mostly_commas else "."
        unfit = [not _number_matcher(mark)(text) for text in self._bare]
        if not any(unfit):
            unfit = [not _matcher(spelling.INTEGER)(text) for text in self._bare]
        hint = f"say which sign marks decimals: {options.offer('decimal', ',')}, or {options.written('decimal', '.')}"
        return self._fault(unfit, "is ambiguous: its separator may mark decimals or thousands", hint)

    def _refuse_strays(self, marked: list[bool]) -> None:
        """Refuse the few cells that keep a column from being one of values, unless quotes mark them as labels."""
        wanted, distinct = self._wanted, list(dict.fromkeys(self._bare))
        # A second header, or a row of units, spoils even a short column.
        suspect = wanted.stored if wanted.stored in distinct else distinct[0]
        is_suspect = [text == suspect for text in self._bare]
        rest = [text for text in distinct if text != suspect]
        as_labels = f"for labels, {wanted.options.written('types', {wanted.stored: 'label'})}"
        if suspect == wanted.stored and rest and _all_match(rest, spelling.ANY_VALUE):
            raise self._fault(is_suspect, "repeats the header", "", may_be_no_data=True)
        is_heading = len(rest) > 2 and not re.search("[0-9]", suspect) and _all_match(rest, spelling.ANY_NUMBER)
        if wanted.declared:
            strays = {text for text in distinct if not _matcher(spelling.ANY_NUMBER)(text)}
            marked = [False] * len(marked)
        elif is_heading and self._rows_of(is_suspect).sum() == 1:
            strays = {suspect}
        else:
            strays = set(spelling.strays(distinct))
        is_stray = [text in strays and not is_marked for text, is_marked in zip(self._bare, marked, strict=True)]
        if any(is_stray):
            codes = [*wanted.options.na, *list(compress(self._bare, is_stray))[:_MOST_CODES_OFFERED]]
            hint = f"if it means missing, {wanted.options.offer('na', codes)}; {as_labels}"
            problem = "is not a number" if wanted.declared else "would turn a column of values into labels"
            raise self._fault(is_stray, problem, hint, may_be_no_data=True)

    def _rows_of(self, is_chosen: Sequence[bool]) -> NDArray[np.bool_]:
        """The rows that have one of the chosen texts."""
        chosen = np.zeros(len(self._present), np.bool_)
        chosen[self._present] = is_chosen
        return chosen.take(self._codes)

    def _fault(self, is_faulty: Sequence[bool], problem: str, hint: str, *, may_be_no_data: bool = False) -> CellFault:
        row = int(self._rows_of(is_faulty).argmax())
        text = self._bare[sum(self._present[: self._codes[row]])]
        return CellFault(row, f"`{shortened(text, 60)}` {problem}", hint, may_be_no_data=may_be_no_data)
