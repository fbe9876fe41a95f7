"""How a message names an option: as a flag while the command runs, and otherwise as a keyword of Python."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IN_COMMAND = ContextVar("in_command", default=False)
_FLAG = re.compile(r"--(?:no-)?([a-z][a-z-]*)")


@contextmanager
def naming_flags(is_on: bool = True) -> Iterator[None]:
    """Within this block, messages are for someone who typed a command."""
    token = _IN_COMMAND.set(is_on)
    try:
        yield
    finally:
        _IN_COMMAND.reset(token)


def names_flags() -> bool:
    """Whether messages are now for someone who typed a command."""
    return _IN_COMMAND.get()


def worded(*, command: str, python: str) -> str:
    """One of two wordings, for advice that differs in more than an option's name."""
    return command if names_flags() else python


def option(keyword: str, value: object = None) -> str:
    """An option as the user writes it, with its value if one is given: `--max-t 10` or `max_t=10`."""
    if not names_flags():
        return f"`{keyword}`" if value is None else f"`{keyword}={value!r}`"
    flag = keyword.replace("_", "-")
    if value is False:
        return f"--no-{flag}"
    return f"--{flag}" if value is None or value is True else f"--{flag} {value}"


def origin_name(origin: str) -> str:
    """The name of what a fault lies in. A flag becomes its keyword in Python; a file's name stays."""
    flag = None if names_flags() else _FLAG.fullmatch(origin)
    return flag[1].replace("-", "_") if flag else origin
