"""The text of a table as UTF-8, without the lines that the options leave out, and true places within it."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from simdag_cli.errors import Location, fault
from simdag_cli.inputs.arrays import cut
from simdag_cli.inputs.tables.options import TableOptions
from simdag_cli.inputs.text.decoding import SAVE_AS_UTF8, characters, locate_offset

_BYTE_ORDER_MARK = "\ufeff".encode()
# UTF-8 without such a byte has no character from U+0300 on, where accents that could be composed begin.
_FIRST_BYTE_OF_ACCENTS = 0xCC
_SEP_LINE = re.compile(rb'(?i)"?sep=([\t ,;|:])"?[\t ,;|]*(?=\n)')


@dataclass(frozen=True)
class TableText:
    """Text that ends in a newline. `removed` are the file's lines that it lacks, and `added` the lines put on top."""

    file: str
    data: bytes
    options: TableOptions
    delimiter: str | None = None
    removed: tuple[int, ...] = ()
    added: int = 0

    def locate(self, offset: int, length: int = 1) -> Location:
        """Where a byte of `data` is in the file."""
        where = locate_offset(self.data, offset, self.file, length)
        line = where.line - self.added
        for removed in self.removed:
            line += removed <= line
        return replace(where, line=line) if line else Location(self.file)


def table_text(data: bytes, file: str, options: TableOptions, delimiter: str | None) -> TableText:
    """Bring UTF-8 into the form that is split into cells. If `header` names a line, that becomes the first."""
    # Where lines end in LF, a CR inside quotes is part of a label; elsewhere it came with the line ends.
    if data.find(b"\r", 0, data.find(b"\n") + 1 or len(data)) >= 0:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.endswith(b"\n"):
        data += b"\n"
    if declared := _SEP_LINE.match(data):
        data, delimiter = data[declared.end() :], delimiter or declared[1].decode()
    if not (options.skip or options.header):
        return TableText(file, data, options, delimiter)

    starts = np.append(0, np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1)
    for option, line in (("header", options.header or 0), ("skip", max(options.skip, default=0))):
        if line >= len(starts):
            message = f"{options.named(option)} names line {line:,}, but the last is {len(starts) - 1:,}"
            raise fault(message, Location(file))
    if options.header in options.skip:
        raise fault(f"{options.named('skip')} leaves out the line that {options.named('header')} names", Location(file))
    removed = sorted({*options.skip, *range(1, options.header or 0)})
    kept = zip([0, *starts[removed]], [*starts[np.array(removed, np.intp) - 1], len(data)], strict=True)
    data = b"".join(memoryview(data)[start:end] for start, end in kept) or b"\n"
    return TableText(file, data, options, delimiter, tuple(removed))


def as_utf8(raw: bytes, file: str, options: TableOptions) -> bytes:
    """A file's text in UTF-8, with composed accents. Most files are that already, and are not copied."""
    if options.encoding is None and _is_ready(unmarked := raw.removeprefix(_BYTE_ORDER_MARK)):
        return unmarked
    remedy = f"{SAVE_AS_UTF8}, or name its encoding: {options.offer('encoding', 'windows-1250')}, for example"
    return characters(raw, file, options.encoding, remedy).encode()


def _is_ready(raw: bytes) -> bool:
    if b"\0" in raw or raw.endswith(b"\x1a"):
        return False
    if raw.isascii():
        return True
    try:
        cut(raw, np.array([0, len(raw)], np.int64)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return bool(np.frombuffer(raw, np.uint8).max() < _FIRST_BYTE_OF_ACCENTS)
