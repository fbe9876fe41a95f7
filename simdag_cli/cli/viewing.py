"""What the commands that describe a spec share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simdag_cli.cli import flags, terminal

if TYPE_CHECKING:
    from simdag_cli.compiler.program import Program

TextOut = Annotated[str, typer.Option("--out", metavar="PATH", help="A file to write, or - for standard output.")]
Scenario = Annotated[str | None, typer.Option(metavar="NAME", help="Describe this one of the spec's scenarios.")]
Unroll = Annotated[
    int | None, typer.Option(min=1, metavar="K", help="Show K time slices, with a copy of each time-varying node.")
]


def compiled(
    spec: Path,
    allow_plugins: bool,
    set_: list[str] | None,
    do: list[str] | None,
    intervention: str | None,
    n: str | None = None,
    max_t: str | None = None,
    *,
    scenario: str | None = None,
    to_run: bool = False,
) -> "Program":
    """The program of a spec file under a command's flags."""
    from simdag_cli.compiler.program import compile_program
    from simdag_cli.spec.source import load_source
    from simdag_cli.study.one_scenario import in_one_scenario
    from simdag_cli.study.options import changes_of

    changes = changes_of(flags.assignments("--set", set_), flags.assignments("--do", do), intervention)
    source = load_source(spec, allow_plugins=allow_plugins)
    changes, overrides, _ = in_one_scenario(source, scenario, changes, n, max_t)
    return compile_program(source, changes, overrides, to_run=to_run)


def deliver(text: str, out: str, program: "Program") -> None:
    """Writes a command's text to the file `out`, or for `-` to standard output."""
    from simdag_cli.describe.files import save

    if out == "-":
        terminal.put_out(text)
    else:
        save(text.encode(), Path(out), program.plan)
