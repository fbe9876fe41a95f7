"""`simdag study`."""

from typing import Annotated, Any

import typer

from simdag_cli.cli import flags, terminal
from simdag_cli.cli.terminal import counted


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


def command(
    spec: flags.SpecPath,
    out: Annotated[str, _text("FOLDER", "The folder for the estimates, the performance table and the report.")],
    replicates: Annotated[str | None, _text("R", "Analyse replicates 1 to R.")] = None,
    replicate: Annotated[str | None, _text("K|K-L", "Analyse only these, as one job of an array.")] = None,
    method: Annotated[list[str] | None, _text("NAME", "Apply only this method. Repeatable.")] = None,
    scenario: Annotated[
        list[str] | None, _text("NAME", "Only this scenario, or the cells with values such as n=100. Repeatable.")
    ] = None,
    all_scenarios: Annotated[bool, typer.Option(help="Every scenario, as is the default.", show_default=False)] = False,
    resume: Annotated[bool, typer.Option(help="Keep the results that the folder has, or make them again.")] = True,
    n: flags.People = None,
    max_t: flags.MaxTime = None,
    seed: flags.Seed = None,
    set_: flags.Set = None,
    do: flags.Do = None,
    intervention: flags.Intervention = None,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    allow_plugins: flags.AllowPlugins = False,
    quiet: flags.Quiet = False,
) -> None:
    """Apply the spec's methods to many simulated datasets, and measure how they perform.

    Only the estimates are kept. Run it again to add replicates, scenarios or methods: only what is new is done.

    \b
    Examples:
      simdag study trial.yaml --replicates 1000 --out results/
      simdag study trial.yaml --replicate 1001-2000 --method adjusted --out results/
    """
    from simdag_cli.api.studies import run_study
    from simdag_cli.cli.progress import reporting
    from simdag_cli.errors import Diagnostic, SpecError
    from simdag_cli.spec.source import load_source
    from simdag_cli.study.planning import gathered

    keywords: dict[str, Any] = {
        "n": n, "max_t": max_t, "seed": seed, "intervention": intervention, "replicates": replicates,
        "replicate": replicate, "scenario": scenario or None, "all_scenarios": all_scenarios, "jobs": jobs,
        "scheduler": scheduler,
    }  # fmt: skip
    faults: list[Diagnostic] = []
    source = None
    for key, texts in (("set", set_), ("do", do)):
        with gathered(faults):
            keywords[key] = flags.assignments(f"--{key}", texts)
    with gathered(faults):
        source = load_source(spec, allow_plugins=allow_plugins)
    if source is None:
        raise SpecError(faults)
    with reporting(quiet=quiet, to_stdout=False) as reporter:
        results = run_study(source, keywords, method or None, out, reporter, resume=resume, faults=faults)
    if not quiet:
        terminal.put_out(str(results))
        files = "estimates.parquet, performance.csv and report.html"
        terminal.say(f"wrote {counted(len(results.estimates), 'estimate')} to {results.folder}: {files}")
