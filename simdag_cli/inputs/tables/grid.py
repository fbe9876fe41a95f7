"""Delimited text to a grid of cells.

CSV libraries forget which cells were quoted and where they were. Both matter here: quotes tell the label "NA" from
a missing value, and every message names its line.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simdag_cli.errors import Location, fault
from simdag_cli.inputs.arrays import cut, from_numpy, to_mask, to_numpy
from simdag_cli.inputs.tables.cells import MANY_TEXTS, Cells
from simdag_cli.inputs.tables.lines import TableText
from simdag_cli.inputs.tables.spelling import SPACES, unquote

_QUOTE, _LF, _CR = b'"\n\r'


@dataclass(frozen=True)
class Grid:
    """All cells of a file in reading order, trimmed but still in their quotes."""

    text: TableText
    delimiter: str
    cells: pa.Array
    offsets: NDArray[np.int64]
    quoted: NDArray[np.bool_]
    blank: NDArray[np.bool_]
    # By row: its first cell, its number of cells, and that number without the blank ones at its end.
    first: NDArray[np.int64]
    width: NDArray[np.int64]
    used: NDArray[np.int64]

    def texts(self, cells: NDArray[np.int64]) -> list[str]:
        """What these cells say, without quotes and spaces."""
        return [unquote(cell).strip(SPACES) for cell in self.cells.take(from_numpy(cells)).to_pylist()]

    def column(self, cells: NDArray[np.int64]) -> Cells:
        """The distinct texts of these cells, and which of them each has."""
        if len(self.first) >= MANY_TEXTS:
            encoded = self.cells.take(from_numpy(cells)).dictionary_encode()
            return Cells(encoded.dictionary.to_pylist(), to_numpy(encoded.indices, np.int32))
        positions: dict[str, int] = {}
        codes = [positions.setdefault(self._listed[cell], len(positions)) for cell in cells.tolist()]
        return Cells(list(positions), np.array(codes))

    @cached_property
    def _listed(self) -> list[str]:
        """The cells of a short table, which may have too many columns to call Arrow for each."""
        return list(self.cells.to_pylist())

    def locate(self, cell: int) -> Location:
        return self.text.locate(*self.span(cell))

    def span(self, cell: int) -> tuple[int, int]:
        """The byte at which a cell's text starts, and its length in characters."""
        start, end = self.offsets[cell : cell + 2].tolist()
        text = self.cells[int(cell)].as_py()
        return max(self.text.data.find(text.encode(), start, end), start), len(text)


def split(text: TableText, delimiter: str) -> Grid:
    """Split a text into its cells."""
    data = text.data
    codes = np.frombuffer(data, np.uint8)
    is_end = codes == _LF
    is_end |= codes == ord(delimiter)
    if b"\r" in data:
        is_end[:-1] |= (codes[:-1] == _CR) & (codes[1:] != _LF)
    ends = np.flatnonzero(is_end)
    if b'"' in data:
        in_quotes = np.zeros(len(codes), np.bool_)
        in_quotes[_enclosing_quotes(text, delimiter)] = True
        ends = ends[~np.logical_xor.accumulate(in_quotes, out=in_quotes)[ends]]
    if delimiter == " ":
        ends = ends[(codes[ends] != ord(" ")) | ~is_end[ends - 1]]
    offsets = np.concatenate([[0], ends + 1])
    cells = pc.utf8_trim(cut(data, offsets), SPACES + delimiter)
    quoted = to_mask(pc.starts_with(cells, '"'))
    blank = to_numpy(pc.binary_length(cells), np.int64) == quoted * np.int8(2)
    bounds = np.concatenate([[0], np.flatnonzero(codes[ends] != ord(delimiter)) + 1])
    first = bounds[:-1]
    filled_up_to = np.arange(1, len(blank) + 1)
    filled_up_to[blank] = 0
    used = np.maximum(np.maximum.reduceat(filled_up_to, first) - first, 0)
    return Grid(text, delimiter, cells, offsets, quoted, blank, first, np.diff(bounds), used)


def _quotes_enclose_cells(codes: NDArray[np.uint8], quotes: NDArray[np.int64], delimiter: str) -> bool:
    """Whether the quotes at these positions, in turn, open a cell and close it or are doubled within it."""
    may_adjoin = np.zeros(256, np.bool_)
    may_adjoin[[_QUOTE, _LF, _CR, ord(delimiter)]] = True
    if len(quotes) % 2:
        return False
    before, after = codes.take(quotes[::2] - 1), codes.take(quotes[1::2] + 1)
    return bool(may_adjoin.take(before).all() and may_adjoin.take(after).all())


def _enclosing_quotes(text: TableText, delimiter: str) -> NDArray[np.int64]:
    """The positions of the quotes that open and close cells, in turn."""
    codes = np.frombuffer(text.data, np.uint8)
    quotes = np.flatnonzero(codes == _QUOTE)
    if _quotes_enclose_cells(codes, quotes, delimiter):
        return quotes

    # Some quote is padded with spaces, stands inside a cell (5'10"), or is a mistake.
    boundary = re.escape(delimiter.encode()) + rb"\r\n"
    padding = b"|".join(re.escape(space.encode()) for space in SPACES if space not in delimiter + "\r\n")
    cell = rb'(?<![^%b])(?:%b)*+(")(?:(?:[^"]++|"")*+(")(?:%b)*+(?=[%b]))?' % (boundary, padding, padding, boundary)
    positions: list[int] = []
    for match in re.finditer(cell, text.data):
        if match.group(2) is None:
            where = text.locate(match.start(1))
            hint = 'close it, and write a quote inside a quoted cell twice ("a ""b"" c")'
            hint += f"; if the line is no data, {text.options.offer_skip([where.line])}"
            raise fault("this quote is not closed at the end of its cell", where, hint)
        positions += [match.start(1), match.start(2)]
    return np.array(positions, np.int64)
