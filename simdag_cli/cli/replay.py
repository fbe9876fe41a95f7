"""`simdag replay`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from simdag_cli.cli import flags, terminal
from simdag_cli.cli.terminal import counted
from simdag_cli.errors import listing

_MOST_SHOWN = 20


def command(
    dataset: Annotated[
        Path,
        typer.Argument(metavar="DATASET", help="A file or folder that `run` or `study` wrote.", show_default=False),
    ],
    out: Annotated[str | None, typer.Option(metavar="PATH", help="Also write the data that is made again.")] = None,
    inputs: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Where the spec's data and plugins are, if they have moved.")
    ] = None,
    jobs: flags.Jobs = None,
    allow_plugins: flags.AllowPlugins = False,
    quiet: flags.Quiet = False,
) -> None:
    """Make a dataset again from its provenance, and compare.

    The spec file is not needed. The exit code is 0 if every value is the same, and 1 if not.

    \b
    Example:
      simdag replay covid.parquet
    """
    from simdag_cli.cli.progress import reporting
    from simdag_cli.output.destination import destination_of
    from simdag_cli.study.replay import replay

    destination = None if out is None else destination_of(out)
    with reporting(quiet=quiet, to_stdout=out == "-") as reporter:
        options: dict[str, Any] = {"inputs": inputs, "allow_plugins": allow_plugins, "jobs": jobs}
        if _holds_estimates(dataset):
            from simdag_cli.analysis.folder.joining import study_folder
            from simdag_cli.analysis.replay import replay_study
            from simdag_cli.describe.study_report.contents import study_files

            folder = None if out is None else study_folder(out)
            verdict = replay_study(dataset, reporter, study_files, out=folder, **options)
        else:
            verdict = replay(dataset, reporter, out=destination, **options)
    if not verdict.differences:
        if not quiet:
            files = f" ({counted(verdict.files, 'file')})" if dataset.is_dir() else ""
            names = listing([correction.name for correction in verdict.rounding_corrections])
            but = (
                f", but for last digits that moved with the correction {names}" if verdict.rounding_corrections else ""
            )
            terminal.say(f"{dataset} is the same as its replay{files}{but}")
        return
    for path, difference in list(verdict.differences.items())[:_MOST_SHOWN]:
        terminal.say(f"{path} differs from its replay: {difference}")
    if verdict.files > 1:
        terminal.say(f"differences in {len(verdict.differences):,} of {counted(verdict.files, 'file')}")
    for correction in verdict.missing_corrections:
        terminal.say(f"it was made before the correction `{correction.name}`: {correction.summary}")
    if unknown := verdict.unknown_corrections:
        terminal.say(f"it was made with corrections that this simdag lacks: {listing(unknown)}; upgrade simdag")
    if verdict.versions:
        terminal.say(f"since it was made: {', '.join(verdict.versions)}")
    raise typer.Exit(1)


def _holds_estimates(path: Path) -> bool:
    """Whether this is the work of `simdag study`: its folder, its manifest or its table of estimates."""
    from simdag_cli.output.datasets import own_provenance
    from simdag_cli.output.manifest import STUDY_MANIFEST

    if path.name == STUDY_MANIFEST or (path / STUDY_MANIFEST).exists():
        return True
    return path.suffix == ".parquet" and "method_files" in (own_provenance(path) or {})
