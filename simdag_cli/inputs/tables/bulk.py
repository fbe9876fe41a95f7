"""The rows of a large text table, read by pyarrow.csv once the first lines have settled the dialect.

The text is read in pieces, on several cores. pyarrow is told of no quotes, so that cells keep them; the delimiters and
line breaks within quotes are hidden from it. Text that is not regular is left to grid.py, which explains faults.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
from numpy.typing import NDArray

from simdag_cli.inputs.arrays import to_mask, to_numpy
from simdag_cli.inputs.tables.cells import MANY_TEXTS, Cells, NumberForm
from simdag_cli.inputs.tables.columns import Column, looked_up, with_gaps
from simdag_cli.inputs.tables.lines import TableText
from simdag_cli.inputs.tables.plain import joined_numbers, plain_numbers, stored_numbers
from simdag_cli.inputs.tables.plain_labels import plain_labels
from simdag_cli.inputs.tables.quoted_signs import HIDDEN_DELIMITER, HIDDEN_LF, with_quoted_signs_hidden
from simdag_cli.inputs.tables.spelling import MISSING, SPACES

PIECE_BYTES = 1 << 21
_MOST_THREADS = 8  # Each holds a few pieces' worth of memory.
_BYTES_PER_COLUMN = 1 << 14  # A piece of a wide table is larger, so that each cast has enough cells.
_BYTES_IN_CACHE = 1 << 17
_MOST_LINES_IN_A_CELL = 1000
_QUOTE, _LF, _ZERO, _SPACE = b'"\n0 '
_IRREGULAR_SIGNS = (b"\r", HIDDEN_DELIMITER.encode(), HIDDEN_LF.encode())
_DISTINCT_TEXTS = pa.dictionary(pa.int32(), pa.string())


class IrregularText(Exception):
    """The text has something that only the reading cell by cell understands."""


class _Piece(NamedTuple):
    row_starts: NDArray[np.int64]
    numbers: dict[int, Column | None]
    texts: dict[int, pa.Array]
    has_bare_cells: bool


@dataclass(frozen=True)
class BulkRows:
    """The columns that were read, by position: as numbers where they are plainly so, and otherwise as text.

    `row_bounds` has the byte at which each row starts, and then the end of the last. `texts` are dictionary
    arrays, except where nearly every row has a text of its own.
    """

    row_bounds: NDArray[np.int64]
    numbers: dict[int, Column]
    texts: dict[int, pa.Array]
    has_bare_cells: bool
    delimiter: str

    def labels(self, position: int, missing_codes: Sequence[str]) -> Column | None:
        """A column of many plain labels, such as ids, or None."""
        texts = self.texts[position]
        is_encoded = pa.types.is_dictionary(texts.type)
        cells = texts.dictionary if is_encoded else texts.drop_null()
        column = plain_labels(cells, missing_codes) if len(cells) >= MANY_TEXTS else None
        if column and is_encoded:
            column = looked_up(column, to_numpy(texts.indices.drop_null(), np.int32))
        return with_gaps(column, to_mask(texts.is_valid())) if column and texts.null_count else column

    def cells(self, position: int) -> Cells:
        column = pc.dictionary_encode(self.texts[position])
        distinct = pc.replace_substring(column.dictionary, HIDDEN_DELIMITER, self.delimiter)
        texts = pc.utf8_trim(pc.replace_substring(distinct, HIDDEN_LF, "\n"), SPACES).to_pylist()
        codes = to_numpy(column.indices, np.int32)
        if column.null_count:
            return Cells([*texts, ""], np.where(to_mask(column.is_valid()), codes, len(texts)))
        return Cells(texts, codes)


class BulkReader:
    """Reads the rows from byte `start` on, which all have `width` cells. Raises `IrregularText` if it cannot.

    `seem_distinct` are the columns whose texts are not worth encoding, since they hardly repeat.
    """

    def __init__(
        self,
        text: TableText,
        delimiter: str,
        start: int,
        width: int,
        *,
        seems_all_quoted: bool,
        seem_distinct: Collection[int],
    ) -> None:
        self._data, self._delimiter, self._width = text.data, delimiter, width
        self._missing = ["", MISSING, *text.options.na]
        self._seems_all_quoted, self._seem_distinct = seems_all_quoted, seem_distinct
        self._codes = np.frombuffer(text.data, np.uint8)
        self._blank_line = re.compile(rb'(?:[\s"%b]|[^\x00-\x7f])*?\n' % re.escape(delimiter.encode()))
        self._may_be_blank = np.arange(256) >= 0x80
        self._may_be_blank[list(b' \t\n"' + delimiter.encode())] = True
        self._has_quotes = text.data.find(b'"', start) >= 0
        self._bounds = self._piece_bounds(start, self._end_of_rows(start))

    def read(self, forms: Mapping[int, NumberForm], texts: Sequence[int]) -> BulkRows:
        """Read the columns in `forms` as numbers, if they plainly are, and the others as text."""
        pieces = self._pieces(forms, texts)
        numbers = {}
        for position in forms:
            parts = [part for piece in pieces if (part := piece.numbers.pop(position))]
            if len(parts) == len(pieces) and (column := joined_numbers(parts)):
                numbers[position] = column
        columns = {position: _joined_texts(pieces, position) for position in texts}
        if others := [position for position in forms if position not in numbers]:
            again = self._pieces({}, others)
            columns |= {position: _joined_texts(again, position) for position in others}
        pa.default_memory_pool().release_unused()  # The pool would keep the pieces' memory from NumPy and Python.
        row_bounds = np.concatenate([*(piece.row_starts for piece in pieces), self._bounds[-1:]])
        return BulkRows(row_bounds, numbers, columns, any(piece.has_bare_cells for piece in pieces), self._delimiter)

    def _end_of_rows(self, start: int) -> int:
        """Where the empty rows at the end begin."""
        end = len(self._data)
        while end > start:
            line_start = self._data.rfind(b"\n", 0, end - 1) + 1
            if self._data[line_start:end].strip(b" \t\n" + self._delimiter.encode()):
                break
            end = line_start
        return end

    def _piece_bounds(self, start: int, end: int) -> list[int]:
        """Cut the text at line ends that are not within quotes."""
        size, bounds = max(PIECE_BYTES, self._width * _BYTES_PER_COLUMN), [start]
        while (position := bounds[-1]) < end:
            quotes, step = 0, size
            for _ in range(_MOST_LINES_IN_A_CELL):
                stop = self._data.find(b"\n", position + step, end) + 1 or end
                quotes += self._has_quotes and int(np.count_nonzero(self._codes[position:stop] == _QUOTE))
                position, step = stop, 0
                if quotes % 2 == 0:
                    break
            else:
                raise IrregularText
            bounds.append(position)
        return bounds

    def _pieces(self, forms: Mapping[int, NumberForm], texts: Sequence[int]) -> list[_Piece]:
        with ThreadPoolExecutor(min(pa.cpu_count(), _MOST_THREADS)) as threads:
            return list(threads.map(partial(self._piece, forms, texts), pairwise(self._bounds)))

    def _piece(self, forms: Mapping[int, NumberForm], texts: Sequence[int], span: tuple[int, int]) -> _Piece:
        codes, row_starts = self._lines(span)
        self._refuse_blank_rows(codes, row_starts, span[0])
        has_bare_cells = not self._seems_all_quoted
        if self._delimiter == " " or self._seems_all_quoted:
            is_end = (codes == _LF) | (codes == ord(self._delimiter))
            starts_cell = np.roll(is_end, 1)
            has_bare_cells |= bool((starts_cell & ~is_end & (codes != _QUOTE)).any())
            if self._delimiter == " " and (starts_cell & is_end).any():
                raise IrregularText  # A run of spaces counts as one.

        as_text = dict.fromkeys(forms, pa.string()) | dict.fromkeys(texts, _DISTINCT_TEXTS)
        as_text |= {position: pa.string() for position in texts if position in self._seem_distinct}
        # pyarrow's own conversion is the quickest, but it takes 007 and 0x1F for numbers.
        direct = {} if self._may_pad_with_zeros(codes) else _direct_types(forms)
        columns = self._parsed(codes, as_text | direct, forms) if direct else None
        converted = {position: stored_numbers(columns[position]) for position in direct} if columns else {}
        if columns is None or None in converted.values():
            columns, converted = self._parsed(codes, as_text, forms), {}
        if columns is None:
            raise IrregularText
        numbers = {at: converted.get(at) or plain_numbers(columns[at], form.mark) for at, form in forms.items()}
        return _Piece(row_starts + span[0], numbers, {one: columns[one] for one in texts}, has_bare_cells)

    def _lines(self, span: tuple[int, int]) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        """A piece with its quoted signs hidden, and where each of its rows starts."""
        written = self._codes[slice(*span)]
        # One pass finds the line ends and, as a rule, shows that there is no other control character.
        ends = np.flatnonzero(written == _LF if self._delimiter == "\t" else written < _SPACE)
        has_controls = self._delimiter == "\t" or bool((written.take(ends) != _LF).any())
        if has_controls and any(self._data.find(sign, *span) >= 0 for sign in _IRREGULAR_SIGNS):
            raise IrregularText
        codes = with_quoted_signs_hidden(written, self._delimiter) if self._has_quotes else written
        if codes is None:
            raise IrregularText
        if has_controls or codes is not written:
            ends = ends[codes.take(ends) == _LF]
        return codes, np.append(0, ends[:-1] + 1)

    def _may_pad_with_zeros(self, codes: NDArray[np.uint8]) -> bool:
        """Whether some cell may start with a 0 that a digit or a letter follows."""
        if codes[0] == _ZERO and _pads_with_zeros(np.append(np.uint8(_LF), codes[:2]), ord(self._delimiter)):
            return True
        windows = (codes[start : start + _BYTES_IN_CACHE + 2] for start in range(0, len(codes), _BYTES_IN_CACHE))
        return any(_pads_with_zeros(window, ord(self._delimiter)) for window in windows)

    def _parsed(
        self, codes: NDArray[np.uint8], types: Mapping[int, pa.DataType], forms: Mapping[int, NumberForm]
    ) -> dict[int, pa.Array] | None:
        """The columns of a piece, or None if a row has the wrong width or a cell is not of its type."""
        names = list(map(str, range(self._width)))
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(pa.py_buffer(codes)),
                arrow_csv.ReadOptions(use_threads=False, block_size=len(codes) + 1, column_names=names),
                arrow_csv.ParseOptions(delimiter=self._delimiter, quote_char=False),
                arrow_csv.ConvertOptions(
                    check_utf8=False,
                    column_types={names[position]: kind for position, kind in types.items()},
                    include_columns=[names[position] for position in types],
                    null_values=self._missing,
                    strings_can_be_null=True,
                    decimal_point=_usual_mark(forms),
                ),
            )
        except (pa.ArrowInvalid, OverflowError):
            return None
        return {position: column.chunk(0) for position, column in zip(types, table.columns, strict=False)}

    def _refuse_blank_rows(self, codes: NDArray[np.uint8], row_starts: NDArray[np.int64], offset: int) -> None:
        first, second = codes.take(row_starts), codes.take(row_starts + 1, mode="clip")
        suspects = row_starts[(first == _LF) | (self._may_be_blank.take(first) & self._may_be_blank.take(second))]
        if any(self._blank_line.match(self._data, start) for start in (suspects + offset).tolist()):
            raise IrregularText


def _pads_with_zeros(codes: NDArray[np.uint8], delimiter: int) -> bool:
    """As `_may_pad_with_zeros`, for all but the first and the last of these bytes."""
    before, found, after = codes[:-2], codes[1:-1] == _ZERO, codes[2:]
    found &= after >= _ZERO
    if delimiter < _ZERO:
        found &= before <= max(delimiter, _SPACE)
    else:
        found &= after != delimiter
        found &= (before <= _SPACE) | (before == delimiter)
    return bool(found.any())


def _usual_mark(forms: Mapping[int, NumberForm]) -> str:
    return next((form.mark for form in forms.values() if form.mark), ".")


def _direct_types(forms: Mapping[int, NumberForm]) -> dict[int, pa.DataType]:
    """The types of the columns that pyarrow can convert itself."""
    mark = _usual_mark(forms)
    return {
        position: pa.float64() if form.has_fractions else pa.int64()
        for position, form in forms.items()
        if not form.is_quoted and (form.mark == mark or not form.has_fractions)
    }


def _joined_texts(pieces: Sequence[_Piece], position: int) -> pa.Array:
    return pa.concat_arrays([piece.texts.pop(position) for piece in pieces])
