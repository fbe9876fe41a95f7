"""Arrow batches to CSV that pandas, R and spreadsheets all read as it was meant."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simdag_cli.inputs.arrays import cut, from_numpy, strings, to_mask, to_numpy
from simdag_cli.inputs.tables.spelling import MISSING, SPACES, escape_formula, strays

_EMPTY, _COMMA, _NEWLINE = strings(["", ",", "\n"])
_BOOLEANS = strings(["FALSE", "TRUE"])
_FLOAT_ENDINGS = strings(["", ".0"])
_SPECIAL = re.compile(r'[,"\r\n]')
# With no comma on the line, readers that detect the delimiter would split at one of these.
_SPECIAL_IN_ONE_COLUMN = re.compile(r'[,"\r\n;\t|]')


def header_line(names: Sequence[str]) -> bytes:
    """The first line of a file, with the names of its columns."""
    return (",".join(_cell(name, alone=len(names) == 1) for name in names) + "\n").encode()


def csv_rows(batch: pa.RecordBatch) -> bytes | pa.Buffer:
    """The lines of a batch, without a header."""
    if not batch.num_rows or not batch.num_columns:
        return b""
    cells = [_texts(column, alone=batch.num_columns == 1) for column in batch.columns]
    nulls_as_missing = pc.JoinOptions("replace", MISSING)
    cells[-1] = pc.binary_join_element_wise(cells[-1], _EMPTY, _NEWLINE, options=nulls_as_missing)
    lines = pc.binary_join_element_wise(*cells, _COMMA, options=nulls_as_missing)
    _, offsets, data = lines.buffers()
    return data[: int(np.frombuffer(offsets, np.int64, len(lines) + 1)[-1])]


def _texts(column: pa.Array, alone: bool) -> pa.Array:
    if pa.types.is_boolean(column.type):
        return _BOOLEANS.take(column.cast(pa.int8()))
    if pa.types.is_integer(column.type):
        return column.cast(pa.large_string())
    if pa.types.is_floating(column.type):
        return _floats(column.cast(pa.float64()))
    return _labels(column.dictionary_encode(), alone)


def _floats(column: pa.Array) -> pa.Array:
    """The shortest text that gives each float back, never in the form of an integer."""
    texts = column.cast(pa.large_string())
    values = to_numpy(column, np.float64)
    finite = np.isfinite(values)
    if not finite.all():
        texts = pc.replace_substring(pc.replace_substring(texts, "inf", "Inf"), "nan", "NaN")
    whole = finite & to_mask(pc.equal(column, pc.floor(column))) & to_mask(column.is_valid())
    if not whole.any():
        return texts
    whole &= ~to_mask(pc.match_substring(texts, "e"))
    return pc.binary_join_element_wise(texts, _FLOAT_ENDINGS.take(from_numpy(whole.view(np.int8))), _EMPTY)


def _labels(column: pa.DictionaryArray, alone: bool) -> pa.Array:
    levels = column.dictionary.cast(pa.large_string())
    _, offsets, data = levels.buffers()
    key = offsets.to_pybytes()[8 * levels.offset : 8 * (levels.offset + len(levels) + 1)]
    return _level_cells(data.to_pybytes(), key, alone).take(column.indices)


@lru_cache(maxsize=32)
def _level_cells(data: bytes, offsets: bytes, alone: bool) -> pa.Array:
    """The cell that each level is written as.

    Cached, since every batch repeats its levels and a column of identifiers has a level a person.
    """
    labels = cut(data, np.frombuffer(offsets, np.int64)).to_pylist()
    # Quotes tell the reader that an `unknown` among numbers is meant as a label.
    doubtful = set(strays(labels))
    return strings([_cell(label, alone, label in doubtful) for label in labels])


def _cell(text: str, alone: bool, doubtful: bool = False) -> str:
    text = escape_formula(text)
    special = _SPECIAL_IN_ONE_COLUMN if alone else _SPECIAL
    if doubtful or special.search(text) or text in ("", MISSING) or text != text.strip(SPACES):
        return '"' + text.replace('"', '""') + '"'
    return text
