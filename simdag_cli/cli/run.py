"""`simdag run`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from simdag_cli.cli import flags, terminal
from simdag_cli.cli.terminal import counted
from simdag_cli.output.formats.registry import ENDINGS, FORMATS

if TYPE_CHECKING:
    from simdag_cli.output.destination import Destination, Written


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def _switch(help: str) -> Any:
    return typer.Option(help=help, show_default=False)


def command(
    spec: flags.SpecPath,
    n: flags.People = None,
    max_t: flags.MaxTime = None,
    seed: flags.Seed = None,
    out: Annotated[
        str | None,
        _text(
            "PATH",
            f"A {ENDINGS} file, a folder, or - for standard output. The default is the spec's name.",
        ),
    ] = None,
    format: Annotated[
        str | None, _text("FORMAT", f"For a folder's files or the default output: {', '.join(FORMATS)}.")
    ] = None,
    shape: Annotated[str | None, _text("final|long|wide|start-stop", "How time is laid out in rows.")] = None,
    target_event: Annotated[str | None, _text("Y", "The event that is the outcome of start-stop rows.")] = None,
    keep_only_first: Annotated[bool | None, _switch("Drop everything after the target's first onset.")] = None,
    remove_not_at_risk: Annotated[bool | None, _switch("Drop the time in which the target cannot begin.")] = None,
    overlap: Annotated[bool | None, _switch("Write the (start, stop] rows that Cox fitters need.")] = None,
    origin: Annotated[int | None, _text("0|1", "With --overlap, the time at which the first row starts.")] = None,
    set_: flags.Set = None,
    do: flags.Do = None,
    intervention: flags.Intervention = None,
    replicates: Annotated[str | None, _text("R", "Make replicates 1 to R.")] = None,
    replicate: Annotated[str | None, _text("K|K-L", "Make only this replicate, or this range of them.")] = None,
    scenario: Annotated[list[str] | None, _text("NAME", "Run one of the spec's scenarios. Repeatable.")] = None,
    all_scenarios: Annotated[bool, _switch("Run every scenario of the spec.")] = False,
    resume: Annotated[bool, _switch("Make only the files that the folder lacks or that are damaged.")] = False,
    jobs: flags.Jobs = None,
    scheduler: Annotated[str | None, _text("ADDRESS", "Run on the workers of this Dask scheduler.")] = None,
    engine: Annotated[
        str | None, _text("ENGINE", "auto, numpy, native, or step for no short cuts. All give the same data.")
    ] = None,
    quantiles: Annotated[
        str | None, _text("table|exact", "How gamma, beta, t and chi-square are drawn. They agree to 12 digits.")
    ] = None,
    allow_plugins: flags.AllowPlugins = False,
    quiet: flags.Quiet = False,
) -> None:
    """Simulate a spec and write the data.

    Flags override the spec's `run` and `output`. Several replicates or scenarios are stacked in one file, or get a
    file each in a folder.

    \b
    Examples:
      simdag run covid.yaml --n 1000 --max-t 730 --seed 1 --out covid.csv
      simdag run covid.yaml --set RR_A=2 --replicates 1000 --out results/ --resume
    """
    from simdag_cli.cli.progress import reporting
    from simdag_cli.errors import Diagnostic, SpecError
    from simdag_cli.output.destination import destination_of
    from simdag_cli.spec.source import load_source
    from simdag_cli.study.delivery import deliver
    from simdag_cli.study.planning import gathered, plan_run

    options: dict[str, Any] = {
        "n": n, "max_t": max_t, "seed": seed, "shape": shape, "target_event": target_event,
        "keep_only_first": keep_only_first, "remove_not_at_risk": remove_not_at_risk, "overlap": overlap,
        "origin": origin, "intervention": intervention, "replicates": replicates, "replicate": replicate,
        "scenario": scenario, "all_scenarios": all_scenarios, "jobs": jobs, "scheduler": scheduler, "engine": engine,
        "quantiles": quantiles,
    }  # fmt: skip
    faults: list[Diagnostic] = []
    source = destination = None
    for key, texts in (("set", set_), ("do", do)):
        with gathered(faults):
            options[key] = flags.assignments(f"--{key}", texts)
    with gathered(faults):
        destination = destination_of(out, format, stem=spec.stem, resume=resume)
    with gathered(faults):
        source = load_source(spec, allow_plugins=allow_plugins)
    if source is None:
        raise SpecError(faults)
    run = plan_run(source, options, faults, stacked=destination is not None and destination.kind == "folder")
    assert destination is not None
    with reporting(quiet=quiet, to_stdout=destination.kind == "stdout") as reporter:
        written = deliver(run, destination, reporter, resume=resume)
    if not quiet:
        _report(written, destination)


def _report(written: "Written", destination: "Destination") -> None:
    if written.first is None:
        return
    files = f" in {counted(written.files, 'file')}" if destination.kind == "folder" else ""
    kept = f"; kept {counted(written.kept, 'whole file')}" if written.kept else ""
    terminal.say(f"wrote {counted(written.rows, 'row')}{files} to {destination.path}{kept}")
    if terminal.is_interactive():
        import shutil

        from simdag_cli.cli.preview import preview

        terminal.say(preview(written.first, shutil.get_terminal_size().columns))
