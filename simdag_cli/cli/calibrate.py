"""`simdag calibrate`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.cli import designing, flags, terminal


def command(
    spec: flags.SpecPath,
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Write the spec with the solution. It may be SPEC itself.")
    ] = None,
    n: designing.People = None,
    max_t: flags.MaxTime = None,
    replicates: designing.Replicates = None,
    seed: flags.Seed = None,
    set_: flags.Set = None,
    scenario: designing.Scenario = None,
    all_scenarios: designing.AllScenarios = False,
    json: designing.Json = False,
    allow_plugins: flags.AllowPlugins = False,
) -> None:
    """Solve the params of the spec's `calibrate` section, so that each target is reached.

    \b
    Example:
      simdag calibrate study.yaml --out calibrated.yaml
    """
    from simdag_cli.describe.answer_tables import calibration_table

    with designing.loaded(spec, allow_plugins, set_) as model:
        result = model.calibrate(
            out=out,
            n=n,
            max_t=max_t,
            replicates=replicates,
            seed=seed,
            scenario=designing.one_or_many(scenario),
            all_scenarios=all_scenarios,
        )
    solutions = result if isinstance(result, list) else [result]
    if json:
        records = [{key: value for key, value in asdict(one).items() if value is not None} for one in solutions]
        designing.print_json(records if isinstance(result, list) else records[0])
        return
    designing.print_table(calibration_table(solutions))
    terminal.say(f"wrote {out}" if out else "the spec is unchanged; --out writes it with the solution")
