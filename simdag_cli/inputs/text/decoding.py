"""Bytes to text: the one decoder for specs and tables."""

import codecs
import hashlib
import re
import unicodedata
from pathlib import Path

from simdag_cli.errors import Location, SpecError, fault
from simdag_cli.inputs.text.encoding_check import first_foreign_word

SAVE_AS_UTF8 = "save the file as UTF-8"

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32-LE",
    codecs.BOM_UTF32_BE: "UTF-32-BE",
    codecs.BOM_UTF16_LE: "UTF-16-LE",
    codecs.BOM_UTF16_BE: "UTF-16-BE",
    codecs.BOM_UTF8: "UTF-8",
}
# Which of every four bytes are NUL in text that is mostly ASCII.
_NUL_PATTERNS = {
    (False, True, True, True): "UTF-32-LE",
    (True, True, True, False): "UTF-32-BE",
    (False, True, False, True): "UTF-16-LE",
    (True, False, True, False): "UTF-16-BE",
}
_SAMPLE_BYTES = 4096
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")


def read_text(path: Path, max_bytes: int) -> str:
    """The text of a file, whatever its encoding and line ends."""
    return decode(read_bytes(path, max_bytes), str(path))


def decode(raw: bytes, file: str) -> str:
    """The text of a file, in Unicode's composed form and with LF line ends."""
    return with_lf(characters(raw, file))


def with_lf(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def sha256_of(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The contents of a file. Every reason why it cannot be read becomes a located error."""
    where = Location(str(path))
    try:
        if path.is_dir():
            raise fault("this is a folder, not a file", where, "name a file inside it")
        size = path.stat().st_size
        if size > max_bytes:
            raise too_large(str(path), max_bytes)
        with path.open("rb") as stream:
            # A pipe reports no size, so the limit is applied to the reading too.
            raw = stream.read(size or max_bytes + 1)
    except FileNotFoundError:
        raise fault("there is no such file", where, f"looked for {path.absolute()}") from None
    except (OSError, ValueError) as error:
        raise fault(f"cannot read the file: {getattr(error, 'strerror', None) or error}", where) from None
    if len(raw) > max_bytes:
        raise too_large(str(path), max_bytes)
    return raw


def too_large(file: str, max_bytes: int) -> SpecError:
    return fault(f"the file is larger than the limit of {max_bytes:,} bytes", Location(file))


def characters(raw: bytes, file: str, encoding: str | None = None, remedy: str = SAVE_AS_UTF8) -> str:
    """The text of a file, with composed accents and its own line ends. A byte-order mark outranks `encoding`."""
    known = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None) or encoding or _wide(raw)
    if known:
        text = _decode_as(known, raw, file, remedy)
    else:
        try:
            text = raw.decode()
        except UnicodeDecodeError as error:
            if _CONTROL_BYTES.search(raw):
                raise _binary(file) from None
            text = _windows_1252(raw, file, error.start, remedy)
    if "\0" in text:
        raise _binary(file)
    # DOS programs end a file with Ctrl-Z.
    return unicodedata.normalize("NFC", text.lstrip("\ufeff").removesuffix("\x1a"))


def locate_offset(data: bytes, offset: int, file: str, length: int = 1, encoding: str = "utf-8") -> Location:
    """The line, column and excerpt of a byte of `data`."""
    start = max(data.rfind(b"\n", 0, offset), data.rfind(b"\r", 0, offset)) + 1
    line = 1 + data.count(b"\n", 0, start) + data.count(b"\r", 0, start) - data.count(b"\r\n", 0, start)
    excerpt = re.split(rb"[\r\n]", data[start : offset + _SAMPLE_BYTES], maxsplit=1)[0]
    column = len(data[start:offset].decode(encoding, "replace")) + 1
    return Location(file, line, column, length, excerpt.decode(encoding, "replace"))


def _binary(file: str) -> SpecError:
    return fault("this is a binary file, not text", Location(file), "check the path, or save it as plain UTF-8 text")


def _wide(raw: bytes) -> str | None:
    """The name of UTF-16 or UTF-32 without a byte-order mark, if the NULs show it."""
    lanes = [raw[start:_SAMPLE_BYTES:4] for start in range(4)]
    first, second, third, fourth = (4 * lane.count(0) > len(lane) for lane in lanes)
    return _NUL_PATTERNS.get((first, second, third, fourth))


def _decode_as(encoding: str, raw: bytes, file: str, remedy: str) -> str:
    try:
        text = raw.decode(encoding)
        if not text.isascii():
            text.encode()  # A few codecs let lone surrogates through.
    except UnicodeDecodeError as error:
        line = with_lf(raw[: error.start].decode(encoding, "replace")).count("\n") + 1
        raise fault(f"this line is not valid {encoding}", Location(file, line), remedy) from None
    except (LookupError, ValueError):
        hint = "use a name such as `utf-8`, `windows-1250` or `shift_jis`"
        raise fault(f"unknown encoding `{encoding}`", Location(file), hint) from None
    return text


def _windows_1252(raw: bytes, file: str, first_invalid: int, remedy: str) -> str:
    text = raw.decode("cp1252", "replace")
    if word := first_foreign_word(text):
        # Real UTF-8 never passes for Western text, and other code pages form valid UTF-8 only here and there.
        if _is_utf8(raw[word.start() : word.end()]):
            where = locate_offset(raw, first_invalid, file)
            raise fault("the file mixes UTF-8 with another encoding", where, f"retype this text and {SAVE_AS_UTF8}")
        raise fault(
            f"the encoding is unclear: the file is not UTF-8, and as Windows-1252 it would read `{word.group()[:40]}`",
            locate_offset(raw, word.start(), file, len(word.group()), "cp1252"),
            remedy,
        )
    return text


def _is_utf8(raw: bytes) -> bool:
    return raw.decode(errors="ignore").encode() == raw
