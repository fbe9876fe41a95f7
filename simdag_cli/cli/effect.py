"""`simdag effect`."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simdag_cli.cli import designing, flags, terminal

if TYPE_CHECKING:
    from simdag_cli.truth.effects import Effect

_ARM = "NAME|NODE=VALUE"
_KINDS = ("value", "reference", "difference", "ratio", "odds_ratio")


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
        str | None, typer.Option(metavar="CONDITION", help="A subgroup, picked as it is without intervention.")
    ] = None,
    at: Annotated[list[str] | None, typer.Option(metavar="T[,T...]", help="Times, for a curve. Repeatable.")] = None,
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
      simdag effect covid.yaml --of 'mean(Y_event_count > 0)' --do A=false --vs none --at 90,180,365
    """
    result = designing.loaded(spec, allow_plugins, set_).effect(
        of,
        do=do or None,
        vs=vs or None,
        where=where,
        at=designing.one_or_many([time for text in at or () for time in _times(text)]),
        n=n,
        max_t=max_t,
        replicates=replicates,
        seed=seed,
        scenario=designing.one_or_many(scenario),
        all_scenarios=all_scenarios,
    )
    effects = result if isinstance(result, list) else [result]
    kinds = [kind for kind in _KINDS if any(getattr(effect, kind) is not None for effect in effects)]
    if json:
        records = [_record(effect, _KINDS if vs else _KINDS[:1]) for effect in effects]
        designing.print_json(records if isinstance(result, list) else records[0])
        return
    titles = {"value": _title("value", do), "reference": _title("reference", vs), "odds_ratio": "odds ratio"}
    keys = [key for key in ("scenario", "time") if getattr(effects[0], key) is not None]
    rows = [[*keys, *(titles.get(kind, kind) for kind in kinds)]]
    for effect in effects:
        numbers = (designing.with_error(getattr(effect, kind), getattr(effect, f"{kind}_se")) for kind in kinds)
        rows.append([*(str(getattr(effect, key)) for key in keys), *numbers])
    designing.print_table(rows if isinstance(result, list) else list(zip(*rows, strict=True)))
    sizes = dict.fromkeys(
        f"{one.replicates:,} replicates of " * (one.replicates > 1) + f"{one.n:,} people" for one in effects
    )
    terminal.say(f"± is the Monte Carlo standard error, from {' or '.join(sizes)}; seed {effects[0].seed}")


def _times(text: str) -> list[str]:
    return re.sub(r"^\s*c\((.*)\)\s*$", r"\1", text).split(",")


def _title(kind: str, arm: list[str] | None) -> str:
    return f"{kind} ({', '.join(arm)})" if arm else kind


def _record(effect: "Effect", kinds: Sequence[str]) -> dict[str, Any]:
    """A number that was asked for and is undefined stays, as null."""
    return {
        key: value for key, value in asdict(effect).items() if value is not None or key.removesuffix("_se") in kinds
    }
