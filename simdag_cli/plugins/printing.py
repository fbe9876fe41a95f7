"""Sends what a plugin prints to standard error, since standard output may be carrying the data."""

import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_lock = threading.Lock()
# For each thread that is running a plugin, how many calls deep it is.
_depths: Counter[int] = Counter()
# They are kept, since another thread may still be printing to one that has been taken down.
_switches: list["_ThreadSwitch"] = []


class _ThreadSwitch:
    """Stands for standard error in a thread that is running a plugin, and for `stdout` in every other."""

    def __init__(self, stdout: Any) -> None:
        self.stdout = stdout

    def __getattr__(self, name: str) -> Any:
        stream = sys.stderr if threading.get_ident() in _depths else self.stdout
        if stream is None and name in ("write", "flush"):  # it is closed, and `print` then does nothing
            return lambda *text: None
        return getattr(stream, name)


@contextmanager
def printing_to_stderr() -> Iterator[None]:
    """Within, what this thread prints goes to standard error. Unlike `redirect_stdout`, it spares other threads."""
    thread = threading.get_ident()
    with _lock:
        if not isinstance(sys.stdout, _ThreadSwitch):
            if not _switches or _switches[-1].stdout is not sys.stdout:
                _switches[:] = [*_switches[-1:], _ThreadSwitch(sys.stdout)]
            sys.stdout = _switches[-1]
        _depths[thread] += 1
    try:
        yield
    finally:
        with _lock:
            _depths[thread] -= 1
            if not _depths[thread]:
                del _depths[thread]
            if not _depths and isinstance(sys.stdout, _ThreadSwitch):
                sys.stdout = sys.stdout.stdout
