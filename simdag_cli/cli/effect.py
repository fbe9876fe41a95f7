"""`simdag effect`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from simdag_cli.cli import designing, flags, terminal

_ARM = "NAME|NODE=VALUE"


def command(
    spec: flags.SpecPath,
    of: Annotated[str, typer.Option(metavar="EXPR", help="An expression of aggregates over the final state.")],
    do: Annotated[
        list[str] | None, typer.Option(metavar=_ARM, help="The intervention, or one of its settings. Repeatable.")
    ] = None,
    vs: Annotated[
        list[str] | None, typer.Option(metavar=_ARM, help="The one to compare with, or `none`. Repeatable.")
    ] = None,
    where: Annotated[
        str | None,
        typer.Option(metavar="CONDITION", help="Only people who meet this condition when nothing is intervened on."),
    ] = None,
    at: Annotated[list[str] | None, typer.Option(metavar="T[,T...]", help="Times, for a curve. Repeatable.")] = None,
    censoring: Annotated[
        bool | None,
        typer.Option(help="--no-censoring switches the censoring of survival nodes off.", show_default=False),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Also write the result: a .csv, .parquet or .json file.")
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
    """Work out the true value of an estimand, or its contrast between two interventions.

    \b
    Examples:
      simdag effect trial.yaml --of 'mean(Y)' --do Z=1 --vs Z=0
      simdag effect survival.yaml --of 'mean(T_status)' --at 5 --no-censoring
      simdag effect covid.yaml --of 'mean(Y_event_count > 0)' --do A=false --vs none --at 90,180,365
    """
    from simdag_cli.describe.answer_tables import effect_table
    from simdag_cli.truth.effect_output import effect_records

    with designing.loaded(spec, allow_plugins, set_) as model:
        result = model.effect(
            of,
            do=do or None,
            vs=vs or None,
            where=where,
            at=designing.one_or_many([time for text in at or () for time in _times(text)]),
            censoring=censoring,
            out=out,
            n=n,
            max_t=max_t,
            replicates=replicates,
            seed=seed,
            scenario=designing.one_or_many(scenario),
            all_scenarios=all_scenarios,
        )
    effects = result if isinstance(result, list) else [result]
    if out:
        terminal.say(f"wrote {out}")
    if json:
        records = effect_records(effects, has_contrasts=bool(vs))
        designing.print_json(records if isinstance(result, list) else records[0])
        return
    arms = {"value": ", ".join(do or ()), "reference": ", ".join(vs or ())}
    level = next((one.above for one in model._program.plan.levels), "")
    designing.print_table(effect_table(effects, arms, is_alone=not isinstance(result, list), level=level))


def _times(text: str) -> list[str]:
    return re.sub(r"^\s*c\((.*)\)\s*$", r"\1", text).split(",")
