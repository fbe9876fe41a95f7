"""Messages on standard error, in colour where that is a terminal, and text on standard output."""

import os
import re
import sys
from collections.abc import Sequence

from simdag_cli.errors import Diagnostic

_MOST_SHOWN = 100
_COLOURS = (
    (r"^error:", "1;31"),
    (r"^warning:", "1;33"),
    (r"(?<=\| ) *\^+.*", "1;35"),
    (r"^ *(?:\d* \||-->|=)", "34"),
)


def is_interactive() -> bool:
    return sys.stderr.isatty()


def say(text: str) -> None:
    # A spec's own text must not be able to steer the terminal.
    text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
    if is_interactive() and not os.environ.get("NO_COLOR"):
        for pattern, colour in _COLOURS:
            text = re.sub(pattern, f"\x1b[{colour}m\\g<0>\x1b[0m", text, flags=re.MULTILINE)
    print(text, file=sys.stderr)


def put_out(text: str) -> None:
    """To standard output, as UTF-8 whatever the locale."""
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def show_diagnostics(diagnostics: Sequence[Diagnostic]) -> None:
    for diagnostic in diagnostics[:_MOST_SHOWN]:
        say(f"{diagnostic}\n")
    errors = sum(diagnostic.severity == "error" for diagnostic in diagnostics)
    if errors > 1:
        say(f"{errors:,} errors" + f", of which the first {_MOST_SHOWN} are shown" * (errors > _MOST_SHOWN))
