"""What the terminal shows while a run goes on, and how a run is stopped."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from simdag_cli.cli import terminal
from simdag_cli.errors import Diagnostic
from simdag_cli.study.parallel.execution import Observer

_SECONDS_BEFORE_BAR = 1.0


class Reporter(Observer):
    """A progress bar appears only on a terminal, and only once the run has taken a while."""

    def __init__(self, *, quiet: bool, with_bar: bool) -> None:
        self._quiet, self._with_bar = quiet, with_bar
        self._bar: Any = None
        self.start(0)

    def say_seed(self, seed: int, origin: str) -> None:
        terminal.say(f"seed: {seed} ({origin})")

    def warn(self, warning: Diagnostic) -> None:
        self.clear()
        terminal.show_diagnostics([warning])

    def notify(self, text: str) -> None:
        self.clear()
        if not self._quiet:
            terminal.say(text)

    def start(self, people: int) -> None:
        self.clear()
        self._total, self._done, self._began = people, 0, time.monotonic()

    def advance(self, people: int) -> None:
        self._done += people
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=self._done)
        elif self._with_bar and self._done < self._total and time.monotonic() - self._began > _SECONDS_BEFORE_BAR:
            from rich.console import Console
            from rich.progress import Progress

            self._bar = Progress(
                console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4
            )
            self._bar.add_task("simulating", total=self._total, completed=self._done)
            self._bar.start()

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


class _Terminated(KeyboardInterrupt):
    """Unwinds as Ctrl-C does, so that partial files are removed and workers stopped."""


def _terminate(number: int, frame: object) -> None:
    raise _Terminated


@contextmanager
def reporting(*, quiet: bool, to_stdout: bool) -> Iterator[Reporter]:
    """Within, a batch system's SIGTERM stops the run in good order, and a reader that leaves ends it quietly."""
    shares_terminal = to_stdout and sys.stdout.isatty()
    reporter = Reporter(quiet=quiet, with_bar=not quiet and not shares_terminal and terminal.is_interactive())
    previous = None
    with suppress(ValueError):  # only the main thread gets signals
        previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        yield reporter
    except _Terminated:
        raise SystemExit(128 + signal.SIGTERM) from None
    except BrokenPipeError:
        if not to_stdout:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more as it exits
        raise SystemExit(0) from None
    finally:
        reporter.clear()
        if previous is not None:
            signal.signal(signal.SIGTERM, previous)
