"""Messages on standard error, in colour where that is a terminal, and text on standard output."""

import os
import re
import sys
from collections.abc import Sequence
from typing import TextIO

from simdag_cli.errors import Diagnostic

_MOST_SHOWN = 100
_COLOURS = (
    (r"^error:", "1;31"),
    (r"^warning:", "1;33"),
    (r"(?<=\| ) *\^+.*", "1;35"),
    (r"^ *(?:\d* \||-->|=)", "34"),
)


def is_interactive() -> bool:
    """Whether messages go to a terminal."""
    return sys.stderr.isatty()


def say(text: str) -> None:
    """Prints a message to standard error."""
    # A spec's own text must not be able to steer the terminal.
    text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
    if is_interactive() and not os.environ.get("NO_COLOR"):
        for pattern, colour in _COLOURS:
            text = re.sub(pattern, f"\x1b[{colour}m\\g<0>\x1b[0m", text, flags=re.MULTILINE)
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:  # nobody is listening, which is no reason to give up the work
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """Throws away all that is still written to a stream whose reader has left. Python flushes once more as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def replace_closed_streams() -> None:
    """Opens the null device in place of a standard stream that is closed, or a data file would get its number."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            # Messages are thrown away. Data must not be, so writing it fails.
            os.dup2(os.open(os.devnull, os.O_WRONLY if name == "stderr" else os.O_RDONLY), number)
            os.set_inheritable(number, True)
            setattr(sys, name, os.fdopen(number, "r" if name == "stdin" else "w", encoding="utf-8"))


def put_out(text: str) -> None:
    """Writes text to standard output, as UTF-8 whatever the locale."""
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as 1 file or 2,000 files."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def show_diagnostics(diagnostics: Sequence[Diagnostic]) -> None:
    """Prints errors and warnings, and the number of errors if there are several."""
    for diagnostic in diagnostics[:_MOST_SHOWN]:
        say(f"{diagnostic}\n")
    errors = sum(diagnostic.severity == "error" for diagnostic in diagnostics)
    if errors > 1:
        say(f"{errors:,} errors" + f", of which the first {_MOST_SHOWN} are shown" * (errors > _MOST_SHOWN))
