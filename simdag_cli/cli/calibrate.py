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
    rows = [["scenario", "param", "solution", "target", "wanted", "achieved"]]
    for one in solutions:
        for name, value in one.params.items():
            achieved = designing.with_error(one.achieved[name], one.achieved_se[name])
            rows.append([one.scenario or "", name, str(value), one.targets[name], f"{one.wanted[name]:g}", achieved])
    designing.print_table([row[solutions[0].scenario is None :] for row in rows])
    seed = solutions[0].seed
    terminal.say(f"solved with seed {seed}; achieved is with seed {seed + 1}, ± its Monte Carlo standard error")
    terminal.say(f"wrote {out}" if out else "the spec is unchanged; --out writes it with the solution")
