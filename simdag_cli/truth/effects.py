"""True effects, from paired counterfactuals."""

import math
from dataclasses import dataclass

from simdag_cli.errors import Diagnostic
from simdag_cli.truth.estimands import Comparison, Question, World, contrast


@dataclass(frozen=True, kw_only=True)
class EffectEstimate:
    """An estimand's `value`, its `reference` value under `vs`, and their contrasts.

    Each `_se` is a Monte Carlo standard error. What does not apply, or is undefined, is None.
    """

    scenario: str | None = None
    time: float | None = None
    value: float | None = None
    value_se: float | None = None
    reference: float | None = None
    reference_se: float | None = None
    difference: float | None = None
    difference_se: float | None = None
    ratio: float | None = None
    ratio_se: float | None = None
    odds_ratio: float | None = None
    odds_ratio_se: float | None = None
    n: int
    replicates: int
    seed: int


def true_effects(world: World, question: Question, seed: int) -> tuple[list[EffectEstimate], list[Diagnostic]]:
    """The answer to a question at each of its times, and the warnings. Raises `SpecError`."""
    comparison = Comparison(world, question)
    sample = comparison.sample()
    world.progress.describe(world.scenario.name if world.scenario else "simulating")
    effects = []
    for time, estimates in zip(comparison.times or [None], comparison.measure(sample, seed), strict=True):
        kinds = ["value"]
        if len(question.arms) > 1:
            kinds += ["reference", "difference", "ratio"] + ["odds_ratio"] * estimates.are_proportions
        numbers = {
            name: number if math.isfinite(number) else None
            for kind in kinds
            for name, number in zip((kind, f"{kind}_se"), contrast(estimates, kind), strict=True)
        }
        when = int(time) if time and time.is_integer() else time
        scenario = world.scenario.name if world.scenario else None
        effects.append(
            EffectEstimate(scenario=scenario, time=when, **numbers, n=sample.n, replicates=sample.replicates, seed=seed)
        )

    warnings = list(comparison.warnings)
    undefined = [one for one in effects if one.value is None or (len(question.arms) > 1 and one.reference is None)]
    if undefined:
        span, hint = question.of.span, "look for a division by 0, the log of 0, or a mean of nobody"
        if all(one.value is None and one.reference is None for one in effects):
            raise span.fault(f"`{span.text}` has no finite value", hint)
        where = "in one arm" if undefined[0].time is None else f"at time {undefined[0].time}"
        warnings.append(Diagnostic(f"`{span.text}` has no finite value {where}", span.location(), hint, "warning"))
    return effects, warnings
