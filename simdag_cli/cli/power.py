"""`simdag power`."""

from dataclasses import asdict
from typing import Annotated

import typer

from simdag_cli.cli import designing, flags, terminal, viewing


def command(
    spec: flags.SpecPath,
    method: Annotated[
        str | None, typer.Option(metavar="NAME", help="The method whose test it is, if the spec has several.")
    ] = None,
    power: Annotated[float, typer.Option(metavar="P", help="The share of tests that are to reject.")] = 0.8,
    vary: Annotated[str, typer.Option(metavar="n|PARAM", help="What to solve for.")] = "n",
    estimand: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which row to test, if the method returns several.")
    ] = None,
    precision: Annotated[
        float, typer.Option(metavar="SHARE", help="Half the width of the 95% interval, as a share of the value.")
    ] = 0.05,
    lowest: Annotated[float | None, typer.Option("--min", metavar="VALUE", help="The least value to try.")] = None,
    highest: Annotated[
        float | None, typer.Option("--max", metavar="VALUE", help="The greatest value to try. For n, it is a million.")
    ] = None,
    n: flags.People = None,
    max_t: flags.MaxTime = None,
    seed: flags.Seed = None,
    set_: flags.Set = None,
    do: flags.Do = None,
    intervention: flags.Intervention = None,
    scenario: designing.Scenario = None,
    all_scenarios: designing.AllScenarios = False,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    json: designing.Json = False,
    allow_plugins: flags.AllowPlugins = False,
    quiet: flags.Quiet = False,
) -> None:
    """Find the sample size, or the value of a param, that gives a method the power asked for.

    \b
    Examples:
      simdag power trial.yaml --method adjusted --power 0.9
      simdag power trial.yaml --method adjusted --vary effect --n 200
    """
    from simdag_cli.analysis.power.finding import PowerQuestion
    from simdag_cli.api.studies import run_power
    from simdag_cli.cli.progress import reporting
    from simdag_cli.describe.answer_tables import power_table

    program = viewing.compiled(spec, allow_plugins, set_, do, intervention)
    question = PowerQuestion(method, power, vary, estimand, precision, lowest, highest)
    keywords = {"n": n, "max_t": max_t, "seed": seed, "jobs": jobs, "scheduler": scheduler}
    # The steps of the search are shown only to someone who is watching.
    with reporting(quiet=quiet or not terminal.is_interactive(), to_stdout=False) as reporter:
        result = run_power(program, question, keywords, designing.one_or_many(scenario), all_scenarios, reporter)
    answers = result if isinstance(result, list) else [result]
    if json:
        designing.print_json([asdict(one) for one in answers] if isinstance(result, list) else asdict(result))
        return
    designing.print_table(power_table(answers))
