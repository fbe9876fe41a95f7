"""Delimited text to a grid of cells.

CSV libraries forget which cells were quoted and where they were. Both matter here: quotes tell the label "NA" from
a missing value, and every message names its line.
"""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from simdag_cli.errors import Location, fault
from simdag_cli.inputs.arrays import cut, from_numpy, to_mask, to_numpy
from simdag_cli.inputs.tables.spelling import SPACES
from simdag_cli.inputs.text.decoding import locate_offset

_QUOTE, _LF, _CR = b'"\n\r'


@dataclass(frozen=True)
class Grid:
    """All cells of a file in reading order, trimmed but still in their quotes."""

    file: str
    data: bytes
    delimiter: str
    cells: pa.Array
    offsets: NDArray[np.int64]
    quoted: NDArray[np.bool_]
    blank: NDArray[np.bool_]
    # By row: its first cell, its number of cells, and that number without the blank ones at its end.
    first: NDArray[np.int64]
    width: NDArray[np.int64]
    used: NDArray[np.int64]

    def take(self, cells: NDArray[np.int64]) -> pa.Array:
        return self.cells.take(from_numpy(cells))

    def texts(self, cells: NDArray[np.int64]) -> list[str]:
        return [text.strip(SPACES) for text in unquote(self.take(cells)).to_pylist()]

    def locate(self, cell: int) -> Location:
        offset, length = self.span(cell)
        return locate_offset(self.data, offset, self.file, length)

    def span(self, cell: int) -> tuple[int, int]:
        """The byte at which a cell's text starts, and its length in characters."""
        start, end = self.offsets[cell : cell + 2].tolist()
        text = self.cells[int(cell)].as_py()
        return max(self.data.find(text.encode(), start, end), start), len(text)


def unquote(cells: pa.Array) -> pa.Array:
    quoted = pc.starts_with(cells, '"')
    if not quoted.true_count:
        return cells
    inner = pc.binary_slice(cells.view(pa.large_binary()), 1, -1)
    return pc.if_else(quoted, pc.replace_substring(inner, '""', '"'), cells.view(pa.large_binary())).view(cells.type)


def split(data: bytes, delimiter: str, file: str) -> Grid:
    """Split UTF-8 text that ends in a newline."""
    codes = np.frombuffer(data, np.uint8)
    is_end = codes == _LF
    is_end |= codes == ord(delimiter)
    if b"\r" in data:
        is_end[:-1] |= (codes[:-1] == _CR) & (codes[1:] != _LF)
    ends = np.flatnonzero(is_end)
    if b'"' in data:
        in_quotes = np.zeros(len(codes), np.bool_)
        in_quotes[_enclosing_quotes(data, delimiter, file)] = True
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
    return Grid(file, data, delimiter, cells, offsets, quoted, blank, first, np.diff(bounds), used)


def _enclosing_quotes(data: bytes, delimiter: str, file: str) -> NDArray[np.int64]:
    """The positions of the quotes that open and close cells, in turn."""
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == _QUOTE)
    may_adjoin = np.zeros(256, np.bool_)
    may_adjoin[[_QUOTE, _LF, _CR, ord(delimiter)]] = True
    if len(quotes) % 2 == 0 and may_adjoin[codes[quotes[::2] - 1]].all() and may_adjoin[codes[quotes[1::2] + 1]].all():
        return quotes

    # Some quote is padded with spaces, stands inside a cell (5'10"), or is a mistake.
    boundary = re.escape(delimiter.encode()) + rb"\r\n"
    padding = b"|".join(re.escape(space.encode()) for space in SPACES if space not in delimiter + "\r\n")
    cell = rb'(?<![^%b])(?:%b)*+(")(?:(?:[^"]++|"")*+(")(?:%b)*+(?=[%b]))?' % (boundary, padding, padding, boundary)
    positions: list[int] = []
    for match in re.finditer(cell, data):
        if match.group(2) is None:
            raise fault(
                "this quote is not closed at the end of its cell",
                locate_offset(data, match.start(1), file),
                'close it, and write a quote inside a quoted cell twice: "a ""b"" c"',
            )
        positions += [match.start(1), match.start(2)]
    return np.array(positions, np.int64)
