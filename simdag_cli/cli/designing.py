"""What `simdag effect` and `simdag calibrate` share."""

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simdag_cli.cli import terminal
from simdag_cli.truth.progress import ProgressListener

if TYPE_CHECKING:
    from simdag_cli.api import Model
    from simdag_cli.describe.answer_tables import NotedTable

_SECONDS_BEFORE_BAR = 1.0

People = Annotated[
    str | None,
    typer.Option("--n", metavar="N", help="The number of people. The default is large, unless n is part of the model."),
]
Replicates = Annotated[
    str | None,
    typer.Option(metavar="R", help="The number of replicates, which matters where people are not independent."),
]
Scenario = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Work within this scenario. Repeatable.")]
AllScenarios = Annotated[bool, typer.Option(help="Work within each of the spec's scenarios in turn.")]
Json = Annotated[bool, typer.Option("--json/--no-json", help="Print JSON.")]


class _ProgressBar(ProgressListener):
    """Shows the simulation in hand, once the work has taken a while."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._text, self._total, self._done = "", 0, 0
        self._bar: Any = None

    def describe(self, text: str) -> None:
        self._text = text

    def start(self, people: int) -> None:
        self._total, self._done = people, 0

    def advance(self, people: int) -> None:
        self._done += people
        if self._bar is None and time.monotonic() - self._began > _SECONDS_BEFORE_BAR:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn

            columns = BarColumn(), TextColumn("{task.description}", markup=False)
            self._bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._bar.add_task(self._text)
            self._bar.start()
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], description=self._text, total=self._total, completed=self._done)

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.stop()


@contextmanager
def loaded(spec: Path, allow_plugins: bool, set_: list[str] | None) -> "Iterator[Model]":
    """The model of a spec. On a terminal, a bar shows its progress until the block ends."""
    from simdag_cli.api import Model
    from simdag_cli.cli.viewing import compiled

    bar = _ProgressBar()
    try:
        yield Model(compiled(spec, allow_plugins, set_, None, None), bar if terminal.is_interactive() else None)
    finally:
        bar.clear()


def one_or_many(values: Sequence[str] | None) -> Any:
    """A repeatable flag as one value or a list, since the API and `--json` answer a list with a list."""
    return values[0] if values and len(values) == 1 else values or None


def print_table(answer: "NotedTable") -> None:
    """Prints a table to standard output, and its note to standard error."""
    from simdag_cli.describe.text_tables import for_terminal, wrapped_lines

    terminal.put_out(for_terminal(answer.table, all_left=True) + "\n")
    terminal.say("\n".join(wrapped_lines(answer.note)))


def print_json(data: Any) -> None:
    """Prints a result to standard output, as JSON."""
    terminal.put_out(json.dumps(data, indent=2) + "\n")
