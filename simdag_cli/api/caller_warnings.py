"""Turns diagnostics into Python warnings that point at the user's own line."""

import inspect
import warnings
from collections.abc import Iterable

from simdag_cli.errors import Diagnostic, SimdagWarning
from simdag_cli.study.parallel.execution import Observer


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Issues each diagnostic once as a `SimdagWarning`, at the line that called into simdag."""
    for diagnostic in dict.fromkeys(diagnostics):
        warnings.warn(str(diagnostic).removeprefix("warning: "), SimdagWarning, stacklevel=_own_frames())


def _own_frames() -> int:
    """How many of the latest calls, this one included, are within simdag."""
    frame, count = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith("simdag_cli."):
        frame, count = frame.f_back, count + 1
    return count


class HeldWarnings(Observer):
    """Holds warnings back until they can be laid at the user's own line."""

    def __init__(self) -> None:
        self._held: list[Diagnostic] = []

    def warn(self, warning: Diagnostic) -> None:
        self._held.append(warning)

    def taken(self) -> list[Diagnostic]:
        """The warnings since the last call."""
        held, self._held = self._held, []
        return held
