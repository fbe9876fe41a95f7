"""What the terminal shows while a run goes on, and how a run is stopped."""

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
# What a batch system sends, and a terminal that closes. Windows lacks the second.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# As in the shell, a signal's exit code is its number plus this.
_SIGNAL_EXIT_BASE = 128


class Reporter(Observer):
    """Shows a run's seed, warnings and progress on standard error.

    A progress bar appears only on a terminal, and only once the run has taken a while.
    """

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
        """Takes the bar away, if it is showing."""
        if self._bar is not None:
            with suppress(OSError):  # the terminal may have gone
                self._bar.stop()
            self._bar = None


class _Terminated(KeyboardInterrupt):
    """A signal to stop. It unwinds as Ctrl-C does, so that partial files are removed and workers stopped."""

    def __init__(self, number: int) -> None:
        self.exit_code = _SIGNAL_EXIT_BASE + number


def _terminate(number: int, frame: object) -> None:
    # A terminal that closes may send its signal twice, and the second must not cut the tidying short.
    signal.signal(number, lambda number, frame: None)
    raise _Terminated(number)


@contextmanager
def reporting(*, quiet: bool, to_stdout: bool) -> Iterator[Reporter]:
    """Gives a run its reporter. Within, a signal stops it in good order, and a reader that leaves ends it quietly."""
    shares_terminal = to_stdout and sys.stdout.isatty()
    reporter = Reporter(quiet=quiet, with_bar=not quiet and not shares_terminal and terminal.is_interactive())
    previous = {}
    with suppress(ValueError):  # only the main thread gets signals
        for number in _STOP_SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):  # as under `nohup`
                previous[number] = signal.signal(number, _terminate)
    try:
        yield reporter
    except _Terminated as stop:
        raise SystemExit(stop.exit_code) from None
    except BrokenPipeError:
        if not to_stdout:
            raise
        terminal.discard(sys.stdout)
        raise SystemExit(0) from None
    finally:
        reporter.clear()
        for number, handler in previous.items():
            signal.signal(number, handler)
